"""`best_choice`, and its result as users see it."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from rmoce_xl.analysis.choice.comparison import (
    DEFAULT_FACTOR,
    Comparison,
    choose,
)
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.numbers import Interval, show
from rmoce_xl.model.payoffs import ColumnsLike, named_columns
from rmoce_xl.model.prospect import as_prospect


def best_choice(
    outcomes: ColumnsLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    factor: float = DEFAULT_FACTOR,
    measure: str | None = None,
) -> "Choice":
    """Compare alternatives by their equivalents in money.

    Parameters
    ----------
    outcomes
        A table or DataFrame with a column for each alternative, or a dict of columns, which may
        differ in length.
    utility
        Text such as "tolerance(500)", a table of amount and utility, or a function.
    probabilities
        One for each row. By default the rows are equally likely.
    factor
        The true caution lies between 1/`factor` and `factor`.
    measure
        "expected", "oce" or "moce". The default is "expected", but "oce" for cvar.

    Examples
    --------
    >>> plans = {"Launch": [-300, 100, 600], "License": [20, 80, 180]}
    >>> choice = best_choice(plans, "tolerance(500)", probabilities=[0.2, 0.5, 0.3])
    >>> choice.names[choice.best], round(choice.equivalents[choice.best], 1)
    ('License', 94.7)
    """
    names, columns = named_columns(outcomes)
    prospects = [
        as_prospect(column, probabilities, f"outcomes: {name}")
        for name, column in zip(names, columns, strict=True)
    ]
    paired = len({prospect.outcomes.size for prospect in prospects}) == 1
    return Choice(choose(prospects, names, as_utility(utility), paired, factor, measure))


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The result of `best_choice`. All but `equivalents` and `best` is computed when asked for."""

    _comparison: Comparison

    @property
    def names(self) -> tuple[str, ...]:
        """The headers of the alternatives, or "[Column 1]" and so on where there are none."""
        return self._comparison.names

    @property
    def equivalents(self) -> tuple[float, ...]:
        """What each alternative is worth, at caution 1."""
        return self._comparison.equivalents

    @property
    def best(self) -> int:
        """The index of the highest equivalent."""
        return self._comparison.best

    @property
    def factor(self) -> float:
        """The true caution lies between 1/factor and factor."""
        return self._comparison.factor

    @property
    def stays_best(self) -> Interval:
        """The cautions nearest to 1 at which another takes over; 0 or inf if none does."""
        return self._comparison.stays_best

    @property
    def regrets(self) -> tuple[float, ...]:
        """The most that each falls short of the best one, over the cautions within the factor."""
        return self._comparison.regrets

    @property
    def safest(self) -> int:
        """The index of the least regret. Among equals it is `best`, or else the first."""
        return self._comparison.safest

    @property
    def question(self) -> str | None:
        """The question that settles the choice for every caution within the factor, if one does."""
        return self._comparison.question

    @property
    def share(self) -> float | None:
        """The share of resamples in which `best` stays best. None for set probabilities."""
        return self._comparison.share

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a user should know."""
        return self._comparison.notes

    def __repr__(self) -> str:
        equivalents = ", ".join(map(show, self.equivalents))
        return f"{type(self).__name__}(best={self.best}, equivalents=({equivalents}))"
