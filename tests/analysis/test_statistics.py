"""Samples, their distances, the contamination bound and the bootstrap."""

import numpy as np
import pytest
from scipy import stats

from rmoce_xl import (
    RmoceError,
    distribution_distance,
    rmoce,
    rmoce_bound,
    rmoce_interval,
    rmoce_radius,
    rmoce_sample,
)
from tests.oracle import random_problem

SAMPLE = np.random.default_rng(0).normal(1, 2, 60)
PROBLEM = SAMPLE, "exponential(0.3)", 0.1


@pytest.mark.parametrize(
    ("text", "mean", "variance"),
    [
        ("uniform(-1, 3)", 1, 16 / 12),
        ("normal(2, 3)", 2, 9),
        ("lognormal(1, 0.5)", np.exp(1.125), np.expm1(0.25) * np.exp(2.25)),
        ("pareto(8, 2)", 16 / 7, 32 / (49 * 6)),
        ("gamma(2, 3)", 6, 18),
    ],
)
def test_samples_have_their_distributions_moments(text, mean, variance):
    for seed, accuracy in ((None, 0.005), (5, 0.05)):
        sample = rmoce_sample(text, 100_000, seed=seed)
        assert (sample.mean(), sample.var()) == pytest.approx((mean, variance), rel=accuracy)


def test_a_seed_repeats_its_draws():
    first, again, other = (
        rmoce_sample("normal(0, 1)", 5, seed=seed).tolist() for seed in (0, 0, 1)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("text", "count", "message"),
    [
        ("normal(0, -1)", 5, "sd must be positive"),
        ("uniform(2, 1)", 5, "below high"),
        ("cauchy(1, 1)", 5, "one of"),
        ("gamma(1, 1)", 2.5, "whole number"),
        ("pareto(0.001, 1)", 100, "beyond"),
    ],
)
def test_a_bad_distribution_names_its_cause(text, count, message):
    with pytest.raises(RmoceError, match=message):
        rmoce_sample(text, count)


@pytest.mark.parametrize("seed", range(5))
def test_distances_against_scipy_and_a_fine_sum(seed):
    random = np.random.default_rng(seed)
    first, second, weights = (
        random.uniform(-4, 4, 9),
        random.uniform(-3, 5, 6),
        random.dirichlet(np.ones(6)),
    )
    distance = distribution_distance(first, second, other_probabilities=weights)
    assert distance == pytest.approx(stats.wasserstein_distance(first, second, None, weights))
    t = np.linspace(-5, 5, 200_001)
    apart = np.abs((first <= t[:, None]).mean(axis=1) - (second <= t[:, None]) @ weights)
    expected = np.trapezoid(np.maximum(1, np.abs(t)) ** 1.5 * apart, t)
    assert distribution_distance(
        first, second, order=2.5, other_probabilities=weights
    ) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(60))
def test_contamination_stays_under_the_bound(seed):
    mixed, _, utility, doubt = random_problem(seed, most=30)
    clean, domain = mixed[1:], rmoce(mixed, utility, 0).domain
    radius = rmoce_radius(mixed, utility, doubt)
    effect = (
        rmoce(mixed, utility, radius).value - rmoce(clean, utility, radius, domain=domain).value
    )
    assert abs(effect) <= rmoce_bound(clean, mixed, utility) * (1 + 1e-7)


def test_the_bound_is_attained_by_a_shift_under_a_linear_utility():
    assert rmoce_bound(SAMPLE, SAMPLE + 0.25, "linear") == pytest.approx(0.25)


def test_the_bound_refuses_a_domain_that_confines_the_cash():
    with pytest.raises(RmoceError, match="must reach from -5 to 4"):
        rmoce_bound([-4, 1], [-4, 2], "linear", domain=(-4, 3))


def test_under_a_linear_utility_the_interval_is_that_of_the_mean():
    low, high = rmoce_interval(SAMPLE, "linear", 1, resamples=2000)
    half = 1.96 * SAMPLE.std() / np.sqrt(SAMPLE.size)
    assert (low, high) == pytest.approx(
        (SAMPLE.mean() - half, SAMPLE.mean() + half), abs=0.1 * half
    )


def test_the_interval_holds_the_estimate_and_depends_on_the_seed_alone():
    for result in ("value", "equivalent"):
        low, high = rmoce_interval(*PROBLEM, resamples=40, result=result)
        assert low < getattr(rmoce(*PROBLEM), result) < high
    interval = rmoce_interval(*PROBLEM, resamples=40)
    assert rmoce_interval(SAMPLE[::-1], *PROBLEM[1:], resamples=40) == interval
    assert rmoce_interval(*PROBLEM, resamples=40, seed=1) != interval


def test_a_constant_sample_has_a_point_for_its_interval():
    assert rmoce_interval([-200] * 5638, "linear", 1, resamples=39) == pytest.approx((-200, -200))


def test_counts_stand_for_repeated_rows():
    counted = rmoce_interval([1, 5], "log(9)", 0.01, probabilities=[12, 8], resamples=40)
    assert counted == pytest.approx(
        rmoce_interval([1] * 12 + [5] * 8, "log(9)", 0.01, resamples=40)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probabilities": [0.3, 0.7]}, "observations"),
        ({"level": 95}, r"such as 0\.95"),
        ({"resamples": 20}, "at least 39"),
    ],
)
def test_a_bad_interval_names_its_cause(options, message):
    with pytest.raises(RmoceError, match=message):
        rmoce_interval([1, 5], "log(9)", 0.01, **options)


def test_any_executor_gives_the_same_interval_and_shows_progress(executor, capsys):
    interval = rmoce_interval(*PROBLEM, resamples=40, executor=executor, progress=True)
    assert "resample" in capsys.readouterr().err
    assert interval == rmoce_interval(*PROBLEM, resamples=40)
