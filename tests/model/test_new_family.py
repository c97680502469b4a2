"""A family that has only a value and a slope works everywhere. Twins of named ones show it."""

import pickle

import numpy as np
import pytest

import rmoce_xl as rx
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model import families
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.families import _family, _need
from rmoce_xl.model.utility import Utility
from rmoce_xl.sheet.catalogue import FUNCTIONS

TABLE = np.array([[-300, 20, 70], [100, 80, 70], [600, 180, 70], [250, -40, 70.0]])
CHANCES = [0.2, 0.4, 0.3, 0.1]
INCOME = TABLE[:, 0]


class PlainExponential(Utility):
    def __init__(self, size):
        _need(size > 0, "The size must be positive.")
        self.size = size

    def __call__(self, amounts):
        return self.size * (1 - np.exp(-amounts / self.size))

    def slope(self, amounts):
        return np.exp(-amounts / self.size)


class PlainLog(Utility):
    def __init__(self, wealth):
        self.wealth, self.lowest = wealth, -wealth

    def __call__(self, amounts):
        return self.wealth * np.log1p(amounts / self.wealth)

    def slope(self, amounts):
        return self.wealth / (self.wealth + amounts)


class PlainKink(Utility):
    def __call__(self, amounts):
        return np.minimum(2 * amounts, amounts / 2)

    def slope(self, amounts):
        return np.where(amounts < 0, 2, 0.5)


TWINS = {
    "plain_exponential(500)": "tolerance(500)",
    "plain_log(1500)": "log(1500)",
    "plain_kink": "two_slope(0.5, 2)",
}


@pytest.fixture(autouse=True)
def registered():
    before = set(families.FAMILIES)
    for family, words in ((PlainExponential, ["Size"]), (PlainLog, ["Wealth"]), (PlainKink, [])):
        _family(*words, suits="A trial")(family)
    yield
    for name in set(families.FAMILIES) - before:
        del families.FAMILIES[name], families.WORDS[name]


def _rmoce(utility, **options):
    found = rx.rmoce(INCOME, utility, 10, probabilities=CHANCES, **options)
    return found.value, found.equivalent


def _choice(utility, measure):
    choice = rx.best_choice(TABLE, utility, probabilities=CHANCES, measure=measure)
    return (*choice.equivalents, *choice.stays_best, *choice.regrets)


def _mix(utility, **options):
    return rx.best_mix(TABLE, utility, probabilities=CHANCES, **options).equivalent


QUESTIONS = {
    "oce": lambda u: rx.oce(INCOME, u).equivalent,
    "moce": lambda u: rx.moce(INCOME, u).equivalent,
    "cautions": lambda u: rx.certainty_equivalent(INCOME, u, caution=[0, 0.5, 1, 3, 100]),
    "rmoce": _rmoce,
    "rmoce on a grid": lambda u: _rmoce(u, breakpoints=20, method="highs"),
    "radius": lambda u: rx.rmoce_radius(INCOME, u, 0.1),
    "distance": lambda u: rx.utility_distance(u, "tolerance(900)", domain=(-400, 700)),
    "choice": lambda u: _choice(u, "expected"),
    "choice on oce": lambda u: _choice(u, "oce"),
    "mix": _mix,
    "mix on moce": lambda u: _mix(u, measure="moce", caution=2),
    "mix on rmoce": lambda u: _mix(u, measure="rmoce", radius=5),
    "mmoce": lambda u: rx.mmoce(TABLE, u).value,
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(("plain", "named"), TWINS.items())
def test_the_answers_are_those_of_the_closed_forms(plain, named, question):
    ask = QUESTIONS[question]
    assert ask(plain) == pytest.approx(ask(named), rel=1e-6)


@pytest.mark.parametrize(("plain", "named"), TWINS.items())
def test_the_ranges_agree_within_their_stated_accuracy(plain, named):
    found, expected = (rx.certainty_range(INCOME, u, 10) for u in (plain, named))
    assert found == pytest.approx(expected, abs=0.01 * np.ptp(expected))
    found, expected = (rx.switch_radius(TABLE[:, :2], u) for u in (plain, named))
    assert found == pytest.approx(expected, rel=0.02)


def test_an_unbounded_domain():
    found, expected = (
        _rmoce(u, domain="unbounded") for u in ("plain_exponential(500)", "tolerance(500)")
    )
    assert found == pytest.approx(expected, rel=1e-7)


def test_outcomes_far_from_0_keep_their_digits():
    found = rx.certainty_equivalent(INCOME + 50_000, "plain_exponential(500)")
    assert found - 50_000 == pytest.approx(rx.certainty_equivalent(INCOME, "tolerance(500)"))


def test_its_name_words_and_checks():
    assert pickle.loads(pickle.dumps(as_utility("Plain Log(2k)"))).name == "plain_log(2000)"
    assert families.WORDS["plain_log"] == (("Wealth",), "A trial")
    with pytest.raises(NoAnswerError, match="size must be positive"):
        as_utility("plain_exponential(0)")
    with pytest.raises(rx.RmoceError, match=r"write plain_log\(wealth\)"):
        as_utility("plain_log(1, 2; 3)")
    cells = FUNCTIONS["UTILITY_VALUE"].call([["plain_log", 10.0]], [[10.0]]).cells
    assert cells == [[pytest.approx(10 * np.log(2))]]
