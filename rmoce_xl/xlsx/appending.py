"""Writing a long table below a sheet's last row, where nothing can be in its way.

That needs no search for each cell, and so is several times as fast as an edit.
"""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence

from rmoce_xl.sheet.cells import Cell
from rmoce_xl.xlsx.area import Area, Position, column_letters
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.bulk import in_bulk
from rmoce_xl.xlsx.worksheet import Sheet


def last_row(book: Book, sheet: Sheet) -> int:
    """The last that the file has, or that something on the sheet reaches. 0 if it has none."""
    start = sheet.xml.rfind(f"<{sheet.markup.prefix}row ")
    row = sheet.markup.row.match(sheet.xml, start) if start >= 0 else None
    if row is None:
        return 0
    areas = [formula.extent for formula in sheet.formulas.values() if formula.extent]
    areas += (table.region.area for table in book.tables.values() if table.region.sheet is sheet)
    return max([int(row[1]), *(area.bottom for area in (*areas, *sheet.merged))])


@in_bulk()
def append_columns(
    book: Book, sheet: Sheet, top: int, columns: Mapping[int, Sequence[Cell]]
) -> Collection[Position]:
    """Each runs down from the row `top`, in its column's style. Returns the cells filled."""
    p, spell = sheet.markup.prefix, sheet.markup.spell
    spans = [span for span in sheet.markup.elements(sheet.xml, "col") if "style" in span]
    rows = range(top, top + max(map(len, columns.values())))
    numbers, written = list(map(str, rows)), list[list[str]]()
    values: dict[Position, Cell] = {}
    for column, cells in sorted(columns.items()):
        styles = (span["style"] for span in spans if int(span["min"]) <= column <= int(span["max"]))
        style = "".join(f' s="{number}"' for number in styles)
        start, middle, end = f'<{p}c r="{column_letters(column)}', f'"{style}', f"</{p}c>"
        before, after = f"{middle}><{p}v>", f"</{p}v>{end}"
        written.append(
            [
                f"{start}{row}{before}{cell!r}{after}"
                if type(cell) is float
                else f"{start}{row}{middle}{'>'.join(spell(cell))}{end}" * (cell is not None)
                for row, cell in zip(numbers, cells, strict=False)
            ]
        )
        placed = zip(zip(rows, itertools.repeat(column)), cells, strict=False)
        values.update((each for each in placed if each[1] is not None) if None in cells else placed)
    lines = zip(numbers, itertools.zip_longest(*written, fillvalue=""), strict=True)
    added = "".join([f'<{p}row r="{row}">{"".join(cells)}</{p}row>' for row, cells in lines])
    head, close, rest = sheet.xml.rpartition(f"</{p}sheetData")
    filled = Area(top, min(columns), rows[-1], max(columns))
    head = re.sub(
        rf'(<{p}dimension ref=")([A-Z]+\d+(?::[A-Z]+\d+)?)(?=")',
        lambda old: old[1] + Area.parse(old[2]).hull(filled).a1(),
        head,
    )
    sheet.xml = head + added + close + rest
    sheet.values.update(values)
    book.package.write(sheet.part, sheet.xml.encode())
    return values
