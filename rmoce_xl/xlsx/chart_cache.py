"""The copies of cell values that charts keep, and that viewers draw from."""

from collections.abc import Collection, Iterator, Mapping

from lxml import etree

from rmoce_xl.sheet.cells import Cell
from rmoce_xl.xlsx.area import Position, qualified
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import parse
from rmoce_xl.xlsx.graph import Family
from rmoce_xl.xlsx.markup import encode
from rmoce_xl.xlsx.names import find_region
from rmoce_xl.xlsx.package import Element, sibling_tag
from rmoce_xl.xlsx.text import as_text
from rmoce_xl.xlsx.worksheet import Region, Sheet

_CACHES = {"numRef": "numCache", "strRef": "strCache", "multiLvlStrRef": "multiLvlStrCache"}


def refresh_charts(book: Book, changed: Mapping[Sheet, Collection[Position]]) -> None:
    """Renew the caches that show a changed cell, and create those that are missing."""
    for part, root in _charts(book):
        edits = [_refresh(book, source, changed) for source in _sources(root)]
        if any(edits):
            book.package.write_tree(part, root)


def stretch_charts(book: Book, old: Region, bottom: int) -> None:
    """Make each series that runs down to the last row of `old` end at `bottom` instead."""
    for part, root in _charts(book):
        for source in _sources(root):
            formula = source.find("{*}f")
            region = find_region(book, source.findtext("{*}f") or "")
            if formula is None or region is None or not region.overlaps(old):
                continue
            if region.area.top <= old.area.top < region.area.bottom == old.area.bottom:
                cells = region.area._replace(bottom=bottom).a1("$")
                formula.text = qualified(old.sheet.name, cells)
                source[:] = [child for child in source if not child.tag.endswith("Cache")]
                book.package.write_tree(part, root)


def _charts(book: Book) -> Iterator[tuple[str, Element]]:
    package = book.package
    for tab in package.linked(book.part, "worksheet") + package.linked(book.part, "chartsheet"):
        for drawing in package.linked(tab, "drawing"):
            for part in package.linked(drawing, "chart"):
                yield part, package.read_tree(part)


def _sources(chart: Element) -> list[Element]:
    return [source for kind in _CACHES for source in chart.iter("{*}" + kind)]


def _refresh(book: Book, source: Element, changed: Mapping[Sheet, Collection[Position]]) -> bool:
    """Bring one reference's cache up to date. Return whether that changed the chart."""
    kind, formula = etree.QName(source).localname, source.find("{*}f")
    old = source.find("{*}" + _CACHES[kind])
    if formula is None or not formula.text:
        return False
    if old is not None:
        reads = Family(book, parse(book, formula.text, None)).reads((1, 1))
        if not any(any(map(area.holds, changed.get(sheet, ()))) for sheet, area in reads):
            return False
        source.remove(old)
    region = find_region(book, formula.text)
    if not region or kind == "multiLvlStrRef" or min(region.area.height, region.area.width) > 1:
        # With no cache, a viewer reads the cells instead of drawing old numbers.
        return old is not None
    sheet, area = region
    cells = [sheet.values.get(position) for position in area.positions()]
    parent = source.getparent()
    labels = parent is not None and etree.QName(parent).localname == "cat"
    if labels and any(isinstance(cell, str) for cell in cells):
        kind = "strRef"  # openpyxl declares all categories to be numbers.
        source.tag = sibling_tag(source, kind)
    number_format = None if old is None else old.findtext("{*}formatCode")
    cache = etree.SubElement(source, sibling_tag(source, _CACHES[kind]))
    formula.addnext(cache)
    if kind == "numRef":
        _add(cache, "formatCode").text = number_format or "General"
    _add(cache, "ptCount", val=str(len(cells)))
    point, value = sibling_tag(cache, "pt"), sibling_tag(cache, "v")
    for index, cell in enumerate(cells):
        if (text := _point(cell, kind)) is not None:
            etree.SubElement(etree.SubElement(cache, point, idx=str(index)), value).text = text
    return True


def _point(cell: Cell, kind: str) -> str | None:
    if kind == "numRef":
        return repr(cell).removesuffix(".0") if isinstance(cell, float) else None
    return None if cell is None else encode(as_text(cell))


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return etree.SubElement(parent, sibling_tag(parent, tag), attributes)
