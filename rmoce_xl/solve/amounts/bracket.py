"""The best point so far, the lowest ceiling so far, and the gap between them."""

import math

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.amounts.objectives import LEVEL_NOISE, Objective, Plane, Tangent
from rmoce_xl.solve.amounts.region import TINY, Region

_ROUGH = 0.3  # of the way down to the cutoff: a gap this wide will do for choosing a branch


class Bracket:
    """Every method reports here, so that each can go on from where another stopped."""

    def __init__(self, objective: Objective, region: Region, start: Tangent, aim: float) -> None:
        """`aim` is the gap, in money, at which to stop."""
        self.objective, self.region, self.aim = objective, region, aim
        self.best, self.ceiling = start, math.inf
        self.planes = [start.plane]
        self.proof = self.planes[0]  # the plane from which the ceiling came, if one did
        self.cutoff: float | None = None  # if it matters only whether the best is above this
        self._measured = math.inf, math.inf  # a distance between levels, and that in money

    def visit(self, point: Floats) -> Tangent | None:
        tangent = self.objective.tangent(point)
        if tangent is not None:
            self.planes.append(tangent.plane)
            if tangent.floor >= self.best.floor and self.region.holds(point):
                self.best = tangent
        return tangent

    def cap(self, ceiling: float, proof: Plane) -> None:
        """A ceiling that was carried from far away has lost digits on the way."""
        ceiling += LEVEL_NOISE * abs(ceiling - proof.top)
        if ceiling < self.ceiling:
            self.ceiling, self.proof = ceiling, proof

    def decides(self, floor: float, ceiling: float) -> bool:
        """Whether these place the best below the cutoff, or well enough above it."""
        if self.cutoff is None:
            return False
        return (
            ceiling <= self.cutoff or ceiling - floor <= _ROUGH * (floor - self.cutoff) < math.inf
        )

    def planes_at(self, point: Floats) -> tuple[Floats, Floats]:
        """The height of each plane at the point, rounded up, and its gradient."""
        points, tops, gradients = map(np.array, zip(*self.planes, strict=True))
        rises = gradients * (point - points)
        return tops + rises.sum(axis=1) + LEVEL_NOISE * np.abs(rises).sum(axis=1), gradients

    @property
    def gap(self) -> float:
        return self.objective.gap(self.best.floor, self.ceiling)

    @property
    def done(self) -> bool:
        """Turning levels into money can be costly, so it waits while the gap is plainly open."""
        if self.decides(self.best.floor, self.ceiling):
            return True
        distance, (earlier, money) = self.ceiling - self.best.floor, self._measured
        if distance > earlier / 1000 and money * (distance / earlier) > 2 * self.aim:
            return False
        if distance == math.inf:
            return False
        self._measured = max(distance, TINY), self.gap
        return self._measured[1] <= self.aim
