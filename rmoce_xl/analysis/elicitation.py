"""From questionnaire answers to a utility, and to how much they leave open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exprel

from rmoce_xl.analysis.utilities import money_units
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.ambiguity import DomainLike, as_domain, cash_domain
from rmoce_xl.model.families import entropic, exponential
from rmoce_xl.model.grid import Grid, make_grid
from rmoce_xl.model.numbers import Floats, Interval, show
from rmoce_xl.model.piecewise import concave_hull
from rmoce_xl.model.preferences import (
    SIGNS,
    Preference,
    PreferencesLike,
    amounts_in,
    as_preferences,
)
from rmoce_xl.solve.program import ANALYSIS_SOLVER, can_be_met, level_ranges, nearest

BAND_ROWS = 41
TABLE_ROWS = 101
_STEEPEST = 25.0  # the most that ln(slope) may change, over the answers and beyond them


@dataclass(frozen=True, eq=False)
class UtilityFit:
    """`table` holds rows of (amount, utility) in money units, and agrees with every answer.

    `tolerance` is that of the exponential utility that fits best; infinite if it is risk neutral.
    """

    table: Floats = field(repr=False)
    tolerance: float
    notes: tuple[str, ...]
    _grid: Grid = field(repr=False)
    _answers: tuple[Preference, ...] = field(repr=False)

    def __post_init__(self) -> None:
        self.table.flags.writeable = False

    @cached_property
    def _limits(self) -> Floats:
        """The lowest, fitted and highest level at each knot, for utilities that share the ends."""
        grid = self._grid
        fitted = np.interp(grid.amounts, *self.table.T)
        ranges = level_ranges(grid, grid.conditions(self._answers), ANALYSIS_SOLVER)
        lower, upper = fitted[-1] + np.ptp(fitted) * np.array(ranges)
        return np.array([np.minimum(lower, fitted), fitted, np.maximum(upper, fitted)])

    @property
    def band(self) -> Floats:
        """Rows of amount, lowest, fitted and highest utility, over the amounts asked about."""
        amounts = np.linspace(self._grid.amounts[0], self._grid.amounts[-1], BAND_ROWS)
        curves = [np.interp(amounts, self._grid.amounts, levels) for levels in self._limits]
        return np.column_stack((amounts, *curves))

    @property
    def radius(self) -> float:
        """The Kantorovich radius that covers the band, over the amounts asked about.

        A longer table has a larger rise, so there the same radius leaves room for its ends.
        """
        lower, fitted, upper = self._limits
        widest = np.maximum(upper - fitted, fitted - lower)
        return self._grid.distance(widest / np.ptp(fitted), "kantorovich")


def utility_fit(preferences: PreferencesLike, *, domain: DomainLike | None = None) -> UtilityFit:
    """The concave utility that agrees with the answers and is nearest to the best exponential.

    Each answer is (low, high, chance of high, sure amount, "sure" | "gamble" | "indifferent").
    By default the table reaches far enough for OCE, MOCE and RMOCE to value any outcomes between
    the amounts asked about. Beyond those amounts it bends as the best exponential does.
    """
    answers = as_preferences(preferences)
    if not answers:
        raise RmoceError("preferences holds no answers.")
    _refuse_contradictions(answers)
    asked = amounts_in(answers)
    low, high = float(asked[0]), float(asked[-1])
    ends = _table_range(low, high, domain)
    rate = _best_rate(answers, _STEEPEST / (high - low))

    grid = make_grid(low, high, BAND_ROWS, np.append(asked, 0))
    levels = exponential(rate).rescaled(low, high)(grid.knots)
    conditions = grid.conditions(answers)
    if (conditions @ levels).min() < -1e-12:
        found = nearest(grid, "kantorovich", [levels], conditions, ANALYSIS_SOLVER)
        if found is None:
            raise NoAnswerError("The LP solver found no utility for answers that have one.")
        levels = found[1]

    amounts, levels = _extended(np.append(grid.amounts[:-1], high), levels, ends, rate)
    scale, offset = money_units(amounts, levels)
    notes = []
    if ends != (low, high):
        notes.append(
            f"The answers cover {show(low)} to {show(high)}. Beyond that the table assumes the "
            "best-fitting risk tolerance."
        )
    table = np.column_stack((amounts, concave_hull(amounts, scale * levels + offset)))
    return UtilityFit(table, 1 / rate if rate else math.inf, tuple(notes), grid, answers)


def _refuse_contradictions(answers: Sequence[Preference]) -> None:
    """Name answers that cannot all hold, but could if any one of them were dropped."""
    asked = amounts_in(answers)
    grid = make_grid(asked[0], asked[-1], 2, asked)
    if can_be_met(grid, grid.conditions(answers), ANALYSIS_SOLVER):
        return
    culprits = list(answers)
    for answer in reversed(answers):
        rest = [other for other in culprits if other is not answer]
        if not can_be_met(grid, grid.conditions(rest), ANALYSIS_SOLVER):
            culprits = rest
    *others, last = culprits
    if others:
        raise NoAnswerError(
            f"preferences: rows {', '.join(str(answer.row) for answer in others)} and {last.row} "
            "contradict each other: no risk-averse utility agrees with them all. Revise one."
        )
    average = float(last.amounts[:2] @ -last.weights[:2])
    reason = "rates the gamble no higher than its worst outcome"
    if last.sure > average:
        reason = f"rates the gamble above its average, {show(average)}, which is risk seeking"
    raise NoAnswerError(f"preferences: row {last.row} {reason}. Revise it.")


def _best_rate(answers: Sequence[Preference], most: float) -> float:
    """The risk aversion with the least squared misses in money; among exact fits, the middle."""

    def excess(rate: float, answer: Preference) -> float:
        """The gamble's certainty equivalent less the sure amount. It falls as the rate rises."""
        amounts, chances = answer.amounts[:2], -answer.weights[:2]
        if not rate or answer.chance in (0, 1):
            return float(amounts @ chances) - answer.sure
        return entropic(rate, amounts, chances, answer.low, answer.high) - answer.sure

    def implied(answer: Preference) -> float:
        if excess(0, answer) <= 1e-12 * (answer.high - answer.low):
            return 0.0
        if excess(most, answer) >= 0:
            return most
        return float(brentq(excess, 0, most, args=(answer,), xtol=1e-15 * most))

    def misses(rate: float) -> float:
        signed = (sign * excess(rate, a) for a in answers for sign in SIGNS[a.choice])
        return sum(max(miss, 0) ** 2 for miss in signed)

    telling = [answer for answer in answers if 0 < answer.chance < 1]
    floor = max((implied(a) for a in telling if a.choice != "gamble"), default=0.0)
    ceiling = min((implied(a) for a in telling if a.choice != "sure"), default=most)
    if floor <= ceiling * (1 + 1e-10):
        return floor if ceiling == most else (floor + ceiling) / 2
    rates = np.linspace(ceiling, floor, 33)
    best = int(np.argmin([misses(rate) for rate in rates]))
    around = rates[max(best - 1, 0)], rates[min(best + 1, 32)]
    return float(minimize_scalar(misses, bounds=around, options={"xatol": 1e-12 * floor}).x)


def _table_range(low: float, high: float, domain: DomainLike | None) -> Interval:
    if domain is None:
        # OCE applies the utility to outcome − cash, and its cash can be any of the outcomes.
        amounts = (low, high, low - high, high - low, *cash_domain(low, high))
        return min(amounts), max(amounts)
    ends = as_domain(domain, (low, high))
    if not -math.inf < ends[0] <= low < high <= ends[1]:
        raise NoAnswerError(
            f"domain must be two amounts that hold all the answers, {show(low)} to {show(high)}."
        )
    return ends


def _extended(
    amounts: Floats, levels: Floats, ends: Interval, rate: float
) -> tuple[Floats, Floats]:
    """Continue each end's slope at a constant risk aversion, to TABLE_ROWS rows in all."""
    reaches = np.array(ends) - amounts[[0, -1]]
    reaches[np.abs(reaches) < 1e-9 * np.ptp(amounts)] = 0
    if rate * np.abs(reaches).max() > _STEEPEST:
        raise NoAnswerError(
            f"The table would reach from {show(ends[0])} to {show(ends[1])}, too far beyond the "
            "answers at their risk aversion. Give a domain, or ask about amounts nearer to 0."
        )
    rows = max(TABLE_ROWS - amounts.size, 20)
    left = int(np.clip(round(rows * -reaches[0] / (np.ptp(reaches) or 1)), 3, rows - 3))
    counts = (left, rows - left) if reaches.all() else tuple(rows * (reaches != 0))
    sides = []
    for end, inner, reach, count in zip((0, -1), (1, -2), reaches, counts, strict=True):
        steps = np.linspace(0, reach, count + 1)[1:]
        if count and 1e-6 < -amounts[end] / reach < 1 - 1e-6:  # money units need a knot at 0
            steps[np.abs(steps[:-1] + amounts[end]).argmin()] = -amounts[end]
        last = amounts[inner] - amounts[end]
        slope = (levels[inner] - levels[end]) / last / exprel(-rate * last)
        sides.append((amounts[end] + steps, levels[end] + slope * steps * exprel(-rate * steps)))
    (below, lower), (above, higher) = sides
    return np.concatenate((below[::-1], amounts, above)), np.concatenate(
        (lower[::-1], levels, higher)
    )
