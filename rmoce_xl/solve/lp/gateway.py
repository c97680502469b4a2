"""A linear or mixed-integer program for CBC or HiGHS, which can be changed and solved again."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.lp.backend import (
    Backend,
    DenseProgram,
    Indices,
    Row,
    Sense,
    Solution,
    WholeProgram,
    WholeSolution,
    cannot_run,
)


class LinearProgram:
    """Variables and rows are known by their numbers, which never change.

    The solvers' tolerances are absolute, so `unit` gives the size of the values that matter.
    """

    def __init__(self, solver: str, unit: float = 1.0) -> None:
        self.solver, self._unit = solver, unit
        self._backend = _backend(solver)
        self._low, self._high = np.empty(0), np.empty(0)
        self._whole = np.empty(0, dtype=bool)
        self._rows: dict[int, Row] = {}
        self._rows_made = 0

    def variables(
        self,
        count: int,
        low: Floats | float = 0,
        high: Floats | float = math.inf,
        whole: ArrayLike = False,
    ) -> Indices:
        """Only `branch_and_bound` keeps variables whole, and it needs a `unit` of 1."""
        self._whole = np.append(self._whole, np.full(count, whole))
        self._low = np.append(self._low, np.full(count, low / self._unit))
        self._high = np.append(self._high, np.full(count, high / self._unit))
        return np.arange(self._low.size - count, self._low.size)

    def row(self, variables: ArrayLike, coefficients: ArrayLike, sense: Sense, bound: float) -> int:
        weights = np.asarray(coefficients, dtype=float)
        used = weights.nonzero()[0]
        row = Row(np.asarray(variables)[used], weights[used], sense, float(bound) / self._unit)
        self._rows[self._rows_made] = row
        self._rows_made += 1
        return self._rows_made - 1

    def set_high(self, variables: Indices, high: float) -> None:
        self._high[variables] = high / self._unit

    def set_bound(self, row: int, bound: float) -> None:
        self._rows[row].bound = bound / self._unit

    def drop(self, row: int) -> None:
        del self._rows[row]

    def minimize(self, variables: ArrayLike, costs: ArrayLike) -> Solution:
        objective = np.zeros(self._low.size)
        objective[np.asarray(variables)] = costs
        found = self._backend.minimize(objective, self._low, self._high, self._rows)
        duals = np.zeros(self._rows_made)
        duals[list(self._rows)] = found.duals
        return Solution(found.values * self._unit, found.reduced_costs, duals)

    def branch_and_bound(
        self, variables: ArrayLike, costs: ArrayLike, seconds: float, cutoff: float = math.inf
    ) -> WholeSolution:
        """Minimise with the whole variables whole, for so long, among points below the cutoff."""
        if seconds <= 0:
            return WholeSolution([], -math.inf, finished=False)
        objective = np.zeros(self._low.size)
        objective[np.asarray(variables, dtype=np.intp)] = costs
        found = self._backend.branch_and_bound(
            WholeProgram(objective, self._low, self._high, self._whole, self._rows, cutoff, seconds)
        )
        for point in found.points:
            point[self._whole] = point[self._whole].round()
        return found


def dense_program() -> DenseProgram:
    """For LPs that are solved many times, and to more than the eight digits that CBC prints."""
    try:
        from rmoce_xl.solve.lp.highs import DenseHighs
    except ImportError as error:
        raise cannot_run("highs", error) from error
    return DenseHighs()


def _backend(solver: str) -> Backend:
    """Imported here, so that a problem with no grid needs neither PuLP nor highspy."""
    try:
        if solver == "cbc":
            from rmoce_xl.solve.lp.cbc import Cbc

            return Cbc()
        from rmoce_xl.solve.lp.highs import Highs

        return Highs()
    except ImportError as error:
        raise cannot_run(solver, error) from error
