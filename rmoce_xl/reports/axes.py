"""Fitting the axes of charts to values that will no longer change.

A spreadsheet starts an axis at 0 unless the values are very close, which squeezes equivalents of
−170 and −200 into a thin band.
"""

import math

from lxml import etree

from rmoce_xl.model.numbers import decimals_to_show
from rmoce_xl.reports.templates.page import amount_format
from rmoce_xl.xlsx.package import Element, Package

_LONGEST = 1e10  # a label from here on is better in the General format, as 1E+10
_CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"


def fit_axes(package: Package) -> None:
    for part in package.parts():
        if not part.startswith("xl/charts/chart"):
            continue
        chart = package.read_tree(part)
        if chart.find(f".//{_CHART}scatterChart") is None:
            continue
        for axis, source in zip(chart.iter(f"{_CHART}valAx"), ("xVal", "yVal"), strict=True):
            points = chart.iterfind(f".//{_CHART}{source}//{_CHART}v")
            values = [float(p.text) for p in points if p.text and not p.text.startswith("#")]
            _fit(axis, values)
        package.write_tree(part, chart)


def round_ends(low: float, high: float) -> tuple[float, float, float]:
    """The ends of an axis that holds this span, and its step."""
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * size for size in (1, 2, 5, 10) if (high - low) / (power * size) <= 7)
    return math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step, step


def _fit(axis: Element, values: list[float]) -> None:
    scaling = axis.find(f"{_CHART}scaling")
    if scaling is None or scaling.find(f"{_CHART}max") is not None or not values:
        return
    low, high = min(values), max(values)
    if high - low <= 1e-6 * max(-low, high):
        return
    low, high, step = round_ends(low, high)
    # Counting up from a fixed end, a spreadsheet reaches 0 as 2.8E-17, which General would show.
    decimals = decimals_to_show(step, 1)
    if (decimals or max(-low, high) < _LONGEST) and (
        look := axis.find(f"{_CHART}numFmt")
    ) is not None:
        look.set("formatCode", amount_format(decimals))
    for old in scaling.findall(f"{_CHART}min"):
        scaling.remove(old)
    # The schema fixes the order: max before min, and the unit last on its axis.
    for parent, tag, value in (
        (scaling, "max", high),
        (scaling, "min", low),
        (axis, "majorUnit", step),
    ):
        etree.SubElement(parent, f"{_CHART}{tag}", val=f"{value:.12g}")
