"""Caution and `best_choice`, against reference values, closed forms and a dense scan."""

import json
import math
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize_scalar

from rmoce_xl import RmoceError, best_choice, certainty_equivalent, moce, oce
from rmoce_xl.analysis.choice.advice import Advice
from rmoce_xl.analysis.choice.columns import best_by_tolerance
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.reports.templates.sample_data import PLANS, medical_expenses

SEEDS = range(int(os.environ.get("RMOCE_SEEDS", "12")))
CASES = (Path(__file__).parents[1] / "data" / "choices.jsonl").read_text("utf-8").splitlines()
HEALTH = {name: -fee - np.minimum(medical_expenses(), most) for name, (fee, most) in PLANS.items()}
TABLE = [(-900, -2700), (-300, -540), (-80, -104), (0, 0), (100, 80), (300, 180), (900, 300)]


def at_caution(utility, k):
    """The same family, written out by hand."""
    if not isinstance(utility, str):
        amounts, levels = np.transpose(utility)
        rises = (np.diff(levels) / np.diff(amounts)) ** k * np.diff(amounts)
        return np.column_stack((amounts, np.append(-np.cumsum(rises[::-1])[::-1], 0)))
    family, *p = re.findall(r"[\w.]+", utility)
    a, b = float(p[0]), float(p[-1])
    return {
        "tolerance": lambda: f"tolerance({a / k!r})",
        "log": lambda: f"power({k!r}; {b!r})",
        "power": lambda: f"power({a * k!r}; {b!r})",
        "cvar": lambda: f"cvar({a**k!r})",
        "two_slope": lambda: f"two_slope({a**k!r}; {b**k!r})",
    }[family]()


def random_decision(seed):
    """A few rounded scenarios, some with a rare large loss, and curves that are apt to cross."""
    random = np.random.default_rng(seed)
    rows, columns = random.choice([3, 5, 8, 30]), random.integers(2, 5)
    spreads = random.uniform(5, 70, columns)
    noise = random.normal(size=(rows, columns))
    table = (spreads * (noise - noise.mean(axis=0) + random.uniform(0.1, 0.5))).round()
    chances = None
    if seed % 2:
        chances = np.append(0.002, random.dirichlet(np.ones(rows - 1)) * 0.998)
        table[0, table.mean(axis=0).argmax()] = -400
    utilities = ["tolerance(90)", "log(500)", "power(5, 600)", "cvar(0.3)", "two_slope(0.7, 1.6)"]
    utility = [*utilities, TABLE][seed // 2 % 6]
    measure = "oce" if utility == "cvar(0.3)" else random.choice(["expected"] * 4 + ["oce", "moce"])
    return table.clip(-400, 250), utility, chances, str(measure)


@pytest.mark.parametrize("line", CASES, ids=range(len(CASES)))
def test_the_reference_choices(line):
    case = json.loads(line)
    outcomes, expect, arguments = np.array(case["outcomes"]), case["expect"], case["arguments"]
    choice, spread = best_choice(outcomes, case["utility"], **arguments), np.ptp(outcomes)
    low, high = expect["stays_best"]
    assert choice.best == expect["best"]
    assert choice.equivalents == pytest.approx(expect["equivalents"], abs=1e-6 * spread)
    assert choice.stays_best == pytest.approx((low or 0, high or math.inf), rel=1e-3)
    assert choice.regrets == pytest.approx(expect["regrets"], abs=1e-4 * spread)
    assert choice.safest == np.argmin(expect["regrets"])
    for caution, sure in expect.get("at_caution", {}).items():
        options = {"probabilities": arguments.get("probabilities"), "caution": float(caution)}
        found = [certainty_equivalent(column, case["utility"], **options) for column in outcomes.T]
        assert found == pytest.approx(sure, abs=1e-6 * spread)


def test_the_health_plans():
    choice = best_choice(pd.DataFrame(HEALTH), "tolerance(5500)")
    assert choice.equivalents == pytest.approx([-200, -177.12, -174.86, -309.60], abs=0.005)
    assert (choice.best, choice.safest) == (2, 1)
    assert choice.stays_best == pytest.approx((0.30523, 1.26336), abs=5e-6)
    assert choice.regrets == pytest.approx([29.49, 6.29, 6.87, 3021.22], abs=0.005)
    assert choice.question == (
        "Would you rather pay a sure 1,149, or toss a coin between paying 35 and 2,035? "
        "If you would pay, take Deductible 250; if you would toss, Deductible 2000."
    )
    assert 0.65 < choice.share < 0.75
    assert best_choice(HEALTH, "cvar(0.05)").best == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_switches_and_regrets_agree_with_a_dense_scan(seed):
    table, utility, chances, measure = random_decision(seed)
    choice = best_choice(table, utility, probabilities=chances, measure=measure, factor=3)

    def worth(k):
        given = at_caution(utility, float(k))
        if measure == "expected":
            return [certainty_equivalent(c, given, probabilities=chances) for c in table.T]
        solve = {"oce": oce, "moce": moce}[measure]
        return [solve(column, given, probabilities=chances).equivalent for column in table.T]

    cautions = [*np.geomspace(0.01, 10, 70), *np.geomspace(1 / 3, 3, 61)]
    if utility == "cvar(0.3)":  # its curves have sharp corners where the tail ends at an outcome
        tails = [as_prospect(c, chances).distribution.running_probability[1:-1] for c in table.T]
        corners = np.log(np.concatenate(tails)) / np.log(0.3)
        cautions += [*corners[(corners > 0.01) & (corners < 10)]]
    cautions = np.unique(cautions)
    curves = np.array([worth(k) for k in cautions])
    short = curves.max(axis=1, keepdims=True) - curves
    low, high = choice.stays_best
    assert short[(cautions > low) & (cautions < high), choice.best].max() < 1e-7
    for end, step in ((low, 0.999), (high, 1.001)):
        if 0 < end < math.inf:
            beyond = worth(end * step)
            assert max(beyond) > beyond[choice.best]
    inside = (cautions > 0.3333) & (cautions < 3.0001)
    for column, regret in enumerate(choice.regrets):

        def ahead(k, column=column):
            return worth(k)[column] - max(worth(k))

        peak = cautions[inside][short[inside, column].argmax()]
        around = max(peak / 1.04, 1 / 3), min(peak * 1.04, 3)
        found = minimize_scalar(ahead, bounds=around, options={"xatol": 1e-6})
        scanned = max(short[inside, column].max(), -found.fun)
        assert regret == pytest.approx(scanned, abs=1e-5 * np.ptp(table))


def test_curves_that_cross_twice_have_their_largest_regret_between_the_ends():
    # The first has the higher mean and the better worst case, and loses in between.
    table, chances = np.array([[-100, -104], [-100, 0], [160, 60]]), [0.02, 0.38, 0.6]
    choice = best_choice(table, "tolerance(400)", probabilities=chances, factor=100)
    rates = np.geomspace(0.01, 100, 200_001)[:, None, None] / 400
    curves = -np.log(np.array(chances) @ np.exp(-rates * table)) / rates[:, 0]
    lead = curves[:, 1] - curves[:, 0]
    assert lead[0] < 0 < lead.max()
    assert lead[-1] < 0.9 * lead.max()
    assert choice.regrets[0] == pytest.approx(lead.max(), rel=1e-6)


def test_no_question_is_asked_where_the_rivals_cross_again():
    table, chances = np.array([[-100, -150], [-100, 0], [160, 60]]), [0.02, 0.38, 0.6]
    near, far = (
        best_choice(table, "tolerance(200)", probabilities=chances, factor=f) for f in (3, 100)
    )
    assert near.question is not None
    assert far.question is None


def test_each_answer_to_the_question_leads_to_the_better_rival():
    decisions = [random_decision(seed)[:3] for seed in range(60)]
    choices = [best_choice(t, u, probabilities=p, factor=4) for t, u, p in decisions]
    asked = [(c, *decision) for c, decision in zip(choices, decisions, strict=True) if c.question]
    assert len(asked) > 20
    for each in asked:
        answer_at_each_caution(*each)


def answer_at_each_caution(choice, table, utility, chances):
    low, high = choice.stays_best
    words = re.findall(r"(pay|have|paying|getting|and)(?: a sure)? ([\d,.]*\d)", choice.question)
    signs = [-1 if w.startswith("pay") else 1 for w, _ in words]
    signs[2] = signs[1] if words[2][0] == "and" else signs[2]
    sure, *coin = (s * float(n.replace(",", "")) for s, (_, n) in zip(signs, words, strict=True))
    careful, bold = (int(n) - 1 for n in re.findall(r"Column (\d+)", choice.question))
    assert max(low, 1 / high) > 1 / 4
    switch = low if low > 1 / high else high
    for k in np.geomspace(1 / 4, 4, 15):
        if abs(math.log(k / switch)) > 0.02:
            given = at_caution(utility, float(k))
            options = {
                "measure": choice._comparison.alternatives.measure.name,
                "probabilities": chances,
            }
            worth = best_choice(table, given, **options).equivalents
            tossed = best_choice(np.column_stack((coin, coin)), given).equivalents[0]
            assert worth[careful if sure > tossed else bold] >= max(worth) - 1e-9


def test_cvar_gets_no_question():
    narrow = best_choice([[-90, -100], [-90, 0], *[[0, 0]] * 8], "cvar(0.15)")
    assert 1 < narrow.stays_best[1] < 2
    assert narrow.question is None


@pytest.mark.parametrize("caution", [0.3, 2, 7.5])
@pytest.mark.parametrize(
    ("utility", "slope"),
    [
        ("quadratic(60)", lambda t: np.maximum(1 - t / 60, 0)),
        ("exponential(0.02)", lambda t: np.exp(-0.02 * t)),
        (lambda t: np.log(t + 70), lambda t: 1 / (t + 70)),
        (lambda t: math.sqrt(t + 50), lambda t: (t + 50) ** -0.5),
    ],
)
def test_caution_raises_the_slope_to_a_power(utility, slope, caution):
    outcomes, amounts = [-40, 0, 10, 90], np.linspace(-40, 90, 400_001)
    levels = cumulative_trapezoid(slope(amounts) ** caution, amounts, initial=0)
    expected = np.interp(np.interp(outcomes, amounts, levels).mean(), levels, amounts)
    found = certainty_equivalent(outcomes, utility, caution=[0, caution])
    assert found == pytest.approx([15, expected], abs=1e-5)


def test_a_tables_caution_ignores_its_units():
    amounts, levels = np.array([0, 2.5e7, 5e7, 1e8]), np.array([0, 0.6, 0.9, 1])
    outcomes = [3e7, 6e7, 9e7]
    found = [
        certainty_equivalent(outcomes, np.column_stack((amounts, levels * size + 5)), caution=60)
        for size in (1, 1e8, 1e15)
    ]
    assert found == pytest.approx([3e7 + 2e7 * 2 / 3] * 3)


def test_equals_go_to_the_first_and_a_tie_is_a_switch():
    twins = best_choice([[1, 1, 0], [9, 9, 2]], "tolerance(5)")
    assert (twins.best, twins.safest, twins.stays_best, twins.share) == (0, 0, (0, math.inf), 1)
    sure = certainty_equivalent([0, 100], "tolerance(50)")
    level = best_choice([[0, sure], [100, sure]], "tolerance(50)")
    assert (level.best, level.stays_best) == (0, (0, 1))
    assert "are level" in Advice(level._comparison).sentences()["finding"]


def test_the_share_pairs_rows_only_where_the_columns_match():
    base = np.random.default_rng(0).normal(0, 100, 300).round()
    assert best_choice({"A": base + 1, "B": base}, "tolerance(200)").share == 1
    assert 0.4 < best_choice({"A": base + 1, "B": np.tile(base, 2)}, "tolerance(200)").share < 0.65
    for chances in ([0.5, 0.5], [30, 70]):
        assert best_choice([[1, 2], [5, 3]], "linear", probabilities=chances).share is None


@pytest.mark.parametrize("utility", ["tolerance(40)", "log(300)", "cvar(0.25)", TABLE])
def test_the_share_is_a_plain_bootstrap_and_ignores_the_order_of_rows(utility):
    random = np.random.default_rng(5)
    table = (random.normal(size=(40, 3)) * [20, 25, 30] + [10, 13, 15]).round()
    choice = best_choice(table, utility)
    drawn = (table[random.integers(40, size=40)] for _ in range(400))
    plain = np.mean([best_choice(rows, utility).best == choice.best for rows in drawn])
    assert choice.share == pytest.approx(plain, abs=0.1)
    assert best_choice(table[::-1], utility).share == choice.share


def test_counts_are_observations():
    table, counts = np.array([[-50, 0], [20, 5], [40, 10]]), [12, 30, 18]
    counted = best_choice(table, "tolerance(90)", probabilities=counts).share
    listed = best_choice(table.repeat(counts, axis=0), "tolerance(90)").share
    assert counted == pytest.approx(listed, abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_the_spans_of_tolerance_each_hold_their_best(seed):
    table, _, chances, _ = random_decision(seed)
    table[:, 0] += (table[:, 1] - table[:, 0]).mean() * (seed % 4 == 0)  # equal means
    spans = list(
        best_by_tolerance([as_prospect(c, chances) for c in table.T], "ABCD"[: table.shape[1]])
    )
    assert (spans[0][2], spans[-1][1]) == (math.inf, 0)
    for amount in np.geomspace(0.05, 1e6, 60).tolist():
        index = next(index for index, low, _ in spans if amount > low)
        worth = best_choice(table, f"tolerance({amount!r})", probabilities=chances).equivalents
        assert worth[index] == pytest.approx(max(worth), abs=1e-7)


@pytest.mark.parametrize(
    ("outcomes", "options", "message"),
    [
        ([1, 2, 3], {}, "two or more alternatives"),
        ([[1, 2], [3, np.nan]], {}, "row 2, column 2"),
        ([[1, 2], [3, 4]], {"factor": 0.5}, "factor must be at least 1"),
        ([[1, 2], [3, 4]], {"factor": 1e3}, "at most 100"),
        ([[1, 2], [3, 4]], {"measure": "rmoce"}, "expected, oce, moce"),
        ([[1, 2], [3, 4]], {"probabilities": [0.5, 0.2]}, "add up to 0.7"),
        ({"Safe": [1, 2], "Ruin": [-20, 90]}, {}, r"Ruin: log\(10\) is defined only above -10"),
    ],
)
def test_bad_input_is_named(outcomes, options, message):
    with pytest.raises(RmoceError, match=message):
        best_choice(outcomes, "log(10)", **options)


@pytest.mark.parametrize("caution", [-1, math.nan, "two", [], [[1, 2]]])
def test_a_bad_caution_is_named(caution):
    with pytest.raises(RmoceError, match="caution"):
        certainty_equivalent([1, 2], "linear", caution=caution)


@pytest.mark.parametrize("chances", [None, [0.02, 0.08, 0.4, 0.25, 0.25]])
@pytest.mark.parametrize("caution", [1e-7, 0.3, 0.5, 2, 7, 900])
def test_cvar_at_another_caution_is_the_best_of_its_corners(chances, caution):
    table = np.array([[-5000, 10], [-40, 10], [30, -20], [30, 45], [120, 60]])
    choice = best_choice(table, "cvar(0.16)", probabilities=chances)
    share = max(0.16**caution, 1e-150)
    expected = [
        max(x - np.average(np.maximum(x - own, 0), weights=chances) / share for x in own)
        for own in table.T
    ]
    assert choice._comparison.alternatives.at(caution) == pytest.approx(expected, rel=1e-12)
