"""The best first step of a decision tree, and the policy that follows it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmoce_xl.analysis.choice.best import Choice
from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR
from rmoce_xl.analysis.trees.comparison import TreeComparison, compare
from rmoce_xl.analysis.trees.outline import Branch
from rmoce_xl.analysis.trees.policy import Decision
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.tree_table import as_tree


def decision_tree(
    rows: Any, utility: UtilityLike, *, factor: float = DEFAULT_FACTOR, measure: str | None = None
) -> "TreeChoice":
    """Find the best policy in a decision tree. The utility applies to the total of each path.

    Parameters
    ----------
    rows
        A list or DataFrame of Node, Branch, Probability, Payoff and Next, with None for a blank.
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
    return TreeChoice(compare(as_tree(rows), as_utility(utility), factor, measure))


@dataclass(frozen=True, eq=False, repr=False)
class TreeChoice(Choice):
    """The result of `decision_tree`: a `Choice` between the first steps, and its policy.

    A first step is worth −inf if every policy after it can end in ruin, or outside a table.
    """

    _comparison: TreeComparison

    @property
    def equivalent(self) -> float:
        """What the whole decision is worth."""
        return self.equivalents[self.best]

    @property
    def policy(self) -> tuple[Decision, ...]:
        """Each decision that can be reached, with its `way`, `chance` and the `branch` to take."""
        return self._comparison.policy

    @property
    def outcomes(self) -> Floats:
        """The totals with which the best policy can end, in rising order."""
        return self._comparison.prospect.distribution.amounts.copy()

    @property
    def probabilities(self) -> Floats:
        """The chance of each of the `outcomes`."""
        return self._comparison.prospect.distribution.probabilities.copy()

    @property
    def outline(self) -> tuple[Branch, ...]:
        """The tree unfolded, with each branch's `depth` and `worth`, and if it is `on_policy`."""
        return self._comparison.outline

    @property
    def switches(self) -> Floats:
        """For each chance branch, the lowest and highest chance at which `best` stays best."""
        ranges = self._comparison.chance_ranges
        return np.array([(each.low, each.high) for each in ranges]).reshape(-1, 2)
