"""From a data file to columns of outcomes."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.across import turn
from rmoce_xl.datafiles.amounts import with_missing
from rmoce_xl.datafiles.cell_store import Floats, Grid, listing, too_many_rows
from rmoce_xl.datafiles.cell_text import Mark, is_currency
from rmoce_xl.datafiles.chronology import DateOrder, Dates, date_fields, in_order
from rmoce_xl.datafiles.finding import find_table, header_cells
from rmoce_xl.datafiles.label_weights import label_weights
from rmoce_xl.datafiles.prices import price_history, simple_returns, warn_of_undeclared_prices
from rmoce_xl.datafiles.selection import Request, Selector
from rmoce_xl.datafiles.series import Lineup, Series
from rmoce_xl.datafiles.sources import Sheet, name_sheets, open_sheets
from rmoce_xl.datafiles.table import Table
from rmoce_xl.datafiles.weights import checked_weights
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_OUTCOMES, SHEET_ROWS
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
    by: str | None = None,
    across: bool = False,
    missing: Sequence[str] = (),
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
    `by` is the column that names the alternatives of a long table, and `across` says that each has
    a row. `missing` has codes that stand for no value.
    `rows` is the first and last row of data, counted from 1; None as the last means to the end.
    `separator` is "" for a file of one column. `prices` gives simple returns, the oldest first.
    `losses` only tells the reader what the columns are: it changes no sign.
    """
    if prices and losses:
        raise RmoceError(
            "--prices gives returns, in which a fall is negative already. Leave out --losses."
        )
    if across and by is not None:
        raise RmoceError("--across reads a row for each alternative, and --by several. Choose one.")
    span = range(rows[0] - 1, rows[1] or sys.maxsize) if rows else None
    request = Request(columns, probability_column, by, decimal, bool(rows) and not across, losses)

    def find(grid: Grid) -> Table | None:
        grid = with_missing(grid, missing, decimal)
        return turn(grid, span) if across else find_table(grid, span, columns)

    try:
        all_rows = span is None or len(span) > MAX_OUTCOMES
        sheets = open_sheets(path, sheet, encoding, separator, decimal, all_rows)
        table = _only_table(sheets, find, columns, path.name, "in those rows" if span else "in it")
        if len(table.rows) > MAX_OUTCOMES:
            raise too_many_rows(table.grid.source)
        table.warnings[:0] = table.grid.warnings
        if prices:
            return _returns(table, Selector(table, request).prices(), date_order)
        return _outcomes(table, Selector(table, request).outcomes(), request, date_order)
    except MemoryError:
        raise RmoceError(
            f"There is not enough memory to read {path.name}. "
            "Copy the rows and columns that you need to a file of their own."
        ) from None


def _only_table(
    sheets: list[Sheet],
    find: Callable[[Grid], Table | None],
    columns: Sequence[str],
    name: str,
    where: str,
) -> Table:
    """The table of the one visible sheet that can be meant."""
    if len(sheets) == 1:
        grid = sheets[0].load()
        if (table := find(grid)) is None:
            raise grid.error(f"there is no column of numbers {where}.")
        return table
    visible = [sheet for sheet in sheets if sheet.visible]
    serious = [sheet for sheet in visible if not _NOTES_SHEET.fullmatch(roles.fold(sheet.name))]
    best, chosen = _best_sheets(serious or visible, find, columns)
    if chosen is None:
        raise RmoceError(
            f"{name}: no column of numbers was found. "
            f"Name a sheet with --sheet: {name_sheets(sheets)}."
        )
    if len(best) > 1:
        raise RmoceError(f"{name} has data on several sheets. Add --sheet: {name_sheets(best)}.")
    if isinstance(chosen, RmoceError):
        raise chosen
    text = f"Of the sheets {name_sheets(sheets)}, {name_sheets(best)} is read."
    chosen.warnings.insert(0, Note("sheet", text))
    return chosen


def _best_sheets(
    sheets: list[Sheet], find: Callable[[Grid], Table | None], columns: Sequence[str]
) -> tuple[list[Sheet], Table | RmoceError | None]:
    """The sheets that best fit the columns, and the first one's table or what is wrong with it."""
    best: list[Sheet] = []
    chosen: Table | RmoceError | None = None
    best_rank = (False, False)
    for sheet in sheets:
        grid = sheet.load()
        found: Table | RmoceError | None
        try:
            if (found := find(grid)) is None:
                continue
            rank = (_has_columns(found, columns), len(found.rows) > 1)
        except RmoceError as error:  # It matters only if this sheet is the one.
            found, rank = error, (all(header_cells(grid, name) for name in columns), True)
        if chosen is None or rank > best_rank:
            chosen, best, best_rank = found, [], rank
        if rank == best_rank:
            best.append(sheet)
    return best, chosen


def _has_columns(table: Table, columns: Sequence[str]) -> bool:
    with suppress(RmoceError):
        return all(roles.pick_all(table, columns))
    return False


def _outcomes(table: Table, lineup: Lineup, request: Request, order: DateOrder | None) -> Dataset:
    dates, oldest_first, unread = None, False, ""
    if lineup.paired and (order or date_fields(table)):
        try:
            lineup, timeline = in_order(table, lineup, order)
            dates, oldest_first = timeline.dates, True
        except RmoceError as error:  # A value does not depend on the order.
            if order:
                raise
            unread = str(error)
    shared, weights = None, lineup.series[0].weights
    if lineup.label and not weights and request.probability_column is None:
        shared = label_weights(table, lineup.label, lineup.rows)
    if shared is not None:
        lineup, shared = lineup.at(np.flatnonzero(shared)), shared[shared > 0]
    columns = [_column(table, lineup, one) for one in lineup.series]
    if weights and lineup.paired:
        valued = np.any([~np.isnan(one.values) for one in lineup.series], axis=0)
        shared = checked_weights(table, weights, lineup.series[0].rows, valued, "")
    if not request.losses and not weights and shared is None:
        warn_of_undeclared_prices(table, lineup.series)
    if not request.losses:
        _warn_of_undeclared_losses(table, lineup)
    if table.grid.is_turned and lineup.label and not weights:
        _warn_of_stray_states(table, table.labels(lineup.label, lineup.rows))
    return Dataset(
        table.grid.source,
        tuple(columns),
        shared,
        _distinct(table.warnings),
        *_labels(table, lineup),
        dates,
        oldest_first,
        unread,
        lineup.paired,
    )


def _column(table: Table, lineup: Lineup, series: Series) -> Column:
    name, amounts, rows = series.name, series.amounts, series.own_rows
    skipped, unit = amounts.skipped(rows), amounts.unit(rows)
    if lineup.paired and len(rows) < len(series.rows):
        gaps = np.flatnonzero(np.isnan(series.values)).tolist()
        skipped = tuple(lineup.place(series, line) for line in gaps)
    table.warnings.extend(amounts.doubts(rows))
    if skipped:
        values = "value" if len(skipped) == 1 else "values"
        dash = " If a dash means zero, write 0." if any(c.endswith("(-)") for c in skipped) else ""
        text = f'Skipped {len(skipped):,} missing {values} in "{name}": {listing(skipped)}.{dash}'
        table.warnings.add("skipped", text)
    if unit in amounts.units and unit not in ("", "%") and not is_currency(unit):
        text = f'"{name}" is read in its own unit, {unit}, and so are its results.'
        table.warnings.add("own_unit", text)
    own = None
    if series.weights and not lineup.paired:
        own = np.full(len(series.rows), np.nan)
        valued = ~np.isnan(amounts.values[rows])
        own[: len(rows)] = checked_weights(table, series.weights, rows, valued, f' for "{name}"')
    return Column(name, series.values, skipped, unit, own)


def _warn_of_undeclared_losses(table: Table, lineup: Lineup) -> None:
    """Columns that are about to be valued as incomes may be headed as losses."""
    gains = {one.amounts.field for one in lineup.series if (one.values < 0).any()}
    fields = dict.fromkeys(one.amounts.field for one in lineup.series)
    # Along rows it is the states that are headed, as in "Cost if wet".
    states = (
        table.labels(lineup.label, lineup.rows) if table.grid.is_turned and lineup.label else []
    )
    all_paid = bool(states) and all(map(roles.is_outlay, states))
    names = [
        f'"{one.name}"'
        for one in fields
        if one not in gains
        if all_paid or roles.is_outlay(one.name)
    ]
    if names:
        text = (
            f"The amounts in {listing(names)} are valued as income, so that more is better. "
            "If you pay them, add --losses."
        )
        # First, since it turns the ranking round and a report has room for few.
        table.warnings.insert(0, Note("losses_as_income", text))


def _warn_of_stray_states(table: Table, states: Sequence[str]) -> None:
    """Along rows, a Cost beside Low and High would count as one more thing that may happen."""
    strays = [f'"{one}"' for one in states if roles.is_flow(one) and not roles.is_state(one)]
    if strays and sum(map(roles.is_state, states)) > len(strays):
        text = (
            f"Beside the states, {listing(strays)} is read as one more thing that may happen. "
            "If it is not, take it into the outcomes and delete its column."
        )
        table.warnings.insert(0, Note("stray_state", text))


def _returns(table: Table, lineup: Lineup, order: DateOrder | None) -> Dataset:
    for one in lineup.series:
        one.amounts.skipped(one.own_rows)  # For their checks alone.
        one.amounts.unit(one.own_rows)
        table.warnings.extend(one.amounts.warnings)
    lineup, timeline = price_history(table, lineup, order)
    columns = [Column(one.name, *simple_returns(table, lineup, one), "%") for one in lineup.series]
    ends = np.arange(1, len(lineup.rows))
    return Dataset(
        f"{table.grid.source}; simple returns of its prices",
        tuple(columns),
        None,
        _distinct(table.warnings),
        *_labels(table, lineup.at(ends)),
        timeline.at(ends).dates,
        oldest_first=True,
    )


def _labels(table: Table, lineup: Lineup) -> tuple[str, tuple[str, ...]]:
    if lineup.label is None or len(lineup.rows) > SHEET_ROWS:  # No report shows so many.
        return "", ()
    return lineup.label.header, tuple(table.labels(lineup.label, lineup.rows))


def _distinct(warnings: Sequence[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(warnings))
