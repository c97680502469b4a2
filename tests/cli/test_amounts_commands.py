"""`rmoce-xl hedge` and `rmoce-xl projects`."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rmoce_xl import recalculate
from rmoce_xl.analysis.amounts.projects import Planner
from rmoce_xl.cli import main

# The bill moves by exactly twice what a future pays, and the future's mean is 0.
FUEL = "Futures,Fuel bill\n-10,80\n0,100\n15,130\n-5,90\n"
PAYS = np.array([[8, 11, 6, 4], [8, -9, 6, 3], [7, 31, 5, 4]])
NAMES = ["Plant", "Mine", "ERP", "=1+1"]
PROJECTS = "\n".join(",".join(map(str, row)) for row in (NAMES, *PAYS))
BUDGET = "--limits", "limits.csv"
LIMITS = "Limit,Plant,Mine,ERP,=1+1,,\nBudget,5,7,4,3,<=,14\n"


def said(found):
    return [finding["text"] for finding in found["findings"]]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("limits.csv").write_text(LIMITS, encoding="utf-8")

    def command(name, data, *options, utility="tolerance(10)", status=0):
        Path("data.csv").write_text(data, encoding="utf-8")
        assert main([name, "data.csv", "--utility", utility, *options]) == status
        printed = capsys.readouterr()
        if status == 2:
            return printed.err
        return json.loads(printed.out) if "--json" in options else " ".join(printed.out.split())

    return command


def worth(incomes):
    return -10 * np.log(np.mean(np.exp(-np.asarray(incomes) / 10)))


def first_page(path="out.xlsx"):
    return [
        [cell for cell in row if cell not in (None, "")]
        for row in openpyxl.load_workbook(path)["Results"].values
    ]


def test_whoever_pays_a_bill_buys_the_future_and_whoever_receives_it_sells(run):
    found = run("hedge", FUEL, "--exposure", "fuel bill", "--losses", "--json", "-o", "out.xlsx")
    assert found["amounts"] == pytest.approx({"Futures": 2}, abs=1e-4)
    assert found["equivalent"] == pytest.approx(-100)
    assert found["unhedged"] == pytest.approx(worth([-80, -100, -130, -90]))
    assert found["gap"] < 1e-5
    assert found["notes"] == []
    assert said(found)[0] == "Buy 2 units of Futures."
    assert [row[0] for row in first_page()[2:5]] == said(found)[:3]
    printed = run("hedge", FUEL, "--exposure", "Fuel bill")
    assert "if you pay it, add --losses. Sell 2 units of Futures." in printed


def test_a_price_that_is_paid_can_be_hedged(run):
    prices = "Date,Jet,Oil\n2024-01-31,100,50\n2024-02-29,120,55\n2024-03-31,96,49.5\n"
    found = run("hedge", prices, "--exposure", "Jet", "--prices", "--losses", "--json")
    assert found["amounts"] == pytest.approx({"Oil": 2}, abs=1e-3)
    assert "From February 2024 to March 2024" in said(found)[1]


@pytest.mark.parametrize(("drift", "both"), [(0.1, False), (4, True)])
def test_both_answers_are_given_where_a_past_mean_moves_the_hedge_by_a_tenth(run, drift, both):
    data = "Futures,Bill\n" + "".join(f"{f + drift},{100 + 2 * f}\n" for f in (-10, 0, 15, -5))
    found = run("hedge", data, "--exposure", "Bill", "--losses", "--json")
    assert (found["amounts"]["Futures"] > 2.2) == both
    assert any("taken out (fair), buy 2 units" in text for text in said(found)) == both
    fair = run("hedge", data, "--exposure", "Bill", "--losses", "--fair", "--json")
    assert fair["amounts"]["Futures"] == pytest.approx(2, abs=1e-4)


def test_a_hedge_is_compared_with_the_least_that_is_allowed(run):
    found = run("hedge", FUEL, "--exposure", "Fuel bill", "--losses", "--least", "1", "--json")
    assert found["comparison"][1]["amounts"] == pytest.approx({"Futures": 1})
    assert found["comparison"][1]["equivalent"] == pytest.approx(worth([-90, -100, -115, -95]))


def test_projects_and_what_forcing_each_costs_agree_with_trying_every_set(run):
    found = run("projects", PROJECTS, "--limits", "limits.csv", "--json", "-o", "out.xlsx")
    sets = [s for s in itertools.product((0, 1), repeat=4) if np.dot(s, [5, 7, 4, 3]) <= 14]
    worths = {chosen: worth(PAYS @ chosen) for chosen in sets}
    best = max(worths, key=worths.get)
    assert found["amounts"] == dict(zip(NAMES, best, strict=True))
    assert found["equivalent"] == pytest.approx(worths[best])
    for row in found["breakdown"]:
        j = NAMES.index(row["name"])
        other = max(value for chosen, value in worths.items() if chosen[j] != best[j])
        assert row["forced_out" if best[j] else "forced_in"] == pytest.approx(worths[best] - other)
    assert "weighing risk dropped Mine, and added Plant" in said(found)[2]
    assert found["comparison"][1]["mean"] == pytest.approx(max(PAYS.mean(0) @ s for s in sets))
    cells = [cell for row in openpyxl.load_workbook("out.xlsx")["Results"] for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]


@pytest.mark.parametrize(
    ("command", "data", "options", "expected"),
    [
        ("hedge", FUEL, ["--exposure", "Fuel bill", "--losses", "--most", "1.5", "--fair"], [1.5]),
        ("projects", PROJECTS, [*BUDGET, "--least", "Plant=1", "--most", "ERP=3"], [1, 0, 2, 0]),
        ("projects", PROJECTS, [*BUDGET, "--share", "Mine"], [1, 2 / 7, 1, 1]),
        ("projects", PROJECTS, ["--held", "Mine", "--caution", "2"], [1, 1, 1]),
    ],
)
def test_a_live_report_says_what_the_command_does(run, command, data, options, expected):
    found = run(command, data, *options, "--json", "-o", "out.xlsx", "--live")
    assert list(found["amounts"].values()) == pytest.approx(expected)
    book = recalculate("out.xlsx", check=True)
    assert np.ravel(book.values("amounts")) == pytest.approx(expected)
    assert [book.value("finding"), book.value("finding_2")] == said(found)[:2]


def test_taking_nothing_is_an_answer(run):
    assert "Take no project." in run("projects", "A,B\n-9,-3\n5,1\n", "-o", "out.xlsx")


def test_at_the_time_limit_the_best_so_far_is_called_that(run, monkeypatch):
    solve = Planner._solve

    def stopped(planner, caution):
        found = solve(planner, caution)
        return found if planner.effort.progress is None else replace(found, stopped=True, gap=2.5)

    monkeypatch.setattr(Planner, "_solve", stopped)
    printed = run("projects", PROJECTS, "--time-limit", "9", "-o", "out.xlsx", status=1)
    assert "only the best so far: another answer may be worth up to 2.5 more." in printed
    assert "only the best so far" in first_page()[3][0]


@pytest.mark.parametrize(
    ("command", "data", "options", "words"),
    [
        ("hedge", FUEL, ["--exposure", "Coal"], 'no column "Coal" for --exposure'),
        ("hedge", "Bill\n1\n2\n", ["--exposure", "Bill"], "no column to choose an amount of"),
        ("hedge", "Bill,Gift\n1,2\n-2,3\n", ["--exposure", "Bill"], '"Gift"'),
        ("projects", PROJECTS, [*BUDGET, "--least", "1"], "Budget"),
        ("projects", PROJECTS, [*BUDGET, "--held", "Mine"], "C1 (Mine)"),
        ("projects", PROJECTS, ["--time-limit", "0"], "must be above 0"),
        ("projects", PROJECTS, ["--caution", "-1"], "--caution must be at least 0"),
    ],
)
def test_bad_questions_are_explained(run, command, data, options, words):
    assert words in run(command, data, *options, status=2)


@pytest.mark.parametrize("utility", ["log(120)", "power(2, 120)"])
@pytest.mark.parametrize("live", [(), ("--live",)])
def test_an_exposure_that_would_ruin_gets_its_report(run, utility, live):
    options = "--exposure", "Fuel bill", "--losses", "-o", "out.xlsx", *live
    run("hedge", FUEL, *options, utility=utility)
    results = openpyxl.load_workbook("out.xlsx", data_only=True)["Results"]
    assert results["A3"].value == "Buy 2 units of Futures."


def test_a_limit_that_bars_the_hedge_is_named(run):
    printed = run("hedge", FUEL, "--exposure", "Fuel bill", "--least", "0")
    assert "they rule out the positions that would help" in printed
    assert 'Limits that bind: least for "Futures"' in printed
    sure = "Futures,Rent\n-10,80\n10,80\n"
    assert "Do not hedge. " in run("hedge", sure, "--exposure", "Rent", "--least", "0")


def test_half_of_a_whole_project_points_to_shares(run):
    assert "use --shares" in run("projects", PROJECTS, "--most", "50%")


def test_the_worst_case_is_worded_as_for_a_choice(run):
    data = "Probability,Mine\n0.08,-450\n0.92,900\n"
    sentence = "In the worst case, which has an 8% chance, you lose 450."
    assert sentence in run("projects", data, utility="tolerance(1000)")
    assert sentence in run("value", data, utility="tolerance(1000)")


def test_a_wild_column_with_no_weight_hides_neither_a_loss_nor_digits(run):
    data = "Probability,Wild,Plain\n0.2,-1000000000,-5\n0.8,60,30\n"
    found = run("mix", data, "--json", utility="cvar(0.5)")
    assert found["comparison"][0]["loss_chance"] == pytest.approx(0.2)
    assert "is 16.0 with this mix" in said(found)[1]
    assert "a 20% chance, you lose 5.0" in said(found)[2]


def test_a_narrow_lead_gets_its_digits(run):
    data = "Probability,Call\n0.5,-40\n0.4,20\n0.1,270\n"
    assert "a sure 0.3 to you, against 0.0" in run("projects", data, utility="tolerance(200)")


def test_a_perfect_hedge_leaves_no_volatility_and_ruin_has_no_figure(run):
    printed = run("hedge", FUEL, "--exposure", "Fuel bill", "--losses", utility="log(120)")
    assert "while with no hedge you could fall outside your utility's range." in printed
    assert "the volatility falls to 0.0." in printed


def test_a_mix_is_not_set_against_itself(run):
    printed = run("mix", "Safe,Bold\n5,30\n6,-20\n", "--holdings", "1")
    assert "to you, and it is the same as least variance." in printed


def test_the_mean_of_a_small_unit_is_not_shown_as_0(run):
    data = "Revenue,Forward\n9000000,-0.1\n10000000,0.005\n11200000,0.11\n"
    printed = run("hedge", data, "--exposure", "Revenue", utility="tolerance(2000000)")
    assert "leans on the instruments' means" in printed
    assert " 0.005 " in printed
