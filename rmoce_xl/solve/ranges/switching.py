"""The nearest of all concave utilities that meets the answers and gives up a lead."""

import logging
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
    DualPrices,
    GridError,
    SignedMasses,
    divided,
    joined,
    unsettled,
)
from rmoce_xl.solve.robust.program import ANALYSIS_SOLVER, CONTRADICTION, Moves, greatest_last_slope

PRECISION = 0.005  # of the radius
_MOST_FIRST_KNOTS = 4000
_ROUNDING = 1e-13
_LP_NOISE = 1e-9
_SMALLEST_UNIT, _USUAL_UNIT = 1e-5, 1e-2  # in which the LP measures the moves
_NOTHING = SignedMasses(np.array([0.0, 1.0]), np.zeros(2))

_log = logging.getLogger(__name__)


def switch_point(
    first: Distribution, second: Distribution, concave: AllConcave, first_leads: bool
) -> float:
    """The least radius at which the other is rated as high as the leader, or infinity."""
    lead = SignedMasses.difference(first, second)
    terms = lead.masses * concave.shape(lead.points)
    margin = float(terms.sum())
    if margin < 0 and not first_leads:
        lead, margin = SignedMasses(lead.points, -lead.masses), -margin
    level = margin <= _ROUNDING * np.abs(terms).sum()
    if level and concave.holds_nominal:
        return 0.0
    check_answers(concave)
    if not lead.points.size or (level and not first_leads):  # either one may count as the loser
        return least_radius(concave)[0]
    corners = _corners_for_a_tie(lead, concave)
    if corners is None:
        return math.inf
    knots = joined(concave.first_knots(lead), corners)
    # A grid that misjudges the lead could find no lead at all, and so no error.
    while concave.curved and not level:
        utilities = concave.on(knots)
        if abs(lead.weights(utilities.grid) @ utilities.nominal - margin) <= margin / 4:
            break
        errors = concave.bulges(knots) * lead.sizes(knots)
        finer = divided(knots, errors, min(errors.sum() / 4, margin / 4) or margin)
        if not knots.size < finer.size <= _MOST_FIRST_KNOTS:
            break
        knots = finer
    return _settle(concave, lead, knots, "switch radius")[0]


def check_answers(concave: AllConcave) -> None:
    if concave.preferences:
        asked = concave.on(concave.asked)
        if not greatest_last_slope(asked.grid, asked.conditions):
            raise NoAnswerError(CONTRADICTION)


def least_radius(concave: AllConcave) -> tuple[float, Floats]:
    """The least radius that holds a utility that meets the answers, and that utility's knots."""
    return _settle(concave, _NOTHING, concave.first_knots(_NOTHING), "least radius")


def _corners_for_a_tie(lead: SignedMasses, concave: AllConcave) -> Floats | None:
    """Knots on which a strictly rising utility gives up the lead; None if there are none at all.

    Such a utility is the straight line plus ramps. So the lead is safe just when, less some
    multiples of the answers' conditions, it is positive on the line and negative on no ramp. A
    ramp between two of the points is a mixture of theirs, so those are all that need a check.
    """
    corners = np.union1d(np.clip(lead.points, 0, 1), concave.asked)[1:]
    leads = lead.on_ramps(corners) / np.abs(lead.masses).sum()
    worst = corners[[leads.argmin(), (leads / corners).argmin()]]
    if leads.min() >= -_ROUNDING and leads[-1] > _ROUNDING:
        return None
    if not concave.preferences:
        return worst

    asked = concave.on(concave.asked)
    ramps = np.minimum(concave.asked[:, None] - concave.asked, 0)
    answers = asked.conditions @ ramps  # a row for each condition, linear between these corners
    scale = np.abs(leads).max() or 1
    lp = LinearProgram(ANALYSIS_SOLVER)
    multiples, margin = lp.variables(len(answers)), lp.variables(1, 0, 1)
    chosen = np.empty(0, dtype=np.intp)
    new = corners.searchsorted(np.union1d(worst, concave.asked[1:]))
    while new.size:
        for index in new.tolist():
            row = [np.interp(corners[index], concave.asked, answer) for answer in answers]
            on_line = index == corners.size - 1
            lp.row((*multiples, *margin), (*row, on_line), "<=", leads[index] / scale)
        chosen = np.union1d(chosen, new)
        try:
            found = lp.minimize(margin, [-1]).values
        except InfeasibleError:
            return corners[chosen]
        if found[margin[0]] <= _LP_NOISE:
            return corners[chosen]
        left = leads / scale - np.interp(corners, concave.asked, found[multiples] @ answers)
        new = np.setdiff1d([left.argmin()] if left.min() < -_LP_NOISE else [], chosen).astype(
            np.intp
        )
    return None


def _settle(
    concave: AllConcave, lead: SignedMasses, knots: Floats, what: str
) -> tuple[float, Floats]:
    unit = in_metric(concave.metric, concave.width, 1.0)
    size, before = 0, math.inf
    for _ in range(MOST_ROUNDS):
        radius, prices, price = _nearest(concave.on(knots), lead, unit)
        error = GridError(concave, prices, lead, price, radius * unit)
        _log.debug("%d knots: %s %.6g, error %.2g", knots.size, what, radius, error.total)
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


def _nearest(
    utilities: GridSet, lead: SignedMasses, unit: float
) -> tuple[float, DualPrices, float]:
    """The least radius on this grid, in units of `unit`; and the price of the lead."""
    grid, metric = utilities.grid, utilities.metric
    weights = lead.weights(grid)
    size = np.abs(weights).max() or 1
    margin = float(weights @ utilities.nominal) / size
    moves = Moves(
        utilities,
        ANALYSIS_SOLVER,
        min(max(margin, _SMALLEST_UNIT), 1) if margin > 0 else _USUAL_UNIT,
    )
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
    prices = DualPrices.read(moves, solution, area_price)
    price = abs(float(solution.duals[tie])) / size / SCALE
    return max(float(solution.values[radius]), 0.0), prices, price
