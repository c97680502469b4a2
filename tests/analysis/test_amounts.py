"""Hedges, projects and the mix's trading rules: known answers, notes and refusals."""

import itertools
import logging
import pickle

import numpy as np
import pandas as pd
import pytest

from rmoce_xl import RmoceError, best_mix, certainty_equivalent, moce
from rmoce_xl.analysis.amounts.hedge import best_hedge
from rmoce_xl.analysis.amounts.mix import Mixer
from rmoce_xl.analysis.amounts.projects import Planner, best_projects
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.restrictions import Constraint, as_restrictions, project_restrictions
from rmoce_xl.model.scenarios import as_scenarios
from rmoce_xl.solve.amounts.binding import binding_cell
from rmoce_xl.solve.amounts.effort import Effort, TimeLimitError
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.lp.highs import Highs

RANDOM = np.random.default_rng(3)
BILL = RANDOM.normal(-100, 10, 40).round(1)
FUTURE = (BILL.mean() - BILL + RANDOM.normal(0, 3, 40)).round(1)
NOISE = RANDOM.normal(0, 5, 40).round(1)
PAYS = (RANDOM.normal(4, 9, (40, 6)) + RANDOM.normal(0, 4, (40, 1))).round(1)
COSTS = [5, 7, 4, 3, 9, 20]
RETURNS = RANDOM.normal(0.01, 0.05, (40, 6)).round(3)


def refusal(solve, *inputs, **arguments):
    with pytest.raises(RmoceError) as caught:
        solve(*inputs, **arguments)
    return caught.value


def mixer(**limits):
    return Mixer(as_scenarios(RETURNS), as_restrictions(6, **limits), as_utility("cvar(0.2)"))


def test_a_fair_hedge_under_a_quadratic_utility_is_the_regression_slope():
    instruments = np.column_stack((FUTURE + 3, NOISE))
    slopes = np.linalg.lstsq(instruments - instruments.mean(axis=0), -BILL)[0]
    hedge = best_hedge(BILL, instruments, "quadratic(500)", fair=True)
    assert hedge.amounts == pytest.approx(slopes, abs=1e-6)
    assert hedge.unhedged == pytest.approx(certainty_equivalent(BILL, "quadratic(500)"))


@pytest.mark.parametrize("tolerance", [1e-3, 1, 1e9])
def test_a_bet_grows_with_the_risk_tolerance(tolerance):
    hedge = best_hedge([0, 0], [2, -1], f"tolerance({tolerance})")
    assert hedge.amounts == pytest.approx([tolerance * np.log(2) / 3], rel=1e-5)
    assert [note.code for note in hedge.notes] == []


def test_a_hedge_can_save_an_exposure_from_ruin():
    hedge = best_hedge([-15, 15], [1, -1], "log(10)")
    assert (hedge.amounts, hedge.unhedged) == (pytest.approx([15]), None)
    assert "Every allowed hedge risks ruin" in str(
        refusal(best_hedge, [-15, 15], [1, -1], "log(10)", most=4)
    )


def test_the_risk_neutral_take_no_fair_hedge():
    assert best_hedge(BILL, FUTURE + 1, "linear", fair=True).amounts.tolist() == [0]


@pytest.mark.parametrize(
    ("second", "utility", "words"),
    [
        (NOISE + 6, "cvar(0.5)", 'buying "B" gains without limit'),
        (-np.abs(NOISE), "tolerance(10)", 'selling "B" never loses'),
        (FUTURE + 1, "log(500)", 'of "B" together never loses'),
    ],
)
def test_an_endless_gain_is_named(second, utility, words):
    instruments = pd.DataFrame({"A": FUTURE, "B": second})
    error = refusal(best_hedge, BILL, instruments, utility)
    assert (error.code, words in str(error)) == ("unbounded", True)
    bounded = best_hedge(BILL, instruments, utility, least=-3, most=3)
    assert np.abs(bounded.amounts).max() == 3
    assert bounded.binding[-1].code in ("least", "most")


def test_a_free_option_is_no_endless_gain_if_the_tail_is_all_that_counts():
    hedge = best_hedge([-10, -4, 0], [1, 0, 0], "cvar(0.3)")
    assert hedge.equivalent == pytest.approx(-4)
    assert 6 - 1e-9 <= hedge.amounts[0] <= 12


def test_instruments_that_add_up_to_another_do_not_offset_each_other():
    single = best_hedge(BILL, FUTURE, "cvar(0.2)")
    hedge = best_hedge(BILL, np.column_stack((FUTURE, FUTURE, 0 * FUTURE)), "cvar(0.2)")
    assert hedge.amounts == pytest.approx([single.amounts[0] / 2] * 2 + [0])


def test_a_blank_in_the_exposure_leaves_its_row_out():
    hedge = best_hedge([None, *BILL[1:]], FUTURE, "cvar(0.2)")
    assert hedge.amounts == pytest.approx(best_hedge(BILL[1:], FUTURE[1:], "cvar(0.2)").amounts)
    assert '"exposure"' in hedge.notes[0]


def test_forcing_each_project_agrees_with_trying_every_set():
    limits = project_restrictions(6, constraints=[[*COSTS, "<=", 14]])
    planner = Planner(as_scenarios(PAYS), limits, as_utility("tolerance(30)"))
    sets = [s for s in itertools.product((0, 1), repeat=6) if np.dot(s, COSTS) <= 14]
    worths = {s: certainty_equivalent(PAYS @ s, "tolerance(30)") for s in sets}
    best = planner.best()
    forced = planner.forced(best)
    assert [each.into for each in forced] == (best.amounts == 0).tolist()
    assert forced[5].cost is None  # it costs more than the budget
    for each in forced[:5]:
        other = max(worth for s, worth in worths.items() if s[each.column] == each.into)
        assert (each.cost, each.gap) == (pytest.approx(best.equivalent - other), 0)


def test_a_budget_with_some_left_over_binds_if_it_keeps_a_project_out():
    def binding(budget):
        best = best_projects([[5, 4, -1]], "linear", constraints=[[6, 6, 6, "<=", budget]])
        return [note.figures["number"] for note in best.binding]

    assert (binding(10), binding(13)) == ([0], [])


def test_a_budget_is_kept_to_the_last_dollar():
    budget = [5e8, 5e8 + 100, 1, "<=", 1e9]
    for method in ("auto", "cbc", "highs"):
        best = best_projects([[5, 4, 1]], "linear", constraints=[budget], method=method)
        assert best.amounts.tolist() == [1, 0, 1]


@pytest.mark.parametrize("utility", ["cvar(0.3)", "two_slope(0.1, 3)"])
def test_great_caution_goes_by_the_worst_row(utility):
    sets = np.array(list(itertools.product((0, 1), repeat=6)))
    best = best_projects(PAYS[:8], utility, held=NOISE[:8], measure="oce", caution=40)
    assert best.equivalent == pytest.approx((NOISE[:8] + sets @ PAYS[:8].T).min(axis=1).max())


@pytest.mark.parametrize("utility", ["two_slope(0.5, 2)", [[-3, -9], [0, 0], [0.5, 0.4], [4, 1.5]]])
def test_slopes_of_very_different_sizes_give_the_best_or_an_error(utility):
    pays = np.array([[1.1, 0.7, 0.6, 0.3], [1.3, -0.1, 0, -0.6], [0.2, 0.3, 0.4, 0]])
    given = {"held": [-0.7, 0, -0.2], "constraints": [[6, 6, 1, 8, "<=", 12]], "measure": "moce"}
    sets = [s for s in itertools.product((0, 1), repeat=4) if np.dot(s, [6, 6, 1, 8]) <= 12]
    steep = as_utility(utility).at_caution(10)
    best = max(moce(given["held"] + pays @ s, steep).equivalent for s in sets)
    assert best_projects(pays, utility, **given, caution=10).equivalent == pytest.approx(best)
    assert "lower caution" in str(refusal(best_projects, pays, utility, **given, caution=100))


def test_units_need_no_most_if_a_budget_limits_them():
    best = best_projects([[7, 10]], "linear", most=np.inf, constraints=[[3, 4, "<=", 5003]])
    assert best.amounts.tolist() == [1, 1250]
    assert refusal(best_projects, [[7, 10]], "linear", most=np.inf).code == "unbounded"


@pytest.mark.parametrize(
    ("solve", "arguments", "limits", "reach"),
    [
        (
            best_projects,
            {"constraints": [[2, 2, 0, 0, 0, 0, "=", 3], [*COSTS, "<=", 30]]},
            ["constraint 1 (= 3)", "whole numbers for column 1 and column 2"],
            None,
        ),
        (
            best_projects,
            {
                "constraints": [
                    [*COSTS, "<=", 14],
                    [1, -1, 0, 0, 0, 0, "<=", 0],
                    [*[0] * 5, 1, ">=", 1],
                ]
            },
            ["constraint 1 (<= 14)", "constraint 3 (>= 1)"],
            20,
        ),
        (best_mix, {"holdings": 3, "most": 0.3}, ["holdings (at most 3)", "most (0.3)"], 4),
        (best_mix, {"smallest": 0.4, "most": 0.45}, ["smallest (0.4)", "most (0.45)"], None),
        (
            best_mix,
            {"current": [1, 0, 0, 0, 0, 0], "most": 0.2, "turnover": 0.5},
            ["turnover (at most 0.5)", "most (0.2) for column 1"],
            1.6,
        ),
    ],
)
def test_a_conflict_names_its_causes_and_no_others(solve, arguments, limits, reach):
    error = refusal(solve, PAYS, "linear", **arguments)
    named = error.figures["limits"]
    assert [text[: len(start)] for text, start in zip(named, limits, strict=True)] == limits
    assert [each.figure for each in error.figures["reaches"][:1]] == [reach] * (reach is not None)


def test_a_mean_out_of_reach_leads_with_the_highest():
    error = refusal(best_mix, RETURNS, "linear", constraints=[[*RETURNS.mean(axis=0), ">=", 0.08]])
    (reach,) = error.figures["reaches"]
    assert reach.figure == pytest.approx(RETURNS.mean(axis=0).max())
    assert str(error).startswith(f"No mix is allowed. {reach}")


@pytest.mark.parametrize("wild", [1e9, 1e12])
@pytest.mark.parametrize("utility", ["cvar(0.2)", "tolerance(0.05)", "log(1)"])
def test_a_wild_column_cannot_make_a_mix_worse(wild, utility):
    without = best_mix(RETURNS[:, :5], utility)
    mix = best_mix(RETURNS * [1, 1, 1, 1, 1, wild], utility)
    assert mix.equivalent >= without.equivalent - 1e-8
    assert mix.proved == (mix.gap < 1e-7) == ("wide_gap" not in [note.code for note in mix.notes])


def test_a_ceiling_that_has_lost_its_digits_proves_nothing():
    mix = best_mix([[1e30, 1, 1.2], [-5e29, 2, 1.9]], "tolerance(1)")
    assert mix.equivalent >= certainty_equivalent([1.2, 1.9], "tolerance(1)")


def test_the_gap_is_judged_against_what_the_mix_pays():
    rare = [[-1e9, 10, 12], [1000, 20, 19], [1000, 30, 25]]
    mix = best_mix(rare, "tolerance(10)", probabilities=[0.001, 0.5, 0.499])
    assert (mix.weights.tolist(), round(mix.equivalent, 2)) == ([0, 1, 0], 23.76)
    # A sliver of the wild column evens out the two rows.
    mix = best_mix([[1e9, 1, 1.2], [-5e8, 2, 1.9]], "cvar(0.5)")
    assert (mix.equivalent, mix.proved) == (pytest.approx(5 / 3), True)


def test_a_cost_is_taken_from_the_worth_and_can_stop_a_trade():
    def trade(cost):
        mix = best_mix([[0.01, 0.02]], "linear", current=[1, 0], cost=cost)
        return mix.weights.tolist(), pytest.approx(mix.value)

    assert trade(0.004) == ([0, 1], 0.012)
    assert trade(0.006) == ([1, 0], 0.01)
    assert trade([0.001, 0.007]) == ([0, 1], 0.012)


@pytest.mark.parametrize(
    ("solve", "arguments", "words"),
    [
        (best_mix, {"cost": 0.01}, "cost needs current"),
        (best_mix, {"turnover": 0.1}, "turnover needs current"),
        (best_mix, {"current": [40, 30, 30, 0, 0, 0]}, "current must add up to 1, not 100"),
        (best_mix, {"holdings": 2.5}, "holdings must be a whole number"),
        (best_mix, {"smallest": -0.1}, "smallest must be at least 0"),
        (best_mix, {"holdings": 2, "measure": "rmoce", "radius": 0.1}, "do not work with the m"),
        (best_projects, {"whole": "no"}, "whole must be TRUE or FALSE"),
        (best_projects, {"whole": [True, False]}, "one for each of the 6 columns"),
        (best_projects, {"held": [1, 2, 3]}, "held must have one number for each of the 40 rows"),
        (best_projects, {"measure": "rmoce"}, "measure must be"),
        (best_projects, {"time_limit": 0}, "time_limit must be above 0"),
    ],
)
def test_bad_arguments_are_named(solve, arguments, words):
    assert words in str(refusal(solve, PAYS, "tolerance(30)", **arguments))


def test_results_keep_their_names_and_can_be_pickled():
    frame, own = pd.DataFrame(PAYS, columns=list("ABCDEF")), lambda t: -np.exp(-t / 30)
    for result in (
        best_mix(frame, own, most=0.3, measure="moce"),
        best_projects(frame, own, constraints=[[*COSTS, "<=", 14]]),
        best_hedge(BILL, frame, own, least=0, most=0.1),
    ):
        copy = pickle.loads(pickle.dumps(result))
        assert (repr(copy), copy.value, copy.names) == (repr(result), result.value, tuple("ABCDEF"))
        assert copy.binding[0].figures == result.binding[0].figures


def test_a_name_stays_whole_where_a_saved_workbook_cuts_the_text():
    group = Constraint(np.array([1.0, 1, 0]), "<=", 0.5, "Almost for sale")
    binding = best_mix([[3, 2, 1]], "linear", most=0.9, constraints=[group]).binding
    assert binding == ("Almost for sale", "least for column 2")
    cell = binding_cell(binding)
    cut = min(f"{cell}{words}".find(words) for words in ("most for ", "least for "))
    assert cell[:cut].split() == ["Almost", "for", "sale;"]


def test_the_plain_rivals_keep_to_the_limits():
    equal = np.full(6, 1 / 6)
    floor = mixer(constraints=[[1, 0, 0, 0, 0, 0, ">=", 0.5]])
    assert floor.nearest(equal) == pytest.approx([0.5, *[0.1] * 5])
    assert sorted(mixer(holdings=4).nearest(equal)) == pytest.approx([0, 0, *[0.25] * 4])
    slow = mixer(current=np.eye(6)[0], turnover=0.5)
    assert slow.nearest(equal) == pytest.approx([0.75, *[0.05] * 5])
    inverse = np.linalg.solve(np.cov(RETURNS.T), np.ones(6))
    assert mixer(least=-1).least_variance() == pytest.approx(inverse / inverse.sum(), abs=1e-5)
    assert mixer().by_mean().argmax() == RETURNS.mean(axis=0).argmax()
    assert (mixer(most=1 / 6).only_choice, mixer(holdings=1).only_choice) == (True, False)


def hard_projects():
    """Many sets are nearly as good, so no search ends soon."""
    random = np.random.default_rng(0)
    costs = random.integers(50, 100, (8, 120))
    pays = costs.mean(axis=0) + random.normal(0, 30, (200, 120))
    return pays, [[*row, "<=", row.sum() // 2] for row in costs]


@pytest.mark.parametrize("method", ["auto", "cbc", "highs"])
def test_a_search_that_is_stopped_is_an_error_with_the_best_so_far(method):
    (pays, budgets), heard = hard_projects(), []
    limits, effort = (
        project_restrictions(120, constraints=budgets),
        Effort(method, 0.5, heard.append),
    )
    planner = Planner(as_scenarios(pays), limits, as_utility("tolerance(100)"), effort=effort)
    with pytest.raises(TimeLimitError, match=r"stopped after 0\.5 s") as caught:
        planner.best()
    best = pickle.loads(pickle.dumps(caught.value)).best
    shares = best_projects(pays, "tolerance(100)", constraints=budgets, whole=False)
    assert limits.allows(best.amounts)
    assert not best.proved
    assert 0 < best.gap <= shares.equivalent - best.equivalent + 1e-3
    assert (heard[-1].equivalent, heard[-1].gap) == pytest.approx((best.equivalent, best.gap))


def test_cbc_stands_in_where_highs_fails(monkeypatch, caplog):
    def fail(*_):
        raise SolverError("HiGHS ended with the status Unknown.")

    monkeypatch.setattr(Highs, "branch_and_bound", fail)
    with caplog.at_level(logging.DEBUG, "rmoce_xl"):
        best = best_projects([[8, 11, 6, 4]], "linear", constraints=[[5, 7, 4, 3, "<=", 14]])
    assert (best.equivalent, best.method, best.notes[0].code) == (21, "CBC", "other_solver")
    assert "rmoce_xl.solve.amounts.whole" in {record.name for record in caplog.records}
