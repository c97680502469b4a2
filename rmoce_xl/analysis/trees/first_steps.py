"""The alternatives of a tree: its first steps, each followed by the best later decisions."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rmoce_xl.analysis.choice.alternatives import NEARLY_NEUTRAL, Alternatives, ChanceRange
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.measure import Measure
from rmoce_xl.model.numbers import Interval, show
from rmoce_xl.model.prospect import Prospect, as_prospect, extremes
from rmoce_xl.model.tree import Tree
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note
from rmoce_xl.solve.trees.chances import Crossing
from rmoce_xl.solve.trees.policies import Policy, PolicySearch, Problem
from rmoce_xl.solve.trees.rollback import reach

_REMEMBERED_EDGES = 2_000_000  # for the policies at other cautions, and for their outcomes


class FirstSteps(Alternatives):
    """The later decisions are chosen afresh at each caution."""

    def __init__(self, tree: Tree, utility: Utility, measure: Measure) -> None:
        self.tree, self.utility, self.measure = tree, utility, measure
        self._search = PolicySearch(tree, utility, measure.cash_utility, self.flat_above)
        self.states = self._search.states
        self.problem = Problem(self._search, 1)
        self.policies = self.problem.solve()
        self._solved: dict[float, list[Policy]] = {}
        self._outcomes: dict[tuple[bytes, int], Prospect] = {}
        self._is_allowed = [
            p.first_values[step] > -math.inf for step, p in enumerate(self.policies)
        ]
        super().__init__(tree.first_steps, utility, measure, self._span())
        if not any(self._is_allowed):
            raise NoAnswerError(self._no_policy())

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_solved": {}, "_outcomes": {}}

    def _span(self) -> Interval:
        """Of the policies that are followed, since a payoff of −1e12 may be typed for "never"."""
        if not self.states.remembers:
            return self.policies[0].span()
        return extremes(
            [p for p, allowed in zip(self.prospects, self._is_allowed, strict=True) if allowed]
            or self.prospects
        )

    @cached_property
    def prospects(self) -> Sequence[Prospect]:
        return [self.outcomes(policy, step) for step, policy in enumerate(self.policies)]

    def policy(self, step: int, caution: float) -> Policy:
        """The best policy after a first step. What is ruled out stays so at the caution 0."""
        if caution == 1:
            return self.policies[step]
        if caution not in self._solved:
            self._forget_some(self._solved)
            least = NEARLY_NEUTRAL if self.states.remembers else 0
            self._solved[caution] = Problem(self._search, caution or least).solve()
        return self._solved[caution][step]

    def outcomes(self, policy: Policy, step: int) -> Prospect:
        if (policy.key, step) not in self._outcomes:
            self._forget_some(self._outcomes)
            self._outcomes[policy.key, step] = policy.prospect(step)
        return self._outcomes[policy.key, step]

    def _forget_some(self, known: dict[Any, Any]) -> None:
        if len(known) > max(_REMEMBERED_EDGES // self.states.branches.size, 2):
            del known[next(iter(known))]

    def equivalent(self, index: int, caution: float) -> float:
        if not self._is_allowed[index]:
            return -math.inf
        if caution != 1 and (tail_means := self._search.tail_means(caution)) is not None:
            return float(tail_means[index])
        policy = self.policy(index, caution)
        if not self.states.remembers:
            return float(policy.first_values[index]) + 0.0
        return self.worth_of(policy, index, caution)

    def worth_of(self, policy: Policy, step: int, caution: float) -> float:
        """The equivalent of a first step with this policy after it, whether or not it is best."""
        if self._search.aversion is None:
            return self.worth(self.outcomes(policy, step), caution)
        return float(policy.first_values_at(policy.stages, self._search.aversion * caution)[step])

    def chance_range(
        self, branch: int, below: Crossing | None, above: Crossing | None
    ) -> ChanceRange:
        tree = self.tree
        return ChanceRange(
            f"{tree.labels[branch]} at {tree.names[tree.node_of[branch]]}",
            float(tree.chances[branch]),
            below.chance if below else 0.0,
            above.chance if above else 1.0,
            below.rival if below else None,
            above.rival if above else None,
        )

    def notes(self) -> Iterator[str]:
        yield from self.tree.notes
        yield from self.utility.notes
        if self.ruled_out:
            yield Note("ruled_out", f"Some policies are never chosen. {self.ruled_out}")
        if self.utility.tabulated and self.measure.takes_cash:
            for prospect, allowed in zip(self.prospects, self._is_allowed, strict=True):
                yield from self.measure.valuation(prospect, self.utility).notes if allowed else ()

    @cached_property
    def ruled_out(self) -> str:
        """Why some policies have no value, if that is so."""
        states = self.states
        if not states.remembers:
            return ""
        totals = states.totals[reach(states, None, 0)[states.nodes.size :] > 0]
        return self._beyond_the_utility((float(totals.min()), float(totals.max())))

    def _no_policy(self) -> Note:
        mildest = max(self.prospects, key=lambda prospect: prospect.lowest)
        cause = self._beyond_the_utility((mildest.lowest, mildest.highest))
        cause = cause or f"The values of {self.utility.name} are beyond what a number can hold."
        return Note("no_policy", f"Every policy can end where the utility has no value. {cause}")

    def _beyond_the_utility(self, totals: Interval) -> str:
        """Why these two totals cannot be valued together, and the rows that end with them."""
        for amounts in ((totals[0],), (totals[1],), totals):
            try:
                self.measure.equivalent(as_prospect(amounts), self.utility)
            except NoAnswerError as error:
                places = (
                    f"row {self._ending_row(each)} can end at {show(each)}" for each in amounts
                )
                return f"{' and '.join(places).capitalize()}: {error}"
        return ""

    def _ending_row(self, total: float) -> int:
        states = self.states
        end = states.nodes.size + int(np.abs(states.totals - total).argmin())
        return int(self.tree.rows[states.branches[(states.children == end).argmax()]])
