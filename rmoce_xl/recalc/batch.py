"""A batch of formulas in one engine. All other cells go to it as their values."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from rmoce_xl.recalc.bypass import bypassing
from rmoce_xl.recalc.callbacks import Callbacks
from rmoce_xl.recalc.engine import CannotEvaluateError, Cells, Engine
from rmoce_xl.recalc.translate import Template, Translator
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.bulk import in_bulk
from rmoce_xl.xlsx.graph import Family, Graph
from rmoce_xl.xlsx.markup import storable
from rmoce_xl.xlsx.worksheet import Address, Sheet

Values: TypeAlias = Mapping[Sheet, Mapping[Position, Cell]]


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


class Batch:
    """`given` hides stored values. If `alone`, each formula reads only stored values."""

    def __init__(
        self,
        book: Book,
        graph: Graph,
        formulas: Sequence[Address],
        given: Values,
        *,
        alone: bool = False,
        replaced: Collection[str] = (),
    ) -> None:
        self._book, self._graph, self._formulas, self._alone = book, graph, formulas, alone
        self.translator = Translator(book, replaced)
        self.callbacks = Callbacks(book)
        # The engine's sheet for each sheet's formulas. Alone, they stand where nothing reads them.
        first = len(book.sheets) + 1 if alone else 0
        self.numbers = {sheet: number for number, sheet in enumerate(book.sheets.values(), first)}
        self.result = Evaluation({sheet: dict(given.get(sheet, {})) for sheet in self.numbers})

    def run(self, refused: Mapping[Address, str]) -> Evaluation:
        """Evaluate the formulas, but not the `refused` and what depends on them."""
        result = self.result
        if len(self._formulas) == 0:
            result.failures |= refused
            return result
        if not self._alone:
            self._bypass()
        engine = self.load(refused)
        engine.evaluate()
        result.failures |= self.callbacks.refusals
        result.problems = self.callbacks.problems
        self._collect(engine)
        result.spills = {a: area for a, area in self.resized().items() if a in result.evaluated}
        return result

    @in_bulk()
    def load(self, refused: Mapping[Address, str]) -> Engine:
        """An engine that has evaluated nothing yet. The result holds the failures so far."""
        self.result.failures |= refused
        formulas = self._translate()
        held = Cells({}, self.translator.held.formulas())
        if self._alone:
            copy = [*(Cells(sheet.values, {}) for sheet in formulas), held]
            copy += [Cells({}, texts) for texts in formulas.values()]
        else:
            copy = [Cells(self._loaded(sheet), texts) for sheet, texts in formulas.items()]
            copy.append(held)
        return Engine(copy, self.callbacks.by_name(), date1904=self._book.date1904)

    def resized(self) -> dict[Address, Area]:
        """The area that each spill needs, where that is not the one it has."""
        areas = {
            address: Area.at(address.position, len(grid), len(grid[0]))
            for address, grid in self.callbacks.arrays.items()
            if address.formula.spills
        }
        return {a: area for a, area in areas.items() if area != a.formula.extent}

    def _values(self, sheet: Sheet) -> Mapping[Position, Cell]:
        given = self.result.values[sheet]
        return sheet.values | given if given else sheet.values

    def _loaded(self, sheet: Sheet) -> Mapping[Position, Cell]:
        held = self.translator.held
        areas = [held.clipped(region) for region in held.bypassing if region.sheet is sheet]
        if not areas:
            return self._values(sheet)
        values = dict(self._values(sheet))
        for area in areas:
            for position in area.positions():
                values.pop(position, None)
        return values

    @in_bulk()
    def _bypass(self) -> None:
        held = self.translator.held
        for region in bypassing(self._book, self._graph, self._formulas):
            values, (top, left, bottom, right) = self._values(region.sheet), held.clipped(region)
            columns = range(left, right + 1)
            grid = [[values.get((row, at)) for at in columns] for row in range(top, bottom + 1)]
            held.bypassing[region] = self.callbacks.keep(grid)

    def _translate(self) -> dict[Sheet, dict[Position, str]]:
        translator, failures = self.translator, self.result.failures

        @functools.cache
        def template(family: Family, extent: Area | None, spills: bool) -> Template:
            return translator.translate(family.tree, extent, spills)

        caller = functools.cache(self.callbacks.new_column)
        formulas: dict[Sheet, dict[Position, str]] = {sheet: {} for sheet in self.numbers}
        for address in self._formulas:
            sheet, anchor = address
            _, _, extent, spills = sheet.formulas[anchor]
            try:
                if anchor in sheet.data_tables:
                    raise CannotEvaluateError(
                        "it is a data table, which cannot vary with the inputs"
                    )
                fill = template(self._graph.families[address], extent, spills)
                formulas[sheet][anchor] = fill(caller(sheet, anchor[1]), anchor)
                if extent:
                    formulas[sheet].update(_rest_of_array(caller(sheet, anchor[1]), extent))
            except CannotEvaluateError as error:
                failures.setdefault(address, str(error))
        self._spread_failures()
        for sheet, anchor in failures:
            for position in sheet.filled_by(anchor):
                formulas[sheet].pop(position, None)
        return formulas

    @in_bulk()
    def _collect(self, engine: Engine) -> None:
        values, failures = self.result.values, self.result.failures
        for address in self._formulas:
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
        self.result.evaluated = set(self._formulas) - failures.keys()

    def _spread_failures(self) -> None:
        """What depends on a cell with no trusted value has none either, even under IFERROR."""
        failures = self.result.failures
        if failures and not self._alone:
            found = self._graph.dependents(failures, self._formulas, self.callbacks.indirect)
            for address, source in found.items():
                failures[address] = f"it depends on {source}"


def _rest_of_array(caller: str, extent: Area) -> Iterator[tuple[Position, str]]:
    """The engine's formula for each cell of an array formula but the first."""
    first = Area.at(extent[:2]).a1("$")
    for column in range(extent.left, extent.right + 1):
        formula = f"X_PART({caller},ROW()-{extent.top},{column - extent.left},{first})"
        for row in range(extent.top + (column == extent.left), extent.bottom + 1):
            yield (row, column), formula
