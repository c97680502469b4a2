"""Keeping Ctrl-C from the engine, which would turn it into #VALUE! and go on.

One that comes while the engine works is raised on entry to our next function, before any `try`.
So the signal's handler must note it.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_logs: list[list[BaseException]] = []  # Of the main thread, which alone handles signals.


@contextlib.contextmanager
def noting_ctrl_c(log: list[BaseException]) -> Iterator[None]:
    """It is raised as ever, and also added to `log`. Only the outermost use takes any time."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = None if _logs else signal.getsignal(signal.SIGINT)
    _logs.append(log)
    try:
        if callable(usual):

            def noting(number: int, frame: FrameType | None) -> None:
                try:
                    usual(number, frame)
                except BaseException as error:
                    for each in _logs:
                        each.append(error)
                    raise

            signal.signal(signal.SIGINT, noting)
        yield
    finally:
        _logs.pop()
        if callable(usual):
            signal.signal(signal.SIGINT, usual)
