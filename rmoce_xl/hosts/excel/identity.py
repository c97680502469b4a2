"""How the add-in, `doctor` and a second `serve` recognise the server that a user started."""

import json
import mmap
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from rmoce_xl.errors import RmoceError
from rmoce_xl.version import __version__

_NAMESPACE = uuid.UUID("7b0f5c0e-3c1d-4f6a-9a57-52d1e8a4c6b9")
# Shared memory, for one logon session. Unlike a file, it cannot outlast a server that is killed.
_NOTICE_NAME = "Local\\rmoce-xl serve"
_NOTICE_BYTES = 16_384


class Identity(NamedTuple):
    release: str
    python: str

    @property
    def class_id(self) -> str:
        """COM's name for the server, so an add-in finds none of another release or Python."""
        name = f"{self.release} {os.path.normcase(self.python)}"
        return f"{{{uuid.uuid5(_NAMESPACE, name)}}}"

    def __str__(self) -> str:
        return f"rmoce-xl {self.release} with {self.python}"


def ours() -> Identity:
    return Identity(__version__, sys.executable)


def running() -> Identity | None:
    """Whose `rmoce-xl serve` is running, if any."""
    if sys.platform != "win32":
        return None
    with _notice() as notice:
        return _read(notice)


@contextmanager
def announced() -> Iterator[None]:
    """Be the one running server, or raise."""
    with _notice() as notice:
        if other := _read(notice):
            advice = "Use that one" if other.class_id == ours().class_id else "Stop it first"
            raise RmoceError(f"A server is already running: {other}. {advice}.")
        notice.write(json.dumps(ours()).encode())
        try:
            yield
        finally:
            notice[:] = bytes(_NOTICE_BYTES)


def _read(notice: mmap.mmap) -> Identity | None:
    text = notice[:].rstrip(b"\0")
    return Identity(*json.loads(text)) if text else None


def _notice() -> mmap.mmap:
    windows_only: dict[str, Any] = {"tagname": _NOTICE_NAME}
    try:
        return mmap.mmap(-1, _NOTICE_BYTES, **windows_only)
    except PermissionError as error:
        raise RmoceError(
            "A server is running as administrator or as another user, where Excel cannot reach "
            "it. Stop it, and run `rmoce-xl serve` in an ordinary window."
        ) from error
