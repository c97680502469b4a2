"""A workbook of each released template still recalculates, and can still be filled."""

from pathlib import Path

import numpy as np
import pytest

from rmoce_xl import oce, recalculate, rmoce, rmoce_radius
from rmoce_xl.cli import main
from rmoce_xl.xlsx import defined_names
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.names import locate

DATA = Path(__file__).parents[1] / "data"
BOOKS = sorted((DATA / "released").glob("*/*.xlsx"))
OUTCOMES = {"Bold": [-30, 5, 40, 12, 60], "Safe": [8, 9, 7, 10, 9]}
# What each stored that no later correction has touched.
UNCHANGED = {
    "valuation": ("mean", "oce_value", "moce_value", "rmoce_value", "rmoce_grid_value"),
    "compare": ("leader", "margin"),
    "questionnaire": ("risk_tolerance",),
    "paper": ("checks",),
    "selftest": (),
}


def label(path):
    return f"{path.parent.name}-{path.stem}"


def stored(path, name):
    sheet, area = locate(Book(path.read_bytes(), path.name), name)
    return [sheet.values.get(position) for position in area.positions()]


def test_each_template_of_the_first_release_is_kept():
    assert {path.stem for path in BOOKS if path.parent.name == "0.1.0"} == UNCHANGED.keys()


@pytest.mark.parametrize("path", BOOKS, ids=label)
def test_it_recalculates_whole(path, tmp_path):
    book = recalculate(path, tmp_path / "new.xlsx")
    assert (book.errors, book.unevaluated) == ((), ())
    names = defined_names((tmp_path / "new.xlsx").read_bytes()).keys()
    assert names == defined_names(path.read_bytes()).keys()
    for name in UNCHANGED[path.stem]:
        now = [cell for row in book.values(name) for cell in row]
        assert now == pytest.approx(stored(path, name))


@pytest.mark.parametrize(
    "path", [p for p in BOOKS if p.stem in ("valuation", "compare")], ids=label
)
def test_it_can_be_filled(path, tmp_path, capsys):
    columns = list(OUTCOMES.values())[: 1 + (path.stem == "compare")]
    data, output, utility = tmp_path / "data.csv", tmp_path / "out.xlsx", "tolerance(20)"
    header = ",".join(list(OUTCOMES)[: len(columns)])
    np.savetxt(data, np.transpose(columns), "%d", ",", header=header, comments="")
    command = ["report", str(data), "--utility", utility, "--template", str(path)]
    assert main([*command, "-o", str(output)]) == 0
    if path.stem == "valuation":
        assert stored(output, "oce_value") == pytest.approx([oce(columns[0], utility).value])
    else:
        domain = (-60, 75)
        radius = rmoce_radius(columns[0], utility, 0.1, domain=domain)
        worths = [rmoce(c, utility, radius, domain=domain).equivalent for c in columns]
        assert stored(output, "margin") == pytest.approx([np.ptp(worths)])
        assert "ranks by RMOCE alone" in capsys.readouterr().err


def test_the_first_self_test_differs_only_in_the_two_results_that_were_corrected():
    book = recalculate(DATA / "released" / "0.1.0" / "selftest.xlsx", check=True)
    rows = [row for row in book.values("'Self-test'!A6:E200") if row[0]]
    assert len(rows) > 40
    assert [row[0] for row in rows if row[4] != "ok"] == ["CERTAINTY_RANGE", "SWITCH_RADIUS"]
