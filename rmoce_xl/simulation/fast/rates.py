"""Rates of return for many trials at once, by the rules of `recalc.standard.finance`."""

from typing import Any

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.simulation.fast.columns import Column

# The values of ln(1 + rate) between which roots are looked for.
_GRID = np.sinh(np.arange(-240, 281) / 80)
_LARGEST_EXPONENT = 600
_TRIALS_IN_A_SCAN = 512
_SETTLED = 1e-13
_MOST_STEPS = 200
_EXCEL_STEPS, _SAME_RATE = 20, 1e-6


def rate_of_return(times: tuple[float, ...], guess: Column, *flows: Column) -> Column:
    """The rate at which the flows are worth 0. `times` rise, and are in periods from the first."""
    *amounts, start = np.broadcast_arrays(*(flow.numbers for flow in flows), guess.numbers)
    table, when = np.array(amounts), np.array(times)
    doubt = np.zeros(start.size, bool) | (guess.codes > 0)
    for flow in flows:
        doubt |= flow.codes > 0  # It takes no period, so those after it move up.
    changes = _changes_of_sign(table) * (np.isfinite(table).all(axis=0) & (start > -1))
    grid = _GRID[-_GRID * when[-1] < _LARGEST_EXPONENT]
    roots = np.full(start.size, np.nan)
    for chosen, points in ((changes == 1, grid[::20]), (changes > 1, grid)):
        trials = np.flatnonzero(chosen)
        rows, places = _brackets(table[:, trials], when, points)
        owners = trials[rows]
        found = np.expm1(_solve(table[:, owners], when, points[places], points[places + 1]))
        furthest_first = np.argsort(-np.abs(found - start[owners]))
        roots[owners[furthest_first]] = found[furthest_first]  # Of several, the last one stays.
        several = np.flatnonzero(np.bincount(owners, minlength=1) > 1)
        reached = _newton(table[:, several], when, start[several])
        doubt[several] |= ~(np.abs(reached - roots[several]) < _SAME_RATE / 2)
        if points[0] > _GRID[0] or points[-1] < _GRID[-1]:
            doubt[trials] |= np.isnan(roots[trials])
    return Column(roots, 0, (), doubt)


def _changes_of_sign(table: Floats) -> Any:
    changes, last = np.zeros(table.shape[1], int), np.zeros(table.shape[1])
    for signs in np.sign(table):
        changes += signs * last < 0
        last = np.where(signs == 0, last, signs)
    return changes


def _brackets(table: Floats, when: Floats, points: Floats) -> tuple[Any, Any]:
    """The trial and the lower point of each pair between which the worth changes its sign."""
    discounts = np.exp(-np.outer(when, points))
    found = [np.zeros(0, int)]
    for first in range(0, table.shape[1], _TRIALS_IN_A_SCAN):
        positive = table[:, first : first + _TRIALS_IN_A_SCAN].T @ discounts > 0
        found.append(
            np.flatnonzero(positive[:, 1:] != positive[:, :-1]) + first * (points.size - 1)
        )
    return np.divmod(np.concatenate(found), points.size - 1)


def _worth(table: Floats, when: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The present value at ln(1 + rate), and its slope in that, by Horner's rule."""
    gaps = np.diff(when)
    discounts = {gap: np.exp(-gap * logs) for gap in set(gaps.tolist())}
    worth, slope = table[-1].copy(), np.zeros_like(logs)
    for flow, gap in zip(table[-2::-1], gaps[::-1].tolist(), strict=True):
        worth *= discounts[gap]
        slope *= discounts[gap]
        slope -= gap * worth
        worth += flow
    return worth, slope


def _solve(table: Floats, when: Floats, low: Floats, high: Floats) -> Floats:
    """Newton's method, with a bisection wherever it would leave the bracket or only creep."""
    starts_positive = _worth(table, when, low)[0] > 0
    logs, moved = (low + high) / 2, high - low
    for _ in range(_MOST_STEPS):
        if (settled := moved < _SETTLED).all():
            break
        worth, slope = _worth(table, when, logs)
        below = (worth > 0) == starts_positive
        low, high = np.where(below, logs, low), np.where(below, high, logs)
        newton = logs - worth / slope
        inside = (newton >= low - _SETTLED) & (newton <= high + _SETTLED)
        quick = np.abs(newton - logs) < np.maximum(moved / 2, _SETTLED)
        step = np.where(settled, logs, np.where(inside & quick, newton, (low + high) / 2))
        logs, moved = step, np.abs(step - logs)
    return logs


def _newton(table: Floats, when: Floats, rates: Floats) -> Floats:
    """Where Excel's own search leads from the guess."""
    for _ in range(_EXCEL_STEPS if rates.size else 0):
        worth, slope = _worth(table, when, np.log1p(rates))
        rates = rates - worth * (1 + rates) / slope
    return rates
