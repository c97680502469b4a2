"""The one shape of a report: an answered question, for the console, `--json` and a workbook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from rmoce_xl.notes import Note
from rmoce_xl.sheet.cells import Grid

if TYPE_CHECKING:
    from rmoce_xl.reports.templates.page import Template

Inputs: TypeAlias = dict[str, Grid]  # by the name of a range
FINDING_NAMES = ("finding", "finding_2", "finding_3", "finding_4", "finding_5")  # of the cells
_LISTED = 30


@dataclass(frozen=True)
class Table:
    """For the console. The first column stands to the left, and the others to the right."""

    title: str
    rows: Sequence[Sequence[str]]


class Report(ABC):
    """A subclass holds the question. It says nothing of files, streams or exit statuses."""

    @property
    @abstractmethod
    def subject(self) -> str:
        """The console's opening line: what was read, so that a misread shows at once."""

    @property
    @abstractmethod
    def findings(self) -> Sequence[Note]:
        """At most five, and the answer first. Raises if the question has no answer."""

    @property
    def warnings(self) -> Sequence[str]:
        """Doubts about the input, for standard error. The data's reader has given its own."""
        return ()

    @property
    def is_whole(self) -> bool:
        """False if a part has no answer. The command then ends with status 1."""
        return True

    def body(self) -> Iterable[Table | str]:
        """What the console shows under the findings: tables and paragraphs."""
        return ()

    @abstractmethod
    def record(self) -> Any:
        """What `--json` prints."""

    @abstractmethod
    def template(self, live: bool) -> "Template":
        """The empty workbook. Import its pages here, so that the console does not wait for them."""

    @abstractmethod
    def inputs(self) -> Inputs:
        """What goes into the template's named ranges. Users' text enters only this way."""

    def answers(self) -> Inputs:
        """What a live workbook's formulas would give, for a plain one that need not solve again."""
        return {}


def listed(names: Sequence[str], most: int = _LISTED) -> str:
    """Such as "A", "B" and "C". Of a long list, the first few and the last."""
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > most:
        quoted[most - 2 : -1] = [f"{len(quoted) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(quoted[:-1]), quoted[-1])))
