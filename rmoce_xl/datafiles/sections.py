"""Cutting a grid where one table ends and another starts, and telling inputs from a table."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from rmoce_xl.datafiles import roles, row_labels
from rmoce_xl.datafiles.cell_store import Grid, Mask, Rows
from rmoce_xl.datafiles.cell_text import Kind, kind_of
from rmoce_xl.datafiles.numeric_header import are_years
from rmoce_xl.datafiles.row_labels import first_period, has_figures, label_at, period_of
from rmoce_xl.datafiles.shape import MARGIN, Shape

_STARTS_OF_NUMBERS = [ord(sign) for sign in "0123456789+-−.($€£¥"]
_MOST_SECTIONS = 50
_LOOK_AHEAD = 10


@dataclass(frozen=True)
class Section:
    """Rows that are not empty, with the titles above their table and the notes below it."""

    rows: Rows
    # False if only a line of text parts it from the one before, which may be a faulty row.
    distinct: bool = True


def split(grid: Grid, filled: list[Mask], rows: Rows) -> list[Section]:
    sections: list[Section] = []
    top, distinct = 0, True
    for at in _suspects(grid, rows):
        if len(sections) == _MOST_SECTIONS:
            break
        above, below = rows[top:at], rows[at:]
        if _changes_period(grid, above, below):
            cut, clear = len(above), True
        elif _is_header(grid, filled, below) and (parting := _parting(grid, filled, above, below)):
            cut, clear = parting
        else:
            continue
        sections.append(Section(above[:cut], distinct))
        top, distinct = top + cut, clear
    return [*sections, Section(rows[top:], distinct)]


def _suspects(grid: Grid, rows: Rows) -> list[int]:
    """The positions at which a table may start. First letters keep a million rows quick."""
    votes = np.zeros(len(rows) - 1, np.int32)  # Words over numbers, less numbers over numbers.
    for column in grid.columns:
        texts = column.texts[rows]
        first = texts.astype("U1").view(np.uint32)
        number = np.isin(first, _STARTS_OF_NUMBERS) | ~np.isnan(column.stored[rows])
        over = np.flatnonzero(number[1:] & ~number[:-1] & (first[:-1] > 0))
        votes[over] += np.array([kind_of(text) is Kind.WORD for text in texts[over].tolist()], bool)
        votes -= number[1:] & number[:-1]
    after_gaps = np.flatnonzero(np.diff(rows) > 1)[:MARGIN] + 1
    labels = grid.columns[label_at(grid, int(rows[len(rows) // 2]))[0]].texts[rows]
    new_lengths = np.flatnonzero(np.diff(np.strings.str_len(labels)))[:MARGIN] + 1
    suspects = np.concatenate(
        [np.flatnonzero(votes > 0)[: 10 * MARGIN], new_lengths, *(after_gaps + n for n in range(3))]
    )
    return [at for at in np.unique(suspects).tolist() if 0 < at < len(rows) - 1]


def _changes_period(grid: Grid, above: Rows, below: Rows) -> bool:
    """Whether months give way to years, say, as in a series that is listed at each frequency."""
    figures = [row for row in above[-5:].tolist() if has_figures(grid, row)][-2:]
    before, after = ([label_at(grid, row)[1] for row in rows] for rows in (figures, below[:2]))
    return (
        row_labels.are_periods(before)
        and row_labels.are_periods(after)
        and "dates" not in (kinds := {period_of(before[-1]), period_of(after[0])})
        and len(kinds) == 2
    )


def _is_header(grid: Grid, filled: list[Mask], rows: Rows) -> bool:
    """Whether the first of these rows names the columns of numbers below it."""
    row, following = rows[:2].tolist()
    pairs = [(one.kind(row), one.kind(following)) for one in grid.columns[:MARGIN]]
    named = any(kind in (Kind.WORD, Kind.QUANTITY) and low is not Kind.WORD for kind, low in pairs)
    if not named and not are_years(grid.texts(row)[-2:]):
        return False
    shape = Shape.of(grid, filled, rows[1 : _LOOK_AHEAD + 1])
    if not shape.numeric:
        return False
    if shape.is_data(row):
        names, values = ([grid.columns[i].text(at) for i in shape.numeric] for at in rows[:2])
        return are_years(names[-2:]) and not are_years(values[-2:])
    return shape.is_header(row) and kind_of(label_at(grid, row)[1]) not in (Kind.NUMBER, Kind.DATE)


def _parting(grid: Grid, filled: list[Mask], above: Rows, below: Rows) -> tuple[int, bool] | None:
    """How many of the rows above a header belong to another table, and whether that is clear."""
    recent = above[-MARGIN:].tolist()
    figures = [row for row in recent if has_figures(grid, row)]
    if not figures:
        return None
    header = int(below[0])
    index, label = label_at(grid, header)
    labels = [label_at(grid, row)[1] for row in figures]
    over_periods = first_period(grid, below) is not None
    if over_periods and row_labels.is_detail(label):
        return None
    last = int(np.searchsorted(above, figures[-1]))
    if len(gaps := np.flatnonzero(np.diff(np.append(above[last:], header)) > 1)):
        return last + int(gaps[0]) + 1, True
    in_words = label not in labels and all(kind_of(text) is Kind.WORD for text in labels)
    if over_periods and in_words:  # The heading sorts out a series' details.
        other_table = roles.is_time(label) and not all(map(row_labels.is_detail, labels))
        return (len(above), True) if other_table else None
    shape = Shape.of(grid, filled, below[1 : _LOOK_AHEAD + 1])
    narrower = all(len(shape.filled(row)) < len(shape.filled(header)) for row in recent)
    marked = all(text.endswith(":") or text[0] == "#" for text in labels) and label[-1] != ":"
    if narrower or marked or (in_words and (index in shape.numeric or roles.is_scenario(label))):
        return len(above), True
    typed = [index for index, kind in shape.kinds.items() if kind is not Kind.WORD]
    all_named = len(typed) > 1 and all(shape.kind(header, index) is Kind.WORD for index in typed)
    repeated = any(grid.texts(row) == grid.texts(header) for row in above[:MARGIN].tolist())
    return (len(above), False) if all_named or repeated else None


def is_inputs(grid: Grid, rows: Rows, table: Rows) -> bool:
    """Whether rows near a table are labelled figures such as "Tax rate, 25%", and no table."""
    if len(rows) > MARGIN:
        return False
    cells = {row: [text for text in grid.texts(row) if text] for row in rows.tolist()}
    figures = [row for row in cells if has_figures(grid, row)]
    if not figures:
        return False
    titles = [cells[row] for row in cells if row < figures[0]]
    lines = [cells[row] for row in figures]
    if any(row_labels.heads_inputs(title[0]) for title in titles):
        return True
    labels = [line[0] for line in lines if len(line) > 1]
    if not labels:  # A figure alone on its line is a date or a title, beside a wider table.
        wider = sum(map(bool, grid.texts(int(table[len(table) // 2])))) > 1
        return len(lines) == 1 and bool(wider or period_of(lines[0][0]))
    last_title = titles[-1] if titles else []
    if len(lines) > len(labels) + 1 or any(kind_of(text) is not Kind.WORD for text in labels):
        # A row of figures with their labels above them is inputs too.
        return len(lines) == 1 and bool(titles) and all(map(row_labels.is_input, last_title))
    # The last line of text is a header if it is as wide as the figures, and not "Currency, EUR".
    has_header = len(last_title) > 1 and not row_labels.is_detail(last_title[0])
    if has_header and _names_outcomes(last_title):
        return len(lines) == 1 and row_labels.is_input(labels[0])
    if len(lines) == 1 or 2 * sum(map(row_labels.is_input, labels)) >= len(labels):
        return True
    return _is_small(lines, has_header, len(table) - 1)


def _is_small(lines: list[list[str]], has_header: bool, table_height: int) -> bool:
    """Where the words do not tell, the size does. What looks like a table must be far smaller."""
    widths = [sum(kind_of(text) is Kind.NUMBER for text in line) for line in lines if len(line) > 1]
    if has_header or any(one > 1 and one == other for one, other in pairwise(widths)):
        return max(widths) == 1 and 3 * len(lines) < table_height
    return len(lines) < table_height


def inputs_beside(grid: Grid, filled: list[Mask]) -> list[range]:
    """The blocks of columns that hold inputs, with an empty column between them and a table."""
    used = [bool(mask.any()) for mask in filled]
    runs = [list(run) for is_used, run in groupby(range(len(used)), used.__getitem__) if is_used]
    if not 1 < len(runs) <= _MOST_SECTIONS:
        return []
    blocks = {
        range(run[0], run[-1] + 1): np.flatnonzero(np.any(filled[run[0] : run[-1] + 1], axis=0))
        for run in runs
    }
    parts = {
        block: replace(grid, columns=grid.columns[block.start : block.stop]) for block in blocks
    }
    figures = {
        block: [row for row in rows[:MARGIN].tolist() if has_figures(parts[block], row)]
        for block, rows in blocks.items()
    }
    numeric = [block for block in blocks if figures[block]]
    found = []
    for block in numeric:
        table = max(
            (one for one in numeric if one != block), key=lambda one: len(blocks[one]), default=None
        )
        if table is None or len(block) == 1:
            continue
        # Columns that run beside each other from top to bottom are one table with a margin in it.
        in_step = (
            figures[block][0] == figures[table][0]
            and abs(len(blocks[block]) - len(blocks[table])) < 3
        )
        title, other = (label_at(parts[one], int(blocks[one][0]))[1] for one in (block, table))
        if (row_labels.heads_inputs(title) or not (in_step or title == other)) and is_inputs(
            parts[block], blocks[block], blocks[table]
        ):
            found.append(block)
    return found if len(found) < len(numeric) else []


def _names_outcomes(header: list[str]) -> bool:
    first, *others = header
    return roles.is_scenario(first) or any(
        roles.is_flow(name) or roles.is_probability(name) for name in others
    )
