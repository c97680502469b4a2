"""`rmoce-xl install`, `uninstall` and `doctor`."""

import argparse
import importlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands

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
    summary = "check Python, the solvers and the add-ins, and say how to mend them"
    commands.add_parser("doctor", help=summary, description=summary).set_defaults(run=_run_doctor)


def _run_installer(arguments: argparse.Namespace) -> int:
    installer = importlib.import_module(_INSTALLERS[arguments.program])
    act = installer.install if arguments.action == "install" else installer.uninstall
    print(act(arguments.to))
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
