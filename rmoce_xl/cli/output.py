"""Before and after a command writes a new workbook."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.errors import RmoceError
from rmoce_xl.files import refuse_existing

if TYPE_CHECKING:
    from rmoce_xl.recalc import Recalculation


def check_output(arguments: argparse.Namespace, suffix: str, *inputs: Path | None) -> None:
    output: Path = arguments.output
    if output.suffix.lower() != suffix.lower():
        raise RmoceError(f"{output} must end in {suffix}, or Excel will not open it.")
    if not output.parent.is_dir():
        raise RmoceError(f"Cannot write {output}: there is no folder {output.parent}.")
    if output.exists() and any(path and path.exists() and path.samefile(output) for path in inputs):
        raise RmoceError(f"{output} is also an input. Choose another name for the output.")
    if not arguments.force:
        refuse_existing(output)


def announce(output: Path, result: "Recalculation") -> int:
    print(f"Wrote {output}.")
    return complain(result)


def complain(result: "Recalculation") -> int:
    problems = (*result.errors, *result.unevaluated)
    for problem in problems:
        print(f"error: {problem}", file=sys.stderr)
    return int(bool(problems))
