"""A decision tree: nodes, and the branches that lead from one to the next."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.numbers import Floats
from rmoce_xl.notes import Note

Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
END = -1  # where a branch leads if it ends the path
_TYPED_DIGITS = 12  # sums of figures with no more digits than this are rounded back to them


@dataclass(frozen=True, eq=False)
class Tree:
    """A checked tree. Several branches may lead to one node, but none leads back.

    Nodes are numbered stage by stage, and every branch leads to a later stage. A stage holds only
    decisions or only chance nodes. Node 0 is a decision, whose branches are the first steps: where
    the user's root is a chance node, a decision with one branch is put before it.
    """

    # For each node.
    names: tuple[str, ...]
    is_chance: Flags
    first_branch: Indices  # node n has the branches from entry n up to entry n + 1
    # For each branch.
    labels: tuple[str, ...]
    chances: Floats  # 1 for the branch of a decision
    payoffs: Floats
    leads_to: Indices
    rows: Indices  # what the user calls its row

    stages: tuple[int, ...]  # the first node of each stage, and then the number of nodes
    starts_with_chance: bool
    notes: tuple[Note, ...]

    @property
    def first_steps(self) -> tuple[str, ...]:
        return self.labels[: self.first_branch[1]]

    @cached_property
    def node_of(self) -> Indices:
        """The node that each branch leaves."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.first_branch))

    @cached_property
    def usual_payoff(self) -> float:
        """The median size of a payoff."""
        return float(np.median(np.abs(self.payoffs)))

    def branches(self, node: int) -> slice:
        return slice(int(self.first_branch[node]), int(self.first_branch[node + 1]))

    def with_chance(self, branch: int, chance: float) -> Floats:
        """All the chances, with this one changed while its siblings keep their proportions."""
        chances = self.chances.copy()
        siblings = self.branches(int(self.node_of[branch]))
        chances[branch] = 0
        if not chances[siblings].any():
            chances[siblings], chances[branch] = 1, 0
        chances[siblings] *= (1 - chance) / chances[siblings].sum()
        chances[branch] = chance
        return chances

    def as_typed(self, totals: Floats) -> Floats:
        """Sums of payoffs, to the payoffs' own decimals: 0.1 + 0.2 − 0.3 is no gain."""
        return totals if self._decimals is None else totals.round(self._decimals) + 0.0

    @cached_property
    def _decimals(self) -> int | None:
        largest = float(np.abs(self.payoffs).sum())
        for decimals in range(_TYPED_DIGITS):
            if largest * 10**decimals > 10**_TYPED_DIGITS:
                break
            if np.array_equal(self.payoffs.round(decimals), self.payoffs):
                return decimals
        return None
