"""What the solvers need from a utility function."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, Interval, show
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.quadrature import integrals
from rmoce_xl.notes import Note

if TYPE_CHECKING:
    from rmoce_xl.model.piecewise import PiecewiseLinear

MAX_STEPS = 200  # of bisection or Newton's method, either of which has long converged by then
_NO_KINKS: Floats = np.empty(0)


class CashUtility(Enum):
    """The utility that a measure gives to cash taken now."""

    NONE = "none"  # no cash is taken: expected utility
    LINEAR = "linear"  # the cash counts as it is: OCE
    SAME = "same"  # the utility of what is left: MOCE and RMOCE


class HyperbolicAversion(NamedTuple):
    """The risk aversion −u″/u′ at the amount t is rate / (1 + decline·t): the HARA class."""

    rate: float
    decline: float


@dataclass(frozen=True)
class Scale:
    """The parameter in which the user stated their risk aversion."""

    name: str
    own: float
    rule: Callable[[float, float], float] = operator.mul  # of the parameter and a caution
    percent: bool = False

    def at(self, caution: float) -> float:
        """The parameter of someone `caution` times as risk averse."""
        with np.errstate(divide="ignore"):
            return float(self.rule(np.float64(self.own), caution))


class Utility(ABC):
    """A nondecreasing concave function of money. Only `require` checks where it is defined.

    A subclass needs only its value and its slope. The rest is then worked out numerically, and
    may be overridden by closed forms, for speed.
    """

    name = "the utility"
    lowest = -math.inf
    highest = math.inf
    satiation = math.inf  # from here on, more money adds nothing
    notes: tuple[Note, ...] = ()
    scale: Scale | None = None
    _latest_caution: "tuple[float, Utility] | None" = None

    # What a solver may rely on. The defaults are right for any smooth function.
    hyperbolic_aversion: HyperbolicAversion | None = None
    tail_share: float | None = None  # OCE is the mean of this share of worst outcomes: CVaR
    in_money = False  # known to have u(0) = 0 and slope 1 there, so OCE is its own equivalent
    tabulated = False  # known from `lowest` to `highest`, ends included; beyond them is not ruin
    black_box = False  # a user's function: its slopes are differences, its shape must be checked

    @property
    def constant_aversion(self) -> float | None:
        """The risk aversion, if it is positive and the same at every amount."""
        aversion = self.hyperbolic_aversion
        return aversion.rate if aversion and not aversion.decline else None

    @property
    def pieces(self) -> "PiecewiseLinear | None":
        """Its knots, levels and slopes, if it is piecewise linear."""
        return None

    @property
    def kinks(self) -> Floats:
        """The knots if it is piecewise linear, and otherwise none."""
        return _NO_KINKS if self.pieces is None else self.pieces.knots

    @abstractmethod
    def __call__(self, amounts: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, amounts: Floats) -> Floats:
        """The derivative; at a kink, either side's."""

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        """The total area between the curve and its chords, over rising disjoint intervals."""
        return float(integrals(self.slope, left, right, moment=True).sum())  # by parts

    def at(self, amount: float) -> float:
        with np.errstate(over="ignore", divide="ignore"):
            return float(self(np.array([amount]))[0])

    def slope_at(self, amount: float) -> float:
        with np.errstate(over="ignore", divide="ignore"):
            return float(self.slope(np.array([amount]))[0])

    def mean_slope(self, outcomes: Distribution, cash: float) -> float:
        """E u′(ξ − cash)."""
        return float(outcomes.probabilities @ self.slope(outcomes.amounts - cash))

    def levels_and_rate(self, amounts: Floats) -> tuple[Floats, float]:
        """The utility in a form that cannot overflow, for averaging by log-sum-exp.

        u is a rising affine function of −e^(−rate·level)/rate, or at the rate 0 of the level.
        """
        return self(amounts), 0.0

    def inverse(self, level: float) -> float:
        """The least amount whose utility reaches `level`."""
        return least_amount(lambda t: self.at(t) >= level, (self.lowest, self.highest), 0.0)

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        """The least amount whose utility reaches E u(amounts)."""
        sure, high = float(amounts.min()), float(amounts.max())
        if sure >= self.satiation:
            return self.satiation
        shape = self._from_top(sure, high)
        level = float(probabilities @ shape(amounts))
        for _ in range(MAX_STEPS):  # on a concave curve, Newton's method rises to the root
            slope = shape.slope_at(sure)
            step = (level - shape.at(sure)) / slope if slope else math.nan
            if not sure < sure + step:
                return math.nan if math.isnan(step) else sure
            sure += step
        return math.nan

    def _from_top(self, low: float, high: float) -> "Utility":
        """The same preferences, with the value 0 at `high` and the slope 1 at `low`."""
        return SlopePower(self, 1, high, self.slope_at(low) or 1.0)

    def rescaled(self, low: float, high: float) -> "Utility":
        """The shape on [low, high], as a utility on [0, 1] that rises from −1 to 0.

        It is measured from the top because a steep utility is close to its top nearly
        everywhere, and only the shortfall keeps its digits.
        """
        return Rescaled(self, low, high)

    def at_caution(self, caution: float) -> "Utility":
        """The utility whose slope is this one's to the power `caution`, which is at least 0.

        That multiplies the risk aversion −u″/u′ by `caution` at every amount.
        """
        if caution == 1:
            return self
        latest = self._latest_caution  # a comparison asks for the same one for each alternative
        if latest is None or latest[0] != caution:
            changed = self._with_slope_power(caution)
            changed.name = f"{self.name} at caution {show(caution)}"
            changed.notes = self.notes
            self._latest_caution = latest = caution, changed
        return latest[1]

    def _with_slope_power(self, power: float) -> "Utility":
        return SlopePower(self, power)

    def for_amounts(self, low: float, high: float) -> "Utility":
        """This utility, made ready for amounts of about this range."""
        return self

    def require(self, amount: float, role: str) -> None:
        if not self.lowest < amount < self.highest:
            raise NoAnswerError(
                f"{self.name} is defined only above {show(self.lowest)}, but {role} {show(amount)}."
            )


class Rescaled(Utility):
    def __init__(self, utility: Utility, low: float, high: float) -> None:
        self._utility, self._low, self._width = utility, low, high - low
        self._top = utility.at(high)
        self._rise = self._top - utility.at(low)
        if not 0 < self._rise < math.inf:
            raise scale_error(utility)

    def _amounts(self, shares: Floats) -> Floats:
        return self._low + self._width * shares

    def __call__(self, amounts: Floats) -> Floats:
        return (self._utility(self._amounts(amounts)) - self._top) / self._rise

    def slope(self, amounts: Floats) -> Floats:
        return self._utility.slope(self._amounts(amounts)) * (self._width / self._rise)

    def area_over_chords(self, left: Floats, right: Floats) -> float:
        area = self._utility.area_over_chords(self._amounts(left), self._amounts(right))
        return area / self._width / self._rise


class SlopePower(Utility):
    """The utility whose slope is (u′/unit)^power, and which is 0 at `anchor`.

    Its values are integrals of that slope, which keep their digits where u's own would cancel.
    """

    def __init__(self, base: Utility, power: float, anchor: float = 0.0, unit: float = 1.0) -> None:
        self._base, self._power, self._anchor, self._unit = base, power, anchor, unit
        if power:  # else it is the straight line, which has no ruin and no top
            self.lowest, self.highest, self.satiation = base.lowest, base.highest, base.satiation
        self.in_money = base.in_money and (anchor, unit) == (0, 1)

    def __call__(self, amounts: Floats) -> Floats:
        knots, places = np.unique(np.append(amounts, self._anchor), return_inverse=True)
        rises, zero = integrals(self.slope, knots[:-1], knots[1:]), places[-1]
        below, above = rises[:zero][::-1].cumsum()[::-1], rises[zero:].cumsum()
        return np.concatenate((-below, [0.0], above))[places[:-1]].reshape(amounts.shape)

    def slope(self, amounts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray((self._base.slope(amounts) / self._unit) ** self._power)

    def rescaled(self, low: float, high: float) -> Utility:
        return Rescaled(self._from_top(low, high), low, high)

    def _from_top(self, low: float, high: float) -> Utility:
        shape = SlopePower(self._base, self._power, high, self._base.slope_at(low) or 1.0)
        shape.name = self.name
        return shape


def least_amount(reaches: Callable[[float], bool], within: Interval, guess: float) -> float:
    """Where `reaches` turns true, by doubling steps from `guess` and then bisection."""
    low = high = min(max(guess, within[0]), within[1])
    step = abs(low) or 1.0
    while low > within[0] and reaches(low):
        low, high, step = max(low - step, within[0]), low, 2 * step
    while high < within[1] and not reaches(high):
        low, high, step = high, min(high + step, within[1]), 2 * step
    for _ in range(MAX_STEPS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high


def scale_error(utility: Utility) -> NoAnswerError:
    return NoAnswerError(
        f"The values of {utility.name} on these amounts are beyond what a number can hold. "
        "Check its scale: a risk tolerance is in the same units as the outcomes, and usually "
        "not far below their range."
    )
