"""The whole amounts that are one small change away, with a ceiling on each."""

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import SLACK, Restrictions

_MOST_EACH_WAY = 60  # columns that may go up, and that may go down


class Neighbours:
    """A change adds one unit of a column, drops one of another, or does both."""

    def __init__(self, limits: Restrictions, amounts: Floats, slopes: Floats) -> None:
        """Of many columns, those whose `slopes` promise most may change."""
        self._amounts, order = amounts, np.argsort(-slopes, kind="stable")
        nothing = amounts.size  # as a column, with a slope and coefficients of 0
        ups = order[(amounts + 1 <= limits.most)[order]][:_MOST_EACH_WAY]
        downs = order[(amounts - 1 >= limits.least)[order]][-_MOST_EACH_WAY:]
        up, down = (
            m.ravel() for m in np.meshgrid(np.append(ups, nothing), np.append(downs, nothing))
        )
        allowed = up != down
        for constraint in limits.constraints:
            (low, high), row = constraint.ends, np.append(constraint.coefficients, 0)
            totals, slack = row[:-1] @ amounts + row[up] - row[down], SLACK * abs(constraint.bound)
            allowed &= (low - slack <= totals) & (totals <= high + slack)
        self._up, self._down = up[allowed], down[allowed]
        self._ceilings = np.full(self._up.size, np.inf)

    def cap(self, heights: Floats, slopes: Floats) -> None:
        """By planes: the height of each at the amounts, and its slope along each column."""
        slopes = np.column_stack((slopes, np.zeros(heights.size)))
        there = heights[:, None] + slopes[:, self._up] - slopes[:, self._down]
        self._ceilings = np.minimum(self._ceilings, there.min(axis=0))

    def pop(self, above: float) -> Floats | None:
        """The neighbour with the highest ceiling, if that is above a level."""
        if self._ceilings.max(initial=-np.inf) <= above:
            return None
        index, moved = int(self._ceilings.argmax()), np.append(self._amounts, 0)
        self._ceilings[index] = -np.inf
        moved[self._up[index]] += 1
        moved[self._down[index]] -= 1
        return moved[:-1]
