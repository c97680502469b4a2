"""Small made-up files, each of a kind that real users bring, through the command."""

import json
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
