"""Timing us beside a baseline."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def best_time(work: Callable[[], T], seconds: float = 0.6, least: int = 3) -> tuple[T, float]:
    """The answer, and the shortest of `least` runs and of as many more as fit in `seconds`."""
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return answer, min(times)


def in_turns(
    ours: Callable[[], T], baseline: Callable[[], U], rounds: int = 7
) -> tuple[T, U, float, float]:
    """Both answers and both shortest times. Taking turns shares out the machine's slow spells."""
    runs = [(best_time(ours, 0, 1), best_time(baseline, 0, 1)) for _ in range(rounds)]
    mine, theirs = zip(*runs, strict=True)
    return mine[0][0], theirs[0][0], min(t for _, t in mine), min(t for _, t in theirs)


@dataclass(frozen=True)
class Trial:
    case: str
    ours: float
    baseline: float

    @property
    def ratio(self) -> float:
        return self.ours / self.baseline


@dataclass(frozen=True)
class Row:
    """`must` and `aim` are the most that our figure may be, as a multiple of the baseline's."""

    work: str
    baseline: str
    must: float | None
    aim: float | None
    trials: list[Trial]
    unit: str = "ms"

    @property
    def worst(self) -> Trial:
        return max(self.trials, key=lambda trial: trial.ratio)

    def line(self, targets: bool) -> str:
        worst, scale = self.worst, {"ms": 1e3, "MB": 1e-6}[self.unit]
        cells = [
            self.work,
            self.baseline,
            worst.case,
            *(f"{figure * scale:,.1f} {self.unit}" for figure in (worst.ours, worst.baseline)),
            f"**{_ratio(worst.ratio)}**",
        ]
        if targets:
            cells += [_ratio(target) if target else "" for target in (self.must, self.aim)]
        return f"| {' | '.join(cells)} |"


def _ratio(ratio: float) -> str:
    return f"{float(f'{ratio:.{2 if ratio < 0.1 else 3}g}'):,.9f}".rstrip("0").rstrip(".")
