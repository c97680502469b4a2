"""The paper's propositions, on seeded random outcomes."""

import numpy as np
import pytest

from rmoce_xl import RmoceError, certainty_equivalent, moce, oce, rmoce, rmoce_sample, utility_value

FAMILIES = ["exponential(0.7)", "log(30)", "power(3, 40)", "quadratic(20)", "two_slope(0.4, 2)"]
DOMAIN = (-9, 9)
MEASURES = {
    "moce": lambda x, u, **more: moce(x, u, **more).value,
    "cash_utility": lambda x, u, **more: moce(x, u, cash_utility="exponential(0.2)", **more).value,
    "rmoce": lambda x, u, **more: rmoce(x, u, 0.02, domain=DOMAIN, **more).value,
    "grid": lambda x, u, **more: (
        rmoce(x, u, 0.02, domain=DOMAIN, breakpoints=19, method="highs", **more).value
    ),
}


@pytest.fixture(params=range(10))
def seed(request):
    return request.param


@pytest.fixture
def random(seed):
    return np.random.default_rng(seed)


@pytest.fixture
def utility(seed):
    return FAMILIES[seed % len(FAMILIES)]


@pytest.fixture
def outcomes(random):
    return random.uniform(-2, 2, 8)


@pytest.fixture(params=MEASURES)
def measure(request, utility):
    return lambda outcomes, **more: MEASURES[request.param](outcomes, utility, **more)


@pytest.fixture
def noise(request, utility):
    """The solvers' stated accuracy, in the utility's units."""
    name = request.node.callspec.params["measure"]
    return {"rmoce": 1e-8, "grid": 1e-6}.get(name, 1e-13) * np.ptp(utility_value(utility, DOMAIN))


def test_law_invariance(measure, outcomes, random, noise):
    same_law = np.r_[random.permutation(outcomes), outcomes[0]]
    halved = np.where(same_law == outcomes[0], 1, 2)
    assert measure(same_law, probabilities=halved) == pytest.approx(measure(outcomes), abs=noise)


def test_monotonicity(measure, outcomes, random):
    assert measure(outcomes + random.uniform(0, 1, 8)) > measure(outcomes)


def test_risk_aversion(measure, outcomes, noise):
    assert measure(outcomes) <= outcomes.mean() + noise


def test_concavity(measure, outcomes, random, noise):
    other, share = random.uniform(-2, 2, 8), random.uniform()
    mixed = measure(share * outcomes + (1 - share) * other)
    assert mixed >= share * measure(outcomes) + (1 - share) * measure(other) - noise


def test_subhomogeneity(measure, outcomes, noise):
    """Measured from a sure 0, since a worst case breaks the paper's condition u(0) ≥ 0."""
    origin = measure([0.0])
    assert measure(1.7 * outcomes) - origin <= 1.7 * (measure(outcomes) - origin) + 3 * noise
    assert measure(0.4 * outcomes) - origin >= 0.4 * (measure(outcomes) - origin) - 3 * noise


def test_second_order_dominance(measure, outcomes, random, noise):
    spread = random.uniform(0, 1, 8)
    assert measure(np.r_[outcomes - spread, outcomes + spread]) <= measure(outcomes) + noise


def test_one_utilitys_certainty_equivalent_does_not_decide_the_order():
    """So dominance must be read as: for every concave utility."""
    sure, gamble, utility = [2.0], [0, 8], "log(1)"
    assert certainty_equivalent(gamble, utility) == pytest.approx(2)
    assert moce(gamble, utility).value != pytest.approx(moce(sure, utility).value, abs=1e-3)


def test_the_cash_lies_within_half_the_outcomes(outcomes, utility):
    outcomes = outcomes + 3
    for result in (moce(outcomes, utility), rmoce(outcomes, utility, 0.02, domain=DOMAIN)):
        assert outcomes.min() / 2 - 1e-9 <= result.cash <= outcomes.max() / 2 + 1e-9


def test_rescaling_the_utility_leaves_the_cash(outcomes, utility):
    knots = np.linspace(-4, 4, 17)
    table = np.column_stack((knots, utility_value(utility, knots)))
    rescaled = table * [1, 7] + [0, 3]
    for solve in (moce, lambda x, u: rmoce(x, u, 0.05, breakpoints="exact")):
        first, second = solve(outcomes, table), solve(outcomes, rescaled)
        assert second.cash == pytest.approx(first.cash, abs=1e-6)
        assert second.value == pytest.approx(7 * first.value + 6, abs=1e-7)


def test_moce_is_at_most_oce_which_is_moce_with_linear_cash(outcomes, utility):
    money = oce(outcomes, utility).value
    assert moce(outcomes, utility).value <= money + 1e-12
    assert moce(outcomes, utility, cash_utility="linear").value == pytest.approx(money)


@pytest.mark.parametrize("amount", [-1.5, -0.2, 0.8, 3])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("now", [None, "exponential(0.2)"])
def test_the_utility_is_recovered_from_a_rare_gamble(family, amount, now):
    chance = 1e-6
    value = moce([amount, 0], family, probabilities=[chance, 1 - chance], cash_utility=now).value
    assert value / chance == pytest.approx(utility_value(family, amount), rel=1e-5)


@pytest.mark.parametrize(
    ("distribution", "population"),
    [
        ("uniform(-1, 1)", -0.29761),
        ("lognormal(0, 1)", 0.76552),
        ("pareto(1, 1.5)", 2.27148),
        ("gamma(0.53, 3)", 0.51567),
    ],
)
def test_quantiles_give_the_populations_oce(distribution, population):
    assert oce(rmoce_sample(distribution, 100_000), "exponential(2)").value == pytest.approx(
        population, abs=1e-3
    )


@pytest.mark.parametrize("family", ["exponential(0.7)", "quadratic(20)", "two_slope(0.4, 2)"])
def test_truncation_converges_to_the_unbounded_domain(outcomes, family):
    area = 10.0
    unbounded = rmoce(outcomes, family, area, domain="unbounded")
    errors = []
    for reach in (2.1, 3, 8):
        rise = np.ptp(utility_value(family, (-reach, reach)))
        errors.append(
            abs(
                rmoce(outcomes, family, area / rise, domain=(-reach, reach)).value - unbounded.value
            )
        )
    assert errors[2] <= 1e-8 * rise
    assert errors[0] > max(errors[1], 1e-4)
    assert unbounded.doubt is None
    with pytest.raises(RmoceError, match="unbounded"):
        _ = unbounded.normalized
