"""Decisions in stages."""

import numpy as np

from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR
from rmoce_xl.analysis.trees.advice import TreeAdvice
from rmoce_xl.analysis.trees.comparison import TreeComparison, compare
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.model.tree_table import as_tree
from rmoce_xl.sheet import tree_drawing, tree_report
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Rows, declare
from rmoce_xl.sheet.functions.choices import CHOICE_DETAILS, caution_curve, choice_entries
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_utility
from rmoce_xl.sheet.ranges import Range


@declare(
    "The best first step in a decision tree, when each later decision is also made as well as it "
    "can be; or the whole policy, its worth and its outcomes.",
    results=(
        *("best", "safest", "curve", "equivalent", "policy", "outcomes", "outline", "switches"),
        *("drawing", "report"),
    ),
    details=CHOICE_DETAILS,
    tree="A row for each branch: Node, Branch, Probability, Payoff, Next. A blank Node repeats the "
    "one above, and a blank Next ends the path. A node without probabilities is a decision.",
    factor="You may be this many times more, or less, risk averse than the utility says. From 1 "
    "to 100. Default: 2.",
    measure='"expected" (the classical certainty equivalent), "oce" or "moce". Default: '
    '"expected", but "oce" for cvar.',
)
def DECISION_TREE(
    tree: Range,
    utility: Range,
    result: str = "best",
    factor: Range | None = None,
    measure: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    choice = _comparison(tree, utility, factor, measure)
    match result:
        case "best" | "safest":
            return [[choice.names[getattr(choice, result)]]]
        case "equivalent":
            return [[choice.equivalents[choice.best]]]
        case "curve":
            return caution_curve(choice)
        case "policy":
            return _spilled(list(map(tree_report.decision_row, choice.policy)), "no decisions")
        case "outcomes":
            outcomes = choice.prospect.distribution
            return _spilled(np.column_stack((outcomes.amounts, outcomes.probabilities)).tolist())
        case "outline":
            return _outline(choice)
        case "switches":
            rows = [tree_report.range_row(each, choice.names) for each in choice.chance_ranges]
            return _spilled(rows, "no chance nodes")
    advice = _advice(tree, utility, factor, measure, labels)
    if result == "drawing":
        return tree_drawing.grid(choice, advice.decimals)
    if result == "report":
        return tree_report.grid(choice, advice)
    first, *others = choice_entries(advice, choice, choice.names)
    columns = CHOICE_DETAILS.column(first, choice.notes), *map(CHOICE_DETAILS.column, others)
    return CHOICE_DETAILS.table(columns)


@shared
def _comparison(
    tree: Range, utility: Range, factor: Range | None, measure: Range | None
) -> TreeComparison:
    used = sorted({index // tree.width for index in tree.filled()})
    places = (range(row * tree.width, (row + 1) * tree.width) for row in used)
    rows = [[tree.spelled.get(index) or tree.cell(index) for index in row] for row in places]
    return compare(
        as_tree(rows, tree.name, [row + 1 for row in used]),
        read_utility(utility),
        factor.number() if factor else DEFAULT_FACTOR,
        measure.text() if measure else None,
    )


@shared
def _advice(
    tree: Range, utility: Range, factor: Range | None, measure: Range | None, labels: Range | None
) -> TreeAdvice:
    return TreeAdvice(_comparison(tree, utility, factor, measure), read_labels(labels))


def _outline(choice: TreeComparison) -> Rows:
    return [
        [
            float(each.depth),
            each.node,
            each.branch,
            tree_report.worth_cell(each.worth),
            each.on_policy,
            each.probability,
            each.payoff,
            each.so_far,
            each.leads_to + " …" * each.is_cut,
        ]
        for each in choice.outline
    ]


def _spilled(rows: Rows, if_none: str = "") -> Rows:
    if len(rows) > SHEET_ROWS:
        raise NoAnswerError(f"The result has {len(rows):,} rows, which no sheet holds. Use Python.")
    return rows or [[if_none]]
