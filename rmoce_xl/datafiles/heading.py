"""The top of a table: where the data start, and which rows above them are names and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rmoce_xl.datafiles import column_names, roles, row_labels
from rmoce_xl.datafiles.cell_store import Rows, Warnings, name_rows, one_line, shorten
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.row_labels import has_figures, label_at
from rmoce_xl.datafiles.shape import MARGIN, Shape
from rmoce_xl.notes import Note

_TALLEST = 15  # Rows above the header in which a column may have another name.
_MISTYPED = re.compile(r"\W*\d[\d.,]*\s?\S{0,4}")  # 1O0, 12 kg


@dataclass(frozen=True)
class Heading:
    """Names, units and other names go by the column's index."""

    rows: list[int]  # Those that give the names.
    end: int  # The last row that is not data.
    names: list[str]
    units: list[str]
    aliases: Mapping[int, tuple[str, ...]]


def first_figures(shape: Shape, rows: Rows) -> int:
    """Where the data start among `rows` in any other table."""
    for at, row in enumerate(rows[:MARGIN].tolist()):
        if shape.is_data(row) and not (at and row_labels.is_scale(label_at(shape.grid, row)[1])):
            return at
    return 0


def find_heading(shape: Shape, above: Rows, dated: bool, warnings: Warnings) -> Heading | None:
    """The heading among the rows above the data. `dated` tables have a period in each row."""
    rows = above[-MARGIN:].tolist()
    details = _details(shape, rows, dated)
    header = _header_row(shape, rows, details, dated)
    if header is None:
        return None
    plain = [row for row in rows if row not in details and not shape.is_data(row)]
    header, under = _names_and_units(shape, header, plain, warnings)
    end = max(header, under or 0)
    if end + 1 in rows and _is_dashes(shape, end + 1):
        warnings.add("dashes", f"Row {end + 2} has only dashes, and is read as part of the header.")
        end += 1
    end = rows[-1] if dated else max([end, *details])

    # Text above a date could not have been data, so it is passed over without a word.
    passed = [row for row in details if row != header and (shape.is_data(row) or not dated)]
    if before := [row for row in passed if row < header]:
        warnings.append(above_the_header(before))
    if after := [row for row in passed if row > header]:
        warnings.add(
            "details",
            f"Left out as details under the header: {name_rows(after)}. "
            f"If they are data, add --rows {after[0] + 1}:.",
        )

    tiers = [header - 1, header] if header - 1 in plain else [header]
    own = [row for row in details if row > header or row == header - 1]
    names = column_names.own_names(shape, tiers, own)
    for row in plain:  # pandas names the index in a row of its own.
        if header < row <= end and shape.is_title(row) and roles.is_key(shape.label(row)):
            names[min(shape.kinds)] = shape.label(row)
    stated = [row for row in own if row_labels.is_unit(shape.label(row))]
    units = column_names.stated_units(shape, stated if under is None else [*stated, under])
    block = [row for row in rows if header - _TALLEST < row <= end and not shape.is_data(row)]
    return Heading(tiers, end, names, units, column_names.aliases(shape, tiers, block))


def _names_and_units(
    shape: Shape, header: int, plain: list[int], warnings: Warnings
) -> tuple[int, int | None]:
    """The lowest row of names and the row of units, given the lowest row that may be either."""
    units = next((row for row in plain if row > header and shape.is_units(row)), None)
    if _covers(shape, header - 1, header, plain, 0) and shape.is_units(header):
        header, units = header - 1, header
    elif units is None and header + 1 in plain and _completes(shape, header, header + 1):
        header += 1
    if _covers(shape, header - 1, header, plain, 1) and _names_all(shape, header - 1):
        warnings.add(
            "header_rows", f"{_quote(shape, header)} is read as part of the header, not as data."
        )
        return header - 1, header if units is None else units
    is_twin = header - 1 in plain and shape.filled(header - 1) == shape.filled(header)
    if is_twin and _covers(shape, header - 1, header, plain, 0):
        warnings.add(
            "header_rows", f"{_quote(shape, header)} is read as the header, not row {header}."
        )
    return header, units


def _quote(shape: Shape, row: int) -> str:
    return f'Row {row + 1} ("{shorten(" ".join(shape.grid.texts(row)))}")'


def _details(shape: Shape, rows: list[int], dated: bool) -> list[int]:
    """The rows that say something about each column, such as "Ticker, ABC" or "Unit, EUR"."""
    if dated:
        return [
            row
            for row in rows
            if row_labels.is_detail(shape.label(row))
            or any(shape.kind(row, i) in (Kind.NUMBER, Kind.DATE) for i in _values(shape))
        ]
    # Without dates "Currency, Return" may be the header, so a detail must follow one.
    found: list[int] = []
    for row in rows:
        follows = row - 1 in found or (
            row - 1 in rows
            and shape.is_header(row - 1)
            and len(shape.filled(row - 1)) >= len(shape.kinds)
            and not row_labels.is_detail(shape.label(row - 1))
        )
        named = any(map(roles.is_flow, shape.grid.texts(row)))
        if follows and not named and row_labels.is_detail(shape.label(row)):
            found.append(row)
    return found


def _values(shape: Shape) -> list[int]:
    """The numeric columns, apart from a first one that may be years."""
    return [index for index in shape.numeric if index != min(shape.kinds)] or shape.numeric


def _header_row(shape: Shape, rows: list[int], details: list[int], dated: bool) -> int | None:
    """The last row that names the columns and is no detail, or else the fittest detail."""
    candidates = [row for row in rows if not shape.is_data(row) and shape.is_header(row)]
    if dated:  # "Year" alone names the years, and none of the columns that matter.
        candidates = [row for row in candidates if not shape.is_title(row)]
    plain = [row for row in candidates if row not in details]
    titled = [row for row in candidates if row_labels.is_title(shape.label(row))]
    if dated and details:
        tops = [row for row in plain if not shape.label(row) or roles.is_time(shape.label(row))]
        if not tops and _is_numbered_header(shape, rows, details, candidates):
            return rows[-1]
        # Under a header, details in any language are known by the company they keep.
        for row in (tops or titled[:1])[-1:]:
            if row < details[-1]:
                return row
    return max(plain or titled[:1] or candidates, default=None)


def _is_numbered_header(
    shape: Shape, rows: list[int], details: list[int], candidates: list[int]
) -> bool:
    """Whether the last row above the dates is one such as "Date, 1, 2, 5, 10"."""
    label = shape.label(rows[-1])
    if not shape.is_data(rows[-1]) or row_labels.is_detail(label):
        return False
    return roles.is_time(label) or (not candidates and len(details) == 1)


def _covers(shape: Shape, upper: int, lower: int, plain: list[int], more: int) -> bool:
    """Whether a header with at least this many more different names stands directly above."""
    if upper not in plain or not shape.is_header(upper):
        return False
    high, low = (len(set(shape.grid.texts(row)) - {""}) for row in (upper, lower))
    return high >= low + more


def _names_all(shape: Shape, row: int) -> bool:
    names = [shape.grid.columns[index].text(row) for index in _values(shape)]
    return all(names) and len(set(names)) == len(names)


def _completes(shape: Shape, upper: int, lower: int) -> bool:
    """Whether a row of words names columns that the row above leaves blank."""
    filled = shape.filled(lower)
    in_words = all(shape.kind(lower, index) is Kind.WORD for index in filled)
    unnamed = set(shape.numeric).intersection(filled).difference(shape.filled(upper))
    return in_words and bool(unnamed) and not (shape.label(lower) and shape.label(upper))


def _is_dashes(shape: Shape, row: int) -> bool:
    """Dashes for "no unit". With a label beside them, or in the first column, they are values."""
    return not shape.label(row) and not "".join(shape.grid.texts(row)).strip("-–—")


def above_the_header(rows: list[int]) -> Note:
    return Note(
        "above_header",
        f"Left out, being above the table's header: {name_rows(rows)}. "
        f"If they are the data, add --rows {rows[0] + 1}:{rows[-1] + 1}.",
    )


def refuse_unclear_header(shape: Shape, header: int) -> None:
    """With one column of numbers, a first value that is text looks just like a header."""
    if not header or len(shape.numeric) > 1 or Kind.DATE in shape.kinds.values():
        return
    if shape.filled(header - 1) != shape.filled(header) or has_figures(shape.grid, header - 1):
        return
    [column] = shape.numeric
    name = shape.grid.columns[column].text(header)
    if len(shape.kinds) > 1 and (roles.is_scenario(shape.label(header)) or roles.is_flow(name)):
        return
    upper = [text for text in shape.grid.texts(header - 1) if text]
    is_title = len(upper) == 1 or any(text.endswith(":") or " " in text for text in upper[:1])
    if not is_title or _MISTYPED.fullmatch(name):
        above = one_line(shape.grid.columns[column].text(header - 1))
        raise shape.grid.error(
            f'{shape.grid.cite(header, column)} in "{above}" is not a number. Correct it, '
            f"or add --rows {header + 2}: if it is the header."
        )
