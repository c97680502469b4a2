"""A computer on which CBC cannot start, such as a Mac with Apple silicon and no Rosetta."""

import errno
import subprocess

import pytest

from rmoce_xl import rmoce


@pytest.fixture(autouse=True)
def no_cbc(monkeypatch):
    def run(command, **options):
        raise OSError(errno.ENOEXEC, "Bad CPU type in executable", "/Users/jo/pulp/cbc")

    monkeypatch.setattr(subprocess, "run", run)


def test_the_note_gives_the_cause_and_no_path():
    result = rmoce([-4, 0, 1], "exponential(0.5)", 0.2, breakpoints=6)
    [note] = [note for note in result.notes if note.code == "other_solver"]
    assert "Bad CPU type" in note
    assert "/jo/" not in note
