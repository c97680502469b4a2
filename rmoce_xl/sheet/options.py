"""Ranges that hold a utility, questionnaire answers, or a setting."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.families import FAMILIES
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.piecewise import as_table
from rmoce_xl.model.preferences import Preference, as_preference
from rmoce_xl.model.utility import Utility
from rmoce_xl.sheet.ranges import Range


def read_utility(cells: Range) -> Utility:
    """Text; or a family's name followed by its parameters; or a table of breakpoints."""
    if not cells.is_line and cells.is_number.any():
        if cells.width != 2:
            raise RmoceError(
                f"{cells.name} must be a table of two columns, amount and utility; "
                f"it has {cells.width}."
            )
        return _tables(cells)[0]
    first, *rest = cells.filled()
    name = cells.cell(first)
    if not isinstance(name, str):
        raise RmoceError(
            f"{cells.name} must be text such as 'exponential(2)', a family's name followed by its "
            "parameters, or a table of amount and utility."
        )
    if rest and notation.find_name(name, FAMILIES):
        for index in range(first + 1, rest[-1] + 1):
            if not cells.is_number[index]:
                raise cells.not_a_number(index)
        name += f"({'; '.join(repr(cells.cell(index)) for index in rest)})"
    elif rest:
        raise RmoceError(
            f"{cells.name} has several cells, so the first must be one of {', '.join(FAMILIES)}; "
            f"not {name!r:.40}."
        )
    return as_utility(name, cells.name)


def read_utilities(cells: Range) -> list[Utility]:
    """A list of texts; or a column of amounts followed by a column for each utility; or one."""
    if cells.is_number.any():
        return [read_utility(cells)] if cells.is_line else list(_tables(cells))
    texts = {index: str(cell) for index, cell in sorted(cells.others.items())}
    return [as_utility(text, cells.place(index)) for index, text in texts.items()]


def _tables(cells: Range) -> list[Utility]:
    table = cells.columns()[0]
    blank = np.isnan(table)
    gaps = blank & ~blank.all(axis=1, keepdims=True)
    if gaps.any():
        raise cells.not_a_number(int(gaps.argmax()))
    rows = np.flatnonzero(~blank[:, 0])
    return [
        as_table(
            table[rows][:, [0, column]],
            cells.name if cells.width == 2 else f"{cells.name}, column {column + 1}",
            (rows + 1).tolist(),
        )
        for column in range(1, cells.width)
    ]


def read_preferences(cells: Range, names: Sequence[str] = ()) -> list[Preference]:
    if cells.width != 5:
        raise RmoceError(
            "preferences must have five columns: low, high, chance of high, sure amount, choice; "
            f"it has {cells.width}."
        )
    answers: list[Preference] = []
    for row in dict.fromkeys(index // 5 for index in cells.filled()):
        indices = range(5 * row, 5 * row + 4)
        if not answers and not cells.is_number[indices].any():
            continue  # a header
        name = names[row] if row < len(names) else ""
        for index in indices:
            if not (cells.is_number[index] or name):  # with a name, the next step says which
                raise cells.not_a_number(index)
        entries = [cells.cell(index) for index in (*indices, 5 * row + 4)]
        answers.append(as_preference(entries, row + 1, name))
    return answers


def read_list(cells: Range) -> Floats:
    """A row or column of numbers, with NaN for a blank, and without its header or unused end."""
    if not cells.is_line:
        raise RmoceError(f"{cells.name} must be one row or column.")
    table, header = cells.columns()
    return table[header : np.flatnonzero(cells.is_number)[-1] + 1, 0]


def _domain(cells: Range) -> str | list[float]:
    if not cells.is_number.any():
        return cells.text()
    if cells.others:
        raise cells.not_a_number(next(iter(cells.others)))
    return [float(end) for end in cells.numbers[cells.is_number]]


def _number_or_text(cells: Range) -> float | str:
    return cells.number() if cells.is_number.any() else cells.text()


_READERS: dict[str, Callable[[Range], object]] = {
    "breakpoints": _number_or_text,
    "domain": _domain,
    "preferences": read_preferences,
    "metric": Range.text,
    "method": Range.text,
    "combine": Range.text,
}


def read_options(*given: Range | None) -> dict[str, Any]:
    """Keyword arguments for the Python functions. Any not listed above is one number."""
    return {
        cells.name: _READERS.get(cells.name, Range.number)(cells)
        for cells in given
        if cells is not None
    }
