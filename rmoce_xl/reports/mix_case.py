"""A question put to a data file: which mix of its columns is worth the most."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.amounts.mix import Mixer, mix_ambiguity
from rmoce_xl.analysis.amounts.rivals import Rivals
from rmoce_xl.datafiles import Dataset
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.numbers import decimals_for_spread
from rmoce_xl.model.restrictions import Constraint, as_restrictions
from rmoce_xl.model.scenarios import as_scenarios, check_size
from rmoce_xl.reports.case import Case

MEAN_TARGET = "the mean"


@dataclass(frozen=True)
class Bound:
    """A weight for every column, but those that have their own, by their index."""

    usual: float
    own: Mapping[int, float] = field(default_factory=dict)

    def each(self, count: int) -> list[float]:
        return [self.own.get(column, self.usual) for column in range(count)]


@dataclass(frozen=True)
class MixCase:
    """The doubt or radius of `case` counts only for the measure "rmoce"."""

    case: Case
    measure: str | None = None
    least: Bound = field(default_factory=lambda: Bound(0))
    most: Bound = field(default_factory=lambda: Bound(1))
    min_mean: float | None = None

    @property
    def names(self) -> list[str]:
        return self.case.names

    @property
    def decimals(self) -> int:
        return min(decimals_for_spread(self.rivals.mixer.scenarios.table), 15)

    @cached_property
    def rivals(self) -> Rivals:
        case, data, count = self.case, self.case.data, len(self.names)
        _check_columns(data)
        table = np.column_stack([column.values for column in data.columns])
        scenarios = as_scenarios(table, data.probabilities, self.names)
        targets = []
        if self.min_mean is not None:
            targets = [Constraint(scenarios.means, ">=", self.min_mean, MEAN_TARGET)]
        limits = as_restrictions(count, self.least.each(count), self.most.each(count))
        limits, utility = replace(limits, constraints=tuple(targets)), as_utility(case.utility)
        radius = case.radius
        if self.measure == "rmoce" and radius is None:
            radius = mix_ambiguity(scenarios, limits, utility).radius_for(case.doubt)
        return Rivals(Mixer(scenarios, limits, utility, self.measure, radius))


def _check_columns(data: Dataset) -> None:
    first, *others = data.columns
    if not others:
        raise RmoceError(
            f'A mix needs two columns or more, and only "{first.name}" was read. For one column, '
            "use `rmoce-xl value`."
        )
    check_size(len(first.values), len(data.columns))
