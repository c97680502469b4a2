"""How a worksheet's XML spells its cells.

Sheets are scanned with regular expressions rather than held as trees: that takes a fraction of the
memory, and leaves every byte around an edit alone. `tidy` first makes sure that they apply.
"""

import functools
import html
import re
from xml.parsers import expat

from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.area import Area, column_letters
from rmoce_xl.xlsx.package import parse_xml, serialize_xml
from rmoce_xl.xlsx.text import as_text

_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
# Office spells a character that XML forbids as _x001F_, and so must escape that spelling too.
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


class Markup:
    """Patterns and spellings for one namespace prefix, such as "" or "x:"."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        p = re.escape(prefix)
        self.cell = re.compile(
            rf"""<{p}c(?=[^>]*?\sr="(?P<column>[A-Z]{{1,3}})(?P<row>[0-9]+)")
                 (?:(?=[^>t]*+>)|(?=[^>]*\st="(?P<type>\w+)")|(?![^>]*\st\s*=))
                 (?P<attributes>\s[^>/]*)
                 (?:/>|>\s*
                    (?P<f><{p}f(?P<f_attributes>[^>/]*)(?:/>|>(?P<formula>[^<]*)</{p}f>))?\s*
                    (?:<{p}v(?:\s[^>/]*)?(?:/>|>(?P<value>[^<]*)</{p}v>))?\s*
                    (?:<{p}is(?:\s*/>|>(?P<inline>.*?)</{p}is>))?\s*
                    (?P<extensions><{p}extLst.*?</{p}extLst>)?\s*
                 </{p}c>)""",
            re.VERBOSE | re.DOTALL,
        )
        self.row = re.compile(rf'<{p}row(?=[^>]*?\sr="([0-9]+)")([^>/]*)(/?)>')
        self.body = re.compile(rf"<{p}sheetData\s*(/?)>")
        # Any row or cell but the commonest forms, which the patterns above are sure to match.
        self._unusual = re.compile(
            rf"""<{p}(?:row(?=[\s/>])(?!\ r="[0-9]++"[^>/]*+/?>)
                       |c(?=[\s/>])(?!\ r="[A-Z]{{1,3}}[0-9]++"(?:\ [st]="\w++")*+(?:/>|>
                           (?:<{p}f>[^<]*+</{p}f>)?(?:<{p}v>[^<]*+</{p}v>|<{p}v\ ?/>)?</{p}c>)))""",
            re.VERBOSE,
        )
        self._run = re.compile(
            rf"<{p}rPh\b.*?</{p}rPh>|<{p}t(?:\s[^>/]*)?>([^<]*)</{p}t>", re.DOTALL
        )

    def elements(self, xml: str, tag: str) -> list[dict[str, str]]:
        """The attributes of each element with this tag."""
        return [attributes(found) for found in re.findall(rf"<{self.prefix}{tag}(\s[^>]*)", xml)]

    def understands(self, xml: str) -> bool:
        """Whether the patterns match every row and every cell."""
        return all(
            self.cell.match(xml, odd.start()) or self.row.match(xml, odd.start())
            for odd in self._unusual.finditer(xml)
        )

    def inline_text(self, xml: str) -> str:
        """Join the runs of a rich string, without their phonetic guides."""
        return "".join(unescape(run) for run in self._run.findall(xml))

    def spell(self, value: Cell, *, result: bool = False) -> tuple[str, str]:
        """A cell's type attribute and its content. Text differs as the `result` of a formula."""
        p = self.prefix
        if isinstance(value, bool):
            return ' t="b"', f"<{p}v>{value:d}</{p}v>"
        if isinstance(value, (float, int)):
            return "", f"<{p}v>{repr(float(value) + 0.0).removesuffix('.0')}</{p}v>"
        if value is None:
            return "", ""
        if isinstance(value, CellError):
            return ' t="e"', f"<{p}v>{as_text(storable(value))}</{p}v>"
        space = "" if value == value.strip() else ' xml:space="preserve"'
        if result:
            return ' t="str"', f"<{p}v{space}>{escape(value)}</{p}v>"
        return ' t="inlineStr"', f"<{p}is><{p}t{space}>{escape(value)}</{p}t></{p}is>"


@functools.lru_cache(maxsize=8)
def markup_for(prefix: str) -> Markup:
    return Markup(prefix)


def tidy(content: bytes) -> tuple[str, Markup]:
    """A sheet's XML in a form that its Markup matches in full: as it is, unless it is unusual."""
    expat.ParserCreate().Parse(content, True)  # Patterns would not notice broken XML.
    declaration = re.search(rb"""encoding=["']([\w-]+)""", content[:100])
    utf8 = b"\0" not in content[:4] and (not declaration or declaration[1].upper() == b"UTF-8")
    if utf8 and b"<!" not in content and (found := _understood(content.decode())):
        return found
    if found := _understood(_rewritten(content)):
        return found
    raise ValueError("its cells are not laid out as the format requires")


def storable(value: Cell) -> Cell:
    """A file can hold only the seven classic errors. Excel too stores the others as #VALUE!."""
    return CellError.VALUE if value is CellError.SPILL or value is CellError.CALC else value


def attributes(text: str) -> dict[str, str]:
    return {name: value for name, _, value in _ATTRIBUTE.findall(text)}


def escape(text: str) -> str:
    return html.escape(encode(text), quote=False)


def unescape(xml: str) -> str:
    """The text that a stretch of XML character data stands for."""
    if "&" in xml or "\r" in xml:
        xml = parse_xml(f"<t>{xml}</t>".encode()).text or ""
    return decode(xml)


def encode(text: str) -> str:
    """Apply Office's own escapes."""
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def decode(text: str) -> str:
    """Undo Office's own escapes."""
    if "_x" not in text:
        return text
    units = _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _understood(xml: str) -> tuple[str, Markup] | None:
    root = re.search(r"<([\w.-]+:)?\w*[sS]heet[\s>]", xml)
    markup = markup_for(root[1] or "" if root else "")
    return (xml, markup) if markup.body.search(xml) and markup.understands(xml) else None


def _rewritten(content: bytes) -> str:
    """The same XML in UTF-8, with no comments or CDATA, and an address on each row and cell."""
    root = parse_xml(content)
    number = 0
    for row in root.iterfind("{*}sheetData/{*}row"):
        number = int(row.get("r", number + 1))
        row.set("r", str(number))
        column = 0
        for cell in row.iterfind("{*}c"):
            if address := cell.get("r"):
                top, column, _, _ = Area.parse(address)
                if top != number:
                    raise ValueError(f"cell {address} is stored in row {number}")
            else:
                column += 1
            cell.set("r", f"{column_letters(column)}{number}")
    return serialize_xml(root).decode()
