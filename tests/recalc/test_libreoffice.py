"""Excel's own functions, as we evaluate them, against a real spreadsheet program.

`RMOCE_SEEDS=20 pytest tests/recalc/test_libreoffice.py` draws twenty sets of calls instead of one.
"""

import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from openpyxl.utils.datetime import to_excel

from rmoce_xl.recalc import recalculate_content
from rmoce_xl.recalc.result import Problem
from rmoce_xl.recalc.signatures import SIGNATURES
from tests.recalc.books import as_stored, fresh, opened
from tests.recalc.calc_differences import excuse, fails
from tests.recalc.generated import Generator, patterns

LINES = Path(__file__).with_name("formulas.txt").read_text("utf-8").splitlines()
FORMULAS = [line for line in LINES if line and not line.startswith("#")]
COLUMNS = {
    "A": [1, 2, 3, 4, 5],
    "B": [0.11, 0.25, 0.47, 0.5, 0.93],
    "C": [1.5, "xy", 4, None, 7],
    "D": [1, "#N/A", "#DIV/0!"],
    "E": [-10, None, 5, None, 7],
}
FIRST_ROW = 10
DRAWS = 50  # Of each pattern.


@pytest.fixture(scope="module")
def calculate(tmp_path_factory):
    """For each formula, our result and LibreOffice's. Ours is a Problem where we refuse it."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("libreoffice")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]

    def run(data, formulas, column, first_row):
        places = [f"{column}{row}" for row in range(first_row, first_row + len(formulas))]
        cells = dict(data)
        for place, formula in zip(places, formulas, strict=True):
            array = formula.startswith("{")
            text = as_stored(formula[1:-1] if array else formula)
            cells[f"{place}:{place}" if array else place] = text
        (folder / "book.xlsx").write_bytes(content := fresh(cells))
        subprocess.run([*command, "book.xlsx"], cwd=folder, check=True, capture_output=True)
        content, result = recalculate_content(content)
        refused = {problem.cell: problem for problem in result.unevaluated}
        ours, calc = opened(content).active, opened((folder / "out/book.xlsx").read_bytes()).active
        return {
            formula: (refused.get(f"S!{place}") or plain(ours[place]), plain(calc[place]))
            for place, formula in zip(places, formulas, strict=True)
        }

    return run


def plain(cell):
    if cell.value is None and cell.data_type != "n":
        return ""
    return to_excel(cell.value) if cell.is_date and cell.data_type == "d" else cell.value


def agree(formula, ours, calc):
    if fails(ours) and fails(calc):
        # Calc has its own kinds of error. What matters is that IFNA sees a key that is missing.
        missing = calc == "#N/A" and re.match(r"\w*(MATCH|LOOKUP)", formula) and "P1" not in formula
        return ours == "#N/A" or not missing
    if not isinstance(ours, int | float) or not isinstance(calc, int | float):
        return ours == calc
    if re.search("IRR|RATE", formula):  # Calc ends its search early.
        return math.isclose(ours, calc, rel_tol=1e-7, abs_tol=1e-9)
    # Calc finds the parts of a payment, and a moment near 0, as differences of large numbers.
    noise = 1e-9 if re.search("PMT|CUM|SKEW|KURT|CORREL|SLOPE|INTERCEPT", formula) else 1e-25
    return math.isclose(ours, calc, rel_tol=1e-9, abs_tol=noise)


@pytest.fixture(scope="module")
def written(calculate):
    data = {f"{c}{row}": v for c, values in COLUMNS.items() for row, v in enumerate(values, 1)}
    return calculate(data, FORMULAS, "F", FIRST_ROW)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_written_formula(written, formula):
    assert agree(formula, *written[formula]), written[formula]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RMOCE_SEEDS", "1"))))
def test_generated_calls(calculate, seed):
    generator = Generator(seed)
    calls = dict.fromkeys(generator.call(pattern) for pattern in patterns() for _ in range(DRAWS))
    results = {}
    # These may read any cell, so beside the others one refusal would spread to them all.
    for roaming in (False, True):
        chosen = [call for call in calls if bool(re.search("OFFSET|INDIRECT", call)) == roaming]
        results |= calculate(generator.cells(), chosen, "AA", 40)
    refused = {call: ours for call, (ours, _) in results.items() if isinstance(ours, Problem)}
    differing = {
        call: pair
        for call, pair in results.items()
        if call not in refused and not agree(call, *pair)
    }
    print(f"{len(results):,} calls, {len(refused)} refused, {len(differing)} unlike Calc")
    assert {call: pair for call, pair in differing.items() if not excuse(call, *pair)} == {}
    assert len(refused) < len(results) / 500, refused
    assert len(differing) < len(results) / 100


def test_every_supported_function_is_among_the_patterns():
    assert SIGNATURES.keys() <= set(re.findall(r"([A-Z][A-Z0-9.]*)\(", " ".join(patterns())))
