"""`rmoce-xl value`: print what the columns of a data file are worth."""

import argparse
import sys
from typing import TYPE_CHECKING

from rmoce_xl.cli.case_options import add_case_options, load_case
from rmoce_xl.cli.output import show

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands


def register(commands: "Commands") -> None:
    summary = "print what each column of a data file is worth, and which is best"
    parser = commands.add_parser("value", help=summary, description=f"P{summary[1:]}.")
    add_case_options(parser, utility_needed=False)
    parser.add_argument(
        "--interval",
        metavar="RESAMPLES",
        nargs="?",
        type=int,
        const=200,
        help="add a 95%% bootstrap interval for RMOCE (default: 200 resamples)",
    )
    parser.add_argument("--json", action="store_true", help="print a list, an object a column")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from rmoce_xl.reports.choice import ChoiceReport, ToleranceReport

    case = load_case(arguments)
    report = (
        ToleranceReport(case)
        if arguments.utility is None
        else ChoiceReport(case, resamples=arguments.interval, progress=sys.stderr.isatty())
    )
    show(report, arguments.json)
    return int(not report.is_whole)
