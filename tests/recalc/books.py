"""Small workbooks for the tests, and readers that share no code with the product."""

import io
import re
import zipfile
from xml.sax.saxutils import escape

import openpyxl
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

from tests.datafiles.helpers import zipped

# OCE of these with cvar(0.4) is the mean of the worst two, -3.5.
OUTCOMES = [0, -1, -2, -3, -4]
DATA = {f"A{row}": outcome for row, outcome in enumerate(OUTCOMES, 1)}
OCE = 'OCE(A1:A5,"cvar(0.4)")'
# A file spells the functions that came after Excel 2007 with a prefix.
_NEWER = (
    r"[A-Z]+\.[A-Z.2]+|CONCAT|TEXTJOIN|IFNA|IFS|SWITCH|XOR|M..IFS|LET|X(?:LOOKUP|MATCH)"
    r"|SEQUENCE|UNIQUE"
)


def as_stored(formula):
    formula = re.sub(rf"(?<![\w.])({_NEWER})\(", r"_xlfn.\1(", formula)
    return "=" + re.sub(r"\b(FILTER|SORT)\(", r"_xlfn._xlws.\1(", formula)


def new_workbook(cells, names=None):
    """Keys are `B2` on sheet S, or `Other!B2`. A range as the key makes an array formula."""
    workbook = openpyxl.Workbook()
    workbook.active.title = "S"
    for key, value in cells.items():
        title, _, place = key.rpartition("!")
        if title and title not in workbook:
            workbook.create_sheet(title)
        first = place.split(":")[0]
        workbook[title or "S"][first] = ArrayFormula(place, value) if ":" in place else value
    for name, formula in (names or {}).items():
        title, _, word = name.rpartition("!")
        (workbook[title] if title else workbook).defined_names.add(
            DefinedName(word, attr_text=formula)
        )
    return workbook


def saved(workbook):
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def fresh(cells, names=None):
    """As openpyxl writes it: no formula has a value."""
    return saved(new_workbook(cells, names))


def from_excel(cells, names=None):
    """As Excel writes it: a cell given as (formula, number) stores that number."""
    pairs = {key: value for key, value in cells.items() if isinstance(value, tuple)}
    content = fresh(cells | {key: formula for key, (formula, _) in pairs.items()}, names)
    for key, (formula, number) in pairs.items():
        cell = rf'(<c r="{key.split(":")[0]}"[^>]*><f[^>]*>{re.escape(escape(formula[1:]))}</f>)'
        content = edited(content, cell + r"<v\s*(?:/>|></v>)", rf"\1<v>{number}</v>")
    return edited(content, ' fullCalcOnLoad="1"', "", "xl/workbook.xml")


def with_rows(rows):
    """A calculated workbook whose one sheet has this XML."""
    return edited(
        from_excel({}), r"<sheetData\s*(?:/>|></sheetData>)", f"<sheetData>{rows}</sheetData>"
    )


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(content, pattern, replacement, part="xl/worksheets/sheet1.xml"):
    files = parts(content)
    files[part], count = re.subn(pattern, replacement, files[part].decode())
    assert count, f"{pattern} is not in {part}"
    return zipped(files)


def opened(content, *, formulas=False):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=not formulas)


def stored(content, place, sheet="S"):
    """The stored value of a cell, or those of a range, row by row in one list."""
    cells = opened(content)[sheet][place]
    return [cell.value for row in cells for cell in row] if ":" in place else cells.value
