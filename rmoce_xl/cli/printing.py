"""Text as a terminal shows it."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rmoce_xl.reports.report import Report

_WIDTH = 79


def opening(subject: str, findings: Iterable[str]) -> str:
    """What was read, on one line however long, and the answer."""
    return "\n\n".join(filter(None, (subject, "\n".join(map(paragraph, findings)))))


def describe(report: "Report") -> str:
    """The answer first, and then the figures behind it."""
    blocks = [opening(report.subject, report.findings)]
    for block in report.body():
        if isinstance(block, str):
            blocks.append(paragraph(block))
        else:
            blocks.append("\n".join([paragraph(block.title), *table(block.rows)]).lstrip("\n"))
    return "\n\n".join(blocks)


def paragraph(text: str, first: str = "") -> str:
    """Wrapped, with the later lines set in as far as `first` reaches. Options stay whole."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        figures = (cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        yield f"  {label.ljust(widths[0])}{''.join(figures)}".rstrip()
