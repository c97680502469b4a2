"""Fitting the axes of charts to values that will no longer change.

A spreadsheet starts an axis at 0 unless the values are very close, which squeezes equivalents of
−170 and −200 into a thin band.
"""

import math

from lxml import etree

from rmoce_xl.model.numbers import decimals_to_show
from rmoce_xl.reports.templates.page import amount_format
from rmoce_xl.xlsx.package import Element, Package

_SHORTENED = 1e5  # from here on, a label reads 100k
_LONGEST = 1e14  # and from here on, it is better in the General format, as 1E+14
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


def _label_format(step: float, largest: float) -> str:
    """Short, so that the labels do not run into each other.

    Never General: counting up from a fixed end, a spreadsheet reaches 0 as 2.8E-17.
    """
    for commas, suffix in ((3, "bn"), (2, "m"), (1, "k")):
        unit = 1000.0**commas
        if largest >= max(unit, _SHORTENED) and step >= unit / 10:
            return f'{amount_format(decimals_to_show(step / unit, 1))}{"," * commas}"{suffix}"'
    return amount_format(decimals_to_show(step, 1))


def _fit(axis: Element, values: list[float]) -> None:
    scaling = axis.find(f"{_CHART}scaling")
    if scaling is None or scaling.find(f"{_CHART}max") is not None or not values:
        return
    low, high = min(values), max(values)
    if high - low <= 1e-6 * max(-low, high):
        return
    low, high, step = round_ends(low, high)
    look, largest = axis.find(f"{_CHART}numFmt"), max(-low, high)
    if look is not None and "%" not in look.get("formatCode", "") and largest < _LONGEST:
        look.set("formatCode", _label_format(step, largest))
    for old in scaling.findall(f"{_CHART}min"):
        scaling.remove(old)
    # The schema fixes the order: max before min, and the unit last on its axis.
    for parent, tag, value in (
        (scaling, "max", high),
        (scaling, "min", low),
        (axis, "majorUnit", step),
    ):
        etree.SubElement(parent, f"{_CHART}{tag}", val=f"{value:.12g}")
