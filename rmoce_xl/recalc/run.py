"""Recalculating one workbook."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from rmoce_xl.errors import RmoceError
from rmoce_xl.files import write_atomically
from rmoce_xl.recalc.evaluate import Evaluation, evaluate
from rmoce_xl.recalc.result import Change, Problem, Recalculation
from rmoce_xl.recalc.translate import our_name
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.chart_cache import refresh_charts
from rmoce_xl.xlsx.container import read_file
from rmoce_xl.xlsx.fill import same_cell, write_grid
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.names import locate
from rmoce_xl.xlsx.patch import Edit
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

Inputs: TypeAlias = Mapping[str, Cell | Iterable[Cell] | Grid]
FileName: TypeAlias = str | os.PathLike[str]

# Other programs store 15 digits. A difference this small does not make a value stale.
_SAME_NUMBER = 1e-14


def recalculate(
    path: FileName,
    output: FileName | None = None,
    *,
    inputs: Inputs | None = None,
    check: bool = False,
) -> Recalculation:
    """Calculate our functions in a workbook, and all that depends on them, without Excel.

    Args:
        path: An .xlsx or .xlsm file. It is updated in place unless `output` is given.
        output: Where to write the recalculated workbook instead.
        inputs: Values to write first, by defined name or as `Sheet!A1`. A range takes rows.
        check: Write nothing. The result still holds the new values, and lists the stale ones.
    """
    source, target = Path(path), Path(path if output is None else output)
    if output is not None and check:
        raise RmoceError("A check writes nothing, so it takes no output file.")
    content = read_file(source)
    if target.suffix.lower() != source.suffix.lower():
        raise RmoceError(f"{target} must end in {source.suffix!r}, or Excel will not open it.")
    updated, result = recalculate_content(content, inputs=inputs, name=str(source))
    if not check and (output is not None or updated != content):
        write_atomically(target, updated)
    return result


def recalculate_content(
    content: bytes, *, inputs: Inputs | None = None, name: str = "The workbook"
) -> tuple[bytes, Recalculation]:
    """The same in memory: return the new file and the result. `name` is for messages."""
    book = Book(content, name)
    changed = {sheet: set[Position]() for sheet in book.sheets.values()}
    entered = list(_enter(book, inputs or {}, changed))
    graph = Graph(book)
    families = set(graph.families.values())
    callers = {f for f in families if any(our_name(called, FUNCTIONS) for called in f.functions)}
    ours = {address for address, family in graph.families.items() if family in callers}
    missing = set(filter(_lacks_value(book), graph.families))
    evaluation = evaluate(book, graph, ours | missing | graph.readers(entered), FUNCTIONS)

    stale = [change for sheet in changed for change in _store(book, sheet, evaluation, changed)]
    refresh_charts(book, changed)
    failed = evaluation.failures.keys()
    moved = (_affected(graph, changed) & failed) - missing if failed else set()
    kept = len(graph.families) - len(evaluation.evaluated)
    notes = tuple(_notes(book, kept - len(failed)))
    if moved or not kept:
        book.calculate_on_opening(bool(moved))

    def in_order(addresses: Iterable[Address]) -> list[Address]:
        chosen = set(addresses)
        return [address for address in graph.families if address in chosen] if chosen else []

    updated = book.package.to_bytes()
    return updated, Recalculation(
        calculated=len(evaluation.evaluated),
        errors=tuple(_errors(in_order(ours & evaluation.evaluated), evaluation)),
        stale=tuple(stale),
        unevaluated=tuple(Problem(str(a), evaluation.failures[a]) for a in in_order(failed)),
        outdated=tuple(map(str, in_order(moved | (ours & failed)))),
        notes=notes,
        _name=name,
        _content=updated,
    )


def _enter(book: Book, inputs: Inputs, changed: dict[Sheet, set[Position]]) -> Iterator[Region]:
    """Write the inputs, and yield the ranges in which that changed something."""
    for label, value in inputs.items():
        sheet, area = region = locate(book, label)
        if area in sheet.merged:
            area = Area.at(area[:2])
        rows = [_items(row) for row in _items(value)]
        if len(rows) != area.height or any(len(row) != area.width for row in rows):
            raise RmoceError(
                f"{label} is {region}, so it takes {area.height} by {area.width} values."
            )
        if cells := write_grid(book, label, region, rows):
            changed[sheet].update(cells)
            yield region


def _items(value: object) -> list[Any]:
    """The items of a list, an array or a Series; or else the one value."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    return [value]


def _lacks_value(book: Book) -> Callable[[Address], bool]:
    # A program that cannot calculate stores no value, or stores 0 and asks Excel to calculate.
    placeholders = (None, 0.0) if book.calculates_on_opening else (None,)
    return lambda address: address.sheet.values.get(address.position) in placeholders


def _store(
    book: Book, sheet: Sheet, evaluation: Evaluation, changed: dict[Sheet, set[Position]]
) -> list[Change]:
    """Write the results that differ from the stored values."""
    old = sheet.values
    new = {p: v for p, v in evaluation.values[sheet].items() if not _agree(v, old.get(p))}
    changes = [Change(sheet.label(p), old.get(p), value) for p, value in new.items()]
    changed[sheet].update(new)
    extents = {anchor: area for (on, anchor), area in evaluation.spills.items() if on is sheet}
    anchors = {anchor: evaluation.values[sheet][anchor] for anchor in extents}
    book.edit(sheet, Edit(new | anchors, results=True, extents=extents))
    return changes


def _agree(new: Cell, old: Cell) -> bool:
    if isinstance(new, float) and isinstance(old, float):
        return math.isclose(new, old, rel_tol=_SAME_NUMBER)
    return same_cell(new, old)


def _affected(graph: Graph, changed: Mapping[Sheet, set[Position]]) -> set[Address]:
    """The formulas that depend on a cell whose value has changed."""
    return graph.with_dependents(graph.readers_of_cells(changed))


def _errors(callers: Iterable[Address], evaluation: Evaluation) -> Iterator[Problem]:
    """An error that the formula itself catches, as with IFERROR, is not one of them."""
    for address in callers:
        sheet, anchor = address
        cells = (sheet.values.get(position) for position in sheet.filled_by(anchor))
        shown = [cell for cell in cells if isinstance(cell, CellError)]
        causes = evaluation.problems.get(address, ())
        # Without a cause, #N/A is padding, or the formula's own way to say "nothing here".
        error = next((e for e in shown if e is not CellError.NA), shown[0] if shown else None)
        if error and (causes or error is not CellError.NA):
            cause = " ".join(causes) or "The error arises elsewhere in its formula."
            yield Problem(str(address), f"{error.value} {cause}")


def _notes(book: Book, kept: int) -> Iterator[str]:
    if kept and (book.calculates_on_opening or book.calculation.get("calcMode") == "manual"):
        yield (
            f"The workbook was saved without being calculated, or is set to manual calculation. "
            f"Stored values that were kept ({kept:,}) may be out of date."
        )
    if book.calculation.get("fullPrecision") in ("0", "false"):
        yield "The workbook asks for precision as displayed. Values were calculated in full."
