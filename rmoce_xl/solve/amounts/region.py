"""The points that a search may visit: the variables, and then perhaps the cash."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import SLACK, Constraint
from rmoce_xl.solve.lp.backend import Indices

ROUNDING = 1e-13  # of a point's entries, which are near 1
TINY = 1e-290  # in place of a 0 that would be divided by
_BUDGET_SLACK = 1e-12
_LEAST_SPREAD = 1e-6  # of a row's coefficients, as a share of their size
_DEPENDENT = 1e-7  # rows that are nearer than this to depending on one another are taken to
_DOMAIN_ROWS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Domain:
    """Every entry of rows · point must lie from `low` to `high`, where the utility has values.

    At `low` itself lies ruin if `margin` is positive, and the search stays that far from it.
    """

    rows: Floats
    low: float
    high: float
    margin: float

    def room(self, point: Floats) -> Floats:
        places = self.rows @ point
        return np.minimum(places - self.low - self.margin, self.high - places)


class Region:
    """A box, budget · point = 1, and rows with two ends.

    A scenario's limit in the domain becomes a row only once it is in the way.
    """

    def __init__(self, low: Floats, high: Floats, budget: Floats) -> None:
        """`budget` has an entry for each variable, none negative, and none for the cash."""
        self.low, self.high, self.count = low, high, budget.size
        self.is_cash = np.arange(low.size) >= self.count
        self.budget = np.append(budget, np.zeros(low.size - self.count))
        self.rows, self.ends = np.empty((0, low.size)), np.empty((2, 0))
        self.domain: Domain | None = None
        self._budgeted = np.flatnonzero(budget)
        self._margins = np.empty(0)
        self._added: set[int] = set()

    def constrain(self, constraints: Sequence[Constraint], steps: Floats | float = 1) -> None:
        if constraints:
            rows = np.array([constraint.coefficients for constraint in constraints]) * steps
            ends = np.array([constraint.ends for constraint in constraints]).T
            self._add(np.pad(rows, ((0, 0), (0, self.low.size - self.count))), ends)

    def box(self) -> "Region":
        """The same without its rows."""
        return Region(self.low, self.high, self.budget[: self.count])

    def _add(self, rows: Floats, ends: Floats, margin: float = 0) -> None:
        """The budget allows a shift, so that means of 1e9 ± 1 or of 1e-4 look like any others."""
        largest = self.budget.max()
        weights = rows[:, self.budget == largest] / largest
        shift = (weights.min(axis=1) + weights.max(axis=1)) / 2
        rows = rows - np.outer(shift, self.budget)
        size = np.maximum(np.abs(rows).max(axis=1), _LEAST_SPREAD * np.abs(shift))
        size[size == 0] = 1
        self.rows = np.vstack((self.rows, rows / size[:, None]))
        self.ends = np.hstack((self.ends, (ends - shift) / size))
        self._margins = np.append(self._margins, margin / size)

    def add_domain_rows(self, point: Floats) -> bool:
        """Add rows for the scenarios furthest outside the domain. False if there are none."""
        if self.domain is None:
            return False
        domain, room = self.domain, self.domain.room(point)
        room[list(self._added)] = 0
        broken = np.flatnonzero(room < 0)
        broken = broken[room[broken].argsort()[: _DOMAIN_ROWS_AT_ONCE + len(self._added) // 2]]
        if broken.size:
            ends = np.outer((domain.low + domain.margin, domain.high), np.ones(broken.size))
            self._add(domain.rows[broken], ends, domain.margin)
            self._added.update(broken.tolist())
        return bool(broken.size)

    def misses(self, point: Floats) -> Floats:
        """By how much the point breaks each row; negative where it has room."""
        sums = self.rows @ point
        return np.asarray(np.maximum(self.ends[0] - sums, sums - self.ends[1]))

    def in_domain(self, point: Floats) -> bool:
        return self.domain is None or bool(self.domain.room(point).min() >= -ROUNDING)

    def holds(self, point: Floats) -> bool:
        off = abs(self.budget @ point - 1) / (self.budget @ np.abs(point))
        within = off <= _BUDGET_SLACK and self.misses(point).max(initial=0) <= SLACK
        return bool(within) and self.in_domain(point)

    def moves(self, point: Floats, columns: Indices) -> tuple[Floats, Floats, Floats]:
        """The budget and the rows, as limits on a move of some columns: a matrix and two ends."""
        ends = np.column_stack((np.full(2, 1 - self.budget @ point), self.ends - self.rows @ point))
        return np.vstack((self.budget, self.rows))[:, columns], ends[0], ends[1]

    def corner(self, gradient: Floats) -> Floats:
        """The best point under the box and the budget alone: fill the best weights first."""
        point = np.where(gradient > 0, self.high, self.low)
        order = self._budgeted
        order = order[np.argsort(-gradient[order] / self.budget[order], kind="stable")]
        prices, low = self.budget[order], self.low[order]
        room = (self.high[order] - low) * prices
        point[order] = low + np.clip(1 - prices @ low - (room.cumsum() - room), 0, room) / prices
        return point

    def net(self, gradient: Floats, prices: Floats) -> Floats:
        """The gradient, less what each column costs at the prices of the first rows."""
        return gradient - prices @ self.rows[: prices.size]

    def rise(self, point: Floats, gradient: Floats, prices: Floats) -> float:
        """A bound on gradient · (z − point) over the region, valid whatever the prices are.

        A positive price is for a row's upper end, and a negative one for its lower.
        """
        paid = 0.0
        if prices.size:
            low, high = self.ends[:, : prices.size]
            ends = np.where(prices > 0, high, low - self._margins[: prices.size])
            prices = np.where(np.isfinite(ends), prices, 0)
            room = np.where(prices == 0, 0, ends) - self.rows[: prices.size] @ point
            paid = float(prices @ room)
            gradient = self.net(gradient, prices)
        return float(paid + gradient @ (self.corner(gradient) - point))

    def movable(self, point: Floats) -> NDArray[np.bool_]:
        """The cash, and the weights that are not at a bound."""
        return np.asarray(((point > self.low) & (point < self.high)) | self.is_cash)

    def promising(self, point: Floats, net: Floats, most: int) -> Indices:
        """The weights at a bound that would gain most by leaving it, up to `most` on each side."""
        weights, net = point[: self.count], net / np.where(self.budget > 0, self.budget, 1)
        low, high = self.low[: self.count], self.high[: self.count]
        up = np.flatnonzero((weights <= low) & (low < high))
        down = np.flatnonzero((weights >= high) & (low < high))
        return np.concatenate((up[np.argsort(-net[up])[:most]], down[np.argsort(net[down])[:most]]))

    def tidy(self, point: Floats, within: float = ROUNDING) -> Floats:
        """Put what is within `within` of a bound or of 0 exactly there, and restore the sums."""
        point = np.clip(point, self.low, self.high)
        free = self.is_cash.copy()
        weights, loose = point[: self.count], np.ones(self.count, dtype=bool)
        low, high = self.low[: self.count], self.high[: self.count]
        for place in (np.clip(0, low, high), low, high):
            near = loose & (np.abs(weights - place) <= within)
            weights[near] = place[near]
            loose &= ~near
        free[: self.count] = loose
        if loose.any():
            self.add_domain_rows(point)
            if self.rows.size and (tight := self.misses(point) >= -ROUNDING).any():
                tight = np.append(True, tight)
                matrix, below, above = self.moves(point, np.flatnonzero(free))
                needed = np.where(np.abs(below) < np.abs(above), below, above)[tight]
                point[free] += np.linalg.lstsq(matrix[tight], needed, rcond=_DEPENDENT)[0]
        prices = self.budget[: self.count]
        if (
            payers := np.flatnonzero(
                loose & (prices == prices[loose].max(initial=0)) & (prices > 0)
            )
        ).size:
            largest = payers[np.abs(weights[payers]).argmax()]
            weights[largest] = 0
            weights[largest] = (1 - math.fsum((prices * weights).tolist())) / prices[largest]
        return np.clip(point, self.low, self.high) + 0.0
