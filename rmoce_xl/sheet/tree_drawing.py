"""A tree drawn in cells: a grid of texts, and beside it a grid of codes for their formats.

Each line of the drawing takes two rows, and a branch is the border between them. Each level takes
three columns: the branch's name over its figures; the next node's name over its worth; and that
node's symbol. Saved workbooks point into the grid, so its size and its codes do not change.
"""

import math

from rmoce_xl.analysis.trees.comparison import TreeComparison
from rmoce_xl.analysis.trees.layout import Layout, Placed, lay_out
from rmoce_xl.model.labels import chance_text
from rmoce_xl.model.numbers import fixed
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.tree_report import Block

LINES, LEVELS = 45, 7
COLUMNS = 3 * (LEVELS + 1)  # the root's two come first, and the last holds totals
WHOLE = Block(0, 0, 1 + 2 * LINES, 2 * COLUMNS)  # the first row says what is left out
DECISION, CHANCE, END, CUT = "■", "●", "◀", "…"
# A code has a letter for the border below the cell, one for that on its left, and one for its text.
NONE, PLAIN, POLICY, DOTTED = "n", "o", "p", "d"
_LONGEST_NAME = 30


def layout(choice: TreeComparison) -> Layout:
    return lay_out(choice, LINES, LEVELS)


def grid(choice: TreeComparison, decimals: int) -> list[list[Cell]]:
    placed, tree = layout(choice), choice.alternatives.tree
    canvas = _Canvas(decimals, max(each.branch.depth for each in placed.branches))
    is_chance = tree.starts_with_chance
    worth = choice.equivalents[choice.best]
    canvas.node(placed.root, 0, tree.names[0], worth, CHANCE if is_chance else DECISION, POLICY)
    # The policy is drawn last, so that it shows where it shares a line.
    for each in sorted(placed.branches, key=lambda each: each.branch.on_policy):
        canvas.branch(each)
    remark = ""
    if any(each.branch.is_cut for each in placed.branches):
        remark = f"The tree is too large to draw whole: {CUT} stands for what follows."
    if placed.left_out:
        remark += f" {placed.left_out:,} of the root's branches are left out."
    if _looks_worse(placed, choice.alternatives.tie):
        remark += (
            " The policy is the best as seen from the start. This measure is not consistent over "
            "time, so one of its later choices is worth less by itself than another."
        )
    head: list[Cell] = [remark.strip(), *[None] * (2 * COLUMNS - 1)]
    return [head, *canvas.rows()]


def _looks_worse(placed: Layout, tie: float) -> bool:
    """Whether a decision on the policy passes over a branch that shows a higher worth."""
    later = [each for each in placed.branches if each.branch.probability is None]
    chosen = {(e.branch.depth, e.parent): e.branch.worth for e in later if e.branch.on_policy}
    return any(
        e.branch.worth > chosen.get((e.branch.depth, e.parent), math.inf) + tie for e in later
    )


class _Canvas:
    def __init__(self, decimals: int, levels: int) -> None:
        self._decimals, self._totals_column = decimals, 3 * levels + 2
        self._texts: dict[tuple[int, int], str] = {}
        self._below: dict[tuple[int, int], str] = {}
        self._left: dict[tuple[int, int], str] = {}
        self._marks: dict[tuple[int, int], str] = {}

    def node(self, line: int, column: int, name: str, worth: float, symbol: str, mark: str) -> None:
        shown = fixed(worth, self._decimals) if math.isfinite(worth) else "ruled out"
        self._pair(line, column, _shortened(name), shown, mark)
        self._below[2 * line, column] = mark
        self._texts[2 * line, column + 1] = symbol

    def branch(self, placed: Placed) -> None:
        branch, line, parent = placed
        column, mark = 3 * branch.depth - 1, POLICY if branch.on_policy else PLAIN
        figures = [] if branch.probability is None else [_percent(branch.probability)]
        if branch.payoff:
            figures.append("+" * (branch.payoff > 0) + self._amount(branch.payoff))
        self._pair(line, column, _shortened(branch.branch), "   ".join(figures), mark)
        self._below[2 * line, column] = mark
        for row in range(2 * min(line, parent) + 1, 2 * max(line, parent) + 1):
            self._left[row, column] = mark
        if branch.leads_to:
            symbol = CHANCE if branch.leads_to_chance else DECISION
            self.node(line, column + 1, branch.leads_to, branch.worth, symbol, mark)
            if branch.is_cut:
                self._pair(line, column + 3, CUT, "", PLAIN)
            return
        self._below[2 * line, column + 1] = self._marks[2 * line, column + 1] = mark
        self._texts[2 * line, column + 2] = END
        chance = f"chance {_percent(branch.chance)}" if branch.on_policy else ""
        if branch.worth == -math.inf:
            chance = "ruled out"
        for between in range(column + 3, self._totals_column):
            self._below[2 * line, between] = DOTTED
        self._pair(line, self._totals_column, self._amount(branch.so_far), chance, mark)

    def _pair(self, line: int, column: int, above: str, below: str, mark: str) -> None:
        self._texts[2 * line, column], self._texts[2 * line + 1, column] = above, below
        self._marks[2 * line, column] = mark

    def _amount(self, amount: float) -> str:
        """With no more decimals than it was typed with."""
        exact = (d for d in range(self._decimals + 2) if math.isclose(round(amount, d), amount))
        return fixed(amount, next(exact, self._decimals))

    def rows(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = [[None] * (2 * COLUMNS) for _ in range(2 * LINES)]
        for (row, column), text in self._texts.items():
            rows[row][column] = text
        parts = self._below, self._left, self._marks
        for row, column in set().union(*parts):
            rows[row][COLUMNS + column] = "".join(part.get((row, column), NONE) for part in parts)
        return rows


def _percent(chance: float) -> str:
    """To a tenth of a point at least."""
    return chance_text(chance, chance + 0.0011)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
