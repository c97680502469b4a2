"""What a user should know about an RMOCE result."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.nominal import solve_moce
from rmoce_xl.model.ambiguity import DEFAULT_BREAKPOINTS, Ambiguity
from rmoce_xl.model.numbers import show
from rmoce_xl.model.prospect import Distribution, Prospect
from rmoce_xl.model.results import RobustValuation, Valuation
from rmoce_xl.notes import Note
from rmoce_xl.solve.robust.gridfree import GAP_LIMIT
from rmoce_xl.solve.robust.saddle import Saddle

HIDDEN_SHARE = 0.05  # of what the doubt costs; a grid that hides more earns a note
NEAR_THE_MEAN = 0.9  # of the way from MOCE's equivalent
LEAST_PREMIUM = 1e-3  # of the mean deviation; with less, there is no way to go
THREE_DIGITS = 1e-3  # a gap, as a share of the value
ON_THE_GRID = 1e-9  # a nominal so near to its chords, on the unit square, is straight

LOOSENED = Note(
    "preferences_loosened",
    "No risk-averse utility fits the preferences exactly, so each indifference is allowed the "
    "same small error as in UTILITY_FIT's band.",
)
FLAT = Note("flat_utility", "The utility is flat on the whole domain, so the radius has no effect.")
HOLDS_THE_LINE = Note(
    "holds_the_line",
    "The ball already holds the straight line, so the worst case is risk neutral and a larger "
    "radius changes nothing.",
)


def grid_notes(ambiguity: Ambiguity, outcomes: Distribution, saddle: Saddle) -> list[Note]:
    """Warn where the grid, or the LP's accuracy, is coarse. `outcomes` are rescaled."""
    knots, widest = ambiguity.grid.knots, float(ambiguity.grid.steps.max())
    middles = (knots[:-1] + knots[1:]) / 2
    missed = ambiguity.shape(middles) - np.interp(middles, knots, ambiguity.on_grid.nominal)
    notes = []
    if missed.max() > ON_THE_GRID and widest > outcomes.mean_deviation > 0:
        step = widest * ambiguity.width
        text = (
            f"The grid's step, {show(float(f'{step:.3g}'))}, is wide beside the spread of the "
            "outcomes. More breakpoints would change the result."
        )
        notes.append(Note("coarse_grid", text, step=step))
    if saddle.gap > THREE_DIGITS * abs(saddle.value):
        text = (
            "The utility is so steep that the LP resolves the value to few digits. Use a larger "
            "risk tolerance, or no grid."
        )
        notes.append(Note("few_digits", text, gap=saddle.gap))
    return notes


def costly_notes(
    prospect: Prospect, regridded: Callable[[int], RobustValuation], result: RobustValuation
) -> tuple[Note, ...]:
    """The notes that set the result beside MOCE's. One that cannot be worked out is left out."""
    notes = []
    with suppress(RmoceError):
        notes += _hidden_by_grid(prospect, regridded, result)
    with suppress(RmoceError):
        notes += _near_the_mean(prospect, result)
    return tuple(notes)


def _trusting(prospect: Prospect, result: RobustValuation) -> Valuation:
    return solve_moce(prospect, result._utility, domain=result.domain)


def _hidden_by_grid(
    prospect: Prospect, regridded: Callable[[int], RobustValuation], result: RobustValuation
) -> list[Note]:
    ambiguity, knots = result._ambiguity, result.breakpoints
    # In the Kolmogorov ball the worst case bends only where the table does, or at an answer.
    if knots is None or not result.radius or ambiguity.metric == "kolmogorov":
        return []
    rise = ambiguity.utility.at(result.domain[1]) - ambiguity.utility.at(result.domain[0])
    if result.grid_error is not None:
        setting, hidden = '"exact"', rise * result.grid_error
    elif knots.size < DEFAULT_BREAKPOINTS / 2:
        finer = regridded(DEFAULT_BREAKPOINTS)
        setting, hidden = str(DEFAULT_BREAKPOINTS), result.value - finer.value
    else:
        return []
    lower = result.value - hidden
    cost = _trusting(prospect, result).value - lower
    if cost <= 0 or hidden <= max(HIDDEN_SHARE * cost, (2 * result.gap + GAP_LIMIT) * rise):
        return []
    digits = max(5, 2 + math.ceil(math.log10(max(abs(lower) / hidden, 1))))
    share = min(hidden / cost, 1)
    text = (
        f"The grid hides {share:.0%} of what the doubt costs, as utilities may "
        f"bend only at its {knots.size} points. With breakpoints {setting} the value is "
        f"{float(f'{lower:.{digits}g}'):.15g}."
    )
    return [Note("grid_hides_doubt", text, share=share, value=lower)]


def _near_the_mean(prospect: Prospect, result: RobustValuation) -> list[Note]:
    outcomes = prospect.distribution
    premium = outcomes.mean - _trusting(prospect, result).equivalent
    spread = outcomes.mean_deviation
    if not (spread and result.radius) or premium <= LEAST_PREMIUM * spread:
        return []
    if outcomes.mean - result.equivalent > (1 - NEAR_THE_MEAN) * premium:
        return []
    # Workbooks saved with 0.2.0 look for the words "nine tenths".
    text = (
        "At this radius RMOCE's equivalent has gone nine tenths or more of the way from MOCE's to "
        "the mean, so it hardly reflects your risk aversion."
    )
    return [Note("near_the_mean", text, share=1 - (outcomes.mean - result.equivalent) / premium)]
