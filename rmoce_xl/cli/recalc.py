"""`rmoce-xl recalc`: calculate workbooks without Excel."""

import argparse
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.errors import RmoceError
from rmoce_xl.sheet.cells import Cell

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.recalc import Recalculation

_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([-+]?[0-9]{1,4}))? ?(%?)")
_NEARLY_A_NUMBER = re.compile(r"[-−+($€£\s]*[\d.,][\d.,'_\s]*[%)$€£\s]*")
_CELLS_SHOWN = 20
# Excel keeps a lock file beside an open workbook, and macOS a hidden one on foreign disks.
_NOT_WORKBOOKS = ("~$", ".")


def register(commands: "Commands") -> None:
    summary = "calculate our functions in workbooks, and what depends on them, without Excel"
    parser = commands.add_parser("recalc", help=summary, description=f"C{summary[1:]}.")
    parser.add_argument(
        "books",
        nargs="+",
        type=Path,
        metavar="BOOK",
        help=".xlsx or .xlsm file, or a pattern with * or ?",
    )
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
    parser.add_argument(
        "--no-verify",
        action="store_false",
        dest="verify",
        help="with --set, also calculate formulas whose stored values cannot be reproduced",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from rmoce_xl.recalc import recalculate, recalculate_many

    books, output, check = _expanded(arguments.books), arguments.output, arguments.check
    verify = arguments.verify
    inputs = dict(map(_setting, arguments.settings))
    if len(books) == 1:
        result = recalculate(books[0], output, inputs=inputs, check=check, verify=verify)
        return _report(output or books[0], result, check)
    if output:
        raise RmoceError("-o takes one workbook. Several are each recalculated in place.")
    outcomes = recalculate_many(
        books, inputs=inputs, check=check, verify=verify, progress=sys.stderr.isatty()
    )
    return max(_report(book, outcome, check) for book, outcome in outcomes.items())


def _expanded(books: list[Path]) -> list[Path]:
    """Windows shells pass wildcards on as typed. Brackets are no wildcards there: Book[1].xlsx."""
    found: list[Path] = []
    for book in books:
        if not set(str(book).removeprefix(book.anchor)) & set("*?") or os.path.lexists(book):
            matches = [book]
        else:
            pattern = str(book.relative_to(book.anchor)).replace("[", "[[]")
            try:
                matches = sorted(filter(Path.is_file, Path(book.anchor).glob(pattern)))
            except ValueError as error:
                raise RmoceError(f"{book} is not a pattern of file names: {error}.") from error
            matches = [match for match in matches if not match.name.startswith(_NOT_WORKBOOKS)]
            if not matches:
                raise RmoceError(f"No workbook matches {book}.")
        found += matches
    # A shell that does expand wildcards includes the lock files.
    return list(dict.fromkeys([book for book in found if not book.name.startswith("~$")] or found))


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
    from rmoce_xl.recalc.result import shown

    yield from (f"error: {problem}" for problem in result.errors)
    outdated = set(result.outdated)
    unevaluated = sorted(result.unevaluated, key=lambda problem: problem.cell not in outdated)
    for problem in unevaluated[:_CELLS_SHOWN]:
        warning = " Do not rely on what it shows." if problem.cell in outdated else ""
        yield f"not evaluated: {problem}.{warning}"
    if rest := unevaluated[_CELLS_SHOWN:]:
        unreliable = sum(problem.cell in outdated for problem in rest)
        yield f"and {_count(len(rest), 'other formula')}, {unreliable:,} of them unreliable"
    if check:
        for change in result.stale[:_CELLS_SHOWN]:
            stored, calculated = shown(change.stored), shown(change.calculated)
            yield f"stale: {change.cell} holds {stored}, and should hold {calculated}"
        if more := result.stale[_CELLS_SHOWN:]:
            yield f"and {_count(len(more), 'other stale value')}"
    yield from (f"note: {note}" for note in result.notes)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
