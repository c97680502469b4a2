"""Ranges that hold the bounds and constraints of a mix."""

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import (
    SIGNS,
    Constraint,
    Restrictions,
    as_constraint,
    as_restrictions,
)
from rmoce_xl.sheet.ranges import Range


def read_restrictions(
    used: int, width: int, least: Range | None, most: Range | None, constraints: Range | None
) -> Restrictions:
    """The outcomes are `width` columns wide, and those after the first `used` are empty."""
    return as_restrictions(
        used,
        _bounds(least, used, width, 0) if least else None,
        _bounds(most, used, width, 1) if most else None,
        _constraints(constraints, used, width) if constraints else None,
    )


def _bounds(cells: Range, used: int, width: int, default: float) -> Floats:
    """A blank keeps the default."""
    for index in cells.others:
        raise cells.not_a_number(index)
    if not cells.is_line:
        raise RmoceError(f"{cells.name} must be one number, or one row or column.")
    bounds = np.where(cells.is_number, cells.numbers, default)
    return bounds[:used] if bounds.size == width else bounds


def _constraints(cells: Range, used: int, width: int) -> list[Constraint]:
    """A blank coefficient is 0. A row may end in a name for messages to use."""
    signs = [index for index, cell in sorted(cells.others.items()) if cell in SIGNS]
    count = signs[0] % cells.width if signs else used
    if count not in (used, width) or cells.width - count not in (2, 3):
        raise RmoceError(
            f"constraints must have {width + 2:,} columns: a coefficient for each of the "
            f"{width:,} columns of outcomes, then <=, >= or =, then the bound. It has "
            f"{cells.width:,}" + (f", with the sign in column {count + 1:,}." if signs else ".")
        )
    found: list[Constraint] = []
    filled = list(dict.fromkeys(index // cells.width for index in cells.filled()))
    for row in filled:
        first = row * cells.width
        sign, bound = first + count, first + count + 1
        numbers = cells.numbers[first : bound + 1]
        if np.isnan(numbers).all() and (row == filled[0] or not _has_text(cells, first, sign)):
            continue  # a header, or a row that is not in use
        for index in (*(i for i in range(first, sign) if i in cells.others), bound):
            if not cells.is_number[index]:
                raise cells.not_a_number(index)
        name = cells.cell(bound + 1) if cells.width - count == 3 else None
        entries = np.nan_to_num(numbers[:used]), cells.cell(sign) or "", numbers[-1]
        called = name if isinstance(name, str) else f"constraint {row + 1}"
        found.append(as_constraint(entries, used, called))
    return found


def _has_text(cells: Range, start: int, stop: int) -> bool:
    return any(index in cells.others for index in range(start, stop))
