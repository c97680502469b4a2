"""Rows for the range, the switch radius, the sampling interval and RMOCE with a kinked utility."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.rows import DOUBTS, MILLION, samples
from benchmarks.timing import Row, Trial, best_time, in_turns
from rmoce_xl import (
    certainty_equivalent,
    certainty_range,
    rmoce,
    rmoce_interval,
    rmoce_radius,
    switch_radius,
)
from rmoce_xl.model.numbers import Floats

TABLE = [(0, 0), (25, 0.4), (50, 0.7), (75, 0.9), (100, 1)]
# Each with the grid on which one LP would otherwise be solved.
DECISIONS: tuple[tuple[str, Any, Any, Any, int], ...] = (
    ("table", [55, 70], None, TABLE, 2),
    ("table across kinks", [10, 55, 90], None, TABLE, 2),
    ("rare loss", [0, -200, -50_000], [0.899, 0.1, 0.001], "cvar(0.05)", 200),
    ("all positive", [95e3, 100e3, 105e3], None, "tolerance(20000)", 200),
    ("losses", -np.random.default_rng(0).lognormal(5, 1, 1000), None, "log(50000)", 200),
)


def over_all_utilities() -> Iterator[Row]:
    ranges, switches = [], []
    for name, outcomes, chances, utility, grid in DECISIONS:
        sure = certainty_equivalent(outcomes, utility, probabilities=chances)
        for doubt in (0.01, 0.1):
            radius = rmoce_radius(outcomes, utility, doubt, probabilities=chances)
            solve = partial(certainty_range, outcomes, utility, radius, probabilities=chances)
            ends, _, ours, baseline = in_turns(solve, partial(solve, breakpoints=grid))
            ranges.append(Trial(f"{name}, {doubt:.0%}", ours, baseline))
            # A sure amount halfway to the low end must catch up within the radius.
            pair = np.column_stack((outcomes, np.full(len(outcomes), (ends[0] + sure) / 2)))
            turn = partial(switch_radius, pair, utility, probabilities=chances)
            found, _, ours, baseline = in_turns(turn, partial(turn, breakpoints=grid))
            assert 0 < found < radius
            switches.append(Trial(f"{name}, {doubt:.0%}", ours, baseline))
    fixed = "One fixed grid: a table's points, or 200"
    yield Row("CERTAINTY_RANGE over all concave utilities", fixed, 5, None, ranges)
    yield Row("SWITCH_RADIUS over all concave utilities", fixed, 5, None, switches)


def intervals() -> Iterator[Row]:
    outcomes = np.sort(np.random.default_rng(0).gamma(2, 10, 2000).clip(0, 100))
    cases: tuple[tuple[str, Any, float, str], ...] = (
        ("table", [(-60, -1.5), *TABLE], 0.5, "kantorovich"),
        ("Kolmogorov", "tolerance(40)", 0.02, "kolmogorov"),
        ("both metrics", "tolerance(40)", 0.2, "both"),
    )
    trials = []
    for name, utility, radius, metric in cases:
        solve = partial(rmoce_interval, outcomes, utility, radius, metric=metric)
        ends, ours = best_time(solve)
        separate = partial(_separate_resamples, outcomes, utility, radius, metric)
        values, baseline = best_time(separate, least=1)
        assert_allclose(ends, np.sort(values)[[4, -5]], rtol=1e-5)
        trials.append(Trial(name, ours, baseline))
    work = "RMOCE_INTERVAL on a grid, 2,000 outcomes"
    yield Row(work, "200 separate calls of RMOCE", 1 / 5, None, trials)


def large_kinked() -> Iterator[Row]:
    trials = []
    for name, outcomes, _ in samples(MILLION):
        sort = best_time(partial(np.sort, outcomes, kind="stable"))[1]
        for doubt in DOUBTS:
            radius = rmoce_radius(outcomes, "cvar(0.05)", doubt)
            result, ours = best_time(partial(rmoce, outcomes, "cvar(0.05)", radius))
            left = np.clip(outcomes - result.cash, *result.domain)
            payoff = result.worst_utility(result.cash) + np.mean(result.worst_utility(left))
            rise = np.ptp(result.worst_utility(result.domain))
            assert_allclose(payoff, result.value, rtol=0, atol=1e-8 * rise)
            trials.append(Trial(f"{name}, {doubt:.1%}", ours, sort))
    yield Row("RMOCE with `cvar`, 1,000,000 outcomes", '`np.sort(kind="stable")`', 10, 2, trials)


def _separate_resamples(outcomes: Floats, utility: Any, radius: float, metric: str) -> list[float]:
    """The same resamples as `rmoce_interval` draws."""
    domain = rmoce(outcomes, utility, radius, metric=metric).domain
    amounts, counts = np.unique(outcomes, return_counts=True)
    draws = (
        np.random.default_rng([0, number]).multinomial(outcomes.size, counts / outcomes.size)
        for number in range(200)
    )
    return [
        rmoce(amounts, utility, radius, probabilities=draw, domain=domain, metric=metric).value
        for draw in draws
    ]


GROUPS = {group.__name__: group for group in (over_all_utilities, intervals, large_kinked)}
