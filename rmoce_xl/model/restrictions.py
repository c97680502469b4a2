"""What a mix must keep to, beyond adding up to 1: bounds on each weight, and linear constraints."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_MIX_CONSTRAINTS
from rmoce_xl.model.numbers import Floats, as_finite, as_floats, as_number, show

ConstraintsLike: TypeAlias = Iterable["Sequence[Any] | Constraint"]
SIGNS = {"<=": "<=", "≤": "<=", "=<": "<=", ">=": ">=", "≥": ">=", "=>": ">=", "=": "=", "==": "="}
LARGEST_WEIGHT = 1e6


@dataclass(frozen=True, eq=False)
class Constraint:
    coefficients: Floats
    sign: str  # <=, >= or =
    bound: float
    name: str  # as a message calls it

    @property
    def ends(self) -> tuple[float, float]:
        return (
            -math.inf if self.sign == "<=" else self.bound,
            math.inf if self.sign == ">=" else self.bound,
        )

    def __str__(self) -> str:
        return f"{self.name} ({self.sign} {show(self.bound)})"


@dataclass(frozen=True, eq=False)
class Restrictions:
    least: Floats
    most: Floats
    constraints: tuple[Constraint, ...] = ()


def as_restrictions(
    columns: int,
    least: ArrayLike | None = None,
    most: ArrayLike | None = None,
    constraints: ConstraintsLike | None = None,
) -> Restrictions:
    low, high = _bounds(least, "least", columns, 0), _bounds(most, "most", columns, 1)
    # An infinite bound will do wherever the bounds on the other side limit the weight anyway.
    if np.isfinite(low).all():
        high = np.where(high == math.inf, low + max(1 - low.sum(), 0) + 1, high)
    elif np.isfinite(high).all():
        low = np.where(low == -math.inf, high - max(high.sum() - 1, 0) - 1, low)
    for name, bounds in (("least", low), ("most", high)):
        for bound in bounds[np.abs(bounds) > LARGEST_WEIGHT][:1]:
            raise NoAnswerError(
                f"{name} must lie within ±{LARGEST_WEIGHT:,.0f}, not {show(bound)}. It is a share "
                "of the whole: 0.25 is a quarter."
            )
    return Restrictions(low, high, _constraints(constraints, columns))


def as_constraint(row: Sequence[Any], columns: int, name: str) -> Constraint:
    """A coefficient for each column, a sign and a bound. The coefficients may be one list."""
    cells = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else [row]
    if len(cells) == 3 and np.ndim(cells[0]):
        cells = [*cells[0], *cells[1:]]
    if len(cells) != columns + 2:
        raise RmoceError(
            f"{name} has {len(cells):,} entries and needs {columns + 2:,}: a coefficient for each "
            f"of the {columns:,} columns, then <=, >= or =, then the bound."
        )
    *coefficients, sign, bound = cells
    if not isinstance(sign, str) or sign.strip() not in SIGNS:
        raise RmoceError(f"{name}: the sign must be <=, >= or =, not {sign!r:.40}.")
    return Constraint(
        as_finite(coefficients, name),
        SIGNS[sign.strip()],
        as_number(bound, f"{name}: the bound"),
        name,
    )


def _constraints(given: Any, columns: int) -> tuple[Constraint, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise RmoceError(f"constraints must be a list of rows, not {given!r:.40}.")
    rows = list(given.to_numpy() if hasattr(given, "to_numpy") else given)
    if rows[2:] and isinstance(rows[-2], str):  # one constraint, not in a list
        rows = [rows]
    if len(rows) > MAX_MIX_CONSTRAINTS:
        raise RmoceError(
            f"constraints has {len(rows):,} rows; the limit is {MAX_MIX_CONSTRAINTS:,}."
        )
    return tuple(
        row if isinstance(row, Constraint) else as_constraint(row, columns, f"constraint {number}")
        for number, row in enumerate(rows, 1)
    )


def _bounds(given: ArrayLike | None, name: str, columns: int, default: float) -> Floats:
    bounds = as_floats(default if given is None else given, name)
    if bounds.size not in (1, columns) or bounds.size != max(bounds.shape, default=1):
        raise RmoceError(
            f"{name} must be one number, or one for each of the {columns:,} columns; "
            f"it has {bounds.size:,}."
        )
    as_finite(np.where(np.isinf(bounds), 0, bounds), name)
    return np.broadcast_to(bounds.ravel(), columns) + 0.0
