"""`rmoce-xl serve`, through xlwings' real DLL, for an Excel that may start no program."""

import subprocess
import sys
import time
import uuid
from concurrent.futures import ProcessPoolExecutor

import pytest

from rmoce_xl import RmoceError
from rmoce_xl.cli import install, main
from rmoce_xl.hosts import common
from rmoce_xl.hosts.common import State
from rmoce_xl.hosts.excel import client, identity, installer
from rmoce_xl.sheet.cells import CellError
from tests.hosts.self_test import faults_through

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="COM needs Windows, or Wine.")
CTRL_C, CLOSE_WINDOW = 0, 2
MEAN = "OCE", [[1.0], [2.0]], [["linear"]]
# With names of its own, a test meets neither the user's server nor another test's.
APART = """
from rmoce_xl.hosts.excel import identity, source
identity._NOTICE_NAME = identity.__version__ = {name!r}
source.server_command = lambda: "office-may-start-nothing.exe"
"""
# Windows delivers a console's event by calling CtrlRoutine in a new thread, and so does this.
SERVE = """
import ctypes, sys, threading
from rmoce_xl.cli import main
from rmoce_xl.hosts.excel import server

def deliver():
    ctypes.windll.kernelbase.CtrlRoutine(int(sys.stdin.readline()))

def serve(class_id, on_ready, serve=server.serve):
    serve(class_id, lambda: (on_ready(), threading.Thread(target=deliver, daemon=True).start()))

server.serve = serve
sys.exit(main(["serve"]))
"""


@pytest.fixture
def apart(monkeypatch, tmp_path):
    name = uuid.uuid4().hex
    monkeypatch.setenv("APPDATA", str(tmp_path))
    monkeypatch.setattr(identity, "_NOTICE_NAME", name)
    monkeypatch.setattr(identity, "__version__", name)
    return APART.format(name=name)


@pytest.fixture
def call(apart):
    """One process stands for Excel, which stays open throughout."""
    with ProcessPoolExecutor(1, initializer=exec, initargs=(apart, {})) as excel:
        yield lambda *arguments: excel.submit(client.call, *arguments).result()


class Server:
    """It writes to a file, since Wine's helpers would hold a pipe open for ever."""

    def __init__(self, code, output):
        self.output = output
        with output.open("wb") as file:
            command = [sys.executable, "-c", code]
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=file, stderr=file
            )

    def said(self):
        return self.output.read_text("ascii", "replace")

    def stop(self, event):
        try:
            self.process.communicate(b"%d\n" % event, timeout=60)
        finally:
            self.process.kill()


@pytest.fixture
def start(apart, tmp_path):
    """Starts a server, and returns it once it is ready."""
    started = []

    def start(change=""):
        server = Server(apart + change + SERVE, tmp_path / f"{len(started)}.txt")
        started.append(server)
        while "Ctrl-C" not in server.said():
            assert server.process.poll() is None, server.said()
            time.sleep(0.1)
        return server

    yield start
    for server in started:
        if server.process.poll() is None:
            server.stop(CTRL_C)


@on_windows
def test_the_self_test_passes_before_and_after_a_restart(call, start):
    for event in (CTRL_C, CLOSE_WINDOW):
        with pytest.raises(RmoceError, match="Could not create Python process"):
            call(*MEAN)
        server = start()
        assert faults_through(call) == []
        server.stop(event)
        assert identity.running() is None
        assert "Traceback" not in server.said()
        if event == CTRL_C:
            assert server.process.returncode == 0
            assert server.said().endswith("Stopped.\n")
    # No call came in between, so Excel still holds the connection to the one before.
    start()
    assert call(*MEAN) == [[1.5]]


@on_windows
def test_a_running_server(apart, call, start, monkeypatch, capsys):
    server = start()
    assert "install excel" in server.said()

    assert main(["serve"]) == 2
    assert "already running" in capsys.readouterr().err

    trial = apart + "from rmoce_xl.hosts.excel import client; client.main()"
    monkeypatch.setattr(installer, "failure_of", lambda *_: common.failure_of("-c", trial))
    assert main(["install", "excel"]) == 0
    finding = installer.check()
    assert finding.state is State.OK
    assert "It uses `rmoce-xl serve`" in finding.text

    # It has outlived its first client.
    assert call("OCE", [[1.0, 10.0], [3.0, 30.0]], [["linear"]]) == [[2, 20]]
    assert call("OCE", [[1.0], [CellError.NA]], [["linear"]]) == [[CellError.NA]]
    assert "Łódź" in str(call("OCE", [[1.0], ["Łódź"]], [["linear"]], None, [["details"]]))
    with pytest.raises(RmoceError, match="not a worksheet function"):
        call("to_excel", [[1.0]])


@on_windows
def test_a_server_of_another_release_is_named_and_not_used(call, start, capsys):
    start("identity.__version__ += '.old'")
    with pytest.raises(RmoceError, match="Could not create Python process"):
        call(*MEAN)
    assert main(["install", "excel"]) == 0
    finding = installer.check()
    assert finding.state is State.FAULT
    assert ".old with" in finding.text
    assert main(["serve"]) == 2
    assert "Stop it first" in capsys.readouterr().err


@on_windows
def test_it_offers_no_way_to_run_python():
    from rmoce_xl.hosts.excel import server

    functions = server.util.wrap(server._Functions())
    assert functions.GetIDsOfNames("CallUDF")
    for method in ("Exec", "Eval", "Module", "Call"):
        with pytest.raises(server.pywintypes.com_error):
            functions.GetIDsOfNames(method)


def test_each_release_and_python_has_a_class_of_its_own():
    identities = [("0.3.0", "a/python"), ("0.3.1", "a/python"), ("0.3.0", "b/python")]
    classes = {identity.Identity(*each).class_id for each in identities * 2}
    assert len(set(map(uuid.UUID, classes))) == len(classes) == 3


def test_elsewhere_it_says_what_it_is_for(monkeypatch, capsys):
    monkeypatch.setattr(install, "_ON_WINDOWS", False)
    assert main(["serve"]) == 2
    assert "for Excel on Windows" in capsys.readouterr().err
