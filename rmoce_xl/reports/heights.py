"""Fitting the heights of rows to texts that will no longer change.

No spreadsheet does that for merged cells, so a live template leaves room for the longest text.
"""

import re
import textwrap
from collections.abc import Iterable

from rmoce_xl.reports.templates.page import FINDING, HEADLINE, LINE_HEIGHT, Fitted
from rmoce_xl.xlsx.book import Book

# Letters of running text in Calibri 10 to a unit of column width, a little understated.
_LETTERS, _BOLD_LETTERS = 1.17, 1.11
_PADDING = {HEADLINE: 10, FINDING: 5}  # in points
_ROW = re.compile(r'<row r="(\d+)"[^>]*?(/?)>')


def fit_rows(book: Book, cells: Iterable[Fitted]) -> None:
    """A row with no text is hidden, unless it is one of a table."""
    heights: dict[str, dict[int, float]] = {}
    for cell in cells:
        sheet, row = book.sheets[cell.sheet.lower()], cell.position[0]
        rows = heights.setdefault(cell.sheet.lower(), {})
        rows[row] = max(rows.get(row, 0), _height(str(sheet.values.get(cell.position, "")), cell))
    for name, rows in heights.items():
        sheet = book.sheets[name]
        sheet.xml = _with_heights(sheet.xml, rows)
        book.package.write(sheet.part, sheet.xml.encode())


def _height(text: str, cell: Fitted) -> float:
    style = cell.style
    letters = (cell.width - style.indent) * (_BOLD_LETTERS if style.bold else _LETTERS)
    lines = len(textwrap.wrap(text, max(int(letters * 10 / style.size), 1))) or bool(style.line)
    return lines and round(lines * LINE_HEIGHT * style.size / 10 + _PADDING.get(style, 2), 1)


def _with_heights(xml: str, heights: dict[int, float]) -> str:
    def opening(row: re.Match[str]) -> str:
        height = heights.get(int(row[1]))
        if height is None:
            return row[0]
        setting = f'ht="{height}" customHeight="1"' if height else 'hidden="1"'
        return f'<row r="{row[1]}" {setting}{row[2]}>'

    return _ROW.sub(opening, xml)
