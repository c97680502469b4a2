"""Where each branch stands in a drawing of the tree, from left to right."""

from typing import NamedTuple

from rmoce_xl.analysis.trees.comparison import TreeComparison
from rmoce_xl.analysis.trees.outline import Branch, outline

_SNAP = 2  # lines by which a node moves, to be level with its middle branch


class Placed(NamedTuple):
    """`line` counts from the top. `parent` is the line of the node that the branch leaves."""

    branch: Branch
    line: int
    parent: int


class Layout(NamedTuple):
    branches: list[Placed]
    root: int  # its line
    left_out: int  # first branches for which there is no room


def lay_out(choice: TreeComparison, lines: int, deepest: int) -> Layout:
    """As much of the tree as fits on so many lines: all of it, or else its policy."""
    most_rows = lines * deepest
    while True:
        branches = outline(choice.alternatives, choice.best, most_rows, deepest)
        placed, root = _placed(branches)
        excess = max(each.line for each in placed) + 1 - lines
        if excess <= 0:
            return Layout(placed, root, 0)
        if all(branch.depth == 1 for branch in branches):
            break
        most_rows = len(branches) - max(excess // 2, 1)
    # An odd number needs no gap in the middle.
    room = lines - 1 + lines % 2
    weights = [(b.on_policy, b.probability or 0, b.worth) for b in branches]
    kept = sorted(sorted(range(len(branches)), key=weights.__getitem__, reverse=True)[:room])
    return Layout(*_placed([branches[row] for row in kept]), len(branches) - len(kept))


def _placed(branches: list[Branch]) -> tuple[list[Placed], int]:
    """Each end takes the next line, and a node stands midway between its outer branches."""
    children: list[list[int]] = [[] for _ in range(len(branches) + 1)]  # the root's come last
    way = [-1]
    for row, branch in enumerate(branches):
        del way[branch.depth :]
        children[way[-1]].append(row)
        way.append(row)
    lines, parents = [0] * (len(branches) + 1), [0] * len(branches)
    free = 0

    def place(row: int) -> None:
        nonlocal free
        below = children[row]
        if not below:
            lines[row], free = free, free + 1
            return
        for position, child in enumerate(below):
            if (
                2 * position == len(below)
                and not children[child]
                and lines[below[position - 1]] == free - 1
            ):
                free += 1  # a line for the node, between its two middle branches
            place(child)
        midway = (lines[below[0]] + lines[below[-1]]) // 2
        middle = lines[below[len(below) // 2]]
        lines[row] = middle if len(below) % 2 and abs(middle - midway) <= _SNAP else midway
        for child in below:
            parents[child] = lines[row]

    place(-1)
    return list(map(Placed, branches, lines, parents)), lines[-1]
