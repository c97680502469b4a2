"""A workbook as a function from some cells to others: loaded once, and evaluated many times."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.audit import Audit
from rmoce_xl.recalc.batch import Batch, Values
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.translate import TICK, replaced_calls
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


class WhatIf:
    """Only what lies between the inputs and the results is evaluated. The book is not changed.

    Args:
        book: The workbook.
        graph: Its dependencies.
        inputs: The cells to be set. The formula of one is ignored.
        results: The cells to be read.
        replaced: Functions, such as RAND, each call of which is an input too.
        current: Values that hide the stored ones, and leave none out of date or to be checked.

    Attributes:
        needed: The formulas that the results depend on, each after those that it reads.
        varying: Those of them that depend on an input or a replaced call, in the same order.
        calls: The replaced calls in those.
        failures: Why needed formulas cannot be evaluated or reproduced, in the same order.
    """

    def __init__(
        self,
        book: Book,
        graph: Graph,
        inputs: Sequence[Address],
        results: Sequence[Address],
        replaced: Collection[str] = (),
        current: Values | None = None,
    ) -> None:
        self._inputs, self._results = inputs, results
        self.needed = graph.precedents(results, without=set(inputs))
        _refuse_parts_of_arrays(inputs)
        calls = {
            family: replaced_calls(family.tree, replaced)
            for family in {graph.families[address] for address in self.needed}
        }
        self.calls = [Replaced(a, *call) for a in self.needed for call in calls[graph.families[a]]]
        readers = graph.readers([Region(on, Area.at(cell)) for on, cell in inputs], self.needed)
        varying = graph.with_dependents({*readers, *(c.cell for c in self.calls)}, self.needed)
        self.varying = [address for address in self.needed if address in varying]
        pending, refused = varying, {}
        if current is None:
            audit = Audit(book, graph)
            stale = (audit.callers | audit.missing).intersection(self.needed)
            pending = varying | graph.with_dependents(stale, self.needed)
            refused = audit.refusals(audit.unreproduced(varying))
        formulas = [address for address in self.needed if address in pending]
        self._batch = Batch(book, graph, formulas, current or {}, replaced=replaced)
        self._engine = self._batch.load(refused)
        self._formulas, self._steady = formulas, pending - varying
        self._numbers: dict[Address, list[int]] = {}
        for number, call in enumerate(self.calls):
            self._numbers.setdefault(call.cell, []).append(number)
        self._evaluations, self._has_succeeded = 0, False
        failures = self._batch.result.failures
        self.failures = {address: failures[address] for address in formulas if address in failures}

    def evaluate(self, values: Sequence[Cell], answer: Answer | None = None) -> list[Cell]:
        """The results for these values of the inputs. `answer` stands in for the replaced calls.

        Raises CannotEvaluateError, with the cell, if any needed formula has no trusted value.
        """
        _raise_first(self.failures)
        batch, engine, callbacks = self._batch, self._engine, self._batch.callbacks
        for (sheet, position), value in zip(self._inputs, values, strict=True):
            engine.set(batch.numbers[sheet], position, value)
        self._evaluations += 1
        if self.calls:
            if answer is None:
                raise TypeError("The replaced calls need an answer.")
            callbacks.answer = lambda cell, place, grids: answer(self._numbers[cell][place], grids)
            engine.set(len(batch.numbers), TICK, float(self._evaluations))
        callbacks.forget(but=self._steady)
        engine.evaluate()
        _raise_first(callbacks.refusals)
        _raise_first(dict.fromkeys(batch.resized(), "its result changes in size"))
        if not self._has_succeeded:
            for address in self._formulas:  # IFERROR would hide a circle from the results.
                self.value(address)
            self._has_succeeded = True
        return [self.value(address) for address in self._results]

    def value(self, cell: Address) -> Cell:
        """Any cell after the last evaluation. A formula that is not needed has its stored value."""
        try:
            return self._engine.value(self._batch.numbers[cell.sheet], cell.position)
        except CannotEvaluateError as error:
            raise CannotEvaluateError(f"{cell}: {error}") from None

    def problems(self, cell: Address) -> list[str]:
        """What our functions in this cell said was wrong in the last evaluation."""
        return list(self._batch.callbacks.problems.get(cell, ()))


def _raise_first(failures: Mapping[Address, str]) -> None:
    if failures:
        cell, cause = next(iter(failures.items()))
        raise CannotEvaluateError(f"{cell}: {cause}")


def _refuse_parts_of_arrays(inputs: Sequence[Address]) -> None:
    for cell in inputs:
        extents = (formula.extent for formula in cell.sheet.formulas.values() if formula.extent)
        if any(area.holds(cell.position) and area != Area.at(cell.position) for area in extents):
            raise RmoceError(f"{cell} cannot be an input: it is part of an array formula.")
