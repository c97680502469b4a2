"""The alternatives that a table holds, lined up side by side however it lays them out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Floats, Rows
from rmoce_xl.datafiles.table import Field

ABSENT = -1


@dataclass(frozen=True)
class Series:
    """One alternative. `rows` has its row of the grid for each line, or ABSENT."""

    name: str
    amounts: Amounts
    rows: Rows
    weights: Amounts | None = None

    @cached_property
    def values(self) -> Floats:
        return np.where(self.rows == ABSENT, np.nan, self.amounts.values[self.rows])

    @property
    def own_rows(self) -> Rows:
        return self.rows.compress(self.rows != ABSENT)


@dataclass(frozen=True)
class Lineup:
    """Alternatives with the same number of lines. In an ordinary table, a line is a row.

    `rows` has a row of the grid for each line, which gives it its date and, in the column `label`,
    its name. Unless they are `paired`, the alternatives share lines only to fit in one table.
    """

    series: list[Series]
    rows: Rows
    label: Field | None = None
    paired: bool = True

    def at(self, lines: Rows) -> "Lineup":
        series = [replace(one, rows=one.rows[lines]) for one in self.series]
        return replace(self, series=series, rows=self.rows[lines])

    def place(self, one: Series, line: int) -> str:
        """Where a value is, or would be, as messages name it."""
        if one.rows[line] != ABSENT:
            return one.amounts.cite(one.rows[line])
        assert self.label is not None
        return f"no row like {one.amounts.grid.cite(self.rows[line], self.label.index)}"


def unpaired(series: list[Series]) -> Lineup:
    """Alternatives that share no states, each with its own rows from the top."""
    longest = max((one.rows for one in series), key=len)
    padded = [
        replace(
            one, rows=np.pad(one.rows, (0, len(longest) - len(one.rows)), constant_values=ABSENT)
        )
        for one in series
    ]
    return Lineup(padded, longest, paired=False)
