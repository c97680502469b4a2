"""Ranges of outcomes, lined up with their probabilities."""

from dataclasses import dataclass

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.sheet.ranges import Range


@dataclass(frozen=True)
class Column:
    prospect: Prospect
    skipped: int


def read_prospects(outcomes: Range, probabilities: Range | None) -> list[Column]:
    """A prospect for each column. The probabilities are one column for all, or one for each."""
    table, weights, start = lined_up(outcomes, probabilities)
    if weights is not None and weights.shape[1] not in (1, table.shape[1]):
        raise RmoceError(
            f"probabilities has {weights.shape[1]} columns, and outcomes has {table.shape[1]}."
        )
    columns = []
    for number, values in enumerate(table.T):
        present = ~np.isnan(values)
        chances = None
        if weights is not None:
            own = min(number, weights.shape[1] - 1)
            if (unweighted := present & np.isnan(weights[:, own])).any():
                row = int(unweighted.argmax())
                place = outcomes.place((start + row) * table.shape[1] + number)
                raise RmoceError(f"{place} has no probability.")
            if (stray := ~present & (np.abs(weights[:, own]) > 0)).any():
                row = int(stray.argmax())
                place = outcomes.place((start + row) * table.shape[1] + number)
                raise RmoceError(
                    f"{place} has no outcome, but a probability of {show(weights[row, own])}."
                )
            chances = weights[present, own]
        prospect = as_prospect(values[present], chances, outcomes.name)
        # Blanks after the last outcome are only the unused end of the range.
        skipped = int(np.flatnonzero(present)[-1]) + 1 - int(present.sum())
        columns.append(Column(prospect, skipped))
    return columns


def read_prospect(outcomes: Range, probabilities: Range | None) -> Prospect:
    first, *more = read_prospects(outcomes, probabilities)
    if more:
        raise RmoceError(f"{outcomes.name} must be one row or column.")
    return first.prospect


def read_scenarios(outcomes: Range, *beside: Range | None) -> list[Floats | None]:
    """The outcomes and the ranges beside them, where a row is one scenario and must be whole."""
    ranges = [outcomes, *(other for other in beside if other is not None)]
    tables = _same_rows(ranges)[0]
    joined = np.hstack(tables)
    blank = np.isnan(joined)
    whole = ~blank.any(axis=1)
    if (partial := ~whole & (np.nan_to_num(joined) != 0).any(axis=1)).any():
        row = int(partial.argmax())
        name = next(r.name for r, t in zip(ranges, tables, strict=True) if np.isnan(t[row]).any())
        raise RmoceError(f"{name}: data row {row + 1} has a blank. A scenario must be whole.")
    kept = iter(table[whole] for table in tables)
    return [None if given is None else next(kept) for given in (outcomes, *beside)]


def lined_up(outcomes: Range, probabilities: Range | None) -> tuple[Floats, Floats | None, int]:
    tables, start = _same_rows([outcomes] if probabilities is None else [outcomes, probabilities])
    return tables[0], tables[1] if len(tables) > 1 else None, start


def _same_rows(ranges: list[Range]) -> tuple[list[Floats], int]:
    """The numbers below the headers, padded to one length; and where the first range's start."""
    parts = [each.columns() for each in ranges]
    # Ranges of one length stand side by side, so a blank header must not shift a column.
    level = len({len(table) for table, _ in parts}) == 1
    deepest = max(header for _, header in parts)
    tables, starts = [], []
    for each, (table, header) in zip(ranges, parts, strict=True):
        start = deepest if level else header
        if (early := ~np.isnan(table[:start])).any():
            texts = (
                other for other, (_, depth) in zip(ranges, parts, strict=True) if depth == start
            )
            other = next(texts)
            raise RmoceError(
                f"{other.place(max(other.others))} holds text, beside a number in "
                f"{each.place(int(early.argmax()))}. Check that the data starts in one row."
            )
        tables.append(table[start:])
        starts.append(start)
    length = max(map(len, tables))
    padded = [np.pad(t, ((0, length - len(t)), (0, 0)), constant_values=np.nan) for t in tables]
    return padded, starts[0]
