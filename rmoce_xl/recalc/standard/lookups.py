"""Finding a value in a row or a column."""

import bisect
import functools
import re
import weakref
from collections import defaultdict
from collections.abc import Callable, Sequence

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import (
    Block,
    ExcelError,
    Rank,
    checked,
    rank,
    require,
    wildcards,
)
from rmoce_xl.sheet.cells import Cell, CellError, Grid


class _Keys:
    """A line of cells, indexed once for all the formulas that search it. Places count from 0."""

    def __init__(self, cells: Sequence[Cell], length: int) -> None:
        self._cells, self._length = cells, length
        self._ranks = list(map(rank, cells))
        self._used = next((n for n in range(len(cells), 0, -1) if cells[n - 1] is not None), 0)

    @functools.cached_property
    def _by_rank(self) -> dict[Rank, list[int]]:
        places = defaultdict(list)
        for place, value in enumerate(self._ranks):
            places[value].append(place)
        if self._length > len(self._cells):
            places[rank(None)] += [len(self._cells), self._length - 1]
        return places

    @functools.cached_property
    def _by_type(self) -> dict[int, list[int]]:
        places = defaultdict(list)
        for place, (kind, _) in enumerate(self._ranks):
            places[kind].append(place)
        return places

    @functools.cached_property
    def _distinct(self) -> list[Rank]:
        return sorted(self._by_rank)

    @functools.cached_property
    def orders(self) -> set[int]:
        """1 if the values ascend, and -1 if they descend. Blanks at the end do no harm."""
        ranks = self._ranks[: self._used]
        return {order for order in (1, -1) if ranks[::order] == sorted(ranks)}

    def equal(self, key: Cell, *, patterns: bool) -> list[int]:
        if not (patterns and isinstance(key, str) and re.search("[*?~]", key)):
            return self._by_rank.get(rank(key), [])
        fits = wildcards(key).fullmatch
        return [p for p, cell in enumerate(self._cells) if isinstance(cell, str) and fits(cell)]

    def nearest(self, key: Cell, side: int) -> list[int]:
        """The places of the key, or else of the next value below (-1) or above (1)."""
        if places := self.equal(key, patterns=False):
            return places
        index = bisect.bisect(self._distinct, rank(key)) - (side < 0)
        if not 0 <= index < len(self._distinct) or self._distinct[index][0] > rank(True)[0]:
            return []
        if self._distinct[index][0] != rank(key)[0]:
            raise CannotEvaluateError("the nearest value is of another type than the key")
        return self._by_rank[self._distinct[index]]

    def bisected(self, key: Cell, order: int) -> list[int]:
        """The last value up to the key, by a binary search that takes the order on trust.

        A probe that meets a value of another type moves on to the next one of the key's type.
        Nothing says whether Excel's probes take in the blanks at the end.
        """
        found = self._bisected(rank(key), order, self._length)
        if self._used < self._length and found != self._bisected(rank(key), order, self._used):
            raise CannotEvaluateError("its keys are out of order, and end in blanks")
        return found

    def _bisected(self, wanted: Rank, order: int, length: int) -> list[int]:
        places = self._by_type.get(wanted[0], [])
        low, high, found = 0, length - 1, []
        while low <= high:
            middle = (low + high) // 2
            index = bisect.bisect_left(places, middle)
            if index == len(places) or places[index] > high:
                high = middle - 1
            elif (value := self._ranks[places[index]]) == wanted:
                while index + 1 < len(places) and self._ranks[places[index + 1]] == wanted:
                    index += 1
                return [places[index]]
            elif (value < wanted) == (order > 0):
                low, found = places[index] + 1, [places[index]]
            else:
                high = middle - 1
        return found


_KEYS = weakref.WeakKeyDictionary[Block, dict[bool, _Keys]]()


def _keys(block: Block, across: bool) -> _Keys:
    """Its first row, or its first column."""
    known = _KEYS.setdefault(block, {})
    if across not in known:
        cells = block.rows[0] if across else [row[0] for row in block.rows]
        known[across] = _Keys(cells, block.width if across else block.height)
    return known[across]


def _place(key: Cell, block: Block, across: bool, order: int) -> int:
    require(checked(key) is not None, CellError.NA)
    passed = 0
    for part in [block] if order or across else block.parts:
        keys = _keys(part, across)
        if places := keys.bisected(key, order) if order else keys.equal(key, patterns=True):
            return passed + places[0]
        passed += part.height
    raise ExcelError(CellError.NA)


def match(key: Cell, line: Block, order: int = 1) -> float:
    require(1 in (line.height, line.width), CellError.NA)
    return _place(key, line, line.width > 1, order) + 1.0


def vlookup(key: Cell, table: Block, column: int, approximate: bool = True) -> Cell:
    row = _place(key, table, False, approximate)
    return table.row(row)[_within(column, table.width)]


def hlookup(key: Cell, table: Block, row: int, approximate: bool = True) -> Cell:
    column = _place(key, table, True, approximate)
    return table.row(_within(row, table.height))[column]


def _within(number: int, count: int) -> int:
    require(number >= 1, CellError.VALUE)
    require(number <= count, CellError.REF)
    return number - 1


def lookup(key: Cell, table: Block, results: Block | None = None) -> Cell:
    across = table.width > table.height
    place = _place(key, table, across, 1)
    if results is None:
        return table.row(table.height - 1)[place] if across else table.row(place)[-1]
    require(1 in (results.height, results.width), CellError.NA)
    if place >= max(results.height, results.width):
        raise CannotEvaluateError("LOOKUP reads beyond the end of its results")
    return results.rows[0][place] if results.width > 1 else results.row(place)[0]


def _extended_place(key: Cell, line: Block, mode: int, direction: int) -> int | None:
    checked(key)
    is_line = 1 in (line.height, line.width)
    require(is_line and mode in (-1, 0, 1, 2) and direction in (-2, -1, 1, 2), CellError.VALUE)
    keys = _keys(line, line.width > 1)
    places = keys.nearest(key, mode) if abs(mode) == 1 else keys.equal(key, patterns=mode == 2)
    if abs(direction) == 2:
        require(mode != 2, CellError.VALUE)
        if direction // 2 not in keys.orders or places[1:]:
            raise CannotEvaluateError("its binary search has keys that repeat or are out of order")
    return places[0 if direction > 0 else -1] if places else None


def xmatch(key: Cell, line: Block, mode: int = 0, direction: int = 1) -> Cell:
    place = _extended_place(key, line, mode, direction)
    return CellError.NA if place is None else place + 1.0


def xlookup(
    key: Cell,
    line: Block,
    results: Block,
    otherwise: Block | None = None,
    mode: int = 0,
    direction: int = 1,
) -> Cell | Grid:
    across = line.width > 1 or results.height > line.height == 1
    require(
        results.width == line.width if across else results.height == line.height, CellError.VALUE
    )
    place = _extended_place(key, line, mode, direction)
    if place is None:
        return CellError.NA if otherwise is None else otherwise.all_rows()
    return [[row[place]] for row in results.all_rows()] if across else [results.row(place)]


BY_NAME: dict[str, Callable[..., Cell | Grid]] = {
    "HLOOKUP": hlookup,
    "LOOKUP": lookup,
    "MATCH": match,
    "VLOOKUP": vlookup,
    "XLOOKUP": xlookup,
    "XMATCH": xmatch,
}
