"""Lets a Linux distribution's LibreOffice start its Python within our virtual environment.

It embeds the system's Python, which takes its libraries from the first python3 on PATH. In a
virtual environment it finds no `uno`, and LibreOffice ends with std::bad_alloc before any code of
an extension has run. But that Python does read the environment's .pth files, so we leave one there.
"""

import contextlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

from rmoce_xl.errors import RmoceError
from rmoce_xl.hosts.common import remove, save

_FILE_NAME = "rmoce_xl_calc.pth"
_SYSTEM_PYTHON = "/usr/bin/python3"
_QUESTION = "import json, sys, uno; print(json.dumps([sys.version_info[1], sys.path]))"


def prepare() -> None:
    """Where this cannot be done, `warning` says what to do."""
    if sys.platform != "linux" or not _is_virtual(Path(sys.prefix)):
        return
    with contextlib.suppress(OSError, subprocess.SubprocessError, RmoceError):
        answer = subprocess.run(
            [_SYSTEM_PYTHON, "-I", "-c", _QUESTION], capture_output=True, check=True, timeout=60
        )
        minor, folders = json.loads(answer.stdout)
        # Only within LibreOffice is pyuno built in, so the environment itself gains no package.
        line = f"import sys; sys.path[:0] = {folders!a} * ('pyuno' in sys.builtin_module_names)\n"
        # The folder is named for LibreOffice's version of Python, which need not be ours.
        save(Path(sys.prefix, f"lib/python3.{minor}/site-packages", _FILE_NAME), line.encode())


def undo() -> None:
    for path in _prepared(Path(sys.prefix)):
        remove(path)


def warning() -> str:
    """A sentence, if Calc started from this shell would meet an unprepared environment."""
    python = shutil.which("python3")
    if sys.platform != "linux" or not python:
        return ""
    active = Path(python).absolute().parent.parent
    if not _is_virtual(active) or _prepared(active):
        return ""
    return (
        " Start Calc from the desktop, or run `deactivate` first: started within the virtual "
        f"environment {active}, it may crash at the first of our functions."
    )


def _is_virtual(prefix: Path) -> bool:
    return (prefix / "pyvenv.cfg").exists()


def _prepared(prefix: Path) -> list[Path]:
    return list(prefix.glob(f"lib/python3.*/site-packages/{_FILE_NAME}"))
