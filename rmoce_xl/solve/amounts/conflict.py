"""Why no mix is allowed, in words."""

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.restrictions import Constraint, Restrictions
from rmoce_xl.solve.amounts.nearest import eased, nearest, region_of, sides_of
from rmoce_xl.solve.amounts.planes import summit
from rmoce_xl.solve.amounts.region import SLACK, Region
from rmoce_xl.solve.amounts.smallest import smallest_conflict
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.lp.gateway import dense_program

Label: TypeAlias = Callable[[int], str]
_Causes: TypeAlias = tuple[list[Constraint], list[int], list[int]]  # and columns: least, most
_NAMED = 5  # columns, before a message gives only their number
_FAR = 1e12  # beyond any mix's reach, yet finite to the solver


def check_bounds(limits: Restrictions, label: Label) -> None:
    least, most = limits.least, limits.most
    for column in np.flatnonzero(least > most)[:1].tolist():
        raise NoAnswerError(
            f"No mix is allowed: least, {show(least[column])}, is above most, "
            f"{show(most[column])}, for {label(column)}."
        )
    for name, bounds, way in (("least", least, 1), ("most", most, -1)):
        total = math.fsum(bounds.tolist())
        if way * (total - 1) > 1e-12:
            used = np.flatnonzero(bounds).tolist()
            which = f"{most.size:,} columns"
            if way > 0 and len(used) < most.size:
                which = listed(used, label)
            each = _usable(1 / most.size, up=way < 0)
            raise NoAnswerError(
                f"No mix is allowed: the weights must add up to 1, but {name} adds up to "
                f"{show(total)} over {which}."
                + f" It must be {each} or {'less' if way > 0 else 'more'}."
                * bool(np.ptp(bounds) == 0)
            )


def explain_conflict(limits: Restrictions, label: Label) -> str:
    culprits, floors, caps = causes = _irreducible(limits)
    culprits, floors, caps = _smaller(limits, len(culprits) + len(floors) + len(caps)) or causes
    parts = list(map(str, culprits))
    for name, columns, bounds in (("least", floors, limits.least), ("most", caps, limits.most)):
        if columns:
            same = f" ({show(bounds[columns[0]])})" * bool(np.ptp(bounds[columns]) == 0)
            parts.append(f"{name}{same} for {listed(columns, label)}")
    words = "These conflict" if parts[1:] else "This cannot hold"
    sentences = [f"{words}, as the weights add up to 1: {'; '.join(parts)}."]
    settings = {
        "all the rest": limits.constraints,
        "these and the bounds": culprits,
        "the bounds": (),
    }
    # A target has coefficients of many sizes, and is the likeliest to be given up.
    for target in sorted(culprits, key=lambda c: -np.unique(c.coefficients).size)[:2]:
        for given, among in settings.items():
            others = [c for c in among if c is not target]
            if not _impossible(limits, others) and _impossible(limits, [*others, target]):
                sentences.append(f"Under {given}, {_within_reach(limits, others, target)}.")
                break
    return " ".join(sentences)


def listed(columns: Sequence[int], label: Label) -> str:
    more = [f"{len(columns) - _NAMED:,} more"] if columns[_NAMED + 1 :] else []
    return _joined([*map(label, columns[:_NAMED] if more else columns), *more])


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _impossible(limits: Restrictions, constraints: Sequence[Constraint]) -> bool:
    return nearest(limits, constraints)[1] > SLACK / 2


def _irreducible(limits: Restrictions) -> _Causes:
    """A conflict from which nothing can be dropped. It is quick to find at any size."""
    alone = next(([c] for c in limits.constraints if _impossible(limits, [c])), None)
    culprits = alone or _suspects(limits)
    for constraint in list(culprits):
        if _impossible(limits, rest := [c for c in culprits if c is not constraint]):
            culprits = rest
    _, floors, caps = _proof(limits, culprits)
    return culprits, floors, caps


def _smaller(limits: Restrictions, count: int) -> _Causes | None:
    """The smallest conflict, if one is found of fewer than `count` constraints and bounds."""
    region = region_of(limits, limits.constraints)
    rows, offsets = _with_bounds(region)
    # Eased, so that a conflict of rounding alone is not taken for the cause.
    found = smallest_conflict(rows, np.clip(offsets + SLACK, -_FAR, _FAR), count)
    if found is None:
        return None
    numbers, floors, caps = _owners(region, np.isin(np.arange(offsets.size), found))
    return [limits.constraints[number] for number in numbers], floors, caps


def _suspects(limits: Restrictions) -> list[Constraint]:
    """The constraints that a short proof of the conflict uses; or all, if those do not conflict."""
    suspects = [limits.constraints[number] for number in _proof(limits, limits.constraints)[0]]
    return suspects if _impossible(limits, suspects) else list(limits.constraints)


def _with_bounds(region: Region) -> tuple[Floats, Floats]:
    """The sides of the constraints, then the lower bounds, then the upper ones."""
    (rows, offsets), units = sides_of(region), np.eye(region.count)
    return np.vstack((rows, units, -units)), np.concatenate((offsets, -region.low, region.high))


def _owners(region: Region, used: NDArray[np.bool_]) -> list[list[int]]:
    """The constraints, lower bounds and upper bounds behind some of `_with_bounds`'s rows."""
    sides, floors, caps = np.split(used, [-2 * region.count, -region.count])
    owners = np.nonzero(np.isfinite(region.ends))[1][sides]
    return [np.unique(owners).tolist(), *(np.flatnonzero(at).tolist() for at in (floors, caps))]


def _proof(limits: Restrictions, constraints: Sequence[Constraint]) -> list[list[int]]:
    """The constraints, lower bounds and upper bounds that add up to a contradiction.

    A vertex of the set of such sums uses nothing that could be dropped (Gleeson and Ryan, 1990).
    """
    region, size = region_of(limits, constraints), limits.least.size
    (rows, offsets), (weights, miss) = _with_bounds(region), nearest(limits, constraints)
    block, count = np.vstack((rows, np.ones(size))), offsets.size
    room = np.append(offsets, -1) + block @ weights
    lp = dense_program()
    wanted = np.append(np.zeros(size), -1.0)
    lp.add_rows(np.empty((size + 1, 0)), wanted, wanted)
    # Bounds that the user set explain more than the defaults do.
    costs = np.concatenate(
        (np.ones(count - 2 * size), 1.0 + (limits.least == 0), 1.0 + (limits.most == 1))
    )
    lp.add_columns(
        np.column_stack((block, np.clip(room / miss, -_FAR, _FAR))),
        np.append(costs, 0),
        np.append(np.zeros(count), -np.inf),
        np.full(count + 1, np.inf),
    )
    try:
        shares = lp.minimize().values[:-1]
    except SolverError:  # the conflict is real all the same, only not narrowed down
        shares = np.ones(count)
    return _owners(region, shares > 1e-9 * shares.max())


def _within_reach(limits: Restrictions, others: Sequence[Constraint], target: Constraint) -> str:
    start, coefficients = nearest(limits, others)[0], target.coefficients
    too_high = coefficients @ start < target.bound
    slopes = region_of(limits, [target]).rows * (1 if too_high else -1)
    region = region_of(limits, [eased(other, start) for other in others])
    best = coefficients @ region.tidy(summit(region, start, np.zeros(1), slopes, 1.0).point)
    word = "highest" if too_high else "lowest"
    return f"the {word} that {target.name} can reach is {_usable(float(best), up=not too_high)}"


def _usable(limit: float, up: bool) -> str:
    """Eight digits, rounded to the side on which the figure can be typed back in."""
    context = Context(prec=8, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return show(float(context.create_decimal(f"{limit:.14g}")))
