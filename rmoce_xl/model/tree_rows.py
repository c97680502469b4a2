"""The five columns of a tree's table, read cell by cell."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import read_plain_number

COLUMNS = ("Node", "Branch", "Probability", "Payoff", "Next")
REST = math.inf  # stands for the probability `rest`
_HEADINGS = tuple(
    re.compile(rf"(?:{words})\W*(?:\(.*\)|\[.*\])?", re.IGNORECASE)
    for words in (
        "node(?: name)?|from(?: node)?",
        "branch(?: name)?",
        "probability|probabilities|prob|chance|p",
        "pay-? ?offs?|cash ?flows?|amounts?|values?",
        "next(?: node)?|to(?: node)?|leads to",
    )
)
_DASHES = frozenset("-–—")  # which people type for an empty cell
_FRACTION = re.compile(r"(\d+)\s*/\s*0*([1-9]\d*)", re.ASCII)


class Row(NamedTuple):
    """A branch as it was typed. Names are empty, and the probability None, where they are blank."""

    number: int
    node: str
    branch: str
    probability: float | None
    payoff: float
    next: str


def row_error(source: str, number: int, cause: str, kind: type = RmoceError) -> RmoceError:
    error: RmoceError = kind(f"{source}: row {number}: {cause}")
    return error


def key(name: str) -> str:
    """The same for names that differ only in case, or in how a letter is encoded."""
    return (name if name.isascii() else unicodedata.normalize("NFKC", name)).casefold()


def named_columns(cells: Sequence[object]) -> dict[int, int]:
    """For each of the five columns that this row names, the position that it names."""
    found: dict[int, int] = {}
    for position, cell in enumerate(cells):
        for column, heading in enumerate(_HEADINGS):
            if isinstance(cell, str) and heading.fullmatch(cell.strip()):
                found.setdefault(column, position)
    return found


def is_header(cells: Sequence[object]) -> bool:
    """Words in any language will do, if they stand where the two figures and Next belong."""
    figures = [_text(cell) for cell in cells[2:4]]
    wordy = [text for text in figures if text[:1].isalpha() and text.casefold() != "rest"]
    return (len(wordy) == 2 and all(map(_text, cells[4:5]))) or len(named_columns(cells)) > 3


def read_rows(table: Any, source: str, numbers: Sequence[int] | None = None) -> list[Row]:
    """The rows that are not blank, with the Node filled down. `numbers` are the rows' own."""
    rows: list[Row] = []
    order: Sequence[int] | None = None
    node, has_branch, node_row = "", True, 0
    for number, cells in _numbered(table, source, numbers):
        if not any(map(_text, cells)):
            continue
        if order is None:
            order = range(len(COLUMNS))
            if is_header(cells):
                order = column_order(cells, source)
                continue
        if len(cells) > len(COLUMNS):
            _refuse_more_figures(cells, order, source, number)
        name, branch, probability, payoff, following = (
            cells[position] if position < len(cells) else None for position in order
        )
        name, branch, following = _text(name), _text(branch, dash="-"), _text(following)
        if name and has_branch:
            node, has_branch, node_row = name, False, number
        elif name and key(name) != key(node):
            break
        if not node:
            raise row_error(source, number, "the first row must name its Node.")
        if not branch:
            if following or _text(probability) or _text(payoff):
                raise row_error(source, number, f'a branch of "{node}" has no name.')
            continue  # the node's name on a row of its own
        chance = _probability(probability, source, number)
        amount = _figure(payoff, "payoff", source, number) or 0.0
        rows.append(Row(number, node, branch, chance, amount, following))
        has_branch = True
    if not has_branch:
        raise row_error(source, node_row, f'the node "{node}" has no branches.')
    if not rows:
        raise RmoceError(f"{source} has no branches. Give a row for each: {', '.join(COLUMNS)}.")
    return rows


def _numbered(
    table: Any, source: str, numbers: Sequence[int] | None
) -> Iterator[tuple[int, Sequence[Any]]]:
    """The headers of a DataFrame, or the keys of dicts, come first as row 0."""
    wanted = f"rows of five cells: {', '.join(COLUMNS)}"
    if hasattr(table, "columns") and hasattr(table, "to_numpy"):
        if is_header(headers := list(table.columns)):
            yield 0, headers
        table = table.to_numpy(dtype=object, na_value=None)
    if isinstance(table, str | bytes | Mapping) or not isinstance(table, Iterable):
        raise RmoceError(f"{source} must be {wanted}; not {table!r:.40}.")
    for index, cells in enumerate(table):
        number = index + 1 if numbers is None else numbers[index]
        if isinstance(cells, Mapping):
            keys = list(cells)
            named = named_columns(keys)
            if len(named) < len(keys):
                raise row_error(source, number, f"its keys must be among {', '.join(COLUMNS)}.")
            cells = [cells[keys[named[c]]] if c in named else None for c in range(len(COLUMNS))]
        elif not isinstance(cells, list | tuple) and np.ndim(cells) != 1:
            raise row_error(source, number, f"a tree must be {wanted}; not {cells!r:.40}.")
        yield number, cells if isinstance(cells, list | tuple) else list(cells)


def column_order(header: Sequence[object], source: str) -> Sequence[int]:
    """Where each of the five stands. Unless all are named, they must be in their usual order."""
    named = named_columns(header)
    if len(named) == len(COLUMNS):
        return [named[column] for column in range(len(COLUMNS))]
    if all(column == position for column, position in named.items()):
        return range(len(COLUMNS))
    missing = ", ".join(name for column, name in enumerate(COLUMNS) if column not in named)
    raise RmoceError(
        f"{source}: the header has no column {missing}. A tree has five: {', '.join(COLUMNS)}."
    )


def _refuse_more_figures(
    cells: Sequence[Any], order: Sequence[int], source: str, number: int
) -> None:
    """Remarks may stand beside named columns. A figure there could be a cost, and would be lost."""
    for position, text in enumerate(map(_text, cells)):
        is_figure = isinstance(order, range) or read_plain_number(text) is not None
        if text and position not in order and is_figure:
            cause = f'"{text[:40]}" is outside the five columns: {", ".join(COLUMNS)}.'
            raise row_error(source, number, cause)


def _text(cell: Any, dash: str = "") -> str:
    """A name may be a number, such as a year. A blank is empty."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        text = " ".join(cell.split())
        return dash if text in _DASHES else text
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return str(cell)


def _probability(cell: Any, source: str, number: int) -> float | None:
    if isinstance(cell, str):
        if cell.strip().casefold() == "rest":
            return REST
        if fraction := _FRACTION.fullmatch(cell.strip()):
            return float(fraction[1]) / float(fraction[2])
    chance = _figure(cell, "probability", source, number)
    if chance is not None and chance < 0:
        raise row_error(source, number, f"the probability {chance:g} is negative.", NoAnswerError)
    return chance


def _figure(cell: Any, role: str, source: str, number: int) -> float | None:
    figure: float | None = None
    if cell is None:
        return None
    if isinstance(cell, Number) and not isinstance(cell, bool | complex):
        try:
            figure = float(cell)  # type: ignore[arg-type]
        except OverflowError:
            figure = math.inf
        if math.isnan(figure):  # a blank, to pandas and numpy
            return None
    elif not _text(cell):
        return None
    elif isinstance(cell, str):
        figure = read_plain_number(cell)
    if figure is None or math.isinf(figure):
        shown = _text(cell)[:40]
        raise row_error(source, number, f'the {role} is "{shown}", where a plain number is needed.')
    return figure
