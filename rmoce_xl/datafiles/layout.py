"""Laying out one table: its columns, and its rows of data between heading and notes."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rmoce_xl.datafiles.cell_store import Grid, Mask, Rows, Warnings, name_rows, shorten
from rmoce_xl.datafiles.cell_text import NUMERIC, Kind
from rmoce_xl.datafiles.heading import (
    Heading,
    find_heading,
    first_figures,
    refuse_unclear_header,
)
from rmoce_xl.datafiles.numeric_header import numeric_heading
from rmoce_xl.datafiles.row_labels import first_period, has_digit, period_of
from rmoce_xl.datafiles.shape import MARGIN, Shape, census, prevailing
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.errors import RmoceError

_NOTE = re.compile(r"(?:sources?|notes?|quelle|fuente)\s*:|©|#\s+[^\W\d]", re.IGNORECASE)
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_FOOTNOTE = re.compile(r"```|[*†¹²³]|\S+ \S+ \S|\w+:\s")


def lay_out(grid: Grid, filled: list[Mask], rows: Rows) -> Table | None:
    """The table in these rows, none of them empty. None if no column holds numbers."""
    warnings = Warnings()
    if (top := _top(grid, filled, rows, warnings)) is None:
        return None
    shape, heading, start, dated = top
    if heading is None:
        while start and shape.is_missing(int(rows[start - 1])):
            start -= 1
        warnings.add("no_header", f"There is no header: the data start in row {rows[start] + 1}.")
        body = rows[start:]
    else:
        if heading.end == heading.rows[-1]:
            refuse_unclear_header(shape, heading.end)
        body = rows[rows > heading.end]
    if not len(body):
        return None
    body = _without_notes(shape, body, dated, warnings)
    if len(gaps := body[:-1][np.diff(body) > 1] + 1):
        warnings.add(
            "empty_rows",
            f"The table is read on past empty {name_rows(gaps.tolist())}, down to row "
            f"{body[-1] + 1}. If it ends sooner, add --rows.",
        )
    return _table(shape, filled, heading, body, warnings)


def lay_out_span(grid: Grid, filled: list[Mask], body: Rows, sections: list[Rows]) -> Table | None:
    """The table with just these rows of data. `sections` are those that start above them."""
    shape = Shape.of(grid, filled, body)
    if not shape.numeric:
        return None
    heading = None
    for rows in reversed(sections):
        with suppress(RmoceError):  # The span has settled what was unclear.
            if (top := _top(grid, filled, rows, Warnings())) and (heading := top[1]):
                break
    if heading and heading.end >= body[0]:
        heading = None
    # Text directly above the span is its header, though it stands in the middle of a table.
    above = [row for rows in sections for row in rows[rows < body[0]][-MARGIN:].tolist()]
    if heading:
        last = max([heading.end, *filter(shape.is_data, above)])
        above = [row for row in above if row > last]
    dated = first_period(grid, body) is not None
    heading = find_heading(shape, np.array(above, np.intp), dated, Warnings()) or heading
    return _table(shape, filled, heading, body, Warnings())


def _top(
    grid: Grid, filled: list[Mask], rows: Rows, warnings: Warnings
) -> tuple[Shape, Heading | None, int, bool] | None:
    """The shape, the heading, where the data start, and whether each row has a date."""
    start = first_period(grid, rows)
    dated = start is not None
    shape = Shape.of(grid, filled, rows[start:])
    if not shape.numeric:
        return None
    if start is None:
        start = first_figures(shape, rows)
    heading = find_heading(shape, rows[:start], dated, warnings)
    if len(rows) > start + 1 and (numeric := numeric_heading(shape, rows, start, heading)):
        heading = numeric
    if heading and shape.is_data(heading.rows[-1]):
        row = heading.rows[-1] + 1
        warnings.add(
            "numeric_header", f"Row {row} is read as the header. If it is data, add --rows {row}:."
        )
    if heading is None and (passed := list(filter(shape.is_data, rows[:start].tolist()))):
        warnings.add(
            "undated_rows",
            f"Left out, having no date: {name_rows(passed)}. "
            f"If they are data, add --rows {passed[0] + 1}:.",
        )
    return shape, heading, start, dated


def _table(
    shape: Shape, filled: list[Mask], heading: Heading | None, body: Rows, warnings: Warnings
) -> Table | None:
    grid = shape.grid
    if not len(body):
        return None
    _check_widths(grid, filled, body, heading)
    if hidden := body[np.isin(body, grid.hidden)].tolist():
        warnings.add(
            "hidden_rows", f"Hidden or filtered rows are read like the others: {name_rows(hidden)}."
        )
    return Table(grid, _fields(shape, filled, heading, body), body, warnings)


def _fields(shape: Shape, filled: list[Mask], heading: Heading | None, rows: Rows) -> list[Field]:
    fields: list[Field] = []
    past_gap = False
    for index, mask in enumerate(filled):
        name, unit = (heading.names[index], heading.units[index]) if heading else ("", "")
        if not (name or mask[rows].any()):
            past_gap = bool(fields)
            continue
        fields.append(
            replace(
                describe_column(shape.grid, index, rows[mask[rows]], name),
                unit=unit,
                aside=past_gap and index not in shape.kinds,
                aliases=heading.aliases.get(index, ()) if heading else (),
            )
        )
    return fields


def describe_column(grid: Grid, index: int, rows: Rows, header: str) -> Field:
    """What a column holds in these rows, none of them blank."""
    column = grid.columns[index]
    kinds = census(column, rows)
    return Field(
        index,
        header,
        prevailing(kinds),
        has_numbers=any(kinds[kind] for kind in (*NUMERIC, Kind.NEAR_NUMBER)),
        has_fractions=any(_FRACTION.search(column.text(row)) for row in rows[:20]),
    )


def _without_notes(shape: Shape, rows: Rows, dated: bool, warnings: Warnings) -> Rows:
    first = min(shape.kinds)
    column = shape.grid.columns[first]
    tail = rows[-MARGIN:].tolist()
    notes = [row for row in tail if _NOTE.match(column.text(row))]
    if dated:
        notes += [row for row in _undated_ending(shape, tail) if row not in notes]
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
        warnings.add("notes", f'Left out as notes: {name_rows(notes)} ("{text}").')
    return rows[~np.isin(rows, notes)]


def _undated_ending(shape: Shape, tail: list[int]) -> list[int]:
    """Closing rows with no date: remarks, or labelled figures that an empty row sets apart."""
    dated = [row for row in tail if period_of(shape.label(row))]
    ending = [row for row in tail if dated and row > dated[-1]]
    notes = []
    for count, row in enumerate(ending, 1):
        label, apart = shape.label(row), row > dated[-1] + count
        if (apart and not has_digit(label)) if label else not shape.is_data(row):
            notes.append(row)
    return notes


def _check_widths(grid: Grid, filled: list[Mask], rows: Rows, heading: Heading | None) -> None:
    """A separator inside a field, as in an unquoted 1,234, shifts the fields after it."""
    if grid.widths is None or not len(rows):
        return
    widths = grid.widths[rows]
    usual = int(np.median(widths))
    expected = usual if heading is None else int(grid.widths[heading.rows].max())
    too_wide = widths > max(expected, usual)
    for extra in filled[expected:]:
        too_wide |= extra[rows]
    if too_wide.any():
        row = rows[too_wide.argmax()]
        raise grid.error(
            f"row {row + 1} has {grid.widths[row]} fields, but "
            f"{'other rows have' if heading is None else 'the header has'} {expected}. Give every "
            "column a name, and put quotes around a number or text that holds the separator."
        )
