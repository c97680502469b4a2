"""A problem in units near 1, so that amounts of 1e9 and of 1e-4 are solved alike.

A *point* holds each variable of the standard form in its own step, and then the cash, if the
measure takes any. Outcomes and cash are measured from a centre, in one unit of money.
"""

import contextlib
import math

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.model.utility import CashUtility, Utility
from rmoce_xl.solve.amounts.objectives import (
    BlackBox,
    Kinked,
    Objective,
    Payoffs,
    Smooth,
    by_differences,
    by_slopes,
)
from rmoce_xl.solve.amounts.problem import Problem, StandardForm
from rmoce_xl.solve.amounts.region import ROUNDING, Domain, Region
from rmoce_xl.solve.amounts.worst import by_worst_case

_WIDE = 16  # units of money; a mix's column that reaches further gets a smaller step
_RUIN_MARGIN = 1e-9  # of the unit, or of the wealth if that is less
_CASH_MARGIN = 1e-12  # of the unit, so that rounding cannot put the best cash out of range
_KINK_MARGIN = 1e-14  # of the unit


class Scaling:
    def __init__(self, problem: Problem, around: Floats | None = None) -> None:
        """The units suit the amounts `around`, or by default the whole table."""
        self.problem, self.takes_cash = problem, problem.cash_utility is not CashUtility.NONE
        self.form = StandardForm(problem.scenarios, problem.limits)
        self.centre, self.unit, self.column_steps = _units(problem, self.form, around)
        self.steps = self.form.per_variable(self.column_steps, 1)
        self.count = self.steps.size
        self._cash_origin, self._cash_range = self._cash()
        low, high = self.form.incomes
        self._reach = low - self._cash_range[1], high - self._cash_range[0]
        self.utility = problem.utility.for_amounts(*self._reach)
        self.ends = problem.domain or _defined(self.utility, self._reach)
        self.payoffs = self._payoffs()
        self.domain = self._domain()

    def point(self, amounts: Floats, cash: float = 0) -> Floats:
        """With its best cash, or with `cash` if it has none."""
        return self.with_cash(self.form.variables(amounts) / self.steps, cash)

    def amounts(self, point: Floats) -> Floats:
        return self.form.amounts(point[: self.count] * self.steps)

    def with_cash(self, variables: Floats, otherwise: float = 0) -> Floats:
        if not self.takes_cash:
            return variables
        cash, income = otherwise, self.form.scenarios.mixed(variables * self.steps)
        with contextlib.suppress(NoAnswerError):  # the income lies outside the domain
            best = self.problem.best_cash(income, self.utility)
            cash = (best - self._cash_origin) / self.unit
            if self.problem.cash_utility is CashUtility.LINEAR:  # stay on a kink's gentle side
                cash -= _KINK_MARGIN + 4 * math.ulp(best) / self.unit
        low, high = self._cash_bounds
        return np.append(variables, min(max(cash, low), high))

    def region(self, least: Floats, most: Floats) -> Region:
        """The points whose amounts lie within these bounds. It has no domain yet."""
        low, high = (bounds / self.steps for bounds in self.form.bounds(least, most))
        if self.takes_cash:
            low, high = np.append(low, self._cash_bounds[0]), np.append(high, self._cash_bounds[1])
        region = Region(low, high, self.form.budget * self.steps)
        region.constrain(self.form.constraints, self.steps)
        return region

    def objective(self) -> Objective:
        payoffs, utility, ball = self.payoffs, self.utility, self.problem.ball
        if ball:
            return BlackBox(payoffs, by_worst_case(*ball), by_worst_case(*ball))
        if aversion := utility.hyperbolic_aversion:
            return Smooth(payoffs, utility, aversion)
        if pieces := self.problem.utility.pieces:
            return Kinked(payoffs, pieces)
        oracle = by_slopes(utility)
        if utility.black_box:
            oracle = by_differences(utility, self.unit, self.ends)
        return BlackBox(payoffs, oracle, oracle)

    @property
    def _cash_bounds(self) -> Interval:
        low, high = ((end - self._cash_origin) / self.unit for end in self._cash_range)
        return low - _CASH_MARGIN, high + _CASH_MARGIN

    def _cash(self) -> tuple[float, Interval]:
        """An origin, and a range in which some best cash lies, whatever the concave utility."""
        problem, (low, high) = self.problem, self.form.incomes
        if not self.takes_cash:
            return 0.0, (0.0, 0.0)
        if problem.cash_utility is CashUtility.SAME:
            return self.centre / 2, (low / 2, high / 2)
        # A user's function is checked where it is used, and a single point shows only noise.
        blur = 0.01 * self.unit * problem.utility.black_box
        ready = problem.utility.for_amounts(-self.unit, self.unit)
        shift = problem.best_cash(as_prospect([-blur, blur]), ready)
        return self.centre + shift, (low + shift - blur, high + shift + blur)

    def _payoffs(self) -> Payoffs:
        scenarios, cash_utility = self.form.scenarios, self.problem.cash_utility
        size, masses = len(scenarios.table), scenarios.chances
        shared = cash_utility is CashUtility.SAME
        rows = np.empty((size + shared, self.count + self.takes_cash), order="F")
        centres = self.centre * self.form.budget
        outcomes = np.subtract(scenarios.table, centres, out=rows[:size, : self.count])
        outcomes *= self.steps / self.unit
        rows[:size, self.count :] = -1
        if shared:
            rows[-1], masses = np.arange(rows.shape[1]) == self.count, np.append(masses, 1) / 2
        reach = max(self._reach[0], self.ends[0]), min(self._reach[1], self.ends[1])
        offset = self.centre - self._cash_origin
        return Payoffs(rows, masses, offset, self.unit, reach, cash_utility)

    def _domain(self) -> Domain | None:
        """None if no amount that can arise lies outside the utility's domain."""
        (low, high), offset = self.ends, self.payoffs.offset
        ruin = self.problem.domain is None and not self.utility.tabulated
        margin = _RUIN_MARGIN * min(self.unit, abs(low) or self.unit) if ruin else 0
        if low + margin <= self._reach[0] and self._reach[1] <= high:
            return None
        low, high = ((end - offset) / self.unit for end in (low, high))
        return Domain(self.payoffs.rows, low, high, max(margin / self.unit, 4 * ROUNDING) * ruin)


def _units(
    problem: Problem, form: StandardForm, around: Floats | None
) -> tuple[float, float, Floats]:
    """The centre and the unit of money, and a step for each column."""
    limits, scenarios = problem.limits, form.scenarios
    if limits.adds_up and around is None:
        centre = float(np.median(scenarios.table[:: len(scenarios.table) // 15 + 1]))
        unit = scenarios.highest - scenarios.lowest or abs(scenarios.highest) or 1.0
        return centre, unit, np.ones(form.count)
    furthest = np.maximum(np.abs(limits.least), np.abs(limits.most))
    centre, extents = problem.extents(furthest if around is None else around)
    if around is None:
        unit = max(problem.size(0 * furthest), float((extents * furthest).max()) / 4)
    else:
        unit = problem.size(around)
    with np.errstate(divide="ignore"):
        steps = unit / extents
    if limits.adds_up:
        steps[steps * _WIDE > 1] = 1
    else:
        steps = np.minimum(steps, np.where(furthest > 0, furthest, 1))
    return centre, unit, np.asarray(2 ** np.log2(steps).round())  # such steps keep bounds exact


def _defined(utility: Utility, reach: Interval) -> Interval:
    """The ends of the amounts at which the utility has values."""
    low, high = reach
    if not utility.black_box or math.isfinite(utility.at(low)):
        return utility.lowest, utility.highest
    utility.require(high, "it is needed at")
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if math.isfinite(utility.at(middle)) else (middle, high)
    return high, math.inf
