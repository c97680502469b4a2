"""A file of linear limits: a row for each, with its coefficients under the names of the data."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rmoce_xl.datafiles.amounts import number_reader
from rmoce_xl.datafiles.cell_store import Grid, listing, one_line
from rmoce_xl.datafiles.cell_text import Kind, Mark, Number, is_currency, tidy
from rmoce_xl.datafiles.roles import fold
from rmoce_xl.datafiles.sources import open_sheets
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_MIX_CONSTRAINTS
from rmoce_xl.model.restrictions import SIGNS, Constraint

_SHAPE = "A limit is a row: its name, a coefficient under each column, <=, >= or =, and the bound."
_ZERO = ("", "-")


def read_limits(
    path: Path, names: Sequence[str], decimal: Mark | None = None
) -> tuple[Constraint, ...]:
    """The constraints on the columns of these names.

    A column that the file lacks, and a blank coefficient, are 0. A workbook's limits are on its
    only sheet, or on the one named Limits.
    """
    grid = _grid(path, decimal)
    header, rows, sign = _outline(grid, names)
    places, read = _places(grid, header, rows, sign, names), number_reader(grid, decimal)
    words = [index for index in range(len(grid.columns)) if index not in (*places, sign, sign + 1)]
    constraints = []
    for row in rows:
        texts = grid.texts(row)
        if tidy(texts[sign]) not in SIGNS:
            raise grid.error(f"{grid.cite(row, sign)} must be <=, >= or =.")
        filled = [index for index in places if tidy(texts[index]) not in _ZERO]
        numbers = _numbers(grid, row, {index: read(row, index) for index in (*filled, sign + 1)})
        coefficients = np.zeros(len(names))
        coefficients[[places[index] for index in filled]] = numbers[:-1]
        if not coefficients.any():
            raise grid.error(f"row {row + 1} has no coefficient but 0, so it limits nothing.")
        called = (one_line(texts[index]) for index in words)
        name = next(filter(None, called), f"the limit in row {row + 1}")
        constraints.append(Constraint(coefficients, SIGNS[tidy(texts[sign])], numbers[-1], name))
    return tuple(constraints)


def _grid(path: Path, decimal: Mark | None) -> Grid:
    sheets = open_sheets(path, None, None, None, decimal)
    visible = [sheet for sheet in sheets if sheet.visible]
    chosen = [sheet for sheet in sheets if fold(sheet.name) == "limits"] or visible
    if len(chosen) != 1:
        raise RmoceError(f'{path.name} has several sheets. Call the one with the limits "Limits".')
    return chosen[0].load()


def _outline(grid: Grid, names: Sequence[str]) -> tuple[int, list[int], int]:
    """The row of the header, the rows of limits, and the column of signs."""
    filled = np.flatnonzero(np.any([cells.filled() for cells in grid.columns], axis=0))
    if filled.size > MAX_MIX_CONSTRAINTS + 1:
        raise grid.error(f"there are more than the {MAX_MIX_CONSTRAINTS:,} limits allowed.")
    signs = (
        (row, column)
        for row in filled.tolist()
        for column, text in enumerate(grid.texts(row))
        if tidy(text) in (*SIGNS, "<", ">")
    )
    first, sign = next(signs, (None, 0))
    if first is None:
        raise grid.error(f"no cell holds <=, >= or = alone. {_SHAPE}")
    if sign + 1 == len(grid.columns):
        raise grid.error(f"no bound follows {grid.cite(first, sign)}. {_SHAPE}")
    above = filled[filled < first].tolist()
    if not above:
        raise grid.error("the first row must name the columns of the data that the limits are on.")
    known = set(map(fold, names))
    header = max(reversed(above), key=lambda row: len(known & set(map(fold, grid.texts(row)))))
    # A heading or a remark is one cell of words.
    rows = [
        row
        for row in filled[filled > header].tolist()
        if sum(map(bool, grid.texts(row))) > 1
        or any(cells.kind(row) is Kind.NUMBER for cells in grid.columns)
    ]
    return header, rows, sign


def _places(
    grid: Grid, header: int, rows: list[int], sign: int, names: Sequence[str]
) -> dict[int, int]:
    """For each column of coefficients, the column of the data that it belongs to."""
    known = {fold(name): place for place, name in enumerate(names)}
    places: dict[int, int] = {}
    for index, text in enumerate(grid.texts(header)):
        if index in (sign, sign + 1):
            continue
        cells, place = grid.columns[index], known.get(fold(tidy(text)))
        if place in places.values():
            raise grid.error(f"{grid.cite(header, index)} names its column a second time.")
        numbers = [cells.kind(row) is Kind.NUMBER for row in rows if cells.text(row)]
        if place is not None:
            places[index] = place
        elif index < sign and any(numbers) and (index or all(numbers)):  # a name may be a year
            raise _unknown(grid, header, index, names)
    if not places:
        raise _unknown(grid, header, max(sign - 1, 0), names)
    return places


def _unknown(grid: Grid, header: int, index: int, names: Sequence[str]) -> RmoceError:
    quoted = listing([f'"{name}"' for name in names], 12)
    return grid.error(
        f"{grid.cite(header, index)} heads coefficients, but is none of the columns to choose "
        f"from: {quoted}. {_SHAPE}"
    )


def _numbers(grid: Grid, row: int, cells: dict[int, Number | None]) -> list[float]:
    """The numbers of one limit, which must share a unit: 5k beside 1m would be read as 5 and 1."""
    values, units = [], {}
    for column, number in cells.items():
        if number is None:
            raise grid.error(f"{grid.cite(row, column)} must be a number.")
        values.append(number.value)
        if number.value and np.isnan(grid.columns[column].stored[row]):
            units[number.unit] = grid.cite(row, column)
    if "%" in units or any(map(is_currency, units)):
        units.pop("", None)
    if len(units) > 1:
        first, second, *_ = units.values()
        raise grid.error(f"{first} and {second} are in different units. Write a limit in one.")
    return values
