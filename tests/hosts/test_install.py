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
from rmoce_xl.hosts import doctor
from rmoce_xl.hosts.calc import installer as calc
from rmoce_xl.hosts.common import Finding, State
from rmoce_xl.hosts.excel import installer as excel
from rmoce_xl.hosts.excel import source
from tests.hosts.office import PATIENCE_SECONDS, private_environment, require_libreoffice


@pytest.fixture(autouse=True)
def private_profile(tmp_path, monkeypatch):
    for name, value in private_environment(tmp_path).items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def windows(tmp_path, monkeypatch):
    """Returns where the add-in belongs."""
    monkeypatch.setattr(excel, "_ON_WINDOWS", True)
    monkeypatch.setattr(source, "dll_folder", lambda: tmp_path)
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


def test_the_calc_extension_installs_within_a_virtual_environment(activated, tmp_path, capsys):
    assert main(["install", "libreoffice"]) == 0
    assert "deactivate" in capsys.readouterr().out
    finding = calc.check()
    assert finding.state is State.OK
    assert "deactivate" in finding.text
    (tmp_path / "active" / "pyvenv.cfg").unlink()
    assert "deactivate" not in calc.check().text


def test_other_workbooks_open_even_if_calc_cannot_load_the_extension(activated, tmp_path):
    assert main(["install", "libreoffice"]) == 0
    book = openpyxl.Workbook()
    book.active["A1"] = "=SUM(1,2)"
    book.save(tmp_path / "other.xlsx")
    command = [calc.find_program("soffice"), "--headless", "--convert-to", "csv", "other.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=PATIENCE_SECONDS)
    assert (tmp_path / "other.csv").read_text() == "3\n"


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

    monkeypatch.setattr(rmoce_xl, "rmoce", broken)
    monkeypatch.setattr(doctor, "python_command", lambda: [sys.executable, "-I", "-S"])
    assert main(["doctor"]) == 1
    findings = report(capsys)
    for subject, cause in {"Python": "rmoce_udfs", "CBC": "cannot run", "HiGHS": "1.5,"}.items():
        assert findings[subject].state is State.FAULT
        assert cause in findings[subject].text
        assert "pip" in findings[subject].text
