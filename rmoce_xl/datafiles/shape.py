"""What the columns of a grid mostly hold, by which a row is told to be data or a header."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from rmoce_xl.datafiles.cell_store import Cells, Grid, Mask, Rows, one_line
from rmoce_xl.datafiles.cell_text import CURRENCY, NUMERIC, Kind, kind_of, read_plain

MARGIN = 100  # Rows at either end in which titles and notes are looked for.
_SAMPLE = 400  # Cells that decide what a column holds.
_EMPTY = (Kind.BLANK, Kind.MISSING)
_UNIT = re.compile(
    rf"""[(\[].*[)\]] | (?:in\ )?(?:[\ /]?(?:%|[km]?(?:{CURRENCY})|'?000s?|k|mm?|mn|mio\.?|bn|bps?
    |thousands?|millions?|billions?|per\ ?cent|pct|dollars?|euros?|units?|kg|tonnes?|[kmg]wh
    |of|(?:per\ |/)\w+)){{1,4}}""",
    re.VERBOSE | re.IGNORECASE,
)


def census(column: Cells, rows: Rows) -> Counter[Kind]:
    if len(rows) > _SAMPLE:
        # Spread evenly, a sample could fall in step with a pattern in the rows.
        rows = np.random.default_rng(0).choice(rows, _SAMPLE, replace=False)
    if len(rows) and read_plain(column.texts[rows].tolist(), "."):
        return Counter({Kind.NUMBER: len(rows)})
    return Counter(map(column.kind, rows.tolist()))


def prevailing(kinds: Counter[Kind]) -> Kind:
    numbers = kinds[Kind.NUMBER] + kinds[Kind.QUANTITY] + kinds[Kind.ERROR]
    words = kinds[Kind.WORD] + kinds[Kind.NEAR_NUMBER]
    if numbers and numbers >= words + kinds[Kind.DATE]:
        return Kind.QUANTITY if kinds[Kind.QUANTITY] > kinds[Kind.NUMBER] else Kind.NUMBER
    if kinds[Kind.DATE] > words:
        return Kind.DATE
    return Kind.WORD if words else Kind.MISSING


@dataclass(frozen=True)
class Shape:
    """The kind of each main column, by index. A column with few cells is not among them."""

    grid: Grid
    kinds: dict[int, Kind]

    @classmethod
    def of(cls, grid: Grid, filled: list[Mask], rows: Rows) -> "Shape":
        kinds, sizes = {}, {}
        for index, column in enumerate(grid.columns):
            own = rows[filled[index][rows]]
            # In a short table, titles and notes can outnumber the numbers.
            inner = np.flatnonzero(
                [column.kind(row) not in (Kind.WORD, Kind.MISSING) for row in own[:MARGIN]]
            )
            if len(inner) and len(own) <= MARGIN:
                own = own[inner[0] : inner[-1] + 1]
            kinds[index] = prevailing(census(column, own))
            sizes[index] = len(own)
        longest = max((sizes[index] for index in kinds if kinds[index] in NUMERIC), default=0)
        main = {index: kinds[index] for index in kinds if 2 * sizes[index] >= max(longest, 1)}
        return cls(grid, main)

    @property
    def numeric(self) -> list[int]:
        return [index for index, kind in self.kinds.items() if kind in NUMERIC]

    def kind(self, row: int, index: int) -> Kind:
        return self.grid.columns[index].kind(row)

    def filled(self, row: int) -> list[int]:
        return [index for index, text in enumerate(self.grid.texts(row)) if text]

    def label(self, row: int) -> str:
        """The text in the first main column."""
        return one_line(self.grid.columns[min(self.kinds)].text(row))

    def names(self, row: int) -> list[str]:
        return [one_line(text).removeprefix("# ") for text in self.grid.texts(row)]

    def is_title(self, row: int) -> bool:
        return self.filled(row) == [min(self.kinds)]

    def is_data(self, row: int) -> bool:
        for index, kind in self.kinds.items():
            if kind is Kind.DATE and self.kind(row, index) is kind:
                return True
            alike = (kind, Kind.NUMBER, Kind.ERROR, Kind.NEAR_NUMBER)
            if kind in NUMERIC and self.kind(row, index) in alike:
                return not self.is_units(row)
        return False

    def is_header(self, row: int) -> bool:
        """Whether a row that is not data names the numeric columns."""
        numeric = self.numeric
        named = [index for index in numeric if self.kind(row, index) not in _EMPTY]
        if self.is_title(row):  # Unless nothing else needs a name.
            return named == numeric
        return 2 * len(named) >= len(numeric) or len(named) >= 2

    def is_units(self, row: int) -> bool:
        texts = [self.grid.columns[index].text(row) for index in self.numeric]
        shown = [text for text in texts if kind_of(text) not in _EMPTY]
        return _are_column_numbers(shown) or (bool(shown) and all(map(is_unit, shown)))

    def is_missing(self, row: int) -> bool:
        return any(self.kind(row, index) is Kind.MISSING for index in self.numeric)


def is_unit(text: str) -> bool:
    """$000 is a unit, but (500) is a number."""
    if kind_of(text) is Kind.NUMBER and re.findall(r"\d+", text) != ["000"]:
        return False
    return len(text) < 60 and bool(_UNIT.fullmatch(text))


def _are_column_numbers(texts: list[str]) -> bool:
    """(1), (2), (3) under the names, as in official statistics."""
    return len(texts) > 1 and any(
        texts == [f"({first + step})" for step in range(len(texts))] for first in (1, 2)
    )
