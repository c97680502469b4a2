"""Turning columns of prices into simple returns, and noticing prices that were not declared."""

import re
from collections.abc import Sequence

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Floats, Rows, Warnings, letter, listing, name_rows
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.chronology import DateOrder, Timeline, arrange, date_fields
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.notes import Note

_LONGEST_WEEKEND = 5  # Days, from the Thursday before Easter to the Tuesday after.
_CLOSE = re.compile(r"(?:adj |adjusted )?(?:close|closing price)\b|px last|nav\b")
_LEVEL = re.compile(r"\b(?:prices?|kurs|schlusskurs|cours|precio|level|last|index)\b")
_SAMPLE = 5000


def price_rows(
    table: Table, series: list[Amounts], rows: Rows, order: DateOrder | None, warnings: Warnings
) -> Timeline:
    """The rows from the oldest to the newest, one for each period."""
    for one in series:
        for row in rows[one.values[rows] <= 0][:1].tolist():
            raise table.grid.error(
                f"{table.cite(row, one.field)} is not above 0, so it is no price. Correct it, "
                "write n/a if it is missing, or choose other columns with --column. If the data "
                "are returns already, leave out --prices."
            )
    # A shorter series beside a longer one ends in rows that hold nothing of its own.
    priced = np.flatnonzero(np.any([~np.isnan(one.values[rows]) for one in series], axis=0))
    rows = rows[priced[0] : priced[-1] + 1]
    timeline = arrange(table, rows, [one.field for one in series], order, warnings)
    if timeline.days is not None:
        timeline = _without_repeats(table, series, timeline, warnings)
        warnings += _long_steps(table, timeline)
    elif timeline.field is None:
        timeline = Timeline(_with_empty_rows(table, timeline.rows))
    quotes = [f'"{one.field.name}"' for one in series if roles.is_quote(one.field.header)]
    if len(quotes) > 1:
        warnings.add(
            "one_asset",
            f"{listing(quotes)} seem to be prices of the same asset, "
            "and not alternatives. Choose one with --column.",
        )
    return timeline


def simple_returns(prices: Amounts, rows: Rows) -> tuple[Floats, tuple[str, ...]]:
    """The return up to each row but the first, and the place of each one that lacks a price."""
    levels = prices.values[rows]
    with np.errstate(over="ignore"):
        returns = np.diff(levels) / levels[:-1]
    column = letter(prices.field.index)
    skipped = tuple(
        prices.cite(rows[at + 1])
        if np.isnan(levels[at + 1])
        else f"{column}{rows[at + 1] + 1} (no price before it)"
        for at in np.flatnonzero(np.isnan(returns)).tolist()
    )
    if len(skipped) == len(returns):
        raise prices.grid.error(
            f'"{prices.field.name}" has no two prices in a row, so it gives no return. '
            "Choose other columns with --column."
        )
    return returns, skipped


def _with_empty_rows(table: Table, rows: Rows) -> Rows:
    """With no dates, an empty row is all that shows of a missing price, unless all are spaced."""
    if not len(steps := np.abs(np.diff(rows))) or (len(steps) > 1 and (steps > 1).all()):
        return rows
    empty = np.setdiff1d(np.arange(rows.min(), rows.max()), table.rows)
    return np.union1d(rows, empty)[:: 1 if rows[0] < rows[-1] else -1]


def _without_repeats(
    table: Table, series: list[Amounts], timeline: Timeline, warnings: Warnings
) -> Timeline:
    rows, days, field = timeline.rows, timeline.days, timeline.field
    assert days is not None and field is not None
    repeats = np.flatnonzero(np.diff(days) == 0) + 1
    for one in series:
        this, before = one.values[rows[repeats]], one.values[rows[repeats - 1]]
        differing = (this != before) & ~(np.isnan(this) & np.isnan(before))
        for at in repeats[differing][:1].tolist():
            raise table.grid.error(
                f"{table.cite(rows[at], field)} repeats the date of row {rows[at - 1] + 1}, with "
                f'another price in "{one.field.name}". Delete one of the two. If assets stand one '
                "below another, give each a column, or choose one with --rows FIRST:LAST."
            )
    if len(repeats):
        warnings.add(
            "repeated_dates",
            "Left out, as the date and the prices repeat another row's: "
            f"{name_rows(sorted(rows[repeats].tolist()))}.",
        )
    return timeline.at(np.delete(np.arange(len(rows)), repeats))


def _long_steps(table: Table, timeline: Timeline) -> list[Note]:
    """A period whose row is absent leaves no blank, only a longer step between two dates."""
    assert timeline.days is not None and timeline.field is not None
    if len(steps := np.diff(timeline.days)) < 2:
        return []
    usual = float(np.quantile(steps, 0.5, method="lower"))
    longest = max(1.5 * usual, _LONGEST_WEEKEND + 0.1 if usual > 0.9 else 0)
    ends = timeline.rows[1:][steps > longest].tolist()
    if not ends:
        return []
    cells = listing([table.grid.cite(row, timeline.field.index) for row in ends])
    text = (
        f'Dates seem to be missing from "{timeline.field.name}", so a return spans more than one '
        f"period up to {cells}. To skip such a return, add the missing date with no price."
    )
    return [Note("long_steps", text)]


def undeclared_prices(table: Table, outcomes: Sequence[Amounts], rows: Rows) -> list[Note]:
    """A warning, if columns that are about to be valued as outcomes look like price levels."""
    dates = date_fields(table)
    names = [f'"{one.field.name}"' for one in outcomes if _is_level(one, rows[:_SAMPLE], dates)]
    if not names:
        return []
    looks = "looks" if len(names) == 1 else "look"
    text = (
        f"{listing(names)} {looks} like price levels, which are valued here as if each were an "
        "outcome. To value the returns, add --prices."
    )
    return [Note("prices_as_outcomes", text)]


def _is_level(column: Amounts, rows: Rows, dates: list[Field]) -> bool:
    dated, by_day = bool(dates), any(field.kind is Kind.DATE for field in dates)
    values = column.values[rows][~np.isnan(column.values[rows])]
    name = roles.words(column.field.header)
    if len(values) < 2 or values.min() <= 0 or not np.ptp(values) or column.unit(rows) == "%":
        return False
    if roles.is_flow(name) or roles.beside_prices(name):
        return False
    if _CLOSE.match(name) and (dated or len(values) > 5):
        return True
    levels = np.log(values)
    moves = np.diff(levels)
    typical = float(np.median(np.abs(moves)))
    if dated and _LEVEL.search(name) and typical < 0.2:
        return True
    if (
        dated
        and 3 <= len(values) < 20
        and typical < (0.12 if by_day else 0.05)
        and np.abs(moves).max() < 0.25
    ):
        return True
    # Von Neumann's ratio is about 2 ± 2/√n for independent draws, and near 0 for a random walk.
    limit = min(2 - (5 if dated else 6.5) / np.sqrt(len(values)), 0.8)
    persistent = np.mean(moves**2) < limit * levels.var()
    # Outcomes that were sorted by size are persistent too, but they do not zigzag.
    signs = np.sign(moves[moves != 0])
    zigzags = np.count_nonzero(np.diff(signs)) > 0.3 * len(moves)
    return bool(persistent and typical < 0.25 and (dated or zigzags))
