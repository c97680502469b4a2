"""The tree unfolded, with what each branch is worth."""

import heapq
import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rmoce_xl.analysis.trees.first_steps import FirstSteps
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.limits import MAX_OUTLINE_ROWS
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.tree import END
from rmoce_xl.solve.trees.policies import prospect_of
from rmoce_xl.solve.trees.rollback import reach

_EDGE_BUDGET = 200_000_000  # rows times edges, where each row's outcomes must be listed
_FEWEST_ROWS = 200
_HALVINGS = 64


class Branch(NamedTuple):
    """A row of the outline. `depth` is 1 for a branch of the root.

    `worth` is the equivalent of the whole path's total, for someone who has come this far and
    follows the policy from here on; −inf if that is ruled out. `is_cut` says that `leads_to` is
    a node whose branches are left out for lack of room.
    """

    depth: int
    node: str
    branch: str
    worth: float
    on_policy: bool
    probability: float | None
    payoff: float
    so_far: float  # with this payoff
    chance: float  # of coming this way, if each decision on the way is taken
    leads_to: str
    leads_to_chance: bool
    is_cut: bool


@dataclass
class _Twig:
    edge: int
    step: int
    depth: int
    so_far: float
    chance: float
    on_policy: bool
    below: list["_Twig"] = field(default_factory=list)


def outline(
    steps: FirstSteps, best: int, most_rows: int = MAX_OUTLINE_ROWS, deepest: float = math.inf
) -> list[Branch]:
    """Each branch, followed by those that it leads to.

    A tree of more than `most_rows` is opened only along the policy, the likeliest ways first.
    """
    states, tree = steps.states, steps.tree
    if states.remembers and steps.measure.takes_cash:
        most_rows = min(most_rows, max(_EDGE_BUDGET // states.branches.size, _FEWEST_ROWS))
    roots, is_whole = _grown(steps, best, most_rows, deepest, only_policy=False)
    if not is_whole:
        roots = _grown(steps, best, most_rows, deepest, only_policy=True)[0]
    twigs, waiting = [], (roots[0].below if tree.starts_with_chance else roots)[::-1]
    while waiting:
        twigs.append(waiting.pop())
        waiting += reversed(twigs[-1].below)
    totals = tree.as_typed(np.array([twig.so_far for twig in twigs]))
    worths = _worths(steps, twigs, totals)

    rows = []
    for twig, total, worth in zip(twigs, totals.tolist(), worths.tolist(), strict=True):
        branch = states.branches[twig.edge]
        node, following = tree.node_of[branch], tree.leads_to[branch]
        rows.append(
            Branch(
                twig.depth,
                tree.names[node],
                tree.labels[branch],
                total if following == END and worth > -math.inf else worth,
                twig.on_policy,
                float(tree.chances[branch]) if tree.is_chance[node] else None,
                float(tree.payoffs[branch]),
                total,
                twig.chance,
                "" if following == END else tree.names[following],
                bool(following != END and tree.is_chance[following]),
                bool(following != END and not twig.below),
            )
        )
    return rows


def _grown(
    steps: FirstSteps, best: int, most_rows: int, deepest: float, only_policy: bool
) -> tuple[list[_Twig], bool]:
    """The first steps with all that is opened beneath them, and whether there was room."""
    states, tree = steps.states, steps.tree
    depth = int(not tree.starts_with_chance)
    roots = [_Twig(s, s, depth, float(tree.payoffs[s]), 1.0, s == best) for s in steps.indices]
    order, rows = itertools.count(), len(roots) * depth
    waiting = [(-1.0, next(order), twig) for twig in roots]
    while waiting:
        twig = heapq.heappop(waiting)[2]
        state = int(states.children[twig.edge])
        if state >= states.nodes.size or twig.depth >= deepest or only_policy > twig.on_policy:
            continue
        edges, taken = states.edges(state), steps.policies[twig.step].taken
        if rows + len(edges) > most_rows and twig.depth:
            if only_policy:
                continue
            return roots, False
        rows += len(edges)
        for edge in edges:
            branch = states.branches[edge]
            chance, so_far = float(tree.chances[branch]), twig.so_far + float(tree.payoffs[branch])
            on_policy = bool(twig.on_policy and taken[edge] and chance)
            below = _Twig(edge, twig.step, twig.depth + 1, so_far, twig.chance * chance, on_policy)
            twig.below.append(below)
            # Equal chances but for rounding are opened in the order of the rows.
            heapq.heappush(waiting, (-float(np.float32(below.chance)), next(order), below))
    return roots, True


def _worths(steps: FirstSteps, twigs: list[_Twig], totals: Floats) -> Floats:
    states = steps.states
    children = states.children[[twig.edge for twig in twigs]]
    if not states.remembers:
        return totals + steps.policies[0].values[children]
    if steps.measure.takes_cash:
        pairs = [(twig.step, child) for twig, child in zip(twigs, children.tolist(), strict=True)]
        known = {pair: _worth_from(steps, *pair) for pair in set(pairs)}
        return np.array([known[pair] for pair in pairs])
    worths = _sure_amounts(steps, steps.policies[0].values[children])
    for row in np.flatnonzero(worths >= steps.flat_above * (1 - 1e-6)).tolist():
        worths[row] = _worth_from(steps, twigs[row].step, int(children[row]))
    return worths


def _worth_from(steps: FirstSteps, step: int, state: int) -> float:
    states = steps.states
    try:
        return steps.worth(prospect_of(states, reach(states, steps.policies[step].taken, state)))
    except NoAnswerError:
        return -math.inf


def _sure_amounts(steps: FirstSteps, levels: Floats) -> Floats:
    """The least amounts that reach these levels, all found by one bisection."""
    totals, ends = steps.states.totals, steps.policies[0].values[steps.states.nodes.size :]
    low, high = (np.full(levels.size, end(totals[ends > -np.inf])) for end in (np.min, np.max))
    with np.errstate(all="ignore"):
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            reaches = steps.utility.levels_and_rate(middle)[0] >= levels
            low, high = np.where(reaches, low, middle), np.where(reaches, middle, high)
    return np.where(levels > -np.inf, high, levels)
