"""Filling the `mix` template with a case, and calculating it."""

from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.recalc import Recalculation
from rmoce_xl.recalc.run import recalculate_book
from rmoce_xl.reports.filling import fill, plain
from rmoce_xl.reports.mix_case import MixCase
from rmoce_xl.reports.templates import mix
from rmoce_xl.sheet.cells import Grid
from rmoce_xl.xlsx import fill_names
from rmoce_xl.xlsx.book import Book

_SPARE_ROWS = 500
_NAME = "The report"


def make_mix_report(question: MixCase, *, live: bool) -> tuple[bytes, Recalculation]:
    """The workbook, and what calculating it found."""
    rows = len(question.case.data.columns[0].values)
    if rows >= SHEET_ROWS:
        raise RmoceError(
            f"A sheet holds {SHEET_ROWS - 1:,} rows, and the data has {rows:,}. Leave out -o."
        )
    room = min(rows + _SPARE_ROWS * live + 1, SHEET_ROWS - 1)
    book = Book(filled_mix(question, room), _NAME)
    content, result = recalculate_book(book)
    return content if live else plain(book), result


def filled_mix(question: MixCase, rows: int, spare_columns: int = 0) -> bytes:
    count = len(question.names)
    template = mix.build(rows, question.decimals, count, spare_columns).to_bytes()
    inputs: dict[str, Grid] = {"measure": [[question.measure]], "min_mean": [[question.min_mean]]}
    for name, bound in (("least", question.least), ("most", question.most)):
        inputs[name] = [[bound.usual]]
        inputs[f"own_{name}"] = [[bound.own.get(column)] for column in range(count)]
    return fill(fill_names(template, inputs, name=_NAME), question.case, _NAME)
