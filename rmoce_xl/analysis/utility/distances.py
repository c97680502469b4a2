"""Utilities as objects in their own right: their values, distances and centres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.ambiguity import DEFAULT_BREAKPOINTS, DomainLike, as_breakpoints, as_domain
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.grid import METRICS, Grid, in_metric, make_grid
from rmoce_xl.model.numbers import Floats, Interval, as_choice, as_finite, show
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.notes import Note
from rmoce_xl.solve.robust.program import ANALYSIS_SOLVER, nearest

_FINE_KNOTS = 8193  # between which two utilities are taken to cross once at most
_FLAT = 1e-12  # of the first slope
_AT_A_KNOT, _PEAK_PRECISION = 1e-9, 1e-12  # of the domain


@dataclass(frozen=True, eq=False)
class UtilityBall:
    """`table` holds rows of (amount, utility) in money units; `radius` is the ball around it."""

    table: Floats
    radius: float
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        self.table.flags.writeable = False


@overload
def utility_value(utility: UtilityLike, amounts: float) -> float: ...
@overload
def utility_value(utility: UtilityLike, amounts: ArrayLike) -> Floats | float: ...
def utility_value(utility: UtilityLike, amounts: ArrayLike) -> Floats | float:
    """u(amounts), in the shape of `amounts`. Nothing is extrapolated.

    Parameters
    ----------
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    amounts
        A number, or an array of any shape.

    Examples
    --------
    >>> utility_value("two_slope(0.5, 2)", [-10, 10]).tolist()
    [-20.0, 5.0]
    """
    function, points = as_utility(utility), as_finite(amounts, "amounts")
    if points.size:
        for amount in (points.min(), points.max()):
            function.require(amount, "it is needed at")
    with np.errstate(over="ignore"):
        levels = function(points.ravel())
    if not np.isfinite(levels).all():
        raise scale_error(function)
    return levels.reshape(points.shape) if points.ndim else float(levels[0])


def utility_distance(
    utility: UtilityLike,
    other: UtilityLike,
    *,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    breakpoints: int | str | None = None,
) -> float:
    """The radius at which a ball around one utility reaches the other.

    On a grid the area is the paper's LP distance: the trapezoid rule. That is too large where the
    curves cross, as in the example.

    Parameters
    ----------
    utility, other
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    domain
        Both are rescaled to run from 0 to 1 over it. By default the range that the tables share.
    metric
        As for `rmoce`.
    breakpoints
        The number of equally spaced points in the grid, or "exact". By default the tables' own
        points if both are tables; else exact.

    Examples
    --------
    >>> pair = [(0, 0), (25, 0.6), (100, 1)], [(0, 0), (75, 0.95), (100, 1)]
    >>> round(utility_distance(*pair), 2), round(utility_distance(*pair, breakpoints="exact"), 2)
    (13.75, 10.53)
    """
    pair = as_utility(utility), as_utility(other, "other")
    metric = as_choice(metric, "metric", METRICS)
    ends = _common_domain(pair, domain)
    first, second = (member.rescaled(*ends) for member in pair)
    count = 2 if all(member.tabulated for member in pair) else None
    if breakpoints is not None:
        count = as_breakpoints(breakpoints)
    if count is not None:
        grid = _common_grid(pair, ends, count)
        return grid.distance(first(grid.knots) - second(grid.knots), metric)

    knots = np.unique(np.concatenate([np.linspace(0, 1, _FINE_KNOTS), first.kinks, second.kinks]))
    area, height = _area(first, second, knots) * (ends[1] - ends[0]), _height(first, second, knots)
    return in_metric(metric, area, height)


def utility_centre(
    members: Sequence[UtilityLike],
    *,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    breakpoints: int | None = None,
) -> UtilityBall:
    """The smallest ball that holds the utility of every member of a committee.

    Parameters
    ----------
    members
        From 1 to 100 utilities.
    domain, metric
        As for `utility_distance`.
    breakpoints
        The number of equally spaced points that join the tables' own. By default 200 if a member is
        not a table, and otherwise none.

    Examples
    --------
    >>> round(utility_centre(["tolerance(50)", "tolerance(200)"], domain=(0, 100)).radius, 2)
    5.75
    """
    if isinstance(members, str) or not 1 <= len(members) <= 100:
        raise RmoceError("members must be a list of 1 to 100 utilities.")
    utilities = [as_utility(member, f"member {i}") for i, member in enumerate(members, 1)]
    metric = as_choice(metric, "metric", METRICS)
    ends = _common_domain(utilities, domain)
    count = 2 if all(member.tabulated for member in utilities) else DEFAULT_BREAKPOINTS
    if breakpoints is not None:
        count = as_breakpoints(breakpoints) or 0
    if not count:
        raise RmoceError("breakpoints cannot be 'exact' here: the centre needs a grid.")
    grid = _common_grid(utilities, ends, count)
    shapes = [member.rescaled(*ends)(grid.knots) for member in utilities]
    found = nearest(grid, metric, shapes, grid.conditions(()), ANALYSIS_SOLVER)
    if found is None:
        raise NoAnswerError("The LP solver found no centre for these utilities.")
    scale, offset = money_units(grid.amounts, found[1])
    notes = tuple(note for member in utilities for note in member.notes)
    return UtilityBall(np.column_stack((grid.amounts, scale * found[1] + offset)), found[0], notes)


def money_units(amounts: Floats, levels: Floats) -> tuple[float, float]:
    """The scale and offset that give u(0) = 0 and slope 1 at 0, or at the table's nearest end."""
    slopes = np.diff(levels) / np.diff(amounts)
    rising = slopes > _FLAT * slopes[0]
    middles = (amounts[:-1] + amounts[1:]) / 2
    anchor = min(max(0.0, amounts[0]), amounts[-1])
    if np.abs(amounts - anchor).min() <= _AT_A_KNOT * (amounts[-1] - amounts[0]):
        slope = float(np.interp(anchor, middles[rising], slopes[rising]))  # within the kink
    else:
        slope = float(slopes[min(amounts.searchsorted(anchor), rising.sum()) - 1])
    return 1 / slope, anchor - float(np.interp(anchor, amounts, levels)) / slope


def _common_domain(utilities: Sequence[Utility], domain: DomainLike | None) -> Interval:
    tables = [utility for utility in utilities if utility.tabulated]
    if domain is not None:
        low, high = as_domain(domain)
    elif tables:
        low, high = max(t.lowest for t in tables), min(t.highest for t in tables)
    else:
        raise RmoceError("domain is needed: two amounts between which to compare the utilities.")
    if not 0 < high - low < np.inf:
        raise NoAnswerError("The utilities need a bounded range of amounts in common.")
    for utility in utilities:
        utility.require(low, "the domain reaches")
        utility.require(high, "the domain reaches")
        if utility.satiation <= low:
            raise NoAnswerError(f"{utility.name} is flat above {show(low)}: it cannot be rescaled.")
    return low, high


def _common_grid(utilities: Sequence[Utility], ends: Interval, count: int) -> Grid:
    own = [utility.kinks for utility in utilities if utility.tabulated]
    return make_grid(*ends, count, np.concatenate([np.empty(0), *own]))


def _area(first: Utility, second: Utility, knots: Floats) -> float:
    """Cut where the curves cross; each piece is then a trapezoid and the curves' areas over it."""
    gap = first(knots) - second(knots)
    cross = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    share = gap[cross] / (gap[cross] - gap[cross + 1])
    knots = np.union1d(knots, knots[cross] + share * np.diff(knots)[cross])
    gap = first(knots) - second(knots)
    left, right = knots[:-1], knots[1:]
    above = first((left + right) / 2) > second((left + right) / 2)
    area = 0.0
    for sign, piece in ((1, above), (-1, ~above)):
        if piece.any():
            ends = left[piece], right[piece]
            trapezoids = (gap[:-1] + gap[1:])[piece] @ (right - left)[piece] / 2
            area += sign * (
                float(trapezoids) + first.area_over_chords(*ends) - second.area_over_chords(*ends)
            )
    return abs(float(area))


def _height(first: Utility, second: Utility, knots: Floats) -> float:
    gaps = np.abs(first(knots) - second(knots))
    index = int(gaps.argmax())
    around = knots[max(index - 1, 0)], knots[min(index + 1, knots.size - 1)]
    peak = minimize_scalar(
        lambda t: -abs(first.at(t) - second.at(t)),
        bounds=around,
        options={"xatol": _PEAK_PRECISION},
    )
    return max(float(gaps[index]), -float(peak.fun))
