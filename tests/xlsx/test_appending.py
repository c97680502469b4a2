"""A long table, written below a sheet's last row."""

import io

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

from rmoce_xl.errors import RmoceError
from rmoce_xl.xlsx import fill_names


def template(**ranges):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Label", "A", "B"])
    book.active.append(["old", 1, 2])
    book.active.column_dimensions["B"].number_format = "0.000"
    for name, cells in ranges.items():
        book.defined_names[name] = DefinedName(name, attr_text=f"Sheet!{cells}")
    book.save(buffer)
    return buffer.getvalue()


def test_ranges_side_by_side_keep_their_values_types_and_column_styles():
    labels = [["first"], ["=1+1"], [None], [" <a&b> "], [True]]
    table = [[0.1, -2], [None, 1e300], [3.0], [-4.5, 5.0], [6.0, 7.0], [8.0, 9.0]]
    design = template(labels="$A$2:$A$9", table="$B$2:$C$4")
    sheet = openpyxl.load_workbook(
        io.BytesIO(fill_names(design, {"labels": labels, "table": table}))
    ).active
    rows = [[*label, *row, None][:3] for label, row in zip([*labels, [None]], table, strict=True)]
    assert [list(row) for row in sheet.values][1:] == rows
    assert (sheet["A3"].data_type, sheet["B7"].number_format) == ("s", "0.000")


def test_another_range_may_lie_further_down():
    design = template(table="$B$2:$B$9", note="$E$4")
    filled = fill_names(design, {"table": [[1.0], [2.0], [3.0], [4.0]], "note": [["here"]]})
    sheet = openpyxl.load_workbook(io.BytesIO(filled)).active
    assert ([cell.value for cell in sheet["B"]], sheet["E4"].value) == (["A", 1, 2, 3, 4], "here")


def test_a_number_that_is_not_finite_is_refused():
    with pytest.raises(RmoceError, match="Cannot write table: inf"):
        fill_names(template(table="$B$2:$B$9"), {"table": [[1.0], [2.0], [float("inf")]]})
