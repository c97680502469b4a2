"""INDIRECT and OFFSET depend on the cells that they reach, and on no others."""

from pathlib import Path

import pytest

from rmoce_xl.recalc import recalculate, recalculate_content
from rmoce_xl.sheet.cells import CellError
from tests.recalc.books import fresh, from_excel

CELLS = {"A1": 10, "A2": 20, "B1": 2, "B2": "A", "Plan B!A1": 7, "F9": "=MyMacro()"}
NAMES = {"both": "S!$A$1:$A$2", "grows": "OFFSET(S!$A$1,0,0,S!$B$1)"}


def calculate(formula):
    return recalculate_content(fresh(CELLS | {"C3": f"={formula}", "D3": "=IFERROR(C3,0)"}, NAMES))[
        1
    ]


def test_a_saved_workbook():
    result = recalculate(Path(__file__).with_name("workbooks") / "indirect.xlsx", check=True)
    assert result.value("B1") == 30


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('SUM(INDIRECT("A1:A2"))', 30),
        ("INDIRECT(B2&B1,TRUE)", 20),
        ("INDIRECT(ADDRESS(B1,1))", 20),
        ('INDIRECT(ADDRESS(1,1,4,,"Plan B"))', 7),
        ('SUM(INDIRECT("both"))+SUM(INDIRECT("both",FALSE))', 60),
        ('INDIRECT("R2C1",FALSE)+INDIRECT("R[-2]C[-1]",0)+INDIRECT("\'Plan B\'!R1C1",)', 29),
        ('SUM(INDIRECT("C1",FALSE))+SUM(INDIRECT("R1C1:R1C2",FALSE))', 42),
        ('SUMPRODUCT(ROW(INDIRECT("1:"&A1)))', 55),
        ('COLUMN(INDIRECT("F9"))', 6),
        ('IF(B1=2,1,INDIRECT("F9"))', 1),
        ("SUMIF(INDIRECT(\"'Plan B'!A:A\"),7)", 7),
        ("INDIRECT(\"'Plan C'!A1\")", CellError.REF),
        ("INDIRECT(Z1)", CellError.REF),
        ('INDIRECT("A"&0)', CellError.REF),
        ('INDIRECT("no_such_name")', CellError.REF),
        ("INDIRECT(1/0)", CellError.DIV0),
        ("SUM(grows)", 30),
        ("OFFSET(A1,0,B1-1)", 2),
        ("OFFSET(A1,B1-1,1)", "A"),
    ],
)
def test_a_cell_that_is_not_read_does_not_matter(formula, expected):
    result = calculate(formula)
    assert [problem.cell for problem in result.unevaluated] == ["S!F9"]
    assert result.value("S!C3") == expected


@pytest.mark.parametrize(
    "formula",
    [
        'INDIRECT("F"&9)',
        'IFERROR(SUM(INDIRECT("F:F")),0)',
        'INDIRECT(INDIRECT("F9"))',
        'OFFSET(INDIRECT("A1"),8,5)',
        'SUM(INDIRECT("E8"):INDIRECT("G10"))',
        'SUMIF(A1:A2,20,INDIRECT("F8"))',
        "OFFSET(A1,8,5)",
        "OFFSET(G10,-1,-1)",
        "OFFSET(A9,0,B1+3)",
        "SUM(OFFSET(E7:E8,1,1))",
        "SUM(OFFSET(E8,,,2,B1))",
        "OFFSET(OFFSET(A1,4,0),4,5)",
    ],
)
def test_a_cell_that_is_read_does(formula):
    causes = {problem.cell: problem.cause for problem in calculate(formula).unevaluated}
    assert causes["S!C3"] == causes["S!D3"] == "it depends on S!F9"


@pytest.mark.parametrize("text", ["grows", "other.xlsx!rate", "'[other.xlsx]S'!A1", "A1:A2 A2:B2"])
def test_text_that_may_be_a_range_in_excel_is_refused(text):
    assert "not a range" in calculate(f'INDIRECT("{text}")').unevaluated[0].cause


def test_an_unreproduced_cell_elsewhere_does_not_outdate_it():
    cells = {"A1": 1, "B1": ("=A1*2", 3), "C1": ('=INDIRECT("A"&1)', 1)}
    result = recalculate_content(from_excel(cells), inputs={"A1": 5})[1]
    assert (result.value("C1"), result.outdated) == (5, ("S!B1",))
