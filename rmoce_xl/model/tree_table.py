"""From a table of branches to a checked tree. Every error names its row."""

import difflib
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.prospect import LARGEST_AMOUNT
from rmoce_xl.model.tree import END, Indices, Tree
from rmoce_xl.model.tree_rows import REST, Row, key, read_rows, row_error
from rmoce_xl.model.weights import read_weights
from rmoce_xl.notes import Note

_EXACT = 1e-9  # probabilities that add up to within this of 1 were not rounded
_PERCENT = 2  # a probability this large is a percentage, and no slip for a share
_NAMES_IN_A_CIRCLE = 6  # the most that a message lists


class _Nodes:
    """The rows, node by node. All is kept in flat lists, which a large tree reads far sooner."""

    def __init__(self, rows: list[Row]) -> None:
        self.index: dict[str, int] = {}
        owners = np.array([self.index.setdefault(key(row.node), len(self.index)) for row in rows])
        order = owners.argsort(kind="stable")
        self.rows: list[Row] = [rows[place] for place in order.tolist()]
        self.owners: Indices = owners[order]
        self.starts: list[int] = np.append(0, np.bincount(owners).cumsum()).tolist()

    def places(self, node: int) -> slice:
        return slice(self.starts[node], self.starts[node + 1])

    def first(self, node: int) -> Row:
        return self.rows[self.starts[node]]


def as_tree(table: Any, source: str = "tree", numbers: Sequence[int] | None = None) -> Tree:
    """Check rows of Node, Branch, Probability, Payoff and Next.

    Messages call the table `source`, and its rows by `numbers`, which count from 1 by default.
    """
    nodes = _Nodes(read_rows(table, source, numbers))
    _refuse_repeats(nodes, source)
    links = _links(nodes, source)
    chances, notes = _chances(nodes, source)
    depths = _depths(nodes, links, source)
    rows, owners = nodes.rows, nodes.owners
    firsts = [rows[start] for start in nodes.starts[:-1]]
    starts_with_chance = firsts[0].probability is not None
    if starts_with_chance:
        entry = firsts[0]._replace(branch=firsts[0].node, probability=None, payoff=0.0)
        owners, chances = np.append(owners, len(firsts)), np.append(chances, 1.0)
        rows, firsts, links, depths = [*rows, entry], [*firsts, entry], [*links, 0], [*depths, -1]
    payoffs = np.array([row.payoff for row in rows])
    if np.abs(payoffs).max() > LARGEST_AMOUNT:
        cause = f"a payoff must lie within ±{LARGEST_AMOUNT:g}. Use a larger unit."
        raise row_error(source, rows[np.abs(payoffs).argmax()].number, cause, NoAnswerError)

    is_chance = np.array([row.probability is not None for row in firsts])
    stage = 2 * np.array(depths) + is_chance
    order = stage.argsort(kind="stable")
    renumbered = np.append(order.argsort(), END)  # so that END stays END
    branches = renumbered[owners].argsort(kind="stable")
    return Tree(
        names=tuple(firsts[node].node for node in order.tolist()),
        is_chance=is_chance[order],
        first_branch=np.append(0, np.bincount(owners)[order].cumsum()),
        labels=tuple(rows[branch].branch for branch in branches.tolist()),
        chances=chances[branches],
        payoffs=payoffs[branches],
        leads_to=renumbered[links][branches],
        rows=np.array([row.number for row in rows])[branches],
        stages=(0, *(np.flatnonzero(np.diff(stage[order])) + 1).tolist(), len(firsts)),
        starts_with_chance=starts_with_chance,
        notes=tuple(notes),
    )


def _refuse_repeats(nodes: _Nodes, source: str) -> None:
    for start, stop in itertools.pairwise(nodes.starts):
        seen: dict[str, Row] = {}
        for row in nodes.rows[start:stop]:
            if (earlier := seen.setdefault(key(row.branch), row)) is not row:
                cause = f'already has a branch "{earlier.branch}", in row {earlier.number}.'
                raise row_error(source, row.number, f'"{row.node}" {cause}')


def _links(nodes: _Nodes, source: str) -> list[int]:
    """The node to which each branch leads."""
    links = []
    for row in nodes.rows:
        link = nodes.index.get(key(row.next)) if row.next else END
        if link is None:
            near = difflib.get_close_matches(key(row.next), nodes.index, 1)
            hint = "Add that node, or leave Next blank to end the path."
            if near:
                hint = f'Did you mean "{nodes.first(nodes.index[near[0]]).node}"?'
            raise row_error(source, row.number, f'Next is "{row.next}", which is no node. {hint}')
        links.append(link)
    return links


def _depths(nodes: _Nodes, links: list[int], source: str) -> list[int]:
    """The most branches on any way from the root to each node."""
    count = len(nodes.index)
    waiting = np.bincount(np.add(links, 1), minlength=count + 1)[1:].tolist()  # branches into each
    if 0 in waiting[1:]:
        row = nodes.first(waiting.index(0, 1))
        raise row_error(
            source,
            row.number,
            f'nothing leads to the node "{row.node}". Name it as the Next of a branch. The tree '
            f'starts at its first node, "{nodes.first(0).node}".',
        )
    depths = [0] * count
    ready = [] if waiting[0] else [0]
    for node in ready:
        for link in links[nodes.places(node)]:
            if link != END:
                depths[link] = max(depths[link], depths[node] + 1)
                waiting[link] -= 1
                if not waiting[link]:
                    ready.append(link)
    if len(ready) < count:
        raise _circle(nodes, links, set(range(count)) - set(ready), source)
    return depths


def _circle(nodes: _Nodes, links: list[int], stuck: set[int], source: str) -> RmoceError:
    """Each stuck node is led to by another, so walking back must come round."""
    branches = zip(nodes.owners.tolist(), links, nodes.rows, strict=True)
    comes_from = {link: (node, row) for node, link, row in branches if node in stuck}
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


def _chances(nodes: _Nodes, source: str) -> tuple[Floats, list[Note]]:
    """Those of each branch, which for a decision's is 1."""
    typed = np.array([row.probability for row in nodes.rows], dtype=float)
    is_blank = np.isnan(typed)
    is_chance = np.bincount(nodes.owners, ~is_blank) > 0
    totals = np.bincount(nodes.owners, np.where(is_blank, 0, typed))
    if (missing := is_blank & is_chance[nodes.owners]).any():
        row = nodes.rows[missing.argmax()]
        raise row_error(
            source,
            row.number,
            f'"{row.branch}" has no probability, but other branches of "{row.node}" have. Give '
            "each of them one, or rest; or none of them, for a decision.",
        )
    # `rest` makes up 100 where other nodes add up to that, or where no node could add up to 1.
    in_hundreds, notes = bool((np.abs(totals - 100) <= 1).any()), []
    largest = np.maximum.reduceat(np.where(np.isfinite(typed), typed, 0), nodes.starts[:-1])
    if (
        is_chance.any()
        and (totals[is_chance] == REST).all()
        and largest[is_chance].min() >= _PERCENT
    ):
        text = "The probabilities are read as percentages, so rest makes them up to 100."
        in_hundreds, notes = True, [Note("rest_of_100", text)]
    is_exact = np.minimum(np.abs(totals - 1), np.abs(totals / 100 - 1)) <= _EXACT
    for node in np.flatnonzero(is_chance & ~is_exact).tolist():
        places = nodes.places(node)
        rows, figures = nodes.rows[places], typed[places].tolist()
        if REST in figures:
            typed[places] = _with_rest(rows, figures, in_hundreds, source)
            totals[node] = typed[places].sum()
        else:
            notes.append(_rounded(rows, figures, source))
    return np.divide(typed, totals[nodes.owners], out=np.ones_like(typed), where=~is_blank), notes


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
