"""The best cash when what to do is chosen after a signal, and one cash serves for all signals.

For a fixed cash x, each signal takes the alternative with the highest E u(ξ − x). The value is then
the highest of many concave curves, and has several peaks. Branch and bound finds the highest: on an
interval of cash, every curve lies under its tangent at the left end, and the best of the tangents
is convex, so it is highest at an end.
"""

import heapq
import logging
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.utility import Utility

logger = logging.getLogger(__name__)

_GAP = 1e-11  # as a share of the range of the outcomes, in money
_ROUNDING = 1e-14  # as a share of the value
_MAX_PROBES = 20_000


@dataclass(frozen=True)
class _Probe:
    """`levels` and `slopes` have a row for each signal, and a column for each alternative."""

    cash: float
    levels: Floats
    slopes: Floats


class InformedCash:
    """`joint` holds the chance of each signal (a row) together with each state (a column)."""

    def __init__(self, outcomes: Floats, joint: csr_array, later: Utility, now: Utility) -> None:
        self._outcomes, self._joint, self._later, self._now = outcomes, joint, later, now
        met, starts = outcomes[joint.indices], joint.indptr[:-1]
        # The cash amounts that keep each signal's outcomes where the utility has a value.
        self._least = np.maximum.reduceat(met, starts) - later.highest
        self._most = np.minimum.reduceat(met, starts) - later.lowest

    def best_policy(self, allowed: Interval) -> NDArray[np.intp] | None:
        """The alternative to take after each signal. None if every policy meets ruin."""
        low, high = allowed
        spread = float(np.ptp(self._outcomes))
        value, policy, enough = -math.inf, None, 0.0
        first = self._probe(low)
        intervals, probes = [(-math.inf, 0, first, high)], [first, self._probe(high)]
        for count in range(1, _MAX_PROBES):
            for probe in probes:
                levels = self._within(probe.levels, probe.cash, probe.cash)
                found = self._now.at(probe.cash) + float(levels.max(axis=1).sum())
                if found > value:
                    value, policy = found, levels.argmax(axis=1)
                    enough = _GAP * spread * self._now.slope_at(probe.cash) + _ROUNDING * abs(value)
            if not intervals or -intervals[0][0] <= value + enough:
                logger.debug("the best of %d cash amounts has the value %.12g", count, value)
                return policy
            _, _, left, right = heapq.heappop(intervals)
            probes = []
            if right - left.cash > _ROUNDING * max(spread, abs(right)):
                probes = [self._probe((left.cash + right) / 2)]
                for half, (start, end) in enumerate(((left, probes[0].cash), (probes[0], right))):
                    ceiling = self._ceiling(start, end)
                    heapq.heappush(intervals, (-ceiling, 2 * count + half, start, end))
        raise NoAnswerError("The search for the best cash did not end, so there is no price.")

    def _probe(self, cash: float) -> _Probe:
        left = self._outcomes - cash
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            levels, slopes = self._joint @ self._later(left), self._joint @ self._later.slope(left)
        return _Probe(cash, levels, -slopes)

    def _within(self, levels: Floats, low: float, high: float) -> Floats:
        """Without the alternatives that no cash from `low` to `high` allows."""
        allowed = (self._least <= high) & (self._most >= low) & (levels > -math.inf)
        return np.where(allowed, levels, -math.inf)

    def _ceiling(self, left: _Probe, right: float) -> float:
        width, now = right - left.cash, self._now
        with np.errstate(over="ignore", invalid="ignore"):
            reached = left.levels + left.slopes * width
        start, end = (
            float(self._within(levels, left.cash, right).max(axis=1).sum())
            for levels in (left.levels, reached)
        )
        # The cash's own utility is steepest at the left, so its tangent is taken at the right.
        return now.at(right) + max(start - now.slope_at(right) * width, end)
