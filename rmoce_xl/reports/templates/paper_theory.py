"""Two of the paper's results as experiments: recovering a utility, and contaminated data."""

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.page import Page, Template

_CHANCES = 0.5, 0.1, 0.001
_AMOUNTS = [step / 4 for step in range(-4, 9)]
_SHARES = 0.005, 0.01, 0.02, 0.05, 0.1, 0.2
_CLEAN = 40
_DIGITS = "0.0000"


def add(template: Template) -> None:
    _recovery(template.page("Recovery", [13] * 7))
    _contamination(template.page("Contamination", [13] * 7))


def _recovery(page: Page) -> None:
    page.title(
        "Recovering the utility from MOCE",
        "M[z, p] is the MOCE of a gamble that pays z with chance p, and else nothing. As p "
        "shrinks, M[z, p]/p tends to u(z).",
    )
    page.put("A4", "Utility", look.ROW_LABEL)
    page.put("B4:C4", "exponential(1)", look.INPUT, name="recovered_utility")
    page.column("D5", ("p", "1 − p"), look.NUMBER)
    page.row("E5", _CHANCES, look.INPUT)
    page.number_between("E5:G5", 1e-9, 1, "A chance is above 0, and at most 1.")
    page.row("E6", (f"=1-{column}5" for column in "EFG"))
    page.row(
        "A7",
        ("z", "Or else", "u(z)", "Miss at the last p", *(f'="p = "&{column}5' for column in "EFG")),
        look.HEADER,
    )
    page.height(7, 2)
    last = 7 + len(_AMOUNTS)
    for row, amount in enumerate(_AMOUNTS, 8):
        page.row(f"A{row}", (amount, 0), number_format="0.00")
        ratios = (f"=MOCE($A{row}:$B{row},recovered_utility,{c}$5:{c}$6)/{c}$5" for c in "EFG")
        level = f"=UTILITY_VALUE(recovered_utility,A{row}:A{row})"
        page.row(f"C{row}", (level, f"=ABS(G{row}-C{row})", *ratios), number_format=_DIGITS)
    page.template.define("utility_recovered", f"MAX({page.address(f'D8:D{last}')})<0.01")
    amounts = page.address(f"A8:A{last}")
    lines = [
        Line(
            f"={page.address(f'{c}7')}", amounts, page.address(f"{c}8:{c}{last}"), markers=c == "G"
        )
        for c in "CEFG"
    ]
    draw(
        page,
        f"A{last + 2}:G{last + 24}",
        "M[z, p]/p and u(z)",
        Axis("Amount z"),
        Axis("Utility (its own units)"),
        lines,
    )
    page.print_only(f"A1:G{last + 24}")


def _contamination(page: Page) -> None:
    page.title(
        "Contaminated data, against the bound",
        "A share of the probability moves from a uniform(−1, 1) sample to one outlier. The domain "
        "is the same in every trial.",
    )
    settings: tuple[tuple[str, str | float, str], ...] = (
        ("Utility", "exponential(0.5)", "trial_utility"),
        ("Radius", 0.05, "trial_radius"),
        ("Outlier", -3, "outlier"),
    )
    for row, (label, value, name) in enumerate(settings, 4):
        page.put(f"A{row}", label, look.ROW_LABEL)
        page.put(f"B{row}:C{row}", value, look.INPUT, name=name)
    page.number_between("B5", 0, 1e6, "A radius is a number, and not negative.")
    page.number_between("B6", -1e6, 1e6, "The outlier is a number.")

    top = 38
    end = top + _CLEAN
    clean, mixed = f"$A${top}:$A${end - 1}", f"$A${top}:$A${end}"
    page.heading(top - 2, "The outcomes, and their probabilities in each trial")
    page.row(
        f"A{top - 1}", ("Outcome", *(f"Trial {i + 1}" for i in range(len(_SHARES)))), look.HEADER
    )
    page.array(f"A{top}:A{end - 1}", f'=RMOCE_SAMPLE("uniform(-1, 1)",{_CLEAN},seed)', _DIGITS)
    page.put(f"A{end}", "=outlier", number_format=_DIGITS)
    page.put("A7", "Domain", look.ROW_LABEL)
    page.row(
        "B7",
        (f"=MIN({mixed})-MAX({mixed})/2", f"=MAX({mixed})-MIN({mixed})/2"),
        number_format=_DIGITS,
    )

    page.row(
        "A9",
        ("Share moved", "Distance", "RMOCE, clean", "Contaminated", "Effect", "Bound", "Under it"),
        look.HEADER,
    )
    for number, share in enumerate(_SHARES):
        row, column = 10 + number, get_column_letter(2 + number)
        chances = f"{column}${top}:{column}${end}"
        page.column(
            f"{column}{top}",
            [*[f"=(1-$A${row})/{_CLEAN}"] * _CLEAN, f"=$A${row}"],
            number_format=_DIGITS,
        )
        page.put(f"A{row}", share, look.INPUT, look.PERCENT)
        formulas = (
            f"=DISTRIBUTION_DISTANCE({clean},{mixed},1,,{chances})",
            f"=RMOCE({clean},trial_utility,trial_radius,,,,$B$7:$C$7)",
            f"=RMOCE({mixed},trial_utility,trial_radius,{chances},,,$B$7:$C$7)",
            f"=ABS(D{row}-C{row})",
            f"=RMOCE_BOUND({clean},{mixed},trial_utility,,{chances},$B$7:$C$7)",
            f'=IF(E{row}<=F{row},"yes","no")',
        )
        page.row(f"B{row}", formulas, number_format=_DIGITS)
    page.number_between("A10:A15", 0, 1, "A share is from 0% to 100%.")
    page.template.define("bound_holds", f'COUNTIF({page.address("G10:G15")},"yes")={len(_SHARES)}')
    shares = page.address("A10:A15")
    lines = [
        Line(label, shares, page.address(f"{c}10:{c}15"), markers=True)
        for label, c in (("Effect", "E"), ("Bound", "F"))
    ]
    draw(
        page,
        "A17:G35",
        "The effect on RMOCE, and its bound",
        Axis("Share moved to the outlier", "0%"),
        Axis("Change in value (units of utility)"),
        lines,
    )
    page.print_only("A1:G35")
