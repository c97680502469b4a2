"""One worksheet: the values and formulas that it stores."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rmoce_xl.limits import SHEET_COLUMNS, SHEET_ROWS
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.area import Area, Position, column_letters, column_number, qualified
from rmoce_xl.xlsx.bulk import in_bulk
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


class DataTable(NamedTuple):
    """The input cells of a what-if table. It has neither if one of them was deleted."""

    row_input: Position | None = None  # Takes each value in the row above the table.
    column_input: Position | None = None  # Takes each value in the column to its left.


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
        self.data_tables: dict[Position, DataTable] = {}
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

    @in_bulk()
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
                if options.get("t") == "dataTable":
                    self._add_data_table(_extent(position, options), options)
                elif formula:  # Excel marks the other cells of a volatile array with an empty one.
                    self.formulas[position] = _formula(formula, position, options, own)
                    if options.get("t") == "shared":
                        shared[options["si"]] = self.formulas[position]
            elif formula:
                self.formulas[position] = Formula(unescape(formula), position)
        for position, index in sharing.items():
            if index not in shared:
                raise ValueError(f"{self.label(position)} shares a formula that is missing")
            self.formulas[position] = shared[index]
        self._drop_formulas_within_arrays()

    def _drop_formulas_within_arrays(self) -> None:
        """A cell has one source, though some programs repeat an array's formula in each."""
        formulas = self.formulas
        for anchor, extent in [
            (p, formula.extent) for p, formula in formulas.items() if formula.extent
        ]:
            small = extent.height * extent.width < len(formulas)
            for position in extent.positions() if small else list(filter(extent.holds, formulas)):
                if position != anchor:
                    formulas.pop(position, None)
                    self.data_tables.pop(position, None)

    def _add_data_table(self, extent: Area, options: Mapping[str, str]) -> None:
        """The file gives it no text, so it gets one that names the cells that it reads."""
        top, left, bottom, right = extent
        first, second = (_input_cell(options, number) for number in (1, 2))
        table, frame = DataTable(), []
        if top > 1 and left > 1:
            frame = [Area(top - 1, left, top - 1, right), Area(top, left - 1, bottom, left - 1)]
            if not is_true(options.get("dt2D")):
                table = DataTable(first) if is_true(options.get("dtr")) else DataTable(None, first)
            elif first and second and first != second:
                table = DataTable(first, second)
                frame.append(Area.at((top - 1, left - 1)))
        text = f"TABLE({','.join(area.a1('$') for area in frame)})"
        self.formulas[top, left] = Formula(text, (top, left), extent)
        self.data_tables[top, left] = table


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


def _formula(text: str, position: Position, options: Mapping[str, str], cell: str) -> Formula:
    if options.get("t") != "array":
        return Formula(unescape(text), position)
    return Formula(unescape(text), position, _extent(position, options), "cm" in attributes(cell))


def _extent(position: Position, options: Mapping[str, str]) -> Area:
    extent = Area.parse(options.get("ref", Area.at(position).a1()))
    if (extent.top, extent.left) != position:
        raise ValueError(f"the array formula of {extent.a1()} is not in its first cell")
    return extent


def _input_cell(options: Mapping[str, str], number: int) -> Position | None:
    if is_true(options.get(f"del{number}")):
        return None
    try:
        return Area.parse(options.get(f"r{number}", ""))[:2]
    except ValueError:
        return None
