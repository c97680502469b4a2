"""The data that the templates and the demo come with."""

from importlib import resources

import numpy as np

from rmoce_xl.datafiles import Column, Dataset
from rmoce_xl.model.numbers import Floats
from rmoce_xl.reports.case import Case

RAND_FILE = resources.files("rmoce_xl") / "data" / "rand_medical_expenses.csv"
RAND_CREDIT = "RAND Health Insurance Experiment, study year 1 (public domain, through statsmodels)"
# Made up: the premium, and the deductible above which the plan pays everything.
PLANS = {
    "Full cover": (200, 0),
    "Deductible 250": (105, 250),
    "Deductible 2000": (35, 2000),
    "No cover": (0, np.inf),
}


def medical_expenses() -> Floats:
    with RAND_FILE.open() as stream:
        return np.loadtxt(stream, delimiter=",", skiprows=1, usecols=1)


def plans_file() -> bytes:
    """A CSV file with what each plan would have cost each person."""
    expenses = medical_expenses()
    costs = np.transpose([fee + np.minimum(expenses, most) for fee, most in PLANS.values()])
    rows = (",".join(f"{cost:.2f}" for cost in row) for row in costs)
    return "\n".join([",".join(PLANS), *rows, ""]).encode()


def expenses_case() -> Case:
    column = Column("A year's medical expenses", 0.0 - medical_expenses(), unit="USD")
    source = f"{RAND_CREDIT}. Each person's expenses, entered as negative income."
    return Case(Dataset(source, (column,)), "tolerance(10000)")


def plans_case() -> Case:
    expenses = medical_expenses()[::10]
    columns = tuple(
        Column(name, (0.0 - premium - np.minimum(expenses, deductible)).round(2), unit="USD")
        for name, (premium, deductible) in PLANS.items()
    )
    source = (
        f"A year's cost under made-up health plans, for every tenth person of the {RAND_CREDIT}."
    )
    return Case(Dataset(source, columns), "tolerance(1500)")
