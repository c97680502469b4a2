"""BEST_CHOICE and caution, on ranges as analysts lay them out."""

import math

import pytest

from rmoce_xl import CellError
from tests.sheet.test_cells import answer, cells

U = "tolerance(100)"
BLOCK = [["Gamble", "Sure"], [0.0, 40.0], [100.0, 40.0]]


def gamble(caution):
    return -100 / caution * math.log((1 + math.exp(-caution)) / 2)


def details(*arguments):
    return {row[0]: row[1:] for row in cells("BEST_CHOICE", *arguments)}


def test_a_range_of_cautions_gives_a_row_for_each():
    rows = cells("CERTAINTY_EQUIVALENT", BLOCK, U, None, ["Caution", 0.0, None, 2.0, -1.0])
    assert rows == [[50, 40], ["", ""], [pytest.approx(gamble(2)), 40], [CellError.NUM] * 2]


def test_the_best_is_known_by_its_header_or_else_its_number():
    assert cells("BEST_CHOICE", BLOCK, U) == "Sure"
    assert cells("BEST_CHOICE", BLOCK[1:], U) == 2
    assert cells("BEST_CHOICE", [[*row, None] for row in BLOCK], U, [0.1, 0.9]) == "Gamble"
    assert cells("BEST_CHOICE", BLOCK, "cvar(0.5)", None, "best", None, "expected") == "Sure"


def test_regret_and_the_safest_follow_the_factor():
    regrets = [40 - gamble(2), gamble(0.5) - 40]
    assert cells("BEST_CHOICE", BLOCK, U, None, "regret") == [pytest.approx(regrets)]
    assert cells("BEST_CHOICE", BLOCK, U, None, "safest") == "Sure"
    assert cells("BEST_CHOICE", BLOCK, U, None, "regret", 1.0)[0][1] == 0


def test_the_curve_and_the_profile():
    curve = cells("BEST_CHOICE", BLOCK, U, None, "curve")
    assert curve[0] == [0, 50, 40]
    assert curve[-1] == pytest.approx([4, gamble(4), 40])
    profile = {row[0]: row[1] for row in cells("BEST_CHOICE", BLOCK, U, [30.0, 70.0], "profile")}
    assert (profile[0.01], profile[0.3], profile[0.35], profile[0.99]) == (0, 0, 100, 100)


def test_the_details():
    found = details(BLOCK, U, [0.5, 0.5], "details")
    assert gamble(found["stays best from"][0]) == pytest.approx(40)
    assert (found["stays best to"][0], found["best below that"][0]) == ("no end", "Gamble")
    assert (found["rank"], found["share"]) == ([2, 1], ["", ""])
    assert "a sure 40.00, or toss a coin between getting 0.00 and 100.00" in found["question"][0]


def test_long_names_leave_every_sentence_whole():
    block = [[f"{'A very long name ' * 20}{end}" for end in "XY"], *BLOCK[1:]]
    found = details(block, U, None, "details")
    for label in ("finding", "range", "rivals", "safety", "question", "sample"):
        assert len(found[label][0]) <= 255
        assert found[label][0].endswith(".")


def test_columns_of_different_lengths_and_a_column_alone():
    ragged = [[1.0, 2.0], [None, 3.0], [9.0, None], [4.0, None]]
    assert details(ragged, "linear", None, "details")["outcomes used"] == [3, 2]
    assert "worth a sure 37.99" in details([0.0, 100.0], U, None, "details")["finding"][0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1.0, 2.0, 3.0], U), "two or more alternatives"),
        ((BLOCK, U, None, "worst"), "result must be one of"),
        ((BLOCK, U, None, None, 0.5), "factor must be at least 1"),
        ((BLOCK, U, None, None, None, "median"), "measure must be one of"),
        (([["A", "B"], [-9.0, 1.0], [1.0, 1.0]], "log(5)"), "A: log(5) is defined only above"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    result = answer("BEST_CHOICE", *arguments)
    assert isinstance(result.cells[0][0], CellError)
    assert cause in result.problems[0]
