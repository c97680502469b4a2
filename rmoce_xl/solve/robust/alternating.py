"""The paper's Algorithm 3.1: the worst utility for the cash, then the best cash for that utility.

It often cycles, because a best reply forgets every earlier utility. Row generation always has
the last word, so the value is right either way.
"""

import logging
from dataclasses import replace

import numpy as np

from rmoce_xl.model.grid import GridSet
from rmoce_xl.model.piecewise import Table
from rmoce_xl.notes import Note
from rmoce_xl.solve.cash.nominal import best_cash
from rmoce_xl.solve.robust.program import GAP_LIMIT, Ball
from rmoce_xl.solve.robust.rowgen import Master
from rmoce_xl.solve.robust.saddle import Game, Saddle

MAX_STEPS = 50
SAME_CASH = 1e-9  # on the unit square

_log = logging.getLogger(__name__)


def alternate(game: Game, utilities: GridSet, radius: float, solver: str) -> Saddle:
    """Start from the even split. Each iterate is a cash amount and its worst-case value."""
    grid = utilities.grid
    ball = Ball(utilities, radius, solver, may_rise=False)
    iterates: list[tuple[float, float]] = []
    cash = game.even_split
    outcome = f"had not settled after {MAX_STEPS} steps"
    settled = False
    for _ in range(MAX_STEPS):
        payoff = grid.payoffs(game.outcomes, np.array([cash]))[0]
        worst = Table(grid.knots, ball.lowest(payoff))
        iterates.append((cash, float(payoff @ worst.levels)))
        _log.debug("cash %.10g: worst-case value %.10g", *iterates[-1])
        reply = best_cash(game.outcomes, worst, worst, (game.low, game.high), cash)[0]
        gain = (grid.payoffs(game.outcomes, np.array([reply]))[0] - payoff) @ worst.levels
        if gain <= GAP_LIMIT / 2:
            outcome, settled = f"reached a saddle point in {len(iterates)} step(s)", True
            break
        ages = [
            age for age, (x, _) in enumerate(reversed(iterates), 1) if abs(x - reply) < SAME_CASH
        ]
        if ages:
            outcome = f"cycles between {ages[0]} cash amounts"
            break
        cash = reply

    saddle = Master(game, utilities, radius, solver).solve(
        radius, max(iterates, key=lambda i: i[1])[0]
    )
    ending = "confirmed it" if settled else "finished the solve"
    text = f"The alternating algorithm {outcome}; row generation {ending}."
    return replace(
        saddle,
        method=f"alternating, then {saddle.method}",
        notes=(Note("alternating", text, settled=settled, steps=len(iterates)),),
        iterates=tuple(iterates),
    )
