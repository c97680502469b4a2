"""From a workbook's varying formulas to steps, with the engine for those that need it."""

import copy
import functools
import operator
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from rmoce_xl.model.distributions import Law
from rmoce_xl.recalc.batch import Batch
from rmoce_xl.recalc.signatures import SIGNATURES, parameter_kinds
from rmoce_xl.recalc.submodel import Submodel
from rmoce_xl.recalc.translate import replaced_calls
from rmoce_xl.recalc.trees import OPERATORS, gives_array
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation.fast.columns import Column, by_cases
from rmoce_xl.simulation.fast.formulas import Formula
from rmoce_xl.simulation.fast.steps import Step, Steps, Table, UnsupportedError
from rmoce_xl.simulation.workbook import DRAWN, Workbook, filled_by
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.formula import Call, Constant, Node
from rmoce_xl.xlsx.graph import Family
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

_LARGEST_TABLE = 200_000


class TangledError(Exception):
    """Only the engine can tell in what order the cells go, as where OFFSET moves with a draw."""


class Stage:
    """Formulas that the engine evaluates together, trial by trial."""

    def __init__(self, workbook: Workbook, formulas: Collection[Address]) -> None:
        self._workbook, self.formulas = workbook, dict.fromkeys(formulas)
        inputs: dict[Address, None] = {}
        pending = list(formulas)
        while pending:
            for cell in workbook.read_by(pending.pop()):
                source = workbook.varying[cell]
                if source in self.formulas:
                    continue
                if source in workbook.decisions or len(list(filled_by(source))) == 1:
                    inputs[cell] = None
                else:  # The engine cannot be given a part of an array.
                    self.formulas[source] = None
                    pending.append(source)
        self.inputs = list(inputs)
        self.draws = [n for n, call in enumerate(workbook.calls) if call.cell in self.formulas]
        # Filled as other formulas ask for them, and all before the first trial.
        self.outputs: dict[Address, int] = {}

    @cached_property
    def _engine(self) -> Submodel:
        workbook = self._workbook
        engine = Submodel(workbook.book, workbook.graph, self.inputs, list(self.outputs), DRAWN)
        engine.load(workbook.steady, (), {})
        return engine

    def __call__(self, *columns: Column) -> list[Column]:
        """From the inputs, and then the levels of the draws, to the outputs."""
        engine, count = self._engine, len(self.inputs)
        places = {number: place for place, number in enumerate(self.draws, count)}
        numbers = [self._workbook.number_of(call.cell, call.call) for call in engine.calls]

        def evaluate(*cells: Cell) -> list[Cell]:
            answer = self._workbook.answer(engine.calls, lambda n: cells[places[numbers[n]]])  # type: ignore[arg-type, return-value, index]
            return engine.evaluate(cells[:count], answer)

        # The kind of an error has been lost, and may matter.
        doubt = functools.reduce(np.logical_or, (column.errors for column in columns), np.False_)
        found = by_cases(evaluate, len(self.outputs), columns)
        return [column._replace(doubt=column.doubt | doubt) for column in found]


class Compiler:
    """`together` are left to the engine as one stage. Any other that needs it is a stage alone."""

    def __init__(self, workbook: Workbook, together: Collection[Address] = ()) -> None:
        self.workbook, self.steps = workbook, Steps()
        self.levels: Sequence[Step] = [Step() for _ in workbook.calls]
        self.laws: dict[int, Law] = {}
        graph, varying = workbook.graph, workbook.engine.varying
        self._together = dict.fromkeys(together, Stage(workbook, together))
        self._alone: dict[Address, Stage] = {}
        after = graph.with_dependents(together, varying)
        self._order = sorted(varying, key=after.__contains__)
        decided = [Region(sheet, Area.at(position)) for sheet, position in workbook.decisions]
        self.decided = graph.with_dependents(graph.readers(decided, varying), varying)
        self._last_row = functools.cache(Sheet.last_row)
        self._cells: dict[Address, Step] = {}
        self._tables: dict[Region, Table] = {}
        self._runs: dict[tuple[Stage, tuple[Step, ...]], Step] = {}
        self._unfinished: set[Address] = set()
        self._steady: dict[tuple[Address, int], Step | None] = {}
        self._wanted: dict[Address, Node] = {}

    def results(self, choice: Sequence[Cell]) -> list[Step]:
        """For these values of the decisions, which `cell` then keeps to."""
        stale = self.decided
        while True:
            self._cells = {c: s for c, s in self._cells.items() if self._source(c) not in stale}
            self._tables = {r: t for r, t in self._tables.items() if not self._varies(r)}
            self._cells |= zip(
                self.workbook.decisions, map(self.steps.constant, choice), strict=True
            )
            try:
                for formula in self._order:
                    if formula not in self._together:
                        self.cell(formula)
                results = list(map(self.cell, self.workbook.results))
            except RecursionError:
                raise TangledError from None
            if not self._wanted:
                return results
            stale = self.workbook.graph.with_dependents(self._wanted, self._order)
            self._evaluate_wanted()

    def cell(self, cell: Address) -> Step:
        if step := self._cells.get(cell):
            return step
        if (source := self._source(cell)) is None:
            return self.steps.constant(self.workbook.constant(cell))
        if source in self._unfinished:
            raise TangledError
        self._unfinished.add(source)
        try:
            if source in self._together:
                raise UnsupportedError
            self._cells |= zip(filled_by(source), Formula(self, source).results(), strict=True)
        except UnsupportedError:
            self._cells[cell] = self._from_engine(source, cell)
        finally:
            self._unfinished.remove(source)
        return self._cells[cell]

    def table(self, region: Region) -> Table:
        if region not in self._tables:
            sheet, area = region
            if area.height * area.width > _LARGEST_TABLE:  # Whole columns end in blanks.
                last = max(map(self._last_row, self.workbook.book.sheets.values())) + 1
                area = area._replace(bottom=min(area.bottom, area.top + last))
            if area.height * area.width > _LARGEST_TABLE:
                raise UnsupportedError
            rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
            self._tables[region] = Table(
                [[self.cell(Address(sheet, (row, column))) for column in columns] for row in rows]
            )
        return self._tables[region]

    def steady(self, cell: Address, node: Node) -> Step:
        """The engine's value for a part of a formula that is the same in all trials.

        All such parts are evaluated together, so at first there is only a stand-in.
        """
        if (cell, id(node)) not in self._steady:
            if cell.formula.extent or _may_give_array(node) or not self.is_steady(cell, node):
                raise UnsupportedError
            self._wanted.setdefault(cell, node)
            return Step()
        if step := self._steady[cell, id(node)]:
            return step
        raise UnsupportedError

    def part(self, cell: Address, node: Node) -> Step:
        """Of a formula that has been compiled, or has been left to the engine."""
        try:
            step = Formula(self, cell).one(node)
            if not self._wanted:
                return step
        except UnsupportedError:
            pass
        self._wanted = {}
        if node is not self.workbook.graph.families[cell].tree:
            raise UnsupportedError
        return self.cell(cell)

    def is_steady(self, cell: Address, node: Node) -> bool:
        return not (replaced_calls(node, DRAWN) or self.workbook.read_by(cell, node))

    def _evaluate_wanted(self) -> None:
        book, graph = self.workbook.book, copy.copy(self.workbook.graph)
        # Within IF, a sum is not tidied as a formula's last step would be.
        parts = {c: Call("IF", (Constant("TRUE"), node)) for c, node in self._wanted.items()}
        graph.families = {cell: Family(book, tree) for cell, tree in parts.items()}
        found = Batch(book, graph, list(parts), self.workbook.steady).run({})
        for cell, node in self._wanted.items():
            known = cell in found.evaluated
            step = self.steps.constant(found.values[cell.sheet][cell.position]) if known else None
            self._steady[cell, id(node)] = step
        self._wanted = {}

    def _from_engine(self, source: Address, cell: Address) -> Step:
        if not (stage := self._together.get(source) or self._alone.get(source)):
            stage = self._alone[source] = Stage(self.workbook, [source])
        arguments = (*map(self.cell, stage.inputs), *(self.levels[n] for n in stage.draws))
        run = self._runs.setdefault((stage, arguments), Step(stage, arguments))
        place = stage.outputs.setdefault(cell, len(stage.outputs))
        return Step(operator.itemgetter(place), (run,), may_be_text=cell in self.workbook.texts)

    def _source(self, cell: Address) -> Address | None:
        return self.workbook.varying.get(cell)

    def _varies(self, region: Region) -> bool:
        return bool(self.workbook.varying_in(region))


def _may_give_array(node: Node) -> bool:
    if not isinstance(node, Call):
        return isinstance(node, Constant) and node.text.startswith("{")
    if gives_array(node) or node.name == "INDEX" or node.name not in {*SIGNATURES, *OPERATORS}:
        return True
    kinds = parameter_kinds(node.name, len(node.arguments)) if node.name in SIGNATURES else "vv"
    pairs = zip(node.arguments, kinds, strict=False)
    return any(_may_give_array(argument) for argument, kind in pairs if kind in "vtp")
