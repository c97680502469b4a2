"""One worksheet: the values and formulas that it stores."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rmoce_xl.limits import SHEET_COLUMNS, SHEET_ROWS
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.area import Area, Position, column_letters, column_number, qualified
from rmoce_xl.xlsx.markup import attributes, tidy, unescape
from rmoce_xl.xlsx.package import is_true

_ERRORS = {error.value: error for error in CellError}


class Formula(NamedTuple):
    text: str
    # The cell that the text was written for. It is another cell where the formula is shared.
    origin: Position
    # The cells that an array formula fills, and whether their number follows its result.
    extent: Area | None = None
    spills: bool = False


class Sheet:
    """`values` holds constants and the stored results of formulas alike, and no blanks."""

    def __init__(
        self, name: str, part: str, content: bytes, strings: Sequence[str], date1904: bool
    ) -> None:
        self.name = name
        self._qualifier = qualified(name, "")
        self.part = part
        self.xml, self.markup = tidy(content)
        self.values: dict[Position, Cell] = {}
        self.formulas: dict[Position, Formula] = {}
        self.merged = [
            Area.parse(merge["ref"]) for merge in self.markup.elements(self.xml, "mergeCell")
        ]
        self._read_cells(strings, date1904)

    def label(self, position: Position) -> str:
        return f"{self._qualifier}{column_letters(position[1])}{position[0]}"

    def filled_by(self, position: Position) -> Iterator[Position]:
        """The cells that get their values from the formula at `position`."""
        extent = self.formulas[position].extent
        return extent.positions() if extent else iter((position,))

    def last_row(self) -> int:
        formulas = (f.extent.bottom if f.extent else row for (row, _), f in self.formulas.items())
        return max(max(self.values, default=(1, 1))[0], max(formulas, default=1))

    def hides_rows(self) -> bool:
        return any(is_true(row.get("hidden")) for row in self.markup.elements(self.xml, "row"))

    def _read_cells(self, strings: Sequence[str], date1904: bool) -> None:
        shared: dict[str, Formula] = {}
        sharing: dict[Position, str] = {}
        for cell in self.markup.cell.finditer(self.xml):
            letters, row, kind, own, _, settings, formula, text, inline, _ = cell.groups()
            position = int(row), column_number(letters)
            if not 0 < position[0] <= SHEET_ROWS or position[1] > SHEET_COLUMNS:
                raise ValueError(f"cell {letters}{row} lies outside the sheet")
            if inline is not None:
                self.values[position] = self.markup.inline_text(inline)
            elif text or (kind == "str" and f"<{self.markup.prefix}v" in cell[0]):
                self.values[position] = _value(kind, text or "", strings, date1904)
            if settings:
                options = attributes(settings)
                if options.get("t") == "shared" and not formula:
                    sharing[position] = options["si"]
                    continue
                self.formulas[position] = _formula(formula or "", position, options, own)
                if options.get("t") == "shared":
                    shared[options["si"]] = self.formulas[position]
            elif formula:
                self.formulas[position] = Formula(unescape(formula), position)
        for position, index in sharing.items():
            if index not in shared:
                raise ValueError(f"{self.label(position)} shares a formula that is missing")
            self.formulas[position] = shared[index]


class Address(NamedTuple):
    sheet: Sheet
    position: Position

    @property
    def formula(self) -> Formula:
        return self.sheet.formulas[self.position]

    def __str__(self) -> str:
        return self.sheet.label(self.position)


class Region(NamedTuple):
    sheet: Sheet
    area: Area

    def overlaps(self, other: "Region") -> bool:
        return self.sheet is other.sheet and self.area.overlaps(other.area)

    def __str__(self) -> str:
        return qualified(self.sheet.name, self.area.a1())


def _value(kind: str | None, text: str, strings: Sequence[str], date1904: bool) -> Cell:
    match kind:
        case None | "n" if math.isfinite(number := float(text)):
            return number
        case None | "n":
            return CellError.NUM
        case "s" if 0 <= int(text) < len(strings):
            return strings[int(text)]
        case "str" | "inlineStr":
            return unescape(text)
        case "b":
            return is_true(text.strip())
        case "e":
            return _ERRORS.get(text.strip(), CellError.VALUE)
        case "d":
            return _serial(text, date1904)
    raise ValueError(f"a cell of type {kind!r} holds {text!r}")


def _serial(date: str, date1904: bool) -> float:
    from openpyxl.utils import datetime as dates  # Slow to import, and few files need it.

    epoch = dates.MAC_EPOCH if date1904 else dates.WINDOWS_EPOCH
    return float(dates.to_excel(dates.from_ISO8601(date), epoch))  # type: ignore[no-untyped-call]


def _formula(text: str, position: Position, options: dict[str, str], cell: str) -> Formula:
    if options.get("t") not in ("array", "dataTable"):
        return Formula(unescape(text), position)
    extent = Area.parse(options.get("ref", Area.at(position).a1()))
    if (extent.top, extent.left) != position:
        raise ValueError(f"the array formula of {extent.a1()} is not in its first cell")
    if options["t"] == "array":
        return Formula(unescape(text), position, extent, spills="cm" in attributes(cell))
    # A what-if table has no text. It reads the row above it and the column to its left.
    frame = extent._replace(top=max(extent.top - 1, 1), left=max(extent.left - 1, 1))
    return Formula(f"TABLE({frame.a1()})", position, extent)
