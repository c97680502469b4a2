"""The limits that some amounts are up against."""

import textwrap
from collections.abc import Callable, Sequence

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import SLACK, Restrictions
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.conflict import Label, listed
from rmoce_xl.solve.amounts.nearest import region_of

_BINDS = 1e-7  # a limit with less room than this, as a share of its figures, is reached
_CELL_LENGTH = 250


def binding(
    limits: Restrictions, amounts: Floats, label: Label, gains: Callable[[Floats], bool]
) -> list[Note]:
    """The limits that the amounts are up against, with the bounds last.

    `gains` says whether other amounts would be worth more.
    """
    numbers = _binding_constraints(limits, amounts, gains) if limits.constraints else set()
    found = [
        Note("constraint", c.name, number=number, name=c.name, sign=c.sign, bound=c.bound)
        for number, c in enumerate(limits.constraints)
        if number in numbers
    ]
    if limits.holdings == np.count_nonzero(amounts):
        text = f"at most {limits.holdings:,} holding{'s' * (limits.holdings != 1)}"
        found.append(Note("holdings", text, limit=limits.holdings))
    if limits.turnover is not None and limits.traded(amounts).sum() > limits.turnover - _BINDS:
        found.append(Note("turnover", "turnover", limit=limits.turnover))
    at_most, at_least = amounts >= limits.most, amounts <= limits.least
    if limits.adds_up:
        at_most &= limits.most < 1 - (limits.least.sum() - limits.least)
    elif limits.whole is not None:  # to be in or out is the choice itself, and no limit on it
        at_most &= ~(limits.whole & (limits.most == 1))
        at_least &= limits.least != 0
    sides = [("most", at_most, limits.most), ("least", at_least & ~at_most, limits.least)]
    if limits.smallest is not None:
        at_smallest = (np.abs(amounts) <= limits.smallest) & (amounts != 0)
        sides.insert(0, ("smallest", at_smallest, limits.smallest))
    for name, at, bounds in sides:
        if columns := np.flatnonzero(at).tolist():
            text = f"{name} for {listed(columns, label)}"
            found.append(Note(name, text, columns=columns, bounds=bounds[at].tolist()))
    return found


def _binding_constraints(
    limits: Restrictions, amounts: Floats, gains: Callable[[Floats], bool]
) -> set[int]:
    """A budget with some left over still binds, if it keeps out a whole project that would gain."""
    constraints = limits.constraints
    if limits.adds_up:
        misses = region_of(limits, constraints).misses(amounts)
        return set(np.flatnonzero(misses > -_BINDS).tolist())
    whole = np.zeros(amounts.size, dtype=bool) if limits.whole is None else limits.whole
    found = {
        number
        for number, c in enumerate(constraints)
        if c.room(amounts) < _BINDS and c.coefficients[~whole | (amounts != 0)].any()
    }
    units = np.eye(amounts.size)[whole]
    others = amounts + np.vstack((units, -units))
    others = others[((others >= limits.least) & (others <= limits.most)).all(axis=1)]
    broken = np.array([c.room(others) < -SLACK for c in constraints])
    for other, by in zip(others, broken.T, strict=True):
        if (culprits := set(np.flatnonzero(by).tolist()) - found) and gains(other):
            found |= culprits
    return found


def binding_cell(notes: Sequence[Note]) -> str:
    """The limits in one cell of `details`.

    Workbooks saved with 0.2.0 cut this text at the first "most for " or "least for ". So where a
    name holds those words, as "Almost for sale" does, a space in it is made a no-break space.
    """
    text = textwrap.shorten("; ".join(notes) or "none", _CELL_LENGTH, placeholder=" …")
    named = " ".join("; ".join(n for n in notes if n.code not in ("most", "least")).split())
    head, tail = text[: len(named) + 1], text[len(named) + 1 :]
    for word in ("most", "least"):
        head = head.replace(f"{word} for ", f"{word}\N{NO-BREAK SPACE}for ")
    return head + tail
