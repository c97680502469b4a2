"""A best mix beside the plain things that one could do instead, and a test on fresh rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.amounts.mix import Mix, Mixer
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.restrictions import Constraint
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.solve.amounts.best import GAP_LIMIT

FITTED_SHARE = 0.7
LEAST_HISTORY = 10
LEAD_LOST = (
    "Do not rely on these weights: in a test on later rows, optimising did worse than equal "
    "weights."
)
ONE_BET = "It is mostly a bet that {name} keeps the highest mean. If you doubt that, cap it."
STAY_OUT = "That is less than nothing: if you may stay out, add a column of zeros."


@dataclass(frozen=True)
class Trial:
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
class Rivals:
    """Equal weights and single columns are valued whether or not the restrictions allow them."""

    mixer: Mixer
    caution: float = 1

    @cached_property
    def best(self) -> Mix:
        return self.mixer.best(self.caution)

    @cached_property
    def equal(self) -> float | None:
        return self._worth(self.mixer.scenarios, self._equal_weights)

    @cached_property
    def columns(self) -> list[float | None]:
        return column_worths(self.mixer, self.caution)

    @cached_property
    def best_column(self) -> int | None:
        valued = [(-worth, index) for index, worth in enumerate(self.columns) if worth is not None]
        return min(valued)[1] if valued else None

    @cached_property
    def trial(self) -> Trial | str:
        """The test on fresh rows, or why there is none."""
        mixer, whole = self.mixer, self.mixer.scenarios
        if not whole.history:
            return "Scenarios with set probabilities are not a history, so none are held back."
        if len(whole.table) < LEAST_HISTORY:
            return f"With fewer than {LEAST_HISTORY} rows, none are held back for a test."
        count = round(FITTED_SHARE * len(whole.table))
        early, late = (
            Scenarios(rows, None, whole.names) for rows in np.split(whole.table, [count])
        )
        constraints = tuple(_as_known(c, whole, early) for c in mixer.limits.constraints)
        try:
            fitted = Mixer(
                early,
                replace(mixer.limits, constraints=constraints),
                mixer.utility,
                mixer.measure,
                mixer.radius if mixer.measure == "rmoce" else None,
                _same_domain(self.best),
            ).best(self.caution)
        except NoAnswerError:
            return f"The first {count:,} rows alone give no mix, so there is no test."
        return Trial(
            count,
            len(late.table),
            fitted.equivalent,
            self._worth(early, self._equal_weights),
            self._worth(late, fitted.weights),
            self._worth(late, self._equal_weights),
        )

    @property
    def lead_was_lost(self) -> bool:
        """Whether the fitted mix beat equal weights on its own rows, and not on the others."""
        trial = self.trial
        if isinstance(trial, str) or trial.equal_tested is None:
            return False
        # A difference within the gap is no lead, and no loss.
        scenarios = self.mixer.scenarios
        close = GAP_LIMIT * (scenarios.highest - scenarios.lowest)
        led = trial.equal_fitted is None or trial.fitted > trial.equal_fitted + close
        return led and (trial.tested is None or trial.tested < trial.equal_tested - close)

    @property
    def caveat(self) -> str | None:
        """What to know before acting on the weights. The template has the same rule."""
        scenarios, weights = self.mixer.scenarios, self.best.weights
        if self.best.equivalent < 0 < scenarios.highest:
            return STAY_OUT
        top, means = int(weights.argmax()), scenarios.means
        among_several = scenarios.history and means.size > 2
        if among_several and weights[top] > 0.5 and means[top] >= means.max():
            return ONE_BET.format(name=scenarios.names[top])
        return None

    def profile(self, chances: Floats) -> Floats:
        """A column of quantiles for the best mix, equal weights, and the best single column."""
        scenarios = self.mixer.scenarios
        single = np.arange(scenarios.means.size) == (self.best_column or 0)
        mixes = self.best.weights, self._equal_weights, single.astype(float)
        return np.column_stack([_quantiles(scenarios.mixed(mix), chances) for mix in mixes])

    @property
    def _equal_weights(self) -> Floats:
        count = self.mixer.scenarios.table.shape[1]
        return np.full(count, 1 / count)

    def _worth(self, scenarios: Scenarios, weights: Floats) -> float | None:
        return self.mixer.worth(scenarios.mixed(weights), self.caution)


def column_worths(mixer: Mixer, caution: float = 1) -> list[float | None]:
    """The equivalent of each column alone, on the complete rows."""
    table, chances = mixer.scenarios.table, mixer.scenarios.probabilities
    return [mixer.worth(as_prospect(column.copy(), chances), caution) for column in table.T]


def _as_known(constraint: Constraint, whole: Scenarios, early: Scenarios) -> Constraint:
    """A target for the mean must not let the fit see the means of the later rows."""
    close = 1e-9 * (whole.highest - whole.lowest)
    if np.abs(constraint.coefficients - whole.means).max() <= close:
        return replace(constraint, coefficients=early.means)
    return constraint


def _same_domain(mix: Mix) -> tuple[float, float] | str | None:
    if mix.domain is None or mix.domain[0] == mix.domain[1]:
        return None
    return mix.domain if np.isfinite(mix.domain).all() else "unbounded"


def _quantiles(prospect: Prospect, chances: Floats) -> Floats:
    outcomes = prospect.distribution
    places = outcomes.running_probability[1:-1].searchsorted(chances * (1 - 1e-12))
    return outcomes.amounts[places]
