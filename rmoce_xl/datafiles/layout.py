"""Finding the table in a grid: its columns, and its rows of data between heading and notes."""

import re
from itertools import pairwise

import numpy as np

from rmoce_xl.datafiles.cell_store import Grid, Mask, Rows, name_rows, one_line, shorten
from rmoce_xl.datafiles.cell_text import NUMERIC, Kind
from rmoce_xl.datafiles.heading import (
    Heading,
    find_heading,
    first_data_row,
    is_numeric_header,
    refuse_unclear_header,
)
from rmoce_xl.datafiles.shape import MARGIN, Shape, census, prevailing
from rmoce_xl.datafiles.table import Field, Table

_NOTE = re.compile(r"(?:sources?|notes?|quelle|fuente)\s*:|©|#\s+[^\W\d]", re.IGNORECASE)
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_FOOTNOTE = re.compile(r"```|[*†¹²³]|\S+ \S+ \S|\w+:\s")


def find_table(grid: Grid, span: range | None = None) -> Table | None:
    """The table, or None if no column holds numbers. `span` fixes the rows of data."""
    if not grid.columns:
        return None
    filled = [column.filled() for column in grid.columns]
    rows = np.flatnonzero(np.any(filled, axis=0))
    body = rows if span is None else rows[(rows >= span.start) & (rows < span.stop)]
    shape = Shape.of(grid, filled, body)
    if not shape.numeric:
        return None
    warnings: list[str] = []
    if span is None:
        heading, body = _divide(shape, rows, warnings)
    else:
        heading = find_heading(shape, rows[rows < span.start], warnings)
    if not len(body):
        return None
    _check_widths(grid, filled, body, heading.names)
    if hidden := body[np.isin(body, grid.hidden)].tolist():
        warnings.append(f"Hidden or filtered rows are read like the others: {name_rows(hidden)}.")
    return Table(grid, _fields(shape, filled, heading, body), body, warnings)


def _divide(shape: Shape, rows: Rows, warnings: list[str]) -> tuple[Heading, Rows]:
    """Split the rows that are not empty into the heading and the data."""
    start = first_data_row(shape, rows, warnings)
    heading = find_heading(shape, rows[:start], warnings)
    if len(rows) > start + 1 and is_numeric_header(shape, rows[start:], heading):
        heading = Heading(int(rows[start]))
        warnings.append(f"Row {rows[start] + 1} is read as the header. If it is data, add --rows.")
    if heading.names is None:
        while start and shape.is_missing(int(rows[start - 1])):
            start -= 1
        warnings.append(f"There is no header: the data start in row {rows[start] + 1}.")
        body = rows[start:]
    else:
        refuse_unclear_header(shape, heading.names)
        body = rows[rows > (heading.units or heading.names)]
    body = _without_notes(shape, body, warnings)
    if len(gaps := body[:-1][np.diff(body) > 1] + 1):
        warnings.append(
            f"The table is read on past empty {name_rows(gaps.tolist())}, down to row "
            f"{body[-1] + 1}. If it ends sooner, add --rows."
        )
    return heading, body


def _fields(shape: Shape, filled: list[Mask], heading: Heading, rows: Rows) -> list[Field]:
    fields: list[Field] = []
    past_gap = False
    for index, column in enumerate(shape.grid.columns):
        name, unit = (
            "" if row is None else one_line(column.text(row))
            for row in (heading.names, heading.units)
        )
        own = rows[filled[index][rows]]
        kinds = census(column, own)
        if not (kinds or name):
            past_gap = bool(fields)
            continue
        fields.append(
            Field(
                index,
                header=name.removeprefix("# "),
                unit=unit.strip("()[]-–—"),
                kind=prevailing(kinds),
                has_numbers=any(kinds[kind] for kind in (*NUMERIC, Kind.NEAR_NUMBER)),
                has_fractions=any(_FRACTION.search(column.text(row)) for row in own[:20]),
                aside=past_gap and index not in shape.kinds,
            )
        )
    return fields


def _without_notes(shape: Shape, rows: Rows, warnings: list[str]) -> Rows:
    first = min(shape.kinds)
    column = shape.grid.columns[first]
    tail = rows[-MARGIN:].tolist()
    notes = [row for row in tail if _NOTE.match(column.text(row))]
    last = max((row for row in tail if row not in notes and shape.is_data(row)), default=tail[-1])
    apart = False
    for before, row in pairwise([last, *(row for row in tail if row > last)]):
        apart = apart or row > before + 1
        filled = shape.filled(row)
        if row in notes or shape.kind(row, filled[0]) in (Kind.MISSING, Kind.NUMBER):
            continue
        alone = len(filled) == 1 and filled[0] <= first and len(shape.kinds) > 1
        prose = _FOOTNOTE.match(shape.grid.columns[filled[0]].text(row))
        if apart or alone or (prose and shape.numeric[0] == first):
            notes.append(row)
    if notes:
        notes.sort()
        text = shorten(" ".join(shape.grid.texts(notes[0])))
        warnings.append(f'Left out as notes: {name_rows(notes)} ("{text}").')
    return rows[~np.isin(rows, notes)]


def _check_widths(grid: Grid, filled: list[Mask], rows: Rows, header: int | None) -> None:
    """A separator inside a field, as in an unquoted 1,234, shifts the fields after it."""
    if grid.widths is None or not len(rows):
        return
    widths = grid.widths[rows]
    usual = int(np.median(widths))
    expected = usual if header is None else int(grid.widths[header])
    too_wide = widths > max(expected, usual)
    for extra in filled[expected:]:
        too_wide |= extra[rows]
    if too_wide.any():
        row = rows[too_wide.argmax()]
        raise grid.error(
            f"row {row + 1} has {grid.widths[row]} fields, but "
            f"{'other rows have' if header is None else 'the header has'} {expected}. Give every "
            "column a name, and put quotes around a number or text that holds the separator."
        )
