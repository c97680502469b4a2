"""The one place that imports xlwings."""

import atexit
import importlib
import sys
from typing import Any


def import_xlwings() -> Any:
    """xlwings, less its exit hook on Windows.

    That hook force-kills every Excel that shows no workbook, whoever started it: one on its start
    screen, say, or one that another program is driving.
    """
    try:
        return importlib.import_module("xlwings")
    finally:
        # The hook is set early, and outlives an import that fails later.
        if engine := sys.modules.get("xlwings._xlwindows"):
            atexit.unregister(engine.cleanup)
