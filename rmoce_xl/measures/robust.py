"""RMOCE: the MOCE under the worst utility of a set around the nominal one."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.nominal import cash_range, held_back, solve_moce
from rmoce_xl.measures.robust_notes import FLAT, HOLDS_THE_LINE, LOOSENED, costly_notes, grid_notes
from rmoce_xl.model.ambiguity import Ambiguity, DomainLike, as_ambiguity
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Floats, as_choice, as_finite, as_number
from rmoce_xl.model.preferences import PreferencesLike
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.results import RobustValuation
from rmoce_xl.notes import Note
from rmoce_xl.solve.ranges.fitting import reconciled
from rmoce_xl.solve.robust.gridfree import ChordSolver
from rmoce_xl.solve.robust.ongrid import Series, sweep_on_grid
from rmoce_xl.solve.robust.saddle import Game, Saddle

METHODS = ("auto", "cbc", "highs", "alternating")
_ROUNDING = 1e-9  # on the unit square

_log = logging.getLogger(__name__)


def rmoce(
    outcomes: ArrayLike,
    utility: UtilityLike,
    radius: float,
    *,
    probabilities: ArrayLike | None = None,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    preferences: PreferencesLike | None = None,
    lipschitz: float | None = None,
    method: str = "auto",
) -> RobustValuation:
    """The maximum over cash x of the minimum over utilities u of u(x) + E u(ξ − x).

    The utilities are nondecreasing and concave, agree with `preferences`, and lie within `radius`
    of `utility` once all are rescaled to run from 0 to 1 over `domain`.

    Parameters
    ----------
    outcomes
        One-dimensional income, with losses negative. NaN is an error.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    radius
        How far the true utility may be from `utility`. `rmoce_radius` finds it from a doubt.
    probabilities
        One for each outcome: shares, percentages or counts. By default all are equal.
    breakpoints
        The number of equally spaced points in the grid, or "exact" for no grid. By default a
        table's own points; else no grid, or 200 points where one is needed.
    domain
        The lowest and highest amount for the utilities, or "unbounded". By default a table's range;
        else from min − max/2 to max − min/2 of the outcomes.
    metric
        "kantorovich" (the area between two utilities), "kolmogorov" (their largest gap) or "both".
    preferences
        Rows of low, high, chance of high, sure amount, and "sure", "gamble" or "indifferent".
    lipschitz
        A cap on the slope of a rescaled utility.
    method
        "auto", "cbc", "highs" or "alternating". Naming one asks for a grid.

    Examples
    --------
    >>> found = rmoce([0, 100], "tolerance(100)", 2)
    >>> round(found.value, 2), round(found.equivalent, 2), found.method
    (28.7, 43.77, 'chord')
    """
    return rmoce_sweep(
        outcomes,
        utility,
        [as_number(radius, "radius")],
        probabilities=probabilities,
        breakpoints=breakpoints,
        domain=domain,
        metric=metric,
        preferences=preferences,
        lipschitz=lipschitz,
        method=method,
    )[0]


def rmoce_sweep(
    outcomes: ArrayLike,
    utility: UtilityLike,
    radii: ArrayLike,
    *,
    probabilities: ArrayLike | None = None,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    preferences: PreferencesLike | None = None,
    lipschitz: float | None = None,
    method: str = "auto",
) -> tuple[RobustValuation, ...]:
    """`rmoce` at each of the radii, sharing the work between them.

    Parameters
    ----------
    radii
        In any order. The results come in the same order.
    outcomes, utility, probabilities, breakpoints, domain, metric, preferences, lipschitz, method
        As for `rmoce`.

    Examples
    --------
    >>> [round(found.value, 2) for found in rmoce_sweep([0, 100], "tolerance(100)", [0, 2, 5])]
    [34.6, 28.7, 22.84]
    """
    prospect = as_prospect(outcomes, probabilities)
    method, grid_for = as_method(method)
    ambiguity = as_ambiguity(
        [prospect],
        as_utility(utility),
        breakpoints=breakpoints,
        domain=domain,
        metric=metric,
        preferences=preferences,
        lipschitz=lipschitz,
        grid_for=grid_for,
    )
    return RobustProblem(prospect, ambiguity, method).sweep(
        as_finite(radii, "radius").ravel().tolist()
    )


def rmoce_radius(
    outcomes: ArrayLike,
    utility: UtilityLike,
    doubt: float,
    *,
    probabilities: ArrayLike | None = None,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    preferences: PreferencesLike | None = None,
) -> float:
    """The radius that is `doubt` (0 to 1) of the way from the utility to the straight line.

    A radius belongs to its domain. For `certainty_range` and `switch_radius`, give
    `domain="outcomes"` here and there, and the same `preferences`, which can widen it.

    Parameters
    ----------
    doubt
        0 trusts the utility, and 1 admits risk neutrality.
    outcomes, utility, probabilities, breakpoints, domain, metric, preferences
        As for `rmoce`.

    Examples
    --------
    >>> round(rmoce_radius([0, 100], "tolerance(100)", 0.1), 3)
    1.808
    """
    ambiguity = as_ambiguity(
        [as_prospect(outcomes, probabilities)],
        as_utility(utility),
        breakpoints=breakpoints,
        domain=domain,
        metric=metric,
        preferences=preferences,
    )
    return ambiguity.radius_for(doubt)


def as_method(method: str) -> tuple[str, str | None]:
    """The method, and its name as a reason for a grid if it asks for one."""
    method = as_choice(method, "method", METHODS)
    return method, None if method == "auto" else f"method '{method}'"


class RobustProblem:
    """One prospect and one nominal utility, to be solved at any radius."""

    def __init__(self, prospect: Prospect, ambiguity: Ambiguity, method: str = "auto") -> None:
        self.prospect, self.ambiguity, self.method = prospect, reconciled(ambiguity), method
        self._loosened = self.ambiguity is not ambiguity
        if ambiguity.spans_outcomes:
            raise RmoceError(
                "domain cannot be 'outcomes' for RMOCE, which applies the utility to the cash and "
                "to what each outcome leaves. Leave domain out, here and in RMOCE_RADIUS."
            )
        domain = ambiguity.domain
        name = "the domain"
        if ambiguity.utility.tabulated and ambiguity.width == np.ptp(ambiguity.utility.kinks):
            name = "the table's range"
        self._limit = name
        self._allowed = cash_range(prospect, domain, domain, name)
        # The solvers work on the unit square, where amounts of 1e9 and 1e-6 look the same.
        self._origin, self._unit = (domain[0], ambiguity.width) if ambiguity.bounded else (0.0, 1.0)

    def sweep(self, radii: Sequence[float]) -> tuple[RobustValuation, ...]:
        radii = [as_number(radius, "radius", least=0) for radius in radii]
        ambiguity = self.ambiguity
        if ambiguity.flat and ambiguity.preferences:
            raise RmoceError("preferences need a nominal utility that rises on the domain.")
        results = {r: self._nominal(r) for r in radii if ambiguity.flat or self._trusts(r)}
        rest = sorted(set(radii) - set(results))
        if ambiguity.breakpoints is None:
            saddles = [self._without_grid(radius) for radius in rest]
        else:
            saddles = self._on_grid(rest)
        results |= {r: self._result(r, saddle) for r, saddle in zip(rest, saddles, strict=True)}
        return tuple(results[radius] for radius in radii)

    def _trusts(self, radius: float) -> bool:
        """At radius 0 the answer is MOCE, unless the user asked for the LP's version of it."""
        ambiguity = self.ambiguity
        if radius or self.method != "auto" or ambiguity.preferences:
            return False
        return not ambiguity.grid_chosen or ambiguity.utility.tabulated

    @cached_property
    def _game(self) -> Game:
        # Whatever the concave utility, some best cash lies within half the outcomes.
        halves = np.clip((self.prospect.lowest / 2, self.prospect.highest / 2), *self._allowed)
        low, high = ((halves - self._origin) / self._unit).tolist()
        return Game(self.prospect.distribution.in_units(2 * self._origin, self._unit), low, high)

    @cached_property
    def _chords(self) -> ChordSolver:
        ambiguity = self.ambiguity
        nominal = ambiguity.shape if ambiguity.bounded else ambiguity.utility
        return ChordSolver(self._game, nominal, ambiguity.bounded)

    def _without_grid(self, radius: float) -> Saddle:
        return self._chords.solve(radius / self._unit)

    def _on_grid(self, radii: Sequence[float]) -> list[Saddle]:
        if not radii:
            return []
        return sweep_on_grid(self._game, self.ambiguity.on_grid, radii, self.method)

    def _nominal(self, radius: float) -> RobustValuation:
        ambiguity, utility = self.ambiguity, self.ambiguity.utility
        nominal = solve_moce(self.prospect, utility, domain=ambiguity.domain)
        notes, normalized = nominal.notes, math.nan
        if ambiguity.flat and ambiguity.width:
            notes += (FLAT,)
        if ambiguity.bounded and not ambiguity.flat:
            outcomes, cash = self._game.outcomes, (nominal.cash - self._origin) / self._unit
            left = outcomes.probabilities @ ambiguity.shape(outcomes.amounts - cash)
            normalized = 2 + ambiguity.shape.at(cash) + float(left)
        return RobustValuation(
            cash=nominal.cash,
            method=nominal.method,
            notes=notes,
            radius=radius,
            gap=0.0,
            _utility=utility,
            _value=nominal._value,
            _equivalent=nominal._equivalent,
            _ambiguity=ambiguity,
            _normalized=normalized,
            _worst=utility,
        )

    @cached_property
    def _scale(self) -> tuple[float, float]:
        """The nominal utility's top on the domain, and its rise to there."""
        ambiguity = self.ambiguity
        if not ambiguity.bounded:
            return 0.0, 1.0
        top = ambiguity.utility.at(ambiguity.domain[1])
        return top, top - ambiguity.utility.at(self._origin)

    def _in_own_units(self, value: float) -> float:
        return 2 * self._scale[0] + self._scale[1] * value

    def _result(self, radius: float, saddle: Saddle) -> RobustValuation:
        ambiguity, utility = self.ambiguity, self.ambiguity.utility
        origin, unit = self._origin, self._unit
        _log.debug("RMOCE at radius %g by %s: gap %.2g", radius, saddle.method, saddle.gap)
        regridded, exact = partial(_regridded, self.prospect, ambiguity, radius), None
        if (
            ambiguity.breakpoints
            and ambiguity.metric == "kantorovich"
            and not ambiguity.preferences
        ):
            exact = partial(regridded, None)
        return RobustValuation(
            cash=min(max(origin + unit * saddle.cash, self._allowed[0]), self._allowed[1]) + 0.0,
            method=saddle.method,
            notes=self.prospect.notes + utility.notes + saddle.notes + self._notes(radius, saddle),
            radius=radius,
            gap=saddle.gap,
            iterates=tuple((origin + unit * cash, 2 + value) for cash, value in saddle.iterates),
            _utility=utility,
            _value=self._in_own_units(saddle.value),
            _equivalent=partial(_equivalent, saddle, origin, unit),
            _ambiguity=ambiguity,
            _normalized=2 + saddle.value if ambiguity.bounded else math.nan,
            _worst=partial(_in_money, saddle.worst, origin, unit, *self._scale),
            _exact=exact,
            _remarks=partial(costly_notes, self.prospect, regridded),
        )

    def _notes(self, radius: float, saddle: Saddle) -> tuple[Note, ...]:
        ambiguity, game = self.ambiguity, self._game
        if not ambiguity.bounded:
            return ()
        notes = [LOOSENED] if self._loosened else []
        if not ambiguity.preferences and radius >= ambiguity.distance_to_line * (1 - _ROUNDING):
            notes.append(HOLDS_THE_LINE)
        else:
            at_low = (
                saddle.cash <= game.low + _ROUNDING and self._allowed[0] > self.prospect.lowest / 2
            )
            at_high = (
                saddle.cash >= game.high - _ROUNDING
                and self._allowed[1] < self.prospect.highest / 2
            )
            if (at_low or at_high) and self._is_narrow():
                notes.append(held_back(self._limit))
        if ambiguity.breakpoints is not None:
            notes += grid_notes(ambiguity, game.outcomes, saddle)
        return tuple(notes)

    def _is_narrow(self) -> bool:
        """Whether the allowed cash falls short of half the outcomes by more than rounding."""
        low, high = self._allowed
        short = max(low - self.prospect.lowest / 2, self.prospect.highest / 2 - high)
        return short > _ROUNDING * self._unit


def rmoce_values(prospects: Iterable[Prospect], ambiguity: Ambiguity, radius: float) -> list[float]:
    """The values of prospects that are much alike. On a grid, each LP starts from the last."""
    series, values = None, []
    for prospect in prospects:
        problem = RobustProblem(prospect, ambiguity)
        if ambiguity.breakpoints is None or ambiguity.flat or problem._trusts(radius):
            values.append(problem.sweep([radius])[0].value)
        else:
            series = series or Series(problem.ambiguity.on_grid, radius)
            values.append(problem._in_own_units(series.value(problem._game)))
    return values


def _equivalent(saddle: Saddle, origin: float, unit: float) -> float:
    return 2 * (origin + unit * saddle.sure_half(saddle.value))


def _in_money(
    shape: Callable[[Floats], Floats],
    origin: float,
    unit: float,
    top: float,
    rise: float,
    amounts: Floats,
) -> Floats:
    return top + rise * shape((amounts - origin) / unit)


def _regridded(
    prospect: Prospect, ambiguity: Ambiguity, radius: float, breakpoints: int | None
) -> RobustValuation:
    changed = replace(ambiguity, breakpoints=breakpoints, grid_chosen=bool(breakpoints))
    return RobustProblem(prospect, changed, "highs" if breakpoints else "auto").sweep([radius])[0]
