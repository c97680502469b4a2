"""Choosing the outcomes and the probabilities of a table, and saying what was left out."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts, read_amounts
from rmoce_xl.datafiles.cell_store import Rows, Warnings, listing
from rmoce_xl.datafiles.cell_text import Kind, Mark, read_number
from rmoce_xl.datafiles.chronology import date_fields
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.datafiles.totals import find_summaries
from rmoce_xl.datafiles.weights import NO_PROBABILITIES, evident_weights, weight_fields
from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import Note


@dataclass(frozen=True)
class Selection:
    outcomes: list[Amounts]
    probabilities: Amounts | None
    rows: Rows
    warnings: Warnings
    label: Field | None  # The column that names the rows.


@np.errstate(over="ignore", invalid="ignore")  # A sum beyond a float is just no total.
def select(
    table: Table,
    columns: Sequence[str],
    probability_column: str | None,
    decimal: Mark | None,
    keep_rows: bool,
    losses: bool,
) -> Selection:
    warnings = Warnings()
    left_out: dict[Field, str] = {}
    named = roles.pick_all(table, columns)
    hinted = weight_fields(table, losses)
    declined = roles.fold(probability_column or "") == NO_PROBABILITIES
    weights: list[Amounts] = []
    # Even probabilities that were declined show which rows are expected values.
    for field in _probability_fields(table, probability_column, hinted, named):
        with suppress(RmoceError) if declined else nullcontext():
            weights += read_amounts(table, [field], decimal)
    taken = [] if declined else [one.field for one in weights]
    fields = named or _candidates(table, taken, hinted, left_out)
    outcomes = read_amounts(table, fields, decimal)
    rows = _without_summaries(table, outcomes, weights, keep_rows, warnings)

    if probability_column is None:
        probabilities = evident_weights(table, weights, rows, losses, warnings)
    else:
        probabilities = None if declined else weights[0]
    if not keep_rows:
        _refuse_row_of_probabilities(table)
    states = _states(table, probabilities, outcomes, rows)
    if not named:
        if states and any(one.field == states for one in outcomes):
            left_out[states] = "names the states"
            outcomes = [one for one in outcomes if one.field != states]
        outcomes = _without_labels(outcomes, rows, left_out, warnings)
        _refuse_sideways(table, outcomes, rows)
        if probabilities is None and probability_column is None and len(outcomes) > 1:
            for one in outcomes:
                if roles.sums_to_whole(one.values[rows], [1]):
                    warnings.add(
                        "adds_up_to_one",
                        f'"{one.field.name}" adds up to 1. If it holds probabilities, '
                        "add --probability-column.",
                    )
    warnings += _account_for(table, left_out, outcomes, "outcomes")
    return Selection(outcomes, probabilities, rows, warnings, _label(table, outcomes, states))


@np.errstate(over="ignore", invalid="ignore")
def select_prices(
    table: Table,
    columns: Sequence[str],
    probability_column: str | None,
    decimal: Mark | None,
    keep_rows: bool,
) -> Selection:
    """As `select`, for a history of prices: it has no probabilities, and 100, 101 is no index."""
    if probability_column is None:
        for field in table.fields:
            if roles.is_probability(field.header):
                raise table.grid.error(
                    f'"{field.name}" makes the rows scenarios, but --prices needs a history. '
                    f"Leave out --prices, or add --probability-column {NO_PROBABILITIES}."
                )
    elif roles.fold(probability_column) != NO_PROBABILITIES:
        raise table.grid.error(
            f'with --prices all periods count alike, so "{probability_column}" cannot weight '
            "them. Leave out --probability-column or --prices."
        )
    warnings = Warnings()
    left_out: dict[Field, str] = {}
    fields = named = roles.pick_all(table, columns)
    dates = date_fields(table)
    if not named:
        for field in table.fields:
            if field.numeric and roles.beside_prices(field.header):
                left_out[field] = "not a price"
            elif roles.is_probability(field.header):
                left_out[field] = "weights"
        fields = _candidates(table, [*dates, *left_out], [], left_out)
    series = read_amounts(table, fields, decimal)
    rows = _without_summaries(table, series, [], keep_rows, warnings)
    if not named:
        others = {one.field: why for one in series if (why := _not_prices(one, rows))}
        if len(others) < len(series):
            left_out |= others
            series = [one for one in series if one.field not in others]
        _refuse_sideways(table, series, rows)
    warnings += _account_for(table, left_out, series, "prices")
    return Selection(series, None, rows, warnings, _label(table, series, None))


def _states(
    table: Table, probabilities: Amounts | None, outcomes: list[Amounts], rows: Rows
) -> Field | None:
    """A first column before the probabilities, with alternatives after them, names the states."""
    first = table.fields[0]
    if (
        probabilities
        and outcomes
        and first.index < probabilities.field.index < outcomes[-1].field.index
    ):
        return first
    return None


def _label(table: Table, outcomes: list[Amounts], states: Field | None) -> Field | None:
    """The column that names the rows: words, or else dates, states or numbers that count them."""
    taken = [one.field for one in outcomes]
    others = [field for field in table.fields if field not in taken and not field.aside]
    before = [field for field in others if field.index < min(one.index for one in taken)]
    words = [field for field in before if field.kind is Kind.WORD]
    keys = [field for field in before if field == states or roles.is_key(field.header)]
    return next(iter(words + date_fields(table) + keys), None)


def _not_prices(column: Amounts, rows: Rows) -> str | None:
    header, values = column.field.header, column.values[rows]
    if roles.is_change(header) and ((values <= 0).any() or (np.abs(values) < 1).any()):
        return "changes"
    counts = (np.abs(np.diff(values)) == 1).all() and np.ptp(values) == len(values) - 1
    return "an index" if counts and (values.min() <= 1 or roles.is_key(header)) else None


def _account_for(
    table: Table, left_out: dict[Field, str], taken: list[Amounts], wanted: str
) -> list[Note]:
    reasons = listing([f'"{field.name}" ({why})' for field, why in left_out.items()], 20)
    if not taken:
        found = f" Left out: {reasons}." if reasons else ""
        raise table.grid.error(f"no column holds {wanted}.{found} Name one with --column.")
    advice = "To use one, name it with --column."
    return (
        [Note("columns_left_out", f"Not taken as {wanted}: {reasons}. {advice}")] if reasons else []
    )


def _probability_fields(
    table: Table, name: str | None, hinted: list[Field], outcomes: list[Field]
) -> list[Field]:
    """The column that was named, or else those whose headers suggest probabilities."""
    if name is None or roles.fold(name) == NO_PROBABILITIES:
        return [field for field in hinted if field not in outcomes]
    field = roles.pick(table, name)
    if field in outcomes:
        raise table.grid.error(
            f'"{field.name}" cannot be both outcomes and probabilities. '
            "Name another with --column or --probability-column."
        )
    return [field]


def _candidates(
    table: Table, taken: list[Field], hinted: list[Field], left_out: dict[Field, str]
) -> list[Field]:
    """The numeric columns that their headers do not rule out."""
    fields = [field for field in table.fields if field not in taken]
    has_names = any(
        field.header and field.numeric and not field.aside and not roles.label_of(table, field)
        for field in fields
    )
    for field in fields:
        if not field.numeric:
            if field.has_numbers and field.kind is Kind.WORD:
                left_out[field] = "mostly text"
            elif field.kind is Kind.MISSING:
                left_out[field] = "no values"
        elif label := roles.label_of(table, field):
            left_out[field] = label
        elif field in hinted:
            left_out[field] = "weights"
        elif field.aside:
            left_out[field] = "beside the table"
        elif has_names and not field.header:
            left_out[field] = "no header"
    return [field for field in fields if field.numeric and field not in left_out]


def _without_labels(
    candidates: list[Amounts], rows: Rows, left_out: dict[Field, str], warnings: Warnings
) -> list[Amounts]:
    """Take out dates and indices. Values alone are too little to take out the last column."""
    seeming = {}
    for one in candidates:
        header, values = one.field.header, one.values[rows]
        if label := roles.label_by_both(header, values):
            left_out[one.field] = label
        elif one.field.kind is Kind.QUANTITY and len(one.units) > 2:
            seeming[one.field] = "mixed units"
        elif label := roles.label_by_values(header, values):
            seeming[one.field] = label
    remaining = [one for one in candidates if one.field not in left_out]
    if len(remaining) == len(seeming) == 1:
        [(field, label)] = seeming.items()
        warnings.add(
            "only_labels",
            f'"{field.name}" looks like {label}, but no other column holds outcomes. '
            "If it is meant, name it with --column.",
        )
        return remaining
    left_out.update(seeming)
    return [one for one in remaining if one.field not in seeming]


def _without_summaries(
    table: Table,
    outcomes: list[Amounts],
    weights: list[Amounts],
    keep_rows: bool,
    warnings: Warnings,
) -> Rows:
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
        if np.isnan(one.values[table.rows[-1]]) and roles.sums_to_whole(one.values[table.rows], [1])
    )
    chances = weights[0] if weights else next(unnamed, None)
    found = find_summaries(table, columns, chances.values if chances else None)
    dropped = {} if keep_rows else found.sure
    if kept := [cell for row, cell in (found.sure | found.possible).items() if row not in dropped]:
        warnings.add(
            "possible_totals",
            f"Read as outcomes, though they may sum up other rows: {listing(kept)}. "
            "If they do, delete them or add --rows.",
        )
    if dropped:
        warnings.add(
            "totals",
            f"Left out as totals or statistics: {listing(list(dropped.values()))}. "
            "To read them as outcomes, add --rows.",
        )
    return table.rows[~np.isin(table.rows, list(dropped))]


def _refuse_sideways(table: Table, outcomes: list[Amounts], rows: Rows) -> None:
    labels = (text for row in rows[:20].tolist() for text in table.grid.texts(row)[:2])
    if (len(rows) == 1 and len(outcomes) > 2) or any(map(roles.is_probability, labels)):
        raise table.grid.error(
            "the outcomes seem to run along a row. Transpose the table so that they go down a "
            "column, or name the column with --column."
        )


def _refuse_row_of_probabilities(table: Table) -> None:
    """Textbooks often give each state a column, and each alternative a row."""
    grid, top = table.grid, int(table.rows[0])
    for row in [*range(max(top - 4, 0), top), *table.rows[:20].tolist()]:
        label, *others = [text for text in grid.texts(row) if text] or [""]
        numbers = [read_number(text, ".") or read_number(text, ",") for text in others]
        chances = np.array([number.value for number in numbers if number])
        is_row = roles.may_be_probability(label) and "weight" not in label.lower()
        if is_row and len(chances) > 1 and roles.sums_to_whole(chances):
            raise grid.error(
                f"the probabilities run along a row, row {row + 1}, and so do the outcomes. "
                "Transpose the table, so that each alternative has a column."
            )
