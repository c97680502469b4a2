"""What pandas or a dict has labelled is matched by its labels, and not by its order."""

from collections.abc import Mapping, Sequence
from typing import Any

from rmoce_xl.errors import RmoceError


def by_column(given: Any, names: Sequence[str], argument: str, default: float) -> Any:
    """A dict or a Series in the order of the columns. Those that it lacks get the default."""
    if not (isinstance(given, Mapping) or _is_series(given)):
        return given
    entries = dict(given.items())
    if _is_series(given) and (len(entries) < len(given) or entries.keys().isdisjoint(names)):
        return given  # its labels are not those of columns
    if unknown := [key for key in entries if key not in names]:
        raise RmoceError(f"{argument} has an entry for {unknown[0]!r:.40}, which names no column.")
    return [entries.get(name, default) for name in names]


def by_row(given: Any, table: Any) -> Any:
    """A Series in the order of the table's rows, if the two have the same labels."""
    if not _is_series(given) or not hasattr(table, "loc") or given.index.equals(table.index):
        return given
    if given.index.tolist() == list(range(len(given))):
        return given  # as pandas numbers a bare list, so these are no labels
    unique = given.index.is_unique and table.index.is_unique
    return given.loc[table.index] if unique and set(given.index) == set(table.index) else given


def _is_series(given: Any) -> bool:
    return hasattr(given, "loc") and given.ndim == 1
