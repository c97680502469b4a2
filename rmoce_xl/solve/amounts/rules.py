"""The limits alone as a mixed-integer program, to which a caller adds what it wants to know."""

import math

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import Restrictions
from rmoce_xl.solve.lp.backend import Indices, Sense, WholeSolution
from rmoce_xl.solve.lp.gateway import LinearProgram

_WIDEST_ROW = 1e4  # the largest coefficient, where a row's are of very different sizes


class Rules:
    """Each amount is a variable times its step. A whole amount has the step 1.

    Where it matters which amounts are 0, each has a switch for being long and one for being short.
    """

    def __init__(
        self, limits: Restrictions, solver: str = "highs", steps: Floats | None = None
    ) -> None:
        self.limits, self.program, count = limits, LinearProgram(solver), limits.least.size
        self._whole = whole = np.zeros(count, dtype=bool) if limits.whole is None else limits.whole
        self.steps = np.where(whole, 1, np.ones(count) if steps is None else steps)
        low, high = limits.least / self.steps, limits.most / self.steps
        low, high = np.where(whole, np.ceil(low), low), np.where(whole, np.floor(high), high)
        self._empty = bool((low > high).any())
        self.amounts = self.program.variables(count, low, high, whole)
        self.integers, self._ranges = self.amounts[whole], np.array([low, high])[:, whole]
        for constraint in limits.constraints:
            self.between(self.amounts, constraint.coefficients * self.steps, *constraint.ends)
        if limits.adds_up:
            self.between(self.amounts, self.steps, 1, 1)
        self.long = self.short = self.kept = self.bought = np.empty(0, dtype=np.intp)
        if limits.switched:
            self._add_switches()
        if limits.trades and limits.current is not None:
            self._add_trades(limits.current)

    def between(self, variables: Indices, coefficients: Floats, low: float, high: float) -> None:
        """The solvers' tolerances are absolute, so the row is scaled to its usual coefficient."""
        sizes = np.abs(coefficients[coefficients != 0])
        if not sizes.size:
            self._empty |= not low <= 0 <= high
            return
        size = max(float(np.median(sizes)), sizes.max() / _WIDEST_ROW)
        sides: tuple[tuple[Sense, float], ...] = (">=", low), ("<=", high)
        for sense, bound in sides:
            if math.isfinite(bound):
                self.program.row(variables, coefficients / size, sense, bound / size)

    def minimize(
        self, variables: Indices, costs: Floats, seconds: float, cutoff: float = math.inf
    ) -> WholeSolution:
        if self._empty:
            return WholeSolution([], math.inf, finished=True)
        return self.program.branch_and_bound(variables, costs, seconds, cutoff)

    def any_point(self, seconds: float) -> WholeSolution:
        return self.minimize(self.amounts, np.zeros(self.amounts.size), seconds)

    def bounds_at(self, point: Floats) -> tuple[Floats, Floats]:
        """What the amounts may still be, once the point's whole variables are fixed."""
        limits, amounts = self.limits, point[self.amounts]
        least = np.where(self._whole, amounts, limits.least)
        most = np.where(self._whole, amounts, limits.most)
        if limits.switched:
            long, short = point[self.long] > 0, point[self.short] > 0
            smallest = 0 if limits.smallest is None else limits.smallest
            shorts = short | (long & (limits.smallest is None))
            least = np.maximum(least, np.where(shorts, -np.inf, long * smallest))
            most = np.minimum(most, np.where(long, np.inf, short * -smallest))
        return least + 0.0, most + 0.0

    def amounts_at(self, point: Floats) -> Floats:
        return np.asarray(np.clip(point[self.amounts] * self.steps, *self.bounds_at(point)) + 0.0)

    def exclude(self, integers: Floats) -> None:
        """Rule out one setting of the whole variables, and no other."""
        terms, signs, least = [], [], 1.0
        for variable, value, low, high in zip(self.integers, integers, *self._ranges, strict=True):
            if value in (low, high):  # it can move one way only
                terms.append(variable)
                signs.append(1 if value == low else -1)
                least += signs[-1] * value
                continue
            up, down = self.program.variables(2, 0, 1, whole=True)
            self.program.row([variable, up], [1, low - value - 1], ">=", low)
            self.program.row([variable, down], [1, high - value + 1], "<=", high)
            terms += [up, down]
            signs += [1, 1]
        self.program.row(terms, signs, ">=", least)

    def _add_switches(self) -> None:
        """With no smallest amount the sign does not matter, and the long switch serves both."""
        limits, program, count = self.limits, self.program, self.amounts.size
        least, most = limits.least / self.steps, limits.most / self.steps
        signed = limits.smallest is not None
        smallest = (0 if limits.smallest is None else limits.smallest) / self.steps
        may = np.append((most > 0) | (not signed), (least < 0) & signed).astype(float)
        switches = program.variables(2 * count, 0, may, whole=True)
        self.long, self.short = np.split(switches, 2)
        self.integers = np.append(self.integers, switches)
        self._ranges = np.hstack((self._ranges, [np.zeros(2 * count), may]))
        lowest_long = np.maximum(least, smallest) if signed else least
        highest_short = np.minimum(most, -smallest)
        for j, trio in enumerate(np.column_stack((self.amounts, self.long, self.short))):
            program.row(trio, [1, -most[j], -highest_short[j]], "<=", 0)
            program.row(trio, [1, -lowest_long[j], -least[j]], ">=", 0)
            if may[count + j]:
                program.row(trio[1:], [1, 1], "<=", 1)
        if limits.holdings is not None:
            program.row(switches, np.ones(2 * count), "<=", limits.holdings)

    def _add_trades(self, current: Floats) -> None:
        limits, program, steps = self.limits, self.program, self.steps
        ends = limits.least, limits.most
        self.kept = program.variables(steps.size, *(np.minimum(e, current) / steps for e in ends))
        self.bought = program.variables(
            steps.size, *(np.maximum(e - current, 0) / steps for e in ends)
        )
        for trio in np.column_stack((self.amounts, self.kept, self.bought)):
            self.between(trio, np.array([1.0, -1, -1]), 0, 0)
        if limits.switched:  # implied for whole switches, and it tightens the relaxation
            for j in np.flatnonzero(current > 0):
                trio = np.array([self.kept[j], self.long[j], self.short[j]])
                program.row(trio, [1, -current[j] / steps[j], 0], "<=", 0)
        if limits.turnover is not None:
            parts, signs = np.append(self.kept, self.bought), np.append(-steps, steps)
            self.between(parts, signs, -math.inf, limits.turnover - float(current.sum()))
