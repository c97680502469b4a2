"""The sheet of the `compare` template that says which alternative to take, and how firmly."""

from dataclasses import replace

from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.choice.luck import RESAMPLES
from rmoce_xl.reports.axes import round_ends
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.bars import draw_ranges
from rmoce_xl.reports.templates.charts import draw, draw_profiles
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.reports.templates.workings import CHOICE, Design, Workings
from rmoce_xl.sheet.chart_tables import CHANCE_ROWS

MOST_LISTED = 12  # on the first page; of more, it lists _FIRST_FEW, and another sheet all
_FIRST_FEW = 8
_CHART_ROWS = 20
_AMOUNTS = ("equivalent", "behind", "if more cautious", "if bolder", "regret", "mean")
_COLUMNS = ("name", *_AMOUNTS, "worst outcome", "chance of worst")


def widths(name_width: float, amount_width: float) -> tuple[float, ...]:
    return (5, name_width, *[amount_width] * (len(_COLUMNS) - 2), 9)


class ChoiceSheet:
    def __init__(self, workings: Workings, design: Design) -> None:
        self._workings, self._design, self._details = workings, design, workings.choice
        details = workings.choice
        workings.heading("The choice")
        failed = f"ISERROR({details.first('best')})"
        for label in ("best", "safest"):
            workings.one(label, "=" + when(failed, details.first("best"), details.first(label)))
        for name, rows in (
            ("finding_range", ("range", "rivals")),
            ("finding_safest", ("safety", "question")),
            ("finding_sample", ("sample",)),
        ):
            joined = '&" "&'.join(map(details.first, rows))
            workings.one(name, f'=IFERROR(TRIM({joined}),"")')
        self._amount = shared.axis(workings.page, "amount")

    def put(self, page: Page, first: bool, everyone: Page | None, chances: Page | None) -> None:
        """`everyone` takes a ranking that is too long. `chances` takes those that may yet come."""
        details, design = self._details, self._design
        page.title("Which alternative, and how firm is that?", shared.UTILITY_AND_UNITS)
        row = summary.findings(page, 3, details, details.first("best"), named=first)
        page.name("finding_best", "A3")
        row = self._ranking(page, row, _FIRST_FEW if everyone else self._workings.slots)
        if everyone:
            everyone.title("All the alternatives", shared.UTILITY_AND_UNITS)
            self._ranking(everyone, 3, self._workings.slots)
        row = self._charts(page, row)
        if design.chances:
            row = self._chances(page, row, design.chances)
        elif chances:
            chances.title("The probabilities", "For rows that have set probabilities.")
            self._chances(chances, 3, CHANCE_ROWS)
        self._basis(page, row)

    def _ranking(self, page: Page, row: int, count: int) -> int:
        details, top, whole = self._details, row + 2, count == self._workings.slots
        page.heading(row, "The ranking, by your own utility" + f": the first {count}" * (not whole))
        page.row(f"A{row + 1}", ("Rank", "Alternative"), look.LEFT_HEADER)
        at = (summary.at_aversion(details, way) for way in ("more cautious", "bolder"))
        titles = "Worth a sure", "Behind the best", *at, "Largest regret", "Mean"
        page.row(f"C{row + 1}", (*titles, "Worst outcome", "Its chance"), look.HEADER)
        page.height(row + 1, 3.1)
        for line in range(top, top + count):
            # Formulas that are alike down a column are read only once.
            rank, known = f"(ROW()-ROW($A${top})+1)", f"COUNT({details['rank']})"
            page.put(f"A{line}", f'=IF({rank}>{known},"",{rank})', look.ROW_LABEL)
            for number, label in enumerate(_COLUMNS, 2):
                figure = f'IFERROR($C${top}-C{line},"")'
                if label != "behind":
                    figure = f"INDEX({details[label]},{details.holder('rank', f'$A{line}')})"
                style = {"name": look.ROW_TEXT, "equivalent": look.KEY_NUMBER}.get(label)
                cell = f"{get_column_letter(number)}{line}"
                page.put(cell, f'=IF(A{line}="","",{figure})', style or look.NUMBER)
            page.fit(f"B{line}", look.ROW_TEXT)
        last = top + count - 1
        page.amounts(f"C{top}:I{last}")
        page.chances(f"J{top}:J{last}")
        if whole:
            page.name("choice_ranking", f"A{top}:J{last}")
        page.across(
            last + 1,
            "The largest regret is the furthest that an alternative falls behind the best one, at "
            "any risk aversion between the two shown.",
            look.FOOTNOTE,
            1.4,
        )
        return last + 2

    def _charts(self, page: Page, row: int) -> int:
        workings, last = self._workings, row + _CHART_ROWS - 1
        profiles, which = workings.profiles(), workings.which
        draw_profiles(page, f"A{row}:E{last}", self._amount, profiles, f"Risk profiles{which}")
        aversion, lines = workings.worths()
        worth, title = shared.axis(workings.page, "worth"), f"Worth against risk aversion{which}"
        draw(page, f"F{row}:J{last}", title, aversion, worth, lines)
        if not self._design.close_up:
            return last + 1
        low, high, step = round_ends(*self._design.close_up)
        near = replace(self._amount, low=low, high=high, step=step)
        area = f"A{last + 1}:J{last + 16}"
        draw_profiles(page, area, near, profiles, "The same risk profiles, without their far ends")
        return last + 17

    def _chances(self, page: Page, row: int, count: int) -> int:
        workings = self._workings
        source = workings.table("Safe ranges", CHOICE.format("chances"), CHANCE_ROWS, 4)
        page.heading(row, "How far each probability may be off")
        page.put(f"A{row + 1}:B{row + 1}", "If this alone moves", look.LEFT_HEADER)
        page.row(f"C{row + 1}", ("You said", "Choice holds from", "Up to"), look.HEADER)
        page.height(row + 1, 2.2)
        top, last = row + 2, row + 1 + count
        for line, at in enumerate(range(source, source + count), top):
            cells = [f'=IFERROR({workings.page.address(f"{c}{at}")},"")' for c in "ABCD"]
            page.put(f"A{line}:B{line}", cells[0], look.ROW_LABEL)
            page.row(f"C{line}", cells[1:])
            lengths = (
                f"=IFERROR({part},0)" for part in (f"C{at}+0", f"B{at}-C{at}", f"D{at}-B{at}")
            )
            workings.page.row(f"E{at}", lengths)
        page.chances(f"C{top}:E{last}")
        page.name("probability_ranges", f"A{top}:E{last}")
        end = max(last + 4, row + 13)
        page.put(
            f"A{last + 1}:E{last + 3}",
            "The other probabilities keep their proportions. Of many rows, those nearest to "
            "changing the choice are shown.",
            look.NOTE,
        )
        bars = (workings.page.address(workings.column(c, source, count)) for c in "EFG")
        draw_ranges(page, f"F{row + 1}:J{end}", page.address(f"A{top}:A{last}"), *bars)
        return end + 1

    def _basis(self, page: Page, row: int) -> None:
        details = self._details
        given = say("{outcomes}; utility {utility_text}.", outcomes=summary.outcomes_used(details))
        method = say(
            "{measure}. {resampled}",
            measure=when(
                f'EXACT({details.first("measure")},"oce")',
                say("OCE"),
                say("The certainty equivalent"),
            ),
            resampled=when(
                f"ISNUMBER({details.first('share')})",
                say(f"{RESAMPLES} bootstrap resamples, which take the rows as independent."),
            ),
        )
        question = details.first("question")
        asked = f'=IF({question}="","","To test your risk aversion")', f'={question}&""', 2
        summary.basis(
            page,
            row,
            f'=IFERROR({given},"")',
            f"={method}",
            details.notes(),
            "C",
            asked,
            method_name="choice_method",
        )
