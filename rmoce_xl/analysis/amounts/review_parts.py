"""The parts of a review: the plans that it compares, the fields of its tables, and its charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from rmoce_xl.analysis.amounts.rolling import RANGE
from rmoce_xl.model.numbers import Floats

MOST_PLANS = 6
CHART_POINTS = 160

Row: TypeAlias = dict[str, str | float | None]


@dataclass(frozen=True)
class Field:
    """A column of a table. An "amount" is in the units of the data, and a "size" counts units."""

    key: str
    header: str
    kind: Literal["text", "amount", "share", "size"] = "amount"


STATISTICS = (
    Field("name", "", "text"),
    Field("equivalent", "Worth"),
    Field("mean", "Mean"),
    Field("volatility", "Volatility"),
    Field("worst_5", "Mean of worst 5%"),
)
DRAWDOWN = Field("drawdown", "Largest drawdown")
COMPARISON = (
    *STATISTICS,
    Field("worst", "Worst"),
    Field("loss_chance", "Chance of loss", "share"),
    DRAWDOWN,
)
TEST = (*STATISTICS, DRAWDOWN, Field("lead", "The mix's lead"), Field("noise", "Noise (±)"))


@dataclass(frozen=True, eq=False)
class Plan:
    """Something that the user could do. `name` heads a row, and `phrase` stands in a sentence.

    A plan with no phrase is only for the tables.
    """

    key: str
    name: str
    phrase: str
    amounts: Floats


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_title: str
    y_title: str
    lines: dict[str, tuple[Floats, Floats]]


def in_use(fields: Sequence[Field], rows: Sequence[Row]) -> list[Field]:
    return [field for field in fields if any(row.get(field.key) is not None for row in rows)]


def ranges(draws: Floats | None) -> dict[str, Floats | None]:
    """The fields of a breakdown that the resamples give."""
    low, high = (None, None) if draws is None else np.quantile(draws, RANGE, axis=0)
    return {"resampled_from": low, "resampled_to": high}


def sensitivity(kind: Literal["share", "size"]) -> tuple[Field, ...]:
    return (
        Field("resampled_from", "Resampled low", kind),
        Field("resampled_to", "Resampled high", kind),
        Field("bolder", "At half the caution", kind),
        Field("more_cautious", "At twice the caution", kind),
    )
