"""What a column of weights means: probabilities, percentages or counts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import Floats, as_finite, show
from rmoce_xl.model.rounding import last_decimal
from rmoce_xl.notes import Note

# How far a total may be from 100%, in percentage points.
UNREMARKED = 0.5
MOST_ROUNDING = 5.0
NEAR_100 = 20.0
MOST_ROUNDED_ROWS = 25  # a longer column of whole numbers is too coarse to be percentages
_SLACK = 1e-10


class Weights(NamedTuple):
    probabilities: Floats  # they add up to 1
    whole_total: int  # of the figures given, if they were whole numbers; else 0
    counted: bool  # whether the rows are observations
    note: Note | None


def read_weights(given: ArrayLike, size: int) -> Weights:
    """Check one weight for each of `size` outcomes, and say how they are read.

    The note's code is "rounded_percentages", "counts", or "counts_near_100" for counts that may
    be mistyped percentages. Its figure is `total`.
    """
    weights = np.atleast_1d(as_finite(given, "probabilities"))
    if weights.shape != (size,):
        raise RmoceError(
            f"probabilities must be one row or column of {size:,}, as the outcomes are; "
            f"its shape is {weights.shape}."
        )
    if weights.min() < 0:
        index = int(np.argmax(weights < 0))
        raise NoAnswerError(
            f"probabilities: position {index + 1} is negative ({show(weights[index])})."
        )
    total = float(weights.sum())
    whole = int(total) if total < 2**53 and (weights == np.round(weights)).all() else 0
    to_percent = 100 if total < 2 else 1
    miss = abs(total * to_percent - 100)
    if miss <= UNREMARKED + _SLACK:
        return Weights(weights / total, whole, False, None)
    if miss <= MOST_ROUNDING + _SLACK and miss <= _rounding(weights, to_percent) + _SLACK:
        text = (
            f"The probabilities add up to {show(total * to_percent)}%. They are read as rounded "
            "percentages, and rescaled."
        )
        return Weights(
            weights / total, whole, False, Note("rounded_percentages", text, total=total)
        )
    if not whole:
        text = (
            f"The probabilities add up to {show(total)}. They must add up to 1 or to 100, "
            "or be whole counts."
        )
        raise NoAnswerError(Note("probability_total", text, total=total))
    code, text = "counts", f"The probabilities are read as counts, {whole:,} in all."
    if miss <= NEAR_100:
        code = "counts_near_100"
        text += " That is near 100: if they are percentages, one of them may be a slip."
    return Weights(weights / total, whole, True, Note(code, text, total=whole))


def _rounding(weights: Floats, to_percent: int) -> float:
    """The most that rounding each figure can move the total, in percentage points."""
    typed = weights[weights > 0]
    if typed.size > MOST_ROUNDED_ROWS:
        return 0.0
    return typed.size * min(last_decimal(typed) * to_percent, 1) / 2
