"""The mix within the bounds that comes nearest to meeting the constraints."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import Constraint, Restrictions
from rmoce_xl.solve.amounts.planes import maximin
from rmoce_xl.solve.amounts.region import Region


def region_of(limits: Restrictions, constraints: Sequence[Constraint] = ()) -> Region:
    region = Region(limits.least, limits.most, np.ones(limits.least.size))
    region.constrain(constraints)
    return region


def sides_of(region: Region) -> tuple[Floats, Floats]:
    """Rows and offsets, with offsets + rows · w ≥ 0 for each finite end of a constraint."""
    rows, offsets = (
        np.vstack((region.rows, -region.rows)),
        np.append(-region.ends[0], region.ends[1]),
    )
    return rows[np.isfinite(offsets)], offsets[np.isfinite(offsets)]


def nearest(limits: Restrictions, constraints: Sequence[Constraint]) -> tuple[Floats, float]:
    """The mix within the bounds that misses the constraints least, and by how much."""
    region, weights = region_of(limits, constraints), _level(limits)
    if region.misses(weights).max(initial=0) > 0:
        weights = least_miss(region, weights)
    return weights, float(region.misses(weights).max(initial=0))


def least_miss(region: Region, start: Floats) -> Floats:
    """A point of the region's box, near the start if that will do, that misses its rows least."""
    box = region.box()
    point = box.tidy(start)
    if not box.holds(point):
        point = box.tidy(box.corner(point))
    if region.misses(point).max(initial=0) > 0:
        rows, offsets = sides_of(region)
        # An end beyond any point's reach would only spoil the LP's scale.
        reach = 2 * np.maximum(np.abs(box.low), np.abs(box.high)).sum()
        point = box.tidy(maximin(box, point, rows, np.clip(offsets, -reach, reach)).point)
    return point


def _level(limits: Restrictions) -> Floats:
    """The mix within the bounds that is nearest to equal weights."""
    least, most = limits.least, limits.most
    weights = np.full(least.size, 1 / least.size)
    if (weights < least).any() or (weights > most).any():
        levels = np.unique(np.append(least, most))
        totals = [np.clip(level, least, most).sum() for level in levels]
        weights = np.full(least.size, np.interp(1, totals, levels)).clip(least, most)
    return region_of(limits).tidy(weights)


def eased(constraint: Constraint, weights: Floats) -> Constraint:
    reached, (low, high) = float(constraint.coefficients @ weights), constraint.ends
    return constraint if low <= reached <= high else replace(constraint, bound=reached)
