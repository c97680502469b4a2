"""Evaluating the formulas that need it. All others go to the engine as their stored values."""

import functools
import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from rmoce_xl.recalc.callbacks import Callbacks
from rmoce_xl.recalc.engine import CannotEvaluateError, Cells, Engine
from rmoce_xl.recalc.translate import Template, Translator
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.declare import WorksheetFunction
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.graph import Family, Graph
from rmoce_xl.xlsx.markup import storable
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

# Spills whose sizes still change after so many rounds depend on themselves, or on chance.
_MAX_ROUNDS = 20


@dataclass
class Evaluation:
    # The new value of each cell that an evaluated formula fills, or filled before.
    values: dict[Sheet, dict[Position, Cell]]
    evaluated: set[Address] = field(default_factory=set)
    # Why a formula has no new value.
    failures: dict[Address, str] = field(default_factory=dict)
    # What our functions said was wrong, by the formula that called them.
    problems: Mapping[Address, Collection[str]] = field(default_factory=dict)
    # The area that a spill needs, where that is not the one it has.
    spills: dict[Address, Area] = field(default_factory=dict)


def evaluate(
    book: Book,
    graph: Graph,
    seeds: Collection[Address],
    ours: Mapping[str, WorksheetFunction],
    refused: Mapping[Address, str],
) -> Evaluation:
    """Evaluate `seeds` and their dependents, but not the `refused` and theirs.

    The size of a spill is known only afterwards, and decides what depends on it. So each round
    takes the sizes as given, and another follows if any changed.
    """
    stored: dict[Address, Area] = {}  # The area in the file of each spill that now has another.
    for rounds in itertools.count(1):
        vacated = [Region(address.sheet, area) for address, area in stored.items()]
        pending = graph.with_dependents({*seeds, *graph.readers(vacated)})
        result = _Round(book, graph, pending, vacated, ours).run(refused)
        resized = False
        for address, area in result.spills.items():
            if rounds < _MAX_ROUNDS and _has_room(book, address, area, vacated):
                stored.setdefault(address, _extent(address))
                _resize(address, area)
                resized = True
        if resized:
            continue  # A spill that is blocked now may not be once the others have their sizes.
        lost = {a: f"its result cannot spill over {area.a1()}" for a, area in result.spills.items()}
        lost |= {a: cause for a, cause in result.failures.items() if a in stored}
        if not lost:
            break
        refused = {**refused, **lost}
        for address in lost.keys() & stored.keys():
            _resize(address, stored.pop(address))
    result.spills = {address: _extent(address) for address in stored}
    return result


def evaluate_alone(book: Book, graph: Graph, formulas: set[Address]) -> Evaluation:
    """Evaluate each of these from the stored values of what it reads, without our functions."""
    return _Round(book, graph, formulas, [], {}, alone=True).run({})


class _Round:
    def __init__(
        self,
        book: Book,
        graph: Graph,
        pending: set[Address],
        vacated: list[Region],
        ours: Mapping[str, WorksheetFunction],
        *,
        alone: bool = False,
    ) -> None:
        self.book, self.graph, self.ours, self.alone = book, graph, ours, alone
        self.translator = Translator(book, ours)
        self.callers = [address for address in graph.families if address in pending]
        # The engine's sheet for each sheet's formulas. Alone, they stand where nothing reads them.
        first = len(book.sheets) + 1 if alone else 0
        self.numbers = {sheet: number for number, sheet in enumerate(book.sheets.values(), first)}
        self.result = Evaluation({sheet: {} for sheet in self.numbers})
        for sheet, area in vacated:
            self.result.values[sheet].update(dict.fromkeys(area.positions()))

    def run(self, refused: Mapping[Address, str]) -> Evaluation:
        result = self.result
        result.failures |= refused
        formulas = self._translate()
        if not any(formulas.values()):
            return result
        callbacks = Callbacks(self.book, self.callers, self.ours)
        held = Cells({}, {(row, 1): text for text, row in self.translator.held.items()})
        if self.alone:
            copy = [*(Cells(sheet.values, {}) for sheet in formulas), held]
            copy += [Cells({}, texts) for texts in formulas.values()]
        else:
            copy = [Cells(on.values | result.values[on], texts) for on, texts in formulas.items()]
            copy.append(held)
        engine = Engine(copy, callbacks.by_name(), date1904=self.book.date1904)
        result.failures |= callbacks.refusals
        result.problems = callbacks.problems
        self._collect(engine)
        for address in self.callers:
            if address.formula.spills and address in result.evaluated:
                grid = callbacks.arrays.get(address, [[None]])
                area = Area.at(address.position, len(grid), len(grid[0]))
                if area != address.formula.extent:
                    result.spills[address] = area
        return result

    def _translate(self) -> dict[Sheet, dict[Position, str]]:
        translator, failures = self.translator, self.result.failures

        @functools.cache
        def template(family: Family, extent: Area | None, spills: bool) -> Template:
            return translator.translate(family.tree, extent, spills)

        texts = {}
        for number, address in enumerate(self.callers):
            _, _, extent, spills = address.formula
            try:
                fill = template(self.graph.families[address], extent, spills)
                texts[number] = fill(number, address.position)
            except CannotEvaluateError as error:
                failures.setdefault(address, str(error))
        self._spread_failures()
        formulas: dict[Sheet, dict[Position, str]] = {sheet: {} for sheet in self.numbers}
        for number, text in texts.items():
            sheet, anchor = address = self.callers[number]
            if address not in failures:
                formulas[sheet][anchor] = text
                if extent := sheet.formulas[anchor].extent:
                    formulas[sheet].update(_rest_of_array(number, extent))
        return formulas

    def _collect(self, engine: Engine) -> None:
        values, failures = self.result.values, self.result.failures
        for address in self.callers:
            sheet, anchor = address
            try:
                for position in () if address in failures else sheet.filled_by(anchor):
                    values[sheet][position] = storable(engine.value(self.numbers[sheet], position))
            except CannotEvaluateError as error:
                failures[address] = str(error)
        self._spread_failures()
        for sheet, anchor in failures:
            for position in sheet.filled_by(anchor):
                values[sheet].pop(position, None)
        self.result.evaluated = set(self.callers) - failures.keys()

    def _spread_failures(self) -> None:
        """What depends on a cell with no trusted value has none either, even under IFERROR."""
        if self.alone:
            return
        for address, source in self.graph.dependents(self.result.failures).items():
            self.result.failures[address] = f"it depends on {source}"


def _rest_of_array(number: int, extent: Area) -> dict[Position, str]:
    """The engine's formula for each cell of an array formula but the first."""
    first = Area.at(extent[:2]).a1()
    return {
        (row, column): f"X_PART({number},{row - extent.top},{column - extent.left},{first})"
        for row, column in itertools.islice(extent.positions(), 1, None)
    }


def _has_room(book: Book, spill: Address, area: Area, vacated: list[Region]) -> bool:
    sheet, anchor = spill
    if area == Area.at(anchor):
        return True
    tables = [table.region.area for table in book.tables.values() if table.region.sheet is sheet]
    formulas = [_extent(Address(sheet, other)) for other in sheet.formulas if other != anchor]
    if not area.on_sheet or any(map(area.overlaps, sheet.merged + tables + formulas)):
        return False
    free = [_extent(spill), *(region.area for region in vacated if region.sheet is sheet)]
    occupied = (position for position in area.positions() if position in sheet.values)
    return all(any(part.holds(position) for part in free) for position in occupied)


def _extent(address: Address) -> Area:
    return address.formula.extent or Area.at(address.position)


def _resize(spill: Address, area: Area) -> None:
    spill.sheet.formulas[spill.position] = spill.formula._replace(extent=area)
