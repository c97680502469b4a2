"""What to say of a best hedge."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.amounts.hedge import Hedger
from rmoce_xl.analysis.amounts.review import Review
from rmoce_xl.analysis.amounts.review_parts import Field, Plan, Row, ranges, sensitivity
from rmoce_xl.analysis.amounts.rolling import resampled
from rmoce_xl.analysis.amounts.wording import share, short
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, rounded
from rmoce_xl.model.restrictions import hedge_restrictions
from rmoce_xl.notes import Note
from rmoce_xl.solve.amounts.conflict import joined

_NAMED = 3
_DIFFERENT = 0.1  # of an amount
_TRIFLE = 1e-3  # of the exposure's volatility: a position that moves less is no position


class HedgeReview(Review[Hedger]):
    MAY_SELL = True
    BREAKDOWN = (
        Field("name", "", "text"),
        Field("amount", "Amount", "size"),
        Field("fair", "With means taken out", "size"),
        Field("unfair", "With means left in", "size"),
        Field("mean", "Mean of one unit"),
        *sensitivity("size"),
    )

    @cached_property
    def plans(self) -> list[Plan]:
        amounts, nothing = self.best.amounts, np.zeros(len(self.names))
        plans = [Plan("best", "Best hedge", "this hedge", amounts)]
        least = self.question.nearest(nothing)
        if not least.any() and amounts.any():
            plans.append(Plan("none", "No hedge", "no hedge", nothing))
        elif not np.allclose(least, amounts, atol=0):
            plans.append(Plan("least", "Least hedge allowed", "the least hedge allowed", least))
        if (other := self._other) is not None and self._differs(other):
            plans.append(Plan("other", f"With means {self._other_way}", "", other))
        return plans

    @cached_property
    def breakdown(self) -> list[Row]:
        return self._rows_of(
            self._by_size(self.best.amounts),
            amount=self.best.amounts,
            **{"unfair" if self.question.fair else "fair": self._other},
            mean=None if self.question.fair else self._means,
            **self._ranges,
            **self._at_cautions(self.question),
        )

    @cached_property
    def _ranges(self) -> dict[str, Floats | None]:
        return ranges(resampled(self.question, self.caution))

    @cached_property
    def _other(self) -> Floats | None:
        """The answer with `fair` the other way."""
        try:
            return self.question.but(fair=not self.question.fair).best(self.caution).amounts
        except NoAnswerError:
            return None

    @property
    def _other_way(self) -> str:
        return "left in" if self.question.fair else "taken out"

    @cached_property
    def _swings(self) -> Floats:
        """Instruments come in any units, so positions are compared by how much they move."""
        table = self.scenarios.table
        return np.asarray(np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), np.abs(table[0])))

    def _by_size(self, amounts: Floats) -> list[int]:
        order = np.argsort(-np.abs(amounts) * self._swings, kind="stable")
        return [column for column in order.tolist() if amounts[column]]

    def _differs(self, other: Floats) -> bool:
        change = np.abs(other - self.best.amounts)
        matters = change * self._swings > _TRIFLE * self.question.income(0 * other).outcomes.std()
        return bool((matters & (change > _DIFFERENT * np.abs(self.best.amounts))).any())

    def _orders(self, amounts: Floats) -> str:
        """Such as: buy 1.05 units of Futures and sell 0.3 units of Swap."""
        order, parts = self._by_size(amounts), []
        for column in order[:_NAMED]:
            verb, size = "buy" if amounts[column] > 0 else "sell", rounded(abs(amounts[column]))
            parts.append(f"{verb} {size} unit{'s' * (size != '1')} of {short(self.names[column])}")
        if len(order) > _NAMED:
            parts.append(f"trade {len(order) - _NAMED:,} more as the table shows")
        return joined(parts or ["do not hedge"])

    def _sentences(self) -> Iterator[Note | None]:
        amounts = self.best.amounts
        orders = self._orders(amounts)
        if self.returns and amounts.any():
            orders += ", for each unit of the exposure"
        if self.question.only_choice:
            yield Note("only_choice", f"Your limits leave nothing to choose: {orders}.")
        elif not amounts.any() and self._barred():
            text = "Do not hedge within these limits: they rule out the positions that would help."
            yield Note("hedge_barred", text)
        else:
            yield Note("hedge", f"{orders[0].upper()}{orders[1:]}.")
        if len(self.plans) > 1 and self.plans[1].key != "other":
            subject = "this hedge" if self.tail else "your hedged position"
            yield self._worth_of(subject, hindsight=self.ordered, gain=True)
            yield self._risk()
        else:
            yield self._worth_of("your position", hindsight=self.ordered)
            yield self._worst_case()
        if self.plans[-1].key == "other":
            other = self._orders(self.plans[-1].amounts)
            text = f"With the instruments' means {self._other_way}, the answer is: {other}."
            if not self.question.fair:
                text = (
                    f"This leans on the instruments' means; with those taken out (fair), {other}."
                )
            yield Note("fair", text, amounts=tuple(self.plans[-1].amounts.tolist()))
        yield self._sureness()

    def _barred(self) -> bool:
        """Whether some hedge would be worth more, if there were no limits."""
        if not self.best.binding:
            return False
        free = self.question.but(limits=hedge_restrictions(len(self.names), None, None, None))
        try:
            return bool(free.best(self.caution).equivalent > self.best.equivalent + self._dust)
        except NoAnswerError:  # the gain has no end
            return True

    def _asides(self) -> Iterator[Note]:
        if self.question.fair:
            yield Note("means_out", "Every figure is with the instruments' means taken out.")

    def _risk(self) -> Note:
        ours, theirs = (income.lowest for income in self.incomes[:2])
        text = f"The worst case goes from {self.words.figure(theirs)} to {self.words.money(ours)}"
        after, before = (row["volatility"] for row in self.comparison[:2])
        if isinstance(after, float) and isinstance(before, float) and before > self._dust:
            change = after / before - 1
            way = f"{'rises' if change > 0 else 'falls'} by {share(abs(change))}"
            if after < _TRIFLE * before and not round(after, self.words.decimals):
                way = f"falls to {self.words.figure(0)}"
            text += f", and the volatility {way}"
        return Note("risk", f"{text}.", worst=ours)

    def _sureness(self) -> Note | None:
        (low, high), held = self._ranges.values(), self._by_size(self.best.amounts)
        if low is None or high is None or not held or low[held[0]] == high[held[0]]:
            return None
        column = held[0]
        text = (
            f"In 8 of 10 resamples of the {self.rows}, the amount of {short(self.names[column])} "
        )
        text += f"lies from {rounded(low[column])} to {rounded(high[column])}."
        return Note("resampled", text, column=column, low=low[column], high=high[column])
