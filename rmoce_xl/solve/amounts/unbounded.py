"""Amounts with no bounds: a search in ever wider boxes, and an error if the gain never ends."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, rounded
from rmoce_xl.model.restrictions import SLACK, Constraint
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.allowed import nearest_allowed
from rmoce_xl.solve.amounts.conflict import joined
from rmoce_xl.solve.amounts.continuous import OutsideDomainError
from rmoce_xl.solve.amounts.problem import Found, Problem
from rmoce_xl.solve.lp.gateway import dense_program

log = logging.getLogger(__name__)

Solve = Callable[[Problem], Found | None]
_FIRST_RADIUS = 8  # amounts that pay this many times the range of what is held
_FAR = 1000  # units; a finite bound that is nearer is always kept as it is
_GROWTH, _WIDENINGS = 32, 8  # together they reach 1e12 times as far
_HALVINGS = 12
_NO_LOSS = 1e-10  # of a column's largest outcome: a loss below this is rounding
_SOME_GAIN = 1e-7  # of the same: a mean gain above this is real
_COLLINEAR = 1e-11  # of the largest singular value
_NAMED_SHARE = 1e-4  # of a position's largest part; smaller parts are not named
_ROWS_AT_ONCE = 50


def solve_in_boxes(problem: Problem, solve: Solve) -> Found | None:
    """`solve` needs finite bounds. The objective is concave, so a best point that is well inside
    a box is the best outside it too.
    """
    limits, radii = problem.limits, _first_radii(problem)
    far = np.maximum(radii, _FAR)
    if (limits.least >= problem.allowed - far).all() and (
        limits.most <= problem.allowed + far
    ).all():
        return solve(problem)
    if problem.utility.satiation == math.inf and (free_gain := _arbitrage(problem)) is not None:
        position = _fewest(problem, free_gain, partial(_never_loses, problem))
        raise _unbounded(problem, position, "never loses and sometimes gains")
    earlier: Found | None = None
    for widening in range(_WIDENINGS + 1):
        try:
            found = solve(_boxed(problem, radii))
        except OutsideDomainError:
            if widening == _WIDENINGS // 2:
                raise
            radii = radii * _GROWTH
            continue
        if found is None or found.stopped:  # its gap holds only within the box
            return found and replace(found, gap=math.inf)
        log.debug("box %d: amounts %s", widening, found.amounts)
        near = _at_sides(problem, radii / 2, found.amounts)
        # Where the gain has ended, but the amounts drift on with the box, there are ties.
        drifts = earlier is not None and _at_sides(problem, radii / _GROWTH, found.amounts)
        if (
            earlier is not None
            and (drifts or limits.discrete)
            and not _gains(problem, found, earlier)
        ):
            return _smallest(problem, solve, earlier, radii / _GROWTH)
        if not near and not limits.discrete:
            return _without_offsets(problem, found)
        before, earlier, radii = earlier, found, radii * _GROWTH
    assert earlier is not None and before is not None
    position = _fewest(problem, earlier.amounts - before.amounts, partial(_keeps_gaining, problem))
    raise _unbounded(problem, position, "gains without limit")


def _first_radii(problem: Problem) -> Floats:
    extents = problem.extents(problem.allowed)[1]
    held = problem.scenarios.held
    risk = (held is not None and float(np.ptp(held))) or float(extents.max())
    radii = _FIRST_RADIUS * np.divide(risk, extents, out=np.ones_like(extents), where=extents > 0)
    whole = problem.limits.whole
    return radii if whole is None else np.where(whole, np.ceil(radii) + 1, radii)


def _boxed(problem: Problem, radii: Floats) -> Problem:
    limits, centre = problem.limits, problem.allowed
    least = np.where(limits.least >= centre - np.maximum(radii, _FAR), limits.least, centre - radii)
    most = np.where(limits.most <= centre + np.maximum(radii, _FAR), limits.most, centre + radii)
    return replace(problem, limits=replace(limits, least=least, most=most))


def _at_sides(problem: Problem, radii: Floats, amounts: Floats) -> bool:
    """Whether the amounts reach a side of this box that is not a true bound."""
    true, box = problem.limits, _boxed(problem, radii).limits
    below = (amounts <= box.least) & (box.least > true.least)
    return bool((below | ((amounts >= box.most) & (box.most < true.most))).any())


def _gains(problem: Problem, found: Found, over: Found) -> bool:
    more, less = problem.worth(found.amounts), problem.worth(over.amounts)
    if more is None or less is None:
        return more is not None
    return more - less > problem.gap_limit(over.amounts) + found.gap


def _smallest(problem: Problem, solve: Solve, best: Found, radii: Floats) -> Found:
    """A wider box gained nothing, so narrow this one for as long as that loses nothing."""
    if problem.limits.discrete:
        return best
    found = _without_offsets(problem, best)
    if found is not best and not _at_sides(problem, radii / 2, found.amounts):
        return found
    for _ in range(_HALVINGS):
        radii = radii / 2
        try:
            narrower = solve(_boxed(problem, radii))
        except OutsideDomainError:
            break
        if narrower is None or _gains(problem, best, narrower):
            break
        found = narrower
    lost = (problem.worth(best.amounts) or 0) - (problem.worth(found.amounts) or 0)
    note = Note("ties", "Larger amounts are worth as much, so these are not the only best ones.")
    return replace(found, gap=best.gap + max(lost, 0), notes=(*found.notes, note))


def _without_offsets(problem: Problem, found: Found) -> Found:
    """Where some columns add up to another, the smallest amounts that pay the same."""
    extents = problem.extents(found.amounts)[1]
    extents = np.where(extents > 0, extents, 1)
    triangle = np.linalg.qr(problem.scenarios.table / extents, mode="r")
    _, sizes, axes = np.linalg.svd(triangle, full_matrices=False)
    axes = axes[sizes > _COLLINEAR * sizes[0]] * extents
    if len(axes) == extents.size:
        return found
    same = [Constraint(axis, "=", float(axis @ found.amounts), "") for axis in axes]
    limits = replace(problem.limits, constraints=(*problem.limits.constraints, *same))
    amounts = nearest_allowed(limits, np.zeros(extents.size))
    if amounts is None or not problem.limits.allows(amounts):
        return found
    text = (
        "Some columns can stand in for others, so other amounts pay the same. These are the least."
    )
    smaller = replace(found, amounts=amounts, notes=(*found.notes, Note("collinear", text)))
    return found if _gains(problem, found, smaller) else smaller


def _arbitrage(problem: Problem) -> Floats | None:
    """A position that can be added without end, loses in no row, and gains in some."""
    limits, scenarios = problem.limits, problem.scenarios
    extents = problem.extents(problem.allowed)[1]
    extents = np.where(extents > 0, extents, 1)
    rows, lp = scenarios.table / extents, dense_program()
    low, high = (np.where(np.isinf(end), np.sign(end), 0) for end in (limits.least, limits.most))
    lp.add_columns(np.empty((low.size, 0)), -rows.mean(axis=0), low, high)
    for constraint in limits.constraints:
        row, ends = constraint.coefficients / extents, np.array(constraint.ends)[:, None]
        lp.add_rows(row[None] / (np.abs(row).max() or 1), *np.where(np.isinf(ends), ends, 0))
    unused = np.ones(len(rows), dtype=bool)
    while True:
        position = lp.minimize().values
        pays = rows @ position
        losing = np.flatnonzero(unused & (pays < -_NO_LOSS))
        if not losing.size:
            return position / extents if pays.max() > _SOME_GAIN else None
        losing = losing[pays[losing].argsort()[:_ROWS_AT_ONCE]]
        lp.add_rows(rows[losing], np.zeros(losing.size), np.full(losing.size, np.inf))
        unused[losing] = False


def _never_loses(problem: Problem, position: Floats) -> bool:
    pays = problem.scenarios.table @ position
    return bool(pays.max() > 0 and pays.min() >= -_NO_LOSS * pays.max())


def _keeps_gaining(problem: Problem, position: Floats) -> bool:
    half, whole = (Found(problem.allowed + share * position, 0, "") for share in (0.5, 1))
    return _gains(problem, whole, half)


def _fewest(problem: Problem, position: Floats, endless: Callable[[Floats], bool]) -> Floats:
    """Without the columns that the endless gain does not need: a bound on those would not help."""
    for column in (np.abs(position) * problem.extents(position)[1]).argsort():
        rest = np.where(np.arange(position.size) == column, 0, position)
        kept = all(replace(c, bound=0).room(rest) >= -SLACK for c in problem.limits.constraints)
        if kept and rest.any() and endless(rest):
            position = rest
    return position


def _unbounded(problem: Problem, position: Floats, how: str) -> NoAnswerError:
    parts = np.abs(position) * problem.extents(position)[1]
    position = np.where(parts > _NAMED_SHARE * parts.max(), position, 0)
    position = position / np.abs(position).max()
    columns, label = np.flatnonzero(position).tolist(), problem.scenarios.label
    if len(columns) == 1:
        what = f"{'buying' if position.max() > 0 else 'selling'} {label(columns[0])}"
    else:
        named = sorted(columns, key=lambda column: -parts[column])[:5]
        terms = [f"{rounded(position[column])} of {label(column)}" for column in sorted(named)]
        more = [f"some of {len(columns) - 5:,} more"] if len(columns) > 5 else []
        what = f"holding {joined(terms + more)} together"
    needed = " or ".join(
        word for word, way in (("least", -1), ("most", 1)) if (way * position > 0).any()
    )
    text = (
        f"There is no best {problem.limits.noun}: {what} {how}, so more of it is always better. "
        f"Give it a bound with {needed}."
    )
    if problem.limits.whole is None:
        text += " If that gain is only the luck of these rows, fair takes each mean out first."
    return NoAnswerError(Note("unbounded", text, direction=position.tolist()))
