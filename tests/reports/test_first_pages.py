"""What a plain report shows, draws and prints, on inputs that once misled."""

import json
import math
import re
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.optimize import brentq

from rmoce_xl import recalculate
from rmoce_xl.cli import main

CASES = Path(__file__).parents[1] / "data" / "advice"
INVENTION = Path(__file__).parents[2] / "docs" / "invention.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(name, data, utility, *options, status=0):
        output = ["-o", "out.xlsx", "--force"] * (name == "report")
        assert main([name, str(data), "--utility", utility, *options, *output]) == status
        printed = capsys.readouterr()
        return " ".join(printed.out.split()), printed.err

    return command


def written(text):
    Path("data.csv").write_text(text, encoding="utf-8")
    return "data.csv"


def table(names, columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return written("\n".join([",".join(names), *rows]))


def charted(number):
    """The points of each line, or the heights of each series of bars."""
    with zipfile.ZipFile("out.xlsx") as parts:
        xml = parts.read(f"xl/charts/chart{number}.xml").decode()
    return [
        np.array([re.findall(r"<v>([^<]+)", part) for _, part in parts], dtype=float).T
        for series in re.findall(r"<ser>.*?</ser>", xml)
        if (parts := re.findall(r"<(xVal|yVal|val)>(.*?)</\1>", series))
    ]


def texts(sheet=None):
    book = openpyxl.load_workbook("out.xlsx")
    sheets = [book[sheet]] if sheet else [s for s in book if s.sheet_state == "visible"]
    return " ".join(str(c.value) for s in sheets for row in s for c in row if c.value is not None)


def shown(name):
    return recalculate("out.xlsx", check=True).values(name)


@pytest.mark.parametrize("command", ["value", "report"])
def test_a_mistyped_percentage_is_refused(run, command):
    out, err = run(command, CASES / "percent-typo.csv", "tolerance(500)", status=2)
    assert (out, list(Path().iterdir())) == ("", [])
    assert "110" in err
    assert "count" in err.lower()


@pytest.mark.parametrize("command", ["value", "report"])
def test_rounded_percentages_are_no_sample_and_are_warned_of_once(run, command):
    out, err = run(command, CASES / "thirds.csv", "tolerance(500)")
    assert "sample" not in out
    assert "you said 33.33%" in out
    assert err.count("rescaled") == 1


@pytest.mark.parametrize("command", ["value", "report"])
def test_a_comma_in_the_utility_is_warned_of_with_both_readings(run, command):
    _, err = run(command, INVENTION, "tolerance(4,353)")
    for said in (err, texts("Results") if command == "report" else err):
        assert "4.353" in said
        assert "4353" in said


def test_a_rare_loss_is_in_the_words_and_drawn_as_a_step(run):
    out, _ = run("report", CASES / "rare-loss.csv", "tolerance(5000)")
    assert "which has a 0.5% chance, you lose 1,500" in out
    assert "cost" not in out + texts("Results")
    corners = [[-1500, 0], [-1500, 0.005], [100, 0.005], [100, 1]]
    assert np.unique(charted(1)[0], axis=0) == pytest.approx(np.array(corners))


def test_a_question_sends_nobody_to_an_order_that_is_not_their_best(run):
    out, _ = run("value", CASES / "many-orders.csv", "exponential(0.0001)")
    run("report", CASES / "many-orders.csv", "exponential(0.0001)")
    assert "take Order" not in out + texts("Results")


def test_equal_means_are_a_tie(run):
    out, _ = run("report", CASES / "equal-means.csv", "tolerance(0.2)", "--rank-by", "rmoce")
    assert "Safe and Skewed are level" in out
    assert [row[:2] for row in shown("ranking")] == [[1, "Safe"], [1, "Skewed"], [3, "Risky"]]


def test_a_finding_that_is_an_error_never_exits_with_0(run):
    run("report", INVENTION, "tolerance(500)", "--live")
    book = openpyxl.load_workbook("out.xlsx")
    book["Results"]["A3"] = "=1/0"
    book.save("own.xlsx")
    _, err = run("report", INVENTION, "tolerance(500)", "--template", "own.xlsx", status=1)
    assert "Results!A3: the finding is #DIV/0!" in err


def test_a_plain_report_prints_its_results_alone_and_has_no_inputs(run):
    run("report", INVENTION, "tolerance(500)")
    book = openpyxl.load_workbook("out.xlsx")
    seen = [sheet for sheet in book if sheet.sheet_state == "visible"]
    printed = [sheet.title for sheet in seen if "$A$1" in sheet.print_area]
    assert printed == ["Results", "RMOCE"]
    assert "yellow" not in texts().lower()
    assert "00FFF8DC" not in {c.fill.fgColor.rgb for s in book for row in s for c in row}
    data = [[cell.value for cell in row[:5]] for row in book["Data"][1:2]]
    assert data == [
        ["Demand", "Launch", "License", "Sell", "Probability"],
        ["Weak", -300, 20, 70, 0.2],
    ]


def test_the_safe_ranges_are_the_same_in_the_table_the_chart_and_the_json(run):
    payoffs, chances = np.array([[-300, 100, 600], [20, 80, 180], [70] * 3]), [0.2, 0.5, 0.3]

    def lead(chance, rival):  # of License, as the chance of Weak moves
        moved = [chance, *np.multiply(chances[1:], (1 - chance) / 0.8)]
        return np.subtract(*(np.exp(-payoffs[[rival, 1]] / 500) @ moved))

    low, high = brentq(lead, 0, 0.2, (0,)), brentq(lead, 0.2, 1, (2,))
    run("report", INVENTION, "tolerance(500)")
    assert shown("probability_ranges")[0][2:] == pytest.approx([0.2, low, high])
    assert [bars[0, 0] for bars in charted(3)] == pytest.approx([low, 0.2 - low, high - 0.2])
    entry = json.loads(run("value", INVENTION, "tolerance(500)", "--json")[0])[0]
    assert entry["probability_ranges"][0] == pytest.approx(
        {"state": "Weak", "probability": 0.2, "low": low, "high": high}
        | {"best_below": "Launch", "best_above": "Sell"}
    )
    assert entry["nearest_probability"]["switch"] == pytest.approx(low)
    knowing, blind = (np.exp(-row / 500) @ chances for row in (payoffs.max(axis=0), payoffs[1]))
    assert entry["information_value"] == pytest.approx(500 * math.log(blind / knowing))


def test_one_prospect_has_its_percentiles_and_its_picture(run):
    outcomes = np.random.default_rng(1).normal(30, 50, 1000).round(1)
    out, _ = run("report", table(["Profit"], [outcomes]), "tolerance(200)")
    expected = np.quantile(outcomes, [0.1, 0.5, 0.9], method="inverted_cdf")
    assert [shown(f"percentile_{n}")[0][0] for n in (10, 50, 90)] == pytest.approx(expected)
    assert shown("chance_of_loss") == [[pytest.approx((outcomes < 0).mean())]]
    (bars,), (profile,) = charted(1), charted(2)
    assert bars.sum() == pytest.approx(1)
    assert bars.max() == pytest.approx(((outcomes >= 30) & (outcomes < 50)).mean(), abs=0.03)
    assert (profile[0, 0], profile[-1, 0]) == (outcomes.min(), outcomes.max())
    assert "RMOCE" not in out
    assert all(name in texts("Results") for name in ("OCE", "MOCE", "RMOCE", "What it is for"))


def test_a_ruinous_alternative_is_drawn_whole_and_hides_no_other(run):
    random = np.random.default_rng(0)
    columns = [random.normal(100, size, 200).round() for size in (5, 9, 14)]
    columns.append(np.where(np.arange(200) < 8, -20_000, 950))
    run("report", table(["A", "B", "C", "Ruinous"], columns), "tolerance(100)")
    assert charted(1)[3][0, 0] == -20_000
    assert min(line[:, 1].min() for line in charted(2)) > 60
    close_up = openpyxl.load_workbook("out.xlsx")["Results"]._charts[2].x_axis.scaling
    assert 60 <= close_up.min < close_up.max <= 140


def test_many_alternatives_leave_the_first_page_short(run):
    names = [f"Plan {number}" for number in range(14)]
    run("report", table(names, [[n, 30 + n, 7] for n in range(14)]), "tolerance(100)")
    assert [row[1] for row in shown("choice_ranking")] == names[::-1]
    assert "Plan 6" in texts("Results")
    assert "Plan 5" not in texts("Results")


def test_the_data_sheet_keeps_dates(run):
    data = written("Date,Gain\n2024-01-31,5\n2024-02-29,-2\n2024-03-31,11\n")
    run("report", data, "tolerance(20)")
    row = [cell.value for cell in openpyxl.load_workbook("out.xlsx")["Data"][3]]
    assert row[:2] == ["2024-02-29", -2]
    assert datetime(2024, 2, 29) in row


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A,P(A),B,P(B)\n-100,0.1,20,0.5\n200,0.9,60,0.3\n,,130,0.2\n", []),
        (
            "Kind,Yield\n" + "".join(f"{'AB'[n % 2]},{n * 37 % 101}\n" for n in range(60)),
            ["--by", "Kind"],
        ),
    ],
)
def test_columns_that_share_no_rows_read_the_same_on_the_page(run, text, options):
    reported, _ = run("report", written(text), "tolerance(300)", *options)
    assert reported.startswith('Comparing "A" and "B"')
    valued, _ = run("value", "data.csv", "tolerance(300)", *options)
    assert valued.startswith(reported.partition(" Wrote")[0])


def test_a_plain_report_spells_long_names_out(run):
    names = [f"Build the new terminal in phases with a partner from year {n}" for n in (1, 2)]
    out, _ = run("report", table(names, [[1, 9, 4], [2, 3, 2]]), "tolerance(20)")
    assert shown("finding")[0][0].startswith(f"{names[0]} is best")
    assert f"more than {names[1]}." in out


def test_own_probabilities_need_a_template_with_room_for_them(run):
    run("report", INVENTION, "tolerance(500)", "--live")
    Path("out.xlsx").rename("own.xlsx")
    data = written("A,P(A),B,P(B)\n-100,0.1,20,0.5\n200,0.9,60,0.5\n")
    _, err = run("report", data, "tolerance(500)", "--template", "own.xlsx", status=2)
    assert "no column of probabilities for each alternative" in err
