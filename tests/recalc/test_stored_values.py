"""Which stored values are kept, which are replaced, and that nothing else changes."""

import pickle
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmoce_xl import RmoceError
from rmoce_xl.cli import main
from rmoce_xl.recalc import recalculate, recalculate_content
from rmoce_xl.xlsx.area import Area
from tests.recalc.books import (
    DATA,
    OCE,
    edited,
    fresh,
    from_excel,
    parts,
    stored,
    with_rows,
    zipped,
)

WORKBOOKS = Path(__file__).with_name("workbooks")


def opening_recalculates(content):
    return b"fullCalcOnLoad" in parts(content)["xl/workbook.xml"]


def test_only_what_depends_on_our_functions_is_replaced():
    cells = {"B1": ("=RAND()", 0.25), "C1": (f"={OCE}+B1", 7), "C2": ("=C1*2", 14)}
    before = from_excel(DATA | cells | {"C3": ("=MyMacro(A1)", 5), "C4": ("=C3+C2", 19)})
    content, result = recalculate_content(before)
    assert stored(content, "B1") == 0.25
    assert stored(content, "C1:C4") == pytest.approx([-3.25, -6.5, 5, -1.5])
    assert [(change.cell, change.stored) for change in result.stale] == [
        ("S!C1", 7),
        ("S!C2", 14),
        ("S!C4", 19),
    ]
    assert result.unevaluated == result.notes == ()


def test_only_the_values_differ():
    files = parts(from_excel(DATA | {"C1": (f"=ROUND({OCE},3)", 7)}))
    files |= {"xl/vbaProject.bin": bytes(range(256)), "xl/media/logo.png": b"\x89PNG"}
    content, _ = recalculate_content(zipped(files))
    sheet = "xl/worksheets/sheet1.xml"
    files[sheet] = files[sheet].replace(b"<v>7</v>", b"<v>-3.5</v>")
    assert list(parts(content).items()) == list(files.items())
    again, result = recalculate_content(content)
    assert (again, result.stale) == (content, ())


def test_dependents_of_an_unevaluated_cell_keep_their_values():
    cells = {"C1": (f"={OCE}", 7), "C2": ("=MyMacro(C1)", 8), "C3": ("=IFERROR(C2,0)", 8)}
    content, result = recalculate_content(from_excel(DATA | cells))
    assert stored(content, "C1:C3") == pytest.approx([-3.5, 8, 8])
    assert list(map(str, result.unevaluated)) == [
        "S!C2: MYMACRO is not supported",
        "S!C3: it depends on S!C2",
    ]
    assert result.outdated == ("S!C2", "S!C3")
    assert opening_recalculates(content)
    with pytest.raises(RmoceError, match="S!C3 was not evaluated"):
        result.value("C3")


def test_an_unevaluated_cell_is_not_outdated_while_its_inputs_stand():
    before = from_excel(DATA | {"C1": (f"={OCE}", -3.5), "C2": ("=MyMacro(C1)", 8)})
    content, result = recalculate_content(before)
    assert (content, len(result.unevaluated), result.outdated) == (before, 1, ())


def test_a_circle_and_its_dependents_keep_their_values():
    cells = {"C1": (f"={OCE}+C2/2", 7), "C2": ("=C1/2", 3), "C3": ("=IFERROR(C2,0)", 3)}
    content, result = recalculate_content(from_excel(DATA | cells))
    assert stored(content, "C1:C3") == [7, 3, 3]
    assert len(result.unevaluated) == 3


@pytest.mark.parametrize(
    "formula",
    [
        "=OFFSET(E1,2,-2)",
        '=INDIRECT("C"&3)',
        "=SUM(B3:INDEX(D1:D3,3))",
        "=SUMIF(A1:A5,-2,C1)",
        "=SUM(C:C)",
        "=SUM(3:3)-A3",
        "=input",
    ],
)
def test_a_changed_input_reaches_a_formula_that_does_not_spell_its_address(formula):
    before = from_excel(DATA | {"C3": 1, "F9": (formula, 1)}, {"input": "S!$C$3"})
    assert recalculate_content(before, inputs={"C3": 6})[1].value("F9") == 6


@pytest.mark.parametrize("content", [fresh({"A1": "=MyMacro()"}), from_excel({"A1": "=MyMacro()"})])
def test_a_cell_left_with_no_value_is_never_a_success(content, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(content)
    for options in (["--check"], [], []):
        assert main(["recalc", str(tmp_path / "book.xlsx"), *options]) == 1


def test_an_old_name_of_a_function():
    result = recalculate(WORKBOOKS / "old-beta.xlsx", check=True)
    x = result.value("A1")
    assert 1 - (1 - x) ** 6 - 6 * x * (1 - x) ** 5 == pytest.approx(0.3)  # Beta(2, 5)'s CDF.


def test_the_empty_formulas_in_a_volatile_array_are_only_marks():
    before = (WORKBOOKS / "volatile-spill.xlsx").read_bytes()
    content, result = recalculate_content(before, inputs={"M!B1": 3})
    assert (result.values("C1:C3"), result.value("D1")) == ([[30], [60], [90]], 180)
    assert parts(content)["xl/worksheets/sheet1.xml"].count(b'<f ca="1"/>') == 2


def test_such_a_mark_goes_when_the_spill_shrinks():
    rows = '<row r="1"><c r="A1"><v>2</v></c><c r="B1" cm="1"><f t="array" ref="B1:B2">'
    rows += "_xlfn.SEQUENCE(A1)</f><v>1</v></c></row>"
    rows += '<row r="2"><c r="B2"><f ca="1"></f><v>2</v></c></row>'
    content, _ = recalculate_content(with_rows(rows), inputs={"A1": 1})
    assert b'<c r="B2"/>' in parts(content)["xl/worksheets/sheet1.xml"]


@pytest.mark.parametrize("inner", ["A1:A2*2", "MyMacro(A1)", "A1+"])
def test_a_formula_within_an_array_gives_way_to_it(inner):
    rows = '<row r="1"><c r="A1"><v>1</v></c><c r="B1"><f t="array" ref="B1:B2">A1:A2*2</f><v>2</v>'
    rows += f'</c></row><row r="2"><c r="A2"><v>3</v></c><c r="B2"><f>{inner}</f><v>6</v></c></row>'
    result = recalculate_content(with_rows(rows), inputs={"A1": 4})[1]
    assert result.values("B1:B2") == [[8], [6]]


def test_a_result_can_be_pickled_even_after_it_has_been_read():
    cells = DATA | {"C1": (f"={OCE}", 7), "C2": ("=OCE(A1:A5,0)", 1), "C3": ("=MyMacro(C1)", 8)}
    before = edited(from_excel(cells), "<calcPr", '<calcPr fullPrecision="0"', "xl/workbook.xml")
    result = recalculate_content(before)[1]
    size = len(pickle.dumps(result))
    assert result.errors and result.stale and result.unevaluated and result.value("C1")
    copy = pickle.loads(pickled := pickle.dumps(result))
    assert (copy, copy.value("C1"), len(pickled)) == (result, result.value("C1"), size)
    assert [note.code for note in copy.notes] == ["precision_as_displayed"]


def test_a_workbook_calculated_in_full_opens_with_its_values():
    assert not opening_recalculates(recalculate_content(fresh({"A1": "=1+1"}))[0])
    assert opening_recalculates(recalculate_content(fresh({"A1": "=MyMacro()"}))[0])


def test_zeros_that_stand_in_for_values_are_not_trusted():
    # XlsxWriter stores 0 for each formula, and asks Excel to calculate on opening.
    before = from_excel(
        {"A1": ("=2+3", 0), "A2": ("=RAND()", 0.5), "B1": ('=OCE(A1:A2,"linear")', 0)}
    )
    before = edited(before, "<calcPr", '<calcPr fullCalcOnLoad="1"', "xl/workbook.xml")
    content, result = recalculate_content(before)
    assert result.value("B1") == pytest.approx(2.75)
    assert "may be out of date" in result.notes[0]
    assert opening_recalculates(content)


corners = st.tuples(st.integers(1, 40), st.integers(1, 9))


@settings(max_examples=25, derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(corners, corners), min_size=1, max_size=30), corners)
def test_exactly_the_readers_of_a_changed_cell_are_evaluated(pairs, cell):
    areas = [Area.at(first).hull(Area.at(last)) for first, last in pairs]
    cells = {f"Z{row}": (f"=SUM({area.a1()})+{row}*0", -1) for row, area in enumerate(areas, 1)}
    inputs = {Area.at(cell).a1(): 5}
    content, _ = recalculate_content(from_excel(cells), inputs=inputs, verify=False)
    expected = [5 if cell in set(area.positions()) else -1 for area in areas]
    assert stored(content, f"Z1:Z{len(areas)}") == expected


def test_a_long_chain_of_dependents():
    cells = {f"B{row}": f"=B{row - 1}+1" for row in range(2, 3001)}
    content, _ = recalculate_content(fresh(cells | {"B1": 1}))
    assert recalculate_content(content, inputs={"B1": 2})[1].value("B3000") == 3001
