"""The best first step of a decision tree, and the policy that follows it."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rmoce_xl.analysis.choice.best import DEFAULT_FACTOR, Choice, as_factor
from rmoce_xl.analysis.trees.first_steps import FirstSteps
from rmoce_xl.analysis.trees.outline import Branch, outline
from rmoce_xl.analysis.trees.policy import Decision, decisions
from rmoce_xl.measures.measure import as_measure
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.tree_table import as_tree


def decision_tree(
    tree: Any, utility: UtilityLike, *, factor: float = DEFAULT_FACTOR, measure: str | None = None
) -> "TreeChoice":
    """Find the best policy in a decision tree. The utility applies to the total of each path.

    Parameters
    ----------
    tree
        Rows, or a DataFrame, of Node, Branch, Probability, Payoff and Next, with None for a blank.
        The first node is the root, and a blank Node repeats the one above. A node with
        probabilities is chance, and one without is a decision. A blank Next ends the path.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    factor
        The true caution lies between 1/`factor` and `factor`.
    measure
        "expected", "oce" or "moce". The default is "expected", but "oce" for cvar.

    Examples
    --------
    >>> rows = [
    ...     ("Start", "Sell", None, 90, None),
    ...     (None, "Develop", None, -100, "Trial"),
    ...     ("Trial", "Works", 0.4, None, "Market"),
    ...     (None, "Fails", "rest", None, None),
    ...     ("Market", "License", None, 400, None),
    ...     (None, "Launch", None, 800, None),
    ... ]
    >>> choice = decision_tree(rows, "log(1000)")
    >>> choice.names[choice.best], round(choice.equivalent, 1)
    ('Develop', 160.7)
    >>> [(decision.way, decision.branch) for decision in choice.policy]
    [('', 'Develop'), ('Develop → Works', 'Launch')]
    """
    checked, function, factor = as_tree(tree), as_utility(utility), as_factor(factor)
    steps = FirstSteps(checked, function, as_measure(measure, function))
    equivalents = steps.at(1)
    return TreeChoice(equivalents, steps.ranked(equivalents)[0], factor, steps)


@dataclass(frozen=True, eq=False, repr=False)
class TreeChoice(Choice):
    """The result of `decision_tree`: a `Choice` between the first steps, and its policy.

    A first step is worth −inf if every policy after it can end in ruin, or outside a table.
    """

    alternatives: FirstSteps

    @property
    def equivalent(self) -> float:
        """What the whole decision is worth."""
        return self.equivalents[self.best]

    @cached_property
    def policy(self) -> tuple[Decision, ...]:
        """Each decision that can be reached, with its `way`, `chance` and the `branch` to take."""
        found = decisions(self.alternatives.policies[self.best], self.best)
        return tuple(itertools.chain.from_iterable(found.values()))

    @property
    def outcomes(self) -> Floats:
        """The totals with which the best policy can end, in rising order."""
        return self._distribution.amounts.copy()

    @property
    def probabilities(self) -> Floats:
        """The chance of each of the `outcomes`."""
        return self._distribution.probabilities.copy()

    @property
    def _distribution(self) -> Distribution:
        steps = self.alternatives
        return steps.outcomes(steps.policies[self.best], self.best).distribution

    @cached_property
    def outline(self) -> tuple[Branch, ...]:
        """The tree unfolded, with each branch's `depth` and `worth`, and if it is `on_policy`."""
        return tuple(outline(self.alternatives, self.best))

    @property
    def switches(self) -> Floats:
        """For each chance branch, the lowest and highest chance at which `best` stays best."""
        return np.array([(each.low, each.high) for each in self.chance_ranges]).reshape(-1, 2)
