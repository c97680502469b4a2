"""A policy as a list of decisions, and the nearest caution at which one of them changes."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rmoce_xl.analysis.choice.alternatives import NEARLY_NEUTRAL
from rmoce_xl.analysis.trees.first_steps import FirstSteps
from rmoce_xl.solve.trees.policies import Policy

MOST_WAYS = 10_000  # beyond which the ways that meet in one state share a row
_LONGEST_WAY = 240  # characters, so that a cell of an array holds it
ARROW = " → "
_CAUTION_STEP = 2**0.5
_NEARLY_STRAIGHT = 1 / 16  # below this caution one step will do


class Decision(NamedTuple):
    """What to do at a node, if the branches in `way` lead there, as they do with this `chance`."""

    way: str
    chance: float
    branch: str
    node: str
    so_far: float


class LaterSwitch(NamedTuple):
    """Beyond this caution another branch is better at a later decision."""

    caution: float
    upwards: bool
    decision: Decision
    is_one_of_several: bool  # at the same node


class _Way(NamedTuple):
    text: str
    chance: float
    so_far: float


def decisions(policy: Policy, step: int) -> dict[int, list[Decision]]:
    """Those that the first step can lead to, by their state, in the order of the stages."""
    states, tree = policy.states, policy.states.tree
    followed, ahead = policy.followed_after(step), policy.decision_ahead
    ways_to = np.zeros(policy.values.size)
    ways_to[0] = 1
    for stage in states.stages:
        flow = np.minimum(ways_to[stage.states][stage.owners], MOST_WAYS) * followed[stage.edges]
        np.add.at(ways_to, stage.children, flow)
    must_merge = ways_to[ahead].sum() > MOST_WAYS

    found: dict[int, list[Decision]] = {}
    arriving: defaultdict[int, list[_Way]] = defaultdict(list, {0: [_Way("", 1.0, 0.0)]})
    for state in np.flatnonzero(ahead & (ways_to > 0)).tolist():
        ways, node = arriving.pop(state), int(states.nodes[state])
        if must_merge:
            ways = [_merged(ways)]
        is_hidden = not state and tree.starts_with_chance
        for edge in filter(followed.__getitem__, states.edges(state)):
            branch, child = int(states.branches[edge]), int(states.children[edge])
            label, chance = tree.labels[branch], float(tree.chances[branch])
            if not tree.is_chance[node] and not is_hidden:
                totals = tree.as_typed(np.array([way.so_far for way in ways])).tolist()
                found[state] = [
                    Decision(way.text, way.chance, label, tree.names[node], total)
                    for way, total in zip(ways, totals, strict=True)
                ]
            if ahead[child]:
                payoff = float(tree.payoffs[branch])
                arriving[child] += (
                    _Way("" if is_hidden else _on(text, label), reached * chance, so_far + payoff)
                    for text, reached, so_far in ways
                )
    return found


def _on(way: str, label: str) -> str:
    """A long way keeps its latest branches."""
    way = way + ARROW + label if way else label
    if len(way) > _LONGEST_WAY:
        way = way[-_LONGEST_WAY:]
        way = "…" + way[max(way.find(ARROW), 0) :]
    return way


def _merged(ways: list[_Way]) -> _Way:
    """The likeliest stands for them all."""
    likeliest = max(ways, key=lambda way: way.chance)
    return likeliest._replace(chance=math.fsum(way.chance for way in ways))


def later_switch(steps: FirstSteps, step: int, low: float, high: float) -> LaterSwitch | None:
    """The caution nearest to 1, from `low` to `high`, at which the step's policy changes."""
    own = steps.policies[step]
    found = None
    for far in (high, max(low, NEARLY_NEUTRAL)):
        if found:  # the other side need be searched only as far
            far = max(far, 1 / found[0])
        if change := first_change(steps, step, 1, far):
            found = *change, far > 1
    if not found:
        return None
    caution, policy, upwards = found
    before, after = decisions(own, step), decisions(policy, step)
    # The first that differs is reached under both policies.
    state = next(s for s in after if s in before and after[s][0].branch != before[s][0].branch)
    node = after[state][0].node
    count = sum(len(each) for each in before.values() if each[0].node == node)
    likeliest = max(after[state], key=lambda each: each.chance)
    return LaterSwitch(caution, upwards, likeliest, count > 1)


def first_change(
    steps: FirstSteps, step: int, near: float, far: float
) -> tuple[float, Policy] | None:
    """Where, on the way from one caution to another, a policy overtakes the one at the first.

    It steps outward until another is ahead, and then back to where that one draws level.
    """
    own = steps.policy(step, near)

    def lead(caution: float, policy: Policy) -> float:
        if policy.key == own.key:
            return 0.0
        return steps.worth_of(policy, step, caution) - steps.worth_of(own, step, caution)

    found = None
    while steps.states.choices.decisions and near != far and not found:
        if far > near:
            beyond = min(max(near * _CAUTION_STEP, _NEARLY_STRAIGHT), far)
        else:
            beyond = max(near / _CAUTION_STEP, far) if near > _NEARLY_STRAIGHT else far
        while lead(beyond, policy := steps.policy(step, beyond)) > steps.tie:
            if lead(near, policy) >= -steps.tie:
                return near, policy
            beyond = float(brentq(lead, near, beyond, (policy,), xtol=1e-12 * min(near, beyond)))
            if found and math.isclose(beyond, found[0]):
                break
            found = beyond, policy
        near = beyond
    return found
