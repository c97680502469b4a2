"""What the user would call the input behind each draw, and where its value can be read.

In =NORM.INV(RAND(), 100, 15) that is the normal amount, and not the random number.
"""

import contextlib
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.distributions import Parametric
from rmoce_xl.model.numbers import show
from rmoce_xl.recalc.trees import COMPARISONS, OPERATORS
from rmoce_xl.simulation.fast.compiler import Compiler
from rmoce_xl.simulation.fast.functions import INVERSES
from rmoce_xl.simulation.fast.steps import Step, UnsupportedError
from rmoce_xl.simulation.names import name_cells
from rmoce_xl.simulation.result import Input
from rmoce_xl.xlsx.formula import NAMED, Call, Constant, Node, walk
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Address

_LONGEST_DESCRIPTION = 200


class Reading(NamedTuple):
    """A part of a formula that depends on one draw, and its step."""

    cell: Address
    node: Node
    step: Step


class Inputs:
    def __init__(self, compiler: Compiler) -> None:
        self._compiler, self._workbook = compiler, compiler.workbook

    def readings(self, number: int) -> list[Reading]:
        """Ever larger parts that hold the draw and give a number. The first is its bare level."""
        cell, _, call = self._workbook.calls[number]
        found = [Reading(cell, Call("RAND", ()), self._compiler.levels[number])]
        tree = self._workbook.graph.families[cell].tree
        path = _path(tree, call)
        is_shared = sum(self._workbook.number_of(cell, n) is not None for n in walk(tree)) > 1
        for node, inner in zip(path, [None, *path], strict=False):
            # What will be called "(chance)" must be high when the event happens.
            if inner and is_shared and self._is_event(number, inner):
                break
            if inner and not self._only_reshapes(cell, node, inner):
                break
            with contextlib.suppress(UnsupportedError, RmoceError):  # It may never be reached.
                found.append(Reading(cell, node, self._compiler.part(cell, node)))
        if tree == Call("RAND", ()) and (reader := self._only_reader(cell)):
            tree = self._workbook.graph.families[reader].tree
            found.append(Reading(reader, tree, self._compiler.part(reader, tree)))
        return [reading for reading in found if not reading.step.may_be_text]

    def described(self, draws: Sequence[int], readings: Sequence[Reading]) -> list[Input]:
        distinct = list(dict.fromkeys(reading.cell for reading in readings))
        found = name_cells(self._workbook.book, distinct, self._workbook.varying)
        names = dict(zip(distinct, found, strict=True))
        names |= self._workbook.given_names
        events: dict[Address, list[bool]] = defaultdict(list)
        for number, reading in zip(draws, readings, strict=True):
            events[reading.cell].append(self._is_event(number, reading.node))
        endings = {cell: iter(_endings(kinds)) for cell, kinds in events.items()}
        inputs = []
        for number, (cell, node, step) in zip(draws, readings, strict=True):
            name = names[cell] + next(endings[cell])
            text = self._spelt(cell, node)
            if step is self._compiler.levels[number]:
                own = self._workbook.calls[number].cell
                whole = self._spelt(own, self._workbook.graph.families[own].tree)
                text = text if whole == text else f"the random number behind {whole}"
            elif node is not self._workbook.graph.families[cell].tree:
                text += ", within its formula"
            if len(text) > _LONGEST_DESCRIPTION:
                text = text[: _LONGEST_DESCRIPTION - 1] + "…"
            inputs.append(Input(name, str(cell), text))
        return inputs

    def streams(self, draws: Sequence[int]) -> list[tuple[int, ...]]:
        """Keys that follow the cell, so that a draw stays the same when others come and go."""
        seen, keys = Counter[Address](), []
        for cell, _, _ in self._workbook.calls:
            seen[cell] += 1
            keys.append((zlib.crc32(cell.sheet.name.encode()), *cell.position, seen[cell]))
        return [keys[number] for number in draws]

    def _is_event(self, number: int, node: Node) -> bool:
        law = self._compiler.laws.get(number)
        is_test = isinstance(node, Call) and node.name in COMPARISONS
        return is_test or (isinstance(law, Parametric) and law.family == "chance")

    def _only_reshapes(self, cell: Address, node: Call, inner: Node) -> bool:
        if node.name in INVERSES and node.arguments[0] is inner:
            return True
        others = [argument for argument in node.arguments if argument is not inner]
        return all(self._compiler.is_steady(cell, other) for other in others)

    def _only_reader(self, cell: Address) -> Address | None:
        """The formula that turns a cell of =RAND() into an amount, if just one does."""
        readers = self._readers[cell]
        if len(readers) != 1 or cell in self._workbook.results:
            return None
        [reader] = readers
        tree = self._workbook.graph.families[reader].tree
        is_inverse = isinstance(tree, Call) and tree.name in INVERSES
        read = self._workbook.read_by(reader, tree.arguments[0] if is_inverse else None)  # type: ignore[union-attr]
        draws = any(self._workbook.number_of(reader, node) is not None for node in walk(tree))
        return reader if set(read) == {cell} and not draws else None

    @cached_property
    def _readers(self) -> dict[Address, set[Address]]:
        readers = defaultdict(set)
        for formula in self._workbook.engine.varying:
            for cell in self._workbook.read_by(formula):
                readers[cell].add(formula)
        return readers

    def _spelt(self, cell: Address, node: Node, *, operand: bool = False) -> str:
        """The formula, with the values of the steady cells that it reads."""
        if isinstance(node, Constant):
            return node.text
        if isinstance(node, Reference):
            area = node.seen_from(cell.position)
            read = Address(node.sheet, area[:2])
            if node.is_one_cell and read not in self._workbook.varying:
                value = self._workbook.constant(read)
                if isinstance(value, float | str):
                    return show(value) if isinstance(value, float) else f'"{value}"'
            elif node.is_one_cell and self._is_random_number(read):
                return "RAND()"
            return area.a1() if node.sheet is cell.sheet else f"{node.sheet.name}!{area.a1()}"
        if not isinstance(node, Call):
            return "…"
        number = self._workbook.number_of(cell, node)
        if number in self._compiler.laws and not self._workbook.read_by(cell, node):
            return str(self._compiler.laws[number])
        is_operator = node.name in {*OPERATORS, ":", NAMED}
        parts = [self._spelt(cell, each, operand=is_operator) for each in node.arguments]
        if not is_operator:
            name = node.name if number is None else self._workbook.calls[number].name
            return f"{name}({', '.join(parts)})"
        if len(parts) == 1:
            return {"%": f"{parts[0]}%", "-": f"-{parts[0]}"}.get(node.name, parts[0])
        text = f" {node.name} ".join(parts)
        return f"({text})" if operand and node.name != "&" else text

    def _is_random_number(self, cell: Address) -> bool:
        family = self._workbook.graph.families.get(cell)
        return family is not None and family.tree == Call("RAND", ())


def _endings(events: Sequence[bool]) -> list[str]:
    """What tells the inputs of one cell apart. In a risk register, that is whether and how much."""
    if sorted(events) == [False, True]:
        return [" (chance)" if is_event else " (amount)" for is_event in events]
    return [f" ({number})" * (len(events) > 1) for number in range(1, len(events) + 1)]


def _path(tree: Node, call: Call) -> list[Call]:
    """From the call out to the whole formula."""
    parents = {
        id(child): node for node in walk(tree) if isinstance(node, Call) for child in node.arguments
    }
    path = [call]
    while id(path[-1]) in parents:
        path.append(parents[id(path[-1])])
    return path
