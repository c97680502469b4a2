"""The lowest and the highest certainty equivalent over all concave utilities in the ball."""

import copy
import logging

import numpy as np

from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.solve.ranges.refinement import (
    CLOSEST,
    MOST_ROUNDS,
    SCALE,
    AllConcave,
    DualPrices,
    GridError,
    SignedMasses,
    joined,
    unsettled,
)
from rmoce_xl.solve.ranges.switching import PRECISION as RADIUS_PRECISION
from rmoce_xl.solve.ranges.switching import check_answers, least_radius
from rmoce_xl.solve.robust.program import ANALYSIS_SOLVER, Ball, radius_too_small

PRECISION = 0.004  # of the range's width, for each end
FINEST = 1e-7  # of the way from the worst outcome to the mean, where the range has no width
_PATIENCE = 8  # rounds, after which every second one bisects
_LP_NOISE = 1e-11  # of the utility's rise over the outcomes
_ROUNDING = 1e-15  # of a level

_log = logging.getLogger(__name__)


def equivalent_range(
    outcomes: Distribution, concave: AllConcave, radius: float, nominal: float
) -> Interval:
    masses = SignedMasses(outcomes.amounts, outcomes.probabilities)
    knots = concave.first_knots(masses)
    if not concave.holds_nominal:
        check_answers(concave)
        least, needed = least_radius(concave)
        if least * (1 + RADIUS_PRECISION * concave.curved) > radius:
            raise radius_too_small(radius, least * (1 + RADIUS_PRECISION * concave.curved))
        knots = joined(needed, knots)
    ends = [_End(outcomes, masses, concave, radius, way, knots, nominal) for way in (-1, 1)]
    finest = max(FINEST * (outcomes.mean - outcomes.lowest), 5 * CLOSEST)
    for _ in range(2 * MOST_ROUNDS):
        low, high = ends
        allowed = max(PRECISION * (high.estimate - low.estimate), finest)
        open_ends = [end for end in ends if not end.settled(allowed)]
        if not open_ends:
            return min(low.estimate, high.estimate), max(low.estimate, high.estimate)
        if open_ends == [low] and (leapt := low.at_the_worst(allowed)):
            ends[0] = leapt
            continue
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
        concave: AllConcave,
        radius: float,
        way: int,
        knots: Floats,
        nominal: float,
    ) -> None:
        self._masses, self._concave, self._radius, self._way = masses, concave, radius, way
        self._knots, self.estimate = knots, nominal
        self._inner, self._outer = (outcomes.lowest, outcomes.mean)[::way]
        if concave.holds_nominal:
            self._inner = nominal
        rise = concave.shape.at(outcomes.highest) - concave.shape.at(outcomes.lowest)
        self._noise = _LP_NOISE * rise + _ROUNDING
        self._slope = rise / (outcomes.highest - outcomes.lowest)
        self._misses = 0  # rounds since Newton's method last pointed inside the bracket
        self._may_leap = False
        self.rounds = 0

    def settled(self, allowed: float) -> bool:
        """A second round is cheap, and often makes an end that is near its limit exact."""
        bracket = self._way * (self._outer - self._inner)
        return bracket <= (0, allowed / 1000, allowed)[min(self.rounds, 2)]

    def at_the_worst(self, allowed: float) -> "_End | None":
        """The low end, settled at the worst outcome, if one trial there shows that it is so.

        Towards a utility that goes flat there, Newton's method would crawl. It is tried once.
        """
        if not self._may_leap:
            return None
        self._may_leap, worst, leapt = False, float(self._masses.points[0]), copy.copy(self)
        if self._outer > worst:
            return None
        leapt.narrow(allowed, worst + allowed / 4)
        return leapt if leapt.settled(allowed) and leapt.estimate == worst else None

    def narrow(self, allowed: float, trial: float | None = None) -> None:
        way, trial = self._way, self._next_trial(allowed) if trial is None else trial
        knots = joined(self._knots, np.array([trial]), allowed / 20)
        place = int(np.abs(knots - trial).argmin())
        trial, utilities = float(knots[place]), self._concave.on(knots)
        expected = self._masses.weights(utilities.grid)
        weights = -way * expected
        weights[place] += way
        ball = Ball(utilities, self._radius, ANALYSIS_SOLVER, may_rise=True)
        solution = ball.lp.minimize(ball.variables, SCALE * ball.costs(weights))
        prices = DualPrices.read(ball, solution, ball.area_price(solution))
        error = GridError(self._concave, prices, self._masses, -way, self._radius)
        levels = ball.levels(solution)
        value, mean_level = float(weights @ levels), float(expected @ levels)

        if value - error.total >= -self._noise and way * (self._outer - trial) > 0:
            self._outer = trial
        if not self.rounds:
            self._may_leap = levels[-1] - levels[place] <= self._noise
        self.rounds, self._misses = self.rounds + 1, self._misses + 1
        # A utility that is flat on all the outcomes rates none, and says nothing of where to go.
        if mean_level - np.interp(self._masses.points[0], knots, levels) > self._noise:
            self._slope = max(self._drift(prices, place), self._noise)
            # The estimate of the error is of the first order, and so good only while it is small.
            doubt = error.either * (1 if error.either <= allowed * self._slope / 2 else 10)
            self._reach(_amount_at(knots, levels, mean_level - way * doubt))
            if value + doubt < -self._noise:
                self._reach(trial)
            self.estimate = trial - way * value / self._slope
            if abs(self.estimate - self._held(self.estimate)) <= allowed:
                self._misses = 0
        self.estimate = self._held(self.estimate)
        _log.debug("%d knots: an end is from %.8g to %.8g", knots.size, self._inner, self._outer)
        if not self.settled(allowed):
            step = max(allowed, PRECISION * abs(self.estimate - trial))
            needed = max(step * self._slope / 4, abs(value) / 40, self._noise)
            self._knots = error.refined(needed)

    def _held(self, amount: float) -> float:
        low, high = (self._inner, self._outer)[:: self._way]
        return min(max(amount, low), high)

    def _reach(self, amount: float) -> None:
        self._inner = self._held(amount)

    def _next_trial(self, allowed: float) -> float:
        """Just to one side of the estimate: that on which the bracket has further to come."""
        if not self.rounds:
            return self.estimate
        # Newton's method crawls towards a utility that goes flat, and then bisection takes over.
        if self._misses > 1 or (self.rounds > _PATIENCE and self.rounds % 2):
            return (self._inner + self._outer) / 2
        if self._way * (self._outer - self.estimate) > allowed * 0.8:
            return self.estimate + self._way * allowed * 0.7
        return self._held(self.estimate - self._way * allowed * 0.25)

    def _drift(self, prices: DualPrices, place: int) -> float:
        """How fast the LP's minimum grows as the trial moves outwards, and its knot with it."""
        grid, slopes = prices.utilities.grid, prices.slopes
        place = min(max(place, 1), slopes.size - 1)
        left, right, step = slopes[place - 1], slopes[place], grid.steps[place]
        # Sliding the kink along the left slope lifts the start of the next cell.
        lifted = -self._way * self._masses.split(grid)[0][place] + prices.density[place] * step / 2
        lifted += (prices.bends[place + 1] - prices.bends[place]) / step
        capped = prices.caps[place] * (left - self._concave.shape.slope_at(grid.knots[place]))
        return float(min(max(left + self._way * ((left - right) * lifted + capped), right), left))


def _amount_at(knots: Floats, levels: Floats, level: float) -> float:
    """The least amount whose utility reaches the level, if the top is flat or not."""
    levels = np.maximum.accumulate(levels)
    after = min(max(int(levels.searchsorted(level - _ROUNDING / 10)), 1), knots.size - 1)
    return float(np.interp(level, levels[after - 1 : after + 1], knots[after - 1 : after + 1]))
