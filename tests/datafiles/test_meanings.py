"""What labels, states, codes and neighbouring columns say about the figures."""

import pickle

import pytest

from rmoce_xl.datafiles import read_data
from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import codes, means, outcomes, said


@pytest.mark.parametrize(
    ("content", "names", "labels"),
    [
        ("Rain,Probability,A,B|10,.3,1,0|25,.7,50,3", "AB", ("10", "25")),
        ("Demand,Probability,A|10,.3,1|25,.7,50", "A", ("10", "25")),
        ("Demand,A,B|10,1,0|25,50,3", "AB", ("10", "25")),
        ("Loss,Probability,A,B|0,.9,0,5|90,.1,90,5", "AB", ("0", "90")),
        ("Case,Oil price,Probability,A,B|Low,40,.3,-9,5|High,90,.7,30,5", "AB", ("Low", "High")),
        ("A,B,Probability,Demand|1,0,.3,10|50,3,.7,25", "AB", ("10", "25")),
        ("A,B,Probability,C|1,0,.3,10|50,3,.7,25", "ABC", ()),
        ("A,B,Probability|10,1,.3|25,50,.7", "AB", ()),
        ("A,Probability,Weighted|10,.3,3|25,.7,17.5", "A", ()),
        ("Case,A,B,Best|x,5,0,5|y,1,9,9", "AB", ("x", "y")),
        ("i1,i2,A|1,1,10|1,2,18|1,3,21|2,1,11|2,2,19|3,1,12", "A", tuple("111223")),
        ("i1,i2,A|1,12,10|2,12,18|3,12,21|1,24,11|2,24,19|1,36,12", "A", tuple("123121")),
        ("A,B|0,7|0,9|0,1|1,5|1,3|2,8", "AB", ()),
    ],
)
def test_states_and_workings_are_no_alternatives(read, content, names, labels):
    dataset = read(content)
    assert ("".join(outcomes(dataset)), dataset.row_labels) == (names, labels)


def test_a_payoff_before_its_probabilities_is_no_state(read):
    assert "Profit" in outcomes(read("Profit,Probability,After tax|10,.3,8|25,.7,21"))


@pytest.mark.parametrize(
    "content",
    [
        ",,,Trial,v|Price,20,,1,5.5|Cost,8,,2,7|,,,3,-1|,,,4,2",
        "Mean,100,,v|SD,20,,5.5|Seed,42,,7|,,,-1|,,,2",
        "Trial,v,,Parameter,Value|1,5.5,,Price,20|2,7,,Cost,8|3,-1,,Tax,0.2|4,2,,Fee,3",
        "Inputs,,,Case,v|Price,20,,a,5.5|Cost,8,,b,7|Tax,0.2,,c,-1|Fee,3,,d,2|Rent,5,,,|Cap,9,,,",
    ],
)
def test_inputs_beside_the_table_are_left_out(read, content):
    dataset = read(content)
    assert outcomes(dataset) == {"v": [5.5, 7, -1, 2]}
    assert "inputs_beside" in codes(dataset)


def test_an_empty_column_within_a_table_makes_no_inputs(read):
    assert list(outcomes(read("Name,A,,B|High growth,5,,1|Low growth,7,,9"))) == ["A", "B"]
    assert list(outcomes(read("Name,A,,Name,B|x,5,,x,1|y,7,,y,9|,,,z,3|,,,u,2|,,,w,8"))) == [
        "A",
        "B",
    ]


@pytest.mark.parametrize(
    ("labels", "chances"),
    [
        (["P90", "P50", "P10"], [0.3, 0.4, 0.3]),
        (["Low (P10)", "Median", "High (P90)"], [0.3, 0.4, 0.3]),
        (["10th percentile", "50th percentile", "90th percentile", "Mean"], [0.3, 0.4, 0.3]),
        (["P5", "P50", "P95"], [0.185, 0.63, 0.185]),
        (["P10", "P30", "P50", "P70", "P90"], [0.2] * 5),
        (["Boom (25%)", "Bust (75%)"], [0.25, 0.75]),
        (["Boom (5%)", "Flat (2%)"], None),
        (["P1", "P2", "P3"], None),
    ],
)
def test_labels_may_give_the_probabilities(read, labels, chances):
    content = "Case,v|" + "|".join(f"{label},{at**3}" for at, label in enumerate(labels, 2))
    found = read(content).probabilities
    assert (None if found is None else found.tolist()) == pytest.approx(chances)
    assert read(content, probability_column="none").probabilities is None


def test_percentiles_in_any_layout(read):
    expected = pytest.approx({"A": 87})
    assert means(read("A,Case|-120,P10|60,P50|330,P90")) == expected
    assert means(read("Percentile,A|10%,-120|50%,60|90%,330")) == expected
    assert means(read("Project,P10,P50,P90|A,-120,60,330", across=True)) == expected
    assert means(read("Plant,Case,v|A,P10,-120|A,P50,60|A,P90,330", by="Plant")) == expected


@pytest.mark.parametrize("header", ["Probability", "P", "Prob of state"])
def test_whole_numbers_under_a_header_of_probabilities(read, header):
    assert "rounded_probabilities" in codes(read(f"{header},v|33,1|33,5|33,7"))
    for slip in (40, 3, 0):
        with pytest.raises(RmoceError, match=f"add up to {70 + slip}.*counts"):
            read(f"{header},v|20,1|50,5|{slip},7")


def test_counts_are_stated_and_can_be_meant(read):
    assert "read as counts, 4 in all" in said(read("Probability,v|1,1|2,5|1,7"))
    assert means(read("Count,v|20,11|50,0|40,0", probability_column="Count")) == {"v": 2}
    with pytest.raises(RmoceError, match="add up to 370"):
        read("Probability (%),v|20,1|50,5|300,7")


def test_missing_codes_match_however_they_are_written(read, save):
    content = "k;a;b;c|p;M;-999,0;-999%|q;3,5;4;2%|r;m;#N/A;3%|s;M;-9,99;1%"
    dataset = read(content, missing=["M", "-999", "#N/A", "77"])
    assert outcomes(dataset) == {
        "a": [None, 3.5, None, None],
        "b": [None, 4, None, -9.99],
        "c": [None, 0.02, 0.03, 0.01],
    }
    assert "No cell holds 77" in said(dataset)
    [column] = read_data(save(Data=[["v"], [-99.99], [4], [7]]), missing=["-99.990"]).columns
    assert column.skipped == ("A2 (-99.99)",)


def test_dated_rows_come_oldest_first_with_their_labels_and_probabilities(read):
    dataset = read("Date,v,p|2024-03-31,3,.5|2024-01-31,1,.2|2024-02-29,7,.3")
    assert (outcomes(dataset), dataset.probabilities.tolist()) == (
        {"v": [1, 7, 3]},
        [0.2, 0.3, 0.5],
    )
    assert dataset.row_labels == ("2024-01-31", "2024-02-29", "2024-03-31")
    assert tuple(map(str, dataset.dates)) == dataset.row_labels
    assert dataset.oldest_first
    assert codes(pickle.loads(pickle.dumps(dataset))) == codes(dataset)


@pytest.mark.parametrize(
    "dates",
    [
        "45293|45294|45295",
        "1704153600|1704240000|1704326400",
        "2024-01-02 00:00+09:00|2024-01-03 00:00+09:00|2024-01-04 00:00+09:00",
    ],
)
def test_a_return_has_the_date_on_which_its_period_ends(read, dates):
    dataset = read("Date,v|" + dates.replace("|", ",5|") + ",6", prices=True)
    assert list(map(str, dataset.dates)) == ["2024-01-03", "2024-01-04"]


def test_unclear_dates_do_not_stop_a_value_and_are_not_guessed(read):
    content = "Date,v|01/02/2024,5|03/01/2024,9|02/03/2024,1|04/02/2024,7"
    dataset = read(content)
    assert (outcomes(dataset), dataset.oldest_first) == ({"v": [5, 9, 1, 7]}, False)
    assert "--date-order dmy or mdy" in dataset.unread_dates
    assert outcomes(read(content, date_order="dmy")) == {"v": [9, 5, 7, 1]}
    in_turn = read("Date,v|01/01/2024,5|01/02/2024,9|01/03/2024,1")
    assert (in_turn.oldest_first, in_turn.dates) == (True, None)


def test_words_that_begin_as_months_are_no_dates(read):
    dataset = read("Market,v|Decline,5|Marginal,9")
    assert (outcomes(dataset), dataset.warnings) == ({"v": [5, 9]}, ())


def daily(header, *rows):
    return "|".join([f"Date,{header}", *(f"2024-01-1{at},{row}" for at, row in enumerate(rows))])


@pytest.mark.parametrize(
    ("prices", "cell"),
    [
        ([100, 101, 50.2, 51, 50.5], "B4"),
        ([100, 101, 102, 68, 68.5], "B5"),
        ([7.1, 71, 72, 71.5], "B3"),
        ([71, 72, 0.715], "B4"),
        ([100, 150, 90, 140, 80], None),
        ([100, 100, 100, 100, 120], None),
    ],
)
def test_slips_and_splits_are_named_and_wild_prices_are_not(read, prices, cell):
    text = said(read(daily("A", *prices), prices=True))
    assert f"jumps at {cell} " in text if cell else not text


@pytest.mark.parametrize(
    ("header", "taken"),
    [
        ("A.Open,A.Close,A.Adjusted,LOW.Open,LOW.Low,LOW.Close", "A.Adjusted,LOW.Close"),
        ("A bid,A last,B ask,B last", "A last,B last"),
        ("LOW,OPEN,MA,High yield,Low vol", "LOW,OPEN,MA,High yield,Low vol"),
        ("PX_LAST,MOV_AVG_50D,VOLUME_AVG_30D,SMA20", "PX_LAST"),
    ],
)
def test_each_asset_gives_one_price(read, header, taken):
    rows = (",".join([price] * (header.count(",") + 1)) for price in ("10.5", "11.5"))
    dataset = read(daily(header, *rows), prices=True)
    assert ",".join(outcomes(dataset)) == taken
    assert "one_asset" not in codes(dataset)


def test_an_unknown_column_beside_one_asset_is_warned_of(read):
    assert "one_asset" in codes(read(daily("Close,Volume,OBV", "10,7,50", "11,9,70"), prices=True))


@pytest.mark.parametrize(
    "content",
    [
        '"a","b"|"1",14,42|"2",93,-36',
        '"a"\t"b"|"x"\t14\t42|"y"\t93\t-36',
        "   a   b|1 14  42|2 93 -36",
    ],
)
def test_a_header_without_a_cell_over_the_row_names(read, content):
    assert outcomes(read(content)) == {"a": [14, 93], "b": [42, -36]}


def test_thousands_in_every_row_are_no_row_names(read):
    with pytest.raises(RmoceError, match="has 3 fields"):
        read('"Name","Amount"|"a",1,234|"b",2,345')
