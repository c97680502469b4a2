import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rmoce_xl.datafiles import amounts, cell_store, delimited, sources
from rmoce_xl.datafiles import dataset as dataset_module
from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import outcomes, said, zipped

PROFIT = {"profit": [1200.5, -300, 45]}
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.mark.parametrize(
    "content",
    [
        "profit|1200.5|-300|45",
        "profit|1200,5|-300|45",
        "profit|1,200.50|(300.00)|45.00",
        'case,profit|a,"$1,200.50",|b,($300),|c,$45,',
        "case;profit|a;1.200,50 €|b;-300,00 €|c;45,00 €",
        "case\tprofit|a, b\t1 200,5|c, d\t-300|e\t45",
        'sep=;|case;profit|"a;b";1200,5|b;-300|c;45',
        '"case", " profit "|"a", "1200.5"|"b", "-300"|"c", "45"',
        "case  profit|a  1200.5| b  -300|c  45",
        '"Big" plan|case,profit|a,1200.5|b,-300|c,45',
        'case,profit|"two\r\nlines",1200.5|b,-300|c,45',
        b"case|profit\ra|1200.5\rb|-300\rc|45\r\x1a",
    ],
)
def test_spellings_of_one_table(read, content):
    assert outcomes(read(content)) == PROFIT


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Équipe"),
        ("utf-8-sig", "Équipe"),
        ("utf-16", "Équipe"),
        ("utf-16-be", "Équipe"),
        ("utf-32", "Équipe"),
        ("cp1252", "Bénéfice en €"),
        ("cp1251", "Прибыль за первый квартал"),
        ("cp932", "プロジェクトの利益"),
    ],
)
def test_encodings(read, encoding, name):
    assert outcomes(read(f"{name}\r\n1.5\r\n7\r\n".encode(encoding))) == {name: [1.5, 7]}


def test_a_guessed_encoding_is_stated_and_can_be_set(read):
    content = "Zysk łączny\n1\n7".encode("cp1250")
    assert "--encoding" in said(read(content))
    assert outcomes(read(content, encoding="cp1250")) == {"Zysk łączny": [1, 7]}


@pytest.mark.parametrize(
    ("content", "message", "option", "values"),
    [
        (
            "v|1,234",
            r"A2 \(1,234\) in .v. may be 1234 or 1.234.*--decimal",
            {"decimal": "."},
            [1234],
        ),
        ('v|"1,234"|5', "A2.*--decimal", {"decimal": ","}, [1.234, 5]),
        ("k;v|a;1.234|b;2.345|c;9.876", "B2.*--decimal", {"decimal": ","}, [1234, 2345, 9876]),
        ("v|12.500|3.250|900", "A2.*--decimal", {"decimal": "."}, [12.5, 3.25, 900]),
        ("12,5|13,25", "line 1.*--separator", {"separator": ""}, [12.5, 13.25]),
        ("Profit, EUR|12,5|3,25", "line 2.*--separator", {"separator": ","}, [12, 3]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, option, values):
    with pytest.raises(RmoceError, match=message):
        read(content)
    assert read(content, **option).columns[0].values.tolist() == values


@pytest.mark.parametrize(
    ("content", "values", "warned"),
    [
        ("k,v|a,1.234|b,5", [1.234, 5], False),
        ("v;u|1,234;0,5|5;7", [1.234, 5], False),
        ("v|1,234|5,678,900", [1234, 5678900], False),
        ("v|1.234|0,5", [1234, 0.5], True),
        ("v|$1,234|$5", [1234, 5], True),
        ('v|"1,234"|"2,500"|"9,000"', [1234, 2500, 9000], True),
        ("v|1.234|2.345|9.876", [1.234, 2.345, 9.876], True),
    ],
)
def test_a_mark_that_is_inferred_but_not_proven_is_stated(read, content, values, warned):
    dataset = read(content)
    assert dataset.columns[0].values.tolist() == values
    assert ("--decimal" in said(dataset)) == warned


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("v|1.5|2,5|3.5", r"A3 \(2,5\).*decimal point"),
        ("v|5%|0.05", "A2.*A3.*different units"),
        ("v|$5|€6", "A2.*A3.*different units"),
        ("v|6|5k|7", "A2.*A3.*different units"),
        ("v|1|#N/A|3", "A3.*holds an error"),
        ("v|1|1e999|3", "A3.*not a number"),
        ("v|1|3 May|3", "A3.*not a number"),
        ("k,v|a,1,234|b,500|c,20", "row 2 has 3 fields"),
        ('k,v|a,5|"b,1|c,2|d,3', "line 3.*quotation mark"),
        ("k,v", "no column of numbers"),
        ("", "is empty"),
        ("<html><td>1</td></html>", "HTML"),
        ("[1, 2, 3]", "JSON"),
        (bytes(range(256)), "not a text file"),
        (zipped({"xl/workbook.xml": ""}), "is a workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_refusals_name_cause_and_place(read, content, message):
    with pytest.raises(RmoceError, match=message):
        read(content)


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding_is_refused(read, encoding):
    with pytest.raises(RmoceError, match=encoding):
        read("v|1", encoding=encoding)


def test_a_wide_table_is_asked_for_its_decimal_mark_once(read, monkeypatch):
    asked, ask = [], amounts._shared_mark
    monkeypatch.setattr(amounts, "_shared_mark", lambda table: asked.append(table) or ask(table))
    assert outcomes(read("a,b,c|1.125,2.250,7.375|3.500,1.625,2.125"))["c"] == [7.375, 2.125]
    assert len(asked) == 1


def test_a_long_file_keeps_its_rows_in_step(read):
    values = [(row * 7919) % 1000 + 0.5 for row in range(9000)]
    lines = [f"item,{value}" for value in values]
    lines[8500], values[8500] = "item,n/a", None
    dataset = read("|".join(["k,v", *lines]))
    assert outcomes(dataset) == {"v": values}
    assert dataset.columns[0].skipped == ("B8502 (n/a)",)
    lines[8700] = "item,oops"
    with pytest.raises(RmoceError, match="B8702"):
        read("|".join(["k,v", *lines]))


def test_limits(read, monkeypatch):
    with pytest.raises(RmoceError, match="16,384 columns"):
        read("a,1" + "," * 16_384)
    for module in (dataset_module, cell_store):
        monkeypatch.setattr(module, "MAX_OUTCOMES", 2)
    with pytest.raises(RmoceError, match="limit of 2 outcomes"):
        read("v|1|5|2")
    monkeypatch.setattr(cell_store, "MAX_CELLS", 3)
    with pytest.raises(RmoceError, match="limit of 3 cells"):
        read("v|1|5|2")


@seeded
@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ",")]),
    dress=st.sampled_from(["{}", "{} €", " {} "]),
    title=st.sampled_from([[], [["Plan for 2025, draft"], []]]),
    labelled=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_way_of_saving_gives_the_same_outcomes(
    read, cents, separator, marks, dress, title, labelled, encoding
):
    spelling = dict(zip(map(ord, ",."), marks, strict=True))
    amounts = [dress.format(f"{cent / 100:,.2f}".translate(spelling)) for cent in cents]
    rows = [["case", "profit"], *(["a, b", amount] for amount in amounts)]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(title + [row[not labelled :] for row in rows])
    dataset = read(text.getvalue().encode(encoding))
    if "Left out as totals" in said(dataset):
        assert cents.pop() == pytest.approx(sum(cents), rel=1e-4)
    assert outcomes(dataset) == {"profit": [cent / 100 for cent in cents]}


CELLS = ["", "1", "-4", "5.5", "1e308", "1,234", "2024", "5%", "x", "n/a", "Total", "prob", '"']


@seeded
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3).map(",".join), max_size=6))
def test_any_jumble_is_read_in_step_or_refused(read, lines):
    try:
        dataset = read("|".join(lines))
    except RmoceError as error:
        assert "data.csv" in str(error)
        return
    assert len({len(column.values) for column in dataset.columns}) == 1
    for column, values in zip(dataset.columns, outcomes(dataset).values(), strict=True):
        assert values.count(None) == len(column.skipped) < len(values)


@pytest.mark.parametrize(
    ("ending", "encoding"), [("\n", "utf-8"), ("\r", "utf-8"), ("\r\n\r\n", "utf-16")]
)
def test_too_many_lines_are_refused_before_the_file_is_held(read, monkeypatch, ending, encoding):
    monkeypatch.setattr(sources, "_SMALL_FILE", 0)
    monkeypatch.setattr(delimited, "MAX_OUTCOMES", 3)
    lines = ["v", "1.5", "5", "2", "9"]
    assert outcomes(read(ending.join(lines[:4]).encode(encoding))) == {"v": [1.5, 5, 2]}
    monkeypatch.delattr(sources.container, "read_file")
    with pytest.raises(RmoceError, match="more rows than the limit"):
        read(ending.join(lines).encode(encoding))


def test_running_out_of_memory_is_a_plain_error(read, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(delimited, "collect", exhaust)
    with pytest.raises(RmoceError, match=r"not enough memory to read data\.csv"):
        read("v|1|5")
