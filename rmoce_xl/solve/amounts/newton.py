"""Newton's method under the constraints, or BFGS where the curvature is not known.

Each step solves a small quadratic program, by DAQP. That only proposes a direction: the gap is
proved from the gradient, and a poor step costs time but no truth.
"""

import math

import daqp
import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.amounts.bracket import Bracket
from rmoce_xl.solve.amounts.objectives import LEVEL_NOISE, Objective, Payoffs, Tangent
from rmoce_xl.solve.amounts.region import ROUNDING, TINY, Region
from rmoce_xl.solve.lp.backend import Indices

FEW_COLUMNS = 40  # with more, most stay at their bounds, and only the promising ones may move
MANY_COLUMNS = 300  # beyond this, those that came back to a bound drop out again
NO_END = 1e30  # DAQP's infinity
_EQUALITY = 5  # DAQP's mark for one
# The ridge is at least these shares of the gain that is left, of the slope, and of the bend.
_RIDGE_BY_RISE, _RIDGE_BY_SLOPE, _RIDGE_BY_BEND = 1e-4, 1e-7, 1e-12
_RIDGE_EACH = 1e-10  # of each column's own bend
_LEAST_WIDTH = 1e-6  # of the unit, over which slopes are compared
_LEAST_FALL = 1e-4  # of the mean slope, so that a straight stretch still bends a little


def maximize(
    bracket: Bracket,
    steps: int,
    trials: int = 30,
    patience: int = 3,
    least_gain: float = 1e-3,
    prices: Floats | None = None,
) -> None:
    """Stops at the aim, after so many steps, or after `patience` in a row that gain too little.

    `least_gain` is a share of the aim, and `trials` limits each line search. `prices` guesses those
    of the region's rows.
    """
    objective, region, here = bracket.objective, bracket.region, bracket.best
    working = region.movable(here.point) | (region.count <= FEW_COLUMNS)
    prices, learned, idle = np.empty(0) if prices is None else prices, None, 0
    rise = region.rise(here.point, here.gradient, prices)
    bracket.cap(here.top + rise, here.plane)
    for _ in range(steps):
        if bracket.done or idle >= patience:
            return
        if region.count > FEW_COLUMNS:
            if working.sum() > MANY_COLUMNS and not idle:
                working = region.movable(here.point)
            size = int(working.sum())
            more = max(min(size, MANY_COLUMNS // 2), size // 2, FEW_COLUMNS // 2)
            working[region.promising(here.point, region.net(here.gradient, prices), more)] = True
        columns = np.flatnonzero(working)
        curvature = objective.curvature(here, columns)
        if curvature is None:
            learned = rough_curvature(objective.payoffs, here) if learned is None else learned
            curvature = learned[np.ix_(columns, columns)]
        proposal = propose(region, here.point, columns, curvature, here.gradient, rise)
        if proposal is None:
            return
        target, prices = proposal
        there = _line_search(bracket, here, target, trials)
        rise = region.rise(there.point, there.gradient, prices)
        gained = there.floor - here.floor > least_gain * bracket.aim * _mean_slope(bracket, here)
        idle = 0 if gained or rise < 0.7 * (bracket.ceiling - here.floor) else idle + 1
        bracket.cap(there.top + rise, there.plane)
        if learned is not None:
            _learn(learned, there.point - here.point, here.gradient - there.gradient)
        here = there


def step_into(objective: Objective, region: Region, near: Tangent) -> tuple[Floats, Floats] | None:
    """One Newton step from a point just outside the region's box, and the prices of its rows."""
    point = near.point
    moving = (point < region.low) | (point > region.high) | region.movable(point)
    moving[region.promising(point, near.gradient, FEW_COLUMNS // 2)] = True
    columns = np.flatnonzero(moving)
    curvature = objective.curvature(near, columns)
    if curvature is None:
        curvature = rough_curvature(objective.payoffs, near)[np.ix_(columns, columns)]
    return propose(region, point, columns, curvature, near.gradient)


def propose(
    region: Region,
    point: Floats,
    columns: Indices,
    curvature: Floats,
    gradient: Floats,
    rise: float = 0,
    planes: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats] | None:
    """The peak of a quadratic model as some columns move, and the prices of the region's rows.

    `planes` asks that slopes · move ≥ needs. `rise` bounds the gain that is left.
    """
    gradient, budget = gradient[columns], region.budget[columns]
    diagonal = np.abs(curvature.diagonal())
    # Twins, and more columns than rows, make the model flat in places. A ridge picks the short
    # step there. A bend along the budget changes nothing but the condition number.
    ridge = max(
        _RIDGE_BY_RISE * rise,
        _RIDGE_BY_SLOPE * float(np.abs(gradient).max()),
        _RIDGE_BY_BEND * diagonal.max(),
        TINY,
    )
    scale = float(np.sort(diagonal)[diagonal.size // 2]) + ridge
    if not math.isfinite(scale + diagonal.max()):
        return None
    model = curvature / scale + np.outer(budget, budget)
    ridges = (ridge + _RIDGE_EACH * diagonal) / scale
    slopes, needs = planes or (np.empty((0, point.size)), np.empty(0))
    failures = 0
    while failures < 5:
        matrix, below, above = region.moves(point, columns)
        low = np.concatenate(((region.low - point)[columns], below, needs)).clip(-NO_END)
        high = np.concatenate(((region.high - point)[columns], above, np.full(needs.size, NO_END)))
        kinds = np.zeros(low.size, dtype=np.intc)
        kinds[columns.size] = _EQUALITY
        move, _, status, about = daqp.solve(
            model + np.diag(ridges * 100**failures),
            -gradient / scale,
            np.ascontiguousarray(np.vstack((matrix, slopes[:, columns]))),
            np.minimum(high, NO_END),
            low,
            kinds,
            primal_tol=ROUNDING * 10**failures,
            iter_limit=1000 + 20 * columns.size,
        )
        if status != 1 or not np.isfinite(move).all():
            failures += 1
            continue
        target, pushes = point.copy(), about["lam"][: columns.size]
        bounds = np.where(pushes > 0, region.high[columns], region.low[columns])
        target[columns] = np.where(pushes == 0, point[columns] + move, bounds)
        if not region.add_domain_rows(target):
            return region.tidy(target), scale * about["lam"][columns.size + 1 :][: below.size - 1]
    return None


def rough_curvature(payoffs: Payoffs, at: Tangent) -> Floats:
    """From how the slopes fall as the amounts rise."""
    order = at.amounts.argsort()
    amounts, slopes = at.amounts[order], at.slopes[order]
    half = float(amounts.std()) + _LEAST_WIDTH * payoffs.unit
    below, above = (np.interp(at.amounts + way * half, amounts, slopes) for way in (-1, 1))
    falls = np.maximum(below - above, _LEAST_FALL * (payoffs.masses @ at.slopes))
    bends = payoffs.masses * falls * (payoffs.unit**2 / (2 * half))
    return payoffs.gram(bends, np.arange(at.point.size))


def _mean_slope(bracket: Bracket, at: Tangent) -> float:
    return float(bracket.objective.payoffs.masses @ at.slopes)


def _learn(curvature: Floats, move: Floats, turn: Floats) -> None:
    """The BFGS update, with Powell's damping for stretches where the objective is straight."""
    expected = curvature @ move
    bend, seen = move @ expected, move @ turn
    if not bend > 0:
        return
    if seen < 0.2 * bend:
        turn = expected + (turn - expected) * (0.8 * bend / (bend - seen))
        seen = 0.2 * bend
    curvature += np.outer(turn, turn / seen) - np.outer(expected, expected / bend)


def _line_search(bracket: Bracket, here: Tangent, target: Floats, trials: int) -> Tangent:
    """Slopes decide, since near the answer the levels differ only by rounding."""
    move = target - here.point
    first = float(here.gradient @ move)
    noise = here.top - here.floor + LEVEL_NOISE * abs(here.floor)
    noise += LEVEL_NOISE * bracket.objective.payoffs.unit * _mean_slope(bracket, here)
    near, rising, best = 0.0, first, here
    share = far = 1.0
    for _ in range(trials):
        there = bracket.visit(target if share == 1 else here.point + share * move)
        if there is None:
            far, share = share, (near + share) / 2
            continue
        slope = float(there.gradient @ move)
        flat = abs(slope) <= 0.5 * first or (share == 1 and slope >= 0) or first <= noise
        past = slope < 0 and there.floor - here.top > 0.05 * share * first + noise  # over a kink
        if past or (flat and there.top >= here.floor - noise):
            return there
        if first <= 0:
            break
        if slope > 0:
            near, rising = share, slope
            share = (near + far) / 2
        else:
            far = share
            share = near + (far - near) * min(max(rising / (rising - slope), 0.1), 0.8)
        best = there if there.floor > best.floor else best
    return best
