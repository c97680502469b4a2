"""What a user may find out before choosing: the state, the result of a test, or one fact."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import Floats, rounded, show
from rmoce_xl.model.prospect import as_columns

_FEW_VALUES = 20  # numbers with no more values than this are taken as labels
_ROUNDED_TOTAL = 0.0101  # how far rounded likelihoods, such as three of 0.33, may miss 1


@dataclass(frozen=True, eq=False)
class Signals:
    """`likelihoods` holds the chance of each signal (a row) in each state (a column).

    Where a number with many values is known, the signals are bands of it, and `order` lists the
    states by that number.
    """

    names: tuple[str, ...]
    likelihoods: csr_array
    order: NDArray[np.intp] | None = None


def the_state(states: Sequence[str]) -> Signals:
    return _grouped(states, np.arange(len(states)))


def a_test(likelihoods: ArrayLike, states: int, names: Sequence[str] = ()) -> Signals:
    table = as_columns(likelihoods, "likelihoods")
    if len(table) != states:
        raise RmoceError(
            f"likelihoods must have a row for each of the {states:,} states, and a column for "
            f"each result of the test; it has {len(table):,} rows."
        )
    totals = table.sum(axis=1)
    whole = 100 if np.median(totals) > 10 else 1
    for row, (chances, total) in enumerate(zip(table, totals.tolist(), strict=True), 1):
        if chances.min() < 0:
            raise NoAnswerError(f"likelihoods: row {row} has a negative chance.")
        if abs(total / whole - 1) > _ROUNDED_TOTAL:
            raise NoAnswerError(
                f"likelihoods: row {row} adds up to {show(total)}. A row gives the chance of each "
                f"result if that state is true, so it must add up to {whole}."
            )
    given = dict(enumerate(names))
    results = tuple(given.get(i) or f"result {i + 1}" for i in range(table.shape[1]))
    return Signals(results, csr_array((table / totals[:, None]).T))


def a_fact(known: ArrayLike | Sequence[Hashable], states: int, name: str = "known") -> Signals:
    """Labels match in any case. A number with many values is cut into bands of equal count."""
    facts = np.asarray(known) if hasattr(known, "dtype") else np.asarray(known, dtype=object)
    if facts.shape != (states,):
        raise RmoceError(f"{name} must have an entry for each of the {states:,} rows of outcomes.")
    if facts.dtype.kind in "fiu" and np.isfinite(facts).all():
        return _of_numbers(facts.astype(float))
    entries = facts.tolist()
    for row, entry in enumerate(entries, 1):
        missing = entry is None or type(entry).__name__ == "NAType" or not str(entry).strip()
        if missing or (isinstance(entry, float) and not math.isfinite(entry)):
            raise RmoceError(f"{name}: row {row} is blank, or is no finite number.")
    if all(isinstance(entry, Real) and not isinstance(entry, bool) for entry in entries):
        return _of_numbers(np.array(entries, dtype=float))
    words = [show(entry) if isinstance(entry, float) else str(entry).strip() for entry in entries]
    numbers: dict[str, int] = {}
    groups = np.array([numbers.setdefault(word.casefold(), len(numbers)) for word in words])
    return _grouped([words[first] for first in np.unique(groups, return_index=True)[1]], groups)


def _of_numbers(facts: Floats) -> Signals:
    values, groups = np.unique(facts, return_inverse=True)
    bands = round(facts.size ** (1 / 3))  # which balances the loss within a band against its noise
    if values.size <= max(_FEW_VALUES, 2 * bands):
        return _grouped(list(map(show, values.tolist())), groups)
    order = np.argsort(facts, kind="stable")
    starts = np.unique(facts[order[np.arange(bands) * facts.size // bands]])
    ends = values[np.append(values.searchsorted(starts[1:]), 0) - 1]
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    names = [f"{rounded(start, 4)} to {rounded(end, 4)}" for start, end in spans]
    found = _grouped(names, starts.searchsorted(facts, side="right") - 1)
    return Signals(found.names, found.likelihoods, order)


def _grouped(names: Sequence[str], groups: NDArray[np.intp]) -> Signals:
    places = groups, np.arange(groups.size)
    return Signals(tuple(names), csr_array((np.ones(groups.size), places)))
