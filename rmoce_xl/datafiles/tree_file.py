"""A decision tree's five columns, found in a text file or a workbook."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rmoce_xl.datafiles.amounts import number_reader
from rmoce_xl.datafiles.cell_store import Grid, Warnings, letter
from rmoce_xl.datafiles.cell_text import Kind, Mark, is_currency, kind_of, tidy
from rmoce_xl.datafiles.roles import is_outlay
from rmoce_xl.datafiles.sources import read_grids
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.tree import Tree
from rmoce_xl.model.tree_rows import COLUMNS, column_order, is_header, key, named_columns
from rmoce_xl.model.tree_table import as_tree
from rmoce_xl.notes import Note

_HEADER_DEPTH = 200  # rows in which a header is looked for
_PROBABILITY, _PAYOFF = COLUMNS.index("Probability"), COLUMNS.index("Payoff")
_IN_BRACKETS = re.compile(r"[(\[]\s*(?:in )?(.+?)\s*[)\]]")
_TOTAL = re.compile(r"(?:grand )?totals?\W*|sum\W*", re.IGNORECASE)


@dataclass(frozen=True)
class TreeFile:
    source: str
    rows: list[list[str | float]]  # the five columns, with "" for a blank
    tree: Tree
    unit: str
    warnings: tuple[Note, ...]


def read_tree(path: Path, decimal: Mark | None = None, **options: Any) -> TreeFile:
    """`options` are those of `read_grids`. Errors name a row as the file numbers it."""
    grid = _only_tree(read_grids(path, decimal=decimal, **options), path.name)
    warnings = Warnings(grid.warnings)
    filled = [row for row in range(grid.height) if any(grid.texts(row))]
    header = _header_row(grid)
    columns = _columns(grid, header, filled)
    rows = _table_rows(grid, header, columns, filled, warnings)
    headings = grid.texts(header) if header is not None else [""] * len(grid.columns)
    _check_beside(grid, headings, columns, rows, warnings)

    cells = _Cells(grid, decimal, columns)
    table = [cells.row(row) for row in rows]
    headings = [headings[column] if column < len(headings) else "" for column in columns]
    if "%" in headings[_PROBABILITY]:
        _from_percent(table, cells.in_percent)
    tree = as_tree(table, grid.source, [row + 1 for row in rows])
    if is_outlay(headings[_PAYOFF]) and tree.payoffs.min() >= 0:
        warnings.add(
            "losses_as_income",
            f'"{headings[_PAYOFF]}" is read as income, so more is better. Write costs as negative.',
        )
    if hidden := sorted(set(grid.hidden).intersection(rows)):
        text = f"{len(hidden):,} hidden row(s) are read too, the first being row {hidden[0] + 1}."
        warnings.add("hidden", text)
    stated = _IN_BRACKETS.search(headings[_PAYOFF])
    unit = stated[1] if stated else cells.unit
    return TreeFile(grid.source, table, tree, "" if unit == "%" else unit, tuple(warnings))


def _only_tree(grids: list[Grid], name: str) -> Grid:
    """Of several sheets, the one with a tree's header."""
    used = [grid for grid in grids if any(cells.filled().any() for cells in grid.columns)]
    headed = [grid for grid in used if _named_header(grid) is not None]
    if not used:
        raise RmoceError(f"{name} is empty.")
    if len(headed or used) > 1:
        sheets = "; ".join(grid.source for grid in headed or used)
        raise RmoceError(f"The tree could be in any of these: {sheets}. Choose one with --sheet.")
    return (headed or used)[0]


def _named_header(grid: Grid) -> int | None:
    rows = range(min(grid.height, _HEADER_DEPTH))
    return next((row for row in rows if len(named_columns(grid.texts(row))) > 3), None)


def _header_row(grid: Grid) -> int | None:
    """With other words than ours, it is the first row that has five."""
    named = _named_header(grid)
    if named is not None:
        return named
    for row in range(min(grid.height, _HEADER_DEPTH)):
        texts = list(filter(None, grid.texts(row)))
        if len(texts) >= len(COLUMNS) and is_header(texts):
            return row
        if len(texts) > 2:
            break
    return None


def _columns(grid: Grid, header: int | None, filled: list[int]) -> list[int]:
    """Where each of the five stands. The last may lie beyond the grid, if it is all blank."""
    rows = [header] if header is not None else filled
    wide = [texts for texts in map(grid.texts, rows) if sum(map(bool, texts)) > 1]
    if not wide or len(grid.columns) < len(COLUMNS) - 1:
        raise grid.error(f"no tree was found. It needs five columns: {', '.join(COLUMNS)}.")
    margin = min(next(place for place, text in enumerate(texts) if text) for texts in wide)
    order = range(len(COLUMNS)) if header is None else column_order(wide[0][margin:], grid.source)
    return [margin + place for place in order]


def _table_rows(
    grid: Grid, header: int | None, columns: list[int], filled: list[int], warnings: Warnings
) -> list[int]:
    """Without the titles above the table, the remarks below it, and any repeat of its header."""

    def own(row: int) -> list[str]:
        texts = grid.texts(row)
        return [texts[column] if column < len(texts) else "" for column in columns]

    def is_remark(row: int) -> bool:
        node, branch, *figures = own(row)
        return not branch and (not any(figures) or bool(_TOTAL.fullmatch(node)))

    rows = [row for row in filled if (header is None or row > header) and any(own(row))]
    if header is not None:
        rows = [row for row in rows if own(row) != own(header)]
    # A node's name may stand alone above its branches, and then the next row has none.
    while len(rows) > 1 and is_remark(rows[0]) and own(rows[1])[0]:
        del rows[0]
    leads_to = {key(own(row)[-1]) for row in rows}
    below = []
    while rows and is_remark(rows[-1]) and key(own(rows[-1])[0]) not in leads_to:
        below.append(rows.pop())
    if below:
        first = grid.cite(below[-1], columns[0])
        warnings.add("below_the_table", f"{first} and what follows is no branch, and is left out.")
    return rows


def _check_beside(
    grid: Grid, headings: list[str], columns: list[int], rows: list[int], warnings: Warnings
) -> None:
    """Remarks beside the table do no harm, but figures there may have been meant as payoffs."""
    for column, cells in enumerate(grid.columns):
        figures = [row for row in rows if column not in columns and cells.kind(row) is Kind.NUMBER]
        if figures and (is_outlay(headings[column]) or not any(headings)):
            raise grid.error(
                f"{grid.cite(figures[0], column)} is outside the five columns: "
                f"{', '.join(COLUMNS)}. Put each branch's whole amount under Payoff."
            )
        if figures:
            name = f'"{headings[column]}"' if headings[column] else f"Column {letter(column)}"
            warnings.add("columns_left_out", f"{name} is no part of the tree, and is left out.")


class _Cells:
    """Reads the figures as the file writes them. Any other text is left for the tree's checks."""

    def __init__(self, grid: Grid, decimal: Mark | None, columns: list[int]) -> None:
        self._grid, self._columns, self._number = grid, columns, number_reader(grid, decimal)
        self._first_with_unit = ""
        self.unit, self.in_percent = "", False

    def row(self, row: int) -> list[str | float]:
        return [self._cell(row, role, column) for role, column in enumerate(self._columns)]

    def _cell(self, row: int, role: int, column: int) -> str | float:
        grid = self._grid
        text = grid.columns[column].text(row) if column < len(grid.columns) else ""
        if text.startswith("#") and kind_of(text) is Kind.ERROR:
            raise grid.error(f"{grid.cite(row, column)} holds an error, or was not calculated.")
        if role not in (_PROBABILITY, _PAYOFF):
            return tidy(text) if text.startswith(('="', "'")) else text
        if not text or (number := self._number(row, column)) is None:
            return text
        if role == _PROBABILITY:
            self.in_percent |= number.unit == "%"
            return number.value if number.unit in ("", "%") else text
        if number.value and (number.unit or not is_currency(self.unit)):
            self._check_unit(number.unit, grid.cite(row, column))
        return number.value

    def _check_unit(self, unit: str, cell: str) -> None:
        """A currency may be left off some amounts. A unit such as m may not: 5m is not 5."""
        if self._first_with_unit and unit != self.unit and (self.unit or not is_currency(unit)):
            raise self._grid.error(
                f"{self._first_with_unit} and {cell} are in different units. Write all payoffs in "
                "one."
            )
        self.unit, self._first_with_unit = unit, cell


def _from_percent(table: list[list[str | float]], have_signs: bool) -> None:
    """Under a header that says %, bare figures of which any passes 1 are percentages."""
    figures = [(row, cell) for row in table if isinstance(cell := row[_PROBABILITY], float)]
    if not have_signs and any(figure > 1 for _, figure in figures):
        for row, figure in figures:
            row[_PROBABILITY] = figure / 100
