import errno
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from rmoce_xl.cli import main


def run_unread(*words, merged=False):
    """Run a command whose output goes to a pipe that nobody reads any more."""
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        return subprocess.run(
            [sys.executable, "-m", "rmoce_xl", *map(str, words)],
            stdin=subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe if merged else subprocess.PIPE,
        )


def test_a_closed_pipe_ends_quietly(tmp_path):
    data = tmp_path / "data.csv"
    data.write_text("gain\n5\n-2\n11\n", encoding="utf-8")
    for words in (["--help"], ["value", data, "--utility", "tolerance(100)"]):
        done = run_unread(*words)
        assert (done.returncode, done.stderr) == (0, b"")


def test_the_exit_status_keeps_its_meaning(tmp_path):
    done = run_unread("value", tmp_path / "absent.csv", "--utility", "linear", merged=True)
    assert done.returncode == 2


@pytest.mark.parametrize(
    ("code", "status"), [(errno.EPIPE, 0), (errno.EINVAL, 0), (errno.ENOSPC, 2)]
)
def test_only_a_closed_pipe_is_passed_over(tmp_path, monkeypatch, capsys, code, status):
    def fail(text):
        raise OSError(code, "failed")

    data = tmp_path / "data.csv"
    data.write_text("gain\n5\n-2\n11\n", encoding="utf-8")
    with (tmp_path / "out").open("w", encoding="utf-8") as stream, monkeypatch.context() as patch:
        patch.setattr(stream, "write", fail)
        patch.setattr(sys, "stdout", stream)
        assert main(["value", str(data)]) == status
    complaint = "rmoce-xl: Cannot write to standard output: failed.\n"
    assert capsys.readouterr().err == complaint * bool(status)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a Linux shell")
@pytest.mark.parametrize(
    ("words", "shell"),
    [
        ("--help", "{} >/dev/full"),
        ("value data.csv", "{} >&-"),
        ("value data.csv --json", "{} >/dev/full"),
        # No file may pass 1 kB, as on a full disk.
        ("report data.csv --utility 'tolerance(9)' -o out.xlsx", "ulimit -f 2; {} >/dev/null"),
    ],
)
def test_a_failed_write_gives_one_line_and_status_2(tmp_path, words, shell):
    (tmp_path / "data.csv").write_text("gain\n5\n-2\n11\n", encoding="utf-8")
    command = shell.format(f"{shlex.quote(sys.executable)} -B -m rmoce_xl {words}")
    done = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("rmoce-xl: Cannot write")
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]
