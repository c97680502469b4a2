"""The best of several alternatives, how firm that choice is, and the safest one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.analysis.choice.alternatives import NEARLY_NEUTRAL, Alternatives, Switch
from rmoce_xl.analysis.choice.luck import share_of_wins
from rmoce_xl.analysis.choice.question import settling_question
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.cautious import as_measure
from rmoce_xl.measures.nominal import solve_moce, solve_oce
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Interval, as_number, show
from rmoce_xl.model.piecewise import Table
from rmoce_xl.model.prospect import Prospect, as_columns, as_prospect, extremes
from rmoce_xl.model.utility import Utility

DEFAULT_FACTOR, LARGEST_FACTOR = 2.0, 100.0
_FARTHEST = 10.0


def best_choice(
    outcomes: ArrayLike | Mapping[Any, ArrayLike],
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    factor: float = DEFAULT_FACTOR,
    measure: str | None = None,
) -> "Choice":
    """Compare alternatives by their equivalents in money.

    `outcomes` is a table or DataFrame with a column for each alternative, or a dict of columns,
    which may differ in length. The true caution lies between 1/`factor` and `factor`. `measure` is
    "expected", "oce" or "moce"; the default is "expected", but "oce" for cvar.
    """
    columns: Sequence[ArrayLike]
    if isinstance(outcomes, Mapping):
        headers, columns = list(outcomes), list(outcomes.values())
    else:
        columns = list(as_columns(outcomes, "outcomes").T)
        headers = list(getattr(outcomes, "columns", ()))
    need_rivals(len(columns))
    names = [str(header) for header in headers] or list(map(unnamed, range(len(columns))))
    prospects = [
        as_prospect(column, probabilities, f"outcomes: {name}")
        for name, column in zip(names, columns, strict=True)
    ]
    paired = len({prospect.outcomes.size for prospect in prospects}) == 1
    return choose(prospects, names, as_utility(utility), paired, factor, measure)


def unnamed(index: int) -> str:
    """In brackets, so that a template can put its own names into a sentence."""
    return f"[Column {index + 1}]"


def need_rivals(count: int) -> None:
    if count < 2:
        raise RmoceError(
            f"outcomes must have a column for each of two or more alternatives; it has {count}."
        )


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
) -> "Choice":
    factor = as_factor(factor)
    alternatives = Alternatives(prospects, names, utility, as_measure(measure, utility))
    equivalents = alternatives.at(1)
    best = alternatives.ranked(equivalents)[0]
    return Choice(equivalents, best, factor, alternatives, paired)


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The result of `best_choice`. All but `equivalents` and `best` is computed when asked for.

    `equivalents` holds each column's at caution 1, and `best` is the index of the highest.
    `alternatives`, `farthest`, `switches` and `near_switches` are internal.
    """

    equivalents: tuple[float, ...]
    best: int
    factor: float
    alternatives: Alternatives
    _paired: bool

    @property
    def stays_best(self) -> Interval:
        """The cautions nearest to 1 at which another takes over; 0 or inf if none does."""
        below, above = self.switches
        return below[0].caution if below else 0.0, above[0].caution if above else math.inf

    @cached_property
    def regrets(self) -> tuple[float, ...]:
        """The most that each falls short of the best one, over the cautions within the factor."""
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
        """The index of the least regret. Among equals it is `best`, or else the first."""
        least = min(self.regrets) + self.alternatives.tie
        return next(i for i in (self.best, *self.alternatives.indices) if self.regrets[i] <= least)

    @cached_property
    def question(self) -> str | None:
        """The question that settles the nearer switch, if that lies within the factor."""
        sides = zip((False, True), self.near_switches, strict=True)
        switches = [(side[0], upwards) for upwards, side in sides if side]
        if not switches:
            return None
        nearer = min(switches, key=lambda each: abs(math.log(each[0].caution)))
        return settling_question(self.alternatives, self.best, *nearer, self.factor)

    @cached_property
    def share(self) -> float | None:
        """The share of resamples in which `best` stays best. None for set probabilities."""
        return share_of_wins(self.alternatives, self.best, self._paired)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        alternatives = self.alternatives
        prospects, utility = alternatives.prospects, alternatives.utility
        notes = [*(note for prospect in prospects for note in prospect.notes), *utility.notes]
        if isinstance(utility, Table) and alternatives.measure != "expected":
            solve = solve_oce if alternatives.measure == "oce" else solve_moce
            notes += (note for prospect in prospects for note in solve(prospect, utility).notes)
        low, high = extremes(prospects)
        if low < utility.satiation < high and alternatives.measure == "expected":
            notes.append(
                f"The utility is flat above {show(utility.satiation)}, so whatever an outcome has "
                "beyond that does not count."
            )
        costs = np.subtract(alternatives.at(0), self.equivalents)
        spreads = np.array([prospect.highest - prospect.lowest for prospect in prospects])
        if costs.max() > alternatives.tie and (costs <= 1e-5 * spreads + alternatives.tie).all():
            notes.append(
                "Risk hardly counts for this utility on these outcomes. Check that its parameter "
                "is in their units."
            )
        return tuple(dict.fromkeys(notes))

    @property
    def farthest(self) -> float:
        return max(_FARTHEST, self.factor)

    @cached_property
    def switches(self) -> tuple[list[Switch], list[Switch]]:
        """Those below the caution 1, and those above."""
        switches = self.alternatives.switches
        return switches(self.best, 1, NEARLY_NEUTRAL), switches(self.best, 1, self.farthest)

    @property
    def near_switches(self) -> list[list[Switch]]:
        low, high = 1 / self.factor, self.factor
        return [[s for s in side if low < s.caution < high] for side in self.switches]

    def __repr__(self) -> str:
        return f"Choice(best={self.best}, equivalents=({', '.join(map(show, self.equivalents))}))"
