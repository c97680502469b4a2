"""From the tree of one formula to its steps."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from rmoce_xl.analysis.sampling.scenarios import quantile_function
from rmoce_xl.errors import RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.distributions import FAMILIES, Law, Parametric
from rmoce_xl.recalc.signatures import OMITTED_IS_ZERO, RETURN_ARRAYS, parameter_kinds
from rmoce_xl.recalc.standard import STANDARD
from rmoce_xl.recalc.standard.operands import Omitted, numeral
from rmoce_xl.recalc.trees import OPERATORS, is_reference
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.simulation.fast import functions, tables
from rmoce_xl.simulation.fast.columns import Column, by_cases
from rmoce_xl.simulation.fast.functions import CHOOSING, OF_RANGES, OF_VALUES
from rmoce_xl.simulation.fast.steps import Step, Steps, Table, UnsupportedError
from rmoce_xl.simulation.fast.tables import Value
from rmoce_xl.simulation.workbook import Workbook
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.formula import NAMED, OMITTED, Call, Constant, Node
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.text import as_text
from rmoce_xl.xlsx.worksheet import Address, Region

_PASSING = {*CHOOSING, "IFS"}
_JOINS = ("&", "CONCAT", "CONCATENATE")
_WORDS: dict[str, Cell] = {"TRUE": True, "FALSE": False} | {e.value: e for e in CellError}
_NULLARY: dict[str, Cell] = {"TRUE": True, "FALSE": False, "PI": math.pi, "NA": CellError.NA}
_ARRAY_ROW, _ARRAY_CELL = r'(?:"[^"]*"|[^";])+', r'(?:"[^"]*"|[^",])+'
# Stands in for an uncertain parameter while the text around it is read.
_PLACEHOLDER = 770_077_007_700


class Cells(Protocol):
    """What a formula needs of the rest of the workbook."""

    workbook: Workbook
    steps: Steps
    levels: Sequence[Step]
    laws: dict[int, Law]

    def cell(self, cell: Address) -> Step: ...
    def table(self, region: Region) -> Table: ...
    def steady(self, cell: Address, node: Node) -> Step: ...


class Formula:
    """Where `array` is false, a range in place of one value gives its cell in line with ours."""

    def __init__(self, cells: Cells, cell: Address) -> None:
        self._cells, self._cell, self._steps = cells, cell, cells.steps

    def results(self) -> list[Step]:
        """A step for each cell that the formula fills."""
        tree = self._cells.workbook.graph.families[self._cell].tree
        extent = self._cell.formula.extent
        value = self._value(tree, array := extent is not None)
        match tree:
            case Call("+" | "-", (_, last)):  # Excel tidies only a formula's last step.
                value = self._each(self._apply(functions.net), value, self._value(last, array))
            case Call(name) if name in OPERATORS and len(tree.arguments) == 2:
                pass
            case _:
                value = self._each(self._apply(_blank_as_zero, passes_text=True), value)
        table = _as_table(value)
        if table.shape != ((extent.height, extent.width) if extent else (1, 1)):
            raise UnsupportedError
        return table.steps

    def one(self, node: Node) -> Step:
        return _single(self._value(node, False))

    def _value(self, node: Node, array: bool) -> Value:
        if isinstance(node, Reference):
            return self._reference(node, array)
        if isinstance(node, Constant):
            return self._constant(node.text)
        if not isinstance(node, Call):
            raise UnsupportedError
        try:
            value = self._call(node, array)
            return value if array or not is_reference(node) else _single(value)
        except UnsupportedError:
            # Evaluated apart, a reference to a blank would come back as 0.
            if array or (is_reference(node) and node.name != "IF"):
                raise
            return self._cells.steady(self._cell, node)

    def _range(self, node: Node, array: bool) -> Value:
        """An argument that is taken whole."""
        if isinstance(node, Reference):
            return self._cells.table(Region(node.sheet, node.seen_from(self._cell.position)))
        if isinstance(node, Call) and node.name in _PASSING:
            if not array and _may_pass_a_range(node):
                return self._chosen_range(node)
        elif isinstance(node, Call) and is_reference(node):
            return _as_table(self._call(node, array))
        return self._value(node, array)

    def _chosen_range(self, node: Call) -> Value:
        first, *branches = node.arguments
        ranges = [self._range(branch, False) for branch in branches]
        if node.name not in ("IF", "CHOOSE") or not all(isinstance(r, Table) for r in ranges):
            raise UnsupportedError
        return self._choose(node.name, [self.one(first), *ranges])

    def _reference(self, reference: Reference, array: bool) -> Value:
        sheet, area = reference.sheet, reference.seen_from(self._cell.position)
        if array and area.height * area.width > 1:
            return self._cells.table(Region(sheet, area))
        row, column = self._cell.position
        cell = row if area.height > 1 else area.top, column if area.width > 1 else area.left
        if not area.holds(cell):
            return self._steps.constant(CellError.VALUE)
        return self._cells.cell(Address(sheet, cell))

    def _constant(self, text: str) -> Value:
        if text.startswith('"'):
            return self._steps.constant(text[1:-1].replace('""', '"'))
        if text.startswith("{"):
            rows = [re.findall(_ARRAY_CELL, row) for row in re.findall(_ARRAY_ROW, text[1:-1])]
            return Table([[_single(self._constant(cell.strip())) for cell in row] for row in rows])
        if (number := numeral(text or "0")) is not None:
            return self._steps.constant(number)
        if text.upper() not in _WORDS:
            raise UnsupportedError
        return self._steps.constant(_WORDS[text.upper()])

    def _call(self, node: Call, array: bool) -> Value:
        name, arguments = node.name, node.arguments
        if (number := self._cells.workbook.number_of(self._cell, node)) is not None:
            return self._draw(number, arguments)
        if name in _NULLARY:
            return self._steps.constant(_NULLARY[name])
        if name == NAMED:
            return self._range(arguments[0], True)
        if name in ("+", "@", "SINGLE") and len(arguments) == 1:
            return self._value(arguments[0], array and name == "+")
        if name in ("IF", "IFS"):
            return self._if(name, arguments, array)
        if name in CHOOSING:
            return self._choose(name, [self._value(argument, array) for argument in arguments])
        if name in OF_VALUES and (name in OPERATORS or _accepts(OF_VALUES[name], len(arguments))):
            values = [self._value(argument, array) for argument in arguments]
            if OMITTED in arguments and name not in ("FV", "PMT", "PV"):
                raise UnsupportedError
            return self._each(self._apply(OF_VALUES[name]), *values)
        if name in ("&", "CONCATENATE"):
            values = [self._value(argument, array) for argument in arguments]
            return self._each(self._apply(_joined, passes_text=True), *values)
        if name == "OFFSET":
            return self._offset(*arguments)
        if name in OF_RANGES and arguments and OMITTED not in arguments:
            return tables.total(self._steps, name, *self._arguments(name, arguments, array))  # type: ignore[arg-type]
        if name in tables.BY_NAME or (name in STANDARD and name not in RETURN_ARRAYS):
            given = self._arguments(name, arguments, array)
            if name not in tables.BY_NAME:
                return tables.standard(self._steps, name, *given)
            if name not in ("XLOOKUP", "XMATCH") and Omitted.ARGUMENT in given:
                raise UnsupportedError
            if not _accepts(tables.BY_NAME[name], len(given) + 1):
                raise UnsupportedError
            return tables.BY_NAME[name](self._steps, *given)
        raise UnsupportedError

    def _arguments(self, name: str, nodes: Sequence[Node], array: bool) -> list[Value | Omitted]:
        given: list[Value | Omitted] = []
        for node, kind in zip(nodes, parameter_kinds(name, len(nodes)), strict=True):
            if node == OMITTED and name not in {*OMITTED_IS_ZERO, "INDEX"}:
                given.append(Omitted.ARGUMENT)
            elif kind in "vt":
                given.append(_single(self._value(node, array)))
            else:
                value = self._range(node, array or kind == "a")
                given.append(value if name in OF_RANGES else _as_table(value))
        return given

    def _if(self, name: str, nodes: Sequence[Node], array: bool) -> Value:
        if len(nodes) < 2 or (len(nodes) > 3 and name == "IF"):
            raise UnsupportedError
        test, yes, *rest = nodes

        def otherwise() -> Value:
            if not rest:
                return self._steps.constant(CellError.NA if name == "IFS" else False)
            return self._if(name, rest, array) if name == "IFS" else self._value(rest[0], array)

        condition = self._value(test, array)
        if isinstance(condition, Step) and isinstance(condition.cell, bool | float):
            # The other branch may be nonsense, as in the spare rows of a table.
            return self._value(yes, array) if condition.cell else otherwise()
        return self._choose("IF", [condition, self._value(yes, array), otherwise()])

    def _choose(self, name: str, values: Sequence[Value]) -> Value:
        if len(values) < 2 or not _accepts(CHOOSING[name], len(values)):
            raise UnsupportedError
        # One test chooses a whole array, and so those that it passes on must be alike in shape.
        passed = values[1:] if name in ("IF", "CHOOSE") else values
        if isinstance(values[0], Step) and len({_as_table(v).shape for v in passed}) > 1:
            raise UnsupportedError
        if isinstance(values[0], Table) and name == "CHOOSE":
            raise UnsupportedError
        return self._each(functools.partial(tables.choose, self._steps, name), *values)

    def _offset(self, *nodes: Node) -> Table:
        if len(nodes) < 3 or not isinstance(start := nodes[0], Reference):
            raise UnsupportedError
        area = start.seen_from(self._cell.position)
        measures = [0, 0, area.height, area.width]
        for place, node in enumerate(nodes[1:5]):
            if node != OMITTED:
                if not isinstance(number := self.one(node).cell, float) or number % 1:
                    raise UnsupportedError
                measures[place] = int(number)
        area = Area.at((area.top + measures[0], area.left + measures[1]), *measures[2:])
        if not area.on_sheet:
            raise UnsupportedError
        return self._cells.table(Region(start.sheet, area))

    def _apply(
        self, function: Callable[..., Column], *, passes_text: bool = False
    ) -> Callable[..., Step]:
        def apply(*arguments: Step) -> Step:
            text = passes_text and any(argument.may_be_text for argument in arguments)
            return self._steps.apply(function, *arguments, may_be_text=text)

        return apply

    def _each(self, apply: Callable[..., Step], *values: Value) -> Value:
        """Cell by cell. A single row or column repeats."""
        if not any(isinstance(value, Table) for value in values):
            return apply(*values)
        arrays = [np.array(_as_table(value).rows, object) for value in values]
        try:
            spread = np.broadcast_arrays(*arrays)
        except ValueError:
            raise UnsupportedError from None
        return Table([list(map(apply, *rows)) for rows in zip(*spread, strict=True)])

    def _draw(self, number: int, nodes: Sequence[Node]) -> Step:
        workbook, levels = self._cells.workbook, self._cells.levels[number]
        name = workbook.calls[number].name
        if name == "RAND" and not nodes:
            return levels
        if name == "RANDBETWEEN" and len(nodes) == 2:
            ends = (_single(self._value(node, True)) for node in nodes)
            return self._steps.apply(_random_between, levels, *ends)
        law = workbook.given_laws.get(self._cell)
        if law is None:
            if name != "UNCERTAIN" or len(nodes) != 1:
                raise UnsupportedError
            parts = list(self._parts(nodes[0]))
            if len(parts) > 1 and not all(_single(part).is_constant for part in parts):
                return self._with_parameters(levels, *self._read_text(list(map(_single, parts))))
            table = _as_table(self._value(nodes[0], True))
            if not table.is_constant:
                family, *rest = (s for s in table.steps if not s.is_constant or s.cell is not None)
                if 1 not in table.shape or rest != table.steps[1 : len(rest) + 1]:
                    raise UnsupportedError
                return self._with_parameters(levels, str(family.cell), rest)
            try:
                law = workbook.law(table.block.rows)
            except RmoceError as error:
                raise type(error)(f"In {self._cell}, {error}") from None
        self._cells.laws[number] = law
        return self._steps.apply(_quantiles, levels, settings=(law,))

    def _parts(self, node: Node) -> Iterator[Value]:
        """The pieces that a text is joined from, here or in the cell that it is read from."""
        workbook = self._cells.workbook
        if isinstance(node, Reference) and node.is_one_cell:
            cell = Address(node.sheet, node.seen_from(self._cell.position)[:2])
            if workbook.varying.get(cell) == cell and cell not in workbook.decisions:
                tree = workbook.graph.families[cell].tree
                if isinstance(tree, Call) and tree.name in _JOINS:
                    yield from Formula(self._cells, cell)._parts(tree)
                    return
        if isinstance(node, Call) and node.name in _JOINS:
            for argument in node.arguments:
                yield from self._parts(argument)
        else:
            yield self._value(node, is_reference(node))

    def _read_text(self, parts: Sequence[Step]) -> tuple[str, list[Step]]:
        marks = {_PLACEHOLDER + n + 0.0: s for n, s in enumerate(parts) if not s.is_constant}
        cells = (
            part.cell if part.is_constant else _PLACEHOLDER + n for n, part in enumerate(parts)
        )
        try:
            family, numbers = notation.parse("".join(map(as_text, cells)), FAMILIES, "")
        except RmoceError:
            raise UnsupportedError from None
        if not marks.keys() <= set(numbers):
            raise UnsupportedError
        return family, [marks.get(number) or self._steps.constant(number) for number in numbers]

    def _with_parameters(self, levels: Step, name: str, parameters: Sequence[Step]) -> Step:
        try:
            family, _ = notation.parse(f"{name}({';'.join('1' * len(parameters))})", FAMILIES, "")
        except RmoceError:
            raise UnsupportedError from None
        return self._steps.apply(_drawn_with, levels, *parameters, settings=(family,))


_random_between = functions.numeric(functions.random_between)
_quantile_function = functools.lru_cache(maxsize=4096)(quantile_function)


def _quantiles(law: Law, levels: Column) -> Column:
    return Column(_quantile_function(law)(levels.numbers))


def _drawn_with(family: str, levels: Column, *parameters: Column) -> Column:
    law = Parametric(family, tuple(parameter.numbers for parameter in parameters))
    amounts = law.quantiles(levels.numbers)
    doubt = functools.reduce(np.logical_or, (parameter.codes > 0 for parameter in parameters))
    return Column(np.where(np.isinf(amounts) | law.is_mistaken, np.nan, amounts), 0, (), doubt)


def _joined(*columns: Column) -> Column:
    def join(*cells: Cell) -> list[Cell]:
        return [CellError.VALUE if CellError.VALUE in cells else "".join(map(as_text, cells))]

    return by_cases(join, 1, columns)[0]


def _blank_as_zero(column: Column) -> Column:
    """A formula that points at a blank gives 0."""
    if None not in column.labels:
        return column
    codes = np.where(column.holds(lambda label: label is None), 0, column.codes)
    return Column(column.numbers, codes, column.labels)


@functools.cache
def _accepts(function: Callable[..., object], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True


def _may_pass_a_range(node: Node) -> bool:
    if isinstance(node, Call) and node.name in _PASSING:
        return any(map(_may_pass_a_range, node.arguments))
    return not node.is_one_cell if isinstance(node, Reference) else is_reference(node)


def _as_table(value: Value) -> Table:
    return value if isinstance(value, Table) else Table([[value]])


def _single(value: Value) -> Step:
    if isinstance(value, Step):
        return value
    if value.shape != (1, 1):
        raise UnsupportedError
    return value.steps[0]
