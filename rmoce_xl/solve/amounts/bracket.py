"""The best point so far, the lowest ceiling so far, and the gap between them."""

import math
from typing import NamedTuple

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.amounts.objectives import Objective, Tangent
from rmoce_xl.solve.amounts.region import Region


class Plane(NamedTuple):
    """The objective is nowhere above top + gradient · (z − point)."""

    point: Floats
    top: float
    gradient: Floats


class Bracket:
    """Every method reports here, so that each can go on from where another stopped."""

    def __init__(self, objective: Objective, region: Region, start: Tangent, aim: float) -> None:
        """`aim` is the gap, in money, at which to stop."""
        self.objective, self.region, self.aim = objective, region, aim
        self.best, self.ceiling = start, math.inf
        self.planes = [Plane(start.point, start.top, start.gradient)]
        self._measured = math.inf, math.inf  # a distance between levels, and that in money

    def visit(self, point: Floats) -> Tangent | None:
        tangent = self.objective.tangent(point)
        if tangent is not None:
            self.planes.append(Plane(point, tangent.top, tangent.gradient))
            if tangent.floor >= self.best.floor and self.region.holds(point):
                self.best = tangent
        return tangent

    def cap(self, ceiling: float) -> None:
        if ceiling < self.ceiling:
            self.ceiling = ceiling

    def planes_at(self, point: Floats) -> tuple[Floats, Floats]:
        """The height of each plane at the point, and its gradient."""
        points, tops, gradients = map(np.array, zip(*self.planes, strict=True))
        return tops + (gradients * (point - points)).sum(axis=1), gradients

    @property
    def gap(self) -> float:
        return self.objective.gap(self.best.floor, self.ceiling)

    @property
    def done(self) -> bool:
        """Turning levels into money can be costly, so it waits while the gap is plainly open."""
        distance, (earlier, money) = self.ceiling - self.best.floor, self._measured
        if distance > earlier / 1000 and money * (distance / earlier) > 2 * self.aim:
            return False
        if distance == math.inf:
            return False
        self._measured = max(distance, 1e-300), self.gap
        return self._measured[1] <= self.aim
