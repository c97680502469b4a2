"""The `compare` template's workings: a row for each quantity, a column for each alternative."""

from typing import NamedTuple

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.charts import COLOURS, Line
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.sheet.details import Layout

_MOST_LINES = 5  # when the palette cannot give each alternative a colour


class Block(NamedTuple):
    """Rows of the sheet, with a step in column A and each alternative's figure beside it."""

    top: int
    rows: int


class Rows:
    """Alternatives stand in the order of the data. Each call values all of them at once."""

    def __init__(self, template: Template, filled: int, slots: int) -> None:
        self.slots = slots
        self.lines = filled if filled <= len(COLOURS) else _MOST_LINES
        self.which = "" if self.lines == slots else f", first {self.lines} in rank"
        widths = (22, *[13] * max(slots, 2 * self.lines, 4))
        self.page = template.aside("Workings", widths, one_page=False, working=True)
        self.columns = [get_column_letter(number) for number in range(2, slots + 2)]
        self.row_of: dict[str, int] = {}
        shared.workings_head(self.page)
        self.next = 9

    def area(self, row: int, rows: int = 1) -> str:
        return f"B{row}:{self.columns[-1]}{row + rows - 1}"

    def all(self, quantity: str) -> str:
        return self.page.address(self.area(self.row_of[quantity]))

    def holder(self, rank: int, ranking: str) -> str:
        """The number of the alternative with this rank in the row `ranking`."""
        return f"MATCH({rank},{self.all(ranking)},0)"

    def ranked(self, quantity: str, rank: int, ranking: str) -> str:
        return f"INDEX({self.all(quantity)},{self.holder(rank, ranking)})"

    def heading(self, text: str) -> None:
        self.page.heading(self.next, text)
        self.next += 1

    def claim(self, quantity: str, label: str) -> int:
        row = self.row_of[quantity] = self.next
        self.page.put(f"A{row}", label, look.ROW_LABEL)
        self.next += 1
        return row

    def one(self, name: str, formula: str, number_format: str | None = None) -> None:
        row = self.claim(name, name.replace("_", " ").capitalize())
        self.page.put(f"B{row}", formula, look.SHORT_TEXT, number_format, name)
        if number_format is None:
            self.page.amounts(f"B{row}")

    def whole(self, quantity: str, label: str, formula: str) -> None:
        self.table(self.area(self.claim(quantity, label)), formula)

    def table(self, area: str, formula: str) -> None:
        self.page.array(area, formula)
        self.page.amounts(area)

    def each(
        self, quantity: str, label: str, formula: str, number_format: str | None = None
    ) -> None:
        """In `formula`, {n} is the alternative's number, and {rmoce} and the like are its cells."""
        row = self.claim(quantity, label)
        for number, column in enumerate(self.columns, 1):
            cells = {key: f"{column}{line}" for key, line in self.row_of.items()}
            text = formula.format(n=number, before=get_column_letter(number), **cells)
            shown = f'=IF({number}>alternatives,"",{text})'
            self.page.put(f"{column}{row}", shown, look.SHORT_TEXT, number_format)
        if number_format is None:
            self.page.amounts(self.area(row))

    def each_slot(self, quantity: str, label: str, formula: str) -> None:
        """A whole number also for the columns that are still empty."""
        numbers = range(1, self.slots + 1)
        cells = (f"={formula.format(n=number)}" for number in numbers)
        self.page.row(f"B{self.claim(quantity, label)}", cells, number_format="0")

    def details(self, title: str, formula: str, layout: Layout) -> Details:
        details = Details(self.page, layout, self.next + 1, prospects=self.slots)
        self.next = details.put(title, formula).next_row - 1
        return details

    def block(self, title: str, formula: str, rows: int, step_format: str) -> Block:
        """The result of a formula that gives the steps as well."""
        self.heading(title)
        top, last = self.next, self.next + rows - 1
        self.page.array(f"A{top}:{self.columns[-1]}{last}", formula, step_format)
        self.page.amounts(self.area(top, rows))
        self.next = last + 1
        return Block(top, rows)

    def floor(self, name: str, top: str, lows: str, *needed: str) -> None:
        """A chart's bottom: well below the middle one of `lows`, and below all that is needed."""
        middle = f"LARGE({lows},MIN(alternatives,MAX(2,INT((alternatives+1)/2))))"
        self.one(name, f"={top}-2.5*({top}-MIN({middle},{','.join(needed)}))-ABS({top})*1E-9")

    def chart_lines(self, block: Block, ranking: str, floor: str, rising: bool) -> list[Line]:
        """Each line, as steps and figures, in the order of rank.

        A line stops where it passes below `floor`, so that it cannot flatten the others. Its
        points beyond repeat that last one, which draws nothing and needs no error cell.
        """
        page, head = self.page, self.next + 1
        top, last = head + 3, head + 2 + block.rows
        steps = f"$A${block.top}:$A${block.top + block.rows - 1}"
        table = f"$B${block.top}:${self.columns[-1]}${block.top + block.rows - 1}"
        page.put(f"A{head}", "For the chart, by rank", look.LEFT_HEADER)
        page.column(
            f"A{head + 1}", ("Column; points shown", "Where the line stops"), look.ROW_LABEL
        )
        lines = []
        for rank in range(1, self.lines + 1):
            x, y = get_column_letter(2 * rank), get_column_letter(2 * rank + 1)
            column, shown, stop = f"{x}${head + 1}", f"{y}${head + 1}", f"{x}${head + 2}"
            name = f'{self.ranked("name", rank, ranking)}&IF({shown}=0," (off the chart)","")'
            page.put(f"{x}{head}:{y}{head}", f'=IFERROR({name}," ")', look.SHORT_HEADER)
            # A rank that no alternative holds gives #N/A, which tells a chart to draw nothing.
            page.put(f"{x}{head + 1}", f"=IFERROR({self.holder(rank, ranking)},NA())")
            page.put(f"{y}{head + 1}", f"=SUMPRODUCT(--(INDEX({table},0,{column})>={floor}))")
            inside = f"{block.rows + 1}-{shown}" if rising else shown
            outside = f"{inside}{'-' if rising else '+'}1"
            high, low = (f"INDEX({table},{place},{column})" for place in (inside, outside))
            near, far = (f"INDEX({steps},{place})" for place in (inside, outside))
            first, final = (f"INDEX({steps},{i})" for i in (1, block.rows)[:: -1 if rising else 1])
            crossing = f"{near}+({far}-{near})*({high}-{floor})/({high}-{low})"
            page.put(
                f"{x}{head + 2}",
                f"=IF({shown}=0,{first},IF({shown}={block.rows},{final},{crossing}))",
                number_format="0.000",
            )
            source = range(block.top, block.top + block.rows)
            xs = (f"={'MAX' if rising else 'MIN'}(A{row},{stop})" for row in source)
            page.column(f"{x}{top}", xs, number_format="0.000")
            ys = (f"=MAX(INDEX({self.area(row)},{column}),{floor})" for row in source)
            page.column(f"{y}{top}", ys)
            page.amounts(f"{y}{top}:{y}{last}")
            steps_at, figures_at = (page.address(f"{c}{top}:{c}{last}") for c in (x, y))
            lines.append(Line(f"={page.address(f'{x}{head}')}", steps_at, figures_at))
        self.next = last + 1
        return lines
