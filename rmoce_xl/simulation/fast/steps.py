"""A program: steps that each make a column from others, in an order that holds few at a time."""

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc.standard.operands import Block
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation.fast.columns import Column, column_of


class UnsupportedError(Exception):
    """The engine must evaluate this."""


@dataclass(eq=False, slots=True)
class Step:
    """A constant, with its `column` and `cell`; the levels of a draw; or a function of steps."""

    function: Callable[..., Any] | None = None
    arguments: tuple["Step", ...] = ()
    column: Column | None = None
    cell: Cell = None
    may_be_text: bool = False

    @property
    def is_constant(self) -> bool:
        return self.column is not None


class Table:
    """The steps of a range or an array. Whether its text and blanks count is up to the function."""

    def __init__(self, rows: Sequence[Sequence[Step]]) -> None:
        self.rows, self.shape = rows, (len(rows), len(rows[0]))
        self.steps = [step for row in rows for step in row]
        self.is_constant = all(step.is_constant for step in self.steps)

    @cached_property
    def block(self) -> Block:
        return Block([[step.cell for step in row] for row in self.rows])

    @cached_property
    def constants(self) -> Column:
        return column_of([step.cell for step in self.steps])

    @cached_property
    def transposed(self) -> "Table":
        return Table(list(zip(*self.rows, strict=True)))

    @cached_property
    def lines(self) -> list["Table"]:
        return [Table([row]) for row in self.rows]


class Steps:
    """Makes each distinct step once, and works out at once what depends on no draw."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], Step] = {}

    def constant(self, cell: Cell) -> Step:
        key = type(cell), cell
        if key not in self._known:
            self._known[key] = Step(None, (), column_of([cell]), cell, isinstance(cell, str))
        return self._known[key]

    def apply(
        self,
        function: Callable[..., Any],
        *arguments: Step,
        settings: tuple[Hashable, ...] = (),
        may_be_text: bool = False,
    ) -> Step:
        """`settings` go to the function before the columns."""
        key = function, settings, arguments
        if (step := self._known.get(key)) is None:
            bound = functools.partial(function, *settings) if settings else function
            step = Step(bound, arguments, may_be_text=may_be_text)
            if all(argument.is_constant for argument in arguments):
                with np.errstate(all="ignore"):
                    column = bound(*[argument.column for argument in arguments])
                if np.any(column.doubt):
                    raise UnsupportedError
                step = self.constant(_finite(column).cells()[0])
            self._known[key] = step
        return step


class Program:
    """`levels` are the steps that stand for the draws, and `outputs` those that are wanted."""

    def __init__(self, levels: Sequence[Step], outputs: Sequence[Step]) -> None:
        order = in_order(outputs)
        slots = {step: slot for slot, step in enumerate(dict.fromkeys([*levels, *order]))}
        self._start = [step.column for step in slots]
        self._outputs = [slots[step] for step in outputs]
        last_reader = {argument: step for step in order for argument in step.arguments}
        spent: dict[Step, list[int]] = {}
        for argument in last_reader.keys() - {*outputs}:
            spent.setdefault(last_reader[argument], []).append(slots[argument])
        self._code = [
            (slots[step], step.function, [slots[a] for a in step.arguments], spent.get(step, []))
            for step in order
            if step.function
        ]
        held = np.cumsum([1 - len(freed) for *_, freed in self._code])
        self.most_columns = len(levels) + int(held.max(initial=1))

    def __len__(self) -> int:
        return len(self._code)

    def run(self, levels: Floats) -> tuple[list[Column], Any]:
        """From a row of levels for each draw to the outputs, and the trials that are in doubt."""
        columns: list[Any] = [*map(Column, levels), *self._start[len(levels) :]]
        doubt = np.zeros(levels.shape[1], bool)
        # Only after the processor has seen an overflow is it worth looking for one.
        overflows: list[object] = []
        with np.errstate(
            all="ignore", over="call", divide="call", call=lambda *fault: overflows.append(fault)
        ):
            for slot, function, arguments, spent in self._code:
                column = function(*[columns[argument] for argument in arguments])
                if type(column) is Column:  # The engine's step gives several.
                    if overflows:
                        column = _finite(column)
                        overflows.clear()
                    if column.doubt is not False:
                        doubt |= column.doubt
                columns[slot] = column
                for argument in spent:
                    columns[argument] = None
        return [columns[slot] for slot in self._outputs], doubt


def in_order(outputs: Sequence[Step]) -> list[Step]:
    """The steps that the outputs need, each after its arguments."""
    done: dict[Step, None] = {}
    path = [(Step(), iter(outputs))]
    while path:
        for argument in path[-1][1]:
            if argument not in done:
                path.append((argument, iter(argument.arguments)))
                break
        else:
            done[path.pop()[0]] = None
    return list(done)[:-1]


def _finite(column: Column) -> Column:
    return column._replace(numbers=np.where(np.isinf(column.numbers), np.nan, column.numbers))
