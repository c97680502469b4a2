"""xlwings' real DLL and COM server, started and called as the add-in's VBA does it."""

import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

from rmoce_xl import RmoceError
from rmoce_xl.cli import main
from rmoce_xl.hosts import common
from rmoce_xl.hosts.common import State
from rmoce_xl.hosts.excel import client, installer
from rmoce_xl.sheet.cells import CellError
from tests.hosts.self_test import faults_through

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="COM needs Windows, or Wine.")
LINEAR = [["linear"]]


@pytest.fixture(scope="module")
def call():
    """A process stands for Excel, and takes the server with it when it ends."""
    with ProcessPoolExecutor(1) as excel:
        yield lambda *arguments: excel.submit(client.call, *arguments).result()


def test_every_case_of_the_self_test(call):
    assert faults_through(call) == []


@pytest.mark.parametrize("error", CellError)
def test_an_error_cell_passes_through(call, error):
    assert call("OCE", [[1.0], [error]], LINEAR) == [[error]]


def test_rows_and_columns_keep_their_places(call):
    assert call("OCE", [[1.0, 10.0, 5.0], [3.0, 30.0, 5.0]], LINEAR) == [[2, 20, 5]]


def test_text_outside_the_code_page_survives(call):
    details = call("OCE", [[1.0], ["Łódź 山田"], [2.0]], LINEAR, None, [["details"]])
    assert "Łódź 山田" in str(details)


def test_only_a_worksheet_function_can_be_called(call):
    with pytest.raises(RmoceError, match="__xlfunc__"):
        call("to_excel", [[1.0]])


def test_doctor_calls_the_server_and_misses_pywin32(tmp_path, monkeypatch):
    monkeypatch.setenv("APPDATA", str(tmp_path))
    assert main(["install", "excel"]) == 0
    finding = installer.check()
    assert finding.state is State.OK
    assert "starts its own server" in finding.text

    # The DLL is given a server that cannot import pywin32.
    broken = """if True:
        from rmoce_xl.hosts.excel import client, source
        source._SERVE = "import sys; sys.modules['pywintypes'] = None; " + source._SERVE
        client.main()
    """
    monkeypatch.setattr(installer, "failure_of", lambda *_: common.failure_of("-c", broken))
    finding = installer.check()
    assert finding.state is State.FAULT
    assert "exited" in finding.text
    assert "pip install --force-reinstall pywin32" in finding.text
