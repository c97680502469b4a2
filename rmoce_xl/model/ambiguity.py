"""From a user's arguments to the domain, grid and metric of the set of utilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_BREAKPOINTS
from rmoce_xl.model.grid import METRICS, Grid, GridSet, make_grid
from rmoce_xl.model.numbers import (
    Interval,
    as_choice,
    as_finite,
    as_number,
    as_whole,
    round_up,
    show,
)
from rmoce_xl.model.preferences import Preference, PreferencesLike, amounts_in, as_preferences
from rmoce_xl.model.prospect import Prospect, extremes
from rmoce_xl.model.utility import Utility

DomainLike: TypeAlias = Sequence[float] | str
DEFAULT_BREAKPOINTS = 200
UNBOUNDED = (-math.inf, math.inf)
_STRAIGHT = 1e-14  # the area over a straight line's chord, by rounding
_SLOPE_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """A nominal utility and the rules for the utilities around it, whatever the radius."""

    utility: Utility
    domain: Interval
    metric: str
    breakpoints: int | None  # equally spaced knots; None for no grid
    preferences: tuple[Preference, ...] = ()
    lipschitz: float | None = None
    grid_chosen: bool = False  # the user gave the number of breakpoints
    extra_knots: tuple[float, ...] = ()
    spans_outcomes: bool = False  # the domain was given as "outcomes"

    @property
    def bounded(self) -> bool:
        return self.domain != UNBOUNDED

    @property
    def width(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def flat(self) -> bool:
        """The utility does not rise on the domain, so there is nothing to be in doubt about."""
        return self.width == 0 or self.utility.satiation <= self.domain[0]

    @cached_property
    def shape(self) -> Utility:
        """The nominal utility on the unit square."""
        return self.utility.rescaled(*self.domain)

    @cached_property
    def grid(self) -> Grid:
        own = self.utility.kinks if self.utility.tabulated else np.empty(0)
        required = np.concatenate((own, amounts_in(self.preferences), self.extra_knots))
        return make_grid(*self.domain, self.breakpoints or 2, required)

    @cached_property
    def on_grid(self) -> GridSet:
        levels = self.shape(self.grid.knots)
        levels[0], levels[-1] = -1, 0
        conditions = self.grid.conditions(self.preferences)
        # Without answers the worst case lies under the nominal, and the cap cannot bind.
        if self.preferences and self.lipschitz is not None:
            conditions = np.vstack((conditions, self.grid.slope_cap(self.lipschitz * self.width)))
        return GridSet(self.grid, levels, self.metric, conditions)

    @cached_property
    def distance_to_line(self) -> float:
        """The radius at which the ball first holds the risk-neutral utility: 100% doubt."""
        if not self.bounded:
            raise NoAnswerError("Doubt has no meaning on an unbounded domain. Give a radius.")
        if self.flat:
            return 0.0
        area = self.shape.area_over_chords(np.zeros(1), np.ones(1))
        if area < _STRAIGHT:
            return 0.0
        if self.breakpoints is None:
            return area * self.width
        return self.grid.distance(self.on_grid.nominal - (self.grid.knots - 1), self.metric)

    @property
    def steepest(self) -> float:
        """The paper's L: the cap if there is one, or else the rescaled nominal's first slope."""
        return self.lipschitz or self.shape.slope_at(0) / self.width

    def radius_for(self, doubt: float) -> float:
        doubt = as_number(doubt, "doubt")
        if not 0 <= doubt <= 1:
            raise NoAnswerError(
                f"doubt must be from 0% to 100%, that is 0 to 1, not {show(doubt)}."
            )
        return doubt * self.distance_to_line

    def check_lipschitz(self) -> None:
        if self.lipschitz is None or self.flat:
            return
        if self.breakpoints is None:
            slope = self.shape.slope_at(0) / self.width
        else:
            slope = (self.on_grid.nominal[1] + 1) / self.grid.steps[0] / self.width
        if slope > self.lipschitz * (1 + _SLOPE_ROUNDING):
            raise NoAnswerError(
                f"The nominal utility breaks lipschitz = {show(self.lipschitz)}: rescaled to run "
                f"from 0 to 1, it needs a cap of at least {show(round_up(slope))}."
            )


def cash_domain(lowest: float, highest: float) -> Interval:
    """The amounts x and ξ − x that can arise, as the best cash x is within half the outcomes."""
    return lowest - highest / 2, highest - lowest / 2


def names_outcomes(domain: DomainLike | None) -> bool:
    return isinstance(domain, str) and domain.strip().lower() == "outcomes"


def as_domain(domain: DomainLike, outcomes: Interval | None = None) -> Interval:
    """`outcomes` is what the word "outcomes" stands for, where there are any."""
    forms = "two numbers, 'outcomes' or 'unbounded'" if outcomes else "two numbers or 'unbounded'"
    if outcomes and names_outcomes(domain):
        return outcomes
    if isinstance(domain, str):
        if domain.strip().lower() != "unbounded":
            raise RmoceError(f"domain must be {forms}, not {domain!r:.40}.")
        return UNBOUNDED
    ends = as_finite(domain, "domain").ravel()
    if ends.size != 2:
        raise RmoceError(f"domain must be {forms}; it has {ends.size}.")
    if ends[0] >= ends[1]:
        raise NoAnswerError(
            f"domain must run from a lower amount to a higher, not {show(ends[0])} to "
            f"{show(ends[1])}."
        )
    return float(ends[0]), float(ends[1])


def as_breakpoints(breakpoints: int | str) -> int | None:
    if not isinstance(breakpoints, str):
        return as_whole(breakpoints, "breakpoints", 2, MAX_BREAKPOINTS)
    if breakpoints.strip().lower() != "exact":
        raise RmoceError(f"breakpoints must be a number or 'exact', not {breakpoints!r:.40}.")
    return None


def as_ambiguity(
    prospects: Sequence[Prospect],
    utility: Utility,
    *,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    preferences: PreferencesLike | None = None,
    lipschitz: float | None = None,
    grid_for: str | None = None,
    hold_outcomes: bool = False,
) -> Ambiguity:
    """Fill in the defaults, on one domain for all the prospects.

    `grid_for` names whatever else asks for a grid. `hold_outcomes` widens the default domain so
    that the utility can be applied to the outcomes themselves.
    """
    metric = as_choice(metric, "metric", METRICS)
    answers = as_preferences(preferences)
    if lipschitz is not None:
        lipschitz = as_number(lipschitz, "lipschitz", least=0)
    if answers:
        grid_for = "preferences"
    elif metric != "kantorovich":
        grid_for = f"metric '{metric}'"

    needed = list(amounts_in(answers)) + list(extremes(prospects) if hold_outcomes else ())
    if domain is not None:
        amounts = [*extremes(prospects), *needed]
        ends = as_domain(domain, (float(min(amounts)), float(max(amounts))))
    elif utility.tabulated:
        ends = utility.lowest, utility.highest
    else:
        amounts = [*cash_domain(*extremes(prospects)), *needed]
        ends = float(min(amounts)), float(max(amounts))

    if breakpoints is not None:
        count = as_breakpoints(breakpoints)
    elif utility.tabulated:
        count = 2
    else:
        count = DEFAULT_BREAKPOINTS if grid_for else None

    if ends == UNBOUNDED:
        _check_unbounded(
            utility, grid_for or (count and "breakpoints") or (lipschitz and "lipschitz")
        )
        return Ambiguity(utility, ends, metric, None)
    if count is None and grid_for:
        raise RmoceError(f"breakpoints cannot be 'exact' here: {grid_for} needs a grid.")
    for end in ends:
        utility.require(
            end, "the domain reaches" if domain is not None else "the default domain reaches"
        )
    for amount in needed:
        utility.require(amount, "it is needed at")
        if not ends[0] <= amount <= ends[1]:
            raise NoAnswerError(
                f"The domain runs from {show(ends[0])} to {show(ends[1])}, but the utility is "
                f"needed at {show(amount)}. Widen the domain."
            )
    chosen, spans = bool(breakpoints and count), names_outcomes(domain)
    # So that a doubt is a share of the same distance as the range and the switch measure.
    kinks = utility.kinks if spans and not chosen else ()
    ambiguity = Ambiguity(
        utility, ends, metric, count, answers, lipschitz, chosen, tuple(kinks), spans
    )
    ambiguity.check_lipschitz()
    return ambiguity


def _check_unbounded(utility: Utility, conflict: object) -> None:
    if (utility.lowest, utility.highest) != UNBOUNDED or utility.black_box:
        raise NoAnswerError(
            f"An unbounded domain needs a named utility that is defined for every amount, and "
            f"{utility.name} is not one."
        )
    if conflict:
        raise RmoceError(f"An unbounded domain cannot be combined with {conflict}.")
