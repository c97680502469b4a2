"""The best amounts as a committee sees them: findings, tables and charts.

A mix, a hedge and a choice of projects have this one shape, and cells, commands and reports only
show it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from rmoce_xl.analysis.amounts import history
from rmoce_xl.analysis.amounts.question import Question
from rmoce_xl.analysis.amounts.review_parts import CHART_POINTS, Chart, Field, Plan, Row
from rmoce_xl.analysis.amounts.rolling import best_amounts
from rmoce_xl.analysis.amounts.wording import Wording, first_of, share, short
from rmoce_xl.analysis.worst_case import worst_case
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.diagnosis import worst_row_note
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import Floats, decimals_to_show, rounded
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.notes import MOST_FINDINGS, Note
from rmoce_xl.solve.amounts.effort import TimeLimitError

FRACTIONS = "fractions"  # as a unit, it says that 0.05 is 5%
_SMALL_RETURN = 0.002  # a mean below this, as of a day, needs another digit
_WILD = 100  # a rival that swings this many times what the answer pays does not set the decimals
_DUST = 1e-7  # of what a plan pays
_ROUNDING = 1e-12
_CAUTIONS = (0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4)

Q = TypeVar("Q", bound=Question[Any])


class Review(ABC, Generic[Q]):
    """Everything is worked out when it is first asked for.

    `seconds` shortens the question's time limit for the searches that only give comparisons.
    """

    BREAKDOWN: ClassVar[tuple[Field, ...]]
    MAY_SELL: ClassVar[bool] = False

    def __init__(
        self,
        question: Q,
        caution: float = 1,
        labels: Labels | None = None,
        seconds: float = math.inf,
    ) -> None:
        self.question, self.caution, self.labels = question, caution, labels or Labels()
        self.scenarios = question.scenarios
        self._side_effort = question.effort.lasting(min(seconds, question.effort.seconds))
        self.names = [name or f"Column {j}" for j, name in enumerate(self.scenarios.names, 1)]

    @cached_property
    def _search(self) -> tuple[Any, TimeLimitError | None]:
        try:
            return self.question.best(self.caution), None
        except TimeLimitError as error:
            return error.best, error.with_traceback(None)

    @property
    def best(self) -> Any:
        """The result, or the best so far if time ran out."""
        return self._search[0] or self.answer

    @property
    def answer(self) -> Any:
        """The result, which is an error if time ran out."""
        best, stopped = self._search
        if stopped:
            raise stopped
        return best

    @property
    def finished(self) -> bool:
        return self._search[1] is None

    @property
    @abstractmethod
    def plans(self) -> Sequence[Plan]:
        """The best amounts, then what the findings compare them with, then any others."""

    @property
    @abstractmethod
    def breakdown(self) -> Sequence[Row]:
        """The rows of BREAKDOWN."""

    @abstractmethod
    def _sentences(self) -> Iterator[Note | None]:
        """All that there is to say, the weightiest first."""

    @property
    def test_rows(self) -> Sequence[Row]:
        return ()

    @property
    def verdict(self) -> Note | None:
        """What the rows of the test show."""
        return None

    @property
    def judge(self) -> Q:
        """The question whose worth is shown."""
        return self.question

    @cached_property
    def _said(self) -> tuple[Note, ...]:
        first, *rest = filter(None, self._sentences())
        warnings = None if self.finished else self._unfinished(), self._steepness()
        return first, *filter(None, warnings), *rest

    @property
    def findings(self) -> tuple[Note, ...]:
        return self._said[:MOST_FINDINGS]

    @property
    def remarks(self) -> tuple[Note, ...]:
        """What the first page has no room for."""
        return *self._said[MOST_FINDINGS:], *self._asides()

    def _asides(self) -> Iterable[Note]:
        """What a reader of the tables should know."""
        return ()

    @cached_property
    def incomes(self) -> list[Prospect]:
        return [self.question.income(plan.amounts) for plan in self.plans]

    @cached_property
    def worths(self) -> list[float | None]:
        return list(map(self.worth, self.incomes))

    def worth(self, income: Prospect) -> float | None:
        return self.judge.worth(income, self.caution)

    @cached_property
    def comparison(self) -> list[Row]:
        return [
            self._figures(plan.name, income)
            | {"worst": income.lowest, "loss_chance": self._loss_chance(plan, income)}
            for plan, income in zip(self.plans, self.incomes, strict=True)
        ]

    @cached_property
    def charts(self) -> tuple[Chart, Chart]:
        return self._profiles(), self._second_chart()

    @property
    def returns(self) -> bool:
        """Whether the amounts are shares of what is put in, to show as percentages."""
        return self.labels.unit == FRACTIONS

    @property
    def ordered(self) -> bool:
        """Whether the rows follow one another in time."""
        return self.calendar is not None

    @cached_property
    def calendar(self) -> history.Calendar | None:
        return history.calendar_of(self.scenarios, self.labels)

    def day(self, row: int) -> str:
        """The date of one of the rows that are used."""
        assert self.calendar and self.scenarios.kept is not None
        return self.words.day(*self.calendar.date_of(int(self.scenarios.kept[row])))

    @cached_property
    def words(self) -> Wording:
        """Three digits of the volatility, as finance gives them, and more if the lead needs it."""
        widest = _WILD * self._size(self.plans[0]) or math.inf
        spreads = (float(income.outcomes.std()) for income in self.incomes)
        spread = max(each for each in spreads if each <= widest)
        size = spread if spread > self._dust else abs(self.incomes[0].highest) or 1
        decimals = decimals_to_show(size, 3)
        period = self.calendar.period if self.calendar else ""
        ours, theirs = self.worths[0], self.worths[:2][-1]
        if self.returns:
            decimals = max(decimals, 4 + (abs(self.incomes[0].distribution.mean) < _SMALL_RETURN))
        elif ours is not None and theirs is not None and abs(ours - theirs) > self._dust:
            needed = decimals_to_show(ours - theirs, 1)
            decimals = needed if decimals < needed <= decimals + 2 else decimals
        return Wording(decimals, self.labels, self.returns, period)

    @property
    def fields(self) -> tuple[Field, ...]:
        """BREAKDOWN, as these figures need it shown. One unit may pay far less than the whole."""
        means = np.abs(self._means)
        hidden = (means > 0) & (means < 10.0**-self.words.decimals)
        if self.returns or self.question.limits.adds_up or not hidden.any():
            return self.BREAKDOWN
        return tuple(replace(f, kind="size") if f.key == "mean" else f for f in self.BREAKDOWN)

    @cached_property
    def _means(self) -> Floats:
        """Each column's. One that is 0 but for rounding is 0."""
        means, largest = self.scenarios.means, np.abs(self.scenarios.column_ends).max(axis=0)
        return np.where(np.abs(means) > _ROUNDING * largest, means, 0.0)

    @property
    def tail(self) -> float | None:
        """The share of the worst rows, if the worth is their mean."""
        tail = self.judge.criterion.tail_share(self.judge.utility_at(self.caution))
        return tail if tail is not None and tail < 1 else None

    @property
    def rows(self) -> str:
        """What to call the rows."""
        if not self.scenarios.history:
            return "scenarios"
        return f"{self.words.period or 'row'}s"

    @property
    def span(self) -> str:
        if self.calendar:
            return f"From {self.day(0)} to {self.day(-1)}"
        count = len(self.scenarios.table)
        return f"On these {count:,} {self.rows}" if count > 1 else "In this one scenario"

    @cached_property
    def basis(self) -> Note:
        count, measure = len(self.scenarios.table), self.question.measure
        text = f"{self.span}: " if self.calendar else ""
        text += f"{count:,} {self.rows}; "
        text += f"utility {self.question.utility.name}; measure {measure}"
        text += f"; caution {rounded(self.caution)}." if self.caution != 1 else "."
        return Note("basis", text, rows=count)

    @cached_property
    def proof(self) -> Note:
        gap = self.best.gap
        if self.best.proved:
            better = "is worth more" if self.judge is self.question else "has a higher RMOCE"
            text = f"It is proved that nothing within your limits {better} on these rows."
            return Note("proved", text, gap=gap)
        if not self.finished:
            return Note("unfinished", "The search was stopped by its time limit.", gap=gap)
        margin = f" by over {self.words.money(gap)}" if gap >= 10.0**-self.words.decimals else ""
        solver = "whole-number solver" if self.question.limits.discrete else "search"
        text = f"The {solver} found that nothing within your limits is better{margin}."
        return Note("solver_bound", text, gap=gap)

    @cached_property
    def binding(self) -> Note | None:
        """That an amount cannot go below 0 needs saying only where it usually can."""
        limits = [
            limit
            for limit in self.best.binding
            if limit.code != "least" or self.MAY_SELL or any(limit.figures["bounds"])
        ]
        text = f"Limits that bind: {'; '.join(limits)}."
        return Note("binding", text, limits=tuple(limits)) if limits else None

    @cached_property
    def usage(self) -> Note | None:
        """How much the amounts take of each budget."""
        budgets = [c for c in self.question.limits.constraints if c.sign == "<=" and c.bound > 0]
        if self.question.limits.adds_up or not budgets:
            return None
        used = [float(budget.coefficients @ self.plans[0].amounts) for budget in budgets]
        parts = [
            f"{rounded(total, 4)} of {rounded(budget.bound, 4)} for {short(budget.name)}"
            for budget, total in zip(budgets, used, strict=True)
        ]
        return Note("usage", f"This uses {first_of(parts, 3)}.", used=tuple(used))

    def _unfinished(self) -> Note:
        gap, text = self.best.gap, "The time ran out, so this is only the best so far"
        if np.isfinite(gap):
            text += f": another answer may be worth up to {self.words.money(gap)} more"
        return Note("time_limit", f"{text}.", gap=gap)

    def _worth_of(self, subject: str, hindsight: bool = False, gain: bool = False) -> Note:
        """What the best amounts are worth, beside the first of the other plans."""
        words, (worth, *others) = self.words, self.worths
        if worth is None:
            return Note("worth", f"Your utility has no value for {subject}.", equivalent=None)
        tense = "would have been" if hindsight else "is"
        if self.tail:
            text = f"the mean of the worst {rounded(100 * self.tail)}% of {self.rows} "
            text += f"{tense} {words.money(worth)} "
            text += f"with {subject}"
        else:
            sure = "a sure " if not (hindsight or words.period) else ""
            text = f"{subject} {tense} worth {sure}{words.rate(worth)} to you"
        if self.question.limits.cost is not None:
            text += " after costs"
        if others and (rival := self.plans[1].phrase):
            if others[0] is None:
                text += f", while with {rival} you could fall outside your utility's range"
            elif np.array_equal(self.plans[0].amounts, self.plans[1].amounts):
                text += f", and it is the same as {rival}"
            else:
                text += f", against {words.figure(others[0])} for {rival}"
        if gain and others[0] is not None:  # of the figures as shown, so that it adds up
            shown = round(worth, words.decimals) - round(others[0], words.decimals)
            text += f": a gain of {words.figure(shown)}"
        return Note("worth", f"{self.span}, {text}.", equivalent=worth)

    def _steepness(self) -> Note | None:
        """A warning if the utility seems to be in other units than the data."""
        if (worth := self.worths[0]) is None or not self.caution:
            return None
        return worst_row_note(self.incomes[0], self.judge.utility_at(self.caution), worth)

    def _worst_case(self) -> Note | None:
        words, income = self.words, self.incomes[0]
        if income.highest - income.lowest <= self._dust:
            return None
        fall = self.comparison[0]["drawdown"]
        chance = self._chance(income.outcomes <= income.lowest + self._dust)
        if not (isinstance(fall, float) and income.lowest < 0 < income.highest):
            sample = self.scenarios.history
            return worst_case(income, chance, words.money, dust=self._dust, sample=sample)
        text = f"Its worst {self.rows[:-1]} was {words.money(income.lowest)}, and its largest fall "
        text += f"from a peak was {share(fall) if self.returns else words.money(fall)}."
        return Note("worst_case", text, worst=income.lowest, chance=chance)

    def _figures(self, name: str, income: Prospect) -> Row:
        # A running total that only falls, as of a bill, or only rises, tells nothing.
        ordered = self.ordered and (self.returns or (self._can_gain and self._can_lose))
        found = history.statistics(
            income, sample=self.scenarios.history, ordered=ordered, returns=self.returns
        )
        return {"name": name, "equivalent": self.worth(income), **asdict(found)}

    def _rows_of(self, columns: Sequence[int], **fields: Floats | None) -> list[Row]:
        """A row for each of these columns of the data. A field has an entry for every column."""
        known = {key: each.tolist() for key, each in fields.items() if each is not None}
        return [
            {"name": self.names[j], **{key: each[j] for key, each in known.items()}}
            for j in columns
        ]

    def _risk_shares(self) -> Floats | None:
        parts = self.scenarios.table * self.plans[0].amounts
        return history.risk_shares(parts, self.incomes[0].outcomes, self.scenarios.chances)

    def _at_cautions(self, question: Q) -> dict[str, Floats | None]:
        found: dict[str, Floats | None] = {}
        for key, factor in (("bolder", 0.5), ("more_cautious", 2)):
            try:
                found[key] = best_amounts(question, factor * self.caution)
            except NoAnswerError:
                found[key] = None
        return found

    def _listed(self, columns: Sequence[int], most: int = 3) -> str:
        return first_of([short(self.names[column]) for column in columns], most)

    def _profiles(self) -> Chart:
        """Steps, from the worst outcome to the best."""
        lines, levels = {}, (1 - np.cos(np.linspace(0, np.pi, CHART_POINTS))) / 2
        for plan, income in zip(self.plans, self.incomes, strict=True):
            outcomes = income.distribution
            if 2 * outcomes.amounts.size <= CHART_POINTS:
                x, y = outcomes.amounts.repeat(2), outcomes.running_probability.repeat(2)[1:-1]
            else:
                x, y = outcomes.quantiles(levels.tolist()), levels
            lines[plan.name] = x * self._scale, y
        return Chart("Risk profiles", self._axis("Amount"), "Chance of this or less", lines)

    def _second_chart(self) -> Chart:
        lines = {}
        for plan, income in zip(self.plans, self.incomes, strict=True):
            worths = np.array([self.judge.worth(income, k) for k in _CAUTIONS], dtype=float)
            if (valued := ~np.isnan(worths)).any():
                lines[plan.name] = np.array(_CAUTIONS)[valued], worths[valued] * self._scale
        title = "If you are bolder, or more cautious"
        return Chart(title, "Caution (1 is your utility)", self._axis("Worth"), lines)

    def _axis(self, title: str) -> str:
        unit = "%" if self.returns else self.labels.unit
        return f"{title} ({unit})" if unit else title

    @property
    def _scale(self) -> float:
        return 100 if self.returns else 1

    @cached_property
    def _dust(self) -> float:
        """A difference between amounts that is only the solver's rounding."""
        return _DUST * self._size(self.plans[0])

    def _size(self, plan: Plan) -> float:
        """The most that a plan's parts could pay or cost. A column with no amount adds nothing."""
        held, largest = self.scenarios.held, np.abs(self.scenarios.column_ends).max(axis=0)
        return float(largest @ np.abs(plan.amounts) + (0 if held is None else np.abs(held).max()))

    def _loss_chance(self, plan: Plan, income: Prospect) -> float | None:
        """A bill is always a loss."""
        losses = income.outcomes < -_DUST * self._size(plan)
        return self._chance(losses) if self._can_gain else None

    @property
    def _can_lose(self) -> bool:
        return any(income.lowest < 0 for income in self.incomes)

    @property
    def _can_gain(self) -> bool:
        return any(income.highest > 0 for income in self.incomes)

    def _chance(self, rows: np.ndarray) -> float:
        return min(float(self.scenarios.chances[rows].sum()), 1.0)
