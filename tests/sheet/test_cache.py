import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rmoce_xl.measures.robust import RobustProblem
from rmoce_xl.sheet.cache import CACHE, Cache
from rmoce_xl.sheet.catalogue import FUNCTIONS


@pytest.fixture
def solves(monkeypatch):
    CACHE.clear()
    made, sweep = [], RobustProblem.sweep
    monkeypatch.setattr(RobustProblem, "sweep", lambda *given: made.append(given) or sweep(*given))
    return made


def call(result, first=-4.0):
    outcomes = [[first], [0.0], [1.0]]
    return FUNCTIONS["RMOCE"].call(outcomes, [["log(20)"]], [[0.1]], None, [[result]]).cells


def test_results_of_one_problem_share_a_solve_even_across_threads(solves):
    results = ["value", "cash", "equivalent", "curve", "details"] * 4
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(call, results))
    assert answers[:5] == answers[-5:]
    assert len(solves) == 1
    assert call("value", first=-4.000001) != answers[0]


def test_the_equivalent_is_computed_only_when_asked_for(solves, monkeypatch):
    asked = []
    half = "rmoce_xl.solve.robust.gridfree._sure_half"
    monkeypatch.setattr(half, lambda *_: asked.append(1) or 0.5)
    call("value")
    assert not asked
    call("equivalent")
    assert asked


def test_a_slow_problem_does_not_hold_up_another():
    cache, started, release = Cache(), threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(cache.get, "slow", 1, lambda: started.set() or release.wait(60))
        started.wait()
        cache.get("quick", 1, release.set)
        assert slow.result()


@pytest.mark.parametrize("cache", [Cache(most_entries=2), Cache(most_cells=25)])
def test_the_least_recently_used_is_forgotten(cache):
    made = []
    for key in "abacab":
        cache.get(key, 10, lambda key=key: made.append(key))
    assert made == list("abcb")
