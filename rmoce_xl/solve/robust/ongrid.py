"""Choosing and running the LP solver for a grid problem, at one radius or many."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

import numpy as np

from rmoce_xl.model.grid import GridSet
from rmoce_xl.model.piecewise import Table, concave_hull
from rmoce_xl.notes import Note
from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.robust.alternating import alternate
from rmoce_xl.solve.robust.gridfree import ChordSolver
from rmoce_xl.solve.robust.program import unit_for
from rmoce_xl.solve.robust.rowgen import Master, best_reply
from rmoce_xl.solve.robust.saddle import Game, Saddle

# CBC is a process of its own, so while it runs, Python can prepare another stretch of the sweep.
# The number of stretches does not depend on the machine, and so neither do the last digits.
_STRETCHES, _LEAST_STRETCH = 3, 5
_GUESS_PRECISION = 1e-7

_log = logging.getLogger(__name__)


def sweep_on_grid(
    game: Game, utilities: GridSet, radii: Sequence[float], method: str
) -> list[Saddle]:
    """The radii must rise."""
    if method in ("cbc", "highs"):
        return _sweep(game, utilities, radii, method, method)
    try:
        return _sweep(game, utilities, radii, method, "cbc")
    except SolverError as error:
        _log.debug("CBC failed, so HiGHS takes over: %s", error)
        note = Note("other_solver", f"HiGHS solved the model in place of CBC. {error}")
        saddles = _sweep(game, utilities, radii, method, "highs")
        return [replace(saddle, notes=(*saddle.notes, note)) for saddle in saddles]


class Series:
    """Games that are much alike, at one radius. HiGHS keeps the ball, and the last one's basis."""

    def __init__(self, utilities: GridSet, radius: float) -> None:
        self._utilities, self._radius = utilities, radius
        self._master: Master | None = None
        self._cash: float | None = None
        self._lowest = None
        if utilities.metric == "kolmogorov" and not utilities.conditions.size:
            # One utility of this ball lies under all the others, so no LP is needed.
            knots, floor = utilities.grid.knots, utilities.nominal - radius
            floor[0], floor[-1] = -1, 0
            self._lowest = Table(knots, concave_hull(knots, floor))

    def value(self, game: Game) -> float:
        if self._lowest is not None:
            cash = np.array([best_reply(game, self._lowest)])
            return float(self._utilities.grid.payoffs(game.outcomes, cash)[0] @ self._lowest.levels)
        try:
            if self._master is None:
                self._master = Master(game, self._utilities, self._radius, "highs")
            else:
                self._master.change_game(game)
            saddle = self._master.solve(self._radius, self._cash)
        except SolverError:
            self._master = None
            saddle = sweep_on_grid(game, self._utilities, [self._radius], "auto")[0]
        self._cash = saddle.cash
        return saddle.value


def _sweep(
    game: Game, utilities: GridSet, radii: Sequence[float], method: str, solver: str
) -> list[Saddle]:
    if method == "alternating":
        return [alternate(game, utilities, radius, solver) for radius in radii]
    count = min(_STRETCHES, len(radii) // _LEAST_STRETCH)
    if solver != "cbc" or count < 2:
        return list(_stretch(game, utilities, radii, solver))
    with ThreadPoolExecutor(count) as pool:
        parts = (
            _stretch(game, utilities, part.tolist(), solver)
            for part in np.array_split(radii, count)
        )
        return list(chain.from_iterable(pool.map(list, parts)))


def _stretch(
    game: Game, utilities: GridSet, radii: Sequence[float], solver: str
) -> Iterator[Saddle]:
    """One model for many radii, each starting from the cash that those before it point to."""
    master: Master | None = None
    path: list[tuple[float, float]] = []
    for radius in radii:
        if master is None or master.ball.unit != unit_for(utilities, radius):
            master = Master(game, utilities, radius, solver)
        guess = None
        if master.all_kinks is None:
            guess = _ahead(path, radius) if len(path) > 1 else _chord_cash(game, utilities, radius)
        saddle = master.solve(radius, guess)
        path.append((radius, saddle.cash))
        yield saddle


def _ahead(path: Sequence[tuple[float, float]], radius: float) -> float:
    (first, before), (last, cash) = path[-2:]
    return cash + (cash - before) * min((radius - last) / (last - first), 2)


def _chord_cash(game: Game, utilities: GridSet, radius: float) -> float | None:
    """The cash with no grid, which is within a step of the LP's, where it can be had."""
    if not radius or utilities.metric != "kantorovich" or utilities.conditions.size:
        return None
    nominal = Table(utilities.grid.knots, utilities.nominal)
    chords = ChordSolver(game, nominal, bounded=True, precision=_GUESS_PRECISION)
    return chords.estimate(radius / utilities.grid.width).cash
