"""A computer on which CBC cannot start, such as a Mac with Apple silicon and no Rosetta."""

import errno
import subprocess

import pytest

from rmoce_xl import rmoce
from rmoce_xl.recalc import recalculate_content
from rmoce_xl.reports.templates import selftest
from rmoce_xl.sheet.cache import CACHE
from rmoce_xl.sheet.cells import CellError
from rmoce_xl.sheet.declare import Answer, WorksheetFunction


@pytest.fixture(autouse=True)
def no_cbc(monkeypatch):
    def run(command, **options):
        raise OSError(errno.ENOEXEC, "Bad CPU type in executable", "/Users/jo/pulp/cbc")

    monkeypatch.setattr(subprocess, "run", run)
    CACHE.clear()
    yield
    CACHE.clear()


def test_the_note_gives_the_cause_and_no_path():
    result = rmoce([-4, 0, 1], "exponential(0.5)", 0.2, breakpoints=6)
    [note] = [note for note in result.notes if note.code == "other_solver"]
    assert "Bad CPU type" in note
    assert "/jo/" not in note


def checks():
    _, book = recalculate_content(selftest.build().to_bytes(), name="selftest")
    rows = book.values("'Self-test'!A6:E999")
    return book.value("verdict"), [row[-1] for row in rows if row[-1] not in (None, "ok")]


def test_the_self_test_passes_while_highs_serves():
    assert checks() == ("PASS", ["absent"])


@pytest.mark.parametrize(
    ("limited", "expected"),
    [
        (lambda rows: [[CellError.VALUE]], ("PASS", ["absent"] * 3)),
        (lambda rows: rows[:65_536], ("FAIL", ["absent", "wrong", "wrong"])),
    ],
    ids=["refused", "cut short"],
)
def test_the_self_test_shows_a_limit_on_the_rows_of_an_array(monkeypatch, limited, expected):
    def call(function, *grids, call=WorksheetFunction.call):
        rows = call(function, *grids).cells
        return Answer(limited(rows) if len(rows) > 65_536 else rows)

    monkeypatch.setattr(WorksheetFunction, "call", call)
    assert checks() == expected
