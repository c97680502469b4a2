"""Decision trees, against reference values and against listing every strategy."""

import itertools
import json
import math
import os
from pathlib import Path

import numpy as np
import pytest

import rmoce_xl as rx
from rmoce_xl.analysis.trees.advice import TreeAdvice
from rmoce_xl.analysis.trees.best import decision_tree
from rmoce_xl.model.custom import as_utility
from tests import tree_oracle as oracle

SEEDS = int(os.environ.get("RMOCE_SEEDS", "4"))
LINES = (Path(__file__).parents[1] / "data" / "trees.jsonl").read_text("utf-8").splitlines()
CASES = [case for case in map(json.loads, LINES) if case["function"] == "decision_tree"]
TABLE = [[-400, -1400], [-200, -520], [-100, -180], [-40, -52], [0, 0], [50, 42], [700, 200]]
SHORT_TABLE = [[-70, -150], [0, 0], [40, 30], [130, 60]]
UTILITIES = [
    *("linear", "tolerance(60)", "tolerance(0.05)", "log(400)", "log(40)", "power(5, 300)"),
    *("power(0.5, 60)", "quadratic(600)", "cvar(0.3)", "two_slope(0.7, 1.6)", TABLE, SHORT_TABLE),
]
MEASURES = ("expected", "oce", "moce")
EVERY_KIND = [
    pytest.param(utility, measure, number, id=f"{str(utility)[:14]}-{measure}")
    for number, (utility, measure) in enumerate(itertools.product(UTILITIES, MEASURES))
]


@pytest.mark.parametrize("case", CASES)
def test_reference_cases(case):
    choice, expect = decision_tree(*case["inputs"], **case.get("arguments", {})), case["expect"]
    span = np.ptp([row[3] or 0 for row in case["inputs"][0]])
    assert choice.best == expect["best"]
    assert choice.equivalents == pytest.approx(expect["equivalents"], abs=1e-6 * span)
    low, high = expect["stays_best"]
    assert choice.stays_best == pytest.approx((low or 0, high or math.inf), rel=1e-3)


def solved(rows, utility, measure):
    """None where every policy is ruled out, which must be so."""
    try:
        return decision_tree(rows, utility, measure=measure)
    except rx.RmoceError:
        assert max(oracle.first_steps(rows, utility, measure)) == -math.inf
        return None


@pytest.mark.parametrize(("utility", "measure", "number"), EVERY_KIND)
def test_agrees_with_listing_every_strategy(utility, measure, number):
    rng = np.random.default_rng([1, number])
    for _ in range(SEEDS):
        rows = oracle.random_tree(rng)
        if (choice := solved(rows, utility, measure)) is None:
            continue
        for caution in (1, 0.4, 6):
            listed = oracle.first_steps(rows, as_utility(utility).at_caution(caution), measure)
            found = choice._comparison.alternatives.at(caution)
            assert found == pytest.approx(listed, abs=1e-7), (rows, caution)
        plan = oracle.followed(rows, choice.policy)
        assert np.column_stack((choice.outcomes, choice.probabilities)) == pytest.approx(
            np.array(plan)
        )
        assert oracle.worth(plan, utility, measure) == pytest.approx(choice.equivalent)
        roots = [branch.worth for branch in choice.outline if branch.depth == 1]
        assert roots == pytest.approx(choice.equivalents, abs=1e-7)


@pytest.mark.parametrize(("utility", "measure", "number"), EVERY_KIND)
def test_each_probability_switches_where_listing_says(utility, measure, number):
    rng = np.random.default_rng([2, number])
    for _ in range(max(SEEDS // 4, 1)):
        rows = oracle.random_tree(rng, most_plans=8)
        if (choice := solved(rows, utility, measure)) is None:
            continue

        def lead(row, chance, rows=rows, best=choice.best):
            worths = oracle.first_steps(oracle.with_chance(rows, row, chance), utility, measure)
            return 0 if max(worths) == worths[best] else max(worths) - worths[best]

        chance_rows = [row for row, cells in enumerate(rows) if cells[2] is not None]
        moves = []
        for row, (low, high) in zip(chance_rows, choice.switches, strict=True):
            inside = np.linspace(low + 1e-7, high - 1e-7, 4) if high - low > 1e-6 else ()
            assert all(lead(row, chance) < 1e-8 for chance in inside), (rows, row)
            for beyond in (low - 1e-5, high + 1e-5):
                if 0 < beyond < 1:
                    assert lead(row, beyond) > 0, (rows, row)
                    moves.append(abs(beyond - rows[row][2]) - 1e-5)
        if moves:
            each, switch, *_ = TreeAdvice(choice._comparison).nearest_switch
            assert abs(switch - each.chance) <= min(moves) + 1e-7
