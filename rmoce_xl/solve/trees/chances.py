"""How far the chance of one branch can move before another first step is best.

No path meets a node twice, so the value of one policy at one cash is a straight line in the
chance, as `solve.chances` needs. The policy and the cash are chosen afresh wherever it looks.
"""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.chances import BestLine, Line, first_crossing
from rmoce_xl.solve.trees.bounds import least_moves
from rmoce_xl.solve.trees.policies import Policy, Problem
from rmoce_xl.solve.trees.rollback import in_proportion
from rmoce_xl.solve.trees.states import Stage

_RUIN = -1e200  # a line must be finite
_AT_ONCE = 1e-150  # a crossing at a smaller chance shows only the size of _RUIN
_GAP_TO_ROUNDING = 100  # so that the gap of the search for the cash passes for rounding too
_SAME_CHANCE = 1e-9
_PAST = 1e-7  # far enough from a crossing, or an end, that rounding does not say who is ahead
_EDGE_BUDGET = 2_000_000  # edges times branches, in a search for the nearest switch
_EDGES_PER_STAGE = 300  # which cost as much as numpy's calls for a stage
_ROLLBACKS_PER_CASH = 10
_FEWEST_SEARCHED = 12


class Crossing(NamedTuple):
    branch: int
    chance: float
    rival: int
    rises: bool


class ChanceSearch:
    """`policies` are the best for each first step at the user's chances."""

    def __init__(self, problem: Problem, policies: list[Policy], leader: int) -> None:
        self._problem, self._policies, self._leader = problem, policies, leader
        self._states, self._tree = problem.states, problem.states.tree
        self._rivals = [step for step in range(len(policies)) if step != leader]
        tree = self._tree
        has_siblings = np.diff(tree.first_branch) > 1
        self._movable = (tree.is_chance & has_siblings)[tree.node_of]

    def crossings(self, branch: int) -> tuple[Crossing | None, Crossing | None]:
        """The nearest below the branch's chance, and the nearest above."""
        lines = self._lines(branch)
        return self._crossing(branch, lines, 0.0), self._crossing(branch, lines, 1.0)

    @cached_property
    def candidates(self) -> tuple[list[int], float]:
        """The branches that there is time to search, in the order in which they may switch.

        Also the least move at which any that is left out could. Of two siblings only the first is
        listed, since one falls as the other rises.
        """
        tree = self._tree
        floors = self._least_moves.min(axis=(0, 1))
        seconds = tree.first_branch[:-1][np.diff(tree.first_branch) == 2] + 1
        order = np.lexsort((tree.rows, floors))
        order = order[self._movable[order] & ~np.isin(order, seconds)]
        work = self._states.branches.size + _EDGES_PER_STAGE * len(self._states.stages)
        if self._problem.cash_search:
            work *= _ROLLBACKS_PER_CASH
        most = max(_EDGE_BUDGET // work, _FEWEST_SEARCHED)
        return order[:most].tolist(), float(floors[order[most:]].min(initial=np.inf))

    def nearest(self) -> tuple[Crossing | None, bool]:
        """The least move of one chance that changes the first step, and whether that is proved."""
        tree, (branches, unsearched) = self._tree, self.candidates
        found, move = None, 1.0
        for branch in branches:
            if self._least_moves[:, :, branch].min() > move:
                break
            lines, own = self._lines(branch), float(tree.chances[branch])
            for way in (1, -1):
                crossing = self._crossing(branch, lines, min(max(own + way * move, 0.0), 1.0))
                if crossing and (not found or abs(crossing.chance - own) < move - _SAME_CHANCE):
                    found, move = crossing, abs(crossing.chance - own)
        if (
            found
            and not found.rises
            and np.diff(tree.first_branch)[tree.node_of[found.branch]] == 2
        ):
            found = Crossing(found.branch + 1, 1 - found.chance, found.rival, True)
        return found, unsearched >= move

    def falls_back(self, crossing: Crossing) -> float | None:
        """The chance, further on, at which the leader overtakes this rival again."""
        way = 1 if crossing.rises else -1
        start, end = crossing.chance + way * _PAST, crossing.rises - way * _PAST
        if way * (end - start) <= 0:
            return None
        lines = self._lines(crossing.branch)
        rival, leader = partial(lines, crossing.rival), partial(lines, self._leader)
        return first_crossing(rival, leader, start, end)

    def _crossing(
        self, branch: int, lines: Callable[[int, float], Line], end: float
    ) -> Crossing | None:
        start = float(self._tree.chances[branch])
        found, rises = None, end > start
        for place, rival in enumerate(self._rivals):
            if end != start and self._least_moves[int(rises), place, branch] <= abs(end - start):
                leader = partial(lines, self._leader)
                chance = _first_crossing(leader, partial(lines, rival), start, end)
                if chance is not None:
                    found, end = Crossing(branch, chance, rival, rises), chance
        return found._replace(chance=0.0) if found and end < _AT_ONCE and not start else found

    def _lines(self, branch: int) -> Callable[[int, float], Line]:
        """The line of the best policy after a first step, at a chance of this branch."""
        moved = partial(self._states.stages_with_chance, branch)
        at_ends = cache(lambda: (moved(0.0), moved(1.0)))
        known: dict[tuple[bytes, float], Floats] = {}

        @cache
        def policies(chance: float) -> list[Policy]:
            is_own = chance == self._tree.chances[branch]
            return self._policies if is_own else self._problem.solve(moved(chance))

        def line(step: int, chance: float) -> Line:
            policy = policies(chance)[step]
            key = policy.key, policy.cash
            if key not in known:
                known[key] = np.array([self._utilities(policy, each) for each in at_ends()])
            return Line(*known[key][:, step].tolist())

        return line

    def _utilities(self, policy: Policy, stages: list[Stage]) -> Floats:
        """What the first steps are worth under a fixed policy, in units that average linearly."""
        search, (origin, size) = self._problem.cash_search, self._units
        if search is not None:
            cash = np.array([policy.cash])
            values = policy.first_values_at(stages, 0, search.ends(cash)[:, 0]) + search.now(cash)
        else:
            levels, rate = policy.first_values_at(stages, policy.rate) - origin, policy.rate
            if rate * size > 1:
                return np.maximum(in_proportion(levels, rate, is_steep=True), _RUIN)
            values = in_proportion(levels, rate, is_steep=False)
        # Moved away from 0 by their size, so that rounding is seen to be small beside them.
        return np.maximum(values - size, _RUIN)

    @cached_property
    def _units(self) -> tuple[float, float]:
        """The leader's level, and the size of the levels that make it up."""
        policy, search = self._policies[self._leader], self._problem.cash_search
        if search is not None:
            return 0.0, _GAP_TO_ROUNDING * float(search.size(np.array([policy.cash]))[0])
        own = float(policy.first_values[self._leader])
        levels = policy.values[np.isfinite(policy.values)]
        if not self._states.remembers:
            levels = np.append(levels, self._tree.payoffs)
        origin = own if np.isfinite(own) else float(levels.max(initial=0.0))
        return origin, abs(origin) + abs(float(levels.max(initial=origin)))

    @cached_property
    def _least_moves(self) -> Floats:
        """How far each branch's chance must fall (0) or rise (1) before each rival can catch up."""
        tree, policy = self._tree, self._policies[self._leader]
        moves = np.full((2, max(len(self._rivals), 1), len(tree.labels)), np.inf)
        for place, move in enumerate(
            least_moves(self._problem, policy, self._leader, self._rivals)
        ):
            moves[:, place] = move
        is_beyond = moves > np.array([tree.chances, 1 - tree.chances])[:, None]
        moves[is_beyond | ~self._movable] = np.inf
        return moves


def _first_crossing(leader: BestLine, rival: BestLine, start: float, end: float) -> float | None:
    """A ruin that has no chance counts for nothing, so a value may jump at the chance 0 or 1."""
    if end in (0, 1) and min(rival(end)) <= _RUIN and abs(end - start) > _SAME_CHANCE:
        inner = abs(end - _SAME_CHANCE)
        found = first_crossing(leader, rival, start, inner)
        return first_crossing(leader, rival, inner, end) if found is None else found
    return first_crossing(leader, rival, start, end)
