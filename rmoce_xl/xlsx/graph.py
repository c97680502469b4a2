"""Which formulas depend on which cells.

Where only evaluation could tell, as with OFFSET, a formula is taken to read all that it might.
"""

import bisect
import functools
import re
from collections import defaultdict
from collections.abc import Collection, Container, Hashable, Iterable, Iterator, Mapping
from typing import TypeAlias

from rmoce_xl.limits import SHEET_COLUMNS, SHEET_ROWS
from rmoce_xl.xlsx.area import WHOLE_SHEET, Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.bulk import in_bulk
from rmoce_xl.xlsx.formula import OMITTED, Call, Constant, Node, parse, walk
from rmoce_xl.xlsx.references import Edge, Reference
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

# The only formulas that a search looks at, or None for all.
Among: TypeAlias = Iterable[Address] | None
# What INDIRECT stood for in each formula, once that is known. Till then it may be any cell.
Indirect: TypeAlias = Mapping[Address, Collection[Region]] | None

# These give their third argument the shape of their first.
STRETCH_A_RANGE = ("SUMIF", "AVERAGEIF")
# Quoted or bracketed text, which is passed over, or a cell in a relative row.
_RELATIVE_ROW = re.compile(
    r"""("[^"]*"|'[^']*'|\[[^\]]*\])"""
    r"|(?=[$A-Z])(?<![\w.\\?])(\$?[A-Z]{1,2})([1-9][0-9]{0,6})(?![\w.\\?(!\[])"
)


class Family:
    """A formula, and all that were filled or shared from it. They have one tree."""

    def __init__(self, book: Book, tree: Node) -> None:
        self.tree = tree
        self._calls = [node for node in walk(tree) if isinstance(node, Call)]
        self.functions = {call.name for call in self._calls}
        self._references = _references(tree)
        self._references += [part for call in self._called("OFFSET") for part in _offset(call)]
        self._spans = [_references(call) for call in self._called(":")]
        self._stretched = [
            (_references(call.arguments[0]), _references(call.arguments[2]))
            for call in self._called(*STRETCH_A_RANGE)
            if len(call.arguments) == 3
        ]
        roams = "INDIRECT" in self.functions
        self._anywhere = [Region(sheet, WHOLE_SHEET) for sheet in book.sheets.values() if roams]
        self._strays = not self.functions.isdisjoint({"OFFSET", ":", *STRETCH_A_RANGE})

    def reads(
        self, position: Position, indirect: Iterable[Region] | None = None
    ) -> Iterator[Region]:
        """`indirect` is what its calls of INDIRECT stood for, if that is known."""
        if indirect is None:
            yield from self._anywhere
        else:
            for region in indirect:
                yield region._replace(area=WHOLE_SHEET) if self._strays else region
        for reference in self._references:
            yield Region(reference.sheet, reference.seen_from(position))
        for ends in self._spans:  # A1:INDEX(C:C, 5) reads column B as well.
            for sheet in {end.sheet for end in ends}:
                areas = [end.seen_from(position) for end in ends if end.sheet is sheet]
                yield Region(sheet, functools.reduce(Area.hull, areas))
        for tested, summed in self._stretched:  # SUMIF(A1:A9, 1, B1) reads B1:B9.
            for shape in (reference.seen_from(position) for reference in tested):
                for reference in summed:
                    yield Region(reference.sheet, reference.seen_from(position).shaped_like(shape))

    def _called(self, *names: str) -> list[Call]:
        return [call for call in self._calls if call.name in names]


class Graph:
    @in_bulk()
    def __init__(self, book: Book) -> None:
        self.families: dict[Address, Family] = {}
        written: dict[tuple[Sheet, Position], Family] = {}
        firsts: dict[tuple[Sheet, int, Hashable], Address] = {}

        @functools.cache
        def fills_down(address: Address) -> bool:
            """The pattern misses some relative rows, as in 2:3 or a1.

            If it has, the same key a row further down is another formula.
            """
            text, (row, column), _, _ = address.formula
            below = _RELATIVE_ROW.sub(lambda m: m[1] or f"{m[2]}{int(m[3]) + 1}", text)
            tree = parse(book, below, address.sheet, (row + 1, column))
            return tree == self.families[address].tree

        for address in book.formula_cells():
            sheet, position = address
            text, origin, _, _ = sheet.formulas[position]
            first = firsts.setdefault(
                (sheet, origin[1], _with_row_offsets(text, origin[0])), address
            )
            if first is not address and fills_down(first):
                family = self.families[first]
            elif (sheet, origin) in written:
                family = written[sheet, origin]
            else:
                family = written[sheet, origin] = Family(book, parse(book, text, sheet, origin))
            self.families[address] = family

    def in_order(self, formulas: Collection[Address]) -> list[Address]:
        """As they stand in the file."""
        return [address for address in self.families if address in formulas] if formulas else []

    def readers(
        self, regions: Collection[Region], among: Among = None, indirect: Indirect = None
    ) -> set[Address]:
        """The formulas that read any of these regions directly."""
        return {
            address
            for address in ((self.families if among is None else among) if regions else ())
            if any(read.overlaps(r) for read in self._reads(address, indirect) for r in regions)
        }

    def readers_of_cells(
        self, cells: Mapping[Sheet, Collection[Position]], indirect: Indirect = None
    ) -> set[Address]:
        indexes = self._indexes(None, indirect)
        return {reader for on in cells for cell in cells[on] for reader in indexes[on].take(cell)}

    def with_dependents(
        self, formulas: Collection[Address], among: Among = None, indirect: Indirect = None
    ) -> set[Address]:
        return {*formulas, *self.dependents(formulas, among, indirect)}

    def dependents(
        self, formulas: Collection[Address], among: Among = None, indirect: Indirect = None
    ) -> dict[Address, Address]:
        """The other formulas that depend on these, however indirectly, and on which of them."""
        indexes = self._indexes(among, indirect, without=formulas) if formulas else {}
        found: dict[Address, Address] = {}
        for source in formulas if indexes else ():
            pending = [source]
            while pending:
                sheet, anchor = pending.pop()
                for position in sheet.filled_by(anchor):
                    for reader in indexes[sheet].take(position):
                        if reader not in found:
                            found[reader] = source
                            pending.append(reader)
        return found

    def precedents(
        self, cells: Iterable[Address], without: Container[Address] = (), indirect: Indirect = None
    ) -> list[Address]:
        """The formulas that give these cells their values, each after those that it reads."""
        unseen = _Unseen(address for address in self.families if address not in without)
        order: list[Address] = []
        for root in unseen.take(Region(sheet, Area.at(cell)) for sheet, cell in cells):
            path = [(root, unseen.take(self._reads(root, indirect)))]
            while path:
                if found := next(path[-1][1], None):
                    path.append((found, unseen.take(self._reads(found, indirect))))
                else:
                    order.append(path.pop()[0])
        return order

    def _reads(self, formula: Address, indirect: Indirect) -> Iterator[Region]:
        known = None if indirect is None else indirect.get(formula, ())
        return self.families[formula].reads(formula.position, known)

    @in_bulk()
    def _indexes(
        self, among: Among, indirect: Indirect, without: Container[Address] = ()
    ) -> dict[Sheet, "_Index"]:
        indexes: dict[Sheet, _Index] = defaultdict(_Index)
        for address in self.families if among is None else among:
            if address not in without:
                for sheet, area in self._reads(address, indirect):
                    indexes[sheet].add(area, address)
        return indexes


class _Index:
    """Finds the readers of a cell in logarithmic time, however large their areas are.

    Each area is cut into blocks whose sides are powers of two and aligned to them. A cell lies in
    one block of each size, so a search looks once for each size in use.
    """

    def __init__(self) -> None:
        self._readers: dict[Area, list[Address]] = {}
        self._blocks: dict[tuple[int, int], dict[Position, list[Area]]] = defaultdict(dict)

    def add(self, area: Area, reader: Address) -> None:
        if area not in self._readers:
            self._readers[area] = []
            for down, row in aligned_blocks(area.top - 1, area.bottom):
                for across, column in aligned_blocks(area.left - 1, area.right):
                    self._blocks[down, across].setdefault((row, column), []).append(area)
        self._readers[area].append(reader)

    def take(self, position: Position) -> Iterator[Address]:
        """Remove and return the readers of each area that holds `position`."""
        row, column = position[0] - 1, position[1] - 1
        for (down, across), blocks in self._blocks.items():
            for area in blocks.pop((row >> down, column >> across), ()):
                yield from self._readers.pop(area, ())


class _Unseen:
    """Finds the formulas that fill some regions, each once only."""

    def __init__(self, formulas: Iterable[Address]) -> None:
        self._rows: dict[Sheet, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._formulas: dict[tuple[Sheet, Position], Address] = {}
        self._seen: set[Address] = set()
        for address in formulas:
            for position in address.sheet.filled_by(address.position):
                self._formulas[address.sheet, position] = address
                bisect.insort(self._rows[address.sheet][position[1]], position[0])

    def take(self, regions: Iterable[Region]) -> Iterator[Address]:
        for sheet, (top, left, bottom, right) in regions:
            columns = self._rows[sheet]
            wide = right - left >= len(columns)
            for column in (
                [c for c in columns if left <= c <= right] if wide else range(left, right + 1)
            ):
                rows = columns.get(column, [])
                while (end := bisect.bisect_right(rows, bottom)) and rows[end - 1] >= top:
                    address = self._formulas[sheet, (rows.pop(end - 1), column)]
                    if address not in self._seen:
                        self._seen.add(address)
                        yield address


def aligned_blocks(start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Cover range(start, stop) with blocks (level, i), each range(i << level, i + 1 << level)."""
    level = 0
    while start < stop:
        if start & 1:
            yield level, start
        if stop & 1:
            yield level, stop - 1
        start, stop, level = (start + 1) >> 1, stop >> 1, level + 1


def _offset(call: Call) -> list[Reference]:
    """Where OFFSET may lead: anywhere on the sheet, but for the axes whose arguments are typed."""
    start, down, across, height, width = [*call.arguments, *[OMITTED] * 5][:5]
    if not isinstance(start, Reference) or start.spill:
        return [Reference.fixed(found.sheet, WHOLE_SHEET) for found in _references(start)]
    top, bottom = _moved(start.top, start.bottom, down, height) or (Edge(1), Edge(SHEET_ROWS))
    left, right = _moved(start.left, start.right, across, width) or (Edge(1), Edge(SHEET_COLUMNS))
    return [Reference(start.sheet, top, left, bottom, right)]


def _moved(first: Edge, last: Edge, shift: Node, size: Node) -> tuple[Edge, Edge] | None:
    typed = [node.text for node in (shift, size) if isinstance(node, Constant)]
    if len(typed) < 2 or not all(re.fullmatch(r"\d{0,4}", text) for text in typed):
        return None
    if first.relative != last.relative or first.number > last.number:
        return None  # Which of them comes first may differ from cell to cell.
    start = first.number + int(typed[0] or 0)
    length = max(int(typed[1]), 1) if typed[1] else last.number - first.number + 1
    return first._replace(number=start), first._replace(number=start + length - 1)


def _references(node: Node) -> list[Reference]:
    return [found for found in walk(node) if isinstance(found, Reference)]


def _with_row_offsets(text: str, row: int) -> Hashable:
    """What is the same for the formulas filled down a column."""
    pieces = _RELATIVE_ROW.split(text)  # Each match adds its three groups.
    pieces[3::4] = [number and int(number) - row for number in pieces[3::4]]
    return tuple(pieces)
