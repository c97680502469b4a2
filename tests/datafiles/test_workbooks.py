from datetime import date
from pathlib import Path

import pytest

from rmoce_xl.datafiles import read_data
from rmoce_xl.datafiles.sheet_facts import unit_of_format
from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import outcomes, rewrite, said, zipped

SHEET = "xl/worksheets/sheet1.xml"
PROFIT = [["profit"], [10], [-5], [70]]
LEGACY = Path(__file__).with_name("legacy.xls")


def test_a_table_away_from_the_corner_keeps_its_addresses(save):
    rows = [
        [],
        [None, "Plan"],
        [None, "when", "profit", "approved"],
        [None, date(2024, 1, 31), 0.1 + 0.7, True],
        [None, date(2024, 2, 29), "TBD", False],
        [None, date(2024, 3, 31), "1.234,5", True],
        [None, "Total", "=SUM(C4:C6)"],
    ]
    dataset = read_data(save(Data=rows))
    assert dataset.source == "book.xlsx, sheet Data"
    assert outcomes(dataset) == {"profit": [0.1 + 0.7, None, 1234.5]}
    assert dataset.columns[0].skipped == ("C5 (TBD)",)


def test_a_stored_number_is_never_ambiguous(save):
    assert outcomes(read_data(save(Data=[["v"], [1.234]]), decimal=",")) == {"v": [1.234]}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#N/A", "holds an error"),
        ("=A2*2", "result is not in the file"),
        (True, "not a number"),
        (date(2024, 1, 1), "not a number"),
    ],
)
@pytest.mark.parametrize("row", [1, 2, 4])
def test_a_cell_with_no_number_is_never_a_blank(save, cell, message, row):
    rows = [[f"item {at}", at * 7, date(2024, 1, at + 1)] for at in range(4)]
    rows.insert(0, ["k", "v", "when"])
    rows[row][1] = cell
    with pytest.raises(RmoceError, match=f"B{row + 1} .*{message}"):
        read_data(save(Data=rows))


def test_newer_errors_are_errors_too(save):
    path = save(Data=[*PROFIT, ["#N/A"]])
    rewrite(path, SHEET, b"#N/A", b"#SPILL!")
    with pytest.raises(RmoceError, match=r"A5 \(#SPILL!\)"):
        read_data(path)


def test_stored_results_of_formulas_are_read(save):
    path = save(Data=[["k", "v"], ["a", "=1"], ["b", "=2"], ["c", "=3"]])
    rewrite(path, SHEET, b"<f>1</f><v></v>", b"<f>1</f><v>0</v>")
    rewrite(path, SHEET, b"><f>2</f><v></v>", b' t="str"><f>""</f><v></v>')
    rewrite(path, SHEET, b"<f>3</f><v></v>", b'<f t="shared" si="0"/><v>8</v>')
    assert outcomes(read_data(path)) == {"v": [0, None, 8]}


def test_zeros_that_stand_in_for_results_are_refused(save):
    path = save(Data=[*PROFIT, ["=A2*2"]])
    rewrite(path, SHEET, b"<v></v>", b"<v>0</v>")
    with pytest.raises(RmoceError, match=r"A5.*result is not in the file"):
        read_data(path)
    rewrite(path, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert outcomes(read_data(path)) == {"profit": [10, -5, 70, 0]}


def test_the_sheet_with_the_data_is_found(save):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    path = save(hide, Notes=[["Version", 2], ["Rows", 3]], Empty=[], Old=PROFIT, Data=PROFIT)
    assert read_data(path).source.endswith("sheet Data")
    assert read_data(path, sheet=" old").source.endswith("sheet Old")
    with pytest.raises(RmoceError, match=r'no sheet "New".*"Notes", "Empty", "Old", "Data"'):
        read_data(path, sheet="New")


def test_several_sheets_of_data_need_a_choice(save):
    path = save(Inputs=[["rate", 0.05], ["tax", 0.2]], Runs=PROFIT)
    with pytest.raises(RmoceError, match='--sheet: "Inputs", "Runs"'):
        read_data(path)
    assert outcomes(read_data(path, columns=["profit"])) == {"profit": [10, -5, 70]}


def test_hidden_rows_are_read_and_stated(save):
    def hide(book):
        book["Data"].row_dimensions[3].hidden = True

    dataset = read_data(save(hide, Data=PROFIT))
    assert outcomes(dataset) == {"profit": [10, -5, 70]}
    assert "filtered rows are read like the others: row 3" in said(dataset)


def test_a_number_format_gives_the_unit(save):
    def style(book):
        book["Data"]["A2"].number_format = "0.00%"

    [column] = read_data(save(style, Data=[["v"], [0.123456], ["5%"]])).columns
    assert (column.values.tolist(), column.unit) == ([0.123456, 0.05], "%")


def test_bare_text_among_percentages_is_a_fraction_only_if_it_is_of_their_size(save):
    def style(book):
        book["Data"]["A2"].number_format = "0.00%"

    dataset = read_data(save(style, Data=[["v"], [0.02], ["(0.03)"]]))
    assert outcomes(dataset) == {"v": [0.02, -0.03]}
    assert "read as fractions: -3%" in said(dataset)
    for text in ("3", "0.3"):
        with pytest.raises(RmoceError, match="different units"):
            read_data(save(style, Data=[["v"], [0.02], [text]]))


@pytest.mark.parametrize(
    ("code", "unit"),
    [('0.0"%"', ""), ('"$"#,##0', "$"), ("#,##0 [$€-407]", "€"), ("[$-409]0", ""), ("0_€", "")],
)
def test_units_of_formats(code, unit):
    assert unit_of_format(code) == unit


def test_a_stray_cell_in_the_far_corner_is_refused(save):
    def stray(book):
        book["Data"]["XFD1048576"] = 1

    with pytest.raises(RmoceError, match="spans more than the limit"):
        read_data(save(stray, Data=PROFIT))


def test_broken_markup_is_refused(save):
    path = save(Data=PROFIT)
    rewrite(path, SHEET, b"<v>70</v></c></row></sheetData>", b"<v>7")
    with pytest.raises(RmoceError, match="damaged"):
        read_data(path)


def test_xls():
    assert outcomes(read_data(LEGACY, columns=["profit"])) == {"profit": [120.5, -45, None, 300]}
    with pytest.raises(RmoceError, match=r"C3 \(#DIV/0!\)"):
        read_data(LEGACY)


def test_a_truncated_xls_is_refused(read):
    with pytest.raises(RmoceError, match="damaged"):
        read(LEGACY.read_bytes()[:3000], "data.xls")


@pytest.mark.parametrize("name", ["data.xlsx", "data.xls", "data.ods", "data.xlsb"])
def test_text_under_a_workbooks_name_is_refused(read, name):
    with pytest.raises(RmoceError, match=f"{name} is (not|a binary)"):
        read("v|1|5", name)


def ods(last_cell):
    cells = [
        '<table:table-cell office:value-type="string"><text:p>v</text:p></table:table-cell>',
        '<table:table-cell office:value-type="float" office:value="1.5"/>',
        last_cell,
    ]
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in cells)
    table = f'<table:table table:name="Data">{rows}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def test_ods(read):
    number = '<table:table-cell office:value-type="percentage" office:value="0.25"/>'
    assert outcomes(read(ods(number), "data.ods")) == {"v": [1.5, 0.25]}
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
        'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
        "</table:table-cell>"
    )
    with pytest.raises(RmoceError, match=r"A3 \(#DIV/0!\)"):
        read(ods(error), "data.ods")
    with pytest.raises(RmoceError, match=r"A3.*result is not in the file"):
        read(ods('<table:table-cell table:formula="of:=1"/>'), "data.ods")
