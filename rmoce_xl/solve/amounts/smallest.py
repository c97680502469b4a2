"""The fewest inequalities that no weights, adding up to 1, can all meet."""

from collections import deque

import numpy as np

from rmoce_xl.model.numbers import Floats
from rmoce_xl.solve.lp.backend import TOLERANCE, InfeasibleError, SolverError
from rmoce_xl.solve.lp.gateway import LinearProgram

# The problem is NP-hard, and an error must come soon. So the search is held to this many LPs,
# and to this many nonzero coefficients over all of them.
_MOST_PROGRAMS = 1_000
_MOST_ENTRIES = 1_000_000


def smallest_conflict(rows: Floats, offsets: Floats, below: int) -> list[int] | None:
    """The numbers of the fewest rows for which offsets + rows · w ≥ 0 cannot hold.

    None if that takes `below` rows or more, or if the search gives up.

    Take any weights that meet some chosen rows. A conflict that includes those rows must also
    include one that the weights break, so branch on these. Breadth first, the first conflict
    met is a smallest.
    """
    budget = min(_MOST_PROGRAMS, _MOST_ENTRIES // int(np.count_nonzero(rows)))
    if budget < 2:
        return None
    elastic = _Elastic(rows, offsets)
    queue: deque[tuple[list[int], list[int]]] = deque([([], [])])
    while queue and (budget := budget - 1) >= 0:
        chosen, left_out = queue.popleft()
        try:
            broken = elastic.broken(chosen, left_out)
        except InfeasibleError:
            return sorted(chosen)
        except SolverError:
            return None
        if len(chosen) + 1 < below:
            for place, row in enumerate(broken[: max(0, budget - len(queue))]):
                queue.append(([*chosen, row], left_out + broken[:place]))
    return None


class _Elastic:
    """Each row may be missed at a price. The least total miss breaks few, so few branches grow."""

    def __init__(self, rows: Floats, offsets: Floats) -> None:
        self._lp = lp = LinearProgram("highs")
        weights = lp.variables(rows.shape[1], low=-np.inf)
        self._misses = lp.variables(offsets.size)
        lp.row(weights, np.ones(weights.size), ">=", 1)
        lp.row(weights, np.ones(weights.size), "<=", 1)
        for row, offset, miss in zip(rows, offsets, self._misses, strict=True):
            lp.row(np.append(weights, miss), np.append(row, 1), ">=", -offset)

    def broken(self, chosen: list[int], left_out: list[int]) -> list[int]:
        """The other rows that are broken by weights that meet the chosen ones."""
        prices = np.ones(self._misses.size)
        prices[left_out] = 0
        self._lp.set_high(self._misses, np.inf)
        self._lp.set_high(self._misses[chosen], 0)
        misses = self._lp.minimize(self._misses, prices).values[self._misses]
        prices[chosen] = 0
        return np.flatnonzero(prices * misses > TOLERANCE).tolist()
