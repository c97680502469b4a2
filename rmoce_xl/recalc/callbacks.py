"""The Python functions that translated formulas call: ours, and repairs to the engine's own.

Many take `caller` first, a number for the formula that calls them, since the engine does not say.
"""

import random
from collections import defaultdict, deque
from collections.abc import Callable, Container, Sequence

from rmoce_xl.limits import SHEET_ROWS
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
from rmoce_xl.recalc.indirect import find_target
from rmoce_xl.recalc.signatures import ACCEPTED_TEXT
from rmoce_xl.recalc.standard import STANDARD
from rmoce_xl.recalc.standard.arithmetic import net, plain_operation
from rmoce_xl.recalc.standard.operands import Block, Omitted, numeral
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.text import as_text
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

_FAILED = from_cell(CellError.VALUE)
# The caller in a name that is calculated once for all the formulas that use it.
NO_CALLER = -1
_NUMBERS = (float, int)
_WORTH_KEEPING = 32  # Rows.


class Callbacks:
    """Also the record of what the calls found, by the formula that made them."""

    # The value of a replaced call, from its formula, its place among those there, and arguments.
    answer: Callable[[Address, int, Sequence[Grid | None]], Cell]

    def __init__(self, book: Book) -> None:
        self._book = book
        self._columns: list[tuple[Sheet, int]] = []
        self.arrays: dict[Address, Grid] = {}
        self.problems: dict[Address, dict[str, None]] = defaultdict(dict)
        self.refusals: dict[Address, str] = {}
        self.indirect: dict[Address, set[Region]] = defaultdict(set)
        self._refused_name = ""
        self._held: dict[str, Block] = {}
        self._recent = deque[Block](maxlen=16)

    def new_column(self, sheet: Sheet, column: int) -> str:
        """What the formulas of a column pass as `caller`. It is the same text in every row."""
        self._columns.append((sheet, column))
        return f"ROW()+{(len(self._columns) - 1) * SHEET_ROWS}"

    def _caller(self, caller: float) -> Address:
        number, above = divmod(int(caller) - 1, SHEET_ROWS)
        sheet, column = self._columns[number]
        return Address(sheet, (above + 1, column))

    def keep(self, grid: Grid) -> str:
        """Hold a range that the engine does not have, and give what a formula passes for it."""
        name = f"kept{len(self._held)}"
        self._held[name] = Block(grid)
        return f'"{name}"'

    def by_name(self) -> dict[str, Callable[..., Raw]]:
        return {
            "X_OURS": self.ours,
            "X_REPLACED": self.replaced,
            "X_ARRAY": self.array,
            "X_PART": self.part,
            "X_HOLD": self.hold,
            "X_STANDARD": self.standard,
            "X_NET": self.net,
            "X_EACH": self.each,
            "X_ONE": self.one,
            "X_ACCEPTED": self.accepted,
            "X_ADDRESS": self.address,
            "X_LINES": self.lines,
            "X_INDEX": index,
            "X_NUMBERS": _numbers_only,
            # The engine takes an array of one cell for a value, and so fails to add up its text.
            "X_RANGE": lambda raw: [[raw], [""]] if isinstance(raw, str | bool) else raw,
            "X_FIRST": lambda raw: raw[0][0] if isinstance(raw, list) else raw,
            "X_TEXT": _as_texts,
            # The engine gives each RAND() of one formula the same number.
            "X_RAND": lambda *_: random.random(),
        }

    def forget(self, but: Container[Address]) -> None:
        """Drop the record of the formulas that are about to be evaluated again."""
        for record in (self.problems, self.refusals, self.indirect):
            for address in [address for address in record if address not in but]:
                del record[address]

    def replaced(self, caller: float, place: float, _tick: Raw, kinds: str, *arguments: Raw) -> Raw:
        try:
            grids = self._grids(kinds, arguments)
            return from_cell(self.answer(self._caller(caller), int(place), grids))
        except CannotEvaluateError as error:
            return self._refuse(caller, str(error))

    def ours(self, caller: float, name: str, kinds: str, *arguments: Raw) -> Raw:
        """Call one of ours. In `kinds`, "-" marks an omitted argument and "h" a held one."""
        answer = FUNCTIONS[name].call(*self._grids(kinds, arguments))
        problems = answer.problems or [
            f"an argument holds {cell.value}"
            for row in answer.cells
            for cell in row
            if isinstance(cell, CellError) and cell is not CellError.NA
        ]
        for problem in problems:
            self.problems[self._caller(caller)][f"{name}: {problem}"] = None
        return from_grid(answer.cells)

    def array(self, caller: float, raw: Raw) -> Raw:
        """Keep an array formula's result, and give its first cell. So nothing ever spills."""
        grid = to_grid(raw)
        if not grid or not grid[0]:
            grid = [[CellError.CALC]]
        self.arrays[self._caller(caller)] = grid
        return from_cell(grid[0][0])

    def part(self, caller: float, row: float, column: float, first: Raw) -> Raw:
        """Another cell of that result. Reading `first` puts it after the formula in the order."""
        grid = self.arrays.get(self._caller(caller - row))
        return first if grid is None else from_cell(_broadcast(grid, int(row), int(column)))

    def hold(self, number: float, raw: Raw, height: Raw = None) -> Raw:
        """Keep a range for all the formulas that search it, and give its number."""
        if isinstance(height, dict) or (height is None and isinstance(raw, dict)):
            return raw
        self._held[f"{number:.0f}"] = Block(to_grid(raw), int(height or 0))
        return f"{number:.0f} "

    def standard(self, caller: float, name: str, kinds: str, *arguments: Raw) -> Raw:
        """Call one of `standard`, with a letter of `signatures` in `kinds` for each argument.

        "-" marks one that is omitted. For a range, "h" marks the numbers of its held parts, "n"
        the same for a computed name, and "c" its rows in use, with its height as one more argument.
        """
        if kinds == "vv" and type(arguments[0]) in _NUMBERS and type(arguments[1]) in _NUMBERS:
            plain = plain_operation(name, *arguments)  # A model is full of these.
            if plain is not None:
                return plain
        if "n" in kinds and self._refused_name:
            return self._refuse(caller, self._refused_name)
        given = iter(arguments)
        values: list[Cell | Block | Omitted] = []
        arrays: dict[int, Grid] = {}
        for kind in kinds:
            raw = None if kind == "-" else next(given)
            if kind in "vt":
                if type(raw) is list:
                    arrays[len(values)], raw = to_grid(raw), None
                values.append(to_cell(raw))
            elif kind == "-":
                values.append(Omitted.ARGUMENT)
            elif isinstance(raw, dict) and name not in ("FILTER", "XLOOKUP"):
                return raw
            elif kind in "hn" and isinstance(raw, str):
                values.append(Block.stacked([self._held[part] for part in raw.split()]))
            else:
                values.append(self._block(raw, next(given) if kind == "c" else 0))

        def call(cells: Sequence[Cell]) -> Cell | Grid:
            for place, cell in zip(arrays, cells, strict=True):
                values[place] = cell
            return STANDARD[name](values)

        def firsts(cases: Sequence[Sequence[Cell]]) -> list[Cell]:
            return [_as_grid(call(case))[0][0] for case in cases]

        try:
            if any(len(grid) > 1 or len(grid[0]) > 1 for grid in arrays.values()):
                return from_grid(_mapped(list(arrays.values()), firsts))
            result = call([grid[0][0] for grid in arrays.values()])
        except CannotEvaluateError as error:
            return self._refuse(caller, f"{name}: {error}" if name.isupper() else str(error))
        if isinstance(result, float | str | bool | CellError | None):
            return from_cell(result)
        return [list(map(from_cell, row)) for row in result]

    def _block(self, raw: Raw, height: Raw) -> Block:
        """A computed range is often the last formula's again, and is then indexed already."""
        block = Block(to_grid(raw), int(height) if isinstance(height, float | int) else 0)
        if block.rows is raw and len(raw) > _WORTH_KEEPING:  # With no TRUE, which would equal 1.
            for known in self._recent:
                if known.height == block.height and known.rows == raw:
                    return known
            self._recent.append(block)
        return block

    def net(self, total: Raw, term: Raw, other: Raw = 0.0) -> Raw:
        """Most formulas end in a sum, so a plain one takes this short way. None is refused."""
        if type(total) is type(term) is type(other) is float:
            return net(total, term, other)
        return self.standard(NO_CALLER, "net", "vvv", total, term, other)

    def each(self, caller: float, name: str, kinds: str, *arguments: Raw) -> Raw:
        """Apply one of the engine's functions to arrays, a cell at a time, in another engine."""
        grids = [grid or [[None]] for grid in self._grids(kinds, arguments)]
        varied = [place for place, kind in enumerate(kinds) if kind in "vt"]

        def evaluated(cases: Sequence[Sequence[Cell]]) -> list[Cell]:
            sheets, templates = [], []
            for place, (grid, kind) in enumerate(zip(grids, kinds, strict=True)):
                if place in varied:
                    grid = [[case[varied.index(place)]] for case in cases]
                area = Area(1, 1, len(grid), len(grid[0]))
                cells = ((p, grid[p[0] - 1][p[1] - 1]) for p in area.positions())
                sheets.append(Cells({p: cell for p, cell in cells if cell is not None}, {}))
                address = "A{0}" if place in varied else area.a1("$")
                templates.append("" if kind == "-" else f"{sheet_name(place)}!{address}")
            call = f"{name}({','.join(templates)})"
            formulas = {(row, 1): call.format(row) for row in range(1, len(cases) + 1)}
            engine = Engine([*sheets, Cells({}, formulas)], {}, date1904=self._book.date1904)
            engine.evaluate()
            return [engine.value(len(sheets), position) for position in formulas]

        try:
            return from_grid(_mapped([grids[place] for place in varied], evaluated))
        except CannotEvaluateError as error:
            return self._refuse(caller, str(error))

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

    def address(self, caller: float, text: Raw, is_a1: Raw = True) -> Raw:
        """The text of INDIRECT in the engine's terms."""
        target = self._target(caller, text, is_a1)
        if not isinstance(target, Region):
            # The engine would turn any error into #VALUE!.
            return "nowhere!A1" if target == from_cell(CellError.REF) else target
        self.indirect[self._caller(caller)].add(target)
        number = list(self._book.sheets.values()).index(target.sheet)
        return f"{sheet_name(number)}!{target.area.a1()}"

    def lines(self, caller: float, axis: float, text: Raw, is_a1: Raw = True) -> Raw:
        """ROW or COLUMN of INDIRECT, which reads no cell."""
        target = self._target(caller, text, is_a1)
        if not isinstance(target, Region):
            return target
        top, left, bottom, right = target.area
        if axis == 0:
            return from_grid([[float(row)] for row in range(top, bottom + 1)])
        return from_grid([[float(column) for column in range(left, right + 1)]])

    def _target(self, caller: float, text: Raw, is_a1: Raw) -> Region | Raw:
        for raw in (text, is_a1):
            if isinstance(raw, dict):
                return raw
        try:
            found = find_target(self._book, self._caller(caller), as_text(to_cell(text)), is_a1)
        except CannotEvaluateError as error:
            return self._refuse(caller, str(error))
        return found or from_cell(CellError.REF)

    def _grids(self, kinds: str, arguments: Sequence[Raw]) -> list[Grid | None]:
        def grid(kind: str, raw: Raw) -> Grid:
            is_held = kind == "h" and isinstance(raw, str)
            return self._held[raw.strip()].rows if is_held else to_grid(raw)

        given = iter(arguments)
        return [None if kind == "-" else grid(kind, next(given)) for kind in kinds]

    def _refuse(self, caller: float, cause: str) -> Raw:
        if caller == NO_CALLER:
            self._refused_name = cause
        else:
            self.refusals.setdefault(self._caller(caller), cause)
        return _FAILED


def index(array: Raw, *places: Raw) -> Raw:
    """INDEX of a computed array. The engine's own turns an error in its place into #REF!."""
    for raw in (array, *places):
        if isinstance(raw, dict):
            return raw
    places = tuple(numeral(p) or -1 if isinstance(p, str) else p for p in places)
    if any((place or 0) < 0 for place in places):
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


def _broadcast(grid: Grid, row: int, column: int) -> Cell:
    """A single row or column repeats; beyond any other edge lies #N/A."""
    row, column = row if len(grid) > 1 else 0, column if len(grid[0]) > 1 else 0
    return grid[row][column] if row < len(grid) and column < len(grid[0]) else CellError.NA


def _as_grid(result: Cell | Grid) -> Grid:
    return [[result]] if isinstance(result, str) or not isinstance(result, Sequence) else result


def _mapped(
    grids: Sequence[Grid], evaluate: Callable[[Sequence[Sequence[Cell]]], list[Cell]]
) -> Grid:
    """Broadcast the grids, and evaluate each distinct case once: a whole column has few."""
    height, width = max(map(len, grids)), max(len(grid[0]) for grid in grids)
    columns = [_stretched(grid, height, width) for grid in grids]
    # TRUE equals 1 in Python, so the types are part of a case.
    cases = list(zip(*columns, *(map(type, column) for column in columns), strict=True))
    distinct = list(dict.fromkeys(cases))
    results = dict(zip(distinct, evaluate([case[: len(grids)] for case in distinct]), strict=True))
    cells = [results[case] for case in cases]
    return [cells[start : start + width] for start in range(0, len(cells), width)]


def _stretched(grid: Grid, height: int, width: int) -> list[Cell]:
    if len(grid) == len(grid[0]) == 1:
        return [grid[0][0]] * (height * width)
    if (len(grid), len(grid[0])) == (height, width):
        return [cell for row in grid for cell in row]
    return [_broadcast(grid, row, column) for row in range(height) for column in range(width)]


def _as_texts(raw: Raw) -> Raw:
    if isinstance(raw, list):
        return [_as_texts(item) for item in raw]
    return as_text(raw) if type(raw) in (float, int, bool) else raw
