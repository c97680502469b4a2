"""The level method, which closes the gap of any concave objective, kinks and all.

The tangent planes so far give a ceiling, by one LP. The next point is the nearest to the best one
at which every plane reaches a level between the floor and that ceiling.
"""

import numpy as np

from rmoce_xl.solve.amounts.bracket import Bracket
from rmoce_xl.solve.amounts.newton import FEW_COLUMNS, propose, rough_curvature
from rmoce_xl.solve.amounts.objectives import Plane
from rmoce_xl.solve.amounts.planes import highest_point
from rmoce_xl.solve.amounts.region import ROUNDING, TINY

_LEVEL = 0.5  # of the way from the floor to the ceiling
_RIDGE = 1e-3  # of the metric's mean diagonal
_HEIGHT_UNIT = 0.01  # of the steepest slope
_FLAT = 1e-9  # of that unit: no plane is scaled up as if it were flatter


def close(bracket: Bracket, patience: int) -> None:
    """Stops at the aim, or once `patience` rounds have not taken a tenth off the gap."""
    region, payoffs = bracket.region, bracket.objective.payoffs
    metric = rough_curvature(payoffs, bracket.best)
    metric = metric / (metric.diagonal().mean() or 1) + _RIDGE * np.eye(len(metric))
    mark, waited = np.inf, 0
    while waited < patience and not bracket.done:
        best = bracket.best
        heights, slopes = bracket.planes_at(best.point)
        unit = _HEIGHT_UNIT * float(np.abs(best.gradient).max()) or TINY
        top = highest_point(region, best.point, heights, slopes, unit)
        bracket.cap(
            top.ceiling, Plane(best.point, float(top.shares @ heights), top.shares @ slopes)
        )
        distance = bracket.ceiling - best.floor
        mark, waited = (distance, 0) if distance < 0.9 * mark else (mark, waited + 1)
        if bracket.done:
            return

        moving = region.movable(best.point) | (np.abs(top.point - best.point) > 10 * ROUNDING)
        columns = np.flatnonzero(moving | (region.count <= FEW_COLUMNS))
        sizes = np.maximum(np.abs(slopes).max(axis=1), _FLAT * unit)
        needs = (best.floor + _LEVEL * distance - heights) / sizes
        nearest = propose(
            region,
            best.point,
            columns,
            metric[np.ix_(columns, columns)],
            np.zeros(best.point.size),
            planes=(slopes / sizes[:, None], needs),
        )
        point = region.tidy(top.point) if nearest is None or waited % 8 == 7 else nearest[0]

        # Keep the planes that prove the ceiling, and those that are lowest at the new point.
        room = (slopes @ (point - best.point)) / sizes - needs
        kept = np.where(top.shares > 0, -np.inf, room).argsort()
        kept = kept[: 40 + 4 * int((top.shares > 0).sum()) + 2 * int(moving.sum())]
        bracket.planes = [bracket.planes[index] for index in kept.tolist()]
        for _ in range(40):
            if bracket.visit(point) is not None:
                break
            point = (point + best.point) / 2
