"""Rectangles of cells, and their A1 notation."""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple, Self, TypeAlias

from rmoce_xl.limits import SHEET_COLUMNS, SHEET_ROWS

# Row and column, counted from 1.
Position: TypeAlias = tuple[int, int]

_CORNER = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})")


class Area(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `B2` or `B2:C9`. Anything else is a ValueError."""
        first, last = _CORNER.fullmatch(text.split(":")[0]), _CORNER.fullmatch(text.split(":")[-1])
        if first and last:
            area = cls(int(first[2]), column_number(first[1]), int(last[2]), column_number(last[1]))
            if area.on_sheet:
                return area
        raise ValueError(f"{text!r} is not a range of cells")

    @classmethod
    def at(cls, corner: Position, height: int = 1, width: int = 1) -> Self:
        row, column = corner
        return cls(row, column, row + height - 1, column + width - 1)

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def on_sheet(self) -> bool:
        return (
            1 <= self.top <= self.bottom <= SHEET_ROWS
            and 1 <= self.left <= self.right <= SHEET_COLUMNS
        )

    def positions(self) -> Iterator[Position]:
        return itertools.product(range(self.top, self.bottom + 1), range(self.left, self.right + 1))

    def holds(self, position: Position) -> bool:
        return self.top <= position[0] <= self.bottom and self.left <= position[1] <= self.right

    def overlaps(self, other: "Area") -> bool:
        return (
            self.top <= other.bottom
            and other.top <= self.bottom
            and self.left <= other.right
            and other.left <= self.right
        )

    def hull(self, other: "Area") -> "Area":
        return Area(
            min(self.top, other.top),
            min(self.left, other.left),
            max(self.bottom, other.bottom),
            max(self.right, other.right),
        )

    def shaped_like(self, other: "Area") -> "Area":
        """From the same first cell, as far as the sheet reaches."""
        top, left, bottom, right = Area.at(self[:2], other.height, other.width)
        return Area(top, left, min(bottom, SHEET_ROWS), min(right, SHEET_COLUMNS))

    def a1(self, anchor: str = "") -> str:
        """`anchor` is "$" for an absolute reference."""
        top, left, bottom, right = self
        first = f"{anchor}{column_letters(left)}{anchor}{top}"
        if top == bottom and left == right:
            return first
        return f"{first}:{anchor}{column_letters(right)}{anchor}{bottom}"


WHOLE_SHEET = Area(1, 1, SHEET_ROWS, SHEET_COLUMNS)


@functools.cache
def column_number(letters: str) -> int:
    return functools.reduce(lambda sum_, letter: 26 * sum_ + ord(letter) - 64, letters.upper(), 0)


@functools.cache
def column_letters(number: int) -> str:
    rest, letter = divmod(number - 1, 26)
    return (column_letters(rest) if rest else "") + chr(65 + letter)


def qualified(sheet: str, cells: str) -> str:
    """`Data!B2`, with the sheet's name in quotes where Excel wants them."""
    plain = re.fullmatch(r"[^\W\d]\w*", sheet) and not re.fullmatch(
        r"[A-Z]{1,3}\d+|R\d*(C\d*)?|C\d*", sheet.upper()
    )
    return f"{sheet}!{cells}" if plain else "'" + sheet.replace("'", "''") + f"'!{cells}"
