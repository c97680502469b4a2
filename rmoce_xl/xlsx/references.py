"""References in formulas: A1 ranges and parts of tables, as seen from any cell."""

import re
from typing import NamedTuple

from rmoce_xl.limits import SHEET_COLUMNS, SHEET_ROWS
from rmoce_xl.xlsx.area import Area, Position, column_letters, column_number
from rmoce_xl.xlsx.book import Table
from rmoce_xl.xlsx.worksheet import Sheet

_CORNER = re.compile(r"(?:(\$?)([A-Za-z]{1,3}))?(?:(\$?)([1-9][0-9]{0,6}))?")
# In a table reference, an apostrophe escapes the character after it.
_TABLE_ITEM = re.compile(r"\[((?:'.|[^\[\]'])*)\]", re.DOTALL)


class Edge(NamedTuple):
    """A row or column: fixed, or at an offset from the formula's own."""

    number: int
    relative: bool = False


class Reference(NamedTuple):
    sheet: Sheet
    top: Edge
    left: Edge
    bottom: Edge
    right: Edge
    # `B2#`: whatever the formula in the first cell spills over.
    spill: bool = False

    @classmethod
    def fixed(cls, sheet: Sheet, area: Area) -> "Reference":
        return cls(sheet, Edge(area.top), Edge(area.left), Edge(area.bottom), Edge(area.right))

    @property
    def is_one_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right and not self.spill

    def seen_from(self, position: Position) -> Area:
        """Offsets wrap around the sheet, as those of defined names do in Excel."""
        row, column = position
        sheet, (top, down), (left, across), (bottom, down_too), (right, across_too), spill = self
        top = (row + top - 1) % SHEET_ROWS + 1 if down else top
        bottom = (row + bottom - 1) % SHEET_ROWS + 1 if down_too else bottom
        left = (column + left - 1) % SHEET_COLUMNS + 1 if across else left
        right = (column + right - 1) % SHEET_COLUMNS + 1 if across_too else right
        if spill and (formula := sheet.formulas.get((top, left))) and formula.extent:
            return formula.extent
        if top > bottom:
            top, bottom = bottom, top
        if left > right:
            left, right = right, left
        return Area(top, left, bottom, right)

    def a1_from(self, position: Position) -> str:
        """The cells seen from `position`, with a $ before each row that is fixed."""
        _, top, left, bottom, right, spill = self
        if spill or top != bottom or left != right:
            area = self.seen_from(position)
            first = f"{column_letters(area.left)}{'' if top.relative else '$'}{area.top}"
            last = f"{column_letters(area.right)}{'' if bottom.relative else '$'}{area.bottom}"
            return first if area.height == area.width == 1 else f"{first}:{last}"
        row = (position[0] + top[0] - 1) % SHEET_ROWS + 1 if top[1] else f"${top[0]}"
        column = (position[1] + left[0] - 1) % SHEET_COLUMNS + 1 if left[1] else left[0]
        return f"{column_letters(column)}{row}"


def range_reference(text: str, sheet: Sheet, origin: Position) -> Reference | None:
    """Read `B2`, `$B$2:C9`, `B:C` or `2:9`, as written in the cell at `origin`."""
    first, colon, last = text.partition(":")
    top, left = _corner(first, origin)
    bottom, right = _corner(last, origin) if colon else (top, left)
    if top and left and bottom and right:
        return Reference(sheet, top, left, bottom, right)
    if colon and left and right and not (top or bottom):
        return Reference(sheet, Edge(1), left, Edge(SHEET_ROWS), right)
    if colon and top and bottom and not (left or right):
        return Reference(sheet, top, Edge(1), bottom, Edge(SHEET_COLUMNS))
    return None


def table_reference(table: Table, selector: str) -> Reference | None:
    """Read what stands between the outer brackets of `Sales[[#This Row],[Price]:[Cost]]`."""
    this_row = selector.startswith("@")
    selector = selector.removeprefix("@").lower()
    items = _TABLE_ITEM.findall(selector) if selector.lstrip().startswith("[") else [selector]
    parts = {item for item in items if item.startswith("#")}
    names = [re.sub(r"'(.)", r"\1", item) for item in items if item and item not in parts]
    sheet, (top, left, bottom, right) = table.region
    first, last = top + table.header_rows, bottom - table.totals_rows
    spans = {
        "#all": (top, bottom),
        "#headers": (top, first - 1),
        "#data": (first, last),
        "#totals": (last + 1, bottom),
    }
    if not set(names) <= set(table.columns) or not parts <= {*spans, "#this row"}:
        return None
    if columns := [left + table.columns.index(name) for name in names]:
        left, right = min(columns), max(columns)
    if this_row or "#this row" in parts:
        return Reference(sheet, Edge(0, True), Edge(left), Edge(0, True), Edge(right))
    tops, bottoms = zip(*(spans[part] for part in parts or {"#data"}), strict=True)
    area = Area(min(tops), left, max(bottoms), right)
    return Reference.fixed(sheet, area) if area.on_sheet else None


def _corner(text: str, origin: Position) -> tuple[Edge | None, Edge | None]:
    found = _CORNER.fullmatch(text)
    row = int(found[4] or 0) if found else 0
    column = column_number(found[2] or "") if found else 0
    if not found or row > SHEET_ROWS or column > SHEET_COLUMNS:
        return None, None
    return _edge(row, found[3], origin[0]), _edge(column, found[1], origin[1])


def _edge(number: int, dollar: str, origin: int) -> Edge | None:
    if not number:
        return None
    return Edge(number) if dollar else Edge(number - origin, relative=True)
