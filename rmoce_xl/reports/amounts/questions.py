"""The three questions that are put to a data file: a mix, a hedge and a choice of projects."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rmoce_xl.analysis.amounts.findings_hedge import HedgeReview
from rmoce_xl.analysis.amounts.findings_mix import MEAN_TARGET, MixReview, out_of_reach
from rmoce_xl.analysis.amounts.findings_projects import ProjectsReview
from rmoce_xl.analysis.amounts.hedge import Hedger
from rmoce_xl.analysis.amounts.mix import Mixer, mix_ambiguity
from rmoce_xl.analysis.amounts.projects import Planner
from rmoce_xl.analysis.amounts.rivals import Split
from rmoce_xl.analysis.amounts.rolling import RollingTest
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.restrictions import (
    Constraint,
    as_restrictions,
    hedge_restrictions,
    project_restrictions,
)
from rmoce_xl.reports.amounts.report import AmountsReport
from rmoce_xl.reports.case import DEFAULT_DOUBT
from rmoce_xl.reports.inputs import utility_inputs
from rmoce_xl.reports.report import Inputs, listed
from rmoce_xl.sheet.declare import Rows
from rmoce_xl.sheet.functions.amounts import (
    HEDGE_DETAILS,
    PROJECTS_DETAILS,
    hedge_details,
    projects_details,
)
from rmoce_xl.sheet.functions.mixes import MIX_DETAILS, mix_details


@dataclass(frozen=True, kw_only=True)
class MixReport(AmountsReport[MixReview]):
    """`doubt` and `radius` count only for the measure "rmoce"."""

    KIND = "mix"

    doubt: float = DEFAULT_DOUBT
    radius: float | None = None

    @property
    def subject(self) -> str:
        return f"Mixing {listed(self.names)}, {self._about}"

    def record(self) -> dict[str, Any]:
        review = self.review
        mix, yardsticks, current = review.best, review.yardsticks, review.question.limits.current
        entry = {"weights": self._by_name(mix.weights), **super().record()}
        if mix.measure == "rmoce":
            entry |= {"radius": review.question.radius, "domain": mix.domain}
        if current is not None:
            entry["trades"] = self._by_name(mix.weights - current)
        single, split = yardsticks.best_column, yardsticks.split
        return entry | {
            "rolling_test": self._test_record(),
            "equal_weights": yardsticks.equal,
            "best_column": None
            if single is None
            else {"name": self.names[single], "equivalent": yardsticks.columns[single]},
            "test": asdict(split) if isinstance(split, Split) else None,
        }

    def inputs(self) -> Inputs:
        return super().inputs() | utility_inputs(self.utility, doubt=self.doubt, radius=self.radius)

    def _test_record(self) -> dict[str, Any] | None:
        review, test = self.review, self.review.test
        if not isinstance(test, RollingTest):
            return None
        rows = zip(review.plans, review.test_rows, strict=True)
        return {
            "rows_before": test.start,
            "step": test.step,
            "refits": test.refits,
            "verdict": review.verdict,
            "comparison": [{"plan": plan.key, **row} for plan, row in rows],
        }

    @cached_property
    def review(self) -> MixReview:
        scenarios, settings = self._scenarios(), self.settings
        constraints = self.constraints
        if (target := settings.get("min_mean")) is not None:
            constraints = (Constraint(scenarios.means, ">=", target, MEAN_TARGET), *constraints)
        periods = settings.get("periods") or 1
        limits = as_restrictions(
            len(self.names),
            self._each("least", 0),
            self._each("most", 1),
            constraints,
            holdings=settings.get("holdings"),
            smallest=self._each("smallest", 0),
            current=self._each("current", 0) if "current" in self.each else None,
            cost=np.divide(self._each("cost", 0), periods) if "cost" in self.each else None,
            turnover=settings.get("turnover"),
        )
        utility, radius = as_utility(self.utility), self.radius
        if self.measure == "rmoce" and radius is None:
            radius = mix_ambiguity(scenarios, limits, utility).radius_for(self.doubt)
        try:
            mixer = Mixer(scenarios, limits, utility, self.measure, radius, effort=self.effort)
        except NoAnswerError as error:
            plainer = None if self.constraints else out_of_reach(error, scenarios, self.labels)
            raise plainer or error from None
        return MixReview(mixer, self.caution, self.labels, self.side_seconds)

    def _details(self) -> Rows:
        return MIX_DETAILS.table([mix_details(self.review)])


@dataclass(frozen=True, kw_only=True)
class HedgeReport(AmountsReport[HedgeReview]):
    """The first column is the exposure. `paid` says that the file gave it as a cost."""

    KIND = "hedge"

    held: bool = True
    paid: bool = False

    @property
    def subject(self) -> str:
        opening = f'Hedging "{self.data.columns[0].name}" with {listed(self.names)}, {self._about}'
        if self.paid:
            return f"{opening} You pay the first, and a buyer of an instrument receives its column."
        return f"{opening} You receive the first: if you pay it, add --losses."

    def record(self) -> dict[str, Any]:
        best = self.review.best
        entry = {"amounts": self._by_name(best.amounts), "unhedged": best.unhedged}
        return entry | super().record()

    @cached_property
    def review(self) -> HedgeReview:
        bounds = self._each("least", -math.inf), self._each("most", math.inf)
        limits = hedge_restrictions(len(self.names), *bounds, self.constraints)
        question = self._scenarios(), limits, as_utility(self.utility), self.measure
        hedger = Hedger(*question, fair=bool(self.settings.get("fair")), effort=self.effort)
        return HedgeReview(hedger, self.caution, self.labels, self.side_seconds)

    def _details(self) -> Rows:
        return HEDGE_DETAILS.table([hedge_details(self.review)])


@dataclass(frozen=True, kw_only=True)
class ProjectsReport(AmountsReport[ProjectsReview]):
    KIND = "projects"

    @property
    def subject(self) -> str:
        beside = f', beside "{self.data.columns[0].name}"' if self.held else ""
        return f"Choosing among {listed(self.names)}{beside}, {self._about}"

    def record(self) -> dict[str, Any]:
        return {"amounts": self._by_name(self.review.best.amounts), **super().record()}

    @cached_property
    def review(self) -> ProjectsReview:
        most, whole = self._each("most", 1), self._each("whole", True)
        limits = project_restrictions(len(self.names), most, whole, self.constraints)
        question = self._scenarios(), limits, as_utility(self.utility), self.measure
        return ProjectsReview(
            Planner(*question, effort=self.effort), self.caution, self.labels, self.side_seconds
        )

    def _details(self) -> Rows:
        return PROJECTS_DETAILS.table([projects_details(self.review)])
