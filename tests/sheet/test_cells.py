"""The worksheet functions on ranges as analysts lay them out."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmoce_xl
from rmoce_xl import CellError, oce, rmoce
from rmoce_xl.sheet.catalogue import FUNCTIONS

U = "exponential(0.5)"
INCOME = [-4.0, 0.0, 1.0]
OCE = pytest.approx(-2 * math.log((math.exp(2) + 1 + math.exp(-0.5)) / 3))
TABLE = [["Amount", "Utility"], [10.0, 5.0], [None, None], [-10.0, -20.0], [0.0, 0.0]]


def answer(name, *arguments):
    """A flat list is a column, and None is an omitted argument."""

    def grid(value):
        rows = value if isinstance(value, list) else [value]
        return [row if isinstance(row, list) else [row] for row in rows]

    return FUNCTIONS[name].call(*(None if each is None else grid(each) for each in arguments))


def cells(name, *arguments):
    rows = answer(name, *arguments).cells
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


@pytest.mark.parametrize(
    "outcomes",
    [
        INCOME,
        [INCOME],
        ["Title", None, "Income 2024", *INCOME, None, None],
        [["Income", *INCOME]],
        [-4, " ", "0", " 1,0 "],
        ["−4", "0%", "1e0", ""],
    ],
)
def test_layouts_of_one_prospect(outcomes):
    assert cells("OCE", outcomes, U) == OCE


@pytest.mark.parametrize(
    ("outcomes", "probabilities"),
    [
        ([INCOME], [1.0, 1.0, 1.0]),
        (["Income", *INCOME, None], ["Chance", 1.0, 1.0, 1.0, None]),
        (["Income", *INCOME], [None, 1.0, 1.0, 1.0]),
        (["Income", *INCOME], [1.0, 1.0, 1.0]),
        ([-4.0, None, 0.0, None, 1.0], [0.333, None, 0.333, 0.0, 0.333]),
        (INCOME, [None, None, None]),
    ],
)
def test_probabilities_stay_beside_their_outcomes(outcomes, probabilities):
    assert cells("OCE", outcomes, U, probabilities) == OCE


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1.0, "soon", 2.0], U), "VALUE", "outcomes: row 2 holds the text 'soon'"),
        (([[1.0, 2.0], [3.0, True]], U), "VALUE", "row 2, column 2 holds TRUE"),
        ((["$5", 1.0], U), "VALUE", "row 1"),
        ((["1,234", 1.0], U), "VALUE", "row 1"),
        ((["(300)", 1.0], U), "VALUE", "row 1"),
        ((["a", "b"], U), "VALUE", "no numbers"),
        (([None], U), "VALUE", "outcomes is needed"),
        (([1.0, math.inf], U), "NUM", "row 2"),
        (([1.0, CellError.NA], U), "NA", "row 2 holds #N/A"),
        (([CellError.SPILL, 1.0], U), "SPILL", "row 1"),
        ((INCOME, CellError.REF), "REF", "utility holds"),
        (([1.0, None, 2.0], U, [0.25, 0.5, 0.25]), "VALUE", "row 2 has no outcome"),
        ((INCOME, U, [0.5, 0.5]), "VALUE", "row 3 has no probability"),
        ((INCOME, U, [0.2, 0.3, 0.4]), "NUM", "add up to 0.9"),
        ((["Income", *INCOME], U, [1.0, 1.0, 1.0, 1.0]), "VALUE", "starts in one row"),
        ((INCOME, 2.0), "VALUE", "must be text"),
        ((INCOME, "cvar(95)"), "NUM", "such as 0.05"),
        ((INCOME, ["two_slope", None, 2.0]), "VALUE", "utility: row 2 is blank"),
        ((INCOME, ["log", 1.0, 2.0]), "VALUE", "2 parameter"),
        ((INCOME, [*TABLE, [5.0, None]]), "VALUE", "row 6, column 2 is blank"),
        ((INCOME, [*TABLE, [5.0, 1.0]]), "NUM", "not concave at row 6"),
    ],
)
@pytest.mark.parametrize("name", ["OCE", "MOCE", "RMOCE"])
def test_bad_input_is_a_cell_error_and_details_say_why(name, arguments, error, message):
    outcomes, utility, probabilities = (*arguments, None)[:3]
    given = (outcomes, utility, *[0.1][: name == "RMOCE"], probabilities)
    assert cells(name, *given) == CellError[error]
    details = dict(cells(name, *given, "details"))
    assert details["value"] == CellError[error]
    assert message in details["notes"]


@pytest.mark.parametrize(
    "utility",
    [
        ["two_slope", 0.5, 2.0],
        [["Two slope", "0,5", 2.0, None]],
        [["two_slope(0.5, 2)", None], [None, None]],
        TABLE,
    ],
)
def test_layouts_of_a_utility(utility):
    assert cells("OCE", INCOME, utility) == pytest.approx(-2.5)


def test_a_blank_option_is_its_default_but_a_blank_radius_is_an_error():
    blank = [None]
    assert (
        cells("RMOCE", INCOME, U, 0.02, blank, " Cash ", *[blank] * 6)
        == rmoce(INCOME, U, 0.02).cash
    )
    assert cells("RMOCE", INCOME, U, blank) == CellError.VALUE
    assert cells("RMOCE", INCOME, U, 0.02, None, "price") == CellError.VALUE


def test_a_block_shares_one_domain_and_radii_give_rows():
    block = [["A", "B", None], [-4.0, 2.0, None], [0.0, None, None], [1.0, 6.0, None]]
    rows = cells("RMOCE", block, U, ["Radius", 0.3, None, 0.1])
    for row, radius in zip(rows[::2], (0.3, 0.1), strict=True):
        expected = [rmoce(x, U, radius, domain=(-7, 8)).value for x in (INCOME, [2, 6])]
        assert row == pytest.approx([*expected, ""], abs=1e-7)
    assert rows[1] == ["", "", ""]
    full = rmoce_xl.rmoce_radius(INCOME, U, 1, domain=(-7, 8))
    assert cells("RMOCE_RADIUS", block, U, [0.5, 1.0]) == [[full / 2], [full]]


def test_a_radius_with_no_answer_spoils_only_its_own_row():
    answers = [["Low", "High", "Chance", "Sure", "Choice"], [-10.0, 10.0, 0.6, 0.0, "Indifferent"]]
    found = answer("RMOCE", 0.0, TABLE, [1.0, 3.0], None, "normalized", None, None, None, answers)
    assert found.cells == [[CellError.NUM], [pytest.approx(1.2)]]
    assert "least radius" in found.problems[0]


def test_details():
    details = dict(
        cells("RMOCE", ["Income", -4.0, None, 0.0, 1.0, None], U, 0.2, None, "details", 6.0)
    )
    exact = rmoce(INCOME, U, 0.2)
    expected = {
        "normalized": 1.582164,
        "outcomes used": 3,
        "outcomes skipped": 1,
        "domain from": -4.5,
        "domain to": 3,
        "method": "CBC",
        "breakpoints": 6,
        "grid error bound": 10 * 2 * 1.5,
        "grid error": 1.582164 - exact.normalized,
        "optimality gap": 0,
    }
    assert {label: details[label] for label in expected} == pytest.approx(expected, abs=1e-6)
    assert "straight line" in dict(cells("RMOCE", INCOME, U, 9.0, None, "details"))["notes"]


def test_details_keep_the_equivalent_when_the_value_overflows():
    details = dict(cells("MOCE", [-5000.0, 0.0], "exponential(1)", None, "details"))
    assert (details["value"], details["equivalent"]) == (
        CellError.NUM,
        pytest.approx(-4999.30685282),
    )
    assert "scale" in details["notes"]


@pytest.mark.parametrize(("options", "rows"), [((), 101), ((7.0,), 7), ((None, "unbounded"), 101)])
def test_the_curve(options, rows):
    amounts, nominal, worst = np.transpose(cells("RMOCE", INCOME, U, 0.2, None, "curve", *options))
    assert amounts == pytest.approx(np.linspace(-4.5, 3, rows))
    assert nominal == pytest.approx(2 - 2 * np.exp(-amounts / 2))
    assert (nominal - worst).min() >= -1e-9
    assert (nominal - worst).max() > 0.01


def test_utility_value_keeps_the_shape_and_the_blanks():
    assert cells("UTILITY_VALUE", TABLE, [[-5.0, None], [0.0, 4.0]]) == [[-10, ""], [0, 2]]
    assert cells("UTILITY_VALUE", TABLE, 11.0) == CellError.NUM


def test_switch_radius_says_never_and_follows_a_leader():
    odds, block = [0.4, 0.6], [[0.0, -10.0, -1.0, 1.0], [0.0, 10.0, -1.0, 1.0]]
    assert cells("SWITCH_RADIUS", [[0.0, 1.0], [2.0, 3.0]], TABLE) == "never"
    assert cells("SWITCH_RADIUS", block, TABLE, odds) == CellError.VALUE
    assert cells("SWITCH_RADIUS", block, TABLE, odds, *[None] * 4, 1.0) == [
        ["", pytest.approx(4 / 3, rel=0.01), "never", 0]
    ]


def test_a_fitted_table_goes_straight_into_the_measures():
    sure = oce([-100, 100], "tolerance(150)").value
    answers = [[None] * 5, [-100.0, 100.0, "50%", sure, "indifferent"]]
    table = cells("UTILITY_FIT", answers)
    assert len(table) == 101
    assert cells("OCE", [-100.0, 100.0], table) == pytest.approx(sure, abs=0.1)
    assert cells("UTILITY_FIT", answers, "tolerance") == pytest.approx(150)
    clash = [*answers, [-100.0, 100.0, 0.5, 0.0, "gamble"]]
    assert "rows 2 and 3" in dict(cells("UTILITY_FIT", clash, "details"))["notes"]


def test_mmoce_reads_whole_scenarios():
    block = [["x", "y"], [-4.0, 1.0], [None, None], [0.0, 3.0], [2.0, 4.0]]
    expected = rmoce_xl.mmoce([[-4, 1], [0, 3], [2, 4]], [U, "log(9)"], signals=[1, 2, 4])
    found = cells(
        "MMOCE", block, [[U, "log(9)"]], None, "cash", None, None, ["s", 1.0, None, 2.0, 4.0]
    )
    assert found == [list(expected.cash), list(expected.rule[0])]
    assert "data row 2" in answer("MMOCE", [[1.0, 2.0], [3.0, None], [1.0, 1.0]], U).problems[0]


ANY_CELL = st.one_of(
    st.sampled_from(
        [
            None,
            True,
            CellError.NA,
            "",
            "x",
            U,
            "linear",
            "cvar(0.5)",
            "log",
            "sure",
            "details",
            "curve",
            "cash",
            "exact",
            "unbounded",
            "both",
            "normal(0,1)",
        ]
    ),
    st.sampled_from([0.0, 1.0, -1.0, 0.5, 2.0, 3.0, 40.0, 1e-300, 1e300]),
)
ANY_GRID = st.integers(1, 5).flatmap(
    lambda width: st.lists(
        st.lists(ANY_CELL, min_size=width, max_size=width), min_size=1, max_size=3
    )
)
USUAL = {
    "outcomes": [[-4.0, 1.0], [1.0, 0.0]],
    "other": [[2.0]],
    "utility": [[U]],
    "distribution": [["normal(0,1)"]],
    "preferences": [[0.0, 9.0, 0.5, 4.0, "sure"]],
    "members": [[U], ["linear"]],
    "resamples": [[39.0]],
}


@pytest.mark.parametrize("name", FUNCTIONS)
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.data())
def test_any_cells_give_finite_numbers_or_a_stated_cause(name, data):
    arguments = FUNCTIONS[name].arguments
    grids = [
        USUAL.get(a.name, [[1.0]]) if a.required or a.name == "resamples" else None
        for a in arguments
    ]
    for place in data.draw(st.sets(st.integers(0, len(arguments) - 1), min_size=1, max_size=2)):
        grids[place] = data.draw(st.one_of(ANY_CELL.map(lambda cell: [[cell]]), ANY_GRID))
    found = FUNCTIONS[name].call(*grids)
    flat = [cell for row in found.cells for cell in row]
    assert len({len(row) for row in found.cells}) == 1
    assert all(
        type(cell) in (str, CellError) or (type(cell) is float and math.isfinite(cell))
        for cell in flat
    )
    assert bool(found.problems) == any(isinstance(cell, CellError) for cell in flat)
    assert not any(problem.startswith("rmoce-xl failed") for problem in found.problems)
