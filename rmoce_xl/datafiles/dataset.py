"""From a data file to columns of outcomes."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Floats, Grid, Rows, Warnings, letter, listing, one_line
from rmoce_xl.datafiles.cell_text import Mark, is_currency
from rmoce_xl.datafiles.chronology import DateOrder, Dates, Timeline, arrange, date_fields
from rmoce_xl.datafiles.finding import find_table, header_cells
from rmoce_xl.datafiles.prices import price_rows, simple_returns, undeclared_prices
from rmoce_xl.datafiles.selection import Selection, select, select_prices
from rmoce_xl.datafiles.sources import Sheet, name_sheets, open_sheets
from rmoce_xl.datafiles.table import Table
from rmoce_xl.datafiles.weights import probabilities_of
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_OUTCOMES
from rmoce_xl.notes import Note

_NOTES_SHEET = re.compile(r"notes?|read ?me|about|cover|info|contents|instructions|meta ?data")


@dataclass(frozen=True)
class Column:
    """The outcomes of one prospect, with NaN for a missing value.

    `skipped` has the place and marker of each missing value, as in "E400 (TBD)". `unit` is what
    the file shows, if anything. It is "%" only where the values are fractions: 0.05 for 5%.
    """

    name: str
    values: Floats
    skipped: tuple[str, ...] = ()
    unit: str = ""
    probabilities: Floats | None = None  # Its own. Ask `Dataset.probabilities_of`.


@dataclass(frozen=True)
class Dataset:
    """Columns, probabilities, labels and dates, all of one length and aligned row by row.

    Probabilities add up to 1 or to 100, or are whole counts. A return's label and date are those
    of the end of its period.
    """

    source: str
    columns: tuple[Column, ...]
    probabilities: Floats | None = None  # Those that all columns share.
    warnings: tuple[Note, ...] = ()
    row_header: str = ""
    row_labels: tuple[str, ...] = ()
    dates: Dates | None = None
    oldest_first: bool = False  # Whether the rows are known, or said, to be in order of time.
    unread_dates: str = ""  # Why the file's dates could not put them so, and what would settle it.
    paired: bool = True  # Whether a row is one state of the world for all columns.

    def probabilities_of(self, column: Column) -> Floats | None:
        """The column's own probabilities, or else the shared ones. None if all rows count alike."""
        return self.probabilities if column.probabilities is None else column.probabilities


def read_data(
    path: Path,
    *,
    columns: Sequence[str] = (),
    sheet: str | None = None,
    probability_column: str | None = None,
    rows: tuple[int, int | None] | None = None,
    decimal: Mark | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    losses: bool = False,
    prices: bool = False,
    date_order: DateOrder | None = None,
) -> Dataset:
    """Read a CSV, TSV, .xlsx, .xlsm, .xls or .ods file. What is not given is found out.

    Columns go by header or by letter, and `probability_column="none"` asks for no probabilities.
    `rows` is the first and last row of data, counted from 1; None as the last means to the end.
    `separator` is "" for a file of one column. `prices` gives simple returns, the oldest first.
    `losses` only tells the reader what the columns are: it changes no sign.
    """
    if prices and losses:
        raise RmoceError(
            "--prices gives returns, in which a fall is negative already. Leave out --losses."
        )
    span = range(rows[0] - 1, rows[1] or 2**62) if rows else None
    sheets = open_sheets(path, sheet, encoding, separator, decimal)
    if len(sheets) == 1:
        table = _table(sheets[0].load(), span, columns)
    else:
        table = _only_table(sheets, columns, span, path.name)
    if len(table.rows) > MAX_OUTCOMES:
        raise table.grid.error(f"there are more rows than the limit of {MAX_OUTCOMES:,} outcomes.")
    wanted = (table, columns, probability_column, decimal, rows is not None)
    if prices:
        return _returns(table, select_prices(*wanted), date_order)
    return _outcomes(table, select(*wanted, losses), losses, date_order)


def _undeclared_losses(columns: Sequence[Column]) -> list[Note]:
    """A warning, if columns that are about to be valued as incomes are headed as losses."""
    names = [
        f'"{column.name}"'
        for column in columns
        if roles.is_outlay(column.name) and not (column.values < 0).any()
    ]
    if not names:
        return []
    text = (
        f"The amounts in {listing(names)} are valued as income, so that more is better. "
        "If you pay them, add --losses."
    )
    return [Note("losses_as_income", text)]


def _table(grid: Grid, span: range | None, columns: Sequence[str]) -> Table:
    table = find_table(grid, span, columns)
    if table is None:
        where = "in those rows" if span else "in it"
        raise grid.error(f"there is no column of numbers {where}.")
    return table


def _only_table(
    sheets: list[Sheet], columns: Sequence[str], span: range | None, name: str
) -> Table:
    """The table of the one visible sheet that can be meant."""
    visible = [sheet for sheet in sheets if sheet.visible]
    serious = [sheet for sheet in visible if not _NOTES_SHEET.fullmatch(roles.fold(sheet.name))]
    best: list[Sheet] = []
    chosen: Table | RmoceError | None = None
    best_rank = (False, False)
    for sheet in serious or visible:
        grid = sheet.load()
        found: Table | RmoceError | None
        try:
            if (found := find_table(grid, span, columns)) is None:
                continue
            rank = (_has_columns(found, columns), len(found.rows) > 1)
        except RmoceError as error:  # It matters only if this sheet is the one.
            found, rank = error, (all(header_cells(grid, name) for name in columns), True)
        if chosen is None or rank > best_rank:
            chosen, best, best_rank = found, [], rank
        if rank == best_rank:
            best.append(sheet)
    if chosen is None:
        raise RmoceError(
            f"{name}: no column of numbers was found. Name a sheet with --sheet: {name_sheets(sheets)}."
        )
    if len(best) > 1:
        raise RmoceError(f"{name} has data on several sheets. Add --sheet: {name_sheets(best)}.")
    if isinstance(chosen, RmoceError):
        raise chosen
    chosen.warnings.insert(
        0, Note("sheet", f"Of the sheets {name_sheets(sheets)}, {name_sheets(best)} is read.")
    )
    return chosen


def _has_columns(table: Table, columns: Sequence[str]) -> bool:
    with suppress(RmoceError):
        return all(roles.pick_all(table, columns))
    return False


def _outcomes(table: Table, selection: Selection, losses: bool, order: DateOrder | None) -> Dataset:
    warnings = Warnings([*table.grid.warnings, *table.warnings, *selection.warnings])
    timeline, oldest_first, unread = Timeline(selection.rows), False, ""
    if order or date_fields(table):
        fields = [one.field for one in selection.outcomes]
        try:
            timeline, oldest_first = arrange(table, selection.rows, fields, order, warnings), True
        except RmoceError as error:  # A value does not depend on the order.
            if order:
                raise
            unread = str(error)
    rows = timeline.rows
    columns = []
    for name, amounts in _named(selection.outcomes):
        skipped, unit = amounts.skipped(rows), amounts.unit(rows)
        warnings += amounts.doubts(rows)
        if skipped:
            warnings.add("skipped", _count_skipped(name, skipped))
        if unit in amounts.units and unit not in ("", "%") and not is_currency(unit):
            warnings.add(
                "own_unit", f'"{name}" is read in its own unit, {unit}, and so are its results.'
            )
        columns.append(Column(name, amounts.values[rows], skipped, unit))
    probabilities = None
    if weights := selection.probabilities:
        probabilities = probabilities_of(table, weights, selection.outcomes, rows, warnings)
    elif not losses:
        warnings += undeclared_prices(table, selection.outcomes, rows)
    if not losses:  # First, since it turns the ranking round and a report has room for few.
        warnings[:0] = _undeclared_losses(columns)
    return Dataset(
        table.grid.source,
        tuple(columns),
        probabilities,
        tuple(warnings),
        *_labels(table, selection, rows),
        timeline.dates,
        oldest_first,
        unread,
    )


def _returns(table: Table, selection: Selection, order: DateOrder | None) -> Dataset:
    warnings = Warnings([*table.grid.warnings, *table.warnings, *selection.warnings])
    for amounts in selection.outcomes:
        amounts.skipped(selection.rows)  # For their checks alone.
        amounts.unit(selection.rows)
        warnings += amounts.warnings
    timeline = price_rows(table, selection.outcomes, selection.rows, order, warnings)
    rows = timeline.rows
    columns = []
    for name, amounts in _named(selection.outcomes):
        returns, skipped = simple_returns(amounts, rows)
        if skipped:
            warnings.add(
                "skipped",
                f'Skipped {len(skipped):,} return(s) in "{name}" that would start or end at a '
                f"missing price: {listing(amounts.skipped(rows))}. "
                "To take one return across a day with no trading, delete that day's row.",
            )
        columns.append(Column(name, returns, skipped, "%"))
    source = f"{table.grid.source}; simple returns of its prices"
    ends = timeline.at(np.arange(1, len(rows)))
    labels = _labels(table, selection, ends.rows)
    return Dataset(source, tuple(columns), None, tuple(warnings), *labels, ends.dates, True)


def _labels(table: Table, selection: Selection, rows: Rows) -> tuple[str, tuple[str, ...]]:
    if selection.label is None:
        return "", ()
    cells = table.grid.columns[selection.label.index]
    texts = (one_line(cells.text(row)).removesuffix(" 00:00:00") for row in rows.tolist())
    return selection.label.header, tuple(texts)


def _named(columns: list[Amounts]) -> list[tuple[str, Amounts]]:
    """Each column with a name of its own."""
    counts = Counter(one.field.name for one in columns)
    return [
        (one.field.name + f" ({letter(one.field.index)})" * (counts[one.field.name] > 1), one)
        for one in columns
    ]


def _count_skipped(name: str, skipped: Sequence[str]) -> str:
    values = "value" if len(skipped) == 1 else "values"
    dash = " If a dash means zero, write 0." if any(c.endswith("(-)") for c in skipped) else ""
    return f'Skipped {len(skipped):,} missing {values} in "{name}": {listing(skipped)}.{dash}'
