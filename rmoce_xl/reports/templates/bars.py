"""A native bar chart, in the look of the line charts."""

from typing import Any

from openpyxl.chart import BarChart
from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
from openpyxl.chart.series import Series, SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.utils import range_boundaries

from rmoce_xl.reports.templates.charts import COLOURS, Axis, caption, lettering
from rmoce_xl.reports.templates.page import GREY, NAVY, RULE, Page


def draw_bars(page: Page, area: str, title: str, size: Axis, labels: str, values: str) -> None:
    """Level bars, with the first at the top. `labels` and `values` are addresses."""
    chart: Any = BarChart(barDir="bar", varyColors=False, gapWidth=50)
    chart.title, chart.legend = caption(title, 1050, NAVY, bold=True), None
    chart.roundedCorners = False
    chart.graphical_properties = GraphicalProperties(
        solidFill="FFFFFF", ln=LineProperties(noFill=True)
    )
    series = Series(tx=SeriesLabel(v=size.title), invertIfNegative=False)
    series.cat, series.val = AxDataSource(strRef=StrRef(labels)), NumDataSource(NumRef(values))
    series.spPr = GraphicalProperties(solidFill=COLOURS[0])
    chart.series = [series]
    names, sizes = chart.x_axis, chart.y_axis
    for axis in (names, sizes):
        axis.delete, axis.txPr = False, lettering(800, GREY)
        axis.spPr = GraphicalProperties(ln=LineProperties(solidFill=GREY))
    names.scaling.orientation, names.tickLblPos, names.tickLblSkip = "maxMin", "low", 1
    sizes.title, sizes.number_format = caption(size.title, 900, GREY), size.number_format
    sizes.axPos, sizes.crosses = "b", "max"
    sizes.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill=RULE, w=6350))
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(area))
    corners = AnchorMarker(col=left - 1, row=top - 1), AnchorMarker(col=right, row=bottom)
    chart.anchor = TwoCellAnchor("twoCell", *corners)
    page.sheet.add_chart(chart)
