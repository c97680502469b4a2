"""The range and the switch answer for every concave utility, whatever the table's points."""

import math
import os

import numpy as np
import pytest

from rmoce_xl import (
    RmoceError,
    certainty_equivalent,
    certainty_range,
    rmoce,
    rmoce_radius,
    switch_radius,
    utility_distance,
    utility_fit,
)
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.solve.ranges import extremes, switching
from tests.fine_grid import KINDS, Decision, fine_switch_radius, random_decision, range_faults

SEEDS = range(int(os.environ.get("RMOCE_SEEDS", 2)))
TABLE = [(0, 0), (25, 0.4), (50, 0.7), (75, 0.9), (100, 1)]
PAYOFFS = [95e3, 100e3, 105e3]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_fine_grid_gives_the_same_range_and_switch(kind, seed):
    case = random_decision(kind, seed)
    ends = certainty_range(case.outcomes[:, 0], case.utility, case.radius, **case.options)
    assert range_faults(case, ends) == []
    radius = switch_radius(case.outcomes, case.utility, **case.options)
    assert radius == pytest.approx(fine_switch_radius(case), rel=0.01)
    assert switch_radius(case.outcomes[:, ::-1], case.utility, **case.options) == radius


def test_the_fine_grid_finds_fault_with_a_range_that_is_2_percent_off():
    case = random_decision("table", 9)
    low, high = certainty_range(case.outcomes[:, 0], case.utility, case.radius, **case.options)
    off = 0.02 * (high - low)
    assert range_faults(case, (low + off, high + off)) == [
        "low end too narrow",
        "high end too wide",
    ]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_a_sure_amount_catches_up_within_the_radius_just_when_it_is_in_the_range(kind, seed):
    case = random_decision(kind, 100 + seed)
    risky, chances = case.outcomes[:, 0], case.probabilities
    low, high = certainty_range(risky, case.utility, case.radius, **case.options)
    nominal = certainty_equivalent(risky, case.utility, probabilities=chances)
    assert low <= nominal <= high
    for end, step in ((low, 0.02 * (low - high)), (high, 0.02 * (high - low))):
        for sure, inside in ((end - step, True), (end + step, False)):
            if risky.min() < sure < chances @ risky and (sure - nominal) * step > 0:
                pair = np.column_stack((risky, np.full(risky.size, sure)))
                assert (switch_radius(pair, case.utility, **case.options) < case.radius) == inside


@pytest.mark.parametrize(
    ("outcomes", "on_own_points", "right"),
    [([[55, 62], [70, 62]], math.inf, 0.0447), ([[30, 45], [70, 45]], 5 / 6, 0.2205)],
)
def test_a_switch_between_the_points_of_a_table(outcomes, on_own_points, right):
    assert switch_radius(outcomes, TABLE) == pytest.approx(right, rel=0.005)
    assert switch_radius(outcomes, TABLE, breakpoints=2) == pytest.approx(on_own_points)


def test_a_range_between_the_points_of_a_table():
    assert certainty_range([55, 70], TABLE, 2) == pytest.approx((57.98, 62.5), abs=0.02)
    assert certainty_range([55, 70], TABLE, 2, breakpoints="exact")[0] < 58
    assert certainty_range([55, 70], TABLE, 2, breakpoints=2) == pytest.approx((62.5, 62.5))


def test_the_range_sees_a_rare_large_loss():
    losses, chances = np.array([0.0, -200, -50_000]), np.array([0.899, 0.1, 0.001])
    ends = certainty_range(losses, "cvar(0.05)", 10, probabilities=chances)
    assert ends[0] <= -379
    pair = np.column_stack((losses, losses))
    case = Decision(pair, chances, "cvar(0.05)", (-50_000, 25_000), "kantorovich", [], 10)
    assert range_faults(case, ends) == []


def test_the_order_of_the_columns_does_not_matter_at_a_kink():
    losses = -np.random.default_rng(0).lognormal(5, 1.3, 1000)
    pair = np.column_stack((losses, np.full(1000, 1.3 * losses.mean())))
    radius = switch_radius(pair, "two_slope(1, 2)")
    assert switch_radius(pair[:, ::-1], "two_slope(1, 2)") == radius
    domain = losses.min() - losses.max() / 2, losses.max() - losses.min() / 2
    case = Decision(pair, np.full(1000, 1e-3), "two_slope(1, 2)", domain, "kantorovich", [], 0)
    assert radius == pytest.approx(fine_switch_radius(case), rel=0.01)


def test_never_is_said_only_if_no_bend_anywhere_would_do():
    # The second column is better below any amount, unless that amount is near 50.
    close = [[20, 21], [50.001, 49], [80, 83]]
    assert switch_radius(close, TABLE) < math.inf
    assert switch_radius([[20, 21], [50, 49], [80, 83]], TABLE) == math.inf
    assert switch_radius([[30, 50], [70, 50]], TABLE) < math.inf  # the straight line ties them


def test_the_least_radius_that_the_message_names_is_enough_and_no_more():
    options = {"preferences": [(55, 70, 0.5, 62, "sure")]}
    with pytest.raises(RmoceError, match=r"least radius that holds one is 0\.044") as refusal:
        certainty_range([55, 70], TABLE, 0.04, **options)
    least = float(str(refusal.value).split()[-1].rstrip("."))
    assert certainty_range([55, 70], TABLE, least, **options) == pytest.approx((62, 62), abs=0.01)


def test_an_answer_that_has_not_settled_is_an_error(monkeypatch):
    for module in (extremes, switching):
        monkeypatch.setattr(module, "MOST_ROUNDS", 1)
    with pytest.raises(RmoceError, match="certainty range could not be narrowed down"):
        certainty_range([10, 55, 90], TABLE, 2)
    with pytest.raises(RmoceError, match="switch radius could not be narrowed down"):
        switch_radius([[55, 62], [70, 62]], TABLE)


def test_the_domain_of_the_outcomes_is_offered_where_it_helps():
    with pytest.raises(RmoceError, match=r'millionth of its rise.*domain="outcomes"'):
        certainty_range(PAYOFFS, "tolerance(3000)", 1)
    low, high = certainty_range(PAYOFFS, "tolerance(3000)", 1, domain="outcomes")
    assert low < certainty_equivalent(PAYOFFS, "tolerance(3000)") < high
    with pytest.raises(RmoceError, match="flat above 0") as refusal:
        certainty_range(PAYOFFS, "cvar(0.05)", 1)
    assert "domain=" not in str(refusal.value)


@pytest.mark.parametrize("metric", ["kantorovich", "kolmogorov", "both"])
def test_a_doubt_means_the_same_on_the_domain_of_the_outcomes(metric):
    utility, options = "tolerance(20000)", {"domain": "outcomes", "metric": metric}
    whole = utility_distance(utility, "linear", domain=(95e3, 105e3), metric=metric)
    radius = rmoce_radius(PAYOFFS, utility, 0.01, **options)
    assert radius == pytest.approx(whole / 100, rel=1e-4)
    assert certainty_range(PAYOFFS, utility, radius, **options) == certainty_range(
        PAYOFFS, utility, radius, domain=(95e3, 105e3), metric=metric
    )
    # Only a straight line ties a gamble with its mean, and that is 100% doubt.
    fair = [[95e3, 1e5], [105e3, 1e5]]
    assert switch_radius(fair, utility, **options) == pytest.approx(whole, rel=0.01)


def test_the_domain_of_the_outcomes_grows_to_hold_the_answers():
    answers = [(90e3, 110e3, 0.5, 98e3, "sure")]
    assert rmoce_radius(
        PAYOFFS, "log(1)", 1, domain="outcomes", preferences=answers
    ) == pytest.approx(utility_distance("log(1)", "linear", domain=(90e3, 110e3)), rel=1e-3)
    assert utility_fit(answers, domain="outcomes").table[[0, -1], 0].tolist() == [90e3, 110e3]


def test_rmoce_says_why_it_cannot_take_the_domain_of_the_outcomes():
    with pytest.raises(RmoceError, match="cannot be 'outcomes' for RMOCE"):
        rmoce([-1, 2], "tolerance(3)", 0.1, domain="outcomes")


def test_the_domain_of_the_outcomes_in_cells():
    def cells(name, *arguments):
        return (
            FUNCTIONS[name]
            .call(*(a if isinstance(a, list) or a is None else [[a]] for a in arguments))
            .cells
        )

    block, utility = [[95e3, 98e3], [100e3, 98e3], [105e3, 98e3]], "tolerance(3000)"
    [[radius]] = cells("RMOCE_RADIUS", block, utility, 0.1, None, None, "Outcomes")
    assert radius == rmoce_radius(PAYOFFS, utility, 0.1, domain=(95e3, 105e3))
    assert cells("CERTAINTY_RANGE", block, utility, radius, None, None, "outcomes") == [
        list(certainty_range(PAYOFFS, utility, radius, domain="outcomes")),
        [98e3, 98e3],
    ]
    assert cells("SWITCH_RADIUS", block, utility, None, None, "outcomes") == [
        [switch_radius(block, utility, domain=(95e3, 105e3))]
    ]


def test_the_help_says_how_to_get_the_area_between_two_tables():
    pair = [(0, 0), (25, 0.6), (100, 1)], [(0, 0), (75, 0.95), (100, 1)]
    assert utility_distance(*pair) == pytest.approx(13.75)
    assert utility_distance(*pair, breakpoints="exact") == pytest.approx(10.53, abs=0.005)
    assert "10.53" in utility_distance.__doc__
    assert 'For the area, set breakpoints to "exact"' in FUNCTIONS["UTILITY_DISTANCE"].help
