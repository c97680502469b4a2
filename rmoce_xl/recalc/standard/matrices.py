"""Functions that give arrays."""

import bisect
from collections import Counter
from collections.abc import Callable

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc.standard.operands import Block, ExcelError, logical, rank, require
from rmoce_xl.sheet.cells import CellError, Grid


def mmult(left: Block, right: Block) -> Grid:
    first, second = _matrix(left), _matrix(right)
    require(left.width == right.height, CellError.VALUE)
    with np.errstate(all="ignore"):
        return _grid(first.dot(second))


def minverse(square: Block) -> Grid:
    matrix = _matrix(square)
    require(square.width == square.height, CellError.VALUE)
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise ExcelError(CellError.NUM) from None
    # Whether rounding leaves a pivot of exactly 0 differs from program to program. This measure
    # of the condition does not depend on the units of the rows and columns.
    with np.errstate(all="ignore"):
        require(np.abs(inverse * matrix.T).sum() < 1e14)
    return _grid(inverse.astype(float))


def _matrix(block: Block) -> Floats:
    require(len(numbers := block.numbers()) == block.height * block.width, CellError.VALUE)
    return np.reshape(numbers, (block.height, block.width))


def _grid(matrix: Floats) -> Grid:
    require(np.isfinite(matrix).all())
    rows: Grid = matrix.tolist()
    return rows


def frequency(data: Block, bins: Block) -> Grid:
    """The counts come in the order of the bins, and a bin that repeats gets none."""
    tops = bins.numbers() or [0.0]
    edges = sorted(set(tops))
    counts = Counter(bisect.bisect_left(edges, value) for value in data.numbers())
    places = [*(bisect.bisect_left(edges, top) for top in tops), len(edges)]
    return [[float(counts.pop(place, 0))] for place in places]


def filtered(block: Block, include: Block, otherwise: Block | None = None) -> Grid:
    by_column = (include.height, include.width) != (block.height, 1)
    require(not by_column or (include.height, include.width) == (1, block.width), CellError.VALUE)
    chosen = list(map(logical, include.cells()))
    lines = [line for line, keep in zip(_lines(block, by_column), chosen, strict=False) if keep]
    if not lines and otherwise:
        return otherwise.all_rows()
    return _joined(lines, by_column)


def sort(block: Block, index: int = 1, order: int = 1, by_column: bool = False) -> Grid:
    lines = _lines(block, by_column)
    require(1 <= index <= len(lines[0]) and abs(order) == 1, CellError.VALUE)
    lines = sorted(lines, key=lambda line: rank(line[index - 1]), reverse=order < 0)
    # Blanks come last in either order.
    return _joined(sorted(lines, key=lambda line: line[index - 1] is None), by_column)


def unique(block: Block, by_column: bool = False, only_once: bool = False) -> Grid:
    lines = _lines(block, by_column)
    keys = [tuple(map(rank, line)) for line in lines]
    counts = Counter(keys)
    firsts = [
        line
        for line, key in zip(lines, keys, strict=True)
        if (count := counts.pop(key, 0)) == 1 or (count and not only_once)
    ]
    return _joined(firsts, by_column)


def _lines(block: Block, by_column: bool) -> Grid:
    return list(zip(*block.all_rows(), strict=True)) if by_column else block.all_rows()


def _joined(lines: Grid, by_column: bool) -> Grid:
    require(lines, CellError.CALC)
    return _lines(Block(lines), by_column)


BY_NAME: dict[str, Callable[..., Grid]] = {
    "FILTER": filtered,
    "FREQUENCY": frequency,
    "MINVERSE": minverse,
    "MMULT": mmult,
    "SORT": sort,
    "UNIQUE": unique,
}
