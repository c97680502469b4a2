"""From a report to its workbook: filling a template, and calculating it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.run import recalculate_book
from rmoce_xl.reports.axes import fit_axes
from rmoce_xl.reports.heights import fit_rows
from rmoce_xl.reports.report import FINDING_NAMES, Inputs, Report
from rmoce_xl.reports.templates.page import MADE_BY, Template
from rmoce_xl.sheet.cells import CellError
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.fill import fill_book
from rmoce_xl.xlsx.frozen import freeze
from rmoce_xl.xlsx.names import named_regions

# No number depends on these, so a template may do without them.
_DESCRIPTIVE = {
    *("names", "row_header", "row_labels", "dates"),
    *("unit", "source", "skipped", "remarks", "made_with"),
}


@dataclass(frozen=True)
class Workbook:
    """`findings` are those that its first page shows.

    `problems` name the cells that hold an error, or that could not be calculated.
    """

    content: bytes
    findings: tuple[str, ...]
    problems: tuple[str, ...]


def make_workbook(report: Report, *, live: bool) -> Workbook:
    """With `live`, it keeps its formulas."""
    return from_template(
        report.template(live), report.inputs() | ({} if live else report.answers())
    )


def from_template(template: Template, inputs: Inputs) -> Workbook:
    # It stays open from step to step, since reading the data again is slow.
    book = _filled(template.to_bytes(), inputs, "The report")
    save = _with_formulas if template.live else partial(_fitted, template)
    content, result = recalculate_book(book, save=save)
    # In our own templates, the later errors only follow from the first.
    problems = (*map(str, (*result.errors[:1], *result.unevaluated)),)
    return Workbook(content, _findings(book), problems or (*_failed_findings(book),)[:1])


def from_file(design: bytes, name: str, inputs: Inputs, *, live: bool) -> Workbook:
    """A user's own version of a template. `name` is for messages."""
    book = _filled(design, inputs, name)
    content, result = recalculate_book(book, save=_with_formulas if live else freeze)
    problems = (*map(str, (*result.errors, *result.unevaluated)),) or (*_failed_findings(book),)
    return Workbook(content, _findings(book), problems)


def _with_formulas(book: Book) -> bytes:
    return book.package.to_bytes()


def _fitted(template: Template, book: Book) -> bytes:
    """Values only. They will not change, so the rows and the axes can fit them."""
    fit_rows(book, template.fitted)
    fit_axes(book.package)
    return freeze(book)


def _findings(book: Book) -> tuple[str, ...]:
    regions = {name.lower(): region for name, (_, region) in named_regions(book).items()}
    cells = (regions[name] for name in FINDING_NAMES if name in regions)
    shown = (sheet.values.get(area[:2]) for sheet, area in cells)
    return tuple(text for text in shown if text and isinstance(text, str))


def _failed_findings(book: Book) -> Iterator[str]:
    """An error can also arise in a template's own formulas, where no function of ours sees it."""
    for name, (_, (sheet, area)) in named_regions(book).items():
        shown = sheet.values.get(area[:2])
        if name.lower().startswith("finding") and isinstance(shown, CellError):
            yield f"{sheet.label(area[:2])}: the finding is {shown.value}."


def _filled(template: bytes, inputs: Inputs, name: str) -> Book:
    book = Book(template, name)
    regions = {label.lower(): region for label, (_, region) in named_regions(book).items()}
    inputs = {"made_with": [[MADE_BY]], **inputs}
    missing = [
        label
        for label, grid in inputs.items()
        if label not in regions.keys() | _DESCRIPTIVE
        and any(cell is not None for row in grid for cell in row)
    ]
    if missing:
        raise RmoceError(
            f"{name} has no range named {', '.join(missing)}. Start from a workbook that "
            "`rmoce-xl template` wrote, and keep its names."
        )
    if "outcomes" in inputs:
        room, columns = regions["outcomes"].area.width, len(inputs["outcomes"][0])
        if columns > room:
            raise RmoceError(
                f"{name} has room for {room} column(s) of outcomes, and the data has {columns}. "
                "Choose some with --column."
            )
    if "probabilities" in regions.keys() & inputs.keys():
        room, columns = regions["probabilities"].area.width, len(inputs["probabilities"][0])
        if columns > room:
            raise RmoceError(
                f"{name} has no column of probabilities for each alternative, which these data "
                "need. Start your template from `rmoce-xl report --live` on them."
            )
    fill_book(book, {label: grid for label, grid in inputs.items() if label in regions})
    return book
