"""A workbook opened for editing: its sheets, names, tables and calculation settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from xml.parsers import expat

from lxml import etree

from rmoce_xl.errors import RmoceError
from rmoce_xl.xlsx.area import Area, qualified
from rmoce_xl.xlsx.container import damaged
from rmoce_xl.xlsx.markup import decode
from rmoce_xl.xlsx.package import Element, Package, is_true, sibling_tag
from rmoce_xl.xlsx.patch import Edit, patch
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

# Excel recalculates, on opening, any file that an engine older than its own has calculated.
_CURRENT_EXCEL_ENGINE = "191029"
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")


class Name(NamedTuple):
    name: str
    scope: Sheet | None
    formula: str
    place: int  # Among the workbook's definedName elements.


class Table(NamedTuple):
    region: Region
    columns: tuple[str, ...]  # In lower case.
    header_rows: int
    totals_rows: int


class Book:
    """Sheets, names and tables are keyed in lower case, since Excel ignores theirs."""

    def __init__(self, content: bytes, name: str) -> None:
        self.package = Package(content, name)
        self.part = next(iter(self.package.linked("", "officeDocument")), "xl/workbook.xml")
        root = self.package.read_tree(self.part)
        self.date1904 = is_true(_settings(root, "workbookPr").get("date1904"))
        self.calculation = _settings(root, "calcPr")
        with self._reading(self.part):
            tabs = list(self._read_tabs(root))
            self.names = dict(_read_names(root, tabs))
        self.sheets = {sheet.name.lower(): sheet for sheet in tabs if sheet}
        self.tables = dict(self._read_tables())

    def formula_cells(self) -> Iterator[Address]:
        for sheet in self.sheets.values():
            for position in sheet.formulas:
                yield Address(sheet, position)

    def find_name(self, name: str, sheet: Sheet | None) -> Name | None:
        """What `name` means on `sheet`, whose own names hide the workbook's."""
        return self.names.get((sheet, name.lower())) or self.names.get((None, name.lower()))

    def edit(self, sheet: Sheet, edit: Edit) -> None:
        if not edit.values:
            return
        with self._reading(sheet.part):
            sheet.xml = patch(sheet.xml, sheet.markup, edit)
        self.package.write(sheet.part, sheet.xml.encode())
        for position, value in edit.values.items():
            if value is None:
                sheet.values.pop(position, None)
            else:
                sheet.values[position] = value

    def move_name(self, name: Name, region: Region) -> None:
        root = self.package.read_tree(self.part)
        formula = qualified(region.sheet.name, region.area.a1("$"))
        root.findall("{*}definedNames/{*}definedName")[name.place].text = formula
        self.names[name.scope, name.name.lower()] = name._replace(formula=formula)
        self.package.write_tree(self.part, root)

    @property
    def calculates_on_opening(self) -> bool:
        return is_true(self.calculation.get("fullCalcOnLoad"))

    @property
    def is_unfinished(self) -> bool:
        """Whether a calculation was given up, and left for the next opening."""
        completed = is_true(self.calculation.get("calcCompleted", "1"))
        return self.calculates_on_opening and not completed

    @property
    def may_be_stale(self) -> bool:
        """Whether the file itself says that its stored values may not follow from its inputs."""
        completed = is_true(self.calculation.get("calcCompleted", "1"))
        manual = self.calculation.get("calcMode") == "manual"
        return self.calculates_on_opening or manual or not completed

    @property
    def skips_data_tables(self) -> bool:
        """Whether Excel calculates its data tables only when asked to."""
        return self.calculation.get("calcMode") == "autoNoTable"

    def calculate_on_opening(self, wanted: bool, *, unfinished: bool = False) -> None:
        """Ask Excel to calculate every cell when it opens the file, or to trust what is stored."""
        if wanted == self.calculates_on_opening and not unfinished:
            return
        root = self.package.read_tree(self.part)
        settings = root.find("{*}calcPr")
        if settings is None:
            settings = etree.Element(sibling_tag(root, "calcPr"))
            before = [child for tag in _BEFORE_CALCULATION for child in root.findall("{*}" + tag)]
            before[-1].addnext(settings)
        if wanted:
            settings.set("fullCalcOnLoad", "1")
            if unfinished:
                settings.set("calcCompleted", "0")
        else:
            etree.strip_attributes(settings, "fullCalcOnLoad", "calcCompleted")
            settings.set("calcId", _CURRENT_EXCEL_ENGINE)
        self.calculation = _settings(root, "calcPr")
        self.package.write_tree(self.part, root)

    def _read_tabs(self, root: Element) -> Iterator[Sheet | None]:
        """Each tab in order, with None for those that hold no cells, such as chart sheets."""
        links, strings = self.package.links(self.part), self._read_strings()
        for tab in root.iterfind("{*}sheets/{*}sheet"):
            link = next((str(value) for key, value in tab.items() if key[-3:] == "}id"), "")
            if not link or links[link].kind != "worksheet":
                yield None
                continue
            part = links[link].part
            with self._reading(part):
                name = decode(tab.get("name", ""))
                yield Sheet(name, part, self.package.read(part), strings, self.date1904)

    def _read_strings(self) -> list[str]:
        return [
            decode("".join(run.text or "" for run in item.iter("{*}t") if not _is_phonetic(run)))
            for part in self.package.linked(self.part, "sharedStrings")
            for item in self.package.read_tree(part).iterfind("{*}si")
        ]

    def _read_tables(self) -> Iterator[tuple[str, Table]]:
        for sheet in self.sheets.values():
            for part in self.package.linked(sheet.part, "table"):
                root = self.package.read_tree(part)
                columns = root.iterfind("{*}tableColumns/{*}tableColumn")
                with self._reading(part):
                    table = Table(
                        Region(sheet, Area.parse(root.get("ref", ""))),
                        tuple(decode(column.get("name", "")).lower() for column in columns),
                        int(root.get("headerRowCount", "1")),
                        int(root.get("totalsRowCount", "0")),
                    )
                yield root.get("displayName", "").lower(), table

    @contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except RmoceError:
            raise
        except KeyError as error:
            raise damaged(self.package.name, f"{part}: {error} is missing") from error
        except (ValueError, LookupError, expat.ExpatError, etree.XMLSyntaxError) as error:
            raise damaged(self.package.name, f"{part}: {error}") from error


def _settings(root: Element, tag: str) -> dict[str, str]:
    found = root.find("{*}" + tag)
    return {} if found is None else {str(key): str(value) for key, value in found.items()}


def _read_names(
    root: Element, tabs: list[Sheet | None]
) -> Iterator[tuple[tuple[Sheet | None, str], Name]]:
    for place, element in enumerate(root.iterfind("{*}definedNames/{*}definedName")):
        name, tab = element.get("name", ""), element.get("localSheetId")
        scope = None if tab is None else tabs[int(tab)]
        if tab is None or scope:
            formula = decode(element.text or "").removeprefix("=")
            yield (scope, name.lower()), Name(name, scope, formula, place)


def _is_phonetic(run: Element) -> bool:
    parent = run.getparent()
    return parent is not None and parent.tag.endswith("}rPh")
