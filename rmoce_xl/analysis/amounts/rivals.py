"""The other mixes that the user could hold, and the figures that release 0.2.0 compared with."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.amounts.mix import Mix, Mixer
from rmoce_xl.analysis.amounts.review_parts import Plan
from rmoce_xl.analysis.amounts.rolling import OUT_OF_TIME, on_rows
from rmoce_xl.analysis.amounts.wording import share
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.effort import TimeLimitError
from rmoce_xl.solve.amounts.problem import GAP_LIMIT

CAP = 2  # times the equal weight
SAME_WEIGHT = 1e-6
_FITTED_SHARE = 0.7
_LEAST_SPLIT = 10


def mix_plans(mixer: Mixer, best: Floats, caution: float) -> Iterator[Plan]:
    """The best mix, today's, and the plain rules, all within the limits but today's."""
    yield Plan("best", "Best mix", "this mix", best)
    if mixer.limits.current is not None:
        yield Plan("current", "Today's weights", "today's weights", mixer.limits.current)
    if mixer.limits.holdings != 1:
        yield _equal(mixer, best)
    yield Plan("least_variance", "Least variance", "least variance", mixer.least_variance())
    cap = CAP / min(best.size, mixer.limits.holdings or best.size)
    if cap < min(mixer.limits.most.max(), 1):
        weights = best if best.max() <= cap else _capped(mixer, cap, caution)
        if weights is not None:
            name = f"capped at {share(cap)}"
            yield Plan("capped", name.capitalize(), f"the mix {name}", weights)


def _capped(mixer: Mixer, cap: float, caution: float) -> Floats | None:
    """None if the cap conflicts with the other limits."""
    limits = replace(mixer.limits, most=mixer.limits.most.clip(max=cap))
    try:
        return mixer.but(limits=limits).best(caution).weights
    except TimeLimitError:
        raise
    except NoAnswerError:
        return None


def with_same_holdings(mixer: Mixer, weights: Floats) -> Mixer:
    """The question once the holdings are settled, which needs no whole numbers."""
    limits = mixer.limits
    if not limits.switched:
        return mixer
    floor = 0.0 if limits.smallest is None else limits.smallest
    least = np.where(weights > 0, np.maximum(limits.least, floor), limits.least) * (weights != 0)
    most = np.where(weights < 0, np.minimum(limits.most, -floor), limits.most) * (weights != 0)
    return mixer.but(limits=replace(limits, least=least, most=most, holdings=None, smallest=None))


def on_same_domain(mixer: Mixer, mix: Mix) -> Mixer:
    """RMOCE's radius means the same for other rows only if the domain stays."""
    if mix.domain is None or mix.domain[0] == mix.domain[1]:
        return mixer
    return mixer.but(domain=mix.domain if np.isfinite(mix.domain).all() else "unbounded")


def _equal(mixer: Mixer, best: Floats) -> Plan:
    equal = np.full(best.size, 1 / best.size)
    if mixer.allows(equal):
        return Plan("equal", "Equal weights", "equal weights", equal)
    if mixer.limits.switched:
        # Any few of the columns are as near as any others, so the mix's own keep it from luck.
        weights = with_same_holdings(mixer, best).nearest((best != 0) / np.count_nonzero(best))
        return Plan("equal", "Equal holdings", "the same holdings spread evenly", weights)
    phrase = "the allowed mix nearest to equal weights"
    return Plan("equal", "Nearest to equal", phrase, mixer.nearest(equal))


@dataclass(frozen=True)
class Split:
    """A mix fitted on the first rows: its equivalent there and on the rest, beside equal weights.

    An equivalent is None where the measure has no value, as at ruin.
    """

    rows_fitted: int
    rows_tested: int
    fitted: float
    equal_fitted: float | None
    tested: float | None
    equal_tested: float | None


@dataclass(frozen=True, eq=False)
class Yardsticks:
    """Equal weights, single columns and one split of the rows, whatever the limits allow.

    No finding uses them. They are results of BEST_MIX and keys of `--json`.
    """

    mixer: Mixer
    caution: float = 1

    @cached_property
    def equal(self) -> float | None:
        return self._worth(self.mixer.scenarios, self._equal_weights)

    @cached_property
    def columns(self) -> list[float | None]:
        table, chances = self.mixer.scenarios.table, self.mixer.scenarios.probabilities
        return [self.mixer.worth(as_prospect(c.copy(), chances), self.caution) for c in table.T]

    @cached_property
    def best_column(self) -> int | None:
        valued = [(-worth, index) for index, worth in enumerate(self.columns) if worth is not None]
        return min(valued)[1] if valued else None

    @cached_property
    def split(self) -> Split | Note:
        """The figures, or why there are none."""
        rows = len(self.mixer.scenarios.table)
        if not self.mixer.scenarios.history:
            text = "Scenarios with set probabilities are not a history, so none are held back."
            return Note("no_history", text)
        if rows < _LEAST_SPLIT:
            text = f"With fewer than {_LEAST_SPLIT} rows, none are held back for a test."
            return Note("few_rows", text)
        count = round(_FITTED_SHARE * rows)
        early, late = map(self.mixer.scenarios.take, (slice(count), slice(count, None)))
        try:
            fitted = on_rows(self.mixer, slice(count)).best(self.caution)
        except TimeLimitError:
            return OUT_OF_TIME
        except NoAnswerError:
            text = f"The first {count:,} rows alone give no mix, so there is no test."
            return Note("no_refit", text)
        return Split(
            count,
            rows - count,
            fitted.equivalent,
            self._worth(early, self._equal_weights),
            self._worth(late, fitted.weights),
            self._worth(late, self._equal_weights),
        )

    @property
    def lead_was_lost(self) -> bool:
        """Whether the fitted mix beat equal weights on its own rows, and not on the others."""
        split, scenarios = self.split, self.mixer.scenarios
        if not isinstance(split, Split) or split.equal_tested is None:
            return False
        # A difference within the gap is no lead, and no loss.
        close = GAP_LIMIT * (scenarios.highest - scenarios.lowest)
        led = split.equal_fitted is None or split.fitted > split.equal_fitted + close
        return led and (split.tested is None or split.tested < split.equal_tested - close)

    def profile(self, best: Floats, chances: Floats) -> Floats:
        """A column of quantiles for the best mix, equal weights, and the best single column."""
        single = (np.arange(best.size) == (self.best_column or 0)).astype(float)
        incomes = map(self.mixer.income, (best, self._equal_weights, single))
        return np.column_stack([each.distribution.quantiles(chances.tolist()) for each in incomes])

    @property
    def _equal_weights(self) -> Floats:
        count = self.mixer.scenarios.table.shape[1]
        return np.full(count, 1 / count)

    def _worth(self, scenarios: Scenarios, weights: Floats) -> float | None:
        income = scenarios.mixed(weights, self.mixer.limits.charge(weights))
        return self.mixer.worth(income, self.caution)
