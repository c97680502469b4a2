"""Choosing the outcomes and the probabilities of a table, and saying what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts, read_amounts
from rmoce_xl.datafiles.cell_store import Rows, listing
from rmoce_xl.datafiles.cell_text import Kind, Mark
from rmoce_xl.datafiles.chronology import date_fields
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.datafiles.totals import find_summaries

NO_PROBABILITIES = "none"


@dataclass(frozen=True)
class Selection:
    outcomes: list[Amounts]
    probabilities: Amounts | None
    rows: Rows
    warnings: list[str]


@np.errstate(over="ignore", invalid="ignore")  # A sum beyond a float is just no total.
def select(
    table: Table,
    columns: Sequence[str],
    probability_column: str | None,
    decimal: Mark | None,
    keep_rows: bool,
) -> Selection:
    warnings: list[str] = []
    left_out: dict[Field, str] = {}
    named = list(dict.fromkeys(roles.pick(table, name) for name in columns))
    weights = [
        read_amounts(table, field, decimal)
        for field in _probability_fields(table, probability_column, named)
    ]
    fields = named or _candidates(
        table, [one.field for one in weights], _weight_fields(table), left_out
    )
    outcomes = [read_amounts(table, field, decimal) for field in fields]
    rows = _without_summaries(table, outcomes, weights, keep_rows, warnings)

    if probability_column is None:
        probabilities = _evident_probabilities(table, weights, rows, warnings)
    else:
        probabilities = weights[0] if weights else None
    if not named:
        outcomes = _without_labels(outcomes, rows, left_out, warnings)
        _refuse_sideways(table, outcomes, rows)
        if probabilities is None and probability_column is None and len(outcomes) > 1:
            warnings += [
                f'"{one.field.name}" adds up to 1. If it holds probabilities, '
                "add --probability-column."
                for one in outcomes
                if roles.sums_to_whole(one.values[rows], [1])
            ]
    warnings += _account_for(table, left_out, outcomes, "outcomes")
    return Selection(outcomes, probabilities, rows, warnings)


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
    warnings: list[str] = []
    left_out: dict[Field, str] = {}
    fields = named = list(dict.fromkeys(roles.pick(table, name) for name in columns))
    dates = date_fields(table)
    if not named:
        for field in table.fields:
            if field.numeric and roles.beside_prices(field.header):
                left_out[field] = "not a price"
            elif roles.is_probability(field.header):
                left_out[field] = "weights"
        fields = _candidates(table, [*dates, *left_out], [], left_out)
    series = [read_amounts(table, field, decimal) for field in fields]
    rows = _without_summaries(table, series, [], keep_rows, warnings)
    if not named:
        others = {one.field: why for one in series if (why := _not_prices(one, rows))}
        if len(others) < len(series):
            left_out |= others
            series = [one for one in series if one.field not in others]
        _refuse_sideways(table, series, rows)
    warnings += _account_for(table, left_out, series, "prices")
    return Selection(series, None, rows, warnings)


def _not_prices(column: Amounts, rows: Rows) -> str | None:
    header, values = column.field.header, column.values[rows]
    if roles.is_change(header) and ((values <= 0).any() or (np.abs(values) < 1).any()):
        return "changes"
    counts = (np.abs(np.diff(values)) == 1).all() and np.ptp(values) == len(values) - 1
    return "an index" if counts and (values.min() <= 1 or roles.is_key(header)) else None


def _account_for(
    table: Table, left_out: dict[Field, str], taken: list[Amounts], wanted: str
) -> list[str]:
    reasons = listing([f'"{field.name}" ({why})' for field, why in left_out.items()], 20)
    if not taken:
        found = f" Left out: {reasons}." if reasons else ""
        raise table.grid.error(f"no column holds {wanted}.{found} Name one with --column.")
    advice = "To value one, name it with --column."
    return [f"Not taken as {wanted}: {reasons}. {advice}"] if reasons else []


def _probability_fields(table: Table, name: str | None, outcomes: list[Field]) -> list[Field]:
    """The column that was named, or else those whose headers suggest probabilities."""
    if name is None:
        return [field for field in _weight_fields(table) if field not in outcomes]
    if roles.fold(name) == NO_PROBABILITIES:
        return []
    field = roles.pick(table, name)
    if field in outcomes:
        raise table.grid.error(f'"{field.name}" cannot be both outcomes and probabilities.')
    return [field]


def _weight_fields(table: Table) -> list[Field]:
    """A column headed Count or Weight holds outcomes, unless there are others for it to weight."""
    numeric = [f for f in table.fields if f.numeric and not roles.label_of(table, f)]
    hinted = [field for field in numeric if roles.may_be_probability(field.header)]
    return [
        field
        for field in table.fields
        if roles.is_probability(field.header) or (field in hinted and hinted != numeric)
    ]


def _evident_probabilities(
    table: Table, candidates: list[Amounts], rows: Rows, warnings: list[str]
) -> Amounts | None:
    likely = [
        one
        for one in candidates
        if roles.is_probability(one.field.header)
        or roles.sums_to_whole(one.values[rows])
        # Fractions that miss 1 are better refused for their sum than passed over.
        or not (np.abs(one.values[rows]) >= 1).any()
    ]
    names = listing([f'"{one.field.name}"' for one in likely or candidates])
    if len(likely) > 1:
        raise table.grid.error(
            f"each of {names} may hold the probabilities. Name one with --probability-column, "
            f"or add --probability-column {NO_PROBABILITIES}."
        )
    if likely:
        warnings.append(
            f"{names} is taken as the probabilities. "
            f"For equal ones, add --probability-column {NO_PROBABILITIES}."
        )
    elif candidates:
        warnings.append(
            f"All rows are taken as equally likely, and {names} is not used. "
            "To weight them by it, add --probability-column."
        )
    return likely[0] if likely else None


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
    candidates: list[Amounts], rows: Rows, left_out: dict[Field, str], warnings: list[str]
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
        warnings.append(f'"{field.name}" looks like {label}, but no other column holds outcomes.')
        return remaining
    left_out.update(seeming)
    return [one for one in remaining if one.field not in seeming]


def _without_summaries(
    table: Table,
    outcomes: list[Amounts],
    weights: list[Amounts],
    keep_rows: bool,
    warnings: list[str],
) -> Rows:
    # An index that counts 1, 2, 3 ends in the sum of what is above it.
    columns = {
        one.field.index: one.values
        for one in outcomes
        if not (np.diff(one.values[table.rows]) == 1).all()
    }
    found = find_summaries(table, columns, weights[0].values if weights else None)
    dropped = {} if keep_rows else found.sure
    if kept := [cell for row, cell in (found.sure | found.possible).items() if row not in dropped]:
        warnings.append(
            f"Read as outcomes, though they may sum up other rows: {listing(kept)}. "
            "If they do, delete them or add --rows."
        )
    if dropped:
        warnings.append(
            f"Left out as totals or statistics: {listing(list(dropped.values()))}. "
            "To read them as outcomes, add --rows."
        )
    return table.rows[~np.isin(table.rows, list(dropped))]


def _refuse_sideways(table: Table, outcomes: list[Amounts], rows: Rows) -> None:
    labels = (text for row in rows[:20].tolist() for text in table.grid.texts(row)[:2])
    if (len(rows) == 1 and len(outcomes) > 2) or any(map(roles.is_probability, labels)):
        raise table.grid.error(
            "the outcomes seem to run along a row. Transpose the table so that they go down a "
            "column, or name the column with --column."
        )
