"""What a cell can hold. Every host converts to and from these types."""

from collections.abc import Sequence
from enum import Enum
from typing import TypeAlias


class CellError(Enum):
    NULL = "#NULL!"
    DIV0 = "#DIV/0!"
    VALUE = "#VALUE!"
    REF = "#REF!"
    NAME = "#NAME?"
    NUM = "#NUM!"
    NA = "#N/A"
    SPILL = "#SPILL!"
    CALC = "#CALC!"


# None is a blank cell.
Cell: TypeAlias = float | str | bool | CellError | None
# Rows of equal length. A single value is a grid of one cell.
Grid: TypeAlias = Sequence[Sequence[Cell]]
