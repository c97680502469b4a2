"""A distribution in a few bins with round ends, for a picture."""

import math
from collections.abc import Sequence

import numpy as np

from rmoce_xl.model.numbers import Floats, decimals_to_show, fixed
from rmoce_xl.model.prospect import Distribution

BINS = 24
_SHOWN = (0.005, 0.995)  # a long tail beyond these goes into one bin, or it would squeeze the rest
_FEW_AMOUNTS = 200  # with no more, a tail is no stray observation but a scenario that was meant


def histogram(distributions: Sequence[Distribution]) -> tuple[list[str], Floats]:
    """At most BINS labels, and for each the chance of its bin under each distribution.

    A label is the bin's middle. An end bin that also holds the tail says so.
    """
    ends = np.concatenate([_ends(each) for each in distributions])
    low, high = float(ends.min()), float(ends.max())
    width = _round_width(max((high - low) / (BINS - 2), 1e-12 * max(-low, high)) or 1.0)
    first, last = (math.floor(end / width + 0.5) for end in (low, high))
    decimals = decimals_to_show(width, 1)
    labels = [fixed(number * width, decimals) for number in range(first, last + 1)]
    if low == high:
        labels = [f"{low:,.12g}"]
    bins = [np.floor(each.amounts / width + 0.5) - first for each in distributions]
    if min(numbers[0] for numbers in bins) < 0:
        labels[0] = f"≤ {labels[0]}"
    if max(numbers[-1] for numbers in bins) >= len(labels):
        labels[-1] = f"≥ {labels[-1]}"
    chances = [
        np.bincount(numbers.clip(0, len(labels) - 1).astype(int), each.probabilities, len(labels))
        for numbers, each in zip(bins, distributions, strict=True)
    ]
    return labels, np.column_stack(chances)


def _ends(outcomes: Distribution) -> Floats:
    few = outcomes.amounts.size <= _FEW_AMOUNTS
    return outcomes.amounts[[0, -1]] if few else outcomes.quantiles(_SHOWN)


def _round_width(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= least)
