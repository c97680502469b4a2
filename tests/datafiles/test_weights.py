import pytest

from rmoce_xl.errors import RmoceError
from tests.datafiles.helpers import outcomes, said

RATES = ["Rate", "RATE", "AnnualRate", "event_rate", "Rate (per year)", "Lambda", "Frequency"]


def events(header, loss="Loss", key="EventID"):
    return f"{key},{header},{loss}|71,0.06,100|18,0.03,500|40,0.01,90000"


@pytest.mark.parametrize("header", [*RATES, "Weight", "Sample weight"])
@pytest.mark.parametrize("columns", [[], ["Loss"]])
def test_unused_rates_beside_losses_are_stated(read, header, columns):
    dataset = read(events(header), columns=columns)
    assert (outcomes(dataset), dataset.probabilities) == ({"Loss": [100, 500, 90000]}, None)
    assert f'"{header}" is not used' in said(dataset)
    assert f'--probability-column "{header}"' in said(dataset)


@pytest.mark.parametrize("header", [*RATES, "Weight"])
def test_named_rates_are_rescaled_to_one_event(read, header):
    dataset = read(events(header), probability_column=header)
    assert dataset.probabilities.tolist() == pytest.approx([0.6, 0.3, 0.1])
    assert "add up to 0.1" in said(dataset)
    assert "per event, not per year" in said(dataset)


def test_rates_that_happen_to_add_up_to_one_are_still_rates(read):
    content = "Rate,Loss|0.75,100|0.25,500"
    assert read(content).probabilities is None
    assert "per event" in said(read(content, probability_column="Rate"))


def test_a_rate_weights_only_losses(read):
    content = events("Rate", loss="Gross", key="ID")
    assert list(outcomes(read(content))) == ["Rate", "Gross"]
    assert '"Rate" is not used' in said(read(content, losses=True))
    assert list(outcomes(read(events("Interest rate")))) == ["Interest rate", "Loss"]


def test_frequencies_that_are_counts_or_shares_are_not_per_event(read):
    for figures in ("6,100|4,500", "0.6,100|0.4,500"):
        dataset = read(f"Frequency,Loss|{figures}", probability_column="Frequency", losses=True)
        assert dataset.probabilities[0] / dataset.probabilities.sum() == 0.6
        assert not dataset.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("v,p|10,0.2|70,0.3", 'in "p" add up to 0.5'),
        ("v,Probability|10,0.4|70,0.6|25,", r'B4 \(blank\) in "Probability".*--rows'),
        ("v,Probability|10,1.2|70,-0.2", r'B3 \(-0.2\) in "Probability" is negative'),
        ("Return period,Loss|10,5|100,70|250,90", '"Return period" gives the chance'),
        ("Exceedance probability,Loss|0.9,5|0.1,70", '"Exceedance probability" gives the chance'),
    ],
)
def test_unusable_probabilities_name_their_column_and_a_way_past(read, content, message):
    with pytest.raises(RmoceError, match=f"{message}.*--probability-column"):
        read(content)
    assert read(content, probability_column="none").probabilities is None
