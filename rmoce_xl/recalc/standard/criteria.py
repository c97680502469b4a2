"""COUNTIF and its like, and RANK.

The engine's own leave out an error among the cells that they add up, and take numbers within 1e-12
of each other for equal.
"""

import math
import operator
import re
import weakref
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc.standard.operands import (
    Block,
    ExcelError,
    Rank,
    checked,
    fifteen_digits,
    number,
    numeral,
    rank,
    require,
    wildcards,
)
from rmoce_xl.sheet.cells import Cell, CellError

_Mask: TypeAlias = NDArray[np.bool_]

_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_WORDS: dict[str, Cell] = {"TRUE": True, "FALSE": False} | {e.value: e for e in CellError}


class _Columnar:
    """A block's cells as arrays, row by row. Each that is no number has the code of its value."""

    def __init__(self, cells: list[Cell]) -> None:
        self.numbers = np.array([c if isinstance(c, float) else math.nan for c in cells])
        self.rounded = np.array(list(map(fifteen_digits, self.numbers.tolist())))
        self.code_of: dict[Rank, int] = {}
        self.codes = np.array(
            [
                -1 if isinstance(c, float) else self.code_of.setdefault(rank(c), len(self.code_of))
                for c in cells
            ]
        )
        texts = [numeral(c) if isinstance(c, str) else None for c in cells]
        self.numerals = np.array(texts, float)
        self.errors = np.array([isinstance(c, CellError) for c in cells])

    def where(self, holds: Callable[[Rank], object]) -> _Mask:
        fits = [*(bool(holds(value)) for value in self.code_of), False]
        return np.array(fits, bool).take(self.codes)

    def equal_to(self, cell: Cell) -> _Mask:
        found: _Mask = self.codes == self.code_of.get(rank(cell), -2)
        return found


_COLUMNAR = weakref.WeakKeyDictionary[Block, _Columnar]()
_BLANK = _Columnar([None])


def _gathered(block: Block, read: Callable[[_Columnar], NDArray[Any]]) -> NDArray[Any]:
    for part in block.parts:
        if part not in _COLUMNAR:
            _COLUMNAR[part] = _Columnar(list(part.cells()))
    return np.concatenate([read(_COLUMNAR[part]) for part in block.parts])


def _test(criterion: Cell) -> Callable[[_Columnar], _Mask]:
    sign, value = _read(criterion)
    if sign in _ORDERS:
        holds, limit = _ORDERS[sign], rank("" if value is None else value)
        if isinstance(value, float):
            return lambda cells: holds(cells.rounded, limit[1])
        if isinstance(value, CellError):
            return lambda cells: cells.where(lambda _: False)
        return lambda cells: cells.where(lambda it: it[0] == limit[0] and holds(it, limit))

    def equal(cells: _Columnar) -> _Mask:
        if isinstance(value, float):
            # The text "3" is counted both as equal to 3 and as different from it.
            same: _Mask = cells.rounded == fifteen_digits(value)
            return same if sign == "<>" else same | (cells.numerals == value)
        if isinstance(value, str) and re.search("[*?~]", value):
            fits = wildcards(value).fullmatch
            return cells.where(lambda it: it[0] == rank("")[0] and fits(it[1][1]))
        if value is None and not sign:
            return cells.equal_to(None) | cells.equal_to("")
        return cells.equal_to(value)

    return (lambda cells: ~equal(cells)) if sign == "<>" else equal


def _read(criterion: Cell) -> tuple[str, Cell]:
    """The sign, if any, and the value. A blank criterion means 0, and an empty one a blank."""
    if not isinstance(criterion, str):
        return "", 0.0 if criterion is None else criterion
    sign = next(s for s in ("<=", ">=", "<>", "<", ">", "=", "") if criterion.startswith(s))
    text = criterion.removeprefix(sign)
    try:
        return sign, number(text)
    except ExcelError:
        return sign, _WORDS.get(text.upper(), text or None)


def _chosen(shape: Block, pairs: tuple[Any, ...]) -> tuple[_Mask, int]:
    """Which of the cells in use meet every criterion, and how many of the blanks below do."""
    blocks, tests = pairs[::2], list(map(_test, pairs[1::2]))
    alike = all((block.height, block.width) == (shape.height, shape.width) for block in blocks)
    require(alike and len(blocks) == len(tests), CellError.VALUE)
    size = max(len(block.rows) for block in (shape, *blocks)) * shape.width
    chosen, blanks = np.ones(size, bool), shape.height * shape.width - size
    for block, test in zip(blocks, tests, strict=True):
        met, blank_meets = _gathered(block, test), bool(test(_BLANK)[0])
        chosen[: met.size] &= met
        chosen[met.size :] &= blank_meets
        blanks *= blank_meets
    return chosen, blanks


def countifs(block: Block, criterion: Cell, *pairs: Block | Cell) -> float:
    chosen, blanks = _chosen(block, (block, criterion, *pairs))
    return float(np.count_nonzero(chosen) + blanks)


def _amounts(values: Block, pairs: tuple[Any, ...]) -> Floats:
    numbers = _gathered(values, lambda cells: cells.numbers)
    chosen = _chosen(values, pairs)[0][: numbers.size]
    for place in np.flatnonzero(chosen & _gathered(values, lambda cells: cells.errors)).tolist():
        checked(values.rows[place // values.width][place % values.width])
    amounts: Floats = numbers[chosen & ~np.isnan(numbers)]
    return amounts


def _of_several(summary: Callable[[Floats], float]) -> Callable[..., float]:
    def apply(values: Block, block: Block, criterion: Cell, *pairs: Block | Cell) -> float:
        return float(summary(_amounts(values, (block, criterion, *pairs))))

    return apply


def _of_one(summary: Callable[[Floats], float]) -> Callable[..., float]:
    def apply(block: Block, criterion: Cell, values: Block | None = None) -> float:
        return float(summary(_amounts(values or block, (block, criterion))))

    return apply


def _sum(amounts: Floats) -> float:
    return math.fsum(amounts.tolist())


def _mean(amounts: Floats) -> float:
    return _sum(amounts) / amounts.size


def _ranking(share_of_ties: float) -> Callable[..., float]:
    def place(value: float, block: Block, ascending: bool = False) -> float:
        if _gathered(block, lambda cells: cells.errors).any():
            block.numbers()  # Raises the first.
        numbers = _gathered(block, lambda cells: cells.numbers)
        require(ties := np.count_nonzero(numbers == value), CellError.NA)
        ahead = np.count_nonzero(numbers < value if ascending else numbers > value)
        return float(ahead + 1 + share_of_ties * (ties - 1))

    return place


BY_NAME: dict[str, Callable[..., float]] = {
    "AVERAGEIF": _of_one(_mean),
    "AVERAGEIFS": _of_several(_mean),
    "COUNTIF": countifs,
    "COUNTIFS": countifs,
    "MAXIFS": _of_several(lambda amounts: amounts.max() if amounts.size else 0),
    "MINIFS": _of_several(lambda amounts: amounts.min() if amounts.size else 0),
    "RANK": _ranking(0),
    "RANK.AVG": _ranking(0.5),
    "RANK.EQ": _ranking(0),
    "SUMIF": _of_one(_sum),
    "SUMIFS": _of_several(_sum),
}
