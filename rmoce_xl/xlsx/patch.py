"""Changing cells in a worksheet's XML, and nothing around them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from rmoce_xl.sheet.cells import Cell
from rmoce_xl.xlsx.area import Area, Position, column_letters, column_number
from rmoce_xl.xlsx.bulk import in_bulk
from rmoce_xl.xlsx.markup import Markup, attributes
from rmoce_xl.xlsx.package import is_true

# `vm` points at a rich form of the old value; `cm` marks a formula as one that spills.
_OF_THE_VALUE = re.compile(r"""\s(?:t|vm)\s*=\s*["'][^"']*["']""")
_OF_THE_CONTENT = re.compile(r"""\s(?:t|vm|cm)\s*=\s*["'][^"']*["']""")
_EXTENT = re.compile(r"""\sref\s*=\s*["'][^"']*["']""")
_SPANS = re.compile(r"""\sspans\s*=\s*["'][^"']*["']""")
_FEW_LINES = 8


@dataclass(frozen=True)
class Edit:
    """New values for cells. Results go beside their formulas; other values replace them."""

    values: Mapping[Position, Cell]
    results: bool = False
    # Array formulas that now fill another area.
    extents: Mapping[Position, Area] = field(default_factory=dict)
    # The style for a cell that has none. Failing that, a new cell takes its row's or column's.
    style: Callable[[Position], str | None] = lambda _: None


@in_bulk()
def patch(xml: str, markup: Markup, edit: Edit) -> str:
    if not edit.values:
        return xml
    return _in_place(xml, markup, edit) or _Patcher(xml, markup, edit).patched()


def styles_in(xml: str, markup: Markup, area: Area) -> dict[Position, str]:
    """The pattern names the lines of a narrow area, so that few other cells come to Python."""
    columns, rows = "[A-Z]+", "[0-9]+"
    if area.width <= _FEW_LINES:
        columns = "|".join(map(column_letters, range(area.left, area.right + 1)))
    if area.height <= _FEW_LINES:
        rows = "|".join(map(str, range(area.top, area.bottom + 1)))
    address, style = rf'\sr="({columns})0*({rows})"', r"""\ss\s*=\s*["']([^"']+)"""
    cells = re.findall(rf"<{re.escape(markup.prefix)}c(?=\s)(?=[^>]*?{address})[^>]*?{style}", xml)
    styles = {(int(row), column_number(letters)): style for letters, row, style in cells}
    return {position: style for position, style in styles.items() if area.holds(position)}


def _in_place(xml: str, markup: Markup, edit: Edit) -> str | None:
    """The quick way, if every cell is there already and spelled as Excel spells it."""
    pieces: list[str] = []
    done = 0
    for position in sorted(edit.values):
        start = xml.find(f'<{markup.prefix}c r="{column_letters(position[1])}{position[0]}"', done)
        if start < 0 or not (cell := markup.cell.match(xml, start)):
            return None
        pieces.append(xml[done:start] + _changed_cell(markup, edit, position, cell))
        done = cell.end()
    pieces.append(xml[done:])
    return "".join(pieces)


def _changed_cell(markup: Markup, edit: Edit, position: Position, cell: re.Match[str]) -> str:
    settings, formula, extensions = cell.group("attributes", "f", "extensions")
    settings = (_OF_THE_VALUE if edit.results else _OF_THE_CONTENT).sub("", settings)
    if (style := edit.style(position)) and "s" not in attributes(settings):
        settings += f' s="{style}"'
    # A formula with neither text nor type only marks a cell of an array, which this is no more.
    vacated = edit.values[position] is None and not cell["formula"]
    if not formula or not edit.results or (vacated and "t" not in attributes(formula)):
        formula = ""
    elif extent := edit.extents.get(position):
        formula = _EXTENT.sub(f' ref="{extent.a1()}"', formula, count=1)
    kind, value = markup.spell(edit.values[position], result=edit.results)
    return _cell(markup.prefix, settings + kind, formula + value + (extensions or ""))


def _cell(p: str, settings: str, content: str) -> str:
    return f"<{p}c{settings}>{content}</{p}c>" if content else f"<{p}c{settings}/>"


class _Patcher:
    def __init__(self, xml: str, markup: Markup, edit: Edit) -> None:
        self.xml, self.markup, self.edit = xml, markup, edit
        self.columns_by_row: dict[int, list[int]] = defaultdict(list)
        for row, column in sorted(edit.values):
            self.columns_by_row[row].append(column)
        columns = {column for _, column in edit.values}
        self.column_styles = {
            column: span["style"]
            for span in markup.elements(xml, "col")
            for column in columns
            if "style" in span and int(span["min"]) <= column <= int(span["max"])
        }
        rows = self.columns_by_row
        self.area = Area(min(rows), min(columns), max(rows), max(columns))

    def patched(self) -> str:
        xml, p = self.xml, self.markup.prefix
        body = self.markup.body.search(xml)
        assert body, "tidy() accepts no sheet without one"
        start, close = body.end(), f"</{p}sheetData>"
        if body[1]:
            head, end, tail = f"{xml[: body.start()]}<{p}sheetData>", start, close + xml[start:]
        else:
            end = xml.index(close[:-1], start)
            head, tail = xml[:start], xml[end:]
        head = re.sub(rf'(<{p}dimension ref=")([A-Z]+\d+(?::[A-Z]+\d+)?)(?=")', self._grown, head)
        return "".join([head, *self._rows(start, end), tail])

    def _grown(self, dimension: re.Match[str]) -> str:
        return dimension[1] + Area.parse(dimension[2]).hull(self.area).a1()

    def _rows(self, start: int, end: int) -> Iterator[str]:
        """The XML between `start` and `end`, with rows changed and inserted."""
        xml, p = self.xml, self.markup.prefix
        present = {int(row[1]) for row in self.markup.row.finditer(xml, start, end)}
        absent = sorted(self.columns_by_row.keys() - present, reverse=True)
        for row in self.markup.row.finditer(xml, start, end):
            number = int(row[1])
            while absent and absent[-1] < number:
                yield xml[start : row.start()] + self._new_row(absent.pop())
                start = row.start()
            if number in self.columns_by_row:
                close = row.end() if row[3] else xml.index(f"</{p}row", row.end())
                yield xml[start : row.start()] + self._row(number, row[2], xml[row.end() : close])
                start = close if row[3] else xml.index(">", close) + 1
        yield xml[start:end]
        yield from map(self._new_row, reversed(absent))

    def _new_row(self, number: int) -> str:
        p = self.markup.prefix
        cells = "".join([self._new_cell((number, c), None) for c in self.columns_by_row[number]])
        return f'<{p}row r="{number}">{cells}</{p}row>' if cells else ""

    def _row(self, number: int, settings: str, inner: str) -> str:
        cells = {column_number(cell["column"]): cell for cell in self.markup.cell.finditer(inner)}
        pieces = {column: cell[0] for column, cell in cells.items()}
        for column in self.columns_by_row[number]:
            if column in cells:
                pieces[column] = _changed_cell(
                    self.markup, self.edit, (number, column), cells[column]
                )
            else:
                row = attributes(settings)
                style = row.get("s") if is_true(row.get("customFormat")) else None
                pieces[column] = self._new_cell((number, column), style)
                settings = _SPANS.sub("", settings)  # A hint, which the new cell may falsify.
        rest = inner[next(reversed(cells.values())).end() :] if cells else inner
        p = self.markup.prefix
        return f"<{p}row{settings}>{''.join([pieces[c] for c in sorted(pieces)])}{rest}</{p}row>"

    def _new_cell(self, position: Position, row_style: str | None) -> str:
        row, column = position
        edit = self.edit
        value, style = edit.values[position], edit.style(position)
        if value is None and not style:
            return ""
        style = style or row_style or self.column_styles.get(column)
        look = f' s="{style}"' if style else ""
        kind, content = self.markup.spell(value, result=edit.results)
        return _cell(self.markup.prefix, f' r="{column_letters(column)}{row}"{look}{kind}', content)
