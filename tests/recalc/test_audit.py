"""The file as a check on the engine, and what counts as a stale value."""

import random
import re
from pathlib import Path

import pytest

from rmoce_xl.cli import main
from rmoce_xl.recalc import recalculate_content
from tests.recalc.books import DATA, OCE, edited, from_excel, parts, stored, zipped

TEMPLATES = Path(__file__).parents[2] / "workbook_templates"
# As if Excel rounded B1 in a way of its own.
DISPUTED = {
    "A1": 2.5,
    "B1": ("=ROUND(A1,0)", 2),
    "B2": ("=B1*10", 20),
    "B3": ('=OCE(B1:B2,"linear")', 11),
    "C1": ("=A1*2", 5),
    "D1": ("=1+1", 3),
}


def with_setting(content, setting):
    return edited(content, "<calcPr", f"<calcPr {setting}", "xl/workbook.xml")


def test_a_value_that_cannot_be_reproduced_stops_what_depends_on_it(tmp_path, capsys):
    book = tmp_path / "book.xlsx"
    book.write_bytes(from_excel(DISPUTED))
    for value in (4.5, 6.5):  # The file is stale after the first, which must not excuse it.
        assert main(["recalc", str(book), "--set", f"A1={value}"]) == 1
        lines = capsys.readouterr().out.splitlines()
        assert re.search(r"not evaluated: S!B1: .* we get \d .* holds 2,", lines[1])
        assert ["depends on S!B1" in line for line in lines[2:4]] == [True, True]
        assert stored(book.read_bytes(), "B1:C3") == [2, 2 * value, 20, None, 11, None]
    assert main(["recalc", str(book), "--set", "A1=7.5", "--no-verify"]) == 0
    assert stored(book.read_bytes(), "B1:B3") == [8, 80, 44]


def test_every_cell_of_an_array_is_checked():
    before = from_excel({"A1": 1, "A2": 2, "B1:B2": ("=A1:A2*2", 2), "B2": 5})
    [problem] = recalculate_content(before, inputs={"A1": 3})[1].unevaluated
    assert "we get 4 in S!B2, where the file holds 5" in problem.cause


@pytest.mark.parametrize("setting", ['calcMode="manual"', 'fullCalcOnLoad="1"'])
def test_a_file_that_says_it_may_be_stale_gets_only_a_note(setting):
    before = with_setting(from_excel(DISPUTED), setting)
    result = recalculate_content(before, inputs={"A1": 4.5})[1]
    assert (result.value("B2"), result.outdated) == (50, ())
    assert result.notes[0].startswith("S!B1 held 2, but")


def test_without_inputs_such_a_value_is_replaced_with_a_note():
    before = from_excel(DATA | {"C1": (f"={OCE}", -3.5), "C2": ("=C1*2", 14)})
    result = recalculate_content(before)[1]
    assert [change.cell for change in result.stale] == ["S!C2"]
    assert result.notes[0].startswith("S!C2 held 14, but the stored values that it reads give -7")


@pytest.mark.parametrize(
    "cells",
    [
        {"B1": ("=A2*RAND()", -0.25), "B2": ("=B1*2", -0.5)},
        {"B1": ("=TODAY()+A2", 40000), "B2": ("=B1+1", 40001)},
        {"B1": (f"={OCE}", -3.25), "B2": ("=B1*2", -6.5)},  # Since corrected.
        {"B1": "=A2*3", "B2": ("=B1*2", -6)},
        {"B1": ("=A2/3", "-0.333333333333333"), "B2": ("=(B1*3+1)*1", 0)},  # Only 15 digits.
        {"A6": 1.21, "B2": ("=RATE(2,0,A2,A6)", 0.10000000149)},
    ],
)
def test_no_false_alarm(cells):
    result = recalculate_content(from_excel(DATA | cells), inputs={"A2": -2})[1]
    assert result.unevaluated == result.notes == ()
    assert isinstance(result.value("B2"), float)


def test_text_from_another_locale_is_no_alarm():
    before = from_excel({"A1": 1234.5, "B1": ("=FIXED(A1,1)", "1.234,5")})
    before = edited(before, '<c r="B1"', '<c r="B1" t="str"')
    assert recalculate_content(before, inputs={"A1": 2})[1].value("B1") == "2.0"


def from_another_system(content, size):
    """Each stored result is moved by up to `size` of itself, and by as much again outright."""
    draw = random.Random(0).uniform
    result = r'(<c r="\w+"(?: s="\d+")?><f[^>]*>[^<]*</f><v>)([^<]+)'

    def moved(found):
        value = float(found[2])
        noise = 0 if value.is_integer() else value * draw(-size, size) + draw(-size, size)
        return found[1] + repr(value + noise)

    files = parts(content)
    sheets = [name for name in files if re.fullmatch(r"xl/worksheets/\w+.xml", name)]
    return zipped(files | {name: re.sub(result, moved, files[name].decode()) for name in sheets})


def test_the_rounding_of_another_system_is_not_stale():
    content, _ = recalculate_content((TEMPLATES / "valuation.xlsx").read_bytes())
    result = recalculate_content(from_another_system(content, 1e-12))[1]
    assert result.stale == result.notes == result.outdated == ()
    assert recalculate_content(from_another_system(content, 1e-6))[1].stale


def test_nor_is_what_magnifies_that_rounding():
    millions = {f"A{row}": -1e6 * row for row in range(1, 6)}
    cells = {
        "C1": (f"={OCE}", -4500000.000004),
        "C2": ("=C1+4500000", -4500000.000004 + 4500000),
        "C3": ("=C2*1000", (-4500000.000004 + 4500000) * 1000),
        "C4": ("=IF(C2<0,1,2)", 1),
        "C5": (f"={OCE}-{OCE}", 3e-6),
        "C6": ("=MyMacro(C2)", 1),
    }
    content, result = recalculate_content(from_excel(millions | cells))
    assert result.stale == result.outdated == ()
    assert stored(content, "C4") == 2


@pytest.mark.parametrize(
    ("scale", "value"), [(1, -3.5000001), (1e-6, -3.501e-6), (1e9, -3.5e9 - 9)]
)
def test_a_small_real_change_is_stale(scale, value):
    cells = {place: scale * outcome for place, outcome in DATA.items()} | {"C1": (f"={OCE}", value)}
    assert len(recalculate_content(from_excel(cells))[1].stale) == 1


def test_a_ratio_does_not_hide_in_the_rounding_of_large_amounts():
    before = from_excel({"A1": 1e12, "A2": 1e11, "B1": ("=A2/A1", 0.101)})
    assert recalculate_content(before, inputs={"A2": 2e11})[1].outdated == ("S!B1",)
