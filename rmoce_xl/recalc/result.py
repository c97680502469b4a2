"""What a recalculation found."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import Note
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.names import locate


@dataclass(frozen=True)
class Problem:
    cell: str
    cause: str

    def __str__(self) -> str:
        return f"{self.cell}: {self.cause}"


class Change(NamedTuple):
    """`stored` is None where the file held no value, and `calculated` where a spill shrank."""

    cell: str
    stored: Cell
    calculated: Cell


def shown(cell: Cell) -> str:
    """A value in a message."""
    if isinstance(cell, CellError):
        return cell.value
    return "nothing" if cell is None else repr(cell).removesuffix(".0")


@dataclass(frozen=True)
class Recalculation:
    """The outcome for one workbook. Cells are named as in `Results!B2`.

    Attributes:
        calculated: How many formulas were evaluated.
        errors: The cells in which one of our functions gives an error.
        stale: The cells whose stored value was not the calculated one, rounding apart.
        unevaluated: The formulas that should have been evaluated and could not be. They keep
            what they stored.
        outdated: Those of them that call our functions, or store no value or one from other inputs.
        notes: Warnings about the workbook as a whole.
    """

    calculated: int
    errors: tuple[Problem, ...]
    stale: tuple[Change, ...] = field(repr=False)
    unevaluated: tuple[Problem, ...]
    outdated: tuple[str, ...]
    notes: tuple[Note, ...]
    _name: str = field(repr=False)
    _content: bytes = field(repr=False)

    def value(self, reference: str) -> Cell:
        """The value of one cell, given as `Sheet!A1` or by a defined name. A blank is None."""
        rows = self.values(reference)
        if len(rows) > 1 or len(rows[0]) > 1:
            raise RmoceError(f"{reference} has several cells: read it with values().")
        return rows[0][0]

    def values(self, reference: str) -> list[list[Cell]]:
        """The rows of a range. One that holds an unevaluated cell is an error, never old values."""
        region = locate(self._book, reference)
        for problem in self.unevaluated:
            sheet, cell = locate(self._book, problem.cell)
            formula = sheet.formulas.get((cell.top, cell.left))  # Gone from a copy of values only.
            filled = (formula and formula.extent) or cell
            if sheet is region.sheet and filled.overlaps(region.area):
                raise RmoceError(f"{problem.cell} was not evaluated: {problem.cause}.")
        sheet, (top, left, bottom, right) = region
        return [
            [sheet.values.get((row, column)) for column in range(left, right + 1)]
            for row in range(top, bottom + 1)
        ]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_book"}

    @functools.cached_property
    def _book(self) -> Book:
        return Book(self._content, self._name)
