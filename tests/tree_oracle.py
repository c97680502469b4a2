"""Trees for the tests, and their answers by listing every strategy."""

import itertools
import math
from collections import defaultdict

import numpy as np

import rmoce_xl as rx
from rmoce_xl.model.custom import as_utility

PENNZOIL = [
    ("Offer", "Accept 2", None, 2, None),
    (None, "Ask for 5", None, None, "Texaco"),
    ("Texaco", "Accepts", 0.17, 5, None),
    (None, "Refuses", 0.5, None, "Court"),
    (None, "Offers 3", 0.33, None, "Reply"),
    ("Reply", "Accept 3", None, 3, None),
    (None, "Refuse", None, None, "Court"),
    ("Court", "High", 0.2, 10.3, None),
    (None, "Medium", 0.5, 5, None),
    (None, "Nothing", 0.3, 0, None),
]


def nodes_of(rows):
    nodes, name = defaultdict(list), None
    for node, *rest in rows:
        name = node or name
        nodes[name].append(rest)
    return dict(nodes)


def strategies(nodes, node, so_far=0.0):
    """The distribution of each plan from here on. A plan may decide differently on each path."""
    if node is None:
        return {((round(so_far, 9), 1.0),)}
    branches = nodes[node]
    below = [strategies(nodes, onward, so_far + (pay or 0)) for _, _, pay, onward in branches]
    if branches[0][1] is None:
        return set().union(*below)
    live = [(branch[1], plans) for branch, plans in zip(branches, below, strict=True) if branch[1]]
    found = set()
    for plans in itertools.product(*(plans for _, plans in live)):
        chances = defaultdict(float)
        for (weight, _), plan in zip(live, plans, strict=True):
            for total, chance in plan:
                chances[total] += weight * chance
        found.add(tuple(sorted(chances.items())))
    return found


def worth(plan, utility, measure):
    """−inf where the utility has no value. On a flat top, the worst case."""
    totals, chances = zip(*plan, strict=True)
    try:
        if measure == "expected":
            sure = rx.certainty_equivalent(totals, utility, probabilities=chances)
        else:
            sure = getattr(rx, measure)(totals, utility, probabilities=chances).equivalent
    except rx.RmoceError:
        return -math.inf
    flat_above = as_utility(utility).satiation * {"expected": 1, "moce": 2}.get(measure, math.nan)
    return min(totals) if min(totals) >= flat_above else sure


def first_steps(rows, utility, measure):
    nodes = nodes_of(rows)
    return [
        max(worth(plan, utility, measure) for plan in strategies(nodes, onward, pay or 0))
        for _, _, pay, onward in nodes[rows[0][0]]
    ]


def followed(rows, policy):
    """The distribution that comes of reading the policy's rows as instructions."""
    nodes, chances = nodes_of(rows), defaultdict(float)
    todo = {decision.way: decision for decision in policy}

    def walk(node, way, so_far, chance):
        if node is None:
            chances[round(so_far, 9)] += chance
            return
        branches = nodes[node]
        if branches[0][1] is None:
            decision = todo.pop(" → ".join(way))
            assert decision.node == node
            assert math.isclose(decision.chance, chance)
            assert math.isclose(decision.so_far, so_far, abs_tol=1e-9)
            branches = [(b, 1, *rest) for b, _, *rest in branches if b == decision.branch]
        for label, share, pay, onward in branches:
            if share:
                walk(onward, [*way, label], so_far + (pay or 0), chance * share)

    walk(rows[0][0], [], 0.0, 1.0)
    assert not todo
    return tuple(sorted(chances.items()))


def with_chance(rows, row, chance):
    """The rows with one probability moved, and its siblings in proportion."""
    names = list(itertools.accumulate((r[0] for r in rows), lambda a, b: b or a))
    others = [i for i, name in enumerate(names) if name == names[row] and i != row]
    total = sum(rows[i][2] for i in others)
    moved = [list(r) for r in rows]
    moved[row][2] = chance
    for i in others:
        moved[i][2] = (1 - chance) * (rows[i][2] / total if total else 1 / len(others))
    return moved


def random_tree(rng, most_plans=40):
    """Round figures, so that totals meet and plans tie; and some chances of 0."""
    while True:
        count = int(rng.integers(4, 8))
        step = rng.choice([0.1, 1, 20])
        rows, reached = [], {0}
        for node in range(count):
            if node not in reached:
                continue
            size = int(rng.integers(2, 4))
            is_chance = node and rng.random() < (0.8 if node % 2 else 0.3)
            shares = rng.multinomial(rng.choice([4, 10, 20]), np.ones(size) / size)
            for branch, share in enumerate(shares / shares.sum()):
                onward = int(rng.integers(node + 1, node + 4))
                reached.add(onward)
                pay = round(float(step * round(rng.normal(8, 60 if is_chance else 20) / step)), 1)
                chance = float(share) if is_chance else None
                following = f"N{onward}" if onward < count else None
                rows.append((f"N{node}", f"B{node}{branch}", chance, pay, following))
        if 3 < _plans(nodes_of(rows), "N0") <= most_plans:
            return rows


def _plans(nodes, node):
    if node is None:
        return 1
    counts = [_plans(nodes, branch[-1]) for branch in nodes[node]]
    return sum(counts) if nodes[node][0][1] is None else math.prod(counts)
