"""A mix that keeps to the restrictions, and which of them it is up against."""

from dataclasses import replace

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import Restrictions
from rmoce_xl.solve.amounts.conflict import Label, check_bounds, explain_conflict, listed
from rmoce_xl.solve.amounts.nearest import eased, nearest, region_of
from rmoce_xl.solve.amounts.region import SLACK


def allowed_mix(limits: Restrictions, label: Label) -> tuple[Restrictions, Floats]:
    """The restrictions, eased where only rounding makes them conflict, and a mix within them."""
    check_bounds(limits, label)
    weights, miss = nearest(limits, limits.constraints)
    if miss > SLACK / 2:
        raise NoAnswerError(f"No mix is allowed. {explain_conflict(limits, label)}")
    if miss > 0:
        limits = replace(limits, constraints=tuple(eased(c, weights) for c in limits.constraints))
    return limits, weights


def binding(limits: Restrictions, weights: Floats, label: Label) -> list[str]:
    """The constraints and bounds that the mix is up against."""
    misses = region_of(limits, limits.constraints).misses(weights)
    found = [c.name for c, miss in zip(limits.constraints, misses, strict=True) if miss > -1e-7]
    at_most = (weights >= limits.most) & (limits.most < 1 - (limits.least.sum() - limits.least))
    for name, at in (("most", at_most), ("least", (weights <= limits.least) & ~at_most)):
        if at.any():
            found.append(f"{name} for {listed(np.flatnonzero(at).tolist(), label)}")
    return found
