"""A tree's first page, and its page of safe ranges."""

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.bars import draw_ranges
from rmoce_xl.reports.templates.charts import draw, draw_profiles
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.reports.tree.workings import Workings
from rmoce_xl.sheet.tree_report import POLICY, RANGES, RANKING, REMARKS

WIDTHS = (12, 22, 15, 15, 15, 15, 15)
RANGE_WIDTHS = (34, 11, 11, 11, 22, 22)
_CHART_ROWS = 18
_SET_IN = look.Style(line=look.RULE, align="left", wrap=True, indent=1)
_CHOSEN = look.Style(line=look.RULE, align="left", wrap=True, indent=1, bold=True)


def put(page: Page, workings: Workings, steps: int, decisions: int) -> None:
    details = workings.details
    page.title("What to do first, and what then?", shared.UTILITY_AND_UNITS)
    row = summary.findings(page, 3, details, details["best"])
    row = _first_steps(page, workings, row, steps)
    if decisions:
        row = _policy(page, workings, row, decisions)

    last = row + _CHART_ROWS - 1
    amount, worth = (shared.axis(workings.page, kind) for kind in ("amount", "worth"))
    draw_profiles(page, f"A{row}:C{last}", amount, workings.profiles())
    aversion, lines = workings.worths()
    draw(page, f"D{row}:G{last}", "Worth against risk aversion", aversion, worth, lines)

    heading = last + 1
    row = summary.measures(page, heading, workings.measures)
    page.heading(heading, "Wu and Xu's measures of the best policy's outcomes")
    given = say(
        "{count} branches; utility {utility_text}.", count="FIXED(COUNTA(INDEX(tree,0,2))-1,0)"
    )
    method = say(
        "The policy with the highest {measure}, for the total of each path. It is chosen afresh at "
        "each risk aversion, and for each probability that is moved.",
        measure=when(
            f'EXACT({details["measure"]},"expected")',
            say("expected utility"),
            f"UPPER({details['measure']})",
        ),
    )
    notes = f'{details.notes()}&" "&{workings.cell(REMARKS, 3)[1:]}'
    summary.basis(page, row, f"={given}", f'=IFERROR({method},"")', notes)


def _first_steps(page: Page, workings: Workings, row: int, count: int) -> int:
    page.heading(row, "The first steps, each with the best decisions after it")
    page.put(f"A{row + 1}:B{row + 1}", "First step", look.LEFT_HEADER)
    titles = "Worth a sure", "Behind the best", "Mean", "Worst outcome", "Chance of a loss"
    page.row(f"C{row + 1}", titles, look.HEADER)
    top, last = row + 2, row + 1 + count
    for place, line in enumerate(range(top, last + 1)):
        name, worth, *figures = (workings.cell(RANKING, place, n) for n in range(RANKING.columns))
        page.put(f"A{line}:B{line}", name, look.ROW_TEXT)
        page.fit(f"A{line}:B{line}", look.ROW_TEXT)
        page.put(f"C{line}", worth, look.KEY_NUMBER)
        page.row(f"D{line}", figures)
    page.amounts(f"C{top}:F{last}")
    page.chances(f"G{top}:G{last}")
    page.name("first_steps", f"A{top}:G{last}")
    page.name("best", f"A{top}")
    page.name("equivalent", f"C{top}")
    page.across(last + 1, workings.cell(REMARKS, 0), look.FOOTNOTE)
    return last + 2


def _policy(page: Page, workings: Workings, row: int, count: int) -> int:
    page.heading(row, "The best policy")
    page.put(f"A{row + 1}:C{row + 1}", "The way there", look.LEFT_HEADER)
    page.put(f"D{row + 1}", "Its chance", look.HEADER)
    page.put(f"E{row + 1}", "At", look.INDENTED_HEADER)
    page.put(f"F{row + 1}:G{row + 1}", "Choose", look.INDENTED_HEADER)
    top, last = row + 2, row + 1 + count
    for place, line in enumerate(range(top, last + 1)):
        way, chance, branch, node = (workings.cell(POLICY, place, n) for n in range(4))
        page.put(f"D{line}", chance)
        for area, formula, style in (
            (f"A{line}:C{line}", way, look.ROW_TEXT),
            (f"E{line}", node, _SET_IN),
            (f"F{line}:G{line}", branch, _CHOSEN),
        ):
            page.put(area, formula, style)
            page.fit(area, style)
    page.chances(f"D{top}:D{last}")
    page.name("policy", f"A{top}:G{last}")
    page.across(last + 1, workings.cell(REMARKS, 1), look.FOOTNOTE)
    return last + 2


def put_ranges(page: Page, workings: Workings, count: int) -> None:
    page.title(
        "How far may each probability be off?",
        "One moves at a time. The others at its node keep their proportions, and later decisions "
        "are made afresh.",
    )
    page.put("A3", "If this alone moves", look.LEFT_HEADER)
    page.row("B3", ("You said", "First step holds from", "Up to"), look.HEADER)
    page.row("E3", ("Best below that", "Best above that"), look.INDENTED_HEADER)
    page.height(3, 2.2)
    last = 3 + count
    for place, line in enumerate(range(4, last + 1)):
        low, high, state, own, *rivals = (workings.cell(RANGES, place, n) for n in range(6))
        page.put(f"A{line}", state, look.ROW_TEXT)
        page.fit(f"A{line}", look.ROW_TEXT)
        page.row(f"B{line}", (own, low, high))
        page.row(f"E{line}", rivals, _SET_IN)
    page.chances(f"B4:D{last}")
    page.name("probability_ranges", f"A4:F{last}")
    page.across(last + 1, workings.cell(REMARKS, 2), look.FOOTNOTE)
    bars = workings.bars(count)
    end = last + 10 + 2 * count
    draw_ranges(page, f"A{last + 2}:F{end}", page.address(f"A4:A{last}"), *bars)
    page.print_only(f"A1:F{end}")
