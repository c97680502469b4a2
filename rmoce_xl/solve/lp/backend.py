"""What a solver is given and gives back. `gateway.py` is on the other side."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats

Indices: TypeAlias = NDArray[np.intp]
Sense: TypeAlias = Literal[">=", "<="]
SOLVERS = {"cbc": "CBC", "highs": "HiGHS"}
TOLERANCE = 1e-9
PATIENCE_SECONDS = 600
WHOLE_TOLERANCE = 1e-8  # by which a mixed-integer answer may miss a row or a whole number
WHOLE_GAP = 1e-7  # in the objective's units, at which branch and bound stops


class SolverError(NoAnswerError):
    """The solver could not run, or its answer did not pass our own checks."""


class InfeasibleError(SolverError):
    """The solver found no point that meets every row."""


@dataclass(slots=True)
class Row:
    variables: Indices
    coefficients: Floats
    sense: Sense
    bound: float


@dataclass(frozen=True)
class Solution:
    values: Floats
    reduced_costs: Floats
    duals: Floats  # the rise in the minimum for a unit rise in each row's bound


@dataclass(frozen=True)
class WholeSolution:
    """What branch and bound found. If it `finished` with no points, there are none."""

    points: list[Floats]  # the best first
    bound: float  # the solver's own: no point costs less
    finished: bool  # False if time ran out, and then the first point may not be the best


@dataclass(frozen=True)
class WholeProgram:
    """Minimise costs · x. Points that cost more than `cutoff` are of no interest."""

    costs: Floats
    low: Floats
    high: Floats
    whole: NDArray[np.bool_]
    rows: dict[int, Row]
    cutoff: float
    seconds: float


class Backend(Protocol):
    """Keeps its own copy of the model between solves. Its duals are in the order of `rows`."""

    def minimize(
        self, costs: Floats, low: Floats, high: Floats, rows: dict[int, Row]
    ) -> Solution: ...

    def branch_and_bound(self, program: WholeProgram) -> WholeSolution: ...


class DenseProgram(Protocol):
    """A minimisation that grows by whole blocks. A block spans all the rows, or all the columns."""

    def add_columns(self, block: Floats, costs: Floats, low: Floats, high: Floats) -> None:
        """Each row of `block` holds one new variable's coefficients."""

    def add_rows(self, block: Floats, low: Floats, high: Floats) -> None: ...

    def minimize(self) -> Solution: ...


def cannot_run(solver: str, error: Exception) -> SolverError:
    """The message may end up in a report, so it leaves out the paths that such errors carry."""
    cause = getattr(error, "strerror", None) or str(error)
    if isinstance(error, ImportError):
        cause = f"{error.name or 'its package'} could not be imported"
    return SolverError(
        f"{SOLVERS[solver]} could not run: {cause}. `rmoce-xl doctor` says how to mend it."
    )
