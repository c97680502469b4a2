"""The COM server of `rmoce-xl serve`. For Windows only.

xlwings' own would not do: it ends with its last client, ignores Ctrl-C, and runs any Python
that it is sent, which would lend every macro the very right that a firm has taken from Office.
"""

# pywin32 exists only on Windows.
# mypy: disable-error-code="import-untyped"

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pythoncom
import pywintypes
import win32api
import win32event
from win32com.server import policy, util
from win32com.server.exception import COMException

from rmoce_xl.hosts.excel.com_values import from_excel, to_excel
from rmoce_xl.sheet import catalogue

# Imported before any call: on Windows, loading scipy can hang while a thread waits for input.
FUNCTIONS = dict(catalogue.FUNCTIONS)
# Windows ends a program five seconds after its window is closed.
_CLOSING_SECONDS = 4


class _Functions:
    """All that a client can reach."""

    _public_methods_ = ("CallUDF",)

    def CallUDF(self, module: str, name: str, values: tuple[Any, ...]) -> Any:
        """Called as xlwings' method is, so the add-in need not know which server it has."""
        if name not in FUNCTIONS:
            raise COMException(f"{name} is not a worksheet function.")
        rows = to_excel(FUNCTIONS[name].call(*map(from_excel, values)).cells)
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


class _Policy(policy.DesignatedWrapPolicy):  # type: ignore[misc]
    """pywin32 would look the class up in the registry, where we write nothing."""

    def _CreateInstance_(self, class_id: object, interface: object) -> Any:
        return util.wrap(_Functions(), interface)


def serve(class_id: str, on_ready: Callable[[], None]) -> None:
    """Answer calls until Ctrl-C, or until the window is closed. A call under way is finished."""
    with _stop_request() as stop, _registered(class_id):
        on_ready()
        wait = win32event.MsgWaitForMultipleObjects
        while wait([stop], False, win32event.INFINITE, win32event.QS_ALLINPUT):  # 0 is `stop`
            if pythoncom.PumpWaitingMessages():  # WM_QUIT
                break


@contextmanager
def _registered(class_id: str) -> Iterator[None]:
    policy.DefaultPolicy = _Policy
    name = pywintypes.IID(class_id)
    registration = pythoncom.CoRegisterClassObject(
        name,
        pythoncom.MakePyFactory(name),
        pythoncom.CLSCTX_LOCAL_SERVER,
        pythoncom.REGCLS_MULTIPLEUSE,
    )
    try:
        yield
    finally:
        pythoncom.CoRevokeClassObject(registration)


@contextmanager
def _stop_request() -> Iterator[object]:
    """An event that the console sets. Python's own Ctrl-C cannot end a wait for messages."""
    stop = win32event.CreateEvent(None, True, False, None)
    stopped = threading.Event()

    def on_console_event(event: int) -> bool:
        win32event.SetEvent(stop)
        # If the window was closed, the process ends as soon as this returns.
        stopped.wait(_CLOSING_SECONDS)
        return True

    win32api.SetConsoleCtrlHandler(on_console_event, True)
    try:
        yield stop
    finally:
        stopped.set()
