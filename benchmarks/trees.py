"""The rows for decision trees. All the trees are simulated."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.rows import _peak
from benchmarks.timing import Row, Trial, in_turns
from rmoce_xl import decision_tree
from rmoce_xl.sheet.cache import CACHE
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import Grid

Rows = list[list[Any]]
WEALTH = 2000


def bushy(size: int, seed: int = 0) -> Rows:
    """Decisions and chance in turn, with three branches each and no shared node."""
    rng, rows = np.random.default_rng(seed), []
    count = size // 3
    depths = [0]
    for node in range(count):
        is_chance = depths[node] % 2
        chances = (1 + rng.multinomial(17, [1 / 3] * 3)) / 20
        for branch, chance in enumerate(chances.tolist()):
            child = 3 * node + branch + 1
            depths.append(depths[node] + 1)
            payoff = float(round(rng.normal(5, 60 if is_chance else 10)))
            following = f"N{child}" if child < count else None
            rows.append(
                [f"N{node}", f"B{branch}", chance if is_chance else None, payoff, following]
            )
    return rows


def staged(decimals: int) -> Rows:
    """Five rounds of a choice between two gambles of five outcomes: 100,000 paths."""
    rng, rows = np.random.default_rng(1), []
    for stage in range(5):
        following = f"Round {stage + 1}" if stage < 4 else None
        rows += [
            [f"Round {stage}", kind, None, 0.0, f"{kind} {stage}"] for kind in ("Safe", "Bold")
        ]
        for kind, mean, spread in (("Safe", 8, 20), ("Bold", 12, 100)):
            payoffs = rng.normal(mean, spread, 5).round(decimals).tolist()
            rows += [[f"{kind} {stage}", f"B{n}", 0.2, p, following] for n, p in enumerate(payoffs)]
    return rows


def lattice(size: int) -> Rows:
    """A price that moves up or down, and may be sold at any time. Each price has its own nodes."""
    stages, rows = round(math.sqrt(size / 2)), []
    for time in range(stages):
        for ups in range(time + 1):
            here = f"{time}/{ups}"
            rows.append([f"At {here}", "Sell", None, 0.0, None])
            rows.append([f"At {here}", "Hold", None, -0.1, f"Move {here}"])
            for label, step, payoff in (("Up", 1, 10.7), ("Down", 0, -10.3)):
                following = f"At {time + 1}/{ups + step}" if time + 1 < stages else None
                rows.append([f"Move {here}", label, 0.5, payoff, following])
    return rows


def chain(size: int) -> Rows:
    """The same walk with one node for each time, so that many totals meet there."""
    stages, rows = size // 4, []
    for time in range(stages):
        following = f"At {time + 1}" if time + 1 < stages else None
        rows += [
            [f"At {time}", "Sell", None, 0.0, None],
            [None, "Hold", None, -0.1, f"Move {time}"],
        ]
        rows += [
            [f"Move {time}", "Up", 0.5, 10.7, following],
            [None, "Down", 0.5, -10.3, following],
        ]
    return rows


def recursive(rows: Rows) -> float:
    """A plain rollback of every path under log(WEALTH)."""
    nodes: dict[str, Rows] = {}
    for node, _, *rest in rows:
        nodes.setdefault(node, []).append(rest)

    def value(node: str | None, so_far: float) -> float:
        if node is None:
            return math.log(WEALTH + so_far)
        if nodes[node][0][0] is None:
            return max(value(onward, so_far + payoff) for _, payoff, onward in nodes[node])
        return sum(p * value(onward, so_far + payoff) for p, payoff, onward in nodes[node])

    return math.exp(value(rows[0][0], 0.0)) - WEALTH


def _details(function: str, *grids: Grid | None) -> dict[Any, Any]:
    CACHE.clear()
    answer = FUNCTIONS[function].call(*grids)
    assert not answer.problems, answer.problems
    return {label: cells for label, *cells in answer.cells}


def _worth(rows: Rows, utility: str) -> float:
    return decision_tree(rows, utility).equivalent


def trees() -> Iterator[Row]:
    log, details = f"log({WEALTH})", [["details"]]
    rows, trials = bushy(100), []
    table = (np.random.default_rng(0).normal(size=(100, 3)) * [20, 60, 100] + [20, 30, 35]).tolist()
    for utility in (log, "tolerance(200)", "cvar(0.3)"):
        found, _, ours, baseline = in_turns(
            partial(_details, "DECISION_TREE", rows, [[utility]], details),
            partial(_details, "BEST_CHOICE", table, [[utility]], None, details),
        )
        assert_allclose(
            max(found["equivalent"]), recursive(rows) if utility == log else _worth(rows, utility)
        )
        trials.append(Trial(utility, ours, baseline))
    yield Row('`"details"` of a 100-row tree', "BEST_CHOICE's, on 100 × 3", 10, 3, trials)

    trials = []
    for case, rows in (("whole payoffs", staged(0)), ("no two totals alike", staged(9))):
        worth, listed, ours, baseline = in_turns(
            partial(_worth, rows, log), partial(recursive, rows)
        )
        assert_allclose(worth, listed)
        trials.append(Trial(case, ours, baseline))
    work = "The worth of a tree with 100,000 paths through shared nodes, `log`"
    yield Row(work, "A plain recursive rollback", 1 / 3, 1 / 30, trials)

    speed, memory = [], []
    assert_allclose(_worth(lattice(200), log), recursive(lattice(200)))
    shapes: tuple[tuple[Callable[[int], Rows], int, str], ...] = (
        (bushy, 50_000, log),
        (bushy, 50_000, "cvar(0.3)"),
        (lattice, 50_000, log),
        (lattice, 50_000, "cvar(0.3)"),
        (chain, 10_000, "tolerance(2000)"),
    )
    for make, size, utility in shapes:
        whole, tenth = (partial(_worth, make(count), utility) for count in (size, size // 10))
        case = f"{make.__name__}, {size:,} rows, {utility}"
        speed.append(Trial(case, *in_turns(whole, tenth, 3)[2:]))
        memory.append(Trial(case, _peak(whole), _peak(tenth)))
    yield Row("The worth of a tree of ten times the rows", "A tenth of them", 13, 10, speed)
    yield Row("Its peak memory", "A tenth of the rows", 13, 10, memory, "MB")


GROUPS = {group.__name__: group for group in (trees,)}
