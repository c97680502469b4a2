"""The table that the result "details" gives. A row never moves, so formulas can point at it."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import MOST_FINDINGS
from rmoce_xl.sheet.cells import Cell

# Excel takes no text of over 255 characters in a table, so the notes run over several rows.
NOTE_LABELS = ("notes", "notes 2", "notes 3")
_NOTE_LENGTH = 250
FINDING_ROWS = tuple(f"finding {number}" for number in range(1, MOST_FINDINGS + 1))

Entry = Cell | RmoceError


@dataclass(frozen=True)
class Layout:
    """`labels` stand above the notes. Once they are released, new rows go at the end of `added`."""

    labels: tuple[str, ...]
    added: tuple[str, ...] = ()

    @property
    def all_labels(self) -> tuple[str, ...]:
        return (*self.labels, *NOTE_LABELS, *self.added)

    def column(self, entries: Mapping[str, Entry], notes: Sequence[str] = ()) -> list[Entry]:
        """The cause of any error among the entries comes first in the notes."""
        causes = [str(entry) for entry in entries.values() if isinstance(entry, RmoceError)]
        text = " ".join(dict.fromkeys([*causes, *notes]))
        lines = textwrap.wrap(text, _NOTE_LENGTH, max_lines=len(NOTE_LABELS), placeholder=" …")
        lines += [""] * (len(NOTE_LABELS) - len(lines))
        return [*map(entries.get, self.labels), *lines, *map(entries.get, self.added)]

    def table(self, columns: Sequence[Sequence[Entry]]) -> list[list[Entry]]:
        return [list(row) for row in zip(self.all_labels, *columns, strict=True)]
