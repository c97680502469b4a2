"""OCE and MOCE of a few outcomes under a piecewise-linear utility, with no search.

v(x) + E u(ξ − x) is then piecewise linear in the cash x, so its maximum is at a kink: where the
cash, or what an outcome leaves, is at a knot. Those do not depend on the probabilities, so one
table of utilities serves any number of resamples.
"""

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.utility import Utility

MOST_KINKS = 20_000  # beyond which a search without them is quicker than listing them
MOST_TABLE = 10_000  # outcomes × kinks, for each set of probabilities that shares the table
MOST_SHARING = 100  # bounds the table's memory


def cash_kinks(amounts: Floats, later: Utility, now: Utility) -> Floats:
    return np.concatenate(((amounts[:, None] - later.kinks).ravel(), now.kinks))


def is_small(size: int, utility: Utility, sharing: int = 1) -> bool:
    """Whether valuing every kink beats a search for each of `sharing` sets of probabilities."""
    return 0 < size * size * utility.kinks.size <= MOST_TABLE * min(sharing, MOST_SHARING)


def values_at_kinks(
    amounts: Floats, probabilities: Floats, later: Utility, now: Utility
) -> tuple[Floats, Floats]:
    """The kinks, and their values for each row of probabilities; −inf outside a table."""
    cash = cash_kinks(amounts, later, now)
    # Differences first, so that an outcome lands on its knot exactly: beside it may be a cliff.
    at_knots = (amounts[:, None] - amounts)[:, :, None] + later.kinks
    left = np.hstack((at_knots.reshape(amounts.size, -1), amounts[:, None] - now.kinks))
    values = now(cash) + probabilities @ later(left)
    if later.tabulated:
        # In the form that made the kinks, so that rounding cannot put a table's own end outside.
        outside = (cash < amounts[:, None] - later.highest) | (
            cash > amounts[:, None] - later.lowest
        )
        values[(probabilities @ outside > 0) | (cash < now.lowest) | (cash > now.highest)] = -np.inf
    return cash, values


def best_values(amounts: Floats, probabilities: Floats, later: Utility, now: Utility) -> Floats:
    return np.asarray(values_at_kinks(amounts, probabilities, later, now)[1].max(axis=-1))
