"""The runs of the paper's Tables 2 and 3, and its five figures."""

from dataclasses import dataclass

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.sheet.functions.measures import ROBUST_DETAILS

# From the paper's Table 2: the distribution, α, N and L; and from its text, K.
TABLE_2: tuple[tuple[str, str | float, int, int, int], ...] = (
    ("uniform(-1, 1)", 2, 10, 30, 100),
    ("lognormal(0, 1)", 0.5, 300, 10, 10),
    ("pareto(1, 1.5)", "=1/3", 300, 10, 10),
    ("gamma(0.53, 3)", 0.5, 300, 10, 10),
)
# From its Table 3: N, the value, and the seconds taken.
TABLE_3 = (
    (20, -108.4846, 20.78),
    (40, -108.6524, 24.11),
    (60, -108.5553, 31.45),
    (80, -108.5657, 36.77),
    (100, -108.5648, 41.95),
)
_DOUBTS = 0, 0.05, 0.1, 0.2, 0.4, 0.7, 1
_DRAWN = 1, 3, 4  # the doubts whose worst cases are drawn
_SWEEP, _GRIDS = 13, 24  # the first rows of those tables
_DIGITS = "0.0000"


@dataclass(frozen=True)
class _Run:
    """The addresses of one row of Table 2, and of its sweep."""

    page: Page
    number: int

    def cell(self, column: str) -> str:
        return self.page.address(f"{column}{5 + self.number}")

    def call(self, function: str, rest: str) -> str:
        sample = f"RMOCE_SAMPLE({self.cell('A')},{self.cell('E')},seed)"
        return f'{function}({sample},"exponential("&{self.cell("B")}&")",{rest})'

    def rmoce(self, radius: str, result: str, breakpoints: str) -> str:
        return self.call("RMOCE", f'{radius},,"{result}",{breakpoints},,,,{self.cell("D")}')

    def column(self, offset: int) -> str:
        return get_column_letter(2 + 2 * self.number + offset)

    def sweep(self, offset: int) -> str:
        """The radii at offset 0, and their values at offset 1."""
        return f"{self.column(offset)}{_SWEEP}:{self.column(offset)}{_SWEEP + len(_DOUBTS) - 1}"


def add(template: Template) -> None:
    tables = template.page("Tables 2 and 3", (17, *[12] * 8))
    figures = template.page("Figures", [11] * 12)
    curves = template.page("Curves", [11] * 23)
    runs = [_Run(tables, number) for number in range(len(TABLE_2))]
    _table_2(tables, runs)
    _table_3(tables, runs[0])
    curves.title("The curves of Figures 1 and 4", "Only the first rows print.")
    curves.print_only("A1:W45")
    curves.sheet.page_setup.orientation = "landscape"
    _figures(figures, tables, runs, [_curves(curves, run) for run in runs])


def _table_2(page: Page, runs: list[_Run]) -> None:
    page.title(
        "Tables 2 and 3: RMOCE",
        "The nominal utility is exponential(α). Values are normalized, from 0 to 2.",
    )
    page.heading(3, "Table 2: the paper's settings")
    page.put("A4", "Distribution", look.LEFT_HEADER)
    page.row("B4", ("α", "N", "L", "K"), look.HEADER)
    for row, (distribution, rate, points, cap, size) in enumerate(TABLE_2, 5):
        page.put(f"A{row}", distribution, look.ROW_LABEL)
        page.put(f"B{row}", rate, look.INPUT, "0.000")
        page.put(f"C{row}", points)  # fixed, since the curves have a row for each
        page.row(f"D{row}", (cap, size), look.INPUT)
    page.number_between("B5:B8", 0, 100, "α is a number, and not negative.")
    page.number_between("D5:E8", 1, 10_000, "L and K are from 1 to 10,000.")

    page.heading(10, "Our runs with those settings")
    page.put("A11", None, look.HEADER)
    page.row("A12", ("Doubt", *("Radius", "Value") * len(runs)), look.HEADER)
    page.column(f"A{_SWEEP}", _DOUBTS, number_format="0%")
    last = _SWEEP + len(_DOUBTS) - 1
    falls = []
    for run in runs:
        page.put(f"{run.column(0)}11:{run.column(1)}11", f"={run.cell('A')}", look.HEADER)
        radii = run.call("RMOCE_RADIUS", f"$A${_SWEEP}:$A${last},,{run.cell('C')}")
        page.array(run.sweep(0), f"={radii}", _DIGITS)
        page.array(
            run.sweep(1), "=" + run.rmoce(run.sweep(0), "normalized", run.cell("C")), _DIGITS
        )
        column = run.column(1)
        before, after = (
            page.address(f"{column}{_SWEEP + i}:{column}{last - 1 + i}") for i in (0, 1)
        )
        falls.append(f"SUMPRODUCT(--({after}>{before}+0.000001))")
    page.template.define("values_fall", "+".join(falls) + "=0")


def _table_3(page: Page, run: _Run) -> None:
    page.heading(21, "Table 3: the uniform case as the grid is refined, at a radius of 0.05")
    for area, text in (("A22", None), ("B22:C22", "The paper"), ("D22:G22", "Ours")):
        page.put(area, text, look.GROUP_HEADER)
    page.row(
        "A23",
        ("N", "Value", "Seconds", "Value", "With no grid", "True error", "Paper's bound"),
        look.HEADER,
    )
    for row, (points, value, seconds) in enumerate(TABLE_3, _GRIDS):
        details = run.rmoce("0.05", "details", f"A{row}")
        entry = {
            label: f"=INDEX({details},{place},2)"
            for place, label in enumerate(ROBUST_DETAILS.labels, 1)
        }
        page.put(f"A{row}", points)
        page.put(f"B{row}", value, number_format=_DIGITS)
        page.put(f"C{row}", seconds, number_format="0.0")
        page.row(
            f"D{row}",
            (entry["normalized"], "=" + run.rmoce("0.05", "normalized", '"exact"')),
            number_format="0.000000",
        )
        page.put(f"F{row}", f"=ABS({entry['grid error'][1:]})", number_format=look.SCIENTIFIC)
        page.put(f"G{row}", entry["grid error bound"], number_format="0.0")
    first, last = _GRIDS, _GRIDS + len(TABLE_3) - 1
    errors, bounds = (page.address(f"{column}{first}:{column}{last}") for column in "FG")
    finer = f"{page.address(f'F{last}')}<{page.address(f'F{first}')}"
    page.template.define("grid_settles", f"AND({finer},SUMPRODUCT(--({errors}>{bounds}))=0)")
    page.across(
        last + 1,
        "The bound is 10·max(2, L)·(widest step). The paper proves it for a ball in both metrics; "
        "the true error is that of the Kantorovich ball. Its times are from its own hardware.",
        look.NOTE,
        2.2,
    )


def _curves(page: Page, run: _Run) -> list[Line]:
    """The nominal utility, and the worst case at three radii."""
    amount, nominal, *worst = (get_column_letter(1 + 6 * run.number + i) for i in range(5))
    last = 4 + TABLE_2[run.number][2]
    page.put(f"{amount}3:{worst[-1]}3", f"={run.cell('A')}", look.GROUP_HEADER)
    page.row(f"{amount}4", ("Amount", "Nominal"), look.HEADER)
    for column, step in zip(worst, _DRAWN, strict=True):
        radius = run.page.address(f"{run.column(0)}{_SWEEP + step}")
        page.put(f"{column}4", f'="r = "&FIXED({radius},3)', look.HEADER)
        curve = run.rmoce(radius, "curve", run.cell("C"))
        if column == worst[0]:
            page.array(f"{amount}5:{column}{last}", f"={curve}", _DIGITS)
        else:
            page.array(f"{column}5:{column}{last}", f"=INDEX({curve},0,3)", _DIGITS)
    amounts = page.address(f"{amount}5:{amount}{last}")
    return [
        Line(f"={page.address(f'{c}4')}", amounts, page.address(f"{c}5:{c}{last}"))
        for c in (nominal, *worst)
    ]


def _figures(page: Page, tables: Page, runs: list[_Run], curves: list[list[Line]]) -> None:
    page.title(
        "The five figures",
        "Drawn from our runs. Amounts and radii are in the units of the outcomes.",
    )
    amount, utility = Axis("Amount"), Axis("Utility (its own units)")
    radius, value, points = (
        Axis("Radius r"),
        Axis("RMOCE (normalized)"),
        Axis("Breakpoints N", low=20, high=100, step=20),
    )

    def sweep(run: _Run) -> list[Line]:
        return [
            Line("RMOCE", tables.address(run.sweep(0)), tables.address(run.sweep(1)), markers=True)
        ]

    def against_grid(label: str, column: str) -> Line:
        x, y = (
            tables.address(f"{c}{_GRIDS}:{c}{_GRIDS + len(TABLE_3) - 1}") for c in ("A", column)
        )
        return Line(label, x, y, markers=column != "E")

    draw(page, "A3:F21", "Figure 1: worst-case utilities, uniform", amount, utility, curves[0])
    draw(page, "G3:L21", "Figure 2: value against radius, uniform", radius, value, sweep(runs[0]))
    lines = [against_grid("On the grid", "D"), against_grid("With no grid", "E")]
    draw(page, "A22:F40", "Figure 3: value against N, uniform", points, value, lines)
    lines = [against_grid("True error", "F"), against_grid("The paper's bound", "G")]
    error = Axis("Error (normalized)", "0E+00", logarithmic=True)
    draw(page, "G22:L40", "Figure 3: the error and its bound", points, error, lines)
    for run, (left, right) in zip(runs[1:], (("A", "D"), ("E", "H"), ("I", "L")), strict=True):
        name = TABLE_2[run.number][0].partition("(")[0].replace("pareto", "Pareto")
        draw(
            page,
            f"{left}41:{right}60",
            f"Figure 4: worst cases, {name}",
            amount,
            utility,
            curves[run.number],
        )
        draw(page, f"{left}61:{right}77", f"Figure 5: values, {name}", radius, value, sweep(run))
    page.print_only("A1:L77")
