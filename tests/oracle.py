"""Second methods, written from the paper with scipy's linprog and none of our solvers' code."""

import numpy as np
from scipy.optimize import brentq, linprog

from rmoce_xl import utility_value


def hats(knots, points):
    """A row for each point, with row · levels = u(point)."""
    return np.column_stack([np.interp(np.atleast_1d(points), knots, e) for e in np.eye(len(knots))])


def rescaled(utility, knots):
    levels = utility_value(utility, knots)
    return (levels - levels[0]) / (levels[-1] - levels[0])


class GridBall:
    """Variables: the levels, their distances from the nominal, and one free number."""

    def __init__(
        self, knots, nominal, radius, metric="kantorovich", preferences=(), lipschitz=None
    ):
        self.knots, size = np.asarray(knots, dtype=float), len(knots)
        steps = np.diff(knots)
        slopes = np.diff(np.eye(size), axis=0) / steps[:, None] * np.ptp(knots)
        shape = [*np.diff(slopes, axis=0), -slopes[-1]]
        for low, high, chance, sure, choice in preferences:
            lead = np.array([1 - chance, chance, -1]) @ hats(knots, [low, high, sure])
            shape += {"sure": [lead], "gamble": [-lead], "indifferent": [lead, -lead]}[choice]
        eye = np.eye(size)
        self.rows = [
            np.hstack([shape, np.zeros((len(shape), size))]),
            np.hstack([eye, -eye]),
            np.hstack([-eye, -eye]),
        ]
        self.limits = [np.zeros(len(shape)), nominal, -nominal]
        if lipschitz is not None:
            self.rows.append([np.r_[slopes[0], np.zeros(size)]])
            self.limits.append([lipschitz * np.ptp(knots)])
        if metric != "kolmogorov":
            self.rows.append(
                [np.r_[np.zeros(size), np.convolve(steps, [0.5, 0.5]) / np.ptp(knots)]]
            )
            self.limits.append([radius / np.ptp(knots)])
        cap = None if metric == "kantorovich" else radius
        self.bounds = [(0, 0), *[(0, 1)] * (size - 2), (1, 1), *[(0, cap)] * size, (None, None)]

    def minimax(self, payoffs):
        """The least over the set of the largest payoff · levels, or None if the set is empty."""
        payoffs = np.atleast_2d(payoffs)
        rows = np.vstack([*self.rows, np.hstack([payoffs, np.zeros_like(payoffs)])])
        free = np.r_[np.zeros(len(rows) - len(payoffs)), -np.ones(len(payoffs))]
        limits = np.concatenate([*self.limits, np.zeros(len(payoffs))])
        costs = np.r_[np.zeros(rows.shape[1]), 1]
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        return linprog(
            costs, np.column_stack([rows, free]), limits, bounds=self.bounds, options=tight
        ).fun

    def payoff(self, outcomes, probabilities, cash):
        return hats(self.knots, cash)[0] + probabilities @ hats(self.knots, outcomes - cash)

    def rmoce(self, outcomes, probabilities):
        """One LP, with a row for every cash amount at which the objective can bend."""
        a, b = self.knots[[0, -1]]
        low, high = max(a, outcomes.max() - b), min(b, outcomes.min() - a)
        kinks = np.r_[self.knots, np.subtract.outer(outcomes, self.knots).ravel()]
        return self.minimax(
            [self.payoff(outcomes, probabilities, x) for x in np.unique(np.clip(kinks, low, high))]
        )


def random_problem(seed, most=12):
    """Outcomes, probabilities, a utility and a doubt, over a wide range of scales."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, most + 1))
    scale = 10.0 ** random.integers(-4, 8)
    draws = [
        random.uniform(-1, 1, count),
        random.gamma(0.5, 1, count),
        -random.lognormal(0, 1, count),
        random.integers(-3, 4, count) + 0.1 * np.arange(count),
    ]
    outcomes = scale * draws[random.integers(4)]
    reach = float(1.5 * np.abs(outcomes).max())
    utilities = [
        f"tolerance({reach * 10 ** random.uniform(-0.7, 1)})",
        f"log({reach * random.uniform(1.1, 4)})",
        f"power({random.uniform(0.2, 5)}; {reach * random.uniform(1.3, 4)})",
        f"quadratic({reach * random.uniform(0.7, 3)})",
        f"two_slope({random.uniform(0.1, 1)}; {random.uniform(1, 4)})",
    ]
    doubt = float(
        random.choice([1e-5, 0.001, 0.05, 0.3, 0.999999, 1, random.uniform(), random.uniform()])
    )
    return outcomes, random.dirichlet(np.ones(count)), utilities[random.integers(5)], doubt


def random_answers(seed, utility, low, high, count=3):
    """Answers that the utility would give, each with the other side of it left open or not."""
    random = np.random.default_rng(seed)
    answers = []
    for _ in range(count):
        ends = np.sort(random.uniform(low, high, 2))
        chance = random.uniform(0.2, 0.8)
        level = np.array([1 - chance, chance]) @ utility_value(utility, ends)
        sure = brentq(
            lambda c, level=level: utility_value(utility, c) - level,
            *ends,
            xtol=1e-15 * (high - low),
        )
        answers.append((*ends, chance, sure, str(random.choice(["sure", "gamble", "indifferent"]))))
    return answers
