"""The paper's own linear programs, written out in full, against our compact model."""

import numpy as np
import pytest
from scipy.optimize import linprog

from rmoce_xl import rmoce, utility_distance, utility_value
from tests.oracle import hats


def random_table(random, knots):
    slopes = np.sort(random.uniform(0.05, 1, knots.size - 1))[::-1]
    levels = np.r_[0, np.cumsum(slopes * np.diff(knots))]
    return np.column_stack((knots, levels / levels[-1]))


def pair(seed):
    random = np.random.default_rng(seed)
    knots = np.r_[-3, np.sort(random.uniform(-3, 3, 6)), 3]
    return np.diff(knots), random_table(random, knots), random_table(random, knots)


def slopes(table):
    return np.diff(table[:, 1]) / np.diff(table[:, 0])


def multipliers(steps):
    """For λ¹ to λ⁴: their costs, their part in each slope, and the rows that must be 0."""
    eye = np.eye(steps.size)
    left, right = (
        np.eye(steps.size + 1, steps.size) * steps,
        np.eye(steps.size + 1, steps.size, -1) * steps,
    )
    return (
        np.tile(-(steps**2) / 2, 4),
        np.hstack([eye, -eye, eye, -eye]),
        np.hstack([-left, left, -right, right]),
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_primal_distance(seed):
    steps, first, second = pair(seed)
    eye = np.eye(steps.size)
    ends = [steps[:, None] * np.eye(steps.size, steps.size + 1, shift) for shift in (0, 1)]
    rows = np.vstack([sign * np.hstack([eye, -z]) for z in ends for sign in (1, -1)])
    gains = np.r_[slopes(first) - slopes(second), np.zeros(steps.size + 1)]
    best = linprog(-gains, rows, np.tile(steps**2 / 2, 4), bounds=(None, None))
    assert utility_distance(first, second) == pytest.approx(-best.fun, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_the_dual_distance(seed):
    steps, first, second = pair(seed)
    costs, in_slopes, balance = multipliers(steps)
    targets = np.r_[slopes(second) - slopes(first), np.zeros(len(balance))]
    best = linprog(costs, A_eq=np.vstack([in_slopes, balance]), b_eq=targets, bounds=(None, 0))
    assert utility_distance(first, second) == pytest.approx(best.fun, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_the_inner_problem_with_its_multipliers(seed):
    """Each iterate of the alternating algorithm is the inner problem's value at that cash."""
    steps, table, _ = pair(seed)
    outcomes, radius, cap = np.random.default_rng(seed).uniform(-2, 2, 6), 0.05, 2
    result = rmoce(outcomes, table, radius, lipschitz=cap, method="alternating")
    costs, in_slopes, balance = multipliers(steps)
    count = steps.size
    levels = np.tri(count + 1, count, -1) * steps  # from the slopes, with u(a) = 0 and no jumps

    def padded(on_slopes, on_multipliers):
        on_slopes = np.atleast_2d(on_slopes)
        return np.hstack([on_slopes, np.broadcast_to(on_multipliers, (len(on_slopes), 4 * count))])

    equal = np.vstack(
        [
            padded(levels[-1], 0),
            padded(np.eye(count), in_slopes),
            padded(np.zeros((count + 1, count)), balance),
        ]
    )
    below = np.vstack([padded(np.diff(np.eye(count), axis=0), 0), padded(np.zeros(count), costs)])
    for cash, value in (*result.iterates, (result.cash, result.normalized)):
        payoff = hats(table[:, 0], cash)[0] + hats(table[:, 0], outcomes - cash).mean(axis=0)
        worst = linprog(
            padded(payoff @ levels, 0)[0],
            below,
            np.r_[np.zeros(count - 1), radius],
            equal,
            np.r_[1, slopes(table), np.zeros(count + 1)],
            [(0, cap)] * count + [(None, 0)] * (4 * count),
        )
        assert value == pytest.approx(worst.fun, abs=1e-6)


def test_where_curves_cross_the_lp_distance_exceeds_the_area():
    first, second = (list(enumerate(levels)) for levels in ((0, 0.6, 0.8, 1), (0, 0.5, 0.9, 1)))
    assert utility_distance(first, second) == pytest.approx(0.2)
    assert utility_distance(first, second, breakpoints="exact") == pytest.approx(0.15)
    assert utility_distance(first, second, metric="kolmogorov") == pytest.approx(0.1)


@pytest.mark.parametrize("other", ["linear", "log(3)", "quadratic(1)", "two_slope(0.4, 2)"])
def test_distances_between_families_against_a_fine_sum(other):
    amounts = np.linspace(-2, 2, 400_001)
    first, second = (utility_value(utility, amounts) for utility in ("exponential(0.7)", other))
    gap = np.abs((first - first[0]) / np.ptp(first) - (second - second[0]) / np.ptp(second))
    for metric, expected in (
        ("kantorovich", np.trapezoid(gap, amounts)),
        ("kolmogorov", gap.max()),
    ):
        distance = utility_distance("exponential(0.7)", other, domain=(-2, 2), metric=metric)
        assert distance == pytest.approx(expected, abs=1e-9)


def test_the_error_bound_is_the_papers_and_holds_for_both_metrics():
    arguments = [-4, 0, 1], "exponential(0.5)", 0.1
    coarse, fine = (rmoce(*arguments, breakpoints=n, metric="both", lipschitz=3) for n in (76, 601))
    assert coarse.error_bound == pytest.approx(10 * 3 * 7.5 / 75)
    assert 0 < abs(coarse.normalized - fine.normalized) < coarse.error_bound
    assert coarse.grid_error is None
