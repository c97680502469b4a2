"""What the Excel add-in and the Calc extension have in common."""

import sys
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from rmoce_xl.errors import RmoceError
from rmoce_xl.files import make_folder, write_atomically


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
