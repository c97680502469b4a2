"""Amounts, names and dates as a finding says them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import fixed, rounded
from rmoce_xl.solve.amounts.conflict import joined

_MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
_LONGEST_NAME = 36  # so that a sentence with several names fits into a cell
_NAME_ENDING = 12


@dataclass(frozen=True)
class Wording:
    """`returns` shows amounts as percentages. `period` is what a row spans, if that is known."""

    decimals: int
    labels: Labels
    returns: bool = False
    period: str = ""

    def figure(self, amount: float | None) -> str:
        if amount is None:
            return "no value"
        if self.returns:
            return fixed(100 * amount, self.decimals - 2) + "%"
        return fixed(amount, self.decimals)

    def money(self, amount: float) -> str:
        if self.labels.unit in ("%", "in %"):
            return f"{self.figure(amount)}%"
        return self.figure(amount) if self.returns else self.labels.money(amount, self.decimals)

    def rate(self, amount: float) -> str:
        """An amount for each row: 1.29% a month."""
        return self.money(amount) + (f" a {self.period}" if self.period else "")

    def day(self, day: date, exact: bool) -> str:
        month = f"{_MONTHS[day.month - 1]} {day.year}"
        if not exact:
            return f"about {month}"
        if self.period == "year":
            return str(day.year)
        return month if self.period in ("month", "quarter") else f"{day.day} {month}"


def share(weight: float) -> str:
    """In whole percent, but a small weight does not read as 0%, nor a large one as all."""
    if 0.995 <= weight < 1:
        return fixed(min(100 * weight, 99.9), 1) + "%"
    return (fixed(100 * weight, 0) if abs(weight) >= 0.01 else rounded(100 * weight, 1)) + "%"


def short(name: str) -> str:
    """Long names often differ only at the end, so that is kept."""
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[: _LONGEST_NAME - _NAME_ENDING - 1]}…{name[-_NAME_ENDING:]}"


def first_of(parts: Sequence[str], most: int) -> str:
    """The first few, and a count of the rest if that is shorter than naming them."""
    if len(parts) <= most + 1:
        return joined(parts)
    return joined([*parts[:most], f"{len(parts) - most:,} more"])
