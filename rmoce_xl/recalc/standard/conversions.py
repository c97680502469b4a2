"""What prepares an argument for one of the engine's own functions.

Their names are in lower case, so that no formula can call them.
"""

import re
from collections.abc import Callable

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.arithmetic import integer
from rmoce_xl.recalc.standard.operands import depends_on_locale, number, require
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.xlsx.text import as_text


def as_number(value: float) -> float:
    return value


def logical(value: bool) -> bool:
    return value


def truncated(value: int) -> float:
    return float(value)


def rounded_up(value: float) -> float:
    return -integer(-value)


def in_a_month(day: float) -> float:
    """A blank date is day 0 of a January, which the engine takes for December."""
    return 1.0 if 0 <= day < 1 else day


def year(value: int) -> float:
    require(0 <= value < 10_000)
    return float(value)


def size(value: int) -> float:
    if value < 0:
        raise CannotEvaluateError("OFFSET with a negative height or width is not supported")
    return float(value)


def subtotal(code: int) -> float:
    """101 to 111 differ from 1 to 11 only in hidden rows."""
    return float(code - 100 if code > 100 else code)


def formatted(value: Cell) -> Cell:
    return as_text(value) if isinstance(value, bool) else value


def operand(value: Cell) -> Cell:
    """Text in arithmetic is refused if its meaning depends on the locale. 2024-01-31 has one."""
    if isinstance(value, str) and depends_on_locale(value):
        return value if re.fullmatch(r"\d{4}-\d\d-\d\d", value) else number(value)
    return value


BY_NAME: dict[str, Callable[..., Cell]] = {
    "as_number": as_number,
    "formatted": formatted,
    "in_a_month": in_a_month,
    "logical": logical,
    "operand": operand,
    "rounded_up": rounded_up,
    "size": size,
    "subtotal": subtotal,
    "truncated": truncated,
    "year": year,
}
