"""Reading a column as numbers, with one decimal mark and one unit throughout."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.datafiles.cell_store import Cells, Floats, Grid, Rows, Warnings, listing, one_line
from rmoce_xl.datafiles.cell_text import (
    MARKS,
    NO_VALUE,
    UNCALCULATED,
    Kind,
    Mark,
    Number,
    is_currency,
    kind_of,
    read_number,
    read_plain,
    tidy,
)
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import Note

_MARK_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")  # Known without reading it twice.
_ENOUGH = 1000  # Cells to go by.
_CODES_FOR_MISSING = (-999, -9999, -99999, -999.99, -99.99)


@dataclass(frozen=True)
class Amounts:
    """A column's numbers by row of the grid, with NaN where a cell gave none."""

    grid: Grid
    field: Field
    mark: Mark
    values: Floats
    units: list[str]
    unit_codes: NDArray[np.int32]  # Each row's position in `units`.
    warnings: Warnings

    def cite(self, row: int) -> str:
        return self.grid.cite(row, self.field.index)

    def skipped(self, rows: Rows, option: str = "--column") -> tuple[str, ...]:
        """The missing values among these rows. Anything else that is not a number is an error.

        `option` is the one that chooses another column in this one's place.
        """
        cells = self.grid.columns[self.field.index]
        gaps = rows[np.isnan(self.values[rows])]
        for row, text in cells.written(gaps):
            if kind_of(text) not in (Kind.BLANK, Kind.MISSING):
                raise self._refuse(row, text, option)
        if len(gaps) == len(rows):
            raise self.grid.error(
                f'"{self.field.name}" holds no numbers: {listing(list(map(self.cite, gaps[:3])))}. '
                f"Fill it in, or choose another column with {option}."
            )
        return tuple(map(self.cite, gaps.tolist()))

    def unit(self, rows: Rows, option: str = "--column") -> str:
        """The unit on these rows. Only a currency sign may be left off some of them."""
        rows = rows[np.abs(self.values[rows]) > 0]
        codes, firsts = np.unique(self.unit_codes[rows], return_index=True)
        found = {self.units[code]: int(rows[at]) for code, at in zip(codes, firsts, strict=True)}
        if any(map(is_currency, found)):
            found.pop("", None)
        if len(found) > 1:
            first, second, *_ = sorted(found.values())
            raise self.grid.error(
                f'{self.cite(first)} and {self.cite(second)} in "{self.field.name}" are in '
                f"different units. Write the whole column in one, or choose another with {option}."
            )
        # "%" is kept for fractions: under a header of %, 5 is still 5.
        stated = "in %" if self.field.unit == "%" else self.field.unit
        return next(iter(found), "") or self.grid.units.get(self.field.index) or stated

    def doubts(self, rows: Rows) -> Warnings:
        """Warnings about numbers that were read, but perhaps not as they were meant."""
        warnings = Warnings(self.warnings)
        coded = rows[np.isin(self.values[rows], _CODES_FOR_MISSING)]
        if len(coded) and self.values[coded[0]] == np.nanmin(self.values[rows]):
            cells = listing([self.cite(row) for row in coded.tolist()])
            warnings.add(
                "missing_code",
                f'Read as numbers in "{self.field.name}", though often a code for missing: '
                f"{cells}. To skip them, add --missing={self.values[coded[0]]:g}.",
            )
        return warnings

    def _refuse(self, row: int, text: str, option: str) -> RmoceError:
        kind = kind_of(text)
        cell = f'{self.cite(row)} in "{self.field.name}"'
        if text == UNCALCULATED:
            return self.grid.error(
                f"{cell} is a formula whose result is not in the file. "
                "Open and save the workbook in a spreadsheet, run rmoce-xl recalc on it, "
                f"or choose another column with {option}."
            )
        if kind is Kind.ERROR:
            return self.grid.error(
                f"{cell} holds an error. Correct it, write n/a to skip it, "
                f"or choose another column with {option}."
            )
        if kind in (Kind.NUMBER, Kind.QUANTITY):
            return self.grid.error(
                f"{cell} does not fit the decimal {_MARK_NAMES[self.mark]} that the column is "
                "read with. Correct it, or change the mark with --decimal."
            )
        return self.grid.error(
            f"{cell} is not a number. Correct it, write n/a to skip it, "
            f"or choose the data with {option} or --rows FIRST:LAST."
        )


def read_amounts(table: Table, fields: Sequence[Field], decimal: Mark | None) -> list[Amounts]:
    # Asked afresh for each of 2,000 columns, the table's mark would take hours.
    shared = cache(partial(_shared_mark, table))
    return [
        _read(table, field, *((decimal, []) if decimal else _find_mark(table, field, shared)))
        for field in fields
    ]


def with_missing(grid: Grid, codes: Sequence[str], decimal: Mark | None) -> Grid:
    """The grid with these codes as missing values. A number matches however it is written."""
    columns, warnings = list(grid.columns), Warnings(grid.warnings)
    for code in codes:
        found = [_holding_code(cells, code, decimal) for cells in columns]
        if not any(map(len, found)):
            warnings.add("unused_code", f"No cell holds {one_line(code)}, which --missing names.")
        for index, rows in enumerate(found):
            if len(rows):
                cells = columns[index]
                texts, stored = cells.texts.copy(), cells.stored.copy()
                texts[rows] = [NO_VALUE + cells.text(row) for row in rows.tolist()]
                stored[rows] = np.nan
                columns[index] = Cells(texts, stored)
    return replace(grid, columns=columns, warnings=warnings)


def _holding_code(cells: Cells, code: str, decimal: Mark | None) -> Rows:
    rows = np.arange(len(cells.texts))
    number = read_number(code, ".") or read_number(code, ",")
    if number is None:
        return np.flatnonzero(
            (np.strings.lower(cells.texts) == code.strip().lower()) & cells.filled()
        )
    mark = decimal or _evident_mark(cells, rows[:_ENOUGH]) or "."
    found = cells.stored == number.value
    for batch, texts in cells.batches(rows):
        values = read_plain(texts, mark) or [_as_shown(text, mark, number.unit) for text in texts]
        found[batch] = np.equal(values, number.value)
    return np.flatnonzero(found)


def _as_shown(text: str, mark: Mark, unit: str) -> float:
    """The code -99.99 stands for -99.99% too."""
    number = read_number(text if unit else text.removesuffix("%"), mark)
    return number.value if number else np.nan


def number_reader(grid: Grid, decimal: Mark | None = None) -> Callable[[int, int], Number | None]:
    """Reads one cell, by its row and column, with the decimal mark that the file shows."""
    rows = np.arange(min(grid.height, _ENOUGH))
    shown = {decimal} if decimal else {_evident_mark(one, rows) for one in grid.columns} - {None}
    mark = shown.pop() if len(shown) == 1 else None

    def number(row: int, column: int) -> Number | None:
        cells = grid.columns[column]
        if not np.isnan(cells.stored[row]):
            return Number(float(cells.stored[row]), grid.units.get(column, ""))
        text = cells.text(row)
        if mark:
            return read_number(text, mark)
        point, comma = (read_number(text, either) for either in MARKS)
        if point and comma and point != comma and not (grid.separator == "," and "." in text):
            raise _either_way(grid, grid.cite(row, column), point, comma)
        return point or comma

    return number


def _either_way(grid: Grid, cell: str, point: Number, comma: Number) -> RmoceError:
    return grid.error(
        f"{cell} may be {point.value:g} or {comma.value:g}. "
        "Add --decimal point for the first, or --decimal comma for the second."
    )


def _read(table: Table, field: Field, mark: Mark, doubts: list[Note]) -> Amounts:
    warnings = Warnings(doubts)
    cells = table.grid.columns[field.index]
    values = np.array(cells.stored)
    units = {"": 0}
    codes = np.zeros(len(values), np.int32)
    for rows, texts in cells.batches(table.rows):
        if (plain := read_plain(texts, mark)) is not None:
            values[rows] = plain
            continue
        for row, text in zip(rows.tolist(), texts, strict=True):
            if (number := read_number(text, mark)) and not _is_date(number.unit, text):
                values[row] = number.value
                codes[row] = units.setdefault(number.unit, len(units))
    values[np.isinf(values)] = np.nan
    if table.grid.units.get(field.index) == "%":
        codes[~np.isnan(cells.stored)] = units.setdefault("%", len(units))
        bare = np.flatnonzero((codes == 0) & (np.abs(values) > 0))
        if len(bare) and _are_fractions(values[bare], cells.stored[table.rows]):
            codes[bare] = units["%"]
            warnings.add(
                "bare_fractions",
                f"{table.cite(bare[0], field)} is text with no % sign among "
                f"percentages. It and its like are read as fractions: {values[bare[0]] * 100:g}%.",
            )
    return Amounts(table.grid, field, mark, values, list(units), codes, warnings)


def _are_fractions(bare: Floats, percentages: Floats) -> bool:
    """Beside 2% and 5%, 0.04 is 4%. But 4 or 0.4 may be a percentage that lacks its sign."""
    largest = np.nanmax(np.abs(percentages), initial=0)
    return bool(np.abs(bare).max() < min(1, 3 * largest))


def _is_date(unit: str, text: str) -> bool:
    return unit.isalpha() and kind_of(text) is Kind.DATE  # 3 May


def _find_mark(
    table: Table, field: Field, shared: Callable[[], Mark | None]
) -> tuple[Mark, list[Note]]:
    """The decimal mark that the column shows, or else the rest of the table, or else custom."""
    grid, cells = table.grid, table.grid.columns[field.index]
    mark = _evident_mark(cells, table.rows)
    doubtful = _doubtful(cells, table.rows, mark)
    if not doubtful:
        return mark or ".", []
    row, text = doubtful[0]
    if mark is None:
        mark = shared()
        if mark and mark in text and (mark, grid.separator) != (".", ";"):
            return mark, []
    if mark is None and grid.separator == "," and "." in text:
        return ".", []
    if mark is None and _point_is_customary(table, field, [text for _, text in doubtful]):
        mark = "."
    point, comma = (read_number(text, either) for either in MARKS)
    assert point and comma
    if mark is None:
        raise _either_way(grid, table.cite(row, field), point, comma)
    taken, other = (point, "comma") if mark == "." else (comma, "point")
    text = (
        f"{table.cite(row, field)} and its like are read as {taken.value:g}. "
        f"If that is wrong, add --decimal {other}."
    )
    return mark, [Note("decimal_mark", text)]


def _shared_mark(table: Table) -> Mark | None:
    """The mark on which all columns that show one agree."""
    marks = {
        _evident_mark(table.grid.columns[field.index], table.rows[:_ENOUGH])
        for field in table.fields
        if field.numeric
    } - {None}
    return marks.pop() if len(marks) == 1 else None


def _evident_mark(cells: Cells, rows: Rows) -> Mark | None:
    """The mark of the first cell that can be read in only one way."""
    for _, text in cells.written(rows, _holding(".,")):
        if _EITHER_WAY.fullmatch(text):
            continue
        fitting = [mark for mark in MARKS if read_number(text, mark)]
        if len(fitting) == 1:
            return fitting[0]
    return None


def _doubtful(cells: Cells, rows: Rows, mark: Mark | None) -> list[tuple[int, str]]:
    """The first cells like 1,234, unless another cell shows that they are thousands."""
    found = []
    for row, text in cells.written(rows, _holding(".,".replace(mark or " ", ""))):
        plainly = _EITHER_WAY.fullmatch(text)
        point, comma = (None if plainly else read_number(text, either) for either in MARKS)
        if plainly or (point and comma and point != comma):
            found.append((row, text))
            if len(found) == _ENOUGH:
                break
        elif mark and bool(point) != bool(comma) and read_number(text, mark):  # 1,234.5
            return []
    return found


def _holding(marks: str) -> Callable[[str], bool]:
    search = re.compile(f"[{marks}]").search
    return lambda text: bool(search(text) or search(tidy(text)))


def _point_is_customary(table: Table, field: Field, examples: list[str]) -> bool:
    """Whether a decimal comma would be odd enough here for a warning to do."""
    grid = table.grid
    if grid.separator == ";":
        return False
    if all("," in text for text in examples):
        in_dollars = any(sign in examples[0] for sign in "$£¥")
        return in_dollars or (grid.separator == "," and len(examples) > 2)
    # Thousands would come with smaller amounts, a currency or round figures among them.
    texts = [text for _, text in grid.columns[field.index].written(table.rows[:_ENOUGH])]
    numbers = [text for text in texts if kind_of(text) is Kind.NUMBER]
    three_places = all(re.fullmatch(r"[-+(]?\d+\.\d{3}\)? ?%?", text) for text in numbers)
    return three_places and len(examples) > 2 and not all(text.endswith("0") for text in numbers)
