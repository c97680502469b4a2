"""The file of `--limits`."""

import openpyxl
import pytest

from rmoce_xl import RmoceError
from rmoce_xl.datafiles.limits import read_limits

NAMES = ["Plant", "Warehouse", "ERP", "Depot"]
EXPECTED = [
    ("Budget", [5, 7.5, 4, 0], "<=", 14),
    ("ERP needs Warehouse", [0, -1, 1, 0], "<=", 0),
]


def plain(constraints):
    return [(c.name, c.coefficients.tolist(), c.sign, c.bound) for c in constraints]


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "limits.csv").write_text(text, encoding="utf-8")
        return plain(read_limits(tmp_path / "limits.csv", NAMES))

    return run


@pytest.mark.parametrize(
    "text",
    [
        "Limit,Plant,Warehouse,ERP,,\nBudget,5,7.5,4,<=,14\nERP needs Warehouse,,-1,1,<=,0\n",
        "Limit;erp;PLANT;Warehouse;Is;To\nBudget;4;5;7,5;≤;14\nERP needs Warehouse;1;-;-1;=<;0\n",
        "Plant,Warehouse,ERP,,,Name\n$5,$7.5,$4,<=,14,Budget\n0,-1,1,<=,0,ERP needs Warehouse\n",
        "Limits for 2027\n\n,Plant,Warehouse,ERP\nBudget,5,7.5,4,<=,14,agreed in May\n\n"
        "ERP needs Warehouse,,-1,1,<=,0\nSource: the board\n",
    ],
)
def test_columns_are_matched_by_name_and_a_blank_is_0(read, text):
    assert read(text) == EXPECTED


def test_a_limit_may_be_a_percentage_and_lack_a_name(read):
    assert read("ERP,Depot,,\n1,1,=,40%\n") == [("the limit in row 2", [0, 0, 1, 1], "=", 0.4)]


def test_a_workbook_has_its_limits_on_the_sheet_of_that_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Plant", "ERP"])
    sheet = book.create_sheet("Limits")
    sheet.append(["Limit", *NAMES])
    for name, coefficients, sign, bound in EXPECTED:
        sheet.append([name, *coefficients, sign, bound])
    book.save(tmp_path / "both.xlsx")
    assert plain(read_limits(tmp_path / "both.xlsx", NAMES)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Limit,Plant,Warehous,,\nBudget,5,7,<=,9\n", "C1 (Warehous) heads coefficients"),
        ("Plnt,ERP,,\n5,7,<=,9\n", "A1 (Plnt) heads coefficients"),
        ("Limit,Plant,plant,,\nBudget,5,7,<=,9\n", "C1 (plant) names its column a second time"),
        ("Limit,Plant,ERP,,\nBudget,5,TBD,<=,9\n", "C2 (TBD) must be a number"),
        ("Limit,Plant,ERP,,\nBudget,5,7,<=,9\nStaff,1,2,<=,\n", "E3 (blank) must be a number"),
        ("Limit,Plant,ERP,,\nBudget,5,7,<,9\n", "D2 (<) must be <=, >= or ="),
        ("Limit,Plant,ERP,,\nBudget,5,7,<=,9\nStaff,1,2,,3\n", "D3 (blank) must be <="),
        ("Limit,Plant,ERP,,\nStaff,1,2,,3\nBudget,5,7,<=,9\n", "D2 (blank) must be <="),
        ("Limit,Plant,ERP,\nBudget,5,7,<= 9\n", "no cell holds <=, >= or = alone"),
        ("Budget,5,7,4,<=,9\n", "must name the columns"),
        ("Limit,Plant,ERP,,\nBudget,500k,700k,<=,1m\n", "are in different units"),
        ("Limit,Plant,ERP,,\nBudget,,,<=,9\n", "limits nothing"),
    ],
)
def test_nothing_is_guessed_or_dropped(read, text, words):
    with pytest.raises(RmoceError) as caught:
        read(text)
    assert words in str(caught.value)
