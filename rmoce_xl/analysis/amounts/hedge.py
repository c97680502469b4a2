"""How much of each instrument to hold against an exposure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.analysis.amounts.question import Best, Question
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.named import by_column
from rmoce_xl.model.numbers import Floats, as_number
from rmoce_xl.model.restrictions import ConstraintsLike, Restrictions, hedge_restrictions
from rmoce_xl.model.scenarios import Scenarios, as_scenarios
from rmoce_xl.model.utility import Utility
from rmoce_xl.solve.amounts.effort import USUAL_EFFORT, Effort
from rmoce_xl.solve.amounts.problem import Found, rounding_at


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hedge(Best):
    """The result of `best_hedge`.

    `unhedged` is the equivalent of the exposure alone: None if it has none, as at ruin. No allowed
    hedge has an equivalent above `equivalent` + `gap`.
    """

    amounts: Floats
    unhedged: float | None

    def __repr__(self) -> str:
        return self._shown("amounts", self.amounts)


def best_hedge(
    exposure: ArrayLike,
    instruments: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    least: ArrayLike | None = None,
    most: ArrayLike | None = None,
    constraints: ConstraintsLike | None = None,
    measure: str | None = None,
    caution: float = 1,
    fair: bool = False,
) -> Hedge:
    """The amounts of the instruments with which the exposure is worth the most.

    Parameters
    ----------
    exposure : what you have anyway in each scenario. A bill is negative.
    instruments : what one unit of a hedge pays in each scenario, net of its price; a column for
        each instrument. A row with NaN is left out.
    utility : text such as "tolerance(1000)", a table of amount and utility, or a function.
    probabilities : one for each scenario. By default they are equal.
    least, most : bounds, as one number or one for each instrument. By default there are none.
    constraints : rows of a coefficient for each instrument, then "<=", ">=" or "=", then a bound.
    measure : "expected", "oce" or "moce". The default is "expected", but "oce" for cvar.
    caution : multiplies the risk aversion.
    fair : take each instrument's mean out first, so that its past gains are not counted on.

    Examples
    --------
    >>> bill, future = [-80, -100, -130], [-10, 0, 15]
    >>> hedge = best_hedge(bill, future, "cvar(0.5)")
    >>> hedge.amounts.round(6), round(hedge.equivalent), round(hedge.unhedged)
    (array([2.]), -100, -120)
    """
    if not isinstance(fair, bool | np.bool_):
        raise RmoceError(f"fair must be True or False, not {fair!r:.40}.")
    if exposure is None:
        raise RmoceError("exposure is needed: what you have anyway in each scenario.")
    scenarios = as_scenarios(instruments, probabilities, (), exposure, "exposure", "instruments")
    least = by_column(least, scenarios.names, "least", -np.inf)
    most = by_column(most, scenarios.names, "most", np.inf)
    limits = hedge_restrictions(scenarios.table.shape[1], least, most, constraints)
    hedger = Hedger(scenarios, limits, as_utility(utility), measure, fair=bool(fair))
    return hedger.best(as_number(caution, "caution", least=0))


class Hedger(Question[Hedge]):
    """With `fair`, `scenarios` has each instrument's mean taken out."""

    def __init__(
        self,
        scenarios: Scenarios,
        limits: Restrictions,
        utility: Utility,
        measure: str | None = None,
        *,
        fair: bool = False,
        effort: Effort = USUAL_EFFORT,
    ) -> None:
        self.given, self.fair = scenarios, fair
        used = scenarios.centred() if fair else scenarios
        super().__init__(used, limits, utility, measure, effort=effort)

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"scenarios": self.given, "fair": self.fair}

    def _solve(self, caution: float) -> Found:
        """Where a hedge gains nothing, as a fair one does for the risk neutral, there is none."""
        found, nothing = super()._solve(caution), np.zeros(self.limits.least.size)
        hedged, unhedged = (self._worth_of(each, caution) for each in (found.amounts, nothing))
        if hedged is None or unhedged is None or not self.allows(nothing):
            return found
        noise = rounding_at(abs(hedged) + self._problem(caution).size(found.amounts))
        return replace(found, amounts=nothing) if hedged <= unhedged + noise else found

    def _result(self, amounts: Floats, fields: dict[str, Any], caution: float) -> Hedge:
        unhedged = self._worth_of(np.zeros(amounts.size), caution)
        return Hedge(amounts=amounts, unhedged=unhedged, **fields)
