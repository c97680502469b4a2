"""Branch and bound on the concave objective itself (Gupta and Ravindran, 1985).

A node narrows the bounds, and its ceiling is the best that shares can reach within them. Where the
objective bends much, planes fit it badly, and this is far quicker than solving masters.
"""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import Restrictions
from rmoce_xl.solve.amounts.continuous import OutsideDomainError, Search
from rmoce_xl.solve.amounts.effort import Clock
from rmoce_xl.solve.amounts.objectives import Plane
from rmoce_xl.solve.amounts.region import ROUNDING
from rmoce_xl.solve.amounts.scaling import Scaling
from rmoce_xl.solve.lp.backend import InfeasibleError

_MOST_PLANES = 5000
_WHOLE = 1e-9  # an amount that is this near to a whole number, to 0 or to its smallest, is there


class Incumbent(Protocol):
    """Who keeps the best allowed amounts so far."""

    @property
    def cutoff(self) -> float:
        """A node whose ceiling is no higher holds nothing better."""

    def offer(self, amounts: Floats) -> object: ...


@dataclass(frozen=True, eq=False)
class _Node:
    least: Floats
    most: Floats
    counted: NDArray[np.bool_]  # towards the holdings, whatever the weight
    ceiling: float
    start: Floats  # the best point of its parent
    solved: bool = False  # and that is its own best point too


class Tree:
    """It dives to the nearer child until a node is closed, and then takes up the highest."""

    def __init__(
        self, scaling: Scaling, limits: Restrictions, root: Floats, ceiling: float
    ) -> None:
        self._scaling, self._limits = scaling, limits
        self._spreads = scaling.problem.scenarios.table.std(axis=0)
        self._spreads += 1e-9 * self._spreads.max() or 1.0
        self._open: list[tuple[float, int, _Node]] = []
        self._numbers = itertools.count()
        self._closed = -math.inf  # the highest ceiling of a closed node
        self.planes = deque[Plane](maxlen=_MOST_PLANES)  # that prove the closed nodes' ceilings
        self.nodes = 0
        least, most = limits.least, limits.most
        if limits.whole is not None:
            least = np.where(limits.whole, np.ceil(least), least)
            most = np.where(limits.whole, np.floor(most), most)
        self._keep(_Node(least, most, (least > 0) | (most < 0), ceiling, root))

    @property
    def ceiling(self) -> float:
        return max(self._closed, -self._open[0][0] if self._open else -math.inf)

    @property
    def finished(self) -> bool:
        return not self._open

    def grow(self, incumbent: Incumbent, clock: Clock) -> None:
        while self._open and clock.left > 0:
            node = heapq.heappop(self._open)[2]
            while children := self._visit(node, incumbent):
                node, *others = children
                for other in others:
                    self._keep(other)
                if clock.left <= 0:
                    self._keep(node)
                    return

    def _keep(self, node: _Node) -> None:
        heapq.heappush(self._open, (-node.ceiling, next(self._numbers), node))

    def _visit(self, node: _Node, incumbent: Incumbent) -> list[_Node]:
        """The node's children, the nearer first. There are none if it is closed."""
        if node.ceiling <= incumbent.cutoff:
            self._closed = max(self._closed, node.ceiling)
            return []
        search = Search(self._scaling, (node.least, node.most))
        if node.solved and (children := self._children(node)) is not None:
            return children
        self.nodes += 1
        try:
            bracket = search.bound(node.start, incumbent.cutoff)
            node = replace(
                node, ceiling=min(bracket.ceiling, node.ceiling), start=bracket.best.point
            )
            if node.ceiling > incumbent.cutoff:
                if (children := self._children(node)) is not None:
                    return children
                # The rough answer keeps the rules, so it is worth finding the exact one.
                amounts = search.run(self._amounts(node), warm=True).amounts
                bracket = search.bracket
                node = replace(
                    node, ceiling=min(bracket.ceiling, node.ceiling), start=bracket.best.point
                )
                if (children := self._children(node)) is not None:
                    return children
                if not incumbent.offer(self._snapped(amounts)):
                    return self._around(node)
        except (InfeasibleError, OutsideDomainError):
            return []
        self.planes.append(bracket.proof)
        self._closed = max(self._closed, node.ceiling)
        return []

    def _amounts(self, node: _Node) -> Floats:
        amounts = self._scaling.amounts(node.start)
        return np.asarray(self._snapped(amounts).clip(node.least, node.most))

    def _snapped(self, amounts: Floats) -> Floats:
        if self._limits.whole is not None:
            near = self._limits.whole & (np.abs(amounts - amounts.round()) <= _WHOLE)
            return np.where(near, amounts.round(), amounts) + 0.0
        return np.where(np.abs(amounts) <= ROUNDING * self._scaling.column_steps, 0, amounts)

    def _children(self, node: _Node) -> list[_Node] | None:
        """Split on the broken rule that is likely to cost the most. None if none is broken."""
        limits, amounts = self._limits, self._amounts(node)
        sizes = np.abs(amounts)
        if limits.whole is not None:
            parts = amounts % 1
            if (costs := limits.whole * parts * (1 - parts) * self._spreads**2).any():
                column = int(costs.argmax())
                below = math.floor(amounts[column])
                ranges = [(-math.inf, below), (below + 1, math.inf)]
                return self._split(node, column, ranges[:: -1 if parts[column] > 0.5 else 1])
        if limits.holdings is not None and np.count_nonzero(amounts) > limits.holdings:
            column = int((sizes * self._spreads * ~node.counted).argmax())
            counted = replace(node, counted=node.counted | (np.arange(sizes.size) == column))
            children = self._fitted(replace(counted, solved=True))
            return [*children, *self._split(node, column, [(0, 0)])]
        if limits.smallest is not None:
            short = np.maximum(limits.smallest * (1 - _WHOLE) - sizes, 0)
            if (costs := sizes * short * self._spreads**2).any():
                column = int(costs.argmax())
                smallest = limits.smallest[column]
                ranges = [(0, 0), (smallest, math.inf), (-math.inf, -smallest)]
                ranges.sort(key=lambda ends: abs(np.clip(amounts[column], *ends) - amounts[column]))
                return self._split(node, column, ranges)
        return None

    def _around(self, node: _Node) -> list[_Node]:
        """Whole amounts can break a limit by less than the search sees. Split them off."""
        whole, amounts = self._limits.whole, self._amounts(node)
        if whole is None or not (free := whole & (node.least < node.most)).any():
            if whole is None or not whole.all():
                self._closed = max(self._closed, node.ceiling)
            return []
        column = int(free.argmax())
        here = amounts[column]
        return self._split(
            node, column, [(here, here), (-math.inf, here - 1), (here + 1, math.inf)]
        )

    def _split(self, node: _Node, column: int, ranges: list[tuple[float, float]]) -> list[_Node]:
        children: list[_Node] = []
        for low, high in ranges:
            least, most = node.least.copy(), node.most.copy()
            least[column], most[column] = max(least[column], low), min(most[column], high)
            counted = node.counted | (least > 0) | (most < 0)
            children += self._fitted(_Node(least, most, counted, node.ceiling, node.start))
        return children

    def _fitted(self, node: _Node) -> Iterator[_Node]:
        """The node, with no room for more holdings than are allowed; or nothing if it is empty."""
        limits, least, most, counted = self._limits, node.least, node.most, node.counted
        spare = least.size if limits.holdings is None else limits.holdings - int(counted.sum())
        if spare < 0 or (least > most).any():
            return
        if spare == 0:
            node = replace(node, least=least * counted, most=most * counted, solved=False)
        highest = most[counted].sum() + np.sort(most[~counted])[::-1][:spare].sum()
        if not limits.adds_up or node.least.sum() - _WHOLE <= 1 <= highest + _WHOLE:
            yield node
