"""Which projects to take, and what it would cost to decide one of them the other way."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.analysis.amounts.question import Best, Question
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.named import by_column
from rmoce_xl.model.numbers import Floats, as_number
from rmoce_xl.model.restrictions import ConstraintsLike, project_restrictions
from rmoce_xl.model.scenarios import as_scenarios
from rmoce_xl.solve.amounts.best import best_of_each
from rmoce_xl.solve.amounts.effort import as_effort

MOST_FORCED = 100  # projects


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projects(Best):
    """The result of `best_projects`.

    `amounts` holds the units of each project. No allowed choice has an equivalent above
    `equivalent` + `gap`; with whole numbers that is the solver's word, and is not `proved`.
    """

    amounts: Floats

    def __repr__(self) -> str:
        return self._shown("amounts", self.amounts)


class Forced(NamedTuple):
    """The best choice with one project forced `into` it, or out of it.

    `cost` is the fall in the equivalent: None if that is not allowed, and NaN if time ran out
    before any such choice was found. The true cost lies from `cost` − `gap` to `cost`, and `gap`
    is 0 unless time ran out.
    """

    column: int
    into: bool
    cost: float | None
    gap: float = 0.0
    amounts: Floats | None = None


def best_projects(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    constraints: ConstraintsLike | None = None,
    most: ArrayLike | None = 1,
    whole: ArrayLike | None = True,
    held: ArrayLike | None = None,
    measure: str | None = None,
    caution: float = 1,
    method: str = "auto",
    time_limit: float | None = None,
) -> Projects:
    """The projects that together are worth the most. Taking none is allowed.

    Parameters
    ----------
    outcomes : what each project pays, net of its cost; a row for each scenario, and a column for
        each project. A row with NaN is left out.
    utility : text such as "tolerance(1000)", a table of amount and utility, or a function.
    probabilities : one for each scenario. By default they are equal.
    constraints : rows of a coefficient for each project, then "<=", ">=" or "=", then a bound.
    most : the most units of a project, as one number or one for each.
    whole : False where a share of a project will do, as one value or one for each.
    held : what the business that you have already pays in each scenario.
    measure : "expected", "oce" or "moce". The default is "expected", but "oce" for cvar.
    caution : multiplies the risk aversion.
    method : "cbc" or "highs", to choose the solver for whole numbers.
    time_limit : in seconds, 600 by default. Then `TimeLimitError` brings the best so far.

    Examples
    --------
    >>> pays = [[8, 11, 6, 4], [8, -9, 6, 4], [8, 31, 6, 4]]
    >>> budget = [5, 7, 4, 3, "<=", 14]
    >>> best_projects(pays, "linear", constraints=[budget]).amounts
    array([0., 1., 1., 1.])
    >>> best_projects(pays, "tolerance(10)", constraints=[budget]).amounts
    array([1., 0., 1., 1.])
    """
    scenarios = as_scenarios(outcomes, probabilities, held=held)
    most = by_column(most, scenarios.names, "most", 1)
    whole = by_column(whole, scenarios.names, "whole", True)
    limits = project_restrictions(scenarios.table.shape[1], most, whole, constraints)
    effort = as_effort(method, time_limit)
    planner = Planner(scenarios, limits, as_utility(utility), measure, effort=effort)
    return planner.best(as_number(caution, "caution", least=0))


class Planner(Question[Projects]):
    def forced(self, best: Projects, caution: float = 1) -> tuple[Forced, ...]:
        """Each project the other way: out if it is taken, and otherwise in, with one whole unit.

        The searches share one time limit. Above MOST_FORCED projects there are none.
        """
        limits, count = self._eased, best.amounts.size
        if count > MOST_FORCED:
            return ()
        taken, own = best.amounts != 0, np.eye(count, dtype=bool)
        unit = np.where(limits.most > 0, np.minimum(limits.most, 1), 1)
        least = np.where(own & ~taken, np.maximum(limits.least, unit), limits.least)
        most = np.where(own & taken, np.minimum(limits.most, 0), limits.most)
        problem = replace(self._problem(caution), allowed=best.amounts)
        each = best_of_each(problem, list(zip(least, most, strict=True)), self.effort)
        forced = []
        for column, found in enumerate(each):
            into = not taken[column]
            if found is None:
                forced.append(Forced(column, into, None))
            elif (worth := self._worth_of(found.amounts, caution)) is None or found.empty:
                forced.append(Forced(column, into, math.nan, math.inf))
            else:
                cost = max(best.equivalent - worth, 0.0)
                gap = min(found.gap, cost) if found.stopped else 0.0
                forced.append(Forced(column, into, cost, gap, found.amounts))
        return tuple(forced)

    def _result(self, amounts: Floats, fields: dict[str, Any], caution: float) -> Projects:
        return Projects(amounts=amounts, **fields)
