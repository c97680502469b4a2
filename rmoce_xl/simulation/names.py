"""What the user calls a cell: a defined name, or else the label beside it."""

import itertools
import operator
from collections import Counter, defaultdict
from collections.abc import Container, Sequence

from rmoce_xl.errors import RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.distributions import FAMILIES
from rmoce_xl.xlsx.area import Area, Position, qualified
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.names import find_region, locate, named_regions
from rmoce_xl.xlsx.text import as_text
from rmoce_xl.xlsx.worksheet import Address, Sheet

_LONGEST_LABEL = 60
_REACH = 30  # Columns from a label to its amount.
_REMARKS = 3  # Within so many columns of a label, a text is a unit or a remark.
_CELLS_OFFERED = 6
_FURTHEST_HEADER = 200  # Rows.


def find_cell(book: Book, text: str, role: str) -> Address:
    """The one cell of a defined name or an address, or else the one to the right of a label.

    An address needs no sheet if that cell is in use on only one.
    """
    if not isinstance(text, str):
        raise RmoceError(f"{role} must be a defined name or an address, not {text!r:.40}.")
    try:
        sheet, area = region = locate(book, text)
    except RmoceError:
        if not (found := _labelled(book, text) or _on_any_sheet(book, text)):
            raise
        if len(found) > 1:
            listed = ", ".join(map(str, found[:_CELLS_OFFERED])) + ", …" * (
                len(found) > _CELLS_OFFERED
            )
            raise RmoceError(
                f"{role} must be one cell, but {text} may be any of {listed}. Name one."
            ) from None
        return found[0]
    if area != Area.at(area[:2]) and area not in sheet.merged:
        raise RmoceError(f"{role} must be one cell, but {text} is {region}.")
    cell = Address(sheet, area[:2])
    # A label such as Q1 or NPV10 is an address too.
    if not _is_used(cell) and len(labelled := _labelled(book, text)) == 1:
        return labelled[0]
    return cell


def name_cells(book: Book, cells: Sequence[Address], varying: Container[Address]) -> list[str]:
    """A name for each of these distinct cells, and no two alike. No `varying` cell is a label."""
    defined = {
        Address(region.sheet, region.area[:2]): name.name
        for name, region in named_regions(book).values()
        if region.area.height * region.area.width == 1
    }
    labels = _Labels(varying)
    alike: dict[str, dict[Address, str]] = defaultdict(dict)
    for cell in cells:
        name = defined.get(cell) or labels.beside(cell) or labels.above(cell) or str(cell)
        alike[name.lower()][cell] = name
    names: dict[Address, str] = {}
    for group in alike.values():
        details = labels.telling_apart(list(group)) if len(group) > 1 else [""]
        names |= {c: f"{group[c]} {d}".rstrip() for c, d in zip(group, details, strict=True)}
    counts = Counter(map(str.lower, names.values()))
    return [names[c] if counts[names[c].lower()] == 1 else f"{names[c]} {c}" for c in cells]


class _Labels:
    def __init__(self, varying: Container[Address]) -> None:
        self._varying = varying

    def beside(self, cell: Address) -> str:
        """The leftmost of the nearest run of texts: the others are mostly units or remarks."""
        sheet, (row, column) = cell
        texts = (self._text(Address(sheet, (row, left))) for left in range(column - 1, 0, -1))
        return ["", *itertools.takewhile(bool, itertools.dropwhile(operator.not_, texts))][-1]

    def above(self, cell: Address) -> str:
        sheet, (row, column) = cell
        texts = (self._text(Address(sheet, (up, column))) for up in _rows_above(row))
        return next(filter(None, texts), "")

    def telling_apart(self, cells: Sequence[Address]) -> list[str]:
        """From a line that heads them, such as the years; or else their sheets or addresses."""
        row, column = cells[0].position
        across = [[Address(on, (up, c)) for on, (_, c) in cells] for up in _rows_above(row)]
        down = [[Address(on, (r, left)) for on, (r, _) in cells] for left in range(1, column)]
        for line in (*across, *down):
            heads = list(map(self._heading, line))
            # Of whole numbers, only a count such as 2025, 2026, 2027 is a heading.
            steps = {b - a for a, b in itertools.pairwise(int(h) for h in heads if h.isdecimal())}
            if all(heads) and len(set(heads)) == len(cells) and steps <= {1}:
                return heads
        sheets = [cell.sheet.name for cell in cells]
        if len(set(sheets)) == 1:
            return [Area.at(cell.position).a1() for cell in cells]
        return sheets if len(set(sheets)) == len(cells) else list(map(str, cells))

    def _heading(self, cell: Address) -> str:
        value = cell.sheet.values.get(cell.position)
        if isinstance(value, float) and value.is_integer() and cell not in self._varying:
            return as_text(value) if value >= 0 else ""
        return self._text(cell)

    def _text(self, cell: Address) -> str:
        return "" if cell in self._varying else _label(*cell)


def _rows_above(row: int) -> range:
    return range(row - 1, max(row - _FURTHEST_HEADER, 0), -1)


def _label(sheet: Sheet, position: Position) -> str:
    """The cell's text, unless that is a distribution."""
    text = sheet.values.get(position)
    if not isinstance(text, str):
        return ""
    # Alone in the first column, a word such as Beta or Chance is a label.
    if notation.find_name(text.partition("(")[0], FAMILIES) and ("(" in text or position[1] > 1):
        return ""
    text = " ".join(text.split()).rstrip(":= ")
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _is_typed_text(sheet: Sheet, position: Position) -> bool:
    return isinstance(sheet.values.get(position), str) and position not in sheet.formulas


def _labelled(book: Book, text: str) -> list[Address]:
    """What stands to the right of each label that reads so."""
    wanted = " ".join(text.split()).lower()
    return [
        cell
        for sheet in book.sheets.values()
        for position in sheet.values
        if wanted and _label(sheet, position).lower() == wanted
        for cell in _after(sheet, position)
    ]


def _after(sheet: Sheet, label: Position) -> list[Address]:
    """The first run of amounts or formulas, or else a lone text, which is a setting."""
    row, column = label
    cells = [Address(sheet, (row, column + step)) for step in range(1, _REACH + 1)]
    texts = []
    for is_amount, run in itertools.groupby(
        cells, lambda c: _is_used(c) and not _is_typed_text(*c)
    ):
        if is_amount:
            return list(run)
        texts = list(filter(_is_used, run))
        # Further off, a text is the label of another table, and what follows belongs to that.
        if any(cell.position[1] >= column + _REMARKS for cell in texts):
            break
    return texts if texts == cells[:1] else []


def _on_any_sheet(book: Book, text: str) -> list[Address]:
    regions = (find_region(book, qualified(s.name, text.strip())) for s in book.sheets.values())
    cells = (Address(r.sheet, r.area[:2]) for r in regions if r and r.area == Area.at(r.area[:2]))
    return list(filter(_is_used, cells))


def _is_used(cell: Address) -> bool:
    return cell.position in cell.sheet.values or cell.position in cell.sheet.formulas
