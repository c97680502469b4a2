"""The rows for comparisons. Commands are timed whole, each in a process of its own."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from benchmarks.rows import MILLION, _peak
from benchmarks.timing import Row, Trial, in_turns
from rmoce_xl import best_choice
from rmoce_xl.model.numbers import Floats
from rmoce_xl.reports.templates.sample_data import PLANS, medical_expenses


def frontier(rows: int, columns: int) -> Floats:
    """Simulated alternatives that pay more as they get riskier, so that the best one varies."""
    spreads = np.linspace(5, 60, columns)
    return 100 + spreads * (0.4 + np.random.default_rng(0).normal(size=(rows, columns)))


def comparisons() -> Iterator[Row]:
    expenses = medical_expenses()
    plans = np.transpose([-fee - np.minimum(expenses, most) for fee, most in PLANS.values()])
    for work, table, utility, must, rounds in (
        ("`report` on the four health plans", plans, "tolerance(5500)", 2, 5),
        ("`report` on 30 alternatives of 5,000 rows", frontier(5000, 30), "tolerance(60)", 3, 3),
    ):
        trials = []
        with tempfile.TemporaryDirectory() as folder:
            data, output = Path(folder, "data.csv"), Path(folder, "report.xlsx")
            names = ",".join(f"Plan {number}" for number in range(table.shape[1]))
            np.savetxt(data, table, "%.2f", ",", header=names, comments="")
            for case in (utility, "cvar(0.05)"):
                given = data, "--utility", case
                reported, valued, ours, baseline = in_turns(
                    partial(_command, "report", *given, "-o", output, "--force"),
                    partial(_command, "value", *given, "--json"),
                    rounds,
                )
                assert json.loads(valued)[0]["finding"] in " ".join(reported.split())
                trials.append(Trial(case, ours, baseline))
        yield Row(work, "`value`, same file", must, None, trials)


def large_choices() -> Iterator[Row]:
    table, speed, memory = frontier(MILLION, 4), [], []
    exact = {
        "tolerance(60)": -60 * (logsumexp(-table / 60, axis=0) - np.log(MILLION)),
        "cvar(0.2)": np.sort(table, axis=0)[: MILLION // 5].mean(axis=0),
    }
    for utility, expected in exact.items():
        whole, tenth = (
            partial(_choose, table[:rows], utility) for rows in (MILLION, MILLION // 10)
        )
        found, _, ours, baseline = in_turns(whole, tenth, 3)
        assert_allclose(found[0], expected, rtol=1e-9)
        speed.append(Trial(utility, ours, baseline))
        memory.append(Trial(utility, _peak(whole), _peak(tenth)))
    work = "`best_choice` of 1,000,000 × 4, with its switches and regrets"
    yield Row(work, "A tenth of the rows", 13, None, speed)
    yield Row("Its peak memory", "A tenth of the rows", 13, None, memory, "MB")


def _choose(table: Floats, utility: str) -> tuple[object, ...]:
    choice = best_choice(table, utility)
    return choice.equivalents, choice.stays_best, choice.regrets, choice.question


def _command(*arguments: object) -> str:
    command = [sys.executable, "-m", "rmoce_xl", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


GROUPS = {group.__name__: group for group in (comparisons, large_choices)}
