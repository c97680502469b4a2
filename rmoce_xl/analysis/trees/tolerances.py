"""With no utility given: what to do at which risk tolerance."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rmoce_xl.analysis.choice.alternatives import JUST_BEYOND, NEARLY_NEUTRAL, tolerance_spans
from rmoce_xl.analysis.trees.advice import afterwards
from rmoce_xl.analysis.trees.first_steps import FirstSteps
from rmoce_xl.analysis.trees.policy import first_change
from rmoce_xl.measures.measure import EXPECTED
from rmoce_xl.model.families import tolerance
from rmoce_xl.model.tree import Tree
from rmoce_xl.notes import Note

_MOST_CHANGES = 12  # of the later decisions, after one first step
_WORST_CASE_RULES = 1e6  # a caution, where the risk tolerance 1 is the spread of the outcomes
_LISTING = "a run with --utility"  # since no policy is listed without one


class Band(NamedTuple):
    """Between these risk tolerances, this first step is best, and these decisions follow it."""

    step: int
    low: float
    high: float
    afterwards: Note | None


def best_by_tolerance(neutral: FirstSteps) -> list[Band]:
    """The boldest first. `neutral` are the first steps under the linear utility."""
    tree = neutral.tree
    spans = tolerance_spans(lambda utility: FirstSteps(tree, utility, EXPECTED), neutral.span)
    unit = neutral.span[1] - neutral.span[0] or 1.0
    bands: list[Band] = []
    for span in spans:
        for band in _bands(tree, unit, *span):
            if bands and (bands[-1].step, bands[-1].afterwards) == (band.step, band.afterwards):
                band = band._replace(high=bands.pop().high)
            bands.append(band)
    return bands


def _bands(tree: Tree, unit: float, step: int, low: float, high: float) -> Iterator[Band]:
    steps = FirstSteps(tree, tolerance(unit), EXPECTED)
    last = unit / low if low else max(_WORST_CASE_RULES, 1000 * unit / high)
    for _ in range(_MOST_CHANGES):
        start = min(max(unit / high, NEARLY_NEUTRAL) * JUST_BEYOND, last)
        change = first_change(steps, step, start, last)
        end = unit / change[0] if change else low
        yield Band(step, end, high, afterwards(steps.policy(step, start), step, _LISTING))
        if not change or math.isclose(end, low):
            return
        high = end
    yield Band(step, low, high, Note("keeps_changing", "The later decisions go on changing."))
