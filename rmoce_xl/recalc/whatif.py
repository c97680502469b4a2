"""A saved workbook as a function from some cells to others."""

from collections.abc import Collection, Sequence

from rmoce_xl.recalc.audit import Audit
from rmoce_xl.recalc.submodel import Answer, Replaced, Submodel
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.worksheet import Address

__all__ = ["Answer", "Replaced", "WhatIf"]


class WhatIf(Submodel):
    """A submodel that is ready to evaluate, and trusts the file as far as `recalculate` would.

    Our own functions and formulas with no stored value are evaluated. One that varies, and whose
    stored value we cannot reproduce, is among the `failures`.
    """

    def __init__(
        self,
        book: Book,
        graph: Graph,
        inputs: Sequence[Address],
        results: Sequence[Address],
        replaced: Collection[str] = (),
    ) -> None:
        super().__init__(book, graph, inputs, results, replaced)
        audit = Audit(book, graph)
        refused = audit.refusals(audit.unreproduced(self.varying))
        self.load({}, audit.callers | audit.missing, refused)
