"""Why no mix is allowed, in words."""

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.restrictions import SLACK, Constraint, Restrictions
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.nearest import eased, nearest, region_of, sides_of
from rmoce_xl.solve.amounts.planes import highest_point
from rmoce_xl.solve.amounts.region import Region
from rmoce_xl.solve.amounts.smallest import smallest_conflict
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.lp.gateway import dense_program

Label: TypeAlias = Callable[[int], str]
_Causes: TypeAlias = tuple[list[Constraint], list[int], list[int]]  # and columns: least, most
_NAMED = 5  # columns, before a message gives only their number
_FAR = 1e12  # beyond any mix's reach, yet finite to the solver
_ROUNDED_TOTAL = 1e-12  # by which bounds may miss adding up to 1
_UNUSED = 1e-9  # of the largest multiplier in a proof: a row with a smaller one plays no part


class Reach(NamedTuple):
    """How far one limit in a conflict can go, as a figure that can be typed back in."""

    name: str
    under: str
    highest: bool
    figure: float

    def __str__(self) -> str:
        word = "highest" if self.highest else "lowest"
        return f"Under {self.under}, the {word} that {self.name} can reach is {show(self.figure)}."


def conflict_note(
    limits: Restrictions, parts: Sequence[str], reaches: Sequence[Reach], lone: bool
) -> Note:
    """Where a `lone` target is out of reach, what can be had is the useful fact, and leads."""
    words = "These conflict" if len(parts) > 1 else "This cannot hold"
    words += ", as the weights add up to 1" * limits.adds_up
    sentences = [*map(str, reaches)]
    sentences.insert(len(sentences) if lone else 0, f"{words}: {'; '.join(parts)}.")
    text = " ".join((f"No {limits.noun} is allowed.", *sentences))
    return Note("conflict", text, limits=list(parts), reaches=list(reaches))


def bound_in_words(name: str, columns: Sequence[int], bounds: Floats, label: Label) -> str:
    same = f" ({show(bounds[columns[0]])})" * bool(np.ptp(bounds[list(columns)]) == 0)
    return f"{name}{same} for {listed(columns, label)}"


def check_bounds(limits: Restrictions, label: Label) -> None:
    least, most = limits.least, limits.most
    if (least > most).any():
        column = int((least > most).argmax())
        raise _conflict(
            f"No {limits.noun} is allowed: least, {show(least[column])}, is above most, "
            f"{show(most[column])}, for {label(column)}."
        )
    if not limits.adds_up:
        return
    for name, bounds, way in (("least", least, 1), ("most", most, -1)):
        total = math.fsum(bounds.tolist())
        if way * (total - 1) > _ROUNDED_TOTAL:
            used = np.flatnonzero(bounds).tolist()
            which = f"{most.size:,} columns"
            if way > 0 and len(used) < most.size:
                which = listed(used, label)
            each = show(usable(1 / most.size, up=way < 0))
            raise _conflict(
                f"No mix is allowed: the weights must add up to 1, but {name} adds up to "
                f"{show(total)} over {which}."
                + f" It must be {each} or {'less' if way > 0 else 'more'}."
                * bool(np.ptp(bounds) == 0)
            )


def _conflict(text: str) -> NoAnswerError:
    return NoAnswerError(Note("conflict", text, limits=[], reaches=[]))


def explain_conflict(limits: Restrictions, label: Label) -> Note:
    culprits, floors, caps = causes = _irreducible(limits)
    culprits, floors, caps = _smaller(limits, len(culprits) + len(floors) + len(caps)) or causes
    parts = list(map(str, culprits))
    for name, columns, bounds in (("least", floors, limits.least), ("most", caps, limits.most)):
        if columns:
            parts.append(bound_in_words(name, columns, bounds, label))
    reaches = []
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
                reaches.append(Reach(target.name, given, *_within_reach(limits, others, target)))
                break
    lone = len(culprits) == 1 and np.unique(culprits[0].coefficients).size > 2
    return conflict_note(limits, parts, reaches, lone or len(floors) + len(caps) > _NAMED)


def listed(columns: Sequence[int], label: Label) -> str:
    more = [f"{len(columns) - _NAMED:,} more"] if len(columns) > _NAMED + 1 else []
    return joined([*map(label, columns[:_NAMED] if more else columns), *more])


def joined(parts: Sequence[str]) -> str:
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
    return _owners(region, shares > _UNUSED * shares.max())


def _within_reach(
    limits: Restrictions, others: Sequence[Constraint], target: Constraint
) -> tuple[bool, float]:
    start, coefficients = nearest(limits, others)[0], target.coefficients
    too_high = coefficients @ start < target.bound
    slopes = region_of(limits, [target]).rows * (1 if too_high else -1)
    region = region_of(limits, [eased(other, start) for other in others])
    best = coefficients @ region.tidy(highest_point(region, start, np.zeros(1), slopes, 1.0).point)
    return bool(too_high), usable(float(best), up=not too_high)


def usable(limit: float, up: bool) -> float:
    """Eight digits, rounded to the side on which the figure can be typed back in."""
    context = Context(prec=8, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(context.create_decimal(f"{limit:.14g}"))
