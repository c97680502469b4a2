"""A tree unfolded into states, each a node and the payoff so far.

The utility applies to the total of a path, so a state is all that a later decision depends on.
Paths that meet with the same total share a state, which keeps a lattice small.
"""

import itertools
import logging
from collections import defaultdict
from collections.abc import Iterator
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


class Choices(NamedTuple):
    """The edges of the decisions after the first."""

    edges: Indices
    owners: Indices
    children: Indices
    payoffs: Floats | float
    decisions: int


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
    def choices(self) -> Choices:
        later = np.flatnonzero(~self.tree.is_chance[self.nodes])[1:]
        counts = self.first_edge[later + 1] - self.first_edge[later]
        owners = later.repeat(counts)
        edges = (self.first_edge[later + 1] - counts.cumsum()).repeat(counts) + np.arange(
            owners.size
        )
        payoffs = 0.0 if self.remembers else self.tree.payoffs[edges]
        return Choices(edges, owners, self.children[edges], payoffs, later.size)

    @cached_property
    def distinct_totals(self) -> Floats:
        return np.unique(self.totals)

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
        owners = np.arange(starts.size).repeat(np.diff(first))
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
    targets = np.append(stage_of, END)[tree.leads_to]  # the stage to which each branch leads
    ways_in = np.bincount(tree.leads_to[opened] + 1, minlength=len(tree.names) + 1)[1:]
    may_meet = np.maximum.reduceat(ways_in, tree.stages[:-1]) > 1

    root = _Arrivals(np.array([-1]), np.zeros(1, np.intp), np.zeros(1), np.zeros(1))
    waiting = defaultdict(list, {0: [root]})
    nodes, branches, links, ends, bounds, edge_count = [], [], [], [], [0], 0
    for stage, (first, last) in enumerate(itertools.pairwise(tree.stages)):
        if stage not in waiting:
            continue
        arrivals = here = _joined(waiting.pop(stage))
        states = np.arange(arrivals.edges.size)
        if may_meet[stage]:
            here, states = _distinct(arrivals)
        links.append((arrivals.edges, states + bounds[-1]))
        nodes.append(here.nodes)
        bounds.append(bounds[-1] + here.nodes.size)

        starts = first_open[here.nodes]
        counts = first_open[here.nodes + 1] - starts
        first_edge, edge_count = edge_count, edge_count + int(counts.sum())
        _check_size(tree, first, bounds[-1], edge_count)
        taken = (starts - (counts.cumsum() - counts)).repeat(counts)
        taken += np.arange(taken.size)
        if is_open is not None:
            taken = opened[taken]
        branches.append(taken)

        totals = here.totals.repeat(counts)
        totals += tree.payoffs[taken]
        possible = targets[opened[first_open[first] : first_open[last]]]
        if (possible == END).all():
            ends.append(totals)
            continue
        errors = _EPSILON * (np.abs(totals) + np.abs(tree.payoffs[taken]))
        errors += here.errors.repeat(counts)
        leaving = _Arrivals(np.arange(first_edge, edge_count), tree.leads_to[taken], totals, errors)
        for target, part in _by_target(targets, taken, possible):
            if target == END:
                ends.append(totals[part])
            else:
                waiting[target].append(_Arrivals._make(column[part] for column in leaving))

    # The ends are numbered in the order of their edges.
    children = np.ones(edge_count, np.intp)
    for edges, _ in links[1:]:
        children[edges] = 0
    children[0] += bounds[-1] - 1
    children.cumsum(out=children)
    for edges, states in links[1:]:
        children[edges] = states
    logger.debug("unfolded to %d states and %d edges", bounds[-1], edge_count)
    all_nodes, all_branches = np.concatenate(nodes), np.concatenate(branches)
    first_edges = np.append(0, np.diff(first_open)[all_nodes].cumsum())
    totals = tree.as_typed(np.concatenate(ends) if len(ends) > 1 else ends[0])
    return States(tree, all_nodes, first_edges, all_branches, children, totals, True, tuple(bounds))


def _joined(parts: list[_Arrivals]) -> _Arrivals:
    if len(parts) == 1:
        return parts[0]
    return _Arrivals._make(map(np.concatenate, zip(*parts, strict=True)))


def _distinct(arrivals: _Arrivals) -> tuple[_Arrivals, Indices]:
    """One arrival for each state, and the state of each arrival."""
    order = arrivals.totals.argsort()
    order = order[arrivals.nodes[order].argsort(kind="stable")]
    nodes, totals, errors = (column[order] for column in arrivals[1:])
    is_new = np.ones(order.size, bool)
    is_new[1:] = (nodes[1:] != nodes[:-1]) | (totals[1:] - totals[:-1] > errors[1:] + errors[:-1])
    states = np.empty_like(order)
    states[order] = is_new.cumsum() - 1
    kept = order[is_new]
    return _Arrivals._make(column[kept] for column in arrivals), states


def _by_target(
    targets: Indices, taken: Indices, possible: Indices
) -> Iterator[tuple[int, slice | Indices]]:
    """The places in `taken` that lead to each stage. Mostly they all lead to one."""
    if (possible == possible[0]).all():
        yield int(possible[0]), slice(None)
        return
    order = targets[taken].argsort(kind="stable")
    stages = targets[taken[order]]
    cuts = [0, *(np.flatnonzero(stages[1:] != stages[:-1]) + 1).tolist(), order.size]
    for start, stop in itertools.pairwise(cuts):
        yield int(stages[start]), order[start:stop]


def _check_size(tree: Tree, node: int, states: int, edges: int) -> None:
    if states <= MAX_TREE_STATES and edges <= MAX_TREE_BRANCHINGS:
        return
    excess = f"more than {MAX_TREE_STATES:,} pairs of node and payoff so far"
    if states <= MAX_TREE_STATES:
        excess = f"more than {MAX_TREE_BRANCHINGS:,} branches, counted once for each payoff so far"
    text = (
        f'The tree is too large: by "{tree.names[node]}" in row '
        f"{tree.rows[tree.first_branch[node]]} it has {excess}. Round the payoffs, so that more "
        "paths meet with the same total, or use fewer stages."
    )
    raise NoAnswerError(Note("tree_too_large", text))
