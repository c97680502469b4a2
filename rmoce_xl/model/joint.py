"""Utilities of several attributes, followed along the line of cash taken in fixed proportions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.utility import Utility


class JointUtility(ABC):
    """A concave function of a row of amounts, applied to each row of a table."""

    @abstractmethod
    def __call__(self, rows: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, rows: Floats, direction: Floats) -> Floats:
        """The derivative along `direction`; at a kink, anything between the two sides'."""

    def arguments(self, rows: Floats) -> Sequence[tuple[Utility, Floats]]:
        """The utilities of one amount that this is built from, each with the amounts it gets."""
        return ()


class Sum(JointUtility):
    """Σ u_i(z_i): the attributes do not interact."""

    def __init__(self, utilities: Sequence[Utility]) -> None:
        self._utilities = utilities

    def arguments(self, rows: Floats) -> Sequence[tuple[Utility, Floats]]:
        return list(zip(self._utilities, rows.T, strict=True))

    def _levels(self, rows: Floats) -> Floats:
        return np.array([utility(amounts) for utility, amounts in self.arguments(rows)])

    def _slopes(self, rows: Floats, direction: Floats) -> Floats:
        slopes = np.array([utility.slope(amounts) for utility, amounts in self.arguments(rows)])
        slopes[direction == 0] = 0
        return slopes * direction[:, None]

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(self._levels(rows).sum(axis=0))

    def slope(self, rows: Floats, direction: Floats) -> Floats:
        return np.asarray(self._slopes(rows, direction).sum(axis=0))


class Weakest(Sum):
    """min u_i(z_i): no attribute makes up for another."""

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(self._levels(rows).min(axis=0))

    def slope(self, rows: Floats, direction: Floats) -> Floats:
        weakest = self._levels(rows).argmin(axis=0)
        return np.asarray(self._slopes(rows, direction)[weakest, np.arange(len(rows))])


class Pooled(JointUtility):
    """u(Σ z_i): each attribute makes up for any other."""

    def __init__(self, utilities: Sequence[Utility]) -> None:
        self._utility = utilities[0]
        if any(utility is not self._utility for utility in utilities):
            raise RmoceError("combine 'pooled' takes one utility, which it applies to the total.")

    def arguments(self, rows: Floats) -> Sequence[tuple[Utility, Floats]]:
        return [(self._utility, rows.sum(axis=1))]

    def __call__(self, rows: Floats) -> Floats:
        return self._utility(rows.sum(axis=1))

    def slope(self, rows: Floats, direction: Floats) -> Floats:
        return np.asarray(self._utility.slope(rows.sum(axis=1)) * direction.sum())


class CustomJoint(JointUtility):
    """The user's function of one row. Where it raises ValueError or is not finite, that is ruin."""

    def __init__(self, function: Callable[[Floats], Any], step: float) -> None:
        self._function, self._step = function, step

    def __call__(self, rows: Floats) -> Floats:
        return np.array([self._one(row) for row in rows.copy()])

    def _one(self, row: Floats) -> float:
        try:
            level = self._function(row)
        except (ValueError, ArithmeticError):
            return -math.inf
        if np.ndim(level):
            raise RmoceError("Your utility function must give one number for a row of amounts.")
        return float(level) if math.isfinite(level) else -math.inf

    def slope(self, rows: Floats, direction: Floats) -> Floats:
        step = self._step * direction
        below, above = self(rows - step), self(rows + step)
        return np.where(np.isfinite(below), (above - below) / (2 * self._step), math.inf)


COMBINATIONS: dict[str, Callable[[Sequence[Utility]], JointUtility]] = {
    "sum": Sum,
    "pooled": Pooled,
    "weakest": Weakest,
}
