"""What the user calls a cell: a defined name, or else the label beside it."""

from collections import Counter
from collections.abc import Sequence

from rmoce_xl.errors import RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.distributions import FAMILIES
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.names import locate, named_regions
from rmoce_xl.xlsx.text import as_text
from rmoce_xl.xlsx.worksheet import Address, Sheet

_LONGEST_LABEL = 60
_REACH = 3  # Columns from a label to its amount.
_FURTHEST_HEADER = 200  # Rows.


def find_cell(book: Book, text: str, role: str) -> Address:
    """The one cell of a defined name or an address, or else the one to the right of a label."""
    if not isinstance(text, str):
        raise RmoceError(f"{role} must be a defined name or an address, not {text!r:.40}.")
    try:
        sheet, area = region = locate(book, text)
    except RmoceError:
        if len(labelled := _labelled(book, text)) != 1:
            raise
        return labelled[0]
    if area != Area.at(area[:2]) and area not in sheet.merged:
        raise RmoceError(f"{role} must be one cell, but {text} is {region}.")
    cell = Address(sheet, area[:2])
    # A label such as Q1 or NPV10 is an address too.
    if not _is_used(cell) and len(labelled := _labelled(book, text)) == 1:
        return labelled[0]
    return cell


def name_cells(book: Book, cells: Sequence[Address]) -> list[str]:
    """A name for each of these distinct cells, and no two alike."""
    defined = {
        Address(region.sheet, region.area[:2]): name.name
        for name, region in named_regions(book).values()
        if region.area.height * region.area.width == 1
    }
    names = [defined.get(c) or _row_label(c) or _header(c) or str(c) for c in cells]
    for detail in (_header, str):
        counts = Counter(map(str.lower, names))
        names = [
            f"{name}, {more}"
            if counts[name.lower()] > 1 and (more := detail(cell)) and more != name
            else name
            for name, cell in zip(names, cells, strict=True)
        ]
    return names


def _row_label(cell: Address) -> str:
    """The leftmost of the nearest run of texts: the others are mostly units or remarks."""
    row, column = cell.position
    label = ""
    for left in range(column - 1, 0, -1):
        if text := _label(cell.sheet, (row, left)):
            label = text
        elif label:
            break
    return label


def _header(cell: Address) -> str:
    """The top of the run of filled cells above it, such as a year, or else the nearest text."""
    sheet, (row, column) = cell
    header = ""
    for above in range(row - 1, max(row - _FURTHEST_HEADER, 0), -1):
        if text := _label(sheet, (above, column)):
            return text
        value = sheet.values.get((above, column))
        if header and not _is_used(Address(sheet, (above, column))):
            break
        if isinstance(value, float) and value.is_integer():
            header = f"{_row_label(Address(sheet, (above, column)))} {as_text(value)}".strip()
    return header


def _label(sheet: Sheet, position: Position) -> str:
    """Text that is no distribution, and that no random formula happened to leave."""
    if not _is_typed_text(sheet, position) or _is_distribution(text := str(sheet.values[position])):
        return ""
    text = " ".join(text.split()).rstrip(":= ")
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _is_typed_text(sheet: Sheet, position: Position) -> bool:
    return isinstance(sheet.values.get(position), str) and position not in sheet.formulas


def _is_distribution(text: str) -> bool:
    return notation.find_name(text.partition("(")[0], FAMILIES) is not None


def _labelled(book: Book, text: str) -> list[Address]:
    """The amount or formula after each label that reads so, unless it is one of a row of them."""
    wanted, found = " ".join(text.split()).lower(), []
    for sheet in book.sheets.values():
        for row, column in sheet.values:
            if wanted and _label(sheet, (row, column)).lower() == wanted:
                cells = [Address(sheet, (row, column + step)) for step in range(1, _REACH + 2)]
                amounts = [_is_used(cell) and not _is_typed_text(*cell) for cell in cells]
                if True in amounts[:-1] and not amounts[amounts.index(True) + 1]:
                    found.append(cells[amounts.index(True)])
    return found


def _is_used(cell: Address) -> bool:
    return cell.position in cell.sheet.values or cell.position in cell.sheet.formulas
