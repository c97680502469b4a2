"""Random decisions as people type them, and a plain LP on a fine grid to judge the answers by.

The LP shares no code with the solvers. Its variables are levels, slopes and gaps, in money order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rmoce_xl import certainty_equivalent, rmoce_radius, utility_value

KINDS = ("table", "kinked", "rare", "positive", "sample")


@dataclass
class Decision:
    outcomes: np.ndarray  # two columns
    probabilities: np.ndarray
    utility: object
    domain: tuple
    metric: str
    preferences: list
    radius: float

    @property
    def options(self):
        names = ("probabilities", "domain", "metric", "preferences")
        return {name: getattr(self, name) for name in names}


def rounded(figures, digits=2):
    return np.array([float(f"{figure:.{digits}g}") for figure in figures])


def random_decision(kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    count = int(random.integers(2, 7))
    chances = random.multinomial(20 - count, np.ones(count) / count) + 1.0
    if kind == "table":
        inner = np.sort(random.choice(np.arange(5, 100, 5), random.integers(1, 6), replace=False))
        amounts = np.r_[0, inner, 100]
        slopes = np.sort(random.choice(np.arange(1, 30), inner.size + 1, replace=False))[::-1]
        utility = np.column_stack((amounts, np.r_[0, np.cumsum(slopes * np.diff(amounts))]))
        risky = random.choice(101, count, replace=False).astype(float)
    elif kind == "kinked":
        risky = np.r_[-random.integers(1, 100), random.integers(-100, 200, count - 1)] * 10.0
        utility = random.choice(
            ["two_slope(1, 2)", "two_slope(0.5, 3)", "cvar(0.1)", "quadratic(900)"]
        )
    elif kind == "rare":
        risky = np.r_[0, -rounded(np.sort(10 ** random.uniform(2, 3.5, count - 1))), 0]
        risky[-1] = -rounded([10 ** random.uniform(4, 6)])[0]
        chances = np.r_[5 * chances[0] + 20, chances[1:], 10.0 ** -random.integers(0, 4)]
        worst = -risky[-1]
        utility = random.choice(
            ["cvar(0.05)", "two_slope(1, 2)", f"tolerance({worst / 3})", f"log({2 * worst})"]
        )
    elif kind == "positive":
        risky = 1e5 + 100.0 * random.choice(np.arange(-100, 100), count, replace=False)
        utility = random.choice(["tolerance(8000)", "tolerance(20000)", "log(1)", "power(3, 5000)"])
    else:
        risky = -random.lognormal(5, random.uniform(0.5, 1.5), 300).round(2) + random.choice(
            [0, 300]
        )
        chances, worst = np.ones(300), -risky.min()
        utility = random.choice(["two_slope(1, 2)", f"tolerance({worst})", f"log({3 * worst})"])
    probabilities = chances / chances.sum()

    mean = probabilities @ risky
    premium = mean - certainty_equivalent(risky, utility, probabilities=probabilities)
    price = random.uniform(0.2, 2) * max(premium, 0.05 * probabilities @ np.abs(risky - mean))
    kept = random.choice([0, 0, 0.5])  # of the risk, as under a partial cover
    safer = np.maximum(mean + kept * (risky - mean) - (1 - kept) * price, risky.min())
    outcomes = np.column_stack((risky, safer))

    low, high = outcomes.min(), outcomes.max()
    domain = low, high
    if random.random() < 0.6:  # the default
        domain = (
            (0, 100) if kind == "table" else (min(low, low - high / 2), max(high, high - low / 2))
        )
    preferences = []
    for _ in range(random.choice([0, 0, 1, 3])):
        ends, chance = np.sort(random.uniform(low, high, 2)), random.choice([0.25, 0.5, 0.75])
        sure = certainty_equivalent(ends, utility, probabilities=[1 - chance, chance])
        way = random.integers(-1, 2)
        choice, sure = ("gamble", "indifferent", "sure")[way + 1], sure + way * (sure - ends[0]) / 9
        if utility_value(utility, ends[1]) > utility_value(utility, sure):
            preferences.append((*ends, chance, sure, choice))
    metric = str(random.choice(["kantorovich", "kantorovich", "kolmogorov", "both"]))
    doubt = random.choice([0.001, 0.01, 0.05, 0.2, 0.6])
    radius = rmoce_radius(risky, utility, doubt, domain=domain, metric=metric)
    if radius < 1e-9:  # the utility is straight on this domain
        radius = doubt / 10 * (1 if metric == "kolmogorov" else high - low)
    return Decision(outcomes, probabilities, utility, domain, metric, preferences, radius)


class FineGrid:
    """Even knots, the decision's own amounts, and knots that close in on the amounts `near`."""

    def __init__(self, decision, near, reach, count=250):
        self.decision = decision
        start, self.width = decision.domain[0], np.ptp(decision.domain)
        self.share = lambda amounts: (np.ravel(amounts) - start) / self.width
        outcomes = self.share(decision.outcomes)
        own = [0] if isinstance(decision.utility, str) else decision.utility[:, 0]
        asked = [answer[i] for answer in decision.preferences for i in (0, 1, 3)]
        near = np.ravel(near)
        steps = np.ptp(outcomes) * np.geomspace(
            *reach, min(count // 4, 2 * count // max(near.size, 1))
        )
        knots = np.array([0.0, 1.0])
        for more, gap in (
            (self.share([*near, *own, *asked]), 1e-9),
            (outcomes, 1e-8),
            (np.add.outer(self.share(near), np.r_[-steps, steps]).ravel(), 1e-7),
            (np.linspace(outcomes.min(), outcomes.max(), count), 1e-6),
            (np.linspace(0, 1, count), 1e-5),
        ):
            more = np.unique(more[(more > 0) & (more < 1)].round(14))
            knots = np.union1d(knots, more[np.abs(more[:, None] - knots).min(axis=1) > gap])
        self.knots = knots
        levels = utility_value(
            decision.utility, np.clip(start + self.width * knots, *decision.domain)
        )
        self.nominal = (levels - levels[0]) / np.ptp(levels)

    def rating(self, amounts, masses):
        """The weights on the levels that give Σ masses · u(amounts)."""
        place = np.interp(self.share(amounts), self.knots, np.arange(self.knots.size))
        left = np.minimum(place.astype(int), self.knots.size - 2)
        weights = np.zeros(self.knots.size)
        np.add.at(weights, left, masses * (left + 1 - place))
        np.add.at(weights, left + 1, masses * (place - left))
        return weights

    def expected(self, column):
        return self.rating(self.decision.outcomes[:, column], self.decision.probabilities)

    def lowest(self, weights):
        """The least weights · levels in the decision's ball."""
        return self._solve(1e4 * weights, 0, [], self.decision.radius).fun / 1e4

    def switch_radius(self):
        """The least radius at which the loser ties, if need be by a utility that goes flat."""
        lead = self.expected(0) - self.expected(1)
        lead *= np.sign(lead @ self.nominal) / np.abs(lead).max()
        found = self._solve(np.zeros(self.knots.size), 1e4, [1e3 * lead], None)
        return np.inf if found.status == 2 else found.fun / 1e4

    def _solve(self, costs, radius_cost, more_rows, radius):
        size, steps, metric = self.knots.size, np.diff(self.knots), self.decision.metric
        rows = list(more_rows)
        for low, high, chance, sure, choice in self.decision.preferences:
            lead = self.rating([low, high, sure], np.array([1 - chance, chance, -1]))
            rows += {"sure": [lead], "gamble": [-lead], "indifferent": [lead, -lead]}[choice]
        eye, one = sparse.eye_array(size, format="csr"), np.ones((size, 1))
        rise, fewer = eye[1:] - eye[:-1], sparse.eye_array(size - 1, format="csr")
        areas = self.width * np.convolve(steps, [0.5, 0.5])[None]
        blocks = [
            [rise, -sparse.diags_array(steps), None, None],
            [None, fewer[1:] - fewer[:-1], None, None],
            [eye, None, -eye, None],
            [-eye, None, -eye, None],
            [np.reshape(rows, (-1, size)), None, None, None],
        ]
        if metric != "kolmogorov":
            blocks.append([None, None, areas, -one[:1]])
        if metric != "kantorovich":
            blocks.append([None, None, eye, -one])
        matrix = sparse.block_array(blocks, format="csr")
        limits = np.zeros(matrix.shape[0])
        limits[2 * size - 3 : 4 * size - 3] = np.r_[self.nominal, -self.nominal]
        limits[4 * size - 3 :][: len(rows)] = 1e-12  # answers may leave no room, even for rounding
        free = [(0, None)]
        bounds = [(0, 0), *free * (size - 2), (1, 1), *free * (2 * size - 1), (0, radius)]
        return linprog(
            np.r_[costs, np.zeros(2 * size - 1), radius_cost],
            matrix[size - 1 :],
            limits[size - 1 :],
            matrix[: size - 1],
            limits[: size - 1],
            bounds,
            options={"primal_feasibility_tolerance": 1e-9, "presolve": False},
        )


def range_faults(decision, ends, share=0.005, count=250):
    """Which ends some utility passes by that share of the width, or none comes that near to."""
    risky, faults = decision.outcomes[:, 0], []
    mean = decision.probabilities @ risky
    step = max(share * (ends[1] - ends[0]), 1e-5 * (mean - risky.min()))
    for name, end, way in zip(("low", "high"), ends, (-1, 1), strict=True):
        beyond, within = end + way * step, end - way * step
        grid = FineGrid(decision, [beyond, within], (3e-5, 0.2), count)
        expected = grid.expected(0)

        def lowest(amount, grid=grid, way=way, expected=expected):
            return grid.lowest(way * (grid.rating([amount], np.ones(1)) - expected))

        # A utility that goes flat scores 0 at every amount, give or take the solver's tolerance.
        if risky.min() < beyond < mean and lowest(beyond) < -1e-10:
            faults.append(f"{name} end too narrow")
        if risky.min() < within < mean and lowest(within) > 0:
            faults.append(f"{name} end too wide")
    return faults


def fine_switch_radius(decision, count=250):
    if nothing_reverses(decision):
        return np.inf
    amounts = np.unique(decision.outcomes)
    near = amounts if amounts.size < 20 else [0, np.median(decision.outcomes[:, 1])]
    return FineGrid(decision, near, (3e-6, 0.02), count).switch_radius()


def nothing_reverses(decision):
    """Whether one column has the higher mean, and is no worse below any amount."""
    gaps = [
        decision.probabilities @ np.minimum(decision.outcomes, cap) @ [1, -1]
        for cap in np.unique(decision.outcomes)
    ]
    noise = 1e-12 * np.abs(decision.outcomes).max()
    return abs(gaps[-1]) > noise and min(np.sign(gaps[-1]) * np.array(gaps)) >= -noise
