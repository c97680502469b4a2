"""Columns that say how likely each row is: probabilities, counts, weights and rates of events."""

import re
from collections.abc import Sequence

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Floats, Rows, Warnings, listing
from rmoce_xl.datafiles.cell_text import read_number
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.prospect import as_probabilities

NO_PROBABILITIES = "none"

_DECLINE = f"--probability-column {NO_PROBABILITIES}"
_RATE = re.compile(
    r"(?:(?:annual|annualized|annualised|yearly|event|occurrence|arrival|poisson|mean) ?)*"
    r"(?:rates?|lambda|λ|freq|frequency)(?: of occurrence)?(?: (?:per |1 )?(?:year|yr|annum)| p a)?"
    r"|(?:events?|occurrences?) per (?:year|yr|annum)"
)
_WEIGHT = re.compile(r"\b(?:weights?|wt|wgt|weighting)\b|^w$")
_CUMULATIVE = re.compile(r"\b(?:exceedance|cumulative|cum) prob|^(?:[oa]?ep|return period\b.*)$")
_LOSS = re.compile(
    r"\b(?:loss|damage|claim|severity|cost|payout|impact|perspvalue|meanloss)(?:e?s)?\b"
    r"|^event ?(?:id|no|number)$"
)


def weight_fields(table: Table, losses: bool) -> list[Field]:
    """The columns that may weight the rows. A Count with nothing to weight holds outcomes."""
    numeric = [one for one in table.fields if one.numeric and not roles.label_of(table, one)]
    beside_losses = _has_losses(table, losses)
    hinted = [
        field
        for field in numeric
        if roles.may_be_probability(field.header)
        or (beside_losses and (_is_rate(field) or _is_weight(field) or _is_cumulative(field)))
        if not _has_negatives(table, field)
    ]
    return [
        field
        for field in table.fields
        if roles.is_probability(field.header) or (field in hinted and hinted != numeric)
    ]


def evident_weights(
    table: Table, candidates: list[Amounts], rows: Rows, losses: bool, warnings: Warnings
) -> Amounts | None:
    """The candidate that plainly holds the probabilities, if any."""
    plain = [one for one in candidates if not _is_cumulative(one.field)]
    if candidates and not plain:
        raise table.grid.error(
            f'"{candidates[0].field.name}" gives the chance of a loss this large or larger, not '
            f"each row's own. Add a column of those, or {_DECLINE} to count the rows alike."
        )
    likely = [one for one in plain if _is_likely(one, rows, _has_losses(table, losses))]
    names = listing([f'"{one.field.name}"' for one in likely or plain])
    if len(likely) > 1:
        raise table.grid.error(
            f"each of {names} may hold the probabilities. Name one with --probability-column, "
            f"or add {_DECLINE}."
        )
    if likely:
        warnings.add(
            "probabilities",
            f"{names} is taken as the probabilities. For equal ones, add {_DECLINE}.",
        )
    elif plain:
        warnings.add(
            "unused_weights",
            f"All rows are taken as equally likely, and {names} is not used. "
            f'To weight them by it, add --probability-column "{plain[0].field.name}".',
        )
    return likely[0] if likely else None


def probabilities_of(
    table: Table, weights: Amounts, outcomes: Sequence[Amounts], rows: Rows, warnings: Warnings
) -> Floats:
    """The column's figures, checked. Rates and weights are rescaled to add up to 1."""
    field, values = weights.field, weights.values[rows]
    weights.skipped(rows, "--probability-column")  # For their checks alone.
    weights.unit(rows, "--probability-column")
    warnings += weights.doubts(rows)
    valued = np.any([~np.isnan(one.values[rows]) for one in outcomes], axis=0)
    for row in rows[valued & np.isnan(values)][:1].tolist():
        raise table.grid.error(
            f"{table.cite(row, field)} gives no probability for the outcomes in its row. "
            f"Fill it in, choose the rows with --rows FIRST:LAST, or add {_DECLINE}."
        )
    for row in rows[values < 0][:1].tolist():
        raise table.grid.error(
            f"{table.cite(row, field)} is negative, so it is no probability. Correct it, "
            "or name another column with --probability-column."
        )
    given = values[~np.isnan(values)]
    total = float(given.sum())
    counts = not (given % 1).any() and "freq" in roles.words(field.header)
    if _is_rate(field) and 0 < total < np.inf and not counts and not _are_shares(field, given):
        warnings.add(
            "rates",
            f'The rates in "{field.name}" add up to {total:.6g}, and are rescaled to 1. The '
            "result is per event, not per year: it values one event, given that one happens.",
        )
        return values / total
    try:
        as_probabilities(given, len(given))
    except RmoceError as error:
        if not (_is_weight(field) and 0 < total < np.inf):
            raise table.grid.error(
                f'the probabilities in "{field.name}" add up to {total:.6g}. They must add up to '
                f"1 or to 100, or be whole counts. Correct them, or add {_DECLINE}."
            ) from error
        warnings.add(
            "weights",
            f'The weights in "{field.name}" add up to {total:.6g}, and are rescaled to 1. '
            "If they are yearly rates, the result is per event, not per year.",
        )
        return values / total
    return values


def _is_likely(column: Amounts, rows: Rows, beside_losses: bool) -> bool:
    field, values = column.field, column.values[rows]
    if roles.is_probability(field.header):
        return True
    if _is_rate(field):
        fractions = not beside_losses and not (np.abs(values) >= 1).any()
        return _are_shares(field, values) or fractions
    if roles.sums_to_whole(values):
        return True
    # Fractions that miss 1 are better used, or refused for their sum, than passed over.
    return not (np.abs(values) >= 1).any() and not (beside_losses and _is_weight(field))


def _are_shares(field: Field, values: Floats) -> bool:
    """Frequencies that add up to 1 are relative ones. Rates do so only by chance."""
    return roles.words(field.header) in ("freq", "frequency") and roles.sums_to_whole(values)


def _is_rate(field: Field) -> bool:
    return bool(_RATE.fullmatch(roles.words(field.header)))


def _is_weight(field: Field) -> bool:
    return bool(_WEIGHT.search(roles.words(field.header)))


def _is_cumulative(field: Field) -> bool:
    return bool(_CUMULATIVE.search(roles.words(field.header)))


def _has_losses(table: Table, declared: bool) -> bool:
    return declared or any(_LOSS.search(roles.words(field.header)) for field in table.fields)


def _has_negatives(table: Table, field: Field) -> bool:
    """The returns of a share called W or P are no weights."""
    cells = table.grid.columns[field.index]
    numbers = (read_number(cells.text(row), ".") for row in table.rows[:100].tolist())
    return len(field.header) < 3 and any(number and number.value < 0 for number in numbers)
