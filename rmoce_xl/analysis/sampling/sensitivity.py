"""What simulated outcomes owe to each input, and to each trial."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.utility import Utility

# The chance of an input far out in its tail, about eight standard deviations of a normal.
FAR_OUT = 2.0**-50
FURTHER_OUT = (2.0**-30, 2.0**-40, FAR_OUT)
# An input's name, and for each of those chances a row of the alternatives' outcomes.
FarOut: TypeAlias = tuple[str, Floats]
# Over those, a loss with an exponential tail grows by equal steps, and a normal one by less.
_FASTER = 1.05
_ROUNDING = 1e-9
_TAIL = 0.1
_SCORE_OF_95 = 1.96


class Swing(NamedTuple):
    """The mean outcome where an input is in its lowest tenth, and in its highest.

    `size` spans those two and the mean of all, so that an input that hurts at both ends counts.
    """

    name: str
    if_low: float
    if_high: float
    size: float


def swings(outcomes: Floats, inputs: Mapping[str, Floats]) -> list[Swing]:
    """The widest first. Ties go together, so a rare event is set against its absence."""
    found, mean = [], float(outcomes.mean())
    for name, values in inputs.items():
        known = values[~np.isnan(values)]
        if not known.size or not np.ptp(known):
            found.append(Swing(name, mean, mean, 0.0))
            continue
        bottom, top = np.quantile(known, [_TAIL, 1 - _TAIL], method="inverted_cdf")
        low, high = values <= bottom, values >= top
        if bottom == top:
            below, above = values < top, values > top
            low, high = below if below.any() else low, above if above.any() else high
        if_low, if_high = float(outcomes[low].mean()), float(outcomes[high].mean())
        found.append(Swing(name, if_low, if_high, float(np.ptp([if_low, if_high, mean]))))
    return sorted(found, key=lambda swing: -swing.size)


def swing_error(outcomes: Floats) -> float:
    """The swing that an input of no effect stays below, 19 times in 20."""
    return error_bound(outcomes) * math.sqrt(2 / _TAIL)


def influence(amounts: Floats, outcomes: Floats, utility: Utility, sure: float) -> Floats:
    """How far a small share of trials at each amount moves the equivalent, for each unit of share.

    `sure` is the certainty equivalent of the `outcomes`, or with cvar their OCE. NaN stands for
    an amount that the utility rules out.
    """
    with np.errstate(all="ignore"):
        if share := utility.tail_share:
            edge = float(np.quantile(outcomes, share, method="inverted_cdf"))
            return edge - np.maximum(edge - amounts, 0) / share - sure
        if rate := utility.constant_aversion:
            return -np.expm1(-rate * (amounts - sure)) / rate
        utility = utility.for_amounts(float(outcomes.min()), float(outcomes.max()))
        # Where it is flat, the choice goes by the worst case, which has no such measure.
        moves = (utility(amounts) - utility.at(sure)) / (utility.slope_at(sure) or math.inf)
        return np.where(np.isfinite(moves), moves, np.nan)


def runs_away(outcomes: Floats) -> bool:
    """Whether outcomes at the chances FURTHER_OUT fall too fast for any exponential utility."""
    first, second = -np.diff(outcomes)
    return bool(first > _ROUNDING * np.abs(outcomes).max() and second > _FASTER * first)


def error_bound(influences: Floats) -> float:
    """Half of a 95% interval, as for independent draws. A Latin hypercube's is no wider."""
    return _SCORE_OF_95 * float(influences.std()) / math.sqrt(max(influences.size - 1, 1))
