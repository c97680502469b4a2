"""How far each probability may be off before the choice changes."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from rmoce_xl.analysis.choice.alternatives import Alternatives, ChanceRange, ChanceSwitch
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.payoffs import Payoffs
from rmoce_xl.model.utility import CashUtility, Utility
from rmoce_xl.solve.chances import BestLine, Line, first_crossing

_EDGE = 1e-9  # a search stops this short of 0 and 1, where states would drop out
_PAST = 1e-7  # far enough from a crossing that rounding does not say who is ahead
_ROUNDING = 1e-12  # a lead of this share of the expected utilities is no lead

_Crossing = tuple[float, int]  # a chance, and the rival that is ahead beyond it
_Mask = NDArray[np.bool_]


def in_closed_form(alternatives: Alternatives, payoffs: Payoffs) -> bool:
    return payoffs.shared and not alternatives.measure.simplest(alternatives.utility).takes_cash


def chance_ranges(alternatives: Alternatives, payoffs: Payoffs, best: int) -> list[ChanceRange]:
    """One for each state, while the other states keep their proportions."""
    rivals = [index for index in alternatives.indices if index != best]
    if payoffs.shared:  # no chances can favour one that never pays more
        outcomes = payoffs.outcomes
        rivals = [rival for rival in rivals if (outcomes[:, rival] > outcomes[:, best]).any()]
    if in_closed_form(alternatives, payoffs):
        return _straight(alternatives.utility, payoffs, best, rivals)
    return list(_searched(alternatives, payoffs, best, rivals))


def _levels(utility: Utility, outcomes: Floats) -> Floats:
    """The utilities, but for their origin and unit, in a form that does not overflow."""
    low, high = float(np.nanmin(outcomes)), float(np.nanmax(outcomes))
    for amount in (low, high):
        utility.require(amount, "an outcome is")
    if not low < min(high, utility.satiation):
        return np.zeros_like(outcomes)
    shares = (np.nan_to_num(outcomes, nan=low) - low) / (high - low)
    return utility.rescaled(low, high)(shares)


def _mean_of_others(values: Floats, chances: Floats) -> Floats:
    """For each state, the mean over the others. Others that all have no chance count alike."""

    def others(terms: Floats) -> Floats:
        # From both ends, since taking one term from the total would cancel.
        before, after = np.cumsum(terms[:-1]), np.cumsum(terms[:0:-1])[::-1]
        return np.asarray(np.append(0, before) + np.append(after, 0))

    weight, means = others(chances), others(values) / max(values.size - 1, 1)
    return np.asarray(np.divide(others(values * chances), weight, out=means, where=weight > 0))


def _meetings(utility: Utility, pair: Floats, chances: Floats) -> tuple[Floats, _Mask]:
    """For each state, the chance at which two columns are level; and whether the second is ahead
    at the chance 0, and at 1.

    Beside a far loss, a steep utility rates all other outcomes alike. So each state is judged by
    only those rows that bear on it.
    """
    differ, likely = pair[:, 0] != pair[:, 1], chances > 0
    # Only a state of no chance can be ruin. A table says nothing beyond its end.
    ruin = (pair <= utility.lowest) & (not utility.tabulated)
    counted = differ & ~ruin.any(axis=1)

    def among(rows: _Mask) -> tuple[Floats, _Mask]:
        levels = np.zeros_like(pair)
        if rows.any():
            levels[rows] = _levels(utility, pair[rows])
        at_one, size = levels[:, 1] - levels[:, 0], np.abs(levels).sum(axis=1)
        at_zero = _mean_of_others(at_one, chances)
        ahead = at_zero > _ROUNDING * _mean_of_others(size, chances), at_one > _ROUNDING * size
        fall = at_zero - at_one
        return np.divide(at_zero, fall, out=chances.copy(), where=fall != 0), np.array(ahead)

    meeting, overtakes = among(counted)
    fatal = ruin[:, 0] & ~ruin[:, 1]
    meeting[fatal], overtakes[1, fatal] = 0, True
    if likely.sum() > 1:
        if not likely.all():
            found, ahead = among(counted & likely)
            meeting[likely], overtakes[:, likely] = found[likely], ahead[:, likely]
        worst = np.where(counted & likely, pair.min(axis=1), np.inf).argmin()
        rest = counted & likely & (np.arange(chances.size) != worst)
        overtakes[0, worst] = among(rest)[1][0, worst]
    elif (ruin[:, 1] & ~ruin[:, 0]).any():  # which the sure state would give its chance to
        overtakes[0] = False
    elif fatal.any():
        meeting[likely], overtakes[0, likely] = 1, True
    return meeting, overtakes


def _straight(
    utility: Utility, payoffs: Payoffs, best: int, rivals: list[int]
) -> list[ChanceRange]:
    """Expected utility is a straight line in each chance, so each rival crosses at most once."""
    chances = payoffs.chances[:, 0]
    ends = np.array([np.zeros(chances.size), np.ones(chances.size)])
    takers = np.full(ends.shape, -1)
    for rival in rivals:
        meeting, overtakes = _meetings(utility, payoffs.outcomes[:, [best, rival]], chances)
        for side, nearer in enumerate((np.greater_equal, np.less_equal)):
            found = np.clip(meeting, 0, chances) if side == 0 else np.clip(meeting, chances, 1)
            wins = overtakes[side] & nearer(found, ends[side]) & (chances.size > 1)
            wins &= (found != ends[side]) | (takers[side] < 0)
            ends[side, wins], takers[side, wins] = found[wins], rival
    rows = zip(payoffs.states, chances.tolist(), *ends.tolist(), *takers.tolist(), strict=True)
    return [
        ChanceRange(state, chance, low, high, *(None if i < 0 else i for i in (below, above)))
        for state, chance, low, high, below, above in rows
    ]


def falls_back(
    alternatives: Alternatives, payoffs: Payoffs, best: int, state: int, switch: ChanceSwitch
) -> float | None:
    """The chance, beyond a switch in this state, at which the best overtakes its rival again."""
    way = 1 if switch.rises else -1
    start, end = switch.chance + way * _PAST, switch.rises - way * _PAST
    if in_closed_form(alternatives, payoffs) or way * (end - start) <= 0:
        return None
    line = partial(_Lines(alternatives, payoffs).moving, *_states(payoffs)[state])
    return first_crossing(line(switch.rival), line(best), start, end)


def _states(payoffs: Payoffs) -> list[tuple[int | None, int]]:
    """The row of each state, after the one alternative whose state it is, if it is not shared."""
    if payoffs.shared:
        return [(None, row) for row in range(len(payoffs.states))]
    present = ~np.isnan(payoffs.outcomes.T)
    return [
        (owner, row) for owner, row in np.argwhere(present).tolist() if present[owner].sum() > 1
    ]


def _searched(
    alternatives: Alternatives, payoffs: Payoffs, best: int, rivals: list[int]
) -> Iterator[ChanceRange]:
    lines = _Lines(alternatives, payoffs)
    for owner, row in _states(payoffs):
        chance, state = float(payoffs.chances[row, owner or 0]), payoffs.states[row]
        if owner is not None:
            state = f"{payoffs.outcomes[row, owner]:,.12g} from {alternatives.names[owner]}"
        moved = rivals if owner is None or owner == best else [owner]
        line = partial(lines.moving, owner, row)
        below, above = (
            _nearest(line, best, moved, chance, end) if len(payoffs.states) > 1 else None
            for end in (_EDGE, 1 - _EDGE)
        )
        low, high = below[0] if below else 0.0, above[0] if above else 1.0
        yield ChanceRange(state, chance, low, high, below and below[1], above and above[1])


def _nearest(
    line: Callable[[int], BestLine], best: int, rivals: list[int], chance: float, end: float
) -> _Crossing | None:
    start, leader, nearest = min(max(chance, _EDGE), 1 - _EDGE), line(best), None
    for rival in rivals:
        if start != end and (found := first_crossing(leader, line(rival), start, end)) is not None:
            nearest, end = (chance if found == start else found, rival), found
    return nearest


class _Lines:
    """The value of an alternative with its cash held, as a line in the chance of one state."""

    def __init__(self, alternatives: Alternatives, payoffs: Payoffs) -> None:
        self._payoffs, self._utility = payoffs, alternatives.utility
        self._measure = alternatives.measure.simplest(self._utility)
        if not self._measure.takes_cash:
            self._levels = _levels(self._utility, payoffs.outcomes)

    def moving(self, owner: int | None, row: int, column: int) -> BestLine:
        """A state that has an owner moves no other alternative."""
        moves = owner in (None, column)
        present = ~np.isnan(self._payoffs.outcomes[:, column])
        given = self._payoffs.chances[present, column]
        state = others = given
        if moves:
            state = (np.flatnonzero(present) == row).astype(float)
            others = given * (1 - state) if given @ (1 - state) else 1 - state
            others = others / others.sum()

        @cache
        def line(chance: float) -> Line:
            levels = self._at_best_cash(column, present, chance * state + (1 - chance) * others)
            return Line(float(others @ levels), float(state @ levels))

        return line if moves else lambda _: line(0.0)

    def _at_best_cash(self, column: int, present: _Mask, chances: Floats) -> Floats:
        """What each state adds to the value."""
        if not self._measure.takes_cash:
            return np.asarray(self._levels[present, column])
        outcomes, utility = self._payoffs.outcomes[present, column], self._utility
        cash = self._measure.some_best_cash(outcomes, chances, utility)
        now = cash if self._measure.cash_utility is CashUtility.LINEAR else utility.at(cash)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            # Only a state of no chance can be ruin, and any chance of it at all then decides.
            return np.maximum(now + utility(outcomes - cash), -1e300)
