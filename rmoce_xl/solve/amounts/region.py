"""The points that a search may visit: weights that add up to 1, and then perhaps the cash."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import Constraint
from rmoce_xl.solve.lp.backend import Indices

ROUNDING = 1e-13
SLACK = 1e-9  # by which a mix may miss a constraint, as a share of the spread of its coefficients
_WALLS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Walls:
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
    """A box, the budget, and rows with two ends. A wall becomes a row once it is in the way."""

    def __init__(
        self, low: Floats, high: Floats, count: int, constraints: Sequence[Constraint] = ()
    ) -> None:
        self.low, self.high, self.count = low, high, count
        self.budget = (np.arange(low.size) < count).astype(float)
        self.rows, self.ends = np.empty((0, low.size)), np.empty((2, 0))
        self.walls: Walls | None = None
        self._margins = np.empty(0)
        self._fenced: set[int] = set()
        if constraints:
            rows = np.array([constraint.coefficients for constraint in constraints])
            ends = np.array([constraint.ends for constraint in constraints]).T
            self._add(np.pad(rows, ((0, 0), (0, low.size - count))), ends)

    def _add(self, rows: Floats, ends: Floats, margin: float = 0) -> None:
        """The budget allows a shift, so that means of 1e9 ± 1 or of 1e-4 look like any others."""
        weights = rows[:, : self.count]
        shift = (weights.min(axis=1) + weights.max(axis=1)) / 2
        rows = rows - np.outer(shift, self.budget)
        size = np.maximum(np.abs(rows).max(axis=1), 1e-6 * np.abs(shift))
        size[size == 0] = 1
        self.rows = np.vstack((self.rows, rows / size[:, None]))
        self.ends = np.hstack((self.ends, (ends - shift) / size))
        self._margins = np.append(self._margins, margin / size)

    def fence(self, point: Floats) -> bool:
        """Make rows of the walls that the point breaks most, and say whether there were any."""
        if self.walls is None:
            return False
        walls, room = self.walls, self.walls.room(point)
        room[list(self._fenced)] = 0
        broken = np.flatnonzero(room < 0)
        broken = broken[room[broken].argsort()[: _WALLS_AT_ONCE + len(self._fenced) // 2]]
        if broken.size:
            ends = np.outer((walls.low + walls.margin, walls.high), np.ones(broken.size))
            self._add(walls.rows[broken], ends, walls.margin)
            self._fenced.update(broken.tolist())
        return bool(broken.size)

    def misses(self, point: Floats) -> Floats:
        """By how much the point breaks each row; negative where it has room."""
        sums = self.rows @ point
        return np.asarray(np.maximum(self.ends[0] - sums, sums - self.ends[1]))

    def holds(self, point: Floats) -> bool:
        walled = self.walls is None or self.walls.room(point).min() >= -ROUNDING
        off = abs(self.budget @ point - 1) / np.abs(point[: self.count]).sum()
        return bool(walled and off <= 1e-12 and self.misses(point).max(initial=0) <= SLACK)

    def moves(self, point: Floats, columns: Indices) -> tuple[Floats, Floats, Floats]:
        """The budget and the rows, as limits on a move of some columns: a matrix and two ends."""
        ends = np.column_stack((np.full(2, 1 - self.budget @ point), self.ends - self.rows @ point))
        return np.vstack((self.budget, self.rows))[:, columns], ends[0], ends[1]

    def corner(self, gradient: Floats) -> Floats:
        """The best point under the box and the budget alone: fill the best weights first."""
        point = np.where(gradient > 0, self.high, self.low)
        order = np.argsort(-gradient[: self.count], kind="stable")
        low, room = self.low[order], (self.high - self.low)[order]
        point[order] = low + np.clip(1 - low.sum() - (room.cumsum() - room), 0, room)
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
        return np.asarray(((point > self.low) & (point < self.high)) | (self.budget == 0))

    def promising(self, point: Floats, net: Floats, most: int) -> Indices:
        """The weights at a bound that would gain most by leaving it, up to `most` on each side."""
        weights, net = point[: self.count], net[: self.count]
        low, high = self.low[: self.count], self.high[: self.count]
        up = np.flatnonzero((weights <= low) & (low < high))
        down = np.flatnonzero((weights >= high) & (low < high))
        return np.concatenate((up[np.argsort(-net[up])[:most]], down[np.argsort(net[down])[:most]]))

    def tidy(self, point: Floats, dust: float = ROUNDING) -> Floats:
        """Put what is within `dust` of a bound or of 0 exactly there, and restore the sums."""
        point = np.clip(point, self.low, self.high)
        free = self.budget == 0
        weights, loose = point[: self.count], np.ones(self.count, dtype=bool)
        low, high = self.low[: self.count], self.high[: self.count]
        for place in (np.clip(0, low, high), low, high):
            near = loose & (np.abs(weights - place) <= dust)
            weights[near] = place[near]
            loose &= ~near
        free[: self.count] = loose
        if loose.any():
            self.fence(point)
            if self.rows.size and (tight := self.misses(point) >= -ROUNDING).any():
                tight = np.append(True, tight)
                matrix, below, above = self.moves(point, np.flatnonzero(free))
                needed = np.where(np.abs(below) < np.abs(above), below, above)[tight]
                point[free] += np.linalg.lstsq(matrix[tight], needed, rcond=1e-7)[0]
            largest = np.flatnonzero(loose)[np.abs(weights[loose]).argmax()]
            weights[largest] = 0
            weights[largest] = 1 - math.fsum(weights.tolist())
        return np.clip(point, self.low, self.high) + 0.0
