"""A tree unfolded into states, each a node and the payoff so far.

The utility applies to the total of a path, so a state is all that a later decision depends on.
Paths that meet with the same total share a state, which keeps a lattice small.
"""

import itertools
import logging
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.limits import MAX_TREE_BRANCHINGS, MAX_TREE_STATES
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.tree import END, Flags, Indices, Tree
from rmoce_xl.notes import Note

logger = logging.getLogger(__name__)

_EPSILON = float(np.finfo(float).eps)


class Stage(NamedTuple):
    """States that are valued together, and those of their edges that have a chance."""

    states: slice
    is_chance: bool
    edges: slice | Indices
    starts: Indices  # where each state's edges start among these
    owners: Indices  # the state that each of them leaves, counted within the stage
    children: Indices
    chances: Floats
    payoffs: Floats | None  # None if the states remember them


@dataclass(frozen=True, eq=False)
class States:
    """An edge is a branch that leaves a state. It leads to a later state, or to an end.

    State 0 is the root, and its edges are the first steps. The ends are numbered after the states.
    """

    tree: Tree
    nodes: Indices  # of each state
    first_edge: Indices  # state s has the edges from entry s up to entry s + 1
    branches: Indices  # of each edge
    children: Indices  # of each edge
    totals: Floats  # of each end
    remembers: bool  # the payoff so far; if not, each edge adds its own, and the one end is at 0
    bounds: tuple[int, ...]  # the first state of each stage, and then the number of states

    @cached_property
    def owners(self) -> Indices:
        """The state that each edge leaves."""
        return np.repeat(np.arange(self.nodes.size), np.diff(self.first_edge))

    @cached_property
    def is_choice(self) -> Flags:
        """Whether each edge leaves a decision."""
        return ~self.tree.is_chance[self.tree.node_of][self.branches]

    @cached_property
    def distinct_totals(self) -> Floats:
        return np.unique(self.totals)

    @cached_property
    def later_decisions(self) -> int:
        return int(np.count_nonzero(~self.tree.is_chance[self.nodes[1:]]))

    @cached_property
    def stages(self) -> list[Stage]:
        spans = itertools.pairwise(self.bounds)
        return [self._stage(slice(*span), self.tree.chances) for span in spans]

    def edges(self, state: int) -> range:
        return range(self.first_edge[state], self.first_edge[state + 1])

    def stages_with_chance(self, branch: int, chance: float) -> list[Stage]:
        """The stages, with the chance of one branch moved."""
        stages, node = list(self.stages), self.tree.node_of[branch]
        place = int(np.searchsorted(self.tree.stages, node, side="right")) - 1
        stages[place] = self._stage(stages[place].states, self.tree.with_chance(branch, chance))
        return stages

    def _stage(self, states: slice, branch_chances: Floats) -> Stage:
        first = self.first_edge[states.start : states.stop + 1]
        edges: slice | Indices = slice(int(first[0]), int(first[-1]))
        starts, chances = first[:-1] - first[0], branch_chances[self.branches[edges]]
        owners = self.owners[edges] - states.start
        if not chances.all():  # 0 times ruin must be 0
            live = np.flatnonzero(chances)
            edges, owners, chances = live + first[0], owners[live], chances[live]
            starts = live.searchsorted(starts)
        is_chance = bool(self.tree.is_chance[self.nodes[states.start]])
        payoffs = None if self.remembers else self.tree.payoffs[self.branches[edges]]
        children = self.children[edges]
        return Stage(states, is_chance, edges, starts, owners, children, chances, payoffs)


def by_node(tree: Tree) -> States:
    """One state for each node, for a utility to which the payoff so far makes no difference."""
    count = len(tree.names)
    children = np.where(tree.leads_to == END, count, tree.leads_to)
    nodes, branches = np.arange(count), np.arange(len(tree.labels))
    return States(
        tree, nodes, tree.first_branch, branches, children, np.zeros(1), False, tree.stages
    )


class _Arrivals(NamedTuple):
    """Edges on their way to a later stage. `errors` bound the rounding in the totals."""

    edges: Indices
    nodes: Indices
    totals: Floats
    errors: Floats


def unfold(tree: Tree, is_open: Flags | None = None) -> States:
    """Every state that the open branches lead to. By default all are open."""
    opened = np.arange(len(tree.labels)) if is_open is None else np.flatnonzero(is_open)
    first_open = opened.searchsorted(tree.first_branch)
    stage_of = np.repeat(np.arange(len(tree.stages) - 1), np.diff(tree.stages))
    target_stages = np.append(stage_of, END)[tree.leads_to]
    waiting: defaultdict[int, list[_Arrivals]] = defaultdict(list)
    waiting[0].append(_Arrivals(np.array([-1]), np.zeros(1, np.intp), np.zeros(1), np.zeros(1)))
    nodes, branches, links, bounds, edge_count = [], [], [], [0], 0
    for stage, (first, last) in enumerate(itertools.pairwise(tree.stages)):
        if stage not in waiting:
            continue
        arrivals = _joined(waiting.pop(stage))
        kept, merged = _distinct(arrivals)
        links.append((arrivals.edges, merged + bounds[-1]))
        nodes.append(arrivals.nodes[kept])
        bounds.append(bounds[-1] + kept.size)
        starts = first_open[nodes[-1]]
        counts = first_open[nodes[-1] + 1] - starts
        edges = np.arange(edge_count, _checked(tree, first, bounds[-1], edge_count + counts.sum()))
        taken = opened[np.repeat(starts - edge_count - (counts.cumsum() - counts), counts) + edges]
        payoffs = tree.payoffs[taken]
        totals = np.repeat(arrivals.totals[kept], counts) + payoffs
        errors = np.repeat(arrivals.errors[kept], counts)
        errors += _EPSILON * (np.abs(totals) + np.abs(payoffs))
        leaving = _Arrivals(edges, tree.leads_to[taken], totals, errors)
        targets = set(target_stages[tree.first_branch[first] : tree.first_branch[last]].tolist())
        _send(leaving, target_stages[taken] if len(targets) > 1 else targets.pop(), waiting)
        branches.append(taken)
        edge_count += edges.size

    ends = _joined(waiting[END])
    children = np.empty(edge_count, np.intp)
    for edges, states in links[1:]:
        children[edges] = states
    children[ends.edges] = np.arange(bounds[-1], bounds[-1] + ends.edges.size)
    logger.debug("unfolded to %d states and %d edges", bounds[-1], edge_count)
    all_nodes = np.concatenate(nodes)
    first_edge = np.append(0, np.diff(first_open)[all_nodes].cumsum())
    all_branches, totals = np.concatenate(branches), tree.as_typed(ends.totals)
    return States(tree, all_nodes, first_edge, all_branches, children, totals, True, tuple(bounds))


def _joined(parts: list[_Arrivals]) -> _Arrivals:
    return (
        parts[0] if len(parts) == 1 else _Arrivals(*map(np.concatenate, zip(*parts, strict=True)))
    )


def _distinct(arrivals: _Arrivals) -> tuple[Indices, Indices]:
    """One arrival for each state, and the state of each arrival."""
    order = np.lexsort((arrivals.totals, arrivals.nodes))
    nodes, totals, errors = (column[order] for column in arrivals[1:])
    is_new = np.ones(order.size, bool)
    is_new[1:] = (nodes[1:] != nodes[:-1]) | (totals[1:] - totals[:-1] > errors[1:] + errors[:-1])
    states = np.empty_like(order)
    states[order] = is_new.cumsum() - 1
    return order[is_new], states


def _send(
    leaving: _Arrivals, stages: Indices | int, waiting: defaultdict[int, list[_Arrivals]]
) -> None:
    if isinstance(stages, int):
        waiting[stages].append(leaving)
        return
    order = np.argsort(stages, kind="stable")
    stages = stages[order]
    cuts = [0, *(np.flatnonzero(stages[1:] != stages[:-1]) + 1).tolist(), order.size]
    for start, stop in itertools.pairwise(cuts):
        part = order[start:stop]
        waiting[int(stages[start])].append(_Arrivals._make(column[part] for column in leaving))


def _checked(tree: Tree, node: int, states: int, edges: int) -> int:
    """The number of edges, if it and the number of states are within the limits."""
    if states <= MAX_TREE_STATES and edges <= MAX_TREE_BRANCHINGS:
        return edges
    excess = f"more than {MAX_TREE_STATES:,} pairs of node and payoff so far"
    if states <= MAX_TREE_STATES:
        excess = f"more than {MAX_TREE_BRANCHINGS:,} branches, counted once for each payoff so far"
    text = (
        f'The tree is too large: by "{tree.names[node]}" in row '
        f"{tree.rows[tree.first_branch[node]]} it has {excess}. Round the payoffs, so that more "
        "paths meet with the same total, or use fewer stages."
    )
    raise NoAnswerError(Note("tree_too_large", text))
