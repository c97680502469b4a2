"""Extreme certainty equivalents, and ties, over the utilities on a grid that the user chose."""

import logging
import math

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.grid import GridSet
from rmoce_xl.model.numbers import Interval
from rmoce_xl.model.piecewise import Table
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.robust.program import (
    ANALYSIS_SOLVER,
    CONTRADICTION,
    Ball,
    greatest_last_slope,
    nearest,
)

PRECISION = 1e-7  # as a share of the way from the worst outcome to the mean
MAX_STEPS = 100
_ROUNDING = 1e-14  # on the unit square
_LEVEL = 1e-13  # a lead that is none

_log = logging.getLogger(__name__)


def extreme_equivalents(outcomes: Distribution, utilities: GridSet, radius: float) -> Interval:
    ball = Ball(utilities, radius, ANALYSIS_SOLVER, may_rise=True)
    low, high = _extreme(outcomes, ball, -1), _extreme(outcomes, ball, 1)
    return min(low, high), max(low, high)


def _extreme(outcomes: Distribution, ball: Ball, way: int) -> float:
    """The highest certainty equivalent if `way` is 1, the lowest if it is −1.

    One LP finds a utility whose equivalent is beyond a trial amount, or shows that there is none.
    Trying that equivalent next (Dinkelbach's method) mostly ends in a few steps, but it crawls
    towards a utility that goes flat, and then bisection takes over.
    """
    grid = ball.utilities.grid
    expected = grid.weights(outcomes.amounts, outcomes.probabilities)
    reached, limit = (outcomes.lowest, outcomes.mean)[::way]
    precision = PRECISION * abs(limit - reached) + _ROUNDING
    trial, last_gain = reached, math.inf
    for _ in range(MAX_STEPS):
        shortfall = way * (grid.point(trial) - expected)
        levels = ball.lowest(shortfall)
        found = Table(grid.knots, levels).inverse(float(expected @ levels))
        found = min(max(found, outcomes.lowest), outcomes.mean)
        if shortfall @ levels > -_ROUNDING:  # a utility that is flat on all outcomes rates none
            found = reached
        gain = way * (found - trial)
        _log.debug("trial %.8g: found an equivalent of %.8g", trial, found)
        if gain <= precision:
            limit = trial
        if way * (found - reached) > 0:
            reached = found
        if way * (limit - reached) <= precision:
            return reached
        crawling = gain > last_gain / 2
        trial = (reached + limit) / 2 if crawling or gain <= precision else reached
        last_gain = gain if gain > precision else last_gain
    raise SolverError("The search for the certainty range did not settle.")


def radius_to_tie(
    first: Distribution, second: Distribution, utilities: GridSet, first_leads: bool
) -> float:
    """The least radius at which the other is rated as high as the leader, or infinity."""
    grid = utilities.grid
    lead = grid.weights(first.amounts, first.probabilities)
    lead -= grid.weights(second.amounts, second.probabilities)
    lead[np.abs(lead) < _ROUNDING] = 0
    lead /= np.abs(lead).max() or 1
    if not first_leads and lead @ utilities.nominal < 0:
        lead = -lead
    conditions = np.vstack((utilities.conditions, -lead))
    if (conditions @ utilities.nominal).min() >= -_LEVEL:
        return 0.0
    if not greatest_last_slope(grid, conditions):
        if not greatest_last_slope(grid, utilities.conditions):
            raise NoAnswerError(CONTRADICTION)
        return math.inf
    found = nearest(grid, utilities.metric, [utilities.nominal], conditions, ANALYSIS_SOLVER)
    if found is None:
        raise SolverError("The LP solver found no utility in a set that is not empty.")
    return found[0]
