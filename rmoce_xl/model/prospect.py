"""An uncertain income: outcomes and their probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_OUTCOMES
from rmoce_xl.model.numbers import Floats, Interval, as_finite, as_floats
from rmoce_xl.model.weights import read_weights
from rmoce_xl.notes import Note

LARGEST_AMOUNT = 1e100  # leaves room for the cubes that areas need
_CHANCE_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Distribution:
    """Distinct amounts in rising order, with positive probabilities that add up to 1.

    This form is the same however the rows were ordered or split, and so is all that follows.
    """

    amounts: Floats
    probabilities: Floats

    @property
    def lowest(self) -> float:
        return float(self.amounts[0])

    @property
    def highest(self) -> float:
        return float(self.amounts[-1])

    @cached_property
    def mean(self) -> float:
        return min(max(float(self.probabilities @ self.amounts), self.lowest), self.highest)

    @cached_property
    def mean_deviation(self) -> float:
        return float(self.probabilities @ np.abs(self.amounts - self.mean))

    @cached_property
    def running_probability(self) -> Floats:
        """Entry i is the probability of the i lowest amounts."""
        return np.concatenate(([0.0], np.cumsum(self.probabilities)))

    @cached_property
    def running_moment(self) -> Floats:
        return np.concatenate(([0.0], np.cumsum(self.probabilities * self.amounts)))

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """The least amounts that are not passed with at least these probabilities."""
        places = self.running_probability[1:].searchsorted(np.subtract(levels, _CHANCE_ROUNDING))
        return self.amounts.take(places, mode="clip")

    def in_units(self, origin: float, unit: float) -> "Distribution":
        return Distribution((self.amounts - origin) / unit, self.probabilities)

    def binned(self, bins: int) -> tuple["Distribution", "Distribution"]:
        """Two small distributions that every concave utility rates above and below this one.

        The first moves each bin's probability to its mean, the second to its two ends. The lowest
        and the highest amount set a default domain, so each keeps a bin to itself.
        """
        edges = np.linspace(self.lowest, self.highest, bins + 1)
        first = np.union1d(self.amounts.searchsorted(edges), min(1, self.amounts.size - 1))
        left, right = self.amounts[first], self.amounts[np.append(first[1:], 0) - 1]
        mass = np.add.reduceat(self.probabilities, first)
        mean = np.add.reduceat(self.probabilities * self.amounts, first) / mass
        mean = np.clip(mean, left, right)
        share = np.divide(mean - left, right - left, out=np.zeros_like(mean), where=right > left)
        ends = np.column_stack((left, right)).ravel()
        split = np.column_stack((mass * (1 - share), mass * share)).ravel()
        return Distribution(mean, mass), Distribution(ends[split > 0], split[split > 0])


@dataclass(frozen=True, eq=False)
class Prospect:
    """Checked outcomes, unsorted because the closed forms need no sort.

    Outcomes of probability 0 are gone. `probabilities` is None when they are all equal.
    """

    outcomes: Floats
    probabilities: Floats | None
    lowest: float
    highest: float
    sample_size: int | None  # the observations; None for scenarios with uneven probabilities
    notes: tuple[Note, ...] = ()
    counted: bool = False  # whether the probabilities were given as counts

    @cached_property
    def distribution(self) -> Distribution:
        if self.probabilities is None:
            amounts = np.sort(self.outcomes)
            weights = np.full(amounts.size, 1 / amounts.size)
        else:
            order = np.argsort(self.outcomes)
            amounts, weights = self.outcomes[order], self.probabilities[order]
        distinct = amounts[1:] != amounts[:-1]
        if distinct.all():
            return Distribution(amounts, weights)
        first = np.flatnonzero(np.concatenate(([True], distinct)))
        return Distribution(amounts[first], np.add.reduceat(weights, first))


def as_prospect(
    outcomes: ArrayLike, probabilities: ArrayLike | None = None, name: str = "outcomes"
) -> Prospect:
    values = np.atleast_1d(as_floats(outcomes, name))
    if values.ndim != 1:
        raise RmoceError(f"{name} must be one row or column; its shape is {values.shape}.")
    if not values.size:
        raise RmoceError(f"{name} holds no numbers.")
    if values.size > MAX_OUTCOMES:
        raise RmoceError(f"{name} has {values.size:,} entries; the limit is {MAX_OUTCOMES:,}.")
    lowest, highest = float(values.min()), float(values.max())
    if not math.isfinite(highest - lowest):
        as_finite(values, name)
    if max(-lowest, highest) > LARGEST_AMOUNT:
        raise NoAnswerError(f"{name} must lie within ±{LARGEST_AMOUNT:g}. Use a larger unit.")
    if probabilities is None:
        return Prospect(values, None, lowest, highest, values.size)
    weights, whole_total, counted, note = read_weights(probabilities, values.size)
    values, weights = values[weights > 0], weights[weights > 0]
    size = whole_total or (values.size if weights.min() == weights.max() else None)
    notes = (note,) if note else ()
    return Prospect(values, weights, float(values.min()), float(values.max()), size, notes, counted)


def as_columns(table: ArrayLike, name: str) -> Floats:
    """A table with a row for each scenario. A flat list is one column."""
    values = as_finite(table, name)
    if values.ndim not in (1, 2) or not values.size:
        raise RmoceError(f"{name} must be a table of numbers; its shape is {values.shape}.")
    return values.reshape(len(values), -1)


def extremes(prospects: Sequence[Prospect]) -> Interval:
    return min(p.lowest for p in prospects), max(p.highest for p in prospects)
