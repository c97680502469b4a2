"""What the user calls things. Sentences are made from these, and no number depends on them."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Labels:
    """Whatever is empty is not known. `names` go with the columns, and `rows` with the rows."""

    names: tuple[str, ...] = ()
    unit: str = ""
    rows: tuple[str, ...] = ()
    first_date: date | None = None
    last_date: date | None = None
