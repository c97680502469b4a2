"""Draws of several inputs by Latin hypercube."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.analysis.sampling.correlations import as_correlations, correlate
from rmoce_xl.analysis.sampling.samples import LARGEST_SEED
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_OUTCOMES
from rmoce_xl.model.distributions import Law, LawLike, Parametric, as_input, finite_quantiles
from rmoce_xl.model.numbers import Floats, as_whole

# Each quantile of these is a search, which takes a hundred times as long as a look in a table.
_SEARCHED = ("beta", "gamma", "pert")
_TABLE_STEP = 1 / 128  # In normal scores.
_TABLE_REACH = 4.0
_TABLE_ERROR = 1e-9  # Of the distance between the quartiles.


def rmoce_scenarios(
    distributions: Sequence[LawLike] | str,
    count: int,
    *,
    seed: int = 0,
    correlations: ArrayLike | None = None,
) -> Floats:
    """Equally likely scenarios, a row each, with a column for each distribution.

    A column has one draw in each of `count` equally likely slices of its distribution, in an order
    of its own. It stays the same when another is added at the right.

    Args:
        distributions: Each as for `rmoce_sample`.
        count: The number of scenarios.
        seed: The same seed gives the same scenarios.
        correlations: A matrix of rank correlations, whole or one triangle. Default: independent.

    >>> draws = rmoce_scenarios(["pert(40, 50, 70)", "chance(0.2)"], 1000)
    >>> draws.mean(axis=0).round(1).tolist()
    [51.7, 0.2]
    """
    if isinstance(distributions, str):
        distributions = [distributions]
    if not isinstance(distributions, Sequence | np.ndarray) or not len(distributions):
        raise RmoceError("distributions must be a list, such as ['normal(0, 1)', 'chance(0.2)'].")
    laws = [as_input(each, f"distribution {n}") for n, each in enumerate(distributions, 1)]
    count = as_whole(count, "count", 1, MAX_OUTCOMES // len(laws))
    seed = as_whole(seed, "seed", 0, LARGEST_SEED)
    levels = [stratified_levels(count, seed, column) for column in range(len(laws))]
    if correlations is not None:
        levels = correlate(levels, as_correlations(correlations, len(laws)))
    return np.column_stack(
        [quantile_function(law)(at) for law, at in zip(laws, levels, strict=True)]
    )


def stratified_levels(count: int, seed: int, *stream: int) -> Floats:
    """A random level in each of `count` slices of (0, 1), shuffled. Streams are independent."""
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
    levels = generator.random(count)
    levels += np.arange(count)
    levels /= count
    levels[0], levels[-1] = max(levels[0], 2.0**-54), min(levels[-1], 1 - 2.0**-53)
    generator.shuffle(levels)
    return levels


def quantile_function(law: Law) -> Callable[[Floats], Floats]:
    """For many draws: by way of a table, where that is quicker than the law and proves as good."""
    if isinstance(law, Parametric) and law.family in _SEARCHED:
        return _tabulated(law) or partial(finite_quantiles, law)
    return partial(finite_quantiles, law)


def _tabulated(law: Law) -> Callable[[Floats], Floats] | None:
    """A quantile is smooth in the normal score, so a cubic through four entries finds it."""
    from scipy.special import ndtr, ndtri

    steps = round(2 * _TABLE_REACH / _TABLE_STEP)
    table = law.quantiles(ndtr(np.arange(-1, steps + 2) * _TABLE_STEP - _TABLE_REACH))
    # The error of such a cubic is at most 3/128 of the fourth difference.
    quartiles = law.quantiles(np.array([0.25, 0.75]))
    if not np.abs(np.diff(table, 4)).max() * 3 / 128 <= _TABLE_ERROR * np.ptp(quartiles):
        return None
    before, start, end, after = table[:-3], table[1:-2], table[2:-1], table[3:]
    square = (before + end) / 2 - start
    cube = (after - before) / 6 + (start - end) / 2
    slope = end - start - square - cube

    def quantiles(levels: Floats) -> Floats:
        place = (ndtri(levels) + _TABLE_REACH) / _TABLE_STEP
        outside = np.flatnonzero((place < 0) | (place >= steps))
        place[outside] = 0
        row = place.astype(np.intp)
        place -= row
        amounts: Floats = cube.take(row)
        for coefficient in (square, slope, start):
            amounts *= place
            amounts += coefficient.take(row)
        amounts.clip(start[0], end[-1], out=amounts)
        amounts[outside] = finite_quantiles(law, levels[outside])
        return amounts

    return quantiles
