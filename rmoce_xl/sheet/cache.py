"""Lets cells that ask one problem for different results share one solve."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar, TypeVarTuple

from rmoce_xl.sheet.ranges import Range

Arguments = TypeVarTuple("Arguments")
T = TypeVar("T")


@dataclass
class _Entry:
    cells: int
    lock: threading.Lock = field(default_factory=threading.Lock)
    found: list[Any] = field(default_factory=list)


class Cache:
    """Forgets the least recently used, to stay within a number of entries and of input cells."""

    def __init__(self, most_entries: int = 512, most_cells: int = 3_000_000) -> None:
        self._most_entries, self._most_cells = most_entries, most_cells
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._cells = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, cells: int, compute: Callable[[], T]) -> T:
        """An error is not kept, since a solver that could not run may do so next time."""
        with self._lock:
            if key not in self._entries:
                self._entries[key] = _Entry(cells)
                self._cells += cells
            self._entries.move_to_end(key)
            entry = self._entries[key]
            while len(self._entries) > self._most_entries or self._cells > self._most_cells:
                self._cells -= self._entries.popitem(last=False)[1].cells
        with entry.lock:  # a second thread with the same problem waits for the first
            if not entry.found:
                entry.found.append(compute())
        found: T = entry.found[0]
        return found

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._cells = 0


CACHE = Cache()


def shared(solve: Callable[[*Arguments], T]) -> Callable[[*Arguments], T]:
    """Cache a function of ranges by their content."""

    @functools.wraps(solve)
    def cached(*arguments: *Arguments) -> T:
        key = (solve, *(a.digest if isinstance(a, Range) else a for a in arguments))
        cells = sum(a.numbers.size for a in arguments if isinstance(a, Range))
        return CACHE.get(key, cells, lambda: solve(*arguments))

    return cached
