"""The mix of columns that is worth the most."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.cautious import MEASURES, as_cautions, as_measure, sure_amount
from rmoce_xl.measures.nominal import solve_moce, solve_oce
from rmoce_xl.measures.robust import RobustProblem
from rmoce_xl.model.ambiguity import Ambiguity, DomainLike, as_ambiguity
from rmoce_xl.model.custom import UtilityLike, as_utility
from rmoce_xl.model.families import Exponential, linear
from rmoce_xl.model.numbers import Floats, Interval, as_number, show
from rmoce_xl.model.piecewise import Table
from rmoce_xl.model.prospect import Prospect, as_prospect
from rmoce_xl.model.restrictions import ConstraintsLike, Restrictions, as_restrictions
from rmoce_xl.model.results import Valuation
from rmoce_xl.model.scenarios import Scenarios, as_scenarios
from rmoce_xl.model.utility import Utility
from rmoce_xl.solve.amounts.allowed import allowed_mix, binding
from rmoce_xl.solve.amounts.best import Found, Problem, income_reach, solve_mix
from rmoce_xl.solve.amounts.conflict import listed

MIX_MEASURES = (*MEASURES, "rmoce")
BOLDER = (
    "RMOCE's worst utility is straighter than yours, so doubt makes the mix bolder, not safer. "
    "To allow for being more risk averse than you said, raise the caution instead."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mix:
    """The result of `best_mix`.

    No allowed mix has an equivalent above `equivalent` + `gap`. `binding` names the constraints
    and bounds that the weights are up against. `domain` is RMOCE's, and otherwise None.
    """

    weights: Floats
    equivalent: float
    gap: float
    method: str
    measure: str
    binding: tuple[str, ...]
    domain: Interval | None
    notes: tuple[str, ...]
    _valuation: Valuation | None

    @property
    def value(self) -> float:
        """What the measure's own function gives for this mix."""
        return self.equivalent if self._valuation is None else self._valuation.value

    def __repr__(self) -> str:
        weights = np.array2string(self.weights, precision=4, separator=", ", threshold=30)
        return f"Mix(weights={weights}, equivalent={show(self.equivalent)}, method={self.method!r})"


@overload
def best_mix(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    least: ArrayLike | None = 0,
    most: ArrayLike | None = 1,
    constraints: ConstraintsLike | None = None,
    measure: str | None = None,
    caution: float = 1,
    radius: float | None = None,
    domain: DomainLike | None = None,
) -> Mix: ...
@overload
def best_mix(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    least: ArrayLike | None = 0,
    most: ArrayLike | None = 1,
    constraints: ConstraintsLike | None = None,
    measure: str | None = None,
    caution: Sequence[float] | Floats,
    radius: float | None = None,
    domain: DomainLike | None = None,
) -> tuple[Mix, ...]: ...
def best_mix(
    outcomes: ArrayLike,
    utility: UtilityLike,
    *,
    probabilities: ArrayLike | None = None,
    least: ArrayLike | None = 0,
    most: ArrayLike | None = 1,
    constraints: ConstraintsLike | None = None,
    measure: str | None = None,
    caution: float | Sequence[float] | Floats = 1,
    radius: float | None = None,
    domain: DomainLike | None = None,
) -> Mix | tuple[Mix, ...]:
    """The weights, adding up to 1, at which a mix of the columns is worth the most.

    `outcomes` has a row for each scenario; a row with NaN is left out. Each constraint is a
    coefficient for every column, then "<=", ">=" or "=", then a bound. `measure` is "expected",
    "oce", "moce", or "rmoce" with a `radius`. Several cautions give a mix for each.
    """
    scenarios = as_scenarios(outcomes, probabilities)
    limits = as_restrictions(scenarios.table.shape[1], least, most, constraints)
    cautions = as_cautions(caution).tolist()
    mixer = Mixer(scenarios, limits, as_utility(utility), measure, radius, domain)
    mixes = tuple(map(mixer.best, cautions))
    return mixes if np.ndim(caution) else mixes[0]


def mix_ambiguity(
    scenarios: Scenarios, limits: Restrictions, utility: Utility, domain: DomainLike | None = None
) -> Ambiguity:
    """RMOCE's set of utilities, on one domain for every mix."""
    return as_ambiguity([as_prospect(income_reach(scenarios, limits))], utility, domain=domain)


class Mixer:
    """One question about a mix, to be answered at any caution."""

    def __init__(
        self,
        scenarios: Scenarios,
        limits: Restrictions,
        utility: Utility,
        measure: str | None = None,
        radius: float | None = None,
        domain: DomainLike | None = None,
    ) -> None:
        self.scenarios, self.limits, self.utility, self.domain = scenarios, limits, utility, domain
        self.measure = as_measure(measure, utility, MIX_MEASURES)
        if self.measure == "rmoce" and radius is None:
            raise RmoceError('The measure "rmoce" needs a radius. RMOCE_RADIUS finds one.')
        for name, given in (("radius", radius), ("domain", domain)):
            if self.measure != "rmoce" and given is not None:
                raise RmoceError(f'{name} is only for the measure "rmoce", not "{self.measure}".')
        self.radius = 0.0 if radius is None else as_number(radius, "radius", least=0)
        self._eased, self._allowed = allowed_mix(limits, scenarios.label)
        self._utilities: dict[float, tuple[Utility, Ambiguity | None]] = {}

    def best(self, caution: float = 1) -> Mix:
        utility, ambiguity = self._at(caution)
        found = solve_mix(self._problem(utility, ambiguity))
        prospect = self.scenarios.mixed(found.weights)
        valuation = self._valuation(prospect, utility, ambiguity)
        notes = (*self._notes(found, utility, prospect), *(valuation or utility).notes)
        found.weights.flags.writeable = False
        return Mix(
            weights=found.weights,
            equivalent=valuation.equivalent if valuation else sure_amount(prospect, utility),
            gap=found.gap,
            method=found.method,
            measure=self.measure,
            binding=tuple(binding(self._eased, found.weights, self.scenarios.label)),
            domain=ambiguity.domain if ambiguity else None,
            notes=tuple(dict.fromkeys(notes)),
            _valuation=valuation,
        )

    def worth(self, prospect: Prospect, caution: float = 1) -> float | None:
        """The equivalent of any other income. None if it has none, as at ruin."""
        utility, ambiguity = self._at(caution)
        try:
            valuation = self._valuation(prospect, utility, ambiguity)
            return valuation.equivalent if valuation else sure_amount(prospect, utility)
        except NoAnswerError:
            return None

    def _at(self, caution: float) -> tuple[Utility, Ambiguity | None]:
        if caution not in self._utilities:
            # OCE and MOCE of a straight line are the mean, wherever a table of it ends.
            plain = not caution and self.measure in ("oce", "moce")
            utility, ambiguity = linear() if plain else self.utility.at_caution(caution), None
            if self.measure == "rmoce":
                ambiguity = mix_ambiguity(self.scenarios, self.limits, utility, self.domain)
            self._utilities[caution] = utility, ambiguity
        return self._utilities[caution]

    def _valuation(
        self, prospect: Prospect, utility: Utility, ambiguity: Ambiguity | None
    ) -> Valuation | None:
        if ambiguity is not None:
            # On a table's grid, CBC's eight digits would be coarser than the mix's gap.
            method = "highs" if ambiguity.breakpoints and self.radius else "auto"
            return RobustProblem(prospect, ambiguity, method).sweep([self.radius])[0]
        if self.measure == "expected":
            return None
        return (solve_oce if self.measure == "oce" else solve_moce)(prospect, utility)

    def _problem(self, utility: Utility, ambiguity: Ambiguity | None) -> Problem:
        """The simplest problem that has the same best mix."""
        measure, domain, ball = self.measure, None, None
        if ambiguity is None:
            if isinstance(utility, Exponential):  # all three measures rank alike
                measure = "expected"
        else:
            measure, domain = "moce", ambiguity.domain
            to_line = ambiguity.distance_to_line if ambiguity.bounded else np.inf
            if self.radius >= to_line * (1 - 1e-12) and not ambiguity.flat:
                utility = linear()
            elif self.radius and not ambiguity.flat:
                ball = ambiguity, self.radius

        def best_cash(prospect: Prospect, utility: Utility) -> float:
            if measure == "oce":
                return solve_oce(prospect, utility).cash
            return solve_moce(prospect, utility, domain=domain).cash

        return Problem(
            self.scenarios, self._eased, self._allowed, utility, measure, best_cash, domain, ball
        )

    def _notes(self, found: Found, utility: Utility, prospect: Prospect) -> list[str]:
        scenarios, weights = self.scenarios, found.weights
        rows, columns = scenarios.table.shape
        notes = list(scenarios.notes)
        if self.radius:
            notes.append(BOLDER)
        if found.held and (isinstance(utility, Table) or self.measure == "rmoce"):
            limit = "The table's range" if self.domain is None else "The domain"
            notes.append(f"{limit} limits the mix: a wider one may allow a better mix.")
        elif found.held:
            notes.append(f"At worst, this mix comes to the very edge of ruin under {utility.name}.")
        if self.measure == "expected" and prospect.lowest >= utility.satiation:
            notes.append(
                f"The utility is flat above {show(utility.satiation)}, and a mix can always pay "
                "that much. Of those that do, this has the highest worst outcome."
            )
        if columns > rows:
            notes.append(
                f"There are more columns ({columns:,}) than scenarios ({rows:,}). Other weights "
                "may be as good, and a mix can fit these few scenarios by chance."
            )
        for twins in [group for group in scenarios.twins() if weights[group].any()][:2]:
            names = listed(twins, scenarios.label)
            notes.append(f"The outcomes are the same in {names}, so any split of theirs will do.")
        return notes
