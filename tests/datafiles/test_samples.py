"""Small made-up files, each of a kind that real users bring, through the command."""

import json
import re
from pathlib import Path

import pytest

from rmoce_xl.cli import main
from rmoce_xl.datafiles import read_data

SAMPLES = Path(__file__).with_name("samples")


def value(name, options, capsys):
    words = ["value", str(SAMPLES / name), "--utility", "tolerance(100000)", "--json"]
    status = main([*words, *options.split()])
    out, err = capsys.readouterr()
    return json.loads(out) if status == 0 else None, err


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("inputs-above-table.xlsx", "", {"Return": (5, 0, 0.032)}, "above the table"),
        ("inputs-above-table.xlsx", "--column Return", {"Return": (5, 0, 0.032)}, ""),
        ("metadata-under-header.csv", "", {"Series X": (5, 1, 1.266)}, "details"),
        ("metadata-under-header.csv", "--rows 5:", {"Series X": (5, 1, 1.266)}, ""),
        ("second-table.csv", "--rows 2:5", {"Fund": (4, 0, 0.8)}, ""),
        ("event-rates.csv", "--column Loss", {"Loss": (3, 0, 30200)}, '"Rate" is not used'),
        (
            "event-rates.csv",
            "--column Loss --probability-column Rate",
            {"Loss": (3, 0, 370 / 1.201)},
            "per event, not per year",
        ),
        ("small-beside-large.csv", "--column Return", {"Return": (3, 0, 0.014)}, ""),
        (
            "one-column-overflows.csv",
            "--prices",
            {"Close": (2, 0, (0.75 / 10.5 - 0.5 / 11.25) / 2)},
            '"Volume" (not a price)',
        ),
        ("ticker-as-unit.csv", "--column Close", {"Close": (3, 0, 32.5 / 3)}, "add --prices"),
        ("expected-row.csv", "", {"Expand": (3, 0, 61), "Hold": (3, 0, 53)}, "A5 (EMV)"),
        ("dimension-rows-only.xlsx", "--column A", {"Gain": (4, 0, 5.375)}, ""),
    ],
)
def test_each_sample_gives_its_figures(name, options, expected, warning, capsys):
    records, err = value(name, options, capsys)
    found = {one["name"]: (one["count"], one["skipped"], one["mean"]) for one in records}
    assert found == {name: pytest.approx(figures) for name, figures in expected.items()}
    assert warning in err


def test_a_second_table_is_refused_with_the_rows_to_use(capsys):
    records, err = value("second-table.csv", "", capsys)
    assert records is None
    assert "a second table starts at A7 (Yearly figures). Add --rows 2:5 for the first" in err


def test_a_ticker_is_no_unit():
    columns = read_data(SAMPLES / "ticker-as-unit.csv").columns
    assert [(one.name, one.unit, one.skipped) for one in columns] == [
        ("Close", "", ()),
        ("High", "", ()),
    ]


@pytest.mark.parametrize(
    ("header", "first", "options", "warned"),
    [
        ("Loss", 0, "", True),
        ("Total claims (EUR)", 40, "", True),
        ("medical_expenses", 40, "", True),
        ("Loss", 0, "--losses", False),
        ("Loss", -40, "", False),
        ("Profit and loss", 40, "", False),
        ("Income after costs", 40, "", False),
        ("Low cost", 40, "", False),
        ("Glossary", 40, "", False),
    ],
)
def test_losses_valued_as_income_get_a_warning(header, first, options, warned, tmp_path, capsys):
    data = tmp_path / "data.csv"
    data.write_text(f"{header}\n{first}\n900\n25\n")
    records, err = value(data, options, capsys)
    assert records[0]["count"] == 3
    assert (f'"{header}" are valued as income' in err) == warned


CLOSES = {"Close ALD": -0.00299934, "Close BIR": -0.0000379909}


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("thirds.csv", "", {"Launch": 400 / 3, "License": 280 / 3, "Sell": 70}, "as rounded"),
        (
            "decisions-in-rows.csv",
            "--across",
            {"Drill": 60000, "Do not drill": 0, "Farm out": 70000 / 3},
            "",
        ),
        (
            "state-column.csv",
            "",
            {"Order 100": 50, "Order 200": 50, "Order 300": 30},
            '"Demand" (names the states)',
        ),
        ("long-table.csv", "", {"Yield": 96.2}, 'add --by "Variety"'),
        ("long-table.csv", "--by Variety", {"Amber": 77.62, "Bronze": 100.64, "Coral": 110.34}, ""),
        ("long-probabilities.csv", "--by Alternative", {"Accept": 2, "Counter": 4.6348}, ""),
        ("own-probabilities.csv", "", {"Launch": 170, "License": 54}, "its own probabilities"),
        ("long-prices.csv", "--prices --by symbol", {"ALD": -0.00484306, "BIR": 0.00387821}, ""),
        ("percentile-rows.csv", "", {"Plant A": 87, "Plant B": 51.5}, "leaves out the tails"),
        ("merged-header.xlsx", "--prices --column Close", CLOSES, ""),
        ("merged-header.xlsx", "--prices", CLOSES, '"Low BIR"'),
        ("several-ohlc.csv", "--prices", CLOSES, '"Low BIR"'),
        ("volume-average.csv", "--prices", {"Last Price": 0.00567897}, '"SMAVG (3)" (not a price)'),
        ("numbered-costs.csv", "", {"costs1": 1162.625, "costs2": 1541.25}, "add --losses"),
        ("triangle.csv", "", {"value": 2497.93}, '"origin", "dev" (an index)'),
        ("inputs-beside.xlsx", "", {"Profit": 251}, "inputs beside the table: columns A to B"),
        ("missing-code.csv", "--missing=-99.99", {"ALD": 1.62833, "BIR": 1.1425}, "Skipped 4"),
        ("row-names.txt", "", {"ALD": 33.3333, "BIR": 37}, "row names"),
        ("zip-dates.xlsx", "", {"ALD": 32.6667, "BIR": 23}, ""),
    ],
)
def test_each_layout_gives_its_means(name, options, expected, warning, capsys):
    records, err = value(name, options, capsys)
    assert {one["name"]: one["mean"] for one in records} == pytest.approx(expected, rel=1e-5)
    assert warning in err


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("percent-typo.csv", "", "add up to 110.*--probability-column Count"),
        ("decisions-in-rows.csv", "", r"A2 \(Drill\).*--across"),
        ("long-probabilities.csv", "", '--by "Alternative"'),
        ("long-prices.csv", "--prices", '--by "symbol"'),
        ("time-row.csv", "--prices", r"A2 \(16:00\).*a time with no date.*--rows 3:"),
    ],
)
def test_each_refusal_gives_its_cause_and_a_way_past(name, options, message, capsys):
    records, err = value(name, options, capsys)
    assert records is None
    assert re.search(message, " ".join(err.split()))


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("price-jump.csv", "price_jump", 'jumps at B8 (7230.0) in "BIR", after 71.54. Unless'),
        ("short-last-step.csv", "short_steps", "A11 (2023-02-28)"),
        ("broker-bars.csv", "columns_left_out", '"<TICKVOL>", "<VOL>", "<SPREAD>" (not a price)'),
        ("broker-bars.csv", "one_asset", '"<OPEN>", "<HIGH>", "<LOW>", "<CLOSE>"'),
    ],
)
def test_doubtful_prices_are_warned_of(name, code, words):
    warnings = {note.code: note for note in read_data(SAMPLES / name, prices=True).warnings}
    assert words in warnings[code]


def test_markets_in_two_zones_are_joined_by_day():
    both = read_data(SAMPLES / "two-zones.csv", prices=True)
    assert [len(column.values) for column in both.columns] == [11, 11]
    first = [column.values[0] for column in both.columns]
    assert first == pytest.approx([39.36 / 39.97 - 1, 70.9 / 70.68 - 1])
    assert str(both.dates[0]) == "2024-03-05"


def test_the_returns_of_a_bill_are_no_prices():
    assert not read_data(SAMPLES / "bill-returns.csv").warnings


def test_rounded_percentages_are_no_sample(capsys):
    assert main(["value", str(SAMPLES / "thirds.csv"), "--utility", "tolerance(500)"]) == 0
    assert "sample is" not in capsys.readouterr().out
