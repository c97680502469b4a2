"""Amounts that keep to the limits."""

from dataclasses import replace

import daqp
import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.restrictions import SLACK, Constraint, Restrictions
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.conflict import Label, check_bounds, explain_conflict
from rmoce_xl.solve.amounts.effort import TimeLimitError
from rmoce_xl.solve.amounts.nearest import eased, nearest
from rmoce_xl.solve.amounts.newton import NO_END
from rmoce_xl.solve.amounts.region import ROUNDING
from rmoce_xl.solve.amounts.rule_conflict import explain_rules
from rmoce_xl.solve.amounts.rules import Rules

_ANOTHER = 1e-5  # amounts that differ by less are the same choice
_SHORT_SECONDS = 3.0  # for a whole-number search that only serves a comparison


def allowed_amounts(
    limits: Restrictions, label: Label, seconds: float
) -> tuple[Restrictions, Floats]:
    """The limits, eased where only rounding makes them conflict, and amounts within them."""
    check_bounds(limits, label)
    amounts = np.clip(0.0, limits.least, limits.most)
    if limits.adds_up:
        amounts, miss = nearest(limits, limits.constraints)
        if miss > SLACK / 2:
            raise NoAnswerError(explain_conflict(limits, label))
        if miss > 0:
            constraints = tuple(eased(c, amounts) for c in limits.constraints)
            limits = replace(limits, constraints=constraints)
        if not limits.switched and limits.turnover is None:
            return limits, amounts
    for plain in (limits.current, amounts):
        if plain is not None and limits.allows(plain):
            return limits, plain
    rules = Rules(limits)
    found = rules.any_point(seconds)
    if found.points:
        return limits, rules.amounts_at(found.points[0])
    if found.finished:
        raise NoAnswerError(explain_rules(limits, label))
    raise out_of_time(limits, seconds)


def out_of_time(limits: Restrictions, seconds: float) -> TimeLimitError:
    text = (
        f"No allowed {limits.noun} was found in the {show(seconds)} s allowed. There may be none."
    )
    return TimeLimitError(Note("time_limit", text, seconds=seconds))


def nearest_allowed(limits: Restrictions, target: Floats) -> Floats | None:
    """The allowed amounts with the least Σ (amount − target)².

    Whole variables are chosen first, for the least Σ |amount − target| that a short search finds.
    """
    rules, count = Rules(limits), target.size
    program = rules.program
    above, below = program.variables(count), program.variables(count)
    for column, trio in enumerate(np.column_stack((rules.amounts, above, below))):
        rules.between(trio, np.array([1.0, -1, 1]), target[column], target[column])
        if limits.switched and target[column] > 0:  # implied, and it spares trying every tie
            program.row(
                [below[column], rules.long[column]], [1, target[column]], ">=", target[column]
            )
    found = rules.minimize(np.append(above, below), np.ones(2 * count), _SHORT_SECONDS)
    if not found.points:
        return None
    amounts = rules.amounts_at(found.points[0])
    evened = _projected(limits, target, amounts, *rules.bounds_at(found.points[0]))
    return evened if limits.allows(evened) else amounts


def _projected(
    limits: Restrictions, target: Floats, start: Floats, least: Floats, most: Floats
) -> Floats:
    """The least Σ (amount − target)², by DAQP. Each trade keeps its direction at the start."""
    constraints = list(limits.constraints)
    if limits.adds_up:
        constraints.append(Constraint(np.ones(target.size), "=", 1, ""))
    if limits.turnover is not None and (current := limits.current) is not None:
        ways = np.sign(np.where(start == current, target, start) - current)
        least = np.where(ways >= 0, np.maximum(least, current), least)
        most = np.where(ways <= 0, np.minimum(most, current), most)
        constraints.append(Constraint(ways, "<=", limits.turnover + float(ways @ current), ""))
    rows = np.array([c.coefficients for c in constraints]).reshape(-1, target.size)
    ends = np.vstack((np.column_stack((least, most)), *(c.ends for c in constraints)))
    low, high = ends.clip(-NO_END, NO_END).T.copy()
    kinds = np.zeros(low.size, dtype=np.intc)
    found = daqp.solve(np.eye(target.size), -target, rows, high, low, kinds, primal_tol=ROUNDING)[0]
    return np.asarray(np.where(np.abs(found) < ROUNDING, 0, found).clip(least, most))


def has_another(limits: Restrictions, allowed: Floats) -> bool:
    """Whether the limits allow any amounts but these."""
    # No edge of the allowed set is at right angles to a direction that is drawn at random.
    direction = np.random.default_rng(0).uniform(0.5, 1.5, allowed.size)
    here, step = float(direction @ allowed), _ANOTHER * max(1, np.abs(allowed).max())
    for sign, bound in ((">=", here + step), ("<=", here - step)):
        elsewhere = (*limits.constraints, Constraint(direction, sign, bound, ""))
        found = Rules(replace(limits, constraints=elsewhere)).any_point(_SHORT_SECONDS)
        if found.points or not found.finished:
            return True
    return False
