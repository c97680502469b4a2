"""Simulated alternatives in plain sentences."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from rmoce_xl.analysis.choice.advice import Advice
from rmoce_xl.analysis.choice.comparison import Comparison
from rmoce_xl.analysis.choice.information import information_value
from rmoce_xl.analysis.sampling.sensitivity import (
    FAR_OUT,
    FarOut,
    Swing,
    error_bound,
    influence,
    runs_away,
    swing_error,
    swings,
)
from rmoce_xl.model.labels import chance_text
from rmoce_xl.model.numbers import Floats, decimals_to_show, fixed, rounded, show
from rmoce_xl.notes import MOST_FINDINGS, Note

MOST_INPUTS_SHOWN, MOST_INPUTS_PRICED = 12, 20
_TRIALS_PRICED, _ALTERNATIVES_PRICED = 20_000, 12
_FEW_TRIALS = 5
_ENOUGH_TRIALS = 30  # For an error that is estimated from their spread.
# Of all the trials' pull on a figure: what so few may have, and what one that was not drawn may.
_TOO_MUCH, _TOO_MUCH_UNSEEN = 0.25, 0.1
_SLIGHT = 1e-3  # Of the figure.
_BAD_TRIALS = 0.01
_NEARER_NINE = 0.85
_BOUNDED = "a bounded distribution, such as pert(low, likely, high)"


Span: TypeAlias = tuple[float, float | None]


class Curve(NamedTuple):
    """The alternatives that differ from the best only in one decision, by its rising values."""

    decision: str
    values: list[float]
    alternatives: list[int]


class TrialAdvice:
    """Without `has_utility`, the choice is a risk-neutral one, and sentences speak of the mean.

    Args:
        choice: Among equally likely outcomes on the same draws.
        inputs: The value of each input in those trials.
        decisions: The value of each decision in each alternative.
        far_out: The outcomes of some extreme trials, each with one input far out in its tail.
        unmet: For some alternatives, an input with a case that no trial met, and the outcome then.
    """

    def __init__(
        self,
        choice: Comparison,
        inputs: Mapping[str, Floats],
        decisions: Mapping[str, Sequence[object]],
        far_out: Sequence[FarOut],
        unmet: Mapping[int, tuple[str, float]],
        has_utility: bool,
    ) -> None:
        self._choice, self._inputs, self._decisions = choice, inputs, decisions
        self._far_out, self._unmet, self._has_utility = far_out, unmet, has_utility
        self.advice, self._names, self._best = Advice(choice), choice.names, choice.best
        self._outcomes = [prospect.outcomes for prospect in choice.alternatives.prospects]
        self._trials, self._money = self._outcomes[0].size, self.advice.money
        # The alternative that the tornado is for: the best that is not sure.
        self.shown = next((i for i in self.advice.order if np.ptp(self._outcomes[i])), self._best)

    def findings(self, spans: Sequence[Sequence[Span]] = ()) -> list[Note]:
        """With no utility, `spans` has the risk tolerances at which each alternative is best."""
        advice, unstable = self.advice, self.instabilities.get(self._best)
        verdict = advice.verdict if self._has_utility else self._highest_mean
        if len(self._names) == 1:
            middle = [advice.cost_of_risk, self._downside, self._driver]
        elif self._has_utility:
            middle = [self.at_an_end, self._downside, advice.aversion.switches, self._finding_out]
        else:
            middle = [self.at_an_end, self._if_averse(spans), self._downside, self._driver]
        kept = list(filter(None, middle))[: MOST_FINDINGS - 2]
        return list(filter(None, [verdict, unstable, *kept, None if unstable else self._error]))

    @cached_property
    def swings(self) -> list[Swing]:
        return swings(self._outcomes[self.shown], self._inputs)

    @property
    def swing_error(self) -> float:
        return swing_error(self._outcomes[self.shown])

    @cached_property
    def errors(self) -> list[float]:
        """Of each alternative's worth, at most and with 95% confidence."""
        return [error_bound(self._influence(index)) for index in range(len(self._names))]

    @cached_property
    def prices(self) -> dict[str, float]:
        """What it is worth to know one input before choosing, for those that matter most to it."""
        if len(self._names) == 1 or not self._has_utility:
            return {}
        table = np.column_stack([outcomes[:_TRIALS_PRICED] for outcomes in self._outcomes])
        known = {name: values[:_TRIALS_PRICED] for name, values in self._inputs.items()}
        best, second = self.advice.order[:2]
        ranked = (swing.name for swing in swings(table[:, best] - table[:, second], known))
        names = [name for name in ranked if not np.isnan(known[name]).any()][:MOST_INPUTS_PRICED]
        if not names:
            return {}
        utility = self._choice.alternatives.utility
        table = table[:, _most_useful(table, best)]
        found = information_value(table, utility, known={name: known[name] for name in names})
        return dict(zip(names, np.atleast_1d(found.price).tolist(), strict=True))

    @cached_property
    def curves(self) -> list[Curve]:
        """For each decision that has several values, all of them numbers."""
        rows = list(zip(*self._decisions.values(), strict=True))
        results = len(rows) // len(set(rows)) if rows else 1
        curves = []
        for place, (name, values) in enumerate(self._decisions.items()):
            best = rows[self._best]
            along = sorted(
                (value, index)
                for index, value in enumerate(values)
                if isinstance(value, float)
                and index % results == self._best % results
                and rows[index] == (*best[:place], value, *best[place + 1 :])
            )
            if len(along) == len(set(values)) > 1:
                curves.append(Curve(name, [v for v, _ in along], [index for _, index in along]))
        return curves

    @property
    def at_an_end(self) -> Note | None:
        worths, tie = self._choice.equivalents, self._choice.alternatives.tie
        for name, values, indices in self.curves:
            for end, inner, side, way in ((0, 1, "lowest", "lower"), (-1, -2, "highest", "higher")):
                if indices[end] == self._best and worths[self._best] > worths[indices[inner]] + tie:
                    text = (
                        f"The best {name}, {show(values[end])}, is at an end of its list: a {way} "
                        "one may be better still."
                    )
                    return Note("at_an_end", text, decision=name, value=values[end], end=side)
        return None

    @cached_property
    def instabilities(self) -> dict[int, Note]:
        """For each alternative whose worth rests on a few trials, or on rarer ones than those."""
        found = {index: self._instability(index) for index in range(len(self._names))}
        return {index: note for index, note in found.items() if note}

    @property
    def endless_tail(self) -> Note | None:
        """A loss such as a lognormal one, where the trials that would show it are far too rare."""
        if (self._choice.alternatives.utility.constant_aversion or 0) <= 0:
            return None
        for index in self.advice.order:
            for name, rows in self._far_out:
                if index not in self.instabilities and runs_away(rows[:, index]):
                    text = (
                        f"Strictly, the worth of {self._names[index]} is unstable: a loss with "
                        f"so long a tail as that from {name} has no finite equivalent under an "
                        "exponential utility. The figure holds if you rule out cases far rarer "
                        f"than any trial, as {_BOUNDED}, does."
                    )
                    return Note("endless_tail", text, alternative=index, input=name)
        return None

    def _instability(self, index: int) -> Note | None:
        kind = "worth" if self._has_utility else "mean"
        subject = "That figure" if index == self._best else f"The {kind} of {self._names[index]}"
        if index in self._unmet:
            name, outcome = self._unmet[index]
            text = (
                f"{subject} leaves out a case of {name} too rare for {self._trials:,} trials, in "
                f"which you {'lose' if outcome < 0 else 'get'} {self.advice.amount(abs(outcome))}, "
                "so run more."
            )
            return Note("unstable", text, alternative=index, input=name, outcome=outcome)
        own = self._influence(index)
        pulls = np.abs(own - np.median(own))
        if not np.ptp(self._outcomes[index]) or not (total := float(pulls.sum())):
            return None
        unseen = self._influence(index, np.array([rows[-1, index] for _, rows in self._far_out]))
        # Such a trial is as likely as the one that it was made from, times FAR_OUT.
        unseen = np.nan_to_num(np.abs(unseen)) * FAR_OUT
        if unseen.max(initial=0) > _TOO_MUCH_UNSEEN * total:
            name = self._far_out[int(unseen.argmax())][0]
            text = (
                f"{subject} is unstable, and may have no finite value: {name} has so long a tail "
                f"that ever rarer trials keep moving it, so give that input {_BOUNDED}."
            )
            return Note("unstable", text, alternative=index, input=name)
        few = np.argsort(pulls)[-_FEW_TRIALS:]
        share = float(pulls[few].sum()) / total
        slight = share * total / self._trials < _SLIGHT * abs(self._choice.equivalents[index])
        if share < _TOO_MUCH or slight:
            return None
        text = (
            f"{subject} is unstable: {few.size} of the {self._trials:,} trials carry "
            f"{share:.0%} of the risk, so run more trials, or give any input with a long tail "
            f"{_BOUNDED}."
        )
        return Note("unstable", text, alternative=index, share=share)

    def _influence(self, index: int, amounts: Floats | None = None) -> Floats:
        outcomes, utility = self._outcomes[index], self._choice.alternatives.utility
        amounts = outcomes if amounts is None else amounts
        return influence(amounts, outcomes, utility, self._choice.equivalents[index])

    @property
    def _highest_mean(self) -> Note:
        mean = self.advice.means[self._best]
        if len(self._names) == 1:
            low, high = self._choice.alternatives.prospects[0].distribution.quantiles((0.1, 0.9))
            within = ((self._outcomes[0] >= low) & (self._outcomes[0] <= high)).mean()
            # Where many trials tie at an end, more than eight in ten lie between the two.
            share = (
                "eight trials in ten"
                if within < _NEARER_NINE
                else f"{chance_text(within)} of the trials"
            )
            where = f"fall from {self._money(low)} to" if low < high else "give"
            text = f"The mean is {self._money(mean)}, and {share} {where} {self._money(high)}."
            return Note("mean", text, mean=mean, low=float(low), high=float(high))
        best, second = (self._names[index] for index in self.advice.order[:2])
        text = f"{best} has the highest mean, {self._money(mean)}, which is "
        text += f"{self._money(self.advice.margin)} more than {second}."
        if not self.advice.margin:
            text = f"{best} and {second} share the highest mean, {self._money(mean)}."
        return Note("mean", text, mean=mean, best=self._best, margin=self.advice.margin)

    def _if_averse(self, spans: Sequence[Sequence[Span]]) -> Note | None:
        ends = [(high, index) for index, own in enumerate(spans) for _, high in own if high]
        if not ends:
            [index] = [index for index, own in enumerate(spans) if own]
            text = f"{self._names[index]} is best at every risk tolerance."
            return Note("always_best", text) if self.advice.margin else None
        end, rival = max(ends)
        text = f"{self._names[rival]} would be better if your risk tolerance were below "
        return Note("depends", f"{text}{rounded(end, 3)}.", rival=rival, tolerance=end)

    @property
    def _downside(self) -> Note:
        """The worst trial is no worst case, since more trials would find a worse one."""
        prospect = self._choice.alternatives.prospects[self._best]
        loss, amount = float((prospect.outcomes < 0).mean()), self.advice.amount
        [bad] = prospect.distribution.quantiles([_BAD_TRIALS]).tolist()
        if prospect.lowest == prospect.highest:
            text = f"You {'lose' if loss else 'get'} {amount(abs(bad))} in every trial."
        elif not loss and bad == prospect.lowest:
            text = f"No trial ends in a loss, and at worst you get {amount(bad)}."
        elif loss == 1 and bad == prospect.lowest:
            text = f"In the worst trials you lose {amount(-bad)}."
        elif not loss:
            text = f"No trial ends in a loss, and in 99% of them you get at least {amount(bad)}."
        elif bad >= 0 or bad == prospect.lowest:
            worst = amount(-prospect.lowest)
            text = f"You lose money in {chance_text(loss)} of the trials, and at worst {worst}."
        else:
            often = f"You lose money in {chance_text(loss)} of the trials, and in"
            text = f"{'In' if loss == 1 else often} the worst 1% you lose {amount(-bad)} or more."
        return Note("downside", text, chance_of_loss=loss, percentile_1=bad, worst=prospect.lowest)

    @property
    def _driver(self) -> Note | None:
        if len(self.swings) == 1 or not (top := self.swings[0]).size:
            return None
        whose = "the mean" if len(self._names) == 1 else f"the mean of {self._names[self.shown]}"
        clear = top.size - self.swings[1].size > math.sqrt(2) * self.swing_error
        lead = "The input that matters most" if clear else "One of the inputs that matter most"
        text = (
            f"{lead} is {top.name}: {whose} is {self._money(top.if_low)} "
            f"when it is low, and {self._money(top.if_high)} when it is high."
        )
        return Note("driver", text, **top._asdict())

    @property
    def _finding_out(self) -> Note | None:
        if not self.prices:
            return None
        name, price = max(self.prices.items(), key=lambda entry: entry[1])
        text = f"It is worth paying up to about {self.roughly(price)} to find out {name} first."
        if round(price, self.advice.decimals) <= 0:
            text = "Finding out any one input first would hardly change the choice."
        return Note("finding_out", text, input=name, price=price)

    @property
    def _error(self) -> Note:
        error, best = self.errors[self._best], self._best
        if self._trials < _ENOUGH_TRIALS:
            few = f"{self._trials} trials are" if self._trials > 1 else "One trial is"
            return Note("simulation_error", f"{few} too few to rely on.", error=None)
        start = f"With {self._trials:,} trials, the simulation's own error"
        if len(self._names) == 1:
            text = f"{start} is at most about ±{self.roughly(error)}."
            return Note("simulation_error", text, error=error)
        own, worths = self._influence(best), self._choice.equivalents
        leads = {i: error_bound(own - self._influence(i)) for i in self.advice.order[1:]}
        rival = next((i for i, bound in leads.items() if worths[best] - worths[i] < bound), None)
        bound = leads[self.advice.order[1] if rival is None else rival]
        if not self.advice.margin and not bound:
            text = f"{start} in that figure is at most about ±{self.roughly(error)}."
        elif bound <= self._choice.alternatives.tie and rival is None:
            text = f"That lead is the same in all {self._trials:,} trials."
        elif rival is not None and worths[best] - worths[rival] <= self._choice.alternatives.tie:
            text = f"{start} in the gap between them may be ±{self.roughly(bound)}."
        elif rival is None:
            holds = "" if self.instabilities else ", so it holds"
            text = f"{start} in that lead is at most about ±{self.roughly(bound)}{holds}."
        else:
            text = (
                f"{start} in the lead over {self._names[rival]} may be ±{self.roughly(bound)}, so "
                "run more to be sure of it."
            )
        return Note("simulation_error", text, error=error, lead_error=bound, unsettled=rival)

    def roughly(self, amount: float) -> str:
        """To two digits."""
        if not 0 < amount < math.inf:
            return "0"
        return fixed(float(f"{amount:.2g}"), decimals_to_show(amount, 2))


def _most_useful(table: Floats, best: int) -> list[int]:
    """Of many alternatives, the best and those that would add most to it with hindsight."""
    if table.shape[1] <= _ALTERNATIVES_PRICED:
        return list(range(table.shape[1]))
    chosen = [best]
    while len(chosen) < _ALTERNATIVES_PRICED:
        totals = np.maximum(table, table[:, chosen].max(axis=1, keepdims=True)).sum(axis=0)
        totals[chosen] = -np.inf
        chosen.append(int(totals.argmax()))
    return chosen
