"""xlwings kills each Excel that shows no workbook when Python exits. No process of ours may."""

import subprocess
import sys
from pathlib import Path

import pytest

import rmoce_xl
from rmoce_xl.hosts.excel import source

# xlwings' Windows code is real. It sees one Excel with no window, and its commands are only shown.
SCENE = """
import subprocess, sys, types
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


def printed(module, code=""):
    command = [sys.executable, "-c", SCENE.format(module=module, code=code)]
    root = Path(__file__).parents[2]
    return subprocess.check_output(command, cwd=root, text=True, timeout=300)


def test_xlwings_by_itself_would_kill_excel():
    assert "taskkill /PID 4242 /F" in printed("xlwings")


@pytest.mark.parametrize("first", ["rmoce_udfs", "xlwings"])
def test_our_server_kills_nothing_whichever_was_imported_first(first):
    assert printed(first, code=source.server_command().split('"')[-2]) == "serving\n"


def test_nothing_else_of_ours_imports_xlwings():
    package = Path(rmoce_xl.__file__).parent
    importing = [
        path.name
        for path in [*package.rglob("*.py"), *package.parent.glob("udfs/*.py")]
        for words in ("import xlwings", "from xlwings", 'import_module("xlwings')
        if words in path.read_text(encoding="utf-8")
    ]
    assert importing == ["safe_import.py"]
