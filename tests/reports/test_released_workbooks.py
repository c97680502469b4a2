"""A workbook of each released template still recalculates, and can still be filled."""

import re
from pathlib import Path

import numpy as np
import pytest

from rmoce_xl import certainty_equivalent, oce, recalculate, rmoce, rmoce_radius
from rmoce_xl.cli import main
from rmoce_xl.xlsx import defined_names
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.names import locate

DATA = Path(__file__).parents[1] / "data"
BOOKS = sorted((DATA / "released").glob("*/*.xlsx"))
OUTCOMES = {"Bold": [-30, 5, 40, 12, 60], "Safe": [8, 9, 7, 10, 9]}
# What each stored that no later correction has touched.
UNCHANGED = {
    "valuation": ("mean", "oce_value", "moce_value", "rmoce_value", "rmoce_grid_value"),
    "compare": ("leader", "margin"),
    "questionnaire": ("risk_tolerance",),
    "paper": ("checks",),
    "selftest": (),
    "mix": ("equivalent", "equal_weights"),
}


def label(path):
    return f"{path.parent.name}-{path.stem}"


def stored(path, name):
    sheet, area = locate(Book(path.read_bytes(), path.name), name)
    return [sheet.values.get(position) for position in area.positions()]


def test_each_template_of_the_first_release_is_kept():
    assert {path.stem for path in BOOKS if path.parent.name == "0.1.0"} == UNCHANGED.keys() - {
        "mix"
    }


@pytest.mark.parametrize("path", BOOKS, ids=label)
def test_it_recalculates_whole(path, tmp_path):
    book = recalculate(path, tmp_path / "new.xlsx")
    assert (book.errors, book.unevaluated) == ((), ())
    names = defined_names((tmp_path / "new.xlsx").read_bytes()).keys()
    assert names == defined_names(path.read_bytes()).keys()
    for name in UNCHANGED[path.stem]:
        now = [cell for row in book.values(name) for cell in row]
        assert now == pytest.approx(stored(path, name))


@pytest.mark.parametrize(
    "path", [p for p in BOOKS if p.stem in ("valuation", "compare")], ids=label
)
def test_it_can_be_filled(path, tmp_path, capsys):
    columns = list(OUTCOMES.values())[: 1 + (path.stem == "compare")]
    data, output, utility = tmp_path / "data.csv", tmp_path / "out.xlsx", "tolerance(20)"
    header = ",".join(list(OUTCOMES)[: len(columns)])
    np.savetxt(data, np.transpose(columns), "%d", ",", header=header, comments="")
    command = ["report", str(data), "--utility", utility, "--template", str(path)]
    assert main([*command, "-o", str(output)]) == 0
    if path.stem == "valuation":
        assert stored(output, "oce_value") == pytest.approx([oce(columns[0], utility).value])
    else:
        domain = (-60, 75)
        radius = rmoce_radius(columns[0], utility, 0.1, domain=domain)
        worths = [rmoce(c, utility, radius, domain=domain).equivalent for c in columns]
        assert stored(output, "margin") == pytest.approx([np.ptp(worths)])
        assert ("ranks by RMOCE alone" in capsys.readouterr().err) == (path.parent.name == "0.1.0")


def test_the_first_self_test_differs_only_in_the_two_results_that_were_corrected():
    book = recalculate(DATA / "released" / "0.1.0" / "selftest.xlsx", check=True)
    rows = [row for row in book.values("'Self-test'!A6:E200") if row[0]]
    assert len(rows) > 40
    assert [row[0] for row in rows if row[4] != "ok"] == ["CERTAINTY_RANGE", "SWITCH_RADIUS"]


SECOND = DATA / "released" / "0.2.0"
SAID = {
    "valuation": ("finding",),
    "compare": tuple(
        f"finding_{name}"
        for name in ("best", "range", "safest", "sample", "differs", "rmoce", "doubt", "measures")
    ),
    "mix": ("finding", "finding_test", "binding"),
    "questionnaire": ("finding", "consistency"),
}


def sentences(book, template):
    """All that it says. These workbooks put names and units into the functions' sentences."""
    text = " ".join(book.value(name) for name in SAID[template])
    assert "[Column" not in text
    assert not re.search(r"(?<!\d) USD|USD USD|% USD", text)
    return text


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("valuation", ["a sure -191.6", "mean is -153.6", "as high as a sure -158.1 USD"]),
        ("compare", ["Deductible 250 is best", "22.3 USD more than No cover", "above 1,989"]),
        ("mix", ["64% Shares, 29% Bonds and 7% Gold", "Other limits that bind: none."]),
        ("questionnaire", ["worth a sure 97,426 USD", "The answers agree"]),
    ],
)
def test_its_sentences_still_hold(template, words):
    text = sentences(recalculate(SECOND / f"{template}.xlsx", check=True), template)
    assert [each for each in words if each not in text] == []


def test_the_phrases_that_it_looks_for_are_still_there():
    def said(template, **inputs):
        book = recalculate(SECOND / f"{template}.xlsx", inputs=inputs, check=True)
        return sentences(book, template)

    assert "nine tenths of the way to the mean" in said("valuation", doubt=0.9)
    moved = said("questionnaire", answer_4=-139_000, answer_5=-17_000)
    assert "once some are moved a little" in moved
    assert "question 5 by" in moved
    assert "Questions 1 and 5 contradict" in said("questionnaire", answer_5=-70_000)


@pytest.mark.parametrize("utility", ["tolerance(500)", "cvar(0.3)", "quadratic(700)", "linear"])
@pytest.mark.parametrize("template", ["valuation", "compare"])
def test_its_sentences_hold_for_other_data_in_a_unit(template, utility, tmp_path):
    columns = {"Launch": [-300, 100, 600], "License": [20, 80, 180], "Sell": [70] * 3}
    names = list(columns)[: 1 if template == "valuation" else 3]
    rows = zip([0.2, 0.5, 0.3], *(columns[name] for name in names), strict=True)
    lines = [f"{chance},{','.join(f'{x} USD' for x in row)}" for chance, *row in rows]
    data, output = tmp_path / "data.csv", tmp_path / "out.xlsx"
    data.write_text("\n".join([",".join(["Probability", *names]), *lines]), encoding="utf-8")
    options = ["--utility", utility, "--template", str(SECOND / f"{template}.xlsx")]
    assert main(["report", str(data), *options, "-o", str(output)]) == 0
    book = recalculate(output, check=True)
    text, worth = sentences(book, template), oce if "cvar" in utility else certainty_equivalent
    worths = [worth(columns[name], utility, probabilities=[0.2, 0.5, 0.3]) for name in names]
    worths = [getattr(each, "value", each) for each in worths]
    assert book.value("unit") == "USD"
    shown = float(re.search(r"(?:a sure|%.*? is) (-?[\d.]*\d)", text)[1])
    assert shown == pytest.approx(max(worths), abs=0.051)
    if template == "compare":
        best, second = (names[index] for index in np.argsort(worths)[:0:-1])
        assert re.match(rf"{best} is best.* USD, which is [\d.]+ USD more than {second}\.", text)
