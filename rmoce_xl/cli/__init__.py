"""The `rmoce-xl` command.

Each module in COMMANDS has `register(commands)`, which adds its parsers and sets `run` on them.
They import solvers and file libraries inside `run`, so that `--help` starts at once.
"""

import argparse
import gc
import importlib
import io
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from rmoce_xl.cli.pipes import ignoring_closed_pipes
from rmoce_xl.errors import RmoceError
from rmoce_xl.version import __version__

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]

COMMANDS = ("value", "report", "tree", "simulate", "mix", "recalc", "install")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 done but something needs attention, 2 bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows console or pipe may lack the letters of a column's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    with ignoring_closed_pipes():
        return _run(argv)


def _run(argv: Sequence[str] | None) -> int:
    if argv is None:  # the process is ours
        # Cells are many small objects with no cycles; looking for those costs a tenth of the time.
        gc.set_threshold(50_000)
    parser = argparse.ArgumentParser(
        prog="rmoce-xl",
        description="What an uncertain income is worth when the utility is only roughly known.",
    )
    parser.add_argument("--version", action="version", version=f"rmoce-xl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        importlib.import_module(f"{__name__}.{name}").register(commands)
    arguments = parser.parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except RmoceError as error:
        print(f"rmoce-xl: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
