"""From scenarios and a utility to the best weights, and a proof of their gap."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.ambiguity import Ambiguity
from rmoce_xl.model.custom import CustomUtility
from rmoce_xl.model.numbers import Floats, Interval, show
from rmoce_xl.model.piecewise import PiecewiseLinear, Table
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.restrictions import Restrictions
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.solve.amounts import kinks, levels, newton
from rmoce_xl.solve.amounts.objectives import (
    Curved,
    Kinked,
    Objective,
    Payoffs,
    Rated,
    Smooth,
    Tangent,
    by_differences,
    by_slopes,
)
from rmoce_xl.solve.amounts.planes import maximin, summit
from rmoce_xl.solve.amounts.progress import Progress
from rmoce_xl.solve.amounts.region import ROUNDING, Region, Walls
from rmoce_xl.solve.amounts.worst import by_worst_case
from rmoce_xl.solve.lp.backend import SolverError

GAP_LIMIT = 1e-7  # of the outcomes' range
_DUST = (1e-6, 1e-9, ROUNDING, 0)  # as much is swept up as the gap allows


@dataclass(frozen=True, eq=False)
class Problem:
    """RMOCE is the measure "moce" with a `ball` around the utility: an ambiguity and a radius."""

    scenarios: Scenarios
    limits: Restrictions
    allowed: Floats  # one mix within the limits
    utility: Utility
    measure: str
    best_cash: Callable[[Prospect, Utility], float]
    domain: Interval | None = None  # in place of the utility's own
    ball: tuple[Ambiguity, float] | None = None


@dataclass(frozen=True, eq=False)
class Found:
    weights: Floats
    gap: float  # in money
    method: str
    held: bool = False  # by the end of the utility's domain


def income_reach(scenarios: Scenarios, limits: Restrictions) -> Interval:
    """The range of the outcomes, widened to what short positions within the bounds can pay."""
    low, high, least = scenarios.lowest, scenarios.highest, limits.least
    if least.min() >= 0:
        return low, high
    order = scenarios.table.argsort(axis=1)
    base, ordered = scenarios.table @ least, np.take_along_axis(scenarios.table, order, axis=1)
    for way in (1, -1):
        room = (limits.most - least)[order[:, ::way]]
        extra = np.clip(1 - least.sum() - (room.cumsum(axis=1) - room), 0, room)
        incomes = base + (extra * ordered[:, ::way]).sum(axis=1)
        low, high = min(low, float(incomes.min())), max(high, float(incomes.max()))
    return low, high


def solve_mix(problem: Problem) -> Found:
    with np.errstate(all="ignore"):  # a step may overshoot into overflow or ruin
        search = _Search(problem)
        return search.satiated() or search.run()


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, scenarios = problem, problem.scenarios
        low, high = scenarios.lowest, scenarios.highest
        self.unit = high - low or abs(high) or 1.0
        self.limit = max(GAP_LIMIT * self.unit, 32 * math.ulp(max(-low, high)))
        self.centre = float(np.median(scenarios.table[:: len(scenarios.table) // 15 + 1]))
        self.count = scenarios.table.shape[1]
        self.incomes = low, high = income_reach(scenarios, problem.limits)

        # Whatever the concave utility, some best cash lies in this range.
        self.cash_origin, self.cash_range = 0.0, (0.0, 0.0)
        if problem.measure == "moce":
            self.cash_origin, self.cash_range = self.centre / 2, (low / 2, high / 2)
        elif problem.measure == "oce":
            # A user's function is checked where it is used, and a single point shows only noise.
            blur = 0.01 * self.unit * isinstance(problem.utility, CustomUtility)
            ready = problem.utility.for_amounts(-self.unit, self.unit)
            shift = problem.best_cash(as_prospect([-blur, blur]), ready)
            self.cash_origin = self.centre + shift
            self.cash_range = low + shift - blur, high + shift + blur
        self.reach = low - self.cash_range[1], high - self.cash_range[0]
        self.utility = problem.utility.for_amounts(*self.reach)
        self.ends = problem.domain or _defined(self.utility, self.reach)
        self.payoffs = self._payoffs()

    def _payoffs(self) -> Payoffs:
        scenarios, measure = self.problem.scenarios, self.problem.measure
        size, masses = len(scenarios.table), scenarios.chances
        shape = size + (measure == "moce"), self.count + (measure != "expected")
        rows = np.empty(shape, order="F")
        outcomes = np.subtract(scenarios.table, self.centre, out=rows[:size, : self.count])
        outcomes *= 1 / self.unit
        rows[:size, self.count :] = -1
        if measure == "moce":
            rows[-1], masses = np.arange(shape[1]) == self.count, np.append(masses, 1) / 2
        reach = max(self.reach[0], self.ends[0]), min(self.reach[1], self.ends[1])
        return Payoffs(rows, masses, self.centre - self.cash_origin, self.unit, reach, measure)

    def _region(self) -> Region:
        limits = self.problem.limits
        low, high = limits.least, limits.most
        if self.problem.measure != "expected":
            cash = (np.array(self.cash_range) - self.cash_origin) / self.unit
            low, high = np.append(low, cash[0] - 1e-12), np.append(high, cash[1] + 1e-12)
        return Region(low, high, self.count, limits.constraints)

    def _walls(self) -> Walls | None:
        """None if no amount that can arise lies outside the utility's domain."""
        (low, high), offset = self.ends, self.payoffs.offset
        ruin = self.problem.domain is None and not isinstance(self.utility, Table)
        margin = 1e-9 * min(self.unit, abs(low) or self.unit) if ruin else 0
        if low + margin <= self.reach[0] and self.reach[1] <= high:
            return None
        low, high = ((end - offset) / self.unit for end in (low, high))
        return Walls(self.payoffs.rows, low, high, max(margin / self.unit, 4 * ROUNDING) * ruin)

    def _objective(self) -> Objective:
        payoffs, utility, ball = self.payoffs, self.utility, self.problem.ball
        if ball:
            return Rated(payoffs, by_worst_case(*ball), by_worst_case(*ball))
        if isinstance(utility, Curved):
            return Smooth(payoffs, utility)
        if isinstance(self.problem.utility, PiecewiseLinear):
            return Kinked(payoffs, self.problem.utility)
        rater = by_slopes(utility)
        if isinstance(utility, CustomUtility):
            rater = by_differences(utility, self.unit, self.ends)
        return Rated(payoffs, rater, rater)

    def _with_cash(self, weights: Floats, region: Region, otherwise: float = 0) -> Floats:
        if self.problem.measure == "expected":
            return weights
        cash = otherwise
        with contextlib.suppress(NoAnswerError):  # the mix lies outside the domain
            best = self.problem.best_cash(self.problem.scenarios.mixed(weights), self.utility)
            cash = (best - self.cash_origin) / self.unit
            if self.problem.measure == "oce":  # stay on the gentle side of a kink
                cash -= 1e-14 + 4 * math.ulp(best) / self.unit
        return np.append(weights, np.clip(cash, region.low[-1], region.high[-1]))

    def satiated(self) -> Found | None:
        """If some mix always reaches the utility's top, the one with the highest worst outcome."""
        problem, count = self.problem, self.count
        enough = self.utility.satiation * (2 if problem.measure == "moce" else 1)
        if problem.measure == "oce" or problem.ball or enough > self.incomes[1]:
            return None
        region = self._region()
        region.walls = self._walls()
        rows = self.payoffs.rows[: len(problem.scenarios.table)] * region.budget
        try:
            start = self._with_cash(problem.allowed, region)
            top = maximin(region, start, rows, np.zeros(len(rows)))
        except SolverError:  # no mix lies inside the domain, which `run` explains
            return None
        point = region.tidy(top.point, 1e-12)
        worst = self.centre + self.unit * float((rows @ point).min())
        gap = max(self.centre + self.unit * top.ceiling - worst, 0)
        if worst < enough - self.limit / 100 or gap > self.limit or not region.holds(point):
            return None
        return Found(point[:count], gap, "linear program")

    def run(self) -> Found:
        objective, region = self._objective(), self._region()
        progress = Progress(objective, region, self._start(objective, region), self.limit / 4)
        if isinstance(objective, Kinked):
            method = "linear program"
            self._by_kinks(objective, progress)
        elif isinstance(objective, Smooth):
            # Newton's last steps are cheap, and they settle the weights as well as the value.
            method, progress.aim = "Newton", self.limit / 10_000
            newton.climb(progress, 200 + self.count)
        else:
            method = "cutting planes"
            newton.climb(progress, 60 + self.count // 4, trials=8, patience=1, least_gain=0.3)
        progress.aim = self.limit / 4
        if progress.gap > self.limit / 2:
            method = "cutting planes"
            with contextlib.suppress(SolverError):  # the gap decides
                levels.close(progress, 60 + self.count // 2)
        return self._finish(progress, method)

    def _start(self, objective: Objective, region: Region) -> Tangent:
        problem, weights = self.problem, self.problem.allowed
        short = problem.limits.least.min() < 0
        if self.count > (newton.MANY_COLUMNS if short else newton.FEW_COLUMNS):
            # Of many weights, most will end at a bound, so start with them there.
            point = self._with_cash(weights, region)
            gradient = (self.payoffs.masses @ self.payoffs.rows) * region.budget
            if level := objective.tangent(point):
                gradient = level.gradient
            corner = region.corner(gradient)
            if problem.limits.constraints:
                unit = float(np.abs(gradient).max()) or 1.0
                corner = summit(region, point, np.zeros(1), gradient[None], unit).point
            weights = region.tidy(corner)[: self.count]
        point, walls = self._with_cash(weights, region), self._walls()
        if walls is not None and walls.room(point).min() < 1000 * walls.margin:
            point = self._inside(region, point, walls)
        region.walls = walls
        start = objective.tangent(point)
        if start is None:
            raise scale_error(problem.utility)
        return start

    def _inside(self, region: Region, point: Floats, walls: Walls) -> Floats:
        """The point that keeps furthest from the ends of the domain."""
        rows, offsets = walls.rows, np.full(len(walls.rows), -walls.low)
        if math.isfinite(walls.high):
            rows = np.vstack((rows, -rows))
            offsets = np.append(offsets, np.full(offsets.size, walls.high))
        point = region.tidy(maximin(region, point, rows, offsets).point)
        short = -float(walls.room(point).min())
        if short <= ROUNDING:
            return point
        (low, high), name = self.ends, self.problem.utility.name
        amounts = self.payoffs.amounts(point)
        what = "pays" if self.problem.measure == "expected" else "needs the utility, after cash,"
        if math.isfinite(high):
            name = name if self.problem.domain is None else "the domain"
            raise NoAnswerError(
                f"No allowed mix stays within {name}, which runs from {show(low)} to {show(high)}. "
                f"The mix that comes nearest {what} from {show(amounts.min())} to "
                f"{show(amounts.max())}. Extend it that far: nothing is extrapolated."
            )
        raise NoAnswerError(
            f"Every allowed mix risks ruin: {name} is defined only above {show(low)}, and at "
            f"worst even the safest mix {what} as low as {show(amounts.min())}."
        )

    def _by_kinks(self, objective: Kinked, progress: Progress) -> None:
        region, knots = progress.region, objective.utility.knots.size
        if (
            len(self.payoffs.rows) * knots > 2 * kinks.FEW_CROSSINGS
            or self.count > newton.FEW_COLUMNS
        ):
            newton.climb(progress, 3 + min(knots // 4, 20), trials=3, patience=1)
        start: Tangent | None = progress.best
        if self.problem.measure == "oce":
            start = progress.visit(self._with_cash(progress.best.point[:-1], region))
        # A second pass starts from the answer, and so works in better units.
        for _ in range(4):
            with contextlib.suppress(SolverError):  # the level method takes over
                point, ceiling = kinks.best_point(objective, region, start or progress.best)
                progress.cap(ceiling)
                self._settle(progress, region.tidy(point))
            if progress.gap <= progress.aim:
                return
            start = progress.best

    def _settle(self, progress: Progress, point: Floats) -> Tangent | None:
        """Visit the point, and if that leaves a gap, the same weights with their best cash."""
        found = progress.visit(point)
        if found and progress.objective.gap(found.floor, progress.ceiling) <= progress.aim:
            return found
        if point.size == self.count:
            return found
        other = progress.visit(self._with_cash(point[:-1], progress.region, point[-1]))
        valid = [t for t in (found, other) if t and progress.region.holds(t.point)]
        return max(valid, key=lambda tangent: tangent.floor, default=None)

    def _finish(self, progress: Progress, method: str) -> Found:
        region, best = progress.region, progress.best
        for dust in _DUST:
            point = region.tidy(best.point, dust) if dust else best.point
            found = best if (point == best.point).all() else self._settle(progress, point)
            if found is None or not region.holds(found.point):
                continue
            gap = progress.objective.gap(found.floor, progress.ceiling)
            if gap <= self.limit:
                room = region.walls.room(found.point).min() if region.walls else math.inf
                return Found(point[: self.count], gap, method, bool(room < 1e-9))
        raise SolverError(
            f"The search for the best mix stopped with a gap of {progress.gap:.2g}, above the "
            f"{self.limit:.2g} allowed, so there is no mix to trust. Check the scale of the "
            "utility against the outcomes, and of least and most."
        )


def _defined(utility: Utility, reach: Interval) -> Interval:
    """The ends of the amounts at which the utility has values."""
    low, high = reach
    if not isinstance(utility, CustomUtility) or math.isfinite(utility.at(low)):
        return utility.lowest, utility.highest
    utility.require(high, "it is needed at")
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if math.isfinite(utility.at(middle)) else (middle, high)
    return high, math.inf
