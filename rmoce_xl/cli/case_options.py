"""The options that say how to value the data, shared by `value` and `report`."""

import argparse
import math
from dataclasses import replace
from typing import TYPE_CHECKING

from rmoce_xl.cli.data_options import add_data_options, load_data
from rmoce_xl.cli.output import warn
from rmoce_xl.errors import RmoceError

if TYPE_CHECKING:
    from rmoce_xl.datafiles import Dataset
    from rmoce_xl.reports.case import Case


def add_case_options(parser: argparse.ArgumentParser, utility_needed: bool = True) -> None:
    add_utility_options(parser, utility_needed)
    add_data_options(parser)


def add_utility_options(parser: argparse.ArgumentParser, utility_needed: bool = True) -> None:
    parser.add_argument(
        "--utility",
        metavar="U",
        required=utility_needed,
        help='such as "tolerance(1000)", "cvar(0.05)" or "log(50k)", in the units of the data',
    )
    parser.add_argument(
        "--factor",
        metavar="F",
        type=_number,
        help="you may be F times more, or less, risk averse than the utility says (default: 2)",
    )
    ball = parser.add_mutually_exclusive_group()
    ball.add_argument(
        "--doubt",
        metavar="D",
        type=_number,
        help="for RMOCE: from 0%%, which trusts the utility, to 100%%, which admits risk "
        "neutrality (default: 10%%)",
    )
    ball.add_argument("--radius", metavar="R", type=_number, help="RMOCE's radius itself")


def check_utility_options(arguments: argparse.Namespace) -> None:
    for option in ("doubt", "radius", "factor", "interval"):
        if arguments.utility is None and getattr(arguments, option, None) is not None:
            raise RmoceError(f'--{option} needs a --utility, such as "tolerance(1000)".')


def load_case(arguments: argparse.Namespace) -> "Case":
    check_utility_options(arguments)
    return case_of(arguments, load_data(arguments))


def case_of(arguments: argparse.Namespace, data: "Dataset", leave_out: str = "") -> "Case":
    """With no --utility, the case is risk neutral. `leave_out` is as for a Case."""
    from rmoce_xl.reports.case import DEFAULT_DOUBT, LEAVE_OUT, Case, as_losses, unlike_columns

    leave_out = leave_out or LEAVE_OUT
    if warning := unlike_columns(data, leave_out):
        warn([warning])
        data = replace(data, warnings=(warning, *data.warnings))
    return Case(
        as_losses(data) if arguments.losses else data,
        "linear" if arguments.utility is None else arguments.utility,
        DEFAULT_DOUBT if arguments.doubt is None else arguments.doubt,
        arguments.radius,
        arguments.factor,
        leave_out,
    )


def _number(text: str) -> float:
    from rmoce_xl.model.numbers import read_plain_number

    number = read_plain_number(text)
    if number is None or not 0 <= number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.1 or 10%")
    return number
