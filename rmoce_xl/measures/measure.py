"""The ways to rate an income. Choices, trees and mixes ask a `Measure`, never its name."""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.nominal import (
    MONEY,
    oce_of_nothing,
    require_slope_1,
    solve_moce,
    solve_oce,
    sure_amount,
)
from rmoce_xl.measures.robust import RobustProblem
from rmoce_xl.model.ambiguity import Ambiguity, DomainLike, as_ambiguity
from rmoce_xl.model.numbers import Floats, Interval, as_choice, as_number
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.results import Valuation
from rmoce_xl.model.utility import CashUtility, Utility, least_amount
from rmoce_xl.solve.cash.kinks import best_values, is_small, values_at_kinks
from rmoce_xl.solve.cash.nominal import sorted_tail_mean


class Measure(ABC):
    """The maximum over cash x of v(x) + E u(ξ − x), where `cash_utility` says what v is."""

    name: str  # as the user types it
    title: str  # as a sentence says it
    cash_utility: CashUtility

    @property
    def takes_cash(self) -> bool:
        return self.cash_utility is not CashUtility.NONE

    @abstractmethod
    def valuation(self, prospect: Prospect, utility: Utility) -> Valuation:
        """The value, the best cash, the equivalent and the notes."""

    @abstractmethod
    def sure_amount(self, value: float, utility: Utility) -> float:
        """The least sure income that has this value."""

    def at_caution(self, utility: Utility, caution: float) -> Utility:
        """The utility that this measure applies for someone `caution` times as risk averse."""
        return utility.at_caution(caution)

    def equivalent(self, prospect: Prospect, utility: Utility, caution: float = 1) -> float:
        """The least sure income that is rated as high as the prospect."""
        return self.valuation(prospect, self.at_caution(utility, caution)).equivalent

    def equivalents(self, outcomes: Floats, weights: NDArray[Any], utility: Utility) -> Floats:
        """The equivalent of the same outcomes under each row of probabilities or counts."""
        return np.array([self.equivalent(_weighted(outcomes, row), utility) for row in weights])

    def some_best_cash(self, outcomes: Floats, probabilities: Floats, utility: Utility) -> float:
        """Any one of the best cash amounts, for a search that needs many."""
        return self.valuation(as_prospect(outcomes, probabilities), utility).cash

    def simplest(self, utility: Utility) -> "Measure":
        """The simplest measure that gives the same equivalents with this utility."""
        return self

    def tail_share(self, utility: Utility) -> float | None:
        """If the equivalent is CVaR, the share of worst outcomes that it averages."""
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.name,)  # so that `is` holds in another process

    def __repr__(self) -> str:
        return f"<measure {self.name}>"


class _Expected(Measure):
    name, title, cash_utility = "expected", "expected utility", CashUtility.NONE

    def valuation(self, prospect: Prospect, utility: Utility) -> Valuation:
        sure = sure_amount(prospect, utility)
        outcomes = prospect.distribution
        with np.errstate(over="ignore", invalid="ignore"):
            levels = utility.for_amounts(outcomes.lowest, outcomes.highest)(outcomes.amounts)
        return Valuation(
            cash=0.0,
            method="closed form",
            notes=prospect.notes + utility.notes,
            _utility=utility,
            _value=float(outcomes.probabilities @ levels),
            _equivalent=partial(float, sure),
        )

    def equivalent(self, prospect: Prospect, utility: Utility, caution: float = 1) -> float:
        return sure_amount(prospect, utility.at_caution(caution))

    def sure_amount(self, value: float, utility: Utility) -> float:
        return utility.inverse(value)


class _WithCash(Measure):
    """What OCE and MOCE share: exact answers for a few outcomes and a kinked utility."""

    @abstractmethod
    def _at_kinks(self, amounts: Floats, probabilities: Floats, utility: Utility) -> Floats:
        """The equivalent for each row of probabilities; −inf where there is none."""

    def at_caution(self, utility: Utility, caution: float) -> Utility:
        # A straight line gives the mean, wherever a table of it ends.
        return utility.at_caution(caution) if caution else MONEY

    def equivalent(self, prospect: Prospect, utility: Utility, caution: float = 1) -> float:
        if not caution:
            return prospect.distribution.mean
        cautious = utility.at_caution(caution)
        if caution != 1:  # there, the figure must be the valuation's to the last digit
            if share := self.tail_share(cautious):
                return sorted_tail_mean(prospect.distribution, share)
            if is_small(prospect.outcomes.size, cautious):
                outcomes = prospect.distribution
                sure = self._at_kinks(outcomes.amounts, outcomes.probabilities[None], cautious)[0]
                if math.isfinite(sure):
                    return float(sure)
        return self.valuation(prospect, cautious).equivalent

    def equivalents(self, outcomes: Floats, weights: NDArray[Any], utility: Utility) -> Floats:
        if is_small(outcomes.size, utility, len(weights)):
            found = self._at_kinks(outcomes, weights / weights.sum(axis=1, keepdims=True), utility)
            if np.isfinite(found).all():
                return found
        return super().equivalents(outcomes, weights, utility)

    def some_best_cash(self, outcomes: Floats, probabilities: Floats, utility: Utility) -> float:
        if is_small(outcomes.size, utility):
            now = MONEY if self.cash_utility is CashUtility.LINEAR else utility
            cash, values = values_at_kinks(outcomes, probabilities, utility, now)
            if math.isfinite(values.max()):
                return float(cash[values.argmax()])
        return super().some_best_cash(outcomes, probabilities, utility)

    def simplest(self, utility: Utility) -> Measure:
        return EXPECTED if utility.constant_aversion else self


class _Oce(_WithCash):
    name, title, cash_utility = "oce", "OCE", CashUtility.LINEAR

    def valuation(self, prospect: Prospect, utility: Utility) -> Valuation:
        return solve_oce(prospect, utility)

    def sure_amount(self, value: float, utility: Utility) -> float:
        return value - oce_of_nothing(utility)

    def tail_share(self, utility: Utility) -> float | None:
        return utility.tail_share

    def _at_kinks(self, amounts: Floats, probabilities: Floats, utility: Utility) -> Floats:
        require_slope_1(utility)
        return best_values(amounts, probabilities, utility, MONEY) - oce_of_nothing(utility)


class _Moce(_WithCash):
    name, title, cash_utility = "moce", "MOCE", CashUtility.SAME

    def valuation(self, prospect: Prospect, utility: Utility) -> Valuation:
        return solve_moce(prospect, utility)

    def sure_amount(self, value: float, utility: Utility) -> float:
        return 2 * utility.inverse(value / 2)  # a sure income is best split in halves

    def _at_kinks(self, amounts: Floats, probabilities: Floats, utility: Utility) -> Floats:
        values = best_values(amounts, probabilities, utility, utility)
        found = np.array([self.sure_amount(value, utility) for value in values.tolist()])
        if utility.satiation < math.inf:  # even there, a sure income is its own equivalent
            lowest = np.where(probabilities > 0, amounts, math.inf).min(axis=1)
            highest = np.where(probabilities > 0, amounts, -math.inf).max(axis=1)
            return np.where((lowest == highest) & np.isfinite(found), lowest, found)
        return found


class Rmoce(Measure):
    """MOCE under the worst utility within `radius`, on one domain for all that is compared.

    The default domain is that of an income whose outcomes span `incomes`.
    """

    name, title, cash_utility = "rmoce", "RMOCE", CashUtility.SAME

    def __init__(self, radius: float, incomes: Interval, domain: DomainLike | None = None) -> None:
        self.radius, self.incomes, self.domain = radius, incomes, domain
        self._latest: Ambiguity | None = None

    def ambiguity(self, utility: Utility) -> Ambiguity:
        if self._latest is None or self._latest.utility is not utility:
            self._latest = as_ambiguity([as_prospect(self.incomes)], utility, domain=self.domain)
        return self._latest

    def valuation(self, prospect: Prospect, utility: Utility) -> Valuation:
        ambiguity = self.ambiguity(utility)
        # On a table's grid, CBC's eight digits would be coarser than a mix's gap.
        method = "highs" if ambiguity.breakpoints and self.radius else "auto"
        return RobustProblem(prospect, ambiguity, method).sweep([self.radius])[0]

    def sure_amount(self, value: float, utility: Utility) -> float:
        def reaches(half: float) -> bool:
            return self.valuation(as_prospect(2 * half), utility).value >= value

        domain = self.ambiguity(utility).domain
        return 2 * least_amount(reaches, domain, math.fsum(self.incomes) / 4)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rmoce, (self.radius, self.incomes, self.domain)


EXPECTED, OCE, MOCE = _Expected(), _Oce(), _Moce()
MEASURES: dict[str, Measure] = {measure.name: measure for measure in (EXPECTED, OCE, MOCE)}


def _weighted(outcomes: Floats, weights: NDArray[Any]) -> Prospect:
    if weights.dtype.kind == "i" and weights.sum() <= weights.size:
        return as_prospect(outcomes.repeat(weights))  # equally likely rows need no sort for cvar
    return as_prospect(outcomes, weights)


def _named(name: str) -> Measure:
    return MEASURES[name]


def as_measure(text: str | None, utility: Utility) -> Measure:
    if text is not None:
        return MEASURES[as_choice(text, "measure", MEASURES)]
    return OCE if utility.tail_share else EXPECTED  # the expected utility of cvar ignores gains


def as_measure_or_rmoce(
    text: str | None,
    utility: Utility,
    incomes: Interval,
    radius: float | None,
    domain: DomainLike | None = None,
) -> Measure:
    if text is not None and as_choice(text, "measure", (*MEASURES, Rmoce.name)) == Rmoce.name:
        if radius is None:
            raise RmoceError('The measure "rmoce" needs a radius. RMOCE_RADIUS finds one.')
        return Rmoce(as_number(radius, "radius", least=0), incomes, domain)
    measure = as_measure(text, utility)
    for name, given in (("radius", radius), ("domain", domain)):
        if given is not None:
            raise RmoceError(f'{name} is only for the measure "rmoce", not "{measure.name}".')
    return measure
