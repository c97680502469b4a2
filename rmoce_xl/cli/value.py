"""`rmoce-xl value`: print what the columns of a data file are worth."""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from rmoce_xl.cli.case_options import add_case_options, load_case

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.reports.case import Case, Valued

_PARTS = ("value", "cash", "equivalent")


def register(commands: "Commands") -> None:
    summary = "print the OCE, MOCE and RMOCE of each column of a data file"
    parser = commands.add_parser("value", help=summary, description=f"P{summary[1:]}.")
    add_case_options(parser)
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
    case = load_case(arguments)
    records = [record(valued) for valued in case.valued]
    if arguments.interval is not None:
        for entry, valued in zip(records, case.valued, strict=True):
            entry["rmoce"]["interval"] = _interval(case, valued, arguments.interval)
    print(json.dumps(records, indent=2) if arguments.json else describe(case, records))
    return 0


def record(valued: "Valued") -> dict[str, Any]:
    robust = valued.rmoce
    entry: dict[str, Any] = {
        "name": valued.column.name,
        "count": valued.prospect.outcomes.size,
        "skipped": len(valued.column.skipped),
        "mean": valued.prospect.distribution.mean,
    }
    for name, result in valued.measures.items():
        entry[name] = {part: getattr(result, part) for part in _PARTS}
    entry["rmoce"] |= {name: getattr(robust, name) for name in ("radius", "doubt", "domain", "gap")}
    return entry | {"notes": valued.notes}


def _interval(case: "Case", valued: "Valued", resamples: int) -> dict[str, list[float]]:
    from rmoce_xl.analysis.bootstrap import bootstrap

    radius, shown = valued.rmoce.radius, sys.stderr.isatty()
    ends = bootstrap(valued.prospect, case.ambiguity, radius, resamples=resamples, progress=shown)
    return {part: [getattr(end, part) for end in ends] for part in ("value", "equivalent")}


def describe(case: "Case", records: Sequence[dict[str, Any]]) -> str:
    from rmoce_xl.reports.case import decimals_for

    robust, decimals = case.valued[0].rmoce, decimals_for(case)
    doubt = "" if robust.doubt is None else f"doubt {100 * robust.doubt:.4g}%, "
    low, high = robust.domain
    lines = [
        f"Utility {case.ambiguity.utility.name}; {doubt}radius {robust.radius:.6g}; "
        f"domain {low:,.{decimals}f} to {high:,.{decimals}f}"
    ]
    for entry in records:
        lines += ["", *_column(entry, decimals)]
    ending = (
        "The equivalent is the sure income that the measure rates as high. More doubt lowers "
        "RMOCE's value but moves its equivalent towards the mean, because the worst utility is a "
        "straighter one."
    )
    return "\n".join([*lines, "", *textwrap.wrap(ending, 79)])


def _column(entry: dict[str, Any], decimals: int) -> Iterator[str]:
    def shown(number: float) -> str:
        return f"{number:,.{decimals}f}" if abs(number) < 1e15 else f"{number:.5e}"

    skipped = f", {entry['skipped']:,} skipped" if entry["skipped"] else ""
    yield f"{entry['name']}: {entry['count']:,} outcomes{skipped}, mean {shown(entry['mean'])}"
    rows = [["", *_PARTS]]
    rows += [[m.upper(), *(shown(entry[m][p]) for p in _PARTS)] for m in ("oce", "moce", "rmoce")]
    width = max(len(cell) for row in rows for cell in row) + 3
    for label, *cells in rows:
        yield f"  {label:<5}" + "".join(cell.rjust(width) for cell in cells)
    for part, (low, high) in entry["rmoce"].get("interval", {}).items():
        yield f"  95% interval of RMOCE's {part}: {shown(low)} to {shown(high)}"
    for note in entry["notes"]:
        yield textwrap.fill(note, 79, initial_indent="  Note: ", subsequent_indent=" " * 8)
