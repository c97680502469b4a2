"""Every template gives the same results in real Calc as under `rmoce-xl recalc`."""

import shutil
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils import range_to_tuple
from openpyxl.utils.datetime import to_excel

from tests.hosts.office import rmoce_xl

FOLDER = Path(__file__).parents[2] / "workbook_templates"


@pytest.fixture
def copy(tmp_path):
    """Calc leaves a lock file beside what it opens."""
    return lambda name: Path(shutil.copy(FOLDER / name, tmp_path))


def place(path, name):
    cells = openpyxl.load_workbook(path).defined_names[name].attr_text
    sheet, (column, row, _, _) = range_to_tuple(cells)
    return sheet, row, column


def disagreements(in_calc, path, *options):
    output = path.with_name("recalculated.xlsx")
    done = rmoce_xl("recalc", path, "-o", output, *options)
    assert output.exists(), done.stderr
    book = openpyxl.load_workbook(output, data_only=True)
    formulas = {
        (sheet.title, cell.row, cell.column)
        for sheet in openpyxl.load_workbook(path)
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    }
    assert formulas
    assert formulas <= in_calc.keys()
    cells = {where: book[where[0]].cell(*where[1:]) for where in in_calc}
    return {
        f"{where[0]}!{cell.coordinate}": {"Calc": in_calc[where], "recalc": cell.value}
        for where, cell in cells.items()
        if in_calc[where] != comparable(cell)
    }


def comparable(cell):
    if cell.value is None or isinstance(cell.value, str):
        return cell.value or ""
    number = to_excel(cell.value) if cell.is_date else float(cell.value)
    return pytest.approx(number, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.glob("[!~]*.xlsx")))
def test_each_formula_agrees_with_recalc(office, copy, name):
    path = copy(name)
    assert disagreements(office.calculate(path), path) == {}


def test_the_self_test_passes(office, copy):
    path = copy("selftest.xlsx")
    assert office.calculate(path)[place(path, "verdict")] == "PASS"


def test_changing_the_doubt_changes_the_result(office, copy):
    path = copy("valuation.xlsx")
    sheet, row, column = result = place(path, "rmoce_value")
    before = openpyxl.load_workbook(path, data_only=True)[sheet].cell(row, column).value
    after = office.calculate(path, inputs={"doubt": "0.37"})
    assert after[result] != pytest.approx(before)
    assert disagreements(after, path, "--set", "doubt=0.37") == {}
