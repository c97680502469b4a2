"""Decision trees, against reference values and against listing every strategy."""

import itertools
import json
import math
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import rmoce_xl as rx
from rmoce_xl.analysis.trees.advice import TreeAdvice
from rmoce_xl.analysis.trees.best import decision_tree
from rmoce_xl.model.custom import as_utility
from tests import tree_oracle as oracle
from tests.tree_oracle import PENNZOIL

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


def findings(rows, utility, **options):
    advice = TreeAdvice(decision_tree(rows, utility, **options)._comparison)
    return {note.code: note for note in advice.findings}


def walk(stages, up=1.1, down=-0.7):
    """Stop, or toss a coin, with one node for each time."""
    rows = []
    for time in range(stages):
        onward = f"D{time + 1}" if time + 1 < stages else None
        rows += [(f"D{time}", "Stop", None, 0, None), (None, "Go", None, 0, f"C{time}")]
        rows += [(f"C{time}", "Up", 0.5, up, onward), (None, "Down", 0.5, down, onward)]
    return rows


def test_pennzoils_published_mean_and_both_switches():
    assert decision_tree(PENNZOIL, "linear").equivalent == pytest.approx(4.6348)
    assert 5 / decision_tree(PENNZOIL, "tolerance(5)").stays_best[1] == pytest.approx(1.172, 1e-3)
    said = findings(PENNZOIL, "tolerance(5)")
    assert list(said) == ["best", "afterwards", "worst_case", "later_switch", "nearest_chance"]
    assert said["afterwards"] == "If Texaco offers 3, choose Refuse."
    later = said["later_switch"].figures
    assert (later["branch"], 5 / later["caution"]) == ("Accept 3", pytest.approx(3.635, 1e-3))


@pytest.mark.parametrize("utility", ["tolerance(60)", "log(400)", "cvar(0.4)", TABLE])
def test_a_later_decision_changes_where_the_finding_says(utility):
    rng, seen = np.random.default_rng(3), 0
    for _ in range(8 * SEEDS):
        rows = oracle.random_tree(rng)
        if later := findings(rows, utility).get("later_switch"):
            seen += 1
            caution, node, branch = (later.figures[key] for key in ("caution", "node", "branch"))
            own, before, after = (
                decision_tree(rows, as_utility(utility).at_caution(caution**power))
                for power in (0, 0.999, 1.001)
            )
            if caution != 1:
                assert before.outcomes == pytest.approx(own.outcomes)
                assert after.policy != before.policy
                assert (node, branch) in {(each.node, each.branch) for each in after.policy}
    assert seen


def test_a_shared_node_is_decided_by_what_came_before():
    rows = [
        *(("Luck", "Won", 0.5, 500, "Bet"), (None, "Lost", 0.5, -50, "Bet")),
        *(("Bet", "No", None, 0, None), (None, "Yes", None, 0, "Coin")),
        *(("Coin", "Heads", 0.5, 60, None), (None, "Tails", 0.5, -40, None)),
    ]
    choice = decision_tree(rows, "log(100)")
    assert {each.way: each.branch for each in choice.policy} == {"Won": "Yes", "Lost": "No"}
    assert choice.equivalent == pytest.approx((660 * 560 * 50 * 50) ** 0.25 - 100)
    assert choice.switches.tolist() == [[0, 1]] * 4
    assert [(b.depth, b.branch, b.on_policy) for b in choice.outline[:3]] == [
        *((1, "Won", True), (2, "No", False), (2, "Yes", True))
    ]
    assert choice.outline[2].worth == pytest.approx(math.sqrt(660 * 560) - 100)


@pytest.mark.parametrize("utility", ["cvar(0.1)", "tolerance(0.001)", "power(400, 1)"])
def test_a_gain_is_not_passed_over_because_the_utility_hardly_sees_it(utility):
    rows = [
        *(("Luck", "Bad", 0.5, 0, None), (None, "Good", 0.5, 1000, "Take")),
        *(("Take", "Little", None, 1, None), (None, "Much", None, 2, None)),
    ]
    assert [each.branch for each in decision_tree(rows, utility).policy] == ["Much"]


def test_ruin_is_never_chosen_and_is_an_error_only_if_it_cannot_be_avoided():
    rows = [
        *(("Start", "Bet", None, 0, "Coin"), (None, "Stay", None, 1, None)),
        *(("Coin", "Win", 0.999, 1000, None), (None, "Lose", "rest", -100, None)),
    ]
    choice = decision_tree(rows, "log(100)")
    assert (choice.equivalents, choice.stays_best) == ((-math.inf, 1), (0, math.inf))
    assert "Row 4 can end at -100" in choice.notes[0]
    said = findings(rows, "log(100)")
    assert list(said) == ["best", "worst_case", "ruled_out", "nearest_chance"]
    assert said["nearest_chance"].figures["switch"] == 1
    with pytest.raises(rx.RmoceError, match=r"Every policy .* Row 2 can end at -100: log"):
        decision_tree(rows[2:], "log(100)")


@pytest.mark.parametrize("measure", MEASURES)
def test_a_huge_loss_typed_for_never_changes_nothing(measure):
    rows = [*PENNZOIL[:7], (None, "Never", None, -1e15, None), *PENNZOIL[7:]]
    for utility in ("log(3)", "tolerance(2)", "two_slope(0.5, 2)", "quadratic(20)"):
        plain, found = (decision_tree(each, utility, measure=measure) for each in (PENNZOIL, rows))
        assert (found.best, found.equivalent) == (plain.best, pytest.approx(plain.equivalent))


@pytest.mark.parametrize("measure", MEASURES)
def test_a_function_of_ones_own(measure):
    rows = CASES[3]["inputs"][0]
    own, named = (
        decision_tree(rows, utility, measure=measure)
        for utility in (lambda t: 250 * np.log1p(t / 250), "log(250)")
    )
    assert own.equivalents == pytest.approx(named.equivalents, abs=1e-5)
    warier = (each._comparison.alternatives.at(2) for each in (own, named))
    assert next(warier) == pytest.approx(next(warier), abs=1e-5)


@pytest.mark.parametrize("utility", ["cvar(0.3)", "two_slope(0.6, 2)", "power(3, 900)", TABLE])
@pytest.mark.parametrize("measure", ["oce", "moce"])
def test_no_cash_on_a_fine_grid_beats_the_one_found(utility, measure):
    """Hundreds of totals and of peaks, so that the bound decides what is looked at."""
    rng, function, rows = np.random.default_rng(4), as_utility(utility), []
    for stage, onward in enumerate(("S1", "S2", None)):
        for kind, spread in enumerate((10, 30, 60)):
            rows.append((f"S{stage}", f"G{kind}", None, 0, f"G{stage}{kind}"))
            payoffs = rng.normal(spread / 3, spread, 3).clip(-90, 90)
            rows += [(f"G{stage}{kind}", f"B{n}", 1 / 3, p, onward) for n, p in enumerate(payoffs)]
    nodes, cashes = oracle.nodes_of(rows), np.linspace(-100, 100, 4001)

    def rolled(node, so_far):
        if node is None:
            return function(so_far - cashes)
        below = [rolled(onward, so_far + pay) for *_, pay, onward in nodes[node]]
        return np.max(below, axis=0) if node[0] == "S" else np.mean(below, axis=0)

    on_grid = ((cashes if measure == "oce" else function(cashes)) + rolled("S0", 0)).max()
    choice = decision_tree(rows, utility, measure=measure)
    value = getattr(rx, measure)(choice.outcomes, utility, probabilities=choice.probabilities).value
    assert on_grid - 1e-8 <= value <= on_grid + 0.05


def test_a_deep_tree_needs_no_recursion():
    rows = [(f"N{n}", "On", None, 0.1, f"N{n + 1}") for n in range(1500)]
    choice = decision_tree([*rows, ("N1500", "End", 1, 0, None)], "log(10)")
    assert (choice.equivalent, len(choice.policy), choice.outline[-1].depth) == (150, 1500, 1501)
    assert len(choice.policy[-1].way) < 255


def test_totals_that_differ_by_rounding_alone_are_one_state():
    choice = decision_tree(walk(60, math.pi / 3, -math.e / 7), "log(1000)")
    assert choice._comparison.alternatives.states.nodes.size == 60 * 61
    assert choice.probabilities == pytest.approx([math.comb(60, n) / 2**60 for n in range(61)])
    assert len(choice.policy) == 60 * 61 // 2  # of 2⁶⁰ ways
    assert decision_tree(walk(3, 0.2, -0.1), "linear").outcomes.tolist() == [-0.3, 0, 0.3, 0.6]


def test_beyond_the_limit_a_tree_is_refused_unless_the_totals_do_not_matter(monkeypatch):
    monkeypatch.setattr("rmoce_xl.solve.trees.states.MAX_TREE_STATES", 10_000)
    rows = [
        (f"N{n}", label, 0.5, pay, f"N{n + 1}" if n < 49 else None)
        for n in range(50)
        for label, pay in (("Up", math.sqrt(n + 2.1)), ("Down", 0))
    ]
    with pytest.raises(rx.RmoceError, match=r"too large: .* row 27 .* 10,000 pairs"):
        decision_tree(rows, "log(10)")
    each = (-3 * math.log((1 + math.exp(-pay / 3)) / 2) for _, _, _, pay, _ in rows)
    assert decision_tree(rows, "tolerance(3)").equivalent == pytest.approx(sum(each))


def test_the_result_can_be_pickled():
    choice = decision_tree(PENNZOIL, "log(4)", measure="moce")
    asked = choice.stays_best, choice.policy, choice.outline, choice.switches.tolist()
    copy = pickle.loads(pickle.dumps(choice))
    assert (copy.stays_best, copy.policy, copy.outline, copy.switches.tolist()) == asked


@pytest.mark.parametrize("measure", ["oce", "moce"])
@pytest.mark.parametrize("utility", ["cvar(0.3)", "two_slope(0.7, 1.6)", SHORT_TABLE])
def test_the_bounds_of_a_large_tree_hold_on_small_ones(utility, measure, monkeypatch):
    """A small tree tries every kink at once. A large one must rule most of them out."""
    monkeypatch.setattr("rmoce_xl.solve.trees.cash._CHEAP_BATCH", 1)
    monkeypatch.setattr("rmoce_xl.solve.trees.bounds._CELLS", 1)
    monkeypatch.setattr("rmoce_xl.solve.trees.policies._MOST_TABULATED", 0)
    test_agrees_with_listing_every_strategy(utility, measure, 100)
    test_each_probability_switches_where_listing_says(utility, measure, 100)


def test_a_switch_is_not_passed_off_as_the_nearest_if_some_were_not_tested(monkeypatch):
    rows = CASES[3]["inputs"][0]
    assert "nearest_chance" in findings(rows, "cvar(0.6)")
    monkeypatch.setattr("rmoce_xl.solve.trees.chances._EDGE_BUDGET", 0)
    monkeypatch.setattr("rmoce_xl.solve.trees.chances._FEWEST_SEARCHED", 1)
    assert "another may be nearer" in findings(rows, "cvar(0.6)")["nearest_tested_chance"]
    assert "chances_untested" in findings(rows, "log(150)")


def test_a_first_step_that_holds_says_nothing_of_later_decisions():
    rows = [
        *(("Start", "Go", None, 100, "Bet"), (None, "Stay", None, 0, None)),
        *(("Bet", "No", None, 0, None), (None, "Yes", None, 0, "Coin")),
        *(("Coin", "Heads", 0.51, 10, None), (None, "Tails", 0.49, -10, None)),
    ]
    said = findings(rows, "linear")
    assert said["afterwards"] == "Then choose Yes."  # which 49% for Heads would reverse
    assert said["chances_hold"].endswith("changes the first step.")


def test_a_rival_that_is_better_only_for_a_while_is_said_to_be():
    """Build is worth the higher of 30 and 100p, and Share 50p + 17."""
    rows = [
        *(("Start", "Build", None, 0, "Use"), (None, "Share", None, 17, "Partner")),
        *(("Use", "Let", None, 30, None), (None, "Run", None, 0, "Demand")),
        *(("Partner", "In", 0.5, 0, "Demand"), (None, "Out", 0.5, 0, None)),
        *(("Demand", "High", 0.2, 100, None), (None, "Low", 0.8, 0, None)),
    ]
    assert findings(rows, "linear")["nearest_chance"] == (
        "Share would be better if the chance of High at Demand were between 26% and 34%; you said "
        "20%."
    )
