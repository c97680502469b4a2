"""The cash flow on which simulation is timed: 20 years, 201 formulas and 5 inputs."""

import io
from collections.abc import Mapping

import numpy as np
import openpyxl
from numpy.typing import NDArray
from openpyxl.workbook.defined_name import DefinedName

from rmoce_xl.recalc import recalculate_content

YEARS = 20
INPUTS = {
    "price": "pert(40, 50, 70)",
    "volume": "lognormal_mean(1000, 200)",
    "growth": "normal(0.03, 0.015)",
    "unit_cost": "triangular(25, 30, 40)",
    "investment": "percentiles(70000, 80000, 100000)",
}
_BASE = {"price": 50, "volume": 1000, "growth": 0.03, "unit_cost": 30, "investment": 80_000}
_BASE |= {"fixed": 6000, "inflation": 0.02, "tax": 0.25, "discount": 0.09}
_HEADERS = "Year Volume Price Revenue Cost Fixed Margin Written_off Profit Tax Flow"
# What is added to the model, as its result.
RESULTS = {
    "npv": f"=NPV(discount,K3:K{YEARS + 2})-investment",
    "irr": f"=IFERROR(IRR(K2:K{YEARS + 2}),-1)",
    # The fast evaluator does not know MEDIAN.
    "median": f"=MEDIAN(K3:K{YEARS + 2})",
}


def build(result: str) -> bytes:
    """With stored values, as a spreadsheet program would save it."""
    book = openpyxl.Workbook()
    flows, given = book.active, book.create_sheet("Inputs")
    flows.title = "Flows"
    for row, entry in enumerate([*_BASE.items(), ("result", None)], 1):
        given.append(entry)
        book.defined_names.add(DefinedName(entry[0], attr_text=f"Inputs!$B${row}"))
    given[f"B{row}"] = RESULTS[result].replace("(K", "(Flows!K").replace(",K", ",Flows!K")
    flows.append(_HEADERS.split())
    flows.append([0, *[None] * 9, "=-investment"])
    for year in range(1, YEARS + 1):
        r = year + 2
        flows.append(
            [
                year,
                f"=B{r - 1}*(1+growth)" if year > 1 else "=volume",
                f"=price*(1+inflation)^(A{r}-1)",
                f"=B{r}*C{r}",
                f"=B{r}*unit_cost*(1+inflation)^(A{r}-1)",
                f"=fixed*(1+inflation)^(A{r}-1)+0.02*D{r}",
                f"=D{r}-E{r}-F{r}",
                f"=IF(A{r}<=10,investment/10,0)",
                f"=G{r}-H{r}",
                f"=MAX(0,I{r})*tax",
                f"=G{r}-J{r}",
            ]
        )
    book.save(buffer := io.BytesIO())
    return recalculate_content(buffer.getvalue())[0]


def npv_by_hand(inputs: Mapping[str, NDArray[np.float64]]) -> NDArray[np.float64]:
    price, volume, growth, unit_cost, investment = (inputs[name] for name in INPUTS)
    total = -investment
    for year in range(1, YEARS + 1):
        volume = volume * (1 + growth) if year > 1 else volume
        index = (1 + _BASE["inflation"]) ** (year - 1)
        revenue = volume * (price * index)
        margin = revenue - volume * unit_cost * index - (_BASE["fixed"] * index + 0.02 * revenue)
        profit = margin - investment / 10 if year <= 10 else margin
        flow = margin - np.maximum(0, profit) * _BASE["tax"]
        total = total + flow / (1 + _BASE["discount"]) ** year
    return total
