"""The zip archive of a workbook: its parts, and the relationships between them."""

import copy
import io
import posixpath
import zipfile
from collections.abc import KeysView
from typing import NamedTuple, TypeAlias
from urllib.parse import unquote

from lxml import etree

from rmoce_xl.xlsx.container import damaged, open_package, reporting_damage

Element: TypeAlias = etree._Element


class Link(NamedTuple):
    kind: str  # The last word of the relationship's type, such as "worksheet".
    part: str


class Package:
    """Parts by name, ignoring case. A part that is never written keeps its bytes."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._original: bytes | None = content
        with open_package(content, name) as archive, reporting_damage(name):
            self._entries = archive.infolist()
            self._parts = {entry.filename.lower(): archive.read(entry) for entry in self._entries}
        if len(self._parts) < len(self._entries):
            raise damaged(name, "two of its parts have the same name")

    def parts(self) -> KeysView[str]:
        """Their names, in lower case."""
        return self._parts.keys()

    def read(self, part: str) -> bytes:
        if part.lower() not in self._parts:
            raise damaged(self.name, f"{part} is missing")
        return self._parts[part.lower()]

    def write(self, part: str, content: bytes) -> None:
        if content != self.read(part):
            self._parts[part.lower()] = content
            self._original = None

    def read_tree(self, part: str) -> Element:
        try:
            return parse_xml(self.read(part))
        except etree.XMLSyntaxError as error:
            raise damaged(self.name, f"{part}: {error.msg}") from error

    def write_tree(self, part: str, root: Element) -> None:
        self.write(part, serialize_xml(root))

    def links(self, source: str) -> dict[str, Link]:
        """The parts that `source` refers to, by id. Links that leave the file are left out."""
        if _links_part(source).lower() not in self._parts:
            return {}
        return {
            link.get("Id", ""): Link(link.get("Type", "").rsplit("/")[-1], _target(source, link))
            for link in self.read_tree(_links_part(source)).iterfind("{*}Relationship")
            if link.get("TargetMode") != "External"
        }

    def linked(self, source: str, kind: str) -> list[str]:
        """The parts of one kind that `source` refers to, and that exist."""
        links = self.links(source).values()
        return [part for found, part in links if found == kind and part.lower() in self._parts]

    def remove(self, source: str, part: str) -> None:
        """Remove `part`, its content type, its own links, and the link to it from `source`."""
        self._parts.pop(part.lower(), None)
        self._parts.pop(_links_part(part).lower(), None)
        links, types = self.read_tree(_links_part(source)), self.read_tree("[Content_Types].xml")
        links[:] = [link for link in links if _target(source, link) != part]
        types[:] = [kind for kind in types if kind.get("PartName", "")[1:].lower() != part.lower()]
        self.write_tree(_links_part(source), links)
        self.write_tree("[Content_Types].xml", types)

    def to_bytes(self) -> bytes:
        if self._original is not None:
            return self._original
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for entry in self._entries:
                if (content := self._parts.get(entry.filename.lower())) is not None:
                    # Level 3 is three times as fast as the default on sheets, and 5% larger.
                    archive.writestr(copy.copy(entry), content, compresslevel=3)
        return buffer.getvalue()


def parse_xml(content: bytes) -> Element:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    return etree.fromstring(content, parser)


def serialize_xml(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)


def sibling_tag(element: Element, name: str) -> str:
    """The tag `name` in the namespace of `element`, which differs in strict files."""
    return etree.QName(etree.QName(element).namespace, name).text


def is_true(attribute: str | None) -> bool:
    return attribute in ("1", "true")


def _links_part(source: str) -> str:
    folder, file = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{file}.rels")


def _target(source: str, link: Element) -> str:
    target = unquote(link.get("Target", "")).replace("\\", "/")
    return posixpath.normpath(posixpath.join("/", posixpath.dirname(source), target)).lstrip("/")
