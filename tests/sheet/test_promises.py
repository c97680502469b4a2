"""What users' formulas and programs rely on. It may grow at the end, and never change."""

import inspect
import json
from pathlib import Path

import pytest

import rmoce_xl
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.xlsx import defined_names

ROOT = Path(__file__).parents[2]
RELEASED = json.loads((ROOT / "tests" / "data" / "released.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "promised"), RELEASED["worksheet"].items())
def test_worksheet_functions(name, promised):
    function = FUNCTIONS[name]
    now = {
        "arguments": [argument.name for argument in function.arguments],
        "results": list(function.results),
        "details": [row[0] for row in function.details.table([])] if function.details else [],
    }
    for part, words in promised.items():
        assert now[part][: len(words.split(", "))] == words.split(", ")


@pytest.mark.parametrize(("name", "promised"), RELEASED["python"].items())
def test_python_functions(name, promised):
    parameters = list(inspect.signature(getattr(rmoce_xl, name)).parameters)
    assert parameters[: len(promised.split(", "))] == promised.split(", ")


@pytest.mark.parametrize(("name", "promised"), RELEASED["templates"].items())
def test_the_names_in_templates(name, promised):
    content = (ROOT / "workbook_templates" / f"{name}.xlsx").read_bytes()
    assert set(promised.split(", ")) <= defined_names(content).keys()


def test_every_function_is_recorded():
    assert RELEASED["worksheet"].keys() == FUNCTIONS.keys()
    assert RELEASED["python"].keys() == {name for name in rmoce_xl.__all__ if name.islower()}
