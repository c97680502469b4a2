"""The calls of DECISION_TREE behind a tree's report, and the addresses of their tables."""

from functools import cached_property

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Axis, Line
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.reports.templates.sentences import when
from rmoce_xl.sheet import tree_drawing
from rmoce_xl.sheet import tree_report as report
from rmoce_xl.sheet.chart_tables import OWN_ROW
from rmoce_xl.sheet.functions.choices import CHOICE_DETAILS
from rmoce_xl.sheet.tree_report import Block

_CALL = '=DECISION_TREE(tree,utility,"{}",factor,measure,labels)'
_TOP = 10  # the row in which each table starts
# Their first columns. The charts read plain copies of the report's cells.
_CURVE = 4
_REPORT = 8
_COPIES = _REPORT + report.WHOLE.columns + 1
_DRAWING = _COPIES + report.WHOLE.columns + 1


class Workings:
    def __init__(self, template: Template, lines: int) -> None:
        self._lines = lines
        self.page = page = template.aside("Workings", (24, 16, 24), working=True)
        shared.workings_head(page)
        self.details = Details(page, CHOICE_DETAILS, _TOP).put(
            "The choice", _CALL.format("details")
        )
        domain = _area(_REPORT, report.DOMAIN)
        self.measures = summary.measure_workings(page, self.details.next_row, domain)
        shown = self.details["decimals shown"]
        page.sheet["B3"] = "=" + when(f"ISNUMBER({shown})", shown, "2")

        for left, title, result, size in (
            (_REPORT, "The report's tables", "report", report.WHOLE),
            (_DRAWING, "The drawing", "drawing", tree_drawing.WHOLE),
        ):
            page.put(_area(left, Block(-1, 0, 1, size.columns)), title, look.LEFT_HEADER)
            page.array(_area(left, size), _CALL.format(result))
        for column, name in enumerate(("outcomes", "probabilities")):
            page.name(name, _area(_REPORT, _column(report.OUTCOMES, column)))
        self.utility_curve = shared.utility_curve(page, get_column_letter(_CURVE), _TOP)

    def cell(self, block: Block, row: int = 0, column: int = 0) -> str:
        """A formula for a cell of the report. It is empty if the tree has no result."""
        return self._guarded(_REPORT, block.top + row, block.left + column)

    def drawn(self, row: int, column: int) -> str:
        return self._guarded(_DRAWING, row, column)

    def _guarded(self, left: int, row: int, column: int) -> str:
        return f'=IFERROR({self.page.address(_area(left, Block(row, column, 1, 1)))},"")'

    def _copied(self, block: Block, column: int) -> str:
        part = _column(block, column)
        copy = _area(_COPIES, part)
        self.page.copy(self.page, _area(_REPORT, part), copy.partition(":")[0])
        return self.page.address(copy)

    @cached_property
    def _names(self) -> list[str]:
        return ["=" + self._copied(report.NAMES, line) for line in range(self._lines)]

    def profiles(self) -> list[Line]:
        copies = [self._copied(report.PROFILES, column) for column in range(2 * self._lines)]
        return [Line(name, copies[2 * n], copies[2 * n + 1]) for n, name in enumerate(self._names)]

    def worths(self) -> tuple[Axis, list[Line]]:
        """Against risk aversion on the user's own scale, with an upright line at theirs."""
        page, scale = self.page, self._copied(report.WORTHS, 0)
        lines = [
            Line(name, scale, self._copied(report.WORTHS, 1 + line))
            for line, name in enumerate(self._names)
        ]
        row, every = self.measures["rmoce"].next_row, ",".join(line.y for line in lines)
        unit = when('family="cvar"', '" (%)"')
        page.put(f"A{row}", f'=IFERROR("Your "&{self.details["scale"]}&{unit},"")', look.ROW_LABEL)
        page.column(f"A{row + 1}", [f"=INDEX({scale},{OWN_ROW + 1})"] * 2)
        page.column(f"B{row + 1}", (f"={end}({every})" for end in ("MIN", "MAX")))
        x, y = (page.address(f"{letter}{row + 1}:{letter}{row + 2}") for letter in "AB")
        return Axis("=" + page.address(f"A{row}")), [*lines, Line("Yours", x, y, is_guide=True)]

    def bars(self, count: int) -> list[str]:
        """Where each safe range starts, and its lengths below and above the user's chance."""
        block = report.RANGES._replace(rows=count)
        for row in range(count):
            low, high, _, own = (
                _area(_REPORT, Block(block.top + row, block.left + n, 1, 1)) for n in range(4)
            )
            lengths = (
                f"=IFERROR({part},0)" for part in (f"{low}+0", f"{own}-{low}", f"{high}-{own}")
            )
            self.page.row(_area(_COPIES, Block(block.top + row, block.left, 1, 1)), lengths)
        return [self.page.address(_area(_COPIES, _column(block, n))) for n in range(3)]


def _column(block: Block, column: int) -> Block:
    return block._replace(left=block.left + column, columns=1)


def _area(left: int, block: Block) -> str:
    """The cells of a block, in an array that starts in the column `left`."""
    top, start = _TOP + block.top, left + block.left
    first = f"{get_column_letter(start)}{top}"
    last = f"{get_column_letter(start + block.columns - 1)}{top + block.rows - 1}"
    return first if first == last else f"{first}:{last}"
