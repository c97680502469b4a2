"""What goes into the named ranges that several templates have."""

import textwrap
from collections.abc import Sequence

import numpy as np

from rmoce_xl.analysis.utility.distances import utility_value
from rmoce_xl.datafiles import Dataset
from rmoce_xl.model import notation
from rmoce_xl.model.families import FAMILIES
from rmoce_xl.model.numbers import Floats
from rmoce_xl.reports.case import outcome_table, probability_table, unit_of
from rmoce_xl.reports.report import Inputs
from rmoce_xl.sheet.cells import Cell, Grid

_PLACES_LISTED, _LONGEST_REMARKS = 8, 600
# The reader's warnings that the functions' own notes repeat.
ON_PROBABILITIES = ("counts", "rounded_probabilities")
_SAID_ELSEWHERE = ("skipped", "probabilities", *ON_PROBABILITIES)
# Spreadsheets count days from the first, and agree from the second on.
_DAY_ZERO, _FIRST_DATE = np.datetime64("1899-12-30"), np.datetime64("1900-03-01")


def utility_inputs(
    utility: str,
    *,
    doubt: float | None = None,
    radius: float | None = None,
    factor: float | None = None,
) -> Inputs:
    """For the Utility sheet. The utility "table" keeps the breakpoints that a template holds."""
    family, parameters = "table", list[float]()
    if utility.strip().lower() != "table":
        family, parameters = notation.parse(utility, FAMILIES, "utility")
    first, second, *_ = *parameters, None, None
    settings: dict[str, Cell] = {"family": family, "parameter_1": first, "parameter_2": second}
    settings["radius"] = radius
    if radius is None and doubt is not None:
        settings["doubt"] = doubt
    if factor is not None:
        settings["factor"] = factor
    return {name: [[value]] for name, value in settings.items()}


def starting_table(utility: str, amounts: Sequence[float], decimals: int = 0) -> Inputs:
    """Breakpoints close to the utility, from which a user of a template can start their own."""
    levels = np.round(utility_value(utility, amounts), decimals)
    return {"utility_table": np.column_stack((amounts, levels)).tolist()}


def data_inputs(data: Dataset) -> Inputs:
    """For the Data sheet."""
    skipped = [place for column in data.columns for place in column.skipped]
    places = ", ".join(skipped[:_PLACES_LISTED]) + (", …" if len(skipped) > _PLACES_LISTED else "")
    about = {
        "unit": unit_of(data),
        "row_header": data.row_header if data.row_labels else "Label (optional)",
        "source": data.source,
        "skipped": f"{len(skipped):,} missing value(s): {places}." if skipped else "",
        "remarks": as_remarks([w for w in data.warnings if w.code not in _SAID_ELSEWHERE]),
    }
    return {
        "outcomes": as_cells(outcome_table(data)),
        "names": [[column.name for column in data.columns]],
        "probabilities": _probabilities(data),
        "row_labels": [[label or None] for label in data.row_labels] or _blanks(data),
        "dates": _serial_dates(data),
        **{name: [[text or None]] for name, text in about.items()},
    }


def as_remarks(warnings: Sequence[str]) -> str | None:
    return textwrap.shorten(" ".join(warnings), _LONGEST_REMARKS, placeholder=" …") or None


def _blanks(data: Dataset) -> Grid:
    """As many as there are rows, so that the range grows with that of the outcomes."""
    return [[None]] * len(data.columns[0].values)


def _probabilities(data: Dataset) -> Grid:
    chances = probability_table(data)
    if chances is None and not data.paired:
        missing = np.isnan(outcome_table(data))
        if (missing == missing[:, :1]).all():
            # Columns of one length would pass for paired, unless each has its own counts.
            chances = np.where(missing, np.nan, 1.0)
    return _blanks(data) if chances is None else as_cells(chances)


def _serial_dates(data: Dataset) -> Grid:
    if data.dates is None or data.dates.min() < _FIRST_DATE:
        return _blanks(data)
    return as_cells((data.dates - _DAY_ZERO)[:, None] / np.timedelta64(1, "D"))


def as_cells(table: Floats) -> Grid:
    """NaN becomes a blank."""
    rows: list[list[Cell]] = table.tolist()
    for row, column in np.argwhere(np.isnan(table)).tolist():
        rows[row][column] = None
    return rows
