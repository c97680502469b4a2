"""`rmoce-xl recalc`: calculate workbooks without Excel."""

import argparse
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.errors import RmoceError
from rmoce_xl.sheet.cells import Cell, CellError

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.recalc import Recalculation

_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([-+]?[0-9]{1,4}))? ?(%?)")
_NEARLY_A_NUMBER = re.compile(r"[-−+($€£\s]*[\d.,][\d.,'_\s]*[%)$€£\s]*")
_STALE_CELLS_SHOWN = 20


def register(commands: "Commands") -> None:
    summary = "calculate our functions in workbooks, and what depends on them, without Excel"
    parser = commands.add_parser("recalc", help=summary, description=f"C{summary[1:]}.")
    parser.add_argument("books", nargs="+", type=Path, metavar="BOOK", help=".xlsx or .xlsm file")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="write here instead of in place"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help="first change a named input, or a cell such as Inputs!B2; may be repeated",
    )
    parser.add_argument("--check", action="store_true", help="write nothing; list stale values")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from rmoce_xl.recalc import recalculate, recalculate_many

    books, output, check = arguments.books, arguments.output, arguments.check
    inputs = dict(map(_setting, arguments.settings))
    if len(books) == 1:
        result = recalculate(books[0], output, inputs=inputs, check=check)
        return _report(output or books[0], result, check)
    if output:
        raise RmoceError("-o takes one workbook. Several are each recalculated in place.")
    outcomes = recalculate_many(books, inputs=inputs, check=check, progress=sys.stderr.isatty())
    return max(_report(book, outcome, check) for book, outcome in outcomes.items())


def _setting(text: str) -> tuple[str, Cell]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise RmoceError(f"--set takes NAME=VALUE, such as doubt=10%, not {text!r}.")
    value = value.strip()
    if found := _NUMBER.fullmatch(value):
        # Moving the point in the text keeps 7% exactly 0.07.
        number = float(f"{found[1]}e{int(found[2] or 0) - (2 if found[3] else 0)}")
        if math.isfinite(number):
            return name, number
    if found or _NEARLY_A_NUMBER.fullmatch(value):
        raise RmoceError(
            f"--set {text}: write a number as 1234.5 or 5%, or put an apostrophe before text."
        )
    words: dict[str, Cell] = {"": None, "TRUE": True, "FALSE": False}
    return name, words.get(value.upper(), value.removeprefix("'"))


def _report(book: Path, outcome: "Recalculation | RmoceError", check: bool) -> int:
    """Print what became of one workbook, and return its exit status."""
    if isinstance(outcome, RmoceError):
        print(f"rmoce-xl: {outcome}", file=sys.stderr)
        return 2
    stale = _count(len(outcome.stale), "stale value" if check else "value")
    formulas = _count(outcome.calculated, "formula")
    print(f"{book}: {formulas} calculated, {stale} {'found' if check else 'updated'}.")
    for line in _details(outcome, check):
        print(f"  {line}")
    return int(bool(outcome.errors or outcome.outdated or (check and outcome.stale)))


def _details(result: "Recalculation", check: bool) -> Iterator[str]:
    yield from (f"error: {problem}" for problem in result.errors)
    outdated = set(result.outdated)
    for problem in result.unevaluated:
        warning = " Do not rely on what it shows." if problem.cell in outdated else ""
        yield f"not evaluated: {problem}.{warning}"
    if check:
        for change in result.stale[:_STALE_CELLS_SHOWN]:
            stored, calculated = _shown(change.stored), _shown(change.calculated)
            yield f"stale: {change.cell} holds {stored}, and should hold {calculated}"
        if more := result.stale[_STALE_CELLS_SHOWN:]:
            yield f"and {_count(len(more), 'other stale value')}"
    yield from (f"note: {note}" for note in result.notes)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _shown(cell: Cell) -> str:
    if isinstance(cell, CellError):
        return cell.value
    return "nothing" if cell is None else repr(cell).removesuffix(".0")
