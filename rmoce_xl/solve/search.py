"""Maximising a concave function of one variable from its values and slopes.

Every probe gives a tangent that lies above the function. A rising and a falling tangent cross
at a ceiling, so the search always knows its gap. Secant steps are quick where the function is
smooth but stall at a kink, which is instead found where the two sides cross.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")
MAX_STEPS = 300


@dataclass(slots=True)
class Probe(Generic[T]):
    at: float
    value: float  # of the tangent
    slope: float
    floor: float  # the function is at least this; below `value` if it was itself searched for
    size: float  # the magnitude against which the gap is judged
    found: T


@dataclass(slots=True)
class Peak(Generic[T]):
    best: Probe[T]
    ceiling: float
    mixture: tuple[tuple[float, Probe[T]], ...]  # shares of tangents that stay under the ceiling

    @property
    def gap(self) -> float:
        return self.ceiling - self.best.floor


def maximize(
    probe: Callable[[float, float], Probe[T]],
    start: float,
    low: float,
    high: float,
    propose: Callable[[Probe[T], Probe[T] | None], float],
    tolerance: Callable[[Peak[T]], float],
) -> Peak[T]:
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
            peak = Peak(best, down.value + share * excess, ((share, up), (1 - share, down)))
        else:
            end = right if rising else left
            peak = Peak(best, latest.value + latest.slope * (end - latest.at), ((1, latest),))
        allowed = tolerance(peak)
        if not peak.gap > allowed or not latest.slope:
            break

        if other:
            gaps.append(peak.gap)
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
    return peak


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
        return up.at + width * (0.01 if crossing <= 0 else 0.99)
    bend_up, bend_down = _bend(rising), _bend(falling)
    if (
        abs(crossing / width - 0.5) < 0.08
        and min(bend_up or 1e300, bend_down or 1e300) * width > turn / 2
    ):
        # The tangents of a smooth curve cross halfway, and its bend accounts for the turn.
        nearer, side = (up, rising) if up.slope < -down.slope else (down, falling)
        guess = propose(nearer, down if nearer is up else up)
        if side[1:] and abs(side[-2].at - nearer.at) < width:
            closer = propose(nearer, side[-2])
            guess = closer if up.at < closer < down.at else guess
        return guess
    if bend_up * crossing > up.slope:
        return up.at + up.slope / bend_up
    if bend_down * (width - crossing) > -down.slope:
        return down.at + down.slope / bend_down
    rest = width - crossing
    jump = turn - bend_up * crossing - bend_down * rest
    shift = (bend_up * crossing**2 - bend_down * rest**2) / (2 * jump) if jump > turn / 2 else 0
    return up.at + (crossing + shift if 0 < crossing + shift < width else crossing)


def _bend(side: list[Probe[T]]) -> float:
    """How fast the slope falls just outside the bracket, or 0 if that is not known."""
    if not side[1:] or side[-1].at == side[-2].at:
        return 0.0
    far, near = side[-2:]
    step = near.at - far.at
    average = (far.slope - near.slope) / step
    # The value between them tells whether the fall came early; then little of it is near.
    late = 6 * (near.value - far.value - step * near.slope) / step**2 - 2 * average
    return max(min(average, late) if late < average / 2 else average, 0.0)
