"""A tree's advice in plain sentences: that of any choice, and what to do afterwards."""

import heapq
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from rmoce_xl.analysis.choice.advice import Advice
from rmoce_xl.analysis.choice.alternatives import ChanceSwitch
from rmoce_xl.analysis.trees.comparison import TreeComparison
from rmoce_xl.analysis.trees.policy import LaterSwitch, later_switch
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.tree import Tree
from rmoce_xl.notes import MOST_FINDINGS, Note
from rmoce_xl.solve.trees.chances import Crossing
from rmoce_xl.solve.trees.policies import Policy

_LONGEST_SENTENCE, _LONGEST_WAY = 150, 50  # characters
_LEAST_CHANCE = 0.05  # of reaching a later decision, for its change to be worth a first page
_MOST_STATES_WALKED = 60
_AT_OWN = 1e-7  # a switch this near to the caution 1 is a tie there
# A branch that starts with one of these continues its node's name: "Texaco offers 3".
_VERB = re.compile(
    "(?:accepts|agrees|appeals|approves|arrives|breaks|buys|counters|cuts|declines|does|drops|"
    "enters|exits|fails|falls|finds|goes|grows|happens|has|holds|is|leaves|loses|matches|"
    "occurs|offers|passes|pays|raises|recovers|refuses|rejects|responds|rises|says|sells|"
    "settles|shows|stays|succeeds|sues|waits|wins|works)\\b",
    re.IGNORECASE,
)

Event = tuple[str, str]  # a chance node, and the branch that it takes


class _Next(NamedTuple):
    events: tuple[Event, ...]
    branch: str


class TreeAdvice(Advice):
    def __init__(self, choice: TreeComparison, labels: Labels | None = None) -> None:
        super().__init__(choice, labels)
        self._steps, self._step = choice.alternatives, choice.best
        self._search = choice.chance_search

    @cached_property
    def findings(self) -> tuple[Note, ...]:
        if len(self.order) == 1:
            said = [self.verdict, self.afterwards, self.worst_case, self.by_aversion]
            said += [self.aversion.worths, self.cost_of_risk]
        else:
            said = [self.verdict, self.afterwards, self.worst_case]
            said += [self.by_aversion or self.aversion.higher_mean, self.nearest_chance]
            said += [self.aversion.regret]
        return tuple(filter(None, said))[:MOST_FINDINGS]

    @cached_property
    def afterwards(self) -> Note | None:
        return afterwards(self._steps.policies[self._step], self._step)

    @cached_property
    def later_switch(self) -> LaterSwitch | None:
        """The nearest change in a later decision, while the first step stays best."""
        low, high = self._choice.stays_best
        return later_switch(self._steps, self._step, low, min(high, self._choice.farthest))

    @property
    def by_aversion(self) -> Note | None:
        """What another risk aversion would change: a later decision, or the first step."""
        aversion, later = self.aversion, self.later_switch
        first = aversion.switches if len(self.order) > 1 else None
        if self._steps.ruled_out and not (first and "switches" in first.figures):
            # That the choice holds for the risk neutral would be true only among the rest.
            text = "Some policies are ruled out: they can end where your utility has no value."
            first = Note("ruled_out", text)
        if later is None or later.decision.chance < _LEAST_CHANCE:
            return first
        decision, is_level = later.decision, abs(math.log(later.caution)) <= _AT_OWN
        where = f"At {decision.node}"
        if later.is_one_of_several:
            is_short = len(decision.way) <= _LONGEST_WAY
            where += f" after {decision.way}" if is_short else ", on some ways there"
        condition = aversion.condition(later.caution)
        if is_level:
            condition = f"you were a little {'more' if later.upwards else 'less'} risk averse"
        clauses = [f"{where}, {decision.branch} would be better if {condition}"]
        switches = first.figures.get("switches", ()) if first else ()
        if first and switches and (is_level or abs(math.log(switches[0][1])) <= _AT_OWN):
            return first
        for rival, caution, until in switches:
            condition = aversion.condition(caution, until, again=True)
            clauses.append(f"{self._choice.names[rival]} from the start if {condition}")
        return Note(
            "later_switch",
            _listed(clauses, ", and ") + aversion.yours * (not is_level) + ".",
            caution=later.caution,
            node=decision.node,
            branch=decision.branch,
            switches=switches,
        )

    @property
    def has_chances(self) -> bool:
        return len(self.order) > 1 and bool(self._steps.tree.is_chance.any())

    @cached_property
    def _nearest(self) -> tuple[Crossing | None, bool]:
        return self._search.nearest()

    @cached_property
    def nearest_switch(self) -> ChanceSwitch | None:
        """Its range has only the end that is the switch."""
        crossing = self._nearest[0] if self.has_chances else None
        if crossing is None:
            return None
        sides = (None, crossing) if crossing.rises else (crossing, None)
        each = self._steps.chance_range(crossing.branch, *sides)
        return ChanceSwitch(each, *crossing[1:], self._search.falls_back(crossing))

    def _about_chance(self, subject: str) -> Note | None:
        if not self.has_chances:
            return None
        crossing, is_proved = self._nearest
        if crossing is not None:
            said = super()._about_chance(subject)
            if is_proved or said is None:
                return said
            text = f"{said} The tree is too large to test them all, so another may be nearer."
            return Note("nearest_tested_chance", text, **said.figures)
        if is_proved:  # of the first step alone: a later decision may turn on any of them
            text = "No one probability, however far off, changes the first step."
            return Note("chances_hold", text)
        text = "The tree is too large to test every probability; those tried keep the first step."
        return Note("chances_untested", text)


def afterwards(policy: Policy, step: int, listing: str = "the policy") -> Note | None:
    """All the decisions after a first step if a sentence has room; if not, the likeliest next ones.

    `listing` is where the reader finds the rest.
    """
    for only_next in (False, True):
        found, is_whole = _next_decisions(policy, step, only_next)
        text = ""
        for clause in _clauses(found, policy.states.tree):
            if len(text) + len(clause) > _LONGEST_SENTENCE:
                is_whole = False
                break
            text = f"{text}; {clause}" if text else clause[0].upper() + clause[1:]
        if is_whole:
            break
    if not found and is_whole:
        return None
    if not text:
        text = f"The later decisions depend on what happens; {listing} lists them."
    else:
        text += "." if is_whole else f"; {listing} lists what follows."
    return Note("afterwards", text, decisions=tuple(found), is_whole=is_whole)


def _clauses(found: Sequence[_Next], tree: Tree) -> Iterator[str]:
    """Branches of one chance node that call for the same decision share a clause."""
    in_a_row: dict[tuple[Event, ...], list[str]] = {}
    for events, branch in found:
        in_a_row.setdefault(events, []).append(branch)
    choices = {events: _listed(each, " and then ") for events, each in in_a_row.items()}
    if at_once := choices.pop((), None):
        yield f"then choose {at_once}"
    groups: dict[tuple[tuple[Event, ...], str, str], list[str]] = {}
    for (*before, (node, label)), branch in choices.items():
        groups.setdefault((tuple(before), node, branch), []).append(label)
    possible = tree.node_of[(tree.chances > 0) & tree.is_chance[tree.node_of]]
    counts, subject = Counter(tree.names[node] for node in possible.tolist()), None
    for (earlier, node, branch), labels in groups.items():
        parts = [_happens(name, [label]) for name, label in earlier]
        if len(labels) == counts[node] > 1:
            condition = f"if {' and '.join(parts)}, " * bool(parts) + f"whatever happens at {node}"
        else:
            parts.append(_happens("it" if subject == node and not earlier else node, labels))
            condition = f"if {' and '.join(parts)}"
        subject = None if earlier else node
        yield f"{condition}, choose {branch}"


def _happens(node: str, labels: Sequence[str]) -> str:
    """Such as "Texaco offers 3", or "Demand is High or Medium"."""
    if all(map(_VERB.match, labels)):
        return f"{node} {_listed([label[0].lower() + label[1:] for label in labels], ' or ')}"
    return f"{node} is {_listed(labels, ' or ')}"


def _listed(parts: Sequence[str], last: str) -> str:
    return last.join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _next_decisions(policy: Policy, step: int, only_next: bool) -> tuple[list[_Next], bool]:
    """The decisions after a first step, and whether these are all.

    The next are those that follow at once, and the first after each turn of chance.
    """
    states, tree, ahead = policy.states, policy.states.tree, policy.decision_ahead
    start, order = int(states.children[step]), itertools.count()
    waiting: list[tuple[float, int, tuple[Event, ...], int]] = []
    if ahead[start]:
        waiting.append((-1.0, next(order), (), start))
    found, is_whole = [], True
    for _ in range(_MOST_STATES_WALKED):
        if not waiting:
            break
        chance, _, events, state = heapq.heappop(waiting)
        for edge in filter(policy.followed.__getitem__, states.edges(state)):
            branch, child = states.branches[edge], int(states.children[edge])
            node, label = tree.node_of[branch], tree.labels[branch]
            if not tree.is_chance[node]:
                found.append(_Next(events, label))
                if events and only_next:
                    is_whole = is_whole and not ahead[child]
                    continue
            if ahead[child]:
                since = (*events, (tree.names[node], label)) if tree.is_chance[node] else events
                heapq.heappush(waiting, (chance * tree.chances[branch], next(order), since, child))
    return found, is_whole and not waiting
