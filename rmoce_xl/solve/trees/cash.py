"""The one cash of OCE or MOCE for a whole tree, by branch and bound.

For each first step, maximise F(x) = v(x) + max over policies of E u(ξ − x). At a fixed cash x the
inner maximum is a rollback. F is the highest of many concave curves, so it has several peaks.

The bound: on an interval [a, b] a concave function lies under the extension of any chord outside
it. Put those straight lines in place of v and of u at every end. Each policy is then linear in x,
so their maximum is convex, and is highest at a or b: two rollbacks give a ceiling on the interval.
It closes on F with the square of the width. Intervals are split until no ceiling is more than the
gap above the best value found.

If u is piecewise linear, F is convex between the cashes that put a total on a kink. The search then
runs over those cashes alone, and is exact.
"""

import logging
from collections.abc import Sequence

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.families import linear
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.utility import CashUtility, Utility
from rmoce_xl.solve.cash.nominal import best_cash
from rmoce_xl.solve.trees.rollback import in_proportion, roll_back
from rmoce_xl.solve.trees.states import Stage, States

logger = logging.getLogger(__name__)

GAP = 1e-10  # as a share of what the spread of the totals is worth
_ROUNDING = 1e-14
_TABLE_SLACK = 1e-12  # of its width, as `Table.require` allows
_MOST_KINKS = 4_000_000
_MOST_OPEN_INTERVALS = 200_000
_CHEAP_BATCH = 30_000  # edges times columns that cost little more than one column does
_LARGEST_BATCH = 60_000  # which stay in the processor's cache
_MONEY = linear()


def is_defined(utility: Utility, least: Floats, most: Floats) -> np.ndarray:
    """Whether the utility has a value anywhere from each of `least` to each of `most`."""
    if not utility.tabulated:
        return most > utility.lowest
    slack = _TABLE_SLACK * (utility.highest - utility.lowest)
    return (most >= utility.lowest - slack) & (least <= utility.highest + slack)


class CashSearch:
    """`utility` is ready for the amounts that the cash leaves. The cash counts as `now` says."""

    def __init__(self, states: States, utility: Utility, now: CashUtility) -> None:
        self._states, self._utility, self._is_money = states, utility, now is CashUtility.LINEAR
        totals = states.distinct_totals
        self._range = self._cash_range(float(totals[0]), float(totals[-1]))
        # From the middle to the nearer end, since a payoff of −1e12 may be typed for "never".
        middle = (totals[totals.size // 2] + totals[(totals.size - 1) // 2]) / 2
        self._spread = float(min(totals[-1] - middle, middle - totals[0]))
        with np.errstate(all="ignore"):
            level, rate = utility.levels_and_rate(np.array(self._range[1:]))
        self._is_steep = bool(rate * level[0] > 1)
        self._kinks = self._cashes_at_kinks(totals)

    def _cash_range(self, low: float, high: float) -> Interval:
        """Any policy's best cash lies between those for the lowest and the highest sure total."""
        utility = self._utility
        if not self._is_money:
            ends = np.clip([low / 2, high / 2], utility.lowest, utility.highest)
            return float(ends[0]), float(ends[1])
        shift = 0.0
        if not utility.in_money:
            nothing = Distribution(np.zeros(1), np.ones(1))
            shift = best_cash(nothing, utility, _MONEY, (-utility.highest, -utility.lowest), 0)[0]
        return low + shift, high + shift

    def _cashes_at_kinks(self, totals: Floats) -> Floats | None:
        kinks = self._utility.kinks
        if not 0 < kinks.size * totals.size <= _MOST_KINKS:
            return None
        cashes = np.append(totals[:, None] - kinks, () if self._is_money else kinks)
        return np.unique(np.append(cashes.clip(*self._range), self._range))

    def _extended(self, amounts: Floats) -> Floats:
        """The utility, continued beyond the ends of a table. MOCE takes it in any units."""
        with np.errstate(all="ignore"):
            if self._is_money:
                return self._utility(amounts)
            return in_proportion(*self._utility.levels_and_rate(amounts), self._is_steep)

    def now(self, cashes: Floats) -> Floats:
        """v(x)."""
        return cashes if self._is_money else self._extended(cashes)

    def ends(self, cashes: Floats) -> Floats:
        """u(ξ − x) at each end, with a column for each cash."""
        left = self._states.totals[:, None] - cashes
        return np.where(is_defined(self._utility, left, left), self._extended(left), -np.inf)

    def size(self, cashes: Floats) -> Floats:
        """What the spread of the totals is worth, in the units of F."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self.now(cashes + self._spread) - self.now(cashes), posinf=0.0)

    def best(self, stages: Sequence[Stage]) -> Floats:
        """The best cash for each first step. Among equals it is the lowest that was tried."""
        kinks, edges = self._kinks, self._states.branches.size
        # An interval runs between two cashes, or two places in the list of kinks.
        first, last = self._range if kinks is None else (0, kinks.size - 1)
        lows, highs = np.array([first], dtype=float), np.array([last], dtype=float)
        pieces = max(_CHEAP_BATCH // edges, 2)
        if kinks is None or kinks.size > 2 * pieces:
            pieces = min(pieces, 16)
        else:
            pieces = max(kinks.size - 1, 1)
        tried, values = np.empty(0), np.empty((stages[0].owners.size, 0))
        while lows.size:
            points = lows[:, None] + (highs - lows)[:, None] * (np.arange(pieces + 1) / pieces)
            points[:, -1] = highs
            if kinks is not None:
                points = points.round()
            fresh = np.unique(self._cashes(points[:, 1:-1] if tried.size else points))
            tried = np.append(tried, fresh)
            values = np.hstack((values, self.later(stages, fresh) + self.now(fresh)))
            floors, cashes = values.max(axis=1), tried[values.argmax(axis=1)]
            lows, highs = points[:, :-1].ravel(), points[:, 1:].ravel()
            narrowest = 1 if kinks is not None else _ROUNDING * np.maximum(-lows, highs)
            is_open = highs - lows > narrowest
            lows, highs = lows[is_open], highs[is_open]
            rounding = _ROUNDING * np.nan_to_num(
                np.abs(floors) + np.abs(self.now(cashes)), posinf=0
            )
            if lows.size:
                gaps = rounding + (GAP * self.size(cashes) if kinks is None else 0)
                ceilings = self._ceilings(stages, self._cashes(lows), self._cashes(highs))
                is_open = (ceilings > (floors + gaps)[:, None]).any(axis=0)
                lows, highs = lows[is_open], highs[is_open]
            logger.debug("%d cashes tried, %d intervals open: %s", tried.size, lows.size, floors)
            if lows.size > _MOST_OPEN_INTERVALS:
                raise NoAnswerError(
                    "The search for the best cash could not close its gap, so there is no number "
                    "to trust. Check the scale of the utility."
                )
        return np.asarray(np.where(values >= (floors - rounding)[:, None], tried, np.inf).min(1))

    def _cashes(self, points: Floats) -> Floats:
        return points if self._kinks is None else self._kinks[points.astype(int)]

    def _batches(self, count: int) -> list[slice]:
        width = max(_LARGEST_BATCH // self._states.branches.size, 1)
        return [slice(start, start + width) for start in range(0, max(count, 1), width)]

    def later(self, stages: Sequence[Stage], cashes: Floats) -> Floats:
        """The best E u(ξ − x), with a row for each first step and a column for each cash."""
        parts = [_first_steps(stages, self.ends(cashes[b])) for b in self._batches(cashes.size)]
        return np.hstack(parts)

    def _ceilings(self, stages: Sequence[Stage], lows: Floats, highs: Floats) -> Floats:
        parts = []
        for batch in self._batches(lows.size):
            ends, now = self._straightened(lows[batch], highs[batch])
            with np.errstate(invalid="ignore"):
                parts.append(np.fmax(*np.hsplit(_first_steps(stages, ends) + now, 2)))
        return np.hstack(parts)

    def _straightened(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """`ends` and `now` by the straight lines above them: at each low, and then at each high.

        Each chord is taken on the side of larger amounts, where there is no ruin.
        """
        widths = highs - lows
        most = self._states.totals[:, None] - lows
        with np.errstate(invalid="ignore", over="ignore"):
            at_low = self._extended(most)
            at_high = at_low - (self._extended(most + widths) - at_low)
            is_ruin = ~(is_defined(self._utility, most - widths, most) & (at_low > -np.inf))
            at_low[is_ruin] = at_high[is_ruin] = -np.inf
            now_at_high = self.now(highs)
            now_at_low = now_at_high - (self.now(highs + widths) - now_at_high)
        return np.hstack((at_low, at_high)), np.append(now_at_low, now_at_high)

    def cover(self, columns: int) -> tuple[Floats, Floats]:
        """Columns of `ends` and `now`, the best of which is at least F whatever the chances."""
        kinks = self._kinks
        if kinks is None:
            points = np.linspace(*self._range, columns // 2 + 1)
        elif kinks.size > columns:
            points = kinks[np.linspace(0, kinks.size - 1, columns // 2 + 1).round().astype(int)]
        else:
            return self.ends(kinks), self.now(kinks)
        return self._straightened(points[:-1], points[1:])


def _first_steps(stages: Sequence[Stage], ends: Floats) -> Floats:
    return roll_back(stages, ends)[stages[0].children]
