"""Models A, B and A′."""

import numpy as np
import pytest
from scipy.optimize import minimize

from rmoce_xl import RmoceError, mmoce, moce, utility_value

UTILITIES = ["exponential(0.7)", "log(12)", "two_slope(0.4, 2)"]
SEEDS = range(6)


def scenarios(seed):
    random = np.random.default_rng(seed)
    return random.uniform(-1, 3, (15, 3)), random.dirichlet(np.ones(15))


def levels(rows):
    return np.array(
        [utility_value(u, column) for u, column in zip(UTILITIES, np.transpose(rows), strict=True)]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_model_a_is_the_sum_of_its_columns(seed):
    outcomes, probabilities = scenarios(seed)
    singles = [
        moce(x, u, probabilities=probabilities) for x, u in zip(outcomes.T, UTILITIES, strict=True)
    ]
    result = mmoce(outcomes, UTILITIES, probabilities=probabilities)
    assert result.value == pytest.approx(sum(single.value for single in singles))
    assert result.cash == pytest.approx([single.cash for single in singles])


def cobb_douglas(row):
    return np.prod((np.asarray(row) + 6) ** 0.3, axis=-1)


@pytest.mark.parametrize(
    ("utility", "combine", "joint"),
    [
        (UTILITIES, "sum", lambda rows: levels(rows).sum(axis=0)),
        (UTILITIES, "weakest", lambda rows: levels(rows).min(axis=0)),
        (
            "exponential(0.7)",
            "pooled",
            lambda rows: utility_value("exponential(0.7)", np.sum(rows, axis=-1)),
        ),
        (cobb_douglas, "sum", cobb_douglas),
    ],
)
@pytest.mark.parametrize("seed", SEEDS)
def test_model_b_matches_a_brute_force_search(seed, utility, combine, joint):
    outcomes, probabilities = scenarios(seed)
    outcomes -= 1.5 * (seed == 0)  # so that the best multiple would be negative
    direction = np.array([0.5, 0.3, 0.2])
    low, high = 0, 5
    for _ in range(7):
        trials = np.linspace(low, high, 41)
        values = [
            joint(t * direction) + probabilities @ joint(outcomes - t * direction) for t in trials
        ]
        best = int(np.argmax(values))
        low, high = trials[max(best - 1, 0)], trials[min(best + 1, 40)]
    result = mmoce(
        outcomes, utility, probabilities=probabilities, proportions=[5, 3, 2], combine=combine
    )
    assert result.value == pytest.approx(max(values), abs=1e-8)
    cash = np.array(result.cash)
    assert cash == pytest.approx(cash.sum() * direction)
    assert joint(cash) + probabilities @ joint(outcomes - cash) == pytest.approx(result.value)


@pytest.mark.parametrize("seed", SEEDS)
def test_model_a_prime_meets_its_two_limits(seed):
    outcomes, probabilities = scenarios(seed)

    def value(signals):
        return mmoce(outcomes, UTILITIES, probabilities=probabilities, signals=signals).value

    assert value(np.full(15, 7.0)) == pytest.approx(value(None))
    assert value(outcomes) == pytest.approx(2 * levels(outcomes / 2).sum(axis=0) @ probabilities)


@pytest.mark.parametrize(
    "utility", [*UTILITIES, "log(0.7)", [(-1.5, -4), (0, 0), (1, 0.8), (2.6, 1)]], ids=str
)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_rule_attains_its_value_and_a_local_search_finds_no_better(seed, utility):
    table, probabilities = scenarios(seed)
    outcomes = table[:, 0]
    signals = np.column_stack((1e6 * (outcomes + table[:, 1]), table[:, 2], 2 * table[:, 2]))
    result = mmoce(outcomes, utility, probabilities=probabilities, signals=signals)
    found = result.cash[0] + signals @ np.ravel(result.rule)

    def loss(change):
        cash = found + change[0] + signals[:, :2] @ (change[1:] * [1e-6, 1])
        try:
            return -probabilities @ (
                utility_value(utility, cash) + utility_value(utility, outcomes - cash)
            )
        except RmoceError:
            return 1e9

    assert -loss(np.zeros(3)) == pytest.approx(result.value)
    start = np.vstack((np.zeros(3), 0.05 * np.eye(3)))
    search = minimize(loss, start[0], method="Nelder-Mead", options={"initial_simplex": start})
    assert -search.fun <= result.value + 1e-8


@pytest.mark.parametrize(
    ("utility", "options", "message"),
    [
        (UTILITIES[:2], {}, "2 entries for 3 columns"),
        (UTILITIES, {"proportions": [1, 1]}, "2 entries for 3 columns"),
        (UTILITIES, {"proportions": [1, -1, 1]}, "negative"),
        (UTILITIES, {"combine": "weakest"}, "needs proportions"),
        (UTILITIES, {"combine": "pooled", "proportions": [1, 1, 1]}, "one utility"),
        (UTILITIES, {"signals": [1, 2]}, "signals has 2 rows"),
        (lambda row: float(np.sum(row**2)), {"proportions": [1, 1, 1]}, "not concave|unbounded"),
        ("log(0.1)", {"proportions": [1, 1, 1]}, "No cash in these proportions"),
    ],
)
def test_bad_input_names_its_cause(utility, options, message):
    with pytest.raises(RmoceError, match=message):
        mmoce(scenarios(0)[0], utility, **options)
