"""The `paper` template: Wu and Xu's experiments, run again beside their figures."""

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import paper_figures, paper_theory
from rmoce_xl.reports.templates.page import MADE_BY, Page, Template

# From the paper's Table 1: for K = 10, 100 and 1000, its M, S, x* and η*.
TABLE_1 = {
    "uniform(-1, 1)": (
        (-0.5590, -0.4440, -0.2220, -0.4441),
        (-0.1950, -0.1782, -0.0891, -0.1782),
        (-0.3508, -0.3008, -0.1504, -0.3008),
    ),
    "lognormal(0, 1)": (
        (0.4929, 0.6792, 0.3396, 0.6792),
        (0.5182, 0.7303, 0.3651, 0.7303),
        (0.5313, 0.7578, 0.3789, 0.7578),
    ),
    "pareto(1, 1.5)": (
        (0.8692, 2.0337, 1.0169, 2.0337),
        (0.8990, 2.2926, 1.1463, 2.2925),
        (0.8942, 2.2461, 1.1231, 2.2461),
    ),
    "gamma(0.53, 3)": (
        (0.3392, 0.4143, 0.2072, 0.4143),
        (0.4415, 0.5824, 0.2912, 0.5825),
        (0.4088, 0.5255, 0.2628, 0.5255),
    ),
}
_SIZES = 10, 100, 1000
_POPULATION = 50_000  # quantiles; Excel passes at most 65,536 rows between functions
_DIGITS = "0.0000"


def build() -> Template:
    template = Template("paper", 4)
    template.define("decimals", "4")
    summary = template.page("Summary", (24, 14, 72))
    _table_1(template.page("Table 1", (17, 8, *[9.5] * 8, 12)))
    paper_figures.add(template)
    paper_theory.add(template)
    _summary(summary)
    return template


def _summary(page: Page) -> None:
    page.title(
        "The paper's experiments, run again",
        "Wu and Xu, Preference Robust Modified Optimized Certainty Equivalent. Every figure of "
        "ours is a live formula.",
    )
    page.across(
        3,
        "The paper's samples are not published, so none of its digits can be matched. What can be "
        "checked is that its figures obey the theory, that they lie within sampling error of ours, "
        "and that the curves have the shapes it describes.",
        look.FINDING,
        3.6,
    )
    page.heading(4, "What can be matched")
    page.row("A5", ("In the paper", "Here", "Why"), look.LEFT_HEADER)
    rows = (
        ("Table 1, its digits", None, "They depend on its random samples."),
        (
            "Table 1, its identities",
            "identities_hold",
            "In each row M = 1 − exp(−S), x* = S/2 and η* = S, within 0.0002.",
        ),
        (
            "Table 1, at K = 1000",
            "within_sampling_error",
            "Its OCE is within three standard errors of the population's. Pareto (1, 1.5) fits as "
            "shape 1 and scale 1.5, not the reverse.",
        ),
        (
            "Table 2's runs",
            "values_fall",
            "With the paper's α, N, L and K, the value falls as the radius grows. Its radii are "
            "not stated in the text, so ours are set as doubts.",
        ),
        (
            "Table 3, its values",
            None,
            "They are near −108.5, which is not on the model's scale of 0 to 2, and the radius is "
            "not stated.",
        ),
        (
            "Table 3, its shape",
            "grid_settles",
            "The value settles as N grows, and the true error stays under the paper's bound.",
        ),
        (
            "Recovering the utility",
            "utility_recovered",
            "M[z, p]/p comes within 0.01 of u(z) at the smallest p.",
        ),
        ("Contaminated data", "bound_holds", "In every trial RMOCE moves by less than the bound."),
    )
    for row, (label, check, why) in enumerate(rows, 6):
        page.put(f"A{row}", label, look.ROW_LABEL)
        page.put(
            f"B{row}",
            f'=IF({check},"Holds","Does not hold")' if check else "Cannot match",
            look.ROW_LABEL,
        )
        page.put(f"C{row}", why, look.ROW_TEXT)
        page.height(row, 2.3)
    page.name("checks", "B6:B13")
    page.mark("B6:B13", 'B6="Does not hold"', look.RED)
    page.heading(15, "Basis")
    page.put("A16", "Seed", look.LABEL)
    page.put("B16", None, look.INPUT, name="seed")
    page.number_between("B16", 0, 1e9, "A seed is a whole number.", whole=True)
    page.put(
        "C16", "  Blank for evenly spaced quantiles; a whole number for simulated draws.", look.NOTE
    )
    basis = (
        ("Data", "Simulated by RMOCE_SAMPLE. No rows are skipped.", 1),
        (
            "Method",
            "OCE and MOCE in closed form. RMOCE over a Kantorovich ball, as a linear program on "
            "the paper's grids, and by the chord method with no grid.",
            2,
        ),
        ("Made with", MADE_BY, 1),
    )
    page.facts(17, basis)


def _table_1(page: Page) -> None:
    page.title(
        "Table 1: MOCE and OCE",
        "The utility is exponential(2). M and x* are MOCE and its cash; S and η* are OCE and its "
        "cash.",
    )
    for area, text in (("A4:B4", None), ("C4:F4", "The paper"), ("G4:J4", "Ours")):
        page.put(area, text, look.GROUP_HEADER)
    page.put("K4", "The paper's", look.HEADER)
    page.put("A5", "Distribution", look.LEFT_HEADER)
    page.row("B5", ("K", *("M", "S", "x*", "η*") * 2, "identity gap"), look.HEADER)
    row = 6
    for distribution, printed in TABLE_1.items():
        for size, figures in zip(_SIZES, printed, strict=True):
            page.put(f"A{row}", distribution, look.ROW_LABEL)
            page.put(f"B{row}", size, number_format=look.COUNT)
            given = f'RMOCE_SAMPLE($A{row},$B{row},seed),"exponential(2)"'
            ours = (
                f'={name}({given},,"{part}")'
                for part in ("value", "cash")
                for name in ("MOCE", "OCE")
            )
            gap = f"=MAX(ABS(C{row}-1+EXP(-D{row})),ABS(E{row}-D{row}/2),ABS(F{row}-D{row}))"
            page.row(f"C{row}", (*figures, *ours, gap), number_format=_DIGITS)
            row += 1
    page.template.define("identities_hold", f"MAX({page.address('K6:K17')})<=0.0002")

    page.heading(19, "The paper's OCE at K = 1000, against the population")
    page.put("A20:B20", "Distribution", look.LEFT_HEADER)
    areas = ("C{0}:D{0}", "E{0}:F{0}", "G{0}:H{0}", "I{0}:K{0}")
    for area, text in zip(
        areas,
        ("The paper", "Population", "Standard error", "Difference, in standard errors"),
        strict=True,
    ):
        page.put(area.format(20), text, look.HEADER)
    for number, row in enumerate(range(21, 25)):
        source = 8 + 3 * number
        page.put(f"A{row}:B{row}", f"=A{source}", look.ROW_LABEL)
        sample = f"RMOCE_SAMPLE(A{row},{_POPULATION})"
        # By the delta method, from E exp(−2ξ) and E exp(−4ξ).
        error = f'=SQRT((EXP(4*(E{row}-OCE({sample},"exponential(4)")))-1)/B{source})/2'
        formulas = (
            f"=D{source}",
            f'=OCE({sample},"exponential(2)")',
            error,
            f"=(C{row}-E{row})/G{row}",
        )
        for area, formula in zip(areas, formulas, strict=True):
            page.put(area.format(row), formula, number_format="0.0" if area[0] == "I" else _DIGITS)
    scores = page.address("I21:I24")
    page.template.define("within_sampling_error", f"MAX(MAX({scores}),-MIN({scores}))<3")
    page.across(
        25, f"The population is stood in for by {_POPULATION:,} evenly spaced quantiles.", look.NOTE
    )
