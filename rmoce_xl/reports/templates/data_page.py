"""The Data sheet, and the block by which it lends its names to the sentences."""

import itertools
from copy import copy
from typing import Any

from openpyxl.utils import get_column_letter

from rmoce_xl.datafiles import Dataset
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.reports.case import probability_table
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import say

PRINTED_ROWS = 50
_SPARE_ROWS = 500
_NAMED_ROWS = 2000
_FORMATS = {"dates": "yyyy-mm-dd", "row_labels": "@"}


def room_for(data: Dataset, live: bool) -> int:
    """The rows that the formulas read: those of the data, and in a live report some more."""
    rows = len(data.columns[0].values)
    if rows >= SHEET_ROWS:
        raise RmoceError(
            f"A sheet holds {SHEET_ROWS - 1:,} rows, and the data has {rows:,}. Leave out -o."
        )
    return min(rows + _SPARE_ROWS * live + 1, SHEET_ROWS - 1)


def data_page(template: Template, rows: int, columns: int, like: Dataset | None = None) -> Page:
    """The outcomes, then the probabilities; beside them, what the data is.

    It also has columns for the row labels, own probabilities and dates that `like` has.
    """
    widths = _widths(columns, like, template.live)
    page = template.aside("Data", [*itertools.chain(*widths.values()), 2, 12, 52])
    page.height(1, 2.2)
    spans, used = {}, 0
    for name, each in widths.items():
        first, last = spans[name] = get_column_letter(used + 1), get_column_letter(used + len(each))
        used += len(each)
        _input_columns(page, first, last, name)
        page.name(name, f"{first}2:{last}{rows + 1}")
    first, last = spans["outcomes"]
    page.name("names", f"{first}1:{last}1")
    page.sheet.freeze_panes = f"{first}2"
    page.number_between(f"{first}2:{last}{rows + 1}", -1e100, 1e100, "An outcome is a number.")
    if "row_labels" in spans:
        page.name("row_header", "A1")
    if "dates" in spans:
        page.sheet[f"{spans['dates'][0]}1"] = "Date"
    start, end = spans["probabilities"]
    page.number_between(f"{start}2:{end}{rows + 1}", 0, 1e15, "A probability is not negative.")
    if like and not template.live and like.paired and probability_table(like) is None:
        page.sheet.column_dimensions[start].hidden = True
    if start == end:
        page.sheet[f"{start}1"] = "Probability (optional)" if template.live else "Probability"
    else:
        headers = (f'="Probability: "&INDEX(names,{n})' for n in range(1, columns + 1))
        page.row(f"{start}1", headers, look.HEADER)
    _about(page, used + 2, f"COUNT(${first}$2:${last}${SHEET_ROWS})-COUNT(outcomes)")
    if columns > 4:
        page.sheet.page_setup.orientation = "landscape"
    return page


def _widths(columns: int, like: Dataset | None, live: bool) -> dict[str, list[float]]:
    """Those of the columns under each range's name, from the left."""
    widths: dict[str, list[float]] = {}
    if like and (like.row_labels or live):
        longest = max(map(len, like.row_labels[:_NAMED_ROWS]), default=0)
        widths["row_labels"] = [min(max(longest + 2, 14), 45)]
    widths["outcomes"] = [21 if columns == 1 else 15] * columns
    own = like and (not like.paired or any(c.probabilities is not None for c in like.columns))
    widths["probabilities"] = [15] * columns if own else [12]
    if like and like.dates is not None:
        widths["dates"] = [12]
    return widths


def _input_columns(page: Page, first: str, last: str, name: str) -> None:
    is_text = name == "row_labels"
    page.style(f"{first}1:{last}1", look.LEFT_HEADER if is_text else look.HEADER)
    area = f"{first}2:{last}2"
    page.style(area, look.LEFT_INPUT if is_text else look.INPUT, _FORMATS.get(name))
    # Styling whole columns keeps a million empty cells out of the file.
    for cell in page.cells(area):
        dimension: Any = page.sheet.column_dimensions[cell.column_letter]
        for part in ("font", "fill", "border", "alignment", "number_format"):
            setattr(dimension, part, copy(getattr(cell, part)))


def _about(page: Page, column: int, unread: str) -> None:
    label, text = get_column_letter(column), get_column_letter(column + 1)
    page.put(f"{label}1:{text}1", "About the data", look.LEFT_HEADER)
    row = 2
    for name, lines in (("unit", 1), ("source", 3), ("skipped", 4), ("remarks", 8)):
        page.put(f"{label}{row}", name.capitalize(), look.LABEL)
        area = f"{text}{row}" + (f":{text}{row + lines - 1}" if lines > 1 else "")
        page.put(area, None, look.TEXT_INPUT, name=name)
        row += lines
    if not page.template.live:
        page.template.define("unread", "0")
        return
    advice = say(
        "Enter income, with losses as negative numbers. Probabilities add up to 1 or to 100, or "
        "are counts; leave them out if all are equal. The formulas read down to row {last}: "
        f"insert rows above it to make room. Only the first {PRINTED_ROWS} rows print.",
        last="(ROWS(outcomes)+1)",
    )
    page.put(f"{label}{row + 1}:{text}{row + 4}", f"={advice}", look.NOTE)
    page.put(f"{label}{row + 5}", "Out of range", look.LABEL)
    page.put(f"{text}{row + 5}", f"={unread}", look.TEXT, look.COUNT, "unread")
    page.print_only(f"A1:{text}{PRINTED_ROWS}")


def labels_page(template: Template, columns: int = 0, rows: int = 0) -> None:
    """Defines `labels`, the last argument of a function that makes sentences.

    It lends the `unit`, so many `names` and `row_labels`, and the span of the `dates`, as far as
    the template has defined these.
    """
    rows = min(rows, _NAMED_ROWS)
    width = max(columns, rows, 1)
    page = template.aside("Labels", (12, 14), working=True)
    page.sheet.sheet_state = "hidden"
    known = template.book.defined_names
    entries = {
        "unit": ['=unit&""'] * ("unit" in known),
        "names": [f'=INDEX(names,{n})&""' for n in range(1, columns + 1)],
    }
    if "row_labels" in known:
        entries["rows"] = [f'=INDEX(row_labels,{n})&""' for n in range(1, rows + 1)]
    if "dates" in known:
        for key, end in (("first date", "MIN"), ("last date", "MAX")):
            entries[key] = [f'=IF(COUNT(dates)=0,"",{end}(dates))']
    for row, (key, formulas) in enumerate(entries.items(), 1):
        page.put(f"A{row}", key, look.ROW_LABEL)
        page.row(f"B{row}", formulas, look.SHORT_TEXT)
    page.name("labels", f"A1:{get_column_letter(width + 1)}{len(entries)}")
