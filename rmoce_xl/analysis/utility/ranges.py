"""Over a set of utilities: the range of the certainty equivalent, and when a choice turns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.nominal import sure_amount
from rmoce_xl.model.ambiguity import Ambiguity, DomainLike, as_ambiguity, as_breakpoints
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Interval, as_number, show
from rmoce_xl.model.preferences import PreferencesLike, amounts_in
from rmoce_xl.model.prospect import Distribution, Prospect, as_columns, as_prospect, extremes
from rmoce_xl.model.utility import Utility
from rmoce_xl.solve.ranges.certainty import extreme_equivalents, radius_to_tie
from rmoce_xl.solve.ranges.extremes import equivalent_range
from rmoce_xl.solve.ranges.fitting import reconciled
from rmoce_xl.solve.ranges.refinement import AllConcave
from rmoce_xl.solve.ranges.switching import switch_point

_LEAST_RISE = 1e-6


def certainty_range(
    outcomes: ArrayLike,
    utility: UtilityLike,
    radius: float,
    *,
    probabilities: ArrayLike | None = None,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    preferences: PreferencesLike | None = None,
) -> Interval:
    """The lowest and highest certainty equivalent over all concave utilities within the radius.

    Each end is right to 0.5% of the width.

    Parameters
    ----------
    outcomes, utility, radius, probabilities, metric, preferences
        As for `rmoce`.
    breakpoints
        A number confines the utilities to that grid.
    domain
        By default RMOCE's, widened to hold the outcomes. For a radius from `rmoce_radius`, give
        both functions "outcomes".

    Examples
    --------
    >>> low, high = certainty_range([0, 100], "tolerance(100)", 1, domain="outcomes")
    >>> round(low), round(high)
    (33, 41)
    """
    prospect = as_prospect(outcomes, probabilities)
    ambiguity = money_ambiguity(
        [prospect],
        as_utility(utility),
        breakpoints=breakpoints,
        domain=domain,
        metric=metric,
        preferences=preferences,
    )
    return sure_range(prospect, ambiguity, radius)


def switch_radius(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    preferences: PreferencesLike | None = None,
) -> float:
    """The least radius at which some utility rates the nominal loser as high as the winner.

    The answer is `math.inf` if no strictly rising utility does so, and is right to 1%.

    Parameters
    ----------
    outcomes
        Two columns, one for each alternative.
    utility, probabilities, breakpoints, domain, metric, preferences
        As for `certainty_range`.

    Examples
    --------
    >>> round(switch_radius([[0, 45], [100, 45]], "tolerance(100)", domain="outcomes"), 1)
    3.7
    """
    prospects = [
        as_prospect(column, probabilities) for column in as_columns(outcomes, "outcomes").T
    ]
    ambiguity = money_ambiguity(
        prospects,
        as_utility(utility),
        breakpoints=breakpoints,
        domain=domain,
        metric=metric,
        preferences=preferences,
    )
    return least_switch(prospects, ambiguity)


def money_ambiguity(prospects: Sequence[Prospect], utility: Utility, **options: Any) -> Ambiguity:
    """The set of utilities for questions about the outcomes themselves, with no cash split off."""
    if options.get("breakpoints") is not None and as_breakpoints(options["breakpoints"]) is None:
        del options["breakpoints"]  # "exact" is what the default gives
    return reconciled(
        as_ambiguity(prospects, utility, grid_for="this function", hold_outcomes=True, **options)
    )


def sure_range(prospect: Prospect, ambiguity: Ambiguity, radius: float) -> Interval:
    radius = as_number(radius, "radius", least=0)
    nominal = sure_amount(prospect, ambiguity.utility)
    holds_nominal = not (ambiguity.preferences or ambiguity.grid_chosen)
    if prospect.lowest == prospect.highest or (holds_nominal and not radius):
        return nominal, nominal
    _check_rise([prospect], ambiguity)
    origin, outcomes = ambiguity.domain[0], _on_unit(prospect, ambiguity)
    if ambiguity.grid_chosen:
        shares = extreme_equivalents(outcomes, ambiguity.on_grid, radius)
    else:
        utilities = AllConcave(ambiguity)
        holds_nominal = utilities.holds_nominal
        if holds_nominal and not radius:
            return nominal, nominal
        shares = equivalent_range(outcomes, utilities, radius, (nominal - origin) / ambiguity.width)
    low, high = (
        min(max(origin + ambiguity.width * share, prospect.lowest), prospect.distribution.mean)
        for share in shares
    )
    return (min(low, nominal), max(high, nominal)) if holds_nominal else (low, high)


def least_switch(
    prospects: Sequence[Prospect], ambiguity: Ambiguity, first_leads: bool = False
) -> float:
    """The leader is the nominal winner, unless `first_leads` names it."""
    if len(prospects) != 2:
        raise RmoceError(f"outcomes must have two columns to compare, not {len(prospects)}.")
    if np.ptp(extremes(prospects)) == 0:
        return 0.0
    _check_rise(prospects, ambiguity)
    first, second = (_on_unit(prospect, ambiguity) for prospect in prospects)
    if ambiguity.grid_chosen:
        return radius_to_tie(first, second, ambiguity.on_grid, first_leads)
    return switch_point(first, second, AllConcave(ambiguity), first_leads)


def _on_unit(prospect: Prospect, ambiguity: Ambiguity) -> Distribution:
    return prospect.distribution.in_units(ambiguity.domain[0], ambiguity.width)


def _remedy(ambiguity: Ambiguity, low: float, high: float) -> str:
    if ambiguity.utility.satiation <= low:
        return f"It is flat above {show(ambiguity.utility.satiation)}: use one that rises there."
    amounts = [low, high, *amounts_in(ambiguity.preferences)]
    if _rise(replace(ambiguity, domain=(min(amounts), max(amounts))), low, high) < _LEAST_RISE:
        return "Check the utility's scale, and leave out preferences about far lower amounts."
    return 'Give a narrower domain, such as domain="outcomes", here and in RMOCE_RADIUS.'


def _rise(ambiguity: Ambiguity, low: float, high: float) -> float:
    """The share of the utility's rise over the domain that falls between two amounts."""
    ends = (np.array([low, high]) - ambiguity.domain[0]) / ambiguity.width
    return 0.0 if ambiguity.flat else float(np.ptp(ambiguity.shape(ends)))


def _check_rise(prospects: Sequence[Prospect], ambiguity: Ambiguity) -> None:
    low, high = extremes(prospects)
    if _rise(ambiguity, low, high) < _LEAST_RISE:
        raise NoAnswerError(
            f"Over the outcomes, {show(low)} to {show(high)}, the utility makes less than a "
            "millionth of its rise over the domain, which is too little to compute with. "
            + _remedy(ambiguity, low, high)
        )
