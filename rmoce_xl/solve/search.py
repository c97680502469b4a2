"""Maximising a concave function of one variable from its values and slopes.

Kelley's cutting planes in one dimension, with secant steps. Every probe gives a tangent that lies
above the function. A rising and a falling tangent cross at an upper bound on the maximum, the
*ceiling*; the best value seen is a lower bound, the *floor*. The search stops when their
difference, the *gap*, is within the tolerance. Secant steps are quick where the function is smooth
but stall at a kink, which is instead found where the two sides cross.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")
MAX_STEPS = 300
NEAR_AN_END = 0.01  # of the bracket
NEAR_THE_MIDDLE = 0.08  # of the bracket

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class Probe(Generic[T]):
    """The function at one point, and whatever was `found` in evaluating it there."""

    at: float
    value: float  # of the tangent
    slope: float
    floor: float  # the function is at least this; below `value` if it was itself searched for
    size: float  # the magnitude against which the gap is judged
    found: T


@dataclass(slots=True)
class Maximum(Generic[T]):
    """The result of a search: the best probe, and the proof that nothing is much better."""

    best: Probe[T]
    ceiling: float
    mixture: tuple[tuple[float, Probe[T]], ...]  # shares of tangents that stay under the ceiling

    @property
    def at(self) -> float:
        return self.best.at

    @property
    def floor(self) -> float:
        return self.best.floor

    @property
    def size(self) -> float:
        return self.best.size

    @property
    def gap(self) -> float:
        return self.ceiling - self.floor


def maximize(
    probe: Callable[[float, float], Probe[T]],
    start: float,
    low: float,
    high: float,
    propose: Callable[[Probe[T], Probe[T] | None], float],
    tolerance: Callable[[Maximum[T]], float],
) -> Maximum[T]:
    """Search [low, high] until the gap is within the tolerance, or can shrink no further.

    `probe(at, room)` is told the width of the range that is still open. `propose(latest, earlier)`
    guesses where the slope is 0 if the function is smooth, uphill of the latest probe.
    """
    rising: list[Probe[T]] = []
    falling: list[Probe[T]] = []
    latest = best = probe(start, high - low)
    gaps = [math.inf] * 4
    for _ in range(MAX_STEPS):
        if latest.floor >= best.floor:
            best = latest
        same, other = (rising, falling) if latest.slope > 0 else (falling, rising)
        earlier = same[-1] if same else other[-1] if other else None
        same.append(latest)
        left, right = rising[-1].at if rising else low, falling[-1].at if falling else high

        if other:
            up, down = rising[-1], falling[-1]
            share = down.slope / (down.slope - up.slope)
            excess = up.value + up.slope * (right - left) - down.value
            maximum = Maximum(best, down.value + share * excess, ((share, up), (1 - share, down)))
        else:
            end = right if rising else left
            maximum = Maximum(best, latest.value + latest.slope * (end - latest.at), ((1, latest),))
        allowed = tolerance(maximum)
        _log.debug("at %.10g: slope %.3g, gap %.2g", latest.at, latest.slope, maximum.gap)
        if not maximum.gap > allowed or not latest.slope:
            break

        if other:
            gaps.append(maximum.gap)
            at = _between(rising, falling, propose)
        else:
            at = propose(latest, earlier)
        # Aim just past the peak: close tangents on both sides shut the gap soonest.
        room = min(abs(at - latest.at), at - left, right - at) / 4
        at += math.copysign(max(min(allowed / abs(latest.slope) / 4, room), 0), latest.slope)
        if not other:
            at = min(max(at, low), high)
        elif not left < at < right or gaps[-1] > gaps[-4] / 2:
            at = (left + right) / 2
            if not left < at < right:
                break
        latest = probe(at, right - left)
    return maximum


def _between(
    rising: list[Probe[T]],
    falling: list[Probe[T]],
    propose: Callable[[Probe[T], Probe[T] | None], float],
) -> float:
    """The peak of the lower of two parabolas, one fitted to each side of the bracket."""
    up, down = rising[-1], falling[-1]
    width, turn = down.at - up.at, up.slope - down.slope
    crossing = (down.value - up.value - down.slope * width) / turn
    if not 0 < crossing < width:  # a rough probe's tangent is too high, and the peak is near it
        return up.at + width * (NEAR_AN_END if crossing <= 0 else 1 - NEAR_AN_END)
    curvature_up, curvature_down = _curvature(rising), _curvature(falling)
    if (
        abs(crossing / width - 0.5) < NEAR_THE_MIDDLE
        and min(curvature_up or math.inf, curvature_down or math.inf) * width > turn / 2
    ):
        # The tangents of a smooth curve cross halfway, and its curvature accounts for the turn.
        nearer, side = (up, rising) if up.slope < -down.slope else (down, falling)
        guess = propose(nearer, down if nearer is up else up)
        if len(side) > 1 and abs(side[-2].at - nearer.at) < width:
            closer = propose(nearer, side[-2])
            guess = closer if up.at < closer < down.at else guess
        return guess
    if curvature_up * crossing > up.slope:
        return up.at + up.slope / curvature_up
    if curvature_down * (width - crossing) > -down.slope:
        return down.at + down.slope / curvature_down
    rest = width - crossing
    jump = turn - curvature_up * crossing - curvature_down * rest
    shift = (
        (curvature_up * crossing**2 - curvature_down * rest**2) / (2 * jump)
        if jump > turn / 2
        else 0
    )
    return up.at + (crossing + shift if 0 < crossing + shift < width else crossing)


def _curvature(side: list[Probe[T]]) -> float:
    """How fast the slope falls just outside the bracket, or 0 if that is not known."""
    if len(side) < 2 or side[-1].at == side[-2].at:
        return 0.0
    far, near = side[-2:]
    step = near.at - far.at
    average = (far.slope - near.slope) / step
    # The value between them tells whether the fall came early; then little of it is near.
    late = 6 * (near.value - far.value - step * near.slope) / step**2 - 2 * average
    return max(min(average, late) if late < average / 2 else average, 0.0)
