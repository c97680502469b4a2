"""A payoff table with its states kept apart, for the questions that are about a state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats, read_number
from rmoce_xl.model.prospect import as_columns, as_prospect
from rmoce_xl.model.weights import read_weights

ColumnsLike: TypeAlias = ArrayLike | Mapping[Any, ArrayLike]


@dataclass(frozen=True, eq=False)
class Payoffs:
    """A row for each state, those of chance 0 too. An outcome is NaN where a column has none.

    Each column of `chances` adds up to 1. Unless the states are `shared`, each alternative has its
    own, and a row of one says nothing about that row of another.
    """

    outcomes: Floats
    chances: Floats
    states: tuple[str, ...]
    shared: bool


def as_payoffs(
    outcomes: Floats, probabilities: Floats | None, states: Sequence[str] = (), paired: bool = True
) -> Payoffs:
    """From checked columns. `probabilities` is one column for all, or one for each."""
    present = ~np.isnan(outcomes)
    given = present if probabilities is None else probabilities.reshape(len(outcomes), -1)
    weights = np.where(present, given, 0.0)
    chances = np.column_stack([read_weights(own, own.size).probabilities for own in weights.T])
    rows = np.flatnonzero(present.any(axis=1))
    # A bare number, as of demand, would read as an outcome or a chance.
    known = {i: s if read_number(s) is None else f"state {s}" for i, s in enumerate(states)}
    # Not "row 2", which in a file or a sheet with a header is the first state.
    names = tuple(known.get(row) or f"scenario {row + 1}" for row in rows.tolist())
    alike = present[rows].all() and (chances == chances[:, :1]).all()
    return Payoffs(outcomes[rows], chances[rows], names, paired and bool(alike))


def unnamed(index: int) -> str:
    """In brackets, as the templates of 0.2.0 put their own names in its place."""
    return f"[Column {index + 1}]"


def need_rivals(count: int) -> None:
    if count < 2:
        raise RmoceError(
            f"outcomes must have a column for each of two or more alternatives; it has {count}."
        )


def named_columns(outcomes: ColumnsLike) -> tuple[list[str], Sequence[ArrayLike]]:
    """The alternatives in a table, a DataFrame or a dict, whose columns may differ in length."""
    columns: Sequence[ArrayLike]
    if isinstance(outcomes, Mapping):
        headers, columns = list(outcomes), list(outcomes.values())
    else:
        columns = list(as_columns(outcomes, "outcomes").T)
        headers = list(getattr(outcomes, "columns", ()))
    need_rivals(len(columns))
    return [str(header) for header in headers] or list(map(unnamed, range(len(columns)))), columns


def named_payoffs(
    outcomes: ColumnsLike, probabilities: ArrayLike | None
) -> tuple[list[str], Payoffs]:
    """The same, where every alternative must have an outcome in every state."""
    names, columns = named_columns(outcomes)
    checked = [
        as_prospect(column, name=f"outcomes: {name}").outcomes
        for name, column in zip(names, columns, strict=True)
    ]
    if len({column.size for column in checked}) > 1:
        raise RmoceError("outcomes must have a row for each state, so columns of one length.")
    if probabilities is not None:
        probabilities = read_weights(probabilities, checked[0].size).probabilities
    return names, as_payoffs(np.column_stack(checked), probabilities)
