"""Alternatives side by side, each with its equivalent in money at any caution."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rmoce_xl.measures.measure import Measure
from rmoce_xl.model.families import tolerance
from rmoce_xl.model.numbers import Interval
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.utility import CashUtility, Utility
from rmoce_xl.solve.crossings import Curves

NEARLY_NEUTRAL = 2.0**-24  # stands for the caution 0 on a log scale
JUST_BEYOND = 1.001  # the ratio of cautions at which a rival that has caught up is clearly ahead
_CHANCE_ROUNDING = 1e-12
_SAME_DISTANCE = 7  # decimals in which two switches must differ for one to be the nearer


class Switch(NamedTuple):
    caution: float
    rival: int


class ChanceRange(NamedTuple):
    """The chances of one state at which the best stays best, and who takes over beyond them."""

    state: str
    chance: float
    low: float
    high: float
    below: int | None
    above: int | None


class ChanceSwitch(NamedTuple):
    range: ChanceRange
    chance: float
    rival: int
    rises: bool
    until: float | None = None  # further on, where the best is known to overtake the rival again


def nearest_switch(ranges: Sequence[ChanceRange]) -> ChanceSwitch | None:
    """The switch for which a chance need move least."""
    found = [
        ChanceSwitch(each, end, rival, rises)
        for each in ranges
        for end, rival, rises in ((each.high, each.above, True), (each.low, each.below, False))
        if rival is not None
    ]

    def distance(switch: ChanceSwitch) -> tuple[float, bool]:
        # Of two states, one rises as the other falls, and the rise is easier to picture.
        return round(abs(switch.chance - switch.range.chance), _SAME_DISTANCE), not switch.rises

    return min(found, key=distance, default=None)


class Alternatives(ABC):
    """What a choice is made between: a table's columns, or a tree's first steps.

    An alternative is known by its index. One that is ruled out, as by ruin, is worth −inf. `span`
    runs from the lowest outcome of any to the highest.
    """

    def __init__(
        self, names: Sequence[str], utility: Utility, measure: Measure, span: Interval
    ) -> None:
        self.names, self.utility, self.measure, self.span = tuple(names), utility, measure, span
        self.indices = range(len(names))
        # Rounding must not pick a winner.
        self.tie = 1e-11 * (span[1] - span[0]) + 1e-14 * max(-span[0], span[1])

    @property
    @abstractmethod
    def prospects(self) -> Sequence[Prospect]:
        """The outcomes of each, to a user of the stated caution."""

    @abstractmethod
    def equivalent(self, index: int, caution: float) -> float:
        """It must not rise with the caution. Ask `at` or `curves`, which remember."""

    def worth(self, prospect: Prospect, caution: float = 1) -> float:
        """The equivalent of any income. Where a flat utility would give less, its worst outcome."""
        sure = self.measure.equivalent(prospect, self.utility, caution)
        return max(sure, prospect.lowest) if prospect.lowest >= self.flat_above else sure

    def share(self, best: int) -> float | None:
        """The share of resamples in which `best` stays best, if the outcomes are a sample."""
        return None

    def chance_ranges(self, best: int) -> Sequence[ChanceRange]:
        """One for each chance that the user has set."""
        return ()

    def falls_back(self, best: int, state: int, switch: ChanceSwitch) -> float | None:
        """Where the best overtakes the rival again. `state` counts among the `chance_ranges`."""
        return None

    def price_of_knowing(self) -> float | None:
        """The most to pay for learning the state before choosing, where that has a meaning."""
        return None

    def notes(self) -> Iterator[str]:
        yield from (note for prospect in self.prospects for note in prospect.notes)
        yield from self.utility.notes

    @property
    def flat_above(self) -> float:
        """The measure rates all sure incomes from here on alike."""
        # Cash at face value always counts, and cash by its utility doubles what can be enjoyed.
        parts = {CashUtility.NONE: 1, CashUtility.SAME: 2}.get(self.measure.cash_utility)
        return parts * self.utility.satiation if parts else math.inf

    def rivals(self, leader: int) -> list[int]:
        """Those that might overtake the leader."""
        return [i for i, worth in enumerate(self.at(1)) if i != leader and worth > -math.inf]

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.equivalent, self.tie)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "curves"}

    def at(self, caution: float) -> tuple[float, ...]:
        return tuple(self.curves.height(index, caution) for index in self.indices)

    def ranked(self, scores: Sequence[float]) -> list[int]:
        """The highest first. Equals keep their order, unless one of them plainly pays less."""
        left, order = list(self.indices), []
        while left:
            top = max(scores[index] for index in left)
            first, *level = (index for index in left if scores[index] >= top - self.tie)
            for other in level:
                if self.dominates(other, first):
                    first = other
            order.append(first)
            left.remove(first)
        return order

    def switches(self, leader: int, near: float, far: float) -> list[Switch]:
        """Where each rival first overtakes the leader between two cautions, the nearest first."""
        found = [
            Switch(caution, rival)
            for rival in self.rivals(leader)
            if (caution := self.curves.overtaking(rival, leader, near, far))
        ]

        def order(switch: Switch) -> tuple[float, float]:
            beyond = switch.caution * (JUST_BEYOND if far > near else 1 / JUST_BEYOND)
            distance = round(abs(math.log(switch.caution / near)), 9)
            return distance, -self.curves.height(switch.rival, beyond)

        return sorted(found, key=order)

    def dominates(self, better: int, worse: int) -> bool:
        """First-order dominance: never likelier to fall short of an amount, and at times less."""
        pair = self.prospects[better].distribution, self.prospects[worse].distribution
        amounts = np.union1d(pair[0].amounts, pair[1].amounts)
        own, other = (
            each.running_probability[each.amounts.searchsorted(amounts, side="right")]
            for each in pair
        )
        return bool((own - other).max() <= _CHANCE_ROUNDING < (other - own).max())


def tolerance_spans(
    build: Callable[[Utility], Alternatives], span: Interval
) -> Iterator[tuple[int, float, float]]:
    """The best alternative, and the risk tolerances from and to which it is, the boldest first.

    `build` gives the alternatives under a utility, by the expected measure.
    """
    unit = span[1] - span[0] or 1.0
    alternatives = build(tolerance(unit))
    # Far below any gap between the outcomes, only the worst of them counts.
    gaps = [np.diff(prospect.distribution.amounts[:2]) for prospect in alternatives.prospects]
    gaps.append(np.diff(np.unique([prospect.lowest for prospect in alternatives.prospects])))
    last = min(1000 * unit / min(itertools.chain([unit], *gaps)), 1e9)
    start, upper = NEARLY_NEUTRAL, math.inf
    leader = alternatives.ranked(alternatives.at(start))[0]
    while start < last and (switches := alternatives.switches(leader, start, last)):
        caution, rival = switches[0]
        # Of those with equal means, the first leads only for as long as rounding hides the risk.
        if upper < math.inf or abs(alternatives.curves.lead(0, rival, leader)) > alternatives.tie:
            yield leader, unit / caution, upper
            upper = unit / caution
        leader, start = rival, caution * JUST_BEYOND
    yield leader, 0.0, upper
