"""The options that `mix`, `hedge` and `projects` share."""

import argparse
import math
import re
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmoce_xl.cli.data_options import add_data_options, file_options, load_data
from rmoce_xl.cli.output import add_output_options
from rmoce_xl.errors import RmoceError

if TYPE_CHECKING:
    from argparse import _ArgumentGroup as Group

    from rmoce_xl.cli import Commands
    from rmoce_xl.datafiles import Dataset
    from rmoce_xl.reports.amounts.report import Each
    from rmoce_xl.solve.amounts.effort import Standing

_QUIET_SECONDS = 3  # between two lines of progress, and before the first


def add_command(
    commands: "Commands", name: str, summary: str, *measures: str
) -> tuple[argparse.ArgumentParser, "Group"]:
    """The parser, and its group of limits."""
    parser = commands.add_parser(name, help=summary, description=f"P{summary[1:]}.")
    # argparse would take -30% and -1e-3 for options.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    parser.add_argument(
        "--utility",
        metavar="U",
        required=True,
        help='such as "tolerance(0.2)", "cvar(0.05)" or "log(1)", in the units of the data',
    )
    parser.add_argument(
        "--measure",
        type=str.lower,
        choices=("expected", "oce", "moce", *measures),
        help="default: expected, but oce for cvar",
    )
    parser.add_argument(
        "--caution",
        metavar="K",
        type=number,
        default=1.0,
        help="multiplies the risk aversion: 0 is risk neutral, and 2 twice as risk averse",
    )
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=number,
        help="for whole numbers: then give the best so far (default: 600, and 60 for comparisons)",
    )
    add_output_options(parser)
    limits = parser.add_argument_group("limits")
    limits.add_argument(
        "--limits",
        metavar="FILE",
        type=Path,
        help="a row for each limit: its name, coefficients under the columns' names, <=, >= or =, "
        "and the bound",
    )
    add_data_options(parser)
    return parser, limits


def add_each(group: "Group", name: str, metavar: str, words: str) -> None:
    group.add_argument(
        f"--{name}",
        metavar=f"[NAME=]{metavar}",
        action="append",
        default=[],
        type=_named_number,
        help=f"{words}; for all columns or one, and may be repeated",
    )


def number(text: str) -> float:
    from rmoce_xl.model.numbers import read_plain_number

    found = read_plain_number(text)
    if found is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.1 or 10%")
    return found


def _named_number(text: str) -> tuple[str, float]:
    name, _, amount = text.rpartition("=")
    return name.strip(), number(amount)


def shared(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The keywords that every report on amounts takes."""
    from rmoce_xl.datafiles.limits import read_limits
    from rmoce_xl.model.numbers import as_number
    from rmoce_xl.solve.amounts.effort import Effort

    times: dict[str, Any] = {"effort": Effort(progress=arguments.progress)}
    if (seconds := arguments.time_limit) is not None:
        if seconds <= 0:
            raise RmoceError(f"--time-limit must be above 0, not {seconds:g}.")
        times = {"effort": times["effort"].lasting(seconds), "side_seconds": seconds}
    path, decimal = arguments.limits, file_options(arguments)["decimal"]
    return {
        "utility": arguments.utility,
        "measure": arguments.measure,
        "caution": as_number(arguments.caution, "--caution", least=0),
        "constraints": read_limits(path, names, decimal) if path else (),
        **times,
    }


def read_each(
    arguments: argparse.Namespace, names: Sequence[str], *options: str
) -> dict[str, "Each"]:
    """Those of these options that were given."""
    from rmoce_xl.reports.amounts.report import Each

    found = {}
    for option in options:
        if given := dict(getattr(arguments, option)):
            usual = given.pop("", None)
            own = {place_of(name, names, f"--{option}"): value for name, value in given.items()}
            found[option] = Each(usual, own)
    return found


def place_of(name: str, names: Sequence[str], option: str) -> int:
    from rmoce_xl.datafiles.roles import fold
    from rmoce_xl.reports.report import listed

    folded = list(map(fold, names))
    if fold(name) not in folded:
        raise RmoceError(f'There is no column "{name}" for {option}, among {listed(names, 20)}.')
    return names.index(name) if name in names else folded.index(fold(name))


def load_scenarios(
    arguments: argparse.Namespace, held: str | None = None, option: str = ""
) -> "Dataset":
    """Data whose rows are whole scenarios. The column that is `held` comes first."""
    from rmoce_xl.datafiles.roles import fold

    if held and arguments.column and fold(held) not in map(fold, arguments.column):
        arguments.column = [held, *arguments.column]
    data = load_data(arguments)
    if not data.paired:
        raise RmoceError(
            "Columns can be combined only if each row is one scenario for all of them, with one "
            "probability. These have their own rows or probabilities."
        )
    if not held:
        return data
    columns = list(data.columns)
    first = columns.pop(place_of(held, [column.name for column in columns], option))
    if not columns:
        raise RmoceError(f'Beside "{first.name}", there is no column to choose an amount of.')
    return replace(data, columns=(first, *columns))


class Progress:
    """A line on standard error now and then, while a whole-number search runs."""

    def __init__(self) -> None:
        self._start = self._last = time.monotonic()
        self.answered = False  # from then on, the searches are for the comparisons

    def __call__(self, standing: "Standing") -> None:
        now = time.monotonic()
        if now - self._last < _QUIET_SECONDS:
            return
        self._last, found = now, "nothing allowed found yet"
        if self.answered:
            found = "the answer is found, and is being compared with others"
        elif standing.equivalent is not None:
            found = f"the best so far is worth {standing.equivalent:.6g}"
            found += f", with a gap of {standing.gap:.2g}" if math.isfinite(standing.gap) else ""
        print(f"searching, {now - self._start:.0f} s: {found}", file=sys.stderr, flush=True)
