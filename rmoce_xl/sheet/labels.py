"""The argument `labels`, by which a template lends its names and its unit to the sentences."""

from datetime import date, timedelta

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import as_choice
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.ranges import Range

KEYS = ("names", "rows", "unit", "first date", "last date")
_DAY_ZERO = date(1899, 12, 30)


def read_labels(labels: Range | None) -> Labels:
    """Each row starts with one of KEYS, and holds its values to the right of that."""
    if labels is None:
        return Labels()
    given: dict[str, list[Cell]] = {}
    for start in range(0, labels.numbers.size, labels.width):
        key, *cells = (labels.cell(start + column) for column in range(labels.width))
        if key is not None:
            given[as_choice(key, labels.place(start), KEYS)] = cells
    names, rows, unit = (tuple(map(_text, given.get(key, ()))) for key in KEYS[:3])
    first, last = (_date(key, *given.get(key, ())[:1]) for key in KEYS[3:])
    return Labels(names, "".join(unit[:1]), rows, first, last)


def _text(cell: Cell) -> str:
    """A name may be a number, such as a year."""
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _date(key: str, cell: Cell = None) -> date | None:
    if cell is None:
        return None
    try:
        if isinstance(cell, float):
            return _DAY_ZERO + timedelta(days=cell)
        return date.fromisoformat(str(cell)[:10])
    except (ValueError, OverflowError):
        raise RmoceError(f"labels: the {key} must be a date, not {cell!r:.40}.") from None
