"""Annuities and rates of return. Money paid out is negative."""

import itertools
import math
from collections.abc import Callable, Sequence

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import Block, ExcelError, require
from rmoce_xl.sheet.cells import CellError


def _growth(rate: float, periods: float) -> float:
    require(rate > -1 or float(periods).is_integer())
    return math.exp(periods * math.log1p(rate)) if rate > -1 else float((1 + rate) ** periods)


def _saved(rate: float, periods: float, early: float) -> float:
    """What a payment of 1 in each period grows to."""
    if not rate:
        return periods
    gain = math.expm1(periods * math.log1p(rate)) if rate > -1 else _growth(rate, periods) - 1
    return gain / rate * (1 + rate if early else 1)


def fv(rate: float, periods: float, payment: float, present: float = 0, early: float = 0) -> float:
    return -present * _growth(rate, periods) - payment * _saved(rate, periods, early)


def pv(rate: float, periods: float, payment: float, future: float = 0, early: float = 0) -> float:
    return -(future + payment * _saved(rate, periods, early)) / _growth(rate, periods)


def pmt(rate: float, periods: float, present: float, future: float = 0, early: float = 0) -> float:
    require(saved := _saved(rate, periods, early))
    return -(future + present * _growth(rate, periods)) / saved


def nper(rate: float, payment: float, present: float, future: float = 0, early: float = 0) -> float:
    if not rate:
        return -(present + future) / payment
    owed = payment * (1 + rate if early else 1) + present * rate
    require(owed and rate > -1 and (gain := -(present + future) * rate / owed) > -1)
    return math.log1p(gain) / math.log1p(rate)


def ipmt(
    rate: float, period: float, periods: float, present: float, future: float = 0, early: float = 0
) -> float:
    require(1 <= period <= periods)
    if early and period == 1:
        return 0.0
    # As a mean of its two ends, the balance loses no digits late in a long loan.
    require(whole := _saved(rate, periods, 0))
    left = _growth(rate, period - 1) * _saved(rate, periods - period + 1, 0)
    balance = (present * left - future * _saved(rate, period - 1, 0)) / whole
    return -balance * rate / (1 + rate if early else 1)


def ppmt(
    rate: float, period: float, periods: float, present: float, future: float = 0, early: float = 0
) -> float:
    require(1 <= period <= periods)
    if early and period == 1:
        return pmt(rate, periods, present, future, early)
    return pmt(rate, periods, 0, present + future, early) * _growth(rate, period - 1)


def _cumulative(part: Callable[..., float]) -> Callable[..., float]:
    def total(
        rate: float, periods: float, loan: float, first: int, last: int, early: float
    ) -> float:
        require(rate > 0 and loan > 0 and 1 <= first <= last <= periods and early in (0, 1))
        if last - first > 100_000:
            raise CannotEvaluateError("it adds up more than 100,000 payments")
        return math.fsum(part(rate, n, periods, loan, 0, early) for n in range(first, last + 1))

    return total


def annuity_rate(
    periods: float,
    payment: float,
    present: float,
    future: float = 0,
    early: float = 0,
    guess: float = 0.1,
) -> float:
    require(periods > 0)
    ends = (present + payment, future) if early else (present, future + payment)
    flows = [ends[0], payment if periods > 1 else 0, ends[1]]
    return _root(lambda rate: present - pv(rate, periods, payment, future, early), flows, guess)


def irr(values: Block, guess: float = 0.1) -> float:
    flows = values.numbers()
    return _root(lambda rate: _discounted(rate, flows, range(len(flows))), flows, guess)


def mirr(values: Block, borrowing: float, lending: float) -> float:
    flows = values.numbers()
    times = range(len(flows))
    costs = _discounted(borrowing, [max(-flow, 0) for flow in flows], times)
    gains = _discounted(lending, [max(flow, 0) for flow in flows], times)
    require(costs and gains, CellError.DIV0)
    require(gains / costs > 0)
    return math.pow(gains / costs, 1 / times[-1]) * (1 + lending) - 1


def xnpv(rate: float, values: Block, dates: Block) -> float:
    return _discounted(rate, *_schedule(values, dates))


def xirr(values: Block, dates: Block, guess: float = 0.1) -> float:
    flows, years = _schedule(values, dates)
    if not flows[0]:
        raise CannotEvaluateError("Excel's XIRR gives no true rate where the first amount is 0")
    in_order = [flow for _, flow in sorted(zip(years, flows, strict=True))]
    return _root(lambda rate: _discounted(rate, flows, years), in_order, guess)


def _schedule(values: Block, dates: Block) -> tuple[list[float], list[float]]:
    """The amounts, and their years from the first date."""
    flows, days = values.numbers(), dates.numbers()
    count = values.height * values.width
    require(count == dates.height * dates.width)
    if len(flows) < count or len(days) < count:
        cells = [*values.cells(), *dates.cells()]
        require(not any(isinstance(cell, str | bool) for cell in cells), CellError.VALUE)
        raise CannotEvaluateError("its amounts or dates have blanks")
    require(0 <= int(days[0]) <= min(days))
    return flows, [(int(day) - int(days[0])) / 365 for day in days]


def _discounted(rate: float, flows: Sequence[float], times: Sequence[float]) -> float:
    return math.fsum(flow * _growth(rate, -time) for flow, time in zip(flows, times, strict=True))


def _root(worth: Callable[[float], float], flows: Sequence[float], guess: float) -> float:
    """The rate at which the flows are worth 0. There are no more of them than changes of sign."""
    from scipy.optimize import brentq  # Slow to import.

    signs = [flow > 0 for flow in flows if flow]
    changes = sum(a != b for a, b in itertools.pairwise(signs))
    require(changes and guess > -1)
    rates = [
        math.expm1(math.sinh(step / 80)) for step in range(-240, 281, 1 if changes > 1 else 20)
    ]
    points = [(rate, value) for rate in rates if (value := _finite(worth, rate)) is not None]
    roots = {
        float(brentq(worth, low, high, xtol=1e-15))
        for (low, below), (high, above) in itertools.pairwise(points)
        if min(below, above) <= 0 <= max(below, above)
    }
    require(roots)
    if len(roots) == 1:
        return roots.pop()
    # Of several, Excel gives the one to which Newton's method leads from the guess.
    nearest, reached = min(roots, key=lambda root: abs(root - guess)), _newton(worth, guess)
    if not math.isclose(nearest, reached, abs_tol=1e-6):
        raise CannotEvaluateError(
            "its cash flows have several rates of return: give a closer guess"
        )
    return nearest


def _newton(worth: Callable[[float], float], rate: float) -> float:
    for _ in range(20):
        here, beside = _finite(worth, rate), _finite(worth, rate + 1e-7)
        if here is None or beside is None or here == beside:
            return math.nan
        rate -= here * 1e-7 / (beside - here)
    return rate


def _finite(worth: Callable[[float], float], rate: float) -> float | None:
    try:
        value = worth(rate)
    except (ArithmeticError, ExcelError, ValueError):
        return None
    return value if math.isfinite(value) else None


BY_NAME: dict[str, Callable[..., float]] = {
    "CUMIPMT": _cumulative(ipmt),
    "CUMPRINC": _cumulative(ppmt),
    "FV": fv,
    "IPMT": ipmt,
    "IRR": irr,
    "MIRR": mirr,
    "NPER": nper,
    "PMT": pmt,
    "PPMT": ppmt,
    "PV": pv,
    "RATE": annuity_rate,
    "XIRR": xirr,
    "XNPV": xnpv,
}
