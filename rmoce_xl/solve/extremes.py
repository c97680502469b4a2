"""The lowest and the highest certainty equivalent over all concave utilities in the ball."""

import math

import numpy as np

from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.piecewise import Table
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.solve.backend import SolverError
from rmoce_xl.solve.program import ANALYSIS_SOLVER, Ball, radius_too_small
from rmoce_xl.solve.refinement import (
    CLOSEST,
    MOST_KNOTS,
    MOST_ROUNDS,
    SCALE,
    AllConcave,
    Priced,
    Shortfall,
    SignedMasses,
    joined,
    unsettled,
)
from rmoce_xl.solve.switching import PRECISION as RADIUS_PRECISION
from rmoce_xl.solve.switching import check_answers, least_radius

PRECISION = 0.004  # of the range's width, for each end
FINEST = 1e-7  # of the way from the worst outcome to the mean, where the range has no width


def equivalent_range(
    outcomes: Distribution, every: AllConcave, radius: float, nominal: float
) -> Interval:
    masses = SignedMasses(outcomes.amounts, outcomes.probabilities)
    knots = every.first_knots(masses)
    if not every.holds_nominal:
        check_answers(every)
        least, needed = least_radius(every)
        if least * (1 + RADIUS_PRECISION * every.curved) > radius:
            raise radius_too_small(radius, least * (1 + RADIUS_PRECISION * every.curved))
        knots = joined(needed, knots)
    ends = [_End(outcomes, masses, every, radius, way, knots, nominal) for way in (-1, 1)]
    finest = max(FINEST * (outcomes.mean - outcomes.lowest), 5 * CLOSEST)
    for _ in range(2 * MOST_ROUNDS):
        low, high = ends
        allowed = max(PRECISION * (high.estimate - low.estimate), finest)
        open_ends = [end for end in ends if end.bracket > (allowed if end.rounds else 0)]
        if not open_ends:
            return min(low.estimate, high.estimate), max(low.estimate, high.estimate)
        # They take turns, since each one's progress widens what the other is allowed.
        min(open_ends, key=lambda end: end.rounds).narrow(allowed)
    raise unsettled("certainty range")


class _End:
    """A bracket on the highest equivalent if `way` is 1, or on the lowest if it is −1.

    Some utility's equivalent is beyond a trial amount c just when the least way · (u(c) − E u)
    is negative. That is one LP, with a knot at c. Newton's method picks the trials. Each utility
    found moves the inner side of the bracket, and a minimum above the grid's error the outer.
    """

    def __init__(
        self,
        outcomes: Distribution,
        masses: SignedMasses,
        every: AllConcave,
        radius: float,
        way: int,
        knots: Floats,
        nominal: float,
    ) -> None:
        self._masses, self._every, self._radius, self._way = masses, every, radius, way
        self._knots, self.estimate = knots, nominal
        self._inner, self._outer = (outcomes.lowest, outcomes.mean)[::way]
        if every.holds_nominal:
            self._inner = nominal
        rise = every.shape.at(outcomes.highest) - every.shape.at(outcomes.lowest)
        self._noise = 1e-11 * rise + 1e-15
        self._slope = rise / (outcomes.highest - outcomes.lowest)
        self._steps = [math.inf, math.inf]  # Newton's, so far
        self._lost, self.rounds = False, 0

    @property
    def bracket(self) -> float:
        return self._way * (self._outer - self._inner)

    def narrow(self, allowed: float) -> None:
        way, trial = self._way, self._next_trial(allowed) if self.rounds else self.estimate
        self.rounds += 1
        knots = joined(self._knots, np.array([trial]), allowed / 20)
        if knots.size > MOST_KNOTS:
            raise unsettled("certainty range")
        place = int(np.abs(knots - trial).argmin())
        trial, utilities = float(knots[place]), self._every.on(knots)
        expected = self._masses.weights(utilities.grid)
        weights = -way * expected
        weights[place] += way
        ball = Ball(utilities, self._radius, ANALYSIS_SOLVER, may_rise=True)
        solution = ball.lp.minimize(ball.variables, SCALE * ball.costs(weights))
        priced = Priced.read(ball, solution, ball.area_price(solution))
        error = Shortfall(self._every, priced, self._masses, -way, self._radius)
        levels = ball.levels(solution)
        value = float(weights @ levels)

        if value - error.total >= -self._noise and way * (self._outer - trial) > 0:
            self._outer = trial
        if value + error.either < -self._noise:
            self._reach(trial)
        utility = Table(knots, levels)
        mean_level = float(expected @ levels)
        # A utility that is flat on all the outcomes rates none, and says nothing of where to go.
        self._lost = mean_level - utility.at(self._masses.points[0]) <= self._noise
        if not self._lost:
            sure = utility.inverse(mean_level - way * error.either)
            self._reach(sure)
            self._slope = max(self._drift(priced, place), self._noise)
            self._steps.append(abs(value) / self._slope)
            self.estimate = trial - way * value / self._slope
        self.estimate = float(np.clip(self.estimate, *sorted((self._inner, self._outer))))
        step = max(allowed, PRECISION * abs(self.estimate - trial))
        self._knots = error.refined(max(0.25 * step * self._slope, 0.1 * abs(value), self._noise))

    def _reach(self, amount: float) -> None:
        if self._way * (amount - self._inner) > 0:
            self._inner = amount if self._way * (self._outer - amount) > 0 else self._outer

    def _next_trial(self, allowed: float) -> float:
        """Just to one side of the estimate: that on which the bracket has further to come."""
        way, steps = self._way, self._steps
        inside, outside = way * (self.estimate - self._inner), way * (self._outer - self.estimate)
        crawling = steps[-1] > max(0.7 * steps[-2], allowed) and steps[-2] > 0.7 * steps[-3:][0]
        if crawling or (self._lost and min(inside, outside) > allowed):
            steps += [math.inf] * 2 if not self._lost else []
            return (self._inner + self._outer) / 2
        if outside > allowed * 0.6:
            return self.estimate + way * allowed * 0.4
        return self.estimate - way * allowed * 0.3

    def _drift(self, priced: Priced, place: int) -> float:
        """How fast the LP's minimum grows as the trial moves outwards, and its knot with it."""
        grid, slopes = priced.utilities.grid, priced.slopes
        place = min(max(place, 1), slopes.size - 1)
        left, right, step = slopes[place - 1], slopes[place], grid.steps[place]
        # Sliding the kink along the left slope lifts the start of the next cell.
        lifted = -self._way * self._masses.split(grid)[0][place] + priced.density[place] * step / 2
        lifted += (priced.bends[place + 1] - priced.bends[place]) / step
        capped = priced.caps[place] * (left - self._every.shape.slope_at(grid.knots[place]))
        return float(min(max(left + self._way * ((left - right) * lifted + capped), right), left))
