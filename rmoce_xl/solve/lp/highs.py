"""A linear program held inside HiGHS, so that each solve starts from the basis of the last."""

import math
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.lp.backend import (
    PATIENCE_SECONDS,
    TOLERANCE,
    WHOLE_GAP,
    WHOLE_TOLERANCE,
    InfeasibleError,
    Row,
    Solution,
    SolverError,
    WholeProgram,
    WholeSolution,
)

_STATUS = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
    "time_limit": float(PATIENCE_SECONDS),
}
# These models come scaled, and HiGHS's own scaling has made it cycle on them.
_DENSE_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "simplex_scale_strategy": 0,
}
# Our mixed-integer programs are small and come with a good cutoff, so heuristics only cost time.
_WHOLE_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "mip_feasibility_tolerance": WHOLE_TOLERANCE,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": WHOLE_GAP,
    "mip_improving_solution_save": True,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_PRIMAL_SIMPLEX = {"simplex_strategy": 4}  # it solves some degenerate LPs that the dual does not


class Highs:
    def __init__(self) -> None:
        self._model = _set(highspy.Highs(), _OPTIONS)
        self._bounds: dict[int, float] = {}  # of the rows that HiGHS holds, in its order

    def minimize(self, costs: Floats, low: Floats, high: Floats, rows: dict[int, Row]) -> Solution:
        model, columns = self._model, np.arange(costs.size, dtype=np.int32)
        held = model.getNumCol()
        model.addVars(costs.size - held, low[held:], high[held:])
        model.changeColsBounds(costs.size, columns, low, high)
        model.changeColsCost(costs.size, columns, costs)
        self._update(rows)
        return _run(model, {"presolve": "on"}, _PRIMAL_SIMPLEX)

    def branch_and_bound(self, program: WholeProgram) -> WholeSolution:
        limits = {"time_limit": float(program.seconds), "objective_bound": float(program.cutoff)}
        self._model, self._bounds = _set(highspy.Highs(), _WHOLE_OPTIONS | limits), {}
        model, size = self._model, program.costs.size
        columns = np.arange(size, dtype=np.int32)
        model.addVars(size, program.low, program.high)
        model.changeColsCost(size, columns, program.costs)
        model.changeColsIntegrality(size, columns, program.whole.astype(np.uint8))
        self._update(program.rows)
        model.run()
        status, about = model.getModelStatus(), model.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
            return WholeSolution([], program.cutoff, finished=True)
        if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit):
            raise SolverError(f"HiGHS ended with the status {model.modelStatusToString(status)}.")
        finished, points = status == _STATUS.kOptimal, []
        if about.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            found = [model.getSolution(), *model.getSavedMipSolutions()[-2::-1]]
            points = [np.array(each.col_value) for each in found]
        bound = about.objective_function_value if finished else -math.inf
        if program.whole.any():
            bound = about.mip_dual_bound
        return WholeSolution(points, min(bound, program.cutoff), finished)

    def _update(self, rows: dict[int, Row]) -> None:
        model = self._model
        if gone := [place for place, number in enumerate(self._bounds) if number not in rows]:
            model.deleteRows(len(gone), np.array(gone, dtype=np.int32))
        new = []
        for place, (number, row) in enumerate(rows.items()):
            if number not in self._bounds:
                new.append(row)
            elif self._bounds[number] != row.bound:
                model.changeRowBounds(place, *_ends(row))
        self._bounds = {number: row.bound for number, row in rows.items()}
        if new:
            lower, upper = np.array([_ends(row) for row in new]).T.copy()
            starts = np.cumsum([0, *(row.variables.size for row in new)], dtype=np.int32)
            variables = np.concatenate([row.variables for row in new], dtype=np.int32)
            coefficients = np.concatenate([row.coefficients for row in new])
            _taken(
                model.addRows(
                    len(new), lower, upper, starts[-1], starts[:-1], variables, coefficients
                )
            )


class DenseHighs:
    def __init__(self) -> None:
        self._model = _set(highspy.Highs(), _OPTIONS | _DENSE_OPTIONS)

    def add_columns(self, block: Floats, costs: Floats, low: Floats, high: Floats) -> None:
        _taken(self._model.addCols(costs.size, costs, low, high, *_packed(block)))

    def add_rows(self, block: Floats, low: Floats, high: Floats) -> None:
        _taken(self._model.addRows(low.size, low, high, *_packed(block)))

    def minimize(self) -> Solution:
        model = self._model
        # A degenerate LP must fail soon if it cycles, since the caller has other methods.
        limit = 1000 + 30 * model.getNumRow() + 2 * model.getNumCol()
        model.setOptionValue("simplex_iteration_limit", limit)
        return _run(model, _PRIMAL_SIMPLEX)


def _taken(status: Any) -> None:
    """HiGHS would otherwise go on without what it refused."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a figure that is too large for it.")


def _set(model: Any, options: Mapping[str, object]) -> Any:
    for name, value in options.items():
        model.setOptionValue(name, value)
    return model


def _run(model: Any, *retries: Mapping[str, object]) -> Solution:
    model.run()
    for options in retries:
        if model.getModelStatus() in (_STATUS.kOptimal, _STATUS.kInfeasible):
            break
        model.clearSolver()  # an old basis can be too ill-conditioned to go on from
        _set(model, options).run()
    status = model.getModelStatus()
    if status != _STATUS.kOptimal:
        kind = InfeasibleError if status == _STATUS.kInfeasible else SolverError
        raise kind(f"HiGHS ended with the status {model.modelStatusToString(status)}.")
    found = model.getSolution()
    return Solution(np.array(found.col_value), np.array(found.col_dual), np.array(found.row_dual))


def _packed(block: Floats) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    """The nonzero entries row by row: their count, where each row starts, places and values."""
    used = block != 0
    counts = used.sum(axis=1, dtype=np.int32)
    places = np.broadcast_to(np.arange(block.shape[1], dtype=np.int32), block.shape)[used]
    return places.size, counts.cumsum(dtype=np.int32) - counts, places, block[used]


def _ends(row: Row) -> tuple[float, float]:
    return (row.bound, highspy.kHighsInf) if row.sense == ">=" else (-highspy.kHighsInf, row.bound)
