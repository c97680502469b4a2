"""What the solvers need from a utility function."""

import math
from abc import ABC, abstractmethod

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, show
from rmoce_xl.model.prospect import Distribution


class Utility(ABC):
    """A nondecreasing concave function of money. Only `require` checks where it is defined."""

    name = "the utility"
    lowest = -math.inf
    highest = math.inf
    satiation = math.inf  # from here on, more money adds nothing
    notes: tuple[str, ...] = ()

    @abstractmethod
    def __call__(self, amounts: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, amounts: Floats) -> Floats:
        """The derivative; at a kink, either side's."""

    def sag(self, left: Floats, right: Floats) -> float:
        """The total area between the curve and its chords, over rising disjoint intervals."""
        raise NotImplementedError

    def at(self, amount: float) -> float:
        with np.errstate(over="ignore", divide="ignore"):
            return float(self(np.array([amount]))[0])

    def slope_at(self, amount: float) -> float:
        with np.errstate(over="ignore", divide="ignore"):
            return float(self.slope(np.array([amount]))[0])

    def mean_slope(self, outcomes: Distribution, cash: float) -> float:
        """E u′(ξ − cash)."""
        return float(outcomes.probabilities @ self.slope(outcomes.amounts - cash))

    def certainty_equivalent(self, amounts: Floats, probabilities: Floats) -> float:
        """The least amount whose utility reaches E u(amounts)."""
        level = float(probabilities @ self(amounts))
        low, high = float(amounts.min()), float(amounts.max())
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (low, middle) if self.at(middle) >= level else (middle, high)
        return high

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
        changed = self._with_slope_power(caution)
        changed.name = f"{self.name} at caution {show(caution)}"
        changed.notes = self.notes
        return changed

    def _with_slope_power(self, power: float) -> "Utility":
        raise NotImplementedError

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

    def sag(self, left: Floats, right: Floats) -> float:
        area = self._utility.sag(self._amounts(left), self._amounts(right))
        return area / self._width / self._rise


def scale_error(utility: Utility) -> NoAnswerError:
    return NoAnswerError(
        f"The values of {utility.name} on these amounts are beyond what a number can hold. "
        "Check its scale: a risk tolerance is in the same units as the outcomes, and usually "
        "not far below their range."
    )
