"""The nearest of all concave utilities that meets the answers and gives up a lead."""

import math

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.grid import GridSet, in_metric
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.solve.lp.backend import InfeasibleError
from rmoce_xl.solve.lp.gateway import LinearProgram
from rmoce_xl.solve.ranges.refinement import (
    MOST_ROUNDS,
    SCALE,
    AllConcave,
    Priced,
    Shortfall,
    SignedMasses,
    divided,
    joined,
    unsettled,
)
from rmoce_xl.solve.robust.program import ANALYSIS_SOLVER, CONTRADICTION, Moves, greatest_last_slope

PRECISION = 0.005  # of the radius
_MOST_FIRST_KNOTS = 4000
_ROUNDING = 1e-13
_NOTHING = SignedMasses(np.array([0.0, 1.0]), np.zeros(2))


def switch_point(
    first: Distribution, second: Distribution, every: AllConcave, first_leads: bool
) -> float:
    """The least radius at which the other is rated as high as the leader, or infinity."""
    lead = SignedMasses.difference(first, second)
    terms = lead.masses * every.shape(lead.points)
    margin = float(terms.sum())
    if margin < 0 and not first_leads:
        lead, margin = SignedMasses(lead.points, -lead.masses), -margin
    level = margin <= _ROUNDING * np.abs(terms).sum()
    if level and every.holds_nominal:
        return 0.0
    check_answers(every)
    if not lead.points.size or (level and not first_leads):  # either one may count as the loser
        return least_radius(every)[0]
    corners = _corners_for_a_tie(lead, every)
    if corners is None:
        return math.inf
    knots = joined(every.first_knots(lead), corners)
    # A grid that misjudges the lead could find no lead at all, and so no error.
    while every.curved and not level:
        utilities = every.on(knots)
        if abs(lead.weights(utilities.grid) @ utilities.nominal - margin) <= margin / 4:
            break
        errors = every.bulges(knots) * lead.sizes(knots)
        finer = divided(knots, errors, min(errors.sum() / 4, margin / 4) or margin)
        if not knots.size < finer.size <= _MOST_FIRST_KNOTS:
            break
        knots = finer
    return _settle(every, lead, knots, "switch radius")[0]


def check_answers(every: AllConcave) -> None:
    if every.preferences:
        asked = every.on(every.asked)
        if not greatest_last_slope(asked.grid, asked.conditions):
            raise NoAnswerError(CONTRADICTION)


def least_radius(every: AllConcave) -> tuple[float, Floats]:
    """The least radius that holds a utility that meets the answers, and that utility's knots."""
    return _settle(every, _NOTHING, every.first_knots(_NOTHING), "least radius")


def _corners_for_a_tie(lead: SignedMasses, every: AllConcave) -> Floats | None:
    """Knots on which a strictly rising utility gives up the lead; None if there are none at all.

    Such a utility is the straight line plus ramps. So the lead is safe just when, less some
    multiples of the answers' conditions, it is positive on the line and negative on no ramp. A
    ramp between two of the points is a mixture of theirs, so those are all that need a check.
    """
    corners = np.union1d(np.clip(lead.points, 0, 1), every.asked)[1:]
    leads = lead.on_ramps(corners) / np.abs(lead.masses).sum()
    worst = corners[[leads.argmin(), (leads / corners).argmin()]]
    if leads.min() >= -_ROUNDING and leads[-1] > _ROUNDING:
        return None
    if not every.preferences:
        return worst

    asked = every.on(every.asked)
    ramps = np.minimum(every.asked[:, None] - every.asked, 0)
    answers = asked.conditions @ ramps  # a row for each condition, linear between these corners
    scale = np.abs(leads).max() or 1
    lp = LinearProgram(ANALYSIS_SOLVER)
    multiples, margin = lp.variables(len(answers)), lp.variables(1, 0, 1)
    chosen = np.empty(0, dtype=np.intp)
    new = corners.searchsorted(np.union1d(worst, every.asked[1:]))
    while new.size:
        for index in new.tolist():
            row = [np.interp(corners[index], every.asked, answer) for answer in answers]
            on_line = index == corners.size - 1
            lp.row((*multiples, *margin), (*row, on_line), "<=", leads[index] / scale)
        chosen = np.union1d(chosen, new)
        try:
            found = lp.minimize(margin, [-1]).values
        except InfeasibleError:
            return corners[chosen]
        if found[margin[0]] <= 1e-9:
            return corners[chosen]
        left = leads / scale - np.interp(corners, every.asked, found[multiples] @ answers)
        new = np.setdiff1d([left.argmin()] if left.min() < -1e-9 else [], chosen).astype(np.intp)
    return None


def _settle(
    every: AllConcave, lead: SignedMasses, knots: Floats, what: str
) -> tuple[float, Floats]:
    unit = in_metric(every.metric, every.width, 1.0)
    size, before = 0, math.inf
    for _ in range(MOST_ROUNDS):
        radius, priced, price = _nearest(every.on(knots), lead, unit)
        error = Shortfall(every, priced, lead, price, radius * unit)
        if error.total <= PRECISION * radius or not radius:
            return radius * unit, knots
        finer = error.refined(PRECISION * radius * 0.7)
        # The estimate is cautious, so a large grid that has stopped moving is proof enough.
        steady = knots.size > 1.5 * size > 1000 and abs(radius - before) <= PRECISION * radius
        if steady or (finer.size == knots.size and error.total <= 2 * PRECISION * radius):
            return radius * unit, knots
        if finer.size == knots.size:
            break
        knots, size, before = finer, knots.size, radius
    raise unsettled(what)


def _nearest(utilities: GridSet, lead: SignedMasses, unit: float) -> tuple[float, Priced, float]:
    """The least radius on this grid, in units of `unit`; and the price of the lead."""
    grid, metric = utilities.grid, utilities.metric
    weights = lead.weights(grid)
    size = np.abs(weights).max() or 1
    margin = float(weights @ utilities.nominal) / size
    moves = Moves(utilities, ANALYSIS_SOLVER, min(max(margin, 1e-5), 1) if margin > 0 else 1e-2)
    lp, inner = moves.lp, grid.knots.size - 2
    tie = lp.row(moves.variables, moves.costs(weights / size), "<=", -margin)
    radius, area = lp.variables(1)[0], None
    if metric != "kolmogorov":
        areas = np.tile(grid.areas[1:-1], 2) * (inner * grid.width / unit)
        area = lp.row(np.append(moves.variables, radius), np.append(areas, -inner), "<=", 0)
    if metric != "kantorovich":
        for down, up in moves.variables.reshape(2, -1).T.tolist():
            lp.row((down, up, radius), (1, 1, -unit), "<=", 0)
    solution = lp.minimize([radius], [SCALE])
    area_price = 0 if area is None else abs(solution.duals[area]) * inner * grid.width / unit
    priced = Priced.read(moves, solution, area_price)
    price = abs(float(solution.duals[tie])) / size / SCALE
    return max(float(solution.values[radius]), 0.0), priced, price
