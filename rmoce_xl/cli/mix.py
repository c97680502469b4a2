"""`rmoce-xl mix`, `hedge` and `projects`: how much to take of each column of a data file."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from rmoce_xl.cli import amounts_options as options
from rmoce_xl.cli.amounts_options import add_each, number
from rmoce_xl.cli.output import deliver, warn
from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import Note

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.reports.amounts.report import AmountsReport


def register(commands: "Commands") -> None:
    _register_mix(commands)
    _register_hedge(commands)
    _register_projects(commands)


def _register_mix(commands: "Commands") -> None:
    summary = "print the weights at which a mix of a data file's columns is worth the most"
    parser, limits = options.add_command(commands, "mix", summary, "rmoce")
    add_each(limits, "least", "W", "the lowest weight, such as -10%% (default: 0)")
    add_each(limits, "most", "W", "the highest weight, such as 0.25 (default: 1)")
    limits.add_argument("--min-mean", metavar="M", type=number, help="the lowest mean income")
    limits.add_argument("--holdings", metavar="N", type=number, help="the most columns to hold")
    add_each(limits, "smallest", "W", "a weight is 0, or at least this")
    trading = parser.add_argument_group("trading")
    add_each(trading, "current", "W", "today's weight (default: 0)")
    add_each(trading, "cost", "C", "the cost of a trade, as a share of it")
    trading.add_argument(
        "--periods", metavar="N", type=number, help="with --cost: the rows that it will be held for"
    )
    trading.add_argument(
        "--turnover", metavar="T", type=number, help="the most that purchases and sales add up to"
    )
    ball = parser.add_mutually_exclusive_group()
    ball.add_argument("--doubt", metavar="D", type=number, help="for rmoce (default: 10%%)")
    ball.add_argument("--radius", metavar="R", type=number, help="for rmoce: the radius itself")
    parser.set_defaults(run=partial(_run, _mix))


def _register_hedge(commands: "Commands") -> None:
    summary = "print how much of each instrument best offsets an income or a cost"
    parser, limits = options.add_command(commands, "hedge", summary)
    parser.add_argument(
        "--exposure",
        metavar="NAME",
        required=True,
        help="the column that you have anyway; --losses says that you pay it. Each other column "
        "is what buying one unit of an instrument pays, and keeps its sign",
    )
    parser.add_argument("--fair", action="store_true", help="take each instrument's mean out")
    add_each(limits, "least", "A", "the lowest amount; 0 forbids selling (default: none)")
    add_each(limits, "most", "A", "the highest amount (default: none)")
    parser.set_defaults(run=partial(_run, _hedge))


def _register_projects(commands: "Commands") -> None:
    summary = "print which projects to take, each of which is a column of a data file"
    parser, limits = options.add_command(commands, "projects", summary)
    parser.add_argument("--held", metavar="NAME", help="the column of the business that you have")
    add_each(limits, "least", "N", "the fewest units; 1 forces a project in (default: 0)")
    add_each(limits, "most", "N", "the most units (default: 1)")
    limits.add_argument(
        "--share",
        metavar="NAME",
        action="append",
        default=[],
        help="a project of which a share will do; may be repeated",
    )
    limits.add_argument("--shares", action="store_true", help="a share will do for every project")
    parser.set_defaults(run=partial(_run, _projects))


def _run(
    ask: Callable[[argparse.Namespace], "AmountsReport[Any]"], arguments: argparse.Namespace
) -> int:
    def answered() -> "AmountsReport[Any]":
        arguments.progress = progress = options.Progress()
        report = ask(arguments)
        progress.answered = report.review.best is not None
        return report

    return deliver(arguments, answered, arguments.data, arguments.limits)


def _mix(arguments: argparse.Namespace) -> "AmountsReport[Any]":
    from rmoce_xl.reports.amounts.questions import MixReport
    from rmoce_xl.reports.case import DEFAULT_DOUBT, as_losses

    _check_trading(arguments)
    if arguments.doubt is not None or arguments.radius is not None:
        if arguments.measure not in (None, "rmoce"):
            raise RmoceError(
                f"--doubt and --radius are for --measure rmoce, not {arguments.measure}."
            )
        arguments.measure = "rmoce"
    doubt = DEFAULT_DOUBT if arguments.doubt is None else arguments.doubt
    if not 0 <= doubt <= 1:
        raise RmoceError(f"--doubt must be from 0% to 100%, not {100 * doubt:g}%.")
    data = options.load_scenarios(arguments)
    if len(data.columns) < 2:
        raise RmoceError(
            f'A mix needs two columns or more, and only "{data.columns[0].name}" was read. For '
            "one column, use `rmoce-xl value`."
        )
    if data.unread_dates and data.probabilities is None:
        text = f"{data.unread_dates} The rolling test takes the first row for the oldest."
        warn([text])
        data = replace(data, warnings=(Note("unread_dates", text), *data.warnings))
    names = [column.name for column in data.columns]
    settings = "min_mean", "holdings", "periods", "turnover"
    return MixReport(
        data=as_losses(data) if arguments.losses else data,
        each=options.read_each(arguments, names, "least", "most", "smallest", "current", "cost"),
        settings={name: getattr(arguments, name) for name in settings},
        doubt=doubt,
        radius=arguments.radius,
        **options.shared(arguments, names),
    )


def _check_trading(arguments: argparse.Namespace) -> None:
    for option, given in (
        ("--cost", arguments.cost),
        ("--turnover", arguments.turnover is not None),
    ):
        if given and not arguments.current:
            raise RmoceError(f"{option} needs today's weights: add --current NAME=W for each.")
    if arguments.cost and arguments.periods is None:
        raise RmoceError(
            "A trade is paid for once, so --cost needs --periods N: the number of rows for which "
            "the mix will be held, such as 12 for a year of monthly returns."
        )
    if arguments.periods is not None and not arguments.cost:
        raise RmoceError("--periods only spreads a --cost. Add that, or leave it out.")
    if arguments.periods is not None and arguments.periods <= 0:
        raise RmoceError(f"--periods must be above 0, not {arguments.periods:g}.")


def _hedge(arguments: argparse.Namespace) -> "AmountsReport[Any]":
    """--losses is about the exposure. Negating the instruments too would turn buy into sell."""
    from rmoce_xl.reports.amounts.questions import HedgeReport

    paid = arguments.losses
    arguments.losses = paid and not arguments.prices  # a price that is paid is still a price
    data = options.load_scenarios(arguments, arguments.exposure, "--exposure")
    exposure, *instruments = data.columns
    way = "paid, and is entered as negative" if paid else "received"
    data = replace(
        data,
        columns=(
            replace(exposure, values=0.0 - exposure.values) if paid else exposure,
            *instruments,
        ),
        source=f'{data.source}; the exposure, "{exposure.name}", is {way}',
    )
    names = [column.name for column in instruments]
    return HedgeReport(
        data=data,
        paid=paid,
        each=options.read_each(arguments, names, "least", "most"),
        settings={"fair": arguments.fair},
        **options.shared(arguments, names),
    )


def _projects(arguments: argparse.Namespace) -> "AmountsReport[Any]":
    import numpy as np

    from rmoce_xl.model.restrictions import Constraint
    from rmoce_xl.reports.amounts.questions import ProjectsReport
    from rmoce_xl.reports.amounts.report import Each
    from rmoce_xl.reports.case import as_losses

    data, held = options.load_scenarios(arguments, arguments.held, "--held"), bool(arguments.held)
    names = [column.name for column in data.columns[held:]]
    each = options.read_each(arguments, names, "least", "most")
    shares = {options.place_of(name, names, "--share"): False for name in arguments.share}
    each["whole"] = Each(not arguments.shares, shares)
    shared = options.shared(arguments, names)
    # BEST_PROJECTS has no `least`, and a live report must be able to say the same.
    shared["constraints"] += tuple(
        Constraint(np.eye(1, len(names), j)[0], ">=", least, f"least for {names[j]}")
        for j, least in enumerate(each.pop("least", Each()).values(len(names), 0))
        if least > 0
    )
    data = as_losses(data) if arguments.losses else data
    return ProjectsReport(data=data, held=held, each=each, **shared)
