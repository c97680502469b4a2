"""What users' formulas and programs rely on. It may grow at the end, and never change."""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import rmoce_xl
from rmoce_xl.sheet import functions
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.declare import WorksheetFunction
from rmoce_xl.sheet.details import Layout
from rmoce_xl.xlsx import defined_names

PARTS = ("arguments", "results", "details")
ROOT = Path(__file__).parents[2]
RELEASED = json.loads((ROOT / "tests" / "data" / "released.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "promised"), RELEASED["worksheet"].items())
def test_worksheet_functions(name, promised):
    function = FUNCTIONS[name]
    arguments, results, rows = (promised[part].split(", ") for part in PARTS)
    assert [argument.name for argument in function.arguments][: len(arguments)] == arguments
    assert function.results[0] == results[0]
    assert set(function.results) >= set(results)
    assert [row[0] for row in function.details.table([])][: len(rows)] == rows


def test_a_new_row_of_details_moves_no_other():
    before, after = Layout(("value", "cash")), Layout(("value", "cash"), added=("new",))
    entries, notes = {"value": 1.0, "cash": 2.0, "new": 3.0}, ["A note."]
    grown = after.table([after.column(entries, notes)])
    assert grown == [*before.table([before.column(entries, notes)]), ["new", 3.0]]


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_the_attributes_of_results(name):
    kind = getattr(rmoce_xl, name)
    known = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    assert known >= set(RELEASED["classes"][name].split(", "))


@pytest.mark.parametrize(("name", "promised"), RELEASED["python"].items())
def test_python_functions(name, promised):
    parameters = list(inspect.signature(getattr(rmoce_xl, name)).parameters)
    assert parameters[: len(promised.split(", "))] == promised.split(", ")


@pytest.mark.parametrize(("name", "promised"), RELEASED["templates"].items())
def test_the_names_in_templates(name, promised):
    content = (ROOT / "workbook_templates" / f"{name}.xlsx").read_bytes()
    assert set(promised.split(", ")) <= defined_names(content).keys()


def test_every_declared_function_is_in_the_catalogue():
    found = pkgutil.iter_modules(functions.__path__, f"{functions.__name__}.")
    members = (m for each in found for m in vars(importlib.import_module(each.name)).values())
    assert {m.name: m for m in members if isinstance(m, WorksheetFunction)} == dict(FUNCTIONS)


def test_every_function_is_recorded():
    assert RELEASED["worksheet"].keys() == FUNCTIONS.keys()
    assert RELEASED["python"].keys() == {name for name in rmoce_xl.__all__ if name.islower()}
