"""RMOCE on a grid, by row generation.

By the minimax theorem R = min over u of max over x of f(u, x), and f is linear in u's levels. So
minimise θ subject to θ ≥ f(u, x) for the cash amounts x seen so far, and add the best reply to
the LP's utility until the bounds meet. The robust cash is the average of the rows' amounts under
their dual prices: a best reply to the last utility need not be robust.
"""

import logging
import math
from functools import partial

import numpy as np

from rmoce_xl.model.grid import GridSet
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.piecewise import Table
from rmoce_xl.solve.lp.backend import SOLVERS, Solution, SolverError
from rmoce_xl.solve.robust.program import GAP_LIMIT, Ball
from rmoce_xl.solve.robust.saddle import Game, Saddle

PRECISION = 2e-7
MAX_ROUNDS = 40
FEW_KINKS = 80
# A slight charge for leaving the even split breaks ties towards it.
TILT = 5e-8
PRICE_ERROR = 1e-4  # by which the rows' dual prices may miss their total of 1
LEAST_PRICE = 1e-9  # of a row that binds
LEAST_BEND = 1e-13  # a fall in slope that is more than rounding
REPLY_PRECISION, EQUIVALENT_PRECISION = 1e-10, 1e-8  # on the unit square
_TRIALS: Floats = np.linspace(0, 1, 33)
_CLUSTER: Floats = np.array([-1, -0.5, -0.2, -0.06, 0, 0.06, 0.2, 0.5, 1])

_log = logging.getLogger(__name__)


class Master:
    """The LP over the rows so far. It serves any radius of about the size that it was made for."""

    def __init__(self, game: Game, utilities: GridSet, radius: float, solver: str) -> None:
        self.game, self.utilities, self.solver = game, utilities, solver
        self.ball = Ball(utilities, radius, solver, may_rise=False)
        self.bound = self.ball.lp.variables(1, -3, 1)  # θ
        self.cash = np.empty(0)
        self.rows = np.empty(0, dtype=np.intp)
        self.binding = np.empty(0, dtype=bool)
        self.miss = 0.0  # how far the recent guesses were from the cash
        knots = utilities.grid.knots
        self.all_kinks = _kinks(game, knots, game.low, game.high, FEW_KINKS)

    def change_game(self, game: Game) -> None:
        """The rows belong to the old outcomes, but the ball does not."""
        for row in self.rows.tolist():
            self.ball.lp.drop(row)
        self.game, self.cash, self.rows = game, self.cash[:0], self.rows[:0]
        self.all_kinks = _kinks(game, self.utilities.grid.knots, game.low, game.high, FEW_KINKS)

    def solve(self, radius: float, guess: float | None) -> Saddle:
        """`guess` is a cash amount near the answer, if one is known."""
        self.ball.resize(radius)
        self.start(guess)
        for _ in range(MAX_ROUNDS):
            saddle, more = self.read(self.ball.solve(self.bound, np.ones(1)))
            _log.debug("%d rows: cash %.8g, gap %.2g", self.rows.size, saddle.cash, saddle.gap)
            if saddle.gap <= PRECISION or not self.add(more):
                break
        if not saddle.gap <= GAP_LIMIT:
            raise SolverError(saddle.failure(GAP_LIMIT))
        if guess is not None:
            self.miss = (self.miss + abs(saddle.cash - guess)) / 2
        return saddle

    def start(self, guess: float | None) -> None:
        game, knots = self.game, self.utilities.grid.knots
        ends = [game.low, game.even_split, game.high]
        wanted: list[Floats | list[float]]
        if self.all_kinks is not None:  # f is linear between them, so this LP is the whole problem
            wanted = [ends, self.all_kinks]
        elif guess is None:
            nominal = best_reply(game, Table(knots, self.utilities.nominal))
            wanted = [np.linspace(game.low, game.high, 7), np.linspace(nominal, game.even_split, 7)]
        elif not self.rows.size:
            wanted = [ends, _cluster(guess, 1 / knots.size), _nearest(knots, guess)]
        else:
            # The rows that bound the last radius hold its basis; the others only cost time.
            for row in self.rows[~self.binding].tolist():
                self.ball.lp.drop(row)
            self.rows, self.cash = self.rows[self.binding], self.cash[self.binding]
            wanted = [[game.even_split, guess], _nearest(knots, guess)]
            if self.miss > 0.03 / knots.size:  # the objective is rough, and more rows save a round
                wanted[0] = guess + self.miss * np.linspace(-2.2, 2.2, 7)
        self.add(np.concatenate(wanted))

    def add(self, cash: Floats) -> bool:
        """Add the rows that are new, and say whether there were any."""
        game, ball = self.game, self.ball
        cash = np.setdiff1d(np.clip(cash.round(13), game.low, game.high), self.cash)
        variables = np.concatenate((self.bound, ball.variables))
        for amount, payoff in zip(
            cash, ball.utilities.grid.payoffs(game.outcomes, cash), strict=True
        ):
            at_nominal = payoff @ self.utilities.nominal - TILT * abs(amount - game.even_split)
            row = ball.lp.row(variables, np.append(1, -ball.costs(payoff)), ">=", at_nominal)
            self.rows = np.append(self.rows, row)
        self.cash = np.concatenate((self.cash, cash))
        return bool(cash.size)

    def read(self, solution: Solution) -> tuple[Saddle, Floats]:
        """Bounds that are computed afresh from the solution, and the cash amounts to try next."""
        game, grid = self.game, self.utilities.grid
        worst = Table(grid.knots, self.ball.levels(solution))
        shares = np.maximum(solution.duals[self.rows], 0)
        if not abs(shares.sum() - 1) < PRICE_ERROR:
            raise SolverError(f"{SOLVERS[self.solver]} returned prices that do not add up to 1.")
        cash = min(max(float(shares @ self.cash / shares.sum()), game.low), game.high)
        reply = best_reply(game, worst)
        at_cash, at_reply = grid.payoffs(game.outcomes, np.array([cash, reply]))
        saddle = Saddle(
            floor=self.ball.certificate(solution).floor(at_cash),
            ceiling=float(at_reply @ worst.levels),
            cash=cash,
            worst=worst,
            sure_half=partial(_sure_half, self.utilities, self.ball.radius, self.solver, worst),
            method=SOLVERS[self.solver],
        )
        # The peak lies between the neighbours of the rows that bind.
        self.binding = shares > LEAST_PRICE
        binding = self.cash[self.binding]
        below = self.cash[self.cash < binding.min()].max(initial=game.low)
        above = self.cash[self.cash > binding.max()].min(initial=game.high)
        kinks = _kinks(game, grid.knots, below, above, 16)
        if kinks is None:
            reach = max(abs(reply - cash), np.ptp(binding) / 2)
            kinks = np.concatenate((_cluster(cash, reach), _nearest(grid.knots, cash)))
        return saddle, np.append(kinks, reply)


def best_reply(game: Game, utility: Table) -> float:
    """The best cash, by trying many at a time: on a grid, the slope in the cash is a staircase."""
    outcomes, falls = game.outcomes, -np.diff(utility.slopes)
    bent = np.abs(falls) > LEAST_BEND
    low, high = game.low, game.high
    while high - low > REPLY_PRECISION:
        trials = low + (high - low) * _TRIALS
        below = outcomes.amounts.searchsorted(utility.knots[bent, None] + trials)
        later = utility.slopes[-1] + falls[bent] @ outcomes.running_probability[below]
        rising = int(np.count_nonzero(utility.slope(trials) > later))
        low, high = trials[max(rising - 1, 0)], trials[min(rising, trials.size - 1)]
    return float(low)


def _kinks(game: Game, knots: Floats, low: float, high: float, most: int) -> Floats | None:
    """The cash amounts in [low, high] at which f can bend, or None if there are too many."""
    amounts = game.outcomes.amounts
    first, last = amounts.searchsorted(knots + low), amounts.searchsorted(knots + high, "right")
    own = knots[(low <= knots) & (knots <= high)]
    if own.size + (last - first).sum() > most:
        return None
    return np.concatenate(
        [own, *(amounts[i:j] - t for i, j, t in zip(first, last, knots, strict=True))]
    )


def _cluster(centre: float, reach: float) -> Floats:
    return centre + reach * _CLUSTER


def _nearest(knots: Floats, cash: float) -> Floats:
    """The knots on either side: the cash has mass 1, so these are f's sharpest kinks."""
    index = int(knots.searchsorted(cash))
    return knots[max(index - 1, 0) : index + 1]


def _sure_half(utilities: GridSet, radius: float, solver: str, worst: Table, value: float) -> float:
    """Newton's method on min u(t), which is concave: every step stays below the answer."""
    grid = utilities.grid
    ball = Ball(utilities, radius, solver, may_rise=False)
    amount = -math.inf
    for _ in range(MAX_ROUNDS):
        amount, before = min(max(worst.inverse(value / 2), 0), 1), amount
        if amount - before <= EQUIVALENT_PRECISION:
            return max(amount, before)
        worst = Table(grid.knots, ball.lowest(grid.point(amount)))
    raise SolverError("The search for the equivalent did not settle.")
