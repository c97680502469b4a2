"""How far one chance can move before another alternative is best.

With its cash and its later decisions fixed, an alternative's value is a straight line in the
chance. Its true value is the highest of such lines, and so is convex. The leader's present line is
therefore a floor under its value, and a convex rival passes that floor at most once. The search
goes to that point, takes the leader's line there as the new floor, and goes on. It cannot step
over a crossing. But two curves that run very close together allow only tiny steps, so after a
number of those the rest of the way is scanned.
"""

import itertools
import logging
from collections.abc import Callable
from typing import NamedTuple

logger = logging.getLogger(__name__)

_ROUNDING = 1e-12  # a lead of this share of the values is no lead
_JUST_BEYOND = 1e-8  # how far past a crossing the rival must still be ahead
_SURE_STEPS, _SCAN = 30, 64
_MAX_STEPS = 200


class Line(NamedTuple):
    """The value of one plan, if the chance were 0 and if it were 1. Both are finite."""

    at_zero: float
    at_one: float

    def at(self, chance: float) -> float:
        return (1 - chance) * self.at_zero + chance * self.at_one

    def size(self, chance: float) -> float:
        return (1 - chance) * abs(self.at_zero) + chance * abs(self.at_one)


BestLine = Callable[[float], Line]  # the line of the plan that is best at this chance


def first_crossing(leader: BestLine, rival: BestLine, start: float, end: float) -> float | None:
    """The chance nearest to `start`, on the way to `end`, beyond which the rival is ahead."""
    way = 1 if end > start else -1
    floor = leader(start)
    for step in range(_SURE_STEPS):
        chance = _passing(rival, floor, start, end)
        if chance is None:
            return None
        logger.debug("step %d: the rival passes the leader's floor at %.12g", step, chance)
        start = chance + way * min(_JUST_BEYOND, abs(end - chance))
        floor = leader(start)
        if _is_above(rival(start), floor, start):
            return chance
        if start == end:
            return None
        if not _is_above(floor, rival(start), start):
            break  # they run together, so each step would be tiny
    return _scanned(leader, rival, start, end)


def _scanned(leader: BestLine, rival: BestLine, start: float, end: float) -> float | None:
    def is_ahead(chance: float) -> bool:
        return _is_above(rival(chance), leader(chance), chance)

    points = [start + (end - start) * step / _SCAN for step in range(_SCAN)]
    for behind, ahead in itertools.pairwise([*points, end]):
        if is_ahead(ahead):
            while abs(ahead - behind) > _JUST_BEYOND:
                middle = (behind + ahead) / 2
                behind, ahead = (behind, middle) if is_ahead(middle) else (middle, ahead)
            return behind
    return None


def _passing(rival: BestLine, floor: Line, start: float, end: float) -> float | None:
    """Where the rival rises above the line, by Newton's method from the far side."""
    chance = end
    for _ in range(_MAX_STEPS):
        line = rival(chance)
        if not _is_above(line, floor, chance):
            return None if chance == end else chance
        behind, ahead = (line.at(each) - floor.at(each) for each in (start, chance))
        if behind >= 0:
            return start
        meeting = start + (chance - start) * behind / (behind - ahead)
        if meeting == chance:
            break
        chance = meeting
    return chance


def _is_above(line: Line, floor: Line, chance: float) -> bool:
    return line.at(chance) - floor.at(chance) > _ROUNDING * (line.size(chance) + floor.size(chance))
