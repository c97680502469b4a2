"""The alternatives of a payoff table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from rmoce_xl.analysis.choice.alternatives import (
    Alternatives,
    ChanceRange,
    ChanceSwitch,
    tolerance_spans,
)
from rmoce_xl.analysis.choice.chances import chance_ranges, falls_back, in_closed_form
from rmoce_xl.analysis.choice.luck import observed, share_of_wins
from rmoce_xl.analysis.choice.price import Pricing
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.diagnosis import worst_row_note
from rmoce_xl.measures.measure import EXPECTED, Measure
from rmoce_xl.model.payoffs import Payoffs
from rmoce_xl.model.prospect import Prospect, extremes
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note

_MOST_SEARCHED = 2_000  # outcomes, beyond which a search for every state is too slow for advice


class Columns(Alternatives):
    """Columns are `paired` if each row is one observation of them all."""

    def __init__(
        self,
        prospects: Sequence[Prospect],
        names: Sequence[str],
        utility: Utility,
        measure: Measure = EXPECTED,
        paired: bool = False,
        payoffs: Payoffs | None = None,
    ) -> None:
        super().__init__(names, utility, measure, extremes(prospects))
        self._prospects, self._paired, self.payoffs = prospects, paired, payoffs

    @property
    def prospects(self) -> Sequence[Prospect]:
        return self._prospects

    def equivalent(self, index: int, caution: float) -> float:
        try:
            return self.worth(self.prospects[index], caution)
        except RmoceError as error:
            text = f"{self.names[index]}: {error}"
            raise type(error)(Note("alternative", text, index=index)) from None

    def rivals(self, leader: int) -> list[int]:
        """All but the leader and its copies."""
        own = self.prospects[leader].distribution
        return [
            index
            for index, other in enumerate(prospect.distribution for prospect in self.prospects)
            if not np.array_equal(own.amounts, other.amounts)
            or not np.array_equal(own.probabilities, other.probabilities)
        ]

    def share(self, best: int) -> float | None:
        return share_of_wins(self, best, self._paired)

    @property
    def _scenarios(self) -> Payoffs | None:
        """The table, if there is a choice and the user has set its probabilities."""
        is_set = len(self.names) > 1 and not all(map(observed, self.prospects))
        return self.payoffs if is_set else None

    def chance_ranges(self, best: int) -> Sequence[ChanceRange]:
        table = self._scenarios
        if table and (table.outcomes.size <= _MOST_SEARCHED or in_closed_form(self, table)):
            with suppress(NoAnswerError):  # a state of no chance lies outside the utility
                return chance_ranges(self, table, best)
        return ()

    def falls_back(self, best: int, state: int, switch: ChanceSwitch) -> float | None:
        return falls_back(self, self.payoffs, best, state, switch) if self.payoffs else None

    def price_of_knowing(self) -> float | None:
        if (table := self._scenarios) and table.shared:
            with suppress(NoAnswerError):  # paying would leave the utility's table
                return Pricing(self, table).of_the_state()
        return None

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self.utility.tabulated and self.measure.takes_cash:
            for prospect in self.prospects:
                yield from self.measure.valuation(prospect, self.utility).notes
        best = self.ranked(self.at(1))[0]
        prospect, worth = self.prospects[best], self.at(1)[best]
        cash = self.measure.valuation(prospect, self.utility).cash
        if note := worst_row_note(prospect, self.utility, worth, cash):
            yield note


def best_by_tolerance(
    prospects: Sequence[Prospect], names: Sequence[str]
) -> Iterator[tuple[int, float, float]]:
    """The best column, and the risk tolerances from and to which it is, the boldest first."""
    return tolerance_spans(partial(Columns, prospects, names), extremes(prospects))
