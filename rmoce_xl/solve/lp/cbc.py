"""A program as a PuLP model, solved by the CBC that PuLP bundles. Only this uses PuLP."""

import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pulp

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.lp.backend import (
    PATIENCE_SECONDS,
    TOLERANCE,
    WHOLE_GAP,
    WHOLE_TOLERANCE,
    Indices,
    InfeasibleError,
    Row,
    Solution,
    SolverError,
    WholeProgram,
    WholeSolution,
    cannot_run,
)

_SENSES = {">=": pulp.LpConstraintGE, "<=": pulp.LpConstraintLE}
_MODEL, _SOLUTION = "model.mps", "solution.txt"
# The model is scaled already, and CBC's own scaling costs digits.
_LINEAR = f"""
    -presolve off -scaling off -primalTolerance {TOLERANCE} -dualTolerance {TOLERANCE}
    -initialSolve
"""
# The models are small, and are solved as they stand.
_WHOLE = f"""
    -preprocess off -primalTolerance {WHOLE_TOLERANCE} -integerTolerance {WHOLE_TOLERANCE}
    -ratioGap 0 -allowableGap {WHOLE_GAP} -increment {WHOLE_GAP} -branch
"""
_GRACE_SECONDS = 2  # CBC reads its clock only now and then; this long after its time, it is ended
_LONGEST_WAIT = 1e6  # seconds; the system's timers take no more


class _Ending(NamedTuple):
    """PuLP calls a run that was stopped early optimal, so CBC's own words are kept."""

    status: str  # as in "Optimal", "Integer infeasible" or "Stopped on time"
    log: str = ""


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
        status = _run(self._model(costs, low, high, rows), _LINEAR, PATIENCE_SECONDS).status
        if status != "Optimal":
            kind = InfeasibleError if status == "Infeasible" else SolverError
            raise kind(f"CBC ended with the status {status}.")
        return Solution(
            self._values(),
            np.array([variable.dj or 0.0 for variable in self._variables]),
            np.array([constraint.pi or 0.0 for constraint in self._constraints.values()]),
        )

    def branch_and_bound(self, program: WholeProgram) -> WholeSolution:
        model = self._model(program.costs, program.low, program.high, program.rows)
        for variable, whole in zip(self._variables, program.whole, strict=True):
            variable.cat = pulp.LpInteger if whole else pulp.LpContinuous
        # PuLP leaves out a variable that no row mentions, unless the objective does.
        model.setObjective(self._sum(np.arange(program.costs.size), program.costs))
        cutoff = f"-cutoff {program.cutoff:.17g}" if math.isfinite(program.cutoff) else ""
        started = time.monotonic()
        status, log = _run(model, cutoff + _WHOLE, program.seconds)
        point = self._values()
        if status == "Optimal":
            return WholeSolution([point], float(program.costs @ point), finished=True)
        # An LP that the clock cut short can pass for infeasible.
        late = time.monotonic() - started >= program.seconds
        if status in ("Infeasible", "Integer infeasible") and not late:
            return WholeSolution([], program.cutoff, finished=True)
        if not (late or status.startswith("Stopped")):
            raise SolverError(f"CBC ended with the status {status}.")
        stated = re.search(r"best possible (-?\d[\d.e+-]*)\), took", log)
        bound = min(float(stated[1]), program.cutoff) if stated else -math.inf
        return WholeSolution([point] if status == "Stopped on time" else [], bound, finished=False)

    def _model(self, costs: Floats, low: Floats, high: Floats, rows: dict[int, Row]) -> Any:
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
        return model

    def _values(self) -> Floats:
        return np.array([variable.varValue or 0.0 for variable in self._variables])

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


def _run(model: Any, commands: str, seconds: float) -> _Ending:
    """PuLP writes the model and reads the solution, but does not start CBC.

    It would cut the files' paths at each space, and CBC on Windows cannot open a path with a letter
    outside the code page. So CBC runs within the folder, and is given bare names.
    """
    commands = f"-sec {seconds} -timeMode elapsed {commands} -printingOptions all -solution"
    try:
        with tempfile.TemporaryDirectory(prefix="rmoce-", ignore_cleanup_errors=True) as folder:
            variables, *names, _ = model.writeMPS(str(Path(folder, _MODEL)), rename=True)
            run = subprocess.run(
                [pulp.PULP_CBC_CMD.pulp_cbc_path, _MODEL, *commands.split(), _SOLUTION],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                startupinfo=_no_window(),
                timeout=min(seconds + _GRACE_SECONDS, _LONGEST_WAIT),
                check=True,
            )
            with Path(folder, _SOLUTION).open(encoding="ascii", errors="replace") as solution:
                status = solution.readline().partition(" - objective")[0].strip()
            _, values, reduced_costs, duals, *_ = pulp.COIN_CMD().readsol_MPS(
                Path(folder, _SOLUTION), model, variables, *names
            )
    except subprocess.TimeoutExpired:
        return _Ending("Stopped with no answer")
    except subprocess.CalledProcessError as error:
        raise cannot_run("cbc", OSError(f"it ended with the status {error.returncode}")) from error
    except OSError as error:
        raise cannot_run("cbc", error) from error
    model.assignVarsVals(values)
    model.assignVarsDj(reduced_costs)
    model.assignConsPi(duals)
    return _Ending(status, run.stdout.decode("ascii", "replace"))


def _no_window() -> Any:
    """Started from a program with no console, CBC would flash one for every LP."""
    if sys.platform == "win32":
        return subprocess.STARTUPINFO(dwFlags=subprocess.STARTF_USESHOWWINDOW)
    return None
