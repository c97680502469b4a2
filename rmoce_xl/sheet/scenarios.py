"""A block whose columns get amounts, lined up with its probabilities and with what is held."""

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.scenarios import Scenarios, as_scenarios, check_size
from rmoce_xl.sheet.outcomes import lined_up
from rmoce_xl.sheet.ranges import Range


def read_block(
    outcomes: Range, probabilities: Range | None, labels: Labels, held: Range | None = None
) -> Scenarios:
    """A row with a blank is left out, and counted. With dates, the oldest comes first."""
    outcomes = outcomes.without_spare_columns()
    check_size(0, outcomes.width if outcomes.height > 1 or held is None else 1)
    for beside in (probabilities, held):
        if beside and not beside.is_line:
            raise RmoceError(f"{beside.name} must be one row or column.")
    if outcomes.height == 1 and (held is None or held.numbers.size == 1):
        table, chances = _one_scenario(outcomes), probabilities.numbers if probabilities else None
    else:
        table, chances = _rows_in_use(outcomes, probabilities)
    count = table.shape[1]
    headers = {index % count: str(text) for index, text in sorted(outcomes.others.items())}
    given = (*labels.names, *[""] * count)
    names = [given[column] or headers.get(column, "") for column in range(count)]
    own = None if held is None else _held(outcomes, held, len(table))
    called = held.name if held else ""
    scenarios = as_scenarios(table, chances, names, own, called, outcomes.name)
    first, last = labels.first_date, labels.last_date
    return scenarios.take(slice(None, None, -1)) if first and last and first > last else scenarios


def _one_scenario(outcomes: Range) -> Floats:
    """A lone row is that, and not one column on its side."""
    if outcomes.others:
        raise outcomes.not_a_number(min(outcomes.others))
    return outcomes.numbers[None, : outcomes.filled()[-1] + 1]


def _rows_in_use(outcomes: Range, probabilities: Range | None) -> tuple[Floats, Floats | None]:
    """Blanks after the last number are only the unused end of the range."""
    table, weights, _ = lined_up(outcomes, probabilities)
    filled = ~np.isnan(table).all(axis=1)
    if weights is not None:
        filled |= np.abs(weights[:, 0]) > 0
    rows = slice(int(np.flatnonzero(filled)[-1]) + 1)
    return table[rows], None if weights is None else weights[rows, 0]


def _held(outcomes: Range, held: Range, rows: int) -> Floats | float:
    if held.numbers.size == 1:
        return held.number()
    beside = lined_up(outcomes, held)[1]
    assert beside is not None
    count = int(np.flatnonzero(~np.isnan(beside))[-1]) + 1
    own, others = (len(table) - header for table, header in (held.columns(), outcomes.columns()))
    if own < rows or others < count:  # a blank within a range only leaves its row out
        raise RmoceError(
            f"{held.name} has {count:,} rows, and {outcomes.name} has {rows:,}. Each row is one "
            "scenario, so they must have the same."
        )
    return beside[:rows, 0]
