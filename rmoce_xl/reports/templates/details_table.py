"""A details table on a sheet of workings, and the addresses of its entries."""

from dataclasses import dataclass

from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.choice.advice import SENTENCES
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.sheet.details import NOTE_LABELS, Layout

_NOTES = look.Style(size=9, colour=look.GREY, line=look.RULE, align="left", shrink=True)
_AMOUNTS = {
    "value",
    "cash",
    "equivalent",
    "domain from",
    "domain to",
    "radius",
    "tolerance",
    "table from",
    "table to",
    "margin",
    "if bolder",
    "if more cautious",
    "regret",
    "mean",
    "worst outcome",
    "best outcome",
}
_FORMATS = {
    "normalized": "0.000000",
    "doubt": look.PERCENT,
    "share": look.PERCENT,
    **dict.fromkeys(("stays best from", "stays best to"), "0.000"),
    **dict.fromkeys(("optimality gap", "grid error bound", "grid error"), look.SCIENTIFIC),
}


@dataclass(frozen=True)
class Details:
    page: Page
    layout: Layout
    top: int
    left: int = 1
    prospects: int = 1

    @property
    def next_row(self) -> int:
        return self.top + len(self.layout.all_labels) + 2

    def row(self, label: str) -> int:
        return self.top + 1 + self.layout.all_labels.index(label)

    def area(self, first: str, last: str | None = None) -> str:
        rows = self.row(first), self.row(last or first)
        start = f"{get_column_letter(self.left + 1)}{rows[0]}"
        end = f"{get_column_letter(self.left + self.prospects)}{rows[1]}"
        return start if start == end else f"{start}:{end}"

    def __getitem__(self, label: str) -> str:
        """The address of an entry, or of its row if there are several prospects."""
        return self.page.address(self.area(label))

    def first(self, label: str) -> str:
        """Formula text for an entry that holds for the whole, and stands in the first column."""
        return self[label] if self.prospects == 1 else f"INDEX({self[label]},1)"

    def holder(self, label: str, rank: int | str) -> str:
        """Formula text for the number of the prospect that has this rank in the row `label`."""
        return f"MATCH({rank},{self[label]},0)"

    def notes(self, prospect: str = "1") -> str:
        """Formula text that joins the rows of notes."""
        area = self.page.address(self.area(NOTE_LABELS[0], NOTE_LABELS[-1]))
        return "TRIM(" + '&" "&'.join(f"INDEX({area},{i},{prospect})" for i in (1, 2, 3)) + ")"

    def put(self, title: str, formula: str) -> "Details":
        first, last = get_column_letter(self.left), get_column_letter(self.left + self.prospects)
        rows = self.top + 1, self.top + len(self.layout.all_labels)
        self.page.put(f"{first}{self.top}:{last}{self.top}", title, look.LEFT_HEADER)
        self.page.array(f"{first}{rows[0]}:{last}{rows[1]}", formula)
        self.page.style(f"{first}{rows[0]}:{first}{rows[1]}", look.ROW_LABEL)
        self.page.style(self.area(NOTE_LABELS[0], NOTE_LABELS[-1]), _NOTES)
        for label in self.layout.all_labels:
            if label in _AMOUNTS:
                self.page.amounts(self.area(label))
            elif label in SENTENCES or label.startswith("finding"):
                self.page.style(self.area(label), _NOTES)
            elif label in _FORMATS:
                self.page.style(self.area(label), look.NUMBER, _FORMATS[label])
        return self
