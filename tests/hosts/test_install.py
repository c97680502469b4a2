"""The commands install, uninstall and doctor."""

import os
import subprocess
import sys
import venv
import zipfile
from importlib import metadata
from types import SimpleNamespace

import openpyxl
import pytest

import rmoce_xl
from rmoce_xl.cli import main
from rmoce_xl.hosts import common, libraries
from rmoce_xl.hosts.calc import installer as calc
from rmoce_xl.hosts.calc import virtual_env
from rmoce_xl.hosts.common import Finding, State
from rmoce_xl.hosts.excel import identity, source
from rmoce_xl.hosts.excel import installer as excel
from tests.hosts.office import PATIENCE_SECONDS, private_environment, require_libreoffice

STORE = "PythonSoftwareFoundation.Python.3.12"


@pytest.fixture(autouse=True)
def private_profile(tmp_path, monkeypatch):
    for name, value in private_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    # The commands add a file to the environment that they run in, and remove it.
    monkeypatch.setattr(virtual_env, "sys", SimpleNamespace(platform=sys.platform, prefix=tmp_path))


@pytest.fixture
def windows(tmp_path, monkeypatch):
    """Returns where the add-in belongs. test_com_server.py starts the real server."""
    monkeypatch.setattr(excel, "_ON_WINDOWS", True)
    monkeypatch.setattr(source, "dll_folder", lambda: tmp_path)
    monkeypatch.setattr(excel, "failure_of", lambda *_: [])
    monkeypatch.setattr(identity, "running", lambda: None)
    (tmp_path / f"xlwings64-{metadata.version('xlwings')}.dll").touch()
    return tmp_path / "Microsoft" / "Excel" / "XLSTART" / "rmoce-xl.xlam"


@pytest.fixture
def no_libreoffice(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(calc, "_USUAL_FOLDERS", ())


@pytest.mark.parametrize(
    ("program", "name"), [("excel", "rmoce-xl.xlam"), ("libreoffice", "rmoce-xl.oxt")]
)
def test_to_writes_one_file_and_uninstall_removes_only_that(
    no_libreoffice, tmp_path, program, name
):
    folder = tmp_path / "Zoë's add-ins" / "new"
    assert main(["install", program, "--to", str(folder)]) == 0
    assert [path.name for path in folder.iterdir()] == [name]
    assert zipfile.is_zipfile(folder / name)
    (folder / "mine.xlam").touch()
    for _ in range(2):
        assert main(["uninstall", program, "--to", str(folder)]) == 0
    assert [path.name for path in folder.iterdir()] == ["mine.xlam"]


def test_to_refuses_a_file_for_a_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["install", "excel", "--to", str(tmp_path / "notes")]) == 2
    assert "notes" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"


def test_excel_elsewhere_than_windows_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(excel, "_ON_WINDOWS", False)
    assert main(["install", "excel"]) == 2
    assert "only on Windows" in capsys.readouterr().err


def test_the_excel_add_in_comes_and_goes(windows):
    assert excel.check().state is State.ABSENT
    assert main(["install", "excel"]) == 0
    assert windows.exists()
    assert excel.check().state is State.OK
    assert main(["uninstall", "excel"]) == 0
    assert not windows.exists()


@pytest.mark.parametrize("change", ["xlwings", "interpreter", "damage"])
def test_an_add_in_that_no_longer_fits_is_a_fault(windows, monkeypatch, change):
    main(["install", "excel"])
    if change == "xlwings":
        monkeypatch.setattr(metadata, "version", lambda name: "0.37.99")
    elif change == "interpreter":
        monkeypatch.setattr(sys, "executable", "elsewhere")
    else:
        windows.write_bytes(windows.read_bytes()[:999])
    finding = excel.check()
    assert finding.state is State.FAULT
    assert "rmoce-xl install excel" in finding.text


def test_a_missing_dll_is_a_fault(windows, tmp_path):
    main(["install", "excel"])
    next(tmp_path.glob("*.dll")).unlink()
    assert excel.check().state is State.FAULT


def test_a_server_that_does_not_start_is_a_fault(windows, monkeypatch):
    main(["install", "excel"])
    printed = ["Traceback (most recent call last):", "ImportError: no win32api", "Python exited."]
    monkeypatch.setattr(excel, "failure_of", lambda *_: printed)
    finding = excel.check()
    assert finding.state is State.FAULT
    assert "ImportError: no win32api. Python exited." in finding.text


@pytest.mark.parametrize(
    ("serving", "failure", "state", "words"),
    [
        (None, [], State.OK, "starts its own server"),
        (identity.ours(), [], State.OK, "It uses `rmoce-xl serve`"),
        (identity.ours(), ["It cannot be reached."], State.FAULT, "running, but did not answer"),
        (identity.ours()._replace(release="0.0.9"), [], State.FAULT, "rmoce-xl 0.0.9 with"),
        (identity.ours()._replace(python="elsewhere"), [], State.FAULT, "with elsewhere"),
    ],
)
def test_doctor_says_which_server_it_found(windows, monkeypatch, serving, failure, state, words):
    main(["install", "excel"])
    monkeypatch.setattr(identity, "running", lambda: serving)
    monkeypatch.setattr(excel, "failure_of", lambda *_: failure)
    finding = excel.check()
    assert finding.state is state
    assert words in finding.text


def test_doctor_gives_up_on_a_python_that_hangs(monkeypatch):
    monkeypatch.setattr(common, "_PATIENCE_SECONDS", 0.1)
    assert "no answer" in common.failure_of("-c", "import time; time.sleep(5)")[0]


@pytest.mark.parametrize(
    ("attribute", "path"),
    [
        ("base_prefix", rf"C:\Program Files\WindowsApps\{STORE}_3.12.2800.0_x64__qbz5n2kfra8p0"),
        ("executable", rf"C:\Users\Jo\AppData\Local\Microsoft\WindowsApps\{STORE}_q\python.exe"),
    ],
)
def test_store_python_is_refused_with_what_to_do(windows, monkeypatch, capsys, attribute, path):
    with monkeypatch.context() as store:
        store.setattr(sys, attribute, path)
        assert main(["install", "excel"]) == 2
        assert "python.org" in capsys.readouterr().err
        assert not windows.exists()
        assert "python.org" in excel.check().text
    # An earlier release wrote the file all the same.
    main(["install", "excel"])
    monkeypatch.setattr(sys, attribute, path)
    assert excel.check().state is State.FAULT
    assert "Microsoft Store" in excel.check().text
    assert main(["uninstall", "excel"]) == 0


def test_the_calc_extension_comes_and_goes(monkeypatch):
    require_libreoffice()
    with monkeypatch.context() as earlier:
        earlier.setattr(sys, "executable", "elsewhere")
        assert main(["install", "libreoffice"]) == 0
    assert calc.check().state is State.FAULT
    assert main(["install", "libreoffice"]) == 0
    assert calc.check().state is State.OK
    assert main(["uninstall", "libreoffice"]) == 0
    assert calc.check().state is State.ABSENT
    assert main(["uninstall", "libreoffice"]) == 0


@pytest.fixture
def activated(tmp_path, monkeypatch):
    """A virtual environment is active, which hides `uno` from LibreOffice."""
    if sys.platform != "linux":
        pytest.skip("Only on Linux does LibreOffice use the system's Python.")
    require_libreoffice()
    venv.create(tmp_path / "active", symlinks=True)
    monkeypatch.setenv("PATH", str(tmp_path / "active" / "bin"), prepend=os.pathsep)


def converted(folder, formula):
    """What Calc, started from this shell, shows for the formula."""
    book = openpyxl.Workbook()
    book.active["A1"] = formula
    book.save(folder / "book.xlsx")
    command = [calc.find_program("soffice"), "--headless", "--convert-to", "csv", "book.xlsx"]
    subprocess.run(command, cwd=folder, check=True, timeout=PATIENCE_SECONDS)
    return (folder / "book.csv").read_text()


@pytest.mark.parametrize("version", ["ours", "another"])
def test_calc_calculates_within_our_own_virtual_environment(activated, tmp_path, capsys, version):
    virtual_env.sys.prefix = active = tmp_path / "active"
    if version == "another":
        (active / "pyvenv.cfg").write_text(
            f"home = {tmp_path}\ninclude-system-site-packages = false"
        )
        next(active.glob("lib/python3.*")).rename(active / "lib" / "python3.99")
    assert main(["install", "libreoffice"]) == 0
    assert "deactivate" not in capsys.readouterr().out
    assert converted(tmp_path, '=OCE({1,2},"linear")') == "1.5\n"
    assert subprocess.run(["python3", "-c", "import uno"], capture_output=True).returncode
    assert main(["uninstall", "libreoffice"]) == 0
    assert not list(active.rglob("*.pth"))


def test_another_active_virtual_environment_is_warned_of(activated, tmp_path, capsys):
    assert main(["install", "libreoffice"]) == 0
    assert "deactivate" in capsys.readouterr().out
    finding = calc.check()
    assert finding.state is State.OK
    assert "deactivate" in finding.text
    (tmp_path / "active" / "pyvenv.cfg").unlink()
    assert "deactivate" not in calc.check().text


def test_other_workbooks_open_even_if_calc_cannot_load_the_extension(activated, tmp_path):
    assert main(["install", "libreoffice"]) == 0
    assert converted(tmp_path, "=SUM(1,2)") == "3\n"


def test_a_missing_libreoffice_is_named(no_libreoffice, capsys):
    assert main(["install", "libreoffice"]) == 2
    assert "LibreOffice was not found" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="The old soffice is a shell script.")
def test_an_old_libreoffice_is_refused(no_libreoffice, tmp_path, capsys):
    (tmp_path / "soffice").write_text("#!/bin/sh\necho 'LibreOffice 7.4.7.2 40(Build:2)'\n")
    (tmp_path / "soffice").chmod(0o755)
    assert main(["install", "libreoffice"]) == 2
    assert "7.4 is too old: the extension needs 25.2" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere it is part of LibreOffice.")
def test_missing_python_support_is_named(no_libreoffice, tmp_path, capsys):
    (tmp_path / "soffice").write_text("#!/bin/sh\necho 'LibreOffice 25.2.3.2'\n")
    (tmp_path / "soffice").chmod(0o755)
    assert main(["install", "libreoffice"]) == 2
    assert "python3-uno" in capsys.readouterr().err


def report(capsys):
    lines = (line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines())
    return {subject: Finding(State(state), text) for subject, state, text in lines}


def test_doctor_is_content_without_a_spreadsheet_program(no_libreoffice, capsys):
    assert main(["doctor"]) == 0
    states = {subject: finding.state.value for subject, finding in report(capsys).items()}
    assert states == {
        "Python": "ok",
        "CBC": "ok",
        "HiGHS": "ok",
        "Excel": "absent",
        "Calc": "absent",
    }


def test_doctor_says_how_to_mend_each_fault(no_libreoffice, monkeypatch, capsys):
    def broken(*arguments, method, **options):
        if method == "cbc":
            raise rmoce_xl.RmoceError("CBC cannot run.")
        return SimpleNamespace(normalized=1.5)

    monkeypatch.setattr("rmoce_xl.measures.robust.rmoce", broken)
    monkeypatch.setattr(common, "python_command", lambda: [sys.executable, "-I", "-S"])
    assert main(["doctor"]) == 1
    findings = report(capsys)
    for subject, cause in {"Python": "rmoce_udfs", "CBC": "cannot run", "HiGHS": "1.5,"}.items():
        assert findings[subject].state is State.FAULT
        assert cause in findings[subject].text
        assert "pip" in findings[subject].text


@pytest.mark.parametrize(
    ("installed", "fault"),
    [
        ("3.3.0", "pulp 3.3.0 is too old: rmoce-xl needs 3.3.1 or later."),
        ("3.3", "pulp 3.3 is too old: rmoce-xl needs 3.3.1 or later."),
        ("4.0.0a2", "pulp 4.0.0a2 is too new: rmoce-xl needs one before 4."),
        (None, "pulp is not installed."),
        ("3.3.1", None),
        ("3.10.0.post1", None),
    ],
)
def test_each_library_is_held_to_its_bounds(monkeypatch, installed, fault):
    def version(name):
        if installed is None:
            raise metadata.PackageNotFoundError(name)
        return installed

    monkeypatch.setattr(metadata, "requires", lambda _: ["pulp<4,>=3.3.1", "x>=9; extra == 'test'"])
    monkeypatch.setattr(metadata, "version", version)
    assert dict(libraries.misfits()).get("pulp<4,>=3.3.1") == fault
    assert len(list(libraries.misfits())) == bool(fault)


def test_doctor_names_a_library_that_is_too_old(no_libreoffice, monkeypatch, capsys):
    monkeypatch.delattr("pulp.LpProblem.add_variable")
    monkeypatch.setattr(metadata, "requires", lambda _: ["pulp>=99"])
    assert main(["doctor"]) == 1
    findings = report(capsys)
    assert "is too old" in findings["Python"].text
    assert 'pip install "pulp>=99"' in findings["Python"].text
    assert (findings["CBC"].state, findings["HiGHS"].state) == (State.FAULT, State.OK)


@pytest.mark.parametrize("library", ["numpy", "pyopenvba"])
def test_doctor_runs_to_its_end_without_a_library(no_libreoffice, library):
    code = f"import sys; sys.modules[{library!r}] = None; from rmoce_xl.cli import main; "
    command = [sys.executable, "-c", code + "sys.exit(main(['doctor']))"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert (done.returncode, done.stderr) == (1, "")
    assert library in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Calc")
