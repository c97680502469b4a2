"""The three measures, written out from their definitions. Nothing here comes from the product."""

import re

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import logsumexp

TABLE = [(-9e3, -27e3), (-300, -540), (-80, -104), (0, 0), (100, 80), (300, 180), (9e3, 1920)]


def parts(utility):
    if not isinstance(utility, str):
        return "table", []
    family, *numbers = re.findall(r"[\w.]+", utility)
    return family, list(map(float, numbers))


def function(utility, k=1):
    """The utility at the caution k, its kinks, and the amount from which it is flat."""
    family, p = parts(utility)
    if family == "linear" or not k:
        return lambda t: t, [0], np.inf
    if family == "table":
        amounts, levels = np.transpose(utility)
        rises = (np.diff(levels) / np.diff(amounts)) ** k * np.diff(amounts)
        below = amounts[1:] <= 0
        levels = np.concatenate(
            (-np.cumsum(rises[below][::-1])[::-1], [0], np.cumsum(rises[~below]))
        )
        return lambda t: np.interp(t, amounts, levels), amounts[1:-1], np.inf
    if family in ("cvar", "two_slope"):
        gain, loss = (0, 1 / p[0]) if family == "cvar" else p
        return lambda t: np.minimum(t * gain**k, t * loss**k), [0], np.inf if gain else 0
    if family == "quadratic":
        c = p[0]
        return lambda t: c * (1 - np.maximum(1 - t / c, 0) ** (k + 1)) / (k + 1), [], c
    g, w = (k, p[0]) if family == "log" else (k * p[0], p[1])

    def power(t):
        with np.errstate(all="ignore"):
            growth = np.log1p(t / w)
            level = w * (growth if g == 1 else np.expm1((1 - g) * growth) / (1 - g))
        return np.where(t > -w, level, -np.inf)

    return power, [], np.inf


def worth(outcomes, chances, utility, measure, k=1):
    """The equivalent, which a flat utility does not take below the worst outcome."""
    x, p = np.asarray(outcomes, float)[chances > 0], chances[chances > 0] / chances.sum()
    family, parameters = parts(utility)
    if not k or x.min() == x.max():
        return float(p @ x)
    if family in ("tolerance", "exponential"):
        rate = k * (1 / parameters[0] if family == "tolerance" else parameters[0])
        return -logsumexp(-rate * x, b=p) / rate
    u, kinks, flat = function(utility, k)
    shares = 2 if measure == "moce" else 1
    if measure != "oce" and x.min() >= shares * flat:
        return x.min()
    value = p @ u(x)
    if measure != "expected":

        def at(cash):
            return (cash if measure == "oce" else u(np.float64(cash))) + p @ u(x - cash)

        low, high = x.min() / shares, x.max() / shares
        if family in ("log", "power"):
            high = min(high, x.min() + parameters[-1] * (1 - 1e-12))
        corners = [*np.subtract.outer(x, kinks).ravel(), *kinks]
        if not corners:
            options = {"xatol": 1e-10}
            corners = [minimize_scalar(lambda c: -at(c), bounds=(low, high), options=options).x]
        value = max(map(at, corners))
    if measure == "oce" or value == -np.inf:
        return float(value)

    def short(sure):
        return shares * float(u(np.float64(sure / shares))) - value

    top = min(x.max(), shares * flat)
    return (
        x.min() if short(x.min()) >= 0 else top if short(top) <= 0 else brentq(short, x.min(), top)
    )


def moved(chances, state, chance):
    """One state at a new chance, with the others in their old proportions."""
    others = np.where(np.arange(len(chances)) == state, 0, chances)
    return np.where(np.arange(len(chances)) == state, chance, others / others.sum() * (1 - chance))
