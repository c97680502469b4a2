"""The part of a workbook between some inputs and some results, evaluated as often as needed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.batch import Batch, Values
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.held import TICK
from rmoce_xl.recalc.translate import replaced_calls
from rmoce_xl.sheet.cells import Cell, Grid
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import Call
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.worksheet import Address, Region

# From the number of a replaced call and its arguments (None if omitted) to its value.
Answer: TypeAlias = Callable[[int, Sequence[Grid | None]], Cell]


class Replaced(NamedTuple):
    """A call within a formula whose value is an input."""

    cell: Address
    name: str  # Without an add-in's prefix.
    call: Call  # The very node of the formula's tree, which other cells may share.


class UntrustedCellError(CannotEvaluateError):
    """A result depends on `cell`, which has no value that can be trusted."""

    def __init__(self, cell: Address, cause: str) -> None:
        super().__init__(f"{cell}: {cause}")
        self.cell, self.cause = cell, cause

    def __reduce__(self) -> tuple[type[CannotEvaluateError], tuple[str]]:
        return CannotEvaluateError, (str(self),)  # The cell would take its whole sheet along.


class Submodel:
    """It is traced when it is made, then loaded once. The book is never changed.

    Args:
        book: The workbook.
        graph: Its dependencies.
        inputs: The cells to be set. The formula of one is ignored.
        results: The cells to be read.
        replaced: Functions, such as RAND, each call of which is an input too.

    Attributes:
        needed: The formulas that the results may depend on, each after those that it reads.
        varying: Those of them that depend on an input or a replaced call, in the same order.
        calls: The replaced calls in those.
        failures: Once loaded, why formulas that are sure to be needed have no trusted value.
    """

    def __init__(
        self,
        book: Book,
        graph: Graph,
        inputs: Sequence[Address],
        results: Sequence[Address],
        replaced: Collection[str] = (),
    ) -> None:
        _refuse_parts_of_arrays(inputs)
        self._book, self._graph, self._replaced = book, graph, replaced
        self._inputs, self._results = inputs, results
        self.needed = graph.precedents(results, without=set(inputs))
        families = {graph.families[address] for address in self.needed}
        calls = {family: replaced_calls(family.tree, replaced) for family in families}
        self.calls = [Replaced(a, *call) for a in self.needed for call in calls[graph.families[a]]]
        self._numbers: dict[Address, list[int]] = {}
        for number, call in enumerate(self.calls):
            self._numbers.setdefault(call.cell, []).append(number)
        readers = graph.readers([Region(on, Area.at(cell)) for on, cell in inputs], self.needed)
        varying = graph.with_dependents({*readers, *self._numbers}, self.needed)
        self.varying = [address for address in self.needed if address in varying]
        self.failures: dict[Address, str] = {}

    def load(
        self, given: Values, stale: Collection[Address], refused: Mapping[Address, str]
    ) -> None:
        """`given` hides stored values. The `stale` are evaluated once, and the `refused` never."""
        graph, needed, varying = self._graph, set(self.needed), set(self.varying)
        refused = {address: cause for address, cause in refused.items() if address in needed}
        pending = varying | graph.with_dependents(needed & {*stale, *refused}, needed)
        self._formulas = [address for address in self.needed if address in pending]
        self._steady = pending - varying
        self._batch = Batch(self._book, graph, self._formulas, given, replaced=self._replaced)
        self._engine = self._batch.load(refused)
        self._ticks, self._circles = 0, dict[Address, str]()
        self.failures = self._reaching_results(self._batch.result.failures)

    def evaluate(self, values: Sequence[Cell], answer: Answer | None = None) -> list[Cell]:
        """The results for these values of the inputs. `answer` stands in for the replaced calls.

        Raises UntrustedCellError if they depend on a formula that could not be evaluated.
        """
        _raise_first(self.failures)
        batch, engine, callbacks = self._batch, self._engine, self._batch.callbacks
        for (sheet, position), value in zip(self._inputs, values, strict=True):
            engine.set(batch.numbers[sheet], position, value)
        self._ticks += 1
        if self.calls:
            if answer is None:
                raise TypeError("The replaced calls need an answer.")
            callbacks.answer = lambda cell, place, grids: answer(self._numbers[cell][place], grids)
            engine.set(len(batch.numbers), TICK, float(self._ticks))
        callbacks.forget(but=self._steady)
        engine.evaluate()
        # IFERROR would hide a circle from the results. Only a computed address closes one later.
        if self._ticks == 1 or self._circles:
            self._circles = self._without_value()
        resized = dict.fromkeys(batch.resized(), "its result changes in size")
        failures = batch.result.failures | self._circles | resized | callbacks.refusals
        _raise_first(self._reaching_results(failures))
        return [self.value(address) for address in self._results]

    def value(self, cell: Address) -> Cell:
        """Any cell after the last evaluation. A formula that is not needed has its stored value."""
        try:
            return self._engine.value(self._batch.numbers[cell.sheet], cell.position)
        except CannotEvaluateError as error:
            raise UntrustedCellError(cell, str(error)) from None

    def problems(self, cell: Address) -> list[str]:
        """What our functions in this cell said was wrong in the last evaluation."""
        return list(self._batch.callbacks.problems.get(cell, ()))

    def _without_value(self) -> dict[Address, str]:
        found = {}
        for address in self._formulas:
            try:
                self.value(address)
            except UntrustedCellError as error:
                found[address] = error.cause
        return found

    def _reaching_results(self, failures: Mapping[Address, str]) -> dict[Address, str]:
        """INDIRECT might read any cell, but counts here for those that it last did."""
        if not failures:
            return {}
        reached = self._graph.precedents(
            self._results, set(self._inputs), self._batch.callbacks.indirect
        )
        return {address: failures[address] for address in reached if address in failures}


def _raise_first(failures: Mapping[Address, str]) -> None:
    if failures:
        raise UntrustedCellError(*next(iter(failures.items())))


def _refuse_parts_of_arrays(inputs: Sequence[Address]) -> None:
    for cell in inputs:
        extents = (formula.extent for formula in cell.sheet.formulas.values() if formula.extent)
        if any(area.holds(cell.position) and area != Area.at(cell.position) for area in extents):
            raise RmoceError(f"{cell} cannot be an input: it is part of an array formula.")
