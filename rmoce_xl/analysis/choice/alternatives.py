"""Alternatives side by side, each with its equivalent in money at any caution."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.cautious import equivalent
from rmoce_xl.model.families import TwoSlope, tolerance
from rmoce_xl.model.prospect import Prospect, extremes
from rmoce_xl.model.utility import Utility
from rmoce_xl.solve.cash.nominal import sorted_tail_mean
from rmoce_xl.solve.crossings import Curves

NEARLY_NEUTRAL = 2.0**-24  # stands for the caution 0 on a log scale


class Switch(NamedTuple):
    caution: float
    rival: int


class Alternatives:
    """An alternative is known by its index."""

    def __init__(
        self, prospects: Sequence[Prospect], names: Sequence[str], utility: Utility, measure: str
    ) -> None:
        self.prospects, self.names, self.utility, self.measure = prospects, names, utility, measure
        self.indices = range(len(prospects))
        low, high = extremes(prospects)
        # Rounding must not pick a winner.
        self.tie = 1e-11 * (high - low) + 1e-14 * max(-low, high)
        self.curves = Curves(self._equivalent, self.tie)

    def _equivalent(self, index: int, caution: float) -> float:
        # At the user's own caution, the figure must be OCE's to the last digit.
        if self.measure == "oce" and isinstance(self.utility, TwoSlope) and caution not in (0, 1):
            cautious = self.utility.at_caution(caution)
            if isinstance(cautious, TwoSlope) and not cautious.gain:
                return sorted_tail_mean(self.prospects[index].distribution, 1 / cautious.loss)
        try:
            return equivalent(self.prospects[index], self.utility, self.measure, caution)
        except RmoceError as error:
            raise type(error)(f"{self.names[index]}: {error}") from None

    def at(self, caution: float) -> tuple[float, ...]:
        return tuple(self.curves.height(index, caution) for index in self.indices)

    def ranked(self, scores: Sequence[float]) -> list[int]:
        """The highest first, and equals in their own order."""
        left, order = list(self.indices), []
        while left:
            top = max(scores[index] for index in left)
            order.append(next(index for index in left if scores[index] >= top - self.tie))
            left.remove(order[-1])
        return order

    def rivals(self, leader: int) -> list[int]:
        """All but the leader and its copies."""
        own = self.prospects[leader].distribution
        return [
            index
            for index, other in enumerate(prospect.distribution for prospect in self.prospects)
            if not np.array_equal(own.amounts, other.amounts)
            or not np.array_equal(own.probabilities, other.probabilities)
        ]

    def switches(self, leader: int, near: float, far: float) -> list[Switch]:
        """Where each rival first overtakes the leader between two cautions, the nearest first."""
        found = [
            Switch(caution, rival)
            for rival in self.rivals(leader)
            if (caution := self.curves.overtaking(rival, leader, near, far))
        ]

        def order(switch: Switch) -> tuple[float, float]:
            beyond = switch.caution * (1.001 if far > near else 0.999)
            distance = round(abs(math.log(switch.caution / near)), 9)
            return distance, -self.curves.height(switch.rival, beyond)

        return sorted(found, key=order)


def best_by_tolerance(
    prospects: Sequence[Prospect], names: Sequence[str]
) -> Iterator[tuple[int, float, float]]:
    """The best alternative, and the risk tolerances from and to which it is, the boldest first."""
    low, high = extremes(prospects)
    unit = high - low or 1.0
    alternatives = Alternatives(prospects, names, tolerance(unit), "expected")
    # Far below any gap between the outcomes, only the worst of them counts.
    gaps = [np.diff(prospect.distribution.amounts[:2]) for prospect in prospects]
    gaps.append(np.diff(np.unique([prospect.lowest for prospect in prospects])))
    last = min(1000 * unit / min(itertools.chain([unit], *gaps)), 1e9)
    start, upper = NEARLY_NEUTRAL, math.inf
    leader = alternatives.ranked(alternatives.at(start))[0]
    while start < last and (switches := alternatives.switches(leader, start, last)):
        caution, rival = switches[0]
        # Of those with equal means, the first leads only for as long as rounding hides the risk.
        if upper < math.inf or abs(alternatives.curves.lead(0, rival, leader)) > alternatives.tie:
            yield leader, unit / caution, upper
            upper = unit / caution
        leader, start = rival, caution * 1.001
    yield leader, 0.0, upper
