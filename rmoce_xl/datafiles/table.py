"""A table that has been found in a grid: its columns, and its rows of data."""

from dataclasses import dataclass, field

import numpy as np

from rmoce_xl.datafiles.cell_store import Grid, Rows, Warnings, letter, one_line
from rmoce_xl.datafiles.cell_text import NUMERIC, Kind


@dataclass(frozen=True)
class Field:
    """A column of the table. `kind` is what most of its cells hold."""

    index: int
    header: str = field(compare=False)
    kind: Kind
    has_numbers: bool
    has_fractions: bool
    unit: str = ""
    aside: bool = False  # A few cells beyond an empty column, such as a mean and its label.
    aliases: tuple[str, ...] = ()  # What the other rows of the heading call it.

    @property
    def name(self) -> str:
        return self.header or f"Column {letter(self.index)}"

    @property
    def numeric(self) -> bool:
        return self.kind in NUMERIC


@dataclass(frozen=True)
class Table:
    grid: Grid
    fields: list[Field]
    rows: Rows
    warnings: Warnings

    def texts(self, column: Field, rows: Rows) -> list[str]:
        cells = self.grid.columns[column.index]
        if np.isnan(cells.stored[rows]).all():
            return list(cells.texts[rows].tolist())
        return [cells.text(row) for row in rows.tolist()]

    def labels(self, column: Field, rows: Rows) -> list[str]:
        """The same, fit to be printed."""
        return [one_line(text).removesuffix(" 00:00:00") for text in self.texts(column, rows)]

    def cite(self, row: int, column: Field) -> str:
        """A cell with its column's name: E400 (TBD) in "Profit"."""
        return f'{self.grid.cite(row, column.index)} in "{column.name}"'
