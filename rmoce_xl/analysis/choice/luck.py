"""How much of a worth, or of a lead, is the luck of the sample: by drawing it again."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.analysis.choice.alternatives import Alternatives
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Prospect, as_prospect

RESAMPLES = 500
_BINS = 1000  # in which a large sample is drawn again
_LEAST_SLOPE = 1e-200
# A rival that trails by so many standard deviations in the first resamples is not followed further.
_TRIAL, _OUT_OF_REACH = 50, 6
_BATCH_CELLS = 50_000

_Counts = NDArray[np.int64]  # a row for each resample: how often it draws each outcome
_Score = Callable[[int, _Counts], Floats]  # of an alternative


def share_of_wins(alternatives: Alternatives, best: int, paired: bool) -> float | None:
    """None unless the rows are observations. Paired columns are resampled by whole rows."""
    prospects = alternatives.prospects
    if not all(map(observed, prospects)) or all(p.sample_size == 1 for p in prospects):
        return None
    rivals = alternatives.rivals(best)
    # Sorted, so that the order of the rows makes no difference.
    if paired:
        total = reduce(np.add, (prospect.outcomes for prospect in prospects))
        orders = [np.lexsort((total, prospects[best].outcomes))] * len(prospects)
    else:
        orders = [np.argsort(prospect.outcomes) for prospect in prospects]
    columns = [prospect.outcomes[order] for prospect, order in zip(prospects, orders, strict=True)]
    score, tie = _scoring(alternatives, columns, best)
    random = np.random.default_rng(0)

    def draw(index: int, times: int) -> _Counts:
        chances, size = prospects[index].probabilities, prospects[index].sample_size or 0
        if chances is not None and size != chances.size:  # counts of 1 are plain rows
            return random.multinomial(size, chances[orders[index]] / chances.sum(), times)
        rows = random.integers(size, size=(times, size)) + size * np.arange(times)[:, None]
        return np.bincount(rows.ravel(), minlength=times * size).reshape(times, size)

    def batch(times: int) -> Floats:
        drawn = [best, *rivals]
        if paired:
            counts = [draw(best, times)] * len(drawn)
        else:
            turns = [[draw(index, 1) for index in drawn] for _ in range(times)]
            counts = [np.vstack(each) for each in zip(*turns, strict=True)]
        scores = np.column_stack(list(map(score, drawn, counts)))
        return scores[:, :1] - scores[:, 1:]

    def leads(times: int) -> Floats:
        """A row for each resample, and a column for each rival."""
        step = max(_BATCH_CELLS // max(map(len, columns)), 1)
        return np.vstack([batch(min(step, times - done)) for done in range(0, times, step)])

    trial = leads(_TRIAL)
    wins = int((trial >= -tie).all(axis=1).sum())
    scaled = trial / np.maximum(np.abs(trial).max(axis=0), 1e-300)
    close = scaled.mean(axis=0) <= _OUT_OF_REACH * scaled.std(axis=0)
    rivals = [rival for rival, near in zip(rivals, close, strict=True) if near]
    rest = RESAMPLES - _TRIAL
    wins += int((leads(rest) >= -tie).all(axis=1).sum()) if rivals else rest
    return wins / RESAMPLES


def sampling_interval(alternatives: Alternatives, index: int) -> Interval:
    """Where the equivalent of observed outcomes falls in 95% of resamples."""
    prospect = alternatives.prospects[index]
    outcomes = prospect.distribution
    if outcomes.amounts.size > _BINS:
        outcomes = outcomes.binned(_BINS)[0]
    chances = outcomes.probabilities / outcomes.probabilities.sum()
    drawn = np.random.default_rng(0).multinomial(prospect.sample_size or 1, chances, RESAMPLES)
    worths = _worths(alternatives, outcomes.amounts, drawn)
    binning = alternatives.at(1)[index] - alternatives.worth(as_prospect(outcomes.amounts, chances))
    low, high = (np.quantile(worths, (0.025, 0.975)) + binning).tolist()
    return low, high


def _worths(alternatives: Alternatives, outcomes: Floats, counts: _Counts) -> Floats:
    """`Alternatives.worth` of each resample, all at once."""
    sure = alternatives.measure.equivalents(outcomes, counts, alternatives.utility)
    if outcomes.max() < alternatives.flat_above:
        return sure
    lowest = np.where(counts > 0, outcomes, np.inf).min(axis=1)
    return np.where(lowest >= alternatives.flat_above, np.maximum(sure, lowest), sure)


def observed(prospect: Prospect) -> bool:
    """Probabilities make scenarios of the rows, unless they are counts."""
    return prospect.probabilities is None or prospect.counted


def _scoring(
    alternatives: Alternatives, columns: Sequence[Floats], best: int
) -> tuple[_Score, float]:
    """A score that ranks resamples as the equivalent does, and the difference that is a tie."""
    utility = alternatives.utility
    measure = alternatives.measure.simplest(utility)

    def in_money(index: int, counts: _Counts) -> Floats:
        return _worths(alternatives, columns[index], counts)

    # Expected utility needs no solver.
    low, high = alternatives.span
    if measure.takes_cash or utility.black_box or not low < min(high, utility.satiation):
        return in_money, alternatives.tie
    try:
        shape = utility.rescaled(low, high)
    except NoAnswerError:
        return in_money, alternatives.tie
    sure = (alternatives.curves.height(best, 1) - low) / (high - low)
    slope = shape.slope_at(sure)
    if slope < _LEAST_SLOPE or high > utility.satiation:  # the levels would hide a difference
        return in_money, alternatives.tie
    levels = [shape((column - low) / (high - low)) for column in columns]
    tie = slope * alternatives.tie / (high - low)
    return lambda index, counts: counts @ levels[index] / counts.sum(axis=1), tie
