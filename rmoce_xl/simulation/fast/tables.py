"""Steps for the functions that search or total a range.

Which cell a lookup finds, or a criterion takes, is left to `recalc.standard`. That is asked once
for each distinct case, and among constants a number's case is only the gap that it falls in.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import TypeAlias

import numpy as np

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard import STANDARD
from rmoce_xl.recalc.standard.operands import Block, Omitted, numeral
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation.fast import functions
from rmoce_xl.simulation.fast.columns import Column, by_cases, coarse, either
from rmoce_xl.simulation.fast.functions import CHOOSING, OF_RANGES, OF_VALUES
from rmoce_xl.simulation.fast.rates import rate_of_return
from rmoce_xl.simulation.fast.steps import Step, Steps, Table, UnsupportedError

Value: TypeAlias = Step | Table
# For each argument: a range of constants, the shape of another range, or None for one value.
_Layout: TypeAlias = tuple[Block | Omitted | tuple[int, int] | None, ...]


def standard(steps: Steps, name: str, *arguments: Value | Omitted) -> Step:
    """Any function of `recalc.standard` that gives one value, case by case."""
    layout: list[Block | Omitted | tuple[int, int] | None] = []
    given: list[Step] = []
    for argument in arguments:
        if isinstance(argument, Table):
            layout.append(argument.block if argument.is_constant else argument.shape)
            given += [] if argument.is_constant else argument.steps
        else:
            layout.append(argument if isinstance(argument, Omitted) else None)
            given += [] if isinstance(argument, Omitted) else [argument]
    return steps.apply(_standard, *given, settings=(name, tuple(layout)))


def _standard(name: str, layout: _Layout, *columns: Column) -> Column:
    def call(*cells: Cell) -> list[Cell]:
        rest = iter(cells)
        result = STANDARD[name](
            [
                Block([[next(rest) for _ in range(part[1])] for _ in range(part[0])])
                if isinstance(part, tuple)
                else part or next(rest)
                for part in layout
            ]
        )
        if isinstance(result, Sequence) and not isinstance(result, str):
            raise CannotEvaluateError("it gives an array")
        return [result]

    [found] = by_cases(call, 1, columns)
    if name.endswith(("IF", "IFS")):  # A criterion tells one kind of error from another.
        return found._replace(doubt=reduce(or_, (c.errors for c in columns), found.doubt))
    return found


def _among(line: Table, key: Column) -> Column:
    numbers = line.constants.numbers
    return coarse(key, np.unique(numbers[~np.isnan(numbers)]))


def _matching(name: str) -> Callable[..., Step]:
    def match(steps: Steps, key: Step, line: Table, *modes: Step | Omitted) -> Step:
        if line.is_constant:
            key = steps.apply(_among, key, settings=(line,))
        return standard(steps, name, key, line, *modes)

    return match


_match, _xmatch = _matching("MATCH"), _matching("XMATCH")


def _index(steps: Steps, table: Table, row: Step, column: Step | None = None) -> Value:
    if column is None:
        if 1 not in table.shape:
            raise UnsupportedError
        one = steps.constant(1.0)
        row, column = (one, row) if table.shape[0] == 1 else (row, one)
    if row.cell == 0:  # All the rows.
        return table if column.cell == 0 else _line(table.transposed, column).transposed
    if column.cell == 0:
        return _line(table, row)
    if column.cell in range(1, table.shape[1] + 1):  # Then the other columns are not needed.
        line = _line(table.transposed, column)
        return _at(steps, line, steps.apply(_place, row, settings=(table.shape[0],)))
    down, across = (
        steps.apply(_place, index, settings=(count,))
        for index, count in zip((row, column), table.shape, strict=True)
    )
    start = steps.apply(OF_VALUES["*"], down, steps.constant(float(table.shape[1])))
    return _at(steps, table, steps.apply(OF_VALUES["+"], start, across))


def _place(count: int, index: Column) -> Column:
    return functions.place_among(index, count, zero_is_all=True)


def _line(table: Table, number: Step) -> Table:
    if not isinstance(number.cell, float) or not 1 <= number.cell <= table.shape[0]:
        raise UnsupportedError
    return table.lines[int(number.cell) - 1]


def _at(steps: Steps, table: Table, place: Step) -> Step:
    if isinstance(place.cell, float):
        return table.steps[int(place.cell)]
    text = any(step.may_be_text for step in table.steps)
    if table.is_constant:
        return steps.apply(_entry, place, settings=(table,), may_be_text=text)
    return steps.apply(functions.option, place, *table.steps, may_be_text=text)


def _entry(table: Table, place: Column) -> Column:
    return functions.entry(table.constants, place)


def _hlookup(steps: Steps, key: Step, table: Table, row: Step, near: Step | None = None) -> Value:
    one, zero = steps.constant(1.0), steps.constant(0.0)
    order = steps.apply(CHOOSING["IF"], near or one, one, zero)
    return _found(steps, _line(table, row), _match(steps, key, table.lines[0], order))


def _vlookup(
    steps: Steps, key: Step, table: Table, column: Step, near: Step | None = None
) -> Value:
    return _hlookup(steps, key, table.transposed, column, near)


def _lookup(steps: Steps, key: Step, line: Table, results: Table | None = None) -> Value:
    if results is None:
        lines = (line if line.shape[1] > line.shape[0] else line.transposed).lines
        line, results = lines[0], lines[-1]
    if 1 not in line.shape or sorted(line.shape) != sorted(results.shape):
        raise UnsupportedError
    return _found(steps, results, _match(steps, key, line))


def _xlookup(
    steps: Steps,
    key: Step,
    line: Table,
    results: Table,
    otherwise: Table | Omitted = Omitted.ARGUMENT,
    *modes: Step | Omitted,
) -> Value:
    if 1 not in line.shape or line.shape != results.shape:
        raise UnsupportedError
    place = _xmatch(steps, key, line, *modes)
    found = _found(steps, results, place)
    if isinstance(otherwise, Omitted):
        return found
    if otherwise.shape != (1, 1):
        raise UnsupportedError
    text = found.may_be_text or otherwise.steps[0].may_be_text
    return steps.apply(_unless_missing, key, place, found, *otherwise.steps, may_be_text=text)


def _unless_missing(key: Column, place: Column, found: Column, otherwise: Column) -> Column:
    return either(place.errors & ~key.errors, otherwise, found)


def _found(steps: Steps, line: Table, number: Step) -> Step:
    return _at(steps, line, steps.apply(OF_VALUES["-"], number, steps.constant(1.0)))


def _sum_if(steps: Steps, tested: Table, criterion: Step, summed: Table | None = None) -> Step:
    return _sum_ifs(steps, summed or tested, tested, criterion)


def _sum_ifs(steps: Steps, summed: Table, *pairs: Value) -> Step:
    terms, zero = summed.steps, steps.constant(0.0)
    for tested, criterion in zip(pairs[::2], pairs[1::2], strict=True):
        if not isinstance(tested, Table) or tested.shape != summed.shape:
            raise UnsupportedError
        if not (isinstance(criterion, Step) and criterion.is_constant):
            return standard(steps, "SUMIFS", summed, *pairs)
        meets = (steps.apply(_meets, cell, criterion) for cell in tested.steps)
        terms = [
            choose(steps, "IF", met, term, zero) for met, term in zip(meets, terms, strict=True)
        ]
    return steps.apply(functions.sum_of_products, *terms, settings=(1,))


def _count_ifs(steps: Steps, tested: Table, *rest: Value) -> Step:
    ones = Table([[steps.constant(1.0)] * tested.shape[1]] * tested.shape[0])
    return _sum_ifs(steps, ones, tested, *rest)


def _meets(cell: Column, criterion: Column) -> Column:
    [wanted] = criterion.cells()
    limit = numeral(wanted.lstrip("<=>")) if isinstance(wanted, str) else criterion.numbers[0]
    if limit is not None:
        cell = coarse(cell, np.nan_to_num([limit]))
    return _standard("COUNTIF", ((1, 1), None), cell, criterion)


def _sum_product(steps: Steps, *tables: Table) -> Step:
    if len({table.shape for table in tables}) > 1 or tables[0].shape == (1, 1):
        raise UnsupportedError
    cells = [step for table in tables for step in table.steps]
    return steps.apply(functions.sum_of_products, *cells, settings=(len(tables),))


def _irr(steps: Steps, flows: Table, guess: Step | None = None) -> Step:
    amounts = numbers_among(flows.steps)
    times = tuple(map(float, range(len(amounts))))
    return steps.apply(rate_of_return, guess or steps.constant(0.1), *amounts, settings=(times,))


def _xirr(steps: Steps, flows: Table, dates: Table, guess: Step | None = None) -> Step:
    years, guess = _years(flows, dates), guess or steps.constant(0.1)
    return steps.apply(_rate_from_first, guess, *flows.steps, settings=(years,))


def _rate_from_first(years: tuple[float, ...], guess: Column, *flows: Column) -> Column:
    rates = rate_of_return(years, guess, *flows)
    return rates._replace(doubt=rates.doubt | (flows[0].numbers == 0))


def _xnpv(steps: Steps, rate: Step, flows: Table, dates: Table) -> Step:
    return steps.apply(_discounted, rate, *flows.steps, settings=(_years(flows, dates),))


def _discounted(years: tuple[float, ...], rate: Column, *flows: Column) -> Column:
    growth, doubt = np.log1p(rate.numbers), (rate.codes > 0) | (rate.numbers <= -1)
    total = np.zeros(1)
    for flow, year in zip(flows, years, strict=True):
        total, doubt = total + flow.numbers * np.exp(-year * growth), doubt | (flow.codes > 0)
    return Column(total, 0, (), doubt)


def _years(flows: Table, dates: Table) -> tuple[float, ...]:
    """From the first date, if the dates are constant and in order."""
    days = np.trunc(dates.constants.numbers)
    in_order = not dates.constants.labels and (np.diff(days, prepend=0) >= 0).all()
    if not (dates.is_constant and in_order and days.size == len(flows.steps)):
        raise UnsupportedError
    return tuple(((days - days[0]) / 365).tolist())


def numbers_among(cells: Sequence[Step]) -> list[Step]:
    """Without the constants that hold no number, which most functions of a range pass over."""
    kept = [step for step in cells if step.column is None or not step.column.labels]
    return kept or list(cells[:1])


def choose(steps: Steps, name: str, *arguments: Step) -> Step:
    if name == "IF" and isinstance(arguments[0].cell, bool | float):
        return arguments[1 if arguments[0].cell else 2]
    passed = arguments[1:] if name in ("IF", "CHOOSE") else arguments
    return steps.apply(CHOOSING[name], *arguments, may_be_text=any(s.may_be_text for s in passed))


def total(steps: Steps, name: str, *arguments: Value) -> Step:
    """SUM and the others of OF_RANGES."""
    is_test = name in ("AND", "OR")
    cells = [argument for argument in arguments[:1] if name == "NPV" and isinstance(argument, Step)]
    for argument in arguments[len(cells) :]:
        if isinstance(argument, Table):
            cells += argument.steps if is_test else numbers_among(argument.steps)
        elif name == "COUNT":
            raise UnsupportedError
        else:
            cells.append(argument if is_test else steps.apply(functions.plain, argument))
    return steps.apply(OF_RANGES[name], *cells)


BY_NAME: dict[str, Callable[..., Value]] = {
    "COUNTIF": _count_ifs,
    "COUNTIFS": _count_ifs,
    "HLOOKUP": _hlookup,
    "INDEX": _index,
    "IRR": _irr,
    "LOOKUP": _lookup,
    "MATCH": _match,
    "SUMIF": _sum_if,
    "SUMIFS": _sum_ifs,
    "SUMPRODUCT": _sum_product,
    "TRANSPOSE": lambda _, table: table.transposed,
    "VLOOKUP": _vlookup,
    "XIRR": _xirr,
    "XLOOKUP": _xlookup,
    "XMATCH": _xmatch,
    "XNPV": _xnpv,
}
