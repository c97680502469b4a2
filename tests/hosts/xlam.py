"""Reads an add-in back, and readies its VBA to run with no Excel."""

import re
import warnings
from pathlib import Path

from pyopenvba.apps.excel import ExcelApplication

with warnings.catch_warnings(action="ignore"):  # It uses pyparsing's old names.
    from oletools.olevba import VBA_Parser


def read_back(content):
    """Source by module name, as the VBA editor shows it.

    oletools shares no code with the library that wrote the file.
    """
    parser = VBA_Parser("addin.xlam", data=content)
    return {
        file_name.split(".")[0]: re.sub(r"(?m)^Attribute .*\n", "", code.replace("\r\n", "\n"))
        for _, _, file_name, code in parser.extract_macros()
    }


def runnable(modules):
    """The standard modules, with a stand-in for the one that loads the DLL."""
    ours = {name: code for name, code in modules.items() if name.startswith("Rmoce")}
    return ours | {"RmoceBridge": Path(__file__).with_name("stand_in.bas").read_text("ascii")}


def in_pyopenvba(workbook, modules):
    excel = ExcelApplication.open(workbook)
    for name, code in modules.items():
        excel.add_module(code, name=name)
    return excel
