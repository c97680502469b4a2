"""The price of information and the safe ranges of chances, against listing every policy."""

import itertools
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from rmoce_xl import CellError, NoAnswerError, RmoceError, information_value, switch_probability
from rmoce_xl.analysis.choice.information import as_columns_of, ranges_of
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.payoffs import as_payoffs
from tests.plain_measures import TABLE, moved, worth
from tests.sheet.test_cells import answer, cells

SEEDS = range(int(os.environ.get("RMOCE_SEEDS", "42")))
LINES = (Path(__file__).parents[1] / "data" / "trees.jsonl").read_text("utf-8").splitlines()
CASES = [case for case in map(json.loads, LINES) if case["function"] != "decision_tree"]
UTILITIES = (
    *("tolerance(80)", "log(400)", "power(5, 450)", "cvar(0.3)", "two_slope(0.6, 1.8)"),
    *("quadratic(700)", TABLE),
)
WELL, STRIKES = [[-70.0, 0.0], [50.0, 0.0], [200.0, 0.0]], [0.5, 0.3, 0.2]
SEISMIC = [[0.6, 0.3, 0.1], [0.3, 0.4, 0.3], [0.1, 0.4, 0.5]]


def decision(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(2, 6)
    table = random.integers(-15, 25, (rows, random.integers(2, 4))) * 10.0
    chances = (random.multinomial(20 - rows, np.ones(rows) / rows) + 1) / 20
    if seed % 5 == 0 and rows > 2:
        chances[:2] = chances[:2].sum(), 0
    utility, measure = UTILITIES[seed % 7], ("expected", "oce", "moce")[seed % 3]
    return random, table, chances, utility, "oce" if "cvar" in utility else measure


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_the_reference_cases(case):
    inputs, arguments, expect = case["inputs"], case["arguments"], case["expect"]
    if case["function"] == "switch_probability":
        found = switch_probability(*inputs, **arguments)
        assert found == pytest.approx(np.array(expect["ranges"]), abs=1e-5)
    else:
        price = information_value(*inputs, **arguments).price
        assert price == pytest.approx(expect["price"], abs=1e-6 * np.ptp(inputs[0]))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_price_of_a_test_is_that_of_the_best_of_all_policies(seed):
    random, table, chances, utility, measure = decision(seed)
    likelihoods = random.multinomial(10, random.dirichlet([0.7] * 3, len(table))) / 10
    joint = (chances[:, None] * likelihoods).ravel()
    blind = max(worth(column, chances, utility, measure) for column in table.T)

    def price(policy):
        def gain(paid):
            income = table[:, list(policy)].ravel() - paid
            return max(worth(income, joint, utility, measure) - blind, -1e3)

        return brentq(gain, 0, 401, xtol=1e-9) if gain(0) > 0 else 0

    options = {"probabilities": chances, "measure": measure}
    found = information_value(table, utility, likelihoods=likelihoods, **options)
    best = max(map(price, itertools.product(range(table.shape[1]), repeat=3)))
    assert found.price == pytest.approx(best, abs=1e-5)
    taken = {response.result: response.best for response in found.policy}
    assert price([taken.get(f"result {n}", 0) for n in (1, 2, 3)]) == pytest.approx(best, abs=1e-5)
    assert found.price <= information_value(table, utility, **options).price + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_each_range_ends_at_the_nearest_switch(seed):
    _, table, chances, utility, measure = decision(seed)

    def shortfall(state, chance):
        given = moved(chances, state, chance)
        worths = [worth(column, given, utility, measure) for column in table.T]
        return max(worths) - worths[best]

    own = np.array([worth(column, chances, utility, measure) for column in table.T])
    best = int(np.lexsort((-chances @ table, -own.round(7)))[0])
    ranges = switch_probability(table, utility, chances, measure=measure)
    for state, (low, high) in enumerate(ranges):
        assert low <= chances[state] <= high
        assert max(shortfall(state, p) for p in np.linspace(low, high, 14)[1:-1]) < 1e-6
        assert low == 0 or shortfall(state, max(low - 1e-4, 0)) > 0
        assert high == 1 or shortfall(state, min(high + 1e-4, 1)) > 0


@pytest.mark.parametrize(("utility", "measure"), [("log(500)", "expected"), ("cvar(0.4)", "oce")])
def test_an_alternatives_own_probabilities_move_it_alone(utility, measure):
    table = np.array([[-100, 20], [80, 60], [300, np.nan]])
    chances = np.array([[0.1, 0.5], [0.6, 0.5], [0.3, np.nan]])
    payoffs = as_payoffs(table, chances, paired=False)
    ranges = ranges_of(as_columns_of(payoffs, "AB", as_utility(utility), measure))
    other = worth(table[:2, 1], chances[:2, 1], utility, measure)
    assert [each.state for each in ranges[::3]] == ["-100 from A", "20 from B"]
    at_switch = moved(chances[:, 0], 0, ranges[0].high)
    assert worth(table[:, 0], at_switch, utility, measure) == pytest.approx(other)


def test_a_ruinous_alternative_hides_nothing_among_the_others():
    table = np.column_stack((WELL, [-1e7, 0, 0]))
    for ask in (
        lambda t: switch_probability(t, "tolerance(400)", STRIKES)[2],
        lambda t: (
            information_value(t, "tolerance(400)", probabilities=STRIKES, likelihoods=SEISMIC).price
        ),
    ):
        assert ask(table) == pytest.approx(ask(WELL))


def test_a_known_number_is_priced_on_rows_that_did_not_choose():
    random = np.random.default_rng(0)
    x, y, noise = random.normal([1, 0, 0], [1, 2, 1], (20_000, 3)).T
    table = np.column_stack((x, y))
    found = information_value(table, "linear", known=pd.DataFrame({"x": x, "y": y, "z": noise}))
    assert found.price == pytest.approx([0.0833, 0.3956, 0], abs=0.02)
    assert "estimate" in found.notes[0]
    assert information_value(table, "linear").price == pytest.approx(0.4798, abs=0.02)
    # With level alternatives, choosing and valuing on the same rows would give about 0.08.
    level = random.normal(size=(500, 2, 30))
    prices = [
        information_value(t, "linear", known=noise[:500]).price for t in level.transpose(2, 0, 1)
    ]
    assert np.mean(prices) < 0.02


def test_labels_and_few_numbers_give_the_exact_price():
    for known in (["poor", "Poor ", "good"], [1, 1, 2]):
        found = information_value(WELL, "linear", probabilities=STRIKES, known=known)
        assert (found.price, found.notes) == (pytest.approx(20), ())
        assert [(r.chance, r.best) for r in found.policy] == [(0.8, 1), (0.2, 0)]
        assert found.policy[0].states == pytest.approx((0.625, 0.375, 0))
    assert pickle.loads(pickle.dumps(found)).policy == found.policy


@pytest.mark.parametrize(("far", "chance"), [((-10_000, 4), 0), ((-1000, -1000), 0.2)])
def test_a_far_loss_that_cannot_decide_hides_no_switch(far, chance):
    rest = (1 - chance) / 2
    ranges = switch_probability([far, (1, 4), (9, 4)], "tolerance(10)", [chance, rest, rest])
    loss, gain = np.exp(-0.1) - np.exp(-0.4), np.exp(-0.4) - np.exp(-0.9)
    odds = rest / (rest + chance) * loss / gain
    assert ranges[2] == pytest.approx([odds / (1 + odds), 1])


def test_any_chance_of_ruin_is_a_switch():
    assert switch_probability(WELL, "log(60)", [0, 0.5, 0.5]).tolist() == [[0, 0], [0, 1], [0, 1]]
    assert switch_probability(WELL, "log(60)", [0, 1, 0]).tolist() == [[0, 0], [1, 1], [0, 1]]


def test_a_switch_too_near_to_0_for_a_number_still_has_its_rival():
    payoffs = as_payoffs(np.array(WELL), np.array(STRIKES))
    columns = as_columns_of(payoffs, "AB", as_utility("tolerance(0.01)"), None)
    assert [each.below for each in ranges_of(columns)] == [0, None, None]


def test_a_price_that_would_leave_the_table_is_refused():
    table = [(0, 0), (50, 60), (100, 100)]
    with pytest.raises(NoAnswerError, match="Extend the table"):
        information_value([[0, 0], [100, 10], [10, 100]], table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"likelihoods": SEISMIC[:2]}, "a row for each of the 3 states"),
        ({"likelihoods": np.transpose(SEISMIC)}, "row 2 adds up to 1.1"),
        ({"likelihoods": [[1.2, -0.2]] * 3}, "row 1 has a negative"),
        ({"known": ["a", None, "b"]}, "known: row 2 is blank"),
        ({"known": [1, 2]}, "each of the 3 rows"),
        ({"known": [1, 2, 3], "likelihoods": SEISMIC}, "not both"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(RmoceError, match=message):
        information_value(WELL, "linear", probabilities=STRIKES, **options)


def test_likelihoods_may_be_a_dict_as_the_outcomes_may():
    test = dict(zip(("None", "Open", "Closed"), zip(*SEISMIC, strict=True), strict=True))
    found = information_value(WELL, "linear", probabilities=STRIKES, likelihoods=test)
    assert found.price == pytest.approx(12.5)
    assert [response.result for response in found.policy] == list(test)


def test_in_cells():
    block, chances = [["Drill", "Leave"], *WELL, [None, None]], ["Chance", *STRIKES, None]
    test = [["None", "Open", "Closed"], *SEISMIC]
    policy = cells("INFORMATION_VALUE", block, "linear", chances, "policy", test)
    assert [(row[0], row[-1]) for row in policy] == [
        *zip(test[0], ["Leave", "Drill", "Drill"], strict=True)
    ]
    assert policy[0][1:-1] == pytest.approx([0.41, 30 / 41, 9 / 41, 2 / 41])
    known = [["Rock", "Depth"], ["a", 1.0], ["a", 2.0], ["b", 2.0]]
    prices = cells("INFORMATION_VALUE", block, "linear", chances, None, None, known)
    assert prices == [pytest.approx([20, 35])]
    assert cells("SWITCH_PROBABILITY", block, "linear", chances)[0] == pytest.approx([0, 11 / 18])
    details = {
        r[0]: r[1:] for r in cells("SWITCH_PROBABILITY", block, "linear", chances, "details")
    }
    assert details["nearest"] == ["no", "no", "yes"]
    assert details["best above that"] == ["Leave", "", ""]


@pytest.mark.parametrize("header", [[], [["Drill", "Leave"]]])
@pytest.mark.parametrize("blank", [1, 2, 3])
def test_a_blank_fact_does_not_make_a_fact_of_its_header(header, blank):
    known = [["Rock"], ["a"], ["a"], ["b"]]
    known[blank] = [None]
    found = answer("INFORMATION_VALUE", header + WELL, "linear", None, None, None, known)
    assert f"row {blank} is blank" in found.problems[0]


def test_facts_stay_beside_their_states_across_a_blank_row():
    block, known = [WELL[0], [None, None], WELL[2]], [["a"], ["b"], ["a"]]
    assert cells("INFORMATION_VALUE", block, "linear", None, None, None, known) == 0


def test_a_state_with_a_blank_is_an_error_in_cells():
    found = answer("INFORMATION_VALUE", [[1.0, 2.0], [3.0, None], [0.0, 5.0]], "linear")
    assert found.cells == [[CellError.VALUE]]
    assert "an outcome for every alternative" in found.problems[0]
