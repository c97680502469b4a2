"""A user's own function as a utility, and the choice between the ways to give one."""

import copy
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model import notation
from rmoce_xl.model.families import FAMILIES
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.piecewise import Table, as_table, concave_hull
from rmoce_xl.model.utility import Utility, least_amount

UtilityLike: TypeAlias = str | ArrayLike | Utility | Callable[[Any], Any]

DIFFERENCE_STEP = 1e-8  # of the amounts, for a slope
_TABLE_ERROR = 1e-10  # of the rise
_CLOSEST = 1e-13  # knots, as a share of the range
_LEAST_RISE, _NOISE, _ROUNDING = 1e-7, 1e-12, 1e-14  # shares of the function's values


class CustomUtility(Utility):
    """Your own nondecreasing concave function, of one amount or of an array of amounts.

    Its shape is checked on the range where it is used. Where it raises ValueError or is not
    finite, the amount counts as ruin.

    Parameters
    ----------
    function
        For a result to be pickled, it must be defined at the top of a module.

    Examples
    --------
    >>> from rmoce_xl import certainty_equivalent
    >>> round(certainty_equivalent([0, 100], CustomUtility(math.sqrt)), 6)
    25.0
    """

    name = "your utility function"
    black_box = True

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._step = DIFFERENCE_STEP
        self._tables: dict[tuple[float, float], Table] = {}

    def __call__(self, amounts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                levels = np.asarray(self._function(amounts.copy()), dtype=float)
            except (TypeError, ValueError, OverflowError):
                levels = None
            if levels is None or levels.shape != amounts.shape:
                levels = np.reshape([self._one(float(t)) for t in amounts.flat], amounts.shape)
        return np.where(np.isfinite(levels), levels, -math.inf)

    def _one(self, amount: float) -> float:
        try:
            level = self._function(amount)
        except (ValueError, ArithmeticError):
            return -math.inf
        return -math.inf if isinstance(level, complex) else float(level)

    def slope(self, amounts: Floats) -> Floats:
        step = np.maximum(self._step, DIFFERENCE_STEP * np.abs(amounts))
        below, above = self(amounts - step), self(amounts + step)
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(below), (above - below) / (2 * step), math.inf)

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        level = float(probabilities @ self(amounts))
        low, high = float(amounts.min()), float(amounts.max())
        return least_amount(lambda amount: self.at(amount) >= level, (low, high), high)

    def for_amounts(self, low: float, high: float) -> Utility:
        knots = np.unique(np.linspace(low, high, 513))
        levels = self(knots)
        defined = np.maximum.accumulate(np.isfinite(levels))
        self._check(knots[defined], levels[defined])
        ready = copy.copy(self)
        ready._step = DIFFERENCE_STEP * (max(abs(low), abs(high)) or 1)
        return ready

    def _check(self, knots: Floats, levels: Floats) -> None:
        if not np.isfinite(levels).all():
            self.require(knots[np.isfinite(levels).argmin()], "it is needed at")
        if knots.size < 2:
            return
        noise = _NOISE * np.abs(levels).max()
        for shape, fault in (
            ("nondecreasing", -np.diff(levels)),
            ("concave", concave_hull(knots, levels) - levels),
        ):
            if fault.max() > noise:
                raise NoAnswerError(
                    f"Your utility function is not {shape} near {show(knots[fault.argmax()])}."
                )

    def rescaled(self, low: float, high: float) -> Table:
        """A table that is refined until it is within 1e-10 of the function."""
        shares = np.linspace(0, 1, 257)
        levels = self(low + (high - low) * shares)
        self._check(low + (high - low) * shares, levels)
        rise = levels[-1] - levels[0]
        if not rise > _LEAST_RISE * np.abs(levels).max():
            raise NoAnswerError(
                f"Your utility function hardly rises from {show(low)} to {show(high)}, so it "
                "cannot be rescaled there."
            )
        allowed = max(_TABLE_ERROR * rise, _ROUNDING * np.abs(levels).max())
        rough = np.arange(shares.size - 1)
        while rough.size and shares.size < 1_000_000:
            middles = (shares[rough] + shares[rough + 1]) / 2
            found = self(low + (high - low) * middles)
            bent = np.abs(found - (levels[rough] + levels[rough + 1]) / 2) > allowed
            bent &= middles - shares[rough] > _CLOSEST
            shares = np.insert(shares, rough[bent] + 1, middles[bent])
            levels = np.insert(levels, rough[bent] + 1, found[bent])
            added = rough[bent] + 1 + np.arange(bent.sum())
            rough = np.column_stack((added - 1, added)).ravel()
        self._check(low + (high - low) * shares, levels)
        return Table(shares, (levels - levels[-1]) / rise)

    def require(self, amount: float, role: str) -> None:
        if not math.isfinite(self.at(amount)):
            raise NoAnswerError(f"Your utility function has no value where {role} {show(amount)}.")

    def _with_slope_power(self, power: float) -> Utility:
        return _AtCaution(self, power)

    def _table(self, low: float, high: float) -> Table:
        """In the function's own units, from `low`, or where its values start, to `high`."""
        if (low, high) not in self._tables:
            probes = np.linspace(low, high, 4097)
            start = float(probes[np.isfinite(self(probes)).argmax()])
            unit = self.rescaled(start, high)
            knots, first = np.unique(start + (high - start) * unit.knots, return_index=True)
            levels = unit.levels[first] * (self.at(high) - self.at(start))
            if len(self._tables) > 500:
                self._tables.clear()
            self._tables[low, high] = Table(knots, concave_hull(knots, levels))
        return self._tables[low, high]


class _AtCaution(CustomUtility):
    """A user's function at another caution. It has values once `for_amounts` has tabulated it."""

    def __init__(self, own: CustomUtility, caution: float) -> None:
        super().__init__(own)
        self._own, self._caution = own, caution

    def for_amounts(self, low: float, high: float) -> Utility:
        if self._own.at(low) == self._own.at(high):  # a point, or flat: caution changes nothing
            return self._own.for_amounts(low, high)
        return self._own._table(low, high).at_caution(self._caution)


def as_utility(utility: UtilityLike, name: str = "utility") -> Utility:
    if isinstance(utility, Utility):
        return utility
    if isinstance(utility, str):
        named = notation.build(utility, FAMILIES, name)
        if "," in utility:
            named.notes += notation.comma_notes(utility, FAMILIES)
        return named
    if callable(utility):
        return CustomUtility(utility)
    return as_table(utility, name)
