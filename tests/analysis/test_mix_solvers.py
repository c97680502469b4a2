"""`best_mix` beside reference values and a second solver, on problems that hold the usual traps."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from rmoce_xl import RmoceError, best_mix, certainty_equivalent, moce, oce, rmoce, rmoce_radius
from tests import mix_oracle

SEEDS = range(int(os.environ.get("RMOCE_SEEDS", 60)))
CASES = (Path(__file__).parents[1] / "data" / "mixes.jsonl").read_text(encoding="utf-8")
TABLE = np.array([[-1.2, -3.1], [-0.6, -1.0], [-0.2, -0.24], [0, 0], [0.5, 0.4], [1.3, 0.7]])
UTILITIES = (
    ("tolerance", 0.4),
    ("log", 0.7),
    ("power", 3, 1.5),
    ("power", 0.5, 0.6),
    ("quadratic", 1.5),
    ("cvar", 0.1),
    ("two_slope", 0.5, 2),
    TABLE,
)


def equivalent(incomes, utility, measure, probabilities=None):
    if measure == "expected":
        return certainty_equivalent(incomes, utility, probabilities=probabilities)
    solve = oce if measure == "oce" else moce
    return solve(incomes, utility, probabilities=probabilities).equivalent


def assert_allowed(weights, least=0, most=1, constraints=(), **_):
    assert abs(weights.sum() - 1) < 1e-14
    assert (weights >= least).all()
    assert (weights <= most).all()
    assert not ((weights != 0) & (np.abs(weights) < 1e-10)).any()
    for *row, sign, bound in constraints:
        excess = (row @ weights - bound) / (np.abs(row).max() or 1)
        assert {"<=": excess, ">=": -excess, "=": abs(excess)}[sign] <= 1e-9


def in_units(utility, unit):
    if isinstance(utility, np.ndarray):
        return utility * unit
    family, *parameters = utility
    if family not in ("cvar", "two_slope"):
        parameters[-1] *= unit
    return f"{family}({'; '.join(map(repr, parameters))})"


def draw(seed):
    """Rounded outcomes near 1 with rare large losses, and limits that equal weights meet."""
    random = np.random.default_rng(seed)
    rows, columns = random.choice([4, 9, 25]), random.choice([2, 4, 7, 12])
    table = random.normal(0.1, 0.25, (rows, columns))
    table[random.random(table.shape) < 0.06] -= 0.9  # past the ruin of log, or a table's end
    table = table.round(2)
    if columns > 2 and random.random() < 0.3:
        table[:, 1] = table[:, 0]
    if random.random() < 0.3:
        table[:, -1] = 0.02
    chances = random.integers(1, 20, rows) ** random.choice([0, 1, 3])
    least, most = [(0, 1), (0, 1), (0.03, 0.6), (-0.5, 1.5)][random.integers(4)]
    constraints = []
    for _ in range(random.choice([0, 0, 1, 3])):
        row = table.mean(axis=0) if random.random() < 0.4 else random.integers(-1, 2, columns) * 1.0
        constraints.append([*row, random.choice(["<=", ">=", "="]), row.mean()])
    limits = {"least": np.full(columns, least), "most": np.full(columns, most)}
    return table, limits | {"probabilities": chances / chances.sum(), "constraints": constraints}


@pytest.mark.parametrize("number", range(16))
def test_the_reference_cases(number):
    case = json.loads(CASES.splitlines()[number])
    table, arguments = np.array(case["outcomes"]), case["arguments"]
    mix = best_mix(table, case["utility"], **arguments)
    assert mix.value == pytest.approx(case["expect"]["value"], abs=1e-6 * np.ptp(table))
    assert 0 <= mix.gap <= 1e-7 * np.ptp(table)
    assert_allowed(mix.weights, **arguments)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_second_solver_agrees(seed):
    table, arguments = draw(seed)
    utility, measure = UTILITIES[seed % 8], ("expected", "oce", "moce")[seed % 3]
    if seed % 8 == 5:
        measure = "oce"  # the others are flat wherever no loss is left
    unit = (1, 1e9, 1e-4, 1, 1e-9)[seed % 5]
    outcomes, scaled, chances = table * unit, in_units(utility, unit), arguments["probabilities"]
    theirs = mix_oracle.best_weights(table, utility, measure, **arguments)
    if theirs is None:
        with pytest.raises(RmoceError, match=r"risks ruin|stays within"):
            best_mix(outcomes, scaled, measure=measure, **arguments)
        return
    mix = best_mix(outcomes, scaled, measure=measure, **arguments)
    assert_allowed(mix.weights, **arguments)
    assert mix.gap <= 1e-7 * np.ptp(outcomes)
    own = equivalent(outcomes @ mix.weights, scaled, measure, chances)
    assert mix.equivalent == pytest.approx(own, abs=1e-12 * unit)
    # The step towards our mix keeps theirs inside a domain that it touches.
    rival = equivalent(
        outcomes @ (theirs + 1e-7 * (mix.weights - theirs)), scaled, measure, chances
    )
    assert mix.equivalent - 1e-6 * unit <= rival <= mix.equivalent + mix.gap + 1e-9 * unit


@pytest.mark.parametrize(
    ("rows", "columns", "utility", "measure"),
    [
        (400, 6, ("cvar", 0.05), "oce"),
        (150, 60, ("cvar", 0.1), "oce"),
        (20, 90, ("two_slope", 0.5, 2), "moce"),
        (200, 5, TABLE, "expected"),
        (15, 70, ("tolerance", 0.1), "expected"),
    ],
)
@pytest.mark.parametrize("limits", [(0, 1), (0, 0.25), (-0.05, 1)])
def test_leaving_rows_and_columns_for_later_loses_nothing(rows, columns, utility, measure, limits):
    table = np.random.default_rng(rows).standard_t(4, (rows, columns)).round(2) * 0.15 + 0.02
    least, most = (np.full(columns, bound) for bound in limits)
    group = [[*np.arange(columns) % 2, ">=", 0.45]]
    chances, named = np.full(rows, 1 / rows), in_units(utility, 1)
    mix = best_mix(table, named, least=least, most=most, constraints=group, measure=measure)
    theirs = mix_oracle.best_weights(table, utility, measure, chances, least, most, group)
    rival = equivalent(table @ (theirs + 1e-9 * (mix.weights - theirs)), named, measure)
    assert_allowed(mix.weights, least, most, group)
    assert mix.equivalent - 1e-6 <= rival <= mix.equivalent + mix.gap + 1e-9


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 6])
def test_rmoce_agrees_with_a_search_along_the_weights(seed):
    random = np.random.default_rng(seed)
    table = random.normal([0.02, 0.05], [0.1, 0.2], (random.choice([3, 12, 40]), 2)).round(2)
    utility = ("tolerance(0.2)", "power(6, 3)", TABLE * [2, 1], "cvar(0.2)", "quadratic(1)")[
        seed % 5
    ]
    least, most = (-0.4, 1.4) if seed % 2 else (0, 1)
    radius = rmoce_radius(table.ravel(), utility, random.choice([0.0003, 0.01, 0.1]))
    mix = best_mix(table, utility, least=least, most=most, measure="rmoce", radius=radius)
    method = "auto" if isinstance(utility, str) else "highs"

    def solved(share):
        return rmoce(table @ [share, 1 - share], utility, radius, domain=mix.domain, method=method)

    found = minimize_scalar(
        lambda s: -solved(s).value, bounds=(least, most), options={"xatol": 1e-9}
    )
    rival = solved(found.x).equivalent
    assert mix.value == pytest.approx(solved(mix.weights[0]).value, abs=1e-8)
    assert mix.equivalent - 1e-6 <= rival <= mix.equivalent + 1e-7 * np.ptp(table)


@pytest.mark.parametrize("measure", ["expected", "oce", "moce"])
@pytest.mark.parametrize(
    ("function", "family"),
    [
        (lambda t: 0.7 * np.log1p(t / 0.7), "log(0.7)"),
        (lambda t: min(2 * t, t / 2), "two_slope(0.5, 2)"),
    ],
)
def test_a_users_function_gives_what_its_family_does(function, family, measure):
    table = np.array([[0.9, -0.1, 0.1], [-0.8, 0.3, 0.2], [0.6, 0.2, -0.3], [0.4, -0.2, 0.3]])
    own, named = (best_mix(table, utility, measure=measure) for utility in (function, family))
    assert own.equivalent == pytest.approx(named.equivalent, abs=2e-7)
