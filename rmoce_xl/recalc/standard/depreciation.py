"""What an asset loses in one period of its life."""

from collections.abc import Callable

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import require


def straight_line(cost: float, salvage: float, life: float) -> float:
    return (cost - salvage) / life


def sum_of_digits(cost: float, salvage: float, life: float, period: float) -> float:
    require(salvage >= 0 and 0 < period <= life)
    return (cost - salvage) * (life - period + 1) * 2 / (life * (life + 1))


def declining(cost: float, salvage: float, life: float, period: float, factor: float = 2) -> float:
    require(cost >= 0 and salvage >= 0 and factor > 0 and 0 < period <= life)
    if not period.is_integer():
        raise CannotEvaluateError("DDB for a part of a period is not supported")
    rate = min(factor / life, 1.0)
    left = cost * float((1 - rate) ** (period - 1))
    return max(min(left * rate, left - salvage), 0.0)


BY_NAME: dict[str, Callable[..., float]] = {
    "DDB": declining,
    "SLN": straight_line,
    "SYD": sum_of_digits,
}
