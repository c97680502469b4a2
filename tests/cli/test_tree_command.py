"""`rmoce-xl tree`, its files and its workbooks."""

import csv
import io
import json
import math
from pathlib import Path

import openpyxl
import pytest

from rmoce_xl import recalculate
from rmoce_xl.cli import main
from tests.analysis.test_trees import CASES, walk

PENNZOIL = (Path(__file__).parents[2] / "docs" / "pennzoil.csv").read_text("utf-8")
BODY = PENNZOIL.partition("\n")[2]


def as_text(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def each_line(edit):
    return "".join(f"{edit(line)}\n" for line in PENNZOIL.splitlines())


@pytest.fixture
def tree(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *options, status=0, file="tree.csv"):
        if text:
            Path(file).write_text(text, encoding="utf-8")
        assert main(["tree", file, *options]) == status
        printed = capsys.readouterr()
        return (
            printed.err
            if status
            else json.loads(printed.out)
            if "--json" in options
            else printed.out
        )

    return run


def shown(path, sheet):
    rows = openpyxl.load_workbook(path, data_only=True)[sheet].iter_rows(values_only=True)
    return [cell for row in rows for cell in row if cell not in (None, "")]


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        PENNZOIL.replace(",", ";").replace("10.3", "10,3"),
        "The Texaco case\nDraft 2\n\n" + PENNZOIL + "\nSource: Clemen\n",
        "The Texaco case\n" + BODY,
        each_line(lambda line: f",{line},a remark"),
        each_line(lambda line: ",".join(line.split(",")[::-1])),
        PENNZOIL.replace("%", "").replace("33", "rest").replace("ability", "ability (%)"),
        PENNZOIL.replace(",10.3,", ",$10.30,").replace(",0,", ",-,"),
        "Knoten,Zweig,Wahrscheinlichkeit,Betrag,Weiter\n" + BODY,
    ],
)
def test_files_as_people_save_them(tree, text):
    assert tree(text, "--json")["first_steps"][1]["mean"] == pytest.approx(4.6348)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\n" + PENNZOIL.replace(",,Reply", ",,Replay"), 'row 8: Next is "Replay"'),
        (PENNZOIL.replace("10.3", "10.3m"), "D9 (10.3m) are in different units"),
        (PENNZOIL.replace("10.3", "#REF!"), "D9 (#REF!) holds an error"),
        (PENNZOIL.replace("Next", "Next,Cost").replace("10.3,", "10.3,,4"), "F9 (4) is outside"),
        ("Launch,Sell\n1,2\n3,4\n", "no tree was found"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tree, text, message):
    assert message in tree(text, status=2)


def test_the_sheet_with_the_tree_is_found(tree):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Model")
    for row in (
        ["Oil"],
        ["Node", "Branch", "Probability", "Payoff", "Next"],
        *CASES[2]["inputs"][0],
    ):
        sheet.append([None, *row])
    book.save("oil.xlsx")
    found = tree("", "--utility", "linear", "--json", file="oil.xlsx")
    assert (found["best"], found["equivalent"]) == ("Test", pytest.approx(22.5))


def test_with_no_utility_each_tolerance_gets_its_policy(tree):
    found = tree(PENNZOIL, "--json")["policies"]
    assert [(each["best"], each["afterwards"]) for each in found] == [
        ("Ask for 5", "If Texaco offers 3, choose Refuse."),
        ("Ask for 5", "If Texaco offers 3, choose Accept 3."),
        ("Accept 2", None),
    ]
    assert found[1]["tolerances"] == pytest.approx([1.172, 3.635], rel=1e-3)
    assert "needs a --utility" in tree(PENNZOIL, "-o", "tree.xlsx", status=2)


def test_the_report_says_what_the_console_says_and_draws_the_tree(tree):
    text = as_text(CASES[3]["inputs"][0]).replace("Test", "=1+1")
    found = tree(text, "--utility", "log(150)", "--json", "-o", "oil.xlsx")
    results = shown("oil.xlsx", "Results")
    assert results[2:7] == [each["text"] for each in found["findings"]]
    for measure in ("oce", "moce", "rmoce"):
        assert pytest.approx(found[measure]["equivalent"]) in results
    drawn = shown("oil.xlsx", "Tree")
    assert [drawn.count(text) for text in ("=1+1", "■", "●", "◀")] == [1, 4, 5, 16]
    assert "Closed at Sounding" in shown("oil.xlsx", "Probabilities")


def test_a_large_tree_is_drawn_along_its_policy(tree):
    tree(as_text(walk(40)), "--utility", "cvar(0.9)", "-o", "walk.xlsx")
    assert "…" in shown("walk.xlsx", "Tree")


def test_the_template_follows_its_table(tree):
    assert main(["template", "tree", "-o", "tree.xlsx"]) == 0
    assert "Appeal" not in shown("tree.xlsx", "Tree")
    more = {
        "Data!E11": "Appeal",
        "Data!A12:E13": [["Appeal", "Win", 0.5, 4, None], [None, "Lose", "rest", 0, None]],
    }
    result = recalculate("tree.xlsx", inputs=more | {"family": "linear"})
    assert not result.errors
    assert result.value("equivalent") == pytest.approx(4.6348 + 0.83 * 0.3 * 2)
    assert shown("tree.xlsx", "Tree").count("Appeal") == 2
    result = recalculate("tree.xlsx", inputs={"Data!E11": "Apeal"})
    assert result.value("finding").startswith('There is no result. tree: row 11: Next is "Apeal"')
    result = recalculate("tree.xlsx", inputs={"Data!B400": "Too far down"})
    assert result.value("finding").startswith("Do not use these results")


def test_the_console_says_which_ranges_it_leaves_out(tree, monkeypatch):
    assert "nearest 8" not in tree(PENNZOIL, "--utility", "tolerance(3)")
    oil = as_text(CASES[3]["inputs"][0])
    assert "These are the nearest 8 to a switch." in tree(oil, "--utility", "tolerance(200)")
    monkeypatch.setattr("rmoce_xl.solve.trees.chances._EDGE_BUDGET", 0)
    monkeypatch.setattr("rmoce_xl.solve.trees.chances._FEWEST_SEARCHED", 3)
    assert "only 3 probabilities were tested" in tree(oil, "--utility", "tolerance(200)")


def test_stages_of_research_are_told_to_the_end(tree):
    text = (
        "Start,Sell,,5,\n,Test,,-10,Lab\nLab,works,0.6,,Next step\n,fails,rest,,\n"
        "Next step,Develop,,-30,Trial\n,Stop,,,\nTrial,works,0.8,,Market\n,fails,rest,,\n"
        "Market,Launch,,,Sales\n,License,,200,\nSales,High,0.5,500,\n,Low,0.5,0,\n"
    )
    bold, wary, _ = tree(text, "--json")["policies"]
    said = "If Lab works, choose Develop; if Lab works and Trial works, choose {}."
    assert (bold["afterwards"], wary["afterwards"]) == tuple(
        map(said.format, ("Launch", "License"))
    )
    level = 0.5 + 0.5 * math.exp(-500 / bold["tolerances"][0])
    assert -bold["tolerances"][0] * math.log(level) == pytest.approx(200)
    printed = " ".join(tree(as_text(walk(8))).split())
    assert "a run with --utility lists what follows" in printed
    assert "the policy lists" not in printed


def test_a_range_that_ruin_ends(tree):
    text = "Start,Go,,,Luck\n,Stay,,1,\nLuck,Ruin,{},-500,\n,Good,rest,10,\n"
    first = tree(text.format(0), "--utility", "log(100)", "--json")["switches"][0]
    assert (first["low"], first["high"], first["best_above"]) == (0, 0, "Stay")
    printed = tree(text.format(0.1), "--utility", "log(100)")
    assert "Ruin at Luck 10% over 0% 100%" in " ".join(printed.split())
