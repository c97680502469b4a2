"""A question put to a data file: these columns, this utility, this much doubt."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from rmoce_xl.analysis.choice.advice import Advice
from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR, Comparison, as_factor, choose
from rmoce_xl.datafiles import Column, Dataset
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.nominal import solve_moce, solve_oce
from rmoce_xl.measures.robust import RobustProblem
from rmoce_xl.model.ambiguity import Ambiguity, as_ambiguity
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import Floats, decimals_for_spread, rounded, show
from rmoce_xl.model.payoffs import as_payoffs
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.results import RobustValuation, Valuation
from rmoce_xl.notes import Note

DEFAULT_DOUBT = 0.1
LEAVE_OUT = "name the others with --column"
_OTHER_UNIT = 1000  # columns that differ this much in size are hardly alternatives
_PERCENT = re.compile(r"(?i)(?<![a-z])(?:pct|percent|(?<![\d ])%)\)?$")
_MONEY = re.compile(r"(?i)(?:[_(]|(?<=\w) )(?:usd|eur|gbp|chf|jpy)\)?$|[$€£¥]\)?$")
T = TypeVar("T")


@dataclass(frozen=True)
class Case:
    """`radius`, if given, takes the place of `doubt`. With no `factor`, a template's holds."""

    data: Dataset
    utility: str
    doubt: float = DEFAULT_DOUBT
    radius: float | None = None
    factor: float | None = None
    leave_out: str = LEAVE_OUT  # how a user drops an alternative

    @property
    def uses_table(self) -> bool:
        """Whether the utility is the table of breakpoints that a template already holds."""
        return self.utility.strip().lower() == "table"

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.data.columns]

    @cached_property
    def prospects(self) -> list[Prospect]:
        return [self._prospect(column) for column in self.data.columns]

    @cached_property
    def choice(self) -> Comparison:
        blanks = [np.isnan(column.values) for column in self.data.columns]
        paired = self.data.paired and all(np.array_equal(blanks[0], other) for other in blanks)
        factor = DEFAULT_FACTOR if self.factor is None else self.factor
        utility, prospects = as_utility(self.utility), self.prospects
        payoffs = None
        if (chances := probability_table(self.data)) is not None:
            payoffs = as_payoffs(outcome_table(self.data), chances, self.data.row_labels, paired)
        try:
            return choose(prospects, self.names, utility, paired, factor, payoffs=payoffs)
        except NoAnswerError as error:
            if len(prospects) == 1 or error.code != "alternative":
                raise
            raise NoAnswerError(f"{error} To leave it out, {self.leave_out}.") from None

    @cached_property
    def advice(self) -> Advice:
        return Advice(self.choice, Labels(unit=unit_of(self.data)))

    @cached_property
    def ambiguity(self) -> Ambiguity:
        """One domain for all columns, so that their values can be compared."""
        return as_ambiguity(self.prospects, as_utility(self.utility))

    def oce(self, index: int) -> Valuation:
        return solve_oce(self.prospects[index], as_utility(self.utility))

    def moce(self, index: int) -> Valuation:
        return solve_moce(self.prospects[index], as_utility(self.utility))

    def rmoce(self, index: int) -> RobustValuation:
        ambiguity = self.ambiguity
        radius = ambiguity.radius_for(self.doubt) if self.radius is None else self.radius
        return RobustProblem(self.prospects[index], ambiguity).sweep([radius])[0]

    def on_shared_domain(self, compute: Callable[[], T]) -> T:
        """An error of RMOCE names the column that sets the domain, whichever column it arose in."""
        try:
            return compute()
        except NoAnswerError as error:
            if len(self.prospects) == 1:
                raise
            reach = [max(-prospect.lowest, prospect.highest / 2) for prospect in self.prospects]
            text = (
                f'{error} The columns share one domain, which "{self.names[np.argmax(reach)]}" '
                f"stretches most: to leave it out, {self.leave_out}."
            )
            raise NoAnswerError(Note("shared_domain", text)) from None

    def check(self) -> None:
        """Raise the error, if any, that the options hold whatever the data."""
        as_utility(self.utility)
        if self.factor is not None:
            as_factor(self.factor)
        if self.radius is None and self.doubt > 1:
            raise RmoceError(f"--doubt must be from 0% to 100%, not {show(100 * self.doubt)}%.")

    def _prospect(self, column: Column) -> Prospect:
        present, chances = ~np.isnan(column.values), self.data.probabilities_of(column)
        if chances is None:
            return as_prospect(column.values[present], name=f'"{column.name}"')
        if (unweighted := present & np.isnan(chances)).any():
            row = int(unweighted.argmax())
            raise RmoceError(
                f'"{column.name}": the outcome {show(column.values[row])}, in row {row + 1} of '
                "the data, has no probability."
            )
        for place, chance in zip(column.skipped, chances[~present], strict=False):
            if abs(chance) > 0:
                raise RmoceError(
                    f'"{column.name}": the outcome in {place} is missing, but its probability is '
                    f"{show(chance)}."
                )
        return as_prospect(column.values[present], chances[present], f'"{column.name}"')


def outcome_table(data: Dataset) -> Floats:
    return np.column_stack([column.values for column in data.columns])


def probability_table(data: Dataset) -> Floats | None:
    """One column for all, or one for each; or None if all rows count alike."""
    if all(column.probabilities is None for column in data.columns):
        return None if data.probabilities is None else data.probabilities[:, None]
    each = []
    for column in data.columns:
        chances = data.probabilities_of(column)
        present = np.where(np.isnan(column.values), np.nan, 1.0)
        each.append(present / np.nansum(present) if chances is None else chances)
    return np.column_stack(each)


def as_losses(data: Dataset) -> Dataset:
    """The data with each loss turned into a negative income."""
    columns = tuple(replace(column, values=0.0 - column.values) for column in data.columns)
    return replace(data, columns=columns, source=f"{data.source}; losses, entered as negative")


def unit_of(data: Dataset) -> str:
    """The unit that all columns have, if any. Percentages have been read as fractions."""
    units = {column.unit for column in data.columns}
    return units.pop() if len(units) == 1 and units != {"%"} else ""


def unlike_columns(data: Dataset, leave_out: str = LEAVE_OUT) -> Note | None:
    """A warning if the columns can hardly be alternatives, as with a price beside a volume."""
    shares, money = (
        [column.name for column in data.columns if kind.search(column.unit or column.name)]
        for kind in (_PERCENT, _MONEY)
    )
    if shares and money:
        return _unlike(f'"{shares[0]}" is a percentage, and "{money[0]}" is money', leave_out)
    # By the mean, in which rare large losses come to about the size of their premium.
    means = {column.name: _mean_size(column, data) for column in data.columns}
    sizes = {name: float(mean) for name, mean in means.items() if mean > 0}
    if not sizes or max(sizes.values()) < _OTHER_UNIT * min(sizes.values()):
        return None
    large, small = (end(sizes, key=sizes.__getitem__) for end in (max, min))
    times = rounded(sizes[large] / sizes[small], 2)
    return _unlike(f'"{large}" is about {times} times the size of "{small}"', leave_out)


def _unlike(sign: str, leave_out: str) -> Note:
    advice = f"The columns are compared as alternatives in one unit; to leave one out, {leave_out}."
    return Note("unlike_columns", f"{sign}. {advice}")


def _mean_size(column: Column, data: Dataset) -> float:
    sizes, chances = np.abs(column.values), data.probabilities_of(column)
    if chances is None:
        return float(np.nanmean(sizes))
    return float(np.nansum(sizes * chances) / (np.nansum(chances) or 1))


def decimals_for(case: Case) -> int:
    """Enough decimals to show the outcomes' spread to four digits."""
    return min(decimals_for_spread(np.concatenate([p.outcomes for p in case.prospects])), 15)
