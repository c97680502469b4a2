"""Writing new inputs into a workbook without disturbing its design."""

import itertools
import math
import numbers
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from rmoce_xl.errors import RmoceError
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.xlsx.appending import append_columns, last_row
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.chart_cache import refresh_charts, stretch_charts
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.names import find_name, locate
from rmoce_xl.xlsx.patch import Edit, styles_in
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

_MAX_TEXT_LENGTH = 32_767


def fill_names(
    content: bytes,
    values: Mapping[str, Grid],
    *,
    shrink: Collection[str] = (),
    name: str = "The template",
) -> bytes:
    """Write each grid into the range of that name, and clear the rest of the range.

    A name grows to hold its grid. Those in `shrink` also shrink to it, which matters where a
    formula such as `-losses` would read a blank as 0. Formulas that depend on the new cells lose
    their stored values, so the next recalculation evaluates them. `name` is for messages.
    """
    book = Book(content, name)
    fill_book(book, values, shrink)
    return book.package.to_bytes()


def fill_book(book: Book, values: Mapping[str, Grid], shrink: Collection[str] = ()) -> None:
    """The same in an open workbook."""
    moves: list[tuple[str, Region, Region]] = []
    changed = {sheet: set[Position]() for sheet in book.sheets.values()}
    ends = {sheet: last_row(book, sheet) for sheet in book.sheets.values()}
    below: dict[Sheet, dict[int, list[Cell]]] = defaultdict(dict)
    for label, grid in values.items():
        old = locate(book, label)
        new = Region(old.sheet, Area.at(old.area[:2], max(len(grid), 1), _width(grid)))
        if label not in shrink:
            new = Region(old.sheet, new.area.hull(old.area))
        end = ends[old.sheet]
        if old.area.top <= end < old.area.bottom and new.area.on_sheet:
            grid, rest = grid[: end + 1 - old.area.top], grid[end + 1 - old.area.top :]
            for column, tail in enumerate(itertools.zip_longest(*rest), old.area.left):
                below[old.sheet][column] = _all_checked(tail, label)
        changed[old.sheet].update(write_grid(book, label, old, grid))
        if new != old:
            _move(book, label, old, new)
        moves.append((label, old, new))
    for sheet, columns in below.items():
        changed[sheet].update(_write_below(book, sheet, ends[sheet] + 1, columns))
    outdated: Collection[Address] = ()
    # A template that was just built stores no results, and tracing its formulas takes time.
    stores = any(position in sheet.values for sheet, position in book.formula_cells())
    if stores or any(new != old for _, old, new in moves):
        graph = Graph(book)
        for label, old, new in moves:
            _refuse_short_readers(graph, label, old, new)
        touched = [Region(old.sheet, old.area.hull(new.area)) for _, old, new in moves]
        outdated = graph.with_dependents(graph.readers(touched))
    for sheet in book.sheets.values():
        cells = [p for on, anchor in outdated if on is sheet for p in sheet.filled_by(anchor)]
        book.edit(sheet, Edit(dict.fromkeys(cells), results=True))
        changed[sheet].update(cells)
    refresh_charts(book, changed)


def write_grid(book: Book, label: str, region: Region, grid: Grid) -> Collection[Position]:
    """Replace the content of `region` by `grid`, which may be larger. Return the changed cells."""
    sheet, area = region
    filled = Area.at(area[:2], max(len(grid), 1), _width(grid))
    if not filled.on_sheet:
        raise RmoceError(
            f"Cannot fill {label}: {len(grid):,} rows by {filled.width:,} columns from "
            f"{sheet.label(area[:2])} run off the sheet."
        )
    cells: dict[Position, Cell] = dict.fromkeys(filter(area.holds, sheet.values))
    for row, line in enumerate(grid, area.top):
        for column, value in enumerate(line, area.left):
            cells[row, column] = _checked(value, label)
    for position, obstacle in _obstacles(book, region, area.hull(filled), cells):
        raise RmoceError(f"Cannot write {label}: {sheet.label(position)} {obstacle}.")
    styles = styles_in(sheet.xml, sheet.markup, area)

    def style(position: Position) -> str | None:
        """Cells beyond the range look like its last row or column."""
        return styles.get((min(position[0], area.bottom), min(position[1], area.right)))

    old = sheet.values
    changes = {p: v for p, v in cells.items() if not same_cell(v, old.get(p)) or not area.holds(p)}
    book.edit(sheet, Edit(changes, style=style))
    return changes.keys()


def _write_below(
    book: Book, sheet: Sheet, top: int, columns: Mapping[int, Sequence[Cell]]
) -> Collection[Position]:
    if last_row(book, sheet) < top:
        return append_columns(book, sheet, top, columns)
    # Another range has been written down there meanwhile.
    cells = {(row, c): cell for c, each in columns.items() for row, cell in enumerate(each, top)}
    book.edit(sheet, Edit(cells))
    return cells.keys()


def _width(grid: Grid) -> int:
    return max(max(map(len, grid), default=1), 1)


def same_cell(new: Cell, old: Cell) -> bool:
    return new == old and isinstance(new, bool) == isinstance(old, bool)


def _all_checked(cells: Sequence[Any], label: str) -> list[Cell]:
    if set(map(type, cells)) == {float} and math.isfinite(sum(cells)):
        return list(cells)
    return [_checked(cell, label) for cell in cells]


def _checked(value: object, label: str) -> Cell:
    if isinstance(value, str) and len(value) > _MAX_TEXT_LENGTH:
        raise RmoceError(
            f"Cannot write {label}: a cell holds {_MAX_TEXT_LENGTH:,} letters at most."
        )
    if value is None or isinstance(value, str | bool | CellError):
        return value
    if isinstance(value, float | numbers.Real) and math.isfinite(value):
        return float(value)
    raise RmoceError(f"Cannot write {label}: {value!r} is not a finite number, text or a boolean.")


def _obstacles(
    book: Book, region: Region, needed: Area, cells: Mapping[Position, Cell]
) -> Iterable[tuple[Position, str]]:
    sheet, area = region
    for position, formula in sheet.formulas.items():
        if needed.overlaps(formula.extent or Area.at(position)):
            yield position, "holds a formula, which would be lost"
    for position in filter(needed.holds, sheet.values):
        if not area.holds(position):
            yield position, f"is in the way, since the cells must reach to {needed.a1()}"
    for merged in filter(needed.overlaps, sheet.merged):
        for position in merged.positions():
            if position != merged[:2] and cells.get(position) is not None:
                yield position, f"is hidden in the merged cells {merged.a1()}"
    for table in book.tables.values():
        if table.region.sheet is sheet and table.header_rows:
            for position in table.region.area._replace(bottom=table.region.area.top).positions():
                if position in cells and cells[position] != sheet.values.get(position):
                    yield position, "heads a column of a table, which only Excel can rename"


def _move(book: Book, label: str, old: Region, new: Region) -> None:
    name = find_name(book, label)
    if name is None:
        raise RmoceError(f"Cannot fit {label} to {new.area.a1()}: it is not a defined name.")
    if new.area.height != old.area.height:
        stretch_charts(book, old, new.area.bottom)
    book.move_name(name, new)


def _refuse_short_readers(graph: Graph, label: str, old: Region, new: Region) -> None:
    """A formula that reads the old rows by their address would quietly leave out the new ones."""
    if not old.area.top < old.area.bottom < new.area.bottom:
        return
    last_row = Region(old.sheet, old.area._replace(top=old.area.bottom))
    for address, family in graph.families.items():
        for read in family.reads(address.position):
            if read.overlaps(last_row) and read.area.bottom < new.area.bottom:
                raise RmoceError(
                    f"{label} must grow to {new}, but {address} reads {read} and would miss the "
                    f"new rows. Make that formula refer to {label} by name."
                )
