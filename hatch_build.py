"""Makes `pip install -e .` work on Windows in a folder whose name has an accent.

Hatchling would write the clone's path into a .pth file as UTF-8, and Python 3.11 reads such a
file in the system's code page. Ours spells the path in ASCII.
"""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EditablePaths(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        # Removed along with this object.
        self._scratch = tempfile.TemporaryDirectory()
        paths = Path(self._scratch.name, "rmoce_xl.pth")
        folders = [self.root, str(Path(self.root, "udfs"))]
        paths.write_text(f"import sys; sys.path += {folders!a}\n", encoding="ascii")
        build_data["force_include_editable"] = {str(paths): paths.name}
