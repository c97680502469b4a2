"""Ranges that hold the limits on a mix, a hedge or a choice of projects.

The outcomes are `width` columns wide, and those after the first `used` are empty.
"""

import math

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import (
    SIGNS,
    Constraint,
    Restrictions,
    as_constraint,
    as_restrictions,
    hedge_restrictions,
    project_restrictions,
)
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.ranges import Range

_FLAGS: dict[Cell, bool] = {
    1: True,
    "true": True,
    "yes": True,
    0: False,
    "false": False,
    "no": False,
}


def read_restrictions(
    used: int,
    width: int,
    least: Range | None,
    most: Range | None,
    constraints: Range | None,
    holdings: Range | None = None,
    smallest: Range | None = None,
    current: Range | None = None,
    cost: Range | None = None,
    turnover: Range | None = None,
) -> Restrictions:
    """Those of a mix."""
    return as_restrictions(
        used,
        _each(least, used, width, 0),
        _each(most, used, width, 1),
        _constraints(constraints, used, width),
        holdings=holdings.number() if holdings else None,
        smallest=_each(smallest, used, width, 0),
        current=_each(current, used, width, 0),
        cost=_each(cost, used, width, 0),
        turnover=turnover.number() if turnover else None,
    )


def read_hedge_restrictions(
    used: int, width: int, least: Range | None, most: Range | None, constraints: Range | None
) -> Restrictions:
    bounds = _each(least, used, width, -math.inf), _each(most, used, width, math.inf)
    return hedge_restrictions(used, *bounds, _constraints(constraints, used, width))


def read_project_restrictions(
    used: int, width: int, most: Range | None, whole: Range | None, constraints: Range | None
) -> Restrictions:
    flags = None
    if whole is not None:
        flags = [as_flag(whole.cell(i), whole.place(i), True) for i in range(whole.numbers.size)]
        flags = flags[:used] if len(flags) == width else flags
    rows = _constraints(constraints, used, width)
    return project_restrictions(used, _each(most, used, width, 1), flags, rows)


def as_flag(cell: Cell, place: str, default: bool) -> bool:
    """Some hosts pass TRUE and FALSE as 1 and 0, and people type yes and no."""
    if cell is None:
        return default
    flag = _FLAGS.get(cell.lower() if isinstance(cell, str) else cell)
    if flag is None:
        raise RmoceError(f"{place} must be TRUE or FALSE, not {cell!r:.40}.")
    return flag


def _each(cells: Range | None, used: int, width: int, default: float) -> Floats | None:
    """One number, or one for each column. A blank keeps the default."""
    if cells is None:
        return None
    if cells.others:
        raise cells.not_a_number(min(cells.others))
    if not cells.is_line:
        raise RmoceError(f"{cells.name} must be one number, or one row or column.")
    numbers = np.where(cells.is_number, cells.numbers, default)
    return numbers[:used] if numbers.size == width else numbers


def _constraints(cells: Range | None, used: int, width: int) -> list[Constraint]:
    """A blank coefficient is 0. A row may end in a name for messages to use."""
    if cells is None:
        return []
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
