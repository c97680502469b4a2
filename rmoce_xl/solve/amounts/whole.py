"""The best amounts under whole-number rules, by outer approximation (Duran and Grossmann, 1986).

The objective is concave, so each tangent plane lies above it. A mixed-integer program, the master,
finds the allowed point that is highest under the planes so far, which gives a ceiling. With that
point's whole variables fixed, a continuous search gives a floor and new planes. This repeats until
the two meet. Where a round gains little, the tree of `branching.py` takes a turn. The master's
ceiling is the solver's own, but each answer's limits and worth are checked here.
"""

import contextlib
import logging
import math
from dataclasses import replace

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.branching import Tree
from rmoce_xl.solve.amounts.continuous import (
    AT_DOMAIN_END,
    OutsideDomainError,
    Search,
    outside_domain,
    rescaled,
)
from rmoce_xl.solve.amounts.effort import Clock, Effort, Standing
from rmoce_xl.solve.amounts.neighbours import Neighbours
from rmoce_xl.solve.amounts.objectives import Kinked, Plane, Tangent
from rmoce_xl.solve.amounts.problem import Found, Problem
from rmoce_xl.solve.amounts.rules import Rules
from rmoce_xl.solve.amounts.scaling import Scaling
from rmoce_xl.solve.lp.backend import SOLVERS, Indices, InfeasibleError, SolverError

log = logging.getLogger(__name__)

_FIRST_TURN = 1.0  # seconds
_TREE_SHARE = 6  # the tree's turns are this many times as long as the masters'
_STALL = 0.2  # the masters' first turn ends once a round leaves more than this share of the gap
_REPORT_SECONDS = 0.5
_BY_TREE = "branch and bound"
_CUTOFF_MARGIN = 1e-6  # of the answer's size: the master must find the best so far again
_SAME_UNITS = 0.1  # of the master's unit of height
_SLOPE_STEPS = 50
_WIDEST_SLOPES = 1e9
_HEIGHT_COST = 100.0  # it makes the solvers' tolerances small beside the gap's limit
_STEEPEST_PLANE = 1e4  # a plane with a larger coefficient is scaled down to this
_ROUNDING_SLOPE = 1e-12  # of the answer's size; a slope below it is rounding
_BEYOND_KINK = 1e-11  # of the unit


def solve_whole(problem: Problem, effort: Effort, clock: Clock) -> Found | None:
    """None if time ran out before any allowed amounts were found to have a worth."""
    search = _OuterApproximation(problem, effort, clock)
    if effort.method != "auto":
        return search.run(effort.method, last_word=True)
    try:
        return search.run("highs", last_word=False)
    except SolverError as error:
        note = Note("other_solver", f"CBC solved the model in place of HiGHS. {error}")
        found = search.run("cbc", last_word=False)
        return found and replace(found, notes=(note,))


class _OuterApproximation:
    def __init__(self, problem: Problem, effort: Effort, clock: Clock) -> None:
        self._problem, self._effort, self._clock = problem, effort, clock
        self._limits = limits = problem.limits
        relaxed = replace(limits, whole=None, holdings=None, smallest=None)
        relaxation, search = rescaled(Search(Scaling(replace(problem, limits=relaxed))))
        self._scaling, self._objective = search.scaling, search.bracket.objective
        self._region, self._ceiling = search.bracket.region, search.bracket.ceiling
        self._relaxed, self._planes = search.bracket.best, [search.bracket.proof]
        self._method = relaxation.method  # that gave the ceiling
        self._best: Tangent | None = None
        self._amounts, self.cutoff = problem.allowed, -math.inf
        self._tried: set[bytes] = set()
        self._excluded: list[Floats] = []  # settings of the whole variables
        self._open = -math.inf  # the highest ceiling that a continuous search left
        self._all_whole = limits.whole is not None and bool(limits.whole.all())
        self.offer(problem.allowed)
        if limits.allows(relaxation.amounts):
            self.offer(relaxation.amounts)
        if self._all_whole:
            self._improve(np.floor(relaxation.amounts))

    def run(self, solver: str, last_word: bool) -> Found | None:
        """Masters and the tree take ever longer turns.

        If the solver is to have the `last_word`, the tree lends it only amounts and planes.
        """
        tree = Tree(self._scaling, self._limits, self._relaxed.point, self._ceiling)
        seconds = _FIRST_TURN
        if not self._problem.warm:
            self._solve_masters(solver, seconds, impatient=True)
        while not self._closed and self._clock.left > 0:
            self._branch(tree, _TREE_SHARE * seconds, last_word)
            seconds *= 2
            self._solve_masters(solver, math.inf if tree.finished else seconds)
        if self._best is None:
            return None
        self._check_digits(self._best)
        if self._all_whole:  # a project may be too small for the gap to tell
            self._improve(self._amounts)
        if not self._closed:
            self._cap_by(tree)
        self._report()
        domain = self._scaling.domain
        at_end = domain is not None and domain.room(self._best.point).min() < AT_DOMAIN_END
        return Found(
            self._amounts,
            self._gap,
            self._method,
            bool(at_end),
            proved=False,
            stopped=not self._closed,
        )

    def _check_digits(self, best: Tangent) -> None:
        """Planes from a steep stretch of the utility have no digits left for a very flat one."""
        objective = self._objective
        if not isinstance(objective, Kinked) or objective.payoffs.in_money:
            return
        steepest = objective.utility.slope_at(objective.payoffs.reach[0])
        if 0 < self._slope(best) < steepest / _WIDEST_SLOPES:
            raise NoAnswerError(
                f"The slopes of {objective.utility.name} differ by a factor of over "
                f"{_WIDEST_SLOPES:.0e} on these outcomes, which is too much for a search among "
                "whole numbers. Use a gentler utility, or a lower caution."
            )

    def _solve_masters(self, solver: str, seconds: float, impatient: bool = False) -> None:
        turn = Clock(min(seconds, self._clock.left))
        while not self._closed:
            gap, finished = self._gap, self._round(solver, turn.left)
            self._report()
            if not finished or (impatient and not self._gap < _STALL * gap):
                return

    def _branch(self, tree: Tree, seconds: float, last_word: bool) -> None:
        turn = Clock(min(seconds, self._clock.left))
        while not (self._closed or tree.finished) and turn.left > 0:
            tree.grow(self, Clock(min(_REPORT_SECONDS, turn.left)))
            if not last_word:
                self._cap_by(tree)
            self._report()
        log.debug("the tree has solved %d nodes", tree.nodes)
        if tree.finished:
            self._planes += tree.planes
            tree.planes.clear()

    def _cap_by(self, tree: Tree) -> None:
        """The best so far lies in some node, so a tree that is below it has lost one."""
        if self._best and tree.ceiling >= self._best.floor - 4 * (self.cutoff - self._best.floor):
            self._cap(tree.ceiling, _BY_TREE)

    def _cap(self, ceiling: float, method: str) -> None:
        if ceiling < self._ceiling:
            self._ceiling, self._method = ceiling, method

    @property
    def _gap(self) -> float:
        if self._best is None:
            return math.inf
        return self._objective.gap(self._best.floor, self._ceiling)

    @property
    def _closed(self) -> bool:
        return self._gap <= self._problem.gap_limit(self._amounts)

    def _report(self) -> None:
        log.debug("%d planes, %d tried: gap %.3g", len(self._planes), len(self._tried), self._gap)
        if self._effort.progress:
            worth = self._problem.worth(self._amounts) if self._best else None
            self._effort.progress(Standing(self._clock.spent, worth, self._gap))

    def _round(self, solver: str, seconds: float) -> bool:
        """Solve the master, and try what it proposes. False if it ran out of time."""
        anchor = self._best or self._relaxed
        base, unit = anchor.floor, self._level_unit(anchor)
        rules, variables, sizes, height = self._master(solver, base, unit)
        cutoff = math.inf if self._best is None else _HEIGHT_COST * _CUTOFF_MARGIN
        found = rules.minimize(height, np.array([-_HEIGHT_COST]), seconds, cutoff)
        if found.finished and not found.points and not self._excluded:
            # The best so far is a point of the master, so the cutoff has misled the solver.
            found = rules.minimize(height, np.array([-_HEIGHT_COST]), seconds)
            if self._best and found.finished and not found.points:
                raise SolverError(f"{SOLVERS[solver]} missed amounts that are known to be allowed.")
        if found.finished and not found.points:
            if self._best is None:
                raise outside_domain(self._scaling)
            found = replace(found, bound=0)
        for rank, point in enumerate(found.points):
            integers, amounts = point[rules.integers] + 0.0, rules.amounts_at(point)
            outside = self._region.add_domain_rows(point[variables] * sizes)
            if integers.tobytes() not in self._tried:
                self._tried.add(integers.tobytes())
                self._explore(amounts, rules.bounds_at(point))
            elif rank == 0 and not outside:  # its planes are too steep for the solver to see
                self._excluded.append(integers)
        ceiling = base - unit * found.bound / _HEIGHT_COST
        # A steep utility can be far flatter at the new best, and then the solver's tolerance shows.
        if self._best and self._level_unit(self._best) < _SAME_UNITS * unit:
            ceiling += _CUTOFF_MARGIN * unit
        self._cap(max(ceiling, self._open), SOLVERS[solver])
        if found.finished and not found.points and not self._closed:
            raise SolverError(f"The search stopped with a gap of {self._gap:.2g}, so it is unsure.")
        return found.finished

    def _slope(self, at: Tangent) -> float:
        """The rise in the level for a sure gain of 1. At a kink the mean slope overstates it."""
        objective, payoffs = self._objective, self._objective.payoffs
        if payoffs.in_money:
            return 1.0
        slope = float(payoffs.masses @ at.slopes)
        gain = self._problem.gap_limit(self._scaling.amounts(at.point))
        for _ in range(_SLOPE_STEPS):
            if (gained := objective.gap(at.floor, at.floor + slope * gain)) <= 4 * gain:
                break
            slope *= gain / gained
        return slope

    def _level_unit(self, at: Tangent) -> float:
        """The rise in the level for a gain as large as what the amounts pay."""
        slope, size = self._slope(at) or 1.0, self._problem.size(self._scaling.amounts(at.point))
        return max(slope * size, min(self._ceiling - at.floor, slope * self._scaling.unit))

    def _master(
        self, solver: str, base: float, unit: float
    ) -> tuple[Rules, Indices, Floats, Indices]:
        """The program, the variables and sizes that make a point, and the height above `base`."""
        scaling, region = self._scaling, self._region
        rules = Rules(self._limits, solver, scaling.column_steps)
        program, variables = rules.program, np.append(rules.kept, rules.bought)
        if not variables.size:
            variables = np.append(
                rules.amounts, program.variables(scaling.count - rules.amounts.size, 1, 1)
            )
        sizes = scaling.form.per_variable(rules.steps, 1) / scaling.steps
        if scaling.takes_cash:
            cash = program.variables(1, region.low[-1], region.high[-1])
            variables, sizes = np.append(variables, cash), np.append(sizes, 1)
        first = len(scaling.form.constraints)
        for row, low, high in zip(region.rows[first:], *region.ends[:, first:], strict=True):
            rules.between(variables, row * sizes, low, high)
        height = program.variables(1, -math.inf, (self._ceiling - base) / unit + _CUTOFF_MARGIN)
        terms = np.append(variables, height)
        for point, top, gradient in self._planes:
            slopes = gradient * sizes / unit
            slopes[np.abs(slopes) < _ROUNDING_SLOPE] = 0
            bound = (top - base) / unit - float(slopes @ (point / sizes))
            size = max(1, np.abs(slopes).max() / _STEEPEST_PLANE)
            program.row(terms, np.append(-slopes, 1) / size, "<=", bound / size)
        for integers in self._excluded:
            rules.exclude(integers)
        return rules, variables, sizes, height

    def _explore(self, amounts: Floats, bounds: tuple[Floats, Floats]) -> None:
        """Find the best amounts within bounds that fix every whole variable."""
        if self._all_whole:
            self._improve(amounts)
            return
        self.offer(amounts)
        search = Search(self._scaling, bounds)
        with contextlib.suppress(InfeasibleError, OutsideDomainError):
            found = search.run(amounts, warm=True)
            self._planes.append(search.bracket.proof)
            self._open = max(self._open, search.bracket.ceiling)
            self.offer(found.amounts)

    def _improve(self, amounts: Floats) -> None:
        """Local search. It finds good amounts cheaply, and planes just where the master errs."""
        here = self.offer(amounts)
        scaling, count = self._scaling, amounts.size
        while here is not None:
            neighbours = Neighbours(
                self._limits, amounts, here.gradient[:count] / scaling.steps[:count]
            )
            centre, seen, here = here, 0, None
            while self._clock.left > 0:
                points, tops, gradients = map(np.array, zip(*self._planes[seen:], strict=True))
                heights = tops + (gradients * (centre.point - points))[:, :count].sum(axis=1)
                neighbours.cap(heights, gradients[:, :count] / scaling.steps[:count])
                seen = len(self._planes)
                move = neighbours.pop(above=centre.floor)
                if move is None:
                    return
                there = self.offer(move)
                if there is not None and there.floor > centre.floor:
                    here, amounts = there, move
                    break
                if seen == len(self._planes):
                    seen -= 1

    def offer(self, amounts: Floats) -> Tangent | None:
        """Add the plane there. The tangent, if the amounts are allowed and have a worth."""
        point = self._scaling.point(amounts)
        tangent = self._objective.tangent(point)
        if tangent is None:
            return None
        self._planes.append(self._plane(tangent))
        if not (self._limits.allows(amounts) and self._region.in_domain(point)):
            return None
        if self._best is None or tangent.floor > self._best.floor:
            self._best, self._amounts = tangent, amounts
            room = self._slope(tangent) * self._problem.gap_limit(amounts)
            self.cutoff = tangent.floor + room / 4
        return tangent

    def _plane(self, at: Tangent) -> Plane:
        """At a kink, the blend of the planes on its two sides that is level along the cash."""
        plane, slope = at.plane, at.gradient[-1]
        if not (self._scaling.takes_cash and isinstance(self._objective, Kinked)) or not slope:
            return plane
        step = math.copysign(_BEYOND_KINK, slope) * self._region.is_cash
        other = self._objective.tangent(at.point + step)
        if other is None or other.gradient[-1] * slope > 0:
            return plane
        share = slope / (slope - other.gradient[-1])
        top = at.top + share * (other.top - other.gradient @ step - at.top)
        return Plane(at.point, top, at.gradient + share * (other.gradient - at.gradient))
