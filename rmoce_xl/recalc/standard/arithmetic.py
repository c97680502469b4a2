"""Functions of single numbers. Excel compares and rounds by the first 15 digits."""

import math
import operator
import random
from collections.abc import Callable

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import Rank, checked, fifteen_digits, rank, require
from rmoce_xl.sheet.cells import Cell

COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# Numbers further apart than this share of their size differ within 15 digits.
_CLEARLY_APART = 1e-13
# A base within this factor of 1, to a power below this size, cannot overflow.
_MODEST_BASE, _MODEST_POWER = 2.0, 1000.0


def plain_operation(sign: str, left: float, right: float) -> Cell:
    """The result where none of Excel's own rules can apply, and otherwise None."""
    if sign == "^":
        is_growth = 1 / _MODEST_BASE < left < _MODEST_BASE and abs(right) < _MODEST_POWER
        return float(left**right) if is_growth else None
    if sign in COMPARISONS and abs(left - right) > _CLEARLY_APART * (abs(left) + abs(right)):
        return bool(COMPARISONS[sign](left, right))
    return None


def _comparison(holds: Callable[[Rank, Rank], bool]) -> Callable[[Cell, Cell], bool]:
    def compare(left: Cell, right: Cell) -> bool:
        left, right = checked(left), checked(right)
        # A blank is 0, "" or FALSE, whichever it is compared with.
        if left is None and isinstance(right, float | str | bool):
            left = type(right)()
        elif right is None and isinstance(left, float | str | bool):
            right = type(left)()
        return holds(rank(left), rank(right))

    return compare


def first_equal(value: Cell, *cases: Cell) -> float:
    """The number of the case that SWITCH takes, or one more than there are."""
    equal = _comparison(operator.eq)
    return next((n for n, case in enumerate(cases, 1) if equal(value, case)), len(cases) + 1) + 0.0


def net(total: Cell, term: Cell, other_term: Cell = None) -> Cell:
    """A sum whose terms cancel but for their last three bits is 0, as in 1.1 + 2.2 − 3.3."""
    if isinstance(total, float):
        for size in (term, other_term):
            if isinstance(size, float) and abs(total) < 8 * math.ulp(size):
                return 0.0
    return total


def integer(value: float) -> float:
    return float(math.floor(value if value.is_integer() else fifteen_digits(value)))


def power(base: float, exponent: float) -> float:
    require(base or exponent)
    if base >= 0 or exponent.is_integer():
        return float(base**exponent)
    require(fifteen_digits(1 / exponent) % 2 == 1)  # An odd root.
    return -math.pow(-base, exponent)


def ceiling(value: float, step: float) -> float:
    """With a negative step, a negative number moves away from zero."""
    return -_multiple_below(-value, step, value) if step else 0.0


def floor(value: float, step: float) -> float:
    return _multiple_below(value, step, value) if value else 0.0


def _multiple_below(value: float, step: float, given: float) -> float:
    require(given <= 0 or step >= 0)
    return fifteen_digits(integer(value / step) * step)


def binomial(successes: int, trials: int, chance: float, cumulative: bool) -> float:
    """The engine's own refuses a chance of 0 or 1."""
    from scipy.stats import binom  # Slow to import.

    require(0 <= successes <= trials < 2**53 and 0 <= chance <= 1)
    return float((binom.cdf if cumulative else binom.pmf)(successes, trials, chance))


def binomial_quantile(trials: int, chance: float, level: float) -> float:
    from scipy.stats import binom

    require(0 <= trials < 2**53 and 0 <= chance <= 1 and 0 <= level <= 1)
    if {chance, level} & {0, 1}:
        raise CannotEvaluateError("versions of Excel differ on a probability of 0 or 1")
    return float(binom.ppf(level, trials, chance))


def student_tails(value: float, freedom: int, tails: int) -> float:
    from scipy.special import stdtr

    require(value >= 0 and freedom >= 1 and tails in (1, 2))
    return tails * float(stdtr(float(freedom), -value))


def poisson(events: int, mean: float, cumulative: bool) -> float:
    from scipy import stats

    require(0 <= events < 2**53 and mean >= 0)
    return float((stats.poisson.cdf if cumulative else stats.poisson.pmf)(events, mean))


def random_between(bottom: float, top: float) -> float:
    require(bottom <= top)
    low = math.ceil(bottom)
    return float(random.randint(low, max(low, math.floor(top))))


BY_NAME: dict[str, Callable[..., Cell]] = {
    **{sign: _comparison(holds) for sign, holds in COMPARISONS.items()},
    "^": power,
    "BINOM.DIST": binomial,
    "BINOM.INV": binomial_quantile,
    "CEILING": ceiling,
    "FLOOR": floor,
    "INT": integer,
    "POISSON.DIST": poisson,
    "POWER": power,
    "RANDBETWEEN": random_between,
    "TDIST": student_tails,
    # In lower case, so that no formula can call them.
    "first_equal": first_equal,
    "net": net,
}
