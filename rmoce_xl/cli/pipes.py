"""Letting a command finish when its output cannot be written."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, cast

# The reader has gone, as `head` does. Windows reports that as EINVAL.
_UNREAD = (errno.EPIPE, errno.EINVAL)


class _Closed(io.StringIO):
    """In place of a stream that was closed before we started, which Python gives as None."""

    def write(self, text: str) -> int:
        raise OSError(errno.EBADF, "it is closed")


class _Outlet:
    """A stream that drops what it cannot write, and notes why, unless nobody was left to read."""

    def __init__(self, stream: TextIO, name: str, failures: list[str]) -> None:
        self._stream, self._name, self._failures = stream, name, failures

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._noting_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_failure():
            self._stream.flush()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _UNREAD:
                self._failures.append(f"Cannot write to {self._name}: {error.strerror or error}.")
            # What is still in the buffer would fail again when Python exits.
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_output() -> Iterator[list[str]]:
    """The command runs on, so its files are written. Yields the list of failures, as it grows."""
    failures: list[str] = []
    # Under pythonw there are no streams at all, and nobody expects output.
    missing = _Closed if sys.stdout or sys.stderr else io.StringIO
    out = _Outlet(sys.stdout or missing(), "standard output", failures)
    err = _Outlet(sys.stderr or missing(), "standard error", failures)
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        try:
            yield failures
        finally:
            out.flush()
            err.flush()
