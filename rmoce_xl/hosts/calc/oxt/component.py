"""The add-in that Calc calls. It runs in LibreOffice's Python: standard library and UNO only."""

import contextlib
import json
import math
import struct
import subprocess
import threading
from functools import partial
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.sheet import ResultEvent, XVolatileResult
from org.rmoce import XFunctions  # type: ignore[import-not-found]
from rmoce_call_sites import MisreadError, restore_blanks

SERVICE = "org.rmoce.Functions"
SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text(encoding="ascii"))
FUNCTIONS = SETTINGS["functions"]
WHOLE_COLUMN = 1_000_000
# The arguments that hold data, where one row of a range could pass for all of it.
SAMPLES = {"outcomes", "other", "exposure", "instruments", "held", "distribution", "distributions"}

# Inside an array, Calc keeps an error as a NaN whose low bits are one of these codes.
ERROR_CODES = {
    "#NUM!": 503,
    "#VALUE!": 519,
    "#NULL!": 521,
    "#REF!": 524,
    "#NAME?": 525,
    "#DIV/0!": 532,
    "#N/A": 32767,
    "#SPILL!": 519,
    "#CALC!": 519,
}


def from_calc(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        code, _ = struct.unpack("<II", struct.pack("<d", value))
        return next((text for text in ERROR_CODES if ERROR_CODES[text] == code), "#VALUE!")
    return value


def to_calc(value: Any) -> Any:
    if value in ERROR_CODES:
        return struct.unpack("<d", struct.pack("<II", ERROR_CODES[value], 0x7FF80000))[0]
    return value


def as_rows(argument: Any) -> Any:
    if argument is None:
        return None
    rows = list(argument) if isinstance(argument, tuple) else [(argument,)]
    if len(rows) > WHOLE_COLUMN:
        blank = ("",) * len(rows[0])
        # Two rows stay, or columns would read as a single row.
        while len(rows) > 2 and rows[-1] == blank:
            rows.pop()
    return [[from_calc(value) for value in row] for row in rows]


class Worker:
    """The product's interpreter, started at the first call and again if it has died."""

    def __init__(self) -> None:
        self.process: Any = None
        self.lock = threading.Lock()

    def ask(self, request: object) -> Any:
        line = json.dumps(request).encode() + b"\n"
        with self.lock:
            try:
                return self.exchange(line)
            except (OSError, ValueError):
                return self.exchange(line)

    def exchange(self, line: bytes) -> Any:
        if self.process is None:
            self.process = subprocess.Popen(
                SETTINGS["command"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        try:
            self.process.stdin.write(line)
            self.process.stdin.flush()
            return json.loads(self.process.stdout.readline())
        except BaseException:
            # A reply left in the pipe would be taken for the answer to the next call.
            process, self.process = self.process, None
            with contextlib.suppress(OSError), process:
                process.kill()
            raise


WORKER = Worker()


class Table(unohelper.Base, XVolatileResult):  # type: ignore[misc]
    """Python cannot return a table as `any`, but it can deliver one in an event."""

    def __init__(self, rows: Any) -> None:
        self.rows = rows

    def addResultListener(self, listener: Any) -> None:
        event = ResultEvent()
        event.Source, event.Value = self, uno.Any("[][]any", self.rows)
        listener.modified(event)

    def removeResultListener(self, listener: Any) -> None:
        """The table never changes, so no listener was kept."""


def call(name: str, document: Any, *arguments: Any) -> Any:
    samples = [at for at, each in enumerate(FUNCTIONS[name]) if each in SAMPLES]
    try:
        restored = restore_blanks(document, f"{SERVICE}.{name}", arguments, samples)
        rows = WORKER.ask([name, [as_rows(argument) for argument in restored]])
    except (MisreadError, OSError, ValueError):
        rows = [["#VALUE!"]]
    table = tuple(tuple(to_calc(value) for value in row) for row in rows)
    if name not in SETTINGS["words"]:
        return table
    return table[0][0] if len(table) == len(table[0]) == 1 else Table(table)


class AddIn(unohelper.Base, XFunctions):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        for name in FUNCTIONS:
            setattr(self, name, partial(call, name))


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(AddIn, SERVICE, (SERVICE,))
