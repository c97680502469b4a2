"""`value`, `report`, `template` and `demo`, as a user runs them."""

import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from rmoce_xl import moce, oce, recalculate, rmoce, rmoce_radius
from rmoce_xl.cli import main
from rmoce_xl.reports import choice

U = ["--utility", "tolerance(20)"]
DATA = {"Bold": [-30, 5, 40, 12, 60], "Safe": [8, 9, 7, 10, 9], "Poor": [-31, 4, 3, 2, 1]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [list(DATA), *zip(*DATA.values(), strict=True)]
    (tmp_path / "data.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return tmp_path


def shown(path, name):
    book = openpyxl.load_workbook(path, data_only=True)
    sheet, area = next(book.defined_names[name].destinations)
    cells = book[sheet][area]
    return (
        [[cell.value for cell in row] for row in cells] if isinstance(cells, tuple) else cells.value
    )


def formula_count(path):
    book = openpyxl.load_workbook(path)
    return sum(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)


def test_value_gives_each_column_on_one_domain(capsys):
    assert main(["value", "data.csv", *U, "--doubt", "5%", "--losses", "--json"]) == 0
    entries = json.loads(capsys.readouterr().out)
    domain = (-60 - 31 / 2, 31 + 60 / 2)
    for entry, (name, values) in zip(entries, DATA.items(), strict=True):
        given = np.negative(values), U[1]
        radius = rmoce_radius(*given, 0.05, domain=domain)
        assert (entry["name"], entry["count"]) == (name, 5)
        for key, result in (
            ("oce", oce(*given)),
            ("moce", moce(*given)),
            ("rmoce", rmoce(*given, radius, domain=domain)),
        ):
            for part in ("value", "cash", "equivalent"):
                assert entry[key][part] == pytest.approx(getattr(result, part))


def test_value_with_probabilities_missing_values_and_an_interval(folder, capsys):
    (folder / "counts.csv").write_text("Income;Seen\n-30;4\nn/a;0\n12,5;16\n")
    assert (
        main(["value", "counts.csv", *U, "--probability-column", "Seen", "--interval", "39"]) == 0
    )
    printed = capsys.readouterr()
    assert re.search(r"2 \(1 skipped\) +-30.00 +-30.00 +12.50 +12.50 +4.00 +20%", printed.out)
    assert "95% interval of RMOCE's equivalent" in printed.out
    assert "A3 (n/a)" in printed.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--utility", "tolerance"], "tolerance(R)"),
        ([*U, "--factor", "0.5"], "factor must be at least 1"),
        (["--utility", "table"], "table"),
        ([*U, "--doubt", "10"], "from 0% to 100%"),
        ([*U, "--column", "Bald"], '"Bold"'),
    ],
)
@pytest.mark.parametrize("command", [["value"], ["report", "-o", "out.xlsx"]])
def test_bad_input_gives_one_message_and_writes_nothing(folder, capsys, command, options, message):
    assert main([*command, "data.csv", *options]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert [path.name for path in folder.iterdir()] == ["data.csv"]


def test_a_report_holds_values_and_a_live_one_formulas():
    command = ["report", "data.csv", *U, "--column", "bold", "--radius", "0.5"]
    assert (
        main([*command, "-o", "plain.xlsx"]) == main([*command, "-o", "live.xlsx", "--live"]) == 0
    )
    expected = pytest.approx(rmoce(DATA["Bold"], U[1], 0.5).value)
    assert shown("plain.xlsx", "rmoce_value") == expected == shown("live.xlsx", "rmoce_value")
    assert formula_count("plain.xlsx") == 0 < formula_count("live.xlsx")
    assert recalculate("live.xlsx", check=True).stale == ()
    assert b"<c:v>" in zipfile.ZipFile("plain.xlsx").read("xl/charts/chart1.xml").replace(
        b"<v>", b"<c:v>"
    )


def test_several_columns_are_compared(capsys):
    assert (
        main(["report", "data.csv", *U, "--doubt", "0", "--rank-by", "rmoce", "-o", "out.xlsx"])
        == 0
    )
    sure = {name: oce(values, U[1]).value for name, values in DATA.items()}
    ranking = shown("out.xlsx", "ranking")
    assert [row[1] for row in ranking] == ["Safe", "Bold", "Poor"]
    for _, name, mean, tail, *equivalents, low, high, _ in ranking:
        assert (mean, tail) == pytest.approx((np.mean(DATA[name]), min(DATA[name])))
        assert equivalents == pytest.approx([sure[name]] * 5)
        assert low < sure[name] < high
    assert f"Safe leads by {sure['Safe'] - sure['Bold']:.2f} over Bold" in shown(
        "out.xlsx", "finding"
    )
    assert "the mean prefers Bold" in shown("out.xlsx", "finding_measures")
    assert "where Bold catches up" in shown("out.xlsx", "finding_doubt")
    assert ranking[2][-1] == "never"


def test_equal_alternatives_are_level_and_scenarios_have_no_interval(folder):
    (folder / "same.csv").write_text("First,Second,Probability\n-5,-5,0.3\n9,9,0.7\n")
    assert main(["report", "same.csv", *U, "-o", "out.xlsx"]) == 0
    assert shown("out.xlsx", "finding").startswith("First and Second are level")
    assert [row[9] for row in shown("out.xlsx", "ranking")] == ["n/a", "n/a"]


@pytest.mark.parametrize("live", [[], ["--live"]])
@pytest.mark.parametrize("header", ["=1+1", "@x"])
def test_a_header_stays_text_and_skipped_rows_are_stated(folder, header, live):
    (folder / "odd.csv").write_text(f"{header},B\n1.5,3\nTBD,7\n4.5,2\n9,2\n")
    assert main(["report", "odd.csv", *U, "-o", "out.xlsx", *live]) == 0
    book = openpyxl.load_workbook("out.xlsx")
    found = [c for s in book for row in s.iter_rows() for c in row if c.value == header]
    assert {cell.data_type for cell in found} == {"s"}
    assert "A3 (TBD)" in shown("out.xlsx", "skipped")


def test_an_analysts_own_template_keeps_its_design_and_its_table():
    assert main(["template", "valuation", "-o", "own.xlsx"]) == 0
    book = openpyxl.load_workbook("own.xlsx")
    book["Results"]["A1"] = "Our house style"
    book["Results"]["J1"] = "=2*oce_value"
    book.save("own.xlsx")
    options = ["--column", "Bold", "--utility", "table", "--template", "own.xlsx"]
    assert main(["report", "data.csv", *options, "-o", "out.xlsx"]) == 0
    table = [row for row in shown("out.xlsx", "utility_table") if row[0] is not None]
    results = openpyxl.load_workbook("out.xlsx")["Results"]
    assert results["A1"].value == "Our house style"
    assert results["J1"].value == pytest.approx(2 * oce(DATA["Bold"], table).value)
    assert (shown("out.xlsx", "source"), shown("out.xlsx", "unit")) == ("data.csv", None)
    assert main(["report", "data.csv", *options[2:], "-o", "wide.xlsx"]) == 2


def test_data_longer_than_a_template_makes_its_ranges_grow(folder):
    outcomes = np.random.default_rng(0).normal(0, 9, 10_500).round(3)
    np.savetxt("long.csv", outcomes, "%.4f", header="Income", comments="")
    assert main(["template", "valuation", "-o", "own.xlsx"]) == 0
    assert main(["report", "long.csv", *U, "--template", "own.xlsx", "-o", "out.xlsx"]) == 0
    assert shown("out.xlsx", "oce_value") == pytest.approx(oce(outcomes, U[1]).value)


def test_data_longer_than_a_sheet_is_condensed_and_says_so(monkeypatch):
    monkeypatch.setattr(choice, "_ROOM", 2000)
    monkeypatch.setattr(choice, "_BINS", 1500)
    outcomes = np.random.default_rng(0).normal(0, 9, 5000).round(4)
    np.savetxt("long.csv", outcomes, "%.4f", header="Income", comments="")
    assert main(["report", "long.csv", *U, "--radius", "1", "-o", "out.xlsx"]) == 0
    assert shown("out.xlsx", "rmoce_value") == pytest.approx(
        rmoce(outcomes, U[1], 1).value, rel=1e-5
    )
    assert "5,000 outcomes do not fit" in shown("out.xlsx", "remarks")


@pytest.mark.parametrize("command", ["report", "mix"])
def test_a_workbook_says_when_it_values_costs_as_income(command, folder):
    (folder / "costs.csv").write_text("Plan A cost,Plan B cost\n10,30\n20,32\n90,35\n")
    assert main([command, "costs.csv", *U, "-o", "out.xlsx"]) == 0
    assert "are valued as income" in shown("out.xlsx", "remarks")


@pytest.mark.parametrize(
    "command", [["template", "selftest"], ["report", "data.csv", *U, "--column", "Safe"]]
)
def test_a_file_is_replaced_only_on_request(folder, command):
    own = folder / "own.xlsx"
    own.write_text("mine")
    assert main([*command, "-o", "own.xlsx"]) == 2
    assert main([*command, "-o", "data.csv", "--force"]) == 2
    assert own.read_text() == "mine"
    assert main([*command, "-o", "own.xlsx", "--force"]) == 0
    assert zipfile.is_zipfile(own)


def test_a_report_never_replaces_its_own_data(folder):
    book = openpyxl.Workbook()
    for value in ("Income", 1.5, 4, 2):
        book.active.append([value])
    book.save("data.xlsx")
    before = (folder / "data.xlsx").read_bytes()
    assert main(["report", "data.xlsx", *U, "-o", "./data.xlsx", "--force"]) == 2
    assert (folder / "data.xlsx").read_bytes() == before


def test_the_demo_prints_what_it_writes_and_keeps_what_is_there(folder, capsys):
    assert main(["demo"]) == 0
    expenses = np.loadtxt("rmoce-demo/medical_expenses.csv", delimiter=",", skiprows=1)[:, 1]
    expected = -10_000 * np.log(np.mean(np.exp(expenses / 10_000)))
    assert f"{expected:.1f}" in capsys.readouterr().out
    for name in ("report", "live"):
        assert shown(f"rmoce-demo/{name}.xlsx", "oce_value") == pytest.approx(expected)
    (folder / "rmoce-demo" / "live.xlsx").write_text("mine")
    assert main(["demo"]) == 0
    assert (folder / "rmoce-demo" / "live.xlsx").read_text() == "mine"


def test_help_imports_no_solver_and_a_grid_free_solve_no_lp_library():
    script = """if True:
        import contextlib, sys
        from rmoce_xl.cli import main
        with contextlib.suppress(SystemExit):
            main(["--help"])
        assert not {"numpy", "scipy", "openpyxl"} & sys.modules.keys()
        from rmoce_xl.sheet.catalogue import FUNCTIONS
        assert FUNCTIONS["RMOCE"].call([[1.0, 2.0]], [["log(9)"]], [[0.01]]).problems == ()
        assert not {"pulp", "highspy", "xlwings"} & sys.modules.keys()
    """
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).stderr == b""
