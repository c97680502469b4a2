"""What amounts must keep to: bounds, linear constraints, whole numbers, and limits on trading."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_MIX_CONSTRAINTS
from rmoce_xl.model.numbers import Floats, as_finite, as_floats, as_number, as_whole, show

ConstraintsLike: TypeAlias = Iterable["Sequence[Any] | Constraint"]
SIGNS = {"<=": "<=", "≤": "<=", "=<": "<=", ">=": ">=", "≥": ">=", "=>": ">=", "=": "=", "==": "="}
LARGEST_WEIGHT = 1e6
SLACK = 1e-9  # by which amounts may miss a limit, as a share of the figures in it
_ROUNDED_TOTAL = 0.02  # today's weights are typed to a percent, so their total may be this far off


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

    def room(self, amounts: Floats) -> Floats:
        """How far inside the bound each row of amounts is, as a share of the figures summed."""
        (low, high), total = self.ends, amounts @ self.coefficients
        size = np.abs(amounts) @ np.abs(self.coefficients) + abs(self.bound)
        return np.asarray(np.minimum(total - low, high - total) / np.where(size > 0, size, 1))

    def __str__(self) -> str:
        return f"{self.name} ({self.sign} {show(self.bound)})"


@dataclass(frozen=True, eq=False)
class Restrictions:
    """A rule that is None does not apply. Only amounts that need not add up may be unbounded."""

    least: Floats
    most: Floats
    constraints: tuple[Constraint, ...] = ()
    adds_up: bool = True  # to 1, as the weights of a mix do
    whole: NDArray[np.bool_] | None = None
    holdings: int | None = None  # the most amounts that are not 0
    smallest: Floats | None = None  # an amount is 0, or at least this far from it
    current: Floats | None = None
    cost: Floats | None = None  # of each unit by which an amount differs from `current`
    turnover: float | None = None  # the most that those differences may add up to

    @property
    def noun(self) -> str:
        """What messages call one set of amounts."""
        return "mix" if self.adds_up else "hedge" if self.whole is None else "choice of projects"

    @property
    def switched(self) -> bool:
        """Whether it matters which amounts are 0."""
        return self.holdings is not None or self.smallest is not None

    @property
    def discrete(self) -> bool:
        """Whether the rules need a mixed-integer program."""
        return self.switched or (self.whole is not None and bool(self.whole.any()))

    @property
    def trades(self) -> bool:
        return self.cost is not None or self.turnover is not None

    def traded(self, amounts: Floats) -> Floats:
        return np.zeros_like(amounts) if self.current is None else np.abs(amounts - self.current)

    def charge(self, amounts: Floats) -> float:
        """What the trades take from every row."""
        return 0.0 if self.cost is None else float(self.cost @ self.traded(amounts))

    def allows(self, amounts: Floats) -> bool:
        sizes = np.abs(amounts)
        slack = SLACK * sizes
        broken = (
            (amounts + slack < self.least).any() or (amounts - slack > self.most).any(),
            self.adds_up and abs(amounts.sum() - 1) > slack.sum(),
            any(constraint.room(amounts) < -SLACK for constraint in self.constraints),
            self.whole is not None and (amounts % 1)[self.whole].any(),
            self.holdings is not None and np.count_nonzero(amounts) > self.holdings,
            self.smallest is not None and (sizes + slack < self.smallest)[sizes > 0].any(),
            self.turnover is not None and self.traded(amounts).sum() > self.turnover + slack.sum(),
        )
        return not any(broken)


def as_restrictions(
    columns: int,
    least: ArrayLike | None = None,
    most: ArrayLike | None = None,
    constraints: ConstraintsLike | None = None,
    *,
    holdings: float | None = None,
    smallest: ArrayLike | None = None,
    current: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    turnover: float | None = None,
) -> Restrictions:
    """Those of a mix."""
    low, high = _each(least, "least", columns, 0), _each(most, "most", columns, 1)
    # An infinite bound will do wherever the bounds on the other side limit the weight anyway.
    if np.isfinite(low).all():
        high = np.where(high == math.inf, low + max(1 - low.sum(), 0) + 1, high)
    elif np.isfinite(high).all():
        low = np.where(low == -math.inf, high - max(high.sum() - 1, 0) - 1, low)
    for name, bounds in (("least", low), ("most", high)):
        if (far := bounds[np.abs(bounds) > LARGEST_WEIGHT]).size:
            raise NoAnswerError(
                f"{name} must lie within ±{LARGEST_WEIGHT:,.0f}, not {show(far[0])}. It is a share "
                "of the whole: 0.25 is a quarter."
            )
    for name, given in (("cost", cost), ("turnover", turnover)):
        if given is not None and current is None:
            raise RmoceError(f"{name} needs current, the weights that the trades start from.")
    most_held = columns if holdings is None else as_whole(holdings, "holdings", 1, 10**9)
    return Restrictions(
        low,
        high,
        _constraints(constraints, columns),
        holdings=most_held if most_held < columns else None,
        smallest=_sizes(smallest, "smallest", columns),
        current=None if current is None else _current(current, columns),
        cost=_sizes(cost, "cost", columns),
        turnover=None if turnover is None else as_number(turnover, "turnover", least=0),
    )


def hedge_restrictions(
    columns: int,
    least: ArrayLike | None = None,
    most: ArrayLike | None = None,
    constraints: ConstraintsLike | None = None,
) -> Restrictions:
    """The amounts need not add up, and have no bounds but those given."""
    low, high = _each(least, "least", columns, -math.inf), _each(most, "most", columns, math.inf)
    if (low == math.inf).any() or (high == -math.inf).any():
        raise NoAnswerError("least cannot be infinitely high, nor most infinitely low.")
    return Restrictions(low, high, _constraints(constraints, columns), adds_up=False)


def project_restrictions(
    columns: int,
    most: ArrayLike | None = None,
    whole: ArrayLike | None = None,
    constraints: ConstraintsLike | None = None,
    least: ArrayLike | None = None,
) -> Restrictions:
    """By default each project is taken once, or not at all."""
    given = hedge_restrictions(
        columns, 0 if least is None else least, 1 if most is None else most, constraints
    )
    return replace(given, whole=_flags(whole, columns))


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
    if len(rows) > 2 and isinstance(rows[-2], str):  # one constraint, not in a list
        rows = [rows]
    if len(rows) > MAX_MIX_CONSTRAINTS:
        raise RmoceError(
            f"constraints has {len(rows):,} rows; the limit is {MAX_MIX_CONSTRAINTS:,}."
        )
    return tuple(
        row if isinstance(row, Constraint) else as_constraint(row, columns, f"constraint {number}")
        for number, row in enumerate(rows, 1)
    )


def _each(given: ArrayLike | None, name: str, columns: int, default: float) -> Floats:
    numbers = as_floats(default if given is None else given, name)
    if numbers.size not in (1, columns) or numbers.size != max(numbers.shape, default=1):
        raise RmoceError(
            f"{name} must be one number, or one for each of the {columns:,} columns; "
            f"it has {numbers.size:,}."
        )
    as_finite(np.where(np.isinf(numbers), 0, numbers), name)
    return np.broadcast_to(numbers.ravel(), columns) + 0.0


def _sizes(given: ArrayLike | None, name: str, columns: int) -> Floats | None:
    """None if they are all 0."""
    sizes = as_finite(_each(given, name, columns, 0), name)
    as_number(sizes.min(), name, least=0)
    return sizes if sizes.any() else None


def _current(given: ArrayLike, columns: int) -> Floats:
    weights = as_finite(_each(given, "current", columns, 0), "current")
    if abs(weights.sum() - 1) > _ROUNDED_TOTAL + SLACK:
        raise NoAnswerError(
            f"current must add up to 1, not {show(weights.sum())}. It is today's share of the "
            "whole in each column: 0.25 is a quarter. Give money that is not invested a column."
        )
    # Left short of 1, today's weights would seem to pay less than the same mix does.
    return weights / weights.sum() if abs(weights.sum() - 1) > SLACK else weights


def _flags(given: ArrayLike | None, columns: int) -> NDArray[np.bool_]:
    cells = np.asarray(True if given is None else given, dtype=object)
    if wrong := [cell for cell in cells.flat if np.ndim(cell) or cell not in (True, False)]:
        raise RmoceError(f"whole must be TRUE or FALSE, not {wrong[0]!r:.40}.")
    if cells.size not in (1, columns):
        raise RmoceError(
            f"whole must be one value, or one for each of the {columns:,} columns; "
            f"it has {cells.size:,}."
        )
    return np.broadcast_to(cells.astype(bool).ravel(), columns).copy()
