"""Linear programs over the utilities on a grid.

The paper writes the ball through the dual of its distance LP. That distance is the trapezoid rule
on |u − u0|, so here the ball is one row, and the variables are the moves away from the nominal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.grid import Grid, GridSet, in_metric
from rmoce_xl.model.numbers import Floats, round_up, show
from rmoce_xl.model.piecewise import concave_hull
from rmoce_xl.solve.lp.backend import Indices, InfeasibleError, Solution, SolverError
from rmoce_xl.solve.lp.gateway import LinearProgram

SLACK = 2e-7  # by which a solver's eight digits may miss a condition
MET = 2e-9  # a condition that is missed by less is met, but for rounding
GAP_LIMIT = 1e-6
SMALLEST_UNIT = 1e-4  # in which an LP measures the moves
DEEPEST = 1e8  # the largest rise of a utility whose last slope is 1
# The analyses solve many LPs in a row, and need more than the eight digits that CBC prints.
ANALYSIS_SOLVER = "highs"
CONTRADICTION = (
    "No rising concave utility agrees with all the preferences (and lipschitz, if given), at any "
    "radius. UTILITY_FIT names the rows that contradict each other."
)


@dataclass(frozen=True, eq=False)
class Certificate:
    """A lower bound on any linear function over the set, from the solver's prices.

    It is valid whatever the prices are, so a wrong solve can only show as a wide gap.
    """

    grid: Grid
    prices: Floats
    constant: float

    def floor(self, weights: Floats) -> float:
        return float(self.grid.on_ramps(weights + self.prices).min()) + self.constant


class Moves:
    """An LP in the moves from the nominal that keep a utility concave and meet the conditions.

    `may_rise` can be False when every objective has nonnegative weights: min(u, u0) is then in
    the set and no worse than u, unless there are conditions to meet.
    """

    def __init__(self, utilities: GridSet, solver: str, unit: float, may_rise: bool = True) -> None:
        self.utilities, self.unit = utilities, unit
        grid, nominal = utilities.grid, utilities.nominal
        self.lp = lp = LinearProgram(solver, unit)
        self._signs = (-1, 1) if may_rise or utilities.conditions.size else (-1,)
        inner = grid.knots.size - 2
        self._moves = [lp.variables(inner) for _ in self._signs]
        self.variables = np.concatenate(self._moves)

        bends = _bends(grid)
        around = np.arange(inner)[:, None] + np.arange(3)
        slacks = np.maximum((bends * nominal[around]).sum(axis=1), 0)
        bends[(around == 0) | (around > inner)] = 0  # the ends do not move
        variables = np.hstack([around - 1 + side * inner for side in range(len(self._signs))])
        weights = np.hstack([sign * bends for sign in self._signs])
        self.shape_rows = [
            lp.row(variables[knot], weights[knot], ">=", -slacks[knot]) for knot in range(inner)
        ]
        if len(self._signs) == 2 and inner:  # the last slope is not negative
            last = [moves[-1] for moves in self._moves]
            self.shape_rows.append(lp.row(last, self._signs, "<=", -nominal[-2]))
        shortfalls = -utilities.conditions @ nominal
        shortfalls[np.abs(shortfalls) < MET] = 0  # a fitted nominal meets them, but for rounding
        self._conditions = [
            lp.row(self.variables, self.costs(row), ">=", shortfall)
            for row, shortfall in zip(utilities.conditions, shortfalls, strict=True)
        ]

    def costs(self, weights: Floats) -> Floats:
        """How weights · levels changes with each variable."""
        return np.concatenate([sign * weights[1:-1] for sign in self._signs])

    def moved(self, solution: Solution) -> Floats:
        """The solver's utility, with its rounding error."""
        levels = self.utilities.nominal.copy()
        for sign, moves in zip(self._signs, self._moves, strict=True):
            levels[1:-1] += sign * solution.values[moves]
        return levels


class Ball(Moves):
    """The utilities within `radius` of the nominal that agree with the conditions."""

    def __init__(self, utilities: GridSet, radius: float, solver: str, may_rise: bool) -> None:
        super().__init__(utilities, solver, unit_for(utilities, radius), may_rise)
        inner = self._moves[0].size
        self._budget = None
        if utilities.metric != "kolmogorov" and inner:
            areas = np.tile(utilities.grid.areas[1:-1], len(self._signs))
            self._budget = self.lp.row(self.variables, areas * inner, "<=", 0)
        self.resize(radius)

    def resize(self, radius: float) -> None:
        self.radius = radius
        self._cap, self._area = _limits(self.utilities, radius)
        self.lp.set_high(self.variables, self._cap)
        if self._budget is not None:
            self.lp.set_bound(self._budget, self._area * self._moves[0].size)

    def area_price(self, solution: Solution) -> float:
        """What one more unit of area, on the unit square, would take off the minimum."""
        if self._budget is None:
            return 0.0
        return max(-float(solution.duals[self._budget]), 0) * self._moves[0].size

    def levels(self, solution: Solution) -> Floats:
        """The solver's utility, moved by its rounding error so that it truly is in the set."""
        grid, nominal = self.utilities.grid, self.utilities.nominal
        levels = _repaired(grid, self.moved(solution))
        distance = grid.distance(levels - nominal, self.utilities.metric)
        if distance > self.radius:
            levels = nominal + (levels - nominal) * (self.radius / distance)
        _check_conditions(self.utilities.conditions, levels)
        return levels

    def certificate(self, solution: Solution) -> Certificate:
        grid, nominal = self.utilities.grid, self.utilities.nominal
        price = self.area_price(solution)
        covered = price * grid.areas[1:-1]
        pull = solution.reduced_costs[self._moves[0]] - covered  # the ball's price on each level
        # The most that pull · (u − u0) can be inside the ball.
        beyond = np.max([sign * pull for sign in self._signs], axis=0) - covered
        support = price * self._area + self._cap * np.maximum(beyond, 0).sum()
        prices = -np.maximum(solution.duals[self._conditions], 0) @ self.utilities.conditions
        prices[1:-1] += pull
        return Certificate(grid, prices, -float(pull @ nominal[1:-1] + support))

    def solve(self, variables: Indices, costs: Floats) -> Solution:
        try:
            return self.lp.minimize(variables, costs)
        except SolverError:
            if self.utilities.conditions.size:  # else the set holds the nominal
                _explain_if_empty(self.utilities, self.radius, self.lp.solver)
            raise

    def lowest(self, weights: Floats) -> Floats:
        """The levels of the utility that minimises weights · levels."""
        if not self.variables.size:
            _explain_if_empty(self.utilities, self.radius, self.lp.solver)
            return self.utilities.nominal
        solution = self.solve(self.variables, self.costs(weights))
        levels = self.levels(solution)
        gap = abs(weights @ levels - self.certificate(solution).floor(weights))
        if not gap <= GAP_LIMIT:
            raise SolverError(f"The LP solver's answer has an optimality gap of {gap:.2g}.")
        return levels


def unit_for(utilities: GridSet, radius: float) -> float:
    """The power of ten, from 1e-4 to 1, that is about the size of a level's move."""
    cap, area = _limits(utilities, radius)
    move = cap if utilities.metric == "kolmogorov" else min(cap, 100 * area)
    return math.pow(10, math.ceil(math.log10(max(move, SMALLEST_UNIT))))


def _limits(utilities: GridSet, radius: float) -> tuple[float, float]:
    """The most that one level may move, and the most area that all may, on the unit square."""
    cap = 1.0 if utilities.metric == "kantorovich" else min(radius, 1.0)
    return cap, min(radius / utilities.grid.width, 1.0)


def _explain_if_empty(utilities: GridSet, radius: float, solver: str) -> None:
    grid = utilities.grid
    found = nearest(grid, utilities.metric, [utilities.nominal], utilities.conditions, solver)
    if found is None:
        raise NoAnswerError(CONTRADICTION)
    if found[0] > radius * (1 - GAP_LIMIT) and found[0]:
        raise radius_too_small(radius, found[0])


def radius_too_small(radius: float, least: float) -> NoAnswerError:
    return NoAnswerError(
        f"No utility within the radius {show(radius)} agrees with the preferences. The least "
        f"radius that holds one is {show(round_up(least))}."
    )


def nearest(
    grid: Grid, metric: str, members: Sequence[Floats], conditions: Floats, solver: str
) -> tuple[float, Floats] | None:
    """The least radius around a utility that meets the conditions and holds every member.

    Returns that radius and the utility, or None if no utility meets the conditions.
    """
    lp = LinearProgram(solver)
    size = grid.knots.size
    levels = np.concatenate(
        (lp.variables(1, -1, -1), lp.variables(size - 2, -1, 0), lp.variables(1, 0, 0))
    )
    _add_shape(lp, grid, levels, conditions)
    radius = lp.variables(1)[0]
    unit = in_metric(metric, grid.width, 1.0)
    for member in members:
        gaps = lp.variables(size)
        for gap, level, target in zip(gaps, levels, member, strict=True):
            lp.row((gap, level), (1, -1), ">=", -target)
            lp.row((gap, level), (1, 1), ">=", target)
            if metric != "kantorovich":
                lp.row((radius, gap), (1, -1 / unit), ">=", 0)
        if metric != "kolmogorov":
            lp.row((radius, *gaps), (1, *(-grid.areas * grid.width / unit)), ">=", 0)
    try:
        centre = _repaired(grid, lp.minimize([radius], [1]).values[levels])
    except InfeasibleError:
        return None
    _check_conditions(conditions, centre)
    return max(grid.distance(centre - member, metric) for member in members), centre


def greatest_last_slope(grid: Grid, conditions: Floats) -> float:
    """The greatest last slope of a concave utility that meets the conditions; 0 if none rises.

    A utility that goes flat is indifferent to everything, and would excuse any contradiction. The
    conditions ignore scale, so fixing a least slope rules that out and nothing else.
    """
    lp = LinearProgram(ANALYSIS_SOLVER)
    levels = np.concatenate((lp.variables(grid.knots.size - 1, -DEEPEST, 0), lp.variables(1, 0, 0)))
    _add_shape(lp, grid, levels, conditions)
    lp.row([levels[-2]], [-1 / grid.steps[-1]], ">=", 1)
    try:
        return -1 / float(lp.minimize([levels[0]], [-1]).values[levels[0]])
    except InfeasibleError:
        return 0.0


def level_ranges(grid: Grid, conditions: Floats, solver: str) -> tuple[Floats, Floats]:
    """The lowest and highest level at each knot, over all utilities that meet the conditions."""
    line = GridSet(grid, grid.knots - 1, "kolmogorov", conditions)
    ball = Ball(line, math.inf, solver, may_rise=True)
    lower, upper = line.nominal.copy(), line.nominal.copy()
    for knot in range(1, grid.knots.size - 1):
        weights = grid.point(grid.knots[knot])
        lower[knot] = ball.lowest(weights)[knot]
        upper[knot] = ball.lowest(-weights)[knot]
    return lower, upper


def _bends(grid: Grid) -> Floats:
    """For each inner knot, the weights on it and its neighbours that give the fall in slope."""
    before, after = 1 / grid.steps[:-1], 1 / grid.steps[1:]
    return np.column_stack((-before, before + after, -after))


def _add_shape(lp: LinearProgram, grid: Grid, levels: Indices, conditions: Floats) -> None:
    for knot, bend in enumerate(_bends(grid)):
        lp.row(levels[knot : knot + 3], bend, ">=", 0)
    for row in conditions:
        lp.row(levels, row, ">=", 0)


def _repaired(grid: Grid, levels: Floats) -> Floats:
    return concave_hull(grid.knots, np.clip(levels, -1, 0))


def _check_conditions(conditions: Floats, levels: Floats) -> None:
    if not (conditions @ levels >= -SLACK * np.abs(conditions).max(axis=1)).all():
        raise SolverError("The LP solver's utility does not agree with the preferences.")
