"""What a decision in stages rests on. Cells, reports and `decision_tree` all read it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.choice.alternatives import ChanceRange
from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR, Comparison, as_factor
from rmoce_xl.analysis.trees.first_steps import FirstSteps
from rmoce_xl.analysis.trees.outline import Branch, outline
from rmoce_xl.analysis.trees.policy import Decision, decisions
from rmoce_xl.measures.measure import as_measure
from rmoce_xl.model.ambiguity import cash_domain
from rmoce_xl.model.numbers import Interval
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.tree import Tree
from rmoce_xl.model.utility import Utility
from rmoce_xl.solve.trees.chances import ChanceSearch


def compare(
    tree: Tree, utility: Utility, factor: float = DEFAULT_FACTOR, measure: str | None = None
) -> "TreeComparison":
    factor = as_factor(factor)
    steps = FirstSteps(tree, utility, as_measure(measure, utility))
    equivalents = steps.at(1)
    return TreeComparison(equivalents, steps.ranked(equivalents)[0], factor, steps)


@dataclass(frozen=True, eq=False, repr=False)
class TreeComparison(Comparison):
    alternatives: FirstSteps

    @cached_property
    def prospect(self) -> Prospect:
        """The outcomes of the best policy."""
        return self.alternatives.outcomes(self.alternatives.policies[self.best], self.best)

    @property
    def rmoce_domain(self) -> Interval | None:
        """For the policy's outcomes, where the default would reach ruin: it stops halfway there."""
        utility, (low, high) = (
            self.alternatives.utility,
            (self.prospect.lowest, self.prospect.highest),
        )
        default = cash_domain(low, high)
        if utility.tabulated or not default[0] <= utility.lowest < low:
            return None
        return (utility.lowest + min(low, 0)) / 2, max(default[1], high)

    @cached_property
    def policy(self) -> tuple[Decision, ...]:
        found = decisions(self.alternatives.policies[self.best], self.best)
        return tuple(itertools.chain.from_iterable(found.values()))

    @cached_property
    def outline(self) -> tuple[Branch, ...]:
        return tuple(outline(self.alternatives, self.best))

    @cached_property
    def chance_search(self) -> ChanceSearch:
        return ChanceSearch(self.alternatives.problem, self.alternatives.policies, self.best)

    @cached_property
    def chance_ranges(self) -> Sequence[ChanceRange]:
        """One for each branch of a chance node, in the order of the rows."""
        tree = self.alternatives.tree
        branches = np.flatnonzero(tree.is_chance[tree.node_of])
        return list(map(self._chance_range, branches[tree.rows[branches].argsort()].tolist()))

    @cached_property
    def nearest_ranges(self) -> list[ChanceRange]:
        """Those that there is time to find, the nearest to a switch first; of two siblings, one."""

        def move(each: ChanceRange) -> float:
            ends = (each.low, each.below), (each.high, each.above)
            moves = (abs(end - each.chance) for end, rival in ends if rival is not None)
            return round(min(moves, default=np.inf), 9)

        return sorted(map(self._chance_range, self.chance_search.candidates[0]), key=move)

    def _chance_range(self, branch: int) -> ChanceRange:
        return self.alternatives.chance_range(branch, *self.chance_search.crossings(branch))
