"""How far apart two samples are, and how far that can move RMOCE."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.ambiguity import DomainLike, as_ambiguity, cash_domain
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import as_number, show
from rmoce_xl.model.prospect import Prospect, as_prospect, extremes
from rmoce_xl.model.utility import Utility, scale_error

_ROUNDING = 1e-9  # of the domain


def distribution_distance(
    outcomes: ArrayLike,
    other: ArrayLike,
    *,
    order: float = 1,
    probabilities: ArrayLike | None = None,
    other_probabilities: ArrayLike | None = None,
) -> float:
    """The Fortet–Mourier distance, ∫ max(1, |t|)^(order − 1) · |F(t) − G(t)| dt.

    Parameters
    ----------
    outcomes, other
        The two samples.
    order
        At least 1, which gives the Kantorovich, or earth mover's, distance.
    probabilities, other_probabilities
        Their probabilities. By default all are equal.

    Examples
    --------
    >>> distribution_distance([0, 10], [0, 14])
    2.0
    """
    first = as_prospect(outcomes, probabilities)
    return fortet_mourier(first, as_prospect(other, other_probabilities, "other"), order)


def rmoce_bound(
    outcomes: ArrayLike,
    other: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    other_probabilities: ArrayLike | None = None,
    domain: DomainLike | None = None,
    lipschitz: float | None = None,
) -> float:
    """The most by which the two samples' RMOCE values can differ, on one domain, at any radius.

    It is the steepest slope times the distance of order 1. Without `preferences` no worst case is
    steeper than the nominal utility.

    Parameters
    ----------
    outcomes, other
        The two samples.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    probabilities, other_probabilities
        Their probabilities. By default all are equal.
    domain
        By default RMOCE's, for the two samples together.
    lipschitz
        Needed only if `rmoce` is given preferences: the same cap as there.

    Examples
    --------
    >>> round(rmoce_bound([0, 10], [0, 14], "tolerance(100)"), 3)
    2.145
    """
    first = as_prospect(outcomes, probabilities)
    second = as_prospect(other, other_probabilities, "other")
    return contamination_bound(first, second, as_utility(utility), domain, lipschitz)


def fortet_mourier(first: Prospect, second: Prospect, order: float) -> float:
    order = as_number(order, "order", least=1)
    pair = first.distribution, second.distribution
    amounts = np.union1d(pair[0].amounts, pair[1].amounts)
    below = [d.running_probability[d.amounts.searchsorted(amounts[:-1], "right")] for d in pair]
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.abs(amounts)
        beyond = (np.maximum(size, 1) ** order - 1) / order
        stretched = np.sign(amounts) * (np.minimum(size, 1) + beyond)  # the weight's integral
        distance = float(np.abs(below[0] - below[1]) @ np.diff(stretched))
    if not math.isfinite(distance):
        raise NoAnswerError(f"At order {show(order)} the distance is too large for a number.")
    return distance


def contamination_bound(
    first: Prospect,
    second: Prospect,
    utility: Utility,
    domain: DomainLike | None = None,
    lipschitz: float | None = None,
) -> float:
    ambiguity = as_ambiguity([first, second], utility, domain=domain, lipschitz=lipschitz)
    low, high = ambiguity.domain
    needed = cash_domain(*extremes([first, second]))
    if not ambiguity.bounded:
        raise NoAnswerError("The bound needs a bounded domain, on which the slope has a limit.")
    # A domain that confines the cash does so differently for each sample.
    if max(low - needed[0], needed[1] - high) > _ROUNDING * ambiguity.width:
        raise NoAnswerError(
            f"The bound needs a domain that leaves the cash free: it must reach from "
            f"{show(min(low, needed[0]))} to {show(max(high, needed[1]))}."
        )
    if ambiguity.flat:
        return 0.0
    rise = utility.at(high) - utility.at(low)
    bound = ambiguity.steepest * rise * fortet_mourier(first, second, 1)
    if not math.isfinite(bound):
        raise scale_error(utility)
    return bound
