"""The best amounts within finite bounds, where none need be whole, and a proof of their gap."""

import contextlib
import logging
import math
from dataclasses import replace

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.utility import CashUtility, scale_error
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts import kinks, levels, newton
from rmoce_xl.solve.amounts.bracket import Bracket
from rmoce_xl.solve.amounts.nearest import least_miss, nearest
from rmoce_xl.solve.amounts.objectives import Kinked, Objective, Smooth, Tangent
from rmoce_xl.solve.amounts.planes import highest_point, maximin
from rmoce_xl.solve.amounts.problem import GAP_LIMIT, Found, Problem, rounding_at
from rmoce_xl.solve.amounts.region import ROUNDING, Domain, Region
from rmoce_xl.solve.amounts.scaling import Scaling
from rmoce_xl.solve.lp.backend import InfeasibleError, SolverError

log = logging.getLogger(__name__)

AT_DOMAIN_END = 1e-9  # of the unit: an outcome this near to an end of the domain is at it
_SNAPS = (1e-6, 1e-9, ROUNDING, 0)  # amounts go to a bound from as far away as the gap allows
_RESCALINGS = 3
_TRUSTED_STEPS = 1000
_WILD = 1e-4  # of the widest column: without all that are wider, the rest may be tame
_UNSEEN = 1e-12  # of the narrowest column: a gap that is not worth a note
_NODE_STEPS = 8
_WORST_RESCALING = 1e-3  # units that are further than this from the answer's size are given up
_RESOLUTION = 1e-10  # of the unit: in units that do not suit the answer, no smaller gap is believed
_CLEAR_OF_RUIN = 1000  # margins; a start that is nearer to ruin is moved away first


class OutsideDomainError(NoAnswerError):
    """All the allowed amounts risk ruin, or leave the utility's table."""


def solve_continuous(problem: Problem) -> Found:
    search = Search(Scaling(problem))
    if found := search.satiated():
        return found
    found = rescaled(search)[0]
    if found.gap <= max(
        problem.gap_limit(found.amounts), _UNSEEN * problem.narrowest(found.amounts)
    ):
        return found
    low, high = search.scaling.form.incomes
    limit = max(GAP_LIMIT * search.scaling.unit, rounding_at(max(-low, high)))
    noun = problem.limits.noun
    if not found.gap <= limit:
        raise SolverError(
            f"The search for the best {noun} stopped with a gap of {found.gap:.2g}, above the "
            f"{limit:.2g} allowed, so there is no {noun} to trust. Check the scale of the "
            "utility against the outcomes, and of least and most."
        )
    text = (
        f"Another {noun} may be worth up to {found.gap:.2g} more. The columns differ too much in "
        "size for a closer bound."
    )
    return replace(found, proved=False, notes=(Note("wide_gap", text, gap=found.gap),))


def rescaled(search: "Search") -> tuple[Found, "Search"]:
    """Run the search, and while its gap is too wide, another in units that suit its answer."""
    problem = search.problem
    try:
        latest = search.run(problem.allowed, problem.warm)
    except NoAnswerError:  # beside a wild column, a safe choice can look like ruin
        start = _plainest_rival(problem, problem.allowed)
        if problem.worth(start) is None:
            raise
        search = Search(Scaling(problem, around=start))
        latest = search.run(start, warm=True)
    best = latest, search
    for _ in range(_RESCALINGS):
        if best[0].gap <= problem.gap_limit(best[0].amounts):
            break
        start = _plainest_rival(problem, latest.amounts)
        search = Search(scaling := Scaling(problem, around=start))
        log.debug("gap %.3g: again, in units of %.3g", latest.gap, scaling.unit)
        # A wild column's bounds are far off in these units, and spoil the digits of the steps.
        radii, limits = _TRUSTED_STEPS * scaling.column_steps, problem.limits
        near = np.maximum(limits.least, start - radii), np.minimum(limits.most, start + radii)
        try:
            latest = search.run(Search(scaling, near).run(start, warm=True).amounts, warm=True)
        except NoAnswerError:  # the first answer and its gap stand
            break
        if latest.gap < best[0].gap or _better(problem, latest.amounts, best[0].amounts):
            gap = min(latest.gap, best[0].gap)
            best = replace(latest, gap=gap), search
    return best


def _better(problem: Problem, amounts: Floats, than: Floats) -> bool:
    ours, theirs = problem.worth(amounts), problem.worth(than)
    return ours is not None and (theirs is None or ours > theirs)


def _plainest_rival(problem: Problem, amounts: Floats) -> Floats:
    """A search in the wrong units can end below a single column, or a plain mix of a few."""
    limits, count = problem.limits, amounts.size
    rivals = [amounts, problem.allowed]
    if limits.adds_up:
        widths, none = (
            np.ptp(problem.scenarios.column_ends, axis=0),
            np.clip(0, limits.least, limits.most),
        )
        wide = widths > _WILD * widths.max()
        tame = replace(
            limits, least=np.where(wide, none, limits.least), most=np.where(wide, none, limits.most)
        )
        rivals += filter(limits.allows, np.eye(count))
        if tame.least.sum() <= 1 <= tame.most.sum():
            rivals += filter(limits.allows, [nearest(tame, limits.constraints)[0]])
    worths = [-math.inf if (worth := problem.worth(rival)) is None else worth for rival in rivals]
    return rivals[int(np.argmax(worths))]


class Search:
    """One search in one scaling. `least` and `most` may narrow the problem's bounds."""

    bracket: Bracket  # once it has run

    def __init__(self, scaling: Scaling, bounds: tuple[Floats, Floats] | None = None) -> None:
        self.scaling, self.problem = scaling, scaling.problem
        self._bounds = bounds or (self.problem.limits.least, self.problem.limits.most)

    def satiated(self) -> Found | None:
        """If some amounts always reach the utility's top, those with the highest worst outcome."""
        problem, scaling = self.problem, self.scaling
        enough = scaling.utility.satiation * (2 if problem.cash_utility is CashUtility.SAME else 1)
        unlimited = problem.cash_utility is CashUtility.LINEAR or problem.ball
        if unlimited or enough > scaling.form.incomes[1]:
            return None
        region = scaling.region(*self._bounds)
        region.domain = scaling.domain
        rows = scaling.payoffs.rows[: len(problem.scenarios.table)] * ~region.is_cash
        try:
            top = maximin(region, scaling.point(problem.allowed), rows, np.zeros(len(rows)))
        except SolverError:  # nothing lies inside the domain, which `run` explains
            return None
        point = region.tidy(top.point, 10 * ROUNDING)
        amounts = scaling.amounts(point)
        worst = scaling.centre + scaling.unit * float((rows @ point).min())
        gap = max(scaling.centre + scaling.unit * top.ceiling - worst, 0)
        limit = problem.gap_limit(amounts)
        if worst < enough - limit / 100 or gap > limit or not region.holds(point):
            return None
        return Found(amounts, gap, "linear program")

    def run(self, amounts: Floats, warm: bool = False) -> Found:
        """From amounts that are allowed, or nearly. They are `warm` if they are near the best."""
        objective, region = self.scaling.objective(), self.scaling.region(*self._bounds)
        start = self._start(objective, region, amounts, warm)
        limit = max(GAP_LIMIT * self.scaling.unit, rounding_at(abs(self.scaling.centre)))
        self.bracket = bracket = Bracket(objective, region, start, limit / 4)
        count = region.count
        if isinstance(objective, Kinked):
            method = "linear program"
            self._by_kinks(objective)
        elif isinstance(objective, Smooth):
            # Newton's last steps are cheap, and they settle the weights as well as the value.
            method, bracket.aim = "Newton", limit / 10_000
            newton.maximize(bracket, 200 + count)
        else:
            method = "cutting planes"
            newton.maximize(bracket, 60 + count // 4, trials=8, patience=1, least_gain=0.3)
        wanted = self.problem.gap_limit(self.scaling.amounts(bracket.best.point))
        if wanted >= _WORST_RESCALING * limit:
            limit = wanted
        bracket.aim = limit / 4
        log.debug("%s: gap %.3g, of %.3g allowed", method, bracket.gap, limit)
        if bracket.gap > limit / 2:
            method = "cutting planes"
            with contextlib.suppress(SolverError):  # the gap decides
                levels.close(bracket, 60 + count // 2)
        found = self._finish(method, wanted)
        if self.problem.size(found.amounts) < _RESOLUTION / GAP_LIMIT * self.scaling.unit:
            return replace(found, gap=max(found.gap, _RESOLUTION * self.scaling.unit))
        return found

    def bound(self, point: Floats, cutoff: float) -> Bracket:
        """A quick ceiling, from the best point of wider bounds. It stops once that decides."""
        scaling = self.scaling
        objective, region = scaling.objective(), scaling.region(*self._bounds)
        region.domain, start, prices = scaling.domain, None, None
        near = objective.tangent(point)
        step = newton.step_into(objective, region, near) if near else None
        if step and region.holds(step[0]):
            inside, prices = step
            if isinstance(objective, Kinked) and objective.payoffs.in_money:
                inside = scaling.with_cash(inside[:-1], inside[-1])  # or its slopes may be huge
            start = objective.tangent(inside) if region.holds(inside) else None
        if start is None:
            region, prices = scaling.region(*self._bounds), None
            start = self._start(objective, region, scaling.amounts(point), warm=True)
        self.bracket = bracket = Bracket(objective, region, start, GAP_LIMIT * scaling.unit / 4)
        bracket.cutoff = cutoff
        if isinstance(objective, Kinked):
            with contextlib.suppress(SolverError):  # the ceiling stays open
                bracket.visit(region.tidy(kinks.best_point(objective, bracket, start)))
        else:
            newton.maximize(bracket, _NODE_STEPS, trials=8, patience=1, prices=prices)
        return bracket

    def _start(self, objective: Objective, region: Region, amounts: Floats, warm: bool) -> Tangent:
        scaling = self.scaling
        point = scaling.point(amounts)
        if not region.holds(point) or (point < region.low).any() or (point > region.high).any():
            point = least_miss(region, point)
            if not region.holds(point):
                raise InfeasibleError("No amounts were found that keep to the limits.")
            point = scaling.with_cash(point[: region.count])
        short = region.low[: region.count].min() < 0
        if not warm and region.count > (newton.MANY_COLUMNS if short else newton.FEW_COLUMNS):
            # Of many weights, most will end at a bound, so start with them there.
            gradient = (scaling.payoffs.masses @ scaling.payoffs.rows) * ~region.is_cash
            if level := objective.tangent(point):
                gradient = level.gradient
            corner = region.corner(gradient)
            if region.rows.size:
                unit = float(np.abs(gradient).max()) or 1.0
                corner = highest_point(region, point, np.zeros(1), gradient[None], unit).point
            point = scaling.with_cash(region.tidy(corner)[: region.count])
        domain = scaling.domain
        if domain is not None and domain.room(point).min() < _CLEAR_OF_RUIN * domain.margin:
            point = self._inside(region, point, domain)
        region.domain = domain
        start = objective.tangent(point)
        if start is None:
            raise scale_error(self.problem.utility)
        return start

    def _inside(self, region: Region, point: Floats, domain: Domain) -> Floats:
        """The point that keeps furthest from the ends of the domain."""
        rows, offsets = domain.rows, np.full(len(domain.rows), -domain.low)
        if math.isfinite(domain.high):
            rows = np.vstack((rows, -rows))
            offsets = np.append(offsets, np.full(offsets.size, domain.high))
        point = region.tidy(maximin(region, point, rows, offsets).point)
        if domain.room(point).min() < -ROUNDING:
            raise outside_domain(self.scaling, self.scaling.payoffs.amounts(point))
        return point

    def _by_kinks(self, objective: Kinked) -> None:
        bracket, knots = self.bracket, objective.utility.knots.size
        region, crossings = bracket.region, len(objective.payoffs.rows) * knots
        if crossings > 2 * kinks.FEW_CROSSINGS or region.count > newton.FEW_COLUMNS:
            newton.maximize(bracket, 3 + min(knots // 4, 20), trials=3, patience=1)
        start: Tangent | None = bracket.best
        if objective.payoffs.in_money:
            start = bracket.visit(self.scaling.with_cash(bracket.best.point[:-1]))
        # A second pass starts from the answer, and so works in better units.
        for _ in range(4):
            with contextlib.suppress(SolverError):  # the level method takes over
                point = kinks.best_point(objective, bracket, start or bracket.best)
                self._settle(region.tidy(point))
            if bracket.gap <= bracket.aim:
                return
            start = bracket.best

    def _settle(self, point: Floats) -> Tangent | None:
        """Visit the point, and if that leaves a gap, the same amounts with their best cash."""
        bracket = self.bracket
        found = bracket.visit(point)
        if found and bracket.objective.gap(found.floor, bracket.ceiling) <= bracket.aim:
            return found
        if not self.scaling.takes_cash:
            return found
        other = bracket.visit(self.scaling.with_cash(point[:-1], point[-1]))
        valid = [t for t in (found, other) if t and bracket.region.holds(t.point)]
        return max(valid, key=lambda tangent: tangent.floor, default=None)

    def _finish(self, method: str, limit: float) -> Found:
        bracket = self.bracket
        region, best = bracket.region, bracket.best
        limit = max(limit, bracket.gap)
        for within in _SNAPS:
            point = region.tidy(best.point, within) if within else best.point
            found = best if (point == best.point).all() else self._settle(point)
            if found is None or not region.holds(found.point):
                continue
            gap = bracket.objective.gap(found.floor, bracket.ceiling)
            if gap <= limit:
                room = region.domain.room(found.point).min() if region.domain else math.inf
                return Found(self.scaling.amounts(point), gap, method, bool(room < AT_DOMAIN_END))
        return Found(self.scaling.amounts(best.point), math.inf, method)


def outside_domain(scaling: Scaling, closest: Floats | None = None) -> OutsideDomainError:
    """`closest` holds what the utility is applied to, for the amounts that come nearest."""
    problem, (low, high) = scaling.problem, scaling.ends
    name, noun = problem.utility.name, problem.limits.noun
    what = "needs the utility, after cash," if scaling.takes_cash else "pays"
    if math.isfinite(high):
        name = name if problem.domain is None else "the domain"
        text = (
            f"No allowed {noun} stays within {name}, which runs from {show(low)} to {show(high)}."
        )
        if closest is None:
            return OutsideDomainError(f"{text} Extend it: nothing is extrapolated.")
        return OutsideDomainError(
            f"{text} The {noun} that comes nearest {what} from {show(closest.min())} to "
            f"{show(closest.max())}. Extend it that far: nothing is extrapolated."
        )
    text = f"Every allowed {noun} risks ruin: {name} is defined only above {show(low)}"
    if closest is not None:
        text += f", and at worst even the safest {noun} {what} as low as {show(closest.min())}"
    return OutsideDomainError(f"{text}.")
