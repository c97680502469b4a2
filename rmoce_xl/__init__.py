"""What an uncertain income is worth when the utility is only roughly known.

The names in `__all__` are the public interface. Every submodule is internal.
"""

import importlib
from typing import TYPE_CHECKING

from rmoce_xl.errors import RmoceError as RmoceError

if TYPE_CHECKING:
    from rmoce_xl.analysis.attributes import mmoce as mmoce
    from rmoce_xl.analysis.bootstrap import rmoce_interval as rmoce_interval
    from rmoce_xl.analysis.contamination import distribution_distance as distribution_distance
    from rmoce_xl.analysis.contamination import rmoce_bound as rmoce_bound
    from rmoce_xl.analysis.decisions import certainty_equivalent as certainty_equivalent
    from rmoce_xl.analysis.decisions import certainty_range as certainty_range
    from rmoce_xl.analysis.decisions import switch_radius as switch_radius
    from rmoce_xl.analysis.elicitation import utility_fit as utility_fit
    from rmoce_xl.analysis.samples import rmoce_sample as rmoce_sample
    from rmoce_xl.analysis.utilities import utility_centre as utility_centre
    from rmoce_xl.analysis.utilities import utility_distance as utility_distance
    from rmoce_xl.analysis.utilities import utility_value as utility_value
    from rmoce_xl.measures.nominal import moce as moce
    from rmoce_xl.measures.nominal import oce as oce
    from rmoce_xl.measures.robust import rmoce as rmoce
    from rmoce_xl.measures.robust import rmoce_radius as rmoce_radius
    from rmoce_xl.measures.robust import rmoce_sweep as rmoce_sweep
    from rmoce_xl.model.custom import CustomUtility as CustomUtility
    from rmoce_xl.model.results import RobustValuation as RobustValuation
    from rmoce_xl.model.results import Valuation as Valuation
    from rmoce_xl.recalc import recalculate as recalculate
    from rmoce_xl.recalc import recalculate_many as recalculate_many
    from rmoce_xl.sheet.cells import CellError as CellError

__version__ = "0.1.0"

# Each name is imported on first use, so that `rmoce-xl --help` loads no solver.
_MODULES = {
    "analysis.attributes": ("mmoce",),
    "analysis.bootstrap": ("rmoce_interval",),
    "analysis.contamination": ("distribution_distance", "rmoce_bound"),
    "analysis.decisions": ("certainty_equivalent", "certainty_range", "switch_radius"),
    "analysis.elicitation": ("utility_fit",),
    "analysis.samples": ("rmoce_sample",),
    "analysis.utilities": ("utility_centre", "utility_distance", "utility_value"),
    "errors": ("RmoceError",),
    "measures.nominal": ("moce", "oce"),
    "measures.robust": ("rmoce", "rmoce_radius", "rmoce_sweep"),
    "model.custom": ("CustomUtility",),
    "model.results": ("RobustValuation", "Valuation"),
    "sheet.cells": ("CellError",),
    "workbook.recalc": ("recalculate", "recalculate_many"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
