"""Outcomes from one distribution."""

import numpy as np

from rmoce_xl.limits import MAX_OUTCOMES
from rmoce_xl.model.distributions import LawLike, as_input, as_law, finite_quantiles
from rmoce_xl.model.numbers import Floats, as_whole

LARGEST_SEED = 2**53


def rmoce_sample(distribution: LawLike, count: int, *, seed: int | None = None) -> Floats:
    """Equally likely outcomes of one distribution.

    Two samples with no seed, or with the same one, rise and fall together. For the inputs of a
    model, use `rmoce_scenarios`.

    Args:
        distribution: Text such as "normal(0, 1)" or "pert(40, 50, 70)"; a list of amounts; or rows
            of amount and probability.
        count: The number of outcomes.
        seed: Gives random draws. Without it they are the quantiles at (i − ½)/count.

    >>> rmoce_sample("uniform(0, 8)", 4).tolist()
    [1.0, 3.0, 5.0, 7.0]
    """
    law = as_law(distribution)
    count = as_whole(count, "count", 1, MAX_OUTCOMES)
    if seed is None:
        levels = (np.arange(count) + 0.5) / count
    else:
        # Inverting uniform draws keeps a seed's outcomes the same when scipy's samplers change.
        draws = np.random.default_rng(as_whole(seed, "seed", 0, LARGEST_SEED)).random(count)
        levels = np.maximum(draws, 2.0**-54)
    return finite_quantiles(law, levels)


def uncertain(distribution: LawLike) -> float:
    """The median of a distribution, which an uncertain input shows until it is simulated.

    Args:
        distribution: As for `rmoce_sample`.

    >>> uncertain("percentiles(40, 50, 70)")
    50.0
    """
    return float(as_input(distribution).quantiles(np.array([0.5]))[0])
