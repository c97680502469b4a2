"""The `model` template: a small, made-up project whose inputs are uncertain."""

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.page import Page, Template

_YEARS = 10
_MONEY, _PRICE = look.COUNT, "0.00"
# The label, name and format of each input, and its distribution.
_UNCERTAIN: tuple[tuple[str, str, str, str, float, float | None, float | None], ...] = (
    ("Price of a unit", "price", _PRICE, "pert", 40, 50, 70),
    ("Demand in year 1", "demand", look.COUNT, "percentiles", 6000, 10_000, 16_000),
    ("Growth of demand", "growth", look.PERCENT, "normal", 0.03, 0.02, None),
    ("Cost of a unit", "unit_cost", _PRICE, "triangular", 26, 30, 38),
    ("Overrun of the investment", "overrun", look.PERCENT, "triangular", -0.05, 0.05, 0.4),
    ("A rival enters in year 4", "rival", "0", "chance", 0.3, None, None),
)
_FIXED = (
    ("Capacity, in units a year", "capacity", look.COUNT, 12_000),
    ("Investment for any capacity", "base_investment", _MONEY, 150_000),
    ("Investment for each unit", "unit_investment", _PRICE, 35),
    ("Fixed cost a year", "fixed_cost", _MONEY, 40_000),
    ("Fall in price if a rival enters", "price_fall", look.PERCENT, 0.12),
    ("Tax", "tax", look.PERCENT, 0.25),
    ("Discount rate", "discount", look.PERCENT, 0.08),
)
_COMMAND = "rmoce-xl simulate model.xlsx --result npv"
_VALUED = f'{_COMMAND} --utility "tolerance(500k)"'
_STEPS = (
    ("See the range", _COMMAND, 1.3),
    ("Value it", f"{_VALUED} -o report.xlsx", 1.3),
    ("Choose the capacity", f"{_VALUED} --vary capacity=6k:18k:2k", 1.3),
    (
        "Make it yours",
        "Change any formula. Put =UNCERTAIN(...) in each cell that you are unsure of, and give the "
        "result a name. The sheet shows medians; the command draws the inputs for each trial.",
        2.4,
    ),
)


def model() -> Template:
    template = Template("model", 0)
    page = template.page("Model", (29, *[14] * 6))
    page.title("A new plant", "A made-up project. Yellow cells with blue text are inputs.")
    page.put("A3", "Net present value, at the medians", look.ROW_LABEL)
    row = _inputs(page, 4)
    first, last = _cash_flow(page, row)
    npv = f"=G{first}+NPV(discount,G{first + 1}:G{last})"
    page.put("B3", npv, look.KEY_NUMBER, _MONEY, "npv")
    page.heading(last + 1, "To simulate it")
    page.height(last + 2, 0.2)
    page.facts(last + 3, _STEPS)
    return template


def _inputs(page: Page, top: int) -> int:
    page.heading(top, "Uncertain inputs")
    page.put(f"A{top + 1}", "Input", look.LEFT_HEADER)
    page.row(f"B{top + 1}", ("Median", "Distribution"), look.HEADER)
    page.put(f"D{top + 1}:F{top + 1}", "Its parameters", look.GROUP_HEADER)
    page.put(f"G{top + 1}", "Name", look.HEADER)
    for row, entry in enumerate(_UNCERTAIN, top + 2):
        (label, name, number_format), law = entry[:3], entry[3:]
        page.put(f"A{row}", label, look.ROW_LABEL)
        page.put(f"B{row}", f"=UNCERTAIN(C{row}:F{row})", look.NUMBER, number_format, name)
        page.row(f"C{row}", law, look.INPUT, look.PERCENT if law[0] == "chance" else number_format)
        page.put(f"G{row}", name)
    page.heading(row + 1, "Fixed inputs")
    for line, (label, name, number_format, value) in enumerate(_FIXED, row + 2):
        page.put(f"A{line}", label, look.ROW_LABEL)
        page.put(f"B{line}", value, look.INPUT, number_format, name)
        page.put(f"C{line}", name)
    return line + 1


def _cash_flow(page: Page, top: int) -> tuple[int, int]:
    """Returns the rows of year 0 and of the last year."""
    page.heading(top, "Cash flow")
    titles = "Year", "Demand", "Units sold", "Price", "Margin", "Tax", "Cash flow"
    page.row(f"A{top + 1}", titles, look.HEADER)
    first = top + 2
    outlay = "=-(base_investment+unit_investment*capacity)*(1+overrun)"
    page.row(f"A{first}", (0, *[None] * 5, outlay), number_format=_MONEY)
    for year, row in enumerate(range(first + 1, first + _YEARS + 1), 1):
        formulas = (
            f"=demand*(1+growth)^(A{row}-1)",
            f"=MIN(B{row},capacity)",
            f"=price*IF(A{row}>=4,1-rival*price_fall,1)",
            f"=C{row}*(D{row}-unit_cost)-fixed_cost",
            f"=tax*MAX(0,E{row}+$G${first}/{_YEARS})",
            f"=E{row}-F{row}",
        )
        page.row(f"A{row}", (year, *formulas), number_format=_MONEY)
        page.style(f"D{row}", look.NUMBER, _PRICE)
    return first, first + _YEARS
