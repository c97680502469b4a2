"""A question put to a data file: these columns, this utility, this much doubt."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmoce_xl.datafiles import Column, Dataset
from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.nominal import solve_moce, solve_oce
from rmoce_xl.measures.robust import RobustProblem
from rmoce_xl.model.ambiguity import Ambiguity, as_ambiguity
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.numbers import show
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.results import RobustValuation, Valuation

DEFAULT_DOUBT = 0.1


@dataclass(frozen=True)
class Valued:
    column: Column
    prospect: Prospect
    oce: Valuation
    moce: Valuation
    rmoce: RobustValuation

    @property
    def measures(self) -> dict[str, Valuation]:
        return {"oce": self.oce, "moce": self.moce, "rmoce": self.rmoce}

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(n for result in self.measures.values() for n in result.notes))


@dataclass(frozen=True)
class Case:
    """`radius`, if given, takes the place of `doubt`."""

    data: Dataset
    utility: str
    doubt: float = DEFAULT_DOUBT
    radius: float | None = None

    @property
    def uses_table(self) -> bool:
        """Whether the utility is the table of breakpoints that a template already holds."""
        return self.utility.strip().lower() == "table"

    @cached_property
    def prospects(self) -> list[Prospect]:
        return [self._prospect(column) for column in self.data.columns]

    @cached_property
    def ambiguity(self) -> Ambiguity:
        """One domain for all columns, so that their values can be compared."""
        return as_ambiguity(self.prospects, as_utility(self.utility))

    @cached_property
    def valued(self) -> list[Valued]:
        ambiguity = self.ambiguity
        radius = ambiguity.radius_for(self.doubt) if self.radius is None else self.radius
        return [
            Valued(
                column,
                prospect,
                solve_oce(prospect, ambiguity.utility),
                solve_moce(prospect, ambiguity.utility),
                RobustProblem(prospect, ambiguity).sweep([radius])[0],
            )
            for column, prospect in zip(self.data.columns, self.prospects, strict=True)
        ]

    def check(self) -> None:
        """Raise the error, if any, that a report would only show in its cells."""
        for valued in self.valued:
            for result in valued.measures.values():
                _ = result.value, result.equivalent

    def _prospect(self, column: Column) -> Prospect:
        present, chances = ~np.isnan(column.values), self.data.probabilities
        if chances is None:
            return as_prospect(column.values[present], name=f'"{column.name}"')
        for row in np.flatnonzero(present & np.isnan(chances))[:1]:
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


def as_losses(data: Dataset) -> Dataset:
    """The data with each loss turned into a negative income."""
    columns = tuple(replace(column, values=0.0 - column.values) for column in data.columns)
    return replace(data, columns=columns, source=f"{data.source}; losses, entered as negative")


def decimals_for(case: Case) -> int:
    """Enough decimals to show the outcomes' spread to four digits."""
    outcomes = np.concatenate([prospect.outcomes for prospect in case.prospects])
    size = float(outcomes.std()) if np.ptp(outcomes) else abs(outcomes[0]) or 1
    return min(max(3 - math.floor(math.log10(size)), 0), 15)
