"""Putting a table's rows in order of time."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Floats, Rows
from rmoce_xl.datafiles.cell_text import Kind, read_plain
from rmoce_xl.datafiles.date_text import SPELLINGS, UNIX, Reading, Spelling, is_clock, read_dates
from rmoce_xl.datafiles.series import ABSENT, Lineup
from rmoce_xl.datafiles.table import Field, Table

DateOrder: TypeAlias = Spelling | Literal["oldest-first", "newest-first"]
Dates: TypeAlias = NDArray[np.datetime64]

_BY_POSITION = "add --date-order oldest-first or newest-first to go by the rows' order"
_SPELLED = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Excel's serial numbers, and seconds and milliseconds since 1970: their range, how many make a day,
# and the day that they count from.
_TIME_STAMPS = (
    (1e4, 8e4, 1, date(1899, 12, 30).toordinal()),
    (1e8, 5e9, 86_400, UNIX),
    (1e11, 5e12, 86_400_000, UNIX),
)
_FINER_THAN_A_YEAR = {"quarter": "-Q", "month": "-", "week": "-W"}


@dataclass(frozen=True)
class Timeline:
    """Rows of the grid from the oldest to the newest, with their dates in days if they have any."""

    rows: Rows
    days: Floats | None = None
    field: Field | None = None
    dates: Dates | None = None  # None too where only their order is sure.

    def at(self, positions: Rows) -> "Timeline":
        days = None if self.days is None else self.days[positions]
        dates = None if self.dates is None else self.dates[positions]
        return Timeline(self.rows[positions], days, self.field, dates)


def date_fields(table: Table) -> list[Field]:
    """The columns that tell the time. Among numbers, only the first can do so without a header."""
    found = [
        field
        for field in table.fields
        if not field.aside and field.kind is not Kind.MISSING
        if field.kind is Kind.DATE or roles.label_of(table, field) == "dates"
    ]
    first = table.fields[0]
    if found or len(table.fields) == 1:
        return found
    texts = table.texts(first, table.rows[:20])
    if not first.numeric:
        return [first] if _are_dates(list(filter(None, texts))) else []
    values = np.array(read_plain([text for text in texts if text.isdigit()], ".") or [])
    label = roles.label_by_both(first.header, values) or roles.label_by_values(first.header, values)
    one_by_one = (np.abs(np.diff(values)) <= 1).all()  # Gold has cost 1,950 and 2,010 too.
    is_years = label == "years" and (one_by_one or roles.is_key(first.header))
    return [first] if label == "dates" or is_years else []


def _are_dates(texts: list[str]) -> bool:
    """Decline and Marginal begin as months do, so words alone must all fit, and be several."""
    if not texts:
        return False
    share = max(np.isfinite(read_dates(texts, spelling).days).mean() for spelling in SPELLINGS)
    has_digits = any(map(str.isdigit, "".join(texts)))
    return bool(share > 0.5 if has_digits else share == 1 and len(set(texts)) > 2)


def in_order(table: Table, lineup: Lineup, order: DateOrder | None) -> tuple[Lineup, Timeline]:
    """The lines from the oldest to the newest."""
    timeline = _arrange(table, lineup.rows, [one.amounts.field for one in lineup.series], order)
    if timeline.field is None and any(ABSENT in one.rows for one in lineup.series):
        raise table.grid.error(
            "the alternatives do not all have the same dates, so the rows cannot give the order. "
            "Leave out --date-order, or give it as dmy, mdy or ymd."
        )
    return lineup.at(np.searchsorted(lineup.rows, timeline.rows)), timeline


def _arrange(table: Table, rows: Rows, series: list[Field], order: DateOrder | None) -> Timeline:
    """`series` are the columns whose dates are wanted."""
    if order == "oldest-first" or order == "newest-first":
        return Timeline(rows if order == "oldest-first" else rows[::-1])
    fields = _own_dates(table, rows, series)
    if not fields:
        table.warnings.add(
            "no_dates",
            "There are no dates, so the first row is taken as the oldest. "
            "If it is the newest, add --date-order newest-first.",
        )
        return Timeline(rows)
    field, texts = _date_texts(table, rows, fields)
    days, is_calendar, written = _read(table, rows, field, texts, order)
    direction = _direction(days)
    if not is_calendar and (not direction or (np.diff(days) == 0).any()):
        steps = np.sign(np.diff(days))
        odd = rows[1 + np.argmax((steps != steps[0]) | (steps == 0))]
        raise table.grid.error(
            f"{table.cite(odd, field)} is out of turn, and the column holds no full dates to sort "
            f"by. Write dates as 2024-01-31, or {_BY_POSITION}."
        )
    if direction < 0:
        table.warnings.add(
            "reversed", f'By "{field.name}" the newest row is first, so the rows are reversed.'
        )
    elif not direction:
        table.warnings.add(
            "sorted", f'The rows are out of order, so they are sorted by "{field.name}".'
        )
    dates = (
        (written - UNIX).astype("datetime64[D]") if written is not None and is_calendar else None
    )
    timeline = Timeline(rows, days if is_calendar else None, field, dates)
    return timeline.at(np.argsort(days, kind="stable"))


def _own_dates(table: Table, rows: Rows, series: list[Field]) -> list[Field]:
    """Some exports give each series a column of dates to its left, and these need not agree."""
    dates = date_fields(table)
    listed = [field for field in table.fields if field.numeric or field in dates]
    runs = [list(run) for is_date, run in groupby(listed, dates.__contains__) if is_date]
    if not runs:
        return []
    owners = {
        max((at for at, run in enumerate(runs) if run[0].index < field.index), default=0)
        for field in series
    }
    first, *others = (runs[at] for at in sorted(owners))
    for other in others:
        mine, theirs = (np.array(table.texts(run[0], rows)) for run in (first, other))
        for row in rows[mine != theirs][:1].tolist():
            raise table.grid.error(
                f"{table.cite(row, first[0])} and {table.cite(row, other[0])} differ, so the "
                "prices in a row are not of one date. Line them up, or take one --column at a time."
            )
    return first


def _date_texts(table: Table, rows: Rows, fields: list[Field]) -> tuple[Field, list[str]]:
    """One text for each row, though the year and month or the date and time stand apart."""
    first = {field: table.texts(field, rows[:1])[0] for field in fields}
    clocks = [field for field in fields if is_clock(first[field])]
    parts = {
        part: field
        for field, text in first.items()
        if (part := roles.calendar_part(field.header)) and (len(text) < 5 or text.isalpha())
    }
    whole = [field for field in fields if field not in (*clocks, *parts.values())]
    # A date that never changes is that of the export, or a maturity.
    whole.sort(key=lambda field: len(set(table.texts(field, rows[:100]))) == 1)
    main = whole[0] if whole else parts.get("year", fields[0])
    pieces = [("", main)]
    if main == parts.get("year"):
        pieces += [(mark, parts[p]) for p, mark in _FINER_THAN_A_YEAR.items() if p in parts][-1:]
        pieces += [("-", parts["day"])] if {"month", "day"} <= parts.keys() else []
    pieces += [(" ", clock) for clock in clocks[:1] if clock != main and ":" not in first[main]]
    texts = table.texts(main, rows)
    for mark, field in pieces[1:]:
        added = (text.upper().removeprefix(mark[1:]) for text in table.texts(field, rows))
        texts = [text + mark + more for text, more in zip(texts, added, strict=True)]
    return main, texts


def _read(
    table: Table, rows: Rows, field: Field, texts: list[str], spelling: Spelling | None
) -> Reading:
    """A number for each row that rises with time, and whether it counts the calendar's days."""
    if "" in texts:
        raise table.grid.error(
            f"{table.cite(rows[texts.index('')], field)} has no date. Fill it in, choose the rows "
            f"with --rows FIRST:LAST, or {_BY_POSITION}."
        )
    clocks = [
        at for at, text in enumerate(texts) if len(text) < 15 and ":" in text and is_clock(text)
    ]
    if 0 < len(clocks) < len(texts):
        span = f"{rows[1] + 1}:" if clocks == [0] else "FIRST:LAST"
        raise table.grid.error(
            f"{table.cite(rows[clocks[0]], field)} is a time with no date, as a quote during the "
            f"day is. Write its date, delete its row, or choose the others with --rows {span}"
        )
    spellings = (spelling,) if spelling else _possible_spellings(texts)
    readings = {one: read_dates(texts, one) for one in spellings}
    fitting = {one: read for one, read in readings.items() if not np.isnan(read.days).any()}
    numbers = read_plain(texts, ".")
    # 1871.1 is October to some, and sorts rightly as a number.
    if numbers and not (fitting and "".join(texts).isdigit()):
        for low, high, per_day, origin in _TIME_STAMPS:
            if low <= min(numbers) and max(numbers) <= high:
                days = origin + np.array(numbers) / per_day
                return Reading(days, True, np.floor(days))
        return Reading(np.array(numbers), False)
    if not fitting:
        furthest = max(int(np.isnan(reading.days).argmax()) for reading in readings.values())
        raise table.grid.error(
            f"{table.cite(rows[furthest], field)} is not a date, or is not written as the others "
            f"are. Write it as 2024-01-31, or {_BY_POSITION}."
        )
    return _choose(table, rows, field, fitting)


def _possible_spellings(texts: list[str]) -> tuple[Spelling, ...]:
    if all(text[:4].isdigit() for text in texts):
        return ("ymd",)
    return ("dmy",) if all(re.match(r"\d+\. ?\d+\. ?\d{4}", text) for text in texts) else SPELLINGS


def _choose(table: Table, rows: Rows, field: Field, readings: dict[Spelling, Reading]) -> Reading:
    """Where 01/02/2024 can be read in several ways, all that matters is the order they give."""
    in_order = {one: read for one, read in readings.items() if _direction(read.days)}
    left = in_order or readings
    ranks = [np.argsort(reading.days, kind="stable") for reading in left.values()]
    for rank in ranks[1:]:
        for at in ranks[0][rank != ranks[0]][:1].tolist():
            raise table.grid.error(
                f"{table.cite(rows[at], field)} can be read in several ways, which put the rows "
                f"in different orders. Add --date-order {' or '.join(left)}."
            )
    # The steadiest reading tells best where a period is missing.
    chosen = min(left, key=lambda one: (not left[one].has_years, _unevenness(left[one].days)))
    if len(left) < len(readings) and all(
        reading.has_years for one, reading in readings.items() if one not in left
    ):
        others = " or ".join(one for one in readings if one not in left)
        table.warnings.add(
            "date_spelling",
            f'The dates in "{field.name}" are read {_SPELLED[chosen]}, which keeps the rows in '
            f"order. If that is wrong, add --date-order {others}.",
        )
    has_years = left[chosen].has_years if in_order else all(r.has_years for r in left.values())
    days, _, dates = left[chosen]
    is_sure = all(np.array_equal(days, other.days) for other in left.values() if other.has_years)
    return Reading(days, has_years, dates if is_sure else None)


def _unevenness(days: Floats) -> float:
    steps = np.diff(np.unique(days))
    return float(steps.max() / steps.min()) if len(steps) else 1.0


def _direction(days: Floats) -> int:
    """1 if the dates never fall, -1 if they never rise, and else 0."""
    steps = np.diff(days)
    return 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0
