"""The highest point of a region under a set of planes, by a linear program."""

from dataclasses import dataclass

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.amounts.region import ROUNDING, Region
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.lp.gateway import dense_program

_PLANES_AT_ONCE = 30


@dataclass(frozen=True, eq=False)
class HighestPoint:
    point: Floats
    ceiling: float  # from the prices alone, so that a wrong solve can only leave it too high
    shares: Floats  # of the planes, in the one plane that proves the ceiling


def highest_point(
    region: Region, start: Floats, heights: Floats, slopes: Floats, unit: float
) -> HighestPoint:
    """Maximise the least of heights + slopes · (z − start). `unit` is a height that matters."""
    size, base = start.size, heights.min()
    scales = np.maximum(np.abs(slopes).max(axis=1), unit)
    lp = dense_program()
    lp.add_columns(
        np.empty((size + 1, 0)),
        np.append(np.zeros(size), -1.0),
        np.append(region.low - start, -np.inf),
        np.append(region.high - start, np.inf),
    )
    planes = np.column_stack((-slopes, np.full(heights.size, unit))) / scales[:, None]
    lp.add_rows(planes, np.full(heights.size, -np.inf), (heights - base) / scales)
    held = 0
    while True:
        matrix, below, above = region.moves(start, np.arange(size))
        lp.add_rows(np.pad(matrix[held:], ((0, 0), (0, 1))), below[held:], above[held:])
        held, solution = below.size, lp.minimize()
        point = start + solution.values[:-1]
        if not region.add_domain_rows(point):
            break
    shares = np.maximum(-solution.duals[: heights.size], 0) * unit / scales
    if not (total := shares.sum()) > 0:
        raise SolverError("HiGHS returned no prices.")
    shares, prices = shares / total, -solution.duals[heights.size + 1 :] * (unit / total)
    return HighestPoint(
        point, float(shares @ heights + region.rise(start, shares @ slopes, prices)), shares
    )


def maximin(region: Region, start: Floats, rows: Floats, offsets: Floats) -> HighestPoint:
    """Maximise the least of offsets + rows · z. Of many rows, only the lowest enter the LP."""
    used = np.zeros(len(rows), dtype=bool)
    heights = at_start = offsets + rows @ start
    while True:
        more = np.flatnonzero(~used)
        used[more[heights[more].argsort()[: _PLANES_AT_ONCE + used.sum() // 2]]] = True
        found = highest_point(region, start, at_start[used], rows[used], 1.0)
        heights = offsets + rows @ found.point
        if heights.min() >= heights[used].min() - ROUNDING:
            shares = np.zeros(len(rows))
            shares[used] = found.shares
            return HighestPoint(found.point, found.ceiling, shares)
