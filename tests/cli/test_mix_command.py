"""`rmoce-xl mix`."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rmoce_xl.cli import main

HEDGES = "Sun,Rain\n3,-2\n-1,2\n,7\n"
RETURNS = np.random.default_rng(5).normal([0.005, 0.03, 0.01], [0.02, 0.12, 0.05], (48, 3)).round(3)
MONTHS = np.arange("2020-01", "2024-01", dtype="datetime64[M]")


def dated(returns=RETURNS, months=MONTHS):
    rows = (f"{month}-28,{a},{b},{c}\n" for month, (a, b, c) in zip(months, returns, strict=True))
    return "Date,Bonds,Star,Gold\n" + "".join(rows)


def said(found):
    return [finding["text"] for finding in found["findings"]]


@pytest.fixture
def mix(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(data, *options, utility="cvar(0.5)", status=0):
        (tmp_path / "data.csv").write_text(data, encoding="utf-8")
        assert main(["mix", "data.csv", "--utility", utility, *options]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_json_is_one_object_even_with_a_report(mix):
    found = json.loads(mix(HEDGES, "--json", "-o", "mix.xlsx"))
    assert found["weights"] == pytest.approx({"Sun": 0.5, "Rain": 0.5})
    assert (found["value"], found["equivalent"]) == pytest.approx((0.5, 0.5))
    assert found["gap"] < 1e-9
    assert found["best_column"] == {"name": "Sun", "equivalent": -1}
    assert '"Sun"' in found["notes"][0]
    finding = openpyxl.load_workbook("mix.xlsx")["Results"]["A3"].value
    assert finding == said(found)[0] == "Put 50% in Sun and 50% in Rain."


@pytest.mark.parametrize(
    ("options", "utility", "sun"),
    [
        (["--min-mean", "0.8"], "cvar(0.5)", 0.8),
        (["--losses"], "linear", 0),
        (["--holdings", "1"], "cvar(0.5)", 1),
        (["--current", "Rain=1", "--cost", "4", "--periods", "1"], "cvar(0.5)", 0),
    ],
)
def test_the_options_reach_the_weights(mix, options, utility, sun):
    found = json.loads(mix(HEDGES, *options, "--json", utility=utility))
    assert found["weights"]["Sun"] == pytest.approx(sun)


@pytest.mark.parametrize(
    ("options", "sun"),
    [
        (["--caution", "0", "--least", "-50%", "--most", "2", "--most", "sun=125%"], 1.25),
        (["--doubt", "100%"], 1),
        (["--smallest", "Sun=60%"], 0.6),
        (["--current", "Rain=1", "--cost", "4", "--periods", "2", "--turnover", "40%"], 0.2),
    ],
)
def test_the_options_reach_the_live_report(mix, options, sun):
    found = json.loads(mix(HEDGES, *options, "--json", "-o", "mix.xlsx", "--live"))
    assert found["weights"]["Sun"] == pytest.approx(sun)
    book = openpyxl.load_workbook("mix.xlsx", data_only=True)
    for name, value in (("weights", sun), ("equivalent", found["equivalent"])):
        sheet, area = next(book.defined_names[name].destinations)
        assert book[sheet][area.partition(":")[0]].value == pytest.approx(value)


def test_dated_returns_read_like_finance_and_the_report_agrees(mix):
    found = json.loads(mix(dated(), "--json", "-o", "mix.xlsx", utility="tolerance(0.2)"))
    assert said(found)[1].startswith(
        "From January 2020 to December 2023, this mix would have been worth "
        f"{found['equivalent']:.2%} a month to you"
    )
    tested = found["rolling_test"]["comparison"]
    assert [row["plan"] for row in tested] == ["best", "equal", "least_variance", "capped"]
    assert f"it was worth {tested[0]['equivalent']:.2%}" in said(found)[2]
    sheet = openpyxl.load_workbook("mix.xlsx")["Results"]
    assert [sheet[f"A{row}"].value for row in (3, 4, 5)] == said(found)[:3]
    assert len(sheet._charts) == 2
    assert found["rolling_test"]["verdict"] in [cell.value for cell in sheet["A"]]


def test_a_newest_first_file_is_tested_on_its_future(mix):
    forwards = json.loads(mix(dated(), "--json"))
    backwards = json.loads(mix(dated(RETURNS[::-1], MONTHS[::-1]), "--json"))
    for key in ("rolling_test", "test", "findings"):
        assert backwards[key] == forwards[key]
    later = RETURNS[forwards["rolling_test"]["rows_before"] :]
    assert backwards["rolling_test"]["comparison"][1]["mean"] == pytest.approx(later.mean())


def test_doubt_is_valued_by_the_users_own_utility_and_called_bolder(mix):
    found = json.loads(
        mix(dated(RETURNS[:12], MONTHS[:12]), "--doubt", "50%", "--json", utility="cvar(0.25)")
    )
    worst = np.sort(RETURNS[:12] @ list(found["weights"].values()))[:3].mean()
    assert worst < 0 < found["equivalent"]
    assert f"the mean of the worst 25% of months would have been {worst:.2%}" in said(found)[1]
    assert said(found)[2].startswith("Doubt made the mix bolder")


def test_a_target_out_of_reach_is_met_with_the_highest_mean(mix):
    highest = f"{100 * RETURNS.mean(axis=0).max():.3g}"
    message = mix(dated(), "--min-mean", "8%", status=2)
    assert f"No mix is allowed: the highest mean is {highest}% a month" in message


def test_separate_lists_cannot_be_mixed(mix):
    lists = "Launch,Probability,License,Probability\n500,0.4,60,0.9\n-50,0.6,0,0.1\n"
    assert "each row is one scenario for all" in mix(lists, status=2)


def test_a_negative_tail_mean_is_normal(mix):
    found = json.loads(mix(dated(), "--json", utility="cvar(0.05)"))
    assert found["equivalent"] < 0
    assert "the mean of the worst 5% of months" in said(found)[1]
    assert "less than nothing" not in " ".join(said(found))


def test_returns_in_percent_are_suspected(mix):
    found = json.loads(mix(dated((100 * RETURNS).round(1)), "--json", utility="tolerance(0.2)"))
    assert "Check the units" in said(found)[1]


def test_a_limit_named_almost_for_sale_prints_whole(mix):
    Path("limits.csv").write_text(",Sun,,\nAlmost for sale,1,<=,25%\n", encoding="utf-8")
    printed = " ".join(mix(HEDGES, "--limits", "limits.csv", "-o", "mix.xlsx").split())
    assert "Limits that bind: Almost for sale." in printed
    sheet = openpyxl.load_workbook("mix.xlsx", data_only=True)["Results"]
    assert "Limits that bind: Almost for sale." in [cell.value for cell in sheet["B"]]


def test_prices_become_returns_in_order_of_date(mix):
    prices = "Date,Up,Down\n2024-03-01,121,81\n2024-02-01,110,90\n2024-01-01,100,100\n"
    found = json.loads(mix(prices, "--prices", "--json"))
    assert (found["weights"]["Up"], found["value"]) == pytest.approx((1, 0.1))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--min-mean", "3"], "the highest that the mean can reach is 1."),
        (["--most", "Snow=0.5"], 'no column "Snow"'),
        (["--measure", "oce", "--doubt", "5%"], "are for --measure rmoce"),
        (["--current", "Sun=1", "--cost", "1%"], "--cost needs --periods"),
        (["--turnover", "0"], "add --current"),
        (["--periods", "3"], "only spreads a --cost"),
        (["--holdings", "1", "--doubt", "5%"], 'do not work with the measure "rmoce"'),
        (["--live"], "Name one with -o"),
        (["--column", "Sun"], "two columns or more"),
    ],
)
def test_bad_options_are_explained(mix, options, words):
    assert words in mix(HEDGES, *options, status=2)


@pytest.mark.parametrize(
    ("data", "caveat"),
    [
        ("Star,B,C\n5,1,0\n3,0,2\n", "a bet that Star keeps the highest mean"),
        ("A,B\n-9,-7\n1,2\n", "if you may stay out"),
        ("A,B\n-9,-7\n-1,-2\n", None),
        ("Star,B\n5,1\n3,0\n", None),
        ("Probability,Star,B,C\n0.4,5,1,0\n0.6,3,0,2\n", None),
    ],
)
def test_the_command_and_the_report_give_the_same_caveat(mix, data, caveat):
    printed = " ".join(mix(data, "-o", "mix.xlsx", utility="tolerance(9)").split())
    first_page = openpyxl.load_workbook("mix.xlsx")["Results"]["A3:A7"]
    for text in (printed, " ".join(cell.value or "" for (cell,) in first_page)):
        assert caveat in text if caveat else "a bet" not in text and "stay out" not in text
