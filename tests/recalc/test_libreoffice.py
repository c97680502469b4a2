"""Excel's own functions, as we evaluate them, against a real spreadsheet program."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from rmoce_xl.recalc import recalculate_content
from rmoce_xl.recalc.signatures import SIGNATURES
from tests.recalc.books import fresh, opened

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
# A file spells the functions that came after Excel 2007 with a prefix.
NEWER = (
    r"[A-Z]+\.[A-Z.2]+|CONCAT|TEXTJOIN|IFNA|IFS|SWITCH|XOR|M..IFS|LET|X(?:LOOKUP|MATCH)"
    r"|SEQUENCE|UNIQUE"
)


def as_stored(formula):
    formula = re.sub(rf"(?<![\w.])({NEWER})\(", r"_xlfn.\1(", formula)
    return "=" + re.sub(r"\b(FILTER|SORT)\(", r"_xlfn._xlws.\1(", formula)


@pytest.fixture(scope="module")
def calculated(tmp_path_factory):
    """The sheet as we calculate it, and as LibreOffice does."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    cells = {f"{c}{row}": v for c, values in COLUMNS.items() for row, v in enumerate(values, 1)}
    for row, formula in enumerate(FORMULAS, FIRST_ROW):
        array = formula.startswith("{")
        cells[f"F{row}:F{row}" if array else f"F{row}"] = as_stored(
            formula[1:-1] if array else formula
        )
    folder = tmp_path_factory.mktemp("libreoffice")
    (folder / "book.xlsx").write_bytes(content := fresh(cells))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*command, "book.xlsx"], cwd=folder, check=True, capture_output=True)
    ours, result = recalculate_content(content)
    assert result.unevaluated == ()
    return opened(ours).active, opened((folder / "out/book.xlsx").read_bytes()).active


@pytest.mark.parametrize(("row", "formula"), list(enumerate(FORMULAS, FIRST_ROW)))
def test_we_agree_with_libreoffice(calculated, row, formula):
    ours, theirs = (sheet[f"F{row}"] for sheet in calculated)
    if theirs.data_type == "e":  # It has its own kinds of error, and saves most as #VALUE!.
        assert ours.data_type == "e"
    elif isinstance(theirs.value, str | bool):
        assert ours.value == theirs.value
    else:
        assert ours.value == pytest.approx(theirs.value, rel=1e-9)


def test_every_supported_function_is_among_the_formulas():
    assert SIGNATURES.keys() <= set(re.findall(r"([A-Z][A-Z0-9.]*)\(", " ".join(FORMULAS)))
