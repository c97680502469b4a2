"""The built .xlam as an independent reader sees it, and the limits that Excel puts on it."""

import io
import re
import sys
import zipfile
from importlib import metadata

import olefile
import pytest

from rmoce_xl import RmoceError
from rmoce_xl.hosts.excel import identity, installer, source
from rmoce_xl.sheet.catalogue import FUNCTIONS
from tests.hosts.xlam import read_back

# What VBA does not allow as a name.
RESERVED = """abs addressof and any array as attribute boolean byref byte byval call case cbool
cbyte ccur cdate cdbl cdec cdecl cint circle clng clnglng clngptr close const csng cstr currency
cvar cverr date debug decimal declare defbool defbyte defcur defdate defdbl defdec defint deflng
deflnglng deflngptr defobj defsng defstr defvar dim do doevents double each else elseif empty end
endif enum eqv erase event exit false fix for friend function get global gosub goto if imp
implements in input inputb int integer is lbound len lenb let like lineinput lock long longlong
longptr loop lset me mod new next not nothing null on open option optional or paramarray preserve
print private pset public put raiseevent redim rem resume return rset scale seek select set sgn
shared single spc static stop string sub tab then to true type typeof ubound unlock until variant
wend while with withevents write xor"""

STARTING_PYTHON = ("RmoceBridge", "RmoceServer", "RmoceCells")


@pytest.fixture(scope="module")
def modules():
    return {name: code for name, code in read_back(installer.build()).items() if code.strip()}


def test_the_file_holds_our_modules_and_no_other_code(modules):
    assert modules == source.modules()
    assert re.findall(r"Public Function (\w+)", modules["RmoceFormulas"]) == list(FUNCTIONS)


def test_the_workspace_holds_a_window_for_each_module_and_nothing_else():
    content = installer.build()
    project = zipfile.ZipFile(io.BytesIO(content)).read("xl/vbaProject.bin")
    text = olefile.OleFileIO(project).openstream("PROJECT").read().decode("ascii")
    records = text.partition("\r\n[Workspace]\r\n")[2].splitlines()
    windows = [re.fullmatch(r"(\w+)=(-?\d+, ){4}[CZI]*", record) for record in records]
    assert all(windows)
    assert {window[1] for window in windows} == read_back(content).keys()


def test_the_dll_is_declared_as_the_installed_xlwings_declares_it(modules):
    stock = metadata.distribution("xlwings").locate_file("xlwings/xlwings_custom_addin.bas")
    declaration = r"Declare PtrSafe Function XLPyDLLActivateAuto .*"
    ours = re.findall(declaration, modules["RmoceBridge"])
    assert len(ours) == 2
    assert ours == re.findall(declaration, stock.read_text(encoding="latin-1"))


def test_a_received_workbook_cannot_choose_what_runs(modules):
    starting_python = re.sub(r"(?m)^'.*", "", "".join(map(modules.get, STARTING_PYTHON)))
    assert not re.search(r"Workbook|Environ|Config\(|CurDir", starting_python)
    assert f"ServerCommand = {source.literal(source.server_command())}" in modules["RmoceCatalogue"]
    assert f'ServerClass = "{identity.ours().class_id}"' in modules["RmoceCatalogue"]
    assert source.server_command().startswith(f'"{sys.executable}" -E -P -c ')


def test_the_source_is_within_the_limits_of_vba(modules):
    for code in modules.values():
        assert code.isascii()
        assert max(map(len, code.splitlines())) <= 1023
        assert max(each.count(" _\n") for each in re.split(r"(?<! _)\n", code)) <= 24


def test_no_name_is_reserved_or_ambiguous(modules):
    code = re.sub(r"(?m)^ *'.*", "", "".join(modules.values())).lower()
    public = re.findall(r"(?m)^public (?:function|sub) (\w+)", code)
    public += map(str.lower, modules)
    assert len(set(public)) == len(public)
    declared = re.findall(r"(?m)(\w+)(?:\(\))? as |(?:function|sub) (\w+)\(|^(\w+):$", code)
    assert {"".join(groups) for groups in declared}.isdisjoint(RESERVED.split())


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_names_are_free_in_vba(function, modules):
    code = "".join(modules.values())
    procedures = re.findall(r"(?m)^Public (?:Function|Sub) (\w+)", code)
    assert [name.lower() for name in [*procedures, *modules]].count(function.name.lower()) == 1
    names = [function.name.lower(), *(argument.name.lower() for argument in function.arguments)]
    assert len(set(names)) == len(names)
    assert set(names).isdisjoint([*RESERVED.split(), "cellsfrompython", "caller"])
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", name) for name in names)
    assert not re.fullmatch(r"[A-Z]{1,3}\d+|R\d*C\d*", function.name), "reads as a cell address"


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_help_fits_the_function_wizard(function):
    assert all(0 < len(each.help) <= 255 for each in (function, *function.arguments))
    assert len(",".join(argument.name for argument in function.arguments)) < 254


@pytest.mark.skipif(
    sys.platform != "win32" or "🙂".encode("mbcs", "replace").decode("mbcs") == "🙂",
    reason="It needs Windows with a code page other than UTF-8.",
)
def test_a_path_outside_the_code_page_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\🙂\python.exe")
    with pytest.raises(RmoceError, match="plainer name"):
        installer.build()


def test_a_path_that_xlwings_would_expand_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\$(Environment:TEMP)\python.exe")
    with pytest.raises(RmoceError, match="plainer name"):
        installer.build()
