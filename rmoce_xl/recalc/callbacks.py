"""The Python functions that translated formulas call: ours, and repairs to the engine's own.

Many take `caller` first, the number of the formula that calls them, since the engine does not say.
"""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from rmoce_xl.recalc.engine import (
    CannotEvaluateError,
    Cells,
    Engine,
    Raw,
    from_cell,
    from_grid,
    sheet_name,
    to_cell,
    to_grid,
)
from rmoce_xl.recalc.signatures import ACCEPTED_TEXT
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.sheet.declare import WorksheetFunction
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import parse
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.text import as_text
from rmoce_xl.xlsx.worksheet import Address

_FAILED = from_cell(CellError.VALUE)
_PERCENTAGE = re.compile(r"([<>=]*) *([-+]?(?:\d+\.?\d*|\.\d+)) *%")
# What Excel reads as an amount, a date or a time, in a way that depends on the locale.
_LOCAL_NUMBER = re.compile(
    r"""[<>=]*\ *(?: [-(]*[$€£][-\d.,\ ]+\)? | [-\d.,\ ]+[$€£] | \([\d.,]+\) | -?[\d.]+,[\d.,]+%?
                  | \d+(?:[-/:]\d+|\.\d+\.\d+)[-/:\d\ ]*(?:[ap]m)?
                  | (?=.*\d)[-\d\ ]*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)
                    (?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[-,\d\ ]*)""",
    re.VERBOSE | re.IGNORECASE,
)


class Callbacks:
    """Also the record of what the calls found, by the formula that made them."""

    def __init__(
        self, book: Book, callers: Sequence[Address], ours: Mapping[str, WorksheetFunction]
    ) -> None:
        self._book, self._callers, self._ours = book, callers, ours
        self.arrays: dict[Address, Grid] = {}
        self.problems: dict[Address, dict[str, None]] = defaultdict(dict)
        self.refusals: dict[Address, str] = {}

    def by_name(self) -> dict[str, Callable[..., Raw]]:
        return {
            "X_OURS": self.ours,
            "X_ARRAY": self.array,
            "X_PART": self.part,
            "X_EACH": self.each,
            "X_ONE": self.one,
            "X_ACCEPTED": self.accepted,
            "X_CRITERION": self.criterion,
            "X_ADDRESS": self.address,
            "X_INDEX": index,
            "X_NUMBERS": _numbers_only,
            "X_FLOWS": _cash_flows,
            "X_FIRST": lambda raw: raw[0][0] if isinstance(raw, list) else raw,
            "X_TEXT": _for_numbers(as_text),
            # Excel compares numbers by their first 15 digits, so 0.1 + 0.2 equals 0.3.
            "X_DIGITS": _for_numbers(lambda number: float(f"{number:.15g}")),
            # The engine gives each RAND() of one formula the same number.
            "X_RAND": lambda *_: random.random(),
        }

    def ours(self, caller: float, name: str, kinds: str, *arguments: Raw) -> Raw:
        """Call a worksheet function. In `kinds`, "-" marks an omitted argument."""
        answer = self._ours[name].call(*_grids(kinds, arguments))
        problems = answer.problems or [
            f"an argument holds {cell.value}"
            for row in answer.cells
            for cell in row
            if isinstance(cell, CellError) and cell is not CellError.NA
        ]
        for problem in problems:
            self.problems[self._callers[int(caller)]][f"{name}: {problem}"] = None
        return from_grid(answer.cells)

    def array(self, caller: float, raw: Raw) -> Raw:
        """Keep an array formula's result, and give its first cell. So nothing ever spills."""
        grid = to_grid(raw)
        if not grid or not grid[0]:
            grid = [[CellError.CALC]]
        self.arrays[self._callers[int(caller)]] = grid
        return from_cell(grid[0][0])

    def part(self, caller: float, row: float, column: float, first: Raw) -> Raw:
        """Another cell of that result. Reading `first` puts it after the formula in the order."""
        grid = self.arrays.get(self._callers[int(caller)])
        return first if grid is None else from_cell(_broadcast(grid, int(row), int(column)))

    def each(self, caller: float, name: str, kinds: str, *arguments: Raw) -> Raw:
        """Apply one of the engine's functions to arrays, a cell at a time, in another engine."""
        grids = [grid or [[None]] for grid in _grids(kinds, arguments)]
        varied = [grid for grid, kind in zip(grids, kinds, strict=True) if kind in "vt"]
        result = Area(1, 1, max(map(len, varied)), max(len(grid[0]) for grid in varied))
        sheets, templates = [], []
        for number, (grid, kind) in enumerate(zip(grids, kinds, strict=True)):
            area = result if kind in "vt" else Area(1, 1, len(grid), len(grid[0]))
            values = {(r, c): _broadcast(grid, r - 1, c - 1) for r, c in area.positions()}
            sheets.append(Cells(values, {}))
            cells = "{0}" if kind in "vt" else area.a1("$")
            templates.append("" if kind == "-" else f"{sheet_name(number)}!{cells}")
        call = f"{name}({','.join(templates)})"
        formulas = {
            position: call.format(Area.at(position).a1()) for position in result.positions()
        }
        engine = Engine([*sheets, Cells({}, formulas)], {}, date1904=self._book.date1904)
        try:
            cells_by_row = [
                [engine.value(len(sheets), (row, column)) for column in range(1, result.right + 1)]
                for row in range(1, result.bottom + 1)
            ]
        except CannotEvaluateError as error:
            return self._refuse(caller, str(error))
        return from_grid(cells_by_row)

    def one(self, caller: float, name: str, raw: Raw) -> Raw:
        """Pass on a single value, and refuse the formula if there are several."""
        if not isinstance(raw, list):
            return raw
        if len(raw) == 1 and len(raw[0]) == 1:
            return raw[0][0]
        return self._refuse(caller, f"{name} has several values where one is needed")

    def accepted(self, caller: float, name: str, place: float, raw: Raw) -> Raw:
        for row in to_grid(raw):
            for text in row:
                if isinstance(text, str) and not ACCEPTED_TEXT[name, int(place)].fullmatch(text):
                    return self._refuse(caller, f'{name} with "{text}" is not supported')
        return raw

    def criterion(self, caller: float, raw: Raw) -> Raw:
        """The engine compares ">5%" and ">1/2/2024" as text, and so counts nothing."""
        if isinstance(raw, list):
            return [self.criterion(caller, item) for item in raw]
        if not isinstance(raw, str):
            return raw
        if found := _PERCENTAGE.fullmatch(raw):
            return f"{found[1]}{float(f'{found[2]}e-2')!r}"
        if _LOCAL_NUMBER.fullmatch(raw):
            return self._refuse(caller, f'the criterion "{raw}" depends on the locale')
        return raw

    def address(self, caller: float, raw: Raw) -> Raw:
        """The text of INDIRECT in the engine's terms. Only this workbook's cells are reached."""
        if isinstance(raw, dict):
            return raw
        sheet, position = self._callers[int(caller)]
        text = as_text(to_cell(raw))
        target = parse(self._book, text, sheet, position)
        if not isinstance(target, Reference):
            return self._refuse(caller, f'INDIRECT("{text}") is not a range of this workbook')
        number = list(self._book.sheets.values()).index(target.sheet)
        return f"{sheet_name(number)}!{target.seen_from(position).a1()}"

    def _refuse(self, caller: float, cause: str) -> Raw:
        self.refusals.setdefault(self._callers[int(caller)], cause)
        return _FAILED


def index(array: Raw, *places: Raw) -> Raw:
    """INDEX of a computed array. The engine's own turns an error in its place into #REF!."""
    for raw in (array, *places):
        if isinstance(raw, dict):
            return raw
    if any(isinstance(place, str) or (place or 0) < 0 for place in places):
        return _FAILED
    grid = to_grid(array)
    row, column, *_ = [*(int(place or 0) for place in places), 0, 0]
    if len(places) == 1 and len(grid) == 1:
        row, column = 0, row
    if row > len(grid) or column > len(grid[0]):
        return from_cell(CellError.REF)
    rows = grid[row - 1 : row] if row else grid
    return from_grid([line[column - 1 : column] if column else line for line in rows])


def _numbers_only(raw: Raw) -> Raw:
    """SUMPRODUCT takes TRUE and the text "5" as 0. The engine's own takes them as 1 and 5."""
    if not isinstance(raw, list):
        return raw
    return [[0.0 if isinstance(cell, (str, bool)) else cell for cell in row] for row in raw]


def _cash_flows(raw: Raw) -> Raw:
    """IRR passes over blanks and booleans. The engine's own gives each a period."""
    cells = (cell for row in to_grid(raw) for cell in row)
    return from_grid([[cell] for cell in cells if isinstance(cell, float | CellError)] or [[0.0]])


def _grids(kinds: str, arguments: Sequence[Raw]) -> list[Grid | None]:
    given = iter(arguments)
    return [None if kind == "-" else to_grid(next(given)) for kind in kinds]


def _broadcast(grid: Grid, row: int, column: int) -> Cell:
    """A single row or column repeats; beyond any other edge lies #N/A."""
    row, column = row if len(grid) > 1 else 0, column if len(grid[0]) > 1 else 0
    return grid[row][column] if row < len(grid) and column < len(grid[0]) else CellError.NA


def _for_numbers(convert: Callable[[float], Cell]) -> Callable[[Raw], Raw]:
    def apply(raw: Raw) -> Raw:
        if isinstance(raw, list):
            return [apply(item) for item in raw]
        return convert(raw) if type(raw) in (float, int) else raw

    return apply
