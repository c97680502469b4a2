"""The errors that users see."""

from typing import Any


class RmoceError(ValueError):
    """Input that cannot be used. The message names the cause; a cell shows #VALUE!.

    Where code must tell one error from another, the message is a `Note`.
    """

    @property
    def code(self) -> str:
        return getattr(self.args[0], "code", "") if self.args else ""

    @property
    def figures(self) -> dict[str, Any]:
        return getattr(self.args[0], "figures", {}) if self.args else {}


class NoAnswerError(RmoceError):
    """Numbers that admit no answer, or none that could be verified. A cell shows #NUM!."""
