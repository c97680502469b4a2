"""From a file of any supported format to its grids."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from rmoce_xl.datafiles import sheet_facts
from rmoce_xl.datafiles.cell_store import Cells, Grid, collect, listing, one_line
from rmoce_xl.datafiles.cell_text import UNCALCULATED, Mark
from rmoce_xl.datafiles.delimited import read_delimited, refuse_oversized
from rmoce_xl.datafiles.roles import fold
from rmoce_xl.errors import RmoceError
from rmoce_xl.xlsx import container

_CONTAINERS = (container.ZIP_SIGNATURE, container.OLE_SIGNATURE)
_SMALL_FILE = 2**24  # Bytes that cost little to read, even if they are then refused.
_ODS_FORMULA = re.compile(rb"<table:table-cell\b[^>]*\btable:formula=[^>]*>")
_ODS_UNCALCULATED = f' office:value-type="string" office:string-value="{UNCALCULATED}"/>'.encode()


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    load: Callable[[], Grid]


def read_grids(
    path: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Mark | None = None,
) -> list[Grid]:
    """The cells of a text file, of the sheet that is named, or else of each visible sheet."""
    sheets = open_sheets(path, sheet, encoding, separator, decimal)
    return [one.load() for one in sheets if one.visible or len(sheets) == 1]


def open_sheets(
    path: Path,
    sheet: str | None,
    encoding: str | None,
    separator: str | None,
    decimal: Mark | None,
    all_rows: bool = True,
) -> list[Sheet]:
    """The sheets that may be meant, each read only on demand. A text file is one sheet.

    If `all_rows` are wanted, a text file with too many is refused before it is held in memory.
    """
    name = path.name
    with suppress(OSError):  # Reading it says what is wrong.
        if all_rows and path.is_file() and path.stat().st_size > _SMALL_FILE:
            with path.open("rb") as stream:
                if not stream.peek().startswith(_CONTAINERS):
                    refuse_oversized(stream, name, encoding, separator)
    content = container.read_file(path)
    if not content:
        raise RmoceError(f"{name} is empty.")
    sheets = _workbook_sheets(content, path)
    if sheets is None:
        if sheet is not None:
            raise RmoceError(f"{name} is a text file, so it has no sheets. Leave out --sheet.")
        load = partial(read_delimited, content, name, encoding, separator, decimal)
        return [Sheet(name, True, load)]
    if sheet is None:
        return sheets
    for one in sheets:
        if fold(one.name) == fold(sheet):
            return [one]
    raise RmoceError(f'{name} has no sheet "{sheet}". The sheets are {name_sheets(sheets)}.')


def name_sheets(sheets: list[Sheet]) -> str:
    return listing([f'"{one_line(sheet.name)}"' for sheet in sheets], 50)


def _workbook_sheets(content: bytes, path: Path) -> list[Sheet] | None:
    name = path.name
    container.refuse_encrypted(content, name)
    with _reporting_damage(name):
        match path.suffix.lower():
            case ".xlsx" | ".xlsm" | ".xltx" | ".xltm":
                return _xlsx_sheets(content, name)
            case ".ods":
                return _ods_sheets(content, name)
            case ".xls":
                return _xls_sheets(content, name)
            case ".xlsb":
                raise RmoceError(f"{name} is a binary workbook. Save it as .xlsx.")
    if content.startswith(_CONTAINERS):
        raise RmoceError(
            f"{name} is a workbook or an archive, not text. "
            "Unpack it, or give it its right ending: .xlsx, .xls or .ods."
        )
    return None


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        with container.reporting_damage(name):
            yield
    except PasswordError as error:
        raise container.encrypted(name) from error
    except (CalamineError, ParseError, LookupError) as error:
        raise container.damaged(name, one_line(str(error))) from error


def _source(name: str, sheet: str) -> str:
    return f"{name}, sheet {one_line(sheet)}"


def _calamine_sheets(content: bytes, load: Callable[[str], Grid]) -> list[Sheet]:
    return [
        Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(load, sheet.name))
        for sheet in CalamineWorkbook.from_filelike(io.BytesIO(content)).sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _calamine_columns(content: bytes, sheet: str, source: str) -> list[Cells]:
    cells = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet)
    if cells.start is None:
        return []
    # Calamine keeps the empty rows above the first cell, but not the columns left of it.
    margin = [""] * cells.start[1]
    return collect(([*margin, *row] for row in cells.iter_rows()), source)[0]


def _xlsx_sheets(content: bytes, name: str) -> list[Sheet]:
    package = container.open_package(content, name)
    if not container.is_consistent(content, package):  # Calamine is stricter than Excel.
        content = sheet_facts.repack(package, {})

    def load(sheet: str) -> Grid:
        source = _source(name, sheet)
        with _reporting_damage(name):
            prepared = sheet_facts.prepare(content, package, sheet, source)
            columns = _calamine_columns(prepared.workbook, sheet, source)
        return Grid(source, columns, units=prepared.units, hidden=prepared.hidden)

    return _calamine_sheets(content, load)


def _ods_sheets(content: bytes, name: str) -> list[Sheet]:
    archive = container.open_archive(content, name) if content.startswith(b"PK") else None
    if archive is None or "content.xml" not in archive.namelist():
        raise RmoceError(f"{name} is not an OpenDocument spreadsheet. Give it its right ending.")
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise container.encrypted(name)
    markup = archive.read("content.xml")
    content = sheet_facts.repack(archive, {"content.xml": _ODS_FORMULA.sub(_reveal_ods, markup)})

    def load(sheet: str) -> Grid:
        source = _source(name, sheet)
        with _reporting_damage(name):
            return Grid(source, _calamine_columns(content, sheet, source))

    return _calamine_sheets(content, load)


def _reveal_ods(cell: re.Match[bytes]) -> bytes:
    """Keep calamine from giving a blank for an error, or for a formula with no result."""
    tag = cell[0]
    if b'value-type="error"' in tag:
        return tag.replace(b'type="error"', b'type="string"').replace(
            b'office:string-value=""', b""
        )
    if b"office:value-type" not in tag and tag.endswith(b"/>"):
        return tag[:-2] + _ODS_UNCALCULATED
    return tag


def _xls_sheets(content: bytes, name: str) -> list[Sheet]:
    """Read by xlrd, since calamine gives a blank for an error."""
    import xlrd  # type: ignore[import-untyped]

    if not content.startswith(container.OLE_SIGNATURE):
        raise RmoceError(
            f"{name} is not an .xls workbook, despite its name. "
            "Open it in a spreadsheet and save it as .xlsx or CSV."
        )
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, struct.error, AssertionError) as error:
        if "encrypted" in str(error):
            raise container.encrypted(name) from error
        raise container.damaged(name, str(error)) from error

    def value(cell: xlrd.sheet.Cell) -> object:
        match cell.ctype:
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_DATE if 0 <= cell.value < 2_900_000:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    def load(sheet: str) -> Grid:
        source = _source(name, sheet)
        rows = (list(map(value, row)) for row in book.sheet_by_name(sheet).get_rows())
        return Grid(source, collect(rows, source)[0])

    return [Sheet(one.name, not one.visibility, partial(load, one.name)) for one in book.sheets()]
