import pytest

from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import outcomes, said

BODY = "a,10|b,-5|c,70"


@pytest.mark.parametrize(
    "content",
    [
        f"Plan for 2025||k,v|{BODY}",
        f"Report,Q3|Year,2024|Rows,3||k,v|{BODY}",
        f"Year:,2024|k,v|{BODY}",
        f",Base case|k,v|{BODY}",
        f"k,v|,USD m|{BODY}",
        f"k,v|,$000|{BODY}",
        f"k,v|{BODY}|,|,||",
        f"k,v|{BODY}|Source: Smith, 2020|* provisional",
        f"k,v|{BODY}|Total,75",
        f"k,v|{BODY}|TOTAL:,999",
        f"k,v|{BODY}|,75",
        f"k,v|{BODY}||Yhteensä,75",
        f"k,v|{BODY}|Mean,25|St dev,39.7|Count,3",
        f"k,v|Total,75|{BODY}",
        f"k,v|Mean,25|{BODY}",
        "k,v,count|a,10,2|b,-5,3|c,70,4|,75,9",
        "k,v|a,10|b,-5|East total,5|c,70|West total,70|Grand total,75",
        "k,v|a,10||b,-5|c,70",
        "Title|v|(USD)|10|-5|70||Prepared by Ann",
        "year,v|2020,10|2021,-5|2022,70|Total,75",
        "Begin Date,v|19800410,10|19800601,-5|19800807,70",
        "start,v|19800410,10|19800601,-5|19800807,70",
        "when,v|45322,10|45351,-5|45382,70|45412,n/a",
        "Vuosi,v|2020,10|2021,-5|2022,70",
        "PolicyID,v|9041,10|77,-5|512,70",
        "Scenario,v|3,10|1,-5|2,70",
        ",v|0,10|1,-5|2,70",
        "tenor,v|3M,10|5Y,-5|10Y,70",
    ],
)
def test_only_the_outcomes_are_taken(read, content):
    [(name, values)] = outcomes(read(content)).items()
    assert (name, [value for value in values if value is not None]) == ("v", [10, -5, 70])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("10|-5|70", {"Column A": [10, -5, 70]}),
        ("1|2|3|4", {"Column A": [1, 2, 3, 4]}),
        ("v,,Mean,3|1,,Max,6|6,,,|2,,,|4,,,|2,,,", {"v": [1, 6, 2, 4, 2]}),
        ("x|10|-5", {"x": [10, -5]}),
        ("k,v|,-|a,10|b,-5", {"v": [10, -5]}),
        ("k,v|z,-|a,10|b,-5", {"v": [None, 10, -5]}),
        ("v|-|10|-5", {"v": [None, 10, -5]}),
        ("v|(500)|20", {"v": [-500, 20]}),
        ("Case,2024,2025|a,1,2|b,5,9", {"2024": [1, 5], "2025": [2, 9]}),
        ("0,1|1.5,3.5|2.5,1.1", {"0": [1.5, 2.5], "1": [3.5, 1.1]}),
        (",v|0,1|1,7", {"v": [1, 7]}),
        ("date,3M,EUR|2024-01,1,2|2024-02,5,9", {"3M": [1, 5], "EUR": [2, 9]}),
        ("a,b|(1),(2)|4,2|5,9", {"a": [4, 5], "b": [2, 9]}),
        ("v,v|4,2|5,9", {"v (A)": [4, 5], "v (B)": [2, 9]}),
        ("Profit per year,Cost|2000,1|2050,2", {"Profit per year": [2000, 2050], "Cost": [1, 2]}),
        ("month,count|1,4|2,9", {"count": [4, 9]}),
        ("k,v|Good,100|Poor,0|Average,50", {"v": [100, 0, 50]}),
        ("k,v|Shell,17|Total,3|BP,5", {"v": [17, 3, 5]}),
        ("k,v|S,9|E,2|W,4|N,5", {"v": [9, 2, 4, 5]}),
        ("k,v" + "|Y,1|N,8" * 6 + "|N,3", {"v": [1, 8] * 6 + [3]}),
        ("k,damage,v|a,Partial,9|b,Partial,3|c,Total,20", {"v": [9, 3, 20]}),
        (
            "Price,Low,High|Ticker,A,A|2024-01-02,1,2|2024-01-03,5,9",
            {"Low": [1, 5], "High": [2, 9]},
        ),
        ("v|10|20|30|60", {"v": [10, 20, 30, 60]}),
    ],
)
def test_outcomes_that_look_like_something_else(read, content, expected):
    assert outcomes(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"k,v|{BODY}|Total,75", "Left out as totals or statistics: A5 (Total)"),
        ("v|10.25|30.5|-5.1|35.65", "Left out as totals or statistics: A5 (35.65)"),
        ("v|10|20|30|60", "may sum up other rows: A5 (60)"),
        ("k,v|Shell,17|Total,3|BP,5", "may sum up other rows: A3 (Total)"),
        ("id,v|7,10|3,-5", '"id" (identifiers)'),
        ("v,note|5,12|7,see below|9,fine", '"note" (mostly text)'),
        (f"k,v|{BODY}||Rate,0.05", "past empty row 5"),
        ("10|-5", "no header"),
        ("v|12.5|-999|3", "code for missing: A3 (-999)"),
        ("v|5k|6k", "its own unit, k"),
        ("v,count|10,2|70,3", '"count" is not used'),
        ("v,Anteil|10,0.25|70,0.75", '"Anteil" adds up to 1'),
    ],
)
def test_no_judgement_is_silent(read, content, warning):
    assert warning in said(read(content))


@pytest.mark.parametrize(
    ("content", "cell"),
    [
        ("v|about 12|13|14", "A2"),
        ("v|1O0|13|14", "A2"),
        ("k,v|a,oops|b,13|c,14", "B2"),
        ("v|13|oops|14", "A3"),
        ("v|13|14|oops", "A4"),
        ("13|14|oops|15|19", "A3"),
        ("a,b|1,5|7,oops|3,7", "B3"),
        (f"k,v|{BODY}|k,v|{BODY}", "B5"),
        (f"Case,2024|{BODY}", "B1"),
    ],
)
def test_stray_text_is_an_error_that_names_the_cell(read, content, cell):
    with pytest.raises(RmoceError, match=rf"{cell} \("):
        read(content)


def test_missing_values_keep_their_rows(read):
    dataset = read("k,a,b|p,TBD,1|q,4,|r,9,7|s,-,n/a")
    assert outcomes(dataset) == {"a": [None, 4, 9, None], "b": [1, None, 7, None]}
    assert dataset.columns[0].skipped == ("B2 (TBD)", "B5 (-)")
    assert 'Skipped 2 missing values in "b": C3 (blank), C5 (n/a).' in dataset.warnings


def test_a_clean_file_gives_no_warning(read):
    dataset = read("date,a,b|2024-01-31,1.5,7|2024-02-29,-2,30")
    assert (dataset.source, dataset.warnings, dataset.probabilities) == ("data.csv", (), None)


def test_units(read):
    columns = read("a,b,c,d|,,%,USD m|5%,$5,5,5|0,7,7,7").columns
    assert [(one.unit, one.values[0]) for one in columns] == [
        ("%", 0.05),
        ("$", 5),
        ("in %", 5),
        ("USD m", 5),
    ]


def test_columns_go_by_header_before_letter(read):
    content = "Year, Net  Profit ,A|2020,1,2|2021,5,9"
    dataset = read(content, columns=["a", "net_profit", "YEAR", "b"])
    assert outcomes(dataset) == {"A": [2, 9], "Net Profit": [1, 5], "Year": [2020, 2021]}
    with pytest.raises(RmoceError, match=r'no column "loss".*A "Year", B "Net Profit", C "A"'):
        read(content, columns=["loss"])
    with pytest.raises(RmoceError, match="columns A, B are all named"):
        read("v,v|1,2", columns=["v"])


def test_a_fault_in_another_column_does_not_matter(read):
    assert outcomes(read("a,b|1,#REF!|7,5", columns=["a"])) == {"a": [1, 7]}


def test_rows_choose_a_table_and_keep_every_row(read):
    content = f"k,v|{BODY}|Total,75||k,u|d,1|e,9"
    assert outcomes(read(content, rows=(8, None))) == {"u": [1, 9]}
    dataset = read(content, rows=(2, 5))
    assert outcomes(dataset) == {"v": [10, -5, 70, 75]}
    assert "A5 (Total)" in said(dataset)


@pytest.mark.parametrize("header", ["Probability", "prob (%)", "p", "weight"])
@pytest.mark.parametrize("closing", ["", "|Total,,100%", "|,,100%", "|Expected value,12.5,"])
def test_probabilities_are_found_by_their_header(read, header, closing):
    dataset = read(f"k,v,{header}|None,0,70%|Minor,25,20%|Major,75,10%{closing}")
    assert outcomes(dataset) == {"v": [0, 25, 75]}
    assert dataset.probabilities.tolist() == [0.7, 0.2, 0.1]
    assert f'"{header}" is taken as the probabilities' in said(dataset)


def test_a_total_loss_with_its_own_probability_is_an_outcome(read):
    dataset = read("k,v,prob|Minor,25,0.8|Major,75,0.15|Total loss,100,0.05")
    assert outcomes(dataset) == {"v": [25, 75, 100]}


def test_probabilities_can_be_named_or_declined(read):
    content = "v,prior prob,posterior prob|10,0.5,0.25|70,0.5,0.75"
    with pytest.raises(RmoceError, match=r"each of.*--probability-column"):
        read(content)
    named, declined = (read(content, probability_column=name) for name in ("C", "none"))
    assert outcomes(named) == outcomes(declined) == {"v": [10, 70]}
    assert named.probabilities.tolist() == [0.25, 0.75]
    assert declined.probabilities is None
    with pytest.raises(RmoceError, match="both outcomes and probabilities"):
        read(content, columns=["v"], probability_column="A")
    with pytest.raises(RmoceError, match=r"B3 \(high\)"):
        read("v,probability|10,0.5|70,high")


@pytest.mark.parametrize("content", ["profit,1,5,9", "outcome,10,50|probability,0.5,0.5"])
def test_outcomes_along_a_row_are_refused(read, content):
    with pytest.raises(RmoceError, match="along a row"):
        read(content)


def test_dates_alone_are_no_outcomes(read):
    with pytest.raises(RmoceError, match=r'no column holds outcomes.*"Year"'):
        read("Year,k|2020,a|2021,b")
