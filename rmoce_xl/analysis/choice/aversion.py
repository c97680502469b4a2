"""What another risk aversion would change, said on the scale in which the user gave theirs."""

import math
from collections.abc import Callable
from functools import cached_property

from rmoce_xl.analysis.choice.alternatives import JUST_BEYOND, NEARLY_NEUTRAL, Switch
from rmoce_xl.analysis.choice.comparison import Comparison
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import decimals_to_show, rounded
from rmoce_xl.notes import Note

_AT_OWN = 1e-7  # a switch this near to the caution 1 is a tie there
_WORST_CASE_RULES = 1000.0  # a caution at which little but the worst outcome counts


class Aversion:
    """`money(amount, at_most)` writes an amount."""

    def __init__(self, choice: Comparison, money: Callable[[float, bool], str]) -> None:
        self._choice, self._all, self._money = choice, choice.alternatives, money
        self._scale = self._all.utility.scale

    def figure(self, caution: float) -> str:
        """The user's parameter at this caution, with the digits that tell it from their own."""
        own, value = (self._scale.at(k) if self._scale else k for k in (1, caution))
        apart = abs(value / own - 1)
        digits = min(max(3, decimals_to_show(apart, 1) + 2), 9) if apart > _AT_OWN else 8
        if self._scale and self._scale.percent:
            return f"{rounded(100 * value, digits)}%"
        return rounded(value, digits)

    def condition(self, caution: float, until: float | None = None, again: bool = False) -> str:
        """As in "if …": a caution beyond this one, and short of `until`.

        `again` is for the second condition of a sentence.
        """
        scale, upwards = self._scale, caution > 1
        if until is not None:
            ends = sorted((caution, until), key=scale.at if scale else None)
            span = "between " + " and ".join(map(self.figure, ends))
        elif scale:
            span = f"{'above' if scale.at(caution) > scale.own else 'below'} {self.figure(caution)}"
        else:
            span = f"{'over' if upwards else 'under'} {self.figure(caution)}"
        if scale:
            return f"{'it' if again else f'your {scale.name}'} were {span}"
        return f"you were {span} times as risk averse{'' if again else ' as you said'}"

    @property
    def yours(self) -> str:
        """The end of a sentence that has a `condition`."""
        return f"; yours is {self.figure(1)}" if self._scale else ""

    @cached_property
    def _allowed(self) -> list[int]:
        return [self._choice.best, *self._all.rivals(self._choice.best)]

    @cached_property
    def _risk_is_free(self) -> bool:
        neutral, wary = self._all.at(0), self._all.at(self._choice.farthest)
        return all(neutral[index] - wary[index] <= self._all.tie for index in self._allowed)

    @cached_property
    def switches(self) -> Note | None:
        """Which alternatives take over, and where. The end of the search is no switch."""
        choice = self._choice
        if self._risk_is_free:
            text = "The ranking is by the mean alone: risk costs your utility nothing here."
            return Note("by_the_mean", text)
        sides = zip((True, False), reversed(choice.switches), strict=True)
        nearest = [(side[0], upwards) for upwards, side in sides if side]
        if not nearest:
            if self.higher_mean:
                return None
            return Note(
                "aversion_holds",
                f"{choice.names[choice.best]} stays best whether you are risk neutral or several "
                "times as risk averse as you said.",
            )
        nearest.sort(key=lambda each: abs(math.log(each[0].caution)))
        clauses: list[str] = []
        spans: list[tuple[int, float, float | None]] = []
        for switch, upwards in nearest:
            until = self._falls_back(switch, upwards)
            if abs(math.log(switch.caution)) <= _AT_OWN:
                condition = f"you were a little {'more' if upwards else 'less'} risk averse"
            else:
                again = any(abs(math.log(caution)) > _AT_OWN for _, caution, _ in spans)
                condition = self.condition(switch.caution, until, again)
            verb = "" if clauses else "would be better "
            clauses.append(f"{choice.names[switch.rival]} {verb}if {condition}")
            spans.append((switch.rival, switch.caution, until))
        figures_given = abs(math.log(nearest[-1][0].caution)) > _AT_OWN
        text = ", and ".join(clauses) + self.yours * figures_given + "."
        return Note("aversion_switch", text, switches=tuple(spans))

    def _falls_back(self, switch: Switch, upwards: bool) -> float | None:
        """The caution, further on, at which the best overtakes this rival again."""
        best, far = self._choice.best, NEARLY_NEUTRAL
        if upwards:
            worst = [self._all.prospects[index].lowest for index in (best, switch.rival)]
            far = _WORST_CASE_RULES if worst[0] >= worst[1] else self._choice.farthest
        start = switch.caution * (JUST_BEYOND if upwards else 1 / JUST_BEYOND)
        if (start < far) != upwards:
            return None
        try:
            return self._all.curves.overtaking(best, switch.rival, start, far)
        except NoAnswerError:  # the utility is beyond what a number holds, and so beyond any user
            return None

    @cached_property
    def bolder_rival(self) -> int | None:
        """Who takes over below the caution 1, if only at risk neutrality itself."""
        if below := self._choice.switches[0]:
            return below[0].rival
        means = self._all.at(0)
        top = max(self._allowed, key=means.__getitem__)
        return top if means[top] > means[self._choice.best] + self._all.tie else None

    @property
    def higher_mean(self) -> Note | None:
        """No caution above 0 raises a flat top, so a rival may win by the mean and by no switch."""
        if self._choice.switches[0] or self.bolder_rival is None:
            return None
        rival, best = (self._choice.names[i] for i in (self.bolder_rival, self._choice.best))
        if self._all.utility.satiation < self._all.span[1]:
            cause = f"the lead of {best} comes from the flat top of your utility"
        else:
            cause = f"only someone all but risk neutral would prefer it to {best}"
        return Note(
            "higher_mean", f"{rival} has the higher mean: {cause}.", rival=self.bolder_rival
        )

    @property
    def takeovers(self) -> tuple[str, ...]:
        sides = zip(("more", "less"), reversed(self._choice.switches), strict=True)
        return tuple(
            f"{self._choice.names[side[0].rival]} is the next choice for the {way} risk averse."
            for way, side in sides
            if side
        )

    @property
    def regret(self) -> Note | None:
        """What a misjudged risk aversion can lose, if the choice turns within the factor."""
        choice = self._choice
        if not any(choice.near_switches):
            return None
        ends = 1 / choice.factor, choice.factor
        if self._scale:
            low, high = map(self.figure, sorted(ends, key=self._scale.at))
            unsure = f"If your {self._scale.name} may be anywhere from {low} to {high}"
        else:
            unsure = f"If your risk aversion may be off by a factor of {choice.factor:g}"
        regret = choice.regrets[choice.safest]
        also = "also " if choice.safest == choice.best else ""
        return Note(
            "regret",
            f"{unsure}, {choice.names[choice.safest]} is {also}the safest: it is never more than "
            f"{self._money(regret, True)} behind the best.",
            safest=choice.safest,
            regret=regret,
        )

    @property
    def worths(self) -> Note | None:
        """For one prospect: what it would be worth at either end of the factor."""
        factor = self._choice.factor
        bolder, warier = self._all.at(1 / factor)[0], self._all.at(factor)[0]
        if bolder - warier <= self._all.tie:
            return None
        low, high = self._money(warier, False), self._money(bolder, False)
        if self._scale:
            text = (
                f"It would be worth {low} if your {self._scale.name} were {self.figure(factor)}, "
                f"and {high} if it were {self.figure(1 / factor)}{self.yours}."
            )
        else:
            more, less = (
                ("twice", "half") if factor == 2 else (f"{factor:g} times", f"1/{factor:g}")
            )
            text = (
                f"It would be worth {low} if you were {more} as risk averse, and {high} if you "
                f"were {less} as risk averse."
            )
        return Note("worth_range", text, low=warier, high=bolder)
