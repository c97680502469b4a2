"""The report on a table of outcomes: what one column is worth, or which of several to take."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rmoce_xl.datafiles import Dataset
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.notes import Note
from rmoce_xl.reports import choice_tables, records
from rmoce_xl.reports.case import Case, decimals_for
from rmoce_xl.reports.inputs import data_inputs, utility_inputs
from rmoce_xl.reports.report import Inputs, Report, Table, listed

if TYPE_CHECKING:
    from rmoce_xl.reports.templates.page import Template

MAX_ALTERNATIVES = 200
_ROOM = SHEET_ROWS - 1
_BINS = 250_000


@dataclass(frozen=True)
class ChoiceReport(Report):
    """`resamples` adds RMOCE's sampling interval to the console and the record."""

    case: Case
    rmoce_first: bool = False
    resamples: int | None = None
    progress: bool = False

    @property
    def subject(self) -> str:
        return subject_of(self.case)

    @cached_property
    def findings(self) -> Sequence[Note]:
        self.case.check()
        try:
            said = self.case.advice.sentences()
        except NoAnswerError as error:
            _ = self.records  # raises, unless some measure has an answer all the same
            return [Note("no equivalent", f"There is no certainty equivalent. {error}")]
        own = (Note(code, text) for code, text in said.items() if text)
        return [*own, *self.added_findings]

    @property
    def added_findings(self) -> Sequence[Note]:
        """A subclass's own, which no cell can calculate. The first page shows them as text."""
        return ()

    @property
    def warnings(self) -> Sequence[str]:
        try:
            return self.case.choice.notes
        except NoAnswerError:
            return list(dict.fromkeys(itertools.chain(*(p.notes for p in self.case.prospects))))

    @cached_property
    def records(self) -> list[records.Record]:
        return records.records(self.case, self.resamples, self.progress)

    @property
    def is_whole(self) -> bool:
        return not any(map(records.lacks_a_measure, self.records))

    def body(self) -> Iterable[Table | str]:
        return choice_tables.by_utility(self.case, self.records, self.warnings)

    def record(self) -> Any:
        return self.records

    def template(self, live: bool, rows: int | None = None, spare_columns: int = 0) -> "Template":
        """With room for `rows`, or else for the data, and in a live one for some more."""
        from rmoce_xl.reports.templates import compare, valuation
        from rmoce_xl.reports.templates.data_page import room_for

        data, names = self._data, self.case.names
        rows = rows or room_for(data, live)
        if len(names) == 1:
            return valuation.build(data, rows, decimals_for(self.case), live)
        try:
            decimals = self.case.advice.decimals
        except NoAnswerError:  # RMOCE may have an answer all the same
            decimals = decimals_for(self.case)
        return compare.build(data, rows, decimals, spare_columns, self.rmoce_first, live)

    def inputs(self) -> Inputs:
        case = self.case
        return data_inputs(self._data) | utility_inputs(
            case.utility, doubt=case.doubt, radius=case.radius, factor=case.factor
        )

    @cached_property
    def _data(self) -> Dataset:
        """The data, as a sheet can hold it."""
        data = self.case.data
        if len(data.columns) > MAX_ALTERNATIVES:
            raise RmoceError(
                f"A report compares at most {MAX_ALTERNATIVES} columns, and the data has "
                f"{len(data.columns)}. Choose some with --column."
            )
        return _condensed(self.case) if len(data.columns[0].values) > _ROOM else data


@dataclass(frozen=True)
class ToleranceReport(Report):
    """With no utility: what is best, or what it is worth, at which risk tolerance."""

    case: Case

    @property
    def subject(self) -> str:
        return subject_of(self.case)

    @cached_property
    def records(self) -> list[records.Record]:
        return records.tolerance_records(self.case)

    @property
    def findings(self) -> Sequence[Note]:
        return choice_tables.tolerance_findings(self.case, self.records)

    @property
    def warnings(self) -> Sequence[str]:
        return list(dict.fromkeys(note for entry in self.records for note in entry["notes"]))

    def body(self) -> Iterable[Table | str]:
        return choice_tables.by_tolerance(self.case, self.records)

    def record(self) -> Any:
        return self.records

    def template(self, live: bool) -> "Template":
        raise RmoceError('A workbook needs a --utility, such as "tolerance(1000)".')

    def inputs(self) -> Inputs:
        return data_inputs(self.case.data)


def subject_of(case: Case) -> str:
    verb = "Comparing" if len(case.names) > 1 else "Valuing"
    rows = len(case.data.columns[0].values)
    kind = "row" if case.prospects[0].probabilities is None else "scenario"
    return f"{verb} {listed(case.names)}, on {rows:,} {kind}{'s' * (rows != 1)}."


def _condensed(case: Case) -> Dataset:
    """More outcomes than a sheet holds, as the means and weights of very narrow bins."""
    data = case.data
    if len(data.columns) > 1:
        raise RmoceError(
            f"A sheet holds {_ROOM:,} rows of several alternatives, and the data has more. Report "
            "one --column at a time, or use `rmoce-xl value`."
        )
    prospect = case.prospects[0]
    merged, _ = prospect.distribution.binned(_BINS)
    remark = Note(
        "condensed",
        f"The {prospect.outcomes.size:,} outcomes do not fit on a sheet, so those within "
        f"1/{_BINS:,} of their range are merged at their mean.",
    )
    column = replace(data.columns[0], values=merged.amounts)
    return Dataset(data.source, (column,), merged.probabilities, (remark, *data.warnings))
