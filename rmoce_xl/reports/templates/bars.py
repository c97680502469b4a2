"""Native bar charts. Level bars have the first at the top. Labels and values are addresses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from openpyxl.chart import BarChart
from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
from openpyxl.chart.series import Series, SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from rmoce_xl.reports.templates.charts import COLOURS, Axis, caption, lettering, place
from rmoce_xl.reports.templates.page import GREY, NAVY, RULE, Page


@dataclass(frozen=True)
class Bars:
    """With no colour, they only hold the next ones away from the axis."""

    label: str
    values: str
    colour: str | None = COLOURS[0]


def draw_tornado(
    page: Page, area: str, title: str, size: Axis, labels: str, sides: dict[str, str]
) -> None:
    """`sides` has two entries, by their legend: each row's changes from the base, of any sign."""
    bars = [Bars(*side, colour) for side, colour in zip(sides.items(), COLOURS[1::-1], strict=True)]
    _draw(page, area, title, size, labels, bars)


def draw_ranges(page: Page, area: str, labels: str, starts: str, below: str, above: str) -> None:
    """Each chance's safe range: a bar that floats from `starts`, split at the chance."""
    bars = [
        Bars(" ", starts, None),
        Bars("Below what you said", below, COLOURS[5]),
        Bars("Above it", above, COLOURS[0]),
    ]
    chance = Axis("Probability", "0%", 0, 1, 0.2)
    _draw(page, area, "The safe range of each probability", chance, labels, bars, "stacked")


def draw_histogram(page: Page, area: str, amount: Axis, labels: str, chances: str) -> None:
    """Upright, unlike the others."""
    chart: Any = BarChart(barDir="col", varyColors=False, gapWidth=10)
    chart.title, chart.legend = caption("Distribution", 1050, NAVY, bold=True), None
    chart.series = [_series(0, labels, Bars("Chance", chances))]
    _dress(chart, Axis("Chance", "0%"))
    chart.x_axis.title = caption(amount.title, 900, GREY)
    place(page, area, chart)


def _draw(
    page: Page,
    area: str,
    title: str,
    size: Axis,
    labels: str,
    bars: Sequence[Bars],
    grouping: Literal["clustered", "stacked"] = "clustered",
) -> None:
    chart: Any = BarChart(
        barDir="bar", grouping=grouping, varyColors=False, gapWidth=50, overlap=100
    )
    chart.title = caption(title, 1050, NAVY, bold=True)
    chart.series = [_series(number, labels, each) for number, each in enumerate(bars)]
    chart.legend.position, chart.legend.overlay = "b", False
    chart.legend.txPr = lettering(900, GREY)
    _dress(chart, size)
    names, sizes = chart.x_axis, chart.y_axis
    names.scaling.orientation, names.tickLblPos, names.tickLblSkip = "maxMin", "low", 1
    sizes.axPos, sizes.crosses = "b", "max"
    place(page, area, chart)


def _dress(chart: Any, size: Axis) -> None:
    sizes = chart.y_axis
    for axis in (chart.x_axis, sizes):
        axis.delete, axis.txPr = False, lettering(800, GREY)
        axis.spPr = GraphicalProperties(ln=LineProperties(solidFill=GREY))
    sizes.title, sizes.number_format = caption(size.title, 900, GREY), size.number_format
    sizes.scaling.min, sizes.scaling.max, sizes.majorUnit = size.low, size.high, size.step
    sizes.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill=RULE, w=6350))


def _series(number: int, labels: str, bars: Bars) -> Series:
    series = Series(number, number, SeriesLabel(v=bars.label), invertIfNegative=False)
    series.cat, series.val = AxDataSource(strRef=StrRef(labels)), NumDataSource(NumRef(bars.values))
    series.spPr = GraphicalProperties(solidFill=bars.colour, noFill=not bars.colour)
    return series
