"""Equivalents in money, for a user who may be more or less risk averse than they said.

Caution k multiplies the risk aversion −u″/u′ by k at every amount. Each equivalent falls as k
rises, from the mean at k = 0.
"""

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.measure import EXPECTED
from rmoce_xl.measures.nominal import sure_amount as sure_amount
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Floats, as_finite, as_number
from rmoce_xl.model.prospect import as_prospect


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

    Parameters
    ----------
    outcomes
        One-dimensional income, with losses negative. NaN is an error.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    probabilities
        One for each outcome: shares, percentages or counts. By default all are equal.
    caution
        Multiplies the utility's risk aversion: 0 is risk neutral, and 2 twice as risk averse.
        Several cautions give an array.

    Examples
    --------
    >>> certainty_equivalent([0, 100], "tolerance(100)", caution=[0, 1, 2]).round(2).tolist()
    [50.0, 37.99, 28.31]
    """
    prospect, function = as_prospect(outcomes, probabilities), as_utility(utility)
    found = [EXPECTED.equivalent(prospect, function, k) for k in as_cautions(caution).tolist()]
    return np.array(found) if np.ndim(caution) else found[0]


def as_cautions(caution: ArrayLike) -> Floats:
    """One caution or several, as a row."""
    cautions = np.atleast_1d(as_finite(caution, "caution"))
    if cautions.ndim != 1 or not cautions.size:
        raise RmoceError(f"caution must be a number or a list; its shape is {cautions.shape}.")
    as_number(cautions.min(), "caution", least=0)
    return cautions
