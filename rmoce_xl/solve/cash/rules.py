"""The paper's model A′ for one attribute: cash that follows a linear rule in observed signals.

Maximise E u(X) + E u(ξ − X) over X = c + Σ b_j·s_j. The utility may have kinks and may end, and
there are few coefficients. The ellipsoid method suits that, and it bounds its own gap.
"""

import logging
import math

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.utility import Utility

PRECISION = 1e-11
GAP_LIMIT = 1e-8
ROUNDING = 1e-14  # of an amount
REDUNDANT = 1e-9  # a singular value, as a share of the largest

_log = logging.getLogger(__name__)


def best_rule(
    outcomes: Floats, probabilities: Floats, signals: Floats, utility: Utility, constant: float
) -> tuple[float, Floats]:
    """The value, and c followed by the b_j. `constant` is the best cash without signals."""
    means = probabilities @ signals
    spreads = np.abs(signals - means).max(axis=0)
    spreads[spreads <= ROUNDING * np.abs(means)] = math.inf  # a constant signal tells nothing
    standard = (signals - means) / spreads
    # Uncorrelated features of variance 1 make the problem round, and drop redundant signals.
    _, sizes, axes = np.linalg.svd(standard * np.sqrt(probabilities)[:, None], full_matrices=False)
    kept = sizes > REDUNDANT * sizes[0]
    whiten = axes[kept].T / sizes[kept]
    features = np.column_stack((np.ones(outcomes.size), standard @ whiten))
    problem = _Problem(outcomes, probabilities, features, utility)

    best = np.zeros(features.shape[1])
    best[0] = constant
    with np.errstate(all="ignore"):
        if kept.any():
            halves = features.T @ (probabilities * outcomes / 2)  # least squares for ξ/2
            best = problem.maximize(max(halves, best, key=lambda rule: problem.probe(rule)[0]))
        value = problem.probe(best)[0]
    slopes = whiten @ best[1:] / spreads
    return value, np.concatenate(([best[0] - means @ slopes], slopes))


class _Problem:
    def __init__(
        self, outcomes: Floats, probabilities: Floats, features: Floats, utility: Utility
    ) -> None:
        self.outcomes, self.probabilities = outcomes, probabilities
        self.features, self.utility = features, utility

    def probe(self, rule: Floats) -> tuple[float, Floats, float]:
        """The value, a direction in which all better rules lie, and the value's magnitude."""
        utility, cash = self.utility, self.features @ rule
        rest = self.outcomes - cash
        both = np.array([cash, rest])
        outside = np.maximum(utility.lowest - both, both - utility.highest).max(axis=0)
        if outside.max() <= ROUNDING * np.abs(both).max():
            levels = utility(cash), utility(rest)
            value = float(self.probabilities @ (levels[0] + levels[1]))
            gains = self.probabilities * (utility.slope(cash) - utility.slope(rest))
            if math.isfinite(value + gains.sum()):
                size = float(self.probabilities @ (np.abs(levels[0]) + np.abs(levels[1])))
                return value, gains @ self.features, size
            outside = -both.min(axis=0)
        # Each scenario is best split in halves, so a ruinous one must move that way.
        worst = int(outside.argmax())
        return -math.inf, self.features[worst] * np.sign(rest[worst] - cash[worst]), 0.0

    def maximize(self, start: Floats) -> Floats:
        reach = 4 * float(np.abs(self.outcomes).max())
        for _ in range(8):
            best = self._within(start, reach)
            if np.linalg.norm(best - start) <= reach / 2:
                return best
            start, reach = best, 30 * reach
        raise NoAnswerError("The problem is unbounded: a steeper rule always gains.")

    def _within(self, start: Floats, reach: float) -> Floats:
        """Halve an ellipsoid that holds the best rule, until it holds none much better."""
        n = start.size
        centre, axes = start, reach * np.eye(n)
        best, floor, ceiling, scale = start, -math.inf, math.inf, 0.0
        for _ in range(150 * n * (n + 1)):
            value, uphill, size = self.probe(centre)
            stretch = uphill @ axes
            rise = math.hypot(*stretch)
            if value > floor:
                best, floor, scale = centre, value, size
            if math.isfinite(value):
                ceiling = min(ceiling, value + rise)
            if ceiling - floor <= PRECISION * scale or not 0 < rise < math.inf:
                break
            way = stretch / rise
            step = axes @ way
            centre = centre + step / (n + 1)
            squeeze = 1 - math.sqrt((n - 1) / (n + 1))
            axes = (axes - squeeze * np.outer(step, way)) * (n / math.sqrt(n * n - 1))
        _log.debug("ellipsoid of radius %.3g: value %.10g, gap %.2g", reach, floor, ceiling - floor)
        if not ceiling - floor <= GAP_LIMIT * scale + ROUNDING * reach:
            raise NoAnswerError(
                f"The search for the best rule stopped with a gap of {ceiling - floor:.2g}, so "
                "there is no number to trust. Check the scale of the utility."
            )
        return best
