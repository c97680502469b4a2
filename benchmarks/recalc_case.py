"""The workbook on which recalculation is timed, and a check of its values."""

from pathlib import Path

import numpy as np
import openpyxl
from numpy.typing import NDArray
from python_calamine import CalamineWorkbook

from rmoce_xl import rmoce

CALLS = 50
TOLERANCES = np.linspace(50, 500, CALLS).tolist()
MEASURES = [("OCE", "MOCE", "RMOCE")[call % 3] for call in range(CALLS)]
RADIUS = 2.0


def build(path: Path, rows: int) -> None:
    """Losses in A, a formula for each in B, and 50 of our calls that share out column B."""
    losses = np.random.default_rng(0).gamma(2, 50, rows).round(2).tolist()
    workbook = openpyxl.Workbook(write_only=True)
    data, results = workbook.create_sheet("Data"), workbook.create_sheet("Results")
    for row, loss in enumerate(losses, 1):
        data.append([loss, f"=120-A{row}*1.05"])
    for measure, tolerance, block in zip(MEASURES, TOLERANCES, _blocks(rows), strict=True):
        outcomes = f"Data!B{block.start + 1}:B{block.stop}"
        radius = f",{RADIUS}" if measure == "RMOCE" else ""
        results.append([f'={measure}({outcomes},"tolerance({tolerance})"{radius})'])
    workbook.save(path)


def verify(path: Path) -> None:
    """Compare each stored value with one that was found without the workbook's formulas."""
    workbook = CalamineWorkbook.from_path(path)
    losses, incomes = np.array(workbook.get_sheet_by_name("Data").to_python(), float).T
    np.testing.assert_allclose(incomes, 120 - losses * 1.05, rtol=1e-12)
    calls = zip(MEASURES, TOLERANCES, _blocks(len(losses)), strict=True)
    expected = [[_value(measure, incomes[block], tolerance)] for measure, tolerance, block in calls]
    np.testing.assert_allclose(workbook.get_sheet_by_name("Results").to_python(), expected, 1e-9)


def _value(measure: str, incomes: NDArray[np.float64], tolerance: float) -> float:
    """With m = E[exp(−X/R)], the OCE is −R ln m and the MOCE is 2R (1 − √m)."""
    if measure == "RMOCE":
        return rmoce(incomes, f"tolerance({tolerance})", radius=RADIUS).value
    moment = np.mean(np.exp(-incomes / tolerance))
    return tolerance * float(-np.log(moment) if measure == "OCE" else 2 * (1 - np.sqrt(moment)))


def _blocks(rows: int) -> list[slice]:
    return [slice(rows * call // CALLS, rows * (call + 1) // CALLS) for call in range(CALLS)]
