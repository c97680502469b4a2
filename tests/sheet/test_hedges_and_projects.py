"""BEST_HEDGE and BEST_PROJECTS, from cells to cells."""

from dataclasses import replace

import pytest

from rmoce_xl import CellError
from rmoce_xl.analysis.amounts.projects import Planner
from rmoce_xl.sheet.cache import CACHE
from rmoce_xl.sheet.catalogue import FUNCTIONS

# Two futures make the bill a sure 100.
BILL, FUTURE = [["Bill"], [-80.0], [-100.0], [-130.0]], [["Future"], [-10.0], [0.0], [15.0]]
PAYS = [["Plant", "Mine", "ERP"], [8.0, 11.0, 6.0], [8.0, -9.0, 6.0], [8.0, 31.0, 6.0]]
BUDGET = [[5.0, 7.0, 4.0, "<=", 11.0, "Budget"]]


def call(name, **given):
    function = FUNCTIONS[name]
    values = (given.get(argument.name) for argument in function.arguments)
    return function.call(*(v if v is None or isinstance(v, list) else [[v]] for v in values))


def hedge(exposure=BILL, instruments=FUTURE, **given):
    given |= {"exposure": exposure, "instruments": instruments, "utility": "cvar(0.5)"}
    return call("BEST_HEDGE", **given)


def projects(outcomes=PAYS, **given):
    given = {"outcomes": outcomes, "utility": "tolerance(10)", "constraints": BUDGET} | given
    return call("BEST_PROJECTS", **given)


def test_the_results_of_a_hedge():
    assert hedge().cells == [[pytest.approx(2)]]
    assert hedge(result="equivalent", most=1.0).cells == [[pytest.approx(-110)]]
    found = dict(hedge(result="details", labels=[["unit", "EUR"]]).cells)
    assert (found["equivalent"], found["unhedged"]) == pytest.approx((-100, -120))
    assert found["finding 1"] == "Buy 2 units of Future."
    assert "-100.0 EUR with this hedge, against -120.0 for no hedge" in found["finding 2"]


@pytest.mark.parametrize(
    ("exposure", "instruments", "amounts"),
    [
        (BILL[1:], FUTURE, [2]),
        ([[-80.0, -100.0, -130.0]], [[-10.0, 0.0, 15.0]], [2]),
        ([*BILL, [None], [None]], [[*row, None] for row in [*FUTURE, [99.0], [None]]], [2, ""]),
    ],
)
def test_headers_rows_on_their_side_blanks_and_spare_room(exposure, instruments, amounts):
    assert hedge(exposure, instruments).cells == [pytest.approx(amounts)]


def test_the_results_of_projects():
    assert projects().cells == [[1, 0, 1]]
    assert projects(caution=0.0).cells == [[0, 1, 1]]
    assert projects(whole=[[None, False, None]]).cells == [pytest.approx([1, 2 / 7, 1])]
    assert projects(held=[[0.0], [20.0], [-20.0]]).cells == [[0, 1, 1]]
    assert projects(held=5.0, result="equivalent").cells == [[pytest.approx(19)]]
    assert projects([[8.0, -1.0, 6.0]]).cells == [[1, 0, 1]]
    header, *rows = projects(result="breakdown").cells
    assert [row[0] for row in rows] == ["Plant", "ERP", "Mine"]
    assert rows[1][header.index("Cost to force out")] == pytest.approx(6)


def test_out_of_time_is_an_error_and_the_details_have_the_best_so_far(monkeypatch):
    solve, solves = Planner._solve, []

    def stopped(planner, caution):
        solves.append(caution)
        return replace(solve(planner, caution), stopped=True, gap=2.5)

    monkeypatch.setattr(Planner, "_solve", stopped)
    CACHE.clear()
    assert projects().cells == [[CellError.NUM]]
    found = dict(projects(result="details").cells)
    CACHE.clear()
    assert (found["value"], found["equivalent"], found["optimality gap"]) == (
        CellError.NUM,
        14,
        2.5,
    )
    assert "stopped after 30 s" in found["notes"]
    assert found["finding 1"] == "Take Plant and ERP."
    assert len(solves) == 1


@pytest.mark.parametrize(
    ("ask", "given", "words"),
    [
        (hedge, {"exposure": BILL[:-1]}, "exposure has 2 rows, and instruments has 3"),
        (hedge, {"instruments": FUTURE[:-1]}, "exposure has 3 rows, and instruments has 2"),
        (hedge, {"exposure": PAYS}, "exposure must be one row or column"),
        (hedge, {"fair": "perhaps"}, "fair must be TRUE or FALSE"),
        (hedge, {"instruments": [["Gift"], [1.0], [2.0], [1.0]]}, '"Gift" gains without limit'),
        (projects, {"constraints": [[1.0, 1.0, 1.0, "=", 1.5, "Half"]]}, "Half"),
        (projects, {"caution": [[1.0, 2.0]]}, "caution must be one value"),
    ],
)
def test_bad_cells_are_named(ask, given, words):
    answer = ask(**given)
    assert isinstance(answer.cells[0][0], CellError)
    assert words in answer.problems[0]
    assert words in dict(ask(result="details", **given).cells)["notes"]
