"""Labelled arguments in another order than the table's."""

import pytest

from rmoce_xl import RmoceError, best_hedge, best_mix, best_projects

pd = pytest.importorskip("pandas")
TABLE = pd.DataFrame({"Wind": [1.0, 2, 3], "Gas": [9.0, 4, 5]}, index=["Boom", "Calm", "Slump"])


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_settings_go_by_the_names_of_columns(kind):
    today = kind({"Gas": 0.2, "Wind": 0.8})
    assert best_mix(TABLE, "linear", current=today, turnover=0).weights == pytest.approx([0.8, 0.2])
    assert best_mix(TABLE, "linear", most=kind({"Gas": 0.1})).weights == pytest.approx([0.9, 0.1])
    assert best_projects(TABLE, "linear", most=kind({"Gas": 3})).amounts.tolist() == [1, 3]
    hedge = best_hedge([1, 2, 3], TABLE, "linear", least=0, most=kind({"Gas": 3, "Wind": 2}))
    assert hedge.amounts == pytest.approx([2, 3])
    with pytest.raises(RmoceError, match="'Coal', which names no column"):
        best_mix(TABLE, "linear", most=kind({"Gas": 0.1, "Coal": 1}))


def test_a_series_with_other_labels_goes_by_position():
    assert best_mix(TABLE, "linear", most=pd.Series([1, 0.1])).weights == pytest.approx([0.9, 0.1])


def test_rows_go_by_their_labels():
    chances = pd.Series({"Slump": 0.5, "Calm": 0.3, "Boom": 0.2})
    assert best_mix(TABLE, "linear", probabilities=chances).equivalent == pytest.approx(5.5)
    hedge = best_hedge(-2 * TABLE["Gas"][::-1], TABLE["Gas"] - 6, "cvar(0.1)")
    assert hedge.amounts == pytest.approx([2])
