"""The docs' examples run, and print what the docs say."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import rmoce_xl
from rmoce_xl.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n((?:\$|>>>) .*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in rmoce_xl.__all__ if name.islower()])
def test_each_docstring_gives_its_parameters_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(rmoce_xl, name)
    words = inspect.getdoc(function)
    parameters = inspect.signature(function).parameters
    assert [each for each in parameters if not re.search(rf"\b{each}\b", words)] == []
    examples = doctest.DocTestParser().get_doctest(words, {name: function}, name, name, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text(p))], ids=lambda p: p.name)
def test_the_examples(page, tmp_path, monkeypatch, capsys):
    name = page.name
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs", "docs")
    blocks, variables = BLOCK.findall(text(page)), {}
    for kind, block in blocks:
        if kind == "console":
            command, _, expected = block.partition("\n")
            assert main(shlex.split(command)[2:]) == 0
            printed = capsys.readouterr().out.replace("rmoce-demo\\", "rmoce-demo/")
            assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), (
                printed
            )
        else:
            examples = doctest.DocTestParser().get_doctest(block, variables, name, name, 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            variables = examples.globs


def test_the_reference_is_fresh():
    maker = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert text(maker["PAGE"]) == maker["reference"](), "run: python docs/make_reference.py"


def test_the_tests_that_the_paper_map_names_exist():
    named = set(re.findall(r"`(test_\w+)`", text(ROOT / "docs" / "paper.md")))
    source = "".join(map(text, (ROOT / "tests").rglob("test_*.py")))
    assert named
    assert named <= set(re.findall(r"^def (\w+)", source, re.MULTILINE))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        other = page.parent / target if target else page
        assert other.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(other).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
