"""Finding the table in a grid: its header, its units and its rows of data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rmoce_xl.workbook.data.grid import (
    Cells,
    Grid,
    Mask,
    Rows,
    letter,
    name_rows,
    one_line,
    shorten,
)
from rmoce_xl.workbook.data.numbers import CURRENCY, Kind, kind_of

_SAMPLE = 400  # Cells that decide what a column holds.
_MARGIN = 100  # Rows at either end in which titles and notes are looked for.
_NUMERIC = (Kind.NUMBER, Kind.QUANTITY)
_EMPTY = (Kind.BLANK, Kind.MISSING)
_UNIT = re.compile(
    rf"""[(\[].*[)\]] | (?:in\ )?(?:[\ /]?(?:%|[km]?(?:{CURRENCY})|'?000s?|k|mm?|mn|mio\.?|bn|bps?
    |thousands?|millions?|billions?|per\ ?cent|pct|dollars?|euros?|units?|kg|tonnes?|[kmg]wh
    |of|(?:per\ |/)\w+)){{1,4}}""",
    re.VERBOSE | re.IGNORECASE,
)
_NOTE = re.compile(r"(?:sources?|notes?|quelle|fuente)\s*:|©|#\s+[^\W\d]", re.IGNORECASE)
_FOOTNOTE = re.compile(r"```|[*†¹²³]|\S+ \S+ \S|\w+:\s")


@dataclass(frozen=True)
class Field:
    """A column of the table. `kind` is what most of its cells hold."""

    index: int
    header: str
    unit: str
    kind: Kind
    has_numbers: bool

    @property
    def name(self) -> str:
        return self.header or f"Column {letter(self.index)}"

    @property
    def numeric(self) -> bool:
        return self.kind in _NUMERIC


@dataclass(frozen=True)
class Table:
    grid: Grid
    fields: list[Field]
    rows: Rows
    warnings: list[str]


def find_table(grid: Grid, span: range | None = None) -> Table | None:
    """The table, or None if no column holds numbers. `span` fixes the rows of data."""
    if not grid.columns:
        return None
    filled = [column.filled() for column in grid.columns]
    rows = np.flatnonzero(np.any(filled, axis=0))
    body = rows if span is None else rows[(rows >= span.start) & (rows < span.stop)]
    shape = _Shape.of(grid, filled, body)
    if not shape.numeric:
        return None
    warnings: list[str] = []
    if span is None:
        body = body[_first_data_row(shape, body, warnings) :]
    header, units = _find_header(shape, rows[rows < body[0]][-_MARGIN:].tolist(), warnings)
    if span is None:
        if len(body) > 1 and _is_numeric_header(shape, body, header):
            header, units, body = int(body[0]), None, body[1:]
            warnings.append(f"Row {header + 1} is read as the header. If it is data, add --rows.")
        body = _without_notes(shape, body, warnings)
        if not len(body):
            return None
        if header is None:
            warnings.append(f"There is no header: the data start in row {body[0] + 1}.")
        _check_gaps(shape, body, warnings)
    _check_widths(grid, filled, body, header)
    if hidden := np.intersect1d(grid.hidden, body).astype(int).tolist():
        warnings.append(f"Hidden or filtered rows are read like the others: {name_rows(hidden)}.")

    def text(row: int | None, index: int) -> str:
        return "" if row is None else one_line(grid.columns[index].text(row))

    fields = []
    for index, column in enumerate(grid.columns):
        kinds = _census(column, body[filled[index][body]])
        name, unit = text(header, index).removeprefix("# "), text(units, index).strip("()[]")
        if kinds or name:
            has_numbers = any(kinds[kind] for kind in _NUMERIC) or kinds[Kind.NEAR_NUMBER] > 0
            fields.append(Field(index, name, unit, _prevailing(kinds), has_numbers))
    return Table(grid, fields, body, warnings)


def _census(column: Cells, rows: Rows) -> Counter[Kind]:
    if len(rows) > _SAMPLE:
        # Spread evenly, a sample could fall in step with a pattern in the rows.
        rows = np.random.default_rng(0).choice(rows, _SAMPLE, replace=False)
    return Counter(map(column.kind, rows.tolist()))


def _prevailing(kinds: Counter[Kind]) -> Kind:
    numbers = kinds[Kind.NUMBER] + kinds[Kind.QUANTITY] + kinds[Kind.ERROR]
    words = kinds[Kind.WORD] + kinds[Kind.NEAR_NUMBER]
    if numbers and numbers >= words + kinds[Kind.DATE]:
        return Kind.QUANTITY if kinds[Kind.QUANTITY] > kinds[Kind.NUMBER] else Kind.NUMBER
    if kinds[Kind.DATE] > words:
        return Kind.DATE
    return Kind.WORD if words else Kind.MISSING


@dataclass(frozen=True)
class _Shape:
    """What the main columns hold, by which a row is told to be data, a header or neither."""

    grid: Grid
    kinds: dict[int, Kind]

    @classmethod
    def of(cls, grid: Grid, filled: list[Mask], rows: Rows) -> "_Shape":
        kinds, sizes = {}, {}
        for index, column in enumerate(grid.columns):
            own = rows[filled[index][rows]]
            # In a short table, titles and notes can outnumber the numbers.
            inner = np.flatnonzero(
                [column.kind(row) not in (Kind.WORD, Kind.MISSING) for row in own[:_MARGIN]]
            )
            if len(inner) and len(own) <= _MARGIN:
                own = own[inner[0] : inner[-1] + 1]
            kinds[index] = _prevailing(_census(column, own))
            sizes[index] = len(own)
        longest = max((sizes[index] for index in kinds if kinds[index] in _NUMERIC), default=0)
        main = {index: kinds[index] for index in kinds if 2 * sizes[index] >= max(longest, 1)}
        return cls(grid, main)

    @property
    def numeric(self) -> list[int]:
        return [index for index, kind in self.kinds.items() if kind in _NUMERIC]

    def kind(self, row: int, index: int) -> Kind:
        return self.grid.columns[index].kind(row)

    def filled(self, row: int) -> list[int]:
        return [index for index, text in enumerate(self.grid.texts(row)) if text]

    def is_data(self, row: int) -> bool:
        for index, kind in self.kinds.items():
            if kind is Kind.DATE and self.kind(row, index) is kind:
                return True
            alike = (kind, Kind.NUMBER, Kind.ERROR, Kind.NEAR_NUMBER)
            if kind in _NUMERIC and self.kind(row, index) in alike:
                return not self.is_units(row)
        return False

    def is_header(self, row: int) -> bool:
        """Whether a row that is not data names the numeric columns."""
        numeric = self.numeric
        named = [index for index in numeric if self.kind(row, index) not in _EMPTY]
        if self.filled(row) == [min(self.kinds)]:  # A title, unless nothing else needs a name.
            return named == numeric
        return 2 * len(named) >= len(numeric) or len(named) >= 2

    def is_units(self, row: int) -> bool:
        texts = [self.grid.columns[index].text(row) for index in self.numeric]
        shown = [text for text in texts if kind_of(text) not in _EMPTY]
        return bool(shown) and all(
            _UNIT.fullmatch(text[:60]) and (kind_of(text) is not Kind.NUMBER or "'0" in text)
            for text in shown
        )


def _first_data_row(shape: _Shape, rows: Rows, warnings: list[str]) -> int:
    """The position among `rows` where the data start, past details such as "Year: 2024"."""
    head = rows[:_MARGIN].tolist()
    data = [row for row in head if shape.is_data(row)]
    if not data:
        return 0
    start = data[0]
    for before, row in pairwise(data):
        headers = [other for other in head if before < other < row and shape.is_header(other)]
        if headers:
            details = [other for other in data if other <= before]
            header = max(headers, key=lambda other: len(shape.filled(other)))
            remaining = np.count_nonzero(rows >= row)
            if not _are_details(shape, details, header, head) or len(details) > remaining + 2:
                break
            start = row
    if above := [row for row in data if row < start]:
        warnings.append(f"Left out, being above the table's header: {name_rows(above)}.")
    return int(np.searchsorted(rows, start))


def _are_details(shape: _Shape, details: list[int], header: int, head: list[int]) -> bool:
    names = shape.grid.texts(header)
    if any(shape.grid.texts(row) == names for row in head if row < header):
        return False  # A second table.
    if len(shape.filled(header)) < len(shape.kinds) - 1:
        return False
    apart = any(row not in head for row in range(details[-1], header))
    for row in details:
        filled = shape.filled(row)
        label = shape.grid.columns[filled[0]].text(row)
        labelled = len(filled) == 2 and shape.kind(row, filled[0]) is Kind.WORD
        narrow = len(filled) <= 2 and len(filled) < min(len(shape.filled(header)), len(shape.kinds))
        if not (narrow or (labelled and (apart or label.endswith(":") or label[0] == "#"))):
            return False
    return True


def _find_header(
    shape: _Shape, above: list[int], warnings: list[str]
) -> tuple[int | None, int | None]:
    """The rows of names and of units, among those above the data."""
    candidates = [row for row in above if not shape.is_data(row) and shape.is_header(row)]
    if not candidates:
        return None, None
    header = candidates[-1]
    below = [row for row in above if row > header and shape.is_units(row)]
    if len(candidates) > 1 and candidates[-2] == header - 1:
        upper, lower = len(shape.filled(header - 1)), len(shape.filled(header))
        if upper > lower or (shape.is_units(header) and upper == lower):
            if not shape.is_units(header):
                warnings.append(f"Row {header + 1} is read as units, not as data.")
            return header - 1, header
        if upper == lower:
            warnings.append(f"Row {header + 1} is read as the header, not row {header}.")
    return header, (below[0] if below else None)


def _is_numeric_header(shape: _Shape, rows: Rows, header: int | None) -> bool:
    """Whether the first row of numbers is really names: "Scenario, 2024, 2025" or "0, 1, 2"."""
    first, second = rows[:2].tolist()
    if header is not None and len(shape.filled(header)) >= len(shape.filled(first)):
        return False
    typed = [index for index, kind in shape.kinds.items() if kind is not Kind.WORD]
    if header is None and any(shape.kind(first, index) is Kind.WORD for index in typed):
        return True
    names, below = ([shape.grid.columns[i].text(row) for i in shape.numeric] for row in rows[:2])
    years = re.compile(r"(?:19|20)\d\d")
    if len(names) > 1 and all(map(years.fullmatch, names)):
        return not all(map(years.fullmatch, below))
    # As pandas names columns that have no names, perhaps beside its own row numbers.
    names = names[1:] if not names[0] else names
    counted = names == [str(number) for number in range(len(names))]
    return counted and (len(names) > 1 or len(shape.filled(second)) > len(shape.filled(first)))


def _without_notes(shape: _Shape, rows: Rows, warnings: list[str]) -> Rows:
    """Add the rows of missing values just above the first number, and take off the notes."""
    first = min(shape.kinds)
    column = shape.grid.columns[first]
    start = int(rows[0])
    while start and _is_all_missing(shape, start - 1):
        start -= 1
    rows = np.concatenate([np.arange(start, rows[0]), rows])
    tail = rows[-_MARGIN:].tolist()
    notes = [row for row in tail if _NOTE.match(column.text(row))]
    last = max((row for row in tail if row not in notes and shape.is_data(row)), default=tail[-1])
    apart = False
    for before, row in pairwise([last, *(row for row in tail if row > last)]):
        apart = apart or row > before + 1
        filled = shape.filled(row)
        if row in notes or shape.kind(row, filled[0]) is Kind.MISSING:
            continue
        alone = len(filled) == 1 and filled[0] <= first and len(shape.kinds) > 1
        prose = _FOOTNOTE.match(shape.grid.columns[filled[0]].text(row))
        if apart or alone or (prose and shape.numeric[0] == first):
            notes.append(row)
    if notes:
        notes.sort()
        text = shorten(" ".join(shape.grid.texts(notes[0])))
        warnings.append(f'Left out as notes: {name_rows(notes)} ("{text}").')
    return rows[~np.isin(rows, notes)]


def _is_all_missing(shape: _Shape, row: int) -> bool:
    kinds = {shape.kind(row, index) for index in shape.numeric}
    return kinds <= set(_EMPTY) and (Kind.MISSING in kinds or len(shape.filled(row)) > 1)


def _check_gaps(shape: _Shape, rows: Rows, warnings: list[str]) -> None:
    """What follows an empty row may be no part of the table."""
    if len(gaps := rows[:-1][np.diff(rows) > 1] + 1):
        warnings.append(
            f"The table is read on past empty {name_rows(gaps.tolist())}, down to row "
            f"{rows[-1] + 1}. If it ends sooner, add --rows."
        )


def _check_widths(grid: Grid, filled: list[Mask], rows: Rows, header: int | None) -> None:
    """A separator inside a field, as in an unquoted 1,234, shifts the fields after it."""
    if grid.widths is None or not len(rows):
        return
    widths = grid.widths[rows]
    usual = int(np.median(widths))
    expected = usual if header is None else int(grid.widths[header])
    too_wide = widths > max(expected, usual)
    for extra in filled[expected:]:
        too_wide |= extra[rows]
    if too_wide.any():
        row = rows[too_wide.argmax()]
        raise grid.error(
            f"row {row + 1} has {grid.widths[row]} fields, but "
            f"{'other rows have' if header is None else 'the header has'} {expected}. Give every "
            "column a name, and put quotes around a number or text that holds the separator."
        )
