"""Numbers as users give them, and as messages show them."""

import math
import re
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmoce_xl.errors import NoAnswerError, RmoceError

Floats: TypeAlias = NDArray[np.float64]
Interval: TypeAlias = tuple[float, float]

END_ROUNDING = 1e-12  # an amount that is outside a range by this share of its size is at its end

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)\s*(%?)", re.I | re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}\s*%?", re.ASCII)


def read_number(text: str) -> float | None:
    """The number that text spells, with a decimal point or comma and perhaps a percent sign."""
    match = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if not match:
        return None
    number = float(match[1].replace(",", ".")) / (100 if match[2] else 1)
    return number if math.isfinite(number) else None


def read_plain_number(text: str) -> float | None:
    """The same, but None for text such as 1,234, whose comma could mean either thing."""
    return None if THOUSANDS.fullmatch(text.strip()) else read_number(text)


def show(number: float) -> str:
    return f"{number + 0.0:.8g}"


def fixed(number: float, decimals: int) -> str:
    """As a reader expects money: with separators, and never as −0."""
    if abs(number) >= 1e15 or decimals > 15:
        return f"{number:.5e}"
    return f"{round(number, decimals) + 0.0:,.{decimals}f}"


def rounded(number: float, digits: int = 3) -> str:
    """To so many digits, but whole numbers in full."""
    text = fixed(number, decimals_to_show(number, digits)) if number else "0"
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def decimals_to_show(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(abs(size))), 0)


def decimals_for_spread(amounts: Floats) -> int:
    """Enough decimals to show the amounts' spread to four digits."""
    return decimals_to_show(float(amounts.std()) if np.ptp(amounts) else amounts[0] or 1, 4)


def round_up(number: float) -> float:
    """A slightly larger number of six digits, so that a limit quoted in a message can be used."""
    return float(f"{number * (1 + 1e-5):.6g}")


def as_number(value: Any, name: str, *, least: float = -math.inf) -> float:
    try:
        if isinstance(value, bool | np.bool_ | str | bytes | complex) or np.ndim(value):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise RmoceError(f"{name} must be one number, not {value!r:.40}.") from None
    if not math.isfinite(number):
        raise NoAnswerError(f"{name} must be a finite number, not {number}.")
    if number < least:
        raise NoAnswerError(f"{name} must be at least {show(least)}, not {show(number)}.")
    return number


def as_whole(value: Any, name: str, least: int, most: int) -> int:
    number = as_number(value, name)
    if not (number.is_integer() and least <= number <= most):
        raise NoAnswerError(
            f"{name} must be a whole number from {least} to {most:,}, not {show(number)}."
        )
    return int(number)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in choices:
        raise RmoceError(f"{name} must be one of {', '.join(choices)}; not {value!r:.40}.")
    return word


def as_floats(values: ArrayLike, name: str) -> Floats:
    """An array of any shape. Dates, truth values, text and masked entries are not amounts."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise RmoceError(f"{name} must be numbers, in rows of equal length.") from None
    if array.dtype.kind in "OUS":
        cells = np.asarray(values, dtype=object)
        numbers = [as_number(v, f"{name}: position {i + 1}") for i, v in enumerate(cells.flat)]
        return np.array(numbers).reshape(cells.shape)
    if array.dtype.kind not in "fiu":
        raise RmoceError(f"{name} must be numbers, not {array.dtype.name}.")
    if np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(np.ma.asarray(values)), np.nan, array)
    return array.astype(float, copy=False)


def as_finite(values: ArrayLike, name: str) -> Floats:
    array = as_floats(values, name)
    if not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        place = f"position {index + 1} (index {index})"
        if array.ndim == 2:
            row, column = divmod(index, array.shape[1])
            place = f"row {row + 1}, column {column + 1}"
        raise NoAnswerError(f"{name}: {place} is {array.flat[index]}, not a finite number.")
    return array
