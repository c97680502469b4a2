"""Answers in money, and how safe a choice is."""

import math

from rmoce_xl.analysis.utility.ranges import least_switch, money_ambiguity, sure_range
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import as_whole
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Noted, attempt, declare, notes_of
from rmoce_xl.sheet.details import Layout
from rmoce_xl.sheet.options import read_options, read_utility
from rmoce_xl.sheet.outcomes import read_prospects
from rmoce_xl.sheet.ranges import Range

_BREAKPOINTS = (
    "Default: all concave utilities count. A number confines them to bend at that many equally "
    "spaced points and a table's own, which understates the doubt."
)
_DOMAIN = (
    'The lowest and highest amount for the utilities, or "outcomes" for the worst to the best '
    "outcome. Give RMOCE_RADIUS the same. Default: as for RMOCE, widened to hold the outcomes."
)


@declare(
    "The lowest and the highest certainty equivalent over all utilities within the radius, side "
    "by side. A block of outcomes gives a row for each of its columns.",
    results=("range",),
    details=Layout(("lowest", "highest")),
    each="row",
    breakpoints=_BREAKPOINTS,
    domain=_DOMAIN,
)
def CERTAINTY_RANGE(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None = None,
    breakpoints: Range | None = None,
    domain: Range | None = None,
    metric: Range | None = None,
    preferences: Range | None = None,
) -> Noted:
    return _range(
        outcomes, utility, radius, probabilities, breakpoints, domain, metric, preferences
    )


@declare(
    "The least radius at which some utility gives the loser of two alternatives as much expected "
    'utility as the winner; or "never".',
    each="column",
    outcomes="Income under the two alternatives, in two columns; or in more, with a leader.",
    leader="The number of one column. The result is then a row, with the radius at which each "
    "other column catches up with it: 0 if it is level or ahead already.",
    breakpoints=_BREAKPOINTS,
    domain=_DOMAIN,
)
def SWITCH_RADIUS(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    breakpoints: Range | None = None,
    domain: Range | None = None,
    metric: Range | None = None,
    preferences: Range | None = None,
    leader: Range | None = None,
) -> Noted:
    return _switch(
        outcomes, utility, probabilities, leader, breakpoints, domain, metric, preferences
    )


@shared
def _range(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None,
    *options: Range | None,
) -> Noted:
    prospects = [column.prospect for column in read_prospects(outcomes, probabilities)]
    ambiguity = money_ambiguity(prospects, read_utility(utility), **read_options(*options))
    found = [attempt(sure_range, prospect, ambiguity, radius.number()) for prospect in prospects]
    rows = [(ends, ends) if isinstance(ends, RmoceError) else ends for ends in found]
    return Noted(rows, notes_of(*prospects, ambiguity.utility))


@shared
def _switch(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    leader: Range | None,
    *options: Range | None,
) -> Noted:
    prospects = [column.prospect for column in read_prospects(outcomes, probabilities)]
    ambiguity = money_ambiguity(prospects, read_utility(utility), **read_options(*options))

    def shown(*pair: Prospect) -> float | str:
        radius = least_switch(pair, ambiguity, first_leads=leader is not None)
        return radius if math.isfinite(radius) else "never"

    notes = notes_of(*prospects, ambiguity.utility)
    if leader is None:
        return Noted([[shown(*prospects)]], notes)
    first = prospects[as_whole(leader.number(), "leader", 1, len(prospects)) - 1]
    row = [None if other is first else attempt(shown, first, other) for other in prospects]
    return Noted([row], notes)
