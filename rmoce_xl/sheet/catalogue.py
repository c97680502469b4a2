"""Every worksheet function. The add-ins, recalculation and the reference page follow from this."""

import importlib
from collections import UserDict
from collections.abc import MutableMapping
from typing import Any

from rmoce_xl.sheet.declare import WorksheetFunction

_NAMES = {  # in each module of `functions`
    "measures": ("OCE", "MOCE", "RMOCE", "RMOCE_RADIUS"),
    "choices": ("CERTAINTY_EQUIVALENT", "BEST_CHOICE"),
    "trees": ("DECISION_TREE",),
    "information": ("INFORMATION_VALUE", "SWITCH_PROBABILITY"),
    "decisions": ("CERTAINTY_RANGE", "SWITCH_RADIUS"),
    "mixes": ("BEST_MIX",),
    "amounts": ("BEST_HEDGE", "BEST_PROJECTS"),
    "utilities": ("UTILITY_VALUE", "UTILITY_DISTANCE", "UTILITY_FIT", "UTILITY_CENTRE"),
    "scenarios": ("RMOCE_SCENARIOS", "UNCERTAIN"),
    "samples": ("RMOCE_SAMPLE", "DISTRIBUTION_DISTANCE", "RMOCE_BOUND", "RMOCE_INTERVAL"),
    "attributes": ("MMOCE",),
}


class _Catalogue(UserDict[str, Any]):
    """Until a function is asked for, only its module's name is held: few need all the solvers."""

    def __getitem__(self, name: str) -> Any:
        if isinstance(module := self.data[name], str):
            imported = importlib.import_module(f"rmoce_xl.sheet.functions.{module}")
            self.data[name] = getattr(imported, name)
        return self.data[name]


FUNCTIONS: MutableMapping[str, WorksheetFunction] = _Catalogue(
    {name: module for module, names in _NAMES.items() for name in names}
)
