"""A workbook that is ready to take blocks of trials."""

import logging
from collections.abc import Collection, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.interrupts import noting_ctrl_c
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation.fast.compiler import Compiler, Stage, TangledError
from rmoce_xl.simulation.fast.steps import Program, Step, in_order
from rmoce_xl.simulation.inputs import Inputs, Reading
from rmoce_xl.simulation.workbook import Question, Workbook
from rmoce_xl.xlsx.worksheet import Address

_log = logging.getLogger(__name__)

# Each stage loads the workbook, and calls the engine in each trial. More are dearer than one that
# takes in all the formulas between them.
_MOST_STAGES = 4
# A column of this many numbers stays in the processor's cache, and still outweighs Python's call.
_LARGEST_BLOCK = 12_500
_BLOCK_FOR_THE_ENGINE = 500
_NUMBERS_IN_A_BLOCK = 8_000_000


class Trials(NamedTuple):
    """A column for each trial. An outcome is NaN where the result is no number."""

    outcomes: Floats  # A row for each result, under each choice in turn.
    inputs: Floats


class Model:
    """With `fast` false, the engine evaluates every formula.

    Attributes:
        draws: The numbers of the workbook's draws that reach a result. Levels come in this order.
        inputs: What each of those is to the user.
        readings: Where its value is read.
        sure: Whether each row of outcomes depends on no draw.
        by_engine: The formulas that the engine evaluates in each trial.
        block: How many trials to take at a time.
    """

    def __init__(self, question: Question, *, fast: bool = True) -> None:
        self.question, self.fast = question, fast
        self.workbook = workbook = Workbook(question)
        try:
            stages = self._compile([] if fast else workbook.engine.varying)
            if len(stages) > _MOST_STAGES:
                self._compile(self._between(self.by_engine))
        except TangledError:
            self._compile(workbook.engine.varying)
        size = min(_LARGEST_BLOCK, max(_NUMBERS_IN_A_BLOCK // self._program.most_columns, 100))
        self.block = min(size, _BLOCK_FOR_THE_ENGINE) if self.by_engine else size
        _log.debug(
            "%d varying formulas in %d steps, %d of them by the engine; %d trials a block",
            *(len(workbook.engine.varying), len(self._program), len(self.by_engine), self.block),
        )

    def run(self, levels: Floats) -> Trials:
        """`levels` has a row for each draw, and a column for each trial."""
        with noting_ctrl_c([]):  # Once for the block, and not in each trial.
            columns, doubt = self._program.run(levels)
        table = np.empty((len(columns), levels.shape[1]))
        for row, column in zip(table, columns, strict=True):
            row[:] = column.numbers
        trials = Trials(table[: len(self.sure)], table[len(self.sure) :])
        for trial in np.flatnonzero(doubt).tolist():
            trials.outcomes[:, trial] = [
                outcome
                for choice in self.question.choices
                for outcome in self.outcomes_by_engine(choice, levels[:, trial])
            ]
        return trials

    def results_by_engine(self, choice: Sequence[Cell], levels: Floats) -> list[Cell]:
        drawn = dict(zip(self.draws, levels.tolist(), strict=True))
        return self.workbook.trial(choice, lambda number: drawn.get(number, 0.5))

    def outcomes_by_engine(self, choice: Sequence[Cell], levels: Floats) -> list[float]:
        try:
            cells = self.results_by_engine(choice, levels)
        except CannotEvaluateError:
            return [np.nan] * len(self.workbook.results)
        return [float(c or 0) if isinstance(c, float | bool | None) else np.nan for c in cells]

    def inputs_in(self, levels: Floats) -> list[float]:
        """In one trial. For an input that fails, as =LN(NORMINV(RAND(),...)) may, what went in."""
        drawn = [steps[0] for steps in self._inner]
        columns = iter(Program(drawn, list(chain(*self._inner))).run(levels[:, None])[0])
        values = ([float(next(columns).numbers[0]) for _ in steps] for steps in self._inner)
        return [[value for value in each if not np.isnan(value)][-1] for each in values]

    def _compile(self, together: Collection[Address]) -> list[Stage]:
        compiler = Compiler(self.workbook, together)
        inputs = Inputs(compiler)
        results: list[Step] = []
        readings: dict[int, list[Reading]] = {}
        for choice in self.question.choices:
            results += compiler.results(choice)
            for number in range(len(compiler.levels)):
                if number not in readings:
                    readings[number] = inputs.readings(number)
                elif readings[number][-1].cell in compiler.decided:
                    # An input must be the same for all alternatives.
                    steps = {reading.step for reading in inputs.readings(number)}
                    readings[number] = [r for r in readings[number] if r.step in steps]
        live = in_order(results)
        drawn = set(compiler.levels).intersection(live)
        self.draws = [number for number, step in enumerate(compiler.levels) if step in drawn]
        tabs = list(self.workbook.book.sheets.values())
        cells = {number: readings[number][-1].cell for number in self.draws}
        self.draws.sort(key=lambda n: (tabs.index(cells[n].sheet), cells[n].position))
        self.readings = [readings[number][-1] for number in self.draws]
        self._inner = [[reading.step for reading in readings[number]] for number in self.draws]
        self.inputs = inputs.described(self.draws, self.readings)
        self.streams = inputs.streams(self.draws)
        levels = [compiler.levels[number] for number in self.draws]
        for step in live:
            if not drawn.isdisjoint(step.arguments):
                drawn.add(step)
        self.sure = [step not in drawn for step in results]
        self._program = Program(levels, [*results, *(reading.step for reading in self.readings)])
        stages = dict.fromkeys(s.function for s in live if isinstance(s.function, Stage))
        self.by_engine = list(dict.fromkeys(cell for stage in stages for cell in stage.formulas))
        return list(stages)

    def _between(self, formulas: Sequence[Address]) -> list[Address]:
        graph = self.workbook.graph
        before = graph.precedents(formulas, without=self.workbook.decisions)
        after = graph.with_dependents(formulas, before)
        return [formula for formula in before if formula in after]
