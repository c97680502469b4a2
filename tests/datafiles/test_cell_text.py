import math
import re
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmoce_xl.datafiles.cell_text import Kind, kind_of, read_number, read_plain

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
marks = st.sampled_from(".,")


@pytest.mark.parametrize(
    ("text", "mark", "value", "unit"),
    [
        ("1,234,567.5", ".", 1234567.5, ""),
        ("12,34,567", ".", 1234567, ""),
        ("1’234.50", ".", 1234.5, ""),
        ("1\u202f234,5 €", ",", 1234.5, "€"),
        ("−1,5E-03", ",", -0.0015, ""),
        ("0.7%", ".", 0.007, "%"),
        ("(2.5)%", ".", -0.025, "%"),
        (" $      (1,200.00)", ".", -1200, "$"),
        ("$ -   ", ".", 0, "$"),
        ("1.200,00-", ",", -1200, ""),
        ("Rs.500", ".", 500, "Rs."),
        ("１２．５", ".", 12.5, ""),
        ('="0012"', ".", 12, ""),
        ("3.5 bn", ".", 3.5, "bn"),
    ],
)
def test_numbers_as_people_write_them(text, mark, value, unit):
    assert read_number(text, mark) == (value, unit)


@pytest.mark.parametrize(
    "text",
    ["1,23.4", "1,2345.6", "1.2.3", "1 23", "--5", "(-5)", "(5", "5-3", "1_000", "10²", "1½",
     "0x10", "1e999", "1e", "nan", "inf", "$5%", "12.-", "1,234 567.0", ">5", "12*", "INV001"],
)  # fmt: skip
def test_near_misses_are_no_numbers(text):
    assert read_number(text, ".") is None
    assert read_number(text, ",") is None


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        (Kind.MISSING, ["n/a", "N.A.", "NA", "TBD", "-", "—", "…", "..", "NaN", "null", "?"]),
        (Kind.ERROR, ["#N/A", "#DIV/0!", "#NAME?", "#WERT!", "#####", "Err:502", "-inf"]),
        (Kind.DATE, ["2024-01-31", "31.01.2024", "1/31/24", "3 May", "Jan-24", "2024Q1", "12:30"]),
    ],
)
def test_other_kinds_of_cell(kind, texts):
    assert {text: kind_of(text) for text in texts} == dict.fromkeys(texts, kind)


@seeded
@given(
    amount=st.builds(
        Decimal.scaleb, st.integers(-(10**13), 10**13).map(Decimal), st.integers(-6, 0)
    ),
    mark=marks,
    gap=st.sampled_from(["", "other mark", " ", "\u00a0", "'"]),
    negative=st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
    dress=st.sampled_from(["{}", " {} ", "${}", "{} €", "CHF {}", "{}%", "{} %"]),
)
def test_every_spelling_gives_the_exact_amount(amount, mark, gap, negative, dress):
    gap = gap.replace("other mark", ".,".replace(mark, ""))
    text = f"{abs(amount):,f}".translate({ord(","): gap, ord("."): mark})
    text = dress.format(negative.format(text) if amount < 0 else text)
    assert read_number(text, mark).value == float(amount / 100 if "%" in dress else amount)


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False), marks)
def test_floats_survive_printing(value, mark):
    assert read_number(repr(value).replace(".", mark), mark) == (value, "")


@seeded
@given(st.text("0123456789" * 3 + ".,' -+()$€", max_size=9), marks)
def test_a_scramble_is_refused_or_keeps_its_digits_and_sign(text, mark):
    number = read_number(text, mark)
    if number is not None:
        digits = re.sub(rf"[^0-9{mark}]", "", text).replace(",", ".")
        sign = -1 if "-" in text or "(" in text else 1
        assert number.value == sign * float(digits or 0)


@seeded
@given(st.text(max_size=20), marks)
def test_any_text_is_a_finite_number_or_none(text, mark):
    number = read_number(text, mark)
    assert number is None or math.isfinite(number.value)
    assert isinstance(kind_of(text), Kind)


@seeded
@given(st.lists(st.text("0123456789" * 2 + ".,-+e_", min_size=1, max_size=4), max_size=3), marks)
def test_the_quick_way_agrees_with_the_careful_one(texts, mark):
    quick = read_plain(texts, mark)
    assert quick is None or quick == [read_number(text, mark).value for text in texts]
