"""Why nothing is allowed, for a hedge, for projects, or for a mix with whole-number rules.

A deletion filter (Chinneck and Dravnieks, 1991): each rule is dropped for good if the others still
conflict without it. What is left is a conflict from which nothing can be left out.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.restrictions import Restrictions
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.conflict import (
    Label,
    Reach,
    bound_in_words,
    conflict_note,
    listed,
    usable,
)
from rmoce_xl.solve.amounts.effort import Clock
from rmoce_xl.solve.amounts.rules import Rules
from rmoce_xl.solve.lp.backend import SolverError

_SECONDS = 10.0  # after which the rules that are left are all named
_SECONDS_EACH = 1.0
_NO_BOUND = 100  # times the widest bound: a switch needs finite bounds, and these stand for none


class _Rule(NamedTuple):
    kind: str
    place: int = 0  # of the constraint or the column


def explain_rules(limits: Restrictions, label: Label) -> Note:
    clock, needed = Clock(_SECONDS), _rules_of(limits)
    # Whole numbers go first, so that they are blamed only where shares would have done.
    blocks = [
        [rule for rule in needed if rule.kind == kind]
        for kind in ("constraint", "most", "least", "turnover", "smallest", "holdings", "whole")
    ]
    while blocks and clock.left > 0:
        if not (block := blocks.pop()):
            continue
        dropped = set(block)
        rest = [rule for rule in needed if rule not in dropped]
        found = Rules(_only(limits, rest)).any_point(min(clock.left, _SECONDS_EACH))
        if found.finished and not found.points:
            needed = rest
        elif len(block) > 1:
            blocks += block[: len(block) // 2], block[len(block) // 2 :]
    reaches = _within_reach(limits, needed)
    return conflict_note(limits, _in_words(limits, needed, label), reaches, len(reaches) == 1)


def _rules_of(limits: Restrictions) -> list[_Rule]:
    """That weights and projects are not negative goes without saying."""
    signed = not limits.adds_up and limits.whole is None
    applies = {
        "constraint": np.ones(len(limits.constraints)),
        "least": np.isfinite(limits.least) & (signed | (limits.least != 0)),
        "most": np.isfinite(limits.most),
        "whole": limits.whole,
        "smallest": limits.smallest,
        "holdings": limits.holdings is not None,
        "turnover": limits.turnover is not None,
    }
    return [
        _Rule(kind, index)
        for kind, at in applies.items()
        if at is not None
        for index in np.flatnonzero(at).tolist()
    ]


def _places(rules: Sequence[_Rule], kind: str) -> list[int]:
    return [rule.place for rule in rules if rule.kind == kind]


def _only(limits: Restrictions, rules: Sequence[_Rule]) -> Restrictions:
    def kept(kind: str, values: Floats, otherwise: Floats | float) -> Floats:
        return np.where(np.isin(np.arange(values.size), _places(rules, kind)), values, otherwise)

    far = math.inf
    if limits.adds_up:
        far = _NO_BOUND * max(1, np.abs(limits.least).max(), np.abs(limits.most).max())
    signed = not limits.adds_up and limits.whole is None
    smallest = None if limits.smallest is None else kept("smallest", limits.smallest, 0)
    return replace(
        limits,
        least=kept("least", limits.least, np.where(signed | (limits.least < 0), -far, 0)),
        most=kept("most", limits.most, far),
        constraints=tuple(limits.constraints[index] for index in _places(rules, "constraint")),
        whole=None if limits.whole is None else kept("whole", limits.whole.astype(float), 0) > 0,
        smallest=smallest if _places(rules, "smallest") else None,
        holdings=limits.holdings if _places(rules, "holdings") else None,
        turnover=limits.turnover if _places(rules, "turnover") else None,
    )


def _in_words(limits: Restrictions, rules: Sequence[_Rule], label: Label) -> list[str]:
    parts = [str(limits.constraints[index]) for index in _places(rules, "constraint")]
    for kind, limit in (("holdings", limits.holdings), ("turnover", limits.turnover)):
        if limit is not None and _places(rules, kind):
            parts.append(f"{kind} (at most {show(limit)})")
    sizes = ("smallest", limits.smallest), ("least", limits.least), ("most", limits.most)
    for kind, bounds in sizes:
        if bounds is not None and (columns := _places(rules, kind)):
            parts.append(bound_in_words(kind, columns, bounds, label))
    if columns := _places(rules, "whole"):
        parts.append(f"whole numbers for {listed(columns, label)}")
    return parts


def _within_reach(limits: Restrictions, needed: Sequence[_Rule]) -> list[Reach]:
    """How far each of the first two limits that have a figure can go, under all the rest."""
    every, found = _rules_of(limits), []
    targets = [rule for rule in needed if rule.kind in ("holdings", "turnover", "constraint")]
    for target in sorted(targets, key=lambda rule: rule.kind == "constraint")[:2]:
        others = _only(limits, [rule for rule in every if rule != target])
        if target.kind == "holdings":
            rules = Rules(replace(others, holdings=limits.least.size))
            name, variables = "holdings", np.append(rules.long, rules.short)
            row, start, way = np.ones(variables.size), 0.0, 1
        elif target.kind == "turnover" and limits.current is not None:
            rules = Rules(replace(others, turnover=math.inf))
            name, variables = "turnover", np.append(rules.kept, rules.bought)
            row, start, way = np.repeat([-1.0, 1], limits.least.size), limits.current.sum(), 1
        elif (constraint := limits.constraints[target.place]).sign != "=":
            rules = Rules(others)
            name, variables = constraint.name, rules.amounts
            row, start, way = constraint.coefficients, 0.0, 1 if constraint.sign == "<=" else -1
        else:
            continue
        try:
            best = rules.minimize(variables, way * row / (np.abs(row).max() or 1), _SECONDS_EACH)
        except SolverError:  # the conflict is named all the same
            continue
        if best.finished and best.points:
            reached = float(start + row @ best.points[0][variables])
            found.append(Reach(name, "all the rest", way < 0, usable(reached, up=way > 0)))
    return found
