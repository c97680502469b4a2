"""Finding the rows that sum up other rows, and so are no outcomes."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Floats, Rows, listing
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.roles import sums_to_whole
from rmoce_xl.datafiles.table import Table

_STEMS = re.compile("total|totaal|sum|somm|gesamt|итог|всего|合计|总计|合計|합계")
_TOTAL = (
    r"(?:grand |sub[- ]?)?(?:total[es]?|totaal)|sum|summ[ae]|suma|somm[ae]|(?:ins)?gesamt"
    r"|(?:gesamt|zwischen)(?:summe|ergebnis)|итого?|всего|合计|总计|合計|합계"
)
_ONLY_TOTAL = re.compile(rf"\W*(?:{_TOTAL})\W*", re.IGNORECASE)
_WITH_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
_EXPECTED = (
    r"expected (?:monetary )?value\b.*|expectation|emv|enpv|e ?[(\[] ?\w+|erwartungswert|espérance"
    r"|aal|(?:average|expected) annual loss|maxim(?:in|ax)|minimax(?: regret)?|laplace|hurwicz"
    r"|(?:row|column) (?:min|max|average)\w*"
)
# Each with its figure, or None for those that are defined in too many ways to check.
_STATISTICS: dict[str, Callable[[Floats], Any] | None] = {
    rf"mean|(?:weighted )?(?:average|avg)|mittelwert|moyenne|ev|expected .+|{_EXPECTED}": np.mean,
    "median": np.median,
    "min(?:imum)?": np.min,
    "max(?:imum)?": np.max,
    "count|n": len,
    r"sd|st(?:d|andard)?\.? ?(?:dev\w*)?": partial(np.std, ddof=1),
    r"variance|c?var|p\d\d?|cv|coefficient of variation": None,
    r".*\b(?:emv|eol|evpi)\b.*|(?:best |optimal )?decision": None,
}
_EXTREME = re.compile(r"(?:best|worst)(?: payoff| outcome)?", re.IGNORECASE)
_MOST_STATISTICS = 30
_LONG_TABLE = 10  # Shorter ones have scenarios with such names as Average, Max and Total loss.


@dataclass(frozen=True)
class Summaries:
    """Rows that are surely summaries, and rows that may be, each with the cell that shows it."""

    sure: dict[int, str] = field(default_factory=dict)
    possible: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Labelled:
    """The rows whose labels suggest a summary, each with its label's column, and the rest."""

    totals: dict[int, int]
    opening: dict[int, int]  # Mean, Max and so on, above the rest.
    closing: dict[int, int]
    rest: Rows

    @classmethod
    def find(cls, table: Table) -> "_Labelled":
        totals = dict(sorted(_total_labels(table)))
        rest = table.rows[~np.isin(table.rows, list(totals))]
        opening, closing = _statistics(table, rest), _statistics(table, rest[::-1])
        return cls(totals, opening, closing, rest[len(opening) : len(rest) - len(closing)])

    @property
    def below(self) -> set[int]:
        return {row for row in self.totals | self.closing if row > self.rest[-1]}

    def set_apart(self, table: Table) -> bool:
        """Whether the rows below the rest follow a long table, or an empty row."""
        return len(self.rest) >= _LONG_TABLE or table.rows[-1] - self.rest[-1] > len(self.below)


def without_summaries(
    table: Table,
    outcomes: list[Amounts],
    weights: Amounts | None,
    keep: bool,
    needs_label: bool = False,
) -> Rows:
    """The table's rows but those that sum up others. With `keep`, those are only warned of.

    With `needs_label`, it is not enough that the last row is the sum of the others.
    """
    # An index that counts 1, 2, 3 ends in the sum of what is above it.
    columns = {
        one.field.index: one.values
        for one in outcomes
        if not (np.diff(one.values[table.rows]) == 1).all()
    }
    # Probabilities under any header stop short of a row of expected values.
    unnamed = (
        one
        for one in outcomes
        if np.isnan(one.values[table.rows[-1]]) and sums_to_whole(one.values[table.rows], [1])
    )
    chances = weights or next(unnamed, None)
    found = _find_summaries(table, columns, chances.values if chances else None, needs_label)
    dropped = {} if keep else found.sure
    hint = "delete them" if table.grid.is_turned else "delete them or add --rows"
    if kept := [cell for row, cell in (found.sure | found.possible).items() if row not in dropped]:
        table.warnings.add(
            "possible_totals",
            f"Read as outcomes, though they may sum up other rows: {listing(kept)}. "
            f"If they do, {hint}.",
        )
    if dropped:
        hint = "" if table.grid.is_turned else " To read them as outcomes, add --rows."
        cells = listing(list(dropped.values()))
        table.warnings.add("totals", f"Left out as totals or statistics: {cells}.{hint}")
    return table.rows[~np.isin(table.rows, list(dropped))]


def _find_summaries(
    table: Table, outcomes: dict[int, Floats], probabilities: Floats | None, needs_label: bool
) -> Summaries:
    """`outcomes` holds columns by their index. They and `probabilities` go by row of the grid."""
    ending = [] if probabilities is None else _expected_rows(table, outcomes, probabilities)
    if not ending and (probabilities is None or np.isnan(probabilities[table.rows[-1]])):
        ending = _extremes(table, list(outcomes.values()))
    above = replace(table, rows=table.rows[: len(table.rows) - len(ending)])
    labelled = _Labelled.find(above)
    found = _labelled_summaries(above, labelled, outcomes, probabilities)
    if not needs_label and len(labelled.rest) and not labelled.below & found.sure.keys():
        _judge_last_row(above, outcomes, probabilities, labelled.rest, found)
    found.sure.update({row: table.grid.cite(row, _first_filled(table, row)) for row in ending})
    return found


def _labelled_summaries(
    table: Table, labelled: _Labelled, outcomes: dict[int, Floats], probabilities: Floats | None
) -> Summaries:
    found = Summaries()
    if not len(labelled.rest):
        return found
    columns = list(outcomes.values())
    sure = _sure_totals(table, labelled, columns, probabilities)
    sure |= _sure_statistics(table, labelled, columns, after_total=bool(sure & labelled.below))
    if probabilities is not None and sums_to_whole(probabilities[table.rows]):
        # An Average year is a scenario if the probabilities need it to add up.
        sure -= {row for row in labelled.opening | labelled.closing if probabilities[row] > 0}
    for row, index in sorted((labelled.totals | labelled.opening | labelled.closing).items()):
        (found.sure if row in sure else found.possible)[row] = table.grid.cite(row, index)
    return found


def _sure_totals(
    table: Table, labelled: _Labelled, columns: list[Floats], probabilities: Floats | None
) -> set[int]:
    """Those that add up, or that close the table."""
    totals, rest, below = labelled.totals, labelled.rest, labelled.below
    sure = set().union(*(_sums(values, rest, list(totals)) for values in columns))
    for row, index in totals.items():
        if row in below and _first_filled(table, row) == index:
            is_bare = bool(_ONLY_TOTAL.fullmatch(label := _label(table, row)))
            # A label that recurs may be a name, as Total cover is.
            recurs = (
                np.count_nonzero(table.grid.columns[index].texts[list(totals)] == label)
                > 1 + is_bare
            )
            if not recurs and (is_bare or labelled.set_apart(table)):
                sure.add(row)
    if probabilities is not None:
        # "Total loss" is an outcome if it has a probability of its own, whatever its amount.
        own = {row for row in totals if 0 < probabilities[row] < np.nansum(probabilities[rest])}
        sure -= own - _sums(probabilities, rest, list(totals))
        sure.update(row for row in below if np.isnan(probabilities[row]))
    return sure


def _sure_statistics(
    table: Table, labelled: _Labelled, columns: list[Floats], after_total: bool
) -> set[int]:
    """A block of statistics stands or falls together: one true figure, or its place, settles it."""
    closing, sure = labelled.closing, set[int]()
    for block in (labelled.opening, closing):
        if any(
            _is_true_statistic(table, row, one, labelled.rest) for row in block for one in columns
        ):
            sure.update(block)
    is_block = labelled.set_apart(table) and len(closing) > 1
    if after_total or is_block or any(_is_expected_value(table, row) for row in closing):
        sure.update(closing)
    return sure


def _expected_rows(table: Table, outcomes: dict[int, Floats], probabilities: Floats) -> list[int]:
    """The rows under a full set of probabilities, if one of them holds the expected values."""
    given = table.rows[~np.isnan(probabilities[table.rows])]
    if len(given) < 2:
        return []
    has_total = probabilities[given[-1]] in (1, 100) and sums_to_whole(probabilities[given[:-1]])
    parts = given[:-1] if has_total else given
    ending = table.rows[table.rows > parts[-1]].tolist()
    if len(ending) > _MOST_STATISTICS or not sums_to_whole(probabilities[parts]):
        return []
    weights = probabilities[parts] / probabilities[parts].sum()
    for row in ending:
        shown = [values for values in outcomes.values() if not np.isnan(values[row])]
        agreeing = [_agree(one[row], np.nansum(weights * one[parts]), 1e-2) for one in shown]
        label = _label(table, row)
        if _statistic_named(label) or any(agreeing):
            return list(ending)
    return []


def _extremes(table: Table, columns: list[Floats]) -> list[int]:
    """Closing rows labelled Best or Worst that only repeat the extremes of each column."""
    labels = {row: _label(table, row) for row in table.rows[2:][-2:].tolist()}
    ending = [row for row, label in labels.items() if _EXTREME.fullmatch(label)]
    if (
        len(columns) < 2
        or len(ending) < (1 if table.grid.is_turned else 2)
        or ending[-1] != table.rows[-1]
    ):
        return []
    values = np.array([one[table.rows] for one in columns])
    others = values[:, : -len(ending)]
    extremes = (others.min(axis=1).tolist(), others.max(axis=1).tolist())
    return ending if all(row in extremes for row in values.T[-len(ending) :].tolist()) else []


def _is_expected_value(table: Table, row: int) -> bool:
    label = _label(table, row)
    return bool(re.fullmatch(rf"\W*(?:{_EXPECTED})\W*", label.lower()))


def is_summary(label: str) -> bool:
    """Whether a label alone says that its row sums up others."""
    return bool(_ONLY_TOTAL.fullmatch(label) or _statistic_named(label))


def _total_labels(table: Table) -> Iterator[tuple[int, int]]:
    """The row and column of each cell that speaks of a total."""
    for column in table.fields:
        for row, text in table.grid.columns[column.index].written(table.rows, _has_stem):
            if _WITH_TOTAL.search(text):
                yield row, column.index


def _has_stem(text: str) -> bool:
    return bool(_STEMS.search(text.lower()))


def _first_filled(table: Table, row: int) -> int:
    filled = (one.index for one in table.fields if table.grid.columns[one.index].text(row))
    return next(filled, table.fields[0].index)


def _label(table: Table, row: int) -> str:
    return table.grid.columns[_first_filled(table, row)].text(row)


def _statistic_named(label: str) -> str | None:
    """The key in _STATISTICS that fits a label."""
    fitting = (name for name in _STATISTICS if re.fullmatch(rf"\W*(?:{name})\W*", label.lower()))
    return next(fitting, None)


def _statistics(table: Table, rows: Rows) -> dict[int, int]:
    """Of the first rows, those labelled Mean, Max and so on, each with its label's column."""
    found = {}
    for row in rows[:_MOST_STATISTICS].tolist():
        index = _first_filled(table, row)
        cells = table.grid.columns[index]
        label = cells.text(row)
        # A label that recurs is a category, as in Y or N.
        if not _statistic_named(label) or np.count_nonzero(cells.texts[rows] == label) > 1:
            break
        found[row] = index
    return found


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


def _is_true_statistic(table: Table, row: int, values: Floats, parts: Rows) -> bool:
    name = _statistic_named(_label(table, row))
    figure = _STATISTICS.get(name or "")
    sample = values[parts][~np.isnan(values[parts])]
    if figure is None or len(sample) < 3 or (sample == values[row]).all():  # A sure amount.
        return False
    return _agree(values[row], figure(sample), 5e-3)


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
        summed = _agree(probabilities[last], total, 5e-3)
        if summed and probabilities[last] in (1, 100):
            found.sure[last] = table.grid.cite(last, _first_filled(table, last))
            return
        if probabilities[last] > 0 and not summed:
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
        for cells in (table.grid.columns[one.index] for one in table.fields)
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
