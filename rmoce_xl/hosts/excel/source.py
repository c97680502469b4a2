"""The add-in's VBA: the fixed modules in `vba`, and those that follow from the catalogue."""

import re
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from rmoce_xl.hosts.common import python_command
from rmoce_xl.hosts.excel import identity
from rmoce_xl.hosts.excel.com_values import CATEGORY, ERROR_NUMBERS
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.declare import WorksheetFunction

# The DLL fills in $(CLSID). Our module comes first: it makes xlwings harmless, and a broken
# installation then fails once, at the start.
_SERVE = "import rmoce_udfs; rmoce_udfs.xw.serve('$(CLSID)')"


def modules() -> dict[str, str]:
    """Source by module name. It is all ASCII, since VBA stores it in the system's code page."""
    xlwings = metadata.version("xlwings")
    fixed = {
        path.stem: path.read_text(encoding="ascii").replace("${xlwings}", xlwings)
        for path in sorted(Path(__file__).with_name("vba").iterdir())
    }
    return fixed | {"RmoceFormulas": _formulas(), "RmoceCatalogue": _catalogue()}


def dll_folder() -> Path:
    """Where pip put xlwings' DLLs. Only its Windows wheels have them."""
    dlls = (file for file in metadata.files("xlwings") or () if file.suffix == ".dll")
    folders = (Path(dll.locate()).resolve().parent for dll in dlls)
    return next(folders, Path(sysconfig.get_path("data")))


def dll_path() -> Path:
    """The one that this Python can load. Excel chooses by its own width."""
    bits = 64 if sys.maxsize > 2**32 else 32
    return dll_folder() / f"xlwings{bits}-{metadata.version('xlwings')}.dll"


def server_command() -> str:
    """Run with no shell, so that & and % in a path mean nothing."""
    interpreter, *flags = python_command()
    return f'"{interpreter}" {" ".join(flags)} -c "{_SERVE}"'


def literal(text: str) -> str:
    """A VBA expression for any text."""
    pieces = []
    for plain, other in re.findall(r"([ -~]+)|(.)", text, re.DOTALL):
        if plain:
            pieces.append('"' + plain.replace('"', '""') + '"')
        else:
            pieces += [f"ChrW({unit})" for unit in memoryview(other.encode("utf-16")).cast("H")[1:]]
    # A line holds 1023 characters, and a statement 25 lines.
    lines = (" & ".join(pieces[start : start + 40]) for start in range(0, len(pieces), 40))
    return " & _\n        ".join(lines) or '""'


def _formulas() -> str:
    return "\n".join(["Option Explicit\n", *map(_wrapper, FUNCTIONS.values())])


def _wrapper(function: WorksheetFunction) -> str:
    parameters = ", ".join(
        argument.name if argument.required else f"Optional {argument.name}"
        for argument in function.arguments
    )
    given = ", ".join(argument.name for argument in function.arguments)
    return _procedure(
        f"Function {function.name}({parameters})",
        [f'{function.name} = CellsFromPython("{function.name}", Array({given}))'],
    )


def _catalogue() -> str:
    names = [f"FunctionNames = Array({', '.join(map(literal, FUNCTIONS))})"]
    errors = [
        f"If item = {literal(error.value)} Then ErrorNumber = {number}"
        for error, number in ERROR_NUMBERS.items()
    ]
    help_texts = [line for function in FUNCTIONS.values() for line in _description(function)]
    return "\n".join(
        [
            "Option Explicit\nOption Private Module\n",
            _text_function("ServerCommand", server_command()),
            _text_function("ServerClass", identity.ours().class_id),
            _text_function("DllFolder", str(dll_folder())),
            _procedure("Function FunctionNames() As Variant", names),
            _procedure("Function ErrorNumber(ByVal item As String) As Long", errors),
            _procedure("Sub DescribeFunctions()", ["Dim texts() As String", *help_texts]),
        ]
    )


def _description(function: WorksheetFunction) -> list[str]:
    arguments = function.arguments
    return [
        f"ReDim texts(1 To {len(arguments)})",
        *(f"texts({at}) = {literal(each.help)}" for at, each in enumerate(arguments, 1)),
        f'Application.MacroOptions Macro:="\'" & ThisWorkbook.Name & "\'!{function.name}", '
        f"Category:={literal(CATEGORY)}, ArgumentDescriptions:=texts, "
        f"Description:={literal(function.help)}",
    ]


def _text_function(name: str, text: str) -> str:
    return _procedure(f"Function {name}() As String", [f"{name} = {literal(text)}"])


def _procedure(heading: str, statements: Iterable[str]) -> str:
    body = "".join(f"    {statement}\n" for statement in statements)
    return f"Public {heading}\n{body}End {heading.split()[0]}\n"
