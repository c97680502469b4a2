"""BEST_HEDGE and BEST_PROJECTS."""

from typing import Any

from rmoce_xl.analysis.amounts.findings_hedge import HedgeReview
from rmoce_xl.analysis.amounts.findings_projects import ProjectsReview
from rmoce_xl.analysis.amounts.hedge import Hedger
from rmoce_xl.analysis.amounts.projects import Planner
from rmoce_xl.analysis.amounts.review import Review
from rmoce_xl.model.numbers import as_number
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Rows, declare
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_utility
from rmoce_xl.sheet.ranges import Range
from rmoce_xl.sheet.restrictions import as_flag, read_hedge_restrictions, read_project_restrictions
from rmoce_xl.sheet.review import (
    REVIEW_LABELS,
    REVIEW_RESULTS,
    details_of,
    padded,
    review_rows,
)
from rmoce_xl.sheet.scenarios import read_block
from rmoce_xl.solve.amounts.effort import CELL_EFFORT

_FIGURES = (
    *("equivalent", "value", "mean", "measure", "method"),
    *("optimality gap", "binding", "rows used", "rows skipped"),
)
HEDGE_DETAILS = Layout((*_FIGURES, "unhedged"), REVIEW_LABELS)
PROJECTS_DETAILS = Layout(_FIGURES, REVIEW_LABELS)
_RESULTS = ("amounts", "equivalent", *REVIEW_RESULTS)
_HELP: dict[str, Any] = {
    "probabilities": "One for each scenario. Default: all equal.",
    "measure": '"expected", "oce" or "moce". Default: "expected", but "oce" for cvar.',
    "caution": "Multiplies the risk aversion: 0 is risk neutral, and 2 is twice as risk averse. "
    "Default: 1.",
}


@declare(
    "How much of each instrument to hold, so that an exposure is worth the most. A negative "
    "amount is sold.",
    results=_RESULTS,
    details=HEDGE_DETAILS,
    exposure="What you have anyway in each scenario, in one column. A bill is negative.",
    instruments="A column for each instrument: what buying one unit pays, net of its price. A row "
    "with a blank is left out.",
    least="The lowest amount: one number, or one for each instrument. Default: no bound.",
    most="The highest amount: one number, or one for each instrument. Default: no bound.",
    constraints="A row each: a coefficient for each instrument, then <=, >= or =, then the bound, "
    "and perhaps a name.",
    fair="TRUE takes each instrument's mean out first, so that its past gains are not counted on. "
    "Default: FALSE, since a premium is a real cost.",
    **_HELP,
)
def BEST_HEDGE(
    exposure: Range,
    instruments: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "amounts",
    least: Range | None = None,
    most: Range | None = None,
    constraints: Range | None = None,
    measure: Range | None = None,
    caution: Range | None = None,
    fair: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    rules = least, most, constraints, fair
    review = _hedge(instruments, exposure, utility, probabilities, measure, caution, labels, *rules)
    if result == "details":
        return HEDGE_DETAILS.table([hedge_details(review)])
    return _rows(review, result, instruments.width if instruments.height > 1 else len(review.names))


@declare(
    "Which projects to take, so that together they are worth the most: 1 for yes and 0 for no, "
    "or the number of units.",
    results=_RESULTS,
    details=PROJECTS_DETAILS,
    outcomes="A row for each scenario, and a column for each project: what it pays, net of its "
    "cost. A row with a blank is left out.",
    constraints="A row each: a coefficient for each project, then <=, >= or =, then the bound, and "
    "perhaps a name. A budget is a row of costs.",
    most="The most units: one number, or one for each project. Default: 1.",
    whole="FALSE where a share of a project will do: one value, or one for each. Default: TRUE.",
    held="What the business that you have already pays in each scenario. Default: nothing.",
    **_HELP,
)
def BEST_PROJECTS(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "amounts",
    constraints: Range | None = None,
    most: Range | None = None,
    whole: Range | None = None,
    held: Range | None = None,
    measure: Range | None = None,
    caution: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    rules = most, whole, constraints
    review = _projects(outcomes, held, utility, probabilities, measure, caution, labels, *rules)
    if result == "details":
        return PROJECTS_DETAILS.table([projects_details(review)])
    return _rows(review, result, outcomes.width)


def hedge_details(review: HedgeReview) -> list[Entry]:
    entries = details_of(review) | {"unhedged": review.best.unhedged}
    return HEDGE_DETAILS.column(entries, review.best.notes)


def projects_details(review: ProjectsReview) -> list[Entry]:
    return PROJECTS_DETAILS.column(details_of(review), review.best.notes)


@shared
def _hedge(
    instruments: Range,
    exposure: Range,
    utility: Range,
    probabilities: Range | None,
    measure: Range | None,
    caution: Range | None,
    labels: Range | None,
    least: Range | None,
    most: Range | None,
    constraints: Range | None,
    fair: Range | None,
) -> HedgeReview:
    words = read_labels(labels)
    scenarios = read_block(instruments, probabilities, words, exposure)
    used = scenarios.table.shape[1]
    width = instruments.width if instruments.height > 1 else used
    hedger = Hedger(
        scenarios,
        read_hedge_restrictions(used, width, least, most, constraints),
        read_utility(utility),
        measure.text() if measure else None,
        fair=as_flag(fair.one() if fair else None, "fair", False),
        effort=CELL_EFFORT,
    )
    return HedgeReview(hedger, _caution(caution), words)


@shared
def _projects(
    outcomes: Range,
    held: Range | None,
    utility: Range,
    probabilities: Range | None,
    measure: Range | None,
    caution: Range | None,
    labels: Range | None,
    most: Range | None,
    whole: Range | None,
    constraints: Range | None,
) -> ProjectsReview:
    words = read_labels(labels)
    scenarios = read_block(outcomes, probabilities, words, held)
    used = scenarios.table.shape[1]
    planner = Planner(
        scenarios,
        read_project_restrictions(used, outcomes.width, most, whole, constraints),
        read_utility(utility),
        measure.text() if measure else None,
        effort=CELL_EFFORT,
    )
    return ProjectsReview(planner, _caution(caution), words)


def _caution(caution: Range | None) -> float:
    return as_number(caution.number(), "caution", least=0) if caution else 1


def _rows(review: Review[Any], result: str, width: int) -> Rows:
    if result == "amounts":
        return [padded(review.answer.amounts.tolist(), width)]
    if result == "equivalent":
        return [[review.answer.equivalent]]
    return review_rows(review, result, width)
