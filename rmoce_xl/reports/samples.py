"""The `valuation` and `compare` templates, with their sample data."""

from rmoce_xl.reports.choice import ChoiceReport
from rmoce_xl.reports.inputs import starting_table
from rmoce_xl.reports.report import Inputs
from rmoce_xl.reports.templates import sample_data
from rmoce_xl.reports.templates.page import Template


def valuation() -> tuple[Template, Inputs]:
    report = ChoiceReport(sample_data.expenses_case())
    amounts = [-26_000, -20_000, -15_000, -10_000, -5000, -2000, -500, 0, 500, 2000, 6000, 13_000]
    table = starting_table(report.case.utility, amounts)
    return report.template(live=True, rows=10_000), report.inputs() | table


def compare() -> tuple[Template, Inputs]:
    report = ChoiceReport(sample_data.plans_case())
    amounts = [-8000, -6000, -4000, -2000, -1000, -300, 0, 300, 1000, 4000]
    table = starting_table(report.case.utility, amounts)
    return report.template(live=True, rows=2000, spare_columns=6), report.inputs() | table
