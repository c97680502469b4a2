"""`rmoce-xl install`, `uninstall`, `serve` and `doctor`."""

import argparse
import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from rmoce_xl.errors import RmoceError

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands

_ON_WINDOWS = sys.platform == "win32"
_INSTALLERS = {
    "excel": "rmoce_xl.hosts.excel.installer",
    "libreoffice": "rmoce_xl.hosts.calc.installer",
}


def register(commands: "Commands") -> None:
    for action, summary, folder_help in (
        (
            "install",
            "add the worksheet functions to Excel or LibreOffice Calc",
            "only write the add-in file, into this folder",
        ),
        (
            "uninstall",
            "remove the worksheet functions from Excel or LibreOffice Calc",
            "only remove the file that install --to wrote into this folder",
        ),
    ):
        parser = commands.add_parser(action, help=summary, description=summary)
        parser.add_argument("program", choices=_INSTALLERS)
        parser.add_argument("--to", type=Path, metavar="FOLDER", help=folder_help)
        parser.set_defaults(run=_run_installer, action=action)
    summary = "calculate for the Excel add-in, where Office may not start Python itself"
    commands.add_parser("serve", help=summary, description=summary).set_defaults(run=_run_server)
    summary = "check Python, the solvers and the add-ins, and say how to mend them"
    commands.add_parser("doctor", help=summary, description=summary).set_defaults(run=_run_doctor)


def _run_installer(arguments: argparse.Namespace) -> int:
    installer = importlib.import_module(_INSTALLERS[arguments.program])
    act = installer.install if arguments.action == "install" else installer.uninstall
    print(act(arguments.to))
    return 0


def _run_server(arguments: argparse.Namespace) -> int:
    from rmoce_xl.hosts.common import State
    from rmoce_xl.hosts.excel import identity

    if not _ON_WINDOWS:
        raise RmoceError(
            "serve is for Excel on Windows. Here, use LibreOffice Calc, which needs no server, "
            "or `rmoce-xl recalc`."
        )
    # Before the slow imports, so that a second `serve` sees this one at once.
    with identity.announced():
        from rmoce_xl.hosts.excel import installer

        try:
            from rmoce_xl.hosts.excel import server
        except ImportError as error:
            mend = "Run: pip install --force-reinstall pywin32"
            raise RmoceError(f"The server cannot start: {error}. {mend}") from error
        add_in = installer.check_file()
        if add_in.state is not State.OK:
            print(f"Excel will not use this server yet. {add_in.text}", file=sys.stderr)
        ready = (
            f"Serving Excel: {identity.ours()}.\n"
            "Leave this window open. If cells already show #VALUE!, press Ctrl+Alt+F9 in Excel.\n"
            "To stop, press Ctrl-C here."
        )
        server.serve(identity.ours().class_id, lambda: print(ready, flush=True))
    print("Stopped.")
    return 0


def _run_doctor(arguments: argparse.Namespace) -> int:
    from rmoce_xl.hosts.common import State
    from rmoce_xl.hosts.doctor import examine

    status = 0
    for subject, finding in examine():
        print(f"{subject:<8}{finding.state.value:<8}{finding.text}", flush=True)
        if finding.state is State.FAULT:
            status = 1
    return status
