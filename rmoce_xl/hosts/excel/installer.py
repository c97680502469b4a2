"""Builds the .xlam file, and puts it where Excel loads it at every start."""

import os
import re
import sys
import tempfile
import zipfile
from importlib import metadata
from pathlib import Path

from pyopenvba import ExcelFile, PyOpenVBAError
from pyopenvba.cfb import CFB

from rmoce_xl.errors import RmoceError
from rmoce_xl.hosts.common import Finding, State, failure_of, remove, save
from rmoce_xl.hosts.excel import identity, source

FILE_NAME = "rmoce-xl.xlam"
_ON_WINDOWS = sys.platform == "win32"
_WINDOWS_ONLY = "The Excel add-in runs only on Windows."
_STORE_PYTHON = (
    "This Python is from the Microsoft Store, and Windows hides from Excel what it writes under "
    "AppData. Install Python from python.org, make the virtual environment again with that one, "
    "and run: rmoce-xl install excel"
)


def install(folder: Path | None) -> str:
    path = (folder or _startup_folder()) / FILE_NAME
    if _is_hidden_from_excel(path):
        raise RmoceError(_STORE_PYTHON)
    save(path, build())
    advice = "Restart Excel." if folder is None else "It works only with that interpreter."
    return f"Wrote {path}, tied to {sys.executable}. {advice}"


def uninstall(folder: Path | None) -> str:
    return remove((folder or _startup_folder()) / FILE_NAME)


def check() -> Finding:
    add_in = check_file()
    if add_in.state is not State.OK:
        return add_in
    serving = identity.running()
    restart = "Stop it, and run `rmoce-xl serve` again from this Python, in an ordinary window."
    if serving and serving.class_id != identity.ours().class_id:
        cause = f"The add-in will not use the server that is running, which is {serving}."
        return Finding(State.FAULT, f"{cause} {restart}")
    failure = failure_of("-m", "rmoce_xl.hosts.excel.client")
    if failure and serving:
        cause = f"`rmoce-xl serve` is running, but did not answer. {failure[-1]}"
        return Finding(State.FAULT, f"{cause} {restart}")
    if failure:
        return Finding(State.FAULT, _server_fault(failure))
    if serving:
        return Finding(State.OK, f"{add_in.text} It uses `rmoce-xl serve`, which answered a call.")
    own = "`rmoce-xl serve` is not running, so it starts its own server, which answered a call."
    return Finding(State.OK, f"{add_in.text} {own}")


def check_file() -> Finding:
    """Whether the installed add-in is the one that we would build, and has its DLL."""
    if not _ON_WINDOWS:
        return Finding(State.ABSENT, _WINDOWS_ONLY)
    mend = "Close Excel and run: rmoce-xl install excel"
    path = _startup_folder() / FILE_NAME
    xlwings = metadata.version("xlwings")
    if _is_hidden_from_excel(path):
        return Finding(State.FAULT if path.exists() else State.ABSENT, _STORE_PYTHON)
    if not path.exists():
        return Finding(State.ABSENT, f"The add-in is not installed. {mend}")
    try:
        with ExcelFile(path) as addin:
            stored = {name: addin.get_module(name) for name in addin.module_names()}
    except (OSError, zipfile.BadZipFile, PyOpenVBAError):
        return Finding(State.FAULT, f"{path} cannot be read. {mend}")
    if any(code not in stored.get(name, "") for name, code in _modules().items()):
        cause = f"was not built by this release, for this Python and xlwings {xlwings}"
        return Finding(State.FAULT, f"{path} {cause}. {mend}")
    if not any(source.dll_folder().glob(f"xlwings??-{xlwings}.dll")):
        mend = f"Run: pip install --force-reinstall --no-deps xlwings=={xlwings}"
        return Finding(State.FAULT, f"xlwings' DLL is not in {source.dll_folder()}. {mend}")
    return Finding(State.OK, f"{path} matches this Python and xlwings {xlwings}.")


def _server_fault(lines: list[str]) -> str:
    """The client prints last, and the server's own traceback ends just before."""
    cause = " ".join(line.strip().rstrip(".") + "." for line in lines[-2:])
    mend = "pip install --force-reinstall pywin32"
    return f"The add-in's server does not work. {cause} If no line above is a FAULT, run: {mend}"


def build() -> bytes:
    """xlwings' blank add-in, with our modules in place of its own."""
    _require_usable_path()
    blank = metadata.distribution("xlwings").locate_file("xlwings/quickstart_addin.xlam")
    modules = _modules()
    with tempfile.TemporaryDirectory() as scratch, _opened(str(blank), scratch) as addin:
        addin.set_module("ThisWorkbook", modules.pop("ThisWorkbook"))
        project = addin.vba_project()
        for name in ("xlwings", "Dictionary", "Module1"):
            project.delete_module(name)
        for name, code in modules.items():
            project.add_module(name, code)
        built = Path(scratch, FILE_NAME)
        addin.save(built)
        return built.read_bytes()


def _opened(blank: str, scratch: str) -> ExcelFile:
    """A copy, less the empty line that ends its PROJECT stream.

    Our modules' records would follow that line, and MS-OVBA allows none within [Workspace].
    """
    copy = Path(scratch, "blank.xlam")
    with zipfile.ZipFile(blank) as given, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as made:
        for name in given.namelist():
            content = given.read(name)
            if name == "xl/vbaProject.bin":
                project = CFB.from_bytes(content)
                project.write_stream("PROJECT", project.get_stream("PROJECT").rstrip() + b"\r\n")
                content = project.to_bytes()
            made.writestr(name, content)
    return ExcelFile(copy)


def _modules() -> dict[str, str]:
    return {name: code.replace("\n", "\r\n") for name, code in source.modules().items()}


def _require_usable_path() -> None:
    """xlwings' DLL expands $(...) in its command, and takes it in the system's code page."""
    encoding = "mbcs" if sys.platform == "win32" else "utf-8"
    received = sys.executable.encode(encoding, "replace").decode(encoding)
    if received != sys.executable or "$(" in sys.executable:
        raise RmoceError(
            f"xlwings cannot start {sys.executable}, because of a character in that path. "
            "Install rmoce-xl in a folder with a plainer name."
        )


def _is_hidden_from_excel(path: Path) -> bool:
    """Windows sends a Store app's new files under AppData to a folder that only that app sees."""
    # A virtual environment runs the Python that it was made from.
    from_store = re.search(
        r"PythonSoftwareFoundation\.Python\.\d", sys.base_prefix + sys.executable, re.IGNORECASE
    )
    if not (_ON_WINDOWS and from_store):
        return False
    return path.absolute().is_relative_to(_roaming_folder().parent)


def _roaming_folder() -> Path:
    return Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")


def _startup_folder() -> Path:
    if not _ON_WINDOWS:
        raise RmoceError(f"{_WINDOWS_ONLY} Here, use LibreOffice Calc, or name a folder with --to.")
    return _roaming_folder() / "Microsoft" / "Excel" / "XLSTART"
