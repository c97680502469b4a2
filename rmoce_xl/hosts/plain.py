"""Cells as the plain values that pass between processes. An error travels as its text."""

from typing import TypeAlias

from rmoce_xl.sheet.cells import Cell, CellError, Grid

Plain: TypeAlias = float | str | bool | None

_SPECIAL_TEXTS: dict[str, Cell] = {"": None} | {error.value: error for error in CellError}


def to_cell(value: Plain) -> Cell:
    return _SPECIAL_TEXTS.get(value, value) if isinstance(value, str) else value


def to_plain(cells: Grid) -> list[list[Plain]]:
    return [[_plain(cell) for cell in row] for row in cells]


def _plain(cell: Cell) -> Plain:
    if isinstance(cell, CellError):
        return cell.value
    # Both programs would show a blank result as 0.
    return "" if cell is None else cell
