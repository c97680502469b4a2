"""What-if data tables: the results of a model for each of several values of one or two inputs."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.batch import Evaluation, Values
from rmoce_xl.recalc.submodel import Submodel, UntrustedCellError
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.markup import storable
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

_RANDOM = {"RAND", "RANDARRAY", "RANDBETWEEN"}
_CIRCULAR = "it is part of a circular reference"
# Another system rounds differently.
_SAME_INPUT = 1e-9


@dataclass(frozen=True)
class Filling:
    """The new values of a table, or the `cause` why it has none."""

    values: dict[Position, Cell] = field(default_factory=dict)
    cause: str = ""
    # Whether the cause is a random cell. Each cell of the table is then a draw of its own.
    is_random: bool = False
    # What our functions said was wrong.
    problems: tuple[str, ...] = ()


class Tables:
    """The tables of one recalculation, which alternates between them and the other formulas.

    `affected` are the formulas that depend on a changed input.
    """

    def __init__(self, book: Book, graph: Graph, affected: Collection[Address]) -> None:
        self._book, self._graph, self._affected = book, graph, affected
        self.all = data_tables(book)
        self._fillings: dict[Address, Filling] = {}
        self._due, self._updates = set(self.all), 0

    @property
    def failures(self) -> dict[Address, str]:
        return {table: filling.cause for table, filling in self._fillings.items() if filling.cause}

    def write(self, values: Mapping[Sheet, dict[Position, Cell]]) -> None:
        for table, filling in self._fillings.items():
            values[table.sheet].update(filling.values)

    def record(self, result: Evaluation) -> None:
        """Add the outcome of each to that of the other formulas."""
        for table in self._fillings:  # The result may hold an earlier outcome.
            result.failures.pop(table, None)
            for cell in table.sheet.filled_by(table.position):
                result.values[table.sheet].pop(cell, None)
        self.write(result.values)
        result.failures |= self.failures
        filled = {table: filling for table, filling in self._fillings.items() if filling.values}
        result.evaluated.update(filled)
        problems = {
            table: filling.problems for table, filling in filled.items() if filling.problems
        }
        result.problems = {**result.problems, **problems}

    def distrust(self) -> None:
        """Any of them may now read other values."""
        self._due, self._updates = set(self.all), 0

    def update(self, pending: set[Address], result: Evaluation) -> bool:
        """Fill those that are due. Return whether what reads them must be evaluated again."""
        self._updates += 1
        changed = []
        for table in self._graph.in_order(self._due & pending):
            filling = fill(self._book, self._graph, table, result.values, result.failures.keys())
            if filling.is_random and self._is_current(table, result):
                filling = Filling()
            if self._updates > len(self.all) + 1:  # Longer than any chain of them.
                filling = Filling(cause=_CIRCULAR)
            if filling != self._fillings.get(table, Filling()):
                self._fillings[table] = filling
                changed.append(Region(table.sheet, table.formula.extent or Area.at(table.position)))
        readers = self._graph.readers(changed)
        self._due = self._graph.with_dependents(readers) & self.all
        return bool(readers)

    def _is_current(self, table: Address, result: Evaluation) -> bool:
        """Whether it stores values, and nothing but a new draw has changed what they came from."""
        stored = {table.sheet.values.get(cell) for cell in table.sheet.filled_by(table.position)}
        if table in self._affected or None in stored or stored == {0}:
            return False
        sources = result.evaluated.intersection(self._graph.precedents([table]))
        drawn = [address for address in sources if _is_random(self._graph, address)]
        return all(
            _is_alike(result.values[sheet][cell], sheet.values.get(cell))
            for sheet, anchor in sources - self._graph.with_dependents(drawn, sources)
            for cell in sheet.filled_by(anchor)
        )


def data_tables(book: Book) -> set[Address]:
    return {
        Address(sheet, anchor) for sheet in book.sheets.values() for anchor in sheet.data_tables
    }


def fill(
    book: Book, graph: Graph, table: Address, given: Values, failed: Collection[Address] = ()
) -> Filling:
    """Evaluate a table. `given` hides the stored values, and the `failed` formulas have none."""
    sheet = table.sheet
    inputs = [Address(sheet, cell) for cell in sheet.data_tables[table.position] if cell]
    if not inputs:
        return Filling(cause="it is a data table that has lost its input cell")
    cases = _cases(table)
    results = [Address(sheet, cell) for cell in next(iter(cases.values())).values()]
    try:
        model = Submodel(book, graph, inputs, results)
    except RmoceError:
        return Filling(cause="an input cell of this data table is part of an array formula")
    tried = [Address(sheet, cell) for cell in sorted({cell for case in cases for cell in case})]
    if moving := next(_moving_cells(graph, inputs, tried), None):
        return Filling(
            cause=f"the value to try in {moving} depends on the data table's own input cell, "
            "which garbles the table in Excel"
        )
    random = {address for address in model.needed if _is_random(graph, address)}
    others = data_tables(book).intersection(model.varying)
    # Where several apply, the table's own causes come last, and so prevail.
    refused = dict.fromkeys(failed, "it was not evaluated")
    refused |= dict.fromkeys(others, "it is another data table, which the same input changes")
    refused |= dict.fromkeys(random, "it is random") | {table: _CIRCULAR}
    if unknown := [a for a in graph.precedents(tried, indirect={}) if a in failed]:
        return Filling(cause=f"it depends on {unknown[0]}")
    model.load(given, (), refused)
    try:
        return _filled(model, table, cases, given)
    except UntrustedCellError as error:
        source = next((a for a in (*model.failures, error.cell) if a in random), None)
        if source:
            cause = f"it is a data table over random numbers, such as those of {source}"
            return Filling(cause=cause, is_random=True)
        if error.cell == table:
            return Filling(cause=error.cause)
        return Filling(cause=f"it depends on {error.cell}, and {error.cause}")


def _cases(table: Address) -> dict[tuple[Position, ...], dict[Position, Position]]:
    """By the cells of the values to try: each cell of the table, and the result that it shows."""
    row_input, column_input = table.sheet.data_tables[table.position]
    above, beside = table.position[0] - 1, table.position[1] - 1
    cases: dict[tuple[Position, ...], dict[Position, Position]] = {}
    for row, column in table.sheet.filled_by(table.position):
        tried = [(above, column)] * bool(row_input) + [(row, beside)] * bool(column_input)
        result = (above if column_input else row, beside if row_input else column)
        cases.setdefault(tuple(tried), {})[row, column] = result
    return cases


def _moving_cells(graph: Graph, inputs: list[Address], cells: list[Address]) -> Iterator[Address]:
    """The values to try that would change while they were tried."""
    regions = [Region(sheet, Area.at(position)) for sheet, position in inputs]
    sources = graph.precedents(cells, set(inputs), indirect={})
    readers = graph.readers(regions, sources, indirect={})
    moving = {*inputs, *readers, *graph.dependents(readers, sources, indirect={})}
    return (cell for cell in cells if cell in moving)


def _filled(
    model: Submodel,
    table: Address,
    cases: Mapping[tuple[Position, ...], Mapping[Position, Position]],
    given: Values,
) -> Filling:
    stored, newer = table.sheet.values, given.get(table.sheet, {})
    values: dict[Position, Cell] = {}
    problems: dict[str, None] = {}
    for tried, cells in cases.items():
        results = model.evaluate([newer.get(cell, stored.get(cell)) for cell in tried])
        for position, result in zip(cells, results, strict=True):
            values[position] = 0.0 if result is None else storable(result)
        if any(isinstance(result, CellError) for result in results):
            problems |= dict.fromkeys(p for a in model.varying for p in model.problems(a))
    return Filling(values, problems=tuple(problems)[:1])


def _is_random(graph: Graph, formula: Address) -> bool:
    return not _RANDOM.isdisjoint(graph.families[formula].functions)


def _is_alike(new: Cell, old: Cell) -> bool:
    if isinstance(new, float) and isinstance(old, float):
        return math.isclose(new, old, rel_tol=_SAME_INPUT)
    return new == old
