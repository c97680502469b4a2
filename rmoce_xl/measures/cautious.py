"""Equivalents in money, for a user who may be more or less risk averse than they said.

Caution k multiplies the risk aversion −u″/u′ by k at every amount. Each equivalent falls as k
rises, from the mean at k = 0.
"""

import math
from collections.abc import Collection, Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.nominal import solve_moce, solve_oce
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.families import TwoSlope
from rmoce_xl.model.numbers import Floats, as_choice, as_finite, as_number
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.utility import Utility, scale_error

MEASURES = ("expected", "oce", "moce")


@overload
def certainty_equivalent(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    caution: float = 1,
) -> float: ...
@overload
def certainty_equivalent(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    caution: Sequence[float] | Floats,
) -> Floats: ...
def certainty_equivalent(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    caution: float | Sequence[float] | Floats = 1,
) -> float | Floats:
    """The least sure amount c with u(c) ≥ E u(ξ), and never less than the worst outcome.

    `caution` multiplies the utility's risk aversion: 0 is risk neutral, and 2 twice as risk
    averse. Several cautions give an array.
    """
    prospect, function = as_prospect(outcomes, probabilities), as_utility(utility)
    found = [equivalent(prospect, function, "expected", k) for k in as_cautions(caution).tolist()]
    return np.array(found) if np.ndim(caution) else found[0]


def as_cautions(caution: ArrayLike) -> Floats:
    """One caution or several, as a row."""
    cautions = np.atleast_1d(as_finite(caution, "caution"))
    if cautions.ndim != 1 or not cautions.size:
        raise RmoceError(f"caution must be a number or a list; its shape is {cautions.shape}.")
    as_number(cautions.min(), "caution", least=0)
    return cautions


def as_measure(measure: str | None, utility: Utility, choices: Collection[str] = MEASURES) -> str:
    if measure is not None:
        return as_choice(measure, "measure", choices)
    # The expected utility of cvar ignores every gain.
    return "oce" if isinstance(utility, TwoSlope) and utility.gain == 0 else "expected"


def equivalent(prospect: Prospect, utility: Utility, measure: str, caution: float = 1) -> float:
    """The sure income that `measure` rates as high as the prospect."""
    if not caution and measure != "expected":
        return prospect.distribution.mean
    cautious = utility.at_caution(caution)
    if measure == "expected":
        return sure_amount(prospect, cautious)
    return (solve_oce if measure == "oce" else solve_moce)(prospect, cautious).equivalent


def sure_amount(prospect: Prospect, utility: Utility) -> float:
    for amount in (prospect.lowest, prospect.highest):
        utility.require(amount, "an outcome is")
    outcomes = prospect.distribution
    utility = utility.for_amounts(outcomes.lowest, outcomes.highest)
    with np.errstate(over="ignore", invalid="ignore"):
        sure = utility.certainty_equivalent(outcomes.amounts, outcomes.probabilities)
    if not math.isfinite(sure):
        raise scale_error(utility)
    return min(max(sure, outcomes.lowest), outcomes.mean) + 0.0
