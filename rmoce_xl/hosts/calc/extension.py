"""Builds the .oxt file from the catalogue."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from xml.sax.saxutils import escape

from rmoce_xl.hosts.common import python_command
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.declare import WorksheetFunction
from rmoce_xl.version import __version__

IDENTIFIER = "org.rmoce.xl"
# Older versions are untried, but for 7.4, which shows #NAME? for our functions in an .xlsx.
LEAST_VERSION = "25.2"

# In Calc, = never matches a text that an add-in returns within a table, even a table of one cell.
_MAY_GIVE_A_WORD = "BEST_CHOICE", "DECISION_TREE", "SWITCH_RADIUS"

# LibreOffice reads a type library from IDL source too, so no IDL compiler is needed.
_MANIFEST = """<?xml version="1.0" encoding="UTF-8"?>
<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">
  <manifest:file-entry manifest:full-path="functions.idl"
    manifest:media-type="application/vnd.sun.star.uno-typelibrary;type=RDB"/>
  <manifest:file-entry manifest:full-path="functions.components"
    manifest:media-type="application/vnd.sun.star.uno-components"/>
  <manifest:file-entry manifest:full-path="functions.xcu"
    manifest:media-type="application/vnd.sun.star.configuration-data"/>
</manifest:manifest>
"""

# Declared here and in functions.xcu, so LibreOffice starts its Python only when a formula calls us.
# Where that Python is broken, it could otherwise neither start nor open any workbook.
_COMPONENTS = """<?xml version="1.0" encoding="UTF-8"?>
<components xmlns="http://openoffice.org/2010/uno-components">
  <component loader="com.sun.star.loader.Python" uri="./component.py">
    <implementation name="org.rmoce.Functions">
      <service name="org.rmoce.Functions"/>
    </implementation>
  </component>
</components>
"""


def build() -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/manifest.xml", _MANIFEST)
        archive.writestr("description.xml", _description())
        for name, text in _parts().items():
            archive.writestr(name, text)
    return content.getvalue()


def version() -> str:
    """Ends in a checksum, by which `doctor` knows an extension that is out of date."""
    return f"{__version__}.{zlib.crc32(json.dumps(_parts()).encode())}"


def _parts() -> dict[str, str]:
    folder = Path(__file__).with_name("oxt")
    sources = {
        path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(folder.rglob("*.py"))
    }
    return sources | {
        "functions.components": _COMPONENTS,
        "functions.idl": _interface(),
        "functions.xcu": _configuration(),
        "settings.json": _settings(),
    }


def _settings() -> str:
    functions = {
        name: [each.name for each in function.arguments] for name, function in FUNCTIONS.items()
    }
    command = [*python_command(), "-m", "rmoce_xl.hosts.calc.worker"]
    settings = {"command": command, "functions": functions, "words": _MAY_GIVE_A_WORD}
    return json.dumps(settings, indent=1)


def _interface() -> str:
    methods = "\n".join(_method(function) for function in FUNCTIONS.values())
    return f"module org {{ module rmoce {{ interface XFunctions {{\n{methods}\n}}; }}; }};\n"


def _method(function: WorksheetFunction) -> str:
    # Calc lets only an argument of type `any` be left out. Numbered names avoid IDL's keywords.
    parameters = ["[in] com::sun::star::beans::XPropertySet document"] + [
        f"[in] {'sequence< sequence<any> >' if argument.required else 'any'} argument{position}"
        for position, argument in enumerate(function.arguments, 1)
    ]
    result = "any" if function.name in _MAY_GIVE_A_WORD else "sequence< sequence<any> >"
    return f"{result} {function.name}({', '.join(parameters)});"


def _configuration() -> str:
    entries = "\n".join(_entry(function) for function in FUNCTIONS.values())
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry"
  oor:package="org.openoffice.Office" oor:name="CalcAddIns">
<node oor:name="AddInInfo"><node oor:name="org.rmoce.Functions" oor:op="replace">
<node oor:name="AddInFunctions">
{entries}
</node></node></node>
</oor:component-data>
"""


def _entry(function: WorksheetFunction) -> str:
    """What the function wizard shows. CompatibilityName is the name in an .xlsx file."""
    parameters = "".join(
        _node(f"argument{position}", _texts(DisplayName=each.name, Description=each.help))
        for position, each in enumerate(function.arguments, 1)
    )
    name = function.name
    return _node(
        name,
        _texts(DisplayName=name, CompatibilityName=name, Description=function.help)
        + '<prop oor:name="Category"><value>Add-In</value></prop>'
        + f'<node oor:name="Parameters">{parameters}</node>',
    )


def _node(name: str, content: str) -> str:
    return f'<node oor:name="{name}" oor:op="replace">{content}</node>'


def _texts(**texts: str) -> str:
    return "".join(
        f'<prop oor:name="{name}"><value xml:lang="en-US">{escape(text)}</value></prop>'
        for name, text in texts.items()
    )


def _description() -> str:
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006"
  xmlns:d="http://openoffice.org/extensions/description/2006"
  xmlns:l="http://libreoffice.org/extensions/description/2011">
  <identifier value="{IDENTIFIER}"/>
  <version value="{version()}"/>
  <display-name><name lang="en">rmoce-xl</name></display-name>
  <dependencies>
    <l:LibreOffice-minimal-version value="{LEAST_VERSION}" d:name="LibreOffice {LEAST_VERSION}"/>
  </dependencies>
</description>
"""
