"""From questionnaire answers to a utility, and to how much they leave open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import exprel

from rmoce_xl.analysis.utility.distances import money_units
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.ambiguity import DomainLike, as_domain, cash_domain
from rmoce_xl.model.grid import Grid, make_grid
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import Floats, Interval, decimals_to_show, show
from rmoce_xl.model.piecewise import concave_hull
from rmoce_xl.model.preferences import Preference, PreferencesLike, amounts_in, as_preferences
from rmoce_xl.notes import Note
from rmoce_xl.solve.ranges.fitting import EVEN_KNOTS, STEEPEST, fit_answers
from rmoce_xl.solve.robust.program import ANALYSIS_SOLVER, level_ranges

BAND_ROWS = EVEN_KNOTS
TABLE_ROWS = 101
_ROUNDING = 1e-9  # of the range of the answers
_APART = 1e-6  # of an extension's length: the least distance of a knot from its ends


@dataclass(frozen=True, eq=False)
class UtilityFit:
    """`table` holds rows of (amount, utility) in money units, and agrees with every answer.

    If rounding or noise rules that out, `notes` says which sure amounts were moved, and how far.
    `tolerance` is that of the exponential utility that fits best; infinite if it is risk neutral.
    """

    table: Floats = field(repr=False)
    tolerance: float
    notes: tuple[Note, ...]
    _grid: Grid = field(repr=False)
    _answers: tuple[Preference, ...] = field(repr=False)

    def __post_init__(self) -> None:
        self.table.flags.writeable = False

    @cached_property
    def _limits(self) -> Floats:
        """The lowest, fitted and highest level at each knot, for utilities that share the ends."""
        grid = self._grid
        fitted = np.interp(grid.amounts, *self.table.T)
        ranges = level_ranges(grid, grid.conditions(self._answers), ANALYSIS_SOLVER)
        lower, upper = fitted[-1] + np.ptp(fitted) * np.array(ranges)
        return np.array([np.minimum(lower, fitted), fitted, np.maximum(upper, fitted)])

    @property
    def band(self) -> Floats:
        """Rows of amount, lowest, fitted and highest utility, over the amounts asked about."""
        amounts = np.linspace(self._grid.amounts[0], self._grid.amounts[-1], BAND_ROWS)
        curves = [np.interp(amounts, self._grid.amounts, levels) for levels in self._limits]
        return np.column_stack((amounts, *curves))

    @property
    def radius(self) -> float:
        """The Kantorovich radius that covers the band, over the amounts asked about.

        A longer table has a larger rise, so there the same radius leaves room for its ends.
        """
        lower, fitted, upper = self._limits
        widest = np.maximum(upper - fitted, fitted - lower)
        return self._grid.distance(widest / np.ptp(fitted), "kantorovich")


def utility_fit(preferences: PreferencesLike, *, domain: DomainLike | None = None) -> UtilityFit:
    """The concave utility that agrees with the answers and is nearest to the best exponential.

    Beyond the amounts asked about, its table bends as that exponential does.

    Parameters
    ----------
    preferences
        Rows of low, high, chance of high, sure amount, and "sure", "gamble" or "indifferent".
    domain
        The table's range, or "outcomes" for the amounts asked about. By default it reaches far
        enough for OCE, MOCE and RMOCE to value any outcomes between those.

    Examples
    --------
    >>> round(utility_fit([(0, 100, 0.5, 38, "indifferent")]).tolerance)
    100
    """
    answers = as_preferences(preferences)
    if not answers:
        raise RmoceError("preferences holds no answers.")
    fit, asked = fit_answers(answers), amounts_in(answers)
    low, high = float(asked[0]), float(asked[-1])
    ends = _table_range(low, high, domain)
    amounts, levels = _extended(np.append(fit.grid.amounts[:-1], high), fit.levels, ends, fit.rate)
    scale, offset = money_units(amounts, levels)
    notes = [_moves_note(fit.moved)] if fit.moved else []
    if ends != (low, high):
        text = (
            f"The answers cover {show(low)} to {show(high)}. Beyond that the table assumes the "
            "best-fitting risk tolerance."
        )
        notes.append(Note("table_extended", text, low=low, high=high))
    table = np.column_stack((amounts, concave_hull(amounts, scale * levels + offset)))
    grid = make_grid(low, high, BAND_ROWS, np.concatenate((asked, amounts_in(fit.held), [0])))
    return UtilityFit(table, 1 / fit.rate if fit.rate else math.inf, tuple(notes), grid, fit.held)


def fit_finding(fit: UtilityFit, labels: Labels) -> Note:
    """What the answers come to, in one sentence."""
    moved = sum(len(note.figures["moves"]) for note in fit.notes if note.code == "fit_moves")
    verdict = "are risk neutral"
    if math.isfinite(fit.tolerance):
        amount = labels.money(fit.tolerance, decimals_to_show(fit.tolerance, 4))
        verdict = f"fit a risk tolerance of {amount}"
    proviso = ", once some are moved a little" if moved else ""
    return Note("fit", f"Your answers {verdict}{proviso}.", tolerance=fit.tolerance, moved=moved)


def _moves_note(moved: Sequence[tuple[Preference, float]]) -> Note:
    def move(answer: Preference, amount: float) -> str:
        by = float(f"{amount - answer.sure:.2g}")
        called = answer.name or f"row {answer.row}"
        return f"{called} by {by:+.15g} (from {show(answer.sure)})"

    largest_first = sorted(moved, key=lambda m: (-float(f"{abs(m[1] - m[0].sure):.2g}"), m[0].row))
    # Workbooks saved with 0.2.0 look for the words "the fit moves".
    return Note(
        "fit_moves",
        "No risk-averse utility fits the answers exactly, so the fit moves these sure amounts: "
        f"{', '.join(move(*each) for each in largest_first)}. The band allows for such errors in "
        "every answer.",
        moves={answer.row: amount - answer.sure for answer, amount in largest_first},
    )


def _table_range(low: float, high: float, domain: DomainLike | None) -> Interval:
    if domain is None:
        # OCE applies the utility to outcome − cash, and its cash can be any of the outcomes.
        amounts = (low, high, low - high, high - low, *cash_domain(low, high))
        return min(amounts), max(amounts)
    ends = as_domain(domain, (low, high))
    if not -math.inf < ends[0] <= low < high <= ends[1]:
        raise NoAnswerError(
            f"domain must be two amounts that hold all the answers, {show(low)} to {show(high)}."
        )
    return ends


def _extended(
    amounts: Floats, levels: Floats, ends: Interval, rate: float
) -> tuple[Floats, Floats]:
    """Continue each end's slope at a constant risk aversion, to TABLE_ROWS rows in all."""
    reaches = np.array(ends) - amounts[[0, -1]]
    reaches[np.abs(reaches) < _ROUNDING * np.ptp(amounts)] = 0
    if rate * np.abs(reaches).max() > STEEPEST:
        raise NoAnswerError(
            f"The table would reach from {show(ends[0])} to {show(ends[1])}, too far beyond the "
            "answers at their risk aversion. Give a domain, or ask about amounts nearer to 0."
        )
    rows = max(TABLE_ROWS - amounts.size, 20)
    left = int(np.clip(round(rows * -reaches[0] / (np.ptp(reaches) or 1)), 3, rows - 3))
    counts = (left, rows - left) if reaches.all() else tuple(rows * (reaches != 0))
    sides = []
    for end, inner, reach, count in zip((0, -1), (1, -2), reaches, counts, strict=True):
        steps = np.linspace(0, reach, count + 1)[1:]
        if count and _APART < -amounts[end] / reach < 1 - _APART:  # money units need a knot at 0
            steps[np.abs(steps[:-1] + amounts[end]).argmin()] = -amounts[end]
        last = amounts[inner] - amounts[end]
        slope = (levels[inner] - levels[end]) / last / exprel(-rate * last)
        sides.append((amounts[end] + steps, levels[end] + slope * steps * exprel(-rate * steps)))
    (below, lower), (above, higher) = sides
    return np.concatenate((below[::-1], amounts, above)), np.concatenate(
        (lower[::-1], levels, higher)
    )
