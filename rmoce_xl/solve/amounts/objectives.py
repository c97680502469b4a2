"""Each measure as a concave function of a point: the weights, and then the cash if it has any."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.piecewise import PiecewiseLinear
from rmoce_xl.model.utility import CashUtility, HyperbolicAversion, Utility
from rmoce_xl.solve.lp.backend import Indices

_NO_BEND = 1e-14  # of the largest bend: a row that bends less is left out of the Hessian
_LEAST_ROUNDING = 1e-9  # of the unit: the least width over which a corner is rounded
_SURE_TOLERANCE = 1e-11  # of the unit, in turning a level into a sure amount
_DIFFERENCE_STEPS = (1e-4, 1e-6, 1e-8, 1e-10)  # of the unit
_SMALL_BULGE = 1e-9  # of the unit, in money: a step with a larger bulge is narrowed
LEVEL_NOISE = 1e-15  # of a level, from rounding


@dataclass(frozen=True, eq=False)
class Payoffs:
    """The utility is applied to the amounts offset + unit · (rows · point), with these masses.

    OCE adds the cash to that. MOCE's cash is one more row, with half of all the mass.
    """

    rows: Floats
    masses: Floats
    offset: float
    unit: float
    reach: Interval  # of the amounts that matter
    cash_utility: CashUtility

    @property
    def in_money(self) -> bool:
        """Whether the cash counts as it is, so that a level is an amount of money."""
        return self.cash_utility is CashUtility.LINEAR

    def amounts(self, point: Floats) -> Floats:
        return self.offset + self.rows @ (self.unit * point)

    def gram(self, bends: Floats, columns: Indices) -> Floats:
        """Σ bend · row · rowᵀ, over some columns."""
        bent = bends > _NO_BEND * bends.max()
        rows = self.rows if columns.size == self.rows.shape[1] else self.rows[:, columns]
        if 2 * bent.sum() < bent.size:
            rows, bends = rows[bent], bends[bent]
        scaled = rows * np.sqrt(np.maximum(bends, 0))[:, None]
        return scaled.T @ scaled


class Plane(NamedTuple):
    """The objective is nowhere above top + gradient · (z − point)."""

    point: Floats
    top: float
    gradient: Floats


@dataclass(frozen=True, eq=False)
class Tangent:
    """The objective is at least `floor` at the point, and nowhere above the plane from `top`."""

    point: Floats
    floor: float
    top: float
    gradient: Floats
    amounts: Floats
    slopes: Floats

    @property
    def plane(self) -> Plane:
        return Plane(self.point, self.top, self.gradient)


class Evaluation(NamedTuple):
    """Bounds on Σ mass · u(amount), and slopes that give a plane above it from `top`."""

    floor: float
    top: float
    slopes: Floats


class Oracle(Protocol):
    def __call__(self, amounts: Floats, masses: Floats) -> Evaluation: ...


class Objective(ABC):
    """A level is any increasing transform of the measure that keeps it concave."""

    def __init__(self, payoffs: Payoffs) -> None:
        self.payoffs = payoffs

    @abstractmethod
    def _evaluate(self, amounts: Floats) -> Evaluation: ...

    @abstractmethod
    def _sure(self, level: float) -> float:
        """The least amount that has this level when it is sure."""

    def curvature(self, at: Tangent, columns: Indices) -> Floats | None:
        """Minus the Hessian, if that is known."""
        return None

    def tangent(self, point: Floats) -> Tangent | None:
        """None at ruin, or where the utility is beyond what a number can hold."""
        payoffs = self.payoffs
        amounts = payoffs.amounts(point)
        floor, top, slopes = self._evaluate(amounts)
        gradient = payoffs.unit * ((payoffs.masses * slopes) @ payoffs.rows)
        if payoffs.in_money:
            gradient[-1] += payoffs.unit
            floor, top = floor + payoffs.unit * point[-1], top + payoffs.unit * point[-1]
        if not math.isfinite(floor + top + gradient.sum()):
            return None
        return Tangent(point, floor, top, gradient, amounts, slopes)

    def gap(self, floor: float, ceiling: float) -> float:
        """The distance between two levels, in money."""
        if self.payoffs.in_money or not floor < ceiling < math.inf:
            return max(ceiling - floor, 0)
        parts = 2 if self.payoffs.cash_utility is CashUtility.SAME else 1
        return parts * max(self._sure(ceiling) - self._sure(floor), 0)


class Smooth(Objective):
    """A utility of the HARA class. Its certainty equivalent is concave too, and cannot overflow."""

    def __init__(self, payoffs: Payoffs, utility: Utility, aversion: HyperbolicAversion) -> None:
        super().__init__(payoffs)
        self._utility, (self._rate_at_zero, self._decline) = utility, aversion

    def _evaluate(self, amounts: Floats) -> Evaluation:
        utility, masses = self._utility, self.payoffs.masses
        if amounts.min() <= utility.lowest:
            return Evaluation(-math.inf, -math.inf, amounts)
        if self.payoffs.in_money:
            level = float(masses @ utility(amounts))
            return Evaluation(level, level, utility.slope(amounts))
        sure = utility.certainty_equivalent(amounts, masses)
        if not self._decline:
            slopes = np.exp(self._rate_at_zero * (sure - amounts))
            return Evaluation(sure, sure, slopes / (masses @ slopes))
        if sure >= utility.satiation:
            return Evaluation(sure, sure, np.zeros_like(amounts))
        growth = np.maximum(self._decline * (amounts - sure) / (1 + self._decline * sure), -1)
        return Evaluation(
            sure, sure, np.exp(-self._rate_at_zero / self._decline * np.log1p(growth))
        )

    def _sure(self, level: float) -> float:
        return min(level, self._utility.satiation)

    def _aversion(self, amounts: Floats | float) -> Floats:
        room = 1 + self._decline * np.asarray(amounts)
        return np.where(room > 0, self._rate_at_zero / room, 0)

    def curvature(self, at: Tangent, columns: Indices) -> Floats:
        payoffs = self.payoffs
        bends = payoffs.masses * at.slopes * self._aversion(at.amounts)
        matrix = payoffs.gram(bends * payoffs.unit**2, columns)
        if not payoffs.in_money:
            gradient = at.gradient[columns]
            matrix -= np.outer(gradient * self._aversion(at.floor), gradient)
        return matrix


class Kinked(Objective):
    """A piecewise-linear utility."""

    def __init__(self, payoffs: Payoffs, utility: PiecewiseLinear) -> None:
        super().__init__(payoffs)
        self.utility = utility

    def _slope(self, amounts: Floats) -> Floats:
        knots, slopes = self.utility.knots, self.utility.slopes
        if knots.size == 1:  # the commonest case, without a search
            return np.where(amounts < knots[0], float(slopes[0]), float(slopes[1]))
        return self.utility.slope(amounts)

    def _evaluate(self, amounts: Floats) -> Evaluation:
        utility, slopes = self.utility, self._slope(amounts)
        if utility.knots.size == 1:
            levels = utility.levels[0] + slopes * (amounts - utility.knots[0])
        else:
            levels = utility(amounts)
        level = float(self.payoffs.masses @ levels)
        return Evaluation(level, level, slopes)

    def _sure(self, level: float) -> float:
        return min(self.utility.inverse(level), self.payoffs.reach[1])

    def curvature(self, at: Tangent, columns: Indices) -> Floats:
        """That of the utility with its corners rounded, which serves to get near the answer."""
        payoffs, slope = self.payoffs, self._slope
        half = 0.25 * float(at.amounts.std()) + _LEAST_ROUNDING * payoffs.unit
        falls = slope(at.amounts - half) - slope(at.amounts + half)
        return payoffs.gram(payoffs.masses * falls * (payoffs.unit**2 / (2 * half)), columns)


class BlackBox(Objective):
    """Any concave utility, or the worst of a set of them, known only by a first-order oracle."""

    def __init__(self, payoffs: Payoffs, oracle: Oracle, sure_oracle: Oracle) -> None:
        """An oracle may remember its last answer, so sure amounts have one of their own."""
        super().__init__(payoffs)
        self._oracle, self._sure_oracle = oracle, sure_oracle
        self._last = payoffs.offset

    def _evaluate(self, amounts: Floats) -> Evaluation:
        return self._oracle(amounts, self.payoffs.masses)

    def _sure(self, level: float) -> float:
        """Newton's method, with bisection wherever that is slow."""
        low, high = self.payoffs.reach
        amount, stride = min(max(self._last, low), high), math.inf
        while high - low > (close := _SURE_TOLERANCE * self.payoffs.unit + 4 * math.ulp(amount)):
            floor, top, slopes = self._sure_oracle(np.array([amount]), np.ones(1))
            short = level - (floor + top) / 2
            low, high = (amount, high) if short > 0 else (low, amount)
            step = short / slopes[0] if 0 < slopes[0] < math.inf else math.inf
            if abs(step) <= close and stride <= 1e6 * close:
                break
            if not (low <= amount + step <= high and abs(step) < stride / 2):
                step = (low + high) / 2 - amount
            amount, stride = amount + step, abs(step)
        self._last = amount
        return amount


def by_slopes(utility: Utility) -> Oracle:
    def evaluate(amounts: Floats, masses: Floats) -> Evaluation:
        level = float(masses @ utility(amounts))
        return Evaluation(level, level, utility.slope(amounts))

    return evaluate


def by_differences(utility: Utility, unit: float, ends: Interval) -> Oracle:
    """For a function with no derivative of its own, which has values between `ends`.

    The line with a central difference's slope lies above a concave function once it is lifted
    by the function's bulge over that step. A wide step keeps digits; a kink needs a narrow one.
    """

    def evaluate(amounts: Floats, masses: Floats) -> Evaluation:
        levels = utility(amounts)
        slopes, bulges = np.zeros((2, amounts.size))
        rough = np.arange(amounts.size)
        for share in _DIFFERENCE_STEPS:
            at, level = amounts[rough], levels[rough]
            step = np.maximum(share * unit, 64 * np.spacing(np.abs(at)))
            left = np.maximum(at - step, (at + ends[0]) / 2)
            below, above = utility(left), utility(at + step)
            slopes[rough] = (above - below) / (at + step - left)
            bulges[rough] = level - below - slopes[rough] * (at - left)
            noise = LEVEL_NOISE * np.abs(level)
            rough = rough[bulges[rough] > _SMALL_BULGE * unit * slopes[rough] + noise]
            if not rough.size:
                break
        floor = float(masses @ levels)
        return Evaluation(floor, floor + float(masses @ np.maximum(bulges, 0)), slopes)

    return evaluate
