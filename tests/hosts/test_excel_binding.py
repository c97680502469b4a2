"""Entering our formulas again, by itself and by the macro, in pyOpenVBA's model of Excel.

That model raises no application events, so the tests call the add-in's handlers as Excel would.
"""

import datetime
import re
from pathlib import Path

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

from rmoce_xl.hosts.excel import installer
from rmoce_xl.reports.templates import selftest
from rmoce_xl.sheet.catalogue import FUNCTIONS
from tests.hosts.xlam import in_pyopenvba, read_back, runnable

ROOT = Path(__file__).parents[2]
TEMPLATES = sorted(ROOT.glob("workbook_templates/*.xlsx"))
# In the model, a call to one of our functions always gives #NAME?.
STORED = {
    "D1": "=IFERROR(_xll.OCE(A1,1),0)",
    "D2": "=A1+1",
    "D3": "=IFERROR(RMOCE(A1,1,0),0)",
    "D4": "=RMOCE(A1,1,0)",
    "E3": "=_xll.MOCE(A1,1)",
}
BREAK_PYTHON, MEND_PYTHON = 'StartError = "No pywin32."', 'StartError = ""'
OURS = ["D1", "D3", "D4", "E1"]
BOUND = {cell: formula.replace("_xll.", "") for cell, formula in STORED.items()}
# The model has no links, never refuses or hides a formula, and does not show one entered again.
SPIES = """
Public SavedLinks As Variant
Public Entered As String
Public Refusing As Boolean
Public Hiding As String
Public Function ReadFormula(ByVal cell As Object) As String
    If Hiding = "" Or cell.Address <> "$D$1" Then
        ReadFormula = cell.Formula
    ElseIf Hiding = "refused" Then
        Err.Raise 1004
    End If
End Function
Public Sub Spy(ByVal cell As Object)
    If Refusing Then Err.Raise 1004
    Entered = Entered & " " & cell.Address(False, False)
End Sub
"""


@pytest.fixture(scope="module")
def modules():
    stored = read_back(installer.build())
    binding = stored["RmoceBinding"].replace("book.LinkSources(xlExcelLinks)", "SavedLinks")
    binding = binding.replace("If IsFixedArray(cell)", "Spy cell\nIf IsFixedArray(cell)")
    binding = re.sub(r"(?<=\()cell\.Formula\b", "ReadFormula(cell)", binding)
    stored["RmoceCatalogue"] = stored["RmoceCatalogue"].replace("Application.MacroO", "MacroO")
    events = stored["ThisWorkbook"].replace("WithEvents ", "").replace("Private Sub", "Public Sub")
    return runnable(stored) | {"RmoceBinding": binding, "Events": events, "Spies": SPIES}


@pytest.fixture
def opened(tmp_path, modules):
    def opened(template=True, formulas=True):
        book = openpyxl.Workbook()
        book.active["A1"] = 1
        if formulas:
            for cell in ("D1", "D2", "D3", "D4"):
                book.active[cell] = STORED[cell]
            book.active["E1"] = ArrayFormula("E1:E3", STORED["E3"])
        if template:
            book.defined_names["rmoce_format"] = DefinedName("rmoce_format", attr_text="1")
        book.save(tmp_path / "book.xlsx")
        excel = in_pyopenvba(tmp_path / "book.xlsx", modules)
        do(excel, "Reply = 1")
        return excel

    return opened


def do(excel, *statements):
    excel.add_module("\n".join(["Sub Steps()", *statements, "End Sub"]), name="Test")
    excel.run("Test.Steps")


def formulas(excel):
    return {cell: excel.sheet(1).formula(cell) for cell in STORED}


def entered(excel):
    return sorted(excel.evaluate("Entered").split())


@pytest.mark.parametrize("event", ["host_WorkbookOpen ActiveWorkbook", "Workbook_Open"])
def test_a_template_is_bound_quietly_and_once(opened, event):
    excel = opened()
    do(excel, "ActiveWorkbook.Saved = True", event)
    assert excel.evaluate("ActiveWorkbook.Saved")
    do(excel, *["host_WorkbookActivate ActiveWorkbook"] * 2)
    assert formulas(excel) == BOUND
    assert entered(excel) == OURS
    assert excel.evaluate('Range("E3").CurrentArray.Address') == "$E$1:$E$3"
    assert excel.dialogs == []


@pytest.mark.parametrize("mode", ["xlCalculationAutomatic", "xlCalculationManual"])
def test_excel_is_left_as_it_was_set(opened, mode):
    excel = opened()
    do(excel, f"Application.Calculation = {mode}", "host_WorkbookOpen ActiveWorkbook")
    assert formulas(excel) == BOUND
    assert excel.evaluate(f"Application.Calculation = {mode} And Application.EnableEvents")


def test_any_other_workbook_is_left_alone(opened):
    excel = opened(template=False)
    do(excel, "host_WorkbookOpen ActiveWorkbook", "host_WorkbookActivate ActiveWorkbook")
    assert formulas(excel) == STORED
    assert excel.evaluate("Starts") == 0


def test_a_report_with_no_formulas_does_not_start_python(opened):
    excel = opened(formulas=False)
    do(excel, "host_WorkbookOpen ActiveWorkbook")
    assert excel.evaluate("Starts") == 0


@pytest.mark.parametrize(
    ("link", "cells"),
    [("ThisWorkbook.FullName", ["D1", "D4", "E1"]), ('"C:\\Jo\\rmoce-xl.xlam"', OURS)],
)
def test_what_was_saved_bound_to_this_add_in_is_not_entered_again(opened, link, cells):
    excel = opened()
    do(excel, f'Range("D4").Formula = "{STORED["D4"]}"')  # Only now does the model calculate it.
    do(excel, f"SavedLinks = Array({link})", "host_WorkbookOpen ActiveWorkbook")
    assert entered(excel) == cells


def test_with_no_python_a_template_keeps_what_it_stores(opened):
    excel = opened()
    do(excel, BREAK_PYTHON, "host_WorkbookOpen ActiveWorkbook")
    assert formulas(excel) == STORED
    assert excel.dialogs == []


def test_what_excel_refuses_on_opening_is_tried_on_activating(opened):
    excel = opened()
    do(excel, "Refusing = True", "host_WorkbookOpen ActiveWorkbook")
    assert formulas(excel) == STORED
    assert excel.evaluate("Application.Calculation = xlCalculationAutomatic")
    do(excel, "Refusing = False", "host_WorkbookActivate ActiveWorkbook")
    assert formulas(excel) == BOUND
    assert excel.dialogs == []


def test_the_macro_repairs_any_workbook(opened):
    excel = opened(template=False)
    excel.run("RmoceRepairFormulas")
    assert formulas(excel) == BOUND
    assert "Formulas entered again: 4" in excel.dialogs[0]


def test_the_macro_names_the_cells_that_excel_refused(opened):
    excel = opened()
    do(excel, "Refusing = True", "RmoceRepairFormulas")
    assert re.search(r"again: 0\n.*Sheet!D3", excel.dialogs[0][1])


@pytest.mark.parametrize("answer", ["refused", "empty"])
def test_a_hidden_formula_is_counted_and_the_others_are_repaired(opened, answer):
    excel = opened()
    do(excel, f'Hiding = "{answer}"', "RmoceRepairFormulas")
    assert formulas(excel) == BOUND | {"D1": STORED["D1"]}
    assert re.search(r"again: 3\nHidden .*: 1$", excel.dialogs[0][1])


def test_the_macro_shows_why_python_did_not_start_and_tries_at_once(opened):
    excel = opened()
    do(excel, BREAK_PYTHON, "RmoceRepairFormulas")
    assert "No pywin32." in excel.dialogs[0][1]
    assert "Defender" not in excel.dialogs[0][1]
    do(excel, MEND_PYTHON, "RmoceRepairFormulas")
    assert formulas(excel) == BOUND


def test_the_macro_names_defender_where_windows_refuses_to_start_python(opened):
    excel = opened()
    refusal = "Could not create Python process. Error message: Access is denied."
    do(excel, f'StartError = "{refusal}"', "RmoceRepairFormulas")
    assert "Defender" in excel.dialogs[0][1]
    assert "rmoce-xl serve" in excel.dialogs[0][1]
    assert "Defender" in (ROOT / "docs" / "spreadsheets.md").read_text(encoding="utf-8")


def test_cells_try_python_again_a_minute_after_it_failed(opened):
    excel = opened(formulas=False)
    answers = []
    for seconds, state in ((0, BREAK_PYTHON), (59, MEND_PYTHON), (61, MEND_PYTHON)):
        excel.freeze_clock(datetime.datetime(2030, 1, 1) + datetime.timedelta(seconds=seconds))
        do(excel, state)
        answers.append(excel.evaluate("Json(OCE(1, 1))"))
    assert answers == ['{"error": 2015}', '{"error": 2015}', "1"]


@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: path.stem)
def test_vba_can_enter_every_call_in_our_templates(path):
    ours = re.compile(rf"\b({'|'.join(FUNCTIONS)})\(")
    book = openpyxl.load_workbook(path)
    assert "rmoce_format" in book.defined_names
    assert not any(ours.search(name.attr_text) for name in book.defined_names.values())
    for sheet in book:
        assert not sheet.protection.sheet
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, ArrayFormula) and ours.search(cell.value.text):
                assert len(cell.value.text) <= 255
                assert cell.coordinate not in sheet.merged_cells


def test_the_self_test_says_what_to_do_on_a_name_error():
    texts = (str(value) for row in selftest.build().book.worksheets[0].values for value in row)
    assert any("#NAME?" in text and "RmoceRepairFormulas" in text for text in texts)
