"""The mix of columns that is worth the most."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.analysis.amounts.question import Best, Question
from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.cautious import as_cautions
from rmoce_xl.measures.measure import Measure, Rmoce, as_measure_or_rmoce
from rmoce_xl.measures.nominal import solve_moce
from rmoce_xl.model.ambiguity import Ambiguity, DomainLike
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.families import linear, quadratic
from rmoce_xl.model.named import by_column
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.restrictions import ConstraintsLike, Restrictions, as_restrictions
from rmoce_xl.model.scenarios import Scenarios, as_scenarios
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.effort import USUAL_EFFORT, Effort, as_effort
from rmoce_xl.solve.amounts.problem import Found, Problem, income_reach

BOLDER = Note(
    "bolder",
    "RMOCE's worst utility is straighter than yours, so doubt makes the mix bolder, not safer. "
    "To allow for being more risk averse than you said, raise the caution instead.",
)
_AT_THE_LINE = 1 - 1e-12  # of the distance to the straight line: a radius this long reaches it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mix(Best):
    """The result of `best_mix`.

    No allowed mix has an equivalent above `equivalent` + `gap`. `binding` names the constraints
    and bounds that the weights are up against. `domain` is RMOCE's, and otherwise None.
    """

    weights: Floats
    domain: Interval | None

    def __repr__(self) -> str:
        return self._shown("weights", self.weights)


class _Options(TypedDict, total=False):
    probabilities: ArrayLike | None
    least: ArrayLike | None
    most: ArrayLike | None
    constraints: ConstraintsLike | None
    measure: str | None
    radius: float | None
    domain: DomainLike | None
    holdings: int | None
    smallest: ArrayLike | None
    current: ArrayLike | None
    cost: ArrayLike | None
    turnover: float | None
    method: str
    time_limit: float | None


@overload
def best_mix(
    outcomes: ArrayLike, utility: UtilityLike, *, caution: float = 1, **options: Unpack[_Options]
) -> Mix: ...
@overload
def best_mix(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    caution: Sequence[float] | Floats,
    **options: Unpack[_Options],
) -> tuple[Mix, ...]: ...
def best_mix(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    least: ArrayLike | None = 0,
    most: ArrayLike | None = 1,
    constraints: ConstraintsLike | None = None,
    measure: str | None = None,
    caution: float | Sequence[float] | Floats = 1,
    radius: float | None = None,
    domain: DomainLike | None = None,
    holdings: int | None = None,
    smallest: ArrayLike | None = None,
    current: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    turnover: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> Mix | tuple[Mix, ...]:
    """The weights, adding up to 1, at which a mix of the columns is worth the most.

    Parameters
    ----------
    outcomes : a row for each scenario, and a column for each asset. A row with NaN is left out.
    utility : text such as "tolerance(1000)", a table of amount and utility, or a function.
    probabilities : one for each scenario. By default they are equal.
    least, most : bounds on the weights, as one number or one for each column.
    constraints : rows of a coefficient for each column, then "<=", ">=" or "=", then a bound.
    measure : "expected", "oce", "moce" or "rmoce". The default is "expected", but "oce" for cvar.
    caution : multiplies the risk aversion. Several give a mix for each.
    radius, domain : for "rmoce", as in `rmoce`.
    holdings : the most columns whose weight is not 0.
    smallest : a weight is 0, or at least this far from it.
    current : today's weights.
    cost : every row loses cost × |weight − current|, for one cost or one for each column.
    turnover : the most that Σ |weight − current| may be.
    method : "cbc" or "highs", to choose the solver for `holdings` and `smallest`.
    time_limit : for those, in seconds, 600 by default. `TimeLimitError` brings the best so far.

    Examples
    --------
    >>> returns = [[0.10, -0.02, 0.01], [-0.06, 0.06, 0.01]]
    >>> best_mix(returns, "cvar(0.5)").weights.round(4)
    array([0.3333, 0.6667, 0.    ])
    >>> best_mix(returns, "cvar(0.5)", holdings=1).weights
    array([0., 0., 1.])
    """
    scenarios = as_scenarios(outcomes, probabilities)
    limits = as_restrictions(
        scenarios.table.shape[1],
        by_column(least, scenarios.names, "least", 0),
        by_column(most, scenarios.names, "most", 1),
        constraints,
        holdings=holdings,
        smallest=by_column(smallest, scenarios.names, "smallest", 0),
        current=by_column(current, scenarios.names, "current", 0),
        cost=by_column(cost, scenarios.names, "cost", 0),
        turnover=turnover,
    )
    cautions, effort = as_cautions(caution).tolist(), as_effort(method, time_limit)
    mixer = Mixer(scenarios, limits, as_utility(utility), measure, radius, domain, effort=effort)
    mixes = tuple(map(mixer.best, cautions))
    return mixes if np.ndim(caution) else mixes[0]


def mix_ambiguity(
    scenarios: Scenarios, limits: Restrictions, utility: Utility, domain: DomainLike | None = None
) -> Ambiguity:
    """RMOCE's set of utilities, on one domain for every mix."""
    return Rmoce(0, income_reach(scenarios, limits), domain).ambiguity(utility)


class Mixer(Question[Mix]):
    def __init__(
        self,
        scenarios: Scenarios,
        limits: Restrictions,
        utility: Utility,
        measure: str | None = None,
        radius: float | None = None,
        domain: DomainLike | None = None,
        *,
        effort: Effort = USUAL_EFFORT,
    ) -> None:
        self._given_radius, self.domain = radius, domain
        super().__init__(scenarios, limits, utility, measure, effort=effort)
        self._robust = self.criterion if isinstance(self.criterion, Rmoce) else None
        self.radius = self._robust.radius if self._robust else 0.0

    def least_variance(self) -> Floats:
        """The allowed mix that varies least: the best for a quadratic utility, with no means."""
        scenarios, limits = self.scenarios.centred(), replace(self.limits, cost=None)
        peak = 2 * income_reach(scenarios, limits)[1] or 1.0
        return self._plain(scenarios=scenarios, limits=limits, utility=quadratic(peak))

    def _criterion(self, measure: str | None) -> Measure:
        incomes = income_reach(self.scenarios, self.limits)
        found = as_measure_or_rmoce(measure, self.utility, incomes, self._given_radius, self.domain)
        if isinstance(found, Rmoce) and self.limits.switched:
            raise RmoceError(
                'holdings and smallest do not work with the measure "rmoce". Use "moce", or leave '
                "them out."
            )
        return found

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"radius": self._given_radius, "domain": self.domain}

    def _plain(self, **changes: Any) -> Floats:
        return super()._plain(radius=None, domain=None, **changes)

    def _result(self, amounts: Floats, fields: dict[str, Any], caution: float) -> Mix:
        domain = self._robust.ambiguity(self.utility_at(caution)).domain if self._robust else None
        return Mix(weights=amounts, domain=domain, **fields)

    def _problem(self, caution: float) -> Problem:
        problem = super()._problem(caution)
        if self._robust is None:
            return problem
        ambiguity = self._robust.ambiguity(problem.utility)
        to_line = ambiguity.distance_to_line if ambiguity.bounded else np.inf
        if self.radius >= to_line * _AT_THE_LINE and not ambiguity.flat:
            problem = replace(problem, utility=linear())
        elif self.radius and not ambiguity.flat:
            problem = replace(problem, ball=(ambiguity, self.radius))

        def best_cash(income: Prospect, utility: Utility) -> float:
            return solve_moce(income, utility, domain=ambiguity.domain).cash

        return replace(problem, best_cash=best_cash, domain=ambiguity.domain)

    def _notes(self, found: Found, income: Prospect, caution: float) -> list[Note]:
        notes = super()._notes(found, income, caution)
        if self.radius:
            notes.insert(len(self.scenarios.notes), BOLDER)
        return notes

    def _range_name(self, utility: Utility) -> str:
        if self._robust is None:
            return super()._range_name(utility)
        return "The table's range" if self.domain is None else "The domain"
