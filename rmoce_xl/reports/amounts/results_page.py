"""The workbook of a mix, a hedge or a choice of projects, and its first page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.amounts.review_parts import (
    CHART_POINTS,
    COMPARISON,
    MOST_PLANS,
    TEST,
    Chart,
    Field,
    Row,
    in_use,
)
from rmoce_xl.reports.amounts.designs import DESIGNS, Design
from rmoce_xl.reports.amounts.limits_page import limits_page
from rmoce_xl.reports.amounts.report import AmountsReport
from rmoce_xl.reports.amounts.workings import WIDTHS, Block, Workings
from rmoce_xl.reports.axes import round_ends
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.data_page import data_page, room_for
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.sheet.review import CHART_COLUMNS, CHART_HEADS

_LISTED = 15  # rows of the breakdown on the first page
_SPARE_LIMITS = 3
_NAME_WIDTH, _TABLE_WIDTH = 25, 80
_CHART_ROWS = 17
_MANY_TIMES = 10
# Units may be whole, or of any size.
_SIZES = {
    "{0}=INT({0})": look.COUNT,
    "ABS({0})>=100": "#,##0.0",
    "ABS({0})<0.0001": "0.00E+00",
    "ABS({0})<0.01": "0.000000",
}


@dataclass(frozen=True)
class _Table:
    """`shown` are the places of the fields that it has columns for."""

    fields: Sequence[Field]
    shown: list[int]
    rows: int

    @classmethod
    def of(cls, fields: Sequence[Field], rows: Sequence[Row], room: int) -> "_Table":
        """With `room` for later data, it has every field."""
        shown = fields if room else in_use(fields, rows)
        return cls(fields, [fields.index(field) for field in shown], room or len(rows))


def build(report: AmountsReport[Any], live: bool, rows: int, spare_columns: int) -> Template:
    design, review, is_mix = DESIGNS[report.KIND], report.review, report.KIND == "mix"
    columns = len(report.names) + spare_columns
    breakdown = _Table.of(review.fields, review.breakdown, live * columns)
    comparison = _Table.of(COMPARISON, review.comparison, live * (MOST_PLANS if is_mix else 3))
    test = _Table.of(TEST, review.test_rows, live * MOST_PLANS * is_mix)
    count = max(len(table.shown) for table in (breakdown, comparison, test)) - 1
    widths = _NAME_WIDTH, *[max(_TABLE_WIDTH / count, 10.5)] * count

    template = Template(report.KIND, review.words.decimals, live)
    results = Results(template.page("Results", widths), design, review.returns)
    if breakdown.rows > _LISTED:
        whole = Results(template.page("Breakdown", widths, one_page=False), design, review.returns)
    limits = len(report.constraints) + _SPARE_LIMITS * live
    limits_page(template, design, columns, limits, groups=is_mix)
    utility = template.aside("Utility", shared.UTILITY_WIDTHS)
    data_page(template, rows or room_for(report.data, live), columns + report.held, report.data)
    shared.guide_page(template, design.steps, design.terms)
    page = template.aside("Workings", WIDTHS, working=True)
    workings = Workings(page, design, columns, report.held)
    workings.put(review.BREAKDOWN, limits, len(review.plans), is_mix)
    _utility_page(utility, page, is_mix)

    results.findings(workings)
    cut = f": the first {_LISTED}, of those on the Breakdown sheet" * (breakdown.rows > _LISTED)
    results.table(design.heading + cut, breakdown, workings.blocks["breakdown"], _LISTED)
    if cut:
        whole.table(design.heading, breakdown, workings.blocks["breakdown"])
    results.table("Beside what else you could do", comparison, workings.blocks["comparison"])
    if is_mix:
        results.table("The rolling test: without hindsight", test, workings.blocks["test"])
        results.footnote(workings.details["test verdict"], "finding_test")
    tested = review.charts[1] if review.test_rows and not live else None
    results.charts(workings.blocks["charts"], len(review.plans), tested)
    results.basis(workings)
    return template


def _utility_page(page: Page, workings: Page, is_mix: bool) -> None:
    curve = shared.utility_curve(workings, "D", 12)
    shared.utility_page(page.template, page, workings, curve, factor=False, doubt=is_mix)
    measures = "expected,oce,moce" + ",rmoce" * is_mix
    shared.setting(page, 7, "Measure", "measure", None, "Blank is expected, but oce for cvar.")
    page.validate("B7", "Choose a measure from the list.", type="list", formula1=f'"{measures}"')
    row = 10 if is_mix else 8
    shared.setting(page, row, "Caution", "caution", 1, "2 is twice as risk averse as the utility.")
    page.number_between(f"B{row}", 0, 1e6, "The caution is a number, and not negative.")


class Results:
    """A page that is filled from the top down."""

    def __init__(self, page: Page, design: Design, percentages: bool) -> None:
        self.page, self.design, self.percentages, self.row = page, design, percentages, 1
        self.width = page.sheet[f"{page.last_column}1"].column

    def findings(self, workings: Workings) -> None:
        details = workings.details
        held = say(self.design.held * workings.held, name="INDEX(names,1)")
        if workings.held and self.page.template.live:
            held = when("COUNT(held)>0", held)
        self.page.title(self.design.title, f"={details['basis']}&{held}")
        self.row = summary.findings(self.page, 3, details, "equivalent+0", workings.cause)

    def table(self, heading: str, table: _Table, block: Block, most: int | None = None) -> None:
        """The names take the columns that the figures leave."""
        page, top, rows = self.page, self.row + 1, min(table.rows, most or table.rows)
        if not rows:
            return
        page.heading(self.row, heading)
        page.height(top, 2)
        start = self.width - len(table.shown) + 1
        for column, place in enumerate(table.shown, start):
            field, at = table.fields[place], get_column_letter(column)
            is_text = field.kind == "text"
            for row in range(rows + 1):
                area = (
                    f"A{top + row}:{at}{top + row}"
                    if is_text and column > 1
                    else f"{at}{top + row}"
                )
                if row:
                    style = (
                        look.ROW_LABEL
                        if is_text
                        else look.KEY_NUMBER
                        if place == 1
                        else look.NUMBER
                    )
                    cell = block.cell(row, place)
                    page.put(area, f'=IFERROR(IF({cell}="","",{cell}),"")', style)
                else:
                    page.put(area, field.header, look.LEFT_HEADER if is_text else look.HEADER)
            self._format(f"{at}{top + 1}:{at}{top + rows}", field)
        self.row = top + rows + 1

    def _format(self, area: str, field: Field) -> None:
        page = self.page
        if field.kind == "amount":
            for decimals in range(4, 8):
                page.format_if(area, f"AND(percentages=1,decimals={decimals})", _percent(decimals))
            page.amounts(area)
        if field.kind == "size":
            for condition, number_format in _SIZES.items():
                page.format_if(area, condition.format(area.partition(":")[0]), number_format)
        formats = {"share": look.PERCENT, "size": self.design.amount_format}
        if self.percentages:
            formats["amount"] = _percent(page.template.decimals)
        if field.kind in formats:
            for cell in page.cells(area):
                cell.number_format = formats[field.kind]

    def footnote(self, cell: str, name: str) -> None:
        self.page.across(self.row, f'={cell}&""', look.Style(wrap=True), 2.2, name)
        self.row += 1

    def charts(self, block: Block, lines: int, test: Chart | None) -> None:
        """The axes can fit a chart of the `test`, if it will not change."""
        middle = get_column_letter((self.width - 1) // 2)
        after = get_column_letter((self.width + 1) // 2)
        top, bottom = self.row, self.row + _CHART_ROWS - 1
        areas = f"A{top}:{middle}{bottom}", f"{after}{top}:{self.page.last_column}{bottom}"
        for chart, area in enumerate(areas):
            x, y = 2 * chart, 2 * chart + 1
            x_title, y_title = ("=" + block.cell(CHART_HEADS.index("axis"), c) for c in (x, y))
            along, up = Axis(x_title), Axis(y_title) if chart else Axis(y_title, "0%", 0, 1, 0.25)
            if chart and test:
                times, levels = np.hstack(list(test.lines.values()))
                along = Axis(x_title, "General", *round_ends(times.min(), times.max()))
                if 0 < _MANY_TIMES * levels.min() < levels.max():  # or early years look flat
                    low, high = 2 ** np.floor(np.log2(levels.min())), 1.2 * levels.max()
                    up = Axis(y_title, "General", low, high, logarithmic=True)
            series = [
                Line(
                    "=" + block.cell(CHART_HEADS.index("line"), left + y),
                    block.column(left + x, len(CHART_HEADS), CHART_POINTS),
                    block.column(left + y, len(CHART_HEADS), CHART_POINTS),
                )
                for left in range(0, CHART_COLUMNS * lines, CHART_COLUMNS)
            ]
            draw(self.page, area, "=" + block.cell(0, x), along, up, series)
        self.row = bottom + 1

    def basis(self, workings: Workings) -> None:
        details = workings.details
        limits = f'={details["limits"]}&""'
        notes = f'{details["remarks"]}&" "&{details.notes()}'
        summary.basis(self.page, self.row, limits, f'={details["proof"]}&""', notes)
        self.page.put(f"A{self.row + 2}", "Limits", look.LABEL)
        self.page.name("binding", f"B{self.row + 2}")


def _percent(decimals: int) -> str:
    return f"0.{'0' * (decimals - 2)}%"
