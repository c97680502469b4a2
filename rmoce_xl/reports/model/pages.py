"""The sheets that a simulation adds to a report. No cell could calculate them, so all is values."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rmoce_xl.analysis.choice.histogram import histogram
from rmoce_xl.analysis.sampling.findings import MOST_INPUTS_SHOWN, Curve
from rmoce_xl.model.numbers import Floats, decimals_for_spread
from rmoce_xl.reports.inputs import as_cells, as_remarks
from rmoce_xl.reports.report import FINDING_NAMES, Inputs
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.bars import draw_histogram, draw_tornado
from rmoce_xl.reports.templates.charts import Axis, Line, draw, draw_profiles
from rmoce_xl.reports.templates.page import MADE_BY, Page, Style, Template
from rmoce_xl.sheet.cells import Cell, Grid
from rmoce_xl.xlsx.area import Area

if TYPE_CHECKING:
    from rmoce_xl.reports.model.report import SimulationReport

_MOST_CURVES, _MOST_PROFILES = 2, 6
_PROFILE_LEVELS = np.linspace(0, 1, 201)


class Pages:
    """The template, and the `inputs` that fill it. Users' text goes only that way."""

    def __init__(self, report: "SimulationReport", live: bool) -> None:
        self._report, self._advice = report, report.advice
        self._decimals = report.advice.advice.decimals
        self._amount = look.amount_format(self._decimals)
        self._axis_format = "General" if self._decimals else look.COUNT
        self.inputs: Inputs = {}
        if report.has_utility:
            self.template, self.inputs = report.valuation.template(live), report.valuation.inputs()
        else:
            self.template = Template("simulation", self._decimals, live=False)
        tabs = self.template.book
        self._numbers = self.template.aside("Plotted", [16] * 8, working=True)
        self._next = 1
        if not report.has_utility:
            self._distribution()
        else:
            self.inputs["remarks"] = [[as_remarks(report.cautions)]]
            if not live:
                self._replace_findings()
        pages = self._drivers(live and report.has_utility), self._understood()
        for place, page in enumerate(pages, 1):
            tabs.move_sheet(page.sheet, place - tabs.index(page.sheet))
        tabs.move_sheet(self._numbers.sheet, len(tabs.sheetnames))
        if not report.has_utility:
            tabs.move_sheet("Results", -tabs.sheetnames.index("Results"))

    def _replace_findings(self) -> None:
        """Those for data would speak of a sample, and take the worst trial for the worst case."""
        self.template.clear(FINDING_NAMES)
        said = itertools.zip_longest(FINDING_NAMES, self._report.findings)
        self.inputs |= {name: [[finding]] for name, finding in said}
        if len(self._report.case.names) > 1:  # Its luck is the simulation's error, not a bootstrap.
            utility = self._report.case.choice.alternatives.utility
            measure = "OCE" if utility.tail_share else "The certainty equivalent"
            self.template.clear(["choice_method"])
            self.inputs["choice_method"] = [[f"{measure}, of trials drawn by Latin hypercube."]]

    def _fill(self, page: Page, first: str, grid: Grid) -> Area:
        area = Area.at(Area.parse(first)[:2], len(grid), len(grid[0]))
        name = f"simulated_{len(self.inputs)}"
        page.name(name, area.a1())
        self.inputs[name] = grid
        return area

    def _text(self, page: Page, row: int, text: str, style: Style, lines: float) -> None:
        page.across(row, "", style, lines)
        self._fill(page, f"A{row}", [[text]])

    def _plotted(self, *columns: Sequence[Cell]) -> list[str]:
        """The address of each column, on the sheet that the charts read."""
        area = self._fill(self._numbers, f"A{self._next}", list(zip(*columns, strict=True)))
        self._next = area.bottom + 2
        each = (area._replace(left=n, right=n) for n in range(1, len(columns) + 1))
        return [self._numbers.address(column.a1()) for column in each]

    def _label(self, text: str) -> str:
        return "=" + self._plotted([text])[0]

    def _table(self, page: Page, row: int, titles: Sequence[str], rows: Grid) -> int:
        """Names at the left, then amounts. Returns the next free row."""
        page.put(f"A{row}", titles[0], look.LEFT_HEADER)
        page.row(f"B{row}", titles[1:], look.HEADER)
        page.height(row, 2.1)
        area = self._fill(page, f"A{row + 1}", rows)
        page.style(area._replace(right=1).a1(), look.ROW_LABEL)
        page.style(area._replace(left=2).a1(), look.NUMBER, self._amount)
        return area.bottom + 1

    def _findings(self, page: Page, row: int) -> int:
        for line, finding in enumerate(self._report.findings, row):
            self._text(page, line, finding, look.HEADLINE if line == row else look.FINDING, 2.4)
        return row + len(self._report.findings)

    def _distribution(self) -> None:
        """The first page, where there is no utility."""
        case, order = self._report.case, self._advice.advice.order
        page = self.template.page("Results", (27, *[14] * 6), one_page=len(order) <= 30)
        page.title("Simulation", "With no utility, so with no allowance for risk.")
        row = self._findings(page, 3)
        page.heading(row, "The outcomes")
        amount = Axis("Amount", self._axis_format)
        shown = self._advice.shown
        labels, chances = histogram([case.prospects[shown].distribution])
        columns = self._plotted(labels, chances[:, 0].tolist())
        of_shown = Axis(self._label(case.names[shown]))
        draw_histogram(page, f"A{row + 1}:C{row + 18}", of_shown, *columns)
        lines = []
        for index in order[:_MOST_PROFILES]:
            amounts = case.prospects[index].distribution.quantiles(_PROFILE_LEVELS.tolist())
            corners = amounts.repeat(2)[1:].tolist(), _PROFILE_LEVELS.repeat(2)[:-1].tolist()
            x, y = self._plotted(*corners)
            lines.append(Line(self._label(case.names[index]), x, y))
        title = "Risk profile" + "s" * (len(lines) > 1)
        draw_profiles(page, f"D{row + 1}:G{row + 18}", amount, lines, title)
        entries = [self._report.valuation.records[index] for index in order]
        rows = [
            [e["name"], e["mean"], e["worst"], *e["percentiles"].values(), e["chance_of_loss"]]
            for e in entries
        ]
        percentiles = (f"{n}th percentile" for n in entries[0]["percentiles"])
        titles = "", "Mean", "Worst trial", *percentiles, "Chance of loss"
        end = self._table(page, row + 20, titles, rows)
        page.chances(f"G{row + 21}:G{end - 1}")
        for line, caution in enumerate(self._report.cautions, end + 1):
            self._text(page, line, f"Note: {caution}", look.TEXT, 2)

    def _drivers(self, with_findings: bool) -> Page:
        advice, case = self._advice, self._report.case
        page = self.template.page("Simulation", (36, 15, 15, 15, 17))
        page.across(1, "Behind the result", look.TITLE, 1.2)
        stays = f" By the utility {case.utility}; this sheet does not follow a change of it."
        self._text(page, 2, f"{case.data.source}.{stays * with_findings}", look.NOTE, 2.3)
        row = self._findings(page, 3) if with_findings else 3
        for curve in advice.curves[:_MOST_CURVES]:
            row = self._decision(page, row, curve)
        page.heading(row, "Which input matters most")
        swings, mean = advice.swings[:MOST_INPUTS_SHOWN], advice.advice.means[advice.shown]
        names, lows, highs, _ = zip(*swings, strict=True)
        labels, *sides = self._plotted(names, *([m - mean for m in side] for side in (lows, highs)))
        size = f"Change in the mean of {case.names[advice.shown]}, from {advice.advice.money(mean)}"
        last = row + 8 + len(swings) * 5 // 4
        draw_tornado(
            page,
            f"A{row + 1}:E{last}",
            "Tornado",
            Axis(self._label(size), self._axis_format),
            labels,
            dict(zip(("Input low", "Input high"), sides, strict=True)),
        )
        titles = ["Input", "Mean if it is low", "Mean if it is high", "Swing"]
        rows: list[list[Cell]] = [[*swing] for swing in swings]
        note = (
            "Low and high are an input's lowest and highest tenth, while the others vary. A swing "
            f"below {advice.roughly(advice.swing_error)} may be chance."
        )
        if advice.prices:
            titles.append("Finding it out is worth up to")
            rows = [
                [*each, advice.prices.get(name)] for each, name in zip(rows, names, strict=True)
            ]
            note += (
                " The price is an estimate, for knowing that one input exactly before you choose."
            )
        row = self._table(page, last + 1, titles, rows)
        if more := len(advice.swings) - len(swings):
            note += f" The Inputs sheet has {more:,} more."
        page.across(row, note, look.FOOTNOTE, 2.6)
        return page

    def _decision(self, page: Page, row: int, curve: Curve) -> int:
        kinds = {"Mean": self._advice.advice.means}
        if self._report.is_valued:
            kinds = {"Worth to you": self._report.case.choice.equivalents} | kinds
        page.heading(row, f"{'Worth and mean' if len(kinds) > 1 else 'Mean'} against the decision")
        amounts = ([each[index] for index in curve.alternatives] for each in kinds.values())
        values, *columns = self._plotted(curve.values, *amounts)
        lines = [Line(k, values, y, markers=True) for k, y in zip(kinds, columns, strict=True)]
        axes = Axis(self._label(curve.decision)), Axis("Amount", self._axis_format)
        draw(page, f"A{row + 1}:E{row + 16}", "", *axes, lines)
        return row + 17

    def _understood(self) -> Page:
        report, advice, simulation = self._report, self._advice, self._report.simulation
        page = self.template.page("Inputs", (26, 14, 38, 12, 12, 12, 13), one_page=False)
        page.title("The inputs, as they were understood", "The figures are those of the trials.")
        swings = {swing.name: swing.size for swing in advice.swings}
        known = [values[~np.isnan(values)] for values in simulation.inputs.values()]
        figures = np.array([_summary(values) for values in known])
        pairs = zip(simulation.understood, as_cells(figures), strict=True)
        rows = [[*each, *numbers, swings[each.name]] for each, numbers in pairs]
        titles = "Input", "Cell", "Distribution", "10th percentile", "Mean", "90th percentile"
        end = self._table(page, 3, (*titles, "Swing"), rows)
        page.style("B3:C3", look.LEFT_HEADER)
        page.style(f"B4:B{end - 1}", look.ROW_LABEL)
        page.style(f"C4:C{end - 1}", look.ROW_TEXT)
        for row, values in enumerate(known, 4):
            decimals = max(decimals_for_spread(values) - 1, 0) if values.size else 0
            page.style(f"D{row}:F{row}", look.NUMBER, look.amount_format(decimals))
            page.fit(f"C{row}", look.ROW_TEXT)
        self._text(page, end, report.correlations, look.FOOTNOTE, 2.6)

        page.heading(end + 1, "The simulation's own error")
        worths = report.case.choice.equivalents if report.is_valued else advice.advice.means
        errors = [(report.case.names[i], worths[i], advice.errors[i]) for i in advice.advice.order]
        titles_of_errors = "", "Worth" if report.is_valued else "Mean", "Error at most ±"
        row = self._table(page, end + 2, titles_of_errors, errors)
        method = (
            f"{report.case.data.source}, by Latin hypercube. The error is half of a 95% interval "
            "for independent draws, which a Latin hypercube mostly betters. It says nothing of "
            f"whether the model or its distributions are right. Made with {MADE_BY}."
        )
        for line, text in enumerate([method, *report.warnings], row):
            self._text(page, line, text, look.FOOTNOTE, 3)
        return page


def _summary(values: Floats) -> list[float]:
    if not values.size:
        return [np.nan] * 3
    low, high = np.quantile(values, [0.1, 0.9], method="inverted_cdf")
    return [low, values.mean(), high]
