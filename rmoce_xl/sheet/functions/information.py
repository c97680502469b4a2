"""What finding out is worth, and how far a probability may be off."""

import itertools

import numpy as np

from rmoce_xl.analysis.choice.alternatives import ChanceRange, nearest_switch
from rmoce_xl.analysis.choice.columns import Columns
from rmoce_xl.analysis.choice.information import (
    Information,
    as_columns_of,
    as_signals,
    inform,
    ranges_of,
)
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.payoffs import need_rivals
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.declare import Rows, declare
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_utility
from rmoce_xl.sheet.outcomes import read_prospects
from rmoce_xl.sheet.payoffs import read_headers, read_payoffs
from rmoce_xl.sheet.ranges import Range

PRICE_DETAILS = Layout(("price", "best if not known", "its equivalent", "measure", "estimate"))
SWITCH_DETAILS = Layout(
    ("low", "high", "state", "chance", "best below that", "best above that", "nearest", "best")
)
_OUTCOMES = (
    "Income, with a row for each state and a column for each alternative, and perhaps a header."
)
_MEASURE = '"expected", "oce" or "moce". Default: "expected", but "oce" for cvar.'


@declare(
    "The most that is worth paying to find out before choosing: which row is true, the result of "
    "a test, or one fact about the row.",
    results=("price", "policy"),
    details=PRICE_DETAILS,
    outcomes=_OUTCOMES,
    likelihoods="A test: a row for each state, with the chance of each result in that state, and "
    "perhaps a header that names the results.",
    known="One fact about each row, as a label or a number. Several columns give a price each.",
    measure=_MEASURE,
)
def INFORMATION_VALUE(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "price",
    likelihoods: Range | None = None,
    known: Range | None = None,
    measure: Range | None = None,
) -> Rows:
    table = outcomes.without_spare_columns(), utility, probabilities, measure
    columns, headers, _, notes = _table(*table, None)
    each = _information(*table, likelihoods, known)
    if result == "price":
        return [[found.price for found in each]]
    if result == "policy":
        if len(each) > 1:
            raise RmoceError('The result "policy" takes one column of known.')
        return [[r.result, r.chance, *r.states, headers[r.best]] for r in each[0].policy]
    best = columns.ranked(columns.at(1))[0]
    blind = headers[best], columns.at(1)[best], columns.measure.name

    def column(found: Information) -> list[Entry]:
        estimate = any(getattr(note, "code", "") == "estimate" for note in found.notes)
        entries = zip(
            PRICE_DETAILS.labels, (found.price, *blind, "yes" if estimate else "no"), strict=True
        )
        return PRICE_DETAILS.column(dict(entries), (*notes, *found.notes))

    return PRICE_DETAILS.table(list(map(column, each)))


@declare(
    "A row for each state: the lowest and highest chance of it at which the best alternative stays "
    "best, while the other states keep their proportions. 0 and 1 stand for no switch.",
    results=("range",),
    details=SWITCH_DETAILS,
    outcomes=_OUTCOMES,
    probabilities="One for each state. They add up to 1 or to 100, or are whole counts.",
    measure=_MEASURE,
)
def SWITCH_PROBABILITY(
    outcomes: Range,
    utility: Range,
    probabilities: Range,
    result: str = "range",
    measure: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    table = outcomes.without_spare_columns(), utility, probabilities, measure, labels
    columns, headers, rows, notes = _table(*table)
    ranges = _ranges(*table)
    if result == "range":
        # A blank row of the table keeps its place.
        found = dict(zip(rows, ranges, strict=True))
        places = map(found.get, range(rows[-1] + 1))
        return [[each.low, each.high] if each else [None, None] for each in places]
    nearest, best = nearest_switch(ranges), columns.ranked(columns.at(1))[0]

    def column(each: ChanceRange) -> list[Entry]:
        below, above = (None if i is None else headers[i] for i in (each.below, each.above))
        is_nearest = "yes" if nearest and nearest.range is each else "no"
        parts = each.low, each.high, each.state, each.chance, below, above, is_nearest
        entries = dict(zip(SWITCH_DETAILS.labels, (*parts, headers[best]), strict=True))
        return SWITCH_DETAILS.column(entries, notes if each is ranges[0] else ())

    return SWITCH_DETAILS.table(list(map(column, ranges)))


@shared
def _table(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    measure: Range | None,
    labels: Range | None,
) -> tuple[Columns, list[Cell], list[int], tuple[str, ...]]:
    """The alternatives, their headers, the row of each state, and the notes on the input."""
    checked, words = read_prospects(outcomes, probabilities), read_labels(labels)
    need_rivals(len(checked))
    names, headers = read_headers(outcomes, len(checked), words)
    payoffs, rows = read_payoffs(outcomes, probabilities, words)
    if not payoffs.shared:
        raise RmoceError(
            "Each row of outcomes must be one state: with an outcome for every alternative, and "
            "one probability for them all."
        )
    function = read_utility(utility)
    columns = as_columns_of(payoffs, names, function, measure.text() if measure else None)
    return columns, headers, rows, (*checked[0].prospect.notes, *function.notes)


@shared
def _ranges(outcomes: Range, utility: Range, *rest: Range | None) -> list[ChanceRange]:
    return ranges_of(_table(outcomes, utility, *rest)[0])


@shared
def _information(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    measure: Range | None,
    likelihoods: Range | None,
    known: Range | None,
) -> list[Information]:
    columns, _, places, _ = _table(outcomes, utility, probabilities, measure, None)
    assert columns.payoffs is not None
    results, chances = _read_test(likelihoods, outcomes, places) if likelihoods else ((), None)
    facts = None
    if known:
        found = list(zip(*_beside(known, outcomes, places)[1], strict=True))
        facts = {f"known: column {number}": list(own) for number, own in enumerate(found, 1)}
    return [inform(columns, s) for s in as_signals(columns.payoffs, chances, results, facts)]


def _beside(
    cells: Range, outcomes: Range, places: list[int]
) -> tuple[list[Cell], list[list[Cell]]]:
    """The header, if any, and the row beside each state. `places` are the rows of the states.

    Rows go by their position, so that a blank cannot shift a header into the first state.
    """
    width = 1 if cells.height == 1 and len(places) > 1 else cells.width
    starts = range(0, cells.numbers.size, width)
    rows = [[cells.cell(start + column) for column in range(width)] for start in starts]
    used = [any(cell is not None for cell in column) for column in zip(*rows, strict=True)]
    rows = [list(itertools.compress(row, used)) for row in rows]
    filled, heading = cells.filled()[-1] // width + 1, outcomes.columns()[1]
    above = filled - (places[-1] + 1)
    if len(rows) == outcomes.height - heading + 1:
        above = max(above, 1)
    if not 0 <= above <= max(heading, 1):
        raise RmoceError(
            f"{cells.name} must have a row beside each of the {places[-1] + 1:,} rows of outcomes, "
            f"and perhaps a header; it is filled down to row {filled:,}."
        )
    return rows[above - 1] if above else [], [rows[above + place] for place in places]


def _read_test(cells: Range, outcomes: Range, places: list[int]) -> tuple[list[str], Floats]:
    (header, rows), states = _beside(cells, outcomes, places), len(places)
    if any(header) and not any(isinstance(cell, str) for cell in header):
        raise RmoceError(f"{cells.name} has {states + 1:,} rows of numbers, for {states:,} states.")
    for number, row in enumerate(rows, 1):
        for cell in row:
            if cell is not None and not isinstance(cell, float):
                raise RmoceError(f"{cells.name}: row {number} holds {cell!r:.40}, not a chance.")
    names = ["" if cell is None else str(cell) for cell in header]
    return names, np.array([[cell or 0.0 for cell in row] for row in rows])
