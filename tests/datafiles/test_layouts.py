"""Tables among inputs, details and other tables. The layouts are real, the figures made up."""

import re
from datetime import date

import pytest

from rmoce_xl.datafiles import read_data
from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import outcomes, rewrite, said

VALUES = [12.5, -7, 3, 9]
YEARS = "2001,12.5|2002,-7|2003,3|2004,9"
DAYS = "2024-01-02,12.5|2024-01-03,-7|2024-01-04,3|2024-01-05,9"
CASES = "Boom,12.5|Bust,-7|Flat,3|Fair,9"
TRIALS = "1,12.5|2,-7|3,3|4,9"


def as_cells(content):
    """The rows of a CSV as a workbook would hold them."""

    def cell(text):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
        return float(text) if re.fullmatch(r"-?[\d.]+\d|\d", text) else text or None

    return [[cell(text) for text in line.split(",")] for line in content.split("|")]


@pytest.fixture(params=["csv", "xlsx"])
def load(request, read, save):
    if request.param == "csv":
        return read
    return lambda content, **options: read_data(save(Data=as_cells(content)), **options)


@pytest.mark.parametrize(
    "inputs",
    [
        "Start value,500|Currency,EUR|",
        "Currency,EUR|Start value,500|",
        "Start value,500|Currency,EUR",
        "Retirement model||Assumptions|Start value,500|Withdrawal,4%|Client,Acme|",
        "Parameter,Value,Note|Discount rate,0.08,after tax|Horizon,10,years|",
        "Mean,0.05,,Seed,42|Volatility,0.2,,Trials,4|",
        "Start date,2024-01-01|Capital,1000||Tax rate,25%|Inflation,2%|",
        "Price,20|Cost,8|Salvage,2|Order,100|Fee,5|Tax,0.2|Growth,0.03|",
        "Rate:,5%|Currency:,EUR|Tax:,0.3",
        "Capital,Rate|500,0.04|",
    ],
)
@pytest.mark.parametrize(
    "table",
    [f"Year,Gain|{YEARS}", f"Date,Gain|{DAYS}", f"Case,Gain|{CASES}", f"Trial,Gain|{TRIALS}"],
)
def test_inputs_above_the_table_are_left_out(read, inputs, table):
    dataset = read(f"{inputs}|{table}")
    assert outcomes(dataset) == {"Gain": VALUES}
    assert "above the table's header" in said(dataset)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        (",X|Decimals,2|Unit,EUR|Updated,01.02.2024 09:00 Uhr", "X", "EUR"),
        (
            ",X,X_FLAGS|,Euro reference rate,|Dezimalstellen,4,|Einheit,USD,|Stand vom,2024-02-01,",
            "X",
            "USD",
        ),
        (",X|Desimaalit,2|Luokka,WKDE", "X", ""),
        (
            "Series Description,Yield|Unit:,Percent|Multiplier:,1|Currency:,NA|Time Period,X",
            "X",
            "",
        ),
        (
            "F11 RATES|Title,X|Frequency,Daily|Units,USD|||Source,WM"
            "|Publication date,2024-02-01|Series ID,FXR",
            "X",
            "USD",
        ),
        (
            ",X|Unit,Index|Series Type,Original|Collection Month,3"
            "|Series Start,2024-01-02|No. Obs,4|Series ID,A23",
            "X",
            "",
        ),
        ("Title,X|CDID,ABMI|PreUnit,£|Release date,15-02-2024|Important notes,", "X", "£"),
        (",X|Decimals,2|Time format code,P1D|unit multiplier,One", "X", ""),
        ("Indicator,X|Source,Bank|Base year,2015", "X", ""),
        ("Name,X|Code,U:ABC|CURRENCY,USD", "X", "USD"),
        (
            "FRED Graph Observations|Federal Reserve Economic Data||X,Ten-year yield"
            "||Frequency: Daily|observation_date,X",
            "X",
            "",
        ),
        ("SERIES|id,label,description|X,USD/CAD,Daily rate||OBSERVATIONS|date,X", "X", ""),
        ("CubeId,devkum|PublishingDate,2024-02-01||Date,X", "X", ""),
        ("Price,X|Ticker,ABC|Date,", "X", ""),
        ("Price,X|Ticker,USD|Date,", "X", ""),
        ("Price,X|Ticker,7203.T|Date,", "X", ""),
        ("Price,X|Ticker,600519|Date,", "X", ""),
        ("Ticker,X|Date,", "X", ""),
        ("Date,X|Weight,0.6", "X", ""),
    ],
)
@pytest.mark.parametrize("body", [DAYS, YEARS, "45293,12.5|45294,-7|45295,3|45296,9"])
def test_details_under_the_header_are_no_outcomes(load, heading, name, unit, body):
    for options in ({}, {"columns": [name]}, {"rows": (heading.count("|") + 2, None)}):
        [column] = load(f"{heading}|{body}", **options).columns
        assert (column.name, column.values.tolist(), column.unit) == (name, VALUES, unit)


def test_details_above_named_cases_are_no_outcomes(load):
    [column] = load(f"Case,X|Unit,EUR|Source,Model|Decimals,1|{CASES}").columns
    assert (column.name, column.values.tolist(), column.unit) == ("X", VALUES, "EUR")


def test_figures_that_are_passed_over_are_stated(read):
    assert "details under the header: row 2. If they are data, add --rows 2:" in said(
        read(f"Year,X|Opening,100|{YEARS}")
    )
    assert outcomes(read(f"Year,X|Opening,100|{YEARS}", rows=(2, None))) == {"X": [100, *VALUES]}
    dataset = read(f"Year,X|{YEARS}||Discount rate,0.05")
    assert outcomes(dataset) == {"X": VALUES}
    assert "Left out as notes: row 7" in said(dataset)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"Year,X|Pre-2001,5|{YEARS}", {"X": [5, *VALUES]}),
        (f"Date,X|,5|{DAYS}", {"X": [5, *VALUES]}),
        (f"Date,X|2024-01-01,n/a|{DAYS}", {"X": [None, *VALUES]}),
        ("Currency,Return|USD,4|EUR,-2|CHF,1", {"Return": [4, -2, 1]}),
        ("Risk,Loss|Currency,4|Source,2|Fire,9", {"Loss": [4, 2, 9]}),
        ("Region,X|North|a,4|b,2||South|c,9|d,1", {"X": [None, 4, 2, None, 9, 1]}),
        ("Date,1,5|2024-01-02,4,2|2024-01-03,9,7", {"1": [4, 9], "5": [2, 7]}),
        ("Date,T,W|2024-01-02,0.4,0.2|2024-01-03,-0.1,-0.7", {"T": [0.4, -0.1], "W": [0.2, -0.7]}),
    ],
)
def test_data_that_look_like_a_heading_are_kept(load, content, expected):
    assert outcomes(load(content)) == expected


@pytest.mark.parametrize(
    "heading",
    [
        "State,Probability,Payoff,|,,Expand,Hold",
        ",,Payoff,|State,Probability,Expand,Hold",
        "State,Probability,,|,,Expand,Hold",
        ",,Expand,Hold|State,Probability,,",
        "State,Probability,Expand,|,,,Hold",
        "State,,Expand,|,Probability,,Hold",
        "Plan for 2025||State of,,Decision,|nature,Probability,Expand,Hold",
        "State,Probability,Payoff,|,,Expand,Hold|,,($000),($000)",
    ],
)
def test_a_header_in_two_staggered_rows(load, heading):
    content = f"{heading}|Boom,0.3,200,90|Flat,0.5,50,60|Bust,0.2,-120,-20"
    dataset = load(content)
    assert outcomes(dataset) == {"Expand": [200, 50, -120], "Hold": [90, 60, -20]}
    assert dataset.probabilities.tolist() == [0.3, 0.5, 0.2]
    assert outcomes(load(content, columns=["hold"])) == {"Hold": [90, 60, -20]}


def test_alternatives_that_are_named_by_numbers(load):
    dataset = load("State,Probability,Order,|,,100,200|Slow,0.4,50,-10|Busy,0.6,50,110")
    assert outcomes(dataset) == {"Order 100": [50, 50], "Order 200": [-10, 110]}
    assert outcomes(load(",Order,|State,100,200|Slow,55,-10|Busy,50,110"))["200"] == [-10, 110]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Price,Close,Close,Volume,Volume|Ticker,AB,CD,AB,CD|Date,,,,", "Close AB", "Close CD"),
        (",Close,,Volume,|Date,AB,CD,AB,CD", "Close AB", "Close CD"),
        ("Ticker,AB,CD,AB,CD|Price,Close,Close,Volume,Volume|Date,,,,", "AB Close", "CD Close"),
    ],
)
def test_several_tickers_are_told_apart(load, heading, first, second):
    content = f"{heading}|2024-01-02,10,4,900,70|2024-01-03,15,3,800,0"
    for columns in ([], ["Close"]):
        assert outcomes(load(content, columns=columns, prices=True)) == {
            first: [0.5],
            second: [-0.25],
        }


@pytest.mark.parametrize(
    "ending",
    [
        "EMV,,61,53",
        "Expected value,,61,53",
        "Expected payoff,100%,61,53",
        "E[X],,61,53",
        ",EV,61,53",
        ",,61,53",
        "Odotusarvo,,61,53",
        "|Weighted average,,61,53",
        "Total,100%,,|EMV,,61,53",
        "EMV,,61,53|Variance,,12409,1501|Decision,,Best,",
        "Maximin,,-120,-20|EMV,,61,53",
    ],
)
def test_a_closing_row_of_expected_values_is_left_out(load, ending):
    content = "State,Probability,A,B|Boom,30%,200,90|Flat,50%,50,60|Bust,20%,-120,-20|" + ending
    for options in ({}, {"probability_column": "none"}):
        dataset = load(content, **options)
        assert outcomes(dataset) == {"A": [200, 50, -120], "B": [90, 60, -20]}
        assert "Left out as totals or statistics" in said(dataset)


@pytest.mark.parametrize("header", ["P(state)", "Anteil"])
def test_expected_values_are_found_under_any_name_for_the_probabilities(read, header):
    dataset = read(f"State,{header},A|Up,0.25,10|Down,0.75,-2||Ergebnis,,1|Best EMV,,1")
    assert outcomes(dataset)["A"] == [10, -2]


def test_an_average_annual_loss_is_no_event(read):
    dataset = read("Event,Rate,Loss|Quake,0.01,5000|Flood,0.2,300|Fire,1.5,20|AAL,,140")
    assert outcomes(dataset) == {"Loss": [5000, 300, 20]}


def test_a_scenario_called_expected_or_average_is_kept(read):
    assert outcomes(read("k,v|Best,9|Worst,1|Expected,5")) == {"v": [9, 1, 5]}
    dataset = read("k,p,v|Good,0.2,9|Fair,0.2,5|Poor,0.2,1|Average,0.4,5")
    assert outcomes(dataset) == {"v": [9, 5, 1, 5]}


@pytest.mark.parametrize(
    "content",
    [
        ",X|202301,12.5|202302,-7|202303,3|202304,9||Yearly figures|,X|2022,5|2023,6",
        ",X|202301,12.5|202302,-7|202303,3|202304,9||Yearly figures|2022,5|2023,6",
        "Title,X|2001,12.5|2002,-7|2003,3|2004,9|2001 Q1,5|2001 Q2,6",
        f"Case,X|{CASES}|Total,17.5||Case,Y|Up,5|Down,6",
        f"Case,X|{CASES}|Case,X|Up,5|Down,6",
        f"Case,X|{CASES}|||Year,Y|2001,5|2002,6",
        f"Case,X|{CASES}|Year,Y|2001,5|2002,6",
        f"Date,X|{DAYS}||Statistic,Value|Skew,5|Kurtosis,6",
        f"Year,X|{YEARS}||Case,2024,2025|Up,5,5|Down,6,6",
    ],
)
def test_a_second_table_is_announced_with_rows_that_work(load, content):
    with pytest.raises(RmoceError, match="a second table starts") as refusal:
        load(content)
    first, second = (
        (int(start), int(end))
        for start, end in re.findall(r"--rows (\d+):(\d+)", str(refusal.value))
    )
    assert outcomes(load(content, rows=first)) == {"X": VALUES}
    assert next(iter(outcomes(load(content, rows=second)).values())) == [5, 6]


def test_a_second_table_far_down_is_found(read):
    lines = "|".join(f"{at},{at % 7}.5" for at in range(1, 5001))
    with pytest.raises(RmoceError, match=r"--rows 2:5001 .*--rows 5004:5007"):
        read(f"Run,X|{lines}||Run,Y|{TRIALS}")
    assert outcomes(read(f"Run,X|{lines}", rows=(4000, 4001), columns=["X"])) == {"X": [2.5, 3.5]}


@pytest.mark.parametrize(
    "content",
    [
        f"Case,Profit|Up,5|Down,6||Year,X|{YEARS}",
        f"Year,X|{YEARS}||Case,Profit|Up,5|Down,6",
        "Price,20,,,|Cost,8,,Year,X|Tax,0.2,,2001,12.5|Fee,1,,2002,-7|Term,3,,2003,3|Cap,7,,2004,9",
        "Run,Y,,|1,5,,|2,6,,X|3,8,,12.5|4,1,,-7|5,2,,3|6,2,,9|7,4,,",
        f"Series Description,X|Unit:,Percent|Multiplier:,1|Currency:,NA|Time Period,RIF|{DAYS}",
        "Fund,X,Y|,Return,Return|a,12.5,1|b,-7,2|c,3,5|d,9,4",
    ],
)
def test_a_named_column_is_found_wherever_its_header_is(load, content):
    assert outcomes(load(content, columns=["x"])) == {"X": VALUES}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("X,Y|1,5|2,6|oops,oops|3,7|4,9", r"A4 \(oops\).*not a number"),
        (f"Year,X|{YEARS}||Year,X|{YEARS}", "second table"),
        (f"X|Year,Y|{YEARS}", 'no column "X"'),
        ("Choice,X,Y|Expand,200,-120|Hold,90,-20|Probability,0.4,0.6", "along a row"),
        ("Probability,0.4,0.6||Choice,X,Y|Expand,200,-120|Hold,90,-20", "along a row"),
    ],
)
def test_naming_a_column_turns_no_refusal_into_a_misreading(load, content, message):
    with pytest.raises(RmoceError, match=message):
        load(content, columns=["X"])


def test_two_tables_on_another_sheet_do_not_matter(save):
    path = save(Old=as_cells(f"Year,Y|{YEARS}||Year,Y|{YEARS}"), New=as_cells(f"Year,X|{YEARS}"))
    assert outcomes(read_data(path, columns=["X"])) == {"X": VALUES}
    with pytest.raises(RmoceError, match="sheet Old: a second table"):
        read_data(path, columns=["Y"])


@pytest.mark.parametrize(
    "extent", [b"1:5", b"A:B", b"", b"A0:B5", b"$A$1:$B$5", b"A1", b"A1:XFD1048576"]
)
def test_the_extent_that_a_sheet_states_is_only_a_hint(save, extent):
    path = save(Data=as_cells(f"Year,X|{YEARS}"))
    rewrite(path, "xl/worksheets/sheet1.xml", b'ref="A1:B5"', b'ref="%b"' % extent)
    assert outcomes(read_data(path)) == {"X": VALUES}
