"""Every worksheet function. The add-ins, recalculation and the reference page follow from this."""

from rmoce_xl.sheet.declare import WorksheetFunction
from rmoce_xl.sheet.functions import (
    amounts,
    attributes,
    choices,
    decisions,
    information,
    measures,
    mixes,
    samples,
    scenarios,
    trees,
    utilities,
)

_MODULES = (
    *(measures, choices, trees, information, decisions, mixes, amounts),
    *(utilities, scenarios, samples, attributes),
)
FUNCTIONS: dict[str, WorksheetFunction] = {
    member.name: member
    for module in _MODULES
    for member in vars(module).values()
    if isinstance(member, WorksheetFunction)
}
