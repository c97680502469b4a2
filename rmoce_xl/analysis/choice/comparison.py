"""The best of several alternatives, how firm that choice is, and the safest one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.choice.alternatives import NEARLY_NEUTRAL, Alternatives, ChanceRange, Switch
from rmoce_xl.analysis.choice.columns import Columns
from rmoce_xl.analysis.choice.question import settling_question
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.measure import as_measure
from rmoce_xl.model.numbers import Interval, as_number, show
from rmoce_xl.model.payoffs import Payoffs
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note

DEFAULT_FACTOR, LARGEST_FACTOR = 2.0, 100.0
_FARTHEST = 10.0  # the caution up to which a switch is looked for
_NEGLIGIBLE_RISK = 1e-5  # of the spread of the outcomes


def as_factor(factor: float) -> float:
    factor = as_number(factor, "factor", least=1)
    if factor > LARGEST_FACTOR:
        raise NoAnswerError(f"factor must be at most {show(LARGEST_FACTOR)}, not {show(factor)}.")
    return factor


def choose(
    prospects: Sequence[Prospect],
    names: Sequence[str],
    utility: Utility,
    paired: bool,
    factor: float = DEFAULT_FACTOR,
    measure: str | None = None,
    payoffs: Payoffs | None = None,
) -> "Comparison":
    """With `payoffs`, the same table by its states, the choice also tests set probabilities."""
    factor = as_factor(factor)
    columns = Columns(prospects, names, utility, as_measure(measure, utility), paired, payoffs)
    return choose_among(columns, factor)


def choose_among(alternatives: Alternatives, factor: float) -> "Comparison":
    equivalents = alternatives.at(1)
    return Comparison(equivalents, alternatives.ranked(equivalents)[0], factor, alternatives)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What a choice rests on. All but `equivalents` and `best` is computed when asked for.

    `equivalents` holds each alternative's at caution 1, and `best` is the index of the highest.
    """

    equivalents: tuple[float, ...]
    best: int
    factor: float
    alternatives: Alternatives

    @property
    def names(self) -> tuple[str, ...]:
        return self.alternatives.names

    @property
    def stays_best(self) -> Interval:
        below, above = self.switches
        return below[0].caution if below else 0.0, above[0].caution if above else math.inf

    @cached_property
    def regrets(self) -> tuple[float, ...]:
        alternatives, ends = self.alternatives, (1 / self.factor, self.factor)
        leaders = [self.best, *(s.rival for side in self.near_switches for s in side)]
        regrets = []
        for index in alternatives.indices:
            regret = max(max(row) - row[index] for row in map(alternatives.at, (1, *ends)))
            for leader in dict.fromkeys(leaders):
                if leader != index:
                    regret = alternatives.curves.largest_lead(leader, index, *ends, regret)
            regrets.append(regret if regret > alternatives.tie else 0.0)
        return tuple(regrets)

    @property
    def safest(self) -> int:
        least = min(self.regrets) + self.alternatives.tie
        return next(i for i in (self.best, *self.alternatives.indices) if self.regrets[i] <= least)

    @cached_property
    def question(self) -> Note | None:
        sides = zip((False, True), self.near_switches, strict=True)
        switches = [(side[0], upwards) for upwards, side in sides if side]
        if not switches:
            return None
        nearer = min(switches, key=lambda each: abs(math.log(each[0].caution)))
        return settling_question(self.alternatives, self.best, *nearer, self.factor)

    @cached_property
    def share(self) -> float | None:
        return self.alternatives.share(self.best)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.alternatives.notes(), *self._notes())))

    def _notes(self) -> Iterator[Note]:
        alternatives = self.alternatives
        top = alternatives.flat_above
        if top < alternatives.span[1]:
            yield Note(
                "flat_top",
                f"The utility is flat above {show(alternatives.utility.satiation)}, so what lies "
                "beyond does not count. Alternatives that it rates alike for that reason are "
                "ranked by their worst case.",
                above=top,
            )
        allowed = [self.best, *alternatives.rivals(self.best)]
        costs = np.array([alternatives.at(0)[i] - self.equivalents[i] for i in allowed])
        spreads = np.array([np.ptp(alternatives.prospects[i].outcomes) for i in allowed])
        negligible = _NEGLIGIBLE_RISK * spreads + alternatives.tie
        if costs.max() > alternatives.tie and (costs <= negligible).all():
            yield Note(
                "risk_negligible",
                "Risk hardly counts for this utility on these outcomes. Check that its parameter "
                "is in their units.",
            )

    @cached_property
    def chance_ranges(self) -> Sequence[ChanceRange]:
        """For each set probability, how far it can move before another alternative is best."""
        return self.alternatives.chance_ranges(self.best)

    @property
    def farthest(self) -> float:
        """The highest caution at which a switch is looked for."""
        return max(_FARTHEST, self.factor)

    @cached_property
    def switches(self) -> tuple[list[Switch], list[Switch]]:
        """Where each rival takes over below the caution 1, and above it; the nearest first."""
        switches = self.alternatives.switches
        return switches(self.best, 1, NEARLY_NEUTRAL), switches(self.best, 1, self.farthest)

    @property
    def near_switches(self) -> list[list[Switch]]:
        """Those of the switches that lie within the factor."""
        low, high = 1 / self.factor, self.factor
        return [[s for s in side if low < s.caution < high] for side in self.switches]
