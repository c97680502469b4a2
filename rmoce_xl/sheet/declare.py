"""How a worksheet function is declared and called."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import as_choice
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.sheet.details import Layout
from rmoce_xl.sheet.ranges import Range

# An error among the rows becomes an error cell, and leaves the others their numbers.
Rows: TypeAlias = Sequence[Sequence[Cell | RmoceError]]
Each: TypeAlias = Literal["column", "row"] | None
T = TypeVar("T")


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    required: bool = False


@dataclass(frozen=True)
class Answer:
    """Rows of cells, at least one by one, and the cause of each error that they show."""

    cells: list[list[Cell]]
    problems: tuple[str, ...] = ()


@dataclass(frozen=True)
class WorksheetFunction:
    """`body` gets a Range for each argument that is given, but `result` as one of `results`.

    `each` says whether a block of outcomes gives a column or a row for each of its prospects.
    """

    name: str
    help: str
    arguments: tuple[Argument, ...]
    body: Callable[..., Rows]
    results: tuple[str, ...] = ()
    details: Layout | None = None
    each: Each = None

    def call(self, *grids: Grid | None) -> Answer:
        """Evaluate on positional arguments, None where omitted. Bad input gives error cells."""
        result = ""
        try:
            given = self._given(grids)
            result = self._result(given.get("result"))
            for cells in given.values():
                for error, message in cells.errors():
                    return self._failure(error, message, result)
            for argument in self.arguments:
                if argument.required and argument.name not in given:
                    raise RmoceError(f"{argument.name} is needed, and it is blank.")
            rows = self._rows(given, result)
        except RmoceError as error:
            return self._failure(error_cell(error), str(error), result)
        except Exception as error:  # a cell must never show a traceback
            return self._failure(CellError.VALUE, f"rmoce-xl failed: {error!r}", result)
        errors = (cell for row in rows for cell in row if isinstance(cell, RmoceError))
        return Answer(_shown(rows), tuple(dict.fromkeys(map(str, errors))))

    def _rows(self, given: dict[str, Range], result: str) -> Rows:
        keywords: dict[str, Any] = {**given, "result": result} if self.results else dict(given)
        if self.each is None:
            return self.body(**keywords)
        keywords["outcomes"] = used = given["outcomes"].without_spare_columns()
        rows, spare = self.body(**keywords), given["outcomes"].width - used.width
        if self.each == "row":
            return [*rows, *[[None] * len(rows[0])] * spare]
        return [[*row, *[None] * spare] for row in rows]

    def _given(self, grids: Sequence[Grid | None]) -> dict[str, Range]:
        if len(grids) > len(self.arguments):
            raise RmoceError(f"{self.name} takes at most {len(self.arguments)} arguments.")
        pairs = zip(self.arguments, grids, strict=False)
        ranges = (Range(argument.name, grid) for argument, grid in pairs if grid is not None)
        return {cells.name: cells for cells in ranges if not cells.blank}

    def _result(self, cells: Range | None) -> str:
        if cells is None or any(cells.errors()):
            return self.results[0] if self.results else ""
        return as_choice(cells.one(), "result", self.results)

    def _failure(self, error: CellError, message: str, result: str) -> Answer:
        if result == "details" and self.details:
            column = self.details.column({self.details.labels[0]: error}, [message])
            return Answer(_shown(self.details.table([column])), (message,))
        return Answer([[error]], (message,))


def _shown(rows: Rows) -> list[list[Cell]]:
    """A spreadsheet would show a blank result as 0, so it goes as empty text."""
    return [
        [error_cell(c) if isinstance(c, RmoceError) else "" if c is None else c for c in row]
        for row in rows
    ]


def error_cell(error: RmoceError) -> CellError:
    return CellError.NUM if isinstance(error, NoAnswerError) else CellError.VALUE


def attempt(compute: Callable[..., T], *arguments: object) -> T | RmoceError:
    try:
        return compute(*arguments)
    except RmoceError as error:
        return error.with_traceback(None)


def declare(
    summary: str,
    *,
    results: Sequence[str] = (),
    details: Layout | None = None,
    each: Each = None,
    **helps: str,
) -> Callable[[Callable[..., Rows]], WorksheetFunction]:
    """Make a worksheet function of a body. Its parameters are the arguments, in order.

    `helps` adds to, or replaces, the usual help for an argument's name.
    """
    choices = (*results, "details") if details else tuple(results)
    if choices:
        helps["result"] = f'"{choices[0]}" (the default), "' + '", "'.join(choices[1:]) + '".'

    def make(body: Callable[..., Rows]) -> WorksheetFunction:
        arguments = tuple(
            Argument(name, helps.get(name) or HELP[name], parameter.default is parameter.empty)
            for name, parameter in inspect.signature(body).parameters.items()
        )
        return WorksheetFunction(body.__name__, summary, arguments, body, choices, details, each)

    return make


# Excel's function wizard shows 255 characters at most.
HELP: Mapping[str, str] = {
    "outcomes": "Income: more is better, and losses are negative. A row or column is one prospect; "
    "a block has one in each column.",
    "utility": 'Text such as "tolerance(1000)"; or cells with a family\'s name and its parameters; '
    "or a table of amount and utility.",
    "radius": "How far the true utility may be from the given one. RMOCE_RADIUS finds it from a "
    "doubt in percent.",
    "probabilities": "One for each outcome. They add up to 1 or to 100, or are whole counts. "
    "Default: all equal.",
    "breakpoints": 'The number of equally spaced points in the grid, or "exact" for no grid. '
    "Default: a table's own points; else no grid, or 200 points where one is needed.",
    "domain": 'The lowest and highest amount for the utilities, or "unbounded". Default: a '
    "table's range; else min - max/2 to max - min/2 of the outcomes.",
    "metric": '"kantorovich" (the default) measures the area between two utilities, "kolmogorov" '
    'their largest gap. "both" limits the two.',
    "preferences": "Answers that the utility must agree with, a row each: low, high, "
    'chance of high, sure amount, and "sure", "gamble" or "indifferent".',
    "lipschitz": "A cap on the slope of a utility that is rescaled to run from 0 to 1. "
    "Default: none.",
    "labels": 'Words for the sentences in "details", a row each: "names" and a name for each '
    'column, "rows" and one for each row, "unit", "first date" or "last date" and that.',
    "other": "The outcomes of the second sample, in one row or column.",
    "other_probabilities": "The probabilities of the second sample. Default: all equal.",
}
