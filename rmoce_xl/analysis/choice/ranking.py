"""Alternatives ranked by RMOCE on one domain, beside the other measures."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from rmoce_xl.analysis.utility.ranges import least_switch, money_ambiguity, sure_range
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.measure import MOCE, OCE, Measure, as_measure
from rmoce_xl.measures.robust import RobustProblem
from rmoce_xl.model.ambiguity import Ambiguity, as_ambiguity
from rmoce_xl.model.families import cvar
from rmoce_xl.model.numbers import Interval, as_number
from rmoce_xl.model.prospect import Prospect, extremes
from rmoce_xl.model.results import RobustValuation
from rmoce_xl.model.utility import Utility

DOUBTS = (0.0, 0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
TAIL = 0.05  # of the CVaR that RMOCE is set beside
_TIE = 1e-7  # of the outcomes' range: the solvers' noise must not pick a winner
T = TypeVar("T")


class Ranking:
    """With no grid, on the default domain. Each tuple has an entry for each column.

    `results` are RMOCE's, and `equivalents` theirs. `order` has the indices from the best down,
    and `leader` is the first. Level alternatives share one of the `ranks`. `margin` is the lead
    over the second. The rest is computed when asked for, and is None where it has no answer.
    """

    def __init__(
        self,
        prospects: Sequence[Prospect],
        names: Sequence[str],
        utility: Utility,
        radius: float,
    ) -> None:
        self.prospects, self.names, self.utility = tuple(prospects), tuple(names), utility
        radius = as_number(radius, "radius", least=0)
        self._ambiguity = as_ambiguity(prospects, utility, breakpoints="exact")
        self._problems = [RobustProblem(prospect, self._ambiguity) for prospect in prospects]
        self._solved: dict[tuple[int, float], RobustValuation] = {}
        self.results = tuple(self._at(index, radius) for index in range(len(names)))
        self.equivalents = tuple(result.equivalent for result in self.results)
        low, high = extremes(prospects)
        self.tie = _TIE * (high - low)
        self.ranks = shared_ranks(self.equivalents, self.tie)
        self.order = tuple(sorted(range(len(names)), key=self.ranks.__getitem__))
        self.leader, second = self.order[0], self.order[:2][-1]
        lead = self.equivalents[self.leader] - self.equivalents[second]
        self.margin = lead if self.ranks[second] > 1 else 0.0

    @property
    def doubt(self) -> float | None:
        """The radius as a share of the distance to the straight line, if there is one."""
        return self.results[0].doubt

    @cached_property
    def others(self) -> dict[str, tuple[float | None, ...]]:
        """The equivalents by "mean", "cvar", "oce", "moce" and, by your utility itself, "own"."""

        def each(measure: Measure, utility: Utility) -> tuple[float | None, ...]:
            return tuple(_if_any(measure.equivalent, one, utility) for one in self.prospects)

        return {
            "mean": tuple(prospect.distribution.mean for prospect in self.prospects),
            "cvar": each(OCE, cvar(TAIL)),
            "oce": each(OCE, self.utility),
            "moce": each(MOCE, self.utility),
            "own": each(as_measure(None, self.utility), self.utility),
        }

    def preferred_by(self, measure: str) -> int | None:
        """The best by one of the `others`. Among equals it is the leader."""
        figures = [figure for figure in self.others[measure] if figure is not None]
        if len(figures) < len(self.names):
            return None
        level = figures[self.leader] >= max(figures) - self.tie
        return self.leader if level else figures.index(max(figures))

    @cached_property
    def certainty_ranges(self) -> tuple[Interval | None, ...]:
        """Over the utilities within the same doubt, which is here measured over the outcomes."""
        if self._over_outcomes is None:
            return (None,) * len(self.names)
        ambiguity, full = self._over_outcomes
        radius = (self.doubt or 0.0) * full
        return tuple(_if_any(sure_range, one, ambiguity, radius) for one in self.prospects)

    @cached_property
    def catching_up(self) -> dict[int, float | None]:
        """For each rival, the least doubt at which some utility rates it as high as the leader."""
        rivals = self.order[1:]
        if self._over_outcomes is None:
            return dict.fromkeys(rivals)
        ambiguity, full = self._over_outcomes
        doubts: dict[int, float | None] = {}
        for rival in rivals:
            pair = self.prospects[self.leader], self.prospects[rival]
            radius = _if_any(least_switch, pair, ambiguity, True)
            if radius is None or radius in (0, math.inf):
                doubts[rival] = radius
            else:
                doubts[rival] = radius / full if full else None
        return doubts

    @cached_property
    def leads_over(self) -> Interval | None:
        """The run of `DOUBTS`, around the one in use, at which the leader is behind no other."""
        below = [doubt for doubt in reversed(DOUBTS) if doubt <= (self.doubt or 0.0) * (1 + _TIE)]
        run = []
        for side in (below, DOUBTS[len(below) :]):
            for doubt in side:
                if not _if_any(self._leads_at, self._ambiguity.radius_for(doubt)):
                    break
                run.append(doubt)
        return (min(run), max(run)) if run else None

    def at_doubt(self, index: int, doubt: float) -> float | None:
        """One alternative's equivalent at another doubt."""
        return _if_any(lambda: self._at(index, self._ambiguity.radius_for(doubt)).equivalent)

    def _at(self, index: int, radius: float) -> RobustValuation:
        if (index, radius) not in self._solved:
            self._solved[index, radius] = self._problems[index].sweep([radius])[0]
        return self._solved[index, radius]

    def _leads_at(self, radius: float) -> bool:
        own = self._at(self.leader, radius).equivalent + self.tie
        # No equivalent is above the mean, which spares most of the solves.
        rivals = (i for i in self.order[1:] if self.prospects[i].distribution.mean > own)
        return all(self._at(rival, radius).equivalent <= own for rival in rivals)

    @cached_property
    def _over_outcomes(self) -> tuple[Ambiguity, float] | None:
        """The utilities that are compared from the worst outcome to the best, and 100% doubt."""
        try:
            exact = as_ambiguity(
                self.prospects, self.utility, breakpoints="exact", domain="outcomes"
            )
            ambiguity = money_ambiguity(self.prospects, self.utility, domain="outcomes")
            return ambiguity, exact.distance_to_line
        except NoAnswerError:
            return None


def shared_ranks(figures: Sequence[float], tie: float) -> tuple[int, ...]:
    """From 1 for the highest. Those within `tie` of the first of a rank share it."""
    ranks, rank, top = [0] * len(figures), 0, math.inf
    for place, index in enumerate(sorted(range(len(figures)), key=lambda i: -figures[i]), 1):
        if figures[index] < top - tie:
            rank, top = place, figures[index]
        ranks[index] = rank
    return tuple(ranks)


def _if_any(compute: Callable[..., T], *arguments: object) -> T | None:
    try:
        return compute(*arguments)
    except NoAnswerError:
        return None
