"""An LP on a grid that stands for all concave utilities: its error, and the knots that remove it.

The LP's dual prices extend to the whole interval. Wherever they then break a dual constraint,
the grid has kept the utility from something that it wants, and the breach prices the loss.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmoce_xl.model.ambiguity import Ambiguity
from rmoce_xl.model.grid import Grid, GridSet
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.preferences import amounts_in
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.solve.lp.backend import Solution, SolverError
from rmoce_xl.solve.robust.program import MET, Moves

MOST_ROUNDS = 60
CLOSEST = 1e-9  # knots that are closer spoil the LP's scaling
SCALE = 1e3  # of every objective, to keep a rare outcome's prices clear of the solver's tolerance
_MOST_KNOTS = 8000
_MOST_KINKS = 150  # a table with more is treated as a curve
_MOST_PIECES = 8
_APART = 1e-6  # the least distance between first knots, as a share of the outcomes' range
_ROUNDING, _TINY = 1e-15, 1e-300
_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def unsettled(what: str) -> SolverError:
    return SolverError(
        f"The {what} could not be narrowed down over all concave utilities. Try "
        'domain="outcomes", or give breakpoints to have the answer on that grid alone.'
    )


class SignedMasses:
    """The function Σ masses · u(points) of a utility u. Running totals make its size no cost."""

    def __init__(self, points: Floats, masses: Floats) -> None:
        self.points, self.masses = points, masses
        self._mass = np.concatenate(([0.0], masses.cumsum()))
        self._moment = np.concatenate(([0.0], (masses * points).cumsum()))
        self._size = np.concatenate(([0.0], np.abs(masses).cumsum()))

    @classmethod
    def difference(cls, first: Distribution, second: Distribution) -> "SignedMasses":
        points = np.union1d(first.amounts, second.amounts)
        masses = np.zeros(points.size)
        for sign, each in ((1, first), (-1, second)):
            masses += sign * np.bincount(
                points.searchsorted(each.amounts), each.probabilities, points.size
            )
        used = np.abs(masses) > _ROUNDING
        return cls(points[used], masses[used])

    def on_ramps(self, corners: Floats) -> Floats:
        """The value for the utility min(t − corner, 0), at each corner."""
        below = self.points.searchsorted(corners)
        return np.asarray(self._moment[below] - corners * self._mass[below])

    def split(self, grid: Grid) -> tuple[Floats, Floats]:
        """The weights that each cell's masses put on its left and on its right knot."""
        cuts = self.points.searchsorted(grid.knots)
        cuts[0], cuts[-1] = 0, self.points.size
        mass, moment = self._mass[cuts], self._moment[cuts]
        mass = mass[1:] - mass[:-1]
        right = (moment[1:] - moment[:-1] - mass * grid.knots[:-1]) / grid.steps
        return mass - right, right

    def weights(self, grid: Grid) -> Floats:
        if self.points.size <= 2000:  # keeps every digit of a rare outcome's probability
            return grid.weights(self.points, self.masses)
        left, right = self.split(grid)
        return np.asarray(np.append(left, 0) + np.append(0, right))

    def sizes(self, knots: Floats) -> Floats:
        """The mass strictly inside each cell, whatever its sign."""
        starts = self.points.searchsorted(knots[:-1], side="right")
        return np.asarray(self._size[self.points.searchsorted(knots[1:])] - self._size[starts])

    def landmarks(self, count: int) -> Floats:
        """All the points if they are few; else the heavy ones, and some from every stretch."""
        points = self.points
        if points.size <= 2 * count:
            return points
        shares = np.arange(count + 1) / count
        heavy = self._size[1:].searchsorted(shares * self._size[-1])
        spread = points.searchsorted(points[0] + shares * (points[-1] - points[0]))
        return points.take(np.union1d(heavy, spread), mode="clip")

    @cached_property
    def suspects(self) -> Floats:
        return self.landmarks(1000)


class AllConcave:
    """The utilities around the nominal on the unit square, with no grid of their own."""

    def __init__(self, ambiguity: Ambiguity) -> None:
        self.shape, self.metric = ambiguity.shape, ambiguity.metric
        self.preferences = ambiguity.preferences
        self._origin, self.width = ambiguity.domain[0], ambiguity.width
        kinks, self.curved = np.empty(0), True
        if pieces := self.shape.pieces:
            falls = pieces.slopes[:-1] - pieces.slopes[1:]
            self.curved = bool(np.count_nonzero(falls) > _MOST_KINKS)
            kinks = pieces.knots[falls > (falls.sum() / 20 if self.curved else 0)]
        self.asked = np.array([0.0, 1.0])
        if self.preferences:
            asked = (amounts_in(self.preferences) - self._origin) / self.width
            self.asked = joined(self.asked, asked)
        self._kinks = joined(np.array([0.0, 1.0]), kinks)

    def on(self, knots: Floats) -> GridSet:
        grid, levels = Grid(knots, self._origin, self.width), self.shape(knots)
        levels[0], levels[-1] = -1, 0
        return GridSet(grid, levels, self.metric, grid.conditions(self.preferences))

    @cached_property
    def holds_nominal(self) -> bool:
        if not self.preferences:
            return True
        asked = self.on(self.asked)
        return bool((asked.conditions @ asked.nominal).min() >= -MET)

    def first_knots(self, masses: SignedMasses) -> Floats:
        low, high = masses.points[0], masses.points[-1]
        knots = joined(joined(self.asked, self._kinks), masses.landmarks(8), _APART * (high - low))
        for start, end in ((low, high), (0, 1)):
            knots = joined(knots, start + (end - start) * np.arange(1, 8) / 8, (end - start) / 32)
        for _ in range(2 * self.curved):
            areas = self.bulges(knots) * np.diff(knots)
            knots = divided(knots, areas, max(areas.sum() / 4, _TINY))
        return knots

    def affordable_bends(self, corners: Floats, radius: float) -> tuple[float, Floats]:
        """About the fall in slope that the radius pays for anywhere; and the most at corners."""
        area = 1.0 if self.metric == "kolmogorov" else min(radius / self.width, 1)
        height = 1.0 if self.metric == "kantorovich" else min(radius, 1)
        most = 1 / corners
        if not self.curved:  # a bend takes the utility off the nominal's straight stretch
            kinks = self._kinks
            after = kinks.searchsorted(corners).clip(1, kinks.size - 1)
            room = np.minimum(corners - kinks[after - 1], kinks[after] - corners) + CLOSEST
            most = np.minimum(most, 4 * np.minimum(area / room, height) / room)
        return 4 * min(area, height), most

    def bulges(self, knots: Floats) -> Floats:
        """How far the nominal is above its chord, in the middle of each cell."""
        if not self.curved:
            return np.zeros(knots.size - 1)
        levels = self.shape(knots)
        middles = self.shape((knots[:-1] + knots[1:]) / 2)
        return np.maximum(middles - (levels[:-1] + levels[1:]) / 2, 0)


@dataclass(frozen=True, eq=False)
class DualPrices:
    """The LP's utility, and what each constraint is worth in units of its objective."""

    utilities: GridSet
    levels: Floats
    bends: Floats  # the cost of forcing a fall in slope of 1, at each knot
    density: Floats  # the area's price on raising the utility, per unit of length
    caps: Floats  # the Kolmogorov limit's price on raising each level

    @classmethod
    def read(cls, moves: Moves, solution: Solution, area_price: float) -> "DualPrices":
        grid = moves.utilities.grid
        bends = np.abs(np.append(0, solution.duals[moves.shape_rows]))
        bends[-1] *= grid.steps[-1]
        down, up = solution.reduced_costs[moves.variables].reshape(2, -1)
        push, areas = (down - up) / 2, grid.areas[1:-1]
        density = np.minimum(np.maximum(push / areas, -area_price), area_price)
        caps = np.concatenate(([0], push - density * areas, [0]))
        density = np.concatenate((density[:1], density, density[-1:]))
        return cls(
            moves.utilities, moves.moved(solution), bends / SCALE, density / SCALE, caps / SCALE
        )

    @cached_property
    def slopes(self) -> Floats:
        return (self.levels[1:] - self.levels[:-1]) / self.utilities.grid.steps


class GridError:
    """How far the LP's minimum may be from that over all concave utilities, cell by cell.

    The LP minimises `weight` times the masses, and other terms that lie on its knots. `either`
    is the part of the error that can have either sign; the rest can only make the LP too high.
    """

    def __init__(
        self,
        concave: AllConcave,
        prices: DualPrices,
        masses: SignedMasses,
        weight: float,
        radius: float,
    ) -> None:
        grid, nominal = prices.utilities.grid, prices.utilities.nominal
        self._knots, steps = grid.knots, grid.steps
        density, moves = prices.density, prices.levels - nominal

        # The grid's nominal is a chord of the real one.
        curve = np.zeros(steps.size)
        if concave.curved:
            sizes, caps = np.abs(density), np.abs(prices.caps)
            curve = concave.bulges(grid.knots) * (
                0.4 * (sizes[:-1] + sizes[1:]) * steps + caps[:-1] + caps[1:]
            )
        # The trapezoid rule overstates the area where the utility meets the nominal.
        turns = np.abs(moves[1:] - moves[:-1])
        beside = np.concatenate(([0], turns, [0]))
        turns = np.maximum(turns, np.maximum(beside[:-2], beside[2:]) / 2)
        meeting = np.abs(density[1:] - density[:-1]) * steps * turns / 6
        # A bend between knots would pay. The bends beside it could move there, or a far one.
        self._corners, gains = self._best_corners(prices, masses, weight)
        slopes = np.concatenate((prices.slopes[:1], prices.slopes, [0]))
        own = (nominal[1:] - nominal[:-1]) / steps
        added = (own[1:] - own[:-1] + slopes[1:-2] - slopes[2:-1]).max(initial=0)
        least, most = concave.affordable_bends(self._corners, radius)
        likely = np.maximum(slopes[:-2] - slopes[-2], max(added, least))
        self._far = gains * np.minimum(likely, most)
        near = gains * np.maximum(slopes[:-2] - slopes[2:], 0) / 2

        self._near, self._cells = near, curve + meeting + near
        self.either = float(curve.sum())
        self.total = float(self._cells.sum() + self._far.max())

    def _best_corners(
        self, prices: DualPrices, masses: SignedMasses, weight: float
    ) -> tuple[Floats, Floats]:
        """In each cell, where a new bend would gain most, and that gain for a bend of 1."""
        knots, steps = self._knots, prices.utilities.grid.steps
        trials = np.concatenate(((knots[:-1] + steps * _SHARES[:, None]).ravel(), masses.suspects))
        cell = np.minimum(np.maximum(knots.searchsorted(trials) - 1, 0), steps.size - 1)
        share = (trials - knots[cell]) / steps[cell]
        left, right = prices.density[cell], prices.density[cell + 1]
        gains = (left * (share - 2) - right * (1 + share)) * share * (1 - share) * steps[cell] ** 2
        gains = gains / 6 - weight * masses.on_ramps(trials)
        gains += np.interp(trials, knots, weight * masses.on_ramps(knots) - prices.bends)
        order = np.lexsort((gains, cell))
        best = order[np.bincount(cell).cumsum() - 1]
        corners = np.maximum(trials[best], CLOSEST)
        return corners, np.maximum(gains[best] - _ROUNDING * abs(weight), 0)

    def refined(self, allowed: float) -> Floats:
        """Knots on which the error should be within `allowed`, or as near as can be afforded."""
        if self.total <= allowed:
            return self._knots
        knots = divided(self._knots, self._cells + self._far * (self._far > allowed / 3), allowed)
        wanted = np.maximum(self._far / 3, self._near) > allowed / 12
        knots = joined(knots, self._corners[wanted])
        return knots if knots.size <= _MOST_KNOTS else self.refined(1.5 * allowed)


def divided(knots: Floats, errors: Floats, allowed: float) -> Floats:
    """Cut cells into equal pieces, as few as bring errors of the third order within `allowed`."""
    roots, steps = np.cbrt(errors), knots[1:] - knots[:-1]
    pieces = np.minimum(np.ceil(roots * np.sqrt(1.5 * roots.sum() / allowed) - 0.2), _MOST_PIECES)
    pieces = np.maximum(np.minimum(pieces, steps // (2 * CLOSEST)), 1).astype(np.intp)
    place = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
    return np.append(np.repeat(knots[:-1], pieces) + place * np.repeat(steps / pieces, pieces), 1)


def joined(knots: Floats, more: Floats, gap: float = 0) -> Floats:
    """The knots, and those of `more` that keep their distance."""
    gap, more = max(gap, CLOSEST), np.sort(more)
    after = np.minimum(np.maximum(knots.searchsorted(more), 1), knots.size - 1)
    apart = np.minimum(more - knots[after - 1], knots[after] - more) > gap
    apart[1:] &= more[1:] - more[:-1] > gap
    return np.sort(np.concatenate((knots, more[apart])))
