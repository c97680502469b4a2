"""The concave utility that fits questionnaire answers, even rounded or slightly noisy ones.

Every choice here is the minimum of a strictly convex function or the root of a slope. An LP would
have ties, and break them differently from one system to the next.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, nnls

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.ambiguity import Ambiguity
from rmoce_xl.model.families import exponential
from rmoce_xl.model.grid import Grid, make_grid
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.piecewise import Table, concave_hull
from rmoce_xl.model.preferences import Preference, amounts_in
from rmoce_xl.model.rounding import last_decimal, last_digits
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.robust.program import greatest_last_slope

EVEN_KNOTS = 41
STEEPEST = 25.0  # the most that ln(slope) may change over the answers
# An indifference may be off by a share of its gamble's range. A narrow gamble is rounded as
# coarsely as the wide ones, so it is allowed a share of all the stakes, up to a limit.
_OF_GAMBLE, _OF_STAKES, _MOST_OF_GAMBLE = 0.07, 0.02, 0.2
_USUAL_NOISE = 0.02  # of a gamble's range
_MOVES_FIRST = 30  # the weight of a moved answer beside the distance from the exponential
_LEAST_MOVE = 1e-4  # of a gamble's range, for an answer to count as moved
_LEAST_RISE = 1e-3  # across a gamble, as a share of the straight line's
_NEARLY_NEUTRAL = 1e-5  # rate × stakes, below which a series replaces a form that cancels
_ROUNDING, _SAME_RATE, _ROOT_PRECISION = 1e-12, 1e-10, 1e-15
_EMPTY_ROW, _RANK_CUTOFF = 1e-14, 1e-11
_GIVES = (1e-13, 1e-11, 1e-9, 1e-7)  # by which the conditions are eased in turn

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Fit:
    """`held` are the answers as far as they can be trusted, and the levels agree with them."""

    rate: float  # of the exponential utility that fits best
    grid: Grid
    levels: Floats
    held: tuple[Preference, ...]
    moved: tuple[tuple[Preference, float], ...] = ()  # with the fit's own sure amount


@lru_cache(maxsize=32)
def fit_answers(answers: tuple[Preference, ...]) -> Fit:
    asked = amounts_in(answers)
    low, high = float(asked[0]), float(asked[-1])
    grid = make_grid(low, high, EVEN_KNOTS, np.append(asked, 0))
    rate = _best_rate(answers, STEEPEST / (high - low))
    _log.debug("the best exponential for %d answers has the rate %.6g", len(answers), rate)
    guide = exponential(rate).rescaled(low, high)(grid.knots)
    conditions = grid.conditions(answers)
    if last := greatest_last_slope(grid, conditions):
        return Fit(rate, grid, _nearest(grid, guide, conditions, last, conditions[:0]), answers)

    spans = np.array([answer.high - answer.low for answer in answers])
    allowed = np.clip(_OF_STAKES * grid.width, _OF_GAMBLE * spans, _MOST_OF_GAMBLE * spans)
    conditions = grid.conditions(_widened(answers, allowed))
    if not (last := greatest_last_slope(grid, conditions)):
        raise _contradiction(grid, answers, allowed)
    loose = np.array([answer.choice == "indifferent" for answer in answers])
    stated = np.array([answer.sure for answer in answers])
    gambles = np.array([_rating(grid, answer) for answer in answers])
    misses = np.array([grid.point(at) for at in (stated - low) / grid.width]) - gambles
    # A miss in utility, over the rise across its gamble, is about a share of the gamble's range.
    rises = np.array([np.ptp(np.interp(a.amounts[:2], grid.amounts, guide)) for a in answers])
    scales = np.maximum(rises, _LEAST_RISE * spans / grid.width) * allowed / spans / _OF_GAMBLE
    levels = _nearest(grid, guide, conditions, last, (misses / scales[:, None])[loose])

    utility = Table(grid.amounts, levels)
    fitted = np.array([utility.inverse(level) for level in gambles @ levels])
    moves = np.abs(fitted - stated) * loose
    # The least moves understate the noise. The rounding and the exponential's misses also show it.
    scatter = np.abs(_equivalents(answers, rate) - stated)[loose] / spans[loose]
    doubts = np.maximum(
        2 * (moves / allowed).max() * allowed, min(1.5 * scatter.max(), _USUAL_NOISE) * spans
    )
    rounding = np.maximum(last_digits(stated[loose]), last_decimal(stated[loose])) / 2
    doubts[loose] = np.maximum(doubts[loose], rounding)
    moved = tuple(
        (answer, float(amount))
        for answer, amount, move in zip(answers, fitted, moves / spans, strict=True)
        if move > min(_LEAST_MOVE, (moves / spans).max() / 2)
    )
    return Fit(rate, grid, levels, _widened(answers, np.minimum(doubts, allowed)), moved)


def reconciled(ambiguity: Ambiguity) -> Ambiguity:
    """The same set, but with rounded or noisy answers trusted only as far as their fit does."""
    answers = ambiguity.preferences
    if ambiguity.flat or all(answer.choice != "indifferent" for answer in answers):
        return ambiguity
    if (ambiguity.grid.conditions(answers) @ ambiguity.on_grid.nominal).min() >= -_ROUNDING:
        return ambiguity
    asked = amounts_in(answers)
    grid = make_grid(asked[0], asked[-1], 2, asked)
    if greatest_last_slope(grid, grid.conditions(answers)):
        return ambiguity
    try:
        return replace(ambiguity, preferences=fit_answers(answers).held)
    except NoAnswerError:  # a utility that goes flat may still meet them; if not, the LP says so
        return ambiguity


def _rating(grid: Grid, answer: Preference) -> Floats:
    """The weights that give the gamble's expected utility."""
    return grid.weights((answer.amounts[:2] - grid.origin) / grid.width, -answer.weights[:2])


def _widened(answers: Sequence[Preference], doubts: Floats) -> tuple[Preference, ...]:
    """Each indifference as two choices: the gamble beats a little less, and a little more wins."""
    held = []
    for answer, doubt in zip(answers, doubts.tolist(), strict=True):
        if answer.choice != "indifferent":
            held.append(answer)
            continue
        for choice, sure in (("gamble", answer.sure - doubt), ("sure", answer.sure + doubt)):
            held.append(
                replace(answer, choice=choice, sure=min(max(sure, answer.low), answer.high))
            )
    return tuple(held)


def _contradiction(grid: Grid, answers: Sequence[Preference], allowed: Floats) -> NoAnswerError:
    """Name answers that cannot all hold, but could if any one of them were dropped."""
    kept = list(range(len(answers)))
    for index in reversed(range(len(answers))):
        rest = [other for other in kept if other != index]
        held = _widened([answers[other] for other in rest], allowed[rest])
        if not greatest_last_slope(grid, grid.conditions(held)):
            kept = rest
    *others, last = (answers[index] for index in kept)
    if others and last.name:
        return NoAnswerError(
            f"These contradict each other: {', '.join(answer.name for answer in others)} and "
            f"{last.name}. No risk-averse utility agrees with them all. Revise one."
        )
    if others:
        return NoAnswerError(
            f"preferences: rows {', '.join(str(answer.row) for answer in others)} and {last.row} "
            "contradict each other: no risk-averse utility agrees with them all. Revise one."
        )
    subject = f"The answer to {last.name}" if last.name else f"preferences: row {last.row}"
    average = float(last.amounts[:2] @ -last.weights[:2])
    reason = "rates the gamble no higher than its worst outcome"
    if last.sure > average:
        reason = f"rates the gamble above its average, {show(average)}, which is risk seeking"
    return NoAnswerError(f"{subject} {reason}. Revise it.")


def _nearest(grid: Grid, guide: Floats, conditions: Floats, last: float, misses: Floats) -> Floats:
    """The concave utility that meets the conditions with the least squared `misses` · levels.

    After that, it is the nearest to the guide in least squares. `last` is a last slope that the
    conditions allow, and a share of it keeps the utility rising.
    """
    if not misses.size and (conditions @ guide).min() >= -_ROUNDING:
        return guide
    slopes = np.diff(np.eye(guide.size), axis=0) / grid.steps[:, None]
    soft = misses * _MOVES_FIRST
    rows = np.vstack((soft, -soft, conditions, -np.diff(slopes, axis=0), slopes[-1]))
    bounds = np.append(np.zeros(len(rows) - 1), last / 100) - rows @ guide
    sizes = np.zeros((len(rows), len(soft)))  # a variable for the size of each miss
    sizes[: 2 * len(soft)] = np.tile(np.eye(len(soft)), (2, 1))
    scales = 1 / np.sqrt(grid.areas[1:-1])
    moves = scales * _shortest(np.hstack((rows[:, 1:-1] * scales, sizes)), bounds)[: scales.size]
    return concave_hull(grid.knots, np.minimum(guide + np.pad(moves, 1), 0))


def _shortest(rows: Floats, bounds: Floats) -> Floats:
    """The shortest z with rows · z ≥ bounds, by Lawson and Hanson's reduction to NNLS."""
    norms = np.linalg.norm(rows, axis=1)
    used = norms > _EMPTY_ROW
    rows, bounds = rows[used] / norms[used, None], bounds[used] / norms[used]
    target = np.append(np.zeros(rows.shape[1]), 1)
    for give in _GIVES:  # answers that leave no room may miss by rounding
        system = np.vstack((rows.T, bounds - give))
        binding = nnls(system, target, maxiter=30 * len(rows))[0] > 0
        # Solving the binding rows afresh keeps digits that NNLS's residual would lose.
        found = np.linalg.lstsq(rows[binding], bounds[binding], rcond=_RANK_CUTOFF)[0]
        if (rows @ found - bounds).min() >= -100 * give:
            return np.asarray(found, dtype=float)
    raise SolverError("The fit found no utility for answers that have one.")


def _equivalents(answers: Sequence[Preference], rate: float) -> Floats:
    """Each gamble's certainty equivalent under an exponential utility."""
    low, high, chance = np.array([(a.low, a.high, a.chance) for a in answers]).T
    if not rate:
        return np.asarray(low + chance * (high - low))
    return np.asarray(low - np.log1p(chance * np.expm1(rate * (low - high))) / rate)


def _best_rate(answers: Sequence[Preference], most: float) -> float:
    """The risk aversion with the least squared misses in money; among exact fits, the middle."""

    def implied(answer: Preference) -> float:
        def excess(rate: float) -> float:
            return float(_equivalents([answer], rate)[0]) - answer.sure

        if excess(0) <= _ROUNDING * (answer.high - answer.low):
            return 0.0
        return (
            most
            if excess(most) >= 0
            else float(brentq(excess, 0, most, xtol=_ROOT_PRECISION * most))
        )

    telling = [answer for answer in answers if 0 < answer.chance < 1]
    floor = max((implied(a) for a in telling if a.choice != "gamble"), default=0.0)
    ceiling = min((implied(a) for a in telling if a.choice != "sure"), default=most)
    if floor <= ceiling * (1 + _SAME_RATE):
        return floor if ceiling == most else (floor + ceiling) / 2

    low, high, chance, sure = np.array([(a.low, a.high, a.chance, a.sure) for a in telling]).T
    least = np.array([0 if a.choice == "sure" else -np.inf for a in telling])
    greatest = np.array([0 if a.choice == "gamble" else np.inf for a in telling])

    def misses(rate: float) -> Floats:
        return np.asarray(np.clip(_equivalents(telling, rate) - sure, least, greatest))

    def slope(rate: float) -> float:
        """The slope of the squared misses. Its root has twice the digits of their minimum."""
        span = high - low
        if rate * span.max() < _NEARLY_NEUTRAL:
            return float(misses(rate) @ (chance * (chance - 1) * span**2 / 2))
        fall = chance * np.expm1(-rate * span)
        tilted = span * (chance + fall) / (1 + fall)
        return float(misses(rate) @ (tilted + np.log1p(fall) / rate)) / rate

    rates = np.linspace(ceiling, floor, 33)
    best = int(np.argmin([misses(rate) @ misses(rate) for rate in rates]))
    left, right = rates[max(best - 1, 0)], rates[min(best + 1, 32)]
    if not slope(left) < 0 < slope(right):
        return float(rates[best])
    return float(brentq(slope, left, right, xtol=_ROOT_PRECISION * floor))
