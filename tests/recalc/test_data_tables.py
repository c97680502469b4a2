"""What-if data tables, against closed forms."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from rmoce_xl.cli import main
from rmoce_xl.recalc import recalculate_content
from rmoce_xl.sheet.cells import CellError
from tests.recalc.books import DATA, OCE, edited, fresh, from_excel, parts, stored

# A profit of (price - cost) * volume, and a value for each cell beside and above a table at E2.
MODEL = {"A1": 10, "A2": 4, "A3": 100, "B1": "=A1-A2", "B2": "=B1*A3"}
BY_COLUMN = MODEL | {"E1": "=B2", "F1": "=B1", "D2": 8, "D3": 12, "D4": 20}
BY_ROW = MODEL | {"D2": "=B2", "D3": "=B1", "E1": 8, "F1": 12, "G1": 20}
BY_BOTH = MODEL | {"D1": "=B2", "E1": 8, "F1": 12, "G1": 20, "D2": 50, "D3": 200}
LAYOUTS = [
    (
        BY_COLUMN,
        "E2:F4",
        'r1="A1"',
        lambda cost: [(p - cost) * k for p in (8, 12, 20) for k in (100, 1)],
    ),
    (
        BY_ROW,
        "E2:G3",
        'dtr="1" r1="A1"',
        lambda cost: [(p - cost) * k for k in (100, 1) for p in (8, 12, 20)],
    ),
    (
        BY_BOTH,
        "E2:G3",
        'dt2D="1" dtr="1" r1="A1" r2="A3"',
        lambda cost: [(p - cost) * volume for volume in (50, 200) for p in (8, 12, 20)],
    ),
]


def with_tables(cells, tables, build=fresh):
    """`tables` has each one's attributes by its range. Its first cell may be given a value."""
    firsts = {area.split(":")[0]: area for area in tables}
    marks = {
        first: (f"=T_{first}", cells[first]) if first in cells else f"=T_{first}"
        for first in firsts
    }
    content = build(cells | marks)
    for first, area in firsts.items():
        table = f'<f t="dataTable" ref="{area}" {tables[area]}/>'
        content = edited(content, f"<f>T_{first}</f>", table)
    return content


def sheet_xml(content):
    return parts(content)["xl/worksheets/sheet1.xml"].decode()


@pytest.mark.parametrize(("cells", "area", "settings", "expected"), LAYOUTS)
def test_each_layout_is_filled_and_stays_a_table(cells, area, settings, expected):
    before = with_tables(cells | {"J1": f"=SUM({area})"}, {area: settings})
    first, result = recalculate_content(before)
    assert (stored(first, area), result.unevaluated) == (expected(4), ())
    second, result = recalculate_content(first, inputs={"A2": 7})
    assert (stored(second, area), result.unevaluated, result.notes) == (expected(7), (), ())
    assert stored(second, "J1") == sum(expected(7))
    assert (stored(second, "A1"), stored(second, "B2")) == (10, 300)
    assert re.findall("<f.*?>", sheet_xml(second)) == re.findall("<f.*?>", sheet_xml(before))
    assert b"fullCalcOnLoad" not in parts(second)["xl/workbook.xml"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_reads_the_same_tables_in_the_file_that_we_write(tmp_path):
    cells = {"A1": 0.1, "A2": 30, "A3": 5, "B1": "=-100-PV(A1,A3,A2)", "B2": "=MAX(B1,0)*A3"}
    cells |= {"E1": "=B1", "F1": "=B2", "D2": 0.02, "D3": 0.3}
    cells |= {"D7": "=B1", "D8": "=B2", "E6": 20, "F6": 45}
    cells |= {"D11": "=B2", "E11": 0.01, "F11": 0.07, "D12": 4, "D13": 9}
    tables = {"E2:F3": 'r1="A1"', "E7:F8": 'dtr="1" r1="A2"', "E12:F13": 'dt2D="1" r1="A1" r2="A3"'}
    ours, _ = recalculate_content(with_tables(cells, tables), inputs={"A2": 33})
    (tmp_path / "book.xlsx").write_bytes(ours)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    # Calc drops the stored values of a table, and calculates it on loading its own format.
    for kind, source in (("ods", "book.xlsx"), ("csv", "book.ods")):
        command = ["soffice", profile, "--headless", "--convert-to", kind, source]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    rows = [line.split(",") for line in (tmp_path / "book.csv").read_text("utf-8").splitlines()]
    theirs = [float(cell) for row in (2, 3, 7, 8, 12, 13) for cell in rows[row - 1][4:6]]
    assert [cell for area in tables for cell in stored(ours, area)] == pytest.approx(theirs)


def test_a_table_that_feeds_our_function(tmp_path):
    book, output = Path(__file__).with_name("workbooks") / "data-table.xlsx", tmp_path / "out.xlsx"
    assert main(["recalc", str(book), "--set", "M!A2=6", "-o", str(output)]) == 0
    assert stored(output.read_bytes(), "D2:D4", "M") == [300, 600, 900]
    assert stored(output.read_bytes(), "F1", "M") == pytest.approx(600)


def test_a_table_of_our_function_through_another_sheet_reports_its_errors():
    cells = DATA | {"B1": 5, "Other!A1": '="tolerance("&S!B1&")"', "D2": 1, "D3": 10, "D4": -1}
    cells |= {"E1": "=CERTAINTY_EQUIVALENT(A1:A5,Other!A1)"}
    result = recalculate_content(with_tables(cells, {"E2:E4": 'r1="B1"'}))[1]
    exact = [-r * math.log(sum(math.exp(loss / r) for loss in range(5)) / 5) for r in (1, 10)]
    assert [result.value("S!E2"), result.value("S!E3")] == pytest.approx(exact)
    assert result.value("S!E4") is CellError.NUM
    [error] = result.errors
    assert (error.cell, "tolerance" in error.cause) == ("S!E2", True)


def test_values_to_try_may_be_text_blank_or_formulas_and_the_input_a_formula():
    cells = {"A1": "=1+1", "A2": 3, "E1": '="<"&A1&">"', "G1": "=A1", "D2": "low", "D4": "=A2*2"}
    content, _ = recalculate_content(with_tables(cells, {"E2:G4": 'r1="A1"'}))
    assert stored(content, "E2:G4") == ["<low>", 0, "low", "<>", 0, 0, "<6>", 0, 6]


def test_tables_that_feed_each_other_in_any_order():
    cells = {"A1": 1, "A2": 1, "A3": 2, "E1": "=A1*SUM(E6:E7)", "D2": 1, "D3": "=E7"}
    cells |= {"E5": "=A2*A3", "D6": 10, "D7": 20, "G1": "=E3+1"}
    first, _ = recalculate_content(with_tables(cells, {"E2:E3": 'r1="A1"', "E6:E7": 'r1="A2"'}))
    assert stored(first, "E2:E3") == [60, 2400]
    assert recalculate_content(first, inputs={"A3": 1})[1].value("G1") == 601


def test_a_model_with_indirect_is_not_refused_for_what_it_does_not_read():
    cells = {"A1": 1, "B1": '=INDIRECT("A"&1)*3', "E1": "=B1", "D2": 2, "D3": 5}
    cells |= {"G1": "=RAND()", "G2": "=MyMacro(A1)", "G3": '=INDIRECT("E"&3)+1'}
    result = recalculate_content(with_tables(cells, {"E2:E3": 'r1="A1"'}))[1]
    assert (result.values("E2:E3"), result.value("G3")) == ([[6], [15]], 16)
    assert [problem.cell for problem in result.unevaluated] == ["S!G2"]


@pytest.mark.parametrize(
    ("cells", "tables", "cause"),
    [
        ({"B1": "=MyMacro(A1)"}, {}, "depends on S!B1"),
        ({"B1": "=IFERROR(VALUE(A1),0)", "D3": "1,000"}, {}, "depends on S!B1.*1,000"),
        ({"D3": "=MyMacro()"}, {}, "depends on S!D3"),
        ({"D3": "=A1*1.1"}, {}, "S!D3 depends on the data table's own input"),
        ({"B1": "=A1+E3"}, {}, "circular"),
        ({"B1": "=RAND()*A1"}, {}, "random numbers, such as those of S!B1"),
        ({}, {"E2:F4": 'r1="A1" del1="1"'}, "lost its input"),
        ({}, {"E2:F4": 'r1="#REF!"'}, "lost its input"),
        ({}, {"E2:F4": 'dt2D="1" r1="A1"'}, "lost its input"),
        ({"H1:H2": "=A1:A2"}, {"E2:F4": 'r1="H2"'}, "part of an array"),
        ({"F1": "=I2", "I1": "=A1*A3", "H2": 3}, {"I2": 'r1="A3"'}, "S!I2.*another data table"),
        ({"F1": "=I2", "I1": "=E2+A9", "H2": 3}, {"I2": 'r1="A9"'}, "circular|depends on"),
    ],
)
def test_a_table_that_cannot_be_evaluated_says_why(cells, tables, cause):
    before = with_tables(
        BY_COLUMN | cells | {"J1": "=IFERROR(F4,0)"}, {"E2:F4": 'r1="A1"'} | tables
    )
    content, result = recalculate_content(before)
    causes = {problem.cell: problem.cause for problem in result.unevaluated}
    assert re.search(cause, causes["S!E2"])
    assert {"S!E2", "S!J1"} <= set(result.outdated)
    assert stored(content, "E2:F4") == [None] * 6


# The usual simulation: a row for each trial, and a blank cell for the input.
TRIALS = DATA | {"B1": (f"={OCE}", -3.5), "B2": 2, "E1": ("=B1*B2*RAND()", -1)}
TRIALS |= {"E2": -2, "E3": -6, "G1": ('=CERTAINTY_EQUIVALENT(E2:E3,"linear")', 99)}


def test_a_table_over_random_cells_keeps_its_values_for_those_that_read_it():
    content, result = recalculate_content(with_tables(TRIALS, {"E2:E3": 'r1="Z1"'}, from_excel))
    assert (stored(content, "E2:E3"), result.unevaluated) == ([-2, -6], ())
    assert result.value("G1") == pytest.approx(-4)


@pytest.mark.parametrize(("cells", "inputs"), [({}, {"B2": 3}), ({"B1": (f"={OCE}", -3)}, {})])
def test_it_is_not_evaluated_once_its_inputs_have_changed(cells, inputs):
    before = with_tables(TRIALS | cells, {"E2:E3": 'r1="Z1"'}, from_excel)
    content, result = recalculate_content(before, inputs=inputs)
    assert (stored(content, "E2:E3"), result.outdated) == ([-2, -6], ("S!G1", "S!E2"))
    assert "random" in result.unevaluated[1].cause
    assert b"fullCalcOnLoad" in parts(content)["xl/workbook.xml"]


DISPUTED = {"A1": 1, "A2": 2, "E1": ("=A1*A2", 2), "D2": 3, "D3": 4, "E2": 6, "E3": 9}


def test_the_file_checks_a_table_too():
    before = with_tables(DISPUTED, {"E2:E3": 'r1="A1"'}, from_excel)
    [problem] = recalculate_content(before, inputs={"A2": 5})[1].unevaluated
    assert "we get 8 in S!E3, where the file holds 9" in problem.cause
    assert recalculate_content(before, inputs={"A2": 5}, verify=False)[1].value("E3") == 20


def test_tables_that_excel_calculates_only_on_request_get_a_note():
    before = with_tables(DISPUTED, {"E2:E3": 'r1="A1"'}, from_excel)
    before = edited(before, "<calcPr", '<calcPr calcMode="autoNoTable"', "xl/workbook.xml")
    result = recalculate_content(before, inputs={"A2": 5})[1]
    assert (result.value("E3"), [note.code for note in result.notes]) == (20, ["not_reproduced"])
    assert [note.code for note in recalculate_content(before)[1].notes] == ["tables_may_be_stale"]


def test_a_table_of_rates_of_return_is_checked_only_as_closely_as_excel_searches():
    cells = {"A1": -100, "A2": 110, "B1": ("=IRR(A1:A2)", 0.1), "E1": ("=B1", 0.1), "D2": 120}
    before = with_tables(cells | {"E2": 0.20000001}, {"E2": 'r1="A2"'}, from_excel)
    assert recalculate_content(before, inputs={"A1": -80})[1].value("E2") == pytest.approx(0.5)


def test_a_stale_table_is_found_though_its_own_formula_is_not():
    cells = DATA | {"E1": (f"={OCE}", -3.5), "D2": -10, "E2": -3.5}
    result = recalculate_content(with_tables(cells, {"E2": 'r1="A1"'}, from_excel))[1]
    assert result.stale == (("S!E2", -3.5, pytest.approx(-7)),)
