"""How much of a worth, or of a lead, is the luck of the sample: by drawing it again."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from rmoce_xl.analysis.choice.alternatives import Alternatives
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, Interval
from rmoce_xl.model.prospect import Prospect, as_prospect

RESAMPLES = 500
_BINS = 1000  # in which a large sample is drawn again
_LEAST_SLOPE = 1e-200
# A rival that trails by so many standard deviations in the first resamples is not followed further.
_TRIAL, _OUT_OF_REACH = 50, 6

_Score = Callable[[int, Floats], float]  # of an alternative, given how often each row is drawn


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

    def draw(index: int) -> Floats:
        chances, size = prospects[index].probabilities, prospects[index].sample_size or 0
        if chances is None:
            return np.bincount(random.integers(size, size=size), minlength=size).astype(float)
        return random.multinomial(size, chances[orders[index]] / chances.sum()).astype(float)

    def leads() -> list[float]:
        counts = draw(best)
        own = score(best, counts)
        return [own - score(rival, counts if paired else draw(rival)) for rival in rivals]

    trial = np.array([leads() for _ in range(_TRIAL)]).reshape(_TRIAL, -1)
    wins = int((trial >= -tie).all(axis=1).sum())
    scaled = trial / np.maximum(np.abs(trial).max(axis=0), 1e-300)
    close = scaled.mean(axis=0) <= _OUT_OF_REACH * scaled.std(axis=0)
    rivals = [rival for rival, near in zip(rivals, close, strict=True) if near]
    for _ in range(RESAMPLES - _TRIAL):
        wins += not rivals or min(leads()) >= -tie
    return wins / RESAMPLES


def sampling_interval(alternatives: Alternatives, index: int) -> Interval:
    """Where the equivalent of observed outcomes falls in 95% of resamples."""
    prospect = alternatives.prospects[index]
    outcomes = prospect.distribution
    if outcomes.amounts.size > _BINS:
        outcomes = outcomes.binned(_BINS)[0]
    chances = outcomes.probabilities / outcomes.probabilities.sum()
    drawn = np.random.default_rng(0).multinomial(prospect.sample_size or 1, chances, RESAMPLES)
    worths = [alternatives.worth(as_prospect(outcomes.amounts, counts)) for counts in drawn]
    binning = alternatives.at(1)[index] - alternatives.worth(as_prospect(outcomes.amounts, chances))
    low, high = (np.quantile(worths, (0.025, 0.975)) + binning).tolist()
    return low, high


def observed(prospect: Prospect) -> bool:
    """Probabilities make scenarios of the rows, unless they are counts."""
    return prospect.probabilities is None or prospect.counted


def _scoring(
    alternatives: Alternatives, columns: Sequence[Floats], best: int
) -> tuple[_Score, float]:
    """A score that ranks resamples as the equivalent does, and the difference that is a tie."""
    utility = alternatives.utility
    measure = alternatives.measure.simplest(utility)

    def in_money(index: int, counts: Floats) -> float:
        if counts.sum() > counts.size:
            return alternatives.worth(as_prospect(columns[index], counts))
        # Equally likely rows give cvar its quick way.
        return alternatives.worth(as_prospect(columns[index].repeat(counts.astype(int))))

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
    return lambda index, counts: float(counts @ levels[index]) / counts.sum(), tie
