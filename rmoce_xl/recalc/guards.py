"""What a formula needs of the cells that it reads, for the engine to get it right."""

import functools
import re
from collections.abc import Sequence

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.signatures import RETURN_TEXT
from rmoce_xl.recalc.standard.operands import depends_on_locale
from rmoce_xl.xlsx.area import Position
from rmoce_xl.xlsx.formula import Call, Constant, Node
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Sheet


class Guards:
    """Those that must search a sheet, which they do once."""

    def __init__(self) -> None:
        self._hides_rows = functools.cache(Sheet.hides_rows)
        self._subtotals = functools.cache(_subtotals)
        self._has_local_text = functools.cache(_has_local_text)

    def may_be_local_text(self, node: Node) -> bool:
        """Such as 1,000 or 1/2/2024, in which Excel reads a number and the engine does not."""
        if isinstance(node, Reference):
            return node.is_one_cell and self._has_local_text(node.sheet)
        if isinstance(node, Constant):
            return node.text.startswith('"') and depends_on_locale(node.text[1:-1])
        return isinstance(node, Call) and node.name in RETURN_TEXT

    def require_plain_rows(self, ranges: Sequence[Node], position: Position) -> None:
        """SUBTOTAL skips hidden rows and other subtotals, and the engine is told of neither."""
        for node in ranges:
            if (
                not isinstance(node, Reference)
                or self._hides_rows(node.sheet)
                or any(map(node.seen_from(position).holds, self._subtotals(node.sheet)))
            ):
                raise CannotEvaluateError("SUBTOTAL of hidden rows or subtotals is not supported")


def require_line(reference: Reference, position: Position) -> None:
    area = reference.seen_from(position)
    if area.height > 1 and area.width > 1:
        raise CannotEvaluateError("INDEX of several rows and columns needs a column number")


def require_spill(reference: Reference, position: Position) -> None:
    anchor = reference.sheet.formulas.get(reference.seen_from(position)[:2])
    if not anchor or not anchor.extent:
        raise CannotEvaluateError("it reads the spill of a cell that holds no array formula")


def _has_local_text(sheet: Sheet) -> bool:
    texts = {cell for cell in sheet.values.values() if isinstance(cell, str)}
    return any(map(depends_on_locale, texts))


def _subtotals(sheet: Sheet) -> list[Position]:
    totals = re.compile(r"SUBTOTAL\(|AGGREGATE\(", re.IGNORECASE)
    return [position for position, formula in sheet.formulas.items() if totals.search(formula.text)]
