"""The findings, tables and charts of a mix, a hedge or a choice of projects, as cells.

Each result has one size for one width of outcomes, so that a fixed array can hold it.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmoce_xl.analysis.amounts.review import Review
from rmoce_xl.analysis.amounts.review_parts import (
    CHART_POINTS,
    COMPARISON,
    MOST_PLANS,
    TEST,
    Field,
    Row,
)
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.declare import attempt
from rmoce_xl.sheet.details import FINDING_ROWS, Entry
from rmoce_xl.solve.amounts.binding import binding_cell

REVIEW_RESULTS = ("breakdown", "comparison", "charts")
REVIEW_LABELS = (*FINDING_ROWS, "remarks", "limits", "basis", "proof", "decimals", "percentages")
CHART_HEADS = ("chart", "axis", "line")  # the rows above the points
CHART_COLUMNS = 4  # for each plan: x and y in the first chart, and in the second
_LONGEST_TEXT = 255


def details_of(review: Review[Any]) -> dict[str, Entry]:
    """The rows that all three functions have."""
    best, scenarios = review.best, review.scenarios
    texts = {
        **dict(zip(FINDING_ROWS, review.findings, strict=False)),
        "remarks": " ".join(review.remarks),
        "limits": " ".join(filter(None, (review.binding or "No limit binds.", review.usage))),
        "basis": review.basis,
        "proof": review.proof,
    }
    return {
        "value": attempt(lambda: review.answer.value),
        "equivalent": best.equivalent,
        "mean": review.incomes[0].distribution.mean,
        "measure": best.measure,
        "method": best.method,
        "optimality gap": best.gap if math.isfinite(best.gap) else "unknown",
        "binding": binding_cell(best.binding),
        "rows used": float(len(scenarios.table)),
        "rows skipped": float(scenarios.left_out),
        **{label: fitted(text) for label, text in texts.items()},
        "decimals": float(review.words.decimals),
        "percentages": float(review.returns),
    }


def padded(entries: Sequence[Entry], width: int) -> list[Entry]:
    """With blanks for the spare columns of the outcomes."""
    return [*entries, *[None] * (width - len(entries))]


def fitted(text: str) -> str:
    return textwrap.shorten(text, _LONGEST_TEXT, placeholder=" …")


def review_rows(review: Review[Any], result: str, width: int) -> list[list[Cell]]:
    """One of REVIEW_RESULTS, or "test". The outcomes are `width` columns wide."""
    if result == "breakdown":
        return _table(review.BREAKDOWN, review.breakdown, width)
    if result == "comparison":
        return _table(COMPARISON, review.comparison, MOST_PLANS)
    if result == "test":
        return _table(TEST, review.test_rows, MOST_PLANS)
    return _charts(review)


def _table(fields: Sequence[Field], rows: Sequence[Row], room: int) -> list[list[Cell]]:
    filled: list[Row] = [*rows, *[{}] * (room - len(rows))]
    headers: Row = {field.key: field.header for field in fields}
    return [[row.get(field.key) for field in fields] for row in (headers, *filled)]


def _charts(review: Review[Any]) -> list[list[Cell]]:
    """A blank would be plotted as 0, so a short line repeats its end, and a spare one is a dot."""
    columns: list[list[Cell]] = []
    for number in range(MOST_PLANS):
        for chart in review.charts:
            lines = list(chart.lines.items()) or [("", (np.zeros(1), np.zeros(1)))]
            name, line = lines[number] if number < len(lines) else ("", lines[0][1])
            for title, values in zip((chart.x_title, chart.y_title), line, strict=True):
                shown = values if name else values[:1]
                points = np.pad(shown, (0, CHART_POINTS - shown.size), "edge")
                columns.append([chart.title, title, name, *points.tolist()])
    return [list(row) for row in zip(*columns, strict=True)]
