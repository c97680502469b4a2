"""When Python exits, xlwings acts on the user's Excel. No process of ours may.

On Windows it kills each Excel that shows no workbook, and on macOS it runs a macro in each.
"""

import subprocess
import sys
from pathlib import Path

import pytest

import rmoce_xl
from rmoce_xl.hosts.excel import source

# xlwings' Windows code is real. It sees one Excel with no window, and its commands are only shown.
SCENE = """
import subprocess, sys, types
import numpy.testing  # which in numpy 2.0 runs a command of its own
from tests.hosts import fake_com

def run(command, **options):
    print(*command)
    return types.SimpleNamespace(stdout="\\n\\n\\nEXCEL.EXE 4242 Console 1 90,000 K")

try:
    fake_com.start({module!r})
finally:
    subprocess.run, subprocess.CREATE_NO_WINDOW = run, 0
sys.modules["xlwings._xlwindows"].get_excel_hwnds = list
sys.modules["xlwings"].serve = lambda clsid: print("serving")
{code}
"""

# The same for macOS: xlwings' code is real, and Apple events are stand-ins.
MAC_SCENE = """
import asyncio, importlib, sys, types
from unittest import mock
import pandas, rmoce_xl.sheet.catalogue
from rmoce_xl.hosts.excel.safe_import import import_xlwings

# Libraries that look at the platform must meet the real one.
import_xlwings()
for name in [name for name in sys.modules if name.split(".")[0] == "xlwings"]:
    del sys.modules[name]
for name in ("aem", "appscript", "appscript.reference", "osax", "psutil"):
    sys.modules[name] = mock.MagicMock()
with mock.patch.object(sys, "platform", "darwin"):
    importlib.import_module({module!r})
mac = sys.modules["xlwings._xlmac"]
excel = types.SimpleNamespace(xl=types.SimpleNamespace(run_VB_macro=print))
mac.is_excel_running, mac.Apps = lambda: True, lambda: [excel]
{code}
"""


def printed(module, code="", scene=SCENE):
    command = [sys.executable, "-c", scene.format(module=module, code=code)]
    root = Path(__file__).parents[2]
    return subprocess.check_output(command, cwd=root, text=True, timeout=300)


def test_xlwings_by_itself_would_kill_excel():
    assert "taskkill /PID 4242 /F" in printed("xlwings")


@pytest.mark.parametrize("first", ["rmoce_udfs", "xlwings"])
def test_our_server_kills_nothing_whichever_was_imported_first(first):
    assert printed(first, code=source.server_command().split('"')[-2]) == "serving\n"


@pytest.mark.parametrize(("module", "macros"), [("xlwings", ["CleanUp"]), ("rmoce_udfs", [])])
def test_on_macos_no_macro_is_run(module, macros):
    assert printed(module, scene=MAC_SCENE).split() == macros


def test_nothing_else_of_ours_imports_xlwings():
    package = Path(rmoce_xl.__file__).parent
    importing = [
        path.name
        for path in [*package.rglob("*.py"), *package.parent.glob("udfs/*.py")]
        for words in ("import xlwings", "from xlwings", 'import_module("xlwings')
        if words in path.read_text(encoding="utf-8")
    ]
    assert importing == ["safe_import.py"]
