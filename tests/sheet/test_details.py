"""Every function can be asked why it shows an error."""

import pytest

from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import CellError

BLOCK = [[-300.0, 20.0, None], [100.0, 80.0, None], [600.0, 180.0, None]]
LINE, UTILITY = [[0.0], [50.0], [100.0]], [["tolerance(4,353)"]]
ANSWERS = [[0.0, 100.0, 0.5, 38.0, "indifferent"], [0.0, 100.0, 0.5, 39.0, "indifferent"]]
ENDS = [[0.0, 9.0]]


def call(name, **given):
    function = FUNCTIONS[name]
    return function.call(*(given.get(argument.name) for argument in function.arguments)).cells


def details(name, **given):
    return {label: cells for label, *cells in call(name, **given, result=[["details"]])}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_details_give_the_cause_of_bad_input(name):
    function = FUNCTIONS[name]
    table = details(name)
    assert function.results[-1] == "details"
    assert list(table) == list(function.details.all_labels)
    assert table[function.details.labels[0]] == [CellError.VALUE]
    assert table["notes"] == [f"{function.arguments[0].name} is needed, and it is blank."]


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("RMOCE_RADIUS", {"outcomes": LINE, "doubt": [[0.1]]}),
        ("CERTAINTY_RANGE", {"outcomes": LINE, "radius": [[0.1]], "domain": [["outcomes"]]}),
        ("SWITCH_RADIUS", {"outcomes": [[0.0, 4.0], [9.0, 4.0]]}),
        ("UTILITY_VALUE", {"amounts": [[1.0, 2.0]]}),
        ("UTILITY_DISTANCE", {"other": [["linear"]], "domain": ENDS}),
        ("RMOCE_BOUND", {"outcomes": LINE, "other": ENDS}),
        ("RMOCE_INTERVAL", {"outcomes": ENDS, "radius": [[0.0]], "resamples": [[40.0]]}),
    ],
)
def test_details_start_with_the_result_and_keep_the_notes(name, given):
    table = details(name, utility=UTILITY, **given)
    assert next(iter(table.values())) == call(name, utility=UTILITY, **given)[0][:1]
    assert "4353" in table["notes"][0]


def test_each_column_has_its_own_cause():
    table = details("CERTAINTY_EQUIVALENT", outcomes=BLOCK, utility=[["log(200)"]])
    first = next(iter(table.values()))
    assert (first[0], first[2]) == (CellError.NUM, "")
    assert first[1] == pytest.approx((220 * 280 * 380) ** (1 / 3) - 200)
    assert ["defined only above -200" in note for note in table["notes"]] == [True, False, False]


def test_a_row_for_each_prospect_becomes_a_column():
    given = {"outcomes": BLOCK, "utility": [["tolerance(500)"]], "radius": [[1.0]]}
    table = details("CERTAINTY_RANGE", **given)
    ends = zip(table["lowest"], table["highest"], strict=True)
    assert list(map(list, ends)) == call("CERTAINTY_RANGE", **given)


def test_an_error_late_in_a_list_is_not_hidden_by_the_first_value():
    table = details("RMOCE_RADIUS", outcomes=LINE, utility=[["log(500)"]], doubt=[[0.1], [3.0]])
    assert table["value"] == [CellError.NUM]
    assert table["notes"][0].startswith("doubt must be")


def test_the_centre():
    given = {"members": [["tolerance(5)"], ["linear"]], "domain": ENDS}
    table = details("UTILITY_CENTRE", **given)
    assert [table["radius"]] == call("UTILITY_CENTRE", **given, result=[["radius"]])
    assert table["table from"] + table["table to"] == ENDS[0]


@pytest.mark.parametrize(("radius", "near"), [(0.5, False), (17.0, True)])
def test_near_the_mean_has_a_row_and_keeps_its_released_words(radius, near):
    table = details("RMOCE", outcomes=LINE, utility=[["tolerance(100)"]], radius=[[radius]])
    assert table["near the mean"] == ["yes" if near else "no"]
    assert ("nine tenths" in table["notes"][0]) == near


def test_moved_answers_have_a_row_and_keep_their_released_words():
    table = details("UTILITY_FIT", preferences=ANSWERS)
    assert table["answers moved"] == [2]
    assert "the fit moves these sure amounts: row " in table["notes"][0]


def test_labels_name_the_answers_and_the_unit():
    labels = [["rows", "question 1", "question 2"], ["unit", "USD", None]]
    table = details("UTILITY_FIT", preferences=ANSWERS, labels=labels)
    assert "question 2 by" in table["notes"][0]
    assert table["finding 1"][0].endswith(" USD, once some are moved a little.")
    for sure, cause in ((70.0, "The answer to question 2 rates"), ("lots", "In question 2: the s")):
        answers = [ANSWERS[0], [0.0, 100.0, 0.5, sure, "indifferent"]]
        notes = details("UTILITY_FIT", preferences=answers, labels=labels)["notes"][0]
        assert notes.startswith((cause, "These contradict each other: question 1 and question 2"))
