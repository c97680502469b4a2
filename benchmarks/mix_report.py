"""The row for the mix's report. Commands are timed whole, each in a process of its own."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import openpyxl
from numpy.testing import assert_allclose
from skfolio.datasets import load_sp500_dataset

from benchmarks.choices import _command
from benchmarks.timing import Row, Trial, in_turns
from rmoce_xl import oce


def mix_reports() -> Iterator[Row]:
    prices, trials = load_sp500_dataset(), []
    returns = prices.pct_change().dropna()
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder, "prices.csv"), Path(folder, "mix.xlsx")
        prices.to_csv(data)
        for utility in ("tolerance(0.2)", "cvar(0.05)"):
            given = data, "--prices", "--utility", utility, "--json"
            mixed, _, ours, baseline = in_turns(
                partial(_command, "mix", *given, "-o", output, "--force"),
                partial(_command, "value", *given),
                3,
            )
            mix = json.loads(mixed)
            incomes = returns.to_numpy() @ [mix["weights"][name] for name in returns]
            assert_allclose(mix["equivalent"], oce(incomes, utility).equivalent, rtol=1e-7)
            page = openpyxl.load_workbook(output, read_only=True)
            said = [row[0] for row in page["Results"].values]
            page.close()
            assert {mix["findings"][0]["text"], mix["rolling_test"]["verdict"]} <= set(said)
            trials.append(Trial(utility, ours, baseline))
    work = "`mix -o` on 8,312 × 20, with the rolling test"
    yield Row(work, "`value`, same file", 5, 2, trials)


GROUPS = {group.__name__: group for group in (mix_reports,)}
