"""Questionnaire answers: a gamble between two amounts, against a sure amount."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.model.numbers import Floats, as_choice, as_number, show

# The signs with which u(sure) − E u(gamble) must not be negative.
SIGNS = {"sure": (1,), "gamble": (-1,), "indifferent": (1, -1)}
MAX_ANSWERS = 500


@dataclass(frozen=True)
class Preference:
    low: float
    high: float
    chance: float
    sure: float
    choice: str
    row: int
    name: str = ""  # what sentences call it, in place of its row

    @property
    def amounts(self) -> Floats:
        return np.array([self.low, self.high, self.sure])

    @property
    def weights(self) -> Floats:
        """weights · u(amounts) = u(sure) − E u(gamble)."""
        return np.array([self.chance - 1, -self.chance, 1])


PreferencesLike: TypeAlias = Iterable[Sequence[Any] | Preference]


def as_preferences(rows: PreferencesLike | None) -> tuple[Preference, ...]:
    if rows is None:
        return ()
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise RmoceError("preferences must be rows of: low, high, chance of high, sure, choice.")
    answers = tuple(
        row if isinstance(row, Preference) else as_preference(row, number)
        for number, row in enumerate(getattr(rows, "values", rows), 1)  # a DataFrame too
    )
    if len(answers) > MAX_ANSWERS:
        raise RmoceError(f"preferences has {len(answers):,} rows; the limit is {MAX_ANSWERS}.")
    return answers


def as_preference(row: Sequence[Any], number: int, name: str = "") -> Preference:
    place = f"In {name}" if name else f"preferences, row {number}"
    if isinstance(row, str) or not hasattr(row, "__len__") or len(row) != 5:
        raise RmoceError(f"{place} must hold low, high, chance of high, sure amount and choice.")
    low, high, chance, sure = (
        as_number(cell, f"{place}: {label}")
        for cell, label in zip(row, ("low", "high", "the chance", "the sure amount"), strict=False)
    )
    if low >= high:
        raise NoAnswerError(f"{place}: low ({show(low)}) must be below high ({show(high)}).")
    if not 0 <= chance <= 1:
        raise NoAnswerError(f"{place}: the chance must be from 0 to 1, not {show(chance)}.")
    choice = as_choice(row[4], f"{place}: choice", SIGNS)
    return Preference(low, high, chance, sure, choice, number, name)


def amounts_in(preferences: Sequence[Preference]) -> Floats:
    return np.unique([answer.amounts for answer in preferences]).astype(float)
