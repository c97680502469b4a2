"""OCE and MOCE, for a utility that is known."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.ambiguity import UNBOUNDED, cash_domain
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.families import entropic, linear
from rmoce_xl.model.numbers import END_ROUNDING, Interval, show
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.results import Valuation
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.notes import Note
from rmoce_xl.solve.cash.nominal import best_cash, climb, tail_mean

MONEY = linear()  # OCE's utility of cash
SLOPE_ROUNDING, VALUE_ROUNDING = 1e-9, 1e-15
NEGLIGIBLE = 1e-7  # of the outcomes' range: a smaller excess of value over equivalent earns no note


def oce(
    outcomes: ArrayLike, utility: UtilityLike, *, probabilities: ArrayLike | None = None
) -> Valuation:
    """The optimized certainty equivalent: the maximum over cash x of x + E u(ξ − x).

    Where many cash amounts are best, the one nearest to the mean is returned.

    Parameters
    ----------
    outcomes
        One-dimensional income, with losses negative. NaN is an error.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    probabilities
        One for each outcome: shares, percentages or counts. By default all are equal.

    Examples
    --------
    >>> oce([-100, 20, 60, 200], "cvar(0.5)").value
    -40.0
    """
    return solve_oce(as_prospect(outcomes, probabilities), as_utility(utility))


def moce(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    cash_utility: UtilityLike | None = None,
) -> Valuation:
    """The modified OCE: the maximum over cash x of v(x) + E u(ξ − x), where v is u by default.

    Where many cash amounts are best, the one nearest to half the mean is returned.

    Parameters
    ----------
    outcomes
        One-dimensional income, with losses negative. NaN is an error.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    probabilities
        One for each outcome: shares, percentages or counts. By default all are equal.
    cash_utility
        v, in any of the same forms.

    Examples
    --------
    >>> found = moce([0, 100], "tolerance(100)")
    >>> round(found.cash, 2), round(found.equivalent, 2)
    (18.99, 37.99)
    """
    now = None if cash_utility is None else as_utility(cash_utility, "cash_utility")
    return solve_moce(as_prospect(outcomes, probabilities), as_utility(utility), now)


def solve_oce(prospect: Prospect, utility: Utility) -> Valuation:
    spread = prospect.highest - prospect.lowest
    notes = prospect.notes + utility.notes
    if utility.constant_aversion:
        value = cash = _entropic(prospect, utility.constant_aversion)
        return _valuation(utility, value, cash, partial(float, value), "closed form", notes)
    if utility.tail_share and prospect.probabilities is None:
        value, cash = tail_mean(prospect.outcomes, utility.tail_share)
        return _valuation(utility, value, cash, partial(float, value), "selection", notes)

    require_slope_1(utility)
    utility = utility.for_amounts(-(spread or 1), spread or 1)
    value, cash, held = _optimum(prospect, utility, MONEY, prospect.distribution.mean)
    bonus = oce_of_nothing(utility)
    if abs(bonus) > NEGLIGIBLE * (spread or 1):
        text = (
            f"The utility does not pass through (0, 0) with slope 1, so value is {show(bonus)} "
            "more than equivalent. Quote the equivalent."
        )
        notes += (Note("not_in_money", text, excess=bonus),)
    if held:
        notes += (held_back("the table's range"),)
    return _valuation(utility, value, cash, partial(float, value - bonus), "search", notes)


def require_slope_1(utility: Utility) -> None:
    pieces = utility.pieces
    if pieces and not pieces.slopes[0] + SLOPE_ROUNDING >= 1 >= pieces.slopes[-1] - SLOPE_ROUNDING:
        raise NoAnswerError(
            f"OCE needs a utility in money units, whose slope passes through 1. The table's slopes "
            f"run from {show(pieces.slopes[0])} to {show(pieces.slopes[-1])}. Rescale it to "
            "have slope 1 at the amount 0, or use MOCE, which takes any units."
        )


def oce_of_nothing(utility: Utility) -> float:
    """What OCE adds to every sure income. It is 0 for a utility in money units."""
    if utility.in_money:
        return 0.0
    if utility.pieces:
        return float((utility.pieces.levels - utility.pieces.knots).max())
    return _optimum(as_prospect(0.0), utility, MONEY, 0.0)[0]


def sure_amount(prospect: Prospect, utility: Utility) -> float:
    """The classical certainty equivalent."""
    for amount in (prospect.lowest, prospect.highest):
        utility.require(amount, "an outcome is")
    outcomes = prospect.distribution
    utility = utility.for_amounts(outcomes.lowest, outcomes.highest)
    with np.errstate(over="ignore", invalid="ignore"):
        sure = utility.certainty_equivalent(outcomes.amounts, outcomes.probabilities)
    if not math.isfinite(sure):
        raise scale_error(utility)
    return min(max(sure, outcomes.lowest), outcomes.mean) + 0.0


def solve_moce(
    prospect: Prospect,
    utility: Utility,
    now: Utility | None = None,
    domain: Interval | None = None,
) -> Valuation:
    """`domain`, if given, confines the cash as it does for RMOCE."""
    notes = prospect.notes + utility.notes + (now.notes if now else ())
    allowed = domain and cash_range(prospect, domain, domain, "the domain")
    if utility.constant_aversion and now is None:
        sure = _entropic(prospect, utility.constant_aversion)
        if not allowed or allowed[0] <= sure / 2 <= allowed[1]:
            value = 2 * utility.at(sure / 2)
            return _valuation(utility, value, sure / 2, partial(float, sure), "closed form", notes)

    reach = cash_domain(prospect.lowest, prospect.highest)
    later = utility.for_amounts(*reach)
    now = later if now is None else now.for_amounts(*reach)
    value, cash, held = _optimum(prospect, later, now, prospect.distribution.mean / 2, allowed)
    if held:
        notes += (
            held_back("the table's range" if later.tabulated or not domain else "the domain"),
        )

    equivalent: Callable[[], float]
    if prospect.lowest == prospect.highest and not held:
        equivalent = partial(float, prospect.lowest)
    elif now is later:
        equivalent = partial(_shared_equivalent, prospect, later, cash)
        if min(cash, prospect.lowest - cash) >= later.satiation:
            text = (
                f"The utility is flat above {show(later.satiation)}, so this measure rates every "
                f"income above {show(2 * later.satiation)} the same."
            )
            notes += (Note("satiated", text, satiation=later.satiation),)
    else:
        equivalent = partial(_split_equivalent, prospect, later, now, value)
    return _valuation(utility, value, cash, equivalent, "search", notes)


def held_back(limit: str) -> Note:
    return Note(
        "cash_held_back",
        f"{limit.capitalize()} limits the cash: with a wider one, another cash amount would give "
        "a higher value.",
    )


def cash_range(prospect: Prospect, now: Interval, later: Interval, name: str) -> Interval:
    """The cash amounts that lie in `now` and leave every outcome inside `later`."""
    low = max(now[0], prospect.highest - later[1])
    high = min(now[1], prospect.lowest - later[0])
    if low <= high:
        return low, high
    if low - high <= END_ROUNDING * max(abs(low), abs(prospect.lowest), abs(prospect.highest)):
        return high, high
    # Some cash in `now` must be feasible, and the one nearest to an even split asks least.
    if now == later:
        needed = cash_domain(prospect.lowest, prospect.highest)
    else:
        cash = min(max((prospect.lowest + prospect.highest) / 2, now[0]), now[1])
        needed = prospect.lowest - cash, prospect.highest - cash
    raise NoAnswerError(
        f"No cash amount keeps every outcome inside {name}, which runs from {show(later[0])} to "
        f"{show(later[1])}. It must reach from {show(min(needed[0], later[0]))} to "
        f"{show(max(needed[1], later[1]))}: nothing is extrapolated."
    )


def _optimum(
    prospect: Prospect,
    later: Utility,
    now: Utility,
    preferred: float,
    allowed: Interval | None = None,
) -> tuple[float, float, bool]:
    """The value, the cash, and whether the range of a utility held the cash back."""
    if not allowed:
        if now is later and not later.tabulated:
            later.require(prospect.lowest / 2, "even split in halves, the worst outcome leaves")
        ranges = (now.lowest, now.highest), (later.lowest, later.highest)
        allowed = cash_range(prospect, *ranges, f"the range of {later.name}")
    outcomes = prospect.distribution
    cash, held = best_cash(outcomes, later, now, allowed, preferred)
    if later.black_box:
        later.for_amounts(outcomes.lowest - cash, outcomes.highest - cash)  # checks its shape
        later.require(outcomes.lowest - cash, "the worst outcome leaves")
    left = outcomes.amounts - cash
    if later.tabulated:  # rounding must not drop an outcome from its knot, down a steep side
        knots = later.kinks.take(later.kinks.searchsorted(left), mode="clip")
        left = np.where(outcomes.amounts - knots == cash, knots, left)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        value = now.at(cash) + float(outcomes.probabilities @ later(left))
    return value, cash, held


def _entropic(prospect: Prospect, rate: float) -> float:
    return entropic(
        rate, prospect.outcomes, prospect.probabilities, prospect.lowest, prospect.highest
    )


def _shared_equivalent(prospect: Prospect, utility: Utility, cash: float) -> float:
    """A sure c is best split in halves, so c/2 is worth an even chance of x and ξ − x."""
    outcomes = prospect.distribution
    amounts = np.append(outcomes.amounts - cash, cash)
    return 2 * utility.certainty_equivalent(amounts, np.append(outcomes.probabilities, 1) / 2)


def _split_equivalent(prospect: Prospect, later: Utility, now: Utility, value: float) -> float:
    def surplus(income: float) -> float:
        """Positive while a sure income is rated as high as the prospect."""
        if income <= least and not later.tabulated:
            return -1.0
        excess = _optimum(as_prospect(income), later, now, income / 2)[0] - value
        return 1.0 if excess >= -VALUE_ROUNDING * abs(value) else -1.0

    if not math.isfinite(value):
        return math.nan
    least = now.lowest + later.lowest
    start = prospect.distribution.mean
    reach = (prospect.highest - prospect.lowest) or abs(start) or 1.0
    return climb(lambda c: -surplus(c), start, (least, UNBOUNDED[1]), reach)[0]


def _valuation(
    utility: Utility,
    value: float,
    cash: float,
    equivalent: Callable[[], float],
    method: str,
    notes: tuple[Note, ...],
) -> Valuation:
    return Valuation(
        cash=cash + 0.0,
        method=method,
        notes=notes,
        _utility=utility,
        _value=value,
        _equivalent=equivalent,
    )
