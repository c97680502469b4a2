"""The utility that rates given masses lowest, at a price on its distance from the nominal.

Minimise Σ m_i u(y_i) + price · ∫(u0 − u) over concave u ≤ u0. The minimiser is u0 with some arcs
replaced by their chords, and where those lie does not depend on u0: spread each mass evenly
around its point at a density equal to the price, and merge the blocks that overlap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.utility import Utility

_NARROWEST = 1e-9  # a chord whose slope still has digits, on the unit square
_TINY = 1e-300


@dataclass(slots=True)
class Chords:
    """The chords of the worst utility at one price, by their ends, and what they come to."""

    left: Floats
    right: Floats
    payoff: float  # Σ m_i u(y_i)
    size: float  # the same sum of magnitudes
    distance: float
    cash_slope: float  # of the payoff, as the marked mass moves up and all the others down

    def apply(self, nominal: Utility, amounts: Floats) -> Floats:
        """The nominal utility with these chords cut."""
        index = np.maximum(self.left.searchsorted(amounts) - 1, 0)
        left, right = self.left[index], self.right[index]
        under = (left < amounts) & (amounts < right)
        share = np.divide(amounts - left, right - left, out=np.zeros_like(amounts), where=under)
        return np.where(
            under, (1 - share) * nominal(left) + share * nominal(right), nominal(amounts)
        )


@dataclass(frozen=True)
class ChordMixture:
    """An average of chord utilities. Where blocks merge, only this has exactly the radius."""

    nominal: Utility
    parts: Sequence[tuple[float, Chords]]

    def __call__(self, amounts: Floats) -> Floats:
        return np.asarray(sum(share * c.apply(self.nominal, amounts) for share, c in self.parts))


class Masses:
    """Masses at rising points, on [0, 1] if bounded, with what does not depend on the price."""

    def __init__(self, points: Floats, masses: Floats, marked: int, bounded: bool) -> None:
        self.points, self.masses, self.marked, self.bounded = points, masses, marked, bounded
        self.moments = masses * points
        through = masses.cumsum()
        self.middle = through - masses / 2
        if bounded:
            self.low_end = _End(points, masses, through)
            self.high_end = _End(1 - points[::-1], masses[::-1], masses[::-1].cumsum())

    def chords(self, nominal: Utility, price: float) -> Chords:
        blocks, marked = self._blocks(price)
        mass, centre, left, right = blocks
        base, top = nominal(blocks[2:])
        width = right - left
        # A block too narrow to have a chord has a mass too small to matter, except at an end.
        slope = (top - base) / np.maximum(width, _TINY)
        for end in (0, -1):
            if self.bounded and width[end] < _NARROWEST:
                slope[end] = nominal.slope_at(centre[end])
        height = base + slope * (centre - left)
        payoff = float(mass @ height)
        size = -payoff if self.bounded else float(mass @ (np.abs(height) + slope * width))
        cash_slope = float(2 * slope[marked] - mass @ slope)
        return Chords(left, right, payoff, size, nominal.area_over_chords(left, right), cash_slope)

    def _blocks(self, price: float) -> tuple[Floats, int]:
        """Rows of the blocks' masses, centres, left and right ends; and which holds the mark."""
        count = self.points.size
        below = above = 0
        if self.bounded:
            below, low_edge = self.low_end.block(price)
            above, depth = self.high_end.block(price)
            if low_edge + depth >= 1 or below + above > count:
                return np.array([[*self.low_end.held(count), 0, 1]]).T, 0

        inner = slice(below, count - above)
        starts = np.empty(0, dtype=np.intp)
        if below + above < count:
            fit = isotonic_regression(
                self.points[inner] - self.middle[inner] / price, weights=self.masses[inner]
            )
            starts = fit.blocks[:-1]
        first, last = int(below > 0), int(below > 0) + starts.size
        blocks = np.empty((4, last + (above > 0)))
        if starts.size:
            mass, centre, left, right = blocks[:, first:last]
            mass[:] = fit.weights
            np.divide(np.add.reduceat(self.moments[inner], starts), mass, out=centre)
            half = mass * (0.5 / price)
            np.subtract(centre, half, out=left)
            np.add(centre, half, out=right)
        if below:
            blocks[:, 0] = *self.low_end.held(below), 0, low_edge
        if above:
            mass_above, centre_depth = self.high_end.held(above)
            blocks[:, -1] = mass_above, 1 - centre_depth, 1 - depth, 1
        if self.marked >= count - above:
            return blocks, last
        return blocks, first + int(starts.searchsorted(self.marked - below, side="right")) - 1


class _End:
    """The masses as seen from one end of the domain, where a block cannot spread both ways."""

    def __init__(self, depths: Floats, masses: Floats, through: Floats) -> None:
        self.depths, self.through = depths, through
        # The block that holds the first i masses has the width reach[i] / √price.
        self.reach = np.sqrt((2 * masses * np.abs(depths)).cumsum())

    def held(self, count: int) -> tuple[float, float]:
        """The first `count` masses' total, and the depth of their centre."""
        mass = float(self.through[count - 1])
        return mass, float(self.reach[count - 1]) ** 2 / (2 * mass)

    def block(self, price: float) -> tuple[int, float]:
        """How many masses join the block at this end, and its width."""
        root, reach = math.sqrt(price), self.reach
        surplus = self.through - root * reach
        best = int(surplus.argmax())
        if surplus[best] <= 0:
            return 0, 0.0
        if reach[best] >= root:
            # No block is wider than the domain. Cut to that width, it may lose to a narrower one.
            fitting = np.concatenate(((0.0,), surplus[: reach.searchsorted(root)]))
            best = int(fitting.argmax()) - 1
            if self.through[-1] - (reach[-1] ** 2 + price) / 2 >= fitting[best + 1]:
                return reach.size, 1.0
            if best < 0:
                return 0, 0.0
        width = float(reach[best]) / root
        # A mass too small to change the running total still belongs to the block around it.
        return max(best + 1, int(self.depths.searchsorted(width))), width
