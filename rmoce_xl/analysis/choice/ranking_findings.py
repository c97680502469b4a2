"""A ranking by RMOCE in plain sentences. Cells, reports and commands all show these."""

import math
from collections.abc import Iterator

import numpy as np

from rmoce_xl.analysis.choice.ranking import TAIL, Ranking
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import decimals_for_spread, decimals_to_show, rounded
from rmoce_xl.notes import Note

_LEVEL_NAMED = 3
_LEAST_DOUBT = 1e-4  # that is given in figures


class RankingFindings:
    """Each is None where there is nothing to say. Of `labels`, only the unit is used."""

    def __init__(self, ranking: Ranking, labels: Labels | None = None) -> None:
        self._ranking, self._labels = ranking, labels or Labels()
        self._names, self._leader = ranking.names, ranking.names[ranking.leader]
        leaders = [ranking.prospects[index].outcomes for index in ranking.order[:2]]
        self.decimals = decimals_for_spread(np.concatenate(leaders))
        if ranking.margin:
            self.decimals = max(self.decimals, decimals_to_show(ranking.margin, 2))

    def _money(self, amount: float) -> str:
        return self._labels.money(amount, self.decimals)

    @property
    def lead(self) -> Note:
        ranking = self._ranking
        first, *others = (self._names[index] for index in ranking.order)
        level = others[: ranking.ranks.count(1) - 1]
        if not others:
            code, who = "alone", f"{first} is the only alternative"
        elif not level:
            code, who = "leads", f"{first} leads by {self._money(ranking.margin)} over {others[0]}"
        else:
            if len(level) >= _LEVEL_NAMED:
                level[1:] = [f"{len(level) - 1} more"]
            code, who = "level", f"{', '.join([first, *level[:-1]])} and {level[-1]} are level"
        doubt = "" if ranking.doubt is None else f"with {_percent(ranking.doubt)} doubt, "
        worth = ranking.equivalents[ranking.leader]
        rated = f"RMOCE rates {'each' if level else 'it'} as high as a sure {self._money(worth)}"
        return Note(code, f"{who}: {doubt}{rated}.", leader=ranking.leader, worth=worth)

    @property
    def own_choice(self) -> Note | None:
        best = self._ranking.preferred_by("own")
        if best is None or best == self._ranking.leader:
            return None
        return Note(
            "own_choice",
            f"By your own utility, though, {self._names[best]} is best. Doubt moves RMOCE towards "
            "the mean, so it is no guide for a cautious choice.",
            best=best,
        )

    @property
    def doubt(self) -> Note | None:
        """How the lead depends on the doubt."""
        if not self._ranking.margin:
            return None
        span = self._ranking.leads_over
        text = f"{self._leader} leads on RMOCE only near this doubt."
        if span and span[0] < span[1]:
            since, until = map(_percent, span)
            text = f"{self._leader} leads on RMOCE at every doubt tried from {since} to {until}."
        return Note("doubt", f"{text} {self._catching_up()}".rstrip(), span=span)

    def _catching_up(self) -> str:
        found = self._ranking.catching_up
        doubts = {rival: doubt for rival, doubt in found.items() if doubt is not None}
        least = min(doubts.values(), default=math.inf)
        if least and len(doubts) < len(found):
            return ""
        if least == math.inf:
            return "No risk-averse utility gives another alternative as much expected utility."
        # Of several that are ahead already, the user's own best is the one to name.
        best = self._ranking.preferred_by("own")
        name = self._names[min(doubts, key=lambda rival: (doubts[rival], rival != best))]
        if not least:
            return f"By expected utility, your own utility rates {name} as high or higher."
        if least < _LEAST_DOUBT:
            return f"By expected utility, {name} catches up at a doubt of under 0.01%."
        return (
            f"By expected utility, every utility prefers it up to a doubt of {_percent(least)}, "
            f"where {name} catches up."
        )

    @property
    def measures(self) -> Note | None:
        """Whether the mean, CVaR, OCE and MOCE have the same leader."""
        ranking = self._ranking
        if not ranking.margin:
            return None
        titles = {"mean": "the mean", "cvar": f"CVaR {TAIL:.0%}", "oce": "OCE", "moce": "MOCE"}
        backers: dict[int, list[str]] = {}
        for measure, title in titles.items():
            if (best := ranking.preferred_by(measure)) is not None:
                backers.setdefault(best, []).append(title)
        agreeing = backers.pop(ranking.leader, [])
        if not backers:
            return Note("agree", f"The measures agree: it also leads on {_joined(agreeing)}.")
        clauses = (
            f"{_joined(each)} prefer{'s' * (len(each) == 1)} {self._names[best]}"
            for best, each in backers.items()
        )
        return Note("disagree", f"The measures disagree: {'; '.join(clauses)}.", rivals=(*backers,))

    def notes(self) -> Iterator[Note]:
        """The leader's own, and then what holds for the table."""
        ranking = self._ranking
        own = ranking.results[ranking.leader].notes
        yield from own
        if all(note.code != "near_the_mean" for note in own):
            notes = (note for result in ranking.results for note in result.notes)
            if count := sum(note.code == "near_the_mean" for note in notes):
                text = f"For {count} of the others, RMOCE's equivalent has come near to the mean."
                yield Note("others_near_the_mean", text, count=count)
        if None in ranking.certainty_ranges:
            yield Note(
                "no_certainty_range",
                "There is no certainty range where the utility is not defined, or hardly rises, "
                "over the outcomes.",
            )


def _percent(share: float) -> str:
    return f"{rounded(100 * share)}%"


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
