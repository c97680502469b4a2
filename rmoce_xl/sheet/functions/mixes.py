"""BEST_MIX."""

import math
from dataclasses import astuple

import numpy as np

from rmoce_xl.analysis.amounts.findings_mix import MixReview
from rmoce_xl.analysis.amounts.mix import Mixer
from rmoce_xl.analysis.amounts.rivals import Split
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import as_number
from rmoce_xl.notes import Note
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Rows, attempt, declare
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_list, read_options, read_utility
from rmoce_xl.sheet.ranges import Range
from rmoce_xl.sheet.restrictions import read_restrictions
from rmoce_xl.sheet.review import (
    REVIEW_LABELS,
    REVIEW_RESULTS,
    details_of,
    fitted,
    padded,
    review_rows,
)
from rmoce_xl.sheet.scenarios import read_block
from rmoce_xl.solve.amounts.effort import CELL_EFFORT

# Finer at the ends, where the risk is.
PROFILE_CHANCES = np.concatenate(
    ([0, 0.001, 0.0025, 0.005], np.arange(1, 100) / 100, [0.995, 0.9975, 0.999, 1])
)
_SPLIT = (
    "rows fitted",
    "rows tested",
    "fitted",
    "equal weights fitted",
    "tested",
    "equal weights tested",
)
_TABLES = ("columns", "profile", *REVIEW_RESULTS, "test")
MIX_DETAILS = Layout(
    (
        "value",
        "equivalent",
        "mean",
        "measure",
        "method",
        "optimality gap",
        "binding",
        "rows used",
        "rows skipped",
        "domain from",
        "domain to",
        "equal weights",
        *_SPLIT,
        "lead lost",
    ),
    (*REVIEW_LABELS, "test verdict", "rolling rows", "rolling equivalent"),
)


@declare(
    "The weights, adding up to 1, at which a mix of the columns is worth the most. A range of "
    "cautions gives a row for each.",
    results=("weights", "value", "equivalent", *_TABLES),
    details=MIX_DETAILS,
    outcomes="A row for each scenario, and a column for each asset, project or contract. A row "
    "with a blank is left out.",
    probabilities="One for each scenario. Default: all equal.",
    least="The lowest weight: one number, or one for each column. Default: 0. A negative one "
    "allows short positions.",
    most="The highest weight: one number, or one for each column. Default: 1.",
    constraints="A row each: a coefficient for each column, then <=, >= or =, then the bound, and "
    "perhaps a name. A row of means sets a target.",
    measure='"expected", "oce", "moce", or "rmoce" with a radius. Default: "expected", but "oce" '
    "for cvar.",
    caution="Multiplies the risk aversion: 0 is risk neutral, and 2 is twice as risk averse. "
    "Default: 1.",
    radius='For the measure "rmoce": how far the true utility may be from the given one.',
    domain='For the measure "rmoce": the lowest and highest amount for the utilities. Default: '
    "that of the whole block, widened where short positions need it.",
    holdings="The most columns whose weight is not 0.",
    smallest="A weight is 0, or at least this far from it: one number, or one for each column.",
    current="Today's weights, one for each column. The findings then compare with them.",
    cost="What each row loses for each unit of weight that is traded: one number, or one for each "
    "column. Divide a trade's cost by the rows for which the mix will be held.",
    turnover="The most that purchases and sales may add up to, starting from current.",
)
def BEST_MIX(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "weights",
    least: Range | None = None,
    most: Range | None = None,
    constraints: Range | None = None,
    measure: Range | None = None,
    caution: Range | None = None,
    radius: Range | None = None,
    domain: Range | None = None,
    holdings: Range | None = None,
    smallest: Range | None = None,
    current: Range | None = None,
    cost: Range | None = None,
    turnover: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    rules = least, most, constraints, holdings, smallest, current, cost, turnover
    question = labels, outcomes, utility, probabilities, measure, radius, domain, *rules
    cautions = read_list(caution).tolist() if caution else [1.0]
    if result in _TABLES and len(cautions) > 1:
        raise RmoceError(f'The result "{result}" takes one caution.')
    _mixer(*question)  # a fault here spoils every caution alike
    if result in _TABLES:
        return _table(_review(cautions[0], *question), result, outcomes.width)
    each = [None if math.isnan(k) else attempt(_review, k, *question) for k in cautions]
    if result == "details":
        return MIX_DETAILS.table(list(map(mix_details, each)))
    return [_row(review, result, outcomes.width) for review in each]


@shared
def _mixer(
    labels: Range | None,
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    measure: Range | None,
    radius: Range | None,
    domain: Range | None,
    *rules: Range | None,
) -> Mixer:
    scenarios = read_block(outcomes, probabilities, read_labels(labels))
    limits = read_restrictions(scenarios.table.shape[1], outcomes.width, *rules)
    return Mixer(
        scenarios,
        limits,
        read_utility(utility),
        measure.text() if measure else None,
        **read_options(radius, domain),
        effort=CELL_EFFORT,
    )


@shared
def _review(
    caution: float, labels: Range | None, outcomes: Range, utility: Range, *rest: Range | None
) -> MixReview:
    mixer = _mixer(labels, outcomes, utility, *rest)
    return MixReview(mixer, as_number(caution, "caution", least=0), read_labels(labels))


def _table(review: MixReview, result: str, width: int) -> Rows:
    if result == "columns":
        parts = review.scenarios.means.tolist(), review.yardsticks.columns
        return [padded(part, width) for part in parts]
    if result == "profile":
        quantiles = review.yardsticks.profile(review.answer.weights, PROFILE_CHANCES)
        rows: Rows = np.column_stack((PROFILE_CHANCES, quantiles)).tolist()
        return rows
    return review_rows(review, result, width)


def _row(review: MixReview | RmoceError | None, result: str, width: int) -> list[Entry]:
    found = (
        attempt(lambda: getattr(review.answer, result)) if isinstance(review, MixReview) else review
    )
    if result != "weights":
        return [found]
    return padded(found.tolist(), width) if isinstance(found, np.ndarray) else [found] * width


def mix_details(review: MixReview | RmoceError | None) -> list[Entry]:
    """A column of MIX_DETAILS."""
    if not isinstance(review, MixReview):
        return MIX_DETAILS.column({"value": review})
    mix, scenarios = attempt(getattr, review, "best"), review.scenarios
    if isinstance(mix, RmoceError):
        return MIX_DETAILS.column({"value": mix})
    entries: dict[str, Entry] = {
        **details_of(review),
        "equal weights": review.yardsticks.equal,
        "test verdict": fitted(review.verdict),
    }
    for label, end in zip(("domain from", "domain to"), mix.domain or (), strict=False):
        entries[label] = end if math.isfinite(end) else "unbounded"
    if isinstance(split := review.yardsticks.split, Split):
        figures = (None if figure is None else float(figure) for figure in astuple(split))
        entries |= dict(zip(_SPLIT, figures, strict=True))
        entries["lead lost"] = "yes" if review.yardsticks.lead_was_lost else "no"
    else:
        entries["rows fitted"] = split
    if not isinstance(review.test, Note):
        entries["rolling rows"] = float(len(scenarios.table) - review.test.start)
        entries["rolling equivalent"] = review.test_rows[0]["equivalent"]
    return MIX_DETAILS.column(entries, mix.notes)
