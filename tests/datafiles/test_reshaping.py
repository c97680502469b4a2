"""Alternatives along rows, one below another, or with probabilities of their own."""

import numpy as np
import pytest

from rmoce_xl.datafiles import read_data
from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import codes, means, outcomes, said

PAYOFFS = {"Small": [50, 51, 52], "Large": [-40, 60, 200]}
ROWS = "Small,50,51,52|Large,-40,60,200"
CHANCES = "Probability,0.3,0.5,0.2"


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        f"Decision,Low,Mid,High|{ROWS}",
        f",100,200,300|{ROWS}",
        f"Fund,2021,2022,2023|{ROWS}",
        f"Payoffs ($000)||,State of nature,,|Decision,Low,Mid,High|{ROWS}||Source: the plan",
        f"Price,20|Cost,8||Demand,100,200,300|{ROWS}",
        f"Decision,Low,Mid,High|{ROWS}|Max,50,60,200",
        f"Decision,Low,Mid,High|{ROWS}|Best payoff,50,60,200",
        "Low,Mid,High,Decision|50,51,52,Small|-40,60,200,Large",
        ",,Low,Mid,High|Decision,Small,50,51,52|,Large,-40,60,200",
        "No,Option,Low,Mid,High|1,Small,50,51,52|2,Large,-40,60,200",
        "Option,a,b,c,Worst,Best|Small,50,51,52,50,52|Large,-40,60,200,-40,200",
        "Option,a,b,c,Maximin,EMV,Pick|Small,50,51,52,50,51,|Large,-40,60,200,-40,73,Yes",
    ],
)
def test_across_reads_a_row_for_each_alternative(read, content):
    dataset = read(content, across=True)
    assert (outcomes(dataset), dataset.probabilities) == (PAYOFFS, None)


@pytest.mark.parametrize(
    "content",
    [
        f"Decision,Low,Mid,High|{ROWS}|{CHANCES}",
        f"Decision,Low,Mid,High|{CHANCES}|{ROWS}",
        f"Decision,Low,Mid,High|,0.3,0.5,0.2|{ROWS}",
        f"{CHANCES}||Demand,100,200,300|{ROWS}",
        f"Decision,Low (30%),Mid (50%),High (20%)|{ROWS}",
        f"Decision,Low p=.3,Mid p=.5,High p=.2|{ROWS}",
        "Decision,a,b,c,EMV|Small,50,51,52,50.9|Large,-40,60,200,58|P,30%,50%,20%,",
    ],
)
def test_across_takes_the_probabilities_and_is_offered(read, content):
    dataset = read(content, across=True)
    assert outcomes(dataset) == PAYOFFS
    assert dataset.probabilities.tolist() == pytest.approx([0.3, 0.5, 0.2])
    with pytest.raises(RmoceError, match="--across"):
        read(content)


def test_across_names_cells_and_rows_as_the_file_has_them(save):
    rows = [["Decision", "Dry", "Wet"], ["Drill", -70, "n/a"], ["Sell", 9, 9], ["Wait", 1, "x1"]]
    dataset = read_data(save(Data=rows), across=True, columns=["drill", "3"])
    assert outcomes(dataset) == {"Drill": [-70, None], "Sell": [9, 9]}
    assert (dataset.row_labels, dataset.columns[0].skipped) == (("Dry", "Wet"), ("C2 (n/a)",))
    with pytest.raises(RmoceError, match=r'C4 \(x1\) in "Wait"'):
        read_data(save(Data=rows), across=True)


@pytest.mark.parametrize("header", ["Decision,Low,Mid,High|", ""])
def test_a_table_of_regrets_below_is_not_read_as_alternatives(read, header):
    content = f"Decision,Low,Mid,High|{CHANCES}|{ROWS}||Regret|{header}Small,0,9,148|Large,90,0,0"
    with pytest.raises(RmoceError, match="--rows 3:4 for the first"):
        read(content, across=True)
    assert means(read(content, across=True, rows=(3, 4))) == pytest.approx(
        {"Small": 50.9, "Large": 58}
    )


def test_counts_and_costs_along_rows(read):
    content = "Option,Cost if dry,Cost if wet|A,50,60|B,40,200|Count,3,1"
    dataset = read(content, across=True, probability_column="Count")
    assert means(dataset) == {"A": 52.5, "B": 80}
    assert codes(dataset) == ["losses_as_income"]


def test_a_cost_beside_the_states_is_not_silently_one_of_them(read):
    dataset = read("Option,Low,Base,High,Cost|A,10,50,90,30|B,0,60,200,70", across=True)
    assert codes(dataset) == ["stray_state"]
    assert '"Cost"' in said(dataset)


def test_a_weight_beside_only_row_numbers_is_the_outcome(read):
    content = '"","weight","group"|"1",4,"a"|"2",6,"a"|"3",7,"b"|"4",9,"b"'
    assert means(read(content, by="group")) == {"a": 5, "b": 8}


def test_prices_along_rows(read):
    content = "Ticker,2024-01-04,2024-01-03,2024-01-02|A,150,100,80|B,50,40,50"
    assert outcomes(read(content, across=True, prices=True)) == {
        "A": [0.25, 0.5],
        "B": [-0.2, 0.25],
    }
    with pytest.raises(RmoceError, match="--across"):
        read(content, prices=True)


def test_across_is_offered_as_firmly_as_the_evidence_allows(read):
    body = "|a,70,30|b,53,45"
    for header in ("Alternatives,x,y", "Decision \\ State,x,y", "Crop,Dry,Wet", ",Boom,Bust"):
        with pytest.raises(RmoceError, match="--across"):
            read(header + body)
        assert list(outcomes(read(header + body, columns=["B", "C"]))) == header.split(",")[1:]
    for header in ("Project,x,y", "Name,Boom,Bust", "Scenario,Low,High"):
        assert codes(read(header + body)) == ["perhaps_across"]
    for header in ("State \\ Decision,x,y", "Region,x,y"):
        assert not read(header + body).warnings
    assert not read(",Low,High|Boom,70,30|Bust,53,45").warnings


@pytest.mark.parametrize(
    "content",
    [
        "Plan,v|a,5|a,1|a,6|b,9|b,2",
        "v,Plan|5,a|9,b|1,A|2,b |6,a",
        "Plan,v|a,5|,1|,6|b,9|,2",
        "Plan,v|a,5|a,1|a,6|a total,12|b,9|b,2|b total,11|Total,23",
        "Plan,Rep,v|a,1,5|a,2,1|a,3,6|b,1,9|b,2,2",
        "Plan,Field,v|a,N1,5|a,N2,1|a,N3,6|a,Mean,4|b,S1,9|b,S2,2",
    ],
)
def test_by_splits_a_long_table_and_is_offered(read, content):
    dataset = read(content, by="plan")
    assert outcomes(dataset) == {"a": [5, 1, 6], "b": [9, 2, None]}
    assert not dataset.paired and not dataset.columns[1].skipped


@pytest.mark.parametrize(
    "content",
    [
        "Plan,v|a,5|a,1|a,6|b,9|b,2",
        "Plan,v|a,5|,1|,6|b,9|,2",
        "Year,Plan,v,u|2020,a,5,3|2020,b,9,1|2021,a,1,8|2021,b,2,2",
        "Block,Plan,v|1,a,5|1,b,9|2,a,1|2,b,2",
        "Plan,v|10,5.5|10,1|10,6|20,9|20,2|20,4",
    ],
)
def test_pooling_is_not_silent(read, content):
    assert 'add --by "Plan"' in read(content).warnings[0]


def test_the_levels_of_a_trial_are_not_ranked_against_its_yields(read):
    content = "Dose,Yield|0,10|0,12|0,11|50,15|50,17|50,13|100,14|100,19|100,21"
    with pytest.raises(RmoceError, match='add --by "Dose"'):
        read(content)
    assert list(outcomes(read(content, columns=["Dose", "Yield"]))) == ["Dose", "Yield"]


def test_one_name_in_several_spellings_and_a_slip_in_it(read):
    dataset = read("Plan,v|Café,5|Cafe\u0301,1|CAFÉ.,6|Cfaé,9", by="Plan")
    assert means(dataset) == {"Café": 4, "Cfaé": 9}
    assert "sure amounts: A5 (Cfaé)" in said(dataset)


def test_an_alternative_may_have_total_in_its_name(read):
    content = "Plan,v" + "|None,7|None,-30" * 6 + "|Total cover,-2|Total cover,-3"
    assert means(read(content, by="Plan")) == {"None": -11.5, "Total cover": -2.5}


def test_by_pairs_the_rows_of_one_state(read):
    dataset = read("Plan,State,p,v|A,Up,0.4,100|A,Down,0.6,0|B,Down,0.6,50|B,Up,0.4,30", by="Plan")
    assert outcomes(dataset) == {"A": [100, 0], "B": [30, 50]}
    assert (dataset.paired, dataset.row_labels) == (True, ("Up", "Down"))
    assert dataset.probabilities.tolist() == [0.4, 0.6]


def test_the_offer_names_the_alternatives_and_not_the_states(read):
    with pytest.raises(RmoceError, match='--by "Option"'):
        read("Demand,Probability,Option,v|Low,.4,A,1|Low,.4,B,5|High,.6,A,9|High,.6,B,4")


def test_by_lines_up_histories_but_not_events(read):
    rows = "2024-02-29,A,1|2024-02-29,B,2|2024-01-31,B,5|2024-01-31,A,-1|2023-12-31,B,3"
    dataset = read(f"Date,Fund,Gain|{rows}", by="Fund")
    assert outcomes(dataset) == {"A": [None, -1, 1], "B": [3, 5, 2]}
    assert dataset.columns[0].skipped == ("no row like A6 (2023-12-31)",)
    events = "2024-01-02,A,1|2024-01-09,B,2|2024-02-07,B,5|2024-02-07,A,-1"
    assert not read(f"Date,Site,Gain|{events}", by="Site").paired


@pytest.mark.parametrize("seed", range(5))
def test_long_prices_in_any_order_give_the_returns_of_the_wide_table(read, seed):
    random = np.random.default_rng(seed)
    prices = np.round(random.uniform(90, 110, (9, 3)), 2).astype(str)
    prices[random.integers(9), random.integers(3)] = ""
    days, tickers = [f"2024-01-1{day}" for day in range(9)], ["T", "LOW", "ID"]
    wide = "|".join(",".join([day, *row]) for day, row in zip(days, prices, strict=True))
    long = [
        f"{day},{ticker},1,{price},700"
        for day, row in zip(days, prices, strict=True)
        for ticker, price in zip(tickers, row, strict=True)
        if price
    ]
    content = "|".join(["Date,Ticker,Open,Close,Volume", *random.permutation(long)])
    expected = read(f"Date,T,LOW,ID|{wide}", prices=True, columns=tickers)
    dataset = read(content, by="Ticker", prices=True)
    assert outcomes(dataset) == outcomes(expected)
    assert dataset.row_labels == tuple(days[1:])


def test_with_by_a_column_may_be_a_label(read):
    content = "Plan,v,w|x,5,1|y,7,3|z,1,8|x,2,2"
    assert means(read(content, by="Plan", columns=["v", "X", "z"])) == {"x": 3.5, "z": 1}
    assert list(means(read(content, by="Plan", columns=["v", "w", "y"]))) == ["y v", "y w"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Plan,v,u|x,5,1|y,7,3|x,2,8", {}, 'several: "v", "u".*--column'),
        ("Plan,v|x,5|x,7|,2|y,9", {}, r"A4 \(blank\).*names no alternative"),
        ("Plan,Probability,v|x,1,5|y,0.5,7|y,0.4,2", {}, 'for "y" add up to 0.9'),
        ("Plan,Close|x,5|x,7|y,2|y,9", {"prices": True}, "no column holds dates"),
        ("Plan,Date,Close|x,2024-01-02,5|x,2024-01-02,7", {"prices": True}, "B3 .* repeats"),
        (
            "Plan,Date,Close|x,2024-01-03,5|x,2024-01-04,7|y,2024-01-02,2|y,2024-01-03,3",
            {"prices": True, "date_order": "oldest-first"},
            "do not all have the same dates",
        ),
        ("Plan,v|x,5|y,7", {"across": True}, "Choose one"),
    ],
)
def test_what_by_cannot_split_is_refused(read, content, options, message):
    with pytest.raises(RmoceError, match=message):
        read(content, by="Plan", **options)


@pytest.mark.parametrize("chances", [("0.5", "0.5", "1"), ("50", "50", "100")])
def test_a_sure_alternative_is_no_row_of_expected_values(read, chances):
    content = "Plan,Probability,v|Bet,{},100|Bet,{},0|Sure,{},50".format(*chances)
    assert means(read(content, by="Plan")) == {"Bet": 50, "Sure": 50}
    with pytest.raises(RmoceError, match='--by "Plan"'):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "A,Probability,B,Probability|10,.5,20,.25|30,.5,40,.75",
        "p,A,p,B|50,10,25,20|50,30,75,40",
        "State,A,B,P(B),P(A)|x,10,20,.25,.5|y,30,40,.75,.5",
        "A,p,EV,B,p,EV|10,.5,5,20,.25,5|30,.5,15,40,.75,30",
        "Case,Prob,A,Case,Prob,B|Flop,.5,10,Low,.25,20|Hit,.5,30,High,.75,40",
        "A,Prob,,B,Prob|10,25%,,35,100%|20,50%,,,|30,25%,,,|Total,100%,,,",
        "A,Prob,,B,Prob|20,1,,30,0.25|,,,35,0.5|,,,40,0.25",
    ],
)
def test_each_alternative_may_have_its_own_probabilities(read, content):
    dataset = read(content)
    assert means(dataset) == pytest.approx({"A": 20, "B": 35})
    assert (dataset.paired, dataset.probabilities) == (False, None)
    assert not any(column.skipped for column in dataset.columns)
    assert means(read(content, columns=["B"])) == pytest.approx({"B": 35})


@pytest.mark.parametrize("header", ["P(Old),P(New)", "Probability with Old,Chance if New"])
def test_one_list_of_amounts_may_have_probabilities_for_each_alternative(read, header):
    dataset = read(f"Profit,{header}|-100,0.2,0|0,0.3,0.7|200,0.5,0.3")
    found = {one.name: one.values @ dataset.probabilities_of(one) for one in dataset.columns}
    assert found == pytest.approx({"Old": 80, "New": 60})


def test_the_weights_of_a_portfolio_are_no_probabilities(read):
    with pytest.raises(RmoceError, match=r"each of .* may hold the probabilities"):
        read("A,A weight,B,B weight|5,.7,2,.3|-1,.8,4,.2")


def test_a_slip_in_one_set_of_probabilities_does_not_hand_it_the_other(read):
    with pytest.raises(RmoceError, match='for "B" add up to 110'):
        read("A,Probability,B,Probability.1|10,50,20,25|30,50,40,85")
    assert '"A" by B' in said(read("A,Probability,B,Probability.1|10,50,20,25|30,50,40,75"))
