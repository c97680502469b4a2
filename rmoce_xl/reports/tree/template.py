"""The `tree` template: the advice, the drawn tree, the safe ranges, and the table to edit."""

from dataclasses import dataclass, replace

from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.trees.advice import TreeAdvice
from rmoce_xl.analysis.trees.comparison import TreeComparison
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.measures.measure import MEASURES
from rmoce_xl.model.tree_rows import COLUMNS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.data_page import labels_page
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.reports.templates.sentences import say
from rmoce_xl.reports.tree import drawing, results
from rmoce_xl.reports.tree.workings import Workings
from rmoce_xl.sheet import tree_drawing, tree_report

_SPARE_ROWS = 300
_PRINTED_ROWS = 60
_STEPS = (
    "On the Data sheet, give each branch a row. The first node is where you stand now. A blank "
    "Node repeats the one above, and a blank Next ends the path. To extend the tree, name a new "
    "node under Next, and add its branches at the end of the table.",
    "Give each branch of a chance node its probability, and those of a decision none. One branch "
    "may say rest. Payoffs add up along the path: enter costs as negative numbers.",
    "On the Utility sheet, choose the utility, and the factor by which your risk aversion may be "
    "off.",
    "Read the Results sheet. The Tree sheet draws whatever the table holds.",
)
_TERMS = (
    (
        "First step",
        "A branch of the first node. It is worth the best that can be made of it later.",
    ),
    ("Policy", "What to do at each decision that can be reached."),
    *shared.CAUTION_TERMS,
    (
        "Risk profile",
        "For each amount, the chance of getting no more than that. Further right is better.",
    ),
    *shared.TERMS,
)


@dataclass(frozen=True)
class Room:
    """How many of each the sheets have room for."""

    branches: int
    steps: int
    lines: int  # in a chart
    decisions: int
    ranges: int
    drawing: drawing.Size


def roomy(branches: int) -> Room:
    """For a table that will be edited."""
    blocks = tree_report.RANKING.rows, tree_report.LINES, tree_report.POLICY.rows
    return Room(branches + _SPARE_ROWS, *blocks, tree_report.RANGES.rows, drawing.LARGEST)


def fitted(branches: int, choice: TreeComparison, advice: TreeAdvice) -> Room:
    most = roomy(branches)
    return Room(
        branches,
        min(len(choice.names), most.steps),
        min(1 + len(choice.alternatives.rivals(choice.best)), most.lines),
        min(len(choice.policy), most.decisions),
        min(len(choice.nearest_ranges), most.ranges) if advice.has_chances else 0,
        drawing.size_of(tree_drawing.layout(choice), advice.decimals),
    )


def build(room: Room, decimals: int, live: bool) -> Template:
    if room.branches >= SHEET_ROWS:
        raise RmoceError(f"A sheet has no room for {room.branches:,} branches. Leave out -o.")
    template = Template("tree", decimals, live)
    first = template.page("Results", results.WIDTHS)
    drawn = template.page("Tree", drawing.widths(room.drawing))
    chances = template.page("Probabilities", results.RANGE_WIDTHS) if room.ranges else None
    utility = template.aside("Utility", shared.UTILITY_WIDTHS)
    _data_page(template, room.branches)
    shared.guide_page(template, _STEPS, _TERMS)
    workings = Workings(template, room.lines)
    labels_page(template)

    results.put(first, workings, room.steps, room.decisions)
    drawing.put(drawn, workings, room.drawing)
    if chances:
        results.put_ranges(chances, workings, room.ranges)
    shared.utility_page(template, utility, workings.page, workings.utility_curve)
    hint = "Optional. Expected utility by default, but OCE for cvar."
    shared.setting(utility, 10, "Measure", "measure", None, hint)
    names = ",".join(MEASURES)
    utility.validate("B10", "Choose a measure from the list.", type="list", formula1=f'"{names}"')
    return template


def _data_page(template: Template, rows: int) -> None:
    page = template.aside("Data", (22, 26, 12, 13, 22, 2, 12, 44), one_page=False)
    for column, (title, is_figure) in enumerate(zip(COLUMNS, (0, 0, 1, 1, 0), strict=True), 1):
        letter = get_column_letter(column)
        page.put(f"{letter}1", title, look.HEADER if is_figure else look.LEFT_HEADER)
        # Names are text, so that one such as 10% or 1-2 stays as it is typed.
        style, form = (look.INPUT, None) if is_figure else (look.LEFT_INPUT, "@")
        page.style(f"{letter}2:{letter}{rows + 1}", style, form)
    page.style("E1", look.INDENTED_HEADER)
    page.style(
        f"E2:E{rows + 1}", replace(look.LEFT_INPUT if template.live else look.ROW_LABEL, indent=1)
    )
    page.name("tree", f"A1:E{rows + 1}")  # with the header, so that errors give the sheet's rows
    page.sheet.freeze_panes = "A2"
    page.format_if(f"C2:C{rows + 1}", "AND(ISNUMBER(C2),C2<=1)", look.PERCENT)
    page.put("G1:H1", "About the tree", look.LEFT_HEADER)
    for name, area in (("unit", "H2"), ("source", "H3:H5"), ("remarks", "H6:H10")):
        page.put(f"G{area.partition(':')[0][1:]}", name.capitalize(), look.LABEL)
        page.put(area, None, look.TEXT_INPUT, name=name)
    template.define("skipped", '""')
    if not template.live:
        template.define("unread", "0")
        return
    advice = say(
        "A row for each branch. A blank Node repeats the one above, and a blank Next ends the "
        "path. A node without probabilities is a decision. The formulas read down to row {last}: "
        "insert rows above it to make room.",
        last="ROWS(tree)",
    )
    page.put("G12:H16", f"={advice}", look.NOTE)
    page.put("G17", "Out of range", look.LABEL)
    unread = f"=COUNTA($A$1:$E${SHEET_ROWS})-COUNTA(tree)"
    page.put("H17", unread, look.TEXT, look.COUNT, "unread")
    page.print_only(f"A1:H{max(_PRINTED_ROWS, rows + 1 - _SPARE_ROWS)}")
