"""Tables of a fixed height that a template charts: the worths, the chances and a histogram."""

import math

import numpy as np

from rmoce_xl.analysis.choice.alternatives import ChanceRange
from rmoce_xl.analysis.choice.comparison import Comparison
from rmoce_xl.analysis.choice.histogram import BINS, histogram
from rmoce_xl.sheet.details import Entry

WORTH_ROWS = 25
OWN_ROW = WORTH_ROWS // 2  # the index of the user's own risk aversion
CHANCE_ROWS = 8
_BEYOND = 1.3  # how far a chart of worths goes past the factor, and past a switch
_NEAR_SWITCH = 5


def curves_among(count: int) -> int:
    """How many alternatives, from the best down, a chart shows. It has eight colours."""
    return count if count <= 8 else 5


def worth_table(choice: Comparison) -> list[list[Entry]]:
    """The risk aversion on the user's own scale, from bold to cautious, and each one's worth."""
    switches = (max(side[0].caution, 1 / side[0].caution) for side in choice.switches if side)
    near = (switch for switch in switches if switch < _NEAR_SWITCH)
    reach = min(max(2, choice.factor, *near) * _BEYOND, choice.farthest)
    cautions = (reach ** (np.arange(-OWN_ROW, OWN_ROW + 1) / OWN_ROW)).tolist()
    scale = choice.alternatives.utility.scale
    return [
        [
            scale.at(caution) * (100 if scale.percent else 1) if scale else caution,
            *(w if math.isfinite(w) else "ruled out" for w in choice.alternatives.at(caution)),
        ]
        for caution in cautions
    ]


def chance_table(choice: Comparison) -> list[list[Entry]]:
    """A state, its chance, and the lowest and highest at which the choice holds."""
    shown = nearest_ranges(choice)
    rows: list[list[Entry]] = [[each.state, each.chance, each.low, each.high] for each in shown]
    return _padded(rows, CHANCE_ROWS, 4)


def nearest_ranges(choice: Comparison) -> list[ChanceRange]:
    """Those of the states that are nearest to changing the choice, in their own order."""
    ranges = choice.chance_ranges
    nearest = sorted(range(len(ranges)), key=lambda index: _room(ranges[index]))[:CHANCE_ROWS]
    return [ranges[index] for index in sorted(nearest)]


def histogram_table(choice: Comparison) -> list[list[Entry]]:
    """The amount in the middle of each bin, as text, and each alternative's chance of it."""
    labels, chances = histogram([each.distribution for each in choice.alternatives.prospects])
    rows = [[label, *row] for label, row in zip(labels, chances.tolist(), strict=True)]
    return _padded(rows, BINS, len(rows[0]))


def _room(each: ChanceRange) -> float:
    ends = ((each.low, each.below), (each.high, each.above))
    return min((abs(end - each.chance) for end, rival in ends if rival is not None), default=1.0)


def _padded(rows: list[list[Entry]], height: int, width: int) -> list[list[Entry]]:
    return rows + [[None] * width for _ in range(height - len(rows))]
