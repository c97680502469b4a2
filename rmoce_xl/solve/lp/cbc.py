"""A linear program as a PuLP model, solved by the CBC that PuLP bundles. Only this uses PuLP."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.lp.backend import (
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
_MODEL, _SOLUTION = "model.mps", "solution.txt"
# The model is scaled already, and CBC's own scaling costs digits.
_COMMANDS = f"""
    -sec {PATIENCE_SECONDS} -timeMode elapsed -presolve off -scaling off
    -primalTolerance {TOLERANCE} -dualTolerance {TOLERANCE}
    -initialSolve -printingOptions all -solution {_SOLUTION}
"""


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
    """PuLP writes the model and reads the solution, but does not start CBC.

    It would cut the files' paths at each space, and CBC on Windows cannot open a path with a letter
    outside the code page. So CBC runs within the folder, and is given bare names.
    """
    try:
        with tempfile.TemporaryDirectory(prefix="rmoce-", ignore_cleanup_errors=True) as folder:
            variables, *names, _ = model.writeMPS(str(Path(folder, _MODEL)), rename=True)
            subprocess.run(
                [pulp.PULP_CBC_CMD.pulp_cbc_path, _MODEL, *_COMMANDS.split()],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                startupinfo=_no_window(),
                check=True,
            )
            status, values, reduced_costs, duals, *_ = pulp.COIN_CMD().readsol_MPS(
                Path(folder, _SOLUTION), model, variables, *names
            )
    except subprocess.CalledProcessError as error:
        raise cannot_run("cbc", OSError(f"it ended with the status {error.returncode}")) from error
    except OSError as error:
        raise cannot_run("cbc", error) from error
    model.assignVarsVals(values)
    model.assignVarsDj(reduced_costs)
    model.assignConsPi(duals)
    return int(status)


def _no_window() -> Any:
    """Started from a program with no console, CBC would flash one for every LP."""
    if sys.platform == "win32":
        return subprocess.STARTUPINFO(dwFlags=subprocess.STARTF_USESHOWWINDOW)
    return None
