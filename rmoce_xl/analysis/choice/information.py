"""The questions about the states of a payoff table: what if I knew, and what if I am wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.analysis.choice.alternatives import ChanceRange
from rmoce_xl.analysis.choice.chances import chance_ranges
from rmoce_xl.analysis.choice.columns import Columns
from rmoce_xl.analysis.choice.price import FOLDS, Policy, Pricing
from rmoce_xl.analysis.choice.signals import Signals, a_fact, a_test, the_state
from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.measure import as_measure
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.payoffs import ColumnsLike, Payoffs, named_payoffs
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note

MOST_STATES_LISTED = 200


class Response(NamedTuple):
    """One thing that may be found out, and the alternative to take then, by its index.

    `states` has each state's chance after it, and is empty beyond 200 states.
    """

    result: str
    chance: float
    states: tuple[float, ...]
    best: int


@dataclass(frozen=True, eq=False)
class Information:
    """The result of `information_value`.

    With several columns of `known`, `price` is an array, and `policy` has a policy for each.
    """

    price: Any
    policy: tuple[Any, ...]
    names: tuple[str, ...]
    notes: tuple[str, ...]


def information_value(
    outcomes: ColumnsLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    likelihoods: ColumnsLike | None = None,
    known: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    measure: str | None = None,
) -> Information:
    """The most that is worth paying to find something out before choosing.

    That is the amount which, taken from every outcome, leaves you as well off as choosing blind.
    By default, what is found out is which row is true.

    Parameters
    ----------
    outcomes, utility, probabilities, measure
        As for `best_choice`. Each row is a state.
    likelihoods
        A test: a row for each state, with the chance of each result in that state. A dict has a
        column for each result.
    known
        One fact about each row, as a label or a number. Several columns give a price each. A
        number with many values gives an estimate, and a note says so.

    Examples
    --------
    >>> well = {"Drill": [-70, 50, 200], "Leave": [0, 0, 0]}
    >>> round(information_value(well, "log(150)", probabilities=[0.5, 0.3, 0.2]).price, 2)
    41.33
    """
    names, payoffs = named_payoffs(outcomes, probabilities)
    columns = as_columns_of(payoffs, names, as_utility(utility), measure)
    headers, test = _test_columns(likelihoods)
    facts = None if known is None else _fact_columns(known)
    each = [inform(columns, s) for s in as_signals(payoffs, test, headers, facts)]
    given = as_prospect(payoffs.outcomes[:, 0], probabilities).notes
    notes = tuple(dict.fromkeys((*given, *(note for found in each for note in found.notes))))
    if len(each) == 1:
        return Information(each[0].price, each[0].policy, columns.names, notes)
    prices = np.array([found.price for found in each])
    return Information(prices, tuple(found.policy for found in each), columns.names, notes)


def switch_probability(
    outcomes: ColumnsLike,
    utility: UtilityLike,
    probabilities: ArrayLike,
    *,
    measure: str | None = None,
) -> Floats:
    """For each state, the lowest and highest chance at which the best alternative stays best.

    The other states keep their proportions. 0 and 1 stand for no switch.

    Parameters
    ----------
    outcomes, utility, probabilities, measure
        As for `best_choice`. Each row is a state.

    Examples
    --------
    >>> switch_probability([[700, 90], [-100, 90]], "linear", [0.25, 0.75]).round(4).tolist()
    [[0.2375, 1.0], [0.0, 0.7625]]
    """
    names, payoffs = named_payoffs(outcomes, probabilities)
    ranges = ranges_of(as_columns_of(payoffs, names, as_utility(utility), measure))
    return np.array([(each.low, each.high) for each in ranges])


def as_columns_of(
    payoffs: Payoffs, names: Sequence[str], utility: Utility, measure: str | None
) -> Columns:
    present = ~np.isnan(payoffs.outcomes.T)
    parts = zip(payoffs.outcomes.T, payoffs.chances.T, present, strict=True)
    prospects = [as_prospect(outcomes[kept], chances[kept]) for outcomes, chances, kept in parts]
    return Columns(prospects, names, utility, as_measure(measure, utility), payoffs.shared, payoffs)


def ranges_of(columns: Columns) -> list[ChanceRange]:
    assert columns.payoffs is not None
    return chance_ranges(columns, columns.payoffs, columns.ranked(columns.at(1))[0])


def _test_columns(likelihoods: Any) -> tuple[list[str], Any]:
    """The names of a test's results, if it has any, and its rows."""
    if isinstance(likelihoods, Mapping):
        return list(map(str, likelihoods)), list(zip_longest(*likelihoods.values()))
    return list(map(str, getattr(likelihoods, "columns", ()))), likelihoods


def _fact_columns(known: Any) -> dict[str, Any]:
    if isinstance(known, Mapping) or hasattr(known, "columns"):
        return {f"known: {name}": known[name] for name in known}
    table = np.asarray(known) if hasattr(known, "dtype") else np.asarray(known, dtype=object)
    if table.ndim != 2:
        return {"known": table}
    return {f"known: column {number}": column for number, column in enumerate(table.T, 1)}


def as_signals(
    payoffs: Payoffs,
    likelihoods: ArrayLike | None,
    results: Sequence[str],
    facts: Mapping[str, Any] | None,
) -> list[Signals]:
    """`facts` has each column of `known` by the name that an error gives it."""
    count = len(payoffs.states)
    if likelihoods is not None and facts is not None:
        raise RmoceError("Give likelihoods or known, not both.")
    if likelihoods is not None:
        return [a_test(likelihoods, count, results)]
    if facts is None:
        return [the_state(payoffs.states)]
    if not facts:
        raise RmoceError("known holds no column.")
    return [a_fact(column, count, name) for name, column in facts.items()]


def inform(columns: Columns, signals: Signals) -> Information:
    payoffs = columns.payoffs
    assert payoffs is not None
    price, policy = Pricing(columns, payoffs).of(signals)
    notes = list(columns.notes())
    if signals.order is not None:
        notes.append(
            Note(
                "estimate",
                f"The price is an estimate: what is known has many values, so it is cut into "
                f"{len(signals.names)} bands, and each of {FOLDS} parts of the rows is valued by "
                "the choices made on the others.",
                bands=len(signals.names),
            )
        )
    return Information(price, _responses(signals, payoffs, policy), columns.names, tuple(notes))


def _responses(signals: Signals, payoffs: Payoffs, policy: Policy) -> tuple[Response, ...]:
    """A result that cannot come is left out."""
    before = payoffs.chances[:, 0]
    chances = signals.likelihoods @ before
    listed = before.size <= MOST_STATES_LISTED
    joint = signals.likelihoods.toarray() * before if listed else np.empty((chances.size, 0))
    rows = zip(signals.names, chances.tolist(), joint, policy.tolist(), strict=True)
    return tuple(
        Response(name, chance, tuple((together / chance).tolist()), best)
        for name, chance, together, best in rows
        if chance > 0
    )
