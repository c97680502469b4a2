"""Native line charts, in colours and dashes that the colour-blind can tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from openpyxl.chart import ScatterChart
from openpyxl.chart.data_source import AxDataSource, NumDataSource, NumRef, StrRef
from openpyxl.chart.marker import DataPoint, Marker
from openpyxl.chart.series import SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.drawing.text import (
    CharacterProperties,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
)
from openpyxl.utils import range_boundaries

from rmoce_xl.reports.templates.page import GREY, NAVY, RULE, Page

# From Okabe and Ito's palette, with grey in place of its yellow, which is faint on white.
COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "888888")
DASHES = ("solid", "sysDash", "sysDot", "dashDot")
_POINT = 12_700


@dataclass(frozen=True)
class Line:
    """`x` and `y` are addresses. In a label or title, =address takes the text from that cell."""

    label: str
    x: str
    y: str
    markers: bool = False
    marks_start: bool = False  # so that a rare worst outcome is not lost along the axis
    is_guide: bool = False  # a thin grey line, for reference


@dataclass(frozen=True)
class Axis:
    title: str
    number_format: str = "General"
    low: float | None = None
    high: float | None = None
    step: float | None = None
    logarithmic: bool = False


def draw(page: Page, area: str, title: str, x: Axis, y: Axis, lines: Sequence[Line]) -> None:
    chart: Any = ScatterChart(scatterStyle="lineMarker", varyColors=False)
    chart.title = caption(title, 1050, NAVY, bold=True) if title else None
    chart.series = [_series(number, line) for number, line in enumerate(lines)]
    for axis, look in ((chart.x_axis, x), (chart.y_axis, y)):
        axis.title = caption(look.title, 900, GREY)
        axis.delete, axis.crosses, axis.tickLblPos = False, "min", "low"
        axis.number_format = look.number_format
        axis.scaling.min, axis.scaling.max = look.low, look.high
        axis.majorUnit = look.step
        axis.scaling.logBase = 10 if look.logarithmic else None
        axis.txPr = lettering(800, GREY)
        axis.spPr = GraphicalProperties(ln=LineProperties(solidFill=GREY))
        axis.majorGridlines.spPr = GraphicalProperties(
            ln=LineProperties(solidFill=RULE, w=_POINT // 2)
        )
    chart.x_axis.axPos, chart.x_axis.majorGridlines = "b", None
    if len(lines) > 1:
        chart.legend.position, chart.legend.overlay = "b", False
        chart.legend.txPr = lettering(900, GREY)
    else:
        chart.legend = None
    place(page, area, chart)


def place(page: Page, area: str, chart: Any) -> None:
    """On white, with no frame."""
    chart.roundedCorners = False
    chart.graphical_properties = GraphicalProperties(
        solidFill="FFFFFF", ln=LineProperties(noFill=True)
    )
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(area))
    # A little way down, so that it does not hide a rule above it.
    corners = AnchorMarker(left - 1, 0, top - 1, 3 * _POINT), AnchorMarker(right, 0, bottom)
    chart.anchor = TwoCellAnchor("twoCell", *corners)
    page.sheet.add_chart(chart)


def draw_profiles(
    page: Page, area: str, amount: Axis, lines: Sequence[Line], title: str = "Risk profiles"
) -> None:
    """Each line has amounts as `x` and cumulative chances as `y`, with both corners of a step."""
    draw(page, area, title, amount, Axis("Chance of this or less", "0%", 0, 1, 0.25), lines)


def _series(number: int, line: Line) -> Any:
    colour = GREY if line.is_guide else COLOURS[number]
    series: Any = XYSeries(idx=number, order=number, smooth=False)
    series.xVal, series.yVal = AxDataSource(NumRef(line.x)), NumDataSource(NumRef(line.y))
    linked = line.label.startswith("=")
    series.tx = SeriesLabel(StrRef(line.label[1:])) if linked else SeriesLabel(v=line.label)
    stroke: Any = "dash" if line.is_guide else DASHES[number % len(DASHES)]
    width = (3 if line.is_guide else 7) * _POINT // 4
    series.spPr = GraphicalProperties(ln=LineProperties(solidFill=colour, w=width, prstDash=stroke))
    filled = GraphicalProperties(solidFill=colour, ln=LineProperties(solidFill=colour))
    series.marker = Marker("circle" if line.markers else "none", 5, filled)
    if line.marks_start:
        series.dPt = [DataPoint(0, marker=Marker("circle", 7, filled), spPr=series.spPr)]
    return series


def lettering(size: int, colour: str, bold: bool = False, text: str = "") -> RichText:
    font = CharacterProperties(sz=size, b=bold, solidFill=colour)
    paragraph = Paragraph(pPr=ParagraphProperties(defRPr=font), endParaRPr=font)
    paragraph.r = [RegularTextRun(rPr=font, t=text)] if text else []
    return RichText(p=[paragraph])


def caption(text: str, size: int, colour: str, bold: bool = False) -> Title:
    if text.startswith("="):
        return Title(
            Text(strRef=StrRef(text[1:])), overlay=False, txPr=lettering(size, colour, bold)
        )
    return Title(Text(rich=lettering(size, colour, bold, text)), overlay=False)
