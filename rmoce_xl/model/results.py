"""What the measures return. Results are immutable, and costly parts are computed when asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.ambiguity import Ambiguity
from rmoce_xl.model.numbers import END_ROUNDING, Floats, Interval, as_finite, show
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.notes import Note


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Valuation:
    """The result of `oce` or `moce`.

    `cash` is the best amount to take now. `notes` says in words what a user should know.
    """

    cash: float
    method: str
    notes: tuple[Note, ...]
    _utility: Utility
    _value: float
    _equivalent: Callable[[], float]

    @property
    def value(self) -> float:
        """The measure, in the utility's own units."""
        if not math.isfinite(self._value):
            raise scale_error(self._utility)
        return self._value + 0.0

    @cached_property
    def equivalent(self) -> float:
        """The least sure income that the same measure rates as high."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            equivalent = self._equivalent()
        if not math.isfinite(equivalent):
            raise scale_error(self._utility)
        return equivalent + 0.0

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(value={show(self._value)}, cash={show(self.cash)}, "
            f"method={self.method!r})"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RobustValuation(Valuation):
    """The result of `rmoce`.

    `gap` bounds the error of `normalized`. `iterates` holds the (cash, normalized) pairs that
    `method="alternating"` visited.
    """

    radius: float
    gap: float
    iterates: tuple[tuple[float, float], ...] = ()
    _ambiguity: Ambiguity
    _normalized: float
    _worst: Callable[[Floats], Floats]
    _exact: Callable[[], "RobustValuation"] | None = field(default=None)
    _remarks: Callable[["RobustValuation"], tuple[Note, ...]] | None = field(default=None)

    @property  # type: ignore[misc]  # it stays a field, for __init__
    def notes(self) -> tuple[Note, ...]:
        """What a user should know. Some notes take further solves, so they wait to be read."""
        return tuple(dict.fromkeys((*vars(self)["notes"], *self._costly_notes)))

    @notes.setter
    def notes(self, known: tuple[Note, ...]) -> None:
        vars(self)["notes"] = known  # only __init__ gets here, as the class is frozen

    @cached_property
    def _costly_notes(self) -> tuple[Note, ...]:
        return self._remarks(self) if self._remarks else ()

    @property
    def domain(self) -> Interval:
        return self._ambiguity.domain

    @property
    def normalized(self) -> float:
        """The paper's figure, from 0 to 2, with the utility rescaled to run from 0 to 1."""
        if math.isnan(self._normalized):
            reason = "is unbounded" if not self._ambiguity.bounded else "shows no rise in utility"
            raise NoAnswerError(f"There is no normalized value, as the domain {reason}.")
        return self._normalized

    @property
    def doubt(self) -> float | None:
        """The radius as a share of the distance to the straight line, if there is one."""
        distance = self._ambiguity.distance_to_line if self._ambiguity.bounded else 0
        return self.radius / distance if distance else None

    @property
    def breakpoints(self) -> Floats | None:
        """The amounts of the grid, or None with no grid."""
        ambiguity = self._ambiguity
        return None if ambiguity.breakpoints is None or ambiguity.flat else ambiguity.grid.amounts

    @property
    def error_bound(self) -> float | None:
        """The paper's bound on the grid's error in `normalized`: 10·max(2, L)·(widest step)."""
        if self.breakpoints is None:
            return None
        return 10 * max(2, self._ambiguity.steepest) * float(np.diff(self.breakpoints).max())

    @cached_property
    def grid_error(self) -> float | None:
        """`normalized` minus its grid-free value, where the chord method can give that."""
        return None if self._exact is None else self.normalized - self._exact().normalized

    @overload
    def worst_utility(self, amounts: float) -> float: ...
    @overload
    def worst_utility(self, amounts: ArrayLike) -> Floats | float: ...
    def worst_utility(self, amounts: ArrayLike) -> Floats | float:
        """The worst-case utility at amounts inside the domain, in the nominal utility's units."""
        points = as_finite(amounts, "amounts")
        low, high = self.domain
        slack = END_ROUNDING * max(abs(low), abs(high))
        outside = points[(points < low - slack) | (points > high + slack)]
        if outside.size:
            raise NoAnswerError(
                f"{show(outside[0])} is outside the domain, {show(low)} to {show(high)}."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            levels = self._worst(np.clip(points.ravel(), low, high))
        if not np.isfinite(levels).all():
            raise scale_error(self._utility)
        return levels.reshape(points.shape) if points.ndim else float(levels[0])
