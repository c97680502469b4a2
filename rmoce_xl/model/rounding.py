"""How coarsely a list of figures was typed.

People keep a fixed number of decimals, or of significant digits. Trailing zeros do not show, so
the finest figure in the list sets either count.
"""

import numpy as np

from rmoce_xl.model.numbers import Floats

_MOST_DIGITS = 12


def last_decimal(figures: Floats) -> float:
    """The largest power of ten that divides every figure."""
    leading, digits = _digits(figures[figures != 0])
    return float(10 ** (leading - digits + 1).min()) if digits.size else 0.0


def last_digits(figures: Floats, way: int = 0) -> Floats:
    """The unit of each figure's last significant digit, of which there are at least two.

    `way` is the side, −1 or 1, on which the true figure lies: 100 may have been 104, but not 96.
    """
    typed = figures[figures != 0]
    leading, digits = _digits(typed)
    leading -= (way * typed < 0) & (np.abs(typed) < 10**leading * (1 + 1e-13))
    units = np.zeros(figures.size)
    units[figures != 0] = 10 ** (leading - digits.max(initial=2) + 1)
    return units


def _digits(figures: Floats) -> tuple[Floats, Floats]:
    """The power of ten of each figure's first digit, and the number of its digits."""
    leading = np.floor(np.log10(np.abs(figures)) + 1e-13)
    digits = np.full(figures.size, float(_MOST_DIGITS))
    for count in range(_MOST_DIGITS - 1, 0, -1):
        units = np.abs(figures) / 10**leading * 10 ** (count - 1)
        digits[np.abs(units - units.round()) <= 1e-14 * units] = count
    return leading, digits
