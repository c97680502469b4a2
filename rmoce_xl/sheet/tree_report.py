"""The tables of a tree's report, as one array whose size does not depend on the tree.

A template needs that, because an array formula cannot grow. Saved workbooks point into it, so a
block never moves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmoce_xl.analysis.choice.alternatives import ChanceRange
from rmoce_xl.analysis.trees.advice import TreeAdvice
from rmoce_xl.analysis.trees.comparison import TreeComparison
from rmoce_xl.analysis.trees.policy import Decision
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.chart_tables import WORTH_ROWS, worth_table
from rmoce_xl.sheet.details import Entry
from rmoce_xl.sheet.functions.choices import STEP_ROWS, steps

LINES = 4  # first steps in a chart


class Block(NamedTuple):
    top: int
    left: int
    rows: int
    columns: int


OUTCOMES = Block(0, 0, 500, 2)  # amount and chance
RANKING = Block(0, 2, 8, 6)  # name, worth, behind the best, mean, worst outcome, chance of loss
POLICY = Block(10, 2, 12, 5)  # as `decision_row`
RANGES = Block(24, 2, 8, 6)  # as `range_row`
REMARKS = Block(34, 2, 4, 1)  # on what the ranking, policy, ranges and outcomes leave out
DOMAIN = Block(39, 2, 1, 2)  # of RMOCE; blank for the default
NAMES = Block(40, 3, 1, LINES)  # of the lines
WORTHS = Block(41, 2, WORTH_ROWS, 1 + LINES)
PROFILES = Block(70, 2, STEP_ROWS, 2 * LINES)
WHOLE = Block(0, 0, OUTCOMES.rows, 2 + PROFILES.columns)


def worth_cell(worth: float) -> Cell:
    return worth if math.isfinite(worth) else "ruled out"


def decision_row(decision: Decision) -> list[Cell]:
    return [decision.way or "At the start", *decision[1:]]


def range_row(each: ChanceRange, names: Sequence[str]) -> list[Cell]:
    below, above = (None if rival is None else names[rival] for rival in (each.below, each.above))
    return [each.low, each.high, each.state, each.chance, below, above]


def ranking(choice: TreeComparison, advice: TreeAdvice) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for step in advice.order:
        outcomes, worth = choice.alternatives.prospects[step].distribution, choice.equivalents[step]
        behind = max(choice.equivalents[choice.best] - worth, 0.0) if worth > -math.inf else None
        loss = min(float(outcomes.probabilities[outcomes.amounts < 0].sum()), 1.0)
        figures = worth_cell(worth), behind, outcomes.mean, outcomes.lowest, loss
        rows.append([choice.names[step], *figures])
    return rows


def likeliest(policy: Sequence[Decision], most: int) -> list[Decision]:
    """In their own order. No decision is likelier than one that leads to it."""
    order = sorted(range(len(policy)), key=lambda row: -round(policy[row].chance, 12))
    return [policy[row] for row in sorted(order[:most])]


def ranges_left_out(choice: TreeComparison, is_full: bool = True) -> str:
    """What a table of the nearest ranges does not show. One that is not full has every switch."""
    count, said = len(choice.nearest_ranges), []
    is_searched = choice.chance_search.candidates[1] == math.inf
    if not is_searched:
        said.append(f"The tree is large, so only {count:,} probabilities were tested.")
    if is_full and count > RANGES.rows:
        among = "" if is_searched else " among them"
        said.append(f"These are the nearest {RANGES.rows} to a switch{among}.")
    return " ".join(said)


def grid(choice: TreeComparison, advice: TreeAdvice) -> list[list[Entry]]:
    cells: list[list[Entry]] = [[None] * WHOLE.columns for _ in range(WHOLE.rows)]

    def put(block: Block, rows: Sequence[Sequence[Entry]]) -> None:
        for place, row in enumerate(rows[: block.rows], block.top):
            cells[place][block.left : block.left + len(row)] = row

    outcomes = whole = choice.prospect.distribution
    if whole.amounts.size > OUTCOMES.rows:
        outcomes = whole.binned(OUTCOMES.rows - 2)[0]
    put(OUTCOMES, np.column_stack((outcomes.amounts, outcomes.probabilities)).tolist())
    put(RANKING, ranking(choice, advice))
    put(POLICY, list(map(decision_row, likeliest(choice.policy, POLICY.rows))))
    ranges = choice.nearest_ranges if advice.has_chances else []
    put(RANGES, [range_row(each, choice.names) for each in ranges])
    domain = choice.rmoce_domain
    put(DOMAIN, [domain or ()])
    remarks = (
        f"These are the best {RANKING.rows} of {len(choice.names):,} first steps."
        * (len(choice.names) > RANKING.rows),
        f"These are the likeliest {POLICY.rows} of {len(choice.policy):,} decisions."
        * (len(choice.policy) > POLICY.rows),
        ranges_left_out(choice) if advice.has_chances else "",
        f"For OCE, MOCE and RMOCE, the policy's {whole.amounts.size:,} outcomes are merged into "
        f"{outcomes.amounts.size}, each at their mean."
        * (outcomes is not whole)
        + " RMOCE's usual domain would reach ruin, so it stops halfway there." * bool(domain),
    )
    put(REMARKS, [[text.strip()] for text in remarks])

    # A line that is not needed stays on one point of the best, where it cannot be seen.
    drawn = [step for step in advice.order[:LINES] if choice.equivalents[step] > -math.inf]
    spare = LINES - len(drawn)
    put(NAMES, [[choice.names[step] for step in drawn] + [" "] * spare])
    columns = [0, *(1 + step for step in drawn), *[1 + choice.best] * spare]
    put(WORTHS, [[row[column] for column in columns] for row in worth_table(choice)])
    profiles = [steps(choice.alternatives.prospects[step].distribution) for step in drawn]
    put(PROFILES, np.hstack([*profiles, np.tile(profiles[0][0], (STEP_ROWS, spare))]).tolist())
    return cells
