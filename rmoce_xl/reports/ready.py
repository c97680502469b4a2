"""The templates as users get them: filled with their sample data, and calculated."""

from collections.abc import Callable

import numpy as np

from rmoce_xl.analysis.utility.distances import utility_value
from rmoce_xl.recalc import Recalculation, recalculate_content
from rmoce_xl.reports.case import Case, decimals_for
from rmoce_xl.reports.filling import fill
from rmoce_xl.reports.mix_filling import filled_mix
from rmoce_xl.reports.templates import (
    compare,
    mix_sample,
    paper,
    questionnaire,
    sample_data,
    selftest,
    valuation,
)
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.sheet.cells import Grid
from rmoce_xl.xlsx import fill_names


def make_template(name: str) -> tuple[bytes, Recalculation]:
    return recalculate_content(TEMPLATES[name](), name=name)


def _with_case(template: Template, case: Case, amounts: list[int]) -> bytes:
    """Also a table of breakpoints to start from, which is close to the case's utility."""
    levels = np.round(utility_value(case.utility, amounts))
    table: Grid = np.column_stack((amounts, levels)).tolist()
    return fill_names(fill(template.to_bytes(), case, "The template"), {"utility_table": table})


def _valuation() -> bytes:
    case = sample_data.expenses_case()
    amounts = [-26_000, -20_000, -15_000, -10_000, -5000, -2000, -500, 0, 500, 2000, 6000, 13_000]
    return _with_case(valuation.build(10_000, decimals_for(case)), case, amounts)


def _compare() -> bytes:
    case = sample_data.plans_case()
    template = compare.build(2000, case.advice.decimals, list(sample_data.PLANS), spare=6)
    return _with_case(template, case, [-8000, -6000, -4000, -2000, -1000, -300, 0, 300, 1000, 4000])


def _mix() -> bytes:
    question = mix_sample.returns_case()
    amounts = [-0.5, -0.3, -0.2, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.2, 0.5]
    levels = np.round(utility_value(question.case.utility, amounts), 4)
    table: Grid = np.column_stack((amounts, levels)).tolist()
    return fill_names(filled_mix(question, 2000, spare_columns=7), {"utility_table": table})


TEMPLATES: dict[str, Callable[[], bytes]] = {
    "valuation": _valuation,
    "compare": _compare,
    "mix": _mix,
    "questionnaire": lambda: questionnaire.build().to_bytes(),
    "paper": lambda: paper.build().to_bytes(),
    "selftest": lambda: selftest.build().to_bytes(),
}
