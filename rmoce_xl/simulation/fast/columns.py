"""What one cell holds in each of many trials."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import fifteen_digits
from rmoce_xl.sheet.cells import Cell, CellError

# Numbers further apart than this share of their size differ within their first 15 digits.
NEAR = 2e-14


class Column(NamedTuple):
    """Each array has an entry for each trial, or one for all.

    `numbers` is what arithmetic sees: 1 for TRUE, 0 for a blank, and NaN for text or any error.
    A code above 0 marks what is neither number nor error, and counts from 1 into `labels`.
    `doubt` marks the trials that only the engine can settle.
    """

    numbers: Floats
    codes: Any = 0
    labels: tuple[Cell, ...] = ()
    doubt: Any = False

    @property
    def errors(self) -> Any:
        return np.isnan(self.numbers) & (self.codes == 0)

    def holds(self, test: Callable[[Cell], object]) -> Any:
        """Where there is a label that passes the test."""
        passed = [bool(test(label)) for label in self.labels]
        return np.array([False, *passed]).take(self.codes) if any(passed) else np.False_

    def take(self, places: Any) -> "Column":
        codes = self.codes.take(places, mode="clip") if self.labels else 0
        doubt = self.doubt.take(places, mode="clip") if np.ndim(self.doubt) else self.doubt
        return Column(self.numbers.take(places, mode="clip"), codes, self.labels, doubt)

    def cells(self) -> list[Cell]:
        """The kind of an error is not kept, so each is #VALUE!."""
        cells: list[Cell] = self.numbers.tolist()
        for place in np.flatnonzero(np.isnan(self.numbers) | (self.codes > 0)).tolist():
            code = self.codes[place] if self.labels else 0
            cells[place] = self.labels[code - 1] if code else CellError.VALUE
        return cells


def column_of(cells: Sequence[Cell]) -> Column:
    if all(type(cell) is float for cell in cells):
        return Column(np.array(cells, float))
    labels: dict[Cell, int] = {}
    codes = [
        0 if isinstance(cell, float | CellError) else labels.setdefault(cell, len(labels) + 1)
        for cell in cells
    ]
    numbers = [math.nan if isinstance(cell, str | CellError) else cell or 0 for cell in cells]
    return Column(np.array(numbers, float), np.array(codes) if labels else 0, tuple(labels))


def logical(truth: Any, errors: Any = np.False_, doubt: Any = False) -> Column:
    numbers, codes = truth.astype(float), truth.astype(np.int8) + 1
    if errors.any():
        numbers, codes = np.where(errors, np.nan, numbers), np.where(errors, 0, codes)
    return Column(numbers, codes, (False, True), doubt)


def either(condition: Any, first: Column, second: Column) -> Column:
    numbers = np.where(condition, first.numbers, second.numbers)
    if not (first.labels or second.labels):
        return Column(numbers)
    labels = {label: n for n, label in enumerate(dict.fromkeys(first.labels + second.labels), 1)}
    recoded = (np.array([0, *map(labels.get, c.labels)]).take(c.codes) for c in (first, second))
    codes = np.broadcast_to(np.where(condition, *recoded), numbers.shape)
    return Column(numbers, codes, tuple(labels))


def failing(column: Column, errors: Any, doubt: Any = False) -> Column:
    """The same, but for these errors and doubts."""
    if errors.any():
        column = either(errors, Column(np.full(1, np.nan)), column)
    return column._replace(doubt=doubt)


def by_cases(
    function: Callable[..., Sequence[Cell]], results: int, columns: Sequence[Column]
) -> list[Column]:
    """Call a function of cells once for each distinct case among the trials."""
    size = max((column.numbers.size for column in columns), default=1)
    firsts, case_of = np.zeros(1, int), np.zeros(size, int)
    for key in (k for c in columns for k in (c.codes, c.numbers) if np.size(k) > 1):
        if firsts.size < size:
            ranks = np.unique(key).searchsorted(key)
            keys = case_of * (ranks.max() + 1) + ranks
            distinct = np.unique(keys)
            case_of, firsts = distinct.searchsorted(keys), np.empty(distinct.size, int)
            firsts[case_of] = np.arange(size)
    found, doubt = [], np.zeros(firsts.size, bool)
    arguments = [column.take(firsts).cells() for column in columns]
    for number in range(firsts.size):
        try:
            found.append(function(*[cells[number] for cells in arguments]))
        except CannotEvaluateError:
            found.append([CellError.VALUE] * results)
            doubt[number] = True
    return [
        column_of(cells)._replace(doubt=doubt).take(case_of) for cells in zip(*found, strict=True)
    ]


def coarse(column: Column, edges: Floats) -> Column:
    """Each number moved to the middle between two rising edges, unless it is nearly on one.

    A lookup in those edges then gives what it gave before, and has few cases.
    """
    if not edges.size:
        edges = np.zeros(1)
    margins = np.abs(edges) * NEAR
    places = (edges + margins).searchsorted(column.numbers)
    beyond = np.abs(edges).max() + 1
    middles = np.concatenate(([-2 * beyond], (edges[1:] + edges[:-1]) / 2, [2 * beyond]))
    clear = column.numbers < np.append(edges - margins, np.inf).take(places)
    return column._replace(numbers=np.where(clear, middles.take(places), column.numbers))


def to_fifteen_digits(numbers: Floats, where: Any) -> Floats:
    """Rounded as Excel does before it compares, in the few places where that can matter."""
    if not where.any():
        return numbers
    numbers = np.array(np.broadcast_to(numbers, where.shape))
    distinct, places = np.unique(numbers[where], return_inverse=True)
    numbers[where] = np.array(list(map(fifteen_digits, distinct.tolist())))[places]
    return numbers
