"""Converts between cells and what Excel sends and takes over COM."""

from typing import Any

from rmoce_xl.hosts.plain import Plain, to_cell, to_plain
from rmoce_xl.sheet.cells import Cell, CellError, Grid

CATEGORY = "Risk (rmoce-xl)"
# As in VBA's CVErr.
ERROR_NUMBERS = {
    CellError.NULL: 2000,
    CellError.DIV0: 2007,
    CellError.VALUE: 2015,
    CellError.REF: 2023,
    CellError.NAME: 2029,
    CellError.NUM: 2036,
    CellError.NA: 2042,
    CellError.SPILL: 2045,
    CellError.CALC: 2050,
}
# Over COM an error is this integer plus its number. A cell's own number is always a float.
COM_ERROR = -2146828288
_ERRORS = {COM_ERROR + number: error for error, number in ERROR_NUMBERS.items()}
# One longer text in an array turns the whole array into #VALUE!.
_LONGEST_TEXT = 255


def from_excel(value: Any) -> Grid:
    """A value, a row or a table, as a grid."""
    if not isinstance(value, tuple):
        value = (value,)
    rows = value if isinstance(value[0], tuple) else (value,)
    return [[_cell(each) for each in row] for row in rows]


def to_excel(cells: Grid) -> list[list[Plain]]:
    rows = to_plain(cells)
    if len(rows) == len(rows[0]) == 1:
        return rows
    return [[_shortened(value) for value in row] for row in rows]


def _cell(value: Any) -> Cell:
    if isinstance(value, int) and COM_ERROR <= value < COM_ERROR + 2**16:
        # Newer errors, such as #BUSY!, have no place in a file.
        return _ERRORS.get(value, CellError.VALUE)
    return to_cell(value)


def _shortened(value: Plain) -> Plain:
    if isinstance(value, str) and len(value) > _LONGEST_TEXT:
        return value[: _LONGEST_TEXT - 1] + "…"
    return value
