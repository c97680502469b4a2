"""Our functions in formulas, and the faults of the engine that are worked around or detected."""

import math
from pathlib import Path
from types import SimpleNamespace

import pytest
from openpyxl.worksheet.table import Table

from rmoce_xl.recalc import recalculate_content
from rmoce_xl.recalc.signatures import SIGNATURES
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import CellError
from rmoce_xl.sheet.declare import Answer, declare
from tests.recalc.books import DATA, OCE, fresh, new_workbook, saved, stored, with_rows


def calculate(cells, names=None):
    return recalculate_content(fresh(DATA | cells, names))[1]


@pytest.mark.parametrize(
    "prefix",
    ["", "[1]!", r"'C:\My add-ins\x.xlam'!", "x.xlam!", "_xll.", "_xludf.", "_xldudf_RISK_"],
)
def test_every_stored_prefix(prefix):
    assert calculate({"C1": f"={prefix}{OCE.lower()}"}).value("C1") == pytest.approx(-3.5)


def test_a_prefix_does_not_turn_one_function_into_another():
    result = calculate({"C1": '=_xldudf_RISK_MOCE(A2,"exponential(1)")', "C2": f"=_xll.PR{OCE}"})
    assert result.value("C1") == pytest.approx(2 * (1 - math.exp(0.5)))
    assert [problem.cell for problem in result.unevaluated] == ["S!C2"]


def test_nested_chained_and_across_sheets():
    result = calculate(
        {
            "Risk's view!A1": '=OCE(S!A1:A5,"cvar("&alpha&")")',
            "Risk's view!B1": 0.4,
            "C1": "=OCE(losses+'risk''s VIEW'!A1,\"linear\")",
            "C2": f'=ROUND(OCE({OCE}*C1,"linear")/7,1)',
        },
        {"alpha": "'Risk''s view'!$B$1", "losses": "S!$A$1:$A$5"},
    )
    assert result.values("S!C1:C2") == [[pytest.approx(-5.5)], [pytest.approx(2.8)]]


@pytest.fixture
def received(monkeypatch):
    """The arguments of each call to a function SPY."""
    calls = []

    def spy(*grids):
        calls.append(grids)
        return Answer([[1.0]])

    monkeypatch.setitem(FUNCTIONS, "SPY", SimpleNamespace(call=spy))
    return calls


def test_arguments_arrive_as_excel_would_pass_them(received):
    cells = {"B2": "head", "B3": True, "B4": "#N/A", "D1": "=SPY(B:B,,Z9,0,-A2:A3,{1,2},A1:B1,)"}
    calculate(cells)
    column = [[None], ["head"], [True], [CellError.NA], [None]]
    assert received == [(column, None, [[None]], [[0]], [[1], [2]], [[1, 2]], [[0, None]], None)]


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
def test_the_engine_does_not_turn_an_exception_into_a_cell_error(monkeypatch, fault):
    def fail():
        raise fault

    monkeypatch.setitem(FUNCTIONS, "BROKEN", SimpleNamespace(call=fail))
    with pytest.raises(fault):
        calculate({"C1": "=IFERROR(BROKEN(),0)"})


def test_a_fault_within_a_worksheet_function_is_reported_with_its_cell(monkeypatch):
    broken = declare("Fails.")(lambda: 1 / 0)
    monkeypatch.setitem(FUNCTIONS, "BROKEN", broken)
    [problem] = calculate({"C1": "=BROKEN()"}).errors
    assert problem.cell == "S!C1"
    assert "ZeroDivisionError" in problem.cause


def test_every_function_of_the_catalogue_is_known():
    result = calculate({f"C{row}": f"={name}()" for row, name in enumerate(FUNCTIONS, 1)})
    assert (result.calculated, result.unevaluated) == (len(FUNCTIONS), ())


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('=OCE(A:A,"cvar(0.4)",,"value")', -3.5),
        ('=OCE(IF(A1=0,-A1:A5,A1:A5),"cvar(0.4)")', 0.5),
        ('=OCE(LN(1-A1:A5),"linear")', math.log(120) / 5),
        ('=OCE(A1:INDEX(A:A,3),"linear")', -1),
        ('=OCE(by_offset,"linear")', -2),
        ('=OCE(by_index,"linear")', -0.5),
        ('=OCE(INDIRECT("by_"&"cells"),"linear")', -3.5),
        ("=SUM(negated)", 10),
        ("=left_two", -2),
        ("=SUMPRODUCT(--ISNUMBER(A1:A9))", 5),
        ("=SUMPRODUCT(LOG(10^A1:A5)+LN(EXP(A1:A5))+POWER(A1:A5,2))", 10),
        ("=SUMPRODUCT(ROUND(SQRT(ABS(A1:A5)),1))", 6.1),
        ("=SUMPRODUCT(NORM.S.INV({0.1,0.9}))", 0),
        ('="a"&(0.1+0.2)&" "&1E+21&" "&1/3E+9', "a0.3 1E+21 3.33333333333333E-10"),
        ("=0.1+0.2=0.3", True),
        ('=SUMPRODUCT({"5";TRUE;2},A2:A4)+SUMPRODUCT(A1:A5<0)', -6),
        ("=SUMPRODUCT(A:A,A:A)+SUMPRODUCT(A:A,B:B)", 30),
        ('=COUNTIF(A1:A5,">-150%")&COUNTIF(A1:A5,"Market 2")', "20"),
        ("=RAND()=RAND()", False),
        ("=SUM((A2,A4:A5))", -8),
        ("=_xlfn.SINGLE(A1:A5)", -2),
        ("=A:A*10", -20),
        ("=ROW(C3)+ROWS(C1:C3)", 6),
        ("=INDEX(OCE(1/0,1),2,1)", CellError.DIV0),
        ("=" + "+".join(["A2"] * 150), -150),
    ],
)
def test_formula_in_c3(formula, expected):
    names = {
        "by_offset": "OFFSET(S!$A$1,0,0,COUNT(S!$A:$A),1)",
        "by_index": "S!$A$1:INDEX(S!$A:$A,2)",
        "by_cells": "S!$A$4:$A$5",
        "negated": "-S!$A$1:$A$5",
        "left_two": "S!XFC1",
    }
    assert calculate({"C3": formula}, names).value("C3") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("=SUM(_xlfn.MAP(A1:A5,_xlfn.LAMBDA(_xlpm.x,_xlpm.x)))", "MAP is not supported"),
        ("=IFERROR(MyMacro(A1),0)", "MYMACRO is not supported"),
        ("=SUM(A1:A3 A2:A5)", "intersection"),
        ('=TEXT(12345.678,"0.00E+00")', "0.00E+00"),
        ('=IFERROR(VALUE("1,234"),0)', "1,234"),
        ('=COUNTIF(A1:A5,"<1,000")', "locale"),
        ('=IFERROR(SUMIFS(A1:A5,A1:A5,"<1/2/2024"),0)', "locale"),
        ('=SUMIF(A1:A5,"<1 Feb 2024")', "locale"),
        ('=SUMIF(A1:A5,"<$5")', "locale"),
        ("=INDEX(A1:A5,0,1)*2", "several values"),
        ("=[1]Prices!A1", "not in this workbook"),
        ('=INDIRECT("[other.xlsx]S!A1")', "not a range of this workbook"),
        ('=_xlfn.WEBSERVICE("text")', "WEBSERVICE is not supported"),
        ("=program|'topic'!A0", "could not be read"),
        ("=IFERROR(no_such_name,0)", "not defined"),
        ("=itself", "defined by itself"),
        ("=doubled_40", "could not be read"),
        ("=_xlfn.LET(_xlpm.x,RAND(),_xlpm.x-_xlpm.x)", "random"),
        ("=IFERROR(C3+1,0)", "circular"),
        ("=OFFSET(C4,-1,0)+1", "circular"),
        ('=IFERROR(OCE($A$1:$C$2000,"linear"),0)', "circular"),
        ('=SUM(INDIRECT("C1:C5"))+1', "circular"),
        ("=SUM(B3:INDEX(D1:D5,4))+1", "circular"),
        ("=SUMIF(A1:A5,-2,C1)+1", "circular"),
    ],
)
def test_formula_that_is_refused(formula, cause):
    names = {f"doubled_{n + 1}": f"doubled_{n}+doubled_{n}" for n in range(40)}
    content, result = recalculate_content(
        fresh(DATA | {"C3": formula}, names | {"itself": "itself"})
    )
    [problem] = result.unevaluated
    assert problem.cell == "S!C3"
    assert cause in problem.cause
    assert stored(content, "C3") is None


@pytest.mark.parametrize(
    "formula",
    [
        "OFFSET(C5,-1,1)",
        'SUM(INDIRECT("D4:D5"))',
        "SUM(B4:INDEX(E1:E5,4))",
        'OCE(D3:INDEX(D5:D6,1),"linear")',
        "SUMIF(A1:A5,-3,D1)",
        "AVERAGEIF(A1:A5,-3,D1)",
        "SUMIF(A1:INDEX(A:A,5),-3,INDEX(D1:E1,1))",
        "SUMPRODUCT(SUMIF(A1:A5,A3:A4,D1))",
    ],
)
def test_a_cell_whose_address_is_not_spelled_is_calculated_first(formula):
    chain = {"D4": "=G9+1", "G9": "=OFFSET(H1,9,0)", "H10": f"={OCE}"}
    chain |= {"C1": "=10*C3", "C3": f"={formula}"}
    assert calculate(chain).value("C1") == pytest.approx(-25)


def test_the_manual_lists_the_functions_that_are_evaluated():
    manual = (Path(__file__).parents[2] / "docs/recalc.md").read_text("utf-8")
    assert set(manual.split("```")[-2].split()) == {*SIGNATURES, "LET"}


def test_a_name_hides_our_function_only_if_it_is_a_function():
    assert calculate({"C1": f"={OCE}"}, {"OCE": "S!$C$1"}).value("C1") == pytest.approx(-3.5)
    result = calculate({"C1": f"={OCE}"}, {"OCE": "_xlfn.LAMBDA(_xlpm.a,_xlpm.b,1)"})
    assert "LAMBDA" in result.unevaluated[0].cause


def test_a_sheets_own_name_hides_the_workbooks():
    cells = {"C1": "=rate", "T!C1": "=rate", "T!C2": "=SUM(S:T!A2)", "T!A2": 10}
    result = calculate(cells, {"rate": "S!$A$2", "T!rate": "S!$A$3"})
    assert [result.value(cell) for cell in ("S!C1", "T!C1", "T!C2")] == [-1, -2, 9]


def test_formulas_that_only_look_filled_down_are_told_apart():
    cells = {"C7": "=SUM(2:2)+a2", "C8": "=SUM(2:2)+a2", "D7": '="A7"&A1', "D8": '="A8"&A2'}
    assert calculate(cells).values("C7:D8") == [[-2, "A70"], [-2, "A8-1"]]


def test_shared_formulas():
    content = with_rows(
        '<row r="1"><c r="A1"><v>1</v></c><c r="B1"><v>10</v></c>'
        '<c r="D1"><f t="shared" ref="D1:E2" si="0">OCE(A$1:A1,"linear")+$A1</f><v>0</v></c>'
        '<c r="E1"><f t="shared" si="0"/><v>0</v></c></row>'
        '<row r="2"><c r="A2"><v>3</v></c><c r="B2"><v>30</v></c>'
        '<c r="D2"><f t="shared" si="0"/><v>0</v></c>'
        '<c r="E2"><f t="shared" si="0"/><v>0</v></c></row>'
    )
    assert stored(recalculate_content(content)[0], "D1:E2") == pytest.approx([2, 11, 5, 23])


def test_tables():
    rows = [["Gain #", "P", "Twice"], [1, 0.25, None], [5, 0.75, None], ["Total", None, None]]
    workbook = new_workbook({})
    for row in rows:
        workbook.active.append(row)
    for cell in ("C2", "C3"):
        workbook.active[cell] = "=2*T[[#This Row],[Gain '#]]"
    workbook.active["C4"] = "=SUBTOTAL(109,T[Twice])"
    workbook.active["E1"] = '=OCE(T[Twice],"linear",t[p])'
    workbook.active["E2"] = "=SUM(T[[P]:[Twice]])+T[[#Totals],[Twice]]+COUNTA(T[#Headers])+ROWS(T)"
    workbook.active.add_table(Table(displayName="T", ref="A1:C4", totalsRowCount=1))
    assert stored(recalculate_content(saved(workbook))[0], "E1:E2") == pytest.approx([8, 30])

    workbook.active.row_dimensions[2].hidden = True
    assert recalculate_content(saved(workbook))[1].unevaluated[-1].cell == "S!C4"


def test_errors_of_our_functions_come_with_their_cell_and_cause():
    bad = 'OCE(A1:A5,"cvar(95)")'
    cells = {"B1": "#N/A", "C1": f"={bad}", "C2": f"=IFERROR({bad},0)", "C3": '=OCE(B1,"linear")'}
    result = calculate(cells | {"C4": f"=IF(A1=0,NA(),{OCE})", "C5": "=1/0"})
    assert [problem.cell for problem in result.errors] == ["S!C1", "S!C3"]
    assert "probability" in result.errors[0].cause
    assert "#N/A" in result.errors[1].cause
    assert isinstance(result.value("C1"), CellError)


def test_dates_follow_the_workbooks_epoch():
    workbook = new_workbook({"A1": "=YEAR(366)", "A2": "=SUM(YEAR({366,366}))"})
    workbook.epoch = workbook.epoch.replace(1904, 1, 1)
    assert stored(recalculate_content(saved(workbook))[0], "A1:A2") == [1905, 3810]


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ({}, [-2, None]),
        ({"D2": "=A5"}, [-2, -4]),
        ({"D2": "=SUM($A$1:$A$2000)"}, [-2, -10]),
        ({"D2": '=INDIRECT("A"&4)'}, [-2, -3]),
        ({"D2": '=OCE(-$A$1:$A$5,"linear")'}, [-2, 2]),
        ({"D2": '=OCE($A$2:$A$2000,"linear")'}, [-2, -2.5]),
        ({"D2": '=OCE($A$2:$A$3000,"linear")', "A6": -2, "A2500": "=2*6"}, [-2, 0]),
        ({"A6": "=2*2"}, [-1, None]),
        ({"A6": "#DIV/0!"}, [CellError.DIV0, None]),
    ],
)
def test_a_large_range_reaches_our_function_and_whatever_else_reads_it(others, expected):
    padding = {f"Z{row}": row for row in range(1, 20)}  # So that the search is worth making.
    result = calculate({"D1": '=OCE($A$1:$A$2000,"linear")'} | padding | others)
    assert [result.value("D1"), result.value("D2")] == pytest.approx(expected)
