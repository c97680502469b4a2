"""Runs in a Python that has UNO. Carries out one request, read as JSON, in a running Calc."""

import json
import sys
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.document.MacroExecMode import ALWAYS_EXECUTE_NO_WARN
from com.sun.star.sheet.CellFlags import FORMULA


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    for _ in range(1200):
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ServiceManager")
        except NoConnectException:
            time.sleep(0.1)
    sys.exit("LibreOffice did not start.")


def options(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def load(office, path):
    desktop = office.createInstance("com.sun.star.frame.Desktop")
    settings = options(Hidden=True, MacroExecutionMode=ALWAYS_EXECUTE_NO_WARN)
    return desktop.loadComponentFromURL(path, "_blank", 0, settings)


def formula_results(document):
    """Rows of sheet, row, column and result, counting from 1. An error is given as its text."""
    for sheet in document.Sheets:
        name = sheet.Name
        for block in sheet.queryContentCells(FORMULA):
            corner = block.RangeAddress
            for row, values in enumerate(block.DataArray, corner.StartRow):
                for column, value in enumerate(values, corner.StartColumn):
                    if value is None:
                        value = sheet.getCellByPosition(column, row).String
                    yield name, row + 1, column + 1, value


def calculate(office, path, inputs, save_as):
    """Force a recalculation, then type the inputs and let Calc follow by itself."""
    document = load(office, path)
    try:
        document.calculateAll()
        for name, value in inputs.items():
            document.NamedRanges[name].ReferredCells.getCellByPosition(0, 0).Formula = value
        if save_as:
            document.storeToURL(save_as, options(FilterName="Calc MS Excel 2007 XML"))
        return list(formula_results(document))
    finally:
        document.close(True)


def run_vba(office, path, modules, function):
    """Put the modules into the workbook in Basic's VBA mode, and call one function."""
    document = load(office, path)
    try:
        document.BasicLibraries.VBACompatibilityMode = True
        library = document.BasicLibraries.getByName("Standard")
        for name, code in modules.items():
            library.insertByName(name, f"Option VBASupport 1\n{code}")
        address = f"vnd.sun.star.script:Standard.{function}?language=Basic&location=document"
        return document.ScriptProvider.getScript(address).invoke((), (), ())[0]
    finally:
        document.close(True)


def describe(office):
    """What the function wizard shows."""
    functions = office.createInstance("com.sun.star.sheet.FunctionDescriptions")
    entries = ({field.Name: field.Value for field in entry} for entry in functions)
    return {
        entry["Name"]: [
            entry["Description"],
            [
                [each.Name, each.Description, not each.IsOptional]
                for each in entry["Arguments"] or ()
            ],
        ]
        for entry in entries
    }


def stop(office):
    office.createInstance("com.sun.star.frame.Desktop").terminate()


if __name__ == "__main__":
    pipe, action = sys.argv[1:]
    json.dump(globals()[action](connect(pipe), **json.load(sys.stdin)), sys.stdout)
