"""Backward induction over the states, and the flow of probability forwards.

A value is a level in the sense of `Utility.levels_and_rate`: a chance node takes the mean of its
children's levels, or at a rate r their exponential mean −ln E e^(−r·level) / r. Ruin is −inf.
"""

from collections.abc import Sequence

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.tree import Flags
from rmoce_xl.solve.trees.states import Stage, States

_TIE = 1e-13  # values that differ by less than this share are equal but for rounding
_LEAST_CHANCE = 1e-300  # what can happen must not round to impossible


def roll_back(
    stages: Sequence[Stage], ends: Floats, rate: float = 0.0, allowed: Flags | None = None
) -> Floats:
    """The value of each state and each end, when every decision takes its best allowed edge.

    At the rate 0, the ends of states that remember may have a column for each of several problems.
    """
    count = stages[-1].states.stop
    values = np.empty((count + len(ends), *ends.shape[1:]))
    values[count:] = ends
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        for stage in reversed(stages):
            below = edge_values(stage, values)
            if not stage.is_chance:
                if allowed is not None:
                    below[~allowed[stage.edges]] = -np.inf
                values[stage.states] = np.maximum.reduceat(below, stage.starts)
            elif rate:
                values[stage.states] = _exponential_mean(stage, below, rate)
            else:
                np.multiply(below.T, stage.chances, out=below.T)
                values[stage.states] = np.add.reduceat(below, stage.starts)
    return values


def edge_values(stage: Stage, values: Floats) -> Floats:
    below = values.take(stage.children, axis=0)
    if stage.payoffs is not None:
        below += stage.payoffs
    return below


def _exponential_mean(stage: Stage, below: Floats, rate: float) -> Floats:
    """Measured from the child that weighs most, so that nothing overflows however steep it is."""
    worst = np.minimum.reduceat(below, stage.starts)
    origin = worst if rate > 0 else np.maximum.reduceat(below, stage.starts)
    powers = (origin[stage.owners] - below) * rate
    shortfall = np.add.reduceat(np.expm1(powers) * stage.chances, stage.starts)
    logs = np.log1p(shortfall)  # which keeps the digits of a tiny rate
    is_rare = shortfall < -0.99  # where the origin is so unlikely that this has lost its chance
    if is_rare.any():
        sums = np.add.reduceat(np.exp(powers) * stage.chances, stage.starts)
        logs[is_rare] = np.log(sums[is_rare])
    return np.where(np.isinf(worst), worst, origin - logs / rate)


def worst_cases(stages: Sequence[Stage], ends: Floats, allowed: Flags) -> Floats:
    """The least that each state can end with, when every decision makes that as high as it can."""
    values = np.append(np.empty(stages[-1].states.stop), ends)
    for stage in reversed(stages):
        below = np.where(allowed[stage.edges], edge_values(stage, values), -np.inf)
        extreme = np.minimum if stage.is_chance else np.maximum
        values[stage.states] = extreme.reduceat(below, stage.starts)
    return values


def best_edges(states: States, stages: Sequence[Stage], values: Floats, flat_above: float) -> Flags:
    """The policy that earns these values: whether each edge is followed once its state is reached.

    Where the utility sees no difference, as cvar sees none among gains, the higher mean decides,
    and then the earlier row. Before those, as in any choice, what lies wholly on a flat top is
    ranked by its worst case. Every first step is left open.
    """
    choices, taken = states.choices, np.ones(states.branches.size, bool)

    def keep_the_best(scores: Floats) -> bool:
        """Whether each decision is left with one edge."""
        taken[choices.edges] &= _near_best(states, scores)
        return bool(np.count_nonzero(taken[choices.edges]) == choices.decisions)

    if keep_the_best(values):
        return taken
    if flat_above < np.inf:
        keep_the_best(np.maximum(worst_cases(stages, states.totals, taken), flat_above))
    if not keep_the_best(roll_back(stages, states.totals, allowed=taken)):
        level = np.flatnonzero(taken[choices.edges])
        taken[choices.edges[level[1:][np.diff(choices.owners[level]) == 0]]] = False
    return taken


def _near_best(states: States, values: Floats) -> Flags:
    choices = states.choices
    below, own = values[choices.children] + choices.payoffs, values[choices.owners]
    # A value near 0 may be the rest of larger ones that cancel, and none of those exceeds `top`.
    parts = values[states.nodes.size :] if states.remembers else states.tree.payoffs
    top = parts.max(initial=0.0)
    if top == np.inf:
        top = parts[parts < np.inf].max(initial=0.0)
    near: Flags = below >= own * (1 - _TIE * np.sign(own)) - _TIE * top
    return near


def reach(states: States, taken: Flags | None, start: int) -> Floats:
    """The chance of each state and each end, from one of them, when these edges are taken.

    With None every edge of a decision is taken at once, which tells only what is possible.
    """
    chances = np.zeros(states.nodes.size + states.totals.size)
    chances[start] = 1
    for stage in states.stages:
        if stage.states.stop > start:
            here = chances[stage.states]
            live = np.flatnonzero((here > 0)[stage.owners])
            flow = here[stage.owners[live]]
            if stage.is_chance:
                flow = np.maximum(flow * stage.chances[live], _LEAST_CHANCE)
            else:
                flow = np.minimum(flow, 1 if taken is None else taken[stage.edges][live])
            np.add.at(chances, stage.children[live], flow)
    return chances


def in_proportion(levels: Floats, rate: float, is_steep: bool) -> Floats:
    """The utility itself, but for a positive factor and a constant.

    A steep one is close to its upper bound, so only the shortfall from that keeps its digits.
    """
    if not rate:
        return levels
    with np.errstate(over="ignore"):
        utilities = (np.exp if is_steep else np.expm1)(-rate * levels) / -rate
    return np.where(levels == -np.inf, levels, utilities)
