"""The best cash for known utilities: maximise v(x) + E u(ξ − x)."""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.solve.cash.kinks import MOST_KINKS, cash_kinks

TIE = 1e-11  # slopes that differ by less than this share are equal but for rounding
ROOT_PRECISION = 1e-15  # of the bracket
AT_A_KINK = 1e-13  # of the outcomes' range: a root so near to a kink is that kink
FIRST_STEP = 1e-3  # of the start, where the outcomes have less of a range
MAX_DOUBLINGS = 120

_log = logging.getLogger(__name__)


def best_cash(
    outcomes: Distribution, utility: Utility, now: Utility, allowed: Interval, preferred: float
) -> tuple[float, bool]:
    """The maximiser nearest to `preferred`, and whether an end of `allowed` held it back."""

    def slope(cash: float) -> float:
        """The objective's slope, squeezed into [−1, 1] so that overflow does no harm."""
        with np.errstate(over="ignore", divide="ignore"):
            gain, loss = now.slope_at(cash), utility.mean_slope(outcomes, cash)
        if math.isinf(gain) != math.isinf(loss):
            return 1.0 if math.isinf(gain) else -1.0
        if gain + loss == 0 and min(now.satiation, utility.satiation) < math.inf:
            return 0.0
        if not 0 < gain + loss < math.inf:
            raise scale_error(utility)
        return (gain - loss) / (gain + loss)

    start = min(max(preferred, allowed[0]), allowed[1])
    reach = max(outcomes.highest - outcomes.lowest, abs(start) * FIRST_STEP) or 1.0
    kinks = None
    if now.pieces and 0 < outcomes.amounts.size * utility.kinks.size <= MOST_KINKS:
        kinks = cash_kinks(outcomes.amounts, utility, now)
    cash, held = climb(slope, start, allowed, reach, kinks)
    _log.debug("best cash %.10g, from %.10g; held by its range: %s", cash, start, held)
    if held:
        return cash, held
    near = _kinks_near(cash, AT_A_KINK * max(reach, abs(cash)), outcomes, utility, now, start)
    near = np.unique(np.clip(near, *allowed))
    if near.size < 2:
        return (float(near[0]) if near.size else cash), False

    def objective(kink: float) -> float:
        """Outcomes may differ by rounding alone, and a steep utility makes even that matter."""
        with np.errstate(over="ignore", invalid="ignore"):
            return now.at(kink) + float(outcomes.probabilities @ utility(outcomes.amounts - kink))

    return float(max(near[np.argsort(np.abs(near - cash))], key=objective)), False


def _kinks_near(
    cash: float, error: float, outcomes: Distribution, later: Utility, now: Utility, start: float
) -> Floats:
    """A search ends a rounding error away from a kink, or from its start, which is the answer."""
    first, last = outcomes.amounts.searchsorted(later.kinks + cash + [[-error], [error]])
    met = [
        outcomes.amounts[first[i] : last[i]] - later.kinks[i] for i in np.flatnonzero(last > first)
    ]
    kinks = np.concatenate(([start], now.kinks, *met))
    return np.asarray(kinks[np.abs(kinks - cash) <= error])


def climb(
    slope: Callable[[float], float],
    start: float,
    allowed: Interval,
    reach: float,
    kinks: Floats | None = None,
) -> tuple[float, bool]:
    """Go uphill from `start` to the first point where the falling `slope` reaches 0.

    Steps that double from `reach` bracket it, and Brent's method finds it; or bisection among
    `kinks`, if the slope changes only there. Also says whether an end of `allowed` came first.
    """
    first = slope(start)
    if abs(first) <= TIE:
        return start, False
    way = 1 if first > 0 else -1
    end = allowed[way > 0]

    def rise(x: float) -> float:
        return way * slope(x) - TIE

    near = start
    for doubling in range(MAX_DOUBLINGS):
        far = start + way * reach * 2.0**doubling
        far = min(far, end) if way > 0 else max(far, end)
        if rise(far) <= 0:
            if kinks is not None:
                return _last_rising_kink(rise, near, far, kinks), False
            precision = ROOT_PRECISION * abs(far - near)
            return float(brentq(rise, near, far, xtol=precision, maxiter=500)), False
        if far == end:
            return end, True
        near = far
    raise NoAnswerError(
        f"The problem is unbounded: taking {'more' if way > 0 else 'less'} cash always gains. "
        "The utility must be steeper for losses, and flatter for gains, than the utility of cash."
    )


def _last_rising_kink(
    rise: Callable[[float], float], near: float, far: float, kinks: Floats
) -> float:
    inside = np.unique(kinks[(kinks > min(near, far)) & (kinks < max(near, far))]).tolist()
    stops: list[float] = [near, *(inside if near < far else reversed(inside)), far]

    def has_turned(index: int) -> bool:
        return rise((stops[index] + stops[index + 1]) / 2) <= 0

    return stops[bisect_left(range(len(stops) - 1), True, key=has_turned)]


def tail_mean(outcomes: Floats, share: float) -> tuple[float, float]:
    """CVaR of equally likely outcomes, and its best cash, by selection instead of a sort."""
    tail = share * outcomes.size
    if abs(tail - round(tail)) <= TIE * tail:
        tail = round(tail)
    whole = min(int(tail), outcomes.size - 1)
    parted = _lowest(outcomes, whole + 1)
    parted.partition(whole)
    worst, boundary = parted[:whole], float(parted[whole])
    value = boundary + float((worst - boundary).sum()) / tail
    if tail != whole:
        return value, boundary
    # The tail ends between two outcomes, and any cash between them is best. The mean breaks the
    # tie, and a bound on it mostly saves a pass over all the outcomes.
    left_out = (outcomes.size - parted.size) * float(parted.max())
    if float(parted.sum()) + left_out >= outcomes.size * boundary:
        return value, boundary
    return value, min(max(float(outcomes.mean()), float(worst.max())), boundary)


def sorted_tail_mean(outcomes: Distribution, share: float) -> float:
    """CVaR from sorted outcomes, which is quicker where many shares are asked for."""
    whole = max(int(outcomes.running_probability[:-1].searchsorted(share)) - 1, 0)
    boundary = float(outcomes.amounts[whole])
    shortfall = float(outcomes.probabilities[:whole] @ (outcomes.amounts[:whole] - boundary))
    return boundary + shortfall / share


def _lowest(outcomes: Floats, count: int) -> Floats:
    """A new array of the lowest outcomes, at least `count` of them."""
    share = count / outcomes.size
    if outcomes.size > 50_000 and share < 0.3:
        # A cut-off from a thin sample leaves far less to select from. It is checked, not trusted.
        # Below a tenth, numpy finds the positions by a slower method.
        thin = outcomes[:: outcomes.size // 4_000]
        place = int(thin.size * max(1.1 * share + 0.01, 0.115))
        low = outcomes.take(np.flatnonzero(outcomes <= np.partition(thin, place)[place]))
        if low.size >= count:
            return low
    return outcomes.copy()
