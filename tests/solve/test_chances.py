"""The nearest crossing of two convex curves, given by their tangents."""

import pytest

from rmoce_xl.solve.chances import Line, first_crossing


def parabola(bend, slope, height):
    return lambda p: Line(height - bend * p * p, height + slope + bend * p * (2 - p))


def test_the_nearer_of_two_crossings_is_found_however_short_the_lead():
    leader, rival = parabola(1, -1.2, 0.36 - 1e-6), parabola(0, 0, 0)
    assert first_crossing(leader, rival, 0.1, 1) == pytest.approx(0.599, abs=1e-7)
    assert first_crossing(leader, rival, 0.9, 0) == pytest.approx(0.601, abs=1e-7)
    assert first_crossing(leader, rival, 0.1, 0) is None


def test_curves_that_run_together_cross_only_where_they_do():
    leader = parabola(5, 0, 1)
    assert first_crossing(leader, leader, 0.3, 1) is None
    rival = parabola(5, 1e-5, 1 - 0.8e-5)
    assert first_crossing(leader, rival, 0.3, 1) == pytest.approx(0.8, abs=1e-5)
