"""Choosing and running the LP solver for a grid problem, at one radius or many."""

from collections.abc import Sequence
from dataclasses import replace

from rmoce_xl.model.grid import GridSet
from rmoce_xl.model.piecewise import Table
from rmoce_xl.solve.alternating import alternate
from rmoce_xl.solve.gridfree import ChordSolver
from rmoce_xl.solve.lp import SolverError
from rmoce_xl.solve.rowgen import solve_on_grid
from rmoce_xl.solve.saddle import Game, Saddle


def sweep_on_grid(
    game: Game, utilities: GridSet, radii: Sequence[float], method: str
) -> list[Saddle]:
    if method in ("cbc", "highs"):
        return _sweep(game, utilities, radii, method, method)
    try:
        return _sweep(game, utilities, radii, method, "cbc")
    except SolverError as error:
        note = f"HiGHS solved the model in place of CBC. {error}"
        saddles = _sweep(game, utilities, radii, method, "highs")
        return [replace(saddle, notes=(*saddle.notes, note)) for saddle in saddles]


def _sweep(
    game: Game, utilities: GridSet, radii: Sequence[float], method: str, solver: str
) -> list[Saddle]:
    if method == "alternating":
        return [alternate(game, utilities, radius, solver) for radius in radii]
    chords = ChordSolver(
        game, Table(utilities.grid.knots, utilities.nominal), bounded=True, precision=1e-7
    )
    out = []
    for radius in radii:
        guess = None
        if radius and utilities.metric == "kantorovich" and not utilities.conditions.size:
            guess = chords.estimate(radius / utilities.grid.width).cash
        out.append(solve_on_grid(game, utilities, radius, solver, guess))
    return out
