"""Letting a file check the engine: does each formula give the value that the file stores for it?

Each is evaluated alone, from the stored values of the cells that it reads. So a difference shows
in the cell where it arises, and a cell that reads a random number or one of our functions is
checked like any other.
"""

import functools
import math
import re
from collections.abc import Collection, Mapping

from rmoce_xl.recalc.batch import Batch
from rmoce_xl.recalc.data_tables import data_tables, fill
from rmoce_xl.recalc.result import Change, shown
from rmoce_xl.recalc.signatures import NEW_NAMES
from rmoce_xl.recalc.trees import our_name
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.fill import same_cell
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

_VOLATILE = {"NOW", "RAND", "RANDBETWEEN", "TODAY"}
# Excel ends the search for these at about seven digits.
_SEARCHED = {"BETA.INV", "GAMMA.INV", "IRR", "RATE", "T.INV", "T.INV.2T", "XIRR"}
_SEARCHED |= {old for old, new in NEW_NAMES.items() if new in _SEARCHED}
_SAME_SEARCHED = 1e-6
# Two systems differ by about 1e-12 of a result. In a difference or an optimality gap, that is
# 1e-12 of the numbers that it was found from, and can be all of the result.
_SAME_NUMBER = 1e-9
_NOISE = 1e-11
# A rate or a weight is found from large amounts too, and must not hide in their noise.
_MOST_NOISE = 1e-4
# These follow the locale of whoever saved the file.
_SEPARATOR = re.compile(r"(?<=\d)[.,'’\s](?=\d)")


class Audit:
    """`callers` are the formulas that call our functions, and `missing` those with no value."""

    def __init__(self, book: Book, graph: Graph) -> None:
        self._book, self._graph = book, graph
        families = set(graph.families.values())
        calling = {f for f in families if any(our_name(name, FUNCTIONS) for name in f.functions)}
        self.callers = {address for address, family in graph.families.items() if family in calling}
        # A program that cannot calculate stores no value, or stores 0 and asks Excel to calculate.
        placeholders = (None, 0.0) if book.calculates_on_opening else (None,)
        self.missing = {a for a in graph.families if a.sheet.values.get(a.position) in placeholders}
        self._tables = data_tables(book)
        self.missing |= {
            table
            for table in self._tables
            if any(cell not in table.sheet.values for cell in table.sheet.filled_by(table.position))
        }

    def refusals(self, doubts: Mapping[Address, Change]) -> dict[Address, str]:
        """Why those that were not reproduced must not be evaluated, if the file is to be trusted.

        Excel may never have calculated what a stale file stores. But a file that we left
        unfinished must not pass at the second attempt.
        """
        book = self._book
        if not book.is_unfinished and (book.may_be_stale or _stores_only_zeros(book)):
            return {}
        excused = self._tables if book.skips_data_tables and not book.is_unfinished else ()
        return {a: _unreproduced(doubt) for a, doubt in doubts.items() if a not in excused}

    def unreproduced(self, formulas: Collection[Address]) -> dict[Address, Change]:
        """The first cell of each formula where we do not find the stored value.

        A result of our own functions proves nothing, since a later version may correct it.
        """
        families = self._graph.families
        chosen = set(formulas) - self.callers - self.missing
        chosen = {address for address in chosen if not families[address].functions & _VOLATILE}
        if chosen and self.missing:
            chosen -= self._graph.readers_of_cells(_cells_of(self.missing))
        if not chosen:
            return {}
        tables = chosen & self._tables
        formulas = self._graph.in_order(chosen - tables)
        found = Batch(self._book, self._graph, formulas, {}, alone=True).run({})
        for table in filter(self._is_repeatable, tables):
            if values := fill(self._book, self._graph, table, {}).values:
                found.evaluated.add(table)
                found.values[table.sheet].update(values)
        return self._differences(found.evaluated, found.values, _Comparison(self._graph, True))

    def stale(
        self, formulas: Collection[Address], values: Mapping[Sheet, Mapping[Position, Cell]]
    ) -> tuple[set[Address], dict[Address, Change]]:
        """Those whose new `values` differ by more than the rounding of another system.

        Also those of them that do not follow from the stored values that they read.
        """
        differing = set(self._differences(formulas, values, _Comparison(self._graph, False)))
        if differing <= self.callers:
            return differing, {}
        unreproduced = self.unreproduced(differing)
        volatile = {a for a in differing if self._graph.families[a].functions & _VOLATILE}
        causes = {
            *(differing & (self.callers | self._tables)),
            *self.missing,
            *unreproduced,
            *volatile,
        }
        # Any other has only magnified the rounding in what it reads, as a rank does in a tie.
        return differing & self._graph.with_dependents(causes), unreproduced

    def _is_repeatable(self, table: Address) -> bool:
        """A data table cannot be evaluated alone, but only with all that lies behind it."""
        return not any(
            source in self.callers
            or source in self.missing
            or self._graph.families[source].functions & _VOLATILE
            for source in self._graph.precedents([table], indirect={})
        )

    def _differences(
        self,
        formulas: Collection[Address],
        values: Mapping[Sheet, Mapping[Position, Cell]],
        comparison: "_Comparison",
    ) -> dict[Address, Change]:
        found = {}
        for address in formulas:
            sheet, anchor = address
            for position in sheet.filled_by(anchor):
                old, new = sheet.values.get(position), values[sheet][position]
                if not same_cell(new, old) and not comparison.alike(address, new, old):
                    found[address] = Change(sheet.label(position), old, new)
                    break
        return found


class _Comparison:
    """`lenient` also passes over what other programs and locales store in their own way."""

    def __init__(self, graph: Graph, lenient: bool) -> None:
        self._graph, self._lenient = graph, lenient
        self._largest = functools.cache(_largest)
        self._is_searched = functools.cache(functools.partial(_is_searched, graph))

    def alike(self, address: Address, new: Cell, old: Cell) -> bool:
        if isinstance(new, float) and isinstance(old, float):
            return self._close(address, new, old)
        if not self._lenient:
            return False
        if isinstance(new, str) and isinstance(old, str):
            return _SEPARATOR.sub(".", new) == _SEPARATOR.sub(".", old)
        both_errors = isinstance(new, CellError) and isinstance(old, CellError)
        return both_errors or new == old or (new == "" and old is None)

    def _close(self, address: Address, new: float, old: float) -> bool:
        family = self._graph.families[address]
        if self._is_searched(address):
            return math.isclose(new, old, rel_tol=_SAME_SEARCHED, abs_tol=_SAME_SEARCHED / 10)
        if math.isclose(new, old, rel_tol=_SAME_NUMBER, abs_tol=_NOISE):
            return True
        if abs(new - old) > _MOST_NOISE:
            return False
        own = Region(address.sheet, address.formula.extent or Area.at(address.position))
        regions = [own, *family.reads(address.position)]
        return abs(new - old) <= _NOISE * max(map(self._largest, regions))


def _is_searched(graph: Graph, formula: Address) -> bool:
    is_table = formula.position in formula.sheet.data_tables
    sources = graph.precedents([formula], indirect={}) if is_table else [formula]
    return any(graph.families[source].functions & _SEARCHED for source in sources)


def _largest(region: Region) -> float:
    values, area = region.sheet.values, region.area
    small = area.height * area.width < len(values)
    cells = map(values.get, area.positions() if small else filter(area.holds, values))
    return max((abs(cell) for cell in cells if isinstance(cell, float)), default=0.0)


def _cells_of(formulas: Collection[Address]) -> dict[Sheet, list[Position]]:
    cells: dict[Sheet, list[Position]] = {}
    for sheet, anchor in formulas:
        cells.setdefault(sheet, []).extend(sheet.filled_by(anchor))
    return cells


def _stores_only_zeros(book: Book) -> bool:
    """Some programs that cannot calculate do not even ask Excel to."""
    stored = (sheet.values.get(position) for sheet, position in book.formula_cells())
    several = sum(len(sheet.formulas) for sheet in book.sheets.values()) > 1
    return several and all(same_cell(cell, 0.0) for cell in stored)


def _unreproduced(doubt: Change) -> str:
    return (
        f"with the old inputs we get {shown(doubt.calculated)} in {doubt.cell}, where the file "
        f"holds {shown(doubt.stored)}, so either we calculate it wrongly or the file was stale"
    )
