"""The report on a table of outcomes: what one column is worth, or which of several to take."""

import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rmoce_xl.analysis.choice.histogram import histogram
from rmoce_xl.datafiles import Dataset
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.numbers import Interval
from rmoce_xl.model.prospect import extremes
from rmoce_xl.notes import Note
from rmoce_xl.reports import choice_tables, records
from rmoce_xl.reports.case import Case, decimals_for
from rmoce_xl.reports.inputs import ON_PROBABILITIES, data_inputs, utility_inputs
from rmoce_xl.reports.report import FINDING_NAMES, Inputs, Report, Table, listed
from rmoce_xl.sheet.chart_tables import curves_among, nearest_ranges
from rmoce_xl.sheet.payoffs import shortened

if TYPE_CHECKING:
    from rmoce_xl.reports.templates.page import Template

MAX_ALTERNATIVES = 200
_ROOM = SHEET_ROWS - 1
_BINS = 250_000
_USUAL = (0.05, 0.95)
_SQUEEZED = 6  # a span this many times narrower than its chart is hard to read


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
            return self.case.advice.findings
        except NoAnswerError as error:
            _ = self.records  # raises, unless some measure has an answer all the same
            return [Note("no_equivalent", f"There is no certainty equivalent. {error}")]

    def check(self) -> None:
        """Raise an error if the workbook would have no result, or not the one that comes first."""
        case, failure = self.case, None
        case.check()
        if not (self.rmoce_first and len(case.names) > 1):
            try:
                _ = case.advice
                return
            except NoAnswerError as error:  # RMOCE splits each outcome, and so may still have one
                failure = error
        try:
            for index in range(len(case.names)):
                case.on_shared_domain(partial(_solve_rmoce, case, index))
        except NoAnswerError as error:
            raise failure or error from None

    @property
    def warnings(self) -> Sequence[str]:
        notes: list[str] = [*input_notes(self.case)]
        if not self.case.uses_table:
            notes += as_utility(self.case.utility).notes
            with suppress(NoAnswerError):
                on_data = {note for prospect in self.case.prospects for note in prospect.notes}
                notes += (note for note in self.case.choice.notes if note not in on_data)
        return list(dict.fromkeys(notes))

    @cached_property
    def records(self) -> list[records.Record]:
        return records.records(self.case, self.resamples, self.progress)

    @property
    def is_whole(self) -> bool:
        return not any(map(records.lacks_a_measure, self.records))

    def body(self) -> Iterable[Table | str]:
        said = {*self.warnings, *(note for one in self.case.prospects for note in one.notes)}
        return choice_tables.by_utility(self.case, self.records, said)

    def record(self) -> Any:
        return self.records

    def template(self, live: bool, rows: int | None = None, spare_columns: int = 0) -> "Template":
        """With room for `rows`, or else for the data, and in a live one for some more."""
        from rmoce_xl.reports.templates import compare, valuation
        from rmoce_xl.reports.templates.data_page import room_for
        from rmoce_xl.reports.templates.workings import Design

        case = self.case
        rows = rows or room_for(self._data, live)
        design = Design(self._data, rows, decimals_for(case), live, spare_columns)
        with suppress(NoAnswerError):  # RMOCE may have an answer all the same
            design = replace(design, decimals=case.advice.decimals)
            if len(case.names) > 1:
                design = replace(design, chances=len(nearest_ranges(case.choice)))
                design = replace(design, close_up=None if live else _close_up(case))
            elif not live:
                design = replace(design, bins=len(histogram([case.prospects[0].distribution])[0]))
        if len(case.names) == 1:
            return valuation.build(design)
        template = compare.build(design, self.rmoce_first)
        template.clear(() if live else self.answers())
        return template

    def answers(self) -> Inputs:
        """A cell's sentence must shorten long names. A plain report's need not."""
        names = self.case.names
        if len(names) == 1 or self.rmoce_first:
            return {}
        if all(shortened(name) == name for name in (*names, *self.case.data.row_labels)):
            return {}
        said = itertools.zip_longest(FINDING_NAMES, self.findings)
        return {name: [[finding]] for name, finding in said}

    def inputs(self) -> Inputs:
        case, data = self.case, self._data
        if not case.uses_table:
            # The cells get the parameter as a number, and so cannot see how it was typed.
            typed = (n for n in as_utility(case.utility).notes if n.code == "decimal_comma")
            data = replace(data, warnings=(*typed, *data.warnings))
        return data_inputs(data) | utility_inputs(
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
        return input_notes(self.case)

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


def input_notes(case: Case) -> list[Note]:
    """Those on the probabilities, unless the data's reader has said the same."""
    if any(warning.code in ON_PROBABILITIES for warning in case.data.warnings):
        return []
    return list(dict.fromkeys(note for prospect in case.prospects for note in prospect.notes))


def _solve_rmoce(case: Case, index: int) -> tuple[float, float]:
    result = case.rmoce(index)
    return result.value, result.equivalent


def _close_up(case: Case) -> Interval | None:
    """The span of the two leaders' usual outcomes, if far ones would squeeze it in the chart."""
    drawn = [case.prospects[i] for i in case.advice.order[: curves_among(len(case.names))]]
    usual = np.concatenate([each.distribution.quantiles(_USUAL) for each in drawn[:2]])
    low, high, whole = float(usual.min()), float(usual.max()), float(np.ptp(extremes(drawn)))
    if case.choice.chance_ranges or not 0 < _SQUEEZED * (high - low) < whole:
        return None
    return low, high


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
