"""The exact answer for a piecewise-linear utility, by the dual linear program.

Seen from a point, the objective is its tangent plane, less a charge for each scenario that crosses
a knot. The dual has a row for each column of the outcomes, and a variable for each such crossing.
Leaving crossings out still gives a ceiling, so the LP starts from the nearest ones, and takes in
those that its answer makes. Weights that stay at a bound are left out in the same way.
"""

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.amounts.bracket import Bracket
from rmoce_xl.solve.amounts.newton import FEW_COLUMNS
from rmoce_xl.solve.amounts.objectives import LEVEL_NOISE, Kinked, Plane, Tangent
from rmoce_xl.solve.amounts.region import Region
from rmoce_xl.solve.lp.backend import Indices
from rmoce_xl.solve.lp.gateway import dense_program

FEW_CROSSINGS = 150
_PER_WEIGHT = 12  # crossings to start with, for each weight that is not at a bound
_ENDLESS = 1e9  # a fall in the slope that the LP takes as infinite
_PAST_KNOT = 1e-14  # of the unit: a scenario that is less far past a knot has not crossed it
_WORTH_MOVING = 1e-11  # the reduced cost at which a weight enters the LP


def best_point(objective: Kinked, bracket: Bracket, start: Tangent) -> Floats:
    """The best point, or one that is good enough for the bracket's cutoff. It caps the bracket."""
    region = bracket.region
    dual = _Dual(objective, region, start)
    free = region.movable(start.point)
    columns = np.flatnonzero(free | ((region.count <= FEW_COLUMNS) & (region.low < region.high)))
    if region.count > FEW_COLUMNS and columns.size < free.size:
        near = region.promising(start.point, start.gradient, 10 + columns.size // 4)
        columns = np.union1d(columns, near)
    dual.add_weights(columns)
    batch = FEW_CROSSINGS + _PER_WEIGHT * int(free.sum())
    dual.add_crossings(*dual.nearest(batch))
    while True:
        move = dual.solve()
        scenarios, upward = dual.crossed(move, batch)
        weights = dual.wanted_weights(move)
        exact = not scenarios.size and not weights.size
        if exact or bracket.cutoff is not None:
            bracket.cap(*dual.ceiling())
            there = None if exact else bracket.visit(start.point + move)
            if exact or (there and bracket.done):
                return start.point + move
        dual.add_crossings(scenarios, upward)
        dual.add_weights(weights)
        batch += scenarios.size // 2


class _Dual:
    """Levels are in units of the start's gradient, and amounts in the unit of the payoffs."""

    def __init__(self, objective: Kinked, region: Region, start: Tangent) -> None:
        payoffs, utility = objective.payoffs, objective.utility
        self._payoffs, self._region, self._start = payoffs, region, start
        self._places = (start.amounts - payoffs.offset) / payoffs.unit
        slope = float(payoffs.masses @ start.slopes) or float(utility.slopes[0])
        slope = 1.0 if payoffs.in_money else slope  # what more money is worth
        self._unit = slope * payoffs.unit

        # An end of the domain is a knot at which the slope falls without end.
        falls = -np.diff(utility.slopes) / slope
        bent = falls > 0
        ends = (region.domain.low, region.domain.high) if region.domain else (-np.inf, np.inf)
        knots = (utility.knots[bent] - payoffs.offset) / payoffs.unit
        self._knots = np.concatenate(([-np.inf, ends[0]], knots, [ends[1], np.inf]))
        self._falls = np.concatenate(([0, np.inf], falls[bent], [np.inf, 0]))
        # The next knot on each side of each scenario that is not yet in the LP.
        below = utility.knots[bent].searchsorted(start.amounts, side="right") + 1
        self._next = np.array([below, below + 1])

        self._lp = dense_program()
        self._weights = np.empty(0, dtype=np.intp)
        self._at = np.empty(0, dtype=np.intp)  # where the following are among the LP's variables
        self._block, self._costs = np.empty((0, start.point.size)), np.empty(0)
        self._highs, self._values = np.empty(0), np.empty(0)
        self._size = 0
        matrix, low, high = region.moves(start.point, np.arange(start.point.size))
        costs = np.append(high, -low)
        self._ends = np.flatnonzero(np.isfinite(costs))
        self._rows = low.size
        block = np.vstack((-matrix, matrix))[self._ends]
        self._add(block, costs[self._ends].clip(0), np.full(self._ends.size, np.inf))

    def _add(self, block: Floats, costs: Floats, highs: Floats) -> None:
        highs = np.where(highs > _ENDLESS, np.inf, highs)
        self._lp.add_columns(block[:, self._weights], costs, np.zeros(costs.size), highs)
        self._at = np.append(self._at, self._size + np.arange(costs.size))
        self._block = np.vstack((self._block, block))
        self._costs, self._highs = np.append(self._costs, costs), np.append(self._highs, highs)
        self._size += costs.size

    def add_weights(self, columns: Indices) -> None:
        """A row for each, with two variables for the prices of its bounds."""
        if not (count := columns.size):
            return
        region, point = self._region, self._start.point
        block = np.zeros((count, self._size))
        block[:, self._at] = self._block[:, columns].T
        needed = -self._start.gradient[columns] / self._unit
        self._lp.add_rows(block, needed, needed)
        self._weights = np.append(self._weights, columns)
        own = np.eye(count, self._weights.size, self._weights.size - count)
        costs = np.append((region.high - point)[columns], (point - region.low)[columns])
        self._lp.add_columns(np.vstack((-own, own)), costs, np.zeros_like(costs), costs + np.inf)
        self._size += 2 * count

    def add_crossings(self, scenarios: Indices, upward: Indices) -> None:
        """The next knot in that direction, for each entry. A scenario may appear many times."""
        if not scenarios.size:
            return
        keys = np.sort(2 * scenarios + upward)
        (scenarios, upward), repeats = (
            np.divmod(keys, 2),
            np.arange(keys.size) - keys.searchsorted(keys),
        )
        ways = 2 * upward - 1
        knots = self._next[upward, scenarios] + ways * repeats
        np.add.at(self._next, (upward, scenarios), ways)
        self._add(
            self._payoffs.rows[scenarios] * -ways[:, None],
            np.maximum(ways * (self._knots[knots] - self._places[scenarios]), 0),
            self._payoffs.masses[scenarios] * self._falls[knots],
        )

    def nearest(self, most: int) -> tuple[Indices, Indices]:
        distances = np.abs(self._knots[self._next] - self._places).ravel()
        finite = np.flatnonzero(distances < np.inf)
        upward, scenarios = np.divmod(finite[_least(distances[finite], most)], self._places.size)
        return scenarios, upward

    def crossed(self, move: Floats, most: int) -> tuple[Indices, Indices]:
        """The crossings that the move makes and the LP lacks: those that come first on the way."""
        shifts = self._payoffs.rows @ move
        upward, ends = (shifts > 0).astype(np.intp), self._places + shifts
        following = np.where(upward, self._next[1], self._next[0])
        scenarios = np.flatnonzero((ends - self._knots[following]) * np.sign(shifts) > _PAST_KNOT)
        ways = 2 * upward[scenarios] - 1
        last = self._knots.searchsorted(ends[scenarios]) - upward[scenarios]
        counts = np.clip(
            ways * (last - following[scenarios]) + 1, 1, 1 + 4 * most // (ways.size + 1)
        )
        repeats = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        scenarios, ways = np.repeat(scenarios, counts), np.repeat(ways, counts)
        knots = self._knots[following[scenarios] + ways * repeats]
        scenarios = scenarios[_least((knots - self._places[scenarios]) / shifts[scenarios], most)]
        return scenarios, upward[scenarios]

    def solve(self) -> Floats:
        """The move from the start, which is the LP's dual solution."""
        solution = self._lp.minimize()
        self._values = solution.values[self._at].clip(0, self._highs)
        move = np.zeros(self._start.point.size)
        move[self._weights] = -solution.duals
        return move

    def wanted_weights(self, move: Floats) -> Indices:
        """Those outside the LP that would gain by leaving their bound."""
        region, point = self._region, self._start.point
        net = self._start.gradient / self._unit + self._values @ self._block
        gains = np.maximum(net * (point < region.high), -net * (point > region.low))
        gains[self._weights] = 0
        wanted = np.flatnonzero(gains > _WORTH_MOVING)
        return wanted[_least(-gains[wanted], 10 + self._weights.size // 4)]

    def ceiling(self) -> tuple[float, Plane]:
        """Computed afresh from the LP's variables, and valid whatever they are."""
        start, first = self._start, self._ends.size
        ends = np.zeros(2 * self._rows)
        ends[self._ends] = self._values[:first]
        prices = (ends[: self._rows] - ends[self._rows :])[1:]
        charges = self._values[first:]
        gradient = start.gradient / self._unit + charges @ self._block[first:]
        top = start.top + self._unit * float(charges @ self._costs[first:])
        top += LEVEL_NOISE * abs(top - start.top)
        rise = self._region.rise(start.point, gradient, prices)
        return top + self._unit * rise, Plane(start.point, top, self._unit * gradient)


def _least(keys: Floats, most: int) -> Indices:
    return np.arange(keys.size) if keys.size <= most else keys.argpartition(most)[:most]
