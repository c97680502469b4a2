"""`rmoce-xl mix`."""

import json

import openpyxl
import pytest

from rmoce_xl import recalculate
from rmoce_xl.cli import main

HEDGES = "Sun,Rain\n3,-2\n-1,2\n,7\n"
# The first column leads for seven rows, and then fails.
FICKLE = "Star,Plodder\n" + "3,1\n3.5,1.5\n" * 3 + "3,1\n-1,2\n-1.5,1\n-1,1.5\n"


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
    assert finding.startswith("On these 2 rows, the best mix is 50% Sun and 50% Rain.")


@pytest.mark.parametrize(
    ("options", "utility", "sun"),
    [
        (["--most", "sun=25%"], "cvar(0.5)", 0.25),
        (["--min-mean", "0.8"], "cvar(0.5)", 0.8),
        (["--least", "-50%", "--most", "2"], "linear", 1.5),
        (["--losses"], "linear", 0),
        (["--doubt", "100%"], "tolerance(1)", 1),
    ],
)
def test_the_options_reach_the_weights_and_the_live_report(mix, options, utility, sun):
    found = json.loads(mix(HEDGES, *options, "--json", "-o", "mix.xlsx", "--live", utility=utility))
    assert found["weights"]["Sun"] == pytest.approx(sun)
    book = recalculate("mix.xlsx", check=True)
    assert book.values("weights")[0][0] == pytest.approx(sun)
    assert book.value("equivalent") == pytest.approx(found["equivalent"])


def test_a_lead_that_did_not_last_is_the_first_thing_said(mix):
    printed = mix(FICKLE, "-o", "mix.xlsx", utility="linear")
    assert printed.startswith("Do not rely")
    assert openpyxl.load_workbook("mix.xlsx")["Results"]["A3"].value.startswith("Do not rely")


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
        ("Star,B\n5,1\n3,0\n", None),
        ("Probability,Star,B,C\n0.4,5,1,0\n0.6,3,0,2\n", None),
    ],
)
def test_the_command_and_the_report_give_the_same_caveat(mix, data, caveat):
    printed = " ".join(mix(data, "-o", "mix.xlsx").split())
    for text in (printed, openpyxl.load_workbook("mix.xlsx")["Results"]["A3"].value):
        assert caveat in text if caveat else "a bet" not in text and "stay out" not in text
