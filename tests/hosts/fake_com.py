"""Runs xlwings' Windows code with pywin32 faked. That alters imports: use a process of its own."""

import ctypes
import datetime
import importlib
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from rmoce_xl.hosts.excel.safe_import import import_xlwings

OMITTED = -2147352572
PYWIN32 = """pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone
win32com win32com.client win32com.server win32com.server.dispatcher win32com.server.policy
win32com.server.util""".split()  # noqa: SIM905
RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"


@dataclass
class Range:
    """A range as xlwings' stock wrappers pass it."""

    value2: object
    value: object = None
    areas: int = 1


def start(module="rmoce_udfs"):
    # Libraries that look at the platform must meet the real one.
    for name in ("asyncio", "pandas", "rmoce_xl.sheet.catalogue"):
        importlib.import_module(name)
    import_xlwings()
    for name in [name for name in sys.modules if name.split(".")[0] == "xlwings"]:
        del sys.modules[name]
    sys.modules.update({name: mock.MagicMock() for name in PYWIN32})
    sys.modules["pythoncom"].__file__ = "pythoncom.dll"
    sys.modules["pywintypes"].configure_mock(TimeType=datetime.datetime, IID=str)
    sys.modules["win32com"].server.util.unwrap.side_effect = ValueError
    for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
        setattr(sys.modules["win32com.client"], name, type(name, (), {}))
    dlls = {name: mock.Mock() for name in ("oledll", "windll", "PyDLL")}
    with (
        mock.patch.object(sys, "platform", "win32"),
        mock.patch.multiple(ctypes, create=True, **dlls),
    ):
        importlib.import_module(module)


def call(name, *arguments):
    """What VBA's XLPy.CallUDF returns."""
    from xlwings.com_server import XLPython

    return XLPython().CallUDF("rmoce_udfs", name, tuple(map(_over_com, arguments)))


def import_functions():
    """Press Import Functions. Returns the VBA, and the help given to the wizard by function."""
    import xlwings

    workbook, imported = mock.MagicMock(), []
    workbook.configure_mock(Name="book.xlsm", **{"Application.Version": "16.0"})
    workbook.VBProject.VBComponents.Import = lambda path: imported.append(Path(path).read_text())
    xlwings.import_udfs("rmoce_udfs", workbook)
    calls = workbook.Application.MacroOptions.call_args_list
    return imported[0], {each.args[0].split("!")[1]: each.kwargs for each in calls}


def _over_com(argument):
    if not isinstance(argument, Range):
        return argument
    cells = mock.MagicMock(Value2=argument.value2, Value=argument.value)
    cells.Areas.Count = argument.areas
    cells._oleobj_.GetTypeInfo().GetTypeAttr().iid = RANGE_INTERFACE
    return cells
