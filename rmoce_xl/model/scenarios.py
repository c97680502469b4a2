"""A table of outcomes whose columns can be mixed: every row is one whole scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_MIX_COLUMNS, MAX_OUTCOMES
from rmoce_xl.model.numbers import Floats, as_finite, as_floats
from rmoce_xl.model.prospect import LARGEST_AMOUNT, Prospect, as_probabilities, as_prospect


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Rows of probability 0 are gone. `probabilities` is None when they are all equal."""

    table: Floats
    probabilities: Floats | None
    names: tuple[str, ...]  # empty text for a column with no header
    left_out: int = 0  # rows with a blank
    notes: tuple[str, ...] = ()
    history: bool = False  # observed rows, with no probabilities set

    @cached_property
    def lowest(self) -> float:
        return float(self.table.min())

    @cached_property
    def highest(self) -> float:
        return float(self.table.max())

    @cached_property
    def chances(self) -> Floats:
        rows = len(self.table)
        return np.full(rows, 1 / rows) if self.probabilities is None else self.probabilities

    @cached_property
    def means(self) -> Floats:
        return self.chances @ self.table

    def label(self, column: int) -> str:
        return _label(self.names, column)

    def mixed(self, weights: Floats) -> Prospect:
        incomes = self.table @ weights
        if weights.min() >= 0:  # rounding must not carry a mix past the end of a table
            incomes = np.clip(incomes, self.lowest, self.highest)
        lowest, highest = float(incomes.min()), float(incomes.max())
        return Prospect(incomes, self.probabilities, lowest, highest, None)

    def twins(self) -> list[list[int]]:
        """Each group of columns that are the same in every row."""
        groups: dict[bytes, list[int]] = {}
        for column, head in enumerate(self.table[:: len(self.table) // 64 + 1].T):
            groups.setdefault(head.tobytes(), []).append(column)
        exact: dict[bytes, list[int]] = {}
        for column in (c for group in groups.values() if group[1:] for c in group):
            exact.setdefault(self.table[:, column].tobytes(), []).append(column)
        return [group for group in exact.values() if group[1:]]


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_MIX_COLUMNS:
        raise RmoceError(
            f"outcomes has {columns:,} columns; the limit for a mix is {MAX_MIX_COLUMNS:,}. "
            "Each row is a scenario, and each column an asset or project."
        )
    if rows * columns > MAX_OUTCOMES:
        raise RmoceError(f"outcomes has {rows * columns:,} entries; the limit is {MAX_OUTCOMES:,}.")


def as_scenarios(
    outcomes: ArrayLike, probabilities: ArrayLike | None = None, names: Sequence[str] = ()
) -> Scenarios:
    """NaN or None is a blank, and its row is left out. A DataFrame brings its own names."""
    table = _with_blanks(outcomes, "outcomes")
    if table.ndim != 2 or not table.size:
        raise RmoceError(
            "outcomes must be a table, with a row for each scenario and a column for each asset "
            f"or project; its shape is {table.shape}."
        )
    check_size(*table.shape)
    headers = [h if isinstance(h, str) else "" for h in getattr(outcomes, "columns", ())]
    names = tuple(names or headers or [""] * table.shape[1])
    whole = np.ones(len(table), dtype=bool)
    blanks = np.zeros(table.shape[1], dtype=int)
    if not math.isfinite(float(table.min()) - float(table.max())):
        blank = np.isnan(table)
        as_finite(np.where(blank, 0, table), "outcomes")
        whole, blanks = np.asarray(~blank.any(axis=1)), blank.sum(axis=0)

    chances, notes, lost = None, list[str](), 0.0
    if probabilities is not None:
        given = np.atleast_1d(_with_blanks(probabilities, "probabilities"))
        chances = as_probabilities(np.where(np.isnan(given), 0, given), len(table))[0]
        notes += as_prospect(np.zeros(len(table)), np.nan_to_num(given)).notes
        whole &= ~np.isnan(given)
        blanks, lost = np.append(blanks, np.isnan(given).sum()), float(chances[~whole].sum())
    kept = whole if chances is None else whole & (chances > 0)
    if not whole.all():
        notes.append(_about_blanks(whole, blanks, names, lost))
        if not kept.any():
            raise NoAnswerError(f"No complete scenario is left. {notes[-1]}")
    if chances is not None:
        chances = None if np.ptp(chances[kept]) == 0 else chances[kept] / chances[kept].sum()
    table, left_out = table if kept.all() else table[kept], int((~whole).sum())
    scenarios = Scenarios(table, chances, names, left_out, tuple(notes), probabilities is None)
    if max(-scenarios.lowest, scenarios.highest) > LARGEST_AMOUNT:
        raise NoAnswerError(f"outcomes must lie within ±{LARGEST_AMOUNT:g}. Use a larger unit.")
    return scenarios


def _with_blanks(values: Any, name: str) -> Floats:
    try:
        cells = np.asanyarray(values)
    except ValueError:
        raise RmoceError(f"{name} must be numbers, in rows of equal length.") from None
    if cells.dtype.kind != "O":
        return as_floats(values if cells.dtype.kind in "US" else cells, name)
    blank = np.reshape([_is_blank(cell) for cell in cells.flat], cells.shape)
    return np.where(blank, np.nan, as_floats(np.where(blank, 0.0, cells), name))


def _is_blank(cell: object) -> bool:
    # pandas has a missing value of its own, and need not be installed.
    nan = isinstance(cell, float) and math.isnan(cell)
    return nan or cell is None or type(cell).__name__ == "NAType"


def _about_blanks(
    whole: NDArray[np.bool_], blanks: NDArray[np.int_], names: Sequence[str], lost: float
) -> str:
    worst, count = int(blanks.argmax()), int((~whole).sum())
    culprit = _label(names, worst) if worst < len(names) else "the probabilities"
    note = (
        f"{count:,} of {whole.size:,} rows {'has' if count == 1 else 'have'} a blank, and "
        f"{'is' if count == 1 else 'are'} left out whole. The most blanks, {blanks[worst]:,}, "
        f"are in {culprit}."
    )
    if 0 < lost < 1:
        note += f" That removes {100 * lost:.3g}% of the probability, and the rest is scaled up."
    return note


def _label(names: Sequence[str], column: int) -> str:
    return f'"{names[column]:.40}"' if names[column] else f"column {column + 1}"
