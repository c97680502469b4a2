"""RMOCE over the Kantorovich ball, with no grid.

g(x, λ) = min over u of [u(x) + E u(ξ − x) + λ·(distance − radius)] is concave in the cash x and the
price λ together, and its maximum is RMOCE. One search over λ sits inside another over x.

The price is the Lagrange multiplier of the ball. `search.py` defines floor, ceiling and gap.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.solve.robust.chords import ChordMixture, Chords, Masses
from rmoce_xl.solve.robust.saddle import Game, Saddle, straight_line
from rmoce_xl.solve.search import Maximum, Probe, maximize

GAP_LIMIT = 1e-8
PRECISION = 5e-10  # of the shortfall from the top of the utility, which is at most 2
BINNED_PRECISION = 4e-9
BINS = (256, 16_384, 262_144)
FEW_KINKS, ZOOM = 30, 256
LOOSE = 0.003  # the error allowed in a rough probe, as a share of the rise still expected
ROUNDING = 1e-12  # of a radius
FLAT = 1e-13  # a slope in the cash, as a share of the value
ROOT_PRECISION = 1e-13  # of the bracket
FINEST_CURVATURE = 1e-4  # the shortest step that measures it, as a share of the mean deviation
SHORTEST_STRIDE, WARM_STRIDE, LONGEST_STRIDE = 1e-7, 1e-3, 1.5  # steps in ln(price)
LEAST_ELASTICITY = 1e-9

_log = logging.getLogger(__name__)

OverPrices: TypeAlias = Maximum[Chords]  # the inner search, which finds the worst case
OverCash: TypeAlias = Maximum[OverPrices]  # the outer one
Bins: TypeAlias = tuple[Distribution, Distribution]  # gathered at their means, spread to their ends


@dataclass
class Memory:
    """Where a search ended and how the function bent there, to start the next."""

    price: float
    elasticity: float = 2.5  # −d ln(distance) / d ln(price); 3 for narrow chords of a smooth curve
    stride: float = LONGEST_STRIDE  # the most that the first step may change ln(price)
    cash: float | None = None
    curvature: float | None = None


class ChordSolver:
    """Solves one game at any radius. `nominal` is on [0, 1] if bounded, else on the whole line."""

    def __init__(
        self, game: Game, nominal: Utility, bounded: bool, precision: float = PRECISION
    ) -> None:
        self.game, self.nominal, self.bounded, self.precision = game, nominal, bounded, precision
        outcomes = game.outcomes
        self._levels = [bins for bins in BINS if outcomes.amounts.size > 8 * bins]
        self._binned: dict[int, Bins] = {}
        self._to_line = nominal.area_over_chords(np.zeros(1), np.ones(1)) if bounded else math.inf
        self._spread = outcomes.mean_deviation
        self._solved: list[tuple[float, Memory]] = []

    def solve(self, radius: float) -> Saddle:
        """Each call starts from the answers before it, which makes a rising sweep cheap."""
        saddle = self.estimate(radius)
        if not saddle.gap <= GAP_LIMIT:
            raise NoAnswerError(saddle.failure(GAP_LIMIT))
        return saddle

    def estimate(self, radius: float) -> Saddle:
        if radius >= self._to_line * (1 - ROUNDING):
            return straight_line(self.game, "chord")
        memory = self._recall(radius)
        with np.errstate(over="ignore", invalid="ignore"):
            saddle = self._refine(radius, memory)
        self._solved.append((radius, memory))
        return saddle

    def _recall(self, radius: float) -> Memory:
        if not self._solved:
            start = 1.5 * (self._to_line / radius) ** (1 / 3) if self.bounded else radius**-0.5
            return Memory(start)
        last_radius, last = self._solved[-1]
        if len(self._solved) == 1:
            return replace(last, price=last.price * (last_radius / radius) ** (1 / last.elasticity))
        first_radius, first = self._solved[-2]
        ahead = min(math.log(radius / last_radius) / math.log(last_radius / first_radius), 3)
        memory = replace(
            last, price=last.price * (last.price / first.price) ** ahead, stride=WARM_STRIDE
        )
        if last.cash is not None and first.cash is not None:
            cash = last.cash + ahead * (last.cash - first.cash)
            memory.cash = min(max(cash, self.game.low), self.game.high)
        return memory

    def _refine(self, radius: float, memory: Memory) -> Saddle:
        # Inside a block only mass and centre of mass matter, so bins lose very little. The
        # gathered bins give a true ceiling for the whole sample, the spread ones a true floor.
        found: list[OverCash] = []
        for gathered, spread in self._finer_bins(found):
            over_cash = self._search(gathered, radius, memory)
            masses = _masses(spread, over_cash.at, self.bounded)
            floor = worst_case(masses, self.nominal, radius, replace(memory), exactly).floor
            _log.debug("on %d bins: gap %.2g", gathered.amounts.size, over_cash.ceiling - floor)
            if (
                over_cash.ceiling - floor
                <= max(BINNED_PRECISION, 2 * self.precision) * over_cash.size
            ):
                return self._saddle(over_cash, floor, radius)
            found.append(over_cash)
        over_cash = self._search(self.game.outcomes, radius, memory)
        return self._saddle(over_cash, over_cash.floor, radius)

    def _finer_bins(self, found: Sequence[OverCash]) -> Iterator[Bins]:
        """`found` grows as the caller goes, by the answer on each set of bins."""
        outcomes = self.game.outcomes
        for bins in self._levels:
            if bins not in self._binned:
                self._binned[bins] = outcomes.binned(bins)
            yield self._binned[bins]
            if bins == BINS[1] and (pieces := self.nominal.pieces):
                # Where the nominal is straight, bins lose nothing.
                kinks = pieces.knots[np.diff(pieces.slopes) < 0]
                spots = np.empty(0)
                for _ in range(3 if 0 < kinks.size <= FEW_KINKS else 0):
                    spots = np.union1d(spots, _around_kinks(found[-1], kinks))
                    yield _zoomed(outcomes, bins, spots)

    def _search(self, outcomes: Distribution, radius: float, memory: Memory) -> OverCash:
        game, precision = self.game, self.precision
        path: list[tuple[float, float]] = []  # the best price at each cash amount so far
        loose = LOOSE

        def probe(cash: float, room: float) -> Probe[OverPrices]:
            def tolerance(worst: OverPrices) -> float:
                """Far from the best cash, the worst case is needed only roughly."""
                slope = abs(_cash_slope(worst)) if len(worst.mixture) > 1 else 0
                way = min(room, slope / memory.curvature if memory.curvature else self._spread)
                return max(precision / 4 * worst.size, loose * slope * way)

            if len(path) > 1:
                (x0, p0), (x1, p1) = sorted(path, key=lambda seen: abs(seen[0] - cash))[:2]
                memory.price = p0 * (p1 / p0) ** min(max((cash - x0) / (x1 - x0 or 1), -2), 1)
            masses = _masses(outcomes, cash, self.bounded)
            worst = worst_case(masses, self.nominal, radius, memory, tolerance)
            _log.debug("cash %.10g: price %.6g, value %.10g", cash, memory.price, worst.ceiling)
            path.append((cash, memory.price))
            return Probe(cash, worst.ceiling, _cash_slope(worst), worst.floor, worst.size, worst)

        def propose(latest: Probe[OverPrices], earlier: Probe[OverPrices] | None) -> float:
            if earlier is None or earlier.at == latest.at:
                step = abs(latest.slope) / memory.curvature if memory.curvature else math.inf
                return latest.at + math.copysign(min(step, self._spread / 4), latest.slope)
            step = latest.at - earlier.at
            curvature = (earlier.slope - latest.slope) / step
            if curvature * 8 * abs(step) <= abs(latest.slope):
                return latest.at + math.copysign(8 * step, latest.slope)
            if abs(step) > FINEST_CURVATURE * self._spread:  # finer than this, kinks mislead
                memory.curvature = curvature
            return latest.at + latest.slope / curvature

        def search(start: float) -> OverCash:
            return maximize(probe, start, game.low, game.high, propose, enough)

        def enough(over_cash: OverCash) -> float:
            # A rough probe cannot close the gap, so do not wait for it to.
            rough = sum(share * (p.value - p.floor) for share, p in over_cash.mixture)
            return max(
                precision * over_cash.size, 1.5 * min(rough, over_cash.best.value - over_cash.floor)
            )

        over_cash = search(game.even_split if memory.cash is None else memory.cash)
        if over_cash.gap > precision * over_cash.size:
            loose = 0
            over_cash = search(over_cash.at)
        # Under one chord every nearby cash is as good, and the rule is to split the mean.
        if abs(over_cash.best.slope) <= FLAT * over_cash.size and over_cash.at != game.even_split:
            loose = 0
            over_cash = search(game.even_split)
        memory.cash = None if over_cash.at == game.even_split else over_cash.at
        memory.price = _best_price(over_cash)
        return over_cash

    def _saddle(self, over_cash: OverCash, floor: float, radius: float) -> Saddle:
        parts = [
            (outer * inner, chords.found)
            for outer, cash in over_cash.mixture
            for inner, chords in cash.found.mixture
        ]
        outcomes, price = self.game.outcomes, _best_price(over_cash)
        halves = 0.0 if self.bounded else outcomes.lowest / 2, outcomes.mean / 2
        return Saddle(
            floor=floor,
            ceiling=over_cash.ceiling,
            cash=over_cash.at,
            worst=ChordMixture(self.nominal, parts),
            sure_half=partial(_sure_half, self.nominal, self.bounded, radius, price, *halves),
            method="chord",
            unit=1.0 if self.bounded else over_cash.size,
        )


def _best_price(over_cash: OverCash) -> float:
    over_prices = over_cash.best.found
    return over_prices.at


def _around_kinks(over_cash: OverCash, kinks: Floats) -> Floats:
    """The outcomes that are left at a kink, or at an end of the chord over one."""
    spots = []
    for _, cash in over_cash.mixture:
        for _, price in cash.found.mixture:
            chords = price.found
            over = np.maximum(chords.left.searchsorted(kinks) - 1, 0)
            spots.append(cash.at + np.array([kinks, chords.left[over], chords.right[over]]))
    return np.concatenate(spots, axis=None)


def _zoomed(outcomes: Distribution, bins: int, spots: Floats) -> Bins:
    """As many even bins, but with each one near a spot cut into many."""
    step = (outcomes.highest - outcomes.lowest) / bins
    fine = np.zeros(bins + 1, dtype=bool)
    near = (spots[:, None] - outcomes.lowest) // step + np.arange(-3, 4)
    fine[near.clip(0, bins).astype(np.intp)] = True
    starts = np.append(0, np.flatnonzero(np.diff(fine)) + 1)
    cuts = np.append(
        outcomes.amounts.searchsorted(outcomes.lowest + step * starts), outcomes.amounts.size
    )
    counts = np.diff(starts, append=bins + 1) * np.where(fine[starts], ZOOM, 1)
    parts = [
        Distribution(amounts, outcomes.probabilities[first:last]).binned(count)
        for first, last, count in zip(cuts[:-1], cuts[1:], counts.tolist(), strict=True)
        if (amounts := outcomes.amounts[first:last]).size
    ]
    gathered, spread = (
        Distribution(
            np.concatenate([part.amounts for part in kind]),
            np.concatenate([part.probabilities for part in kind]),
        )
        for kind in zip(*parts, strict=True)
    )
    return gathered, spread


def _masses(outcomes: Distribution, cash: float, bounded: bool) -> Masses:
    """Mass 1 at the cash, among the probabilities at what each outcome leaves."""
    points, weights = outcomes.amounts - cash, outcomes.probabilities
    index = int(points.searchsorted(cash))
    return Masses(
        np.concatenate((points[:index], (cash,), points[index:])),
        np.concatenate((weights[:index], (1.0,), weights[index:])),
        index,
        bounded,
    )


def _cash_slope(worst: OverPrices) -> float:
    return sum(share * probe.found.cash_slope for share, probe in worst.mixture)


def exactly(worst: OverPrices) -> float:
    """The tolerance of a worst case that is needed in full."""
    return PRECISION / 20 * worst.size


def worst_case(
    masses: Masses,
    nominal: Utility,
    radius: float,
    memory: Memory,
    tolerance: Callable[[OverPrices], float],
) -> OverPrices:
    """The lowest payoff in the ball: the price at which the distance passes the radius."""

    def probe(price: float, _: float) -> Probe[Chords]:
        chords = masses.chords(nominal, price)
        slope = chords.distance - radius
        value = chords.payoff + price * slope
        if not math.isfinite(value):
            raise scale_error(nominal)
        return Probe(price, value, slope, value, chords.size, chords)

    def propose(latest: Probe[Chords], earlier: Probe[Chords] | None) -> float:
        """The distance is close to a power of the price, so the secant is taken in logarithms."""
        distance, elasticity = latest.found.distance, memory.elasticity
        limit = (
            memory.stride
            if earlier is None
            else min(20 * abs(math.log(latest.at / earlier.at)), LONGEST_STRIDE)
        )
        if distance <= 0:
            return latest.at * math.exp(-min(limit, 0.7))
        if earlier is not None and earlier.found.distance > 0:
            stretch = math.log(latest.at / earlier.at)
            elasticity = math.log(earlier.found.distance / distance) / stretch if stretch else 0
            if 1 < elasticity < 6:
                memory.elasticity = elasticity
        jump = math.log(distance / radius) / max(elasticity, LEAST_ELASTICITY)
        return latest.at * math.exp(min(max(jump, -limit), limit))

    worst = maximize(probe, memory.price, 0.0, math.inf, propose, tolerance)
    # At a kink the slope says little about how far to go; the last miss says more.
    memory.stride = min(
        max(abs(math.log(worst.at / memory.price)), memory.stride / 10, SHORTEST_STRIDE),
        LONGEST_STRIDE,
    )
    memory.price = worst.at
    return worst


def _sure_half(
    nominal: Utility,
    bounded: bool,
    radius: float,
    price: float,
    low: float,
    high: float,
    value: float,
) -> float:
    memory = Memory(price)

    def surplus(amount: float) -> float:
        masses = Masses(np.array([amount]), np.array([2.0]), 0, bounded)
        worst = worst_case(masses, nominal, radius, memory, exactly)
        if not worst.gap <= GAP_LIMIT * (1 if bounded else worst.size):
            raise NoAnswerError("The search for the equivalent did not close its gap.")
        excess = worst.ceiling - value
        return excess if abs(excess) > 2 * exactly(worst) else 0.0

    if surplus(high) <= 0:
        return high
    if surplus(low) >= 0:
        return low
    return float(brentq(surplus, low, high, xtol=ROOT_PRECISION * (high - low), maxiter=300))
