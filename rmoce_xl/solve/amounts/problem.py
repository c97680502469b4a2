"""What the searches are given and give back, and the one form in which they see it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmoce_xl.model.ambiguity import Ambiguity
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.restrictions import Constraint, Restrictions
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.model.utility import CashUtility, Utility
from rmoce_xl.notes import Note

GAP_LIMIT = 1e-7  # of the size of what the answer pays
_ROUNDING_STEPS = 32  # units in the last place, below which a gap cannot be seen
_LEAST_STEP = 0.01  # of a unit
_SAME_WEIGHT = 1e-14  # weights that differ by less differ by rounding alone


@dataclass(frozen=True, eq=False)
class Problem:
    """RMOCE is MOCE with a `ball` around the utility: an ambiguity and a radius."""

    scenarios: Scenarios
    limits: Restrictions
    allowed: Floats  # amounts within the limits, from which the search starts
    utility: Utility
    cash_utility: CashUtility
    best_cash: Callable[[Prospect, Utility], float]
    worth: Callable[[Floats], float | None]  # the equivalent of some amounts, if they have one
    domain: Interval | None = None  # in place of the utility's own
    ball: tuple[Ambiguity, float] | None = None
    warm: bool = False  # `allowed` is near the best already

    def extents(self, amounts: Floats) -> tuple[float, Floats]:
        """What a row usually pays, and how far from that one unit of each column can move it."""
        scenarios, (low, high) = self.scenarios, self.scenarios.column_ends
        if scenarios.held is not None:
            return float(scenarios.chances @ scenarios.held), np.maximum(np.abs(high), np.abs(low))
        usual = float((low + high) @ amounts) / 2
        return usual, np.maximum(high - usual, usual - low)

    def size(self, amounts: Floats) -> float:
        """The range of what the amounts pay, before one column offsets another.

        A column with no amount plays no part, so it cannot loosen the gap.
        """
        scenarios, extents = self.scenarios, self.extents(amounts)[1]
        size = 2 * float(np.abs(amounts) @ extents)
        if scenarios.held is None:
            size = min(size, scenarios.highest - scenarios.lowest)
        else:
            size += float(np.ptp(scenarios.held))
        size += self.limits.charge(amounts)
        if self.limits.discrete:  # the next choice is a whole step away
            return max(size, _LEAST_STEP * self.narrowest(amounts))
        return size or GAP_LIMIT * self.narrowest(amounts)

    def narrowest(self, amounts: Floats) -> float:
        """The least that a unit of any column moves a row. It stands in for a size of 0."""
        extents = self.extents(amounts)[1]
        return float(extents[extents > 0].min()) if extents.any() else 1.0

    def gap_limit(self, amounts: Floats) -> float:
        size, usual = self.size(amounts), self.extents(amounts)[0]
        return max(GAP_LIMIT * size, rounding_at(abs(usual) + size))


@dataclass(frozen=True, eq=False)
class Found:
    amounts: Floats
    gap: float  # in money
    method: str
    at_domain_end: bool = False
    proved: bool = True  # the gap is our own bound, and within its limit
    stopped: bool = False  # by the time limit
    empty: bool = False  # it was stopped before it had any amounts to offer
    notes: tuple[Note, ...] = ()


def rounding_at(amount: float) -> float:
    return _ROUNDING_STEPS * math.ulp(amount)


class StandardForm:
    """Variables x within bounds and constraints, with budget · x = 1. A row pays table · x.

    For a mix the variables are its weights. What is held becomes one more column, which takes the
    whole budget while the others take none. With trades, each weight is the sum of two variables:
    what is kept of today's weight, and what is bought. Cost and turnover are linear in those.
    """

    def __init__(self, scenarios: Scenarios, limits: Restrictions) -> None:
        self._limits, self.count = limits, limits.least.size
        self._current = limits.current if limits.trades else None
        self.scenarios, self.constraints = scenarios, limits.constraints
        self.budget = np.ones(self.count)
        if scenarios.held is not None:
            table = np.column_stack((scenarios.table, scenarios.held))
            self.scenarios = replace(scenarios, table=table, held=np.zeros(len(table)))
            self.budget = np.append(np.zeros(self.count), 1)
        elif self._current is not None:
            cost = np.zeros(self.count) if limits.cost is None else limits.cost
            table = np.hstack((scenarios.table + cost, scenarios.table - cost))
            self.scenarios = replace(scenarios, table=table - cost @ self._current)
            self.budget = np.ones(2 * self.count)
        if self.budget.size > self.count:
            self.constraints = tuple(
                replace(c, coefficients=self.per_variable(c.coefficients, 0))
                for c in limits.constraints
            )
        if self._current is not None and limits.turnover is not None:
            signs, room = np.repeat([-1.0, 1.0], self.count), limits.turnover - self._current.sum()
            self.constraints += (Constraint(signs, "<=", float(room), "turnover"),)

    def per_variable(self, per_column: Floats, for_held: float) -> Floats:
        if self._current is not None:
            return np.tile(per_column, 2)
        return np.append(per_column, np.full(self.budget.size - self.count, for_held))

    def variables(self, amounts: Floats) -> Floats:
        if self._current is None:
            return self.per_variable(amounts, 1)
        return np.append(np.minimum(amounts, self._current), np.maximum(amounts - self._current, 0))

    def bounds(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        if (
            self._current is None
        ):  # the budget fixes what is held, and its bounds stay out of the way
            return self.per_variable(least, 0), self.per_variable(most, 2)
        return self.variables(least), self.variables(most)

    def amounts(self, variables: Floats) -> Floats:
        if self._current is None:
            return variables[: self.count].copy()
        amounts, limits = variables[: self.count] + variables[self.count :], self._limits
        for exact in (self._current, limits.least, limits.most, 0):
            amounts = np.where(np.abs(amounts - exact) <= _SAME_WEIGHT, exact, amounts)
        return amounts

    @cached_property
    def incomes(self) -> Interval:
        """No amounts within the bounds pay outside this range."""
        if self._limits.adds_up:
            return _mixed_range(self.scenarios, *self.bounds(self._limits.least, self._limits.most))
        table, held = self.scenarios.table[:, :-1], self.scenarios.table[:, -1]
        ends = table * self._limits.least, table * self._limits.most
        lowest, highest = (held + pick(*ends).sum(axis=1) for pick in (np.minimum, np.maximum))
        return float(lowest.min()), float(highest.max())


def income_reach(scenarios: Scenarios, limits: Restrictions) -> Interval:
    """The range of a mix's outcomes, widened to what short positions and costs can make of it."""
    low, high = _mixed_range(scenarios, limits.least, limits.most)
    if limits.cost is None or limits.current is None:
        return low, high
    longest = 1 - 2 * np.minimum(limits.least, 0).sum()  # the most that Σ |weight| can be
    return low - float(limits.cost.max() * (longest + np.abs(limits.current).sum())), high


def _mixed_range(scenarios: Scenarios, least: Floats, most: Floats) -> Interval:
    low, high = scenarios.lowest, scenarios.highest
    if least.min() >= 0:
        return low, high
    order = scenarios.table.argsort(axis=1)
    base, ordered = scenarios.table @ least, np.take_along_axis(scenarios.table, order, axis=1)
    for way in (1, -1):
        room = (most - least)[order[:, ::way]]
        extra = np.clip(1 - least.sum() - (room.cumsum(axis=1) - room), 0, room)
        incomes = base + (extra * ordered[:, ::way]).sum(axis=1)
        low, high = min(low, float(incomes.min())), max(high, float(incomes.max()))
    return low, high
