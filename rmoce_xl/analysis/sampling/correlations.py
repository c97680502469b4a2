"""Rank correlations between inputs: checking a matrix of them, and reordering draws to meet it."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import Floats, as_floats, show
from rmoce_xl.notes import Note

_ROUNDING = 1e-9
_MOST_PROJECTIONS = 500
_DECIMALS_OFFERED = 3


def as_correlations(given: Any, size: int, names: Sequence[str] = ()) -> Floats:
    """A whole matrix, from one with NaN or None for blanks, a triangle, or one pair's number."""
    matrix = _as_square(given, size)
    names = names or [f"column {n + 1}" for n in range(size)]
    wrong = np.flatnonzero(np.abs(np.nan_to_num(matrix.diagonal(), nan=1) - 1) > _ROUNDING)
    if wrong.size:
        raise RmoceError(
            f"correlations: that of {names[wrong[0]]} with itself must be 1 or blank, "
            f"not {show(matrix[wrong[0], wrong[0]])}."
        )
    for half in (np.triu_indices(size, 1), np.tril_indices(size, -1)):
        if not np.nan_to_num(matrix[half]).any():  # Zeros may stand for the unused triangle.
            matrix[half] = np.nan
    matrix = np.nan_to_num(np.where(np.isnan(matrix), matrix.T, matrix))
    np.fill_diagonal(matrix, 1)
    for row, column in zip(*np.nonzero(matrix), strict=True):
        here, mirrored = matrix[row, column], matrix[column, row]
        pair = f"correlations: that of {names[row]} and {names[column]}"
        if abs(here) > 1 + _ROUNDING:
            raise NoAnswerError(f"{pair} must be from -1 to 1, not {show(here)}.")
        if abs(here - mirrored) > _ROUNDING:
            raise RmoceError(f"{pair} is given as both {show(here)} and {show(mirrored)}.")
    if not _can_exist(matrix):
        raise _impossible(matrix, names)
    return matrix


def correlate(levels: Sequence[Floats], correlations: Floats) -> list[Floats]:
    """The same columns of levels, reordered to have these rank correlations.

    This is Iman and Conover's method, a column at a time so that none depends on those after it:
    a column takes the order of a blend of the earlier ones' normal scores with its own.
    """
    from scipy.special import ndtri

    columns = list(levels)
    if columns[0].size < 3:
        return columns
    # Normal scores with these correlations have the rank correlations that were asked for.
    targets = 2 * np.sin(np.pi / 6 * correlations)
    scores = np.empty((len(columns), columns[0].size))
    for number, column in enumerate(columns):
        own, earlier = _standardised(ndtri(column)), scores[:number]
        if (wanted := targets[number, :number]).any():
            inverse = np.linalg.pinv(earlier @ earlier.T, rcond=_ROUNDING, hermitian=True)
            weights = inverse @ wanted
            unexplained = own - inverse @ (earlier @ own) @ earlier
            rest = 1 - weights @ wanted
            blend = weights @ earlier
            if rest > _ROUNDING and np.linalg.norm(unexplained) > _ROUNDING:
                blend += np.sqrt(rest) * _standardised(unexplained)
            columns[number] = np.empty_like(column)
            columns[number][np.argsort(blend)] = np.sort(column)
            own = _standardised(ndtri(columns[number]))
        scores[number] = own
    return columns


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's, in which ties share their ranks. It is 0 if either never changes."""
    if not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(_standardised(_ranks(first)) @ _standardised(_ranks(second)))


def _ranks(values: Floats) -> Floats:
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - counts / 2)[groups]
    return ranks


def _standardised(values: Floats) -> Floats:
    centred: Floats = values - values.mean()
    return np.divide(centred, np.linalg.norm(centred))


def _as_square(given: Any, size: int) -> Floats:
    if isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given):
        rows = [[np.nan if cell is None else cell for cell in row] for row in given]
        lengths = list(map(len, rows))
        if lengths == list(range(1, size + 1)):
            rows = [row + [np.nan] * (size - len(row)) for row in rows]
        elif lengths == list(range(size, 0, -1)):
            rows = [[np.nan] * (size - len(row)) + row for row in rows]
        given = rows
    matrix = np.array(as_floats(given, "correlations"))
    if matrix.size == 1 and size == 2:
        return np.array([[1, matrix.item()], [matrix.item(), 1]])
    if matrix.shape != (size, size):
        raise RmoceError(
            f"correlations must have {size} rows and {size} columns, one for each distribution; "
            f"it has {' by '.join(map(str, np.atleast_2d(matrix).shape))}."
        )
    return matrix


def _can_exist(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING)


def _impossible(matrix: Floats, names: Sequence[str]) -> NoAnswerError:
    nearest = _nearest(matrix)
    changes = "; ".join(
        f"{show(nearest[row, column])} for {names[row]} and {names[column]}"
        for row, column in itertools.combinations(range(len(matrix)), 2)
        if nearest[row, column] != matrix[row, column]
    )
    text = f"These correlations cannot all hold at once. The nearest that can: {changes}."
    return NoAnswerError(Note("impossible_correlations", text, nearest=nearest.tolist()))


def _nearest(matrix: Floats) -> Floats:
    """By Higham's alternating projections, and then rounded so that it can be typed back in."""
    nearest, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_PROJECTIONS):
        values, vectors = np.linalg.eigh(corrected := nearest - correction)
        nearest = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, gap = nearest - corrected, np.abs(nearest.diagonal() - 1).max()
        np.fill_diagonal(nearest, 1)
        if gap < _ROUNDING:
            break
    for share in np.arange(1, 0, -(10.0**-_DECIMALS_OFFERED) / 2):
        offered: Floats = (share * (nearest + nearest.T) / 2).round(_DECIMALS_OFFERED)
        np.fill_diagonal(offered, 1)
        if _can_exist(offered):
            break
    return offered
