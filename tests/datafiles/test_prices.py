from datetime import date, datetime, timedelta
from itertools import permutations

import numpy as np
import pytest

from rmoce_xl.datafiles import read_data
from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import outcomes, said

PRICES = (100, 125, 100, 150)
RETURNS = [0.25, -0.2, 0.5]


def history(dates, header="Date", order=range(4)):
    rows = [f"{date};{price}" for date, price in zip(dates.split("|"), PRICES, strict=True)]
    return "|".join([f"{header};Fund", *(rows[at] for at in order)])


CALENDARS = [
    ("Date", "2023-12-28|2023-12-29|2024-01-02|2024-01-03"),
    ("", "2023/12/28|2023/12/29|2024/1/2|2024/1/3"),
    ("Date", "12/28/2023|12/29/2023|1/2/2024|1/3/2024"),
    ("Date", "28/12/2023|29/12/2023|02/01/2024|03/01/2024"),
    ("Datum", "01.11.2023|01.12.2023|01.01.2024|01.02.2024"),
    ("Date", "12/30/99|12/31/99|1/3/00|1/4/00"),
    ("Date", "12/31/67|12/31/68|12/31/69|12/31/70"),
    ("Date", "Dec 28, 2023|Dec 29, 2023|Jan 2, 2024|Jan 3, 2024"),
    ("DATE", "28 Dec 23|29 Dec 23|02 Jan 24|03 Jan 24"),
    ("Day", "Thu, 28 Dec 2023|Fri, 29 Dec 2023|Tue, 2 Jan 2024|Wed, 3 Jan 2024"),
    ("Stichtag", "31. Oktober 2023|30. November 2023|29. Dez. 2023|31. Januar 2024"),
    ("日付", "2023年12月28日|2023年12月29日|2024年1月2日|2024年1月3日"),
    ("TIME_PERIOD", "2023-11|2023-12|2024-01|2024-02"),
    ("Month", "Nov 2023|Dec 2023|Jan 2024|Feb 2024"),
    ("Period", "2023M11|2023M12|2024M1|2024M2"),
    ("Quarter", "Q3 2023|Q4 2023|Q1 2024|Q2 2024"),
    ("", "2023-W51|2023-W52|2024-W01|2024-W02"),
    ("Year", "2021|2022|2023|2024"),
    ("", "202311|202312|202401|202402"),
    ("when", "20231228|20231229|20240102|20240103"),
    ("Date", "45288|45289|45293|45294"),
    ("timestamp", "1703721600|1703808000|1704153600|1704240000"),
    ("Year;Month", "2023;11|2023;12|2024;1|2024;2"),
    ("Month;Year", "November;2023|December;2023|January;2024|February;2024"),
    ("Year;Quarter", "2023;Q3|2023;Q4|2024;Q1|2024;Q2"),
    ("Year;Month;Day", "2023;12;28|2023;12;29|2024;1;2|2024;1;3"),
    ("Date;Time", "2024-01-02;11:00 AM|2024-01-02;12:00 PM|2024-01-02;1:00 PM|2024-01-02;2:00 PM"),
    (
        "Datetime",  # The clocks go back, so 01:00 comes twice.
        "2023-11-05 00:00:00-04:00|2023-11-05 01:00:00-04:00"
        "|2023-11-05 01:00:00-05:00|2023-11-05T02:00:00-05:00",
    ),
]


@pytest.mark.parametrize(("header", "dates"), CALENDARS)
@pytest.mark.parametrize(
    ("order", "warning"), [((0, 1, 2, 3), ""), ((3, 2, 1, 0), "reversed"), ((2, 0, 3, 1), "sorted")]
)
def test_rows_go_by_their_dates(read, header, dates, order, warning):
    dataset = read(history(dates, header, order), prices=True)
    assert outcomes(dataset) == {"Fund": RETURNS}
    assert len(dataset.warnings) == bool(warning)
    assert warning in said(dataset)


def test_every_order_of_real_date_cells_gives_the_same_returns(save):
    days = [date(2024, 1, 2), datetime(2024, 1, 3, 17, 30), date(2024, 1, 4), date(2024, 1, 5)]
    for rows in list(permutations(zip(days, PRICES, strict=True)))[::4]:
        path = save(Data=[["When", "Fund"], *rows])
        assert outcomes(read_data(path, prices=True)) == {"Fund": RETURNS}


def test_day_and_month_need_no_settling_where_both_give_one_order(read):
    dataset = read(history("01/04/2024|01/03/2024|01/02/2024|01/01/2024"), prices=True)
    assert outcomes(dataset) == {"Fund": pytest.approx([-1 / 3, 0.25, -0.2])}


def test_the_reading_that_keeps_the_rows_in_order_is_taken_and_stated(read):
    content = history("11/01/2024|12/01/2024|01/02/2024|02/02/2024")
    dataset = read(content, prices=True)
    assert outcomes(dataset) == {"Fund": RETURNS}
    assert "read day first" in said(dataset)
    assert "--date-order mdy" in said(dataset)
    month_first = read(content, prices=True, date_order="mdy")
    assert outcomes(month_first) == {"Fund": pytest.approx([0.5, -1 / 3, 0.25])}


def test_unsorted_dates_that_go_either_way_are_refused(read):
    content = history("03/01/2024|01/02/2024|04/02/2024|02/03/2024", order=(1, 0, 3, 2))
    with pytest.raises(RmoceError, match=r'A\d \(.*"Date".*--date-order dmy or mdy'):
        read(content, prices=True)
    assert outcomes(read(content, prices=True, date_order="dmy")) == {"Fund": RETURNS}


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("2024-01-02|2024-02-30|2024-03-01|2024-03-02", r"A3 \(2024-02-30\).*not a date"),
        ("13/01/2024|01/14/2024|15/01/2024|16/01/2024", r"A3 \(01/14/2024\).*not a date"),
        ("2024-01-02||2024-01-04|2024-01-05", r"A3 \(blank\).*no date"),
        ("Nov|Dec|Jan|Feb", "no full dates"),
        ("Dec-30|Dec-31|Jan-02|Jan-03", "no full dates"),
        ("2 tammi|3 tammi|4 tammi|5 tammi", r"A2 \(2 tammi\).*not a date"),
    ],
)
def test_dates_that_cannot_be_sorted_are_refused_with_a_way_past(read, dates, message):
    with pytest.raises(RmoceError, match=f"{message}.*--date-order oldest-first"):
        read(history(dates), prices=True)
    dataset = read(history(dates), prices=True, date_order="oldest-first")
    assert outcomes(dataset) == {"Fund": RETURNS}


def test_with_no_dates_the_order_is_stated(read):
    dataset = read("Fund|100|125|100|150", prices=True)
    assert outcomes(dataset) == {"Fund": RETURNS}
    assert "first row is taken as the oldest" in said(dataset)
    dataset = read("Fund|150|100|125|100", prices=True, date_order="newest-first")
    assert (outcomes(dataset), dataset.warnings) == ({"Fund": RETURNS}, ())


def test_a_repeated_row_counts_once_and_a_repeated_date_is_refused(read):
    content = history("2024-01-02|2024-01-03|2024-01-04|2024-01-05")
    dataset = read(f"{content}|2024-01-03;125", prices=True)
    assert outcomes(dataset) == {"Fund": RETURNS}
    assert "repeat another row's: row 6" in said(dataset)
    with pytest.raises(RmoceError, match=r'A6 \(2024-01-03\).*row 3.*"Fund".*--rows'):
        read(f"{content}|2024-01-03;126", prices=True)


@pytest.mark.parametrize("price", ["0", "-37.63"])
def test_a_price_of_zero_or_below_names_its_cell(read, price):
    with pytest.raises(RmoceError, match=rf'C3 \({price}\) in "Oil".*--column'):
        read(f"Date,Gas,Oil|2020-04-17,2,18|2020-04-20,3,{price}|2020-04-21,2,10", prices=True)


@pytest.mark.parametrize("gap", ["", ".", "null", "ND"])
def test_a_missing_price_costs_both_its_returns_and_the_rows_stay_aligned(read, gap):
    rows = zip(range(1, 6), (100, 125, gap, 100, 150), (8, 4, 8, 16, 8), strict=True)
    dataset = read("Date,A,B|" + "|".join(f"2024-01-0{d},{a},{b}" for d, a, b in rows), prices=True)
    assert outcomes(dataset) == {"A": [0.25, None, None, 0.5], "B": [-0.5, 1, 1, -0.5]}
    assert dataset.columns[0].skipped == (f"B4 ({gap or 'blank'})", "B5 (no price before it)")
    assert 'Skipped 2 return(s) in "A"' in said(dataset)


def test_an_empty_line_among_undated_prices_is_a_missing_price(read):
    assert outcomes(read("P|100|125||100|150", prices=True)) == {"P": [0.25, None, None, 0.5]}
    assert outcomes(read("P||100||125||100||150", prices=True)) == {"P": RETURNS}


def test_an_absent_month_is_stated(read):
    dataset = read(history("2024-01-31|2024-02-29|2024-04-30|2024-05-31"), prices=True)
    assert "more than one period up to A4 (2024-04-30)" in said(dataset)


@pytest.mark.parametrize("content", ["Date,A|2024-01-02,5", "A,B|5,1.5|n/a,2|6,3"])
def test_prices_that_give_no_return_are_refused(read, content):
    with pytest.raises(RmoceError, match='"A" has no two prices in a row'):
        read(content, prices=True)


@pytest.mark.parametrize(
    ("extra", "cells"),
    [
        ("Volume", "8000000|0|12000000|500"),
        ("Vol.", "1.2M|850.1K|3M|"),
        ("Dividends;Stock Splits", "0;0|0.24;0|0;0|0;4"),
        ("Change %", "1.5%|25%|-20%|50%"),
        ("Obs", "1|2|3|4"),
    ],
)
def test_what_exports_list_beside_prices_is_left_out(read, extra, cells):
    rows = (f"2024-01-0{at + 2};${PRICES[at]};{cell}" for at, cell in enumerate(cells.split("|")))
    dataset = read("|".join([f"Date;Close/Last;{extra}", *rows]), prices=True)
    assert outcomes(dataset) == {"Close/Last": RETURNS}
    assert f'Not taken as prices: "{extra.split(";")[0]}"' in said(dataset)
    assert dataset.columns[0].unit == "%"


def test_prices_are_not_mistaken_for_labels_or_weights(read):
    dataset = read(
        "Date,T,KEY,W,Index,Gold,Bond|2024-01-02,16.5,14.1,0.5,100,2001,100"
        "|2024-01-03,16.6,14.2,0.25,104,2002,101|2024-01-04,16.7,14.3,0.25,99,2002,102",
        prices=True,
    )
    assert list(outcomes(dataset)) == ["T", "KEY", "W", "Index", "Gold", "Bond"]


def test_the_quotes_of_one_asset_are_no_alternatives(read):
    dataset = read("Date,Open,Close|2024-01-02,4,5|2024-01-03,5,6", prices=True)
    assert '"Open", "Close" seem to be prices of the same asset' in said(dataset)


def test_series_with_dates_of_their_own_must_line_up(read):
    content = "Date,A,Date,B|2024-01-02,4,2024-01-04,10|2024-01-03,5,2024-01-03,5|2024-01-04,10,,"
    with pytest.raises(RmoceError, match=r"A2 .* and C2 .* differ"):
        read(content, prices=True)
    assert outcomes(read(content, prices=True, columns=["B"])) == {"B": [1]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, '"Probability" makes the rows scenarios'),
        ({"probability_column": "Probability"}, "Leave out --probability-column or --prices"),
        ({"losses": True}, "Leave out --losses"),
    ],
)
def test_prices_go_with_neither_probabilities_nor_losses(read, options, message):
    content = "Fund,Probability|100,0.5|125,0.5"
    with pytest.raises(RmoceError, match=message):
        read(content, prices=True, **options)
    assert outcomes(read(content, prices=True, probability_column="none")) == {"Fund": [0.25]}


def table(header, values, dated):
    days = (f"{date(2020, 1, 1) + timedelta(at)}," * dated for at in range(len(values)))
    rows = (f"{day}{value:.2f}" for day, value in zip(days, values, strict=True))
    return "|".join(["Date," * dated + header, *rows])


@pytest.mark.parametrize("dated", [True, False])
def test_random_walks_are_noticed_and_independent_outcomes_are_not(read, dated):
    random = np.random.default_rng(5)
    for size in (60, 250, 1000):
        walk = 80 * np.exp(np.cumsum(random.normal(0, 0.02, size)))
        assert '"X" looks like price levels' in said(read(table("X", walk, dated)))
        assert not read(table("X", walk, dated), losses=True).warnings
        assert not read(table("Revenue", walk, dated)).warnings
        for draws in (random.normal(1000, 20, size), random.lognormal(8, 1.5, size)):
            assert not read(table("X", draws, dated)).warnings
            assert not read(table("X", np.sort(draws), dated=False)).warnings


def test_a_short_history_is_noticed_by_its_dates_or_its_header(read):
    assert "--prices" in said(read(table("Adj Close", [10.5, 14], dated=True)))
    assert "--prices" in said(read(table("ACME", [185.6, 184.2, 181.9, 181.2], dated=True)))
    assert not read(table("Plan A", [95e3, 100e3, 105e3, 110e3], dated=False)).warnings
