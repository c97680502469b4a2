"""OCE, MOCE, RMOCE and RMOCE_RADIUS."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmoce_xl.analysis.utility.distances import utility_value
from rmoce_xl.errors import RmoceError
from rmoce_xl.measures.nominal import solve_moce, solve_oce
from rmoce_xl.measures.robust import RobustProblem, as_method
from rmoce_xl.model.ambiguity import Ambiguity, as_ambiguity, cash_domain
from rmoce_xl.model.prospect import extremes
from rmoce_xl.model.results import RobustValuation, Valuation
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Noted, Rows, attempt, declare, notes_of
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.options import read_list, read_options, read_utility
from rmoce_xl.sheet.outcomes import Column, read_prospects
from rmoce_xl.sheet.ranges import Range
from rmoce_xl.sheet.ranking import ranking_table

CURVE_ROWS = 101
_RESULTS = ("value", "cash", "equivalent")
_COUNTS = ("outcomes used", "outcomes skipped")
NOMINAL_DETAILS = Layout((*_RESULTS, *_COUNTS, "method"))
ROBUST_DETAILS = Layout(
    (
        *_RESULTS,
        *_COUNTS,
        "method",
        "normalized",
        "domain from",
        "domain to",
        "radius",
        "doubt",
        "optimality gap",
        "breakpoints",
        "grid error bound",
        "grid error",
    ),
    added=("near the mean",),
)


@declare(
    "The optimized certainty equivalent: the best sum of cash now and the expected utility of "
    "what is left. It is an amount of money.",
    results=_RESULTS,
    details=NOMINAL_DETAILS,
    each="column",
)
def OCE(
    outcomes: Range, utility: Range, probabilities: Range | None = None, result: str = "value"
) -> Rows:
    return _nominal_rows(*_oce(outcomes, utility, probabilities), result)


@declare(
    "The modified OCE: the best sum of the utility of cash now and the expected utility of what "
    'is left. Ask for "equivalent" to have it in money.',
    results=_RESULTS,
    details=NOMINAL_DETAILS,
    each="column",
    cash_utility="Another utility, for the cash taken now. Default: the same one.",
)
def MOCE(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "value",
    cash_utility: Range | None = None,
) -> Rows:
    return _nominal_rows(*_moce(outcomes, utility, probabilities, cash_utility), result)


@declare(
    "The preference-robust MOCE: the MOCE under the worst utility within a radius of the given "
    "one. A range of radii gives a row for each.",
    results=(*_RESULTS, "normalized", "curve", "ranking"),
    details=ROBUST_DETAILS,
    each="column",
    method='"auto" (the default), "cbc", "highs" or "alternating". Naming one asks for a grid.',
    labels='Words for the sentences in "ranking", a row each: "names" and a name for each column, '
    'or "unit" and that.',
)
def RMOCE(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None = None,
    result: str = "value",
    breakpoints: Range | None = None,
    domain: Range | None = None,
    metric: Range | None = None,
    preferences: Range | None = None,
    lipschitz: Range | None = None,
    method: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    if result == "ranking":
        options = breakpoints, domain, metric, preferences, lipschitz, method
        return ranking_table(outcomes, utility, radius, probabilities, labels, *options)
    if result in ("details", "curve") and radius.is_number.sum() > 1:
        raise RmoceError(f'The result "{result}" takes one radius.')
    columns, ambiguity, rows = _rmoce(
        outcomes,
        utility,
        radius,
        probabilities,
        method,
        breakpoints,
        domain,
        metric,
        preferences,
        lipschitz,
    )
    if result == "details":
        return ROBUST_DETAILS.table(list(map(_robust_details, columns, rows[-1])))
    if result == "curve":
        return _curve(columns, ambiguity, rows[-1])
    return [[_part(solved, result) for solved in row] for row in rows]


@declare(
    "The radius for RMOCE that matches a doubt: a share of the distance from the utility to the "
    "straight line. A range of doubts gives a row for each.",
    doubt="From 0%, which trusts the utility, to 100%, which admits risk neutrality.",
    domain="The lowest and highest amount for the utilities. Default: as for RMOCE. For "
    'CERTAINTY_RANGE or SWITCH_RADIUS give "outcomes", here and there, so that the two agree.',
    preferences="The answers that the other function is given, if any. Their amounts can widen the "
    "domain.",
)
def RMOCE_RADIUS(
    outcomes: Range,
    utility: Range,
    doubt: Range,
    probabilities: Range | None = None,
    breakpoints: Range | None = None,
    domain: Range | None = None,
    metric: Range | None = None,
    preferences: Range | None = None,
) -> Noted:
    columns = read_prospects(outcomes.without_spare_columns(), probabilities)
    prospects = [column.prospect for column in columns]
    options = read_options(breakpoints, domain, metric, preferences)
    ambiguity = as_ambiguity(prospects, read_utility(utility), **options)
    rows = [
        [None if math.isnan(share) else attempt(ambiguity.radius_for, share)]
        for share in read_list(doubt).tolist()
    ]
    return Noted(rows, notes_of(*prospects, ambiguity.utility))


_Solved = tuple[list[Column], list[Valuation | RmoceError]]
_Robust = RobustValuation | RmoceError | None  # None where the radius is blank


@shared
def _oce(outcomes: Range, utility: Range, probabilities: Range | None) -> _Solved:
    columns, function = read_prospects(outcomes, probabilities), read_utility(utility)
    return columns, [attempt(solve_oce, column.prospect, function) for column in columns]


@shared
def _moce(
    outcomes: Range, utility: Range, probabilities: Range | None, now: Range | None
) -> _Solved:
    columns = read_prospects(outcomes, probabilities)
    utilities = read_utility(utility), now and read_utility(now)
    return columns, [attempt(solve_moce, column.prospect, *utilities) for column in columns]


@shared
def _rmoce(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None,
    method: Range | None,
    *options: Range | None,
) -> tuple[list[Column], Ambiguity, list[Sequence[_Robust]]]:
    columns = read_prospects(outcomes, probabilities)
    solver, grid_for = as_method(method.text() if method else "auto")
    ambiguity = as_ambiguity(
        [column.prospect for column in columns],
        read_utility(utility),
        grid_for=grid_for,
        **read_options(*options),
    )
    radii = read_list(radius).tolist()
    sweeps = [_sweep(column, ambiguity, solver, radii) for column in columns]
    return columns, ambiguity, list(zip(*sweeps, strict=True))


def _sweep(column: Column, ambiguity: Ambiguity, method: str, radii: list[float]) -> list[_Robust]:
    def solve(some: Sequence[float]) -> Sequence[RobustValuation]:
        return RobustProblem(column.prospect, ambiguity, method).sweep(some)

    given = [radius for radius in radii if not math.isnan(radius)]
    solved = attempt(solve, given)
    found: dict[float, _Robust]
    if not isinstance(solved, RmoceError):
        found = dict(zip(given, solved, strict=True))
    elif len(given) == 1:
        found = {given[0]: solved}
    else:  # a radius with no answer must not cost the others theirs
        found = {radius: attempt(lambda r: solve([r])[0], radius) for radius in given}
    return [found.get(radius) for radius in radii]


def _part(solved: Valuation | RmoceError | None, name: str) -> Any:
    if solved is None or isinstance(solved, RmoceError):
        return solved
    return attempt(getattr, solved, name)


def _nominal_rows(columns: list[Column], solved: list[Valuation | RmoceError], result: str) -> Rows:
    if result != "details":
        return [[_part(each, result) for each in solved]]
    return NOMINAL_DETAILS.table(
        [
            NOMINAL_DETAILS.column(_basics(column, each), getattr(each, "notes", ()))
            for column, each in zip(columns, solved, strict=True)
        ]
    )


def _basics(column: Column, solved: Valuation | RmoceError | None) -> dict[str, Entry]:
    counts = dict(
        zip(_COUNTS, (float(column.prospect.outcomes.size), float(column.skipped)), strict=True)
    )
    return {name: _part(solved, name) for name in (*_RESULTS, "method")} | counts


def _robust_details(column: Column, solved: _Robust) -> list[Entry]:
    entries = _basics(column, solved)
    if not isinstance(solved, RobustValuation):
        return ROBUST_DETAILS.column(entries)
    low, high = (end if math.isfinite(end) else "unbounded" for end in solved.domain)
    normalized = _part(solved, "normalized")
    entries |= {
        "normalized": None if isinstance(normalized, RmoceError) else normalized,
        "domain from": low,
        "domain to": high,
        "radius": solved.radius,
        "doubt": solved.doubt,
        "optimality gap": solved.gap,
        "breakpoints": "exact" if solved.breakpoints is None else float(solved.breakpoints.size),
        "grid error bound": solved.error_bound,
        "grid error": _part(solved, "grid_error"),
        "near the mean": "yes" if any(n.code == "near_the_mean" for n in solved.notes) else "no",
    }
    return ROBUST_DETAILS.column(entries, solved.notes)


def _curve(columns: list[Column], ambiguity: Ambiguity, row: Sequence[_Robust]) -> Rows:
    """Amount, nominal utility, and the worst case for each prospect."""
    solved = []
    for each in row:
        if not isinstance(each, RobustValuation):
            raise each or RmoceError("radius is blank.")
        solved.append(each)
    amounts = solved[0].breakpoints
    if amounts is None:
        in_use = cash_domain(*extremes([column.prospect for column in columns]))
        amounts = np.linspace(*(ambiguity.domain if ambiguity.bounded else in_use), CURVE_ROWS)
    curves = [
        utility_value(ambiguity.utility, amounts),
        *(s.worst_utility(amounts) for s in solved),
    ]
    rows: Rows = np.column_stack((amounts, *curves)).tolist()
    return rows
