"""From a report to the console, `--json`, a workbook and an exit status."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.cli.printing import describe
from rmoce_xl.errors import RmoceError
from rmoce_xl.files import refuse_existing, write_atomically

if TYPE_CHECKING:
    from rmoce_xl.reports.filling import Workbook
    from rmoce_xl.reports.report import Report


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Those that `deliver` reads."""
    parser.add_argument("--json", action="store_true", help="print one object")
    parser.add_argument("-o", "--output", metavar="OUT.xlsx", type=Path, help="also write a report")
    parser.add_argument("--live", action="store_true", help="keep the report's formulas")
    parser.add_argument("--force", action="store_true", help="replace the report if it exists")


def deliver(
    arguments: argparse.Namespace, ask: Callable[[], "Report"], *inputs: Path | None
) -> int:
    """A whole command. `ask` reads the `inputs`, once the output is known to be free."""
    if arguments.output:
        check_output(arguments, ".xlsx", *inputs)
    elif arguments.live:
        raise RmoceError("--live is for a report. Name one with -o.")
    report = ask()
    show(report, arguments.json)
    status = int(not report.is_whole)
    if arguments.output:
        from rmoce_xl.reports.filling import make_workbook

        workbook = make_workbook(report, live=arguments.live)
        status |= save(workbook, arguments.output, aside=arguments.json)
    return status


def show(report: "Report", as_json: bool = False) -> None:
    """Nothing is printed unless there is an answer."""
    text = json.dumps(report.record(), indent=2) if as_json else describe(report)
    warn(report.warnings)
    print(text, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def save(workbook: "Workbook", output: Path, aside: bool = False) -> int:
    """Gives the exit status. With `aside`, standard output is left to the JSON."""
    write_atomically(output, workbook.content)
    print(f"Wrote {output}.", file=sys.stderr if aside else sys.stdout)
    return report_problems(workbook)


def report_problems(workbook: "Workbook") -> int:
    for problem in workbook.problems:
        print(f"error: {problem}", file=sys.stderr)
    return int(bool(workbook.problems))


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
