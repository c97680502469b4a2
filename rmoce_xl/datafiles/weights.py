"""Columns that say how likely each row is: probabilities, counts, weights and rates of events."""

import re
from itertools import pairwise

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Floats, Mask, Rows, listing
from rmoce_xl.datafiles.cell_text import read_number
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.weights import Weights, read_weights

NO_PROBABILITIES = "none"

DECLINE = f"--probability-column {NO_PROBABILITIES}"
_RATE = re.compile(
    r"(?:(?:annual|annualized|annualised|yearly|event|occurrence|arrival|poisson|mean) ?)*"
    r"(?:rates?|lambda|λ|freq|frequency)(?: of occurrence)?(?: (?:per |1 )?(?:year|yr|annum)| p a)?"
    r"|(?:events?|occurrences?) per (?:year|yr|annum)"
)
_OWNER = re.compile(
    r"(?i)(?:pr?|prob\.?|probability|chance) ?"
    r"(?:\((?P<inside>[^%]+)\)|(?<= )(?:with|under|if) (?P<after>.+))"
)
_SLIPS = (50, 150)  # Totals of percentages with one mistyped, left out or given twice.
_WEIGHT = re.compile(r"\b(?:weights?|wt|wgt|weighting)\b|^w$")
_CUMULATIVE = re.compile(r"\b(?:exceedance|cumulative|cum) prob|^(?:[oa]?ep|return period\b.*)$")
_LOSS = re.compile(
    r"\b(?:loss|damage|claim|severity|cost|payout|impact|perspvalue|meanloss)(?:e?s)?\b"
    r"|^event ?(?:id|no|number)$"
)


def weight_fields(table: Table, losses: bool) -> list[Field]:
    """The columns that may weight the rows. A Count with nothing to weight holds outcomes."""
    numeric = [one for one in table.fields if one.numeric and not roles.label_of(table, one)]
    numeric = [one for one in numeric if one.header]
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
    table: Table, candidates: list[Amounts], rows: Rows, losses: bool
) -> Amounts | None:
    """The candidate that plainly holds the probabilities, if any."""
    plain = [one for one in candidates if not _is_cumulative(one.field)]
    if candidates and not plain:
        raise table.grid.error(
            f'"{candidates[0].field.name}" gives the chance of a loss this large or larger, not '
            f"each row's own. Add a column of those, or {DECLINE} to count the rows alike."
        )
    likely = [one for one in plain if _is_likely(one, rows, _has_losses(table, losses))]
    names = listing([f'"{one.field.name}"' for one in likely or plain])
    if len(likely) > 1:
        raise table.grid.error(
            f"each of {names} may hold the probabilities. Name one with --probability-column, "
            f"or add {DECLINE}."
        )
    if likely:
        table.warnings.add(
            "probabilities",
            f"{names} is taken as the probabilities. For equal ones, add {DECLINE}.",
        )
    elif plain:
        table.warnings.add(
            "unused_weights",
            f"All rows are taken as equally likely, and {names} is not used. "
            f'To weight them by it, add --probability-column "{plain[0].field.name}".',
        )
    return likely[0] if likely else None


def own_weights(
    table: Table, candidates: list[Amounts], outcomes: list[Field]
) -> list[tuple[list[Field], Amounts]]:
    """Each column of probabilities with its outcomes, if there are several such pairs."""
    weights = [
        one
        for one in candidates
        if not _is_cumulative(one.field)
        if roles.is_chance(one.field.header) or roles.sums_to_whole(one.values[table.rows])
    ]
    if len(weights) > 1 and len(outcomes) == 1 and all(owner_of(one.field) for one in weights):
        return [(outcomes, one) for one in weights]
    if len(weights) < 2 or len(outcomes) < len(weights):
        return []
    blocks = _by_name(weights, outcomes) or _by_position(weights, outcomes)
    return list(zip(blocks, weights, strict=True)) if blocks and all(blocks) else []


def owner_of(field: Field) -> str:
    """The alternative that a header such as "P(Launch)" or "Probability with Launch" names."""
    named = _OWNER.fullmatch(field.header.strip())
    return (named["inside"] or named["after"]).strip() if named else ""


def _by_name(weights: list[Amounts], outcomes: list[Field]) -> list[list[Field]]:
    """As "P(Launch)" goes with "Launch"."""
    names = [f" {roles.words(one.field.header)} " for one in weights]
    blocks = [[one for one in outcomes if f" {roles.words(one.header)} " in name] for name in names]
    one_each = all(len(block) == 1 for block in blocks) and len(
        {block[0] for block in blocks}
    ) == len(outcomes) == len(blocks)
    return blocks if one_each else []


def _by_position(weights: list[Amounts], outcomes: list[Field]) -> list[list[Field]]:
    """The probabilities open each block, or close each, or stand alike in blocks of one width."""
    outcomes = [one for one in outcomes if not roles.names_states(one.header)]
    # How many columns of outcomes stand before each column of probabilities.
    cuts = [sum(one.index < chances.field.index for one in outcomes) for chances in weights]
    width = len(outcomes) // len(cuts)
    if cuts[0] == 0:
        edges = [*cuts, len(outcomes)]
    elif cuts[-1] == len(outcomes):
        edges = [0, *cuts]
    elif len(outcomes) % len(cuts) == 0 and (np.diff(cuts) == width).all():
        edges = list(range(0, len(outcomes) + 1, width))
    else:
        return []
    return [outcomes[start:end] for start, end in pairwise(edges)]


def checked_weights(table: Table, weights: Amounts, rows: Rows, valued: Mask, whose: str) -> Floats:
    """The column's figures in these rows, of which those that are `valued` need one.

    Rates and weights are rescaled to add up to 1. `whose` is "" or, say, ' for "Launch"'.
    """
    field, values = weights.field, weights.values[rows]
    weights.skipped(rows, "--probability-column")  # For their checks alone.
    unit = weights.unit(rows, "--probability-column")
    table.warnings.extend(weights.doubts(rows))
    if (lacking := valued & np.isnan(values)).any():
        raise table.grid.error(
            f"{table.cite(rows[lacking.argmax()], field)} gives no probability for the outcomes in "
            f"its row. Fill it in, choose the rows with --rows FIRST:LAST, or add {DECLINE}."
        )
    if (values < 0).any():
        raise table.grid.error(
            f"{table.cite(rows[np.argmax(values < 0)], field)} is negative, so it is no "
            "probability. Correct it, or name another column with --probability-column."
        )
    given, where = values[~np.isnan(values)], f'in "{field.name}"{whose}'
    total = float(given.sum())
    can_rescale = 0 < total < np.inf
    counts = not (given % 1).any() and "freq" in roles.words(field.header)
    if _is_rate(field) and can_rescale and not counts and not _are_shares(field, given):
        table.warnings.add(
            "rates",
            f"The rates {where} add up to {total:.6g}, and are rescaled to 1. The "
            "result is per event, not per year: it values one event, given that one happens.",
        )
        return values / total
    if (reading := _reading(given)) is not None:
        _check_total(table, field, reading, where, in_percent="%" in unit + field.header)
        return values
    if not (_is_weight(field) and can_rescale):
        raise table.grid.error(
            f"the probabilities {where} add up to {total:.6g}. They must add up to "
            f"1 or to 100, or be whole counts. Correct them, or add {DECLINE}."
        )
    table.warnings.add(
        "weights",
        f"The weights {where} add up to {total:.6g}, and are rescaled to 1. "
        "If they are yearly rates, the result is per event, not per year.",
    )
    return values / total


def _reading(given: Floats) -> Weights | None:
    try:
        return read_weights(given, len(given)) if len(given) else None
    except RmoceError:
        return None


def _check_total(
    table: Table, field: Field, reading: Weights, where: str, in_percent: bool
) -> None:
    """Whole numbers are counts if need be, but not where they are more likely a slip."""
    if reading.note is None:
        return
    total = reading.note.figures["total"]
    if not reading.counted:
        table.warnings.add(
            "rounded_probabilities",
            f"The probabilities {where} add up to {total:.6g}. They are taken as rounded, "
            "and rescaled.",
        )
    elif roles.is_chance(field.header) and (in_percent or _SLIPS[0] <= total <= _SLIPS[1]):
        raise table.grid.error(
            f"the probabilities {where} add up to {total:,}, and rounding cannot explain that. "
            'Correct them. To mean counts, head them "Count" and add --probability-column Count.'
        )
    elif roles.is_chance(field.header):
        table.warnings.add("counts", f"The figures {where} are read as counts, {total:,} in all.")


def _is_likely(column: Amounts, rows: Rows, beside_losses: bool) -> bool:
    field, values = column.field, column.values[rows]
    if roles.is_probability(field.header):
        return True
    if _is_rate(field):
        fractions = not beside_losses and not (np.abs(values) >= 1).any()
        return _are_shares(field, values) or fractions
    if roles.sums_to_whole(values):
        return True
    if roles.is_chance(field.header) and _SLIPS[0] <= np.nansum(values) <= _SLIPS[1]:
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
