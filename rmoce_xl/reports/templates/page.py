"""The one look of all templates, and a short way to put things on a sheet."""

import io
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.formatting.rule import Rule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat
from openpyxl.utils import absolute_coordinate, get_column_letter, quote_sheetname, range_boundaries
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.writer.excel import ExcelWriter

from rmoce_xl.version import __version__

FORMAT_VERSION = 1
MADE_BY = f"rmoce-xl {__version__}"
NAVY, GREY, PALE, RULE, RED = "1F3A5F", "595959", "EAF1F8", "D0D5DB", "B3400A"
PERCENT, COUNT, SCIENTIFIC = "0.0%", "#,##0", "0.0E+00"
SMALL_PERCENT = "0.00%"
CATCHING_UP = '[=0]"already";[<0.0001]"under 0.01%";0.00%'
MOST_DECIMALS = 9
LINE_HEIGHT = 13.5
_NOWHERE = "ZZ1:ZZ1"  # an empty cell, as the print area of a sheet that is not to be printed


@dataclass(frozen=True)
class Style:
    size: float = 10
    bold: bool = False
    colour: str = "000000"
    fill: str | None = None
    line: str | None = None  # below the cell
    align: Literal["left", "right", "center"] | None = None
    vertical: Literal["top", "center", "bottom"] = "center"
    wrap: bool = False
    shrink: bool = False
    indent: int = 0


TITLE = Style(size=17, bold=True, colour=NAVY, shrink=True)
HEADING = Style(size=12, bold=True, colour=NAVY, line=NAVY, vertical="bottom")
FINDING = Style(size=11, fill=PALE, wrap=True)
HEADLINE = Style(size=12, bold=True, fill=PALE, wrap=True)
FOOTNOTE = Style(size=9, colour=GREY, wrap=True)
TEXT = Style(wrap=True, vertical="top", align="left")
NOTE = Style(size=9, colour=GREY, wrap=True, vertical="top")
LABEL = Style(colour=GREY, vertical="top")
HEADER = Style(bold=True, colour="FFFFFF", fill=NAVY, align="right", wrap=True)
GROUP_HEADER = Style(bold=True, colour="FFFFFF", fill=NAVY, align="center")
LEFT_HEADER = Style(bold=True, colour="FFFFFF", fill=NAVY, align="left", wrap=True)
ROW_LABEL = Style(line=RULE, align="left", shrink=True)
ROW_TEXT = Style(line=RULE, align="left", wrap=True)
INDENTED_HEADER = Style(bold=True, colour="FFFFFF", fill=NAVY, align="left", indent=1)
ROW_NOTE = Style(size=9, colour=GREY, line=RULE, align="left", wrap=True, indent=1)
NUMBER = Style(line=RULE, align="right")
KEY_NUMBER = Style(line=RULE, align="right", bold=True)
INPUT = Style(colour="0033AA", fill="FFF8DC", line=RULE, align="right")
LEFT_INPUT = Style(colour="0033AA", fill="FFF8DC", line=RULE, align="left")
TEXT_INPUT = Style(
    colour="0033AA", fill="FFF8DC", line=RULE, align="left", vertical="top", wrap=True
)
SHORT_TEXT = Style(line=RULE, align="right", shrink=True)
_WITHOUT_INPUTS = {INPUT: NUMBER, LEFT_INPUT: ROW_LABEL, TEXT_INPUT: TEXT}


def amount_format(decimals: int) -> str:
    if decimals > MOST_DECIMALS:
        return "0.000E+00"
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def decimals_formula(data: str) -> str:
    """Enough decimals to show the data's spread to four digits."""
    size = f"IF(STDEVP({data})>0,STDEVP({data}),ABS(MAX({data})))"
    return f"=IFERROR(MAX(0,3-INT(LOG10({size}))),2)"


class Fitted(NamedTuple):
    """A cell of wrapped text. Once that text is final, its row gets the height that it needs."""

    sheet: str
    position: tuple[int, int]
    width: float
    style: Style


class Template:
    """A workbook under construction. `decimals` suits the data that it is built for.

    Unless it is `live`, it will be saved as values, and so has no inputs.
    """

    def __init__(self, kind: str, decimals: int = 2, live: bool = True) -> None:
        self.book, self.decimals, self.live = Workbook(), decimals, live
        self.styles: dict[tuple[Style, str], object] = {}
        self.format_numbers: dict[str, int] = {}
        self.fitted: list[Fitted] = []
        self._asides: list[Page] = []
        self.book.remove(self.book.worksheets[0])
        self.book.properties.creator = "rmoce-xl"
        self.book.properties.created = datetime.now()
        self.define("rmoce_template", f'"{kind}"')
        self.define("rmoce_format", str(FORMAT_VERSION))

    def page(self, title: str, widths: Sequence[float], *, one_page: bool = True) -> "Page":
        """A page of results."""
        return Page(self, title, widths, one_page)

    def aside(
        self, title: str, widths: Sequence[float], *, one_page: bool = True, working: bool = False
    ) -> "Page":
        """A sheet that a plain report does not print. If it is a `working`, it also hides it."""
        page = Page(self, title, widths, one_page)
        self._asides.append(page)
        if working and not self.live:
            page.sheet.sheet_state = "hidden"
        return page

    def define(self, name: str, formula: str) -> None:
        self.book.defined_names[name] = DefinedName(name, attr_text=formula)

    def clear(self, names: Iterable[str]) -> None:
        """Take the formula out of the cell of each name, so that it can be filled."""
        for name in names:
            for title, cell in self.book.defined_names[name].destinations:
                self.book[title][cell.replace("$", "")] = None

    def to_bytes(self) -> bytes:
        if not self.live:
            for page in self._asides:
                page.print_only(_NOWHERE)
        buffer = io.BytesIO()
        _InMemory(self.book, ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1)).save()
        return buffer.getvalue()


class _InMemory(ExcelWriter):
    """openpyxl passes each sheet through a temporary file, which a full disk would spoil."""

    def write_worksheet(self: Any, ws: Any) -> None:
        ws._drawing = SpreadsheetDrawing()
        ws._drawing.charts, ws._drawing.images = ws._charts, ws._images
        writer: Any = WorksheetWriter(ws, io.BytesIO())
        writer.write()
        ws._rels = writer._rels
        self._archive.writestr(ws.path[1:], writer.read())
        self.manifest.append(ws)


def _apply(cell: Cell, style: Style, number_format: str) -> None:
    cell.font = Font(name="Calibri", size=style.size, bold=style.bold, color=style.colour)
    cell.fill = PatternFill("solid", fgColor=style.fill) if style.fill else PatternFill()
    cell.border = Border(bottom=Side("thin", style.line)) if style.line else Border()
    cell.alignment = Alignment(
        style.align,
        style.vertical,
        wrap_text=style.wrap,
        shrink_to_fit=style.shrink,
        indent=style.indent,
    )
    cell.number_format = number_format


class Page:
    """A sheet. A text that starts with = is a formula here, so users' text never comes this way."""

    def __init__(
        self, template: Template, title: str, widths: Sequence[float], one_page: bool
    ) -> None:
        self.template, self.sheet = template, template.book.create_sheet(title)
        self._widths, self.last_column = widths, get_column_letter(len(widths))
        sheet = self.sheet
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, int(one_page)
        sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
        sheet.print_options.horizontalCentered = True
        margins = sheet.page_margins
        margins.left = margins.right = margins.top = 0.6
        margins.bottom, margins.footer = 0.7, 0.35
        footer: Any = sheet.oddFooter
        footer.left.text, footer.right.text = "&A", "Page &P of &N"
        footer.left.size = footer.right.size = 8

    def cells(self, area: str) -> Iterator[Cell]:
        left, top, right, bottom = range_boundaries(area)
        for row in self.sheet.iter_rows(top, bottom, left, right):
            yield from row

    def address(self, area: str) -> str:
        return f"{quote_sheetname(self.sheet.title)}!{absolute_coordinate(area)}"

    def name(self, name: str, area: str) -> None:
        self.template.define(name, self.address(area))

    def style(self, area: str, style: Style, number_format: str | None = None) -> None:
        if self._unseen:
            return
        known, style = self.template.styles, self._in_effect(style)
        for cell in self.cells(area):
            # openpyxl looks each part of a style up by a slow hash, so that is done once.
            styled: Any = cell
            key = style, number_format or cell.number_format
            if key not in known:
                _apply(cell, *key)
                known[key] = copy(styled._style)
            styled._style = copy(known[key])

    @property
    def _unseen(self) -> bool:
        """Styling a hidden sheet would only cost time."""
        return bool(self.sheet.sheet_state == "hidden")

    def _in_effect(self, style: Style) -> Style:
        return style if self.template.live else _WITHOUT_INPUTS.get(style, style)

    def put(
        self,
        area: str,
        value: str | float | None,
        style: Style = NUMBER,
        number_format: str | None = None,
        name: str | None = None,
    ) -> None:
        """One value. An area of several cells is merged."""
        first = area.partition(":")[0]
        self.sheet[first] = value
        self.style(area, style, number_format)
        if first != area and not self._unseen:
            self.sheet.merge_cells(area)
        if name:
            self.name(name, first)

    def row(
        self,
        first: str,
        values: Iterable[str | float | None],
        style: Style = NUMBER,
        number_format: str | None = None,
    ) -> None:
        start = self.sheet[first]
        for column, value in enumerate(values, start.column):
            self.put(f"{get_column_letter(column)}{start.row}", value, style, number_format)

    def column(
        self,
        first: str,
        values: Iterable[str | float | None],
        style: Style = NUMBER,
        number_format: str | None = None,
    ) -> None:
        start = self.sheet[first]
        for row, value in enumerate(values, start.row):
            self.put(f"{start.column_letter}{row}", value, style, number_format)

    def array(self, area: str, formula: str, number_format: str | None = None) -> None:
        """A formula with a table as its result. A fixed size works in every program."""
        self.sheet[area.partition(":")[0]] = ArrayFormula(area, formula)
        self.style(area, NUMBER, number_format)

    def copy(self, source: "Page", area: str, first: str) -> str:
        """Plain formulas that repeat an array's cells. Returns the area that they take.

        Without the extension, Calc shows an array as #NAME?, but keeps what plain formulas stored.
        """
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(area))
        start = self.sheet[first]
        sheet = "" if source is self else f"{quote_sheetname(source.sheet.title)}!"
        for row in range(top, bottom + 1):
            cells = (f"={sheet}{get_column_letter(c)}{row}" for c in range(left, right + 1))
            self.row(f"{start.column_letter}{start.row + row - top}", cells)
        return f"{first}:{get_column_letter(start.column + right - left)}{start.row + bottom - top}"

    def across(
        self, row: int, text: str, style: Style, lines: float = 1, name: str | None = None
    ) -> None:
        self.put(f"A{row}:{self.last_column}{row}", text, style, name=name)
        self.height(row, lines * style.size / 10)
        if style.wrap:
            self.fit(f"A{row}:{self.last_column}{row}", style)

    def fit(self, area: str, style: Style) -> None:
        """In a plain report, the row will be as high as the text in these cells needs."""
        left, row, right, _ = (edge or 1 for edge in range_boundaries(area))
        width = sum(self._widths[left - 1 : right])
        self.template.fitted.append(Fitted(self.sheet.title, (row, left), width, style))

    def title(self, text: str, subtitle: str) -> None:
        self.across(1, text, TITLE, 1.2)
        self.across(2, subtitle, NOTE, 1.3)

    def heading(self, row: int, text: str) -> None:
        self.across(row, text, HEADING, 1.5)

    def height(self, row: int, lines: float) -> None:
        self.sheet.row_dimensions[row].height = round(lines * LINE_HEIGHT + 2, 1)

    def facts(self, row: int, entries: Sequence[tuple[str, str, float]], first: str = "B") -> int:
        """Rows of a label and a text that takes so many lines. Returns the next free row."""
        for number, (label, text, lines) in enumerate(entries, row):
            self.put(f"A{number}", label, LABEL)
            area = f"{first}{number}:{self.last_column}{number}"
            self.put(area, text, TEXT)
            self.fit(area, TEXT)
            self.height(number, lines)
        return row + len(entries)

    def amounts(self, area: str) -> None:
        """Show amounts with the decimals that the data calls for, also after the data changes."""
        if self._unseen:
            return
        for cell in self.cells(area):
            cell.number_format = amount_format(self.template.decimals)
        corner = self.sheet[area.partition(":")[0]]
        # An amount with more digits than its column holds would show as ####.
        digits = int((self.sheet.column_dimensions[corner.column_letter].width - 1) / 1.1)
        too_long = f"MAX(ABS(N({corner.coordinate})),1)*10^decimals>=1E+{digits}"
        conditions = {MOST_DECIMALS + 1: f"OR(decimals>{MOST_DECIMALS},{too_long})"}
        if self.template.live:
            conditions |= {count: f"decimals={count}" for count in range(MOST_DECIMALS + 1)}
        for decimals, condition in conditions.items():
            self.format_if(area, condition, amount_format(decimals))

    def chances(self, area: str) -> None:
        """A small chance must not read as none, nor a large one as certain."""
        self.style(area, NUMBER, PERCENT)
        corner = area.partition(":")[0]
        self.format_if(area, f"AND({corner}>0,{corner}<0.0001)", '"under 0.01%"')
        self.format_if(area, f"AND({corner}<0.999999999,{corner}>0.9999)", '"over 99.99%"')
        near_an_end = f"AND(ABS(N({corner})-0.5)>0.49,ABS(N({corner})-0.5)<0.49999)"
        self.format_if(area, near_an_end, SMALL_PERCENT)

    def format_if(self, area: str, condition: str, number_format: str) -> None:
        number = self.template.format_numbers.setdefault(
            number_format, 200 + len(self.template.format_numbers)
        )
        look = DifferentialStyle(numFmt=NumberFormat(number, number_format))
        rule = Rule("expression", dxf=look, formula=[condition], stopIfTrue=True)
        self.sheet.conditional_formatting.add(area, rule)

    def mark(self, area: str, condition: str, colour: str, fill: str | None = None) -> None:
        look = DifferentialStyle(
            font=Font(bold=True, color=colour), fill=PatternFill(bgColor=fill) if fill else None
        )
        self.sheet.conditional_formatting.add(
            area, Rule("expression", dxf=look, formula=[condition])
        )

    def style_if(self, area: str, condition: str, style: Style) -> None:
        """For inputs that only some choices use, and that are otherwise out of sight."""
        style = self._in_effect(style)
        look = DifferentialStyle(
            font=Font(bold=style.bold, color=style.colour),
            fill=PatternFill(bgColor=style.fill) if style.fill else None,
            border=Border(bottom=Side("thin", style.line)) if style.line else None,
        )
        self.sheet.conditional_formatting.add(
            area, Rule("expression", dxf=look, formula=[condition])
        )

    def validate(self, area: str, message: str, **rule: Any) -> None:
        if not self.template.live:
            return
        check = DataValidation(allow_blank=True, showErrorMessage=True, error=message, **rule)
        check.add(area)
        self.sheet.add_data_validation(check)

    def number_between(
        self, area: str, low: float | str, high: float | str, message: str, whole: bool = False
    ) -> None:
        kind = "whole" if whole else "decimal"
        self.validate(area, message, type=kind, formula1=str(low), formula2=str(high))

    def print_only(self, area: str) -> None:
        self.sheet.print_area = area
