"""Excel's functions on columns. The engine, with the repairs in `recalc`, says what is right."""

import functools
import operator
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from rmoce_xl.model.distributions import binomial
from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc.standard import STANDARD
from rmoce_xl.recalc.standard.arithmetic import COMPARISONS
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation.fast.columns import (
    NEAR,
    Column,
    by_cases,
    coarse,
    either,
    failing,
    logical,
    to_fifteen_digits,
)

Function: TypeAlias = Callable[..., Column]

_THREE_BITS = 8 * np.finfo(float).eps
_LARGEST_COUNT = 1e9


def numeric(function: Callable[..., Any]) -> Function:
    """A function of columns from one of their numbers, which must pass NaN on."""

    def apply(*columns: Column) -> Column:
        doubt = False
        for column in columns:
            if column.labels:
                doubt = doubt | column.holds(_may_spell_a_number)
        return Column(function(*[column.numbers for column in columns]), 0, (), doubt)

    apply.__wrapped__ = function  # type: ignore[attr-defined]  # It takes as many arguments.
    return apply


def _may_spell_a_number(label: Cell) -> bool:
    return isinstance(label, str) and re.search(r"\d", label) is not None


def _only(condition: Any, numbers: Floats) -> Floats:
    """An error wherever the condition fails, or the number is not finite."""
    return np.where(condition & np.isfinite(numbers), numbers, np.nan)


def net(total: Column, *terms: Column) -> Column:
    """0 for a sum whose terms cancel but for their last three bits."""
    size = np.abs(total.numbers)
    smallest, numbers = size.min(), total.numbers
    for term in terms:
        # The norm is the quickest bound on all the terms.
        if not smallest > _THREE_BITS * np.sqrt(term.numbers.dot(term.numbers)):
            numbers = np.where(size < 8 * np.spacing(np.abs(term.numbers)), 0.0, numbers)
    return Column(numbers)


def _power(base: Floats, exponent: Floats) -> Floats:
    result: Floats = np.power(base, exponent)
    if base.min() > 0 and not np.isnan(exponent.sum()):
        return result
    rooted = (base < 0) & (exponent != np.floor(exponent))
    odd = rooted & (to_fifteen_digits(1 / exponent, rooted) % 2 == 1)
    result = np.where(odd, -np.power(-base, exponent), result)
    return _only(np.abs(base) + np.abs(exponent) > 0, result)


def _tidied(numbers: Floats) -> Floats:
    """Whole numbers and halves, where only the digits after the fifteenth say otherwise."""
    gap = np.abs(numbers - np.rint(2 * numbers) / 2)
    return to_fifteen_digits(numbers, (gap > 0) & (gap < NEAR * np.abs(numbers)))


def whole(numbers: Floats) -> Floats:
    return np.trunc(_tidied(numbers))


def _rounding(to_whole: Callable[[Floats], Any]) -> Callable[..., Any]:
    def rounded(numbers: Floats, digits: Any = 0.0) -> Any:
        up, down = (10 ** np.maximum(sign * np.trunc(digits), 0) for sign in (1, -1))
        return np.sign(numbers) * to_whole(_tidied(np.abs(numbers) * up / down)) / up * down

    return rounded


def _multiple_below(number: Floats, step: Floats, given: Floats) -> Floats:
    return _only((given <= 0) | (step >= 0), np.floor(_tidied(number / step)) * step)


def random_between(levels: Floats, bottom: Any, top: Any) -> Floats:
    low = np.ceil(bottom)
    return _only(bottom <= top, low + np.floor(levels * np.maximum(np.floor(top) - low + 1, 1)))


def _normal(p: Floats, mean: Any = 0.0, sd: Any = 1.0) -> Floats:
    return _only(sd > 0, mean + sd * special.ndtri(p))


def _beta(p: Floats, a: Floats, b: Floats, low: Any = 0.0, high: Any = 1.0) -> Floats:
    return _only(low < high, low + (high - low) * special.betaincinv(a, b, p))


def _binomial_quantile(trials: Column, chance: Column, level: Column) -> Column:
    def count(n: Floats, p: Floats, levels: Floats) -> Any:
        # With one n and p, the distribution function is tabulated once.
        fixed = n.size == p.size == 1 and n[0] >= 0 and 0 < p[0] < 1
        n, p = (whole(n)[0], p[0]) if fixed and n[0] < _LARGEST_COUNT else (whole(n), p)
        return binomial(n, p, levels=np.nan_to_num(levels)) + 0 * levels

    found = numeric(count)(trials, chance, level)
    usual = trials.numbers < _LARGEST_COUNT
    for probability in (chance.numbers, level.numbers):
        usual = usual & (probability > 0) & (probability < 1)
    return found._replace(doubt=found.doubt | ~usual)


def _annuity(function: Callable[..., Any]) -> Function:
    """`function` gets what 1 grows to, what a payment of 1 in each period does, and two amounts."""

    def amount(rate: Floats, periods: Floats, one: Any, other: Any = 0.0, early: Any = 0.0) -> Any:
        exponent = periods * np.log1p(rate)
        saved = np.expm1(exponent) / rate * (1 + rate * np.abs(np.sign(early)))
        return function(
            np.exp(exponent), np.where(rate == 0, periods + 0 * early, saved), one, other
        )

    @functools.wraps(amount)
    def apply(rate: Column, *rest: Column) -> Column:
        column = numeric(amount)(rate, *rest)
        return column._replace(doubt=column.doubt | (rate.numbers <= -1))

    return apply


def _comparison(name: str, holds: Callable[[Any, Any], Any]) -> Function:
    def compare(left: Column, right: Column) -> Column:
        if left.labels or right.labels:
            if right.numbers.size == 1:
                left = coarse(left, right.numbers[~np.isnan(right.numbers)])
            return by_cases(lambda *cells: [STANDARD[name](cells)], 1, (left, right))[0]
        gap = np.abs(left.numbers - right.numbers)
        near = (gap < NEAR * np.abs(right.numbers)) & (gap > 0)
        sides = (to_fifteen_digits(side.numbers, near) for side in (left, right))
        return logical(holds(*sides), np.isnan(gap))

    return compare


def _is_text(label: Cell) -> bool:
    return isinstance(label, str)


def _if(test: Column, yes: Column, no: Column) -> Column:
    return failing(either(test.numbers != 0, yes, no), np.isnan(test.numbers), test.holds(_is_text))


def _not(test: Column) -> Column:
    return logical(test.numbers == 0, np.isnan(test.numbers), test.holds(_is_text))


def _is(test: Callable[[Cell], bool]) -> Function:
    return lambda column: logical(np.broadcast_to(column.holds(test), column.numbers.shape))


def place_among(index: Column, count: int, *, zero_is_all: bool = False) -> Column:
    """A place counted from 0, or an error if there is none such."""
    places = whole(index.numbers) - 1
    doubt = index.holds(_is_text) | (zero_is_all & (index.numbers < 1))
    return Column(_only((places >= 0) & (places < count), places), 0, (), doubt)


def entry(table: Column, place: Column) -> Column:
    """Of a column that holds some constants, in place of trials."""
    errors = np.isnan(place.numbers)
    return failing(table.take(np.where(errors, 0, place.numbers).astype(np.intp)), errors)


def option(place: Column, *options: Column) -> Column:
    chosen = Column(np.full(1, np.nan))
    for number in np.unique(place.numbers[~np.isnan(place.numbers)]).astype(int).tolist():
        chosen = either(place.numbers == number, options[number], chosen)
    return chosen


def plain(column: Column) -> Column:
    """A computed argument of SUM and the like. Whether TRUE counts depends on where it is from."""
    return column._replace(doubt=column.codes > 0)


def _numbers(columns: tuple[Column, ...], otherwise: float) -> list[Floats]:
    """Cells that hold no number are passed over."""
    return [np.where(c.codes > 0, otherwise, c.numbers) if c.labels else c.numbers for c in columns]


def _count(*columns: Column) -> Any:
    return sum(column.codes == 0 for column in columns)


def _folding(combine: Any, neutral: float) -> Function:
    def fold(*columns: Column) -> Column:
        numbers = functools.reduce(combine, _numbers(columns, neutral))
        if all(column.labels for column in columns):
            numbers = np.where(_count(*columns) > 0, numbers, 0.0)
        return Column(numbers)

    return fold


_total = _folding(np.add, 0.0)


def _sum(*columns: Column) -> Column:
    return net(_total(*columns), *map(Column, _numbers(columns, 0.0)))


def _npv(rate: Column, *flows: Column) -> Column:
    factor, total = 1 / (1 + rate.numbers), np.zeros(1)
    for flow in reversed(flows):
        earlier = (total + flow.numbers) * factor
        total = np.where(flow.codes > 0, total, earlier) if flow.labels else earlier
    return Column(total + 0 * factor, 0, (), (rate.codes > 0) | (rate.numbers <= -1))


def _junction(combine: Any, neutral: bool) -> Function:
    def join(*columns: Column) -> Column:
        truth = functools.reduce(combine, (column.numbers != 0 for column in columns), neutral)
        # Whether these count, and whether an error after the deciding test does, is the engine's.
        odd = (c.holds(lambda label: not isinstance(label, bool)) | c.errors for c in columns)
        return logical(np.asarray(truth), doubt=functools.reduce(operator.or_, odd))

    return join


_NUMERIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": lambda left, right=None: -left if right is None else left - right,
    "*": np.multiply,
    "/": np.divide,
    "%": lambda number: number / 100,
    "^": _power,
    "POWER": _power,
    "ABS": lambda number: np.abs(number),
    "SIGN": lambda number: np.sign(number),
    "SQRT": lambda number: np.sqrt(number),
    "EXP": lambda number: np.exp(number),
    "LN": lambda number: np.log(number),
    "LOG10": lambda number: np.log10(number),
    "LOG": lambda number, base=10.0: _only(base > 0, np.log(number) / np.log(base)),
    "SIN": lambda number: np.sin(number),
    "COS": lambda number: np.cos(number),
    "MOD": lambda number, divisor: np.mod(number, divisor),
    "INT": lambda number: np.floor(_tidied(number)),
    "ROUND": _rounding(lambda size: np.floor(size + 0.5)),
    "ROUNDUP": _rounding(np.ceil),
    "ROUNDDOWN": _rounding(np.floor),
    "TRUNC": _rounding(np.floor),
    "CEILING": lambda x, step: np.where(step == 0, 0 * x, -_multiple_below(-x, step, x)),
    "FLOOR": lambda x, step: np.where(x == 0, 0 * step, _multiple_below(x, step, x)),
    "NORMSDIST": lambda score: special.ndtr(score),
}
# Each of these turns a RAND() into a draw from a distribution.
INVERSES: dict[str, Callable[..., Any]] = {
    "NORM.INV": lambda p, mean, sd: _normal(p, mean, sd),
    "NORM.S.INV": lambda p: _normal(p),
    "LOGNORM.INV": lambda p, mu, sigma: np.exp(_normal(p, mu, sigma)),
    "BETA.INV": _beta,
    "GAMMA.INV": lambda p, a, b: _only(b > 0, b * special.gammaincinv(a, p)),
    "T.INV": lambda p, df: _only((p > 0) & (p < 1), special.stdtrit(whole(df), p)),
}
INVERSES |= {name.replace(".", ""): INVERSES[name] for name in INVERSES if name[0] in "NBG"}
INVERSES["LOGINV"] = INVERSES["LOGNORM.INV"]
# Functions of single values. Given arrays, they work on each cell.
OF_VALUES: dict[str, Function] = {
    **{name: numeric(function) for name, function in (_NUMERIC | INVERSES).items()},
    **{name: _comparison(name, holds) for name, holds in COMPARISONS.items()},
    "FV": _annuity(lambda grown, saved, payment, present: -present * grown - payment * saved),
    "PV": _annuity(lambda grown, saved, payment, future: -(future + payment * saved) / grown),
    "PMT": _annuity(lambda grown, saved, present, future: -(future + present * grown) / saved),
    "BINOM.INV": _binomial_quantile,
    "CRITBINOM": _binomial_quantile,
    "NOT": _not,
    "N": lambda cell: Column(np.where(cell.holds(_is_text), 0.0, cell.numbers)),
    "ISERROR": lambda cell: logical(cell.errors),
    "ISNA": lambda cell: logical(cell.errors, doubt=cell.errors),
    "ISNUMBER": lambda cell: logical(~np.isnan(cell.numbers) & (cell.codes == 0)),
    "ISTEXT": _is(_is_text),
    "ISBLANK": _is(lambda label: label is None),
}
# These pass on one of their arguments.
CHOOSING: dict[str, Function] = {
    "IF": _if,
    "IFERROR": lambda cell, otherwise: either(cell.errors, otherwise, cell),
    "IFNA": lambda cell, _: cell._replace(doubt=cell.errors),
    "CHOOSE": lambda index, *options: failing(
        option(place := place_among(index, len(options)), *options), np.False_, place.doubt
    ),
}
# Functions of all the cells of their ranges.
OF_RANGES: dict[str, Function] = {
    "SUM": _sum,
    "PRODUCT": _folding(np.multiply, 1.0),
    "MAX": _folding(np.maximum, -np.inf),
    "MIN": _folding(np.minimum, np.inf),
    "AVERAGE": lambda *cells: Column(_total(*cells).numbers / _count(*cells)),
    "COUNT": lambda *cells: Column(sum(1.0 * ~np.isnan(n) for n in _numbers(cells, np.nan))),  # type: ignore[arg-type]
    "NPV": _npv,
    "AND": _junction(operator.and_, True),
    "OR": _junction(operator.or_, False),
}


def sum_of_products(count: int, *cells: Column) -> Column:
    """The cells of `count` ranges, one range after another."""
    numbers, size = _numbers(cells, 0.0), len(cells) // count
    products = (functools.reduce(np.multiply, numbers[place::size]) for place in range(size))
    return Column(functools.reduce(np.add, products))
