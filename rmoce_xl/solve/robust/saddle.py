"""What the two RMOCE solvers have in common: the question and the form of the answer."""

from collections.abc import Callable
from dataclasses import dataclass

from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.notes import Note


@dataclass(frozen=True, eq=False)
class Game:
    """Outcomes and the range of cash, in the solver's units.

    With money mapped by t → (t − a)/(b − a), an outcome is stored as (ξ − 2a)/(b − a), so that
    outcome − cash is still the amount that is left.
    """

    outcomes: Distribution
    low: float
    high: float

    @property
    def even_split(self) -> float:
        """Half the mean, or the nearest cash to it. Ties are broken towards this."""
        return min(max(self.outcomes.mean / 2, self.low), self.high)


@dataclass(frozen=True, eq=False)
class Saddle:
    """The cash earns at least `floor` under every utility; `worst` allows at most `ceiling`."""

    floor: float
    ceiling: float
    cash: float
    worst: Callable[[Floats], Floats]
    sure_half: Callable[[float], float]  # the least t with 2·min u(t) ≥ a given value
    method: str
    unit: float = 1.0  # what the gap is relative to
    notes: tuple[Note, ...] = ()
    iterates: tuple[tuple[float, float], ...] = ()

    @property
    def value(self) -> float:
        return (self.floor + self.ceiling) / 2

    @property
    def gap(self) -> float:
        return abs(self.ceiling - self.floor) / self.unit

    def failure(self, limit: float) -> str:
        return (
            f"The {self.method} solver stopped with an optimality gap of {self.gap:.2g}, above "
            f"the {limit:g} allowed, so there is no number to trust. Try another method or grid, "
            "and check the scale of the utility against the outcomes."
        )


def straight_line(game: Game, method: str) -> Saddle:
    """The answer when the set holds the line, which is below every other concave utility."""
    value = game.outcomes.mean - 2
    return Saddle(value, value, game.even_split, _line, _line_sure_half, method)


def _line(amounts: Floats) -> Floats:
    return amounts - 1


def _line_sure_half(value: float) -> float:
    return value / 2 + 1
