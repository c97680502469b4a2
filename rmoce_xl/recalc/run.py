"""Recalculating one workbook."""

import math
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from rmoce_xl.errors import RmoceError
from rmoce_xl.files import write_atomically
from rmoce_xl.notes import Note
from rmoce_xl.recalc.audit import Audit
from rmoce_xl.recalc.batch import Evaluation
from rmoce_xl.recalc.data_tables import data_tables
from rmoce_xl.recalc.evaluate import evaluate
from rmoce_xl.recalc.result import Change, Problem, Recalculation, shown
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.bulk import in_bulk
from rmoce_xl.xlsx.chart_cache import refresh_charts
from rmoce_xl.xlsx.container import read_file
from rmoce_xl.xlsx.fill import same_cell, write_grid
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.names import locate
from rmoce_xl.xlsx.patch import Edit
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

Inputs: TypeAlias = Mapping[str, Cell | Iterable[Cell] | Grid]
FileName: TypeAlias = str | os.PathLike[str]

# Other programs store 15 digits. A difference this small is not worth writing.
_SAME_NUMBER = 1e-14


def recalculate(
    path: FileName,
    output: FileName | None = None,
    *,
    inputs: Inputs | None = None,
    check: bool = False,
    verify: bool = True,
) -> Recalculation:
    """Calculate our functions in a workbook, and all that depends on them, without Excel.

    Args:
        path: An .xlsx or .xlsm file. It is updated in place unless `output` is given.
        output: Where to write the recalculated workbook instead.
        inputs: Values to write first, by defined name or as `Sheet!A1`. A range takes rows.
        check: Write nothing. The result still holds the new values, and lists the stale ones.
        verify: Leave unevaluated each formula that the inputs affect, and whose stored value
            we cannot reproduce from the old inputs.

    Example:
        >>> from openpyxl import Workbook
        >>> model = Workbook()
        >>> model.active.append([-10, 30, '=OCE(A1:B1, "cvar(0.5)")', "=C1*2"])
        >>> model.save("model.xlsx")
        >>> recalculate("model.xlsx").value("D1")
        -20.0
        >>> recalculate("model.xlsx", inputs={"A1": -40}, check=True).value("D1")
        -80.0
    """
    source, target = Path(path), Path(path if output is None else output)
    if output is not None and check:
        raise RmoceError("A check writes nothing, so it takes no output file.")
    content = read_file(source)
    if target.suffix.lower() != source.suffix.lower():
        raise RmoceError(f"{target} must end in {source.suffix!r}, or Excel will not open it.")
    updated, result = recalculate_content(content, inputs=inputs, name=str(source), verify=verify)
    if not check and (output is not None or updated != content):
        write_atomically(target, updated)
    return result


def recalculate_content(
    content: bytes, *, inputs: Inputs | None = None, name: str = "The workbook", verify: bool = True
) -> tuple[bytes, Recalculation]:
    """The same in memory: return the new file and the result. `name` is for messages."""
    return recalculate_book(Book(content, name), inputs, verify)


def recalculate_book(
    book: Book,
    inputs: Inputs | None = None,
    verify: bool = True,
    save: Callable[[Book], bytes] = lambda book: book.package.to_bytes(),
) -> tuple[bytes, Recalculation]:
    """The same for an open workbook. `save` makes the new file of it, once it is calculated."""
    entries = [_entry(book, label, value) for label, value in (inputs or {}).items()]
    graph = Graph(book)
    audit = Audit(book, graph)
    ours, missing = audit.callers, audit.missing
    affected = graph.with_dependents(graph.readers([e.region for e in entries if e.is_new]))
    doubts = audit.unreproduced(affected) if verify else {}
    refused = audit.refusals(doubts)

    written = {sheet: set[Position]() for sheet in book.sheets.values()}
    for label, region, rows in entries:
        written[region.sheet].update(write_grid(book, label, region, rows))
    changed = {sheet: set(cells) for sheet, cells in written.items()}
    evaluation = evaluate(book, graph, ours | missing | affected, refused, affected)
    certain = affected | missing | graph.with_dependents(evaluation.spills)
    outmoded, others = audit.stale(evaluation.evaluated - certain, evaluation.values)
    rounded = evaluation.evaluated - certain - outmoded
    stale: list[Change] = []
    for sheet in written:
        cells, changes = _store(book, sheet, evaluation, rounded)
        written[sheet] |= cells
        changed[sheet].update(changes)
        stale += changes.values()
    refresh_charts(book, written)

    in_order = graph.in_order
    failed = evaluation.failures.keys()
    # What these store is from other inputs, or is no value at all.
    moved = set[Address]()
    if failed:
        moved = failed & (_affected(graph, changed) | graph.with_dependents(refused) | missing)
    kept = len(graph.families) - len(evaluation.evaluated)
    replaced = {a: d for a, d in (doubts | others).items() if a in evaluation.evaluated}
    notes = tuple(
        _notes(book, evaluation, kept - len(failed), [replaced[a] for a in in_order(replaced)])
    )
    if moved or not kept:
        book.calculate_on_opening(bool(moved), unfinished=bool(refused))
    unevaluated = sorted(in_order(failed), key=lambda address: address not in refused)
    errors = tuple(
        _errors(in_order(evaluation.evaluated & {*ours, *evaluation.problems}), evaluation)
    )
    # Only now, since the graph was built on the old extents.
    for (sheet, anchor), extent in evaluation.spills.items():
        sheet.formulas[anchor] = sheet.formulas[anchor]._replace(extent=extent)
    updated = save(book)
    result = Recalculation(
        calculated=len(evaluation.evaluated),
        errors=errors,
        stale=tuple(stale),
        unevaluated=tuple(Problem(str(a), evaluation.failures[a]) for a in unevaluated),
        outdated=tuple(map(str, in_order(moved | (ours & failed)))),
        notes=notes,
        _name=book.package.name,
        _content=updated,
    )
    return updated, result


class _Entry(NamedTuple):
    """An input, and where it goes."""

    label: str
    region: Region
    rows: Grid

    @property
    def is_new(self) -> bool:
        sheet, area = self.region
        return not all(
            isinstance(cell, Hashable) and same_cell(cell, sheet.values.get((row, column)))
            for row, line in enumerate(self.rows, area.top)
            for column, cell in enumerate(line, area.left)
        )


def _entry(book: Book, label: str, value: object) -> _Entry:
    sheet, area = region = locate(book, label)
    if area in sheet.merged:
        area = Area.at(area[:2])
    rows = [_items(row) for row in _items(value)]
    if len(rows) != area.height or any(len(row) != area.width for row in rows):
        raise RmoceError(f"{label} is {region}, so it takes {area.height} by {area.width} values.")
    return _Entry(label, region, rows)


def _items(value: object) -> list[Any]:
    """The items of a list, an array or a Series; or else the one value."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    return [value]


@in_bulk()
def _store(
    book: Book, sheet: Sheet, evaluation: Evaluation, rounded: set[Address]
) -> tuple[set[Position], dict[Position, Change]]:
    """Write the results that differ. Give their cells, and the changes but to the `rounded`."""
    old = sheet.values
    new = {p: v for p, v in evaluation.values[sheet].items() if not _agree(v, old.get(p))}
    slight = {p for on, anchor in rounded if on is sheet for p in sheet.filled_by(anchor)}
    changes = {p: Change(sheet.label(p), old.get(p), v) for p, v in new.items() if p not in slight}
    extents = {anchor: area for (on, anchor), area in evaluation.spills.items() if on is sheet}
    anchors = {anchor: evaluation.values[sheet][anchor] for anchor in extents}
    book.edit(sheet, Edit(new | anchors, results=True, extents=extents))
    return set(new), changes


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


def _notes(
    book: Book, evaluation: Evaluation, kept: int, replaced: Sequence[Change]
) -> Iterator[Note]:
    if replaced:
        cell, stored, calculated = replaced[0]
        others = f" The same goes for {len(replaced) - 1:,} more." if len(replaced) > 1 else ""
        yield Note(
            "not_reproduced",
            f"{cell} held {shown(stored)}, but the stored values that it reads give "
            f"{shown(calculated)}.{others} If the file was up to date, we calculate it wrongly.",
            changes=tuple(replaced),
        )
    if kept and book.may_be_stale:
        yield Note(
            "may_be_stale",
            f"The workbook was saved without being calculated, or is set to manual calculation. "
            f"Stored values that were kept ({kept:,}) may be out of date.",
            kept=kept,
        )
    elif book.skips_data_tables and data_tables(book) - evaluation.evaluated:
        yield Note(
            "tables_may_be_stale",
            "The workbook calculates its data tables only on request. Those that were kept may be "
            "out of date.",
        )
    if book.calculation.get("fullPrecision") in ("0", "false"):
        yield Note(
            "precision_as_displayed",
            "The workbook asks for precision as displayed. Values were calculated in full.",
        )
