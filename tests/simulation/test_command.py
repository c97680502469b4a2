"""`rmoce-xl simulate`, its sentences and its report."""

import json
import os
import signal
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import stats

from rmoce_xl.cli import main
from rmoce_xl.simulation import options
from tests.recalc.books import fresh
from tests.simulation.test_simulate import NEWSVENDOR

NORMALS = {"A1": "big", "B1": "=NORMINV(RAND(),10,12)", "A2": "small", "B2": "=NORMINV(RAND(),0,5)"}
NORMALS |= {"A3": "go", "B3": "=B1-B2", "A4": "stay", "B4": 0}


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(cells, *arguments, status=0):
        if cells:
            (tmp_path / "m.xlsx").write_bytes(fresh(cells))
        assert main(["simulate", "m.xlsx", *arguments]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in arguments else " ".join((out + err).split())

    return command


def said(record):
    return {finding["code"]: finding["text"] for finding in record["findings"]}


def texts(path):
    book = openpyxl.load_workbook(path)
    return {s.title: [c for row in s.values for c in row if c is not None] for s in book}


def test_the_tornado_the_error_and_the_price_of_finding_out(command):
    record = command(NORMALS, "--result=go", "--result=stay", "--utility=linear", "--json")
    big, small = record["inputs"]
    tail = stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
    assert [big["mean_if_low"], big["mean_if_high"]] == pytest.approx(
        [10 - 12 * tail, 10 + 12 * tail], abs=0.5
    )
    assert small["mean_if_low"] == pytest.approx(10 + 5 * tail, abs=1.2)
    assert record["tornado"] == {"alternative": "go", "order": ["big", "small"]}
    assert record["simulation_error"] == pytest.approx({"go": 1.96 * 0.13, "stay": 0}, rel=0.03)
    for each, sd in ((big, 12), (small, 5)):
        loss = sd * stats.norm.pdf(10 / sd) - 10 * stats.norm.sf(10 / sd)
        assert each["information_value"] == pytest.approx(loss, abs=0.1)
    assert len(record["findings"]) <= 5
    loss = record["alternatives"][0]["chance_of_loss"]
    assert loss == pytest.approx(stats.norm.cdf(-10 / 13), abs=0.01)
    assert f"{loss:.0%} of the trials" in said(record)["downside"]
    assert "find out big" in said(record)["finding_out"]


def test_an_input_that_hurts_at_both_ends_leads_the_tornado(command):
    cells = NORMALS | {"B3": "=B2-(B1-10)^2/10"}
    assert command(cells, "--result=go", "--json")["tornado"]["order"] == ["big", "small"]


@pytest.mark.parametrize("utility", ["tolerance(15)", "cvar(0.1)", "log(90)"])
def test_the_stated_error_covers_the_spread_between_seeds(command, utility):
    arguments = "--result=go", f"--utility={utility}", "--trials=1000", "--json"
    records = [command(NORMALS, *arguments, f"--seed={seed}") for seed in range(12)]
    spread = 1.96 * np.std([record["alternatives"][0]["equivalent"] for record in records], ddof=1)
    stated = np.mean([record["simulation_error"]["go"] for record in records])
    assert spread < 1.3 * stated < 1.3 * 1.96 * 13 * 3 / np.sqrt(1000)


def test_saved_trials_give_value_the_same_alternatives(command, capsys):
    utility = "--utility=tolerance(60)"
    arguments = "--result=Profit", "--vary=order=30:50:10", utility, "--save-trials=t.csv"
    record = command(NEWSVENDOR, *arguments, "--trials=1,000", "--json")
    columns = [f"--column=order={order}" for order in (30, 40, 50)]
    assert main(["value", "t.csv", *columns, utility, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == record["alternatives"]
    assert "already exists" in command(None, *arguments, status=2)


def test_sentences_stay_true_of_ties_and_of_very_few_trials(command):
    cells = {"A1": "=IF(RAND()<0.05,-100,0)", "A2": "=RANDBETWEEN(1,3)", "A3": "=4-A2"}
    cells |= {"A4": "=A2+1", "A5": "=MIN(A2,1)"}
    assert "95% of the trials give 0" in command(cells, "--result=A1")
    assert "100% of the trials fall from 1" in command(None, "--result=A2")
    assert "20 trials are too few" in command(None, "--result=A5", "--trials=20")
    assert "in the gap between them" in command(None, "--result=A2", "--result=A3", "--trials=300")
    assert "the same in all 10,000 trials" in command(None, "--result=A2", "--result=A4")


def test_the_best_decision_at_an_end_of_its_list(command):
    ask = "--result=Profit", "--utility=tolerance(60)", "--trials=500"
    assert "at an end of its list: a lower one" in command(
        NEWSVENDOR, *ask, "--vary=order=80,50,65"
    )
    assert "a higher one" in command(None, "--result=Profit", "--vary=order=10:30:10")
    assert "at an end" not in command(None, *ask, "--vary=order=10,35,65")


@pytest.mark.parametrize(
    ("formula", "arguments", "words"),
    [
        ('=-UNCERTAIN("lognormal_mean(100,130)")', ["--utility=tolerance(2000)"], "no finite"),
        ("=EXP(NORMINV(RAND(),4,1))", ["--utility=tolerance(900)", "--losses"], "no finite"),
        ('=UNCERTAIN("pareto(0.9,1)")', [], "5 of the 10,000 trials carry"),
        ('=UNCERTAIN("lognormal_mean(100,130)")', ["--utility=tolerance(200)"], None),
        ('=-UNCERTAIN("pert(0,100,900)")', ["--utility=tolerance(200)"], None),
        ('=UNCERTAIN("normal(0,100)")', ["--utility=tolerance(100)"], None),
        ('=UNCERTAIN("normal(0,100)")', ["--utility=cvar(0.05)"], None),
        ("=IF(RAND()<0.01,-500,10)", ["--utility=tolerance(200)"], None),
    ],
)
def test_a_figure_that_few_trials_carry_is_called_unstable(command, formula, arguments, words):
    finding = said(command({"A1": formula}, "--result=A1", *arguments, "--json")).get("unstable")
    assert (words in finding and "bounded distribution" in finding) if words else not finding


@pytest.mark.parametrize(
    ("amount", "utility", "endless"),
    [
        ('-UNCERTAIN("lognormal_mean(100,25)")', "tolerance(200)", True),
        ("-EXP(NORMINV(RAND(),3,1))", "tolerance(100k)", True),
        ("-EXP(NORMINV(RAND(),3,1))", "linear", False),
        ("EXP(NORMINV(RAND(),3,1))", "tolerance(200)", False),
        ("-MIN(EXP(NORMINV(RAND(),3,1)),900)", "tolerance(2000)", False),
        ('-UNCERTAIN("gamma(0.5,10)")', "tolerance(200)", False),
        ("NORMINV(RAND(),50,5)*NORMINV(RAND(),10,2)", "tolerance(200)", False),
    ],
)
def test_a_lognormal_loss_is_pointed_out_however_calm_its_trials(command, amount, utility, endless):
    record = command({"A1": f"=200+{amount}"}, "--result=A1", f"--utility={utility}", "--json")
    assert any("no finite equivalent" in note for note in record["notes"]) == endless


@pytest.mark.parametrize(
    "event",
    ["RAND()<0.000002", "B9<0.000002", 'UNCERTAIN("chance(0.000002)")', "RANDBETWEEN(1,500000)=1"],
)
def test_an_event_that_no_trial_met_is_not_passed_over(command, event):
    cells = {"B9": "=RAND()", "A1": "Cost", "B1": f"=NORMINV(RAND(),100,10)+IF({event},1e8,0)"}
    record = command(cells, "--result=Cost", "--losses", "--json")
    assert record["alternatives"][0]["worst"] > -200
    assert "in which you lose 100,000,100" in said(record)["unstable"]
    assert "simulation_error" not in said(record)


@pytest.mark.parametrize(
    "formula",
    ['=UNCERTAIN("poisson(2)")', "=IF(RAND()<0.001,-1e6,0)", "=MIN(NORMINV(RAND(),100,10),90)"],
)
def test_events_that_trials_met_are_not_called_left_out(command, formula):
    assert "rare" not in command({"A1": formula}, "--result=A1")


def test_the_template_and_its_report(command):
    assert main(["template", "model", "-o", "m.xlsx"]) == 0
    shown = openpyxl.load_workbook("m.xlsx", data_only=True)["Model"]
    flows = [cell.value for cell in shown["G"] if isinstance(cell.value, float | int)]
    assert shown["B3"].value == pytest.approx(np.polyval(flows[::-1], 1 / 1.08))
    arguments = "--result=npv", "--trials=500", "--vary=capacity=6k:18k:4k"
    console = command(None, *arguments, "--utility=tolerance(500k)", "-o", "r.xlsx")
    sheets = texts("r.xlsx")
    assert list(sheets)[:3] == ["Results", "Simulation", "Inputs"]
    findings = sheets["Results"][2:7]
    assert all(finding in console for finding in findings)
    assert findings[0].startswith("capacity=10000 is best") and "own error" in findings[-1]
    assert {"price", "Model!B6", "pert(40, 50, 70)"} <= set(sheets["Inputs"])
    assert "Worth and mean against the decision" in sheets["Simulation"]
    with zipfile.ZipFile("r.xlsx") as parts:
        [tornado] = [p for p in map(parts.read, parts.namelist()) if b"<a:t>Tornado" in p]
    assert b">unit_cost<" in tornado


@pytest.mark.parametrize("more", [[], ["--utility=tolerance(5000)"], ["--utility=cvar(0.1)"]])
def test_the_first_page_has_the_warnings_and_no_bootstrap(command, more):
    cells = NORMALS | {"A5": "wild", "B5": '=-UNCERTAIN("pareto(0.7,1)")', "B7": "=RAND()"}
    command(cells, "--result=go", "--result=wild", "--trials=300", "-o", "r.xlsx", *more)
    page = " ".join(map(str, texts("r.xlsx")["Results"]))
    assert "reaches no result" in page and "of wild is unstable" in page
    assert "bootstrap" not in page


@pytest.mark.parametrize("more", [[], ["--utility=tolerance(20)", "--live"]])
def test_a_label_stays_text(command, more):
    cells = NORMALS | {"A1": " =1+1"}
    command(cells, "--result=go", "--trials=200", "-o", "r.xlsx", "--save-trials=t.csv", *more)
    book = openpyxl.load_workbook("r.xlsx")
    assert (book["Inputs"]["A4"].value, book["Inputs"]["A4"].data_type) == ("=1+1", "s")
    assert book.sheetnames[0] == "Results" and book["Simulation"]._charts
    with open("t.csv", encoding="utf-8") as file:  # noqa: PTH123
        assert file.readline() == "'=1+1,small,go\n"


def test_a_small_chance_of_loss_is_not_shown_as_none(command):
    command({"A1": "=IF(RAND()<0.0002,-900,10)"}, "--result=A1", "-o", "r.xlsx")
    page = openpyxl.load_workbook("r.xlsx")["Results"]
    [cell] = [cell for cell in page["G"] if cell.value == pytest.approx(0.0002)]
    rules = [r for f in page.conditional_formatting if cell.coordinate in f for r in f.rules]
    assert "0.00%" in [rule.dxf.numFmt.formatCode for rule in rules]


def test_values_of_a_decision():
    read = options.read_vary(["a=0.1:0.3:0.1", "b=5%,1.5k", "c=low, high,true", "d=9:0:-4"])
    assert list(read.values()) == [[0.1, 0.2, 0.3], [0.05, 1500], ["low", "high", True], [9, 5, 1]]


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("--vary=order=5,000,8,000", "no separator of thousands"),
        ("--vary=order=50:100", "first:last:step"),
        ("--vary=order=0:1e9:1", "the limit is 200"),
        ("--input=order", "is written as"),
        ("--correlate=Demand=0.5", "takes two inputs"),
        ("--trials=1e9", "from 1 to 5,000,000"),
        ("--utility=tolerence(5)", "not understood"),
        ("--factor=3", "needs a --utility"),
        ("--output=m.xlsx", "is also an input"),
    ],
)
def test_bad_options(command, argument, words):
    assert words in command(NEWSVENDOR, "--result=Profit", argument, status=2)


@pytest.mark.skipif(os.name == "nt", reason="A signal cannot be sent to a group there.")
def test_ctrl_c_ends_the_run_and_its_helpers(tmp_path):
    (tmp_path / "m.xlsx").write_bytes(fresh({"A1": "=MEDIAN(RAND(),RAND(),RAND())"}))
    script = (
        "import sys; from rmoce_xl.cli import main; from rmoce_xl.simulation import workers as w\n"
        # A shell's background job inherits an ignored Ctrl-C.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "start, w._cores = w._Helper.__init__, lambda: 2\n"
        "w._Helper.__init__ = lambda *given: (start(*given), print(flush=True))[0]\n"
        "sys.exit(main('simulate m.xlsx --result A1 --trials 1m -o r.xlsx'.split()))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as process:
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130 and not (tmp_path / "r.xlsx").exists()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
