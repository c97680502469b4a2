"""Piecewise-linear utilities, and the checks on a table of breakpoints."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import MAX_BREAKPOINTS
from rmoce_xl.model.numbers import END_ROUNDING, Floats, as_finite, show
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.rounding import last_decimal, last_digits
from rmoce_xl.model.utility import Utility, scale_error
from rmoce_xl.notes import Note

_NO_DENT = 1e-13  # of the levels
_BORDERLINE = 1e-9  # a share by which two typed figures may differ and be the same


class PiecewiseLinear(Utility):
    """Straight between knots. `slopes[i]` holds just left of knot i; one more follows the last."""

    def __init__(self, knots: Floats, levels: Floats, slopes: Floats) -> None:
        self.knots, self.levels, self.slopes = knots, levels, slopes
        if slopes[-1] == 0:
            self.satiation = float(knots[np.argmax(levels)])

    @property
    def pieces(self) -> "PiecewiseLinear":
        return self

    def __call__(self, amounts: Floats) -> Floats:
        below = np.minimum(amounts - self.knots[0], 0)
        above = np.maximum(amounts - self.knots[-1], 0)
        inside = np.interp(amounts, self.knots, self.levels)
        return np.asarray(inside + self.slopes[0] * below + self.slopes[-1] * above)

    def slope(self, amounts: Floats) -> Floats:
        return self.slopes[self.knots.searchsorted(amounts, side="right")]

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        # Each kink under a chord adds one triangle, so nothing cancels.
        chord = np.maximum(left.searchsorted(self.knots) - 1, 0)
        base = np.maximum(self.knots - left[chord], 0) * np.maximum(right[chord] - self.knots, 0)
        return float((self.slopes[:-1] - self.slopes[1:]) @ base) / 2

    def mean_slope(self, outcomes: Distribution, cash: float) -> float:
        below = outcomes.running_probability[outcomes.amounts.searchsorted(self.knots + cash)]
        return float(self.slopes[-1] + (self.slopes[:-1] - self.slopes[1:]) @ below)

    def inverse(self, level: float) -> float:
        """The least amount whose utility reaches `level`."""
        index = int(self.levels.searchsorted(level))
        if self.slopes[index] <= 0:
            return self.satiation
        anchor = min(index, self.knots.size - 1)
        return float(self.knots[anchor] + (level - self.levels[anchor]) / self.slopes[index])

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        if amounts.min() >= self.satiation:
            return self.satiation
        return self.inverse(float(probabilities @ self(amounts)))

    def rescaled(self, low: float, high: float) -> "Table":
        inner = self.knots[(self.knots > low) & (self.knots < high)]
        knots = np.concatenate(([low], inner, [high]))
        rises = self.slope(knots[:-1]) * np.diff(knots)
        shortfall = np.append(np.cumsum(rises[::-1])[::-1], 0)
        return Table((knots - low) / (high - low), -shortfall / shortfall[0])


class Table(PiecewiseLinear):
    """A utility that is known only from its first knot to its last."""

    name = "the utility table"
    tabulated = True

    def __init__(self, knots: Floats, levels: Floats, notes: tuple[Note, ...] = ()) -> None:
        slopes = np.diff(levels) / np.diff(knots)
        super().__init__(knots, levels, np.concatenate((slopes[:1], slopes, slopes[-1:])))
        self.lowest, self.highest, self.notes = float(knots[0]), float(knots[-1]), notes

    def _with_slope_power(self, power: float) -> "Table":
        """Measured from its top, since the rises up there would vanish beside any other level."""
        slopes = self.slopes[1:-1]
        steepest = float(slopes[0])
        # Where no slope is near 1 the units are arbitrary, and a high power of them would overflow.
        arbitrary = not slopes[-1] <= 1 <= steepest and power * abs(math.log10(steepest)) > 100
        with np.errstate(over="ignore"):
            raised = (slopes / steepest) ** power * steepest if arbitrary else slopes**power
            shortfall = np.append(np.cumsum((raised * np.diff(self.knots))[::-1])[::-1], 0)
        if not 0 < shortfall[0] < math.inf:
            raise scale_error(self)
        return Table(self.knots, 0 - shortfall)

    def require(self, amount: float, role: str) -> None:
        slack = END_ROUNDING * (self.highest - self.lowest)
        if not self.lowest - slack <= amount <= self.highest + slack:
            raise NoAnswerError(
                f"The utility table runs from {show(self.lowest)} to {show(self.highest)}, but "
                f"{role} {show(amount)}. Extend the table that far: nothing is extrapolated."
            )


def concave_hull(knots: Floats, levels: Floats) -> Floats:
    """The least concave function above the points, at the knots."""
    steps = np.diff(knots)
    corners = isotonic_regression(np.diff(levels) / steps, weights=steps, increasing=False).blocks
    return np.asarray(np.interp(knots, knots[corners], levels[corners]))


def as_table(pairs: ArrayLike, name: str, rows: Sequence[int] | None = None) -> Table:
    """Check (amount, utility) pairs. `rows` gives the number by which a message calls each."""
    table = as_finite(pairs, name)
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise RmoceError(
            f"{name} must be text such as 'exponential(2)', or a table of at least two rows "
            "of amount and utility."
        )
    if len(table) > MAX_BREAKPOINTS:
        raise RmoceError(f"{name} has {len(table):,} rows; the limit is {MAX_BREAKPOINTS:,}.")
    table, first = np.unique(table, axis=0, return_index=True)
    numbers = first + 1 if rows is None else np.asarray(rows)[first]
    knots, levels = table[:, 0].copy(), table[:, 1].copy()

    def row(index: int) -> str:
        return f"row {numbers[index]} (amount {show(knots[index])})"

    if (repeats := np.diff(knots) == 0).any():
        index = int(repeats.argmax())
        raise NoAnswerError(f"{name}: {row(index)} and {row(index + 1)} give different utilities.")
    if (falls := np.diff(levels) < 0).any():
        index = int(falls.argmax())
        raise NoAnswerError(
            f"{name}: the utility falls from {row(index)} to {row(index + 1)}. "
            "It must be nondecreasing."
        )
    if levels[0] == levels[-1]:
        raise NoAnswerError(f"{name}: the utility is the same in every row. It must rise.")
    hull = concave_hull(knots, levels)
    worst = int(np.argmax(hull - levels))
    dent = float(hull[worst] - levels[worst])
    if dent <= _NO_DENT * np.abs(levels).max():
        return Table(knots, hull)
    # Rounding explains the dents if a concave curve passes within half a digit of every point.
    lower, upper = (levels + way * _rounding(knots, levels, hull, way) for way in (-1, 1))
    excess = concave_hull(knots, lower) - upper
    if excess.max() >= -_BORDERLINE * dent:
        worst = int(np.argmax(excess))
        raise NoAnswerError(
            f"{name} is not concave at {row(worst)}: its utility is {show(levels[worst])}, and "
            f"the rows around it need at least {show(hull[worst])}."
        )
    note = Note(
        "concave_hull",
        f"The table is not concave at {row(worst)}, by rounding alone. "
        "Its concave hull is used instead.",
        row=int(numbers[worst]),
    )
    return Table(knots, hull, (note,))


def _rounding(knots: Floats, levels: Floats, hull: Floats, way: int) -> Floats:
    """How far below or above each level the true curve may lie."""
    rise, decimal = levels[-1] - levels[0], last_decimal(levels)
    # Figures as coarse as 3 or 0.5 are more often exact than rounded.
    error = np.maximum(last_digits(levels, way), decimal if decimal <= rise / 25 else rise / 100)
    steps = np.diff(knots) / np.diff(knots).min()
    if knots.size > 3 and not np.allclose(steps, steps.round(), rtol=_BORDERLINE):
        # Amounts that keep to no regular step were measured, and so rounded too.
        error += last_digits(knots, -way) * Table(knots, hull).slopes[:-1]
    return np.asarray(np.minimum(error, rise / 10) / 2)
