"""A second solver for the best mix, which shares no code or method with the product's.

It is the primal LP, with a variable for each scenario's utility under that scenario's own tangents.
A piecewise-linear utility gets all of its lines at once. A curved one gains a tangent each round.
"""

import numpy as np
from scipy.optimize import linprog


def curve(family, *parameters):
    """A family's function and derivative, and the amount above which it has values."""
    if family == "tolerance":
        (r,) = parameters
        return (lambda t: r - r * np.exp(-t / r)), (lambda t: np.exp(-t / r)), -np.inf
    if family == "log":
        (w,) = parameters
        return (lambda t: w * np.log(1 + t / w)), (lambda t: w / (w + t)), -w
    if family == "power":
        g, w = parameters
        return (lambda t: w * (1 + t / w) ** (1 - g) / (1 - g)), (lambda t: (1 + t / w) ** -g), -w
    (c,) = parameters
    return (
        (lambda t: -(np.maximum(c - t, 0) ** 2) / 2 / c),
        (lambda t: np.maximum(1 - t / c, 0)),
        -np.inf,
    )


def best_weights(table, utility, measure, probabilities, least, most, constraints):
    """`utility` is a family and its parameters, or an array of breakpoints. Amounts are near 1."""
    rows, columns = table.shape
    amounts, masses = np.column_stack((table, -np.ones(rows))), probabilities
    if measure == "moce":
        amounts, masses = np.vstack((amounts, np.eye(columns + 1)[-1])), np.append(masses, 1)
    size = masses.size
    costs = -np.concatenate((np.zeros(columns), [measure == "oce"], masses))
    cash = (0, 0) if measure == "expected" else (-9, 9)
    bounds = [*zip(least, most, strict=True), cash, *[(None, None)] * size]
    left, right = [], []

    def at_most(block, ends):
        left.append(np.pad(block, ((0, 0), (0, costs.size - block.shape[1]))))
        right.append(np.broadcast_to(ends, len(block)))

    def under(slopes, heights):
        at_most(np.hstack((-amounts * np.reshape(slopes, (-1, 1)), np.eye(size))), heights)

    def solve():
        found = linprog(
            costs,
            np.vstack(left),
            np.concatenate(right),
            bounds=bounds,
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        return found.x if found.success else None

    for *row, sign, bound in [*constraints, [*[1] * columns, "=", 1]]:
        for way in {"<=": [1], ">=": [-1], "=": [1, -1]}[sign]:
            at_most(way * np.array([row]), way * bound)

    if isinstance(utility, np.ndarray):
        knots, levels = utility.T
        slopes = np.diff(levels) / np.diff(knots)
        for slope, knot, level in zip(slopes, knots, levels, strict=False):
            under(slope, level - slope * knot)
        at_most(amounts, knots[-1])
        at_most(-amounts, -knots[0])
    elif utility[0] in ("cvar", "two_slope"):
        for slope in (0, 1 / utility[1]) if utility[0] == "cvar" else utility[1:]:
            under(slope, 0)
    else:
        function, derivative, floor = curve(*utility)
        if floor > -np.inf:
            at_most(-amounts, -floor)
        at = deepest = np.zeros(size)
        for _ in range(60):
            under(derivative(at), function(at) - derivative(at) * at)
            if (point := solve()) is None:
                return None
            wanted = amounts @ point[: columns + 1]
            # Going down only a step at a time keeps the tangents from getting too steep.
            at = np.maximum(wanted, np.maximum(deepest - 0.5, (floor + deepest) / 2))
            deepest = np.minimum(deepest, at)
            if (at == wanted).all() and masses @ (point[-size:] - function(at)) < 2e-8:
                break
    point = solve()
    return None if point is None else point[:columns]
