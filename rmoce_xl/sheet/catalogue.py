"""Every worksheet function. The add-ins, recalculation and the reference page follow from this."""

from rmoce_xl.sheet.declare import WorksheetFunction
from rmoce_xl.sheet.functions import (
    attributes,
    choices,
    decisions,
    measures,
    mixes,
    samples,
    utilities,
)

FUNCTIONS: dict[str, WorksheetFunction] = {
    member.name: member
    for module in (measures, choices, decisions, mixes, utilities, samples, attributes)
    for member in vars(module).values()
    if isinstance(member, WorksheetFunction)
}
