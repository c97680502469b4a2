"""Print the table of docs/performance.md. Exits with 1 if a row misses what it must reach."""

import argparse
import sys
import warnings

from benchmarks import choices, mix_report, mixes, ranges, rows, simulation, trees

GROUPS = {
    name: group
    for module in (rows, ranges, choices, trees, simulation, mixes, mix_report)
    for name, group in module.GROUPS.items()
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=GROUPS, help="run one group of rows")
    parser.add_argument("--each", action="store_true", help="also list every case of each row")
    parser.add_argument("--targets", action="store_true", help="also show what each must reach")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # its answers are checked
    header = ["Work", "Baseline", "Worst case", "Ours", "Baseline's", "Ours ÷ baseline's"]
    header += ["Must reach", "Aim"] * arguments.targets
    print(f"| {' | '.join(header)} |")
    print("|---" * len(header) + "|")
    missed = []
    for name in arguments.only or GROUPS:
        for row in GROUPS[name]():
            print(row.line(arguments.targets), flush=True)
            for trial in row.trials if arguments.each else ():
                print(f"    {trial.case}: {trial.ours:.4g} against {trial.baseline:.4g}")
            if row.must and row.worst.ratio > row.must:
                missed.append(row.work)
    for work in missed:
        print(f"Missed: {work}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
