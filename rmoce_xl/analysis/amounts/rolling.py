"""How far a history can be trusted: refits on its earlier rows, and on resamples of it."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.analysis.amounts.mix import Mix, Mixer
from rmoce_xl.analysis.amounts.question import Question
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.restrictions import Constraint
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.effort import Clock, TimeLimitError

LEAST_ROWS = 20
RANGE = (0.1, 0.9)  # the quantiles of an amount over the resamples
FALSE_ALARMS = 0.05  # the chance that noise alone gives any lead a verdict
_FIRST_FIT = 0.25  # of the rows
_ROUND_STEPS = (1, 3, 6, 12)  # so that monthly rows are refitted by the quarter or the year
_STRETCHES = 20
_REFITS, _RESAMPLES = (4, 30), (20, 100)  # the fewest and the most
_WORK = 7e6  # in entries of the table, for all refits or all resamples
_SLOWER = 10  # about how much longer RMOCE takes
_WHOLE_REFITS = 8
OUT_OF_TIME = Note("test_too_slow", "There is no test, since the time ran out.")

Q = TypeVar("Q", bound=Question[Any])
Rule = Callable[[Mixer], Mapping[str, Floats]]
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lead:
    """How much more the mix was worth than a rival, and how much of that noise could explain."""

    size: float
    noise: float

    @property
    def beyond_noise(self) -> bool:
        return abs(self.size) > self.noise


@dataclass(frozen=True)
class RollingTest:
    """What each plan paid from row `start` on, having been fitted only to rows before the row.

    `missed` counts the refits that had no answer, at which the weights stayed as they were.
    """

    start: int
    step: int
    refits: int
    missed: int
    incomes: dict[str, Floats]
    leads: dict[str, Lead]


def rolling_test(
    mixer: Mixer, rule: Rule, worth: Callable[[Prospect], float | None]
) -> RollingTest | Note:
    """The test, or why there is none. `rule` gives each plan's weights, and the mix's first."""
    rows = len(mixer.scenarios.table)
    if not mixer.scenarios.history:
        return Note("no_history", "Scenarios with set probabilities are no history to test on.")
    if rows < LEAST_ROWS:
        return Note(
            "few_rows", f"With fewer than {LEAST_ROWS} rows, none can be spared for a test."
        )
    first = max(round(_FIRST_FIT * rows), LEAST_ROWS // 2)
    most = _WHOLE_REFITS if mixer.limits.switched else _affordable(mixer, *_REFITS)
    step = math.ceil((rows - first) / most)
    step = next((each for each in _ROUND_STEPS if each >= step), step + -step % _ROUND_STEPS[-1])

    paid: dict[str, list[Floats]] = {}
    plans: Mapping[str, Floats] = {}
    refits = missed = 0
    clock = Clock(mixer.effort.seconds)
    for end in range(first, rows, step):
        try:
            plans = rule(
                on_rows(mixer, slice(end), effort=mixer.effort.lasting(max(clock.left, 0)))
            )
            refits += 1
        except TimeLimitError:
            return OUT_OF_TIME
        except NoAnswerError as error:
            _log.debug("No refit on the first %d rows: %s", end, error)
            missed += bool(plans)
        later = mixer.scenarios.take(slice(end, end + step))
        for key, weights in plans.items():
            paid.setdefault(key, []).append(
                later.mixed(weights, mixer.limits.charge(weights)).outcomes
            )
    incomes = {key: np.concatenate(parts) for key, parts in paid.items()}
    tested = min(map(len, incomes.values()), default=0)
    if tested < LEAST_ROWS // 2:
        return Note("no_refit", "The earlier rows alone give no mix, so there is no test.")
    return RollingTest(rows - tested, step, refits, missed, incomes, _leads(incomes, worth))


def _leads(
    incomes: Mapping[str, Floats], worth: Callable[[Prospect], float | None]
) -> dict[str, Lead]:
    """The first plan's lead over each other one that has a worth.

    The noise is Student's margin for a jackknife that leaves out one stretch of rows at a time.
    That suits any measure, and allows for rows that depend on their neighbours.
    """
    from scipy.special import stdtrit

    rows = len(next(iter(incomes.values())))
    stretches = np.array_split(np.arange(rows), min(_STRETCHES, rows))
    left_out = [np.arange(0), *stretches]
    worths = {
        key: np.array([worth(as_prospect(np.delete(income, out))) for out in left_out], np.float64)
        for key, income in incomes.items()
    }
    ours, *rivals = worths
    count, leads = len(stretches), {}
    for rival in rivals:
        lead, *others = worths[ours] - worths[rival]
        error = math.sqrt((count - 1) * np.var(others))
        margin = stdtrit(count - 1, 1 - FALSE_ALARMS / (2 * len(rivals))) * error
        # Plans that differ only by the solver's rounding have a tiny lead with a tinier error.
        rounding = 1e-6 * float(np.abs(incomes[ours]).max())
        if math.isfinite(lead + margin):
            leads[rival] = Lead(float(lead), max(float(margin), rounding))
    return leads


def resampled(question: Question[Any], caution: float) -> Floats | None:
    """The best amounts for each resample of the rows, a row each. None if most have no answer."""
    rows = len(question.scenarios.table)
    if not question.scenarios.history or rows < LEAST_ROWS:
        return None
    # Unlike its successor, this generator promises the same numbers from every NumPy.
    random, count, found = np.random.RandomState(0), _affordable(question, *_RESAMPLES), []
    for _ in range(count):
        try:
            found.append(best_amounts(on_rows(question, random.randint(rows, size=rows)), caution))
        except NoAnswerError as error:
            _log.debug("A resample has no answer: %s", error)
    return np.array(found) if 2 * len(found) > count else None


def best_amounts(question: Question[Any], caution: float) -> Floats:
    best = question.best(caution)
    amounts: Floats = best.weights if isinstance(best, Mix) else best.amounts
    return amounts


def on_rows(question: Q, rows: slice | NDArray[np.intp], **changes: Any) -> Q:
    """The question for one who has seen only these rows."""
    whole, part = question.scenarios, question.scenarios.take(rows)
    constraints = tuple(_as_known(each, whole, part) for each in question.limits.constraints)
    limits = replace(question.limits, constraints=constraints)
    return question.but(scenarios=part, limits=limits, **changes)


def _as_known(constraint: Constraint, whole: Scenarios, part: Scenarios) -> Constraint:
    """A target for the mean must not let a fit see the means of the other rows."""
    close = 1e-9 * (whole.highest - whole.lowest)
    if np.abs(constraint.coefficients - whole.means).max() <= close:
        return replace(constraint, coefficients=part.means)
    return constraint


def _affordable(question: Question[Any], fewest: int, most: int) -> int:
    """How many solves to spend. It goes by size and not by the clock, so that results repeat."""
    rows, columns = question.scenarios.table.shape
    work = (rows * columns + columns**3 / 20 + 2e4) * (
        _SLOWER if question.measure == "rmoce" else 1
    )
    return min(max(int(_WORK / work), fewest), most)
