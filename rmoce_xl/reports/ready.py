"""The templates as users get them: filled with their sample data, and calculated."""

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rmoce_xl.reports.filling import Workbook

# Each function gives a live Template, or that and the Inputs of its sample. None is imported
# before it is wanted.
TEMPLATES = {
    "valuation": "samples:valuation",
    "compare": "samples:compare",
    "tree": "tree.samples:tree",
    "model": "model.samples:model",
    "mix": "amounts.samples:mix",
    "hedge": "amounts.samples:hedge",
    "projects": "amounts.samples:projects",
    "questionnaire": "templates.questionnaire:build",
    "paper": "templates.paper:build",
    "selftest": "templates.selftest:build",
}


def make_template(name: str) -> "Workbook":
    from rmoce_xl.reports.filling import from_template

    made = pkgutil.resolve_name(f"{__package__}.{TEMPLATES[name]}")()
    template, inputs = made if isinstance(made, tuple) else (made, {})
    return from_template(template, inputs)
