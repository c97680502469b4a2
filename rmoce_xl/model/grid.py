"""The paper's ambiguity set: piecewise-linear utilities on a grid, scaled to the unit square."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.preferences import SIGNS, Preference
from rmoce_xl.model.prospect import Distribution

METRICS = ("kantorovich", "kolmogorov", "both")
_AT_AN_END, _SAME_KNOT = 1e-9, 1e-10  # on the unit square
_APART = 1e-5  # of a step


def in_metric(metric: str, area: float, height: float) -> float:
    return {"kantorovich": area, "kolmogorov": height, "both": max(area, height)}[metric]


@dataclass(frozen=True, eq=False)
class Grid:
    """Knots from 0 to 1. A utility on them is its vector of levels, rising from −1 to 0."""

    knots: Floats
    origin: float  # the amount of money at knot 0
    width: float  # and the money from there to knot 1

    @cached_property
    def steps(self) -> Floats:
        return np.diff(self.knots)

    @cached_property
    def areas(self) -> Floats:
        """The trapezoid weights, in which the paper's distance LP has its closed form."""
        return np.asarray(np.convolve(self.steps, [0.5, 0.5]))

    @property
    def amounts(self) -> Floats:
        return self.origin + self.width * self.knots

    def distance(self, difference: Floats, metric: str) -> float:
        """The size of a difference of levels, in the units of a radius."""
        area = float(self.areas @ np.abs(difference)) * self.width
        height = float(np.abs(difference).max())
        return in_metric(metric, area, height)

    def weights(self, points: Floats, masses: Floats) -> Floats:
        """The vector w with w · levels = Σ masses · u(points)."""
        cell = np.clip(self.knots.searchsorted(points) - 1, 0, self.steps.size - 1)
        upper = masses * np.clip((points - self.knots[cell]) / self.steps[cell], 0, 1)
        size = self.knots.size
        return np.asarray(
            np.bincount(cell, masses - upper, size) + np.bincount(cell + 1, upper, size)
        )

    def point(self, point: float) -> Floats:
        return self.weights(np.array([point]), np.ones(1))

    def payoffs(self, outcomes: Distribution, cash: Floats) -> Floats:
        """A row for each cash amount x, with row · levels = u(x) + E u(ξ − x).

        Running totals make the cost independent of the number of outcomes.
        """
        edges = self.knots + cash[:, None]
        cuts = outcomes.amounts.searchsorted(edges)
        cuts[:, 0], cuts[:, -1] = 0, outcomes.amounts.size
        mass = np.diff(outcomes.running_probability[cuts])
        moment = np.diff(outcomes.running_moment[cuts])
        upper = np.clip((moment - mass * edges[:, :-1]) / self.steps, 0, mass)
        rows = np.zeros(edges.shape)
        rows[:, :-1] = mass - upper
        rows[:, 1:] += upper
        cell = np.clip(self.knots.searchsorted(cash) - 1, 0, self.steps.size - 1)
        share = np.clip((cash - self.knots[cell]) / self.steps[cell], 0, 1)
        rows[np.arange(cash.size), cell] += 1 - share
        rows[np.arange(cash.size), cell + 1] += share
        return rows

    def conditions(self, preferences: Sequence[Preference]) -> Floats:
        """Rows c such that a utility agrees with the answers when every c · levels ≥ 0."""
        rows = [
            self.weights((answer.amounts - self.origin) / self.width, sign * answer.weights)
            for answer in preferences
            for sign in SIGNS[answer.choice]
        ]
        return np.reshape(rows, (len(rows), self.knots.size))

    def slope_cap(self, steepest: float) -> Floats:
        """The condition that the first slope, and so every slope, is at most `steepest`."""
        row = np.zeros(self.knots.size)
        row[:2] = 1 / self.steps[0] - steepest, -1 / self.steps[0]  # as the first level is −1
        return row

    def on_ramps(self, weights: Floats) -> Floats:
        """weights · levels for each ramp, min(t / t_j, 1) − 1.

        Every nondecreasing concave utility on the grid is a mixture of these ramps, so the
        least entry is the minimum over all of them.
        """
        total, moment = np.cumsum(weights)[1:], np.cumsum(weights * self.knots)[1:]
        return np.asarray(moment / self.knots[1:] - total)


def make_grid(low: float, high: float, count: int, required: Floats) -> Grid:
    """`count` equally spaced knots on [low, high], joined by the required amounts inside it."""
    own = (required - low) / (high - low)
    own = np.unique(
        np.concatenate(([0.0], own[(own > _AT_AN_END) & (own < 1 - _AT_AN_END)], [1.0]))
    )
    own = own[np.concatenate(([True], np.diff(own) > _SAME_KNOT))]
    even = np.linspace(0, 1, count)
    after = np.clip(own.searchsorted(even), 1, own.size - 1)
    # A knot that all but coincides with another adds nothing, and ruins the LP's scaling.
    apart = np.minimum(even - own[after - 1], own[after] - even) > _APART / count
    return Grid(np.union1d(own, even[apart]), low, high - low)


@dataclass(frozen=True, eq=False)
class GridSet:
    """Everything that defines the set of utilities on a grid, except its radius."""

    grid: Grid
    nominal: Floats
    metric: str
    conditions: Floats  # rows c, each with c · levels ≥ 0
