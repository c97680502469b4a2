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

from rmoce_xl.cli.pipes import guarded_output
from rmoce_xl.errors import RmoceError
from rmoce_xl.version import __version__

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]

COMMANDS = ("value", "report", "tree", "simulate", "mix", "recalc", "install")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 done but something needs attention, 2 bad input or failed output."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows console or pipe may lack the letters of a column's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    with guarded_output() as failures:
        try:
            status = _run(argv)
        except RmoceError as error:
            return _fail(error)
        except OSError as error:  # such as a full disk under a solver's files
            return _fail(f"{error.filename or 'A file'}: {error.strerror or error}.")
        except KeyboardInterrupt:
            return 130
        except SystemExit:  # argparse has printed the help, or a complaint
            sys.stdout.flush()
            if not failures:
                raise
        sys.stdout.flush()
        return _fail(failures[0]) if failures else status


def _fail(cause: object) -> int:
    print(f"rmoce-xl: {cause}", file=sys.stderr)
    return 2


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
    return int(arguments.run(arguments))
