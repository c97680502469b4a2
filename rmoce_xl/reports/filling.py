"""Filling a template with a case, and calculating it."""

import io
import itertools
import textwrap
from dataclasses import replace

import numpy as np
from python_calamine import CalamineWorkbook

from rmoce_xl.datafiles import Dataset
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.model import notation
from rmoce_xl.model.families import FAMILIES
from rmoce_xl.model.numbers import Floats
from rmoce_xl.recalc import Recalculation
from rmoce_xl.recalc.run import recalculate_book
from rmoce_xl.reports.axes import fit_axes
from rmoce_xl.reports.case import Case, decimals_for, unit_of
from rmoce_xl.reports.templates import compare, valuation
from rmoce_xl.reports.templates.page import MADE_BY
from rmoce_xl.sheet.cells import Cell, Grid
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.fill import fill_book
from rmoce_xl.xlsx.frozen import freeze
from rmoce_xl.xlsx.names import named_regions

MAX_ALTERNATIVES = 200
_ROOM = SHEET_ROWS - 1
_SPARE_ROWS = 500
_BINS = 250_000


def make_report(
    case: Case,
    *,
    live: bool,
    template: bytes | None = None,
    name: str = "The report",
    rmoce_first: bool = False,
) -> tuple[bytes, Recalculation]:
    """The workbook, and what calculating it found. `name` is the template's, for messages."""
    names = [column.name for column in case.data.columns]
    count = len(names)
    if count > MAX_ALTERNATIVES:
        raise RmoceError(
            f"A report compares at most {MAX_ALTERNATIVES} columns, and the data has {count}. "
            "Choose some with --column."
        )
    if len(case.data.columns[0].values) > _ROOM:
        case = replace(case, data=_condensed(case))
    ours = template is None
    if template is None:
        rows = min(len(case.data.columns[0].values) + _SPARE_ROWS * live + 1, _ROOM)
        if count == 1:
            draft = valuation.build(rows, decimals_for(case))
        else:
            draft = compare.build(rows, _decimals(case), names, rmoce_first=rmoce_first)
        template = draft.to_bytes()
    # It stays open from step to step, since reading the data again is slow.
    book = _filled(template, case, name)
    content, result = recalculate_book(book)
    return content if live else plain(book, ours), result


def plain(book: Book, ours: bool = True) -> bytes:
    """Values only. They will not change, so the axes of our own charts can fit them."""
    frozen = freeze(book)
    return fit_axes(frozen, book.package.name) if ours else frozen


def findings(content: bytes) -> list[str]:
    """The sentences on the first sheet of one of our reports, read without its data."""
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    texts = (str(row[0]) for row in sheet.to_python(skip_empty_area=False)[2:] if row[0])
    # The next heading is the first text that is no sentence.
    return list(itertools.takewhile(lambda text: text.endswith("."), texts))


def _decimals(case: Case) -> int:
    try:
        return case.advice.decimals
    except NoAnswerError:  # RMOCE may have an answer all the same
        return decimals_for(case)


def fill(template: bytes, case: Case, name: str) -> bytes:
    """Write the case into the template's named ranges. Those that describe it may be absent."""
    return _filled(template, case, name).package.to_bytes()


def _filled(template: bytes, case: Case, name: str) -> Book:
    book = Book(template, name)
    regions = {label.lower(): region for label, (_, region) in named_regions(book).items()}
    data = case.data
    needed: dict[str, Grid] = {
        "outcomes": _cells(np.column_stack([c.values for c in data.columns]))
    }
    optional: dict[str, Grid] = {"names": [[column.name for column in data.columns]]}
    if data.probabilities is None:
        optional["probabilities"] = [[None]] * len(needed["outcomes"])
    else:
        needed["probabilities"] = _cells(data.probabilities[:, None])
    family, parameters = "table", list[float]()
    if not case.uses_table:
        family, parameters = notation.parse(case.utility, FAMILIES, "utility")
    needed["family"] = [[family]]
    optional |= {"parameter_1": [[None]], "parameter_2": [[None]], "radius": [[None]]}
    needed |= {f"parameter_{number}": [[value]] for number, value in enumerate(parameters, 1)}
    needed |= {"doubt": [[case.doubt]]} if case.radius is None else {"radius": [[case.radius]]}
    if case.factor is not None:
        needed["factor"] = [[case.factor]]
    optional |= {label: [[text or None]] for label, text in _description(data).items()}

    if missing := [label for label in needed if label not in regions]:
        raise RmoceError(
            f"{name} has no range named {', '.join(missing)}. Start from `rmoce-xl template "
            "valuation` or `rmoce-xl template compare`, and keep its names."
        )
    room = regions["outcomes"].area.width
    if len(data.columns) > room:
        raise RmoceError(
            f"{name} has room for {room} column(s) of outcomes, and the data has "
            f"{len(data.columns)}. Choose some with --column."
        )
    present = {label: grid for label, grid in optional.items() if label in regions}
    fill_book(book, present | needed)
    return book


def _cells(table: Floats) -> Grid:
    rows: list[list[Cell]] = table.tolist()
    for row, column in np.argwhere(np.isnan(table)).tolist():
        rows[row][column] = None
    return rows


def _description(data: Dataset) -> dict[str, str]:
    skipped = [place for column in data.columns for place in column.skipped]
    places = ", ".join(skipped[:8]) + (", …" if skipped[8:] else "")
    remarks = " ".join(w for w in data.warnings if not w.startswith("Skipped "))
    return {
        "unit": unit_of(data),
        "source": data.source,
        "skipped": f"{len(skipped):,} missing value(s): {places}." if skipped else "",
        "remarks": textwrap.shorten(remarks, 300, placeholder=" …"),
        "made_with": MADE_BY,
    }


def _condensed(case: Case) -> Dataset:
    """More outcomes than a sheet holds, as the means and weights of very narrow bins."""
    data = case.data
    if data.columns[1:]:
        raise RmoceError(
            f"A sheet holds {_ROOM:,} rows of several alternatives, and the data has more. Report "
            "one --column at a time, or use `rmoce-xl value`."
        )
    prospect = case.prospects[0]
    merged, _ = prospect.distribution.binned(_BINS)
    remark = (
        f"The {prospect.outcomes.size:,} outcomes do not fit on a sheet, so those within "
        f"1/{_BINS:,} of their range are merged at their mean."
    )
    column = replace(data.columns[0], values=merged.amounts)
    return Dataset(data.source, (column,), merged.probabilities, (remark, *data.warnings))
