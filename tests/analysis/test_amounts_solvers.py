"""Hedges, projects and whole-number mixes beside reference values, and beside trying every set."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from rmoce_xl import NoAnswerError, best_mix, certainty_equivalent, moce, oce
from rmoce_xl.analysis.amounts.hedge import best_hedge
from rmoce_xl.analysis.amounts.projects import best_projects
from rmoce_xl.solve.amounts import whole

SEEDS = range(int(os.environ.get("RMOCE_SEEDS", 16)))
CASES = (Path(__file__).parents[1] / "data" / "amounts.jsonl").read_text(encoding="utf-8")
FUNCTIONS = {function.__name__: function for function in (best_mix, best_hedge, best_projects)}
METHODS = "auto", "cbc", "highs"
TABLE = np.array([[-3, -9], [-1.2, -2.1], [-0.2, -0.24], [0, 0], [0.5, 0.4], [4, 1.5]])


def utilities(unit):
    return (
        f"tolerance({0.5 * unit!r})",
        f"log({1.5 * unit!r})",
        f"power(3; {2.5 * unit!r})",
        f"quadratic({2.0 * unit!r})",
        "cvar(0.3)",
        "two_slope(0.5, 2)",
        "linear",
        TABLE * unit,
        f"tolerance({0.03 * unit!r})",
        lambda amounts: unit * -np.expm1(-amounts / unit),
    )


def worth(incomes, utility, measure, probabilities):
    """−inf at ruin, and outside a table."""
    try:
        if measure == "expected":
            return certainty_equivalent(incomes, utility, probabilities=probabilities)
        solve = oce if measure == "oce" else moce
        return solve(incomes, utility, probabilities=probabilities).equivalent
    except NoAnswerError:
        return -np.inf


def keeps(amounts, constraints):
    for *row, sign, bound in constraints:
        excess = (row @ amounts - bound) / max(np.abs(row).max(), 1)
        if {"<=": excess, ">=": -excess, "=": abs(excess)}[sign] > 1e-8:
            return False
    return True


def draw(seed, columns):
    """A short table of rounded figures with rare large losses, and a way to rate it."""
    random = np.random.default_rng(seed)
    rows, unit = random.choice([3, 8, 30]), float(random.choice([1, 1, 1e-3, 1e7]))
    table = random.normal(0.12, 0.3, (rows, columns)) + random.normal(0, 0.15, (rows, 1))
    table[random.random(table.shape) < 0.05] -= 1.2
    probabilities = None if random.random() < 0.5 else random.dirichlet(np.ones(rows) * 2)
    utility = utilities(unit)[seed % 10]
    measure = ("expected", "oce", "moce")[seed % 3]
    rating = {"utility": utility, "measure": measure, "probabilities": probabilities}
    return random, table.round(2) * unit, unit, rating


@pytest.mark.parametrize(
    ("case", "method"),
    [
        pytest.param(case, method, id=f"{number}-{method}")
        for number, case in enumerate(map(json.loads, CASES.splitlines()), 1)
        for method in (METHODS if case["function"] != "best_hedge" else [None])
    ],
)
def test_reference_cases(case, method):
    arguments, expected = case["arguments"], case["expect"]
    found = FUNCTIONS[case["function"]](
        *case["inputs"], **arguments, **{"method": method} if method else {}
    )
    amounts = found.weights if case["function"] == "best_mix" else found.amounts
    assert found.equivalent == pytest.approx(
        expected["equivalent"], abs=1e-6 * np.ptp(case["inputs"][0])
    )
    assert amounts == pytest.approx(expected["amounts"], abs=2e-3)
    assert found.gap <= 1e-6 * np.ptp(case["inputs"][0])
    if method in ("cbc", "highs") and not found.proved:
        assert found.method.lower() == method


@pytest.mark.parametrize("seed", SEEDS)
def test_projects_agree_with_trying_every_set(seed):
    random, table, unit, rating = draw(seed, columns := 6 - 2 * (seed % 4 == 3))
    most = 3 if columns == 4 else 1
    costs = random.integers(1, 30, columns) * 1000.0
    constraints = [[*costs, "<=", round(0.55 * most * costs.sum(), -3)]]
    if random.random() < 0.5:
        constraints.append([1, -1, *[0] * (columns - 2), "<=", 0])
    if random.random() < 0.5:
        constraints.append([*[1] * columns, random.choice([">=", "="]), 2])
    held = random.normal(0, 0.4, len(table)).round(2) * unit * (random.random() < 0.5)
    sets = np.array(list(itertools.product(range(most + 1), repeat=columns)), dtype=float)
    worths = [worth(held + table @ each, **rating) for each in sets if keeps(each, constraints)]
    best = max(worths, default=-np.inf)
    for method in METHODS:
        given = {"constraints": constraints, "most": most, "held": held, "method": method}
        if best == -np.inf:
            with pytest.raises(NoAnswerError, match=r"is allowed|ruin|stays within"):
                best_projects(table, **rating, **given)
            continue
        found = best_projects(table, **rating, **given)
        assert keeps(found.amounts, constraints)
        assert set(found.amounts) <= set(range(most + 1))
        assert worth(held + table @ found.amounts, **rating) == pytest.approx(best, abs=1e-7 * unit)
        assert found.equivalent == pytest.approx(best, abs=1e-7 * unit)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) * 5 // 8])
def test_some_whole_and_some_not_agrees_with_trying_every_set(seed):
    random, table, unit, rating = draw(seed, 5)
    costs = random.integers(1, 30, 5)
    budget = round(0.5 * costs.sum())
    best = -np.inf
    for taken in itertools.product((0, 1), repeat=3):
        try:
            rest = [[*costs[3:], "<=", budget - costs[:3] @ taken]]
            shares = {"whole": False, "held": table[:, :3] @ taken, "constraints": rest}
            best = max(best, best_projects(table[:, 3:], **rating, **shares).equivalent)
        except NoAnswerError:
            continue
    for method in METHODS:
        given = {"whole": [1, 1, 1, 0, 0], "constraints": [[*costs, "<=", budget]]}
        found = best_projects(table, **rating, **given, method=method)
        assert found.equivalent == pytest.approx(best, abs=2e-6 * unit)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) * 5 // 8])
def test_holdings_and_smallest_agree_with_trying_every_set(seed):
    random, table, unit, rating = draw(seed, 4)
    holdings, smallest = random.choice([2, 3, 4]), random.choice([0, 0.15, 0.3])
    least, most = random.choice([0, 0, -0.4]), random.choice([0.6, 1])
    trades = random.choice([{}, {}, {"cost": 0.02 * unit}, {"turnover": 0.9, "cost": 0.01 * unit}])
    trades = trades | {"current": [0.5, 0.3, 0.1, 0.1]}
    best = -np.inf
    ranges = [(0, 0), (smallest, most), *[(least, -smallest)] * int(least < 0)]
    for chosen in itertools.product(ranges, repeat=4):
        if sum(ends != (0, 0) for ends in chosen) <= holdings:
            low, high = np.transpose(chosen)
            try:
                mix = best_mix(table, **rating, least=low, most=high, **trades)
                best = max(best, mix.equivalent)
            except NoAnswerError:
                continue
    rules = {"holdings": holdings, "smallest": smallest, "least": least, "most": most, **trades}
    for method in METHODS:
        if best == -np.inf:
            with pytest.raises(NoAnswerError, match=r"is allowed|ruin|stays within"):
                best_mix(table, **rating, **rules, method=method)
            continue
        mix = best_mix(table, **rating, **rules, method=method)
        held = mix.weights[mix.weights != 0]
        assert held.size <= holdings
        assert np.abs(held).min() >= smallest - 1e-12
        assert mix.weights.sum() == pytest.approx(1, abs=1e-12)
        assert mix.equivalent == pytest.approx(best, abs=1e-6 * unit)


@pytest.mark.parametrize("method", ["cbc", "highs"])
@pytest.mark.parametrize("utility", ["cvar(0.3)", "tolerance(0.5)"])
def test_the_masters_need_no_help_from_the_tree(monkeypatch, method, utility):
    table = draw(4, 5)[1]
    helped = best_mix(table, utility, holdings=2), best_projects(table, utility)
    monkeypatch.setattr(whole, "_TREE_SHARE", 0)
    alone = (
        best_mix(table, utility, holdings=2, method=method),
        best_projects(table, utility, method=method),
    )
    assert [a.equivalent for a in alone] == pytest.approx([h.equivalent for h in helped])


def simplex_search(rate, start):
    """The highest value that Nelder and Mead's method finds near the start."""
    corners = start + 0.05 * np.vstack((np.zeros(start.size), np.eye(start.size)))
    options = {"initial_simplex": corners, "maxfev": 150}
    found = minimize(lambda x: min(-rate(x), 1e30), start, method="Nelder-Mead", options=options)
    return -found.fun


@pytest.mark.parametrize("seed", SEEDS)
def test_no_hedge_nearby_is_better(seed):
    """The objective is concave, so the best nearby is the best of all."""
    random, table, unit, rating = draw(seed, 3)
    sizes = random.choice([1, 1e-4, 1e5], 2)  # instruments come in any unit
    exposure, instruments = table[:, 0] - table[:, 1], (table[:, 1:] - 0.1 * unit) * sizes

    def rate(amounts):
        return worth(exposure + instruments @ (amounts / sizes), **rating)

    try:
        hedge = best_hedge(exposure, instruments, **rating)
    except NoAnswerError as error:
        if error.code != "unbounded":
            assert rate(np.zeros(2)) == -np.inf
            return
        direction = np.array(error.figures["direction"]) * sizes
        pays = instruments @ (direction / sizes) / np.abs(direction).max()
        never_loses = pays.min() >= -1e-3 * unit and pays.max() > 0
        assert never_loses or worth(1e6 * pays, **rating) > 0
        return
    slack = 1e-6 * unit * (1 + np.abs(hedge.amounts * sizes).sum())
    assert rate(hedge.amounts * sizes) == pytest.approx(hedge.equivalent, abs=slack)
    assert simplex_search(rate, hedge.amounts * sizes) <= hedge.equivalent + slack


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) * 5 // 8])
def test_no_trade_nearby_is_better(seed):
    random, table, unit, rating = draw(seed, 3)
    current, cost = np.array([0.6, 0.4, 0]), random.choice([0, 0.01, 0.05], 3) * unit
    turnover = random.choice([0.2, 0.7, 2])

    def rate(two):
        weights = np.append(two, 1 - two.sum())
        trades = np.abs(weights - current)
        if weights.min() < -1e-12 or trades.sum() > turnover + 1e-9:
            return -np.inf
        return worth(table @ weights - cost @ trades, **rating)

    try:
        mix = best_mix(table, **rating, current=current, cost=cost, turnover=turnover)
    except NoAnswerError:
        assert rate(current[:2]) == -np.inf
        return
    assert rate(mix.weights[:2]) == pytest.approx(mix.equivalent, abs=1e-7 * unit)
    assert simplex_search(rate, mix.weights[:2]) <= mix.equivalent + 1e-6 * unit
