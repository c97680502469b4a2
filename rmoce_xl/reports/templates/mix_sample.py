"""The simulated returns that the `mix` template comes with."""

import numpy as np

from rmoce_xl.datafiles import Column, Dataset
from rmoce_xl.reports.case import Case
from rmoce_xl.reports.mix_case import MixCase

MONTHS = 240
# The mean monthly return, its standard deviation, and its correlation with a common market.
_ASSETS = {
    "Bills": (0.0015, 0.001, 0.0),
    "Bonds": (0.003, 0.018, -0.2),
    "Shares": (0.0075, 0.045, 0.9),
    "Property": (0.006, 0.045, 0.7),
    "Gold": (0.004, 0.045, 0.0),
}


def returns_case() -> MixCase:
    # Unlike its successor, this generator promises the same numbers from every NumPy.
    market, *others = np.random.RandomState(4).standard_normal((len(_ASSETS) + 1, MONTHS))
    columns = tuple(
        Column(name, (mean + spread * (tie * market + np.sqrt(1 - tie**2) * own)).round(4))
        for (name, (mean, spread, tie)), own in zip(_ASSETS.items(), others, strict=True)
    )
    source = f"{MONTHS} simulated monthly returns. They describe no real market."
    return MixCase(Case(Dataset(source, columns), "tolerance(0.2)"))
