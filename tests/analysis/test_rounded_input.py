"""Tables and questionnaire answers as people type them."""

import numpy as np
import pytest

from rmoce_xl import (
    RmoceError,
    certainty_equivalent,
    certainty_range,
    moce,
    oce,
    rmoce,
    switch_radius,
    utility_fit,
    utility_value,
)
from tests.oracle import rescaled

ROUNDED = [
    (0, 1000, chance, sure, "indifferent")
    for chance, sure in zip((0.1, 0.2, 0.3, 0.4, 0.5), (90, 180, 270, 370, 460), strict=True)
]
HALVING = [
    (1000 * low, 1000 * high, 0.5, 1000 * sure, "indifferent")
    for low, high, sure in [
        (-200, 600, 90),
        (-200, 90, -80),
        (90, 600, 310),
        (-200, -80, -145),
        (-80, 90, -2),
        (90, 310, 190),
        (310, 600, 445),
    ]
]


def typed(figures, digits):
    return np.array([float(f"{figure:.{digits}g}") for figure in figures])


def test_a_table_typed_to_three_digits_is_valued_by_its_hull():
    amounts = np.arange(-15_000, 15_001, 2500)
    table = np.column_stack((amounts, typed(utility_value("tolerance(200000)", amounts), 3)))
    result = moce([-2500, 5000], table)
    assert result.value == pytest.approx(1210, abs=10)
    assert "concave hull" in result.notes[0]


@pytest.mark.parametrize("digits", [2, 3])
@pytest.mark.parametrize("column", ["utility", "amount"])
def test_rounding_a_concave_table_never_gets_it_refused(digits, column):
    random, dented = np.random.default_rng(digits), 0
    for _ in range(150):
        step, rows = random.choice([0.01, 5, 250, 2500, 1e5]), random.integers(5, 14)
        amounts = step * (np.arange(rows) - random.integers(rows))
        tolerance = step * rows * 10 ** random.uniform(-0.3, 1.5)
        if column == "utility":
            scale = random.choice([1, 1 / tolerance, 100 / np.ptp(amounts)])
            levels = typed(scale * utility_value(f"tolerance({tolerance})", amounts), digits)
        else:
            levels = np.arange(rows) / 10
            amounts = typed(-tolerance * np.log1p(-levels / 5), digits)
        table = np.column_stack((amounts, levels))
        dented += any("hull" in note for note in moce([2 * amounts[2]], table).notes)
        assert utility_value(table, amounts) == pytest.approx(levels, abs=0.06 * np.ptp(levels))
    assert dented


@pytest.mark.parametrize(
    "levels",
    [
        [0, 48, 100],
        [0, 0.45, 1],
        [0, 50, 110],
        [0, 1, 3],
        [0, 0.2, 0.5, 0.8, 1],
        typed(np.linspace(0, 3, 12) ** 1.2, 2),
        typed(np.expm1(np.linspace(0, 0.1, 30)), 3),  # though no three rows alone would show it
    ],
)
def test_a_convex_table_is_refused(levels):
    with pytest.raises(RmoceError, match="not concave at row"):
        utility_value(list(enumerate(levels)), 1)


def test_rounded_answers_are_fitted_and_the_note_gives_each_move():
    fit = utility_fit(ROUNDED)
    assert fit.tolerance == pytest.approx(3480, abs=5)
    for row, (low, high, chance, sure, _) in enumerate(ROUNDED, 1):
        odds = [1 - chance, chance]
        move = certainty_equivalent([low, high], fit.table, probabilities=odds) - sure
        assert abs(move) < 5
        assert (f"row {row} by {move:+.2g} (from {sure})" in fit.notes[0]) == (abs(move) > 0.1)
    amounts, lowest, fitted, highest = fit.band.T
    true = fitted[0] + np.ptp(fitted) * rescaled("tolerance(3480)", amounts)
    assert np.minimum(true - lowest, highest - true)[1:-1].min() > 0


def questionnaire(seed):
    """Simulated answers at rising chances: rounded for an even seed, and noisy for an odd one."""
    random = np.random.default_rng(seed)
    low, high = [(0, 1000), (-2e5, 6e5), (-5000, 0)][seed % 3]
    utility = f"tolerance({(high - low) * 10 ** random.uniform(-0.3, 1)})"
    chances = np.arange(1, random.integers(7, 11)) / 10
    sure = np.array(
        [certainty_equivalent([low, high], utility, probabilities=[1 - p, p]) for p in chances]
    )
    noise = 0.015 * (high - low) * random.uniform(-1, 1, sure.size)
    sure = sure + noise if seed % 2 else typed(sure, 2)
    return utility, [(low, high, *pair, "indifferent") for pair in zip(chances, sure, strict=True)]


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7])  # 2 and 6 agree despite their rounding
def test_the_fit_and_its_imperfect_answers_work_together(seed):
    utility, answers = questionnaire(seed)
    fit, outcomes = utility_fit(answers), np.linspace(*answers[0][:2], 4)
    assert "moves these sure amounts" in fit.notes[0]
    low, high = certainty_range(outcomes, fit.table, fit.radius, preferences=answers)
    assert low < certainty_equivalent(outcomes, utility) < high
    assert high - low < 0.15 * np.ptp(outcomes)
    robust = rmoce(outcomes, fit.table, fit.radius, preferences=answers, method="highs")
    assert rmoce(outcomes, fit.table, fit.radius).value <= robust.value + 1e-5 * np.ptp(outcomes)
    assert robust.value < moce(outcomes, fit.table).value
    assert any("each indifference is allowed" in note for note in robust.notes)
    both = np.column_stack(
        (outcomes, np.full(4, (low + certainty_equivalent(outcomes, fit.table)) / 2))
    )
    assert 0 < switch_radius(both, fit.table, preferences=answers) < fit.radius


def test_nearly_exponential_answers_give_nearly_the_exponentials_values():
    fit, outcomes = utility_fit(HALVING), [-150e3, -20e3, 120e3, 300e3, 550e3]
    options = {"probabilities": [0.15, 0.25, 0.3, 0.2, 0.1]}
    expected = certainty_equivalent(outcomes, f"tolerance({fit.tolerance})", **options)
    for measure in (oce, moce):
        found = measure(outcomes, fit.table, **options).equivalent
        assert found == pytest.approx(expected, rel=0.01)


def test_an_answer_rounded_to_the_worst_outcome_is_moved():
    fit = utility_fit([(0, 100, 0.01, 0, "indifferent"), (0, 100, 0.5, 40, "indifferent")])
    assert "row 1 by +0." in fit.notes[0]


@pytest.mark.parametrize(
    ("extra", "rows"),
    [
        ((0, 1000, 0.5, 250, "indifferent"), "and 6 contradict"),
        ((0, 1000, 0.2, 400, "indifferent"), "row 6 .* risk seeking"),
    ],
)
def test_flat_contradictions_are_still_refused(extra, rows):
    with pytest.raises(RmoceError, match=rows):
        utility_fit([*ROUNDED, extra])
    with pytest.raises(RmoceError, match="UTILITY_FIT names the rows"):
        certainty_range(
            [0, 1000], "tolerance(3000)", 50, domain="outcomes", preferences=[*ROUNDED, extra]
        )


@pytest.mark.parametrize("answers", [HALVING, ROUNDED, questionnaire(1)[1]])
def test_the_fit_does_not_depend_on_row_order_or_last_bits(answers):
    fit = utility_fit(answers)
    other = utility_fit([(a, b, p, np.nextafter(s, 0), c) for a, b, p, s, c in answers[::-1]])
    assert other.tolerance == pytest.approx(fit.tolerance, rel=1e-12)
    assert other.radius == pytest.approx(fit.radius, rel=1e-9)
    assert other.table == pytest.approx(fit.table, abs=1e-10 * np.ptp(fit.table[:, 1]))
