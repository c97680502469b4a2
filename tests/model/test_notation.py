"""Any text gives the utility that it spells, or an RmoceError."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmoce_xl import RmoceError, utility_value
from rmoce_xl.model.families import FAMILIES
from rmoce_xl.model.notation import parse

SEEDED = settings(derandomize=True, max_examples=300, deadline=None, database=None)
PIECES = [*FAMILIES, *"(),;.-+ e%0159", "1e308", "1e-320", "nan", "inf", "٣", "\n"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Exponential (0,5)", ("exponential", [0.5])),
        ("two_slope(0,5; 2)", ("two_slope", [0.5, 2])),
        (" TWO SLOPE(0.5,2) ", ("two_slope", [0.5, 2])),
        ("cvar(5%)", ("cvar", [0.05])),
        ("tolerance(1,125)", ("tolerance", [1.125])),
        ("tolerance(500k)", ("tolerance", [500_000])),
        ("power(2, 1.1M)", ("power", [2, 1_100_000])),
        ("log(2,5 m)", ("log", [2_500_000])),
        ("log(1bn)", ("log", [1e9])),
        ("linear()", ("linear", [])),
    ],
)
def test_spellings(text, meant):
    assert parse(text, FAMILIES, "utility") == meant


@pytest.mark.parametrize(
    "text",
    [
        "tolerance(50,000)",
        "two_slope(0,5,2)",
        "log",
        "exp(1)",
        "log(1)(2)",
        "log(1+1)",
        "",
        "log(1,125k)",
        "log(k)",
        "log(5%k)",
        "log(2b)",
    ],
)
def test_what_is_unclear_is_refused(text):
    with pytest.raises(RmoceError):
        parse(text, FAMILIES, "utility")


@SEEDED
@given(
    st.floats(0, 1), st.floats(1, 1e30), st.booleans(), st.sampled_from(["two_slope", "Two Slope "])
)
def test_numbers_as_a_spreadsheet_writes_them_are_read_back(gain, loss, commas, name):
    numbers = [repr(number).removesuffix(".0").upper() for number in (gain, loss)]
    inside = "; ".join(numbers).replace(".", ",") if commas else ", ".join(numbers)
    assert utility_value(f"{name}({inside})", [1, -1]).tolist() == [gain, -loss]


@SEEDED
@given(
    st.one_of(
        st.text(),
        st.lists(st.sampled_from(PIECES)).map("".join),
        st.builds(
            "{}({})".format,
            st.sampled_from(list(FAMILIES)),
            st.lists(st.sampled_from(PIECES[len(FAMILIES) + 2 :]), max_size=4).map("".join),
        ),
    )
)
def test_any_text_gives_a_utility_in_money_units_or_an_error(text):
    with contextlib.suppress(RmoceError):
        loss, nothing, gain = utility_value(text, [-0.5, 0, 0.5])
        assert nothing == 0
        assert loss <= -0.5 + 1e-12
        assert 0 <= gain <= 0.5 + 1e-12
