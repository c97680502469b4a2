"""Evaluating amounts by the worst utility within a radius.

That utility is in the ball whatever the mix, so its slopes give a plane above RMOCE everywhere.
"""

import numpy as np

from rmoce_xl.model.ambiguity import Ambiguity
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.piecewise import Table
from rmoce_xl.solve.amounts.objectives import Evaluation, Oracle
from rmoce_xl.solve.robust.chords import Chords, Masses
from rmoce_xl.solve.robust.gridfree import Memory, exactly, worst_case
from rmoce_xl.solve.robust.program import ANALYSIS_SOLVER, Ball

_SHORT_CHORD = 1e-8  # of its right end


def by_worst_case(ambiguity: Ambiguity, radius: float) -> Oracle:
    """The radius lies strictly between 0 and the distance to the straight line."""
    return (_ByChords if ambiguity.breakpoints is None else _OnGrid)(ambiguity, radius)


class _ByChords:
    def __init__(self, ambiguity: Ambiguity, radius: float) -> None:
        self._bounded = bounded = ambiguity.bounded
        self._origin = ambiguity.domain[0] if bounded else 0.0
        self._unit = ambiguity.width if bounded else 1.0
        self._nominal = ambiguity.shape if bounded else ambiguity.utility
        self._radius = radius / self._unit
        first = (ambiguity.distance_to_line / radius) ** (1 / 3) if bounded else radius**-0.5
        self._memory = Memory(first)

    def __call__(self, amounts: Floats, masses: Floats) -> Evaluation:
        order = amounts.argsort()
        points = (amounts[order] - self._origin) / self._unit
        if self._bounded:
            points = points.clip(0, 1)
        held = Masses(points, masses[order], 0, self._bounded)
        worst = worst_case(held, self._nominal, self._radius, self._memory, exactly)
        slopes = np.empty(points.size)
        slopes[order] = sum(share * self._slopes(p.found, points) for share, p in worst.mixture)
        return Evaluation(worst.best.floor, worst.ceiling, slopes / self._unit)

    def _slopes(self, chords: Chords, points: Floats) -> Floats:
        """Every mass lies under a chord. The slope of a very short one would lose its digits."""
        left, right, nominal = chords.left, chords.right, self._nominal
        slopes = (nominal(right) - nominal(left)) / (right - left)
        short = right - left <= _SHORT_CHORD * np.abs(right)
        slopes[short] = nominal.slope((left[short] + right[short]) / 2)
        return slopes[((right[:-1] + left[1:]) / 2).searchsorted(points)]


class _OnGrid:
    def __init__(self, ambiguity: Ambiguity, radius: float) -> None:
        self._grid = ambiguity.grid
        self._ball = Ball(ambiguity.on_grid, radius, ANALYSIS_SOLVER, may_rise=False)

    def __call__(self, amounts: Floats, masses: Floats) -> Evaluation:
        grid, ball = self._grid, self._ball
        points = ((amounts - grid.origin) / grid.width).clip(0, 1)
        weights = grid.weights(points, masses)
        # Large costs make the solver's tolerance small beside the gap that a mix must prove.
        solution = ball.solve(ball.variables, ball.costs(100 * weights))
        levels = ball.levels(solution)
        top = float(weights @ levels)
        floor = min(ball.certificate(solution).floor(100 * weights) / 100, top)
        return Evaluation(floor, top, Table(grid.knots, levels).slope(points) / grid.width)
