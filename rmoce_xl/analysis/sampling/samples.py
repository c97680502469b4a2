"""Outcomes from the distributions that the paper uses."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_OUTCOMES
from rmoce_xl.model import notation
from rmoce_xl.model.numbers import Floats, as_whole, show

LARGEST_SEED = 2**53


def rmoce_sample(distribution: str, count: int, *, seed: int | None = None) -> Floats:
    """`count` equally likely outcomes: the quantiles at (i − ½)/count, or draws if given a seed.

    `distribution` is uniform(low, high), normal(mean, sd), lognormal(mu, sigma),
    pareto(shape, scale) or gamma(shape, scale).
    """
    if not isinstance(distribution, str):
        raise RmoceError("distribution must be text such as 'normal(0, 1)'.")
    law = notation.build(distribution, DISTRIBUTIONS, "distribution")
    count = as_whole(count, "count", 1, MAX_OUTCOMES)
    if seed is None:
        levels = (np.arange(count) + 0.5) / count
    else:
        # Inverting uniform draws keeps a seed's outcomes the same when scipy's samplers change.
        draws = np.random.default_rng(as_whole(seed, "seed", 0, LARGEST_SEED)).random(count)
        levels = np.maximum(draws, 2.0**-54)
    with np.errstate(all="ignore"):
        outcomes: Floats = law.ppf(levels)
    if not np.isfinite(outcomes).all():
        raise NoAnswerError(f"{distribution} has outcomes beyond what a number can hold.")
    return outcomes


def _law(name: str, *shapes: float, loc: float = 0, scale: float = 1) -> Any:
    from scipy import stats  # slow to import, and few workbooks need it

    return getattr(stats, name)(*shapes, loc=loc, scale=scale)


def _positive(family: str, **parameters: float) -> None:
    for name, value in parameters.items():
        if value <= 0:
            raise NoAnswerError(f"{family}: {name} must be positive, not {show(value)}.")


def uniform(low: float, high: float) -> Any:
    if low >= high:
        raise NoAnswerError(f"uniform: low ({show(low)}) must be below high ({show(high)}).")
    return _law("uniform", loc=low, scale=high - low)


def normal(mean: float, sd: float) -> Any:
    _positive("normal", sd=sd)
    return _law("norm", loc=mean, scale=sd)


def lognormal(mu: float, sigma: float) -> Any:
    _positive("lognormal", sigma=sigma)
    if abs(mu) > 200:
        raise NoAnswerError(f"lognormal: mu is the mean of the logarithm; {show(mu)} is too large.")
    return _law("lognorm", sigma, scale=np.exp(mu))


def pareto(shape: float, scale: float) -> Any:
    _positive("pareto", shape=shape, scale=scale)
    return _law("pareto", shape, scale=scale)


def gamma(shape: float, scale: float) -> Any:
    _positive("gamma", shape=shape, scale=scale)
    return _law("gamma", shape, scale=scale)


DISTRIBUTIONS: dict[str, Callable[..., Any]] = {
    maker.__name__: maker for maker in (uniform, normal, lognormal, pareto, gamma)
}
