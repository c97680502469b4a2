"""BEST_MIX, from cells to cells."""

import pytest

from rmoce_xl import CellError
from rmoce_xl.sheet.catalogue import FUNCTIONS

BEST_MIX = FUNCTIONS["BEST_MIX"]
# The worst outcome is highest at even weights, where it is 0.5. The mean is the first weight.
HEDGES = [["Sun", "Rain"], [3.0, -2.0], [-1.0, 2.0]]


def call(outcomes=HEDGES, utility="cvar(0.5)", **given):
    given |= {"outcomes": outcomes, "utility": utility}
    values = (given.get(argument.name) for argument in BEST_MIX.arguments)
    return BEST_MIX.call(*(v if v is None or isinstance(v, list) else [[v]] for v in values))


def details(**given):
    return dict(call(result="details", **given).cells)


def test_each_result():
    assert call().cells == [pytest.approx([0.5, 0.5])]
    assert call(result="equivalent").cells == [[pytest.approx(0.5)]]
    assert call(result="columns").cells == [[1, 0], [-1, -2]]
    profile = call(result="profile", least=[[0.75, 0.0]]).cells
    assert [profile[0], profile[-1]] == [[0, -0.25, 0.5, -1], [1, 1.75, 0.5, 3]]


def test_cautions_give_a_row_each_and_a_bad_one_costs_only_its_own():
    rows = call(caution=[[0.0], [None], [-1.0], [1.0]]).cells
    assert rows == [[1, 0], ["", ""], [CellError.NUM] * 2, pytest.approx([0.5, 0.5])]


def test_spare_rows_and_columns_are_room_and_a_row_with_a_blank_is_counted():
    block = [[*row, None] for row in [*HEDGES, [None, 9.0], [None, None]]]
    assert call(block, most=[[0.25, None, None]]).cells == [[0.25, 0.75, ""]]
    found = details(outcomes=block)
    assert (found["rows used"], found["rows skipped"]) == (2, 1)
    assert '"Sun"' in found["notes"]


def test_one_row_is_one_scenario():
    assert call([[1.0, 5.0, 2.0, None]]).cells == [[0, 1, 0, ""]]


def test_constraints_may_have_a_header_blanks_and_names():
    rows = [["Sun", "Rain", "Sign", "Bound", "Name"], [None] * 5, [1.0, None, "≤", 0.25, "the cap"]]
    found = details(constraints=rows)
    assert (found["value"], found["binding"]) == (pytest.approx(-0.75), "the cap")


def test_the_details_say_why_no_mix_is_allowed():
    found = details(constraints=[[1.0, 0.0, ">=", 2.0]])
    assert found["value"] is CellError.NUM
    assert "the highest that constraint 1 can reach is 1." in found["notes"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"constraints": [[1.0, "<=", 1.0]]}, "must have 4 columns"),
        ({"constraints": [[1.0, 0.0, "<=", None]]}, "column 4 is blank"),
        ({"constraints": [[1.0, 0.0, None, 1.0]]}, "sign must be"),
        ({"constraints": [["one", 0.0, "<=", 1.0]]}, "holds the text 'one'"),
        ({"least": [[0.0, 0.0, 0.0]]}, "one for each of the 2 columns"),
        ({"most": "half"}, "holds the text 'half'"),
        ({"outcomes": [[1.0] * 2001] * 2}, "limit for a mix is 2,000"),
    ],
)
def test_bad_cells_are_named(given, words):
    answer = call(**given)
    assert answer.cells == [[CellError.VALUE]]
    assert words in answer.problems[0]
