"""`rmoce-xl report`, `template` and `demo`: the commands that write a new workbook."""

import argparse
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.cli.case_options import add_case_options, load_case
from rmoce_xl.errors import RmoceError
from rmoce_xl.files import make_folder, refuse_existing, write_atomically

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.recalc import Recalculation

TEMPLATE_NAMES = ("valuation", "compare", "mix", "questionnaire", "paper", "selftest")


def register(commands: "Commands") -> None:
    summary = "write a workbook that values one column of a data file, or compares several"
    parser = commands.add_parser("report", help=summary, description=f"W{summary[1:]}.")
    _add_output(parser)
    parser.add_argument("--live", action="store_true", help="keep the formulas, not only values")
    parser.add_argument(
        "--template",
        metavar="FILE",
        type=Path,
        help="fill your own version of a template; with --utility table, keep its breakpoints",
    )
    add_case_options(parser)
    parser.set_defaults(run=report)

    summary = "write a template, filled with sample data"
    parser = commands.add_parser("template", help=summary, description=f"W{summary[1:]}.")
    parser.add_argument("name", metavar="NAME", choices=TEMPLATE_NAMES, help="one of %(choices)s")
    _add_output(parser)
    parser.set_defaults(run=template)

    summary = "value a year's medical expenses, and write the data and two workbooks"
    parser = commands.add_parser("demo", help=summary, description=f"V{summary[1:]}.")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        type=Path,
        default=Path("rmoce-demo"),
        help="where to write; files that are there already are kept (default: %(default)s)",
    )
    parser.set_defaults(run=demo)


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="OUT.xlsx", type=Path, required=True, help="the file to write"
    )
    parser.add_argument("--force", action="store_true", help="replace it if it exists")


def report(arguments: argparse.Namespace) -> int:
    from rmoce_xl.reports.filling import make_report
    from rmoce_xl.xlsx.container import read_file

    own: Path | None = arguments.template
    _check_output(arguments, own.suffix if own else ".xlsx", arguments.data, own)
    case = load_case(arguments)
    if not case.uses_table:
        case.check()
    elif own is None:
        raise RmoceError("--utility table needs a --template that holds the breakpoints.")
    if len(case.data.columns) > 1 and sys.stderr.isatty():
        print("Resampling each alternative, which takes a second or so each …", file=sys.stderr)
    if own is None:
        content, result = make_report(case, live=arguments.live)
    else:
        content, result = make_report(
            case, live=arguments.live, template=read_file(own), name=str(own)
        )
    write_atomically(arguments.output, content)
    if own is None:
        print(textwrap.fill(str(result.value("finding")), 79))
    return _announce(arguments.output, result)


def template(arguments: argparse.Namespace) -> int:
    from rmoce_xl.reports.ready import make_template

    _check_output(arguments, ".xlsx")
    content, result = make_template(arguments.name)
    write_atomically(arguments.output, content)
    return _announce(arguments.output, result)


def demo(arguments: argparse.Namespace) -> int:
    from rmoce_xl.cli.value import describe, record
    from rmoce_xl.reports.filling import make_report
    from rmoce_xl.reports.templates import sample_data
    from rmoce_xl.xlsx import freeze

    folder: Path = arguments.output
    make_folder(folder)
    case = sample_data.expenses_case()
    print(textwrap.fill(case.data.source, 79), end="\n\n")
    print(describe(case, [record(valued) for valued in case.valued]), end="\n\n")
    live, result = make_report(case, live=True)
    files = {
        "report.xlsx": (freeze(live), "plain values, for any reader"),
        "live.xlsx": (live, "formulas, for the add-in or `rmoce-xl recalc`"),
        "medical_expenses.csv": (sample_data.RAND_FILE.read_bytes(), "the data"),
    }
    for name, (content, purpose) in files.items():
        path = folder / name
        if path.exists():  # the user may have worked in it
            print(f"Kept  {path}, which was there already.")
        else:
            write_atomically(path, content)
            print(f"Wrote {path}: {purpose}.")
    return _complain(result)


def _check_output(arguments: argparse.Namespace, suffix: str, *inputs: Path | None) -> None:
    output: Path = arguments.output
    if output.suffix.lower() != suffix.lower():
        raise RmoceError(f"{output} must end in {suffix}, or Excel will not open it.")
    if not output.parent.is_dir():
        raise RmoceError(f"Cannot write {output}: there is no folder {output.parent}.")
    if output.exists() and any(path and path.exists() and path.samefile(output) for path in inputs):
        raise RmoceError(f"{output} is also an input. Choose another name for the output.")
    if not arguments.force:
        refuse_existing(output)


def _announce(output: Path, result: "Recalculation") -> int:
    print(f"Wrote {output}.")
    return _complain(result)


def _complain(result: "Recalculation") -> int:
    problems = (*result.errors, *result.unevaluated)
    for problem in problems:
        print(f"error: {problem}", file=sys.stderr)
    return int(bool(problems))
