"""MOCE for several attributes: the paper's models A, B and A′."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.nominal import held_back, solve_moce
from rmoce_xl.model.ambiguity import cash_domain
from rmoce_xl.model.custom import DIFFERENCE_STEP, UtilityLike, as_utility
from rmoce_xl.model.joint import COMBINATIONS, CustomJoint, JointUtility
from rmoce_xl.model.numbers import Floats, as_choice, as_finite
from rmoce_xl.model.prospect import as_columns, as_prospect
from rmoce_xl.model.utility import Utility
from rmoce_xl.model.weights import read_weights
from rmoce_xl.notes import Note
from rmoce_xl.solve.cash.proportions import best_multiple
from rmoce_xl.solve.cash.rules import best_rule

MAX_SIGNALS = 12
UtilitiesLike: TypeAlias = UtilityLike | Sequence[UtilityLike] | Callable[[Floats], float]


@dataclass(frozen=True)
class JointValuation:
    """`cash` has an amount for each attribute. With signals it is the rule's constant part, and
    `rule` has a row for each signal: the cash that a unit of it adds to each attribute."""

    value: float
    cash: tuple[float, ...]
    method: str
    rule: tuple[tuple[float, ...], ...] = ()
    notes: tuple[Note, ...] = ()


def mmoce(
    outcomes: ArrayLike,
    utility: UtilitiesLike,
    *,
    probabilities: ArrayLike | None = None,
    proportions: ArrayLike | None = None,
    combine: str = "sum",
    signals: ArrayLike | None = None,
) -> JointValuation:
    """The maximum over cash X of E U(X) + E U(ξ − X), for outcomes with a column an attribute.

    - Model A, the default: U is their sum, and each attribute has its own cash.
    - Model B, with `proportions` d: X = t·d for one t ≥ 0. `combine` makes U the "sum" of the
      utilities, the "weakest" of them, or the utility of the "pooled" total. Or `utility` is your
      own concave function of a row of amounts.
    - Model A′, with `signals`: each attribute's cash is linear in those columns.

    Parameters
    ----------
    outcomes
        A row for each scenario, and a column for each attribute.
    utility
        One utility for every column, or a list with one for each.
    probabilities
        One for each outcome: shares, percentages or counts. By default all are equal.
    proportions, combine, signals
        These choose the model, as above.

    Examples
    --------
    >>> found = mmoce([[0, 10], [100, 30]], ["tolerance(100)", "tolerance(20)"])
    >>> [round(cash, 2) for cash in found.cash]
    [18.99, 8.8]
    """
    table = as_columns(outcomes, "outcomes")
    combine = as_choice(combine, "combine", COMBINATIONS)
    weights = np.full(len(table), 1 / len(table))
    if probabilities is not None:
        weights = read_weights(probabilities, len(table)).probabilities
    possible = weights > 0
    observed = None if signals is None else _as_signals(signals, len(table))[possible]
    table, weights = table[possible], weights[possible]

    own_function = callable(utility) and not isinstance(utility, Utility)
    if proportions is None:
        if own_function or combine != "sum":
            raise RmoceError("A utility that is not a sum over the columns needs proportions.")
        return _additive(table, weights, _as_utilities(utility, table), observed)
    if observed is not None:
        raise RmoceError("Give proportions or signals, not both.")
    direction = _as_proportions(proportions, table.shape[1])
    reach = float(np.abs(table).sum(axis=1).max()) or 1.0
    joint: JointUtility
    if callable(utility) and own_function:
        if combine != "sum":
            raise RmoceError("Your own function of a row already combines the attributes.")
        joint = CustomJoint(utility, step=DIFFERENCE_STEP * reach)
    else:
        joint = COMBINATIONS[combine](_as_utilities(utility, table))
    value, multiple, held = best_multiple(table, weights, joint, direction, reach)
    notes = (held_back("the table's range"),) if held else ()
    return JointValuation(value, tuple((multiple * direction).tolist()), "model B", notes=notes)


def _additive(
    table: Floats, weights: Floats, utilities: Sequence[Utility], signals: Floats | None
) -> JointValuation:
    singles = [
        solve_moce(as_prospect(column, weights), utility)
        for column, utility in zip(table.T, utilities, strict=True)
    ]
    value = sum(single.value for single in singles)
    notes = tuple(
        Note(note.code, f"Column {number}: {note}", **note.figures, column=number)
        for number, single in enumerate(singles, 1)
        for note in single.notes
    )
    if signals is None:
        return JointValuation(value, tuple(s.cash for s in singles), "model A", notes=notes)
    found = [
        best_rule(column, weights, signals, utility, single.cash)
        for column, utility, single in zip(table.T, utilities, singles, strict=True)
    ]
    cash, *rule = map(tuple, np.transpose([rule for _, rule in found]).tolist())
    return JointValuation(sum(value for value, _ in found), cash, "model A′", tuple(rule), notes)


def _as_utilities(given: UtilitiesLike, table: Floats) -> list[Utility]:
    count = table.shape[1]
    reach = cash_domain(float(table.min()), float(table.max()))
    if not isinstance(given, list | tuple) or _is_table(given):
        return [as_utility(given).for_amounts(*reach)] * count  # type: ignore[arg-type]
    if len(given) != count:
        raise RmoceError(
            f"utility has {len(given)} entries for {count} columns of outcomes. Give one utility, "
            "or one for each column."
        )
    return [
        as_utility(one, f"utility {number}").for_amounts(*cash_domain(column.min(), column.max()))
        for number, (one, column) in enumerate(zip(given, table.T, strict=True), 1)
    ]


def _is_table(entries: Sequence[object]) -> bool:
    """Whether the entries are (amount, utility) pairs rather than whole utilities."""
    first = entries[0] if entries else None
    return isinstance(first, list | tuple | np.ndarray) and np.ndim(first) == 1


def _as_proportions(proportions: ArrayLike, count: int) -> Floats:
    direction = as_finite(proportions, "proportions").ravel()
    if direction.size != count:
        raise RmoceError(
            f"proportions has {direction.size} entries for {count} columns of outcomes."
        )
    if direction.min() < 0 or not direction.any():
        raise NoAnswerError("proportions must not be negative, nor all be 0.")
    return np.asarray(direction / direction.sum())


def _as_signals(signals: ArrayLike, rows: int) -> Floats:
    table = as_columns(signals, "signals")
    if len(table) != rows:
        raise RmoceError(f"signals has {len(table):,} rows, and outcomes has {rows:,}.")
    if table.shape[1] > MAX_SIGNALS:
        raise RmoceError(f"signals has {table.shape[1]} columns; the limit is {MAX_SIGNALS}.")
    return table
