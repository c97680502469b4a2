"""The notes that set RMOCE beside MOCE, and the shortcuts that must leave its value alone."""

import pickle

import numpy as np
import pytest

from rmoce_xl import moce, oce, rmoce, rmoce_interval, rmoce_radius
from rmoce_xl.measures import robust_notes
from rmoce_xl.solve.robust import gridfree

TABLE = [(0, 0), (25, 0.4), (50, 0.7), (75, 0.9), (100, 1)]


def says(result, words):
    return any(words in note for note in result.notes)


def test_a_note_gives_the_value_that_a_tables_own_points_hide():
    result = rmoce([70, 80], TABLE, 0.5)
    assert result.value == pytest.approx(1.08)
    assert says(result, 'With breakpoints "exact" the value is 1.0658.')
    assert rmoce([70, 80], TABLE, 0.5, breakpoints="exact").notes == ()
    assert says(rmoce([70, 80], TABLE, 0.5, metric="both"), "breakpoints 200 the value is 1.0658.")


def test_that_note_comes_when_over_a_twentieth_of_the_cost_is_hidden():
    random, seen = np.random.default_rng(0), set()
    for _ in range(25):
        outcomes, radius = random.integers(40, 100, 3), 10 ** random.uniform(-1, 1)
        result = rmoce(outcomes, TABLE, radius, method="highs")
        exact = rmoce(outcomes, TABLE, radius, breakpoints="exact").value
        hides = result.value - exact > 0.05 * (moce(outcomes, TABLE).value - exact)
        assert says(result, "The grid hides") == hides
        seen.add(hides)
    assert len(seen) == 2


def test_a_tables_points_hide_nothing_from_the_kolmogorov_ball():
    own, fine = (
        rmoce([70, 80], TABLE, 0.05, metric="kolmogorov", breakpoints=count)
        for count in (None, 300)
    )
    assert own.value == pytest.approx(fine.value, abs=1e-6)
    assert not says(own, "The grid hides")


@pytest.mark.parametrize("doubt", [0, 1e-4, 0.01, 0.1, 0.3, 1])
def test_a_note_says_when_the_equivalent_is_nearly_the_mean(doubt):
    outcomes, utility = np.array([-300, 0, 100]), "tolerance(200)"
    result = rmoce(outcomes, utility, rmoce_radius(outcomes, utility, doubt))
    start = moce(outcomes, utility).equivalent
    share = (result.equivalent - start) / (outcomes.mean() - start)
    assert says(result, "nine tenths") == (share >= 0.9)
    assert share >= 0.9 or doubt < 1


@pytest.mark.parametrize(
    ("outcomes", "utility"), [([-3, 1], "linear"), ([-3, 1], "tolerance(1e7)"), ([2], "log(9)")]
)
def test_not_if_moce_was_at_the_mean_already(outcomes, utility):
    assert not says(rmoce(outcomes, utility, 1), "nine tenths")


def test_the_notes_cost_nothing_until_they_are_read(monkeypatch):
    calls = []
    monkeypatch.setattr(
        robust_notes, "solve_moce", lambda *a, **k: calls.append(a) or moce([0], "linear")
    )
    result = rmoce([-300, 0, 100], "tolerance(200)", 5)
    assert not calls
    assert isinstance(result.notes, tuple)
    assert result.notes == result.notes
    assert len(calls) == 1


def test_a_result_keeps_its_notes_through_pickle_and_cannot_be_given_others():
    result = rmoce([70, 80], TABLE, 0.5)
    assert pickle.loads(pickle.dumps(result)).notes == result.notes != ()
    with pytest.raises(AttributeError):
        result.notes = ()


@pytest.mark.parametrize("metric", ["kantorovich", "kolmogorov", "both"])
def test_an_interval_on_a_grid_ranks_the_resamples_as_separate_solves_do(metric):
    outcomes = np.sort(np.random.default_rng(1).uniform(30, 100, 60))
    radius = 0.03 if metric == "kolmogorov" else 0.4
    options = {"metric": metric, "breakpoints": 21}
    counts = [np.random.default_rng([0, n]).multinomial(60, np.full(60, 1 / 60)) for n in range(59)]
    values = sorted(
        rmoce(outcomes, TABLE, radius, probabilities=each, method="highs", **options).value
        for each in counts
    )
    found = rmoce_interval(outcomes, TABLE, radius, resamples=59, level=0.5, **options)
    assert found == pytest.approx((values[14], values[-15]), abs=1e-6)


@pytest.mark.parametrize("doubt", [1e-5, 1e-3])
def test_bins_that_close_in_on_a_kink_give_the_whole_samples_value(monkeypatch, doubt):
    outcomes = np.random.default_rng(0).gamma(0.53, 3, 140_000)
    radius, sizes = rmoce_radius(outcomes, "cvar(0.05)", doubt), []
    search = gridfree.ChordSolver._search
    monkeypatch.setattr(
        gridfree.ChordSolver,
        "_search",
        lambda self, each, *rest: sizes.append(each.amounts.size) or search(self, each, *rest),
    )
    binned = rmoce(outcomes, "cvar(0.05)", radius)
    assert len(sizes) > 2
    assert max(sizes) < outcomes.size / 4
    monkeypatch.setattr(gridfree, "BINS", ())
    whole = rmoce(outcomes, "cvar(0.05)", radius)
    assert binned.normalized == pytest.approx(whole.normalized, abs=1e-9)


@pytest.mark.parametrize("more", [[], [1], [0.1 + 0.1 + 0.1 + 1e-16, 5]])
def test_outcomes_that_differ_by_rounding_do_not_trip_a_steep_utility(more):
    outcomes = [0.3, 0.1 + 0.2, *more]
    counts = np.arange(1, len(outcomes) + 1)
    assert oce(outcomes, "cvar(1e-20)", probabilities=counts).value == pytest.approx(0.3)
