"""The cells that the text given to INDIRECT stands for."""

import re

from rmoce_xl.limits import SHEET_COLUMNS, SHEET_ROWS
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import parse
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Address, Region

_R1C1 = re.compile(r"(R(?:\d+|\[[-+]?\d+\])?)?(C(?:\d+|\[[-+]?\d+\])?)?", re.IGNORECASE)
# One word or address, perhaps on a sheet. If it is nothing in this workbook, it is in no other.
_PLAIN = re.compile(r"(?:(?:'(?:[^'\[\]]|'')*'|[^'\[\]!(]*)!)?[\w.$:]*")
_WORKBOOK = re.compile(r"\.xl[a-z]{1,2}'?!", re.IGNORECASE)


def find_target(book: Book, caller: Address, text: str, is_a1: object) -> Region | None:
    """None where Excel gives #REF!."""
    sheet, position = caller
    tab, mark, cells = text.rpartition("!")
    is_name = book.find_name(cells, book.sheets.get(tab.strip("'").lower(), sheet))
    if not is_a1 and not is_name:
        cells = _as_a1(cells, position)
    target = parse(book, tab + mark + cells, sheet, position) if cells else None
    if isinstance(target, Reference):
        return Region(target.sheet, target.seen_from(position))
    if _PLAIN.fullmatch(tab + mark + cells) and not is_name and not _WORKBOOK.search(text):
        return None
    raise CannotEvaluateError(f'INDIRECT("{text}") is not a range of this workbook')


def _as_a1(cells: str, position: Position) -> str:
    """`R2C[-1]`, `R2:R4` and the like. Other languages spell them with other letters."""
    corners = [_R1C1.fullmatch(corner) for corner in cells.split(":")]
    areas = [_corner(found, position) for found in corners if found and found[0]]
    if len(areas) != len(corners) or len(areas) > 2:
        raise CannotEvaluateError(f'INDIRECT cannot read "{cells}" as an R1C1 address')
    return areas[0].hull(areas[-1]).a1("$") if all(area.on_sheet for area in areas) else ""


def _corner(found: re.Match[str], position: Position) -> Area:
    top, bottom = _lines(found[1], position[0], SHEET_ROWS)
    left, right = _lines(found[2], position[1], SHEET_COLUMNS)
    return Area(top, left, bottom, right)


def _lines(part: str | None, own: int, most: int) -> tuple[int, int]:
    if not part:
        return 1, most
    number = part[1:]
    line = int(number) if number.isdigit() else (own + int(number[1:-1] or 0) - 1) % most + 1
    return line, line
