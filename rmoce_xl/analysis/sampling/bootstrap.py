"""How much of RMOCE is the luck of the sample: a percentile bootstrap on a fixed domain."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from rmoce_xl.analysis.sampling.samples import LARGEST_SEED
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.robust import RobustProblem, rmoce_values
from rmoce_xl.model.ambiguity import Ambiguity, DomainLike, as_ambiguity
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Interval, as_choice, as_number, as_whole, show
from rmoce_xl.model.prospect import Distribution, Prospect, as_prospect
from rmoce_xl.model.results import RobustValuation

RESULTS = ("value", "equivalent", "normalized")
DEFAULT_LEVEL, DEFAULT_RESAMPLES = 0.95, 200
_BATCHES = 25
_ROUNDING = 1e-9


def rmoce_interval(
    outcomes: ArrayLike,
    utility: UtilityLike,
    radius: float,
    *,
    probabilities: ArrayLike | None = None,
    result: str = "value",
    level: float = DEFAULT_LEVEL,
    resamples: int = DEFAULT_RESAMPLES,
    seed: int = 0,
    breakpoints: int | str | None = None,
    domain: DomainLike | None = None,
    metric: str = "kantorovich",
    executor: Executor | None = None,
    progress: bool = False,
) -> Interval:
    """A confidence interval for RMOCE's `result`, from resamples of the outcomes.

    Parameters
    ----------
    outcomes, utility, radius, breakpoints, domain, metric
        As for `rmoce`.
    probabilities
        Counts only, since the outcomes must be observations.
    result
        "value", "equivalent" or "normalized".
    level, resamples
        The confidence level, and the number of resamples.
    seed
        The answer depends on it, and not on the order of the rows.
    executor
        Runs the resamples. It does not change the answer.
    progress
        Whether to show a bar.

    Examples
    --------
    >>> low, high = rmoce_interval(range(50), "tolerance(100)", 0.1, result="equivalent")
    >>> low < 23.5 < high
    True
    """
    result = as_choice(result, "result", RESULTS)
    prospect = as_prospect(outcomes, probabilities)
    ambiguity = as_ambiguity(
        [prospect], as_utility(utility), breakpoints=breakpoints, domain=domain, metric=metric
    )
    low, high = bootstrap(prospect, ambiguity, radius, level, resamples, seed, executor, progress)
    return getattr(low, result), getattr(high, result)


@dataclass(frozen=True)
class _Resampler:
    outcomes: Distribution
    size: int
    ambiguity: Ambiguity
    radius: float
    seed: int

    def draw(self, number: int) -> Prospect:
        """Each resample has its own random stream, so any worker can draw it."""
        random = np.random.default_rng([self.seed, number])
        chances = self.outcomes.probabilities
        counts = random.multinomial(self.size, chances / chances.sum())  # rounding may pass 1
        return as_prospect(self.outcomes.amounts, counts)

    def solve(self, number: int) -> RobustValuation:
        return RobustProblem(self.draw(number), self.ambiguity).sweep([self.radius])[0]

    def values(self, numbers: range) -> list[float]:
        return rmoce_values(map(self.draw, numbers), self.ambiguity, self.radius)


def bootstrap(
    prospect: Prospect,
    ambiguity: Ambiguity,
    radius: float,
    level: float = DEFAULT_LEVEL,
    resamples: int = DEFAULT_RESAMPLES,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> tuple[RobustValuation, RobustValuation]:
    """The two resamples at the interval's ends. On one domain all results rank them alike."""
    level = as_number(level, "level")
    if not 0 < level < 1:
        raise NoAnswerError(f"level must lie between 0 and 1, such as 0.95, not {show(level)}.")
    resamples = as_whole(resamples, "resamples", 1, 1_000_000)
    outside = math.floor((resamples + 1) * (1 - level) / 2 + _ROUNDING)
    if outside < 1:
        least = math.ceil(2 / (1 - level) - 1 - _ROUNDING)
        raise NoAnswerError(f"A level of {show(level)} needs at least {least:,} resamples.")
    if prospect.sample_size is None or prospect.sample_size < 2:
        raise NoAnswerError(
            "A sampling interval needs two or more observations, not scenarios with set "
            "probabilities. Leave the probabilities out, or give whole counts."
        )
    RobustProblem(prospect, ambiguity)  # a domain that is too narrow is reported for the whole
    resampler = _Resampler(
        prospect.distribution,
        prospect.sample_size,
        ambiguity,
        as_number(radius, "radius", least=0),
        as_whole(seed, "seed", 0, LARGEST_SEED),
    )
    step = math.ceil(resamples / _BATCHES)
    batches = [range(resamples)[start : start + step] for start in range(0, resamples, step)]
    values: list[float] = []
    with tqdm(total=resamples, unit="resample", disable=not progress, leave=False) as bar:
        for batch in (executor.map if executor else map)(resampler.values, batches):
            values += batch
            bar.update(len(batch))
    order = np.argsort(values, kind="stable")
    return resampler.solve(int(order[outside - 1])), resampler.solve(int(order[-outside]))
