"""What finance asks of an income: its volatility, its worst 5%, its drawdown and its period."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.scenarios import Scenarios

TAIL = 0.05
# The days from one row to the next. Trading days come 1.45 days apart.
_PERIODS = {
    "day": (0.95, 1.6),
    "week": (6.5, 7.5),
    "month": (29, 32),
    "quarter": (88, 94),
    "year": (360, 370),
}
_WILDEST_RETURNS = 0.5  # the root mean square, above which amounts are not taken for fractions


@dataclass(frozen=True)
class Statistics:
    """`worst_5` is the mean of the worst 5%. Scenarios, which have no order, have no drawdown."""

    mean: float
    volatility: float
    worst_5: float
    drawdown: float | None


def statistics(income: Prospect, *, sample: bool, ordered: bool, returns: bool) -> Statistics:
    """The variance of a sample divides by one less than its rows, as STDEV does."""
    outcomes, rows = income.distribution, income.outcomes.size
    variance = float(outcomes.probabilities @ (outcomes.amounts - outcomes.mean) ** 2)
    if sample and rows > 1:
        variance *= rows / (rows - 1)
    within = np.diff(outcomes.running_probability.clip(max=TAIL))
    fall = drawdown(income.outcomes, returns) if ordered else None
    return Statistics(outcomes.mean, variance**0.5, float(within @ outcomes.amounts) / TAIL, fall)


def growth(incomes: Floats, returns: bool) -> Floats:
    """From the start, what 1 grows to, or else the running total. What is wiped out stays so."""
    if not returns:
        return np.append(0.0, incomes).cumsum()
    return np.append(1.0, (1 + incomes).clip(min=0)).cumprod()


def drawdown(incomes: Floats, returns: bool) -> float:
    """The largest fall from a peak: a share of the peak for returns, and otherwise an amount."""
    if not returns:
        totals = growth(incomes, returns)
        return float((np.maximum.accumulate(totals) - totals).max())
    with np.errstate(divide="ignore"):  # logarithms, since a long history's product can overflow
        logs = np.append(0.0, np.log1p(incomes.clip(min=-1))).cumsum()
    return float(-np.expm1((logs - np.maximum.accumulate(logs)).min()))


def covariance(table: Floats, chances: Floats) -> Floats:
    centred = (table - chances @ table) * np.sqrt(chances)[:, None]
    return centred.T @ centred


def risk_shares(parts: Floats, total: Floats, chances: Floats) -> Floats | None:
    """Each part's covariance with the total, over its variance. None if the total is sure."""
    swings = total - chances @ total
    variance = float(chances @ swings**2)
    if variance <= (1e-9 * np.abs(parts).max(initial=0)) ** 2:
        return None
    return np.asarray((chances * swings) @ (parts - chances @ parts) / variance)


@dataclass(frozen=True)
class Calendar:
    """Evenly spaced rows, of which only the first and the last date are known."""

    first: date
    last: date
    rows: int

    @property
    def period(self) -> str:
        """What one row spans, such as "month". Empty if it is nothing usual."""
        days = abs((self.last - self.first).days) / (self.rows - 1)
        return next((name for name, (low, high) in _PERIODS.items() if low <= days <= high), "")

    def date_of(self, row: int) -> tuple[date, bool]:
        """The date, and whether it is right to the period rather than an estimate."""
        if row in (0, self.rows - 1):
            return self.last if row else self.first, True
        start, end = (12 * day.year + day.month - 1 for day in (self.first, self.last))
        months, rest = divmod(end - start, self.rows - 1)
        if months and not rest:
            year, month = divmod(start + months * row, 12)
            return date(year, month + 1, 1), abs(months) in (1, 3, 12)
        return self.first + (self.last - self.first) * row / (self.rows - 1), False

    def years(self, rows: NDArray[np.intp]) -> Floats:
        """For an axis: the middle of 2020 is 2020.5."""
        ends = [day.year + day.timetuple().tm_yday / 366 for day in (self.first, self.last)]
        return np.interp(rows, (0, self.rows - 1), ends)


def calendar_of(scenarios: Scenarios, labels: Labels) -> Calendar | None:
    first, last, rows = (
        labels.first_date,
        labels.last_date,
        len(scenarios.table) + scenarios.left_out,
    )
    if first and last and first != last and scenarios.history and rows > 1:
        return Calendar(first, last, rows)
    return None


def look_like_returns(table: Floats) -> bool:
    """Small gains and losses, and no loss of more than everything."""
    return bool(-1 <= table.min() < 0 and np.sqrt(np.mean(table**2)) < _WILDEST_RETURNS)
