"""The cells of one sheet or text file, held column by column so that a million rows stay small."""

import string
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any, TypeAlias

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from rmoce_xl.datafiles.cell_text import Kind, kind_of
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_OUTCOMES, SHEET_COLUMNS
from rmoce_xl.notes import Note

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]  # Counted from 0, in rising order.
Texts: TypeAlias = NDArray[Any]  # Of StringDType: 16 bytes a cell, against 60 for a str.

MAX_CELLS = 3 * MAX_OUTCOMES
_BATCH = 4096


class Warnings(list[Note]):
    """What was left out or inferred, in the order in which it was."""

    def add(self, code: str, text: str, **figures: Any) -> None:
        self.append(Note(code, text, **figures))


@dataclass(frozen=True)
class Cells:
    """One column. A workbook stores numbers as such: `stored` has those, and NaN elsewhere."""

    texts: Texts
    stored: Floats

    def filled(self) -> Mask:
        filled: Mask = (self.texts != "") | ~np.isnan(self.stored)
        return filled

    def kind(self, row: int) -> Kind:
        return kind_of(self.texts[row]) if np.isnan(self.stored[row]) else Kind.NUMBER

    def text(self, row: int) -> str:
        return str(self.texts[row]) if np.isnan(self.stored[row]) else f"{self.stored[row]:.15g}"

    def batches(self, rows: Rows) -> Iterator[tuple[Rows, list[str]]]:
        """The rows that hold text, with their texts, a few thousand at a time."""
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            texts = self.texts[batch]
            written = texts != ""
            yield batch[written], (texts if written.all() else texts[written]).tolist()

    def written(
        self, rows: Rows, clue: Callable[[str], object] = bool
    ) -> Iterator[tuple[int, str]]:
        """Each row whose text has the clue. A batch without it is passed over at one glance."""
        for batch, texts in self.batches(rows):
            if clue("\n".join(texts)):
                yield from (
                    pair for pair in zip(batch.tolist(), texts, strict=True) if clue(pair[1])
                )


@dataclass(frozen=True)
class Grid:
    source: str
    columns: Sequence[Cells]
    warnings: Sequence[Note] = ()
    # Of a text file: its separator ("" for a single column) and the number of fields in each row.
    separator: str = ""
    widths: Rows | None = None
    # Of a workbook: the unit that each column's number format shows, and the rows out of sight.
    units: dict[int, str] = field(default_factory=dict)
    hidden: Sequence[int] = ()
    is_turned: bool = False  # Whether its columns are the file's rows.

    @property
    def height(self) -> int:
        return len(self.columns[0].texts) if self.columns else 0

    def texts(self, row: int) -> list[str]:
        return [column.text(row) for column in self.columns]

    def cite(self, row: int, column: int) -> str:
        """A cell as messages name it: E400 (TBD)."""
        text = shorten(self.columns[column].text(row)) or "blank"
        return f"{self.address(row, column)} ({text})"

    def address(self, row: int, column: int) -> str:
        return f"{letter(row)}{column + 1}" if self.is_turned else f"{letter(column)}{row + 1}"

    def column_name(self, column: int) -> str:
        """Its letter, or the number of the row that it was."""
        return str(column + 1) if self.is_turned else letter(column)

    def error(self, message: str) -> RmoceError:
        return RmoceError(f"{self.source}: {message}")


def collect(rows: Iterable[Sequence[Any]], source: str) -> tuple[list[Cells], Rows]:
    """Turn rows of text, numbers and dates into columns. Also gives the length of each row."""
    texts: list[list[Texts]] = []
    stored: list[dict[int, Floats]] = []
    widths = [np.zeros(0, np.intp)]
    height = 0
    rows = iter(rows)
    while batch := list(islice(rows, _BATCH)):
        widths.append(np.fromiter(map(len, batch), np.intp))
        width = max(len(texts), int(widths[-1].max()))
        check_size(height + len(batch), width, source)
        while len(texts) < width:
            texts.append([np.zeros(height, StringDType())])
            stored.append({})
        columns = zip_longest(*batch, fillvalue="")
        for index in range(width):
            words, numbers = _split(next(columns, [""] * len(batch)))
            texts[index].append(words)
            if numbers is not None:
                stored[index][height] = numbers
        height += len(batch)
    # Popping frees each column's batches as soon as they are joined.
    joined = [
        Cells(np.concatenate(texts.pop()), _join(stored.pop(), height)) for _ in range(len(texts))
    ]
    return joined[::-1], np.concatenate(widths)


def _split(cells: Sequence[Any]) -> tuple[Texts, Floats | None]:
    if set(map(type, cells)) == {str}:
        return np.array(list(map(str.strip, cells)), StringDType()), None
    numbers = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], float)
    numbers[np.isinf(numbers)] = np.nan
    pairs = zip(cells, np.isnan(numbers).tolist(), strict=True)
    return np.array(
        [str(cell).strip() if other else "" for cell, other in pairs], StringDType()
    ), numbers


def _join(batches: dict[int, Floats], height: int) -> Floats:
    if not batches:
        return np.broadcast_to(np.nan, height)
    numbers = np.full(height, np.nan)
    for start, batch in batches.items():
        numbers[start : start + len(batch)] = batch
    return numbers


def check_size(height: int, width: int, source: str) -> None:
    if width > SHEET_COLUMNS:
        raise RmoceError(
            f"{source} has more than the limit of {SHEET_COLUMNS:,} columns. "
            "Outcomes go down a column, one to a row."
        )
    if height * width > MAX_CELLS:
        raise RmoceError(
            f"{source} spans more than the limit of {MAX_CELLS:,} cells. "
            "Copy the columns that you need to a file of their own."
        )


def too_many_rows(source: str) -> RmoceError:
    return RmoceError(
        f"{source} has more rows than the limit of {MAX_OUTCOMES:,} outcomes. "
        "Copy a sample of them to a file of its own."
    )


def letter(column: int) -> str:
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + string.ascii_uppercase[last]


def column_at(letters: str) -> int:
    """The inverse of `letter`."""
    return sum(26**place * (ord(sign) - 64) for place, sign in enumerate(letters[::-1])) - 1


def one_line(text: str) -> str:
    """Text that is safe to print: no line breaks, and no codes that a terminal would obey."""
    if not text.isprintable():
        text = "".join(sign if sign.isprintable() else " " for sign in text)
    return " ".join(text.split())


def shorten(text: str) -> str:
    text = one_line(text[:200])
    return text if len(text) <= 40 else text[:39] + "…"


def listing(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def name_rows(rows: Iterable[int]) -> str:
    numbers = [str(row + 1) for row in rows]
    return ("row " if len(numbers) == 1 else "rows ") + listing(numbers)
