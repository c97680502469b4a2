"""Every result can come back from another process, with its lazy parts unread or read."""

import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

import rmoce_xl as rx
from rmoce_xl.measures.measure import OCE

INCOME = [-300, 100, 600]
COLUMNS = [[-300, 20], [100, 80], [600, 180]]
ANSWERS = [(0, 100, 0.5, 38, "indifferent"), (0, 100, 0.5, 39, "indifferent")]
TABLE = [(-2000, -5000), (-100, -130), (0, 0), (800, 450), (2000, 700)]
FAMILIES = ["tolerance(500)", "exponential(0.002)", "log(2k)", "power(3, 2k)", "cvar(0.6)"]
UTILITIES = [*FAMILIES, "two_slope(0.5, 2)", "quadratic(1500)", "linear", TABLE]
OWN = rx.CustomUtility(partial(np.interp, xp=[-9e3, 0, 9e3], fp=[-18e3, 0, 4e3]))

QUESTIONS = [
    *(
        partial(function, INCOME, utility, *radius)
        for utility in (*UTILITIES, OWN)
        for function, *radius in ((rx.oce,), (rx.moce,), (rx.rmoce, 0), (rx.rmoce, 5))
    ),
    partial(rx.oce, INCOME, "tolerance(4,353)", probabilities=[20, 50, 40]),
    partial(rx.moce, INCOME, "log(2k)", cash_utility="tolerance(900)"),
    partial(rx.moce, [10, 100], math.sqrt),
    partial(rx.rmoce, INCOME, "log(2k)", 1e6),
    partial(rx.rmoce, INCOME, "tolerance(500)", 5, domain="unbounded"),
    partial(rx.rmoce, INCOME, "log(2k)", 5, breakpoints=6, method="alternating"),
    partial(rx.rmoce, INCOME, "log(2k)", 90, breakpoints=20, preferences=ANSWERS),
    partial(rx.mmoce, COLUMNS, TABLE, signals=[1, 2, 4]),
    partial(rx.utility_fit, ANSWERS),
    partial(rx.utility_centre, [TABLE, "cvar(0.6)"]),
]


def _facts(result):
    names = [name for name in dir(result) if not name.startswith("_")]
    facts = {}
    for name in names:
        try:
            part = getattr(result, name)
        except rx.RmoceError as error:
            part = str(error)
        facts[name] = part([0.0, 50.0]) if name == "worst_utility" else part
    return facts | {"records": [(note.code, note.figures) for note in result.notes]}


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_result_comes_back_whole(pool, question):
    returned, here = pool.submit(question).result(), question()
    np.testing.assert_equal(_facts(returned), _facts(here))
    np.testing.assert_equal(_facts(pickle.loads(pickle.dumps(here))), _facts(here))


def test_an_error_keeps_its_code(pool):
    with pytest.raises(rx.RmoceError) as caught:
        pool.submit(rx.oce, INCOME, "linear", probabilities=[0.2, 0.5, 0.4]).result()
    assert caught.value.code == "probability_total"
    assert caught.value.figures == {"total": pytest.approx(1.1)}


@pytest.mark.parametrize("single", [OCE, rx.CellError.NUM])
def test_a_single_object_stays_itself(single):
    assert pickle.loads(pickle.dumps(single)) is single
