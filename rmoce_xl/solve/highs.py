"""A linear program held inside HiGHS, so that each solve starts from the basis of the last."""

import highspy
import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.backend import (
    PATIENCE_SECONDS,
    TOLERANCE,
    InfeasibleError,
    Row,
    Solution,
    SolverError,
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


class Highs:
    def __init__(self) -> None:
        self._model = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._model.setOptionValue(name, value)
        self._bounds: dict[int, float] = {}  # of the rows that HiGHS holds, in its order

    def minimize(self, costs: Floats, low: Floats, high: Floats, rows: dict[int, Row]) -> Solution:
        model, columns = self._model, np.arange(costs.size, dtype=np.int32)
        held = model.getNumCol()
        model.addVars(costs.size - held, low[held:], high[held:])
        model.changeColsBounds(costs.size, columns, low, high)
        model.changeColsCost(costs.size, columns, costs)
        self._update(rows)
        model.run()
        if model.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kInfeasible):
            model.clearSolver()  # an old basis can be too ill-conditioned to go on from
            model.setOptionValue("presolve", "on")
            model.run()
        status = model.getModelStatus()
        if status != _STATUS.kOptimal:
            kind = InfeasibleError if status == _STATUS.kInfeasible else SolverError
            raise kind(f"HiGHS ended with the status {model.modelStatusToString(status)}.")
        found = model.getSolution()
        return Solution(
            np.array(found.col_value), np.array(found.col_dual), np.array(found.row_dual)
        )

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
            model.addRows(len(new), lower, upper, starts[-1], starts[:-1], variables, coefficients)


def _ends(row: Row) -> tuple[float, float]:
    return (row.bound, highspy.kHighsInf) if row.sense == ">=" else (-highspy.kHighsInf, row.bound)
