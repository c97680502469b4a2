"""Certainty ranges, switch radii, and utilities from answers."""

import math
import os

import numpy as np
import pytest

from rmoce_xl import (
    RmoceError,
    certainty_equivalent,
    certainty_range,
    moce,
    oce,
    rmoce,
    rmoce_radius,
    switch_radius,
    utility_centre,
    utility_distance,
    utility_fit,
    utility_value,
)
from tests.oracle import GridBall, hats, random_answers, random_problem, rescaled

SEEDS = range(int(os.environ.get("RMOCE_SEEDS", 12)))


def ball_for(seed):
    outcomes, probabilities, utility, doubt = random_problem(seed)
    domain = min(outcomes.min(), 0), max(outcomes.max(), 0)
    metric = ("kantorovich", "kolmogorov", "both")[seed % 3]
    options = {
        "probabilities": probabilities,
        "domain": domain,
        "breakpoints": 15,
        "metric": metric,
    }
    knots = np.linspace(*domain, 15)
    radius = rmoce_radius(outcomes, utility, doubt / 2, **options)
    return (
        outcomes,
        utility,
        radius,
        options,
        lambda r: GridBall(knots, rescaled(utility, knots), r, metric),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_certainty_equivalent_has_the_expected_utility(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    sure = certainty_equivalent(outcomes, utility, probabilities=probabilities)
    expected = probabilities @ utility_value(utility, outcomes)
    assert utility_value(utility, sure) == pytest.approx(expected, abs=1e-12 * np.ptp(outcomes))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_utility_passes_the_range_and_some_reach_its_ends(seed):
    outcomes, utility, radius, options, make = ball_for(seed)
    ball, step = make(radius), 1e-4 * np.ptp(outcomes)
    expected = options["probabilities"] @ hats(ball.knots, outcomes)
    for end, way in zip(
        certainty_range(outcomes, utility, radius, **options), (-1, 1), strict=True
    ):
        beyond, within = (
            -ball.minimax(way * (hats(ball.knots, end + way * shift)[0] - expected))
            for shift in (step, -step)
        )
        assert beyond <= 1e-10 < within or (within > -1e-10 and end <= outcomes.min() + step)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_range_is_a_point_at_radius_0_and_widens(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    radii = np.ptp(outcomes) * np.array([0, 1e-4, 1e-2, 0.1, 10])
    lows, highs = np.transpose(
        [certainty_range(outcomes, utility, r, probabilities=probabilities) for r in radii]
    )
    assert (
        lows[0] == highs[0] == certainty_equivalent(outcomes, utility, probabilities=probabilities)
    )
    noise = 1e-6 * np.ptp(outcomes)
    assert np.diff(lows).max() <= noise
    assert np.diff(highs).min() >= -noise
    assert (lows[-1], highs[-1]) == pytest.approx(
        (outcomes.min(), probabilities @ outcomes), abs=0.02 * np.ptp(outcomes)
    )


def test_a_utility_too_flat_over_the_outcomes_is_refused():
    with pytest.raises(RmoceError, match="narrower domain"):
        certainty_range([100, 200], "tolerance(5)", 0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_choice_turns_just_past_the_switch_radius_and_not_before(seed):
    risky, utility, _, options, make = ball_for(seed)
    probabilities = options["probabilities"]
    mean = probabilities @ risky
    sure = mean - np.random.default_rng(seed).uniform(0.02, 0.3) * (mean - risky.min())
    both = np.column_stack((risky, np.full(risky.size, sure)))
    radius = switch_radius(both, utility, **options)
    assert switch_radius(both[:, ::-1], utility, **options) == pytest.approx(radius, rel=1e-6)
    knots = make(0).knots
    lead = probabilities @ hats(knots, risky) - hats(knots, sure)[0]
    lead *= np.sign(lead @ rescaled(utility, knots))
    if math.isinf(radius):
        assert make(1e3 * max(np.ptp(knots), 1)).minimax(lead) >= -1e-10
    else:
        assert make(1.01 * radius).minimax(lead) < 0 < make(0.99 * radius).minimax(lead)


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_reverses_a_dominance(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    better = outcomes + (outcomes.max() - outcomes) / 10
    assert (
        switch_radius(np.column_stack((outcomes, better)), utility, probabilities=probabilities)
        == math.inf
    )
    assert switch_radius(np.column_stack((outcomes, outcomes)), utility) == 0


def test_preferences_can_rule_a_reversal_out():
    table, both = [(-10, -20), (0, 0), (10, 5)], [(0, -10), (0, 10)]
    assert switch_radius(both, table, probabilities=[0.4, 0.6], breakpoints=2) == pytest.approx(2)
    assert switch_radius(both, table, probabilities=[0.4, 0.6]) <= 2
    answers = [(-10, 10, 0.7, 0, "sure")]
    assert switch_radius(both, table, probabilities=[0.4, 0.6], preferences=answers) == math.inf


def halving_answers(utility, low, high):
    amounts, answers = [low, high], []
    for _ in range(3):
        gambles = list(zip(sorted(amounts), sorted(amounts)[1:], strict=False))
        answers += [
            (*ends, 0.5, certainty_equivalent(ends, utility), "indifferent") for ends in gambles
        ]
        amounts = [low, high, *(answer[3] for answer in answers)]
    return answers


@pytest.mark.parametrize("stakes", [(-200, 600), (0, 1e6), (-0.3, -0.05), (500, 900)])
def test_exponential_answers_give_the_utility_back(stakes):
    tolerance = 0.6 * np.ptp(stakes)
    utility, outcomes = f"tolerance({tolerance})", np.linspace(*stakes, 7)
    fit = utility_fit(halving_answers(utility, *stakes))
    assert fit.tolerance == pytest.approx(tolerance, rel=1e-9)
    assert fit.table[:, 1] == pytest.approx(
        utility_value(utility, fit.table[:, 0]), rel=0.01, abs=1e-9
    )
    for measure in (oce, moce, lambda x, u: rmoce(x, u, 0)):
        assert measure(outcomes, fit.table).equivalent == pytest.approx(
            oce(outcomes, utility).value, abs=0.002 * np.ptp(stakes)
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_true_utility_lies_in_the_band_the_ball_and_the_range(seed):
    outcomes, probabilities, utility, _ = random_problem(seed)
    stakes = outcomes.min(), outcomes.max()
    if utility.startswith("quadratic"):  # an answer in its flat part says that money is worthless
        utility = f"quadratic({2 * np.abs(stakes).max()})"
    answers = halving_answers(utility, *stakes)[: 1 + seed % 7] + random_answers(
        seed, utility, *stakes, seed % 3
    )
    fit = utility_fit(answers, domain=stakes)
    for low, high, chance, sure, choice in answers:
        lead = (
            np.array([chance - 1, -chance, 1])
            @ utility_value(fit.table, [low, high, sure])
            / np.ptp(fit.table[:, 1])
        )
        assert {"sure": lead, "gamble": -lead, "indifferent": -abs(lead)}[choice] >= -1e-7
    amounts, lowest, fitted, highest = fit.band.T
    true = fitted[0] + np.ptp(fitted) * rescaled(utility, amounts)
    assert np.minimum(true - lowest, highest - true).min() >= -1e-7 * np.ptp(fitted)
    on_the_table = np.column_stack((fit.table[:, 0], utility_value(utility, fit.table[:, 0])))
    assert utility_distance(fit.table, on_the_table) <= fit.radius + 1e-7 * np.ptp(stakes)

    sure, grid_error = (
        certainty_equivalent(outcomes, utility, probabilities=probabilities),
        0.002 * np.ptp(stakes),
    )
    for each in (fit, utility_fit(answers)):
        low, high = certainty_range(
            outcomes, each.table, each.radius, probabilities=probabilities, preferences=answers
        )
        assert low - grid_error <= sure <= high + grid_error
    assert rmoce(outcomes, each.table, each.radius, preferences=answers).gap <= 1e-6


def test_more_answers_leave_less_open():
    answers = halving_answers("log(300)", -200, 600)
    radii = [utility_fit(answers[:count], domain=(-200, 600)).radius for count in (1, 3, 7)]
    assert radii[0] > 2 * radii[1] > 4 * radii[2] > 0


def test_choices_that_bracket_a_tolerance_give_one_between():
    cautious, bold = (certainty_equivalent([0, 100], f"tolerance({r})") for r in (40, 80))
    fit = utility_fit([(0, 100, 0.5, cautious, "gamble"), (0, 100, 0.5, bold, "sure")])
    assert 40 < fit.tolerance < 80
    assert utility_fit([(0, 100, 0.5, 50, "indifferent")]).tolerance == math.inf


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        (
            [(0, 100, 0.5, 30, "sure"), (0, 50, 0.5, 24, "sure"), (0, 100, 0.5, 40, "gamble")],
            "rows 1 and 3 contradict",
        ),
        (
            [(0, 100, 0.5, 45, "indifferent"), (0, 100, 0.5, 60, "indifferent")],
            "row 2 .* risk seeking",
        ),
        ([(0, 100, 0.5, 0, "sure")], "row 1 .* worst outcome"),
    ],
)
def test_contradictions_are_named_by_row(answers, message):
    with pytest.raises(RmoceError, match=message):
        utility_fit(answers)


@pytest.mark.parametrize("metric", ["kantorovich", "kolmogorov"])
def test_a_committees_ball_is_the_smallest_that_holds_them(metric):
    members, options = (
        ["linear", "log(5)", "exponential(1)"],
        {"domain": (-2, 3), "metric": metric, "breakpoints": 31},
    )
    ball = utility_centre(members, **options)
    distances = [utility_distance(ball.table, member, **options) for member in members]
    assert max(distances) == pytest.approx(ball.radius, abs=1e-8)
    assert ball.radius == pytest.approx(
        utility_distance(members[0], members[2], **options) / 2, abs=1e-8
    )
    assert oce([0.0], ball.table).value == pytest.approx(0, abs=1e-9)
