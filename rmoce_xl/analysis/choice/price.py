"""The most that is worth paying for a signal, and what to do after each.

A policy names an alternative for each signal. Its price is the amount that, taken from all its
outcomes, leaves it as good as choosing blind. The best policy may depend on what was paid, so the
two are found in turn: each round's price is higher than the last, until no policy does better.
"""

import logging
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.sparse import csr_array

from rmoce_xl.analysis.choice.alternatives import Alternatives
from rmoce_xl.analysis.choice.signals import Signals
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.families import linear
from rmoce_xl.model.numbers import Floats, Interval, show
from rmoce_xl.model.payoffs import Payoffs
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.utility import CashUtility
from rmoce_xl.solve.cash.informed import InformedCash

logger = logging.getLogger(__name__)

FOLDS = 5
_MAX_ROUNDS = 50
_PRECISION = 1e-13  # of a price, as a share of the range of the outcomes
_AT_THE_EDGE = 1e-7  # a gain of this share of the range that is left at the price shows a limit

Policy: TypeAlias = NDArray[np.intp]


class Pricing:
    def __init__(self, alternatives: Alternatives, payoffs: Payoffs) -> None:
        self._all, self._outcomes = alternatives, payoffs.outcomes
        self._chances, self._utility = payoffs.chances[:, 0], alternatives.utility
        self._measure = alternatives.measure.simplest(self._utility)
        worths = alternatives.at(1)
        self._best = alternatives.ranked(worths)[0]
        self._blind = worths[self._best]
        self._spread = alternatives.span[1] - alternatives.span[0]

    def of_the_state(self) -> float:
        """Whatever the utility, the highest outcome of each row is best."""
        return self._price(as_prospect(self._outcomes.max(axis=1), self._chances))

    def of(self, signals: Signals) -> tuple[float, Policy]:
        joint = _joint(signals.likelihoods, self._chances)
        price, policy = 0.0, self._policy(joint, 0.0)
        if signals.order is not None:
            return self._estimate(signals, signals.order), policy
        for number in range(_MAX_ROUNDS):
            found = self._price(self._income(joint, policy))
            logger.debug("round %d: the policy is worth a price of %.12g", number, found)
            if found <= price + self._all.tie:
                break
            price, earlier, policy = found, policy, self._policy(joint, found)
            if self._worth(self._income(joint, policy), price) <= self._blind + self._all.tie:
                return price, earlier
        return price, policy

    def _estimate(self, signals: Signals, order: NDArray[np.intp]) -> float:
        """Cross-fitting: each row takes the policy that was chosen on the other folds."""
        folds = np.empty_like(order)
        folds[order] = np.arange(order.size) % FOLDS
        bands, rows = signals.likelihoods.tocoo().coords
        price, taken = 0.0, np.empty_like(order)
        for _ in range(1 if self._utility.constant_aversion else 2):
            for fold in range(FOLDS):
                policy = self._policy(
                    _joint(signals.likelihoods, self._chances * (folds != fold)), price
                )
                held_out = folds[rows] == fold
                taken[rows[held_out]] = policy[bands[held_out]]
            price = self._price(
                as_prospect(self._outcomes[np.arange(order.size), taken], self._chances)
            )
        return price

    def _income(self, joint: csr_array, policy: Policy) -> Prospect:
        entries = joint.tocoo()
        signals, states = entries.coords
        return as_prospect(self._outcomes[states, policy[signals]], entries.data)

    def _worth(self, income: Prospect, paid: float) -> float:
        try:
            return self._all.worth(as_prospect(income.outcomes - paid, income.probabilities))
        except NoAnswerError:  # ruin, or beyond the table
            return -math.inf

    def _price(self, income: Prospect) -> float:
        def gain(paid: float) -> float:
            return max(self._worth(income, paid) - self._blind, -self._spread)

        if gain(0) <= self._all.tie:
            return 0.0
        # No equivalent is above the highest outcome.
        most = income.highest - self._blind + _AT_THE_EDGE * self._spread
        price = float(brentq(gain, 0, most, xtol=_PRECISION * self._spread, maxiter=500))
        if self._utility.tabulated and _jumps(gain, price, self._spread):
            raise NoAnswerError(
                f"Finding out is worth more than {show(price)}, and paying more would take an "
                f"outcome below the utility table, which starts at {show(self._utility.lowest)}. "
                "Extend the table: nothing is extrapolated."
            )
        return price

    def _policy(self, joint: csr_array, paid: float) -> Policy:
        """After a signal that cannot come, or that leaves only ruin, the blind choice stands."""
        policy = np.full(joint.shape[0], self._best, dtype=np.intp)
        counts = np.diff(joint.indptr)
        # A signal that leaves one state needs no utility.
        sure = np.flatnonzero(counts == 1)
        policy[sure] = self._outcomes[joint.indices[joint.indptr[sure]]].argmax(axis=1)
        if counts.max() <= 1:
            return policy
        outcomes = self._outcomes - paid
        if self._measure.takes_cash:
            utility = self._utility.for_amounts(-self._spread or -1, self._spread or 1)
            now = utility if self._measure.cash_utility is CashUtility.SAME else linear()
            possible = np.flatnonzero(counts)
            search = InformedCash(outcomes, joint[possible], utility, now)
            if (found := search.best_policy(self._cash_range(outcomes))) is not None:
                policy[possible] = np.where(counts[possible] > 1, found, policy[possible])
            return policy
        for signal in np.flatnonzero(counts > 1).tolist():
            part = slice(*joint.indptr[signal : signal + 2])
            chances = joint.data[part] / joint.data[part].sum()
            columns = outcomes[joint.indices[part]].T
            worths = [self._worth(as_prospect(column, chances), 0) for column in columns]
            if max(worths) > worths[self._best] + self._all.tie:
                policy[signal] = np.argmax(worths)
        return policy

    def _cash_range(self, outcomes: Floats) -> Interval:
        """Where the best cash of any policy lies."""
        low, high, utility = float(outcomes.min()), float(outcomes.max()), self._utility
        shared = self._measure.cash_utility is CashUtility.SAME
        if utility.tabulated:  # which may hold the cash back
            low, high = low - utility.highest, high - utility.lowest
            return (utility.lowest, utility.highest) if shared else (low, high)
        if shared:
            return max(low / 2, utility.lowest), high / 2
        offset = self._measure.valuation(as_prospect(0.0), utility).cash
        return low + offset, high + offset


def _joint(likelihoods: csr_array, chances: Floats) -> csr_array:
    joint = csr_array(likelihoods.multiply(chances / chances.sum()))
    joint.eliminate_zeros()
    return joint


def _jumps(gain: Callable[[float], float], price: float, spread: float) -> bool:
    """Whether the gain falls off a cliff at the price, instead of passing through 0."""
    step = 100 * _PRECISION * spread
    return gain(max(price - step, 0)) > _AT_THE_EDGE * spread and gain(price + step) == -spread
