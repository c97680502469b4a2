"""Finds LibreOffice, and adds, removes and checks the extension with its `unopkg` tool."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rmoce_xl.errors import RmoceError
from rmoce_xl.hosts.calc import extension, virtual_env
from rmoce_xl.hosts.common import Finding, State, remove, save

FILE_NAME = "rmoce-xl.oxt"
_USUAL_FOLDERS = (
    "/Applications/LibreOffice.app/Contents/MacOS",
    r"C:\Program Files\LibreOffice\program",
)
_PATIENCE_SECONDS = 300


def install(folder: Path | None) -> str:
    if folder:
        save(folder / FILE_NAME, extension.build())
        return f"Wrote {folder / FILE_NAME}. Add it in Calc under Tools > Extensions."
    require_version()
    _require_python_support()
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, FILE_NAME)
        package.write_bytes(extension.build())
        added = _unopkg("add", "--force", str(package))
    if added.returncode:
        raise RmoceError(
            f"LibreOffice did not take the extension. {_complaint(added)} "
            "Close LibreOffice and try again."
        )
    virtual_env.prepare()
    users = "every user" if _is_root() else "you"
    done = f"Installed the Calc extension for {users}, tied to {sys.executable}. Restart Calc."
    return done + virtual_env.warning()


def uninstall(folder: Path | None) -> str:
    if folder:
        return remove(folder / FILE_NAME)
    virtual_env.undo()
    if _listing() is None:
        return "The Calc extension is not installed; nothing was removed."
    removed = _unopkg("remove", extension.IDENTIFIER)
    if removed.returncode:
        raise RmoceError(f"LibreOffice did not remove the extension. {_complaint(removed)}")
    return "Removed the Calc extension."


def check() -> Finding:
    mend = "Run: rmoce-xl install libreoffice"
    try:
        require_version()
    except RmoceError as error:
        return Finding(State.ABSENT, str(error))
    listing = _listing()
    if listing is None:
        return Finding(State.ABSENT, f"The extension is not installed. {mend}")
    _require_python_support()
    if extension.version() not in listing.split():
        return Finding(State.FAULT, f"The extension is for another Python or release. {mend}")
    if "is registered: no" in listing:
        return Finding(State.FAULT, "The extension is off. Enable it under Tools > Extensions.")
    return Finding(State.OK, "The extension is installed and up to date." + virtual_env.warning())


def find_program(name: str) -> Path:
    search_path = os.pathsep.join([os.environ.get("PATH", ""), *_USUAL_FOLDERS])
    office = shutil.which("soffice", path=search_path)
    # Look beside soffice, so that both programs come from one installation.
    found = office and shutil.which(name, path=Path(office).resolve().parent)
    if not found:
        raise RmoceError(
            f"LibreOffice was not found. Install version {extension.LEAST_VERSION} or later, "
            "or add the folder that holds soffice to PATH."
        )
    return Path(found)


def require_version() -> None:
    banner = _run("soffice", "--version")
    found = re.search(r"\d+\.\d+", banner.stdout)
    if not found:
        raise RmoceError(f"LibreOffice did not tell its version. {_complaint(banner)}")
    if _numbers(found[0]) < _numbers(extension.LEAST_VERSION):
        raise RmoceError(
            f"LibreOffice {found[0]} is too old: the extension needs "
            f"{extension.LEAST_VERSION} or later. On Debian 12, that is in bookworm-backports."
        )


def _require_python_support() -> None:
    """Linux distributions package it apart."""
    if (
        sys.platform == "linux"
        and not find_program("soffice").with_name("pythonloader.py").exists()
    ):
        raise RmoceError(
            "LibreOffice lacks its Python support. On Debian and Ubuntu, install python3-uno."
        )


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


def _listing() -> str | None:
    """What unopkg says of our extension, or None if it has none."""
    listed = _unopkg("list")
    if listed.returncode:
        raise RmoceError(f"LibreOffice did not list its extensions. {_complaint(listed)}")
    entries = listed.stdout.split("Identifier: ")
    return next((each for each in entries if each.split()[:1] == [extension.IDENTIFIER]), None)


def _is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def _unopkg(action: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    # For root, unopkg manages only the extensions that all users share.
    return _run("unopkg", action, *(["--shared"] if _is_root() else []), *arguments)


def _run(program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            [find_program(program), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RmoceError(f"Cannot run LibreOffice's {program}: {error}") from error


def _complaint(process: subprocess.CompletedProcess[str]) -> str:
    return f'It said: "{" ".join((process.stdout + process.stderr).split())}"'
