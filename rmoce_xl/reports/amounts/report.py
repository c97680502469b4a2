"""What the three reports have in common: the console, `--json`, and the workbook's inputs."""

import textwrap
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from rmoce_xl.analysis.amounts.review import FRACTIONS, Review
from rmoce_xl.analysis.amounts.review_parts import COMPARISON, TEST, Field, Row, in_use
from rmoce_xl.datafiles import Dataset
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import fixed, rounded
from rmoce_xl.model.restrictions import Constraint
from rmoce_xl.model.scenarios import Scenarios, as_scenarios
from rmoce_xl.notes import Note
from rmoce_xl.reports.case import unit_of
from rmoce_xl.reports.inputs import data_inputs, utility_inputs
from rmoce_xl.reports.report import Inputs, Report, Table
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.declare import Rows
from rmoce_xl.sheet.review import REVIEW_RESULTS, review_rows
from rmoce_xl.solve.amounts.effort import Effort

if TYPE_CHECKING:
    from rmoce_xl.reports.templates.page import Template

R = TypeVar("R", bound=Review[Any])
_HEADER_WIDTH, _CONSOLE_WIDTH = 9, 80
# The fields that the console leaves out for want of width, in that order.
_DISPENSABLE = (("bolder", "more_cautious"), ("loss_chance",), ("worst",), ("current",))


@dataclass(frozen=True)
class Each:
    """A setting for every column, but those that have their own, by their index."""

    usual: float | None = None
    own: Mapping[int, float] = field(default_factory=dict)

    def values(self, count: int, default: float) -> list[float]:
        usual = default if self.usual is None else self.usual
        return [self.own.get(column, usual) for column in range(count)]


@dataclass(frozen=True, kw_only=True)
class AmountsReport(Report, Generic[R]):
    """`data` is income. The settings go by the names of their ranges on the Limits sheet."""

    KIND: ClassVar[str]

    data: Dataset
    utility: str
    held: bool = False  # whether the first column is what the user has anyway
    measure: str | None = None
    caution: float = 1
    each: Mapping[str, Each] = field(default_factory=dict)
    settings: Mapping[str, float | None] = field(default_factory=dict)
    constraints: tuple[Constraint, ...] = ()
    effort: Effort = field(default_factory=Effort)
    side_seconds: float = 60  # for each search that only gives a comparison

    @cached_property
    @abstractmethod
    def review(self) -> R: ...

    @abstractmethod
    def _details(self) -> Rows:
        """What the worksheet function gives for "details"."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.data.columns[self.held :]]

    @property
    def labels(self) -> Labels:
        dates, units = self.data.dates, {column.unit for column in self.data.columns}
        first, last = (None, None) if dates is None else (dates[0].item(), dates[-1].item())
        unit = FRACTIONS if units == {"%"} else unit_of(self.data)
        return Labels(tuple(self.names), unit, (), first, last)

    @property
    def findings(self) -> Sequence[Note]:
        return self.review.findings

    @property
    def is_whole(self) -> bool:
        return self.review.finished

    def body(self) -> Iterator[Table | str]:
        review = self.review
        if review.breakdown:
            yield self._table("", review.fields, review.breakdown)
        yield self._table(f"{review.span}:", COMPARISON, review.comparison)
        if review.test_rows:
            yield self._table("The rolling test:", TEST, review.test_rows)
        if review.verdict and self.review.scenarios.history:
            yield review.verdict
        yield " ".join(filter(None, (review.proof, review.binding, review.usage, *review.remarks)))
        yield from (f"Note: {note}" for note in review.best.notes)

    def record(self) -> dict[str, Any]:
        review, best = self.review, self.review.best
        parts = "value", "equivalent", "proved", "measure", "method", "binding", "notes"
        return {
            **{part: getattr(best, part) for part in parts},
            "gap": best.gap if np.isfinite(best.gap) else None,
            "mean": review.incomes[0].distribution.mean,
            "count": len(review.scenarios.table),
            "skipped": review.scenarios.left_out,
            "findings": [
                {"code": note.code, "text": note} for note in (*review.findings, *review.remarks)
            ],
            "breakdown": review.breakdown,
            "comparison": [
                {"plan": plan.key, **row, "amounts": self._by_name(plan.amounts)}
                for plan, row in zip(review.plans, review.comparison, strict=True)
            ],
        }

    def template(self, live: bool, rows: int = 0, spare_columns: int = 0) -> "Template":
        from rmoce_xl.reports.amounts.results_page import build

        return build(self, live, rows, spare_columns)

    def inputs(self) -> Inputs:
        count = len(self.names)
        settings: dict[str, Cell] = {"measure": self.measure, "caution": self.caution}
        settings |= {"unit": self.labels.unit or None, **self.settings}
        settings |= {name: each.usual for name, each in self.each.items() if each.usual is not None}
        inputs = data_inputs(self.data) | utility_inputs(self.utility)
        inputs |= {name: [[value]] for name, value in settings.items()}
        for name, each in self.each.items():
            inputs[f"own_{name}"] = [[each.own.get(column)] for column in range(count)]
        if limits := self.constraints:
            inputs["limit_heads"] = [
                [limit.name for limit in limits],
                [limit.sign for limit in limits],
                [limit.bound for limit in limits],
            ]
            columns = np.transpose([limit.coefficients for limit in limits]).tolist()
            inputs["limit_coefficients"] = [[entry or None for entry in row] for row in columns]
        return inputs

    def answers(self) -> Inputs:
        """What the formulas of a live report would give. A plain one need not solve again."""
        count, results = len(self.names), (*REVIEW_RESULTS, *["test"] * (self.KIND == "mix"))
        return {
            "answer_details": [
                [None if isinstance(cell, RmoceError) else cell for cell in row]
                for row in self._details()
            ],
            "answer_amounts": [self.review.plans[0].amounts.tolist()],
            **{f"answer_{r}": review_rows(self.review, r, count) for r in results},
        }

    @property
    def _about(self) -> str:
        """The end of the opening line."""
        review = self.review
        count, utility = len(review.scenarios.table), review.question.utility.name
        caution = f" at caution {rounded(self.caution)}" if self.caution != 1 else ""
        measure = f" and {self.measure}" if self.measure else ""
        return f"on {count:,} {review.rows}, by {utility}{caution}{measure}."

    def _scenarios(self) -> Scenarios:
        first, columns = self.data.columns[0], self.data.columns[self.held :]
        table = np.column_stack([column.values for column in columns])
        own = first.values if self.held else None
        return as_scenarios(table, self.data.probabilities, self.names, own, first.name)

    def _each(self, name: str, default: float) -> list[float]:
        return self.each.get(name, Each()).values(len(self.names), default)

    def _by_name(self, amounts: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, amounts.tolist(), strict=True))

    def _table(self, title: str, fields: Sequence[Field], rows: Sequence[Row]) -> Table:
        columns = {}
        for each in in_use(fields, rows):
            header = textwrap.wrap(each.header.lower(), _HEADER_WIDTH, break_long_words=False)
            columns[each.key] = [*header, *(self._shown(each, row.get(each.key)) for row in rows)]
        for keys in _DISPENSABLE:
            if sum(max(map(len, cells)) + 3 for cells in columns.values()) > _CONSOLE_WIDTH:
                columns = {key: cells for key, cells in columns.items() if key not in keys}
        upwards = zip_longest(*(cells[::-1] for cells in columns.values()), fillvalue="")
        return Table(title, list(upwards)[::-1])

    def _shown(self, field: Field, entry: str | float | None) -> str:
        if entry is None or isinstance(entry, str):
            return entry or ""
        if field.kind == "share":
            return fixed(100 * entry, 1 if abs(entry) >= 0.001 or not entry else 2) + "%"
        return rounded(entry, 4) if field.kind == "size" else self.review.words.figure(entry)
