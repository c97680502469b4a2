"""What the text of a date says, in days, under each order of day, month and year.

A general parser settles 01/02/2024 cell by cell. Here a whole column is read in one order, so that
the caller can see which orders fit it and whether they differ.
"""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rmoce_xl.datafiles.cell_store import Floats
from rmoce_xl.datafiles.cell_text import tidy

Spelling: TypeAlias = Literal["dmy", "mdy", "ymd"]
SPELLINGS: tuple[Spelling, ...] = ("dmy", "mdy", "ymd")
UNIX = date(1970, 1, 1).toordinal()

# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz|mrt|maa",
    "a[pvb]r",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "d[eéi][cz]",
)
_MONTH = re.compile("|".join(f"({month})" for month in _MONTHS))
_PARTS_OF_A_YEAR = {"h": 6, "s": 6, "q": 3, "m": 1}  # In months.
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)\w*|st|nd|rd|th|de|of|fy|[年月日]")
_CLOCK = re.compile(
    r"(?:^|[t, ] *)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(?:[a-z]{1,4})? ?(?:([-+]\d\d):?(\d\d)?)?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_LEAP_YEAR = 2000  # Stands in where no year is given.


class Reading(NamedTuple):
    days: Floats  # NaN for a text that is no date in this order.
    has_years: bool
    dates: Floats | None = None  # The calendar's days as written, whatever the time and zone.


class _Day(NamedTuple):
    year: str
    month: int
    day: int
    later: int = 0  # Days to add, for a week's number.


def read_dates(texts: list[str], spelling: Spelling) -> Reading:
    if all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):  # The slow way tells which is no date.
            seconds = np.array(texts, "datetime64[s]").astype(float)
            return Reading(UNIX + seconds / 86_400, True, UNIX + seconds // 86_400)
    codes: dict[str, int] = {}  # A million minutes fall on few days.
    moments = np.fromiter(
        ((codes.setdefault(day, len(codes)), time) for day, time in map(_split_clock, texts)),
        [("day", np.intp), ("time", float)],
    )
    days = [_day(text, spelling) for text in codes]
    years = {day.year for day in days if day}
    full = _full_years(years)
    numbers = np.full(len(days), np.nan)
    for code, day in enumerate(days):
        if day:
            with suppress(ValueError, OverflowError):
                numbers[code] = date(full[day.year], day.month, day.day).toordinal() + day.later
    dates = numbers[moments["day"]]
    return Reading(dates + moments["time"], "" not in years, dates)


def is_clock(text: str) -> bool:
    return bool(_CLOCK.match(tidy(text).lower()))


def _split_clock(text: str) -> tuple[str, float]:
    """The date's text, and the time as a share of a day, in UTC if an offset is given."""
    text = tidy(text).lower()
    if ":" not in text or not (clock := _CLOCK.search(text)):
        return text, 0.0
    hour, minute, second, half, offset, offset_minutes = clock.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    minutes = 60 * hours + int(minute) + float(second or 0) / 60
    if offset:
        minutes -= 60 * int(offset) + int(offset[0] + (offset_minutes or "0"))
    return text[: clock.start()], minutes / 1440


@lru_cache(maxsize=256)
def _month(word: str) -> int | None:
    found = _MONTH.match(word)
    return found.lastindex if found else None


def _day(text: str, spelling: Spelling) -> _Day | None:
    numbers = re.findall(r"[0-9]+", text)
    names = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if len(names) > 1 or any(len(number) > 8 for number in numbers):
        return None
    if not names:
        if not text:
            return _Day("", 1, 1)
        return _from_numbers(numbers, spelling)
    if month := _month(names[0]):
        return _from_month(month, numbers, spelling)
    if len(numbers) == 2 and (part := re.search(rf"{names[0]}(\d\d?)\b", text)):  # 2024-Q1
        numbers.remove(part[1])
        return _from_part(numbers[0], names[0], int(part[1]))
    if part := re.fullmatch(r"([1-4])q ?(\d\d|\d{4})", text):
        return _from_part(part[2], "q", int(part[1]))
    return None


def _from_part(year: str, letter: str, count: int) -> _Day | None:
    if letter == "w":
        return _Day(year, 1, 1, 7 * (count - 1))
    months = _PARTS_OF_A_YEAR.get(letter)
    return _Day(year, months * (count - 1) + 1, 1) if months else None


def _from_numbers(numbers: list[str], spelling: Spelling) -> _Day | None:
    match [len(number) for number in numbers], numbers:
        case [4 | 6 | 8], [digits] if "1000" <= digits[:4] <= "2200":
            return _Day(digits[:4], int(digits[4:6] or 1), int(digits[6:] or 1))
        case ([4, 1 | 2], [year, month]) | ([1 | 2, 4], [month, year]):
            return _Day(year, int(month), 1)
        case [4, _, _], [year, month, day]:
            return _Day(year, int(month), int(day))
        case [1 | 2, 1 | 2, 2 | 4], _:
            parts = dict(zip(spelling, numbers, strict=True))
            return _Day(parts["y"], int(parts["m"]), int(parts["d"]))
    return None


def _from_month(month: int, numbers: list[str], spelling: Spelling) -> _Day | None:
    match numbers:
        case []:
            return _Day("", month, 1)
        case [number]:  # Jan-24 is a month of 2024, or a day of January.
            is_year = len(number) == 4 or (len(number) == 2 and spelling == "ymd")
            return _Day(number, month, 1) if is_year else _Day("", month, int(number))
        case [first, second]:
            year, day = (first, second) if len(first) == 4 else (second, first)
            return _Day(year, month, int(day))
    return None


def _full_years(years: set[str]) -> dict[str, int]:
    """Years of two digits start after their widest gap, so 68 to 24 runs from 1968 to 2024."""
    short = sorted(int(year) for year in years if len(year) in (1, 2))
    first = short[int(np.diff(short, prepend=short[-1] - 100).argmax())] if short else 0
    wraps = bool(short) and first > short[0]

    def full(year: str) -> int:
        if len(year) > 2:
            return int(year)
        old = int(year) >= (first if wraps else 100 if first < 69 else 0)
        return int(year) + (1900 if old else 2000)

    return {year: full(year) if year else _LEAP_YEAR for year in years}
