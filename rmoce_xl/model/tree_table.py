"""From a table of branches to a checked tree. Every error names its row."""

import difflib
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import show
from rmoce_xl.model.prospect import LARGEST_AMOUNT
from rmoce_xl.model.tree import END, Tree
from rmoce_xl.model.tree_rows import REST, Row, key, read_rows, row_error
from rmoce_xl.model.weights import read_weights
from rmoce_xl.notes import Note

_EXACT = 1e-9  # probabilities that add up to within this of 1 were not rounded
_NAMES_IN_A_CIRCLE = 6  # the most that a message lists

Nodes = list[list[Row]]  # the branches of each node


def as_tree(table: Any, source: str = "tree", numbers: Sequence[int] | None = None) -> Tree:
    """Check rows of Node, Branch, Probability, Payoff and Next.

    Messages call the table `source`, and its rows by `numbers`, which count from 1 by default.
    """
    nodes = _grouped(read_rows(table, source, numbers), source)
    links = _links(nodes, source)
    chances, notes = _chances(nodes, source)
    depths = _depths(nodes, links, source)
    is_chance = [rows[0].probability is not None for rows in nodes]
    starts_with_chance = is_chance[0]
    if starts_with_chance:
        root = nodes[0][0]
        nodes.append([root._replace(branch=root.node, payoff=0.0)])
        links.append([0])
        chances.append([1.0])
        depths.append(-1)
        is_chance.append(False)

    stage = 2 * np.array(depths) + is_chance
    order = np.argsort(stage, kind="stable")
    places = np.append(np.argsort(order), END)  # so that END stays END
    rows = [row for node in order for row in nodes[node]]
    largest = max(rows, key=lambda row: abs(row.payoff))
    if abs(largest.payoff) > LARGEST_AMOUNT:
        cause = f"a payoff must lie within ±{LARGEST_AMOUNT:g}. Use a larger unit."
        raise row_error(source, largest.number, cause, NoAnswerError)
    return Tree(
        names=tuple(nodes[node][0].node for node in order),
        is_chance=np.array(is_chance)[order],
        first_branch=np.cumsum([0, *(len(nodes[node]) for node in order)], dtype=np.intp),
        labels=tuple(row.branch for row in rows),
        chances=np.array([chance for node in order for chance in chances[node]]),
        payoffs=np.array([row.payoff for row in rows]),
        leads_to=places[[link for node in order for link in links[node]]],
        rows=np.array([row.number for row in rows]),
        stages=(0, *(np.flatnonzero(np.diff(stage[order])) + 1).tolist(), len(nodes)),
        starts_with_chance=starts_with_chance,
        notes=tuple(notes),
    )


def _grouped(rows: Sequence[Row], source: str) -> Nodes:
    nodes: dict[str, dict[str, Row]] = {}
    for row in rows:
        earlier = nodes.setdefault(key(row.node), {}).setdefault(key(row.branch), row)
        if earlier is not row:
            cause = (
                f'"{row.node}" already has a branch "{earlier.branch}", in row {earlier.number}.'
            )
            raise row_error(source, row.number, cause)
    return [list(branches.values()) for branches in nodes.values()]


def _links(nodes: Nodes, source: str) -> list[list[int]]:
    """The node to which each branch leads."""
    index = {key(rows[0].node): node for node, rows in enumerate(nodes)}
    for row in itertools.chain.from_iterable(nodes):
        if row.next and key(row.next) not in index:
            near = difflib.get_close_matches(key(row.next), index, 1)
            hint = "Add that node, or leave Next blank to end the path."
            if near:
                hint = f'Did you mean "{nodes[index[near[0]]][0].node}"?'
            raise row_error(source, row.number, f'Next is "{row.next}", which is no node. {hint}')
    index[""] = END
    return [[index[key(row.next)] for row in rows] for rows in nodes]


def _depths(nodes: Nodes, links: list[list[int]], source: str) -> list[int]:
    """The most branches on any way from the root to each node."""
    waiting = [0] * (len(nodes) + 1)  # the branches into each node; the last entry takes END's
    for link in itertools.chain.from_iterable(links):
        waiting[link] += 1
    if 0 in waiting[1:-1]:
        row = nodes[waiting.index(0, 1)][0]
        raise row_error(
            source,
            row.number,
            f'nothing leads to the node "{row.node}". Name it as the Next of a branch. The tree '
            f'starts at its first node, "{nodes[0][0].node}".',
        )
    depths = [0] * len(nodes)
    ready = [] if waiting[0] else [0]
    for node in ready:
        for link in links[node]:
            if link != END:
                depths[link] = max(depths[link], depths[node] + 1)
                waiting[link] -= 1
                if not waiting[link]:
                    ready.append(link)
    if len(ready) < len(nodes):
        raise _circle(nodes, links, set(range(len(nodes))) - set(ready), source)
    return depths


def _circle(nodes: Nodes, links: list[list[int]], stuck: set[int], source: str) -> RmoceError:
    """Each stuck node is led to by another, so walking back must come round."""
    comes_from = {
        link: (node, row)
        for node in sorted(stuck)
        for link, row in zip(links[node], nodes[node], strict=True)
    }
    walked: dict[int, Row] = {}
    node = min(stuck)
    while node not in walked:
        earlier, walked[node] = comes_from[node]
        node = earlier
    circle = list(walked.values())[list(walked).index(node) :][::-1]
    last = max(range(len(circle)), key=lambda place: circle[place].number)
    names = [row.node for row in circle[last + 1 :] + circle[: last + 1]]
    if len(names) > _NAMES_IN_A_CIRCLE:
        names[_NAMES_IN_A_CIRCLE - 2 : -1] = ["…"]
    return row_error(
        source,
        circle[last].number,
        f"this branch closes a circle: {' → '.join([*names, names[0]])}. A path must end, so give "
        "each round a node of its own.",
    )


def _chances(nodes: Nodes, source: str) -> tuple[list[list[float]], list[Note]]:
    typed = [[row.probability for row in rows if row.probability is not None] for rows in nodes]
    # `rest` makes up 100 where other nodes add up to that.
    in_hundreds = any(99 < sum(figures) < 101 for figures in typed)
    chances, notes = [], []
    for rows, figures in zip(nodes, typed, strict=True):
        if not figures:
            chances.append([1.0] * len(rows))
            continue
        if len(figures) < len(rows):
            row = next(row for row in rows if row.probability is None)
            raise row_error(
                source,
                row.number,
                f'"{row.branch}" has no probability, but other branches of "{row.node}" have. Give '
                "each of them one, or rest; or none of them, for a decision.",
            )
        if REST in figures:
            figures = _with_rest(rows, figures, in_hundreds, source)
        total = math.fsum(figures)
        if min(abs(total - 1), abs(total / 100 - 1)) > _EXACT:
            notes.append(_rounded(rows, figures, source))
        chances.append([figure / total for figure in figures])
    return chances, notes


def _with_rest(
    rows: list[Row], figures: list[float], in_hundreds: bool, source: str
) -> list[float]:
    first, *more = (row for row in rows if row.probability == REST)
    if more:
        cause = f'only one branch of "{first.node}" may say rest, and row {first.number} does.'
        raise row_error(source, more[0].number, cause)
    total = math.fsum(figure for figure in figures if figure != REST)
    whole = 100 if in_hundreds else 1
    if in_hundreds and 0 < total <= 1:
        cause = (
            f"rest could make {show(total)} up to 1, or to 100 as at other nodes. Write all the "
            "probabilities in one way."
        )
        raise row_error(source, first.number, cause)
    if total > whole * (1 + _EXACT):
        cause = (
            f'the other probabilities of "{first.node}" add up to {show(total)}, so there is no '
            f"rest.{'' if in_hundreds else ' Write a chance as 0.25 or 25%.'}"
        )
        raise row_error(source, first.number, cause, NoAnswerError)
    rest = whole - total if total < whole * (1 - 1e-15) else 0.0
    return [rest if figure == REST else figure for figure in figures]


def _rounded(rows: list[Row], figures: list[float], source: str) -> Note:
    """The note for probabilities that miss their total by rounding. Any other miss is an error."""
    first, last, total = rows[0], rows[-1], math.fsum(figures)
    fact = f'probabilities of "{first.node}" add up to {show(total)}'
    try:
        counted = read_weights(figures, len(figures)).counted
    except RmoceError:
        counted = True
    if counted:
        place = f"rows {first.number} to {last.number}" if len(rows) > 1 else f"row {first.number}"
        raise NoAnswerError(
            f"{source}: {place}: the {fact}. They must add up to 1 or to 100; one may say rest."
        )
    text = f"The {fact}, which is taken as rounding: they are scaled to fit."
    return Note("rounded_percentages", text, node=first.node, total=total)
