"""Telling a header of numbers, such as "Case, 2024, 2025", from the first row of data."""

import re
from itertools import pairwise

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Rows
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.column_names import spread
from rmoce_xl.datafiles.heading import Heading
from rmoce_xl.datafiles.shape import Shape

_YEAR = re.compile(r"(?:19|20)\d\d")
_RECENT_YEAR = re.compile(r"20[1-4]\d")


def numeric_heading(shape: Shape, rows: Rows, start: int, found: Heading | None) -> Heading | None:
    """The heading, if the first row of numbers is really names. `found` is the one above it."""
    first = int(rows[start])
    tiers = [first - 1, first] if start and rows[start - 1] == first - 1 else [first]
    names = shape.names(first)
    if len(tiers) == 2 and _is_under_a_group(shape, rows[start:]):
        pairs = zip(spread(shape, first - 1), names, strict=True)
        names = [f"{group} {name}".strip() for group, name in pairs]
    elif not _is_numeric_header(shape, rows[start:], found):
        return None
    aliases = {index: (shape.grid.columns[index].text(first),) for index in shape.numeric}
    return Heading(tiers, first, names, [""] * len(names), aliases)


def _is_under_a_group(shape: Shape, rows: Rows) -> bool:
    """Whether a row such as ", , 100, 200" stands under "Demand, Probability, Order size"."""
    row = int(rows[0])
    own, upper = shape.filled(row), shape.filled(row - 1)
    labels = [index for index in shape.kinds if index < own[0]]
    return (
        bool(labels)
        and own[0] in upper
        and not set(own) <= set(upper)
        and all(set(labels) <= set(shape.filled(other)) for other in rows[1:3].tolist())
        and set(labels) <= set(upper)
    )


def are_years(names: list[str]) -> bool:
    if len(names) < 2 or not all(map(_YEAR.fullmatch, names)):
        return False
    return all(0 < abs(int(one) - int(other)) <= 10 for one, other in pairwise(names))


def _is_numeric_header(shape: Shape, rows: Rows, heading: Heading | None) -> bool:
    first = int(rows[0])
    # A header may leave its first cell empty, over the labels of the rows.
    if heading and sum(map(bool, heading.names)) + 1 >= len(shape.filled(first)):
        return False
    typed = [index for index, kind in shape.kinds.items() if kind is not Kind.WORD]
    if heading is None and any(shape.kind(first, index) is Kind.WORD for index in typed):
        return True
    names, below = ([shape.grid.columns[i].text(row) for i in shape.numeric] for row in rows[:2])
    if all(map(_YEAR.fullmatch, names)) and not all(map(_YEAR.fullmatch, below)):
        if len(names) > 1:
            return are_years(names)
        if heading is None and _RECENT_YEAR.fullmatch(names[0]):
            raise shape.grid.error(
                f"{shape.grid.cite(first, shape.numeric[0])} may be a header or an outcome. Add "
                f"--rows {first + 2}: for the first, or --rows {first + 1}: for the second."
            )
    if len(names) > 1 and roles.is_scenario(shape.label(first)) and all(map(str.isdigit, names)):
        return names == sorted(set(names), key=float)
    # As pandas names columns that have no names, perhaps beside its own row numbers.
    beside_index = not names[0]
    names = names[beside_index:]
    counted = names == [str(number) for number in range(len(names))]
    return counted and len(names) + beside_index > 1
