"""What `value` and `report` advise, with default options."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rmoce_xl import oce, recalculate
from rmoce_xl.cli import main
from rmoce_xl.reports.templates.sample_data import PLANS, medical_expenses

COSTS = {name: fee + np.minimum(medical_expenses(), most) for name, (fee, most) in PLANS.items()}
HEALTH = ["plans.csv", "--losses", "--utility", "tolerance(5.5k)"]
WELL = {
    "Drill": [-300_000, 200_000, 1_200_000, 3_500_000],
    "Farm out": [0, 80_000, 250_000, 600_000],
    "Sell": [60_000] * 4,
    "Probability": [0.55, 0.25, 0.15, 0.05],
}


def save(name, columns):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return name


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("plans.csv", {name: cost.round(2) for name, cost in COSTS.items()})


@pytest.fixture
def run(capsys):
    def command(*arguments, status=0):
        assert main(list(arguments)) == status
        printed = capsys.readouterr()
        return " ".join((printed.out + printed.err).split())

    return command


def test_the_health_plans_report(run):
    printed = run("report", *HEALTH, "-o", "out.xlsx")
    assert printed.startswith(
        'Comparing "Full cover", "Deductible 250", "Deductible 2000" and "No cover", on 5,638 '
        "rows. Deductible 2000 is best"
    )
    for words in ("a sure -174.86", "below 4,353", "above 18,019", "lose 2,035", "may be luck"):
        assert words in printed
    book = recalculate("out.xlsx", check=True)
    assert "Would you rather pay a sure 1,149" in book.value("finding_safest")
    assert book.value("finding_rmoce").startswith("No cover leads")
    assert "Deductible 2000 is best" in book.value("finding_differs")
    names = [book.value(name) for name in ("best", "safest", "factor", "leader")]
    assert names == ["Deductible 2000", "Deductible 250", 2, "No cover"]
    assert book.values("ranking")[0][1] == "No cover"
    assert book.values("choice_ranking")[0][1] == "Deductible 2000"
    texts = [c.value for s in openpyxl.load_workbook("out.xlsx") for row in s for c in row]
    assert not {"(not used)", "Breakpoints"} & set(texts)


def test_value_starts_with_the_same_findings(run):
    reported = run("report", *HEALTH, "--factor", "1.5", "-o", "out.xlsx")
    assert "from 3,667 to 8,250" in reported
    assert run("value", *HEALTH, "--factor", "1.5").startswith(reported.partition(" Wrote")[0])


def test_the_json_gains_the_choice(capsys):
    assert main(["value", *HEALTH, "--json"]) == 0
    entries = json.loads(capsys.readouterr().out)
    assert [entry["rank"] for entry in entries] == [3, 2, 1, 4]
    assert [(entry["best"], entry["safest"]) for entry in entries[1:3]] == [(0, 1), (1, 0)]
    assert entries[2]["stays_best"] == pytest.approx([0.30523, 1.26336], abs=1e-4)
    assert entries[3]["equivalent_range"] == pytest.approx([-3198.99, -185.77], abs=0.01)
    assert "nine tenths" in " ".join(entries[3]["notes"])


def test_the_headline_names_the_users_own_best_in_simulated_decisions(run):
    mean_misleads = 0
    for seed in range(120):
        random = np.random.default_rng(seed)
        rows, count = random.choice([4, 12, 60]), random.integers(2, 5)
        spreads = random.uniform(5, 60, count)
        noise = random.normal(size=(rows, count))
        table = (100 + spreads * (0.4 + noise - noise.mean(axis=0))).round(1)
        table[0, spreads.argmax()] -= 90 * (seed % 3 == 0)
        size = int(random.choice([20, 50, 150]))
        utility, levels = [
            (f"tolerance({size})", -np.exp(-table / size).mean(axis=0)),
            ("log(250)", np.log(250 + table).mean(axis=0)),
            ("cvar(0.25)", np.sort(table, axis=0)[: rows // 4].mean(axis=0)),
        ][seed // 3 % 3]
        columns = {f"Plan {'ABCD'[j]}": table[:, j] for j in range(count)}
        options = [save("data.csv", columns), "--utility", utility]
        best = f"Plan {'ABCD'[levels.argmax()]} is best"
        assert f"rows. {best}" in run("value", *options)
        if seed % 30 == 0:
            assert f"rows. {best}" in run("report", *options, "-o", f"{seed}.xlsx")
        mean_misleads += levels.argmax() != table.mean(axis=0).argmax()
    assert mean_misleads > 40


def test_names_that_look_like_numbers_stay_names(run):
    save("data.csv", {"60/40": [1, 9, 4], "Plan [1]": [2, 3, 2], "$250": [-9, 30, 1]})
    options = ["data.csv", "--rows", "2:", "--utility", "tolerance(20)"]
    printed = run("report", *options, "-o", "out.xlsx")
    assert "rows. 60/40 is best" in printed
    assert run("value", *options).startswith(printed.removesuffix(" Wrote out.xlsx."))


def test_rank_by_rmoce_puts_it_first_and_still_names_the_best(run):
    options = [save("well.csv", WELL), "--utility", "tolerance(1m)", "--rank-by", "rmoce"]
    printed = run("report", *options, "-o", "out.xlsx")
    assert "scenarios. Drill leads by" in printed
    assert "By your own utility, though, Farm out is best." in printed
    assert openpyxl.load_workbook("out.xlsx").sheetnames[:2] == ["Results", "Own utility"]


def test_a_measure_with_no_answer_leaves_the_others(run, capsys):
    options = [save("well.csv", WELL), "--utility", "log(500k)"]
    printed = run("value", *options, status=1)
    assert "n/a n/a n/a RMOCE: log(500000) is defined only above -500000" in printed
    assert "Farm out is best: to you it is worth a sure 73,613" in printed
    assert main(["value", *options, "--json"]) == 1
    first = json.loads(capsys.readouterr().out)[0]
    assert first["rmoce"]["value"] is None
    assert first["oce"]["value"] == pytest.approx(
        oce(WELL["Drill"], "log(500000)", probabilities=WELL["Probability"]).value
    )

    assert "scenarios. Farm out is best" in run("report", *options, "-o", "out.xlsx", status=1)
    assert "default domain reaches" in recalculate("out.xlsx", check=True).value("finding_rmoce")
    run("report", *options, "--rank-by", "rmoce", "-o", "none.xlsx", status=2)
    assert not Path("none.xlsx").exists()


def test_an_outcome_of_ruin_names_its_column(run):
    options = [save("well.csv", WELL), "--utility", "log(200k)"]
    cause = "Drill: log(200000) is defined only above -200000"
    assert cause in run("value", *options, status=1)
    assert cause in run("report", *options, "-o", "out.xlsx", status=2)


def test_the_measures_are_given_where_only_the_certainty_equivalent_has_no_answer(run):
    options = [save("data.csv", {"A": [-1000, -900], "B": [-960, -950]}), "--utility", "log(800)"]
    assert "There is no certainty equivalent" in run("value", *options)
    assert "There is no result" in run("report", *options, "-o", "out.xlsx", status=1)
    assert recalculate("out.xlsx", check=True).value("leader") == "A"


def test_with_no_utility_value_gives_spans_of_tolerance(run, capsys):
    printed = run("value", "plans.csv", "--losses")
    assert "Deductible 2000 is best from 4,353 to 18,019. No cover is best above 18,019." in printed
    assert "To find your own" in printed
    assert main(["value", "plans.csv", "--losses", "--json"]) == 0
    (span,) = json.loads(capsys.readouterr().out)[3]["best_for_tolerances"]
    assert span == [pytest.approx(5500 / 0.30523, rel=1e-4), None]
    assert "10,000 -191.6" in run("value", "plans.csv", "--losses", "--column", "No cover")
    assert "needs a --utility" in run("value", "plans.csv", "--doubt", "1%", status=2)


def test_one_prospect_leads_with_money(run):
    for command in (["value"], ["report", "-o", "out.xlsx"]):
        printed = run(*command, *HEALTH, "--column", "No cover")
        assert printed.split(". ")[1] == "To you this income is worth a sure -309.6"
        assert "-3,199.0 if your risk tolerance were 2,750, and -185.8" in printed
    assert "nine tenths" in recalculate("out.xlsx", check=True).value("rmoce_notes")


def test_each_column_has_its_own_precision_and_its_own_errors(run):
    columns = {"Return": [0.021, -0.013, 0.034], "Level": [41000, 40467, 41843]}
    printed = run("value", save("data.csv", columns), "--utility", "tolerance(1000)")
    assert "Return 3 0.01400 " in printed
    assert '"Level" is about' in printed
    columns = {"Close": [10.5, 11.25, 10.75], "Turnover": [8e6, 95e6, 12e6]}
    printed = run("value", save("data.csv", columns), "--utility", "tolerance(1000)", status=1)
    assert '"Turnover" stretches most: to leave it out, name the others with --column' in printed


@pytest.mark.parametrize(
    ("headers", "warns"),
    [
        (("rate_pct", "expense_usd"), True),
        (("Margin (%)", "Profit ($)"), True),
        (("Hedge 50%", "Hedge in USD"), False),
        (("EUR", "Basket (%)"), False),
    ],
)
def test_a_percentage_beside_money_is_no_alternative(run, headers, warns):
    data = save("data.csv", dict(zip(headers, ([25, 50, 95], [120, 30, 410]), strict=True)))
    assert ("is a percentage" in run("value", data, "--utility", "tolerance(900)")) == warns
