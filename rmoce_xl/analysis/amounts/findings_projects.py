"""What to say of a best choice of projects."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.amounts.projects import Forced, Planner
from rmoce_xl.analysis.amounts.review import Review
from rmoce_xl.analysis.amounts.review_parts import Field, Plan, Row
from rmoce_xl.analysis.amounts.wording import first_of, short
from rmoce_xl.model.numbers import Floats, rounded
from rmoce_xl.notes import Note

_LONGEST_LIST = 140  # characters
_SAME_AMOUNT, _SAME_MEAN = 1e-6, 1e-7  # the second is a share of the means


class ProjectsReview(Review[Planner]):
    BREAKDOWN = (
        Field("name", "", "text"),
        Field("amount", "Take", "size"),
        Field("by_mean", "By the mean alone", "size"),
        Field("mean", "Mean of one"),
        Field("risk_share", "Share of the risk", "share"),
        Field("forced_out", "Cost to force out"),
        Field("forced_in", "Cost to force in"),
    )

    @cached_property
    def plans(self) -> list[Plan]:
        amounts, nothing = self.best.amounts, np.zeros(len(self.names))
        plans = [Plan("best", "Best choice", "this choice", amounts)]
        if self._by_mean is not None:
            plans.append(
                Plan("by_mean", "Highest mean", "the choice with the highest mean", self._by_mean)
            )
        if all(plan.amounts.any() for plan in plans) and self.question.allows(nothing):
            plans.append(Plan("none", "No project", "taking none", nothing))
        return plans

    @cached_property
    def forced(self) -> tuple[Forced, ...]:
        if not self.finished:
            return ()
        return self.question.but(effort=self._side_effort).forced(self.best, self.caution)

    @cached_property
    def breakdown(self) -> list[Row]:
        amounts, count = self.best.amounts, len(self.names)
        rows = self._rows_of(
            range(count),
            amount=amounts,
            by_mean=self._by_mean,
            mean=self._means,
            risk_share=self._risk_shares(),
        )
        for row in rows:
            if not row["amount"]:
                row.pop("risk_share", None)
        for each in self.forced:
            rows[each.column]["forced_in" if each.into else "forced_out"] = self._cost(each)
        costs = {e.column: e.cost for e in self.forced if e.cost is not None and e.cost >= 0}
        # The closest calls meet in the middle.
        order = sorted(
            range(count),
            key=lambda j: (not amounts[j], costs.get(j, math.inf) * (-1 if amounts[j] else 1)),
        )
        return [rows[j] for j in order if self.forced or amounts[j] or rows[j].get("by_mean")]

    @cached_property
    def _by_mean(self) -> Floats | None:
        """The choice with the highest mean. None if the answer has it too, or time ran out."""
        if not self.finished:
            return None
        amounts, means = self.question.by_mean(), self.scenarios.means
        given_up = means @ (amounts - self.best.amounts)
        return amounts if given_up > _SAME_MEAN * (np.abs(means) @ np.abs(amounts)) else None

    @staticmethod
    def _settled(forced: Forced) -> bool:
        return forced.cost is not None and not math.isnan(forced.cost) and not forced.gap

    def _cost(self, forced: Forced) -> str | float:
        if forced.cost is None:
            return "not allowed"
        if math.isnan(forced.cost):
            return "out of time"
        return f"at most {self.words.figure(forced.cost)}" if forced.gap else forced.cost

    def _sentences(self) -> Iterator[Note | None]:
        amounts = self.best.amounts
        taken = sorted(
            np.flatnonzero(amounts).tolist(), key=lambda j: -amounts[j] * self.scenarios.means[j]
        )
        each = [self._units(j, amounts[j]) for j in taken]
        room = int(np.searchsorted(np.cumsum([len(part) + 2 for part in each]), _LONGEST_LIST))
        orders = first_of(each, room) if each else "no project"
        if self.question.only_choice:
            yield Note("only_choice", f"Your limits leave nothing to choose: take {orders}.")
            limits = self.question.limits
            if (
                limits.whole is not None
                and (limits.whole & (limits.most > np.floor(limits.most))).any()
            ):
                text = "Projects are whole: where a share will do, use --shares, or whole = FALSE."
                yield Note("use_shares", text)
        else:
            yield Note("projects", f"Take {orders}.", columns=tuple(taken))
        if np.any(self.scenarios.held):
            yield self._worth_of("the whole business")
        elif taken:
            yield self._worth_of("this choice")
        if self.finished and not self.question.only_choice:
            yield self._change()
        yield self._worst_case()
        yield self._closest_call()
        if unsettled := sum(e.cost is not None and not self._settled(e) for e in self.forced):
            text = f"The time ran out before {unsettled:,} of the costs of forcing were settled."
            yield Note("forced_unsettled", text, count=unsettled)

    def _units(self, column: int, amount: float) -> str:
        name = short(self.names[column])
        return (
            name
            if amount == 1 == self.question.limits.most[column]
            else f"{rounded(amount)} of {name}"
        )

    def _change(self) -> Note:
        if self._by_mean is None:
            return Note(
                "same_as_mean", "Weighing risk changed nothing: this has the highest mean too."
            )
        change = self.best.amounts - self._by_mean
        whole = np.isin(self.best.amounts, (0, 1)).all() and np.isin(self._by_mean, (0, 1)).all()
        parts = [
            f"{verb} {self._listed(columns, 2)}"
            for verb, sign in (
                ("dropped" if whole else "cut", -1),
                ("added" if whole else "raised", 1),
            )
            if (columns := np.flatnonzero(sign * change > _SAME_AMOUNT).tolist())
        ]
        given_up = float(-self.scenarios.means @ change)
        text = f"Against choosing by the mean, weighing risk {', and '.join(parts)}, "
        text += f"which gives up {self.words.money(given_up)} of the mean."
        return Note("risk_changed", text, mean_given_up=given_up)

    def _closest_call(self) -> Note | None:
        allowed = [each for each in self.forced if each.cost is not None]
        if not allowed or not all(map(self._settled, allowed)):
            return None
        close = min(allowed, key=lambda each: each.cost or 0.0)
        name, way = short(self.names[close.column]), "in" if close.into else "out"
        cost = close.cost or 0.0
        price = self.words.money(cost) if cost >= 10.0**-self.words.decimals else "next to nothing"
        text = f"The closest call is {name}: forcing it {way} would cost you {price}."
        return Note("closest_call", text, column=close.column, cost=cost)
