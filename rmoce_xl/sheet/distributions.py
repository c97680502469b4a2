"""Ranges that hold distributions, or the correlations between them."""

from collections.abc import Sequence

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.distributions import FAMILIES, Law, Listed, as_law
from rmoce_xl.model.numbers import Floats
from rmoce_xl.sheet.outcomes import read_prospect
from rmoce_xl.sheet.ranges import Range

_ADDS_UP = 0.005  # As near to 1 as any probabilities must come.


def read_distribution(cells: Range) -> Law:
    """Text; a name followed by its parameters; or amounts, alone or beside their probabilities."""
    filled = cells.filled()
    first, *rest = filled
    text = cells.cell(first)
    if isinstance(text, str) and not rest:
        return as_law(text, cells.name)
    if _is_family(text):
        for index in range(first + 1, rest[-1] + 1) if cells.is_line else rest:
            if not cells.is_number[index]:
                raise cells.not_a_number(index)
        return as_law([str(text), *cells.numbers[rest].tolist()], cells.name)
    if cells.is_line:
        # Above a history it would be a header. Here it is more likely a misspelt name.
        if isinstance(text, str) and (len(rest) <= 3 or _names_a_family(text)):
            raise RmoceError(
                f"{cells.name} starts with {text!r:.40}. Before parameters, write one of "
                f"{', '.join(FAMILIES)}. Before so few amounts, leave the header out."
            )
        return Listed(read_prospect(cells, None).distribution)
    if 2 not in (cells.width, cells.height):
        raise RmoceError(
            f"{cells.name} must be one row or column of amounts, or two with their probabilities; "
            f"it is {cells.height} by {cells.width}."
        )
    amounts, chances = _lines(cells, across=_lies_across(cells))
    return Listed(read_prospect(amounts, chances).distribution)


def read_distributions(cells: Range) -> list[Law]:
    """A distribution in each cell, each row or each column; or else only one."""
    if not cells.is_number.any():
        return [as_law(str(cells.cell(index)), cells.place(index)) for index in cells.filled()]
    if cells.is_line:
        return [read_distribution(cells)]
    rows = [row for row in _lines(cells, across=True) if not row.blank]
    columns = [column for column in _lines(cells, across=False) if not column.blank]
    if any(_names_a_family(row.cell(0)) for row in rows[1:]) or (
        _is_family(rows[0].cell(0)) and rows[0].is_number[1]
    ):
        return list(map(read_distribution, rows))
    if not any(map(_names_a_family, cells.others.values())):
        for lines, count in ((columns, cells.width), (rows, cells.height)):
            if len(lines) == count == 2 and _are_probabilities(lines[1]):
                return [read_distribution(cells)]
    return list(map(read_distribution, columns))


def read_correlations(cells: Range) -> Floats:
    """NaN stands for a blank."""
    if cells.others:
        raise cells.not_a_number(min(cells.others))
    return cells.numbers.reshape(cells.height, cells.width)


def _is_family(cell: object) -> bool:
    return isinstance(cell, str) and notation.find_name(cell, FAMILIES) is not None


def _names_a_family(cell: object) -> bool:
    """With its parameters or without."""
    return isinstance(cell, str) and _is_family(cell.partition("(")[0])


def _lies_across(cells: Range) -> bool:
    if cells.width == cells.height == 2:
        column, row = (_lines(cells, across=across)[1] for across in (False, True))
        return _are_probabilities(row) and not _are_probabilities(column)
    return cells.height == 2


def _are_probabilities(line: Range) -> bool:
    numbers = line.numbers[line.is_number]
    adds_up = np.isclose(numbers.sum(), [1, 100], rtol=_ADDS_UP, atol=0).any()
    return bool(adds_up and numbers.min() >= 0)


def _lines(cells: Range, *, across: bool) -> Sequence[Range]:
    indices = np.arange(cells.numbers.size).reshape(cells.height, cells.width)
    return [
        Range(f"{cells.name}, row {number}", [[cells.cell(index) for index in line]])
        if across
        else Range(f"{cells.name}, column {number}", [[cells.cell(index)] for index in line])
        for number, line in enumerate((indices if across else indices.T).tolist(), 1)
    ]
