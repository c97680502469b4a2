"""Where one falling curve overtakes another, and how far ahead it gets.

Two curves may cross any number of times, so the ends of an interval say too little. Both searches
are branch and bound: they halve intervals on a log scale, and drop those in which an upper bound on
the lead rules out an answer.
"""

import logging
import math
from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq

# The ratio of an interval's ends, below which each step is taken.
_TRUST_EACH_BEND = 2**0.25
_TRUST_THEIR_DIFFERENCE = 1.01
_ONE_CROSSING = 1.0005
_ONE_PEAK = 1 + 1e-7
_ROOT_PRECISION = 1e-12  # of the crossing
_LEAD_PRECISION = 1000  # ties

_log = logging.getLogger(__name__)


class Curves:
    """`height(curve, x)` does not rise with x > 0. A lead of `tie` or less is no lead."""

    def __init__(self, height: Callable[[int, float], float], tie: float) -> None:
        self.height, self.tie = cache(height), tie

    def lead(self, x: float, rival: int, leader: int) -> float:
        return self.height(rival, x) - self.height(leader, x)

    def overtaking(self, rival: int, leader: int, near: float, far: float) -> float | None:
        """The first x, going from `near` to `far`, beyond which the rival is ahead."""
        low, high = sorted((near, far))
        if self._at_most(self.tie, rival, leader, low, high):
            return None
        if high > low * _ONE_CROSSING:
            middle = math.sqrt(low * high)
            return self.overtaking(rival, leader, near, middle) or self.overtaking(
                rival, leader, middle, far
            )
        if self.lead(far, rival, leader) <= self.tie:
            return None
        _log.debug("curve %d overtakes curve %d between %.6g and %.6g", rival, leader, near, far)
        if self.lead(near, rival, leader) >= -self.tie:
            return near
        return float(brentq(self.lead, near, far, (rival, leader), xtol=_ROOT_PRECISION * low))

    def largest_lead(self, rival: int, leader: int, low: float, high: float, least: float) -> float:
        """The rival's largest lead from `low` to `high`, or `least` if that is more."""
        if self.height(rival, low) - self.height(leader, high) <= least:
            return least
        least = max(least, self.lead(low, rival, leader), self.lead(high, rival, leader))
        if high <= low * _ONE_PEAK or self._at_most(
            least + _LEAD_PRECISION * self.tie, rival, leader, low, high
        ):
            return least
        middle = math.sqrt(low * high)
        halves = [(low, middle), (middle, high)]
        if self.lead(high, rival, leader) > self.lead(low, rival, leader):
            halves.reverse()  # the better half first, so that it can rule out the other
        for half in halves:
            least = self.largest_lead(rival, leader, *half, least)
        return least

    def _at_most(self, level: float, rival: int, leader: int, low: float, high: float) -> bool:
        """Whether the rival's lead stays at or below `level` from `low` to `high`."""
        if self.height(rival, low) - self.height(leader, high) <= level:
            return True  # certain, since both curves fall
        if high > low * _TRUST_EACH_BEND:
            return False
        # That test alone would never be done with parallel curves. On a short interval a curve
        # strays from three of its points by less than their second difference.
        points = low, math.sqrt(low * high), high
        first, second = (
            self.height(curve, low) - 2 * self.height(curve, points[1]) + self.height(curve, high)
            for curve in (rival, leader)
        )
        leads = [self.lead(x, rival, leader) for x in points]
        if max(map(abs, leads)) <= self.tie <= level:
            return True  # one curve twice, as where two first steps lead to the same policy
        short = high <= low * _TRUST_THEIR_DIFFERENCE
        bend = abs(first - second) if short else abs(first) + abs(second)
        return max(leads) + bend <= level
