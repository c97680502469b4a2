"""The Workings sheet of `valuation` and `compare`, with a column for each alternative."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from openpyxl.utils import get_column_letter

from rmoce_xl.datafiles import Dataset
from rmoce_xl.model.numbers import Interval, fixed
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.charts import Axis, Line
from rmoce_xl.reports.templates.data_page import labels_page
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.reports.templates.summary import has_no_scale
from rmoce_xl.sheet.chart_tables import OWN_ROW, WORTH_ROWS, curves_among
from rmoce_xl.sheet.details import Layout
from rmoce_xl.sheet.functions.choices import CHOICE_DETAILS, STEP_ROWS

CHOICE = '=BEST_CHOICE(outcomes,utility,probabilities,"{}",factor,,labels)'
_NAMED_ROWS = 100  # of data without probabilities, in case a user adds some


@dataclass(frozen=True)
class Design:
    """What a template is built for: the data, with room for `rows` and for `spare` more columns.

    `chances` is the number of safe ranges to draw, `bins` that of the histogram's bars, and
    `close_up` the span of a second chart of the risk profiles.
    """

    data: Dataset
    rows: int
    decimals: int
    live: bool
    spare: int = 0
    chances: int = 0
    bins: int = 0
    close_up: Interval | None = None

    @property
    def amount_width(self) -> float:
        """Of a column that holds any of the outcomes, and in a live template larger ones too."""
        largest = max(float(np.nanmax(np.abs(column.values))) for column in self.data.columns)
        letters = len(fixed(-largest, min(self.decimals, look.MOST_DECIMALS)))
        return min(max(letters + 1.5, 12.5 if self.live else 10.5), 18)


class Block(NamedTuple):
    """Rows of the sheet, and the address of the step that each stands for."""

    top: int
    rows: int
    steps: str


class Workings:
    """Alternatives stand in the order of the data. Each call values all of them at once."""

    def __init__(self, template: Template, design: Design) -> None:
        filled = len(design.data.columns)
        self.slots, self.lines = filled + design.spare, curves_among(filled)
        self.which = "" if self.lines == self.slots else f", first {self.lines} in rank"
        widths = (22, *[13] * max(2 * self.slots, 4 * self.lines, 8))
        self.page = template.aside("Workings", widths, one_page=False, working=True)
        self._last = get_column_letter(self.slots + 1)
        has_states = design.data.probabilities is not None or not design.data.paired
        named = design.rows if has_states else min(design.rows, _NAMED_ROWS) * design.live
        labels_page(template, self.slots, named)
        shared.workings_head(self.page)
        self.next = 9
        self.choice = self.details("BEST_CHOICE", CHOICE.format("details"), CHOICE_DETAILS)
        shown, usual = self.choice.first("decimals shown"), look.decimals_formula("outcomes")[1:]
        if design.live:
            self.page.sheet["B3"] = "=" + when(f"ISNUMBER({shown})", shown, usual)
        else:
            self.page.sheet["B3"] = design.decimals

    def area(self, row: int, rows: int = 1) -> str:
        return f"$B${row}:${self._last}${row + rows - 1}"

    def heading(self, text: str) -> None:
        self.page.put(f"A{self.next + 1}", text, look.LEFT_HEADER)
        self.next += 2

    def one(self, name: str, formula: str, number_format: str | None = None) -> None:
        self.page.put(f"A{self.next}", name.replace("_", " ").capitalize(), look.ROW_LABEL)
        self.page.put(f"B{self.next}", formula, look.SHORT_TEXT, number_format, name)
        self.next += 1

    def details(self, title: str, formula: str, layout: Layout) -> Details:
        details = Details(self.page, layout, self.next + 1, prospects=self.slots)
        self.next = details.put(title, formula).next_row - 1
        return details

    def table(self, title: str, formula: str, rows: int, columns: int) -> int:
        """An array from column A. Returns its first row."""
        self.heading(title)
        top, self.next = self.next, self.next + rows
        self.page.array(f"A{top}:{get_column_letter(columns)}{top + rows - 1}", formula)
        return top

    def column(self, letter: str, top: int, rows: int) -> str:
        return f"${letter}${top}:${letter}${top + rows - 1}"

    def charted(self, arrays: list[str], rows: int) -> list[str]:
        """Addresses at which a chart finds each of these array formulas' results."""
        top, last = self.next, self.next + rows - 1
        self.next, addresses = last + 2, []
        for number, formula in enumerate(arrays, 1):
            area = "{0}{1}:{0}{2}".format(get_column_letter(number), top, last)
            self.page.array(area, formula)
            if self.page.template.live:
                beside = f"{get_column_letter(len(arrays) + number)}{top}"
                area = self.page.copy(self.page, area, beside)
            addresses.append(self.page.address(area))
        return addresses

    def floor(self, name: str, top: str, lows: str, needed: str) -> None:
        """A chart's bottom: well below the middle one of `lows`, and below what is needed."""
        count = f"COUNT({lows})"
        middle = f"LARGE({lows},MIN({count},INT({count}/2)+1))"
        self.one(name, f"={top}-2.5*({top}-MIN({middle},{needed}))-ABS({top})*1E-9")

    def profiles(self) -> list[Line]:
        """The risk profiles, in the order of rank."""
        width = 2 * self.slots
        top = self.table("Risk profiles", CHOICE.format("steps"), STEP_ROWS, width)
        table = f"$A${top}:${get_column_letter(width)}${top + STEP_ROWS - 1}"
        holders = self._holders("For the chart", self.choice, "rank")
        arrays = [f"=INDEX({table},0,2*{at}-{odd})" for _, at in holders for odd in (1, 0)]
        points = iter(self.charted(arrays, STEP_ROWS))
        return [Line(name, next(points), next(points), marks_start=True) for name, _ in holders]

    def worths(self) -> tuple[Axis, list[Line]]:
        """The worths against risk aversion on the user's scale, and a line at their own."""
        top = self.table("Worths", CHOICE.format("worths"), WORTH_ROWS, self.slots + 1)
        bold, wary = (f"MAX({self.area(top + row)})" for row in (0, WORTH_ROWS - 1))
        self.floor("worth_floor", bold, self.choice["equivalent"], wary)
        block = Block(top, WORTH_ROWS, self.column("A", top, WORTH_ROWS))
        lines = self.cut_lines(block, self.choice, "rank", "worth_floor", rising=False)
        unit = when('family="cvar"', '" (%)"')
        own = say("Your {scale}{unit}", scale=self.choice.first("scale"), unit=unit)
        title = when(has_no_scale(self.choice), say("Risk aversion, as a multiple of yours"), own)
        self.one("worth_axis", f'=IFERROR({title},"")')
        axis = Axis("=" + self.page.address(f"B{self.next - 1}"))
        row, self.next = self.next, self.next + 2
        lowest = f"=MIN({','.join(line.y for line in lines)})"
        self.page.column(f"A{row}", [f"=A{top + OWN_ROW}"] * 2)
        self.page.column(f"B{row}", [lowest, f"={bold}"])
        ends = (self.page.address(self.column(letter, row, 2)) for letter in "AB")
        return axis, [*lines, Line("Yours", next(ends), next(ends), is_guide=True)]

    def cut_lines(
        self, block: Block, ranked: Details, place: str, floor: str, rising: bool
    ) -> list[Line]:
        """Each line, as steps and figures, in the order of the row `place`.

        A line stops where it passes below `floor`, so that it cannot flatten the others. Its
        points beyond repeat that last one, which draws nothing and needs no error cell.
        """
        holders = self._holders("For the chart", ranked, place)
        page, row, steps, count = self.page, self.next, block.steps, block.rows
        page.column(f"A{row}", ("Points shown", "Where the line stops", "Legend"), look.ROW_LABEL)
        self.next, arrays, legends = row + 3, [], []
        for number, (name, at) in enumerate(holders, 2):
            shown, stop, legend = (f"${get_column_letter(number)}${row + n}" for n in range(3))
            figures = f"INDEX({self.area(block.top, count)},0,{at})"
            above = f"ISNUMBER({figures})*({figures}>={floor})"
            inside = f"{count + 1}-{shown}" if rising else shown
            places = inside, f"{inside}{'-' if rising else '+'}1"
            high, low = (f"INDEX({self.area(block.top, count)},{n},{at})" for n in places)
            near, far = (f"INDEX({steps},{n})" for n in places)
            crossing = f"IFERROR({near}+({far}-{near})*({high}-{floor})/({high}-{low}),{near})"
            start = f"INDEX({steps},{count if rising else 1})"
            cells = (
                f"=SUMPRODUCT({above})",
                f"=IF(OR({shown}=0,{shown}={count}),{start},{crossing})",
                f'=IFERROR({name[1:]}&IF({shown}=0," (off the chart)","")," ")',
            )
            page.column(shown.replace("$", ""), cells, look.SHORT_TEXT)
            arrays += [f"=IF({above}=1,{steps},{stop})", f"=IF({above}=1,{figures},{floor})"]
            legends.append(f"={page.address(legend)}")
        points = iter(self.charted(arrays, count))
        return [Line(legend, next(points), next(points)) for legend in legends]

    def _holders(self, title: str, ranked: Details, place: str) -> list[tuple[str, str]]:
        """For each line, a link to its name and the cell that holds its alternative's number."""
        self.heading(title)
        row, self.next, holders = self.next, self.next + 2, []
        self.page.column(f"A{row}", ("Column", "Name"), look.ROW_LABEL)
        for rank in range(1, self.lines + 1):
            letter = get_column_letter(rank + 1)
            # A rank that no alternative holds gives #N/A, which tells a chart to draw nothing.
            found = f"=IFERROR({ranked.holder(place, rank)},NA())"
            name = f'=IFERROR(INDEX({ranked["name"]},{letter}{row})&""," ")'
            self.page.column(f"{letter}{row}", (found, name), look.SHORT_TEXT)
            holders.append((f"={self.page.address(f'{letter}{row + 1}')}", f"${letter}${row}"))
        return holders

    def utility_curve(self) -> tuple[str, str]:
        """Ends the sheet."""
        self.heading("The utility")
        self.page.print_only(f"A1:{self._last}{self.choice.next_row}")
        # Taken from the details, a plain report's long data need not pass through the engine.
        ends = f"{self.choice['worst outcome']},{self.choice['best outcome']}"
        span = "outcomes" if self.page.template.live else ends
        return shared.utility_curve(self.page, "A", self.next, span)
