"""BEST_MIX."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np

from rmoce_xl.analysis.amounts.mix import Mixer
from rmoce_xl.analysis.amounts.rivals import Rivals, Trial
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import as_number
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Rows, attempt, declare
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.options import read_list, read_options, read_utility
from rmoce_xl.sheet.outcomes import read_mixable
from rmoce_xl.sheet.ranges import Range
from rmoce_xl.sheet.restrictions import read_restrictions

# Finer at the ends, where the risk is.
PROFILE_CHANCES = np.concatenate(
    ([0, 0.001, 0.0025, 0.005], np.arange(1, 100) / 100, [0.995, 0.9975, 0.999, 1])
)
_TRIAL = (
    "rows fitted",
    "rows tested",
    "fitted",
    "equal weights fitted",
    "tested",
    "equal weights tested",
)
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
        *_TRIAL,
        "lead lost",
    )
)


@declare(
    "The weights, adding up to 1, at which a mix of the columns is worth the most. A range of "
    "cautions gives a row for each.",
    results=("weights", "value", "equivalent", "columns", "profile"),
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
) -> Rows:
    question = outcomes, utility, probabilities, least, most, constraints, measure, radius, domain
    cautions = read_list(caution).tolist() if caution else [1.0]
    if result in ("columns", "profile") and cautions[1:]:
        raise RmoceError(f'The result "{result}" takes one caution.')
    mixer = _mixer(*question)
    each = [None if math.isnan(k) else attempt(_rivals, k, *question) for k in cautions]
    if result == "details":
        return MIX_DETAILS.table(list(map(_details, each)))
    if result not in ("columns", "profile"):
        return [_row(rivals, result, outcomes.width) for rivals in each]
    rivals = _rivals(cautions[0], *question)
    if result == "profile":
        rows: Rows = np.column_stack((PROFILE_CHANCES, rivals.profile(PROFILE_CHANCES))).tolist()
        return rows
    parts = mixer.scenarios.means.tolist(), rivals.columns
    return [_padded(part, outcomes.width) for part in parts]


@shared
def _mixer(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    least: Range | None,
    most: Range | None,
    constraints: Range | None,
    measure: Range | None,
    *options: Range | None,
) -> Mixer:
    scenarios = read_mixable(outcomes.without_spare_columns(), probabilities)
    limits = read_restrictions(scenarios.table.shape[1], outcomes.width, least, most, constraints)
    chosen = measure.text() if measure else None
    return Mixer(scenarios, limits, read_utility(utility), chosen, **read_options(*options))


@shared
def _rivals(caution: float, outcomes: Range, utility: Range, *rest: Range | None) -> Rivals:
    return Rivals(_mixer(outcomes, utility, *rest), as_number(caution, "caution", least=0))


def _padded(entries: Sequence[Entry], width: int) -> list[Entry]:
    return [*entries, *[None] * (width - len(entries))]


def _row(rivals: Rivals | RmoceError | None, result: str, width: int) -> list[Entry]:
    found = attempt(lambda: getattr(rivals.best, result)) if isinstance(rivals, Rivals) else rivals
    if result != "weights":
        return [found]
    return _padded(found.tolist(), width) if isinstance(found, np.ndarray) else [found] * width


def _details(rivals: Rivals | RmoceError | None) -> list[Entry]:
    if not isinstance(rivals, Rivals):
        return MIX_DETAILS.column({"value": rivals})
    mix, scenarios = attempt(getattr, rivals, "best"), rivals.mixer.scenarios
    if isinstance(mix, RmoceError):
        return MIX_DETAILS.column({"value": mix})
    entries: dict[str, Entry] = {
        "value": attempt(getattr, mix, "value"),
        "equivalent": mix.equivalent,
        "mean": float(scenarios.means @ mix.weights),
        "measure": mix.measure,
        "method": mix.method,
        "optimality gap": mix.gap,
        "binding": textwrap.shorten("; ".join(mix.binding) or "none", 250, placeholder=" …"),
        "rows used": float(len(scenarios.table)),
        "rows skipped": float(scenarios.left_out),
        "equal weights": rivals.equal,
    }
    for label, end in zip(("domain from", "domain to"), mix.domain or (), strict=False):
        entries[label] = end if math.isfinite(end) else "unbounded"
    if isinstance(trial := rivals.trial, Trial):
        counts = float(trial.rows_fitted), float(trial.rows_tested)
        worths = trial.fitted, trial.equal_fitted, trial.tested, trial.equal_tested
        entries |= dict(zip(_TRIAL, (*counts, *worths), strict=True))
        entries["lead lost"] = "yes" if rivals.lead_was_lost else "no"
    else:
        entries["rows fitted"] = trial
    return MIX_DETAILS.column(entries, mix.notes)
