"""A choice in plain sentences. Cells, reports and commands all show these."""

import math
from collections.abc import Sequence

import numpy as np

from rmoce_xl.analysis.choice.best import Choice
from rmoce_xl.model.families import Exponential, TwoSlope
from rmoce_xl.model.numbers import decimals_for_spread, decimals_to_show, fixed, rounded

SENTENCES = ("finding", "range", "rivals", "safety", "question", "sample")
# In the finding each of these follows an amount, so a unit can be put in before it.
AFTER_AN_AMOUNT = (", against a mean", ", which is", " more than")
_CLEAR_SHARE = 0.95
_FEW_ROWS = 20  # below which resampling flatters a sample


class Advice:
    """A sentence is empty where there is nothing to say. One alternative is only valued."""

    def __init__(self, choice: Choice, unit: str = "") -> None:
        self._unit = f" {unit}" if unit else ""
        self._choice, self._all = choice, choice.alternatives
        self._names, self._best = self._all.names, self._all.names[choice.best]
        utility, measure = self._all.utility, self._all.measure
        self._rate = utility.rate if isinstance(utility, Exponential) else 0
        is_cvar = measure == "oce" and isinstance(utility, TwoSlope) and not utility.gain
        self._tail = 1 / utility.slope_at(-1) if is_cvar else 0
        self.order = self._all.ranked(choice.equivalents)
        self.means = tuple(prospect.distribution.mean for prospect in self._all.prospects)
        self.bolder, self.warier = self._all.at(1 / choice.factor), self._all.at(choice.factor)
        first, second = (choice.equivalents[i] for i in (choice.best, self.order[:2][-1]))
        self.margin = first - second if first - second > self._all.tie else 0.0
        self.decimals = self._decimals()

    def _decimals(self) -> int:
        """Enough for the margin, and not swayed by an alternative that is far behind."""
        leaders = [self._all.prospects[index].outcomes for index in self.order[:2]]
        decimals = decimals_for_spread(np.concatenate(leaders))
        if not self.margin:
            return decimals
        return min(max(decimals, decimals_to_show(self.margin, 3)), decimals + 6)

    def sentences(self) -> dict[str, str]:
        if len(self._names) == 1:
            said: Sequence[str] = self._worth(), self._worth_range(), "", "", "", ""
        else:
            question = self._choice.question or ""
            said = self._lead(), *self._firmness(), self._safety(), question, self._sample()
        return dict(zip(SENTENCES, said, strict=True))

    def _money(self, amount: float) -> str:
        return fixed(amount, self.decimals)

    def _worth(self) -> str:
        sure, mean, unit = self._choice.equivalents[0], self.means[0], self._unit
        return (
            f"By your own utility{self._basis()}, this income is worth a sure "
            f"{self._money(sure)}{unit}, against a mean of {self._money(mean)}: bearing the risk "
            f"costs {self._money(mean - sure)}."
        )

    def _worth_range(self) -> str:
        if self._choice.factor == 1:
            return ""
        high, low = self._money(self.bolder[0]), self._money(self.warier[0])
        span = "the same" if low == high else f"from {high} down to {low}"
        return f"If you are {self._factor()}, it is worth {span}."

    def _basis(self) -> str:
        measure = self._all.measure
        if self._tail:
            return f" (the mean of the worst {rounded(100 * self._tail)}%)"
        return "" if measure == "expected" else f" (on {measure.upper()})"

    def _factor(self) -> str:
        factor = self._choice.factor
        span = "half to twice" if factor == 2 else f"1/{factor:g} to {factor:g} times"
        return f"from {span} as risk averse as you said"

    def _lead(self) -> str:
        second, unit = self._names[self.order[1]], self._unit
        sure = self._money(self._choice.equivalents[self._choice.best])
        if not self.margin:
            return (
                f"{self._best} and {second} are level by your own utility{self._basis()}: each is "
                f"worth a sure {sure}."
            )
        return (
            f"{self._best} is best by your own utility{self._basis()}: it is worth a sure "
            f"{sure}{unit}, which is {self._money(self.margin)}{unit} more than {second}."
        )

    def _firmness(self) -> tuple[str, str]:
        choice, far = self._choice, self._choice.farthest
        if np.allclose(self._all.at(far), self.means, rtol=0, atol=self._all.tie):
            return "The ranking is by the mean alone: risk costs this utility nothing here.", ""
        low, high = choice.stays_best
        # Enough digits to tell either end from the user's own figure.
        nearest = min(abs(math.log(end)) or 1 for end in (low or 0.1, min(high, far)))
        digits = min(max(3, decimals_to_show(nearest, 1) + 1), 8)
        start = rounded(low, digits) if low else "0 (risk neutral)"
        end = rounded(high, digits) if high < math.inf else f"at least {rounded(far)}"
        span = f"from {start} to {end} times your risk aversion"
        if self._rate:
            span = f"{self._tolerances(digits + 1)}: {span}"
        elif self._tail:
            span = f"{self._tails(digits)}: {span}"
        rivals = [
            f"If you are {way} risk averse than that, {self._names[side[0].rival]} takes over."
            for way, side in zip(("more", "less"), reversed(choice.switches), strict=True)
            if side
        ]
        return f"{'It' if self.margin else self._best} stays best {span}.", " ".join(rivals)

    def _tolerances(self, digits: int) -> str:
        own, (low, high) = 1 / self._rate, self._choice.stays_best
        least = rounded(own / min(high, self._choice.farthest), digits)
        if not low:
            span = f"of {least} and above"
        elif high == math.inf:
            span = f"from {rounded(own / low, digits)} down to {least} at least"
        else:
            span = f"from {least} to {rounded(own / low, digits)}"
        return f"for risk tolerances {span} (yours is {rounded(own, 6)})"

    def _tails(self, digits: int) -> str:
        low, high = self._choice.stays_best
        widest, narrowest = (rounded(100 * self._tail**end, digits) for end in (low, high))
        span = f"from {narrowest}% to {widest}%" if high < math.inf else f"up to {widest}%"
        return f"for tails {span} (yours is {rounded(100 * self._tail, 6)}%)"

    def _safety(self) -> str:
        choice = self._choice
        if choice.factor == 1:
            return ""
        if not any(choice.near_switches):
            if not any(choice.switches):
                return ""
            return f"So the choice holds if you are anywhere {self._factor()}."
        safest, own = (choice.regrets[index] for index in (choice.safest, choice.best))
        cost = f"it can cost you at most {self._cost(safest)} against the best choice"
        if choice.safest == choice.best:
            return f"If you may be {self._factor()}, {self._best} is also the safest: {cost}."
        return (
            f"If you may be {self._factor()}, the safest is {self._names[choice.safest]}: {cost}, "
            f"and {self._best} up to {self._cost(own)}."
        )

    def _cost(self, regret: float) -> str:
        """A cost must not read as none."""
        needed = decimals_to_show(regret, 1) if regret else 0
        return fixed(regret, max(self.decimals, needed))

    def _sample(self) -> str:
        share, prospects = self._choice.share, self._all.prospects
        if share is None:
            if any(prospect.probabilities is not None for prospect in prospects):
                return "The rows have set probabilities, so the size of a sample plays no part."
            return ""
        if not self.margin:
            return "The data cannot tell the leaders apart."
        # Rounded down, so that neither 95% nor 100% is claimed without being reached.
        percent = f"{math.floor(100 * share + 1e-9)}% of resamples"
        rows = max(prospects[index].sample_size or 0 for index in self.order[:2])
        if rows < _FEW_ROWS:
            return (
                f"If these {rows} rows are a sample, it is too small to tell the leaders apart: "
                f"{self._best} stays best in {percent}, but so few rows can miss what matters."
            )
        if share >= _CLEAR_SHARE:
            return (
                f"The sample is large enough to tell the leaders apart: {self._best} stays best in "
                f"{percent}."
            )
        return (
            f"The sample is too small to tell the leaders apart: {self._best} stays best in only "
            f"{percent}, so its lead may be luck."
        )
