"""The one gateway to PuLP, and through it to CBC and HiGHS."""

import math
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pulp
from numpy.typing import NDArray

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats

Indices = NDArray[np.intp]
SOLVERS = {"cbc": "CBC", "highs": "HiGHS"}
_SENSES = {">=": pulp.LpConstraintGE, "<=": pulp.LpConstraintLE, "==": pulp.LpConstraintEQ}
_TOLERANCE = 1e-9


class SolverError(NoAnswerError):
    """The solver could not run, or its answer did not pass our own checks."""


class InfeasibleError(NoAnswerError):
    """The solver found no point that meets every row."""


@dataclass(frozen=True)
class Solution:
    values: Floats
    reduced_costs: Floats
    duals: Floats  # the rise in the minimum for a unit rise in each row's bound


class LinearProgram:
    """A PuLP model that is minimised. Variables and rows are known by their numbers.

    The solvers' tolerances are absolute, so `unit` gives the size of the values that matter.
    """

    def __init__(self, unit: float = 1.0) -> None:
        self._unit = unit
        self._model = pulp.LpProblem("rmoce", pulp.LpMinimize)
        self._variables: list[Any] = []
        self._rows: list[Any] = []

    def variables(self, count: int, low: float = 0, high: float = math.inf) -> Indices:
        first = len(self._variables)
        bounds = [end / self._unit if math.isfinite(end) else None for end in (low, high)]
        numbers = range(first, first + count)
        self._variables += [self._model.add_variable(f"x{i}", *bounds) for i in numbers]
        return np.arange(first, first + count)

    def row(
        self,
        variables: Iterable[int],
        coefficients: Iterable[float],
        sense: Literal[">=", "<=", "=="],
        bound: float,
    ) -> int:
        row = pulp.LpConstraint(
            self._sum(variables, coefficients), _SENSES[sense], rhs=float(bound) / self._unit
        )
        self._model.addConstraint(row, f"r{len(self._rows)}")
        self._rows.append(row)
        return len(self._rows) - 1

    def _sum(self, variables: Iterable[int], coefficients: Iterable[float]) -> Any:
        terms = zip(variables, coefficients, strict=True)
        return pulp.LpAffineExpression([(self._variables[i], float(c)) for i, c in terms if c])

    def minimize(self, variables: Iterable[int], costs: Iterable[float], solver: str) -> Solution:
        self._model.setObjective(self._sum(variables, costs))
        status = self._run(solver)
        if status == pulp.LpStatusInfeasible:
            raise InfeasibleError(f"{SOLVERS[solver]} found no utility that meets the conditions.")
        if status != pulp.LpStatusOptimal:
            raise SolverError(f"{SOLVERS[solver]} ended with the status {pulp.LpStatus[status]}.")
        return Solution(
            np.array([variable.varValue or 0.0 for variable in self._variables]) * self._unit,
            np.array([variable.dj or 0.0 for variable in self._variables]),
            np.array([row.pi or 0.0 for row in self._rows]),
        )

    def _run(self, solver: str) -> int:
        try:
            if solver == "highs":
                return int(self._model.solve(_highs()))
            with tempfile.TemporaryDirectory(prefix="rmoce-") as folder:
                return int(self._model.solve(_cbc(folder)))
        except (pulp.PulpSolverError, OSError) as error:
            raise SolverError(
                f"{SOLVERS[solver]} could not run: {error}. `rmoce-xl doctor` says how to mend it."
            ) from error


def _cbc(folder: str) -> Any:
    options = [
        "presolve off",
        "scaling off",
        f"primalTolerance {_TOLERANCE}",
        f"dualTolerance {_TOLERANCE}",
    ]
    # COIN_CMD on the bundled program is PULP_CBC_CMD without its deprecation warning.
    command = pulp.COIN_CMD(
        path=pulp.PULP_CBC_CMD.pulp_cbc_path, mip=False, msg=False, options=options
    )
    command.tmpDir = folder
    return command


def _highs() -> Any:
    return pulp.HiGHS(
        mip=False,
        msg=False,
        presolve="off",
        primal_feasibility_tolerance=_TOLERANCE,
        dual_feasibility_tolerance=_TOLERANCE,
        small_matrix_value=1e-12,
    )
