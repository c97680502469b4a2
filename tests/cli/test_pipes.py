import errno
import os
import subprocess
import sys

import pytest

from rmoce_xl.cli.pipes import ignoring_closed_pipes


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


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL, errno.ENOSPC])
def test_only_a_closed_pipe_is_passed_over(tmp_path, monkeypatch, code):
    def fail(text):
        raise OSError(code, "failed")

    with (tmp_path / "out").open("w", encoding="utf-8") as stream:
        monkeypatch.setattr(stream, "write", fail)
        monkeypatch.setattr(sys, "stdout", stream)
        with ignoring_closed_pipes():
            if code == errno.ENOSPC:
                with pytest.raises(OSError, match="failed"):
                    print("lost")
            else:
                assert sys.stdout.write("unread") == 6
        monkeypatch.undo()
