"""MMOCE."""

import numpy as np

from rmoce_xl.analysis.attributes import JointValuation, mmoce
from rmoce_xl.errors import RmoceError
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Rows, declare
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.options import read_list, read_options, read_utilities
from rmoce_xl.sheet.outcomes import read_scenarios
from rmoce_xl.sheet.ranges import Range

DETAILS = Layout(("value", "method"))


@declare(
    "MOCE for several attributes. Each has its own cash (model A), or the cash is taken in fixed "
    "proportions (model B), or it follows a linear rule in signals (model A').",
    results=("value", "cash"),
    details=DETAILS,
    outcomes="A row for each scenario and a column for each attribute. More is better.",
    utility="One utility for all columns; or a list of texts, one for each; or a column of "
    "amounts followed by a column of utilities for each.",
    probabilities="One for each scenario. Default: all equal.",
    proportions="For model B: each attribute's share of the cash.",
    combine='For model B: "sum" of the utilities (the default), the "weakest" of them, or the '
    'utility of the "pooled" total.',
    signals="For model A': up to 12 columns that are known before the cash is taken.",
)
def MMOCE(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "value",
    proportions: Range | None = None,
    combine: Range | None = None,
    signals: Range | None = None,
) -> Rows:
    solved = _mmoce(outcomes, utility, probabilities, proportions, combine, signals)
    if result == "details":
        entries: dict[str, Entry] = {"value": solved.value, "method": solved.method}
        return DETAILS.table([DETAILS.column(entries, solved.notes)])
    return [solved.cash, *solved.rule] if result == "cash" else [[solved.value]]


@shared
def _mmoce(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    proportions: Range | None,
    combine: Range | None,
    signals: Range | None,
) -> JointValuation:
    if probabilities and not probabilities.is_line:
        raise RmoceError("probabilities must be one row or column.")
    table, weights, observed = read_scenarios(outcomes, probabilities, signals)
    utilities = read_utilities(utility)
    return mmoce(
        np.asarray(table),
        utilities if len(utilities) > 1 else utilities[0],
        probabilities=None if weights is None else weights[:, 0],
        proportions=read_list(proportions) if proportions else None,
        signals=observed,
        **read_options(combine),
    )
