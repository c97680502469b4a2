"""Each sentence of the advice, read as a user reads it, against a separate calculation."""

import pickle
import re
from collections import Counter

import numpy as np
import pytest

from rmoce_xl import best_choice
from rmoce_xl.analysis.choice.advice import Advice
from rmoce_xl.analysis.choice.comparison import choose
from rmoce_xl.analysis.choice.question import in_words
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.labels import Labels, chance_text
from rmoce_xl.model.payoffs import as_payoffs
from rmoce_xl.model.prospect import as_prospect
from tests.plain_measures import TABLE, function, moved, parts, worth

DECISIONS = 240
UTILITIES = (
    *("tolerance(90)", "tolerance(500)", "exponential(0.004)", "log(2000)", "power(4, 2500)"),
    *("cvar(0.3)", "cvar(0.1)", "two_slope(0.7, 1.6)", "quadratic(60)", "quadratic(400)"),
    *("linear", TABLE, "quadratic(20)"),
)
NAME, NUMBER = r"Plan (\d+)", r"(?<![\d.])(?<!Plan )(-?\d[\d,]*\.?\d*)(?<![,.])"


def typed_decision(seed):
    random = np.random.default_rng(seed)
    rows, count = random.choice([2, 3, 4, 6, 25]), random.choice([1, 2, 2, 3, 3, 4, 12])
    spreads, noise = random.uniform(5, 70, count), random.normal(size=(rows, count))
    table = spreads * (noise - noise.mean(axis=0) + random.uniform(0.1, 0.5))
    table = ((table + random.choice([0, 0, 60, -80])) / 5).round() * 5
    chances = None
    if rows < 25 and seed % 4:
        chances = (random.multinomial(20 - rows, np.ones(rows) / rows) + 1) / 20
        if seed % 5 == 0:  # a rare large loss
            chances = np.append(0.005, chances[1:] / chances[1:].sum() * 0.995).round(4)
            chances[-1] += 1 - chances.sum()
            table[0, table.mean(axis=0).argmax()] = -1500
    if seed % 7 == 0:
        table[:, -1] = table[:, 0] + (seed % 2) * 50 * (table[:, 0] == table[:, 0].max())
    if seed % 11 == 0:
        table[:, 0] = table[:, 0].mean().round()
    utility = UTILITIES[seed % len(UTILITIES)]
    measure = str(random.choice(["expected"] * 3 + ["oce", "moce"]))
    return table, chances, utility, "oce" if "cvar" in utility and seed % 3 else measure


def advice_on(table, chances, utility, measure=None, unit=""):
    names = [f"Plan {index}" for index in range(table.shape[1])]
    prospects = [as_prospect(column, chances) for column in table.T]
    payoffs = None if chances is None else as_payoffs(table, chances)
    choice = choose(prospects, names, as_utility(utility), True, 2, measure, payoffs)
    return Advice(choice, Labels(unit=unit))


class Figure(float):
    """A number as it is written: it stands for whatever rounds to it."""

    def __new__(cls, text):
        figure = super().__new__(cls, text.replace(",", ""))
        figure.slack = 0.5001 * 10.0 ** -len(text.partition(".")[2])
        return figure

    def is_about(self, true):
        return abs(self - true) <= self.slack + 1e-7


class Reader:
    """A method for each kind of finding, which is given the alternatives and figures in it."""

    def __init__(self, table, chances, utility, measure):
        self.table, self.utility, self.measure = table, utility, measure
        self.chances = np.full(len(table), 1 / len(table)) if chances is None else chances
        self.own, self.best = self.worths(), 0
        self.family, parameters = parts(utility)
        self.parameter = parameters[0] if parameters else None

    def worths(self, k=1, chances=None):
        chances = self.chances if chances is None else chances
        return np.array([worth(c, chances, self.utility, self.measure, k) for c in self.table.T])

    def caution(self, figure):
        own = self.parameter
        if self.family == "tolerance":
            return own / figure
        if self.family == "cvar":
            return np.log(figure / 100) / np.log(own)
        return figure / own if self.family in ("exponential", "power") else figure

    def stays_best(self, cautions):
        for k in cautions:
            worths = self.worths(k)
            assert worths[self.best] >= worths.max() - 1e-6

    def read(self, finding):
        names = [int(number) for number in re.findall(NAME, finding)]
        getattr(self, f"_{finding.code}")(
            finding, names, list(map(Figure, re.findall(NUMBER, finding)))
        )

    def _leaders(self, text, names):
        self.best, second = names[:2]
        assert self.own[self.best] >= self.own.max() - 1e-7
        assert self.own[second] >= np.delete(self.own, self.best).max() - 1e-7
        gains = self.table - self.table[:, [self.best]]
        assert not ((gains >= 0).all(axis=0) & (gains > 0).any(axis=0)).any()
        if "better outcomes" in text:
            assert self.chances @ gains[:, second] < 0
        return second

    def _best(self, text, names, figures):
        second = self._leaders(text, names)
        assert figures[-2].is_about(self.own[self.best])
        assert figures[-1] > 0
        assert figures[-1].is_about(self.own[self.best] - self.own[second])
        assert ("less than 0" in text) == (self.own.max() < -1e-7)

    def _level(self, text, names, figures):
        assert figures[-1].is_about(self.own[self._leaders(text, names)])
        assert figures[-1].is_about(self.own.max())

    def _alike(self, text, names, figures):
        pair = self.table[:, [names[0], self._leaders(text, names)]]
        assert pair.min() >= figures[0] >= function(self.utility)[2]
        assert ("better worst case" in text) == (pair[:, 0].min() > pair[:, 1].min())

    def _worth(self, text, names, figures):
        assert figures[-1].is_about(self.own[0])

    def _cost_of_risk(self, text, names, figures):
        mean, cost = figures
        assert mean.is_about(self.chances @ self.table[:, 0])
        assert abs(mean - self.own[0] - cost) <= 2 * cost.slack

    def _worth_range(self, text, names, figures):
        low, high = figures[:2] if "twice" in text else (figures[0], figures[2])
        assert low.is_about(self.worths(2)[0])
        assert high.is_about(self.worths(0.5)[0])
        if "twice" not in text:
            assert [self.caution(figures[i]) for i in (1, 3)] == pytest.approx([2, 0.5], rel=0.01)

    def _worst_case(self, text, names, figures):
        own = self.table[:, self.best]
        size = 0 if "nothing" in text else figures[-1]
        assert own.min() == (-size if "lose" in text else size)
        chance = 100 * self.chances[own == own.min()].sum()
        assert chance == pytest.approx(100) if "every" in text else figures[0].is_about(chance)

    def _by_the_mean(self, text, names, figures):
        assert self.worths(5) == pytest.approx(self.chances @ self.table)

    def _aversion_holds(self, text, names, figures):
        assert names == [self.best]
        self.stays_best([0, *np.geomspace(0.02, 8, 12)])

    def _higher_mean(self, text, names, figures):
        means = self.chances @ self.table
        assert means[names[0]] > means[self.best]
        assert self.table.max() > function(self.utility)[2]

    def _aversion_switch(self, text, names, figures):
        clauses, _, own = text.partition("; yours is ")
        assert not own or self.caution(Figure(own.rstrip("%."))) == pytest.approx(1)
        for rival, clause in zip(names, clauses.split(", and "), strict=True):
            if "a little" in clause:
                ahead = self.worths(1.01 if "more" in clause else 0.99)
                assert ahead[rival] > ahead[self.best]
                continue
            ends = sorted(map(Figure, re.findall(NUMBER, clause)), key=self._distance)
            start, step = ends[0], 1 if self.caution(ends[0] * 1.01) > self.caution(ends[0]) else -1
            step *= 1 if self.caution(start) > 1 else -1
            if not ends[1:] and "times" not in clause:
                assert ("above" in clause) == (step > 0)
            near, beyond = (self.caution(start + way * start.slack) for way in (-step, step))
            self.stays_best(np.geomspace(1, near, 5))
            far = max(8, beyond) if beyond > 1 else min(0.02, beyond)
            if ends[1:]:
                far = self.caution(ends[1] - step * ends[1].slack)
            for k in np.geomspace(beyond, far, 5):
                assert self.worths(k)[rival] > self.worths(k)[self.best] - 1e-9
            assert self.worths(beyond)[rival] > self.worths(beyond)[self.best]

    def _distance(self, figure):
        return abs(np.log(self.caution(figure)))

    def _regret(self, text, names, figures):
        curves = np.array([self.worths(k) for k in np.geomspace(0.5, 2, 17)])
        regrets = (curves.max(axis=1, keepdims=True) - curves).max(axis=0)
        assert regrets[names[0]] <= figures[-1] + 1e-7
        assert figures[-1] - 2 * figures[-1].slack <= 1.1 * regrets.min()

    def _holds_within(self, distance):
        for state, chance in enumerate(self.chances):
            for shift in np.array([-1, -0.5, 0.5, 1]) * distance:
                worths = self.worths(
                    1, moved(self.chances, state, np.clip(chance + shift, 1e-6, 1 - 1e-6))
                )
                assert worths[self.best] >= worths.max() - 1e-6

    def _chances_hold(self, text, names, figures):
        self._holds_within(1)

    def _nearest_chance(self, text, names, figures):
        state, given = int(figures[0]) - 1, self.chances[int(figures[0]) - 1]
        assert figures[-1].is_about(100 * given)
        way, far = (1, 1) if re.search("above|higher|100%;", text) else (-1, 0)
        if "between" in text:
            figures[1:3] = sorted(figures[1:3], key=lambda end: abs(end - 100 * given))
            way = np.sign(figures[2] - figures[1])
            far = (figures[2] - way * figures[2].slack) / 100
        switch, slack = (figures[1] / 100, figures[1].slack / 100) if figures[2:] else (given, 1e-3)
        worths = self.worths(1, moved(self.chances, state, np.clip(switch + way * slack, 0, 1)))
        assert worths[names[0]] > worths[self.best]
        for chance in np.linspace(np.clip(switch + way * slack, 0, 1), far, 6)[1:]:
            worths = self.worths(1, moved(self.chances, state, chance))
            assert worths[names[0]] > worths[self.best] - 1e-7
        self._holds_within(max(abs(switch - given) - slack, 0))

    def _finding_out(self, text, names, figures):
        def informed(price):
            return worth(self.table.max(axis=1) - price, self.chances, self.utility, self.measure)

        price, slack = (figures[0], figures[0].slack) if figures else (0, 1e-5)
        assert informed(price - slack) >= self.own.max() > informed(price + slack)

    def _resampled(self):
        counts = np.random.default_rng(1).multinomial(len(self.table), self.chances, 60)
        return np.array([self.worths(1, drawn / drawn.sum()) for drawn in counts])

    def _sample_few(self, text, names, figures):
        assert figures == [len(self.table)]

    def _sample_level(self, text, names, figures):
        assert np.ptp(np.sort(self.own)[-2:]) < 1e-7

    def _sample_clear(self, text, names, figures):
        worths = self._resampled()
        wins = np.mean(worths[:, self.best] >= worths.max(axis=1) - 1e-7)
        assert figures[0] == pytest.approx(100 * wins, abs=20)
        assert ("large enough" in text) == (figures[0] >= 95)

    _sample_unclear = _sample_clear

    def _sample_interval(self, text, names, figures):
        worths = self._resampled()
        assert np.mean((worths >= figures[2] - 0.01) & (worths <= figures[3] + 0.01)) > 0.85
        assert figures[3] - figures[2] <= 1.5 * np.ptp(worths) + 0.01


@pytest.mark.parametrize("seed", range(DECISIONS))
def test_each_claim_of_each_finding(seed):
    decision = typed_decision(seed)
    findings, reader = advice_on(*decision).findings, Reader(*decision)
    assert 2 <= len(findings) <= 5
    for finding in findings:
        assert finding.endswith(".")
        assert ". " not in finding
        reader.read(finding)


def test_a_state_with_no_name_is_not_called_by_a_row_of_the_file():
    advice = advice_on(np.array([[100, 50], [-20, 10.0]]), np.array([0.5, 0.5]), "tolerance(200)")
    assert "the chance of scenario 2 were above 53%" in advice.nearest_chance


def test_the_decisions_bring_out_every_kind_of_finding():
    codes = Counter(
        f.code for s in range(DECISIONS) for f in advice_on(*typed_decision(s)).findings
    )
    kinds = {name[1:] for name in vars(Reader) if name[1:].startswith(("sample", "aversion"))}
    assert codes.keys() >= kinds | {"level", "alike", "higher_mean", "regret", "chances_hold"}


@pytest.mark.parametrize(
    ("unit", "text"), [("$", "-$5.9"), ("$000", "-$5.9k"), ("£m", "-£5.9m"), ("EUR", "-5.9 EUR")]
)
def test_an_amount_wears_its_unit(unit, text):
    assert Labels(unit=unit).money(-5.9, 1) == text


def test_a_rival_that_leads_only_for_some_chances_is_said_to():
    table, chances = np.array([[80, 60], [-20, -10], [-30, -30.0]]), np.array([0.3, 0.2, 0.5])
    advice, reader = (make(table, chances, "cvar(0.5)", "oce") for make in (advice_on, Reader))
    assert "between 30% and 56%" in advice.nearest_chance
    for finding in advice.findings:
        reader.read(finding)


def test_a_rare_loss_is_in_the_words_and_regret_is_no_cost():
    table, chances = np.array([[100, 90], [-1500, 90.0]]), np.array([0.995, 0.005])
    advice = advice_on(table, chances, "tolerance(5000)", unit="$")
    assert advice.findings[1] == "In the worst case, which has a 0.5% chance, you lose $1,500."
    assert "cost" not in " ".join(advice.sentences().values())


def test_a_chance_near_to_1_is_said_back_as_it_was_given():
    table, chances = np.array([[100, 99.99], [-1000, 99.99]]), np.array([0.999999, 0.000001])
    assert advice_on(table, chances, "tolerance(200)").nearest_chance.endswith("said 99.9999%.")


def test_no_question_asks_to_pay_nothing():
    asked = in_words(Labels(), -100, -0.01, 200, 1, "Careful", "Bold")
    assert asked.startswith("Would you rather have a sure 0.0,")


def test_no_question_names_an_order_that_a_more_cautious_user_should_not_place():
    orders = np.arange(0, 101, 5)
    table = np.array([-20 * orders, 8 * orders])
    assert best_choice(table, "exponential(0.0001)", probabilities=[0.25, 0.75]).question is None


@pytest.mark.parametrize("measure", ["expected", "moce"])
@pytest.mark.parametrize("utility", ["cvar(0.1)", "quadratic(4)"])
def test_a_flat_utility_makes_no_winner_of_what_always_pays_less(utility, measure):
    choice = best_choice({"Sure": [10, 10], "Better": [50, 90]}, utility, measure=measure)
    assert (choice.best, choice.equivalents) == (1, (10, 50))
    assert "flat" in choice.notes[0]
    assert "rates the two alike" in Advice(choice._comparison).verdict


def test_a_tie_counts_all_who_are_level_and_says_whose_worst_case_it_gives():
    table = np.array([[50, 0, 20], [50, 100, 80.0]])
    verdict, worst_case, *_ = advice_on(table, None, "linear").findings
    assert verdict.startswith("Plan 0, Plan 1 and 1 more are level")
    assert worst_case == "You get 50 with Plan 0 in every row."


def test_a_lead_that_comes_from_the_flat_top_is_called_so():
    table = np.array([[40, 60, 30, 40, 40], [30, 100, 40, 30, 80.0]]).T
    said = " ".join(advice_on(table, None, "quadratic(50)").findings)
    assert "Plan 1 has the higher mean: the lead of Plan 0 comes from the flat top" in said
    assert "risk neutral" not in said


@pytest.mark.parametrize(
    ("chance", "others", "text"),
    [
        (0.2, (), "20%"),
        (0.995, (), "99.5%"),
        (0.99999, (), "99.999%"),
        (1e-30, (), "1.0e-28%"),
        (2e-7, (), "0.00002%"),
        (0.50031, (0.5,), "50.03%"),
    ],
)
def test_a_chance_never_reads_as_another(chance, others, text):
    assert chance_text(chance, *others) == text


@pytest.mark.parametrize("utility", ["tolerance(90)", "cvar(0.3)", TABLE])
def test_a_choice_survives_pickling_before_and_after_it_is_asked(utility):
    choice = best_choice({"A": [-90, 40, 200], "B": [10, 20, 30]}, utility)
    early = pickle.loads(pickle.dumps(choice))
    asked = choice.names, choice.stays_best, choice.regrets, choice.share, choice.question
    for copy in (early, pickle.loads(pickle.dumps(choice))):
        assert (copy.names, copy.stays_best, copy.regrets, copy.share, copy.question) == asked
