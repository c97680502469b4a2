"""A linear program as a PuLP model, solved by the CBC that PuLP bundles. Only this uses PuLP."""

import math
import tempfile
from typing import Any

import numpy as np
import pulp

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.backend import (
    PATIENCE_SECONDS,
    TOLERANCE,
    Indices,
    InfeasibleError,
    Row,
    Solution,
    SolverError,
    cannot_run,
)

_SENSES = {">=": pulp.LpConstraintGE, "<=": pulp.LpConstraintLE}
# The model is scaled already, and CBC's own scaling costs digits.
_OPTIONS = [
    "presolve off",
    "scaling off",
    f"primalTolerance {TOLERANCE}",
    f"dualTolerance {TOLERANCE}",
]


class _Model(pulp.LpProblem):  # type: ignore[misc]
    """PuLP collects the variables afresh from every row to store a solution. Ours are known."""

    def __init__(self, known: list[Any]) -> None:
        super().__init__("rmoce", pulp.LpMinimize)
        self._known = known

    def variablesDict(self) -> dict[str, Any]:
        return {variable.name: variable for variable in self._known}


class Cbc:
    def __init__(self) -> None:
        self._variables: list[Any] = []
        self._constraints: dict[int, Any] = {}

    def minimize(self, costs: Floats, low: Floats, high: Floats, rows: dict[int, Row]) -> Solution:
        model = _Model(self._variables)
        self._variables += [
            model.add_variable(f"x{i}") for i in range(len(self._variables), costs.size)
        ]
        for variable, *ends in zip(self._variables, low.tolist(), high.tolist(), strict=True):
            variable.lowBound, variable.upBound = (e if math.isfinite(e) else None for e in ends)
        model.setObjective(self._sum(costs.nonzero()[0], costs[costs != 0]))
        self._constraints = {number: self._constraint(number, row) for number, row in rows.items()}
        for number, constraint in self._constraints.items():
            model.addConstraint(constraint, f"r{number}")

        status = _run(model)
        if status != pulp.LpStatusOptimal:
            kind = InfeasibleError if status == pulp.LpStatusInfeasible else SolverError
            raise kind(f"CBC ended with the status {pulp.LpStatus[status]}.")
        return Solution(
            np.array([variable.varValue or 0.0 for variable in self._variables]),
            np.array([variable.dj or 0.0 for variable in self._variables]),
            np.array([constraint.pi or 0.0 for constraint in self._constraints.values()]),
        )

    def _constraint(self, number: int, row: Row) -> Any:
        constraint = self._constraints.get(number)
        if constraint is None:
            constraint = pulp.LpConstraint(
                self._sum(row.variables, row.coefficients), _SENSES[row.sense]
            )
        constraint.changeRHS(row.bound)
        return constraint

    def _sum(self, variables: Indices, coefficients: Floats) -> Any:
        chosen = map(self._variables.__getitem__, variables.tolist())
        return pulp.LpAffineExpression(list(zip(chosen, coefficients.tolist(), strict=True)))


def _run(model: Any) -> int:
    try:
        with tempfile.TemporaryDirectory(prefix="rmoce-") as folder:
            # COIN_CMD on the bundled program is PULP_CBC_CMD without its deprecation warning.
            command = pulp.COIN_CMD(
                path=pulp.PULP_CBC_CMD.pulp_cbc_path,
                mip=False,
                msg=False,
                timeLimit=PATIENCE_SECONDS,
                options=_OPTIONS,
            )
            command.tmpDir = folder
            return int(command.actualSolve(model))
    except (pulp.PulpSolverError, OSError) as error:
        raise cannot_run("cbc", error) from error
