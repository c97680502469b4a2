"""A table of outcomes whose columns can be mixed: every row is one whole scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_MIX_COLUMNS, MAX_OUTCOMES
from rmoce_xl.model.named import by_row
from rmoce_xl.model.numbers import Floats, as_finite, as_floats
from rmoce_xl.model.prospect import LARGEST_AMOUNT, Prospect, as_prospect
from rmoce_xl.model.weights import read_weights
from rmoce_xl.notes import Note

_SIDE_BY_SIDE = 64  # rows


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Rows of probability 0 are gone. `probabilities` is None when they are all equal."""

    table: Floats
    probabilities: Floats | None
    names: tuple[str, ...]  # empty text for a column with no header
    left_out: int = 0  # rows with a blank
    notes: tuple[Note, ...] = ()
    history: bool = False  # observed rows, with no probabilities set
    held: Floats | None = None  # what each row pays whatever the amounts; None for a mix
    kept: NDArray[np.intp] | None = None  # which of the given rows these are

    @cached_property
    def lowest(self) -> float:
        return float(self.column_ends[0].min())

    @cached_property
    def highest(self) -> float:
        return float(self.column_ends[1].max())

    @cached_property
    def chances(self) -> Floats:
        rows = len(self.table)
        return np.full(rows, 1 / rows) if self.probabilities is None else self.probabilities

    @cached_property
    def means(self) -> Floats:
        return self.chances @ self.table

    @cached_property
    def column_ends(self) -> tuple[Floats, Floats]:
        """The lowest and the highest outcome of each column."""
        return _down_columns(np.minimum, self.table), _down_columns(np.maximum, self.table)

    def take(self, rows: slice | NDArray[np.intp]) -> "Scenarios":
        """Some of the rows, which may be repeated."""
        chances = None if self.probabilities is None else self.probabilities[rows]
        return replace(
            self,
            table=self.table[rows],
            probabilities=None if chances is None else chances / chances.sum(),
            held=None if self.held is None else self.held[rows],
            kept=None if self.kept is None else self.kept[rows],
        )

    def centred(self) -> "Scenarios":
        """With each column's mean taken out of it."""
        low, high = self.column_ends
        return replace(self, table=self.table - self.means.clip(low, high))

    def label(self, column: int) -> str:
        return _label(self.names, column)

    def mixed(self, weights: Floats, charge: float = 0) -> Prospect:
        """What the amounts pay, with what is held, less a charge on every row."""
        incomes = self.table @ weights
        if self.held is not None:
            incomes += self.held
        elif weights.min() >= 0:  # rounding must not carry a mix past the end of a table
            incomes = np.clip(incomes, self.lowest, self.highest)
        incomes -= charge
        lowest, highest = float(incomes.min()), float(incomes.max())
        return Prospect(incomes, self.probabilities, lowest, highest, None)

    def twins(self) -> list[list[int]]:
        """Each group of columns that are the same in every row."""
        groups: dict[bytes, list[int]] = {}
        for column, head in enumerate(self.table[:: len(self.table) // 64 + 1].T):
            groups.setdefault(head.tobytes(), []).append(column)
        exact: dict[bytes, list[int]] = {}
        for column in (c for group in groups.values() if len(group) > 1 for c in group):
            exact.setdefault(self.table[:, column].tobytes(), []).append(column)
        return [group for group in exact.values() if len(group) > 1]


def _down_columns(pick: np.ufunc, table: Floats) -> Floats:
    """NumPy reduces short rows slowly, so many are laid side by side first."""
    columns, bulk = table.shape[1], len(table) // _SIDE_BY_SIDE * _SIDE_BY_SIDE
    if bulk and table.flags.c_contiguous:
        folded = pick.reduce(table[:bulk].reshape(-1, _SIDE_BY_SIDE * columns))
        table = np.vstack((folded.reshape(-1, columns), table[bulk:]))
    return np.asarray(pick.reduce(table))


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_MIX_COLUMNS:
        raise RmoceError(
            f"outcomes has {columns:,} columns; the limit for a mix is {MAX_MIX_COLUMNS:,}, as for "
            "a hedge or projects. Each row is a scenario, and each column an asset or project."
        )
    if rows * columns > MAX_OUTCOMES:
        raise RmoceError(f"outcomes has {rows * columns:,} entries; the limit is {MAX_OUTCOMES:,}.")


def as_scenarios(
    outcomes: ArrayLike,
    probabilities: ArrayLike | None = None,
    names: Sequence[str] = (),
    held: ArrayLike | None = None,
    held_name: str = "held",
    name: str = "outcomes",
) -> Scenarios:
    """NaN or None is a blank, and its row is left out. A DataFrame brings its own names.

    Messages call the two arguments `name` and `held_name`.
    """
    probabilities, held = by_row(probabilities, outcomes), by_row(held, outcomes)
    table = _with_blanks(outcomes, name)
    if table.ndim == 1 and held is not None and np.size(held) > 1:
        table = table[:, None]  # one column, beside what is held
        names = names or [n for n in [getattr(outcomes, "name", "")] if isinstance(n, str)]
    if table.ndim != 2 or not table.size:
        raise RmoceError(
            f"{name} must be a table, with a row for each scenario and a column for each asset "
            f"or project; its shape is {table.shape}."
        )
    check_size(*table.shape)
    headers = [h if isinstance(h, str) else "" for h in getattr(outcomes, "columns", ())]
    names = tuple(names or headers or [""] * table.shape[1])
    if held is None:
        return _complete_rows(table, probabilities, names, name)
    own = _with_blanks(held, held_name)
    if own.size not in (1, len(table)) or own.size != max(own.shape, default=1):
        raise RmoceError(
            f"{held_name} must have one number for each of the {len(table):,} rows of {name}; "
            f"its shape is {own.shape}."
        )
    as_finite(np.where(np.isnan(own), 0, own), held_name)
    table = np.column_stack((table, np.broadcast_to(own.ravel(), len(table))))
    both = _complete_rows(table, probabilities, (*names, held_name), name)
    return replace(
        both, table=both.table[:, :-1].copy(), names=names, held=both.table[:, -1].copy()
    )


def _complete_rows(
    table: Floats, probabilities: ArrayLike | None, names: tuple[str, ...], name: str
) -> Scenarios:
    whole = np.ones(len(table), dtype=bool)
    blanks = np.zeros(table.shape[1], dtype=int)
    if not math.isfinite(float(table.min()) - float(table.max())):
        blank = np.isnan(table)
        as_finite(np.where(blank, 0, table), name)
        whole, blanks = np.asarray(~blank.any(axis=1)), blank.sum(axis=0)

    chances, notes, lost = None, list[Note](), 0.0
    if probabilities is not None:
        given = np.atleast_1d(_with_blanks(probabilities, "probabilities"))
        chances = read_weights(np.where(np.isnan(given), 0, given), len(table)).probabilities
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
    history, rows = probabilities is None, np.flatnonzero(kept)
    scenarios = Scenarios(table, chances, names, left_out, tuple(notes), history, kept=rows)
    if max(-scenarios.lowest, scenarios.highest) > LARGEST_AMOUNT:
        raise NoAnswerError(f"{name} must lie within ±{LARGEST_AMOUNT:g}. Use a larger unit.")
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
) -> Note:
    worst, count = int(blanks.argmax()), int((~whole).sum())
    culprit = _label(names, worst) if worst < len(names) else "the probabilities"
    note = (
        f"{count:,} of {whole.size:,} rows {'has' if count == 1 else 'have'} a blank, and "
        f"{'is' if count == 1 else 'are'} left out whole. The most blanks, {blanks[worst]:,}, "
        f"are in {culprit}."
    )
    if 0 < lost < 1:
        note += f" That removes {100 * lost:.3g}% of the probability, and the rest is scaled up."
    return Note("blank_rows", note, rows=count, column=worst, probability=lost)


def _label(names: Sequence[str], column: int) -> str:
    return f'"{names[column]:.40}"' if names[column] else f"column {column + 1}"
