"""From a problem to its best amounts, by whichever search its limits need."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.amounts.continuous import OutsideDomainError, solve_continuous
from rmoce_xl.solve.amounts.effort import Clock, Effort
from rmoce_xl.solve.amounts.problem import Found, Problem
from rmoce_xl.solve.amounts.rules import Rules
from rmoce_xl.solve.amounts.unbounded import Solve, solve_in_boxes
from rmoce_xl.solve.amounts.whole import solve_whole

_SHARES = 3  # one of several searches may take this many times its share of the time that is left


def best_amounts(problem: Problem, effort: Effort) -> Found | None:
    """None if time ran out before anything was found."""
    solve: Solve = solve_continuous
    if problem.limits.discrete:
        solve = partial(solve_whole, effort=effort, clock=Clock(effort.seconds))
    with np.errstate(all="ignore"):  # a step may overshoot into overflow or ruin
        return solve(problem) if problem.limits.adds_up else solve_in_boxes(problem, solve)


def best_of_each(
    problem: Problem, bounds: Sequence[tuple[Floats, Floats]], effort: Effort
) -> list[Found | None]:
    """The best amounts within each pair of least and most, or None where nothing is allowed.

    They share the time limit, and start from near the problem's allowed amounts.
    """
    clock, each = Clock(effort.seconds), list[Found | None]()
    for place, (least, most) in enumerate(bounds):
        limits = replace(problem.limits, least=least, most=most)
        seconds = clock.left * min(_SHARES / (len(bounds) - place), 1)
        start, found = problem.allowed.clip(least, most), None
        known = [start, *(other.amounts for other in each if other and not other.empty)]
        worths = {
            k: problem.worth(amounts) for k, amounts in enumerate(known) if limits.allows(amounts)
        }
        if valued := [(worth, k) for k, worth in worths.items() if worth is not None]:
            start = known[max(valued)[1]]
        if not limits.allows(start):
            rules = Rules(limits)
            some = rules.any_point(seconds)
            if some.finished and not some.points:
                each.append(None)
                continue
            start = rules.amounts_at(some.points[0]) if some.points else start
        try:
            if seconds > 0 and limits.allows(start):
                narrowed = replace(problem, limits=limits, allowed=start, warm=True)
                found = best_amounts(narrowed, effort.lasting(seconds))
            each.append(found or Found(start, math.inf, "", stopped=True, empty=True))
        except OutsideDomainError:
            each.append(None)
    return each
