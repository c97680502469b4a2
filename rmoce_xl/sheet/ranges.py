"""An argument's cells, converted in one pass."""

import hashlib
import itertools
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats, read_plain_number
from rmoce_xl.sheet.cells import Cell, CellError, Grid

_NUMERIC = {float, int, Decimal, np.float64, type(None)}
# Text like this is a number in a form that we do not read. It must not pass for a header.
_NUMBER_LIKE = re.compile(r"\W*(?:USD|EUR|GBP|CHF|JPY|[A-Z]{1,2}\$)?\W*\d[\W\d]*[a-zA-Z]{0,3}\W*")


class Range:
    """`numbers` is NaN where a cell is no number. Unless that is a blank, `others` holds it.

    `spelled` keeps any text that was read as a number, such as "10%", for where it is a name.
    """

    def __init__(self, name: str, grid: Grid) -> None:
        self.name = name
        self.height, self.width = len(grid), len(grid[0]) if grid else 0
        cells = list(itertools.chain.from_iterable(grid))
        self.others: dict[int, Cell] = {}
        self.spelled: dict[int, str] = {}
        if not set(map(type, cells)) <= _NUMERIC:
            for index in [i for i, cell in enumerate(cells) if type(cell) not in _NUMERIC]:
                cells[index] = self._sort_out(index, cells[index])
        self.numbers: Floats = np.array(cells, dtype=float)
        if np.isfinite(self.numbers).sum() + cells.count(None) < len(cells):
            for index in np.flatnonzero(~np.isfinite(self.numbers)).tolist():
                if cells[index] is not None:
                    self.others[index], self.numbers[index] = CellError.NUM, np.nan

    def _sort_out(self, index: int, cell: Cell) -> float | None:
        if isinstance(cell, str):
            cell = cell.strip()
            number = read_plain_number(cell)
            if number is not None:
                self.spelled[index] = cell
            if number is not None or not cell:
                return number
        self.others[index] = cell
        return None

    @cached_property
    def is_number(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.numbers)

    @property
    def is_line(self) -> bool:
        return self.height == 1 or self.width == 1

    @property
    def blank(self) -> bool:
        return not self.others and not self.is_number.any()

    @cached_property
    def digest(self) -> bytes:
        """The same for ranges with the same content."""
        outline = repr((self.height, self.width, self.others, self.spelled)).encode()
        return hashlib.sha256(outline + self.numbers.tobytes()).digest()

    def without_spare_columns(self) -> "Range":
        """A block without the blank columns at its right, which are room for more prospects."""
        if self.is_line:
            return self
        used = self.is_number.reshape(-1, self.width).sum(axis=0)
        used[[index % self.width for index in self.others]] = 1
        width = int(np.flatnonzero(used)[-1]) + 1
        if width == self.width:
            return self
        cut = Range(self.name, [])
        cut.height, cut.width = self.height, width
        cut.numbers = self.numbers.reshape(-1, self.width)[:, :width].ravel()

        def moved(index: int) -> int:
            return index // self.width * width + index % self.width

        cut.others = {moved(index): cell for index, cell in self.others.items()}
        cut.spelled = {moved(index): text for index, text in self.spelled.items()}
        return cut

    def errors(self) -> Iterator[tuple[CellError, str]]:
        for index, cell in sorted(self.others.items()):
            if isinstance(cell, CellError):
                yield cell, f"{self.place(index)} holds {cell.value}."

    def cell(self, index: int) -> Cell:
        return float(self.numbers[index]) if self.is_number[index] else self.others.get(index)

    def filled(self) -> list[int]:
        return sorted([*np.flatnonzero(self.is_number).tolist(), *self.others])

    def place(self, index: int) -> str:
        row, column = divmod(index, self.width)
        if self.numbers.size == 1:
            return self.name
        if self.is_line:
            return f"{self.name}: {'row' if self.width == 1 else 'column'} {index + 1}"
        return f"{self.name}: row {row + 1}, column {column + 1}"

    def not_a_number(self, index: int) -> RmoceError:
        cell = self.cell(index)
        what = "is blank" if cell is None else f"holds {str(cell).upper()}"
        if isinstance(cell, str):
            what = f"holds the text {cell!r:.40}"
        return RmoceError(f"{self.place(index)} {what}, where a plain number is needed.")

    def one(self) -> Cell:
        filled = self.filled()
        if len(filled) != 1:
            raise RmoceError(f"{self.name} must be one value, not {len(filled):,}.")
        return self.cell(filled[0])

    def number(self) -> float:
        value = self.one()
        if not isinstance(value, float):
            raise self.not_a_number(self.filled()[0])
        return value

    def text(self) -> str:
        value = self.one()
        if not isinstance(value, str):
            raise RmoceError(f"{self.name} must be text, not {value!r}.")
        return value

    def columns(self) -> tuple[Floats, int]:
        """The numbers, with a lone row turned into a column; and how many rows are header.

        A header is text above a column's first number. Any other text is an error.
        """
        width = 1 if self.is_line else self.width
        table = self.numbers.reshape(-1, width)
        present = self.is_number.reshape(-1, width)
        first = np.where(present.any(axis=0), present.argmax(axis=0), len(table))
        header = 0
        for index, cell in self.others.items():
            row, column = divmod(index, width)
            if row > first[column] or not isinstance(cell, str) or _NUMBER_LIKE.fullmatch(cell):
                raise self.not_a_number(index)
            header = max(header, row + 1)
        if (empty := first == len(table)).any():
            column = int(empty.argmax())
            where = f": column {column + 1}" if width > 1 else ""
            raise RmoceError(f"{self.name}{where} holds no numbers.")
        return table, header
