"""RMOCE on a grid as a skilled CVXPY user would write it: one vectorised LP."""

import cvxpy as cp
import numpy as np

from rmoce_xl.model.numbers import Floats


def cvxpy_rmoce(outcomes: Floats, rate: float, radius: float, breakpoints: int) -> float:
    """The normalized value under exponential(rate), with equally likely outcomes.

    A concave utility is the least of its supporting lines, so each outcome gets a line above the
    utility, and so does the cash. Where the cash's slope is the mean of the others, no choice of
    cash changes the sum of the lines, which therefore bounds the MOCE.
    """
    low, high = outcomes.min(), outcomes.max()
    a, b = low - high / 2, high - low / 2
    knots = np.linspace(0, 1, breakpoints)
    nominal = np.expm1(-rate * (b - a) * knots) / np.expm1(-rate * (b - a))
    areas = np.convolve(np.diff(knots), [0.5, 0.5])
    incomes = (outcomes - 2 * a) / (b - a)

    levels = cp.Variable(breakpoints)
    slopes, heights = cp.Variable(outcomes.size, nonneg=True), cp.Variable(outcomes.size)
    cash_height = cp.Variable()
    cash_slope = cp.mean(slopes)
    constraints = [
        levels[0] == 0,
        levels[-1] == 1,
        cp.diff(levels, 2) <= 0,
        levels <= nominal,
        areas @ (nominal - levels) <= radius / (b - a),
        heights[:, None] + cp.outer(slopes, knots) >= levels[None, :],
        cash_height + cash_slope * knots >= levels,
    ]
    bound = cash_height + cp.mean(heights + cp.multiply(slopes, incomes))
    return float(cp.Problem(cp.Minimize(bound), constraints).solve())
