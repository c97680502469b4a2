"""Checks each link between a cell and a solver."""

import importlib
import math
import platform
import sys
from collections.abc import Callable, Iterator
from functools import partial

from rmoce_xl.errors import RmoceError
from rmoce_xl.hosts.common import Finding, State, failure_of
from rmoce_xl.hosts.libraries import misfits

_KNOWN_ANSWER = 1.582164


def examine() -> Iterator[tuple[str, Finding]]:
    checks: dict[str, Callable[[], Finding]] = {
        "Python": _check_python,
        "CBC": partial(
            _check_solver,
            "cbc",
            'Run: pip install --force-reinstall "pulp<4". On Apple silicon it needs Rosetta. '
            "Until then, HiGHS takes its place.",
        ),
        "HiGHS": partial(_check_solver, "highs", "Run: pip install --force-reinstall highspy"),
        "Excel": partial(_check_add_in, "excel"),
        "Calc": partial(_check_add_in, "calc"),
    }
    for subject, check in checks.items():
        try:
            yield subject, check()
        except RmoceError as error:
            yield subject, Finding(State.FAULT, str(error))
        except Exception as error:  # a library that is missing or too old can raise anything
            mend = "Mend any fault above, or install rmoce-xl again with pip."
            yield subject, Finding(State.FAULT, f"The check failed with {error!r}. {mend}")


def _check_add_in(program: str) -> Finding:
    finding: Finding = importlib.import_module(f"rmoce_xl.hosts.{program}.installer").check()
    return finding


def _check_python() -> Finding:
    """Start it as a spreadsheet does, which may find less than this process did."""
    if faults := dict(misfits()):
        wanted = " ".join(f'"{requirement}"' for requirement in faults)
        return Finding(State.FAULT, f"{' '.join(faults.values())} Run: pip install {wanted}")
    if failure := failure_of("-c", "import rmoce_udfs"):
        cause = failure[-1].rstrip(".")
        mend = "Install rmoce-xl into it with pip; a spreadsheet does not use PYTHONPATH."
        return Finding(State.FAULT, f"{sys.executable} cannot load the functions: {cause}. {mend}")
    return Finding(State.OK, f"{platform.python_version()} at {sys.executable}")


def _check_solver(method: str, mend: str) -> Finding:
    try:
        from rmoce_xl.measures.robust import rmoce

        result = rmoce([-4, 0, 1], "exponential(0.5)", 0.2, breakpoints=6, method=method)
    except RmoceError as error:
        return Finding(State.FAULT, f"{error} {mend}")
    if not math.isclose(result.normalized, _KNOWN_ANSWER, abs_tol=1e-6):
        return Finding(State.FAULT, f"It gave {result.normalized}, not {_KNOWN_ANSWER}. {mend}")
    return Finding(State.OK, "It solved a test problem correctly.")
