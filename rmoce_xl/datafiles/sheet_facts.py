"""What calamine does not tell about an .xlsx sheet, taken from the sheet's markup.

Calamine gives a blank for an error and for a formula with no result. So it reads a copy in
which those cells are text.
"""

import io
import posixpath
import re
import zipfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from xml.etree import ElementTree

from rmoce_xl.datafiles.cell_store import check_size, column_at
from rmoce_xl.datafiles.cell_text import UNCALCULATED

_TAG = rb"(?:\w+:)?"
_ERROR_TYPE = re.compile(rb"""t=["']e["'](?=[^<>]*>)""")
_FORMULA = rb"<%bf\b(?:[^>]*/>|[^>]*>[^<]*</%bf>)\s*" % (_TAG, _TAG)
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>%b)c\b(?P<attributes>[^>]*)(?<!/)>\s*%b" % (_TAG, _FORMULA)
    + rb"(?:<%bv\b[^>]*?(?:/>|>(?P<result>[^<]*)</%bv>))?\s*</%bc>" % (_TAG, _TAG, _TAG)
)
_DIMENSION = re.compile(rb"<%bdimension\b[^>]*(?:/>|>\s*</%bdimension>)" % (_TAG, _TAG))
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_HIDDEN_ROW = re.compile(rb"""hidden=["'](?:1|true)["']""")
_ROW_NUMBER = re.compile(rb"""<%brow\b[^>]*?\sr=["'](\d+)""" % _TAG)
_NUMBER_CELL = re.compile(
    rb'<%bc r="([A-Z]+)\d+"(?: s="(\d+)")?(?: t="n")?>(?:%b)?<%bv>' % (_TAG, _FORMULA, _TAG)
)
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


@dataclass(frozen=True)
class Prepared:
    workbook: bytes
    units: dict[int, str]
    hidden: list[int]


def prepare(content: bytes, package: zipfile.ZipFile, sheet: str, source: str) -> Prepared:
    book = package.read("xl/workbook.xml")
    part = _sheet_part(package, book, sheet)
    markup = package.read(part)
    _check_extent(markup, source)
    units, hidden = _units(package, markup), _hidden_rows(markup)
    revealed = _reveal(markup, awaits_calculation=b"fullCalcOnLoad" in book)
    revealed = _without_odd_dimension(revealed)
    if revealed != markup:
        content = repack(package, {part: revealed})
    return Prepared(content, units, hidden)


def repack(package: zipfile.ZipFile, replacements: dict[str, bytes]) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in package.namelist():
            archive.writestr(part, replacements.get(part) or package.read(part))
    return copy.getvalue()


def _sheet_part(package: zipfile.ZipFile, book: bytes, sheet: str) -> str:
    sheets = {tag.get("name"): tag for tag in ElementTree.fromstring(book).iterfind(".//{*}sheet")}
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    attributes = {key.rpartition("}")[2]: value for key, value in sheets[sheet].items()}
    path = posixpath.normpath(posixpath.join("/xl", targets[attributes["id"]]))
    return {part.lower(): part for part in package.namelist()}[path[1:].lower()]


def _check_extent(markup: bytes, source: str) -> None:
    """Calamine allocates the whole rectangle, and aborts if a stray cell makes it too large."""
    far = {found[1] for found in re.finditer(rb'r="([A-Z]{2,})\d+"[^>]*(?<!/)>', markup)}
    width = max((column_at(letters.decode()) + 1 for letters in far), default=1)
    last = re.match(rb'(?s).*r="[A-Z]+(\d+)"[^>]*(?<!/)>', markup)
    check_size(int(last[1]) if last else 0, width, source)


def _without_odd_dimension(markup: bytes) -> bytes:
    """The stated extent is only a hint, but calamine refuses one such as 1:5 or A:C."""
    stated = _DIMENSION.search(markup, 0, 2**12)
    if not stated or re.search(rb"""ref=["'][A-Z]+[1-9]\d*(:[A-Z]+[1-9]\d*)?["']""", stated[0]):
        return markup
    return markup[: stated.start()] + markup[stated.end() :]


def _reveal(markup: bytes, awaits_calculation: bool) -> bytes:
    if re.search(rb"f>|f [^>]*/>", markup):
        # XlsxWriter stores 0 for every formula, and asks Excel to calculate on opening.
        placeholders = awaits_calculation and all(
            cell["result"] in (None, b"", b"0") for cell in _FORMULA_CELL.finditer(markup)
        )
        if any(_lacks_result(cell, placeholders) for cell in _FORMULA_CELL.finditer(markup)):
            markup = _FORMULA_CELL.sub(lambda cell: _as_text(cell, placeholders), markup)
    return _ERROR_TYPE.sub(b't="str"', markup)


def _lacks_result(cell: re.Match[bytes], placeholders: bool) -> bool:
    if cell["result"]:
        return placeholders
    # A formula may well give empty text, as IF(A1>0,A1,"") does.
    return _TYPE.findall(cell["attributes"]) != [b"str"]


def _as_text(cell: re.Match[bytes], placeholders: bool) -> bytes:
    if not _lacks_result(cell, placeholders):
        return cell[0]
    attributes = _TYPE.sub(b"", cell["attributes"])
    return b'<c%b t="str"><v>%b</v></c>' % (attributes, UNCALCULATED.encode())


def _hidden_rows(markup: bytes) -> list[int]:
    starts = (markup.rfind(b"<", 0, flag.start()) for flag in _HIDDEN_ROW.finditer(markup))
    return [int(row[1]) - 1 for start in starts if (row := _ROW_NUMBER.match(markup, start))]


def _units(package: zipfile.ZipFile, markup: bytes) -> dict[int, str]:
    """The unit shown by the commonest number format near the top of each column."""
    if "xl/styles.xml" not in package.namelist():
        return {}
    styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    codes = _BUILT_IN_FORMATS | {
        tag.get("numFmtId", ""): tag.get("formatCode", "")
        for tag in styles.iterfind("{*}numFmts/*")
    }
    shown = {
        index: unit_of_format(codes.get(tag.get("numFmtId", ""), ""))
        for index, tag in enumerate(styles.iterfind("{*}cellXfs/*"))
    }
    counts: dict[int, Counter[str]] = defaultdict(Counter)
    for letters, style in _NUMBER_CELL.findall(markup, 0, 2**18):
        counts[column_at(letters.decode())][shown.get(int(style or 0), "")] += 1
    return {column: count.most_common(1)[0][0] for column, count in counts.items()}


def unit_of_format(code: str) -> str:
    if "%" in re.sub(r'"[^"]*"|[\\_].', "", code):  # A quoted % does not scale the number.
        return "%"
    # [$€-407] is a currency with its locale; _€ only leaves room for one.
    sign = re.search(r"\[\$([^]-]+)|(?<![\[_])([$€£¥₹₩])", code)
    return (sign[1] or sign[2]) if sign else ""
