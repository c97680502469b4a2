"""What the Excel add-in and the Calc extension have in common."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from rmoce_xl.errors import RmoceError
from rmoce_xl.files import make_folder, write_atomically

_PATIENCE_SECONDS = 180


class State(Enum):
    OK = "ok"
    ABSENT = "absent"
    FAULT = "FAULT"


@dataclass(frozen=True)
class Finding:
    """One line of `rmoce-xl doctor`. Unless all is well, the text says what to do."""

    state: State
    text: str


def python_command() -> list[str]:
    """This interpreter, as a spreadsheet starts it.

    -E ignores the PYTHONHOME that LibreOffice sets for its own Python. -P imports nothing from
    the current folder, which may be where a received workbook lies.
    """
    return [sys.executable, "-E", "-P"]


def failure_of(*arguments: str) -> list[str]:
    """Run Python as a spreadsheet does. If it fails, gives the lines that it printed."""
    # Not a pipe, which a process that it started could hold open for ever.
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        try:
            status = subprocess.run(
                [*python_command(), *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=_PATIENCE_SECONDS,
            ).returncode
        except subprocess.TimeoutExpired:
            return [f"It gave no answer in {_PATIENCE_SECONDS} seconds."]
        if not status:
            return []
        output.seek(0)
        return output.read().strip().splitlines() or [f"It ended with the status {status}."]


def save(path: Path, content: bytes) -> None:
    make_folder(path.parent)
    write_atomically(path, content)


def remove(path: Path) -> str:
    try:
        path.unlink()
    except FileNotFoundError:
        return f"There is no {path}; nothing was removed."
    except OSError as error:
        raise RmoceError(
            f"Cannot remove {path}: {error.strerror}. If a program has it open, close that."
        ) from error
    return f"Removed {path}."
