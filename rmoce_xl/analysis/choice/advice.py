"""A choice in plain sentences. Cells, reports and commands all show these."""

import math
from functools import cached_property

import numpy as np

from rmoce_xl.analysis.choice.alternatives import ChanceSwitch, nearest_switch
from rmoce_xl.analysis.choice.aversion import Aversion
from rmoce_xl.analysis.choice.comparison import Comparison
from rmoce_xl.analysis.choice.luck import observed, sampling_interval
from rmoce_xl.analysis.choice.question import in_words
from rmoce_xl.analysis.worst_case import worst_case
from rmoce_xl.model.labels import Labels, chance_text, given_chance_text
from rmoce_xl.model.numbers import decimals_for_spread, decimals_to_show, rounded
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.notes import MOST_FINDINGS, Note

SENTENCES = ("finding", "range", "rivals", "safety", "question", "sample")
_CLEAR_SHARE = 0.95
_FEW_ROWS = 20  # below which resampling flatters a sample
_NO_CHANCE = 1e-8  # a switch this near to 0 or 1 lies at that end


class Advice:
    """Each finding is one sentence, or None where there is nothing to say.

    One alternative is only valued. Of `labels`, only the unit is used.
    """

    def __init__(self, choice: Comparison, labels: Labels | None = None) -> None:
        self._choice, self._all, self._labels = choice, choice.alternatives, labels or Labels()
        self._best = choice.names[choice.best]
        self._prospect = self._all.prospects[choice.best]
        self._worth = choice.equivalents[choice.best]
        self.order = self._all.ranked(choice.equivalents)
        self._second = self.order[:2][-1]
        self.means = tuple(prospect.distribution.mean for prospect in self._all.prospects)
        self.bolder, self.warier = self._all.at(1 / choice.factor), self._all.at(choice.factor)
        lead = self._worth - choice.equivalents[self._second]
        self.margin = lead if lead > self._all.tie else 0.0
        self.decimals = self._decimals()
        self.aversion = Aversion(choice, self.money)

    def _decimals(self) -> int:
        """Enough for the margin, and not swayed by an alternative that is far behind."""
        leaders = [self._all.prospects[index].outcomes for index in self.order[:2]]
        decimals = decimals_for_spread(np.concatenate(leaders))
        if not 0 < self.margin < math.inf:
            return decimals
        return min(max(decimals, decimals_to_show(self.margin, 3)), decimals + 6)

    def money(self, amount: float, at_most: bool = False) -> str:
        """A bound is rounded up, so that it holds as it is written."""
        if not at_most or amount <= 0:
            return self._labels.money(amount, self.decimals)
        decimals = max(self.decimals, decimals_to_show(amount, 1))
        scaled = round(amount * 10.0**decimals, 6)
        return self._labels.money(math.ceil(scaled) / 10.0**decimals, decimals)

    @cached_property
    def findings(self) -> tuple[Note, ...]:
        """What a first page says, the most important first."""
        aversion = self.aversion
        if len(self.order) == 1:
            said = [self.verdict, self.cost_of_risk, self.worst_case, aversion.worths, self.sample]
        else:
            said = [self.verdict, self.worst_case, aversion.switches, aversion.higher_mean]
            said += [self.nearest_chance, self.finding_out, self.sample, aversion.regret]
        return tuple(filter(None, said))[:MOST_FINDINGS]

    def sentences(self) -> dict[str, str]:
        """The rows of "details" that 0.2.0 had.

        Its templates put a unit before ", which is" and " more than" in "finding". They can name
        only the best, the second, the safest, and those that take over as the caution moves.
        """
        aversion = self.aversion
        said: tuple[tuple[str | None, ...], ...]
        if len(self.order) == 1:
            said = (self.verdict, self.cost_of_risk), (aversion.worths,), (), (), (), (self.sample,)
        else:
            said = (
                (self.verdict,),
                (aversion.switches, aversion.higher_mean),
                aversion.takeovers,
                (aversion.regret,),
                (self.question,),
                (self.sample or self._about_chance("Another choice"),),
            )
        return {
            row: " ".join(filter(None, each)) for row, each in zip(SENTENCES, said, strict=True)
        }

    @property
    def question(self) -> Note | None:
        """The comparison's, with the unit."""
        asked = self._choice.question
        return in_words(self._labels, **asked.figures) if asked else None

    def _rated(self, it: str, its: str) -> str:
        """The words that lead up to an equivalent."""
        measure = self._all.measure
        if tail := measure.tail_share(self._all.utility):
            return f"the mean of {its} worst {rounded(100 * tail, 6)}% is"
        return f"{f'by {measure.title}' if measure.takes_cash else 'to you'} {it} is worth a sure"

    @cached_property
    def verdict(self) -> Note:
        """What to do, and what it is worth."""
        best, second, worth = self._best, self._choice.names[self._second], self.money(self._worth)
        figures = {"best": self._choice.best, "second": self._second, "worth": self._worth}
        if len(self.order) == 1:
            rated = self._rated("this income", "this income's")
            return Note("worth", f"{rated[0].upper()}{rated[1:]} {worth}.", **figures)
        top = self._all.flat_above
        if min(self._prospect.lowest, self._all.prospects[self._second].lowest) >= top:
            alike = f"your utility is flat above {self.amount(top)}, so it rates the two alike"
            if self.margin:
                text = f"{best} has a better worst case than {second}, and so is best, but {alike}."
            else:
                text = f"{best} and {second} are level{self._tie_break()}: {alike}."
            return Note("alike", text, **figures, above=top)
        negative = self._worth < -self._all.tie
        though = ", though every alternative is worth less than 0" if negative else ""
        figures |= {"margin": self.margin, "all_negative": negative}
        if not self.margin:
            rated = self._rated("each", "each one's")
            more = (
                sum(self._worth - other <= self._all.tie for other in self._choice.equivalents) - 2
            )
            level = f"{best}, {second} and {more} more" if more else f"{best} and {second}"
            text = f"{level} are level{though}: {rated} {worth}{self._tie_break()}."
            return Note("level", text, **figures)
        lead = f", which is {self.money(self.margin)} more than {second}"
        if self.margin == math.inf:
            lead = ", and your utility rules out the rest"
        text = f"{best} is best{though}: {self._rated('it', 'its')} {worth}{lead}."
        return Note("best", text, **figures)

    def _tie_break(self) -> str:
        if not self._all.dominates(self._choice.best, self._second):
            return ""
        return f", but {self._best} has the better outcomes"

    def amount(self, amount: float) -> str:
        """An outcome, with no more decimals than it was typed with."""
        most = max(self.decimals, decimals_to_show(amount, 2) if amount else 0)
        close = 1e-12 * abs(amount)
        exact = (d for d in range(most) if abs(round(amount, d) - amount) <= close)
        return self._labels.money(amount, next(exact, most))

    @property
    def cost_of_risk(self) -> Note | None:
        mean = self.means[self._choice.best]
        cost = mean - self._worth
        if cost <= self._all.tie:
            return None
        # The figures must add up as they are shown.
        shown = round(mean, self.decimals) - round(self._worth, self.decimals)
        text = f"Its mean is {self.money(mean)}, so bearing the risk costs you {self.money(shown)}."
        return Note("cost_of_risk", text, mean=mean, cost=cost)

    @property
    def worst_case(self) -> Note:
        prospect = self._prospect
        chance, sample = float(prospect.distribution.probabilities[0]), _is_sample(prospect)
        tied = len(self.order) > 1 and not self.margin  # the verdict has named more than one
        name, dust = self._best if tied else "", self._all.tie
        return worst_case(prospect, chance, self.amount, dust=dust, sample=sample, name=name)

    @cached_property
    def nearest_switch(self) -> ChanceSwitch | None:
        ranges = self._choice.chance_ranges
        if (switch := nearest_switch(ranges)) is None:
            return None
        state = next(index for index, each in enumerate(ranges) if each is switch.range)
        return switch._replace(until=self._all.falls_back(self._choice.best, state, switch))

    @property
    def nearest_chance(self) -> Note | None:
        """Which probability is nearest to changing the choice."""
        switch = self.nearest_switch
        return self._about_chance(self._choice.names[switch.rival] if switch else "")

    @property
    def has_chances(self) -> bool:
        return bool(self._choice.chance_ranges)

    def _about_chance(self, subject: str) -> Note | None:
        if not self.has_chances:
            return None
        if self.nearest_switch is None:
            return Note("chances_hold", "No one probability, however far off, changes the choice.")
        each, end, rival, rises, until = self.nearest_switch
        if until is not None:
            low, high = sorted((end, until))
            change = f"between {chance_text(low, high, each.chance)} and "
            change += chance_text(high, low, each.chance)
        elif abs(end - each.chance) <= _NO_CHANCE:
            change = f"any {'higher' if rises else 'lower'}"
        elif not _NO_CHANCE < end < 1 - _NO_CHANCE:
            change = chance_text(round(end))
        else:
            change = f"{'above' if rises else 'below'} {chance_text(end, each.chance)}"
        return Note(
            "nearest_chance",
            f"{subject} would be better if the chance of {each.state} were {change}; you said "
            f"{given_chance_text(each.chance)}.",
            state=each.state,
            chance=each.chance,
            switch=end,
            until=until,
            rival=rival,
        )

    @cached_property
    def price_of_knowing(self) -> float | None:
        return self._all.price_of_knowing()

    @property
    def finding_out(self) -> Note | None:
        price = self.price_of_knowing
        if price is None:
            return None
        worth = "nothing"
        if price > self._all.tie:
            decimals = max(self.decimals, decimals_to_show(price, 2))
            worth = f"paying up to {self._labels.money(price, decimals)}"
        return Note(
            "finding_out", f"It is worth {worth} to find out first what will happen.", price=price
        )

    @cached_property
    def sample(self) -> Note | None:
        """How sure the data are, if they are observations."""
        if len(self.order) == 1:
            return self._sample_of_one()
        share = self._choice.share
        if share is None:
            return None
        if not self.margin:
            return Note("sample_level", "The data cannot tell the leaders apart.", share=share)
        # Rounded down, so that neither 95% nor 100% is claimed without being reached.
        rows = max(self._all.prospects[index].sample_size or 0 for index in self.order[:2])
        percent = f"{math.floor(100 * share + 1e-9)}% of resamples"
        if rows < _FEW_ROWS:
            code = "sample_few"
            text = f"If these {rows} rows are a sample, they are too few to tell the leaders apart."
        elif share >= _CLEAR_SHARE:
            code = "sample_clear"
            text = f"The sample is large enough: {self._best} stays best in {percent}."
        else:
            code = "sample_unclear"
            text = f"The lead may be luck: {self._best} stays best in only {percent} of the data."
        return Note(code, text, share=share, rows=rows)

    def _sample_of_one(self) -> Note | None:
        prospect, rows = self._prospect, self._prospect.sample_size or 0
        if not _is_sample(prospect) or prospect.lowest == prospect.highest:
            return None
        if rows < _FEW_ROWS:
            text = f"If these {rows} rows are a sample, they are too few to rely on."
            return Note("sample_few", text, rows=rows)
        low, high = sampling_interval(self._all, 0)
        return Note(
            "sample_interval",
            f"In 95% of resamples of the {rows:,} rows, it is worth from {self.money(low)} to "
            f"{self.money(high)}.",
            rows=rows,
            low=low,
            high=high,
        )


def _is_sample(prospect: Prospect) -> bool:
    return observed(prospect) and (prospect.sample_size or 0) > 1
