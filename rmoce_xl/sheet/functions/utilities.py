"""Evaluating, comparing and finding utilities."""

import math

import numpy as np

from rmoce_xl.analysis.utility.distances import (
    UtilityBall,
    utility_centre,
    utility_distance,
    utility_value,
)
from rmoce_xl.analysis.utility.elicitation import UtilityFit, fit_finding, utility_fit
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Noted, Rows, declare, notes_of
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_options, read_preferences, read_utilities, read_utility
from rmoce_xl.sheet.ranges import Range

FIT_DETAILS = Layout(
    ("tolerance", "radius", "table from", "table to"), added=("answers moved", "finding 1")
)
CENTRE_DETAILS = Layout(("radius", "table from", "table to"))
_SHARED_DOMAIN = (
    "The lowest and highest amount, between which the utilities are rescaled to run from 0 to 1. "
    "Default: the range that the tables share."
)


@declare("The utility of each amount.", amounts="A number or a range. A blank stays blank.")
def UTILITY_VALUE(utility: Range, amounts: Range) -> Noted:
    if amounts.others:
        raise amounts.not_a_number(next(iter(amounts.others)))
    cells = np.full(amounts.numbers.size, None)
    known, function = amounts.is_number, read_utility(utility)
    cells[known] = np.asarray(utility_value(function, amounts.numbers[known])).tolist()
    return Noted(cells.reshape(amounts.height, amounts.width).tolist(), function.notes)


@declare(
    "The distance between two utilities: the radius at which a ball around one reaches the other. "
    "For two tables it is the paper's LP distance, which exceeds the area between curves that "
    'cross. For the area, set breakpoints to "exact".',
    other="The second utility, in any of the same forms.",
    domain=_SHARED_DOMAIN,
    breakpoints='The number of equally spaced points in the grid, or "exact". Default: the '
    "tables' own points if both are tables; else exact.",
)
def UTILITY_DISTANCE(
    utility: Range,
    other: Range,
    domain: Range | None = None,
    metric: Range | None = None,
    breakpoints: Range | None = None,
) -> Noted:
    options = read_options(domain, metric, breakpoints)
    pair = read_utility(utility), read_utility(other)
    return Noted([[utility_distance(*pair, **options)]], notes_of(*pair))


@declare(
    "A table of amount and utility, in money units, that agrees with questionnaire answers. Also "
    "the best-fitting risk tolerance, and the radius that the answers leave open. Rounded or "
    "noisy answers are moved a little, as the details say.",
    results=("table", "tolerance", "radius", "band"),
    details=FIT_DETAILS,
    domain='The table\'s lowest and highest amount, or "outcomes" to stop at the amounts asked '
    "about. Default: wide enough to value any outcomes between those.",
)
def UTILITY_FIT(
    preferences: Range,
    result: str = "table",
    domain: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    words = read_labels(labels)
    fit = _fit(preferences, domain, words.rows)
    tolerance = fit.tolerance if math.isfinite(fit.tolerance) else "risk neutral"
    if result in ("table", "band"):
        rows: Rows = getattr(fit, result).tolist()
        return rows
    if result == "details":
        low, high = fit.table[[0, -1], 0].tolist()
        finding = fit_finding(fit, words)
        moved = finding.figures["moved"]
        values: tuple[Entry, ...] = tolerance, fit.radius, low, high, float(moved), finding
        entries = dict(zip((*FIT_DETAILS.labels, *FIT_DETAILS.added), values, strict=True))
        return FIT_DETAILS.table([FIT_DETAILS.column(entries, fit.notes)])
    return [[tolerance if result == "tolerance" else fit.radius]]


@declare(
    "For a committee: the centre, as a table of amount and utility, or the radius, of the "
    "smallest ball that holds each member's utility.",
    results=("table", "radius"),
    details=CENTRE_DETAILS,
    members="A list of utilities as text; or a column of amounts followed by a column of "
    "utilities for each member.",
    domain=_SHARED_DOMAIN,
    breakpoints="The number of equally spaced points in the grid. Default: a table's own points; "
    "else 200.",
)
def UTILITY_CENTRE(
    members: Range,
    result: str = "table",
    domain: Range | None = None,
    metric: Range | None = None,
    breakpoints: Range | None = None,
) -> Rows:
    ball = _centre(members, domain, metric, breakpoints)
    if result == "details":
        values = ball.radius, *ball.table[[0, -1], 0].tolist()
        entries = dict(zip(CENTRE_DETAILS.labels, values, strict=True))
        return CENTRE_DETAILS.table([CENTRE_DETAILS.column(entries, ball.notes)])
    return [[ball.radius]] if result == "radius" else list(ball.table.tolist())


@shared
def _fit(preferences: Range, domain: Range | None, names: tuple[str, ...]) -> UtilityFit:
    return utility_fit(read_preferences(preferences, names), **read_options(domain))


@shared
def _centre(members: Range, *options: Range | None) -> UtilityBall:
    return utility_centre(read_utilities(members), **read_options(*options))
