"""What a mix, a hedge and a choice of projects share: amounts w, and rows that pay held + Σ w·ξ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Generic, Self, TypeVar

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.measure import OCE, Measure, as_measure
from rmoce_xl.model.families import cvar, linear
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.restrictions import Restrictions
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.allowed import (
    allowed_amounts,
    has_another,
    nearest_allowed,
    out_of_time,
)
from rmoce_xl.solve.amounts.best import best_amounts
from rmoce_xl.solve.amounts.binding import binding
from rmoce_xl.solve.amounts.conflict import listed
from rmoce_xl.solve.amounts.effort import USUAL_EFFORT, Effort, TimeLimitError
from rmoce_xl.solve.amounts.problem import Found, Problem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Best:
    """No allowed amounts have an equivalent above `equivalent` + `gap`.

    That is `proved` by our own arithmetic, unless there are whole numbers: then it is the solver's
    word. `binding` holds the limits that the answer is up against.
    """

    equivalent: float
    gap: float
    proved: bool
    method: str
    measure: str
    names: tuple[str, ...]
    binding: tuple[Note, ...]
    notes: tuple[Note, ...]
    _value: float | NoAnswerError

    @property
    def value(self) -> float:
        """What the measure's own function gives for these amounts."""
        if isinstance(self._value, NoAnswerError):
            raise self._value
        return self._value

    def _shown(self, name: str, amounts: Floats) -> str:
        figures = np.array2string(amounts, precision=4, separator=", ", threshold=30)
        return (
            f"{type(self).__name__}({name}={figures}, equivalent={show(self.equivalent)}, "
            f"method={self.method!r})"
        )


Result = TypeVar("Result", bound=Best)


class Question(ABC, Generic[Result]):
    """One question about amounts, to be answered at any caution."""

    def __init__(
        self,
        scenarios: Scenarios,
        limits: Restrictions,
        utility: Utility,
        measure: str | None = None,
        *,
        effort: Effort = USUAL_EFFORT,
    ) -> None:
        if scenarios.held is None and not limits.adds_up:
            scenarios = replace(scenarios, held=np.zeros(len(scenarios.table)))
        self.scenarios, self.limits, self.utility, self.effort = scenarios, limits, utility, effort
        self.criterion = self._criterion(measure)
        self.measure = self.criterion.name
        self._eased, self._allowed = allowed_amounts(limits, scenarios.label, effort.seconds)
        self._utilities: dict[float, Utility] = {}

    def but(self, **changes: Any) -> Self:
        """The same question with other arguments."""
        return type(self)(**self._arguments() | changes)

    def best(self, caution: float = 1) -> Result:
        found = self._finished(caution)
        return self._result(found.amounts, self._fields(found, caution), caution)

    def by_mean(self) -> Floats:
        """The allowed amounts with the highest mean."""
        return self._plain(utility=linear())

    def income(self, amounts: Floats) -> Prospect:
        """With what is held, and net of the cost of trading."""
        return self.scenarios.mixed(amounts, self.limits.charge(amounts))

    def worth(self, prospect: Prospect, caution: float = 1) -> float | None:
        """The equivalent of any income. None if it has none, as at ruin."""
        try:
            return self.criterion.equivalent(prospect, self.utility_at(caution))
        except NoAnswerError:
            return None

    def utility_at(self, caution: float) -> Utility:
        if caution not in self._utilities:
            self._utilities[caution] = self.criterion.at_caution(self.utility, caution)
        return self._utilities[caution]

    def allows(self, amounts: Floats) -> bool:
        return self._eased.allows(amounts)

    def nearest(self, target: Floats) -> Floats:
        """The allowed amounts that are nearest to the target."""
        found = target if self.allows(target) else nearest_allowed(self._eased, target)
        return self._allowed if found is None else found

    @cached_property
    def only_choice(self) -> bool:
        """Whether the limits leave nothing to choose."""
        return not has_another(self._eased, self._allowed)

    @abstractmethod
    def _result(self, amounts: Floats, fields: dict[str, Any], caution: float) -> Result: ...

    def _criterion(self, measure: str | None) -> Measure:
        return as_measure(measure, self.utility)

    def _arguments(self) -> dict[str, Any]:
        names = "scenarios", "limits", "utility", "measure", "effort"
        return {name: getattr(self, name) for name in names}

    def _plain(self, **changes: Any) -> Floats:
        """The best amounts by expected utility, for a comparison. Nobody follows its progress."""
        other = self.but(measure="expected", effort=replace(self.effort, progress=None), **changes)
        return other._finished(1).amounts

    def _finished(self, caution: float) -> Found:
        found = self._solve(caution)
        if found.stopped:
            raise self._stopped(self._result(found.amounts, self._fields(found, caution), caution))
        return found

    def _worth_of(self, amounts: Floats, caution: float) -> float | None:
        return self.worth(self.income(amounts), caution)

    def _problem(self, caution: float) -> Problem:
        """The simplest problem that has the same best amounts."""
        utility = self.utility_at(caution)
        measure = self.criterion.simplest(utility)
        if (tail := measure.tail_share(utility)) and tail < (least := self.scenarios.chances.min()):
            utility = cvar(float(least))  # a thinner tail is the worst row too
        return Problem(
            self.scenarios,
            self._eased,
            self._allowed,
            utility,
            measure.cash_utility,
            lambda income, ready: measure.valuation(income, ready).cash,
            partial(self._worth_of, caution=caution),
        )

    def _solve(self, caution: float) -> Found:
        found = best_amounts(self._problem(caution), self.effort)
        if found is None:
            raise out_of_time(self.limits, self.effort.seconds)
        if self.limits.discrete and self._satiated(self.income(found.amounts), caution):
            found = self._safest(found, caution)
        found.amounts.flags.writeable = False
        return found

    def _satiated(self, income: Prospect, caution: float) -> bool:
        return not self.criterion.takes_cash and income.lowest >= self.utility_at(caution).satiation

    def _safest(self, found: Found, caution: float) -> Found:
        """The whole amounts with the highest worst outcome, which is CVaR with a thin tail."""
        worst_row = cvar(float(self.scenarios.chances.min()))
        safest = self.but(utility=worst_row, measure=OCE.name)._solve(1)
        return found if self._worth_of(safest.amounts, caution) is None else safest

    def _fields(self, found: Found, caution: float) -> dict[str, Any]:
        """Those of `Best`. The worth is computed afresh, by the measure's own function."""
        utility, income = self.utility_at(caution), self.income(found.amounts)
        valuation = self.criterion.valuation(income, utility)
        equivalent = valuation.equivalent
        value: float | NoAnswerError = equivalent
        try:
            value = valuation.value if self.criterion.takes_cash else equivalent
        except NoAnswerError as error:
            value = error.with_traceback(None)

        def gains(amounts: Floats) -> bool:
            worth = self._worth_of(amounts, caution)
            return worth is not None and worth > equivalent + found.gap

        notes = *self._notes(found, income, caution), *found.notes, *valuation.notes
        return {
            "equivalent": equivalent,
            "gap": float(found.gap),
            "proved": found.proved,
            "method": found.method,
            "measure": self.measure,
            "names": self.scenarios.names,
            "binding": tuple(binding(self._eased, found.amounts, self.scenarios.label, gains)),
            "notes": tuple(dict.fromkeys(notes)),
            "_value": value,
        }

    def _stopped(self, result: Result) -> TimeLimitError:
        seconds, noun = self.effort.seconds, self.limits.noun
        more = f"up to {result.gap:.3g} more" if math.isfinite(result.gap) else "more"
        text = (
            f"The search was stopped after {show(seconds)} s. The best {noun} so far is worth "
            f"{result.equivalent:.6g}, and another may be worth {more}."
        )
        figures = {"seconds": seconds, "equivalent": result.equivalent, "gap": result.gap}
        error = TimeLimitError(Note("time_limit", text, **figures))
        error.best = result
        return error

    def _notes(self, found: Found, income: Prospect, caution: float) -> list[Note]:
        scenarios, noun, utility = self.scenarios, self.limits.noun, self.utility_at(caution)
        rows, columns = scenarios.table.shape
        notes = list(scenarios.notes)
        if found.at_domain_end and (range_name := self._range_name(utility)):
            text = f"{range_name} limits the {noun}: a wider one may allow a better {noun}."
            notes.append(Note("range_limits", text))
        elif found.at_domain_end:
            text = f"At worst, this {noun} comes to the very edge of ruin under {utility.name}."
            notes.append(Note("edge_of_ruin", text))
        if self._satiated(income, caution):
            text = (
                f"The utility is flat above {show(utility.satiation)}, and a {noun} can always pay "
                "that much. Of those that do, this has the highest worst outcome."
            )
            notes.append(Note("satiated", text, satiation=utility.satiation))
        if columns > rows and self.limits.whole is None:
            text = (
                f"There are more columns ({columns:,}) than scenarios ({rows:,}). Other "
                f"{'weights' if self.limits.adds_up else 'amounts'} may be as good, and a {noun} "
                "can fit these few scenarios by chance."
            )
            notes.append(Note("few_scenarios", text, columns=columns, rows=rows))
        if self.limits.whole is None and not (self.limits.trades or self.limits.switched):
            for twins in [group for group in scenarios.twins() if found.amounts[group].any()][:2]:
                names = listed(twins, scenarios.label)
                text = f"The outcomes are the same in {names}, so any split of theirs will do."
                notes.append(Note("twins", text, columns=twins))
        return notes

    def _range_name(self, utility: Utility) -> str:
        """What ends the utility's domain, unless that is ruin."""
        return "The table's range" if utility.tabulated else ""
