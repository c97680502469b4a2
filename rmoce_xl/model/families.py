"""The named utilities. Each has u(0) = 0 and slope 1 at 0, or a kink there that spans 1.

To add one, put `@_family` with its words on a subclass of `Utility` that has a value and a slope,
and whose `__init__` checks the parameters. The families here share classes, so for them it is on
a function that makes one.
"""

import functools
import math
import operator
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numpy as np
from scipy.special import exprel

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.piecewise import PiecewiseLinear
from rmoce_xl.model.utility import HyperbolicAversion, Rescaled, Scale, Utility
from rmoce_xl.notes import Note

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_TINY = 1e-200  # a smaller parameter has a reciprocal that overflows in products
_STEEPEST = 1e150  # no equivalent moves any more beyond this slope, or below its reciprocal
# A closed form for the area over a narrow chord cancels. These say when a chord is narrow.
_SERIES_BELOW, _NARROW = 0.05, 0.2
_CHUNK = 1 << 15  # outcomes that stay in the processor's cache


class TwoSlope(PiecewiseLinear):
    in_money = True

    def __init__(self, gain: float, loss: float) -> None:
        super().__init__(np.zeros(1), np.zeros(1), np.array([loss, gain], dtype=float))
        self.gain, self.loss = gain, loss
        self.tail_share = None if gain else 1 / loss

    def __call__(self, amounts: Floats) -> Floats:
        return amounts * np.where(amounts < 0, self.loss, self.gain)

    def _with_slope_power(self, power: float) -> Utility:
        gain = max(self.gain**power, 1 / _STEEPEST) if self.gain else 0.0**power
        too_steep = power * math.log10(self.loss) > math.log10(_STEEPEST)
        return TwoSlope(gain, _STEEPEST if too_steep else self.loss**power)


class Exponential(Utility):
    """(1 − e^(−rate·t)) / rate."""

    in_money = True

    def __init__(self, rate: float) -> None:
        self.rate, self.hyperbolic_aversion = rate, HyperbolicAversion(rate, 0.0)

    def __call__(self, amounts: Floats) -> Floats:
        return np.expm1(-self.rate * amounts) / -self.rate

    def slope(self, amounts: Floats) -> Floats:
        return np.exp(-self.rate * amounts)

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        width = right - left
        z = width * (self.rate / 2)
        if z.max() > _SERIES_BELOW:
            return (
                float(self.slope(left) @ (2 * z + (z + 1) * np.expm1(-2 * z)))
                / self.rate
                / self.rate
            )
        # That difference cancels when every chord is narrow, and its series takes over.
        bend = z * (1 / 6 + z * z * (1 / 60 + z * z / 1680))
        return float((self.slope((left + right) / 2) * bend) @ (width * width))

    def levels_and_rate(self, amounts: Floats) -> tuple[Floats, float]:
        return amounts, self.rate

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        return entropic(self.rate, amounts, probabilities, amounts.min(), amounts.max())

    def rescaled(self, low: float, high: float) -> Utility:
        return _UnitExponential(self.rate * (high - low))

    def _with_slope_power(self, power: float) -> Utility:
        return exponential(self.rate * power)


class _UnitExponential(Exponential):
    """The rescaled exponential, in a form that does not overflow however steep it is."""

    in_money = False

    def __call__(self, amounts: Floats) -> Floats:
        fall = np.exp(-self.rate * amounts) * np.expm1(self.rate * (amounts - 1))
        return np.asarray(fall / -math.expm1(-self.rate))

    def slope(self, amounts: Floats) -> Floats:
        return np.asarray(np.exp(-self.rate * amounts) * (self.rate / -math.expm1(-self.rate)))


def entropic(
    rate: float, amounts: Floats, probabilities: Floats | None, lowest: float, highest: float
) -> float:
    """−ln E e^(−rate·ξ) / rate, with no overflow and no loss of digits at a tiny rate."""
    origin = lowest if rate > 0 else highest
    gentle = abs(rate) * (highest - lowest) < 1
    grow = np.expm1 if gentle else np.exp
    total = 0.0
    for start in range(0, amounts.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        terms = origin - amounts[part]
        terms *= rate
        grow(terms, out=terms)
        total += float(
            terms.sum() / amounts.size if probabilities is None else terms @ probabilities[part]
        )
    return float(origin - (math.log1p(total) if gentle else math.log(total)) / rate)


class Quadratic(Utility):
    """t − t²/(2·satiation) up to the satiation point, then flat."""

    in_money = True

    def __init__(self, satiation: float) -> None:
        self.satiation = satiation
        self.hyperbolic_aversion = HyperbolicAversion(1 / satiation, -1 / satiation)

    def __call__(self, amounts: Floats) -> Floats:
        held = np.minimum(amounts, self.satiation)
        return held * (1 - held / (2 * self.satiation))

    def slope(self, amounts: Floats) -> Floats:
        return np.maximum(1 - amounts / self.satiation, 0)

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        width = right - left
        curved = np.minimum(np.maximum(self.satiation - left, 0), width)
        return float((curved * curved) @ (width / 2 - curved / 3)) / (2 * self.satiation)

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        # c − √E(c − ξ)², written so that a distant satiation point c cancels nothing.
        spread = math.sqrt(probabilities @ self.slope(amounts) ** 2)
        return 2 * float(probabilities @ self(amounts)) / (1 + spread)

    def rescaled(self, low: float, high: float) -> Utility:
        return Rescaled(Quadratic(self.satiation - low), 0, high - low)

    def _with_slope_power(self, power: float) -> Utility:
        return Satiating(self.satiation, power) if power else linear()


class Satiating(Utility):
    """A quadratic at another caution: the slope is (1 − t/satiation)^power, and then 0."""

    in_money = True

    def __init__(self, satiation: float, power: float) -> None:
        self.satiation, self.power = satiation, power
        self.hyperbolic_aversion = HyperbolicAversion(power / satiation, -1 / satiation)

    def _log_room(self, amounts: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(-np.minimum(amounts / self.satiation, 1))

    def __call__(self, amounts: Floats) -> Floats:
        order = self.power + 1
        return np.expm1(order * self._log_room(amounts)) * (-self.satiation / order)

    def slope(self, amounts: Floats) -> Floats:
        return np.exp(self.power * self._log_room(amounts))

    def levels_and_rate(self, amounts: Floats) -> tuple[Floats, float]:
        return -self._log_room(amounts), self.power + 1

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        if amounts.min() >= self.satiation:
            return self.satiation
        room = self._log_room(amounts)  # in which this utility is exponential
        sure = entropic(-self.power - 1, room, probabilities, room.min(), room.max())
        return -self.satiation * math.expm1(sure)

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        # With r = 1 − t/satiation the utility is −r^n·satiation/n, but for a constant.
        n, c = self.power + 1, self.satiation
        near, far = np.maximum(1 - left / c, 0), np.maximum(1 - right / c, 0)
        width = right - left
        area = (near**n + far**n) * width / 2 - c * (near ** (n + 1) - far ** (n + 1)) / (n + 1)
        area *= c / n
        slopes = self.slope(left[:, None] + np.outer(width, (1 + _NODES) / 2))
        narrow = width * n < _NARROW * c * far  # where that difference cancels
        return float(np.where(narrow, slopes @ (_NODES * _WEIGHTS) * width**2 / -4, area).sum())

    def _with_slope_power(self, power: float) -> Utility:
        return Quadratic(self.satiation).at_caution(self.power * power)


class Power(Utility):
    """w·((1 + t/w)^(1−g) − 1)/(1 − g) for relative risk aversion g and wealth w; log at g = 1."""

    in_money = True

    def __init__(self, aversion: float, wealth: float) -> None:
        self.aversion, self.wealth, self.lowest = aversion, wealth, -wealth
        self.hyperbolic_aversion = HyperbolicAversion(aversion / wealth, 1 / wealth)

    def _growth(self, amounts: Floats) -> Floats:
        return np.log1p(np.maximum(amounts / self.wealth, -1))

    def __call__(self, amounts: Floats) -> Floats:
        exponent, growth = 1 - self.aversion, self._growth(amounts)
        return self.wealth * (np.expm1(exponent * growth) / exponent if exponent else growth)

    def slope(self, amounts: Floats) -> Floats:
        return np.exp(-self.aversion * self._growth(amounts))

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        # Seen from its left end, each arc is this utility at unit wealth on [0, q].
        base = self.wealth + left
        q = (right - left) / base
        slopes = np.exp(-self.aversion * np.log1p(np.outer(q, (1 + _NODES) / 2)))
        area = -(slopes @ (_NODES * _WEIGHTS)) * q * q / 4
        wide = q * max(self.aversion, 1) > _NARROW  # where the closed form no longer cancels
        if wide.any():
            q, p = q[wide], 1 - self.aversion
            growth = np.log1p(q)
            rise = growth * exprel(p * growth)
            if p > -0.5:
                under = ((1 + q) * rise - q) / (p + 1)
            else:
                under = (growth * exprel((p + 1) * growth) - q) / p
            area[wide] = under - q * rise / 2
        return float((self.slope(left) * area) @ (base * base))

    def levels_and_rate(self, amounts: Floats) -> tuple[Floats, float]:
        return self._growth(amounts), self.aversion - 1

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        growth = self._growth(amounts)  # in which this utility is exponential
        if self.aversion == 1:
            return self.wealth * math.expm1(probabilities @ growth)
        sure = entropic(self.aversion - 1, growth, probabilities, growth.min(), growth.max())
        return self.wealth * math.expm1(sure)

    def rescaled(self, low: float, high: float) -> Utility:
        shifted = Power(self.aversion, self.wealth + high)
        shifted.name = self.name
        return Rescaled(shifted, low - high, 0)

    def _with_slope_power(self, power: float) -> Utility:
        return Power(self.aversion * power, self.wealth) if power else linear()


class Words(NamedTuple):
    """How a template describes a family."""

    parameters: tuple[str, ...]
    suits: str


Maker = TypeVar("Maker", bound=Callable[..., Utility])
FAMILIES: dict[str, Callable[..., Utility]] = {}
WORDS: dict[str, Words] = {}


def _family(*parameters: str, suits: str) -> Callable[[Maker], Maker]:
    """Let users name the class or function below: `TwoRates` is written two_rates(…)."""

    def register(maker: Maker) -> Maker:
        family = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", maker.__name__).lower()

        @functools.wraps(maker, updated=())
        def make(*numbers: float) -> Utility:
            return _named(maker(*numbers), family, *numbers)

        FAMILIES[family], WORDS[family] = make, Words(parameters, suits)
        return maker if isinstance(maker, type) else cast(Maker, make)

    return register


def _named(utility: Utility, family: str, *parameters: float) -> Utility:
    utility.name = f"{family}({', '.join(map(show, parameters))})" if parameters else family
    return utility


def _stated_on(scale: Scale, utility: Utility) -> Utility:
    utility.scale = scale
    return utility


def _need(condition: bool, message: str) -> None:
    if not condition:
        raise NoAnswerError(message)


@_family("Risk tolerance", suits="The usual choice. In the units of the data")
def tolerance(R: float) -> Utility:
    _need(R > _TINY, f"tolerance({show(R)}): the risk tolerance must be a positive amount.")
    return _stated_on(Scale("risk tolerance", R, operator.truediv), exponential(1 / R))


@_family("Risk aversion", suits="The same, given as 1 / risk tolerance")
def exponential(a: float) -> Utility:
    _need(a >= 0, f"exponential({show(a)}) is not concave: a must not be negative.")
    return _stated_on(Scale("risk aversion", a), Exponential(a)) if a > _TINY else linear()


@_family("Wealth", suits="Less cautious as wealth grows")
def log(w: float) -> Utility:
    _need(w > 0, f"log({show(w)}): the wealth must be positive.")
    return Power(1, w)


@_family("Relative risk aversion", "Wealth", suits="Like log, with any degree of caution")
def power(g: float, w: float) -> Utility:
    name = f"power({show(g)}, {show(w)})"
    _need(g >= 0, f"{name} is not concave: the relative risk aversion must not be negative.")
    _need(w > 0, f"{name}: the wealth must be positive.")
    return _stated_on(Scale("relative risk aversion", g), Power(g, w)) if g else linear()


@_family("Tail probability", suits="OCE is the mean of the worst outcomes")
def cvar(alpha: float) -> Utility:
    name = f"cvar({show(alpha)})"
    _need(_TINY < alpha <= 1, f"{name}: the parameter is the tail's probability, such as 0.05.")
    utility = TwoSlope(0, 1 / alpha)
    if 0.5 < alpha < 1:
        text = (
            f"{name} averages the worst {show(100 * alpha)}% of outcomes. For a confidence level "
            f"of that size, write cvar({show(1 - alpha)})."
        )
        utility.notes = (Note("wide_tail", text, tail=alpha),)
    return _stated_on(Scale("tail probability", alpha, operator.pow, percent=True), utility)


@_family("Slope for gains", "Slope for losses", suits="Losses weigh more than gains")
def two_slope(gain: float, loss: float) -> Utility:
    _need(
        0 <= gain <= 1 <= loss,
        f"two_slope({show(gain)}, {show(loss)}): a concave utility in money units needs "
        "0 ≤ gain ≤ 1 ≤ loss.",
    )
    return TwoSlope(gain, loss)


@_family("Amount at the peak", suits="OCE trades mean against variance")
def quadratic(c: float) -> Utility:
    _need(c > 0, f"quadratic({show(c)}): the amount at which utility peaks must be positive.")
    return Quadratic(c)


@_family(suits="Risk neutral")
def linear() -> Utility:
    return TwoSlope(1, 1)
