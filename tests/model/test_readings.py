import numpy as np
import pytest

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.weights import read_weights


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ([0.2, 0.5, 0.3], None),
        ([20, 50, 30], None),
        ([33.3] * 3, None),
        ([0, 1], None),
        ([33] * 3, "rounded_percentages"),
        ([0.33] * 3, "rounded_percentages"),
        ([17] * 6, "rounded_percentages"),
        ([13, 88], "rounded_percentages"),
        ([20, 50, 40], "counts_near_100"),
        ([20, 50, 28], "counts_near_100"),
        ([1] * 101, "counts_near_100"),
        ([1, 1], "counts"),
        ([200, 50, 40], "counts"),
    ],
)
def test_how_weights_are_read(given, code):
    read = read_weights(given, len(given))
    assert (read.note and read.note.code) == code
    assert read.counted == str(code).startswith("counts")
    assert read.probabilities == pytest.approx(np.divide(given, sum(given)))


@pytest.mark.parametrize("given", [[0.3] * 3, [0.2, 0.5, 0.32], [33.1, 33.1, 33.1], [0, 0]])
def test_a_total_that_rounding_cannot_explain_is_refused(given):
    with pytest.raises(NoAnswerError, match="add up to"):
        read_weights(given, len(given))


@pytest.mark.parametrize("text", ["tolerance(4,353)", "Power( 2; 4,353 ) "])
def test_a_comma_that_may_mark_thousands_gives_both_readings(text):
    (note,) = as_utility(text).notes
    assert (note.code, note.figures) == ("decimal_comma", {"read": 4.353, "other": 4353})


@pytest.mark.parametrize("text", ["tolerance(4,35)", "tolerance(0,353)", "power(4,353)"])
def test_other_commas_earn_no_note(text):
    assert not as_utility(text).notes
