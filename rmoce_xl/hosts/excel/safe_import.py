"""The one place that imports xlwings."""

import atexit
import importlib
import sys
from typing import Any


def import_xlwings() -> Any:
    """xlwings, less its exit hooks.

    On Windows the hook force-kills every Excel that shows no workbook, whoever started it: one on
    its start screen, say, or one that another program is driving. On macOS it runs any macro named
    CleanUp in every open Excel.
    """
    try:
        return importlib.import_module("xlwings")
    finally:
        # The hook is set early, and outlives an import that fails later.
        for name in ("xlwings._xlwindows", "xlwings._xlmac"):
            if engine := sys.modules.get(name):
                atexit.unregister(engine.cleanup)
