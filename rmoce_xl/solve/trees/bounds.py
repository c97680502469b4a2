"""For all chances at once: how far each must move, at least, before a rival catches up.

The leader gains at least what its present policy gains. A rival gains at most what it would if its
decisions took every branch at once, and counted only the states that gain. With a cash, that is
worked out for each of a few cashes that cover them all. Most branches are then seen to need no
search.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.trees.policies import Policy, Problem
from rmoce_xl.solve.trees.rollback import in_proportion, roll_back
from rmoce_xl.solve.trees.states import States

_MARGIN = 1 - 1e-6  # for rounding
_CELLS = 300_000  # edges times cashes
_FEWEST_CASHES, _MOST_CASHES = 4, 128


class _Edges(NamedTuple):
    """A row for each edge, and a column for each cash. A state's unit is its slope in the level."""

    shares: Floats  # how much a state gains by a unit of the state that this edge leads to
    slopes: Floats  # how much it gains by a unit of this edge's chance


def least_moves(
    problem: Problem, policy: Policy, leader: int, rivals: Sequence[int]
) -> Iterator[Floats]:
    """For each rival, a row of the least falls and one of the least rises, by branch."""
    states, search, tree = problem.states, problem.cash_search, problem.states.tree
    own = values = policy.values[:, None]
    rate, worths = policy.rate, policy.first_values[:, None]
    level = worths[leader]
    if search:
        cash, rate = np.array([policy.cash]), 0.0
        own = roll_back(states.stages, search.ends(cash))
        level = own[states.children[leader]] + search.now(cash)
        count = min(max(_CELLS // states.branches.size, _FEWEST_CASHES), _MOST_CASHES)
        ends, now = search.cover(count)
        values = roll_back(states.stages, ends)
        worths = values[states.stages[0].children] + now
    # What is ruled out can come back only where its ruin has no chance: at the very end.
    has_ruin = np.zeros(len(tree.names), bool)
    has_ruin[states.nodes[(values[: states.nodes.size] == -np.inf).any(axis=1)]] = True
    limits = np.where(has_ruin[tree.node_of], [tree.chances, 1 - tree.chances], np.inf)
    with np.errstate(all="ignore"):
        followed, every = _edges(states, own, rate), _edges(states, values, rate)
        weights = _weights(states, leader, followed.shares * policy.taken[:, None])
        floor = _by_branch(states, weights, followed.slopes)
    for rival in rivals:
        with np.errstate(all="ignore"):
            lag = worths[rival] - level
            gap = -in_proportion(lag, rate, is_steep=False)
            weights = _weights(states, rival, every.shares) * (np.exp(-rate * lag) if rate else 1)
            speeds = np.array(
                [
                    _by_branch(states, weights, np.maximum(way * every.slopes, 0)) - way * floor
                    for way in (-1, 1)
                ]
            )
            moves = np.where(speeds <= 0, np.inf, _MARGIN * gap / speeds)
        # What could not be worked out, as beside a chance of 1, bounds nothing.
        moves[np.isnan(moves) | ~(gap > 0)] = 0
        moves[:, :, lag == -np.inf] = np.inf
        yield np.minimum(moves.min(axis=2), limits)


def _edges(states: States, values: Floats, rate: float) -> _Edges:
    chances = states.tree.chances[states.branches, None]
    own, below = values[states.owners], values[states.children]
    rises = below - own
    if not states.remembers:
        rises += states.tree.payoffs[:, None]
    shares = chances * np.exp(-rate * rises) if rate else chances
    slopes = in_proportion(rises, rate, is_steep=False) / (1 - chances)
    return _Edges(np.where((below > -np.inf) & (chances > 0), shares, 0), slopes)


def _weights(states: States, step: int, shares: Floats) -> Floats:
    """How much the first step gains by a unit of the state that each edge leaves."""
    weights = np.zeros((states.nodes.size + states.totals.size, shares.shape[1]))
    weights[states.children[step]] = 1
    for stage in states.stages[1:]:
        flow = weights[stage.states][stage.owners] * shares[stage.edges]
        np.add.at(weights, stage.children, flow)
    return weights[states.owners]


def _by_branch(states: States, weights: Floats, slopes: Floats) -> Floats:
    sums = np.zeros((len(states.tree.labels), slopes.shape[1]))
    np.add.at(sums, states.branches, np.where(weights == 0, 0, weights * slopes))
    return sums
