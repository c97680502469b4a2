"""The distributions that an uncertain input can have, each known by its quantiles.

A family is a function of its parameters and of `levels`, the chances of falling below. Parameters
may be arrays, one for each level: a bad one is then NaN in its place, where a lone one is an error.

Quantiles come from `scipy.special`, as those of `scipy.stats` do. That takes a second to import.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.numbers import Floats, as_finite, as_number, rounded, show
from rmoce_xl.model.prospect import Distribution, as_prospect

Parameter: TypeAlias = Any  # A number, or an array with one for each level.

_SCORE_OF_P90 = 1.2815515655446004
_SCORE_OF_ONE_IN_A_MILLION = 4.7534
_LARGEST_LOGNORMAL = 1e15
_LARGEST_COUNT = 1e12


def uniform(low: Parameter, high: Parameter, *, levels: Floats) -> Any:
    return levels * _width("uniform", low, high) + low


def normal(mean: Parameter, sd: Parameter, *, levels: Floats) -> Any:
    return _special().ndtri(levels) * _positive("normal", "sd", sd) + mean


def lognormal(mu: Parameter, sigma: Parameter, *, levels: Floats) -> Any:
    sigma = _positive("lognormal", "sigma", sigma)
    too_large = "lognormal: mu is the mean of the logarithm; {} is too large."
    mu = _checked(mu, abs(mu) <= 200, too_large, mu)
    return np.exp(sigma * _special().ndtri(levels)) * np.exp(mu)


def lognormal_mean(mean: Parameter, sd: Parameter, *, levels: Floats) -> Any:
    mean, sd = _positive("lognormal_mean", "mean", mean), _positive("lognormal_mean", "sd", sd)
    variance = np.log1p(np.square(sd / mean))
    return mean * np.exp(np.sqrt(variance) * _special().ndtri(levels) - variance / 2)


def pareto(shape: Parameter, scale: Parameter, *, levels: Floats) -> Any:
    shape, scale = _positive("pareto", "shape", shape), _positive("pareto", "scale", scale)
    # An exponent for each level: with a lone one, numpy takes short cuts that round differently.
    return np.power(1 - levels, np.full_like(levels, -1.0) / shape) * scale


def gamma(shape: Parameter, scale: Parameter, *, levels: Floats) -> Any:
    shape, scale = _positive("gamma", "shape", shape), _positive("gamma", "scale", scale)
    return _special().gammaincinv(shape, levels) * scale


def triangular(low: Parameter, likely: Parameter, high: Parameter, *, levels: Floats) -> Any:
    peak = _peak("triangular", low, likely, high)
    rising, falling = np.sqrt(levels * peak), 1 - np.sqrt((1 - levels) * (1 - peak))
    return np.where(levels < peak, rising, falling) * (high - low) + low


def pert(low: Parameter, likely: Parameter, high: Parameter, *, levels: Floats) -> Any:
    peak = _peak("pert", low, likely, high)
    return _special().betaincinv(1 + 4 * peak, 5 - 4 * peak, levels) * (high - low) + low


def percentiles(p10: Parameter, p50: Parameter, p90: Parameter, *, levels: Floats) -> Any:
    """A shifted lognormal, or its mirror image. Some trades write the high case first."""
    above, below = np.maximum(p10, p90) - p50, p50 - np.minimum(p10, p90)
    disordered = "percentiles: p50 ({}) must lie strictly between p10 ({}) and p90 ({})."
    above = _checked(above, (above > 0) & (below > 0), disordered, p50, p10, p90)
    skew, steps = np.log(above / below), _special().ndtri(levels) / _SCORE_OF_P90
    return p50 + above * np.where(skew == 0, steps, np.expm1(skew * steps) / np.expm1(skew))


def beta(a: Parameter, b: Parameter, *, levels: Floats) -> Any:
    return _special().betaincinv(_positive("beta", "a", a), _positive("beta", "b", b), levels)


def binomial(n: Parameter, p: Parameter, *, levels: Floats) -> Any:
    is_count = (n >= 0) & (n <= _LARGEST_COUNT) & (n == np.floor(n))
    n = _checked(n, is_count, "binomial: n must be a whole number from 0 to 1e12, not {}.", n)
    p = _probability("binomial", p)

    def at_most(count: Floats) -> Any:
        return np.where(count < n, _special().betainc(n - count, count + 1, 1 - p), 1.0)

    return _count(at_most, n * p, np.sqrt(n * p * (1 - p)), levels)


def poisson(mean: Parameter, *, levels: Floats) -> Any:
    in_range = (mean >= 0) & (mean <= _LARGEST_COUNT)
    mean = _checked(mean, in_range, "poisson: mean must be from 0 to 1e12, not {}.", mean)
    return _count(lambda count: _special().pdtr(count, mean), mean, np.sqrt(mean), levels)


def chance(p: Parameter, *, levels: Floats) -> Any:
    return np.heaviside(levels - (1 - _probability("chance", p)), 0)


FAMILIES: dict[str, Callable[..., Any]] = {
    family.__name__: family
    for family in (
        *(uniform, normal, triangular, pert, percentiles, lognormal, lognormal_mean),
        *(pareto, gamma, beta, binomial, poisson, chance),
    )
}


@dataclass(frozen=True)
class Parametric:
    family: str
    parameters: tuple[Parameter, ...]

    def quantiles(self, levels: Floats) -> Floats:
        with np.errstate(all="ignore"):
            amounts: Floats = FAMILIES[self.family](*self.parameters, levels=levels)
        return amounts

    @property
    def is_mistaken(self) -> Any:
        """Whether it is a lognormal that was surely given the mean and sd of the amount."""
        if self.family != "lognormal":
            return False
        mu, sigma = self.parameters
        return mu + _SCORE_OF_ONE_IN_A_MILLION * sigma > math.log(_LARGEST_LOGNORMAL)

    def __str__(self) -> str:
        return f"{self.family}({', '.join(map(show, self.parameters))})"


@dataclass(frozen=True)
class Listed:
    """One of some amounts: a history, or a few cases."""

    cases: Distribution

    def quantiles(self, levels: Floats) -> Floats:
        places = self.cases.running_probability[1:].searchsorted(levels)
        return self.cases.amounts.take(places, mode="clip")

    def __str__(self) -> str:
        low, high = rounded(self.cases.lowest, 6), rounded(self.cases.highest, 6)
        return f"one of {self.cases.amounts.size:,} amounts from {low} to {high}"


Law: TypeAlias = Parametric | Listed
# Text; amounts; rows of amount and probability; or a mapping from amount to probability.
LawLike: TypeAlias = Law | str | ArrayLike | Mapping[float, float]


def as_law(given: LawLike, name: str = "distribution") -> Law:
    if isinstance(given, Parametric | Listed):
        return given
    if isinstance(given, list | tuple) and len(given) > 1 and isinstance(given[0], str):
        numbers = (repr(as_number(each, f"{name}: a parameter")) for each in given[1:])
        given = f"{given[0]}({'; '.join(numbers)})"
    if isinstance(given, str):
        family, parameters = notation.parse(given, FAMILIES, name)
        return Parametric(family, tuple(parameters))
    table = as_finite(list(given.items()) if isinstance(given, Mapping) else given, name)
    if table.ndim == 2 and table.shape[1] == 2:
        return Listed(as_prospect(table[:, 0], table[:, 1], name).distribution)
    if table.ndim == 0 or table.size != len(table):
        raise RmoceError(
            f"{name} must be text such as 'normal(0, 1)', a list of amounts, or rows of amount "
            "and probability."
        )
    return Listed(as_prospect(table.ravel(), None, name).distribution)


def as_input(given: LawLike, name: str = "distribution") -> Law:
    """The same, checked at once, and refused if it is mistaken."""
    law = as_law(given, name)
    if isinstance(law, Parametric) and law.is_mistaken:
        raise NoAnswerError(
            f"{law} would give amounts above 1e15, since it takes the mean and sd of the "
            f"logarithm. For those of the amount, write {replace(law, family='lognormal_mean')}."
        )
    finite_quantiles(law, np.array([0.5]))
    return law


def finite_quantiles(law: Law, levels: Floats) -> Floats:
    amounts = law.quantiles(levels)
    if not np.isfinite(amounts).all():
        raise NoAnswerError(f"{law} has outcomes beyond what a number can hold.")
    return amounts


def _special() -> Any:
    from scipy import special  # Few workbooks need it.

    return special


def _checked(value: Parameter, holds: Any, message: str, *shown: Parameter) -> Parameter:
    if np.ndim(holds):
        return np.where(holds, value, np.nan)
    if not holds:
        raise NoAnswerError(message.format(*map(show, shown)))
    return value


def _positive(family: str, name: str, value: Parameter) -> Parameter:
    return _checked(value, value > 0, f"{family}: {name} must be positive, not {{}}.", value)


def _probability(family: str, p: Parameter) -> Parameter:
    return _checked(p, (p >= 0) & (p <= 1), f"{family}: p must be from 0 to 1, not {{}}.", p)


def _width(family: str, low: Parameter, high: Parameter) -> Parameter:
    message = f"{family}: low ({{}}) must be below high ({{}})."
    return _checked(high - low, low < high, message, low, high)


def _peak(family: str, low: Parameter, likely: Parameter, high: Parameter) -> Parameter:
    """Where the likeliest amount lies, from 0 at the low end to 1 at the high end."""
    peak = (likely - low) / _width(family, low, high)
    message = f"{family}: likely ({{}}) must lie between low ({{}}) and high ({{}})."
    return _checked(peak, (peak >= 0) & (peak <= 1), message, likely, low, high)


def _count(at_most: Callable[[Floats], Any], mean: Parameter, sd: Parameter, levels: Floats) -> Any:
    """The least count whose distribution function `at_most` reaches each level."""
    reach = 9 * sd + 30  # Less than 1e-17 lies further from the mean.
    low, high = np.maximum(np.floor(mean - reach), 0), np.ceil(mean + reach)
    if np.ndim(mean) == 0 and high - low < levels.size:
        return low + at_most(np.arange(low, high)).searchsorted(levels)
    while np.any(low < high):
        middle = np.floor((low + high) / 2)
        reached = (at_most(middle) >= levels) | (low == high)
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return low + 0 * levels
