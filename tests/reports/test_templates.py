"""The built templates: fresh, sound, and following their inputs."""

import functools
import io
import math
import re
import zipfile
from numbers import Real
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from rmoce_xl import CellError, certainty_equivalent, moce, oce, rmoce, rmoce_radius
from rmoce_xl.recalc import recalculate_content
from rmoce_xl.reports.ready import TEMPLATES, make_template
from rmoce_xl.reports.templates.sample_data import medical_expenses
from rmoce_xl.sheet.catalogue import FUNCTIONS

FOLDER = Path(__file__).parents[2] / "workbook_templates"
INCOME = -medical_expenses()


made = functools.cache(make_template)


def calculated(name, **inputs):
    return recalculate_content(made(name).content, inputs=inputs)[1]


def filled_cells(content, **options):
    book = openpyxl.load_workbook(io.BytesIO(content), **options)
    return {
        (s.title, c.coordinate): c.value
        for s in book
        for row in s.iter_rows()
        for c in row
        if c.value is not None
    }


def formulas(name):
    values = filled_cells(made(name).content).values()
    texts = (getattr(value, "text", value) for value in values)
    return [text for text in texts if isinstance(text, str) and text.startswith("=")]


def design(content):
    """Every part but the dates and openpyxl's version, without the calculated values."""
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        return {
            name: re.sub(rb"<(c:)?v>[^<]*<", b"", parts.read(name))
            for name in parts.namelist()
            if not name.startswith("docProps/")
        }


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_built_file_is_fresh_and_holds_no_error(name):
    built, fresh = (FOLDER / f"{name}.xlsx").read_bytes(), made(name).content
    advice = f"run: rmoce-xl template {name} -o workbook_templates/{name}.xlsx --force"
    assert made(name).problems == ()
    old, new = design(built), design(fresh)
    assert [part for part in old | new if old.get(part) != new.get(part)] == [], advice
    values = filled_cells(fresh, data_only=True)
    # Where the best cash is not unique, another processor's rounding may pick another.
    close = {
        place: pytest.approx(value, rel=1e-3, abs=1e-5) if isinstance(value, Real) else value
        for place, value in values.items()
    }
    assert filled_cells(built, data_only=True) == close, advice
    assert not {error.value for error in CellError} & set(values.values())


@pytest.mark.parametrize("name", TEMPLATES)
def test_formulas_are_within_excels_limits(name):
    texts = formulas(name)
    assert max(map(len, texts)) <= 8192
    literals = (words for text in texts for words in re.findall(r'"((?:[^"]|"")*)"', text))
    assert [words for words in literals if len(words) > 255] == []


def test_the_self_test_passes_covers_every_function_and_can_fail():
    assert calculated("selftest").value("verdict") == "PASS"
    assert set(re.findall(r"([A-Z_]+)\(", " ".join(formulas("selftest")))) >= FUNCTIONS.keys()
    assert calculated("selftest", currency=0.1235).value("verdict") == "FAIL"


@pytest.mark.parametrize(
    ("inputs", "utility"),
    [
        ({"doubt": 0.3}, "tolerance(10000)"),
        (
            {"family": "power", "parameter_1": 2, "parameter_2": 40_000, "doubt": 0.01},
            "power(2, 40000)",
        ),
        ({"family": "cvar", "parameter_1": 0.05, "radius": 50}, "cvar(0.05)"),
        ({"family": "linear", "doubt": 0.1}, "linear"),
        ({"family": "table", "doubt": 0.2}, None),
    ],
)
def test_the_valuation_follows_its_inputs(inputs, utility):
    book = calculated("valuation", **inputs)
    utility = utility or [row for row in book.values("utility_table") if row[0] is not None]
    radius = inputs.get("radius") or rmoce_radius(INCOME, utility, inputs["doubt"])
    assert book.errors == ()
    for name, result in {
        "oce": oce(INCOME, utility),
        "moce": moce(INCOME, utility),
        "rmoce": rmoce(INCOME, utility, radius, breakpoints="exact"),
        "rmoce_grid": rmoce(INCOME, utility, radius, breakpoints=200),
    }.items():
        shown = [book.value(f"{name}_{part}") for part in ("value", "cash", "equivalent")]
        assert shown == pytest.approx([result.value, result.cash, result.equivalent])
    assert f"{book.value('equivalent'):,.1f} USD" in book.value("finding")


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"parameter_1": -5}, "must be a positive amount"),
        ({"family": "log", "parameter_1": 20_000}, "but an outcome is -25395"),
        ({"factor": 0.5}, "factor must be at least 1"),
        ({"Data!B9": "soon"}, "row 8 holds the text 'soon'"),
        ({"Data!B20000": 1}, "Do not use these results"),
    ],
)
def test_the_finding_names_a_fault_in_place_of_a_number(inputs, words):
    assert words in calculated("valuation", **inputs).value("finding")


def test_a_fault_in_the_doubt_is_named_beside_rmoce():
    assert "from 0% to 100%" in calculated("valuation", doubt=10).value("rmoce_notes")
    assert "from 0% to 100%" in calculated("compare", doubt=10).value("finding_rmoce")


def test_the_comparison_takes_scenarios_and_names_their_rows():
    blank = [[None] * 10] * 2000
    inputs = {
        "names": [["Drill", "Leave", *[None] * 8]],
        "outcomes": [[-70, 0, *[None] * 8], [130, 0, *[None] * 8], *blank[2:]],
        "probabilities": [0.5, 0.5, *[None] * 1998],
        "row_labels": ["Dry", "Wet", *[None] * 1998],
    }
    book = calculated("compare", family="linear", parameter_1=None, **inputs)
    assert book.errors == ()
    assert "chance of Dry were above 65%" in book.value("finding_4")
    dry = book.values("probability_ranges")[0]
    assert dry == ["Dry", None, 0.5, 0, pytest.approx(0.65)]


def test_the_comparison_takes_another_alternative():
    book = calculated("compare", **{"Data!F1": "Gift", "Data!F2": 5, "Data!F3": 9})
    assert book.value("finding").startswith("Gift is best")
    assert book.value("finding_rmoce").startswith("Gift leads")
    assert "No risk-averse utility" in book.value("finding_doubt")
    assert book.value("finding_measures").startswith("The measures agree")
    assert [row[0] for row in book.values("ranking")[3:6]] == [4, 5, ""]


def test_the_questionnaire_gives_a_known_utility_back():
    utility, inputs = "tolerance(500000)", {"worst": -200_000, "best": 600_000}
    for number, ends in enumerate(
        [("worst", "best"), ("worst", "answer_1"), ("answer_1", "best")], 1
    ):
        inputs[f"answer_{number}"] = certainty_equivalent([inputs[end] for end in ends], utility)
    book = calculated("questionnaire", **inputs, **{f"answer_{n}": None for n in range(4, 8)})
    outcomes, probabilities = (
        np.ravel(book.values(name)[:5]) for name in ("outcomes", "probabilities")
    )
    sure = certainty_equivalent(outcomes, utility, probabilities=probabilities)
    assert book.errors == ()
    assert book.value("risk_tolerance") == pytest.approx(500_000)
    assert book.value("certainty_low") < sure < book.value("certainty_high")
    assert book.value("oce_value") == pytest.approx(sure, abs=200)


def test_the_questionnaire_names_answers_that_clash():
    book = calculated("questionnaire", answer_5=-70_000)
    assert re.search(r"contradict.*question 5", book.value("finding"))


@pytest.mark.parametrize("seed", [None, 3])
def test_the_papers_checks_hold(seed):
    book = calculated("paper", seed=seed)
    assert [check for (check,) in book.values("checks") if check != "Cannot match"] == ["Holds"] * 6
    value, sure = book.values("'Table 1'!G6:H6")[0]
    assert value == pytest.approx(1 - math.exp(-sure))
    assert bool(book.stale) or seed is None
