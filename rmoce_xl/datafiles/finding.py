"""Finding the table that is meant, in a grid that may also hold inputs and other tables."""

from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Cells, Grid, Mask, Rows, letter, listing
from rmoce_xl.datafiles.cell_text import NUMERIC, Kind
from rmoce_xl.datafiles.heading import above_the_header
from rmoce_xl.datafiles.layout import lay_out, lay_out_span
from rmoce_xl.datafiles.row_labels import has_figures, label_at
from rmoce_xl.datafiles.sections import Section, inputs_beside, is_inputs, split
from rmoce_xl.datafiles.shape import is_unit
from rmoce_xl.datafiles.table import Table
from rmoce_xl.datafiles.totals import is_summary
from rmoce_xl.errors import RmoceError


def find_table(grid: Grid, span: range | None = None, names: Sequence[str] = ()) -> Table | None:
    """The table, or None if no column holds numbers.

    `span` fixes the rows of data, and `names` are columns that the table should have.
    """
    filled = [column.filled() for column in grid.columns]
    if blocks := inputs_beside(grid, filled):
        rest = _only(grid, set(range(len(filled))).difference(*blocks))
        table = _find(rest, [column.filled() for column in rest.columns], span, names)
        if table and all(_can_pick(table, name) for name in names):
            spans = listing([f"{letter(block[0])} to {letter(block[-1])}" for block in blocks])
            table.warnings.add(
                "inputs_beside",
                f"Left out as inputs beside the table: columns {spans}. "
                "To use one, name it with --column.",
            )
            return table
    return _find(grid, filled, span, names)


def _only(grid: Grid, kept: Container[int]) -> Grid:
    """The grid with every other column blank."""
    blank = Cells(np.zeros_like(grid.columns[0].texts), np.broadcast_to(np.nan, grid.height))
    return replace(
        grid, columns=[one if at in kept else blank for at, one in enumerate(grid.columns)]
    )


def _find(grid: Grid, filled: list[Mask], span: range | None, names: Sequence[str]) -> Table | None:
    rows = np.flatnonzero(np.any(filled, axis=0))
    if not len(rows):
        return None
    sections = split(grid, filled, rows)
    if span is not None:
        body = rows[(rows >= span.start) & (rows < span.stop)]
        begun = [one.rows for one in sections if len(body) and one.rows[0] <= body[0]]
        return lay_out_span(grid, filled, body, begun)
    try:
        table = _choose(grid, filled, sections, names)
    except RmoceError:
        # If the names head one of the tables, what is wrong with that one stands.
        if any(_has(one, names) for one in _tables(grid, filled, sections)) or not (
            table := _under_header(grid, filled, names)
        ):
            raise
        return table
    if table is None or not all(_can_pick(table, name) for name in names):
        return _under_header(grid, filled, names) or table
    return table


def _choose(
    grid: Grid, filled: list[Mask], sections: list[Section], names: Sequence[str]
) -> Table | None:
    longest = max((section.rows for section in sections[1:]), key=len, default=sections[0].rows)
    inputs = [
        at
        for at, following in enumerate(sections[1:])
        if following.distinct and is_inputs(grid, sections[at].rows, longest)
    ]
    others = [section for at, section in enumerate(sections) if at not in inputs]
    if len(others) == 1:
        table = lay_out(grid, filled, others[0].rows)
        above = [
            row for at in inputs for row in sections[at].rows.tolist() if has_figures(grid, row)
        ]
        if table and above:
            table.warnings.insert(0, above_the_header(above))
        return table
    tables = _tables(grid, filled, others)
    meant = [table for table in tables if table and _has(table, names)]
    spans = [_span(table, section) for table, section in zip(tables, others, strict=True)]
    if len(meant) == 1 and all(section.distinct for section in others):
        rest = [
            f"{_corner(grid, section)}, which is {span}"
            for section, table, span in zip(others, tables, spans, strict=True)
            if table is not meant[0]
        ]
        meant[0].warnings.add(
            "other_table", f"Left out as another table: the one at {listing(rest)}."
        )
        return meant[0]
    start = f"a second table starts at {_corner(grid, others[1])}. Add"
    if not others[1].distinct and (first := tables[0]):
        cell = first.cite(others[1].rows[0], max(first.fields, key=lambda field: field.numeric))
        start = f"{cell} is not a number. Correct it or, if a second table starts there, add"
    raise grid.error(
        f"{start} {spans[0]} for the first, or {spans[1]} for the second."
        + (f" The others are {listing(spans[2:], 10)}." if spans[2:] else "")
    )


def _corner(grid: Grid, section: Section) -> str:
    row = int(section.rows[0])
    return grid.cite(row, label_at(grid, row)[0])


def _tables(grid: Grid, filled: list[Mask], sections: list[Section]) -> list[Table | None]:
    tables: list[Table | None] = [None] * len(sections)
    for at, section in enumerate(sections):
        with suppress(RmoceError):
            tables[at] = lay_out(grid, filled, section.rows)
    return tables


def _has(table: Table | None, names: Sequence[str]) -> bool:
    return bool(table and names and all(roles.headed(table, name) for name in names))


def _can_pick(table: Table, name: str) -> bool:
    letters = {letter(field.index) for field in table.fields}
    return bool(roles.headed(table, name)) or name.strip().upper() in letters


def _span(table: Table | None, section: Section) -> str:
    """The option that reads a table. It stops short of the totals, which --rows would keep."""
    rows = table.rows if table else section.rows[min(1, len(section.rows) - 1) :]
    while table and len(rows) > 1 and is_summary(label_at(table.grid, int(rows[-1]))[1]):
        rows = rows[:-1]
    return f"--rows {rows[0] + 1}:{rows[-1] + 1}"


def header_cells(grid: Grid, name: str) -> list[tuple[int, int]]:
    """The row and column of each cell with this text that has numbers under it."""
    wanted = roles.words(name)
    if not wanted:
        return []
    start = wanted.split()[0]
    return [
        (row, index)
        for index, column in enumerate(grid.columns)
        for row, text in column.written(
            np.arange(len(column.texts)), lambda text: start in text.casefold()
        )
        if roles.words(text) == wanted and _heads_numbers(column, row)
    ]


def _heads_numbers(column: Cells, row: int) -> bool:
    for below in range(row + 1, min(row + 5, len(column.texts))):
        if column.kind(below) in NUMERIC:
            return True
        if column.kind(below) not in (Kind.BLANK, Kind.MISSING) and not is_unit(column.text(below)):
            break
    return False


def _under_header(grid: Grid, filled: list[Mask], names: Sequence[str]) -> Table | None:
    """The table under the one cell that holds the first name, whatever stands above or beside."""
    if not names or len(cells := header_cells(grid, names[0])) != 1:
        return None
    [(header, index)] = cells
    # The table reaches sideways as far as the first column that is empty near its top.
    empty = [at for at, mask in enumerate(filled) if not mask[header : header + 3].any()]
    left = max((at for at in empty if at < index), default=-1)
    right = min((at for at in empty if at > index), default=len(filled))
    part = _only(grid, range(left + 1, right))
    masks = [column.filled() for column in part.columns]
    rows: Rows = header + np.flatnonzero(np.any(masks, axis=0)[header:])
    first, *rest = split(part, masks, rows)
    if not all(section.distinct for section in rest[:1]):
        return None
    table = lay_out(part, masks, first.rows)
    if table is None or not _has(table, names):
        return None
    table.warnings.add(
        "under_header",
        f'"{names[0]}" is read from the table under {letter(index)}{header + 1}, down to row '
        f"{table.rows[-1] + 1}. For other rows, add --rows.",
    )
    return table
