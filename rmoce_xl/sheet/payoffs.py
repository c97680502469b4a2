"""A block of outcomes as a payoff table: the names of its columns, and its states."""

import numpy as np

from rmoce_xl.model.labels import Labels
from rmoce_xl.model.payoffs import Payoffs, as_payoffs, unnamed
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.outcomes import lined_up
from rmoce_xl.sheet.ranges import Range

_LONGEST_NAME = 40  # keeps each sentence within the 255 characters that Excel takes in a table


def read_headers(outcomes: Range, count: int, labels: Labels) -> tuple[list[str], list[Cell]]:
    """What a sentence calls each column, and what a cell does: its header, or else its number."""
    # Reading the columns has shown that any text is a header.
    texts, lent = sorted(outcomes.others.items()), dict(enumerate(labels.names))
    headers = [
        lent.get(index) or " ".join(str(text) for place, text in texts if place % count == index)
        for index in range(count)
    ]
    names = [shortened(header) or unnamed(index) for index, header in enumerate(headers)]
    return names, [header or float(number) for number, header in enumerate(headers, 1)]


def read_payoffs(
    outcomes: Range, probabilities: Range | None, labels: Labels
) -> tuple[Payoffs, list[int]]:
    """Also the row of each state, counted from below the header. `read_prospects` checks first."""
    table, weights, _ = lined_up(outcomes, probabilities)
    if weights is not None and weights.shape[1] > 1:
        weights = weights[:, : table.shape[1]]
    rows: list[int] = np.flatnonzero(~np.isnan(table).all(axis=1)).tolist()
    one_column = weights is None or weights.shape[1] == 1
    return as_payoffs(table, weights, list(map(shortened, labels.rows)), one_column), rows


def shortened(name: str) -> str:
    """Names often differ only at their end, so the middle goes."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
