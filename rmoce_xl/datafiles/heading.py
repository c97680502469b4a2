"""The top of a table: where the data start, and which rows above them are names and units."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rmoce_xl.datafiles.cell_store import Rows, name_rows, shorten
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.shape import MARGIN, Shape

_YEAR = re.compile(r"(?:19|20)\d\d")
_MISTYPED = re.compile(r"\W*\d[\d.,]*\s?\S{0,4}")  # 1O0, 12 kg
_RECENT_YEAR = re.compile(r"20[1-4]\d")


class Heading(NamedTuple):
    names: int | None = None
    units: int | None = None


def first_data_row(shape: Shape, rows: Rows, warnings: list[str]) -> int:
    """The position among `rows` where the data start, past details such as "Year: 2024"."""
    head = rows[:MARGIN].tolist()
    data = [row for row in head if shape.is_data(row)]
    if not data:
        return 0
    start = data[0]
    for before, row in pairwise(data):
        headers = [other for other in head if before < other < row and shape.is_header(other)]
        if headers:
            details = [other for other in data if other <= before]
            header = max(headers, key=lambda other: len(shape.filled(other)))
            remaining = len(rows) - head.index(row)
            if not _are_details(shape, details, header, head) or len(details) >= max(remaining, 2):
                break
            start = row
    if above := [row for row in data if row < start]:
        warnings.append(f"Left out, being above the table's header: {name_rows(above)}.")
    return int(np.searchsorted(rows, start))


def _are_details(shape: Shape, details: list[int], header: int, head: list[int]) -> bool:
    names = shape.grid.texts(header)
    if any(shape.grid.texts(row) == names for row in head if row < header):
        return False  # A second table.
    if len(shape.filled(header)) < len(shape.kinds) - 1:
        return False
    apart = any(row not in head for row in range(details[-1], header))
    for row in details:
        filled = shape.filled(row)
        label = shape.grid.columns[filled[0]].text(row)
        labelled = len(filled) == 2 and shape.kind(row, filled[0]) is Kind.WORD
        narrow = len(filled) <= 2 and len(filled) < min(len(shape.filled(header)), len(shape.kinds))
        if not (narrow or (labelled and (apart or label.endswith(":") or label[0] == "#"))):
            return False
    return True


def find_heading(shape: Shape, above: Rows, warnings: list[str]) -> Heading:
    """The rows of names and of units, among those above the data."""
    rows = above[-MARGIN:].tolist()
    candidates = [row for row in rows if not shape.is_data(row) and shape.is_header(row)]
    if not candidates:
        return Heading()
    header = candidates[-1]
    if header - 1 in candidates:
        upper, lower = (len(set(shape.grid.texts(row)) - {""}) for row in (header - 1, header))
        text = shorten(" ".join(shape.grid.texts(header)))
        if upper >= lower and shape.is_units(header):
            return Heading(header - 1, header)
        if upper > lower:
            warnings.append(f'Row {header + 1} ("{text}") is read as units, not as data.')
            return Heading(header - 1, header)
        if upper == lower:
            warnings.append(f'Row {header + 1} ("{text}") is read as the header, not row {header}.')
    units = next((row for row in rows if row > header and shape.is_units(row)), None)
    if units is None and header + 1 in rows and _is_dashes(shape, header + 1):
        warnings.append(f"Row {header + 2} has only dashes, and is read as part of the header.")
        return Heading(header, header + 1)
    return Heading(header, units)


def _is_dashes(shape: Shape, row: int) -> bool:
    """Dashes for "no unit". With a label beside them, or in the first column, they are values."""
    texts = shape.grid.texts(row)
    return not texts[min(shape.kinds)] and not "".join(texts).strip("-–—")


def refuse_unclear_header(shape: Shape, header: int) -> None:
    """With one column of numbers, a first value that is text looks just like a header."""
    if not header or len(shape.numeric) > 1 or Kind.DATE in shape.kinds.values():
        return
    if shape.filled(header - 1) != shape.filled(header) or shape.is_data(header - 1):
        return
    [column] = shape.numeric
    upper = [text for text in shape.grid.texts(header - 1) if text]
    is_title = len(upper) == 1 or any(text.endswith(":") or " " in text for text in upper[:1])
    if not is_title or _MISTYPED.fullmatch(shape.grid.columns[column].text(header)):
        raise shape.grid.error(
            f"{shape.grid.cite(header, column)} is not a number. Correct it, "
            f"or add --rows {header + 2}: if it is the header."
        )


def is_numeric_header(shape: Shape, rows: Rows, heading: Heading) -> bool:
    """Whether the first row of numbers is really names: "Scenario, 2024, 2025" or "0, 1, 2"."""
    first = int(rows[0])
    # A header may leave its first cell empty, over the labels of the rows.
    if heading.names is not None and len(shape.filled(heading.names)) + 1 >= len(
        shape.filled(first)
    ):
        return False
    typed = [index for index, kind in shape.kinds.items() if kind is not Kind.WORD]
    if heading.names is None and any(shape.kind(first, index) is Kind.WORD for index in typed):
        return True
    names, below = ([shape.grid.columns[i].text(row) for i in shape.numeric] for row in rows[:2])
    if all(map(_YEAR.fullmatch, names)) and not all(map(_YEAR.fullmatch, below)):
        if len(names) > 1:
            return all(0 < abs(int(one) - int(other)) <= 10 for one, other in pairwise(names))
        if heading.names is None and _RECENT_YEAR.fullmatch(names[0]):
            raise shape.grid.error(
                f"{shape.grid.cite(first, shape.numeric[0])} may be a header or an outcome. Add "
                f"--rows {first + 2}: for the first, or --rows {first + 1}: for the second."
            )
    # As pandas names columns that have no names, perhaps beside its own row numbers.
    beside_index = not names[0]
    names = names[beside_index:]
    counted = names == [str(number) for number in range(len(names))]
    return counted and len(names) + beside_index > 1
