"""`rmoce-xl tree`: the best policy in a decision tree."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.cli.case_options import add_utility_options
from rmoce_xl.cli.data_options import add_file_options, file_options
from rmoce_xl.cli.output import add_output_options, deliver
from rmoce_xl.errors import RmoceError

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.reports.report import Report


def register(commands: "Commands") -> None:
    summary = "find the best first step in a decision tree, and what to do afterwards"
    parser = commands.add_parser(
        "tree",
        help=summary,
        description=f"F{summary[1:]}. With no --utility, say that for each risk tolerance.",
    )
    parser.add_argument(
        "tree",
        metavar="FILE",
        type=Path,
        help="a CSV or workbook, a row for each branch: Node, Branch, Probability, Payoff, Next",
    )
    add_utility_options(parser, utility_needed=False)
    parser.add_argument(
        "--measure",
        choices=("expected", "oce", "moce"),
        type=str.lower,
        help="what the policy maximises (default: expected utility, but OCE for cvar)",
    )
    add_output_options(parser)
    add_file_options(parser.add_argument_group("reading the file"))
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    if arguments.utility is None:
        for option in ("output", "measure", "factor", "doubt", "radius"):
            if getattr(arguments, option) is not None:
                raise RmoceError(f'--{option} needs a --utility, such as "tolerance(1000)".')
    return deliver(arguments, lambda: _report(arguments), arguments.tree)


def _report(arguments: argparse.Namespace) -> "Report":
    from rmoce_xl.datafiles.tree_file import read_tree
    from rmoce_xl.reports.tree.report import TreeReport, TreeToleranceReport

    file = read_tree(arguments.tree, **file_options(arguments))
    if arguments.utility is None:
        return TreeToleranceReport(file)
    settings = {name: getattr(arguments, name) for name in ("measure", "factor", "doubt", "radius")}
    return TreeReport(file, arguments.utility, **settings)
