"""Finding the rows that sum up other rows, and so are no outcomes."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rmoce_xl.workbook.data.grid import Floats, Rows
from rmoce_xl.workbook.data.layout import Table
from rmoce_xl.workbook.data.numbers import Kind

_STEMS = (
    "total",
    "totaal",
    "sum",
    "somm",
    "gesamt",
    "итог",
    "всего",
    "合计",
    "总计",
    "合計",
    "합계",
)
_TOTAL = (
    r"(?:grand |sub[- ]?)?(?:total[es]?|totaal)|sum|summ[ae]|suma|somm[ae]|(?:ins)?gesamt"
    r"|(?:gesamt|zwischen)(?:summe|ergebnis)|итого?|всего|合计|总计|合計|합계"
)
_ONLY_TOTAL = re.compile(rf"\W*(?:{_TOTAL})\W*", re.IGNORECASE)
_WITH_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
_STATISTIC = re.compile(
    r"\W*(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|n|variance|c?var|sd"
    r"|st(?:d|andard)?\.? ?(?:dev\w*)?|expected value|p\d\d?|mittelwert|moyenne)\W*",
    re.IGNORECASE,
)
_LONG_TABLE = 10  # Shorter ones have scenarios with such names as Average, Max and Total loss.


@dataclass(frozen=True)
class Summaries:
    """Rows that are surely summaries, and rows that may be, each with the cell that shows it."""

    sure: dict[int, str] = field(default_factory=dict)
    possible: dict[int, str] = field(default_factory=dict)


def find_summaries(
    table: Table, outcomes: dict[int, Floats], probabilities: Floats | None
) -> Summaries:
    """`outcomes` holds columns by their index. They and `probabilities` go by row of the grid."""
    found = Summaries()
    labels = dict(sorted(_total_labels(table)))
    rest = table.rows[~np.isin(table.rows, list(labels))]
    statistics = _closing_statistics(table, rest)
    rest = rest[: len(rest) - len(statistics)]
    if not len(rest):
        return found
    columns = list(outcomes.values())
    adding_up = set().union(*(_sums(values, rest, list(labels)) for values in columns))
    if probabilities is not None:
        # "Total loss" is an outcome if it has a probability of its own, whatever its amount.
        own = {row for row in labels if probabilities[row] > 0}
        adding_up -= own - _sums(probabilities, rest, list(labels))
    apart = {row for row in labels | statistics if row > rest[-1]}
    if len(rest) < _LONG_TABLE and table.rows[-1] - rest[-1] == len(apart):
        apart = set()

    for row, index in labels.items():
        closing = row > rest[-1] and _ONLY_TOTAL.fullmatch(table.grid.columns[index].text(row))
        has_probability = probabilities is not None and 0 < probabilities[row] < 0.99
        sure = row in adding_up or ((closing or row in apart) and not has_probability)
        (found.sure if sure else found.possible)[row] = table.grid.cite(row, index)
    proven = any(_is_statistic(values, rest, row) for values in columns for row in statistics)
    for row, index in statistics.items():
        weightless = probabilities is not None and np.isnan(probabilities[row])
        sure = proven or weightless or row in apart or any(one > rest[-1] for one in found.sure)
        (found.sure if sure else found.possible)[row] = table.grid.cite(row, index)
    if not any(row > rest[-1] for row in found.sure):
        _judge_last_row(table, outcomes, probabilities, rest, found)
    return found


def _total_labels(table: Table) -> Iterator[tuple[int, int]]:
    """The row and column of each cell that speaks of a total."""
    for column in table.fields:
        for row, text in table.grid.columns[column.index].written(table.rows, _has_stem):
            if _WITH_TOTAL.search(text):
                yield row, column.index


def _has_stem(text: str) -> bool:
    text = text.lower()
    return any(stem in text for stem in _STEMS)


def _closing_statistics(table: Table, rows: Rows) -> dict[int, int]:
    found: dict[int, int] = {}
    for row in rows[:-30:-1].tolist():
        texts = table.grid.texts(row)
        labels = [index for index, text in enumerate(texts) if _STATISTIC.fullmatch(text)]
        if not labels:
            return dict(sorted(found.items()))
        found[row] = labels[0]
    return {}  # Every row has such a word, so it is no label of a summary.


def _sums(values: Floats, parts: Rows, totals: Sequence[int]) -> set[int]:
    """The totals that equal all the parts, those above them, or the group above or below them."""
    running = np.concatenate([[0], np.nancumsum(values[parts])])
    ends = [0, *np.searchsorted(parts, totals).tolist(), len(parts)]
    found = set()
    for before, at, after, row in zip(ends, ends[1:], ends[2:], totals, strict=False):
        spans = [(0, len(parts)), (0, at), (before, at), (at, after)]
        if any(_agree(values[row], running[end] - running[start], 5e-3) for start, end in spans):
            found.add(row)
    return found


def _is_statistic(values: Floats, parts: Rows, row: int) -> bool:
    sample = values[parts][~np.isnan(values[parts])]
    if len(sample) < 3:
        return False
    figures = sample.mean(), np.median(sample), sample.min(), sample.max(), sample.std(ddof=1)
    return any(_agree(values[row], figure, 5e-3) for figure in figures)


def _agree(shown: float, exact: float, rounding: float) -> bool:
    return shown != 0 and math.isclose(shown, exact, rel_tol=rounding)


def _judge_last_row(
    table: Table,
    outcomes: dict[int, Floats],
    probabilities: Floats | None,
    rows: Rows,
    found: Summaries,
) -> None:
    """A total may have no label, or one in any language. Round figures also add up by chance."""
    last, above = int(rows[-1]), rows[:-1]
    if probabilities is not None and outcomes:
        total = float(np.nansum(probabilities[above]))
        if probabilities[last] in (1, 100) and _agree(probabilities[last], total, 5e-3):
            found.sure[last] = f"row {last + 1}"
        if probabilities[last] > 0:
            return
    adding_up = [
        index
        for index, values in outcomes.items()
        if np.count_nonzero(np.abs(values[above]) > 0) > 1
        and _agree(values[last], float(np.nansum(values[above])), 1e-4)
    ]
    if not adding_up:
        return
    cell = table.grid.cite(last, adding_up[0])
    unlabelled = any(
        cells.kind(last) is Kind.BLANK and cells.filled()[above].all()
        for cells in table.grid.columns
    )
    striking = any(_is_beyond_chance(outcomes[index][rows]) for index in adding_up)
    if unlabelled or striking or last > above[-1] + 1:
        found.possible.pop(last, None)
        found.sure[last] = cell
    elif 2 * len(adding_up) >= len(outcomes):
        found.possible[last] = cell


def _is_beyond_chance(values: Floats) -> bool:
    """Whether a last value that equals the sum of the others is too large or precise for luck."""
    total, terms = abs(values[-1]), np.abs(values[:-1])
    digits = f"{total:e}".partition("e")[0].replace(".", "").rstrip("0")
    count = np.count_nonzero(terms > 0)
    return bool((count > 2 and len(digits) > 3) or (count > 5 and total > 3 * np.nanmax(terms)))
