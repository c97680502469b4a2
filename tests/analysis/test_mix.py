"""What `best_mix` promises: closed forms, its notes, and its messages."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from rmoce_xl import RmoceError, best_mix, certainty_equivalent, moce, oce
from rmoce_xl.solve.amounts import levels, newton

RETURNS = np.random.default_rng(3).normal([0.004, 0.01, 0.02], [0.01, 0.04, 0.09], (60, 3)).round(4)
MEANS = RETURNS.mean(axis=0)
LINE = [[-10, -10], [10, 10]]


def refusal(*given, **arguments):
    with pytest.raises(RmoceError) as caught:
        best_mix(*given, **arguments)
    return str(caught.value)


@pytest.mark.parametrize("loses", [0.4, 0.01, 1e-6])
def test_log_stakes_what_kelly_does_however_near_ruin_that_is(loses):
    mix = best_mix([[1, 0], [-1, 0]], "log(1)", probabilities=[1 - loses, loses])
    assert mix.weights[1] == pytest.approx(2 * loses, rel=1e-3)


def test_a_utility_that_is_finite_at_ruin_stops_just_short_and_says_so():
    mix = best_mix([[1, 0], [-2, 0]], "power(0.1, 1)", probabilities=[0.999, 0.001])
    assert 0.5 - 1e-8 < mix.weights[0] < 0.5
    assert "edge of ruin" in mix.notes[0]


def test_a_mix_can_be_safe_where_every_column_is_ruinous():
    assert best_mix([[-3, 4], [4, -3]], "log(1)").weights == pytest.approx([0.5, 0.5])
    assert "as low as -1.5" in refusal([[-3, 0], [0, -3]], "log(1)")


def test_a_table_is_never_extrapolated():
    mix = best_mix([[4, 1], [-2, 0]], [[-3, -3], [2, 2]])
    assert mix.weights == pytest.approx([1 / 3, 2 / 3])
    assert "table's range limits the mix" in mix.notes[0]
    assert "Extend it" in refusal([[14, 11], [-2, 0]], LINE)


def test_a_column_that_ends_where_the_table_does_is_held_whole():
    mix = best_mix([[10, 1], [-2, 0]], LINE)
    assert (mix.weights.tolist(), mix.notes) == ([1, 0], ())


def test_among_mixes_that_all_satiate_the_safest_wins():
    mix = best_mix([[5, 2], [1, 4]], "quadratic(0.5)")
    assert mix.weights == pytest.approx([1 / 3, 2 / 3])
    assert mix.equivalent == pytest.approx(3)


def test_the_value_is_that_of_the_measures_own_function():
    for measure, function in (("oce", oce), ("moce", moce)):
        mix = best_mix(RETURNS, "log(0.4)", measure=measure)
        own = function(RETURNS @ mix.weights, "log(0.4)")
        assert (mix.value, mix.equivalent) == pytest.approx((own.value, own.equivalent))
    mix = best_mix(RETURNS, "log(0.4)")
    assert mix.value == pytest.approx(certainty_equivalent(RETURNS @ mix.weights, "log(0.4)"))
    assert best_mix(RETURNS, "cvar(0.1)").measure == "oce"


def test_cautions_trace_the_frontier():
    bold, own, careful = best_mix(RETURNS, "tolerance(0.2)", caution=[0, 1, 4])
    assert bold.equivalent == pytest.approx(MEANS.max())
    assert bold.equivalent > own.equivalent > careful.equivalent
    assert careful.weights == pytest.approx(best_mix(RETURNS, "tolerance(0.05)").weights, abs=1e-6)


def test_a_tail_thinner_than_any_scenario_maximises_the_worst():
    chances = np.arange(1, 61)
    mix = best_mix(RETURNS, "cvar(0.01)", probabilities=chances, caution=10)
    assert mix.equivalent == pytest.approx(best_mix(RETURNS, "cvar(0.01)").equivalent)
    assert mix.equivalent == pytest.approx((RETURNS @ mix.weights).min())


def test_a_large_common_amount_changes_no_weight():
    near_zero, far = (best_mix(RETURNS * 1000 + base, "tolerance(200)") for base in (0, 1e9))
    assert far.weights == pytest.approx(near_zero.weights, abs=1e-5)


def test_rmoce_runs_from_moce_to_the_highest_mean_and_says_why():
    trusting, doubting = (
        best_mix(RETURNS, "tolerance(0.05)", measure="rmoce", radius=radius) for radius in (0, 5)
    )
    assert trusting.value == pytest.approx(
        best_mix(RETURNS, "tolerance(0.05)", measure="moce").value
    )
    assert doubting.weights.tolist() == (MEANS.max() == MEANS).tolist()
    assert "bolder" in doubting.notes[0]


def test_short_positions_widen_the_default_domain():
    mix = best_mix(
        [[1, 2], [0, -1]], "tolerance(5)", least=-1, most=2, measure="rmoce", radius=0.01
    )
    assert mix.domain == pytest.approx((-2 - 3 / 2, 3 + 2 / 2))


def test_a_gap_that_stays_open_is_an_error(monkeypatch):
    monkeypatch.setattr(newton, "maximize", lambda *_, **__: None)
    by_planes = best_mix(RETURNS, "tolerance(0.2)")
    monkeypatch.setattr(levels, "close", lambda *_: None)
    assert "no mix to trust" in refusal(RETURNS, "tolerance(0.2)")
    monkeypatch.undo()
    assert by_planes.value == pytest.approx(best_mix(RETURNS, "tolerance(0.2)").value, abs=5e-8)


def test_a_row_with_a_blank_is_left_out_whole():
    frame = pd.DataFrame(RETURNS, columns=["Bonds", "Shares", "Oil"])
    frame.loc[:4, "Oil"] = frame.loc[4:5, "Bonds"] = np.nan
    for given in (frame, frame.astype("Float64")):
        mix = best_mix(given, "tolerance(0.2)")
        assert mix.weights == pytest.approx(best_mix(RETURNS[6:], "tolerance(0.2)").weights)
        assert re.match(r'6 of 60 rows .* 5, are in "Oil"', mix.notes[0])


def test_a_blank_takes_its_probability_with_it():
    mix = best_mix([[1, None], [2, 0], [6, 0]], "linear", probabilities=[0.2, 0.6, 0.2])
    assert mix.value == pytest.approx(3)
    assert "20% of the probability" in mix.notes[0]


def test_weights_that_are_not_unique_earn_a_note():
    assert (
        "same in column 2 and column 4" in best_mix(RETURNS[:, [0, 1, 2, 1]], "log(0.2)").notes[0]
    )
    assert "more columns (3) than scenarios (2)" in best_mix(RETURNS[:2], "log(1)").notes[0]


def test_only_what_binds_is_named():
    rows = [[1, 0, 0, ">=", 0.1], [0, 1, 0, "<=", 0.9]]
    mix = best_mix([[1, 2, 3]], "linear", most=0.5, constraints=rows)
    assert mix.binding == ("constraint 1", "most for column 3")


@pytest.mark.parametrize("unit", [1, 1e-7, 1e10])
def test_a_target_that_is_too_high_gets_the_highest_which_then_works(unit):
    table, cap = np.array([[1, 2, 4]]) / 3 * unit, [0, 1, 1, "<=", 0.7]

    def arguments(target):
        return {"most": 0.5, "constraints": [cap, [*table[0], ">=", target]]}

    message = refusal(table, "cvar(0.5)", **arguments(2 * unit))
    highest = float(re.search(r"highest that constraint 2 can reach is (\S+)\.", message)[1])
    assert highest == pytest.approx((0.3 + 0.4 + 2) / 3 * unit, rel=1e-7)
    assert best_mix(table, "cvar(0.5)", **arguments(highest)).value == pytest.approx(highest)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"most": 0.3}, "most adds up to 0.9 over 3 columns. It must be 0.33333334 or more."),
        ({"least": [0.6, 0, 0.5]}, "least adds up to 1.1 over column 1 and column 3."),
        ({"least": [0, 0.5, 0], "most": 0.4}, "least, 0.5, is above most, 0.4, for column 2."),
        (
            {"constraints": [[1, 0, 0, ">=", 0.6], [0, 1, 0, "<=", 0.9], [1, 0, 0, "<=", 0.5]]},
            ": constraint 1 (>= 0.6); constraint 3 (<= 0.5). ",
        ),
        (
            {"most": [1, 0.2, 0.9], "constraints": [[1, 0, 1, "<=", 0.7]]},
            ": constraint 1 (<= 0.7); most (0.2) for column 2. Under all the rest, the lowest "
            "that constraint 1 can reach is 0.8.",
        ),
        ({"constraints": [[1, 1, 1, "=", 0.9]]}, "add up to 1: constraint 1 (= 0.9). "),
    ],
)
def test_a_conflict_is_narrowed_to_its_causes(arguments, words):
    assert words in refusal(RETURNS, "log(1)", **arguments)


@pytest.mark.parametrize("target", [7, 1e6, 1e300])
def test_a_pair_is_named_before_a_larger_conflict_that_misses_by_more(target):
    rows = [[1, 2, 3, 4, ">=", target], [1, 0, 0, 0, ">=", 0.2], [1, 0, 0, 0, "<=", 0.19]]
    rows.append([0, 1, 0, 0, "<=", 1e300])
    message = refusal([[1, 2, 3, 4]], "linear", constraints=rows)
    assert "add up to 1: constraint 2 (>= 0.2); constraint 3 (<= 0.19). " in message


def test_two_targets_that_are_each_too_high_get_their_highest_under_the_bounds():
    rows = [[1, 2, 4, 4, ">=", 5], [1, 4, 2, 2, ">=", 6]]
    message = refusal([[1, 2, 3, 4]], "linear", most=0.4, constraints=rows)
    assert "constraint 1 (>= 5); constraint 2 (>= 6); least (0) for column 1. " in message
    assert "Under the bounds, the highest that constraint 1 can reach is 3.6." in message


def can_all_hold(limits):
    rows, ends = zip(*limits, strict=True)
    budget = np.ones((1, len(rows[0])))
    return linprog(0 * budget[0], rows, ends, budget, [1], bounds=(None, None)).success


@pytest.mark.parametrize("seed", range(25))
def test_no_set_smaller_than_the_named_one_conflicts(seed):
    random, size = np.random.default_rng(seed), 4
    most, limits, rows = random.choice([0.4, 0.5, 1], size), {}, []
    for number, unit in enumerate(np.eye(size), 1):
        limits |= {f"least {number}": (-unit, 0), f"most {number}": (unit, most[number - 1])}
    while len(rows) < 6 or can_all_hold(limits.values()):  # enough for several conflicts
        group, share = (
            random.permutation([1, 0, *random.integers(0, 2, 2)]),
            random.integers(1, 10) / 10,
        )
        way = random.choice([1, -1])
        rows.append([*group.tolist(), "<=" if way > 0 else ">=", share])
        limits[f"constraint {len(rows)}"] = (way * group, way * share)
    message = refusal([[1, 2, 3, 4]], "linear", most=most, constraints=rows)
    named = []
    for part in message.split("add up to 1: ")[1].split(". Under")[0].split("; "):
        numbers = re.findall(r"(?:constraint|column) (\d+)", part)
        named += [limits[f"{part.split()[0]} {number}"] for number in numbers]
    assert not can_all_hold(named)
    fewer = itertools.combinations(limits.values(), len(named) - 1)
    assert all(can_all_hold(some) for some in fewer if some)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"most": [1, 1]}, "one for each of the 3 columns"),
        ({"least": -np.inf, "most": np.inf}, "must lie within"),
        ({"constraints": [[1, 1, "<=", 1]]}, "needs 5"),
        ({"constraints": [[1, 1, 0, "<", 1]]}, "sign must be"),
        ({"measure": "rmoce"}, "needs a radius"),
        ({"radius": 0.1}, 'only for the measure "rmoce"'),
        ({"caution": -1}, "at least 0"),
        ({"probabilities": [0.5, 0.5]}, "one row or column of 60"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    assert words in refusal(RETURNS, "log(1)", **arguments)


def test_bad_outcomes_are_named():
    assert "limit for a mix is 2,000" in refusal(np.zeros((2, 2001)), "linear")
    assert "row 2, column 1 is inf" in refusal([[1, 2], [np.inf, 0]], "linear")
    assert "No complete scenario" in refusal([[1, np.nan], [np.nan, 0]], "linear")
    assert "must be a table" in refusal([1, 2, 3], "linear")
