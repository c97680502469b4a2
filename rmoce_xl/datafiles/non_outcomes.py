"""Columns whose values show that they hold no outcomes: labels, states and workings."""

import re
from itertools import combinations

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Rows
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.table import Field, Table

_BEST = re.compile(r"\b(?:best|max|maximum|perfect)\b")
_ENOUGH = 100  # Rows that show whether one column is worked out from another.


def non_outcomes(
    table: Table, columns: list[Amounts], weights: Amounts | None, rows: Rows
) -> dict[Field, str]:
    """Those of the columns that are to be left out, each with what it holds instead."""
    found = {} if table.grid.is_turned else _labels(table, columns, rows)
    columns = [one for one in columns if one.field not in found]
    products = _products(columns, weights, rows[:_ENOUGH]) if weights else {}
    found |= dict.fromkeys(products, "weighted by the probabilities")
    columns = [one for one in columns if one.field not in found]
    if len(columns) > 2 and _BEST.search(roles.words(columns[-1].field.header)):
        highest = np.max([one.values[rows] for one in columns[:-1]], axis=0)
        if (columns[-1].values[rows] == highest).all():
            found[columns.pop().field] = "the best of the others"
    states = [] if table.grid.is_turned else _states([one.field for one in columns], weights)
    # What is multiplied by the probabilities is an outcome, wherever it stands.
    return found | {one: "names the states" for one in states if one not in products.values()}


def _labels(table: Table, columns: list[Amounts], rows: Rows) -> dict[Field, str]:
    """Dates and indices. Values alone are too little to take out the last column."""
    sure, seeming = {}, {}
    for one in columns:
        header, values = one.field.header, one.values[rows]
        if label := roles.label_by_both(header, values):
            sure[one.field] = label
        elif one.field.kind is Kind.QUANTITY and len(one.units) > 2:
            seeming[one.field] = "mixed units"
        elif label := roles.label_by_values(header, values):
            seeming[one.field] = label
        elif one is not columns[-1] and roles.is_panel_index(header, values):
            seeming[one.field] = "an index"
    if len(columns) - len(sure) == len(seeming) == 1:
        field, label = seeming.popitem()
        table.warnings.add(
            "only_labels",
            f'"{field.name}" looks like {label}, but no other column holds outcomes. '
            "If it is meant, name it with --column.",
        )
    return sure | seeming


def _states(fields: list[Field], weights: Amounts | None) -> list[Field]:
    """Figures before the probabilities name the states, if alternatives come after them."""
    before = [one for one in fields if weights and one.index < weights.field.index]
    after = fields[len(before) :]
    # In "Loss, Probability, Loss after tax", the first column is no state.
    is_payoff = len(after) == 1 and any(roles.is_payoff(one.header) for one in before)
    are_few = len(before) <= len(after) or any(roles.is_payoff(one.header) for one in after)
    if before and after and are_few and not is_payoff:
        return before
    headed = [one for one in fields if roles.names_states(one.header)]
    return headed if len(headed) == 1 and len(fields) > 2 else []


def _products(columns: list[Amounts], weights: Amounts, rows: Rows) -> dict[Field, Field]:
    """Each column that is about an earlier one times the probabilities, with that one."""
    shares = weights.values[rows]
    shares = shares / (100 if roles.sums_to_whole(shares, [100]) else 1)
    found = {}
    for source, product in combinations(columns[:20], 2):
        values, exact = product.values[rows], source.values[rows] * shares
        is_telling = np.count_nonzero(values * (1 - shares)) > 1
        if is_telling and np.allclose(values, exact, rtol=0.01, atol=0.002 * np.abs(values).max()):
            found[product.field] = source.field
    return found
