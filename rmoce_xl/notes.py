"""A sentence for the user, with the facts that it was made from."""

from typing import Any, Self

MOST_FINDINGS = 5  # on a first page


class Note(str):
    """A note, a finding or a limit that binds. To its reader it is a string.

    Code that must know what it says asks for `code` and `figures`, and never looks at the text.
    """

    code: str
    figures: dict[str, Any]

    def __new__(cls, code: str, text: str, /, **figures: Any) -> Self:
        note = super().__new__(cls, text)
        note.code, note.figures = code, figures
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, str(self)), vars(self)
