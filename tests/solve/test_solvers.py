"""The two RMOCE solvers on seeded random problems, against each other and against one large LP."""

import os

import numpy as np
import pytest

from rmoce_xl import RmoceError, moce, rmoce, rmoce_radius, rmoce_sweep, utility_value
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.solve.lp import gateway as lp
from rmoce_xl.solve.robust import gridfree
from tests.oracle import GridBall, random_answers, random_problem, rescaled

# RMOCE_SEEDS=2000 makes a long search of the same tests.
SEEDS = range(int(os.environ.get("RMOCE_SEEDS", 25)))
CYCLING = [-4, 0, 1], "exponential(0.5)", 0.2


def solved(seed, most=12, **options):
    outcomes, probabilities, utility, doubt = random_problem(seed, most)
    shape = {key: options[key] for key in ("breakpoints", "metric") if key in options}
    radius = rmoce_radius(outcomes, utility, doubt, probabilities=probabilities, **shape)
    result = rmoce(outcomes, utility, radius, probabilities=probabilities, **options)
    return outcomes, probabilities, utility, result


def normalized_worst(result, amounts):
    low, high = result.worst_utility(result.domain)
    return (result.worst_utility(np.clip(amounts, *result.domain)) - low) / (high - low)


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_grid_the_worst_utility_is_in_the_ball_and_no_cash_beats_the_value(seed):
    outcomes, probabilities, utility, result = solved(seed, most=60)
    assert result.gap <= 1e-8
    amounts = np.linspace(*result.domain, 20_001)
    worst = normalized_worst(result, amounts)
    assert np.diff(worst).min() >= -1e-12
    assert np.diff(worst, 2).max() <= 1e-12
    area = np.trapezoid(np.abs(rescaled(utility, amounts) - worst), amounts)
    assert area <= result.radius + 1e-8 * np.ptp(amounts)

    def payoff(cash):
        return normalized_worst(result, cash) + probabilities @ normalized_worst(
            result, outcomes - cash
        )

    assert payoff(result.cash) == pytest.approx(result.normalized, abs=1e-8)
    assert (
        max(map(payoff, np.linspace(outcomes.min() / 2, outcomes.max() / 2, 41)))
        <= result.normalized + 1e-8
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_grid_no_utility_beats_the_value_at_the_cash(seed):
    outcomes, probabilities, utility, result = solved(seed)
    # The LP's grid has knots at the masses, at the kink, and where the worst case's chords end.
    fine = np.linspace(*result.domain, 100_001)
    cut = rescaled(utility, fine) - normalized_worst(result, fine) > 1e-12
    wanted = np.r_[0, result.cash, outcomes - result.cash, fine[1:][np.diff(cut)], fine[::500]]
    knots = list(result.domain)
    for amount in np.clip(wanted, *result.domain):
        knots += [amount] * bool(np.abs(knots - amount).min() > 2e-5 * np.ptp(fine))
    knots = np.sort(knots)
    ball = GridBall(knots, rescaled(utility, knots), result.radius)
    lowest = ball.minimax(ball.payoff(outcomes, probabilities, result.cash))
    assert lowest == pytest.approx(result.normalized, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_equivalent_is_rated_as_high(seed):
    for options in ({}, {"breakpoints": 12, "method": "highs"}):
        outcomes, probabilities, utility, result = solved(seed, **options)
        sure = rmoce([result.equivalent], utility, result.radius, domain=result.domain, **options)
        assert sure.normalized == pytest.approx(result.normalized, abs=1e-6 if options else 2e-8)
        assert result.equivalent <= probabilities @ outcomes + 1e-5 * np.ptp(outcomes)


@pytest.mark.parametrize("method", ["cbc", "highs", "alternating"])
@pytest.mark.parametrize("seed", SEEDS)
def test_on_a_grid_the_value_is_that_of_one_large_lp_and_a_saddle_point(seed, method):
    metric = ("kantorovich", "kolmogorov", "both")[seed % 3]
    outcomes, probabilities, utility, result = solved(
        seed, breakpoints=3 + seed % 23, metric=metric, method=method
    )
    knots = result.breakpoints
    ball = GridBall(knots, rescaled(utility, knots), result.radius, metric)
    assert result.gap <= 1e-6
    assert result.normalized == pytest.approx(ball.rmoce(outcomes, probabilities), abs=1e-6)
    assert ball.minimax(ball.payoff(outcomes, probabilities, result.cash)) == pytest.approx(
        result.normalized, abs=1e-6
    )
    worst = normalized_worst(result, knots)
    trials = np.linspace(outcomes.min() / 2, outcomes.max() / 2, 25)
    assert (
        max(ball.payoff(outcomes, probabilities, x) @ worst for x in trials)
        <= result.normalized + 1e-6
    )


@pytest.mark.parametrize("method", ["cbc", "highs"])
@pytest.mark.parametrize("seed", SEEDS)
def test_preferences_and_lipschitz_against_one_large_lp(seed, method):
    outcomes, probabilities, utility, doubt = random_problem(seed)
    domain = rmoce(outcomes, utility, 0).domain
    answers = random_answers(seed, f"tolerance({np.ptp(domain) * (0.3 + seed % 3)})", *domain)
    metric = ("kantorovich", "kolmogorov", "both")[seed % 3]
    radius = (0.02 + doubt / 4) * (np.ptp(domain) if metric == "kantorovich" else 1)
    knots = np.unique(
        np.r_[np.linspace(*domain, 9), np.array([a[:2] + a[3:4] for a in answers]).ravel()]
    )
    nominal = rescaled(utility, knots)
    cap = 1.2 * nominal[1] / (knots[1] - knots[0]) if seed % 2 else None
    expected = GridBall(knots, nominal, radius, metric, answers, cap).rmoce(outcomes, probabilities)
    options = {
        "probabilities": probabilities,
        "breakpoints": 9,
        "metric": metric,
        "preferences": answers,
        "lipschitz": cap,
        "method": method,
    }
    if expected is None:
        with pytest.raises(NoAnswerError, match=r"least radius|at any radius"):
            rmoce(outcomes, utility, radius, **options)
    else:
        assert rmoce(outcomes, utility, radius, **options).normalized == pytest.approx(
            expected, abs=1e-6
        )


def test_the_error_gives_the_least_radius_that_the_answers_allow():
    table = [(-10, -20), (0, 0), (10, 5)]  # 0.8 at 0, where the answer asks for 0.6: an area of 2
    answers = [(-10, 10, 0.6, 0, "indifferent")]
    with pytest.raises(NoAnswerError, match=r"least radius that holds one is 2\.00002"):
        rmoce([0], table, 1.9, preferences=answers)
    assert rmoce([0], table, 2.00002, preferences=answers).normalized == pytest.approx(1.2)


@pytest.mark.parametrize("seed", range(5))
def test_a_fine_grid_approaches_the_chord_method(seed):
    outcomes = np.random.default_rng(seed).gamma(2, 1, 30) - 2
    results = [rmoce(outcomes, "exponential(0.5)", 0.1, breakpoints=n) for n in (25, 100, 400)]
    exact = rmoce(outcomes, "exponential(0.5)", 0.1).normalized
    errors = [abs(result.normalized - exact) for result in results]
    assert errors[2] < errors[0] / 30
    assert errors[2] < 2e-5
    for result, error in zip(results, errors, strict=True):
        assert abs(result.grid_error) == pytest.approx(error, abs=1e-8)
        assert error < result.error_bound


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"breakpoints": 40},
        {"breakpoints": 40, "method": "highs"},
        {"metric": "kolmogorov", "breakpoints": 15},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 5])
def test_a_sweep_equals_separate_calls(seed, options):
    outcomes, probabilities, utility, _ = random_problem(seed, most=80)
    shape = {key: value for key, value in options.items() if key != "method"}
    full = rmoce_radius(outcomes, utility, 1, **shape)
    radii = full * np.random.default_rng(seed).permutation(
        [0, 0.1, 0.1, 1, 1.5, *np.linspace(0.02, 0.9, 10)]
    )
    swept = rmoce_sweep(outcomes, utility, radii, probabilities=probabilities, **options)
    for radius, result in zip(radii, swept, strict=True):
        alone = rmoce(outcomes, utility, radius, probabilities=probabilities, **options)
        assert result.radius == radius
        assert result.normalized == pytest.approx(alone.normalized, abs=1e-6 if options else 1e-8)
        assert result.equivalent == pytest.approx(alone.equivalent, abs=1e-5 * np.ptp(outcomes))


@pytest.mark.parametrize("seed", SEEDS)
def test_at_full_doubt_the_worst_case_is_risk_neutral(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    radius = rmoce_radius(outcomes, utility, 1)
    result = rmoce(outcomes, utility, radius, probabilities=probabilities)
    (low, high), mean = result.domain, probabilities @ outcomes
    assert result.normalized == pytest.approx((mean - 2 * low) / (high - low), abs=1e-9)
    assert result.equivalent == pytest.approx(mean, abs=1e-7 * np.ptp(outcomes))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tiny_radius_is_close_to_moce(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    radius = rmoce_radius(outcomes, utility, 1e-12)
    result = rmoce(outcomes, utility, radius, probabilities=probabilities)
    rise = np.ptp(utility_value(utility, result.domain))
    assert result.value == pytest.approx(
        moce(outcomes, utility, probabilities=probabilities).value, abs=1e-5 * rise
    )


@pytest.mark.parametrize("shape", [0.3, 1, 5])
def test_a_large_sample_on_bins_equals_the_full_solve(shape, monkeypatch):
    outcomes = -np.random.default_rng(1).gamma(shape, 1, 20_000)
    binned = rmoce(outcomes, "tolerance(5)", 0.05)
    monkeypatch.setattr(gridfree, "BINS", ())
    assert binned.normalized == pytest.approx(
        rmoce(outcomes, "tolerance(5)", 0.05).normalized, abs=1e-8
    )


def test_the_alternating_algorithm_reports_its_cycle():
    result = rmoce(*CYCLING, breakpoints=6, method="alternating")
    assert result.normalized == pytest.approx(1.582164, abs=1e-6)
    assert "cycles between 2" in " ".join(result.notes)
    cycle = np.array(sorted(result.iterates[-2:]))
    assert cycle == pytest.approx(np.array([[-1.5, 1.549725], [0, 1.494144]]), abs=1e-6)


def test_the_alternating_algorithm_says_when_it_settles():
    result = rmoce(*CYCLING[:2], 100, breakpoints=6, method="alternating")
    assert "saddle point" in " ".join(result.notes)


def test_highs_takes_over_where_cbc_cannot_run(monkeypatch):
    monkeypatch.setattr("pulp.PULP_CBC_CMD.pulp_cbc_path", "no-such-program")
    result = rmoce(*CYCLING, breakpoints=6)
    assert (result.method, result.normalized) == ("HiGHS", pytest.approx(1.582164, abs=1e-6))
    with pytest.raises(RmoceError, match="CBC could not run"):
        rmoce(*CYCLING, breakpoints=6, method="cbc")


def test_a_wrong_answer_from_the_lp_solver_is_an_error(monkeypatch):
    honest = lp.LinearProgram.minimize

    def sloppy(*arguments):
        found = honest(*arguments)
        return lp.Solution(0.9 * found.values, found.reduced_costs, found.duals)

    monkeypatch.setattr(lp.LinearProgram, "minimize", sloppy)
    with pytest.raises(NoAnswerError, match="optimality gap"):
        rmoce(*CYCLING, breakpoints=6)


def test_a_gap_that_does_not_close_is_an_error(monkeypatch):
    monkeypatch.setattr("rmoce_xl.solve.search.MAX_STEPS", 2)
    with pytest.raises(NoAnswerError, match="optimality gap"):
        rmoce(*CYCLING)
