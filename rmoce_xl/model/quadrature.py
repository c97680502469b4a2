"""Many integrals at once, for utilities that have no closed form for them."""

import math
from collections.abc import Callable

import numpy as np

from rmoce_xl.model.numbers import Floats

PRECISION = 1e-13  # of the integral of the integrand's magnitude, over each interval
MAX_HALVINGS = 50
MOST_PIECES = 100_000  # beyond the intervals themselves; only a noisy integrand needs more

# Gauss–Lobatto on [0, 1]. Its nodes include the ends, so a jump cannot hide beside one.
_INNER = [math.sqrt(5 / 11 + sign * 2 / 11 * math.sqrt(5 / 3)) for sign in (1, -1)]
_NODES = (1 + np.array([-1, -_INNER[0], -_INNER[1], 0, _INNER[1], _INNER[0], 1])) / 2
_SIDE = [1 / 42, (124 - 7 * math.sqrt(15)) / 700, (124 + 7 * math.sqrt(15)) / 700]
_WEIGHTS = np.array([*_SIDE, 128 / 525, *reversed(_SIDE)])


def integrals(
    function: Callable[[Floats], Floats], left: Floats, right: Floats, moment: bool = False
) -> Floats:
    """∫ f(t) dt over each interval; with `moment`, ∫ f(t)·(its middle − t) dt.

    Adaptive quadrature: a piece is halved until its halves add up to what it gave whole.
    """
    width = right - left

    def rule(owners: np.ndarray, starts: Floats, length: float) -> tuple[Floats, Floats]:
        """On pieces of the intervals `owners`, whose start and length are given as shares."""
        shares = starts[:, None] + length * _NODES
        amounts = np.minimum(left[owners, None] + width[owners, None] * shares, right[owners, None])
        values = function(amounts.ravel()).reshape(amounts.shape)
        if moment:
            values = values * (0.5 - shares)
        return length * (values @ _WEIGHTS), length * (np.abs(values) @ _WEIGHTS)

    owners, starts, length = np.arange(left.size), np.zeros(left.size), 1.0
    totals, sizes = np.zeros(left.size), np.zeros(left.size)
    with np.errstate(all="ignore"):
        whole = rule(owners, starts, length)[0]
        for halving in range(1, MAX_HALVINGS + 1):
            length /= 2
            owners, starts = owners.repeat(2), np.add.outer(starts, (0, length)).ravel()
            halves, size = rule(owners, starts, length)
            allowed = PRECISION * (sizes + np.bincount(owners, size, left.size))[owners]
            rough = np.abs(halves[::2] + halves[1::2] - whole).repeat(2) > allowed
            if halving == MAX_HALVINGS or rough.sum() > MOST_PIECES + left.size:
                rough[:] = False
            totals += np.bincount(owners[~rough], halves[~rough], left.size)
            sizes += np.bincount(owners[~rough], size[~rough], left.size)
            owners, starts, whole = owners[rough], starts[rough], halves[rough]
            if not owners.size:
                break
        return totals * (width * width if moment else width)
