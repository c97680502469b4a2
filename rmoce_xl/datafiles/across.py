"""Tables with a row for each alternative and a column for each state, as textbooks print them."""

from dataclasses import replace

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Cells, Floats, Grid, Rows, Warnings, name_rows, one_line
from rmoce_xl.datafiles.cell_text import NUMERIC, Kind, kind_of, read_number
from rmoce_xl.datafiles.chronology import date_fields
from rmoce_xl.datafiles.layout import describe_column
from rmoce_xl.datafiles.numeric_header import are_years
from rmoce_xl.datafiles.shape import MARGIN
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.datafiles.totals import is_summary
from rmoce_xl.limits import MAX_MIX_COLUMNS
from rmoce_xl.notes import Note

_FIGURES = (*NUMERIC, Kind.NEAR_NUMBER, Kind.ERROR)
_ADVICE = "Add --across to read a row for each alternative"


def turn(grid: Grid, span: range | None) -> Table | None:
    """The table with its rows as columns. `span` has the rows of the alternatives."""
    rows = _rows_with_several_cells(grid, span)
    if not any(_has_numbers(grid.texts(row)) for row in rows):
        return None
    order = _names_first(grid, rows)
    lines = {row: [grid.columns[at].text(row) for at in order] for row in rows}
    warnings = Warnings()
    header, body = _header_and_body(grid, lines, warnings)
    # What sums up the alternatives, such as the highest payoff in each state, is none of them.
    body = [row for row in body if span or row == body[0] or not _sums_up(lines[row][0])]
    if left := [row for row in rows if row not in (header, *body) and _has_numbers(lines[row])]:
        text = f"Not taken as alternatives: {name_rows(left)}. To choose the rows, add --rows."
        warnings.add("rows_left_out", text)
    has_names = header is not None or any(kind_of(lines[row][0]) is not Kind.NUMBER for row in body)
    columns = order[1:] if has_names else order
    states = np.array(
        [at for at in columns if any(grid.columns[at].kind(row) in _FIGURES for row in body)], int
    )
    if not len(states):
        return None
    turned = _transposed(grid, rows[-1] + 1, states)
    fields = []
    if header is not None:
        fields.append(Field(header, one_line(lines[header][0]), Kind.WORD, False, False))
    for row in body:
        name = one_line(lines[row][0]) if has_names else ""
        if has_names and not name and roles.sums_to_whole(_numbers(lines[row]), [1]):
            name = "Probability"
        fields.append(describe_column(turned, row, states, name or f"Row {row + 1}"))
    return Table(turned, fields, states, warnings)


def _rows_with_several_cells(grid: Grid, span: range | None) -> list[int]:
    """Titles and notes have one. A span brings its header and its probabilities with it."""
    sizes = sum((column.filled() for column in grid.columns), np.zeros(grid.height, int))
    rows: list[int] = np.flatnonzero(sizes > 1).tolist()
    if span:
        inside = [row for row in rows if row in span]
        above = [row for row in rows if row < span.start][-MAX_MIX_COLUMNS:]
        near = sorted(
            [*above, *rows[len(above) + len(inside) :][:20]], key=lambda row: abs(row - span.start)
        )
        chances = [row for row in near if _holds_probabilities(grid.texts(row))][:1]
        headers = [row for row in above if _is_header(grid.texts(row))][-1:]
        rows = sorted({*headers, *inside, *chances}) if inside else []
    if len(rows) > MAX_MIX_COLUMNS:
        raise grid.error(
            f"with --across each row is an alternative, and there are over {MAX_MIX_COLUMNS:,}. "
            "Leave out --across, or choose some with --rows FIRST:LAST."
        )
    return rows


def _names_first(grid: Grid, rows: list[int]) -> list[int]:
    """The columns in use, from the one that names the alternatives, and without a row counter."""
    first, *others = (at for at, cells in enumerate(grid.columns) if cells.filled()[rows].any())
    figures = [row for row in rows if _has_numbers(grid.texts(row)[first + 1 :])]
    corner = grid.columns[first].text(rows[0])
    kinds = {grid.columns[first].kind(row) for row in figures}
    is_named = roles.is_decision(corner) or roles.may_be_decision(corner)
    has_numbers = Kind.NUMBER in kinds and not is_named
    # A caption such as Decision may stand to the left of the names.
    for at in others if has_numbers else others[:1] * (Kind.BLANK in kinds):
        if {grid.columns[at].kind(row) for row in figures[1:] or figures} == {Kind.WORD}:
            is_state = has_numbers and corner and not roles.is_key(corner)
            return [at, *(one for one in ([first, *others] if is_state else others) if one != at)]
    return [first, *others]


def _header_and_body(
    grid: Grid, lines: dict[int, list[str]], warnings: Warnings
) -> tuple[int | None, list[int]]:
    """The row that names the states, if any, and those of the alternatives and probabilities."""
    # Inputs above the table have a label and one figure.
    top = next((row for row, line in lines.items() if sum(map(bool, line[1:])) > 1), 0)
    chances = [row for row, line in lines.items() if _holds_probabilities(line)]
    rows = [row for row in lines if row >= top and row not in chances]
    header = None
    while len(rows) > 1 and _is_header(lines[rows[0]], under_another=header is not None):
        header = rows.pop(0)
    if header is not None and _has_numbers(lines[header][1:]):
        warnings.add("numeric_header", f"Row {header + 1} is read as the names of the states.")
    while rows and _is_in_words(lines[rows[-1]]):
        rows.pop()
    for at, row in enumerate(rows):
        name = lines[row][0]
        is_repeat = kind_of(name) is Kind.WORD and name == lines[rows[0]][0]
        if at and (
            is_repeat
            or _is_in_words(lines[row])
            or (header is not None and lines[row][1:] == lines[header][1:])
        ):
            raise grid.error(
                f"row {row + 1} holds no new alternative. If a second table starts there, add "
                f"--rows {rows[0] + 1}:{rows[at - 1] + 1} for the first."
            )
    return header, sorted(rows + chances)


def _is_header(line: list[str], under_another: bool = False) -> bool:
    """Whether a row names the states. If it holds numbers, its label must say so."""
    label, *names = line
    if _is_in_words(line) or are_years(list(filter(None, names))):
        return True
    if roles.is_decision(label) or roles.names_states(label):
        return True
    return not under_another and (not label or roles.may_be_decision(label) or roles.is_key(label))


def _sums_up(label: str) -> bool:
    return is_summary(label) and not roles.may_be_probability(label)


def _is_in_words(line: list[str]) -> bool:
    kinds = set(map(kind_of, line[1:]))
    return Kind.NUMBER not in kinds and bool(kinds & {Kind.WORD, Kind.DATE, Kind.NEAR_NUMBER})


def _has_numbers(line: list[str]) -> bool:
    return any(kind_of(text) in NUMERIC for text in line)


def _holds_probabilities(line: list[str]) -> bool:
    label, *others = [text for text in line if text] or [""]
    if not roles.may_be_probability(label) or "weight" in label.lower():
        return False
    chances = _numbers(others)
    return len(chances) > 1 and (roles.is_probability(label) or roles.sums_to_whole(chances))


def _numbers(line: list[str]) -> Floats:
    numbers = (read_number(text, ".") or read_number(text, ",") for text in line)
    return np.array([number.value for number in numbers if number])


def _transposed(grid: Grid, height: int, states: Rows) -> Grid:
    texts = np.array([column.texts[:height] for column in grid.columns]).T
    stored = np.array([column.stored[:height] for column in grid.columns]).T
    columns = [Cells(*pair) for pair in zip(texts, stored, strict=True)]
    units = {grid.units.get(index, "") for index in states.tolist()}
    shared = dict.fromkeys(range(height), units.pop()) if len(units) == 1 else {}
    return replace(grid, columns=columns, widths=None, units=shared, hidden=(), is_turned=True)


def refuse_row_of_probabilities(table: Table) -> None:
    top = int(table.rows[0])
    for row in [*range(max(top - 4, 0), top), *table.rows[:20].tolist()]:
        if _holds_probabilities(table.grid.texts(row)):
            raise table.grid.error(
                f"the probabilities run along a row, row {row + 1}, and so do the outcomes. "
                f"{_ADVICE}."
            )


def offer_across(table: Table, columns: list[Field], rows: Rows, label: Field | None) -> None:
    """Stop, or warn, if the columns that are about to be compared seem to be states."""
    way_out = f"{_ADVICE}. If the columns are the alternatives, name them with --column."
    if len(columns) > 2 and (
        len(rows) == 1 or all(kind_of(one.header) is Kind.DATE for one in columns)
    ):
        raise table.grid.error(f"the outcomes seem to run along a row. {way_out}")
    if label is None and len(columns) > 2:  # Alternatives may be named by numbers.
        label, *columns = columns
    if (
        len(columns) < 2
        or label is None
        or label in date_fields(table)
        or (label.numeric and roles.is_key(label.header))
    ):
        return
    # Low, Medium and High may be sizes of a plant, if the rows are Boom and Bust.
    are_states = all(roles.is_state(field.header) for field in columns) and not any(
        map(roles.is_state, table.labels(label, rows[:MARGIN]))
    )
    may_be = roles.may_be_decision(label.header)
    if roles.is_decision(label.header) or (
        are_states and (may_be or not label.header) and not label.numeric
    ):
        raise table.grid.error(
            f"{table.cite(rows[0], label)} seems to be an alternative, with its outcomes along a "
            f"row. {way_out}"
        )
    if may_be or (are_states and not label.numeric):
        text = (
            f'The columns are compared as alternatives. If the rows of "{label.name}" are the '
            "alternatives, add --across."
        )
        table.warnings.insert(0, Note("perhaps_across", text))
