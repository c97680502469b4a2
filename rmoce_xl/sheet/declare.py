"""How a worksheet function is declared and called."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import as_choice
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.utility import Utility
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.sheet.details import Layout
from rmoce_xl.sheet.ranges import Range

# An error among the rows becomes an error cell, and leaves the others their numbers.
Rows: TypeAlias = Sequence[Sequence[Cell | RmoceError]]
Each: TypeAlias = Literal["column", "row"] | None
T = TypeVar("T")
PLAIN_DETAILS = Layout(("value",))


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
class Noted:
    """A body's rows, and the notes that its "details" should give beside any cause of error."""

    rows: Rows
    notes: Sequence[str]


Body: TypeAlias = Callable[..., Rows | Noted]


@dataclass(frozen=True)
class WorksheetFunction:
    """`body` gets a Range for each argument that is given, but `result` as one of `results`.

    A body without that parameter has one result, and its "details" are made from it.
    `each` says whether a block of outcomes gives a column or a row for each of its prospects.
    """

    name: str
    help: str
    arguments: tuple[Argument, ...]
    body: Body
    results: tuple[str, ...]
    details: Layout
    each: Each = None
    body_takes_result: bool = True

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
        keywords: dict[str, Any] = {**given, "result": result}
        if not self.body_takes_result:
            del keywords["result"]
        spare = 0
        if self.each is not None:
            keywords["outcomes"] = used = given["outcomes"].without_spare_columns()
            spare = given["outcomes"].width - used.width
        found = self.body(**keywords)
        rows, notes = (found.rows, found.notes) if isinstance(found, Noted) else (found, ())
        if result == "details" and not self.body_takes_result:
            rows = self._details_of(rows, notes)
        if not spare:
            return rows
        if self.each == "row" and result != "details":
            return [*rows, *[[None] * len(rows[0])] * spare]
        return [[*row, *[None] * spare] for row in rows]

    def _details_of(self, rows: Rows, notes: Sequence[str]) -> Rows:
        """A column for each prospect. Of more cells than labels, errors are shown first."""
        groups = rows
        if self.each == "column":
            groups = list(zip(*rows, strict=True))
        elif self.each is None:
            groups = [[cell for row in rows for cell in row]]
        labels, columns = self.details.labels, []
        for cells in groups:
            errors = [cell for cell in cells if isinstance(cell, RmoceError)]
            filled = [cell for cell in cells if cell is not None]
            shown = cells if len(cells) <= len(labels) else errors or filled
            entries = dict(zip(labels, shown, strict=False))
            columns.append(self.details.column(entries, [*map(str, errors), *notes]))
        return self.details.table(columns)

    def _given(self, grids: Sequence[Grid | None]) -> dict[str, Range]:
        if len(grids) > len(self.arguments):
            raise RmoceError(f"{self.name} takes at most {len(self.arguments)} arguments.")
        pairs = zip(self.arguments, grids, strict=False)
        ranges = (Range(argument.name, grid) for argument, grid in pairs if grid is not None)
        return {cells.name: cells for cells in ranges if not cells.blank}

    def _result(self, cells: Range | None) -> str:
        if cells is None or any(cells.errors()):
            return self.results[0]
        return as_choice(cells.one(), "result", self.results)

    def _failure(self, error: CellError, message: str, result: str) -> Answer:
        if result == "details":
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


def notes_of(*sources: Prospect | Utility) -> list[str]:
    """What was noted when the inputs were read."""
    return [note for source in sources for note in source.notes]


def attempt(compute: Callable[..., T], *arguments: object) -> T | RmoceError:
    try:
        return compute(*arguments)
    except RmoceError as error:
        return error.with_traceback(None)


def declare(
    summary: str,
    *,
    results: Sequence[str] = ("value",),
    details: Layout = PLAIN_DETAILS,
    each: Each = None,
    **helps: str,
) -> Callable[[Body], WorksheetFunction]:
    """Make a worksheet function of a body. Its parameters are the arguments, in order.

    Every function has the argument `result`, and "details" after its `results`. If the body has no
    such parameter, the argument comes last but for `labels`. `helps` adds to, or replaces, the
    usual help for an argument's name.
    """
    choices = (*results, "details")
    helps["result"] = f'"{choices[0]}" (the default), "' + '", "'.join(choices[1:]) + '".'

    def make(body: Body) -> WorksheetFunction:
        parameters = inspect.signature(body).parameters
        required = {name for name, one in parameters.items() if one.default is one.empty}
        names, takes_result = list(parameters), "result" in parameters
        if not takes_result:
            names.insert(names.index("labels") if "labels" in names else len(names), "result")
        arguments = tuple(
            Argument(name, helps.get(name) or HELP[name], name in required) for name in names
        )
        return WorksheetFunction(
            body.__name__, summary, arguments, body, choices, details, each, takes_result
        )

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
