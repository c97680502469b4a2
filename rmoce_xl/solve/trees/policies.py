"""The best policy after each first step, for one utility at any caution."""

import hashlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rmoce_xl.model.ambiguity import cash_domain
from rmoce_xl.model.families import TwoSlope
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.tree import Flags, Tree
from rmoce_xl.model.utility import CashUtility, Utility
from rmoce_xl.solve.trees.cash import CashSearch, is_defined
from rmoce_xl.solve.trees.rollback import best_edges, edge_values, reach, roll_back
from rmoce_xl.solve.trees.states import Stage, States, by_node, unfold

_MOST_TABULATED = 5000  # totals; of more, a search looks at far fewer
_SAME_TOTAL = 1e-14  # totals that differ by less than this share differ by rounding alone


class Policy:
    """The best edges at one cash. `values` are those of the states, as levels at `rate`."""

    def __init__(self, problem: "Problem", stages: Sequence[Stage], cash: float = 0.0) -> None:
        self.states, self.stages, self.cash = problem.states, stages, cash
        self._flat_above = problem.flat_above
        ends, self.rate = problem.ends(cash)
        self.values = roll_back(stages, ends, self.rate)
        self.first_values = edge_values(stages[0], self.values)

    @cached_property
    def taken(self) -> Flags:
        return best_edges(self.states, self.stages, self.values, self._flat_above)

    @cached_property
    def followed(self) -> Flags:
        """The edges that are taken, and have a chance."""
        return self.taken & (self.states.tree.chances[self.states.branches] > 0)

    @cached_property
    def decision_ahead(self) -> Flags:
        """Whether each state or end is a decision, or can lead to one."""
        ahead = np.zeros(self.values.size, bool)
        for stage in reversed(self.stages):
            onward = np.logical_or.reduceat(ahead[stage.children], stage.starts)
            ahead[stage.states] = onward | (not stage.is_chance)
        return ahead

    def followed_after(self, step: int) -> Flags:
        """The followed edges, with no other first step."""
        followed = self.followed.copy()
        followed[self.stages[0].edges] = False
        followed[step] = True
        return followed

    @cached_property
    def key(self) -> bytes:
        """The same for policies that decide alike."""
        return hashlib.sha1(np.packbits(self.taken).tobytes(), usedforsecurity=False).digest()

    def first_values_at(
        self, stages: Sequence[Stage], rate: float, ends: Floats | None = None
    ) -> Floats:
        """Those of the first steps if the decisions stay, but the chances, rate or ends change."""
        ends = self.values[self.states.nodes.size :] if ends is None else ends
        return edge_values(stages[0], roll_back(stages, ends, rate, self.taken))

    def reach(self, step: int) -> Floats:
        """The chance of each state and each end after a first step."""
        return reach(self.states, self.taken, int(self.states.children[step]))

    def span(self) -> Interval:
        """The lowest and the highest total after any first step, where the states are the nodes."""
        ends = []
        for sign in (-1, 1):
            stages = [
                stage._replace(
                    is_chance=False, payoffs=sign * self.states.tree.payoffs[stage.edges]
                )
                for stage in self.stages
            ]
            ends.append(sign * float(roll_back(stages, np.zeros(1), allowed=self.taken)[0]))
        return ends[0], ends[1]

    def prospect(self, step: int) -> Prospect:
        """The totals after a first step."""
        states = self.states
        if states.remembers:
            return prospect_of(states, self.reach(step))
        paths = unfold(states.tree, self.followed_after(step))
        return prospect_of(paths, reach(paths, None, 0))


def prospect_of(states: States, chances: Floats) -> Prospect:
    """The distinct totals in rising order, given the chances of the states and the ends."""
    chances = chances[states.nodes.size :]
    reached = np.flatnonzero(chances > 0)
    order = reached[states.totals[reached].argsort()]
    totals = states.totals[order]
    sizes = np.abs(totals[1:]) + states.tree.usual_payoff
    first = np.flatnonzero(np.append(True, np.diff(totals) > _SAME_TOTAL * sizes))
    totals, chances = totals[first], np.add.reduceat(chances[order], first)
    return Prospect(totals, chances / chances.sum(), float(totals[0]), float(totals[-1]), None)


class PolicySearch:
    """`now` is the utility of the measure's cash. It rates all sure totals `flat_above` alike.

    With constant risk aversion, or none, a node is worth the same whatever came before it. The
    states are then the nodes, their values are equivalents in money, and no cash is needed.
    """

    def __init__(self, tree: Tree, utility: Utility, now: CashUtility, flat_above: float) -> None:
        self.utility, self.flat_above = utility, flat_above
        pieces = utility.pieces
        is_neutral = pieces and not utility.tabulated and pieces.slopes[0] == pieces.slopes[-1]
        self.aversion = 0.0 if is_neutral else utility.constant_aversion
        self.now = now if self.aversion is None else CashUtility.NONE
        self.states = unfold(tree) if self.aversion is None else by_node(tree)

    def tail_means(self, caution: float) -> Floats | None:
        """If the measure is CVaR, that of each first step, without a search for the cash.

        The caution only multiplies the shortfall below the cash, so one table serves them all.
        """
        if self._shortfalls is None:
            return None
        share = self.utility.at_caution(caution).tail_share or 1.0
        return np.asarray((self.states.distinct_totals + self._shortfalls / share).max(axis=1))

    @cached_property
    def _shortfalls(self) -> Floats | None:
        """The best E min(ξ − x, 0) after each first step, at each total x."""
        if not self.utility.tail_share or self.now is not CashUtility.LINEAR:
            return None
        totals = self.states.distinct_totals
        if totals.size > _MOST_TABULATED:
            return None
        return CashSearch(self.states, TwoSlope(0, 1), self.now).later(self.states.stages, totals)


class Problem:
    """The search at one caution, ready to be solved for any chances."""

    def __init__(self, search: PolicySearch, caution: float) -> None:
        self.states, self.flat_above = search.states, search.flat_above
        self._rate = None if search.aversion is None else search.aversion * caution
        self._utility = search.utility
        if self._rate is None:
            self._utility = search.utility.at_caution(caution)
        if self._utility.black_box:
            self._utility = self._utility.for_amounts(*_amounts_needed(search))
        self.cash_search = None
        if search.now is not CashUtility.NONE:
            self.cash_search = CashSearch(self.states, self._utility, search.now)

    def ends(self, cash: float) -> tuple[Floats, float]:
        """The level of what the cash leaves at each end, and the rate at which levels average."""
        if self._rate is not None:
            return self.states.totals, self._rate
        left = self.states.totals - cash if cash else self.states.totals
        with np.errstate(all="ignore"):
            levels, rate = self._utility.levels_and_rate(left)
        defined = is_defined(self._utility, left, left)
        return levels if defined.all() else np.where(defined, levels, -np.inf), rate

    def solve(self, stages: Sequence[Stage] | None = None) -> list[Policy]:
        """The best policy for each first step. Those that have the same cash share one."""
        stages = stages or self.states.stages
        if self.cash_search is None:
            return [Policy(self, stages)] * stages[0].owners.size
        cashes = self.cash_search.best(stages).tolist()
        policies = {cash: Policy(self, stages, cash) for cash in set(cashes)}
        return [policies[cash] for cash in cashes]


def _amounts_needed(search: PolicySearch) -> Interval:
    """Where a user's own function must be checked, or tabulated for another caution."""
    totals = search.states.distinct_totals
    low, high = float(totals[0]), float(totals[-1])
    if search.now is CashUtility.NONE:
        return float(totals[np.isfinite(search.utility(totals)).argmax()]), high
    spread = high - low or 1.0
    return (-spread, spread) if search.now is CashUtility.LINEAR else cash_domain(low, high)
