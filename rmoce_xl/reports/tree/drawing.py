"""The sheet that draws the tree. Its lines are borders, which follow codes in hidden columns."""

import itertools
from typing import NamedTuple

from openpyxl.formatting.rule import Rule
from openpyxl.styles import Border, Font, PatternFill, Side
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.trees.layout import Layout
from rmoce_xl.model.numbers import fixed
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.charts import COLOURS
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import say
from rmoce_xl.reports.tree.workings import Workings
from rmoce_xl.sheet import tree_drawing as grid
from rmoce_xl.sheet.tree_drawing import DOTTED, NONE, PLAIN, POLICY

_TOP = 5
_ROW_HEIGHT = 16
_SYMBOL_WIDTH = 2.4
_WIDEST_PORTRAIT = 110
_FAINT = "8A929B"
_SYMBOLS = {grid.DECISION: look.NAVY, grid.CHANCE: COLOURS[4], grid.END: _FAINT}
_BRANCH = (
    look.Style(align="left", vertical="bottom", shrink=True, indent=1, colour="333333"),
    look.Style(size=9, align="left", vertical="top", shrink=True, indent=1, colour=look.GREY),
)
_NODE = (
    look.Style(size=8, align="right", vertical="bottom", shrink=True, colour=look.GREY),
    look.Style(size=9, align="right", vertical="top", shrink=True, colour="333333", bold=True),
)
_SYMBOL = look.Style(size=14, align="center")


class Size(NamedTuple):
    lines: int
    levels: int
    branch_width: float = 16
    node_width: float = 11

    @property
    def columns(self) -> int:
        return 3 * (self.levels + 1)


LARGEST = Size(grid.LINES, grid.LEVELS)


def size_of(layout: Layout, decimals: int) -> Size:
    """Just enough for this tree. Text that is longer still shrinks to fit."""
    branches = [each.branch for each in layout.branches]
    figure = max(len(fixed(each.so_far, decimals)) for each in branches)
    label = max(figure + 6, *(len(each.branch) for each in branches))
    name = max(figure, *(0.85 * len(each.node) for each in branches))
    lines = 1 + max(each.line for each in layout.branches)
    levels = max(2, *(each.depth for each in branches))
    return Size(lines, levels, min(max(label + 2, 13), 28), min(max(name + 1, 7), 20))


def widths(size: Size) -> list[float]:
    return [size.node_width, _SYMBOL_WIDTH, size.branch_width] * (size.levels + 1)


def put(page: Page, workings: Workings, size: Size) -> None:
    page.title("The tree, with the best policy in blue", f"={_key()}")
    page.height(2, 2.2)
    page.across(3, workings.drawn(0, 0), look.FOOTNOTE, 2)
    page.height(4, 0.3)
    last = _TOP + 2 * size.lines - 1
    for row, column in itertools.product(range(2 * size.lines), range(size.columns)):
        letter, line = get_column_letter(column + 1), _TOP + row
        page.sheet.row_dimensions[line].height = _ROW_HEIGHT
        text = workings.drawn(1 + row, column)
        if column % 3 != 1:
            page.put(f"{letter}{line}", text, (_BRANCH if column % 3 else _NODE)[row % 2])
            code = workings.drawn(1 + row, grid.COLUMNS + column)
            page.sheet[f"{get_column_letter(size.columns + column + 1)}{line}"] = code
        elif not row % 2:
            page.put(f"{letter}{line}:{letter}{line + 1}", text, _SYMBOL)
    codes = get_column_letter(size.columns + 1), get_column_letter(2 * size.columns)
    page.sheet.column_dimensions.group(*codes, outline_level=0, hidden=True)

    area = f"A{_TOP}:{page.last_column}{last}"
    # In Calc, text from an add-in's array does not equal the same text by `=`.
    marks = NONE, PLAIN, POLICY
    for letters in (*itertools.product(marks, repeat=3), (DOTTED, NONE, NONE)):
        _format_if(page, area, f'EXACT({codes[0]}{_TOP},"{"".join(letters)}")', _look(*letters))
    for symbol, colour in _SYMBOLS.items():
        _format_if(
            page, area, f'EXACT(A{_TOP},"{symbol}")', DifferentialStyle(font=Font(color=colour))
        )
    page.name("drawing", area)
    page.print_only(f"A1:{page.last_column}{last}")
    if sum(widths(size)) > max(_WIDEST_PORTRAIT, 5.4 * size.lines):
        page.sheet.page_setup.orientation = "landscape"


def _key() -> str:
    return say(
        f"{grid.DECISION} you decide    {grid.CHANCE} chance decides    {grid.END} the path ends, "
        "with this total. Under a branch stand its chance and its payoff. Beside a node stands "
        "what the whole path is worth to you once you are there, with utility {utility_text}."
    )


def _look(below: str, left: str, text: str) -> DifferentialStyle:
    sides = {PLAIN: Side("thin", _FAINT), POLICY: Side("thin", COLOURS[0]), NONE: None}
    sides[DOTTED] = Side("dotted", look.RULE)
    is_marked = text == POLICY
    return DifferentialStyle(
        font=Font(color=COLOURS[0], bold=True) if is_marked else None,
        fill=PatternFill(bgColor=look.PALE) if is_marked else None,
        border=Border(left=sides[left], bottom=sides[below]),
    )


def _format_if(page: Page, area: str, condition: str, style: DifferentialStyle) -> None:
    rule = Rule("expression", dxf=style, formula=[condition], stopIfTrue=True)
    page.sheet.conditional_formatting.add(area, rule)
