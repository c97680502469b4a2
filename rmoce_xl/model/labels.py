"""What the user calls things. Sentences are made from these, and no number depends on them."""

import re
from dataclasses import dataclass
from datetime import date

from rmoce_xl.model.numbers import decimals_to_show, fixed, rounded

_SIGNED = re.compile(r"([$€£¥]) ?('?000s?|[kKmM]|bn|)")  # a unit that stands around an amount
_TINY = 1e-10  # a chance with too many zeros to write out
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Labels:
    """Whatever is empty is not known. `names` go with the columns, and `rows` with the rows."""

    names: tuple[str, ...] = ()
    unit: str = ""
    rows: tuple[str, ...] = ()
    first_date: date | None = None
    last_date: date | None = None

    def money(self, amount: float, decimals: int) -> str:
        figure = fixed(amount, decimals)
        if signed := _SIGNED.fullmatch(self.unit):
            sign, size = signed[1], "k" if "000" in signed[2] else signed[2]
            return f"-{sign}{figure[1:]}{size}" if figure[0] == "-" else sign + figure + size
        return f"{figure} {self.unit}".rstrip()


def given_chance_text(chance: float) -> str:
    """A chance as the user gave it, so that 99.999% is not said back as 100%."""
    return chance_text(chance) if chance > 0.999 else f"{rounded(100 * chance, 4)}%"


def chance_text(chance: float, *apart_from: float) -> str:
    """A percentage, with the digits that tell it from 0, from 1 and from these other chances."""
    if 0 < chance < _TINY:
        return f"{100 * chance:.1e}%"
    if 1 - chance < _ROUNDING:  # as a sum of chances may fall short of 1
        chance = 1.0
    gaps = [100 * abs(chance - other) for other in (0, 1)]
    decimals = max((decimals_to_show(gap, 2) for gap in gaps if gap), default=0)
    for other in apart_from:
        if other != chance:
            decimals = max(decimals, decimals_to_show(100 * abs(chance - other), 1))
    figure = fixed(100 * chance, min(decimals, 12))
    return (figure.rstrip("0").rstrip(".") if "." in figure else figure) + "%"
