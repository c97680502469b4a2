"""`rmoce-xl simulate`: draw a workbook's uncertain inputs, and value what comes out."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.cli.case_options import add_utility_options, case_of, check_utility_options
from rmoce_xl.cli.output import add_output_options, check_output, deliver
from rmoce_xl.errors import RmoceError
from rmoce_xl.files import write_atomically
from rmoce_xl.limits import MAX_TRIALS, SHEET_ROWS

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands
    from rmoce_xl.reports.report import Report


def register(commands: "Commands") -> None:
    summary = "simulate a workbook with uncertain inputs, and value its results"
    parser = commands.add_parser(
        "simulate",
        help=summary,
        description=f"S{summary[1:]}. Every UNCERTAIN, RAND() and RANDBETWEEN is drawn afresh in "
        "each trial. The workbook is only read. `rmoce-xl template model` writes one to try.",
    )
    parser.add_argument("model", metavar="MODEL.xlsx", type=Path)
    for flag, metavar, text in (
        ("--result", "NAME", "a defined name, an address or a label; several are alternatives"),
        ("--input", "NAME=D", 'make a cell uncertain, as in "price=pert(40,50,70)"'),
        ("--correlate", "A,B=R", "the rank correlation of two inputs, as in price,volume=-0.6"),
        ("--vary", "NAME=V", "a decision, as in order=50:100:10 or order=50,65,80"),
    ):
        parser.add_argument(
            flag, metavar=metavar, action="append", required=flag == "--result", help=text
        )
    limit = f"default: 10,000; at most {MAX_TRIALS:,}"
    parser.add_argument("--trials", metavar="N", default="10000", help=limit)
    parser.add_argument("--seed", metavar="S", type=int, default=0, help="default: 0")
    parser.add_argument(
        "--losses", action="store_true", help="the results are costs: less is better"
    )
    add_utility_options(parser, utility_needed=False)
    parser.add_argument(
        "--save-trials", metavar="FILE.csv", type=Path, help="write each trial's inputs and results"
    )
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    return deliver(arguments, lambda: _report(arguments), arguments.model)


def _report(arguments: argparse.Namespace) -> "Report":
    from rmoce_xl.datafiles import Dataset
    from rmoce_xl.reports.model.report import SimulationReport, as_dataset, trials_as_csv
    from rmoce_xl.simulation import options, simulate

    # All that can be refused is refused before the run.
    check_utility_options(arguments)
    case_of(arguments, Dataset("", ())).check()
    trials, vary = options.read_trials(arguments.trials), options.read_vary(arguments.vary or ())
    if arguments.output and trials >= SHEET_ROWS and arguments.utility is not None:
        raise RmoceError(f"A report holds {SHEET_ROWS - 1:,} trials. Run fewer, or leave out -o.")
    if arguments.save_trials:
        saved = argparse.Namespace(output=arguments.save_trials, force=arguments.force)
        check_output(saved, ".csv", arguments.model)
    simulation = simulate(
        arguments.model,
        arguments.result,
        inputs=options.read_inputs(arguments.input or ()),
        correlations=options.read_correlations(arguments.correlate or ()),
        vary=vary,
        trials=trials,
        seed=arguments.seed,
        progress=sys.stderr.isatty(),
    )
    if arguments.save_trials:
        write_atomically(arguments.save_trials, trials_as_csv(simulation))
        print(f"Wrote {arguments.save_trials}.", file=sys.stderr)
    data = as_dataset(simulation, arguments.model.name)
    case = case_of(arguments, data, "name fewer with --result or --vary")
    return SimulationReport(simulation, case, arguments.utility is not None, arguments.losses)
