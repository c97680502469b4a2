"""`rmoce-xl report`, `template` and `demo`: the commands that write a new workbook."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.cli.case_options import add_case_options, load_case
from rmoce_xl.cli.output import check_output, report_problems, save, show, warn
from rmoce_xl.cli.printing import opening, paragraph
from rmoce_xl.errors import RmoceError
from rmoce_xl.files import make_folder, write_atomically
from rmoce_xl.reports.ready import TEMPLATES, make_template

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands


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
    parser.add_argument(
        "--rank-by",
        choices=("utility", "rmoce"),
        default="utility",
        type=str.lower,
        help="which ranking a comparison puts first (default: your own utility's)",
    )
    add_case_options(parser)
    parser.set_defaults(run=report)

    summary = "write a template, filled with sample data"
    parser = commands.add_parser("template", help=summary, description=f"W{summary[1:]}.")
    parser.add_argument("name", metavar="NAME", choices=TEMPLATES, help="one of %(choices)s")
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
    from rmoce_xl.reports.choice import ChoiceReport
    from rmoce_xl.reports.filling import from_file, make_workbook
    from rmoce_xl.xlsx.container import read_file

    own: Path | None = arguments.template
    check_output(arguments, own.suffix if own else ".xlsx", arguments.data, own)
    case, rmoce_first = load_case(arguments), arguments.rank_by == "rmoce"
    answer = ChoiceReport(case, rmoce_first)
    if not case.uses_table:
        answer.check()
    elif own is None:
        raise RmoceError("--utility table needs a --template that holds the breakpoints.")
    warn(answer.warnings)
    if own is None:
        if rmoce_first and len(case.names) > 1 and sys.stderr.isatty():
            print("Resampling each alternative, which takes a second or so each …", file=sys.stderr)
        workbook = make_workbook(answer, live=arguments.live)
    else:
        design = read_file(own)
        workbook = from_file(design, str(own), answer.inputs(), live=arguments.live)
        _warn_of_order(design, str(own), rmoce_first)
    # As the page has them: a template may hold a factor, or a utility, of its own.
    print(opening(answer.subject, workbook.findings), end="\n\n")
    return save(workbook, arguments.output)


def _warn_of_order(design: bytes, name: str, rmoce_first: bool) -> None:
    from rmoce_xl.xlsx import defined_names

    names = {label.lower() for label in defined_names(design, name=name)}
    if "leader" in names and "best" not in names and not rmoce_first:
        warning = (
            f"{name} ranks by RMOCE alone, which doubt moves towards the mean. For the best choice "
            "by your own utility, run `rmoce-xl value`, or start from `rmoce-xl template compare`."
        )
    elif "best" in names and rmoce_first:
        warning = f"--rank-by does not change the order of the sheets in {name}."
    else:
        return
    warn([warning])


def template(arguments: argparse.Namespace) -> int:
    check_output(arguments, ".xlsx")
    return save(make_template(arguments.name), arguments.output)


def demo(arguments: argparse.Namespace) -> int:
    from rmoce_xl.reports.choice import ChoiceReport
    from rmoce_xl.reports.filling import make_workbook
    from rmoce_xl.reports.templates import sample_data

    folder: Path = arguments.output
    make_folder(folder)
    answer = ChoiceReport(sample_data.expenses_case())
    show(answer)
    print("", paragraph(f"The data: {answer.case.data.source}"), "", sep="\n")
    plain, live = (make_workbook(answer, live=live) for live in (False, True))
    files = {
        "report.xlsx": (plain.content, "plain values, for any reader"),
        "live.xlsx": (live.content, "formulas, for the add-in or `rmoce-xl recalc`"),
        "medical_expenses.csv": (sample_data.RAND_FILE.read_bytes(), "the data"),
        "health_plans.csv": (sample_data.plans_file(), "what four health plans would have cost"),
    }
    for name, (content, purpose) in files.items():
        path = folder / name
        if path.exists():  # the user may have worked in it
            print(f"Kept  {path}, which was there already.")
        else:
            write_atomically(path, content)
            print(f"Wrote {path}: {purpose}.")
    return report_problems(live)
