"""Turning columns of prices into simple returns, and noticing prices that were not declared."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Floats, Mask, Rows, listing, name_rows
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.chronology import DateOrder, Timeline, date_fields, in_order
from rmoce_xl.datafiles.quotes import beside_prices
from rmoce_xl.datafiles.series import Lineup, Series
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import Note

_LONGEST_WEEKEND = 5  # Days, from the Thursday before Easter to the Tuesday after.
_CLOSE = re.compile(r"(?:adj |adjusted )?(?:close|closing price)\b|px last|nav\b")
_LEVEL = re.compile(r"\b(?:prices?|kurs|schlusskurs|cours|precio|level|last|index)\b")
_INTEREST = re.compile(
    r"\b(?:t?bills?|rf|risk ?free|interest|deposit|inflation|libor|sofr|euribor)\b"
)
_SAMPLE = 5000
_LEAST_PRICE = 0.05  # Unnamed figures below this are more often rates of interest.
_PART_OF_A_PERIOD = 0.75
# A jump is so many times the median move, as a factor between these. A 3-for-2 split is 1.5.
_USUAL_MOVES = 8
_JUMPS = (1.4, 8)


def price_history(table: Table, lineup: Lineup, order: DateOrder | None) -> tuple[Lineup, Timeline]:
    """The lines from the oldest to the newest, one for each period."""
    for one in lineup.series:
        if (one.values <= 0).any():
            cell = table.cite(one.rows[np.argmax(one.values <= 0)], one.amounts.field)
            raise table.grid.error(
                f"{cell} is not above 0, so it is no price. Correct it, "
                "write n/a if it is missing, or choose other columns with --column. If the data "
                "are returns already, leave out --prices."
            )
    # A shorter series beside a longer one ends in rows that hold nothing of its own.
    priced = np.flatnonzero(np.any([~np.isnan(one.values) for one in lineup.series], axis=0))
    lineup, timeline = in_order(table, lineup.at(np.arange(priced[0], priced[-1] + 1)), order)
    if timeline.days is not None:
        lineup, timeline = _one_line_a_date(table, lineup, timeline)
        _warn_of_uneven_steps(table, timeline)
    elif timeline.field is None and all(
        np.array_equal(one.rows, lineup.rows) for one in lineup.series
    ):
        rows = _with_empty_rows(table, lineup.rows)
        series = [replace(one, rows=rows) for one in lineup.series]
        lineup, timeline = replace(lineup, series=series, rows=rows), Timeline(rows)
    _warn_of_jumps(table, lineup)
    return lineup, timeline


def simple_returns(table: Table, lineup: Lineup, prices: Series) -> tuple[Floats, tuple[str, ...]]:
    """The return up to each line but the first, and the place of each one that lacks a price."""
    levels = prices.values
    with np.errstate(over="ignore"):
        returns = np.diff(levels) / levels[:-1]
    address = partial(table.grid.address, column=prices.amounts.field.index)
    gaps = {line: lineup.place(prices, line) for line in np.flatnonzero(np.isnan(levels)).tolist()}
    skipped = tuple(
        gaps.get(line) or f"{address(prices.rows[line])} (no price before it)"
        for line in (np.flatnonzero(np.isnan(returns)) + 1).tolist()
    )
    places = listing(list(gaps.values()))
    if len(skipped) == len(returns):
        cause = f" Missing: {places}. All prices of a date need one row." if gaps else ""
        raise table.grid.error(
            f'"{prices.name}" has no two prices in a row, so it gives no return.{cause} '
            "Choose other columns with --column."
        )
    if skipped:
        table.warnings.add(
            "skipped",
            f'Skipped {len(skipped):,} return(s) in "{prices.name}" that would start or end at a '
            f"missing price: {places}. "
            "To take one return across a day with no trading, delete that day's row.",
        )
    return returns, skipped


def _with_empty_rows(table: Table, rows: Rows) -> Rows:
    """With no dates, an empty row is all that shows of a missing price, unless all are spaced."""
    if not len(steps := np.abs(np.diff(rows))) or (len(steps) > 1 and (steps > 1).all()):
        return rows
    empty = np.setdiff1d(np.arange(rows.min(), rows.max()), table.rows)
    return np.union1d(rows, empty)[:: 1 if rows[0] < rows[-1] else -1]


def _one_line_a_date(table: Table, lineup: Lineup, timeline: Timeline) -> tuple[Lineup, Timeline]:
    """Join the lines of one moment, or of one day if each market has its own time of day."""
    assert timeline.days is not None and timeline.field is not None
    priced = [np.flatnonzero(~np.isnan(one.values)) for one in lineup.series]
    # Midnight in Tokyo is the day before in UTC, so the nearest day may be the one that is meant.
    choices = (timeline.days, np.floor(timeline.days), np.round(timeline.days))
    daily = [days for days in choices if all(np.diff(days[lines]).all() for lines in priced)]
    moments = min(daily, key=lambda days: np.count_nonzero(np.diff(days)), default=timeline.days)
    is_new = np.diff(moments, prepend=-np.inf) > 0
    if is_new.all():
        return lineup, timeline
    joined, kept = np.cumsum(is_new) - 1, np.flatnonzero(np.append(is_new[1:], True))
    series = []
    for one, lines in zip(lineup.series, priced, strict=True):
        differing = (np.diff(joined[lines]) == 0) & (np.diff(one.values[lines]) != 0)
        if differing.any():
            pair = one.rows[lines[differing.argmax() :][:2]]
            raise _repeated_date(table, timeline.field, one, pair)
        rows = one.rows[kept]
        rows[joined[lines]] = one.rows[lines]
        series.append(replace(one, rows=rows))
    repeats = sorted(lineup.rows[~is_new].tolist())
    if daily:
        cells = listing([table.grid.cite(row, timeline.field.index) for row in repeats], 2)
        text = f"Prices of one day stand on several rows, which are read as one: {cells}."
    else:
        text = f"Left out, as the date and the prices repeat another row's: {name_rows(repeats)}."
    table.warnings.add("repeated_dates", text)
    return replace(lineup, series=series, rows=lineup.rows[kept]), timeline.at(kept)


def _repeated_date(table: Table, dates: Field, prices: Series, pair: Rows) -> RmoceError:
    others = [one for one in table.fields if one.kind is Kind.WORD] + table.fields[:1]
    names = [one.name for one in others if one != dates and len(set(table.texts(one, pair))) > 1]
    offer = f' If assets stand one below another, add --by "{names[0]}".' if names else ""
    return table.grid.error(
        f"{table.cite(pair[1], dates)} repeats the date of row {pair[0] + 1}, with another price "
        f'in "{prices.name}". Delete one of the two, or choose with --rows FIRST:LAST.{offer}'
    )


def _warn_of_uneven_steps(table: Table, timeline: Timeline) -> None:
    """A period whose row is absent leaves no blank, only a longer step between two dates."""
    assert timeline.days is not None and timeline.field is not None
    if len(steps := np.diff(timeline.days)) < 2:
        return
    field, usual = timeline.field, float(np.quantile(steps, 0.5, method="lower"))

    def cells(odd: Mask) -> str:
        return listing(
            [table.grid.cite(row, field.index) for row in timeline.rows[1:][odd].tolist()]
        )

    longest = max(1.5 * usual, _LONGEST_WEEKEND + 0.1 if usual > 0.9 else 0)
    if (steps > longest).any():
        table.warnings.add(
            "long_steps",
            f'Dates seem to be missing from "{field.name}", so a return spans more than one period '
            f"up to {cells(steps > longest)}. "
            "To skip such a return, add the missing date with no price.",
        )
    if usual > _LONGEST_WEEKEND and (short := steps < _PART_OF_A_PERIOD * usual).any():
        table.warnings.add(
            "short_steps",
            f"The return up to {cells(short)} spans only part of the usual {usual:.0f} days, but "
            "counts as a whole period. To leave it out, delete that row or add --rows.",
        )


def _warn_of_jumps(table: Table, lineup: Lineup) -> None:
    """A slip of the decimal mark or an unadjusted split is a return that nobody had."""
    found = []
    for one in lineup.series:
        lines = np.flatnonzero(~np.isnan(one.values))
        if not len(moves := np.diff(np.log(one.values[lines]))):
            continue
        limit = np.clip(_USUAL_MOVES * np.median(np.abs(moves)), *np.log(_JUMPS))
        jumps = np.flatnonzero(np.abs(moves) > limit)
        # The way back from a slip is no second slip.
        back = np.isin(jumps - 1, jumps) & (np.abs(moves[jumps] + moves[jumps - 1]) < limit)
        for at in jumps[~back].tolist():
            cell = table.grid.cite(one.rows[lines[at + 1]], one.amounts.field.index)
            found.append(f'{cell} in "{one.name}", after {one.values[lines[at]]:g}')
    if found:
        places = "; at ".join(found[:3]) + f"; and at {len(found) - 3:,} more" * (len(found) > 3)
        text = (
            f"A price jumps at {places}. Unless it truly did, correct the slip, or use "
            "prices that are adjusted for splits."
        )
        table.warnings.insert(0, Note("price_jump", text))


def warn_of_undeclared_prices(table: Table, series: list[Series]) -> None:
    """Columns that are about to be valued as outcomes may look like price levels."""
    dates = date_fields(table)
    samples = [one.values[~np.isnan(one.values)][:_SAMPLE] for one in series]
    # A steady yield beside returns that swing both ways is a return too.
    swings = [np.abs(values).max() for values in samples if values.min() < 0]
    floor = max(_LEAST_PRICE, min(swings, default=0))
    names = [
        f'"{one.name}"'
        for one, values in zip(series, samples, strict=True)
        if one.amounts.unit(one.own_rows) != "%"
        and _is_level(one.amounts.field, values, dates, floor)
    ]
    if names:
        table.warnings.add(
            "prices_as_outcomes",
            f"{listing(names)} {'looks' if len(names) == 1 else 'look'} like price levels, which "
            "are valued here as if each were an outcome. To value the returns, add --prices.",
        )


def _is_level(column: Field, values: Floats, dates: list[Field], floor: float) -> bool:
    dated, by_day = bool(dates), any(field.kind is Kind.DATE for field in dates)
    name = roles.words(column.header)
    if len(values) < 2 or values.min() <= 0 or not np.ptp(values):
        return False
    if roles.is_flow(name) or beside_prices(name):
        return False
    if _CLOSE.match(name) and (dated or len(values) > 5):
        return True
    if not _LEVEL.search(name) and (np.median(values) < floor or _INTEREST.search(name)):
        return False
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
