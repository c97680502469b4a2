"""The `mix`, `hedge` and `projects` templates, with their simulated data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rmoce_xl.datafiles import Column, Dataset
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.restrictions import Constraint
from rmoce_xl.reports.amounts.questions import HedgeReport, MixReport, ProjectsReport
from rmoce_xl.reports.amounts.report import AmountsReport
from rmoce_xl.reports.inputs import starting_table
from rmoce_xl.reports.report import Inputs
from rmoce_xl.reports.templates.page import Template

_ROOM = 2000, 12  # rows, and columns that get an amount
# Each has its mean, its standard deviation, and its correlation with a common factor.
_ASSETS = {
    "Bills": (0.0015, 0.001, 0.0),
    "Bonds": (0.003, 0.018, -0.2),
    "Shares": (0.0075, 0.045, 0.9),
    "Property": (0.006, 0.045, 0.7),
    "Gold": (0.004, 0.045, 0.0),
}
_FUEL = {"Fuel bill": (-900, 100, -0.95), "Heating oil": (0, 90, 0.95), "Crude oil": (0, 80, 0.85)}
_PROJECTS = {
    "Business today": (20, 6, 0.9),
    "Plant": (4, 7, 0.8),
    "Warehouse": (1.5, 1.5, 0.3),
    "ERP": (2, 2, 0.0),
    "Export office": (3, 6, 0.7),
    "Repair service": (1.2, 2.5, -0.6),
    "Solar roof": (0.8, 0.5, 0.0),
}


def mix_report() -> MixReport:
    data = _simulated(_ASSETS, 240, 4, "monthly returns", dated=True)
    return MixReport(data=data, utility="tolerance(0.2)")


def hedge_report() -> HedgeReport:
    data = _simulated(_FUEL, 120, 1, "months, in thousands", dated=True)
    return HedgeReport(data=data, utility="tolerance(200)")


def projects_report() -> ProjectsReport:
    limits = (
        Constraint(np.array([5.0, 3, 4, 4, 2, 2]), "<=", 14, "Budget"),
        Constraint(np.array([0.0, -1, 1, 0, 0, 0]), "<=", 0, "ERP needs Warehouse"),
    )
    data = _simulated(_PROJECTS, 500, 2, "net present values, in millions")
    return ProjectsReport(data=data, utility="tolerance(15)", held=True, constraints=limits)


def mix() -> tuple[Template, Inputs]:
    amounts = [-0.5, -0.3, -0.2, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.2, 0.5]
    return _template(mix_report(), amounts, 4)


def hedge() -> tuple[Template, Inputs]:
    return _template(hedge_report(), [-1400, -1200, -1100, -1000, -900, -800, -600, -300, 0], 0)


def projects() -> tuple[Template, Inputs]:
    return _template(projects_report(), [-40, -20, -10, 0, 10, 20, 30, 45, 60, 100], 2)


def _template(
    report: AmountsReport[Any], amounts: Sequence[float], decimals: int
) -> tuple[Template, Inputs]:
    rows, columns = _ROOM
    template = report.template(True, rows, columns - len(report.names))
    return template, report.inputs() | starting_table(report.utility, amounts, decimals)


def _simulated(
    shapes: Mapping[str, tuple[float, float, float]],
    rows: int,
    decimals: int,
    what: str,
    dated: bool = False,
) -> Dataset:
    # Unlike its successor, this generator promises the same numbers from every NumPy.
    common, *others = np.random.RandomState(4).standard_normal((len(shapes) + 1, rows))

    def values(mean: float, spread: float, tie: float, own: Floats) -> Floats:
        return np.asarray(mean + spread * (tie * common + np.sqrt(1 - tie**2) * own)).round(
            decimals
        )

    columns = tuple(
        Column(name, values(*shape, own))
        for (name, shape), own in zip(shapes.items(), others, strict=True)
    )
    months = np.datetime64("2021-01") - np.arange(rows)[::-1]
    dates = months.astype("datetime64[D]") - 1 if dated else None
    source = f"{rows} simulated {what}. They describe no real market or firm."
    return Dataset(source, columns, dates=dates)
