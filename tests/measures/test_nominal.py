"""OCE and MOCE against a brute-force search, and the small inputs that trip similar tools."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

from rmoce_xl import CustomUtility, RmoceError, moce, oce, rmoce, rmoce_radius, utility_value
from rmoce_xl.errors import NoAnswerError
from tests.oracle import random_problem

OUTCOMES, UTILITY = [-4.0, 0.0, 1.0, 2.5], "exponential(0.5)"
MEASURES = [
    oce,
    moce,
    lambda x, u, **more: rmoce(x, u, 0.1, **more),
    lambda x, u, **more: rmoce(x, u, 0.1, breakpoints=20, **more),
]


@pytest.mark.parametrize("seed", range(40))
def test_no_cash_beats_the_value_and_the_cash_attains_it(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    outcomes = outcomes / 2
    for measure, now, share in ((oce, float, 1), (moce, lambda x: utility_value(utility, x), 0.5)):
        result = measure(outcomes, utility, probabilities=probabilities)
        trials = share * np.linspace(outcomes.min(), outcomes.max(), 60)
        at_cash, *others = (
            now(x) + probabilities @ utility_value(utility, outcomes - x)
            for x in (result.cash, *trials)
        )
        noise = 1e-12 * np.abs(outcomes).max()
        assert at_cash == pytest.approx(result.value, abs=noise)
        assert max(others) <= result.value + noise
        assert measure([result.equivalent], utility).value == pytest.approx(
            result.value, abs=100 * noise
        )


@pytest.mark.parametrize("share", [0.001, 0.05, 0.0512345, 0.25, 0.9, 1])
def test_cvar_of_a_large_sample_equals_a_sort(share):
    outcomes = np.random.default_rng(0).lognormal(0, 1, 60_000).round(3)
    weights = np.clip(share * outcomes.size - np.arange(outcomes.size), 0, 1)
    before = outcomes.copy()
    assert oce(outcomes, f"cvar({share})").value == pytest.approx(
        np.average(np.sort(outcomes), weights=weights)
    )
    assert (outcomes == before).all()


def test_cvar_survives_a_sample_that_misleads_the_cut_off():
    outcomes = np.ones(80_000)
    outcomes[::20] = -np.arange(4000.0)
    assert oce(outcomes, "cvar(0.1)").value == pytest.approx(np.sort(outcomes)[:8000].mean())


def test_cvar_counts_the_boundary_outcome_in_part():
    assert oce([0, -1, -2, -3, -4], "cvar(0.25)").value == pytest.approx(-3.8)
    assert oce(np.arange(50) - 7, "cvar(0.01)").value == -7


def test_a_steep_exponential_does_not_overflow():
    assert oce([-1000, 0], "exponential(1)").value == pytest.approx(-999.30685282)
    result = moce([-5000, 0], "exponential(1)")
    assert result.equivalent == pytest.approx(-4999.30685282)
    with pytest.raises(NoAnswerError, match="scale"):
        _ = result.value


def test_a_gentle_exponential_keeps_its_digits():
    assert oce([0.03, -0.01], "tolerance(1e15)").value == pytest.approx(0.01, rel=1e-12)


def test_log_has_an_oce_but_no_default_domain_below_its_wealth():
    assert math.isfinite(oce([-150, 50], "log(100)").value)
    with pytest.raises(RmoceError, match="-175"):
        rmoce([-150, 50], "log(100)", 1)


@pytest.mark.parametrize("outcomes", [[3], [3, 3, 3], [-2.5], [0, 0]])
@pytest.mark.parametrize("utility", [UTILITY, "log(10)", "two_slope(0.5, 2)", "quadratic(9)"])
def test_a_sure_income(outcomes, utility):
    sure = outcomes[0]
    assert oce(outcomes, utility).value == pytest.approx(sure)
    for result in (
        moce(outcomes, utility),
        rmoce(outcomes, utility, 0.1),
        rmoce(outcomes, utility, 0.1, breakpoints=9),
    ):
        assert result.value == pytest.approx(2 * utility_value(utility, sure / 2))
        assert result.equivalent == pytest.approx(sure)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("utility", [UTILITY, "cvar(0.5)", "two_slope(0.5, 2)"])
def test_only_the_distribution_matters(measure, utility):
    plain = measure(OUTCOMES, utility)
    for outcomes, probabilities in (
        ([*OUTCOMES, -1e9], [0.25] * 4 + [0]),
        (OUTCOMES[::-1], None),
        ([1, *OUTCOMES], [1, 2, 2, 1, 2]),
        (pd.Series(OUTCOMES, index=list("dcba")), pd.Series([25] * 4)),
    ):
        result = measure(outcomes, utility, probabilities=probabilities)
        assert (result.value, result.cash) == pytest.approx((plain.value, plain.cash), abs=1e-9)


@pytest.mark.parametrize("scale", [1e9, 1e-6])
@pytest.mark.parametrize(("breakpoints", "accuracy"), [(None, 1e-8), (30, 1e-6)])
def test_the_unit_of_money_does_not_matter(scale, breakpoints, accuracy):
    plain = rmoce(OUTCOMES, "tolerance(2)", 0.1, breakpoints=breakpoints)
    scaled = rmoce(
        np.multiply(OUTCOMES, scale),
        f"tolerance({2 * scale})",
        0.1 * scale,
        breakpoints=breakpoints,
    )
    assert scaled.normalized == pytest.approx(plain.normalized, abs=accuracy)


@pytest.mark.parametrize(
    ("given", "meant"),
    [([0.333] * 3, [1, 1, 1]), ([20, 30, 50], [2, 3, 5]), ([2, 3, 5], [2, 3, 5])],
)
def test_probabilities_are_rescaled(given, meant):
    assert oce([1, 2, 7], "linear", probabilities=given).value == pytest.approx(
        np.average([1, 2, 7], weights=meant)
    )


@pytest.mark.parametrize(
    ("outcomes", "utility", "options", "message"),
    [
        ([1, 2], "cvar(95)", {}, r"tail's probability, such as 0\.05"),
        ([1, 2], "exponential(-1)", {}, "not concave"),
        ([1, 2, 3], UTILITY, {"probabilities": [0.2, 0.3, 0.4]}, r"add up to 0\.9"),
        ([1, 2, 3], UTILITY, {"probabilities": [0.5, 0.5]}, "of 3"),
        ([1, 2], UTILITY, {"probabilities": [1.5, -0.5]}, "position 2 is negative"),
        ([1, math.nan], UTILITY, {}, "position 2"),
        ([1, 2, -math.inf], UTILITY, {}, "position 3"),
        ([1, None], UTILITY, {}, "position 2"),
        ([], UTILITY, {}, "no numbers"),
        ([[1, 2], [3, 4]], UTILITY, {}, "one row or column"),
        ([True, False], UTILITY, {}, "not bool"),
        ([1, 2], [(0, 0), (1, 1), (2, 3), (3, 3.5)], {}, "not concave at row 2"),
        ([1, 2], [(3, 1), (0, 0), (2, 1.5)], {}, "falls from row 3"),
        ([-9, 9], [(-5, -9), (0, 0), (5, 2)], {}, r"must reach from -\d"),
        ([1, 2], lambda t: t**3, {}, "not concave"),
    ],
)
@pytest.mark.parametrize("measure", MEASURES[:3])
def test_bad_input_names_its_cause(measure, outcomes, utility, options, message):
    with pytest.raises(RmoceError, match=message):
        measure(outcomes, utility, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": -1}, "at least 0"),
        ({"radius": math.nan}, "finite"),
        ({"breakpoints": 1}, "from 2"),
        ({"breakpoints": 10**6}, "5,000"),
        ({"breakpoints": "exact", "metric": "both"}, "needs a grid"),
        ({"breakpoints": "exact", "method": "cbc"}, "needs a grid"),
        ({"domain": (3, 1)}, "lower amount to a higher"),
        ({"domain": (0, 1)}, "must reach from"),
        ({"domain": "unbounded", "breakpoints": 9}, "cannot be combined"),
        ({"metric": "euclid"}, "kantorovich, kolmogorov, both"),
        ({"lipschitz": 0.1}, "needs a cap of at least"),
        ({"preferences": [(0, 1, 2, 0.5, "sure")]}, "row 1: the chance"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(RmoceError, match=message):
        rmoce(OUTCOMES, UTILITY, **{"radius": 0.1} | options)


@pytest.mark.parametrize("breakpoints", [None, 7])
def test_a_straight_line_leaves_nothing_to_doubt(breakpoints):
    for outcomes in np.random.default_rng(0).normal(1e5, 4e4, (20, 3)):
        assert rmoce_radius(outcomes, "linear", 0.5, breakpoints=breakpoints) == 0


def test_oce_refuses_a_table_that_is_not_in_money_units():
    with pytest.raises(RmoceError, match="money units"):
        oce([1, 2], [(-100, 0), (0, 0.8), (100, 1)])


def test_a_table_that_rounding_dented_is_replaced_by_its_hull():
    table = [(0, 0), (1, 0.333), (2, 0.667), (3, 1), (6, 1.5)]
    result = moce([2], table)
    assert result.value == pytest.approx(0.667)
    assert "concave hull" in result.notes[0]


def test_a_narrow_table_says_that_it_limits_the_cash():
    result = moce([0, 9], [(0, 0), (1, 2), (9, 4)], probabilities=[0.01, 0.99])
    assert result.cash == 0
    assert "limits the cash" in result.notes[0]


@pytest.mark.parametrize(
    "function", [lambda t: -2 * np.expm1(-t / 2), CustomUtility(lambda t: 2 - 2 * math.exp(-t / 2))]
)
@pytest.mark.parametrize("measure", MEASURES)
def test_a_users_own_function_equals_its_family(measure, function):
    own, named = measure(OUTCOMES, function), measure(OUTCOMES, UTILITY)
    assert (own.value, own.equivalent) == pytest.approx((named.value, named.equivalent), abs=1e-6)


def test_a_cash_utility_that_always_gains_is_unbounded():
    with pytest.raises(NoAnswerError, match="unbounded"):
        moce(OUTCOMES, "linear", cash_utility=lambda t: 2 * t)


def test_results_are_immutable_and_do_not_follow_the_input():
    outcomes = np.array(OUTCOMES)
    result = rmoce(outcomes, UTILITY, 0.1, breakpoints=9)
    outcomes[:] = 0
    fresh = rmoce(OUTCOMES, UTILITY, 0.1, breakpoints=9)
    assert (result.equivalent, result.grid_error) == (fresh.equivalent, fresh.grid_error)
    for name in ("value", "cash", "equivalent"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, 0)
