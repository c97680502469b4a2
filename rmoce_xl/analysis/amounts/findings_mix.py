"""What to say of a best mix."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.amounts import history
from rmoce_xl.analysis.amounts.mix import Mixer
from rmoce_xl.analysis.amounts.review import FRACTIONS, Review
from rmoce_xl.analysis.amounts.review_parts import (
    CHART_POINTS,
    Chart,
    Field,
    Plan,
    Row,
    ranges,
    sensitivity,
)
from rmoce_xl.analysis.amounts.rivals import (
    SAME_WEIGHT,
    Yardsticks,
    mix_plans,
    on_same_domain,
    with_same_holdings,
)
from rmoce_xl.analysis.amounts.rolling import OUT_OF_TIME, RollingTest, resampled, rolling_test
from rmoce_xl.analysis.amounts.wording import share, short
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.diagnosis import worst_row_note
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import Floats, rounded, show
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.model.scenarios import Scenarios
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.conflict import joined
from rmoce_xl.solve.amounts.effort import TimeLimitError

MEAN_TARGET = "the mean"
_LEAST_TAIL = 5  # rows
_NAMED = 3  # holdings in a sentence, or one more if that is all
_VISIBLE_WEIGHT = 0.005  # a smaller change does not show in whole percentages


def out_of_reach(
    error: NoAnswerError, scenarios: Scenarios, labels: Labels
) -> NoAnswerError | None:
    """If a target for the mean of returns is all that fails, the highest mean as a percentage."""
    reaches = error.figures.get("reaches", ())
    if not _are_returns(scenarios, labels) or [each.name for each in reaches] != [MEAN_TARGET]:
        return None
    highest, calendar = reaches[0].figure, history.calendar_of(scenarios, labels)
    period = (calendar and calendar.period) or "row"
    text = f"No mix is allowed: the highest mean is {rounded(100 * highest)}% a {period} "
    text += f"({show(highest)}), under {reaches[0].under}."
    return NoAnswerError(Note("conflict", text, **error.figures))


def _are_returns(scenarios: Scenarios, labels: Labels) -> bool:
    if labels.unit or not scenarios.history:
        return labels.unit == FRACTIONS
    return history.look_like_returns(scenarios.table)


def _trusting(mixer: Mixer) -> Mixer:
    return mixer.but(measure=None, radius=None, domain=None)


class MixReview(Review[Mixer]):
    BREAKDOWN = (
        Field("name", "", "text"),
        Field("weight", "Weight", "share"),
        Field("current", "Today", "share"),
        Field("trade", "Trade", "share"),
        Field("mean", "Mean"),
        Field("risk_share", "Share of the risk", "share"),
        *sensitivity("share"),
    )

    @cached_property
    def yardsticks(self) -> Yardsticks:
        return Yardsticks(self._steady, self.caution)

    @cached_property
    def judge(self) -> Mixer:
        """RMOCE's equivalent tends to the mean, so worth goes by the user's own utility."""
        return _trusting(self.question) if self._doubted else self.question

    @cached_property
    def returns(self) -> bool:
        return _are_returns(self.scenarios, self.labels)

    @property
    def ordered(self) -> bool:
        return super().ordered or (self.scenarios.history and self.returns)

    @cached_property
    def plans(self) -> list[Plan]:
        weights = self.best.weights
        if self.question.only_choice:
            return [Plan("best", "The only mix", "this mix", weights)]
        plans = []
        with suppress(TimeLimitError):  # those that need a search come last
            for plan in self._plans(self._steady, weights):
                plans.append(plan)
                if plan.key == "equal" and not self.finished:
                    break
        return plans

    @cached_property
    def breakdown(self) -> list[Row]:
        weights, current = self.best.weights, self.question.limits.current
        shown = weights != 0 if current is None else (weights != 0) | (current != 0)
        order = [j for j in np.lexsort((-weights, weights == 0)).tolist() if shown[j]]
        return self._rows_of(
            order,
            weight=weights,
            current=current,
            trade=None if current is None else weights - current,
            mean=self._means,
            risk_share=self._risk_shares(),
            **({} if self.question.only_choice else self._sensitivity()),
        )

    @cached_property
    def test(self) -> RollingTest | Note:
        if self.question.only_choice:
            return Note("only_choice", "With nothing to choose, there is nothing to test.")
        if not self.finished or len(self.plans) < 2:
            return OUT_OF_TIME
        keys = [plan.key for plan in self.plans]

        def rule(mixer: Mixer) -> dict[str, Floats]:
            plans = self._plans(mixer, mixer.best(self.caution).weights)
            found = {plan.key: plan.amounts for plan in plans}
            return {key: found.get(key, found["best"]) for key in keys}

        test = rolling_test(self._steady, rule, self.worth)
        if isinstance(test, RollingTest) and self._thin_tail(test):
            return replace(test, leads={})
        return test

    def _thin_tail(self, test: RollingTest) -> bool:
        """Whether the worth rests on so few rows that its noise cannot be judged."""
        return (self.tail or 1) * (len(self.scenarios.table) - test.start) < _LEAST_TAIL

    @cached_property
    def test_rows(self) -> list[Row]:
        if isinstance(test := self.test, Note):
            return []
        rows = [self._figures(p.name, as_prospect(test.incomes[p.key])) for p in self.plans]
        for plan, row in zip(self.plans, rows, strict=True):
            if lead := test.leads.get(plan.key):
                row |= {"lead": lead.size, "noise": lead.noise}
        return rows

    @cached_property
    def verdict(self) -> Note:
        if isinstance(test := self.test, Note):
            return test
        every = f"every {test.step:,} {self.rows}" if test.step > 1 else f"every {self.rows[:-1]}"
        count = len(self.scenarios.table) - test.start
        text = f"Over the last {count:,} {self.rows}, each was refitted {every} on all before. "
        clear = {key: lead.size for key, lead in test.leads.items() if lead.beyond_noise}
        parts = [
            f"{way} than {joined(rivals)}"
            for way, sign in (("better", 1), ("worse", -1))
            if (rivals := [p.phrase for p in self.plans if sign * clear.get(p.key, 0) > 0])
        ]
        if parts:
            text += f"Beyond noise, the mix did {', and '.join(parts)}."
        elif test.leads:
            text += "No difference from the mix is beyond noise."
        elif self._thin_tail(test):
            text += "So few fall in the tail that any difference may be noise."
        return Note("rolling_test", text.strip(), beyond_noise=tuple(clear))

    @property
    def _doubted(self) -> bool:
        return self.question.measure == "rmoce"

    @cached_property
    def _steady(self) -> Mixer:
        return on_same_domain(self.question, self.best).but(effort=self._side_effort)

    def _plans(self, mixer: Mixer, best: Floats) -> Iterator[Plan]:
        yield from mix_plans(mixer, best, self.caution)
        if self._doubted:
            with suppress(NoAnswerError):  # RMOCE takes cash first, which can keep a mix from ruin
                trusted = _trusting(mixer).best(self.caution).weights
                yield Plan("no_doubt", "With no doubt", "the mix with no doubt", trusted)

    def _sensitivity(self) -> dict[str, Floats | None]:
        # It would be too slow to choose the holdings afresh for each resample.
        question = with_same_holdings(self._steady, self.best.weights)
        # A lone holding that is kept could only get 100% again, which would read as certainty.
        lone = self.question.limits.switched and np.count_nonzero(self.best.weights) == 1
        spread = ranges(None if lone else resampled(question, self.caution))
        return spread | (self._at_cautions(self._steady) if self.finished else {})

    def _sentences(self) -> Iterator[Note | None]:
        yield self._recipe()
        if self.question.only_choice:
            text = "To offset an income or a cost that you have anyway, use hedge or BEST_HEDGE."
            yield Note("use_hedge", text)
        yield self._trades()
        yield self._worth_of("this mix", hindsight=self.scenarios.history)
        yield self._doubt()
        yield self._hindsight()
        yield self._stay_out() or self._one_bet()
        yield self._worst_case()

    def _asides(self) -> Iterator[Note]:
        limits = self.question.limits
        if limits.current is not None and not self.question.allows(limits.current):
            yield Note("current_not_allowed", "Today's weights are outside your limits.")
        if limits.switched and self.breakdown[0].get("resampled_from") is not None:
            yield Note("same_holdings", "Resamples keep the same holdings.")
        if isinstance(self.test, RollingTest) and (missed := self.test.missed):
            text = f"In the test, {missed:,} of the refits had no answer, and kept the weights."
            yield Note("missed_refits", text, count=missed)

    def _recipe(self) -> Note:
        weights = self.best.weights
        recipe = self._shares(weights, _NAMED)
        if weights.min() < 0:
            recipe = f"{self._shares(weights, 2)}, and go short {self._shares(-weights, 1)}"
        if self.question.only_choice:
            return Note("only_choice", f"Your limits leave nothing to choose: {recipe}.")
        return Note("mix", f"Put {recipe}.", columns=tuple(np.flatnonzero(weights).tolist()))

    def _shares(self, weights: Floats, most: int) -> str:
        """Of those above 0: 50% in Bonds, 30% in Shares and 20% in 4 more."""
        held = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)].tolist()
        named = held if len(held) <= most + 1 else held[:most]
        parts = [f"{share(weights[j])} in {short(self.names[j])}" for j in named]
        if rest := held[len(named) :]:
            parts.append(f"{share(weights[rest].sum())} in {len(rest):,} more")
        return joined(parts)

    def _trades(self) -> Note | None:
        current = self.question.limits.current
        if current is None:
            return None
        trades = self.best.weights - current
        order = np.argsort(trades, kind="stable")
        sold = [j for j in order.tolist() if trades[j] < -SAME_WEIGHT]
        bought = [j for j in order[::-1].tolist() if trades[j] > SAME_WEIGHT]
        if not sold or not bought:
            return Note("no_trades", "That is what you hold today, so make no trade.")
        text = f"To get there, move {share(trades[bought].sum())} of the whole from "
        text += f"{self._listed(sold, 2)} into {self._listed(bought, 2)}."
        return Note("trades", text, sold=tuple(sold), bought=tuple(bought))

    def _doubt(self) -> Note | None:
        if self.plans[-1].key != "no_doubt":
            return None
        if np.abs(self.best.weights - self.plans[-1].amounts).max() < _VISIBLE_WEIGHT:
            return None
        bolder = self.incomes[0].distribution.mean > self.incomes[-1].distribution.mean
        effect = "made the mix bolder, not safer" if bolder else "changed the mix"
        text = f"Doubt {effect}: with none, that figure is {self.words.figure(self.worths[-1])}."
        return Note("bolder" if bolder else "doubt", text, equivalent=self.worths[-1])

    def _hindsight(self) -> Note | None:
        test, words = self.test, self.words
        if not self.scenarios.history or self.question.only_choice:
            return None
        if isinstance(test, Note):
            text = "It was chosen with hindsight, and could not be tested, so expect less."
            return Note("hindsight", text, tested=None)
        ours, theirs = (self.worth(as_prospect(test.incomes[p.key])) for p in self.plans[:2])
        text = f"That is hindsight: refitted on earlier {self.rows} only, "
        text += f"{self._tested_span(test)} it "
        if ours is None:
            return Note("hindsight", f"{text}went beyond the range of your utility.", tested=None)
        text += f"{'came to' if self.tail else 'was worth'} {words.figure(ours)}"
        if theirs is None:
            text += f", while {self.plans[1].phrase} went beyond the range of your utility"
        else:
            text += f" against {words.figure(theirs)}"
        if lead := test.leads.get(self.plans[1].key):
            side = "lead" if lead.size > 0 else "shortfall"
            text += (
                f", a {side} beyond noise" if lead.beyond_noise else ", a difference within noise"
            )
        elif self._thin_tail(test):
            text += ", which may be noise"
        return Note("hindsight", f"{text}.", tested=ours, rival=theirs)

    def _steepness(self) -> Note | None:
        """A mix can hide a wrong unit by fleeing to a safe column, but equal weights cannot."""
        if note := super()._steepness():
            return note
        table, utility = self.scenarios.table, self.judge.utility_at(self.caution)
        if self.returns or not self.calendar or not history.look_like_returns(table / 100):
            return None
        equal = as_prospect(table.mean(axis=1))
        worth = self.worth(equal)
        if worth is None or not worst_row_note(equal, utility, worth):
            return None
        text = (
            f"Check the units: {utility.name} is extremely risk averse for outcomes of this size, "
        )
        return Note("steep_utility", f"{text}which may be returns in percent.")

    def _tested_span(self, test: RollingTest) -> str:
        if self.calendar:
            return f"from {self.day(test.start)}"
        return f"over the last {len(self.scenarios.table) - test.start:,}"

    def _stay_out(self) -> Note | None:
        """The mean of a tail is below 0 for nearly any investment."""
        worth, table = self.worths[0], self.scenarios.table
        if self.tail or worth is None or worth >= -self._dust or self._steepness():
            return None
        if self.scenarios.highest <= 0 or not table.any(axis=0).all():  # costs, or it has one
            return None
        text = "It is worth less than nothing: if you may stay out, add a column of zeros."
        return Note("stay_out", text)

    def _one_bet(self) -> Note | None:
        weights, means = self.best.weights, self.scenarios.means
        top = int(weights.argmax())
        among_several = self.scenarios.history and means.size > 2
        forced = self.question.limits.least[top] >= weights[top]
        if not among_several or forced or weights[top] <= 0.5 or means[top] < means.max():
            return None
        text = (
            f"It is mostly a bet that {short(self.names[top])} keeps the highest mean, so cap it "
        )
        return Note("one_bet", f"{text}if you doubt that.", column=top)

    def _second_chart(self) -> Chart:
        if isinstance(test := self.test, Note):
            return super()._second_chart()
        rows = len(self.scenarios.table)
        ends = np.unique(np.linspace(test.start, rows, CHART_POINTS).round().astype(int))
        x, x_title = ends.astype(float), "Row"
        if self.calendar and self.scenarios.kept is not None:
            x, x_title = self.calendar.years(self.scenarios.kept[ends - 1]), "Year"
        lines = {
            plan.name: (x, history.growth(test.incomes[plan.key], self.returns)[ends - test.start])
            for plan in self.plans
        }
        y_title = "What 1 grew to" if self.returns else self._axis("Running total")
        return Chart("The rolling test", x_title, y_title, lines)
