"""Which solver searches among whole numbers, for how long, and who hears how it goes."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import as_choice, as_number, show
from rmoce_xl.solve.lp.backend import PATIENCE_SECONDS, SOLVERS

METHODS = ("auto", *SOLVERS)


class Standing(NamedTuple):
    """The equivalent of the best answer so far, if there is one, and its gap."""

    seconds: float
    equivalent: float | None
    gap: float


class TimeLimitError(NoAnswerError):
    """Time ran out. `best` is the best result so far, with its `gap`, or None."""

    best: Any = None


@dataclass(frozen=True)
class Effort:
    method: str = "auto"
    seconds: float = PATIENCE_SECONDS
    progress: Callable[[Standing], object] | None = None

    def lasting(self, seconds: float) -> "Effort":
        return replace(self, seconds=seconds)


class Clock:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._start = seconds, time.monotonic()

    @property
    def spent(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return self._seconds - self.spent


USUAL_EFFORT = Effort()
CELL_EFFORT = Effort(seconds=30)


def as_effort(method: str, time_limit: float | None) -> Effort:
    seconds = PATIENCE_SECONDS if time_limit is None else as_number(time_limit, "time_limit")
    if seconds <= 0:
        raise NoAnswerError(f"time_limit must be above 0 seconds, not {show(seconds)}.")
    return Effort(as_choice(method, "method", METHODS), seconds)
