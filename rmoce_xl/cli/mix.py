"""`rmoce-xl mix`: the weights at which a mix of a data file's columns is worth the most."""

import argparse
import json
import re
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmoce_xl.cli.data_options import add_data_options, load_data
from rmoce_xl.cli.output import check_output, complain
from rmoce_xl.cli.printing import paragraph, table
from rmoce_xl.errors import RmoceError
from rmoce_xl.files import write_atomically

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.reports.mix_case import Bound, MixCase

_LISTED = 30  # with more columns, those at 0 are only counted


def register(commands: "Commands") -> None:
    summary = "print the weights at which a mix of a data file's columns is worth the most"
    parser = commands.add_parser("mix", help=summary, description=f"P{summary[1:]}.")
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
        choices=("expected", "oce", "moce", "rmoce"),
        help="default: expected, but oce for cvar, and rmoce with --doubt or --radius",
    )
    for name, words in (("least", "lowest weight (default: 0)"), ("most", "highest (default: 1)")):
        parser.add_argument(
            f"--{name}",
            metavar="[NAME=]W",
            action="append",
            default=[],
            type=_named_number,
            help=f"the {words}, such as 0.25 or -10%%, for all columns or one; may be repeated",
        )
    parser.add_argument("--min-mean", metavar="M", type=_number, help="the lowest mean income")
    ball = parser.add_mutually_exclusive_group()
    ball.add_argument("--doubt", metavar="D", type=_number, help="for rmoce (default: 10%%)")
    ball.add_argument("--radius", metavar="R", type=_number, help="for rmoce: the radius itself")
    parser.add_argument("--json", action="store_true", help="print one object")
    parser.add_argument("-o", "--output", metavar="OUT.xlsx", type=Path, help="also write a report")
    parser.add_argument("--live", action="store_true", help="keep the report's formulas")
    parser.add_argument("--force", action="store_true", help="replace the report if it exists")
    add_data_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    output: Path | None = arguments.output
    if output:
        check_output(arguments, ".xlsx", arguments.data)
    elif arguments.live:
        raise RmoceError("--live is for a report. Name one with -o.")
    question = _question(arguments)
    entry = record(question)
    print(json.dumps(entry, indent=2) if arguments.json else describe(question, entry), flush=True)
    if not output:
        return 0
    from rmoce_xl.reports.mix_filling import make_mix_report

    content, result = make_mix_report(question, live=arguments.live)
    write_atomically(output, content)
    print(f"Wrote {output}.", file=sys.stderr if arguments.json else sys.stdout)
    return complain(result)


def record(question: "MixCase") -> dict[str, Any]:
    rivals, names = question.rivals, _distinct(question.names)
    mix, scenarios, single = rivals.best, rivals.mixer.scenarios, rivals.best_column
    entry: dict[str, Any] = {"weights": dict(zip(names, mix.weights.tolist(), strict=True))}
    parts = "value", "equivalent", "gap", "measure", "method", "binding"
    entry |= {part: getattr(mix, part) for part in parts}
    if mix.measure == "rmoce":
        entry |= {"radius": rivals.mixer.radius, "domain": mix.domain}
    return entry | {
        "mean": float(scenarios.means @ mix.weights),
        "count": len(scenarios.table),
        "skipped": scenarios.left_out,
        "equal_weights": rivals.equal,
        "best_column": None
        if single is None
        else {"name": names[single], "equivalent": rivals.columns[single]},
        "test": None if isinstance(rivals.trial, str) else asdict(rivals.trial),
        "notes": list(mix.notes),
    }


def describe(question: "MixCase", entry: dict[str, Any]) -> str:
    from rmoce_xl.analysis.amounts.rivals import LEAD_LOST
    from rmoce_xl.model.numbers import fixed

    rivals, decimals = question.rivals, question.decimals

    def shown(amount: float | None) -> str:
        return "no value" if amount is None else fixed(amount, decimals)

    radius = f", radius {entry['radius']:.6g}" if "radius" in entry else ""
    lines = [
        *[paragraph(LEAD_LOST), ""] * rivals.lead_was_lost,
        f"Utility {rivals.mixer.utility.name}; measure {entry['measure']}{radius}; "
        f"{entry['count']:,} rows",
        "",
    ]
    means = rivals.mixer.scenarios.means
    held = [
        [name, _percent(weight), shown(mean), shown(alone)]
        for (name, weight), mean, alone in sorted(
            zip(entry["weights"].items(), means, rivals.columns, strict=True),
            key=lambda row: (not row[0][1], -row[0][1]),
        )
        if weight or means.size <= _LISTED
    ]
    if len(held) < means.size:
        held.append([f"{means.size - len(held):,} more", "0%", "", ""])
    totals = [
        ["Best mix", "", shown(entry["mean"]), shown(entry["equivalent"])],
        ["Equal weights", "", shown(means.mean()), shown(entry["equal_weights"])],
    ]
    if (single := rivals.best_column) is not None:
        label = f"Best single column, {entry['best_column']['name']}"
        totals.append([label, "", shown(means[single]), shown(rivals.columns[single])])
    lines += table([["", "weight", "mean", "worth"], *held, [""] * 4, *totals])

    remarks = [
        "The worth is the sure income that the measure rates as high. It is proved that no "
        "allowed mix is worth more."
    ]
    # That a weight cannot go below 0 is plain from the table.
    no_floors = not rivals.mixer.limits.least.any()
    if binding := [b for b in entry["binding"] if not (no_floors and b.startswith("least for"))]:
        remarks[0] += f" Limits that bind: {'; '.join(binding)}."
    if rivals.caveat:
        remarks.append(
            f"The best mix is worth a sure {shown(entry['equivalent'])}. {rivals.caveat}"
        )
    if test := entry["test"]:
        remarks.append(
            f"A mix fitted on the first {test['rows_fitted']:,} rows was worth "
            f"{shown(test['tested'])} on the other {test['rows_tested']:,}, against "
            f"{shown(test['equal_tested'])} for equal weights."
        )
    remarks += [f"Note: {note}" for note in entry["notes"]]
    return "\n\n".join(["\n".join(lines), *map(paragraph, remarks)])


def _percent(weight: float) -> str:
    return f"{weight:.1%}" if abs(weight) >= 0.001 else f"{100 * weight:.2g}%"


def _distinct(names: Sequence[str]) -> list[str]:
    """Two columns with one header must not share a key."""
    return [f"{n} ({i})" if names.count(n) > 1 else n for i, n in enumerate(names, 1)]


def _question(arguments: argparse.Namespace) -> "MixCase":
    from rmoce_xl.reports.case import DEFAULT_DOUBT, Case, as_losses
    from rmoce_xl.reports.mix_case import MixCase

    measure = arguments.measure
    if arguments.doubt is not None or arguments.radius is not None:
        if measure not in (None, "rmoce"):
            raise RmoceError(f"--doubt and --radius are for --measure rmoce, not {measure}.")
        measure = "rmoce"
    data = load_data(arguments)
    case = Case(
        as_losses(data) if arguments.losses else data,
        arguments.utility,
        doubt=DEFAULT_DOUBT if arguments.doubt is None else arguments.doubt,
        radius=arguments.radius,
    )
    case.check()
    least, most = _bound(arguments.least, 0, case.names), _bound(arguments.most, 1, case.names)
    return MixCase(case, measure, least, most, arguments.min_mean)


def _bound(given: Sequence[tuple[str, float]], usual: float, names: Sequence[str]) -> "Bound":
    from rmoce_xl.reports.mix_case import Bound

    own: dict[int, float] = {}
    for name, weight in given:
        columns = [i for i, other in enumerate(names) if other.casefold() == name.casefold()]
        if name and not columns:
            known = textwrap.shorten(", ".join(names), 200, placeholder=" …")
            raise RmoceError(f'There is no column "{name}" to bound. The columns are {known}.')
        own |= dict.fromkeys(columns, weight)
        usual = usual if name else weight
    return Bound(usual, own)


def _named_number(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    return name.strip(), _number(number)


def _number(text: str) -> float:
    from rmoce_xl.model.numbers import read_plain_number

    number = read_plain_number(text)
    if number is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.1 or 10%")
    return number
