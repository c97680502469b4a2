"""The errors that users see."""


class RmoceError(ValueError):
    """Input that cannot be used. The message names the cause; a cell shows #VALUE!."""


class NoAnswerError(RmoceError):
    """Numbers that admit no answer, or none that could be verified. A cell shows #NUM!."""
