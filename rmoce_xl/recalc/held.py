"""Ranges that pass to Python once, however many formulas search them."""

import functools
import itertools
from collections.abc import Iterable

from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.recalc.engine import sheet_name
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.graph import aligned_blocks
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Region, Sheet

# Beside the held ranges. Replaced calls read it, so setting it has them evaluated again.
TICK = (1, 2)
_SHORT_RANGE = 32


class Held:
    """Each is an X_HOLD formula, on a sheet of the engine that follows the workbook's."""

    def __init__(self, sheets: Iterable[Sheet]) -> None:
        self.sheet_names = {sheet: sheet_name(number) for number, sheet in enumerate(sheets)}
        self.last_row = functools.cache(Sheet.last_row)
        self._own = sheet_name(len(self.sheet_names))
        self.tick = f"{self._own}!{Area.at(TICK).a1('$')}"
        self._rows: dict[str, int] = {}
        # What stands for each range that the callbacks have already.
        self.bypassing: dict[Region, str] = {}

    def formulas(self) -> dict[Position, str]:
        return {(row, 1): f"X_HOLD({row},{arguments})" for arguments, row in self._rows.items()}

    def clipped(self, region: Region) -> Area:
        """Whole columns as far as the sheet is in use: a million blanks take a second to pass."""
        sheet, area = region
        if area.bottom < SHEET_ROWS:
            return area
        return area._replace(bottom=max(area.top, self.last_row(sheet)))

    def cell_of(self, arguments: str) -> str:
        """The cell that holds a range, given as the arguments of X_HOLD."""
        return f"{self._own}!$A${self._rows.setdefault(arguments, len(self._rows) + 1)}"

    def parts_of(self, reference: Reference, shape: Reference, position: Position) -> str:
        """The cells that hold `reference`, stretched to `shape` and seen from `position`."""
        area = reference.seen_from(position).shaped_like(shape.seen_from(position))
        last = min(area.bottom, max(area.top, self.last_row(reference.sheet)))
        tops = [area.top]
        if (reference.top.relative or reference.bottom.relative) and last - area.top > _SHORT_RANGE:
            # Such as A$1:A9, filled down. Cut alike, those ranges share most of their parts.
            tops = sorted((n << level) + 1 for level, n in aligned_blocks(area.top - 1, last))
        sheet, cells = self.sheet_names[reference.sheet], []
        for top, end in itertools.pairwise([*tops, area.bottom + 1]):
            used = area._replace(top=top, bottom=min(end - 1, last))
            cells.append(self.cell_of(f"{sheet}!{used.a1()},{end - top}"))
        return "&".join(cells)
