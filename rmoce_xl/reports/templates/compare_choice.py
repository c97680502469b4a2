"""The sheet of the `compare` template that says which alternative to take, and how firmly."""

from dataclasses import replace

from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.choice.luck import RESAMPLES
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.compare_rows import Rows
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import say, when, with_unit
from rmoce_xl.sheet.functions.choices import CAUTION_ROWS, CHOICE_DETAILS, PROFILE_LEVELS

_CALL = '=BEST_CHOICE(outcomes,utility,probabilities,"{}",factor)'
_FIRST_RANK = 11
_CHART_ROWS = 23
_RANKING = {
    "name": "Alternative",
    "equivalent": "Worth a sure",
    "behind": "Behind the best",
    "if bolder": '="At caution 1/"&factor_used',
    "if more cautious": '="At caution "&factor_used',
    "regret": "Can cost at most",
    "mean": "Mean",
    "worst outcome": "Worst outcome",
}
# The alternatives that a sentence may name.
_NAMED = ("best", "safest", "best below that", "best above that")


def widths(name_width: float) -> tuple[float, ...]:
    return (5, name_width, *[13.5] * (len(_RANKING) - 1))


class ChoiceSheet:
    """The workings are laid out first, since the page compares its leader with RMOCE's."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.details = details = rows.details(
            "BEST_CHOICE", _CALL.format("details"), CHOICE_DETAILS
        )
        for label in CHOICE_DETAILS.labels:
            rows.row_of[label] = details.row(label)
        self._figures()
        self._against_caution = self._curves()
        self._profiles = self._risk_profiles()

    def _entry(self, label: str) -> str:
        return f"INDEX({self.details[label]},1)"

    def _figures(self) -> None:
        rows = self._rows
        base = look.decimals_formula("outcomes")[1:]
        shown = self._entry("decimals shown")
        rows.page.sheet["B3"] = "=" + when(f"ISNUMBER({shown})", shown, base)
        rows.row_of |= {"label": rows.row_of["name"], "own rank": rows.row_of["rank"]}
        rows.heading("The choice")
        # Counted in the data, so that RMOCE keeps its sheet where the choice has no answer.
        rows.each_slot("filled", "Holds numbers", "IF(COUNT(INDEX(outcomes,0,{n}))>0,{n},0)")
        rows.one("alternatives", f"=MAX({rows.all('filled')})", "0")
        name = 'IF(INDEX(names,{n})="","Alternative {n}",INDEX(names,{n})&"")'
        rows.each("name", "Name", name, "General")
        rows.each(
            "behind", "Behind the best", f'IFERROR(MAX({rows.all("equivalent")})-{{equivalent}},"")'
        )
        rows.one("factor_used", f"={self._entry('factor')}", "General")
        for label in _NAMED:
            found = f"MATCH({self._entry(label)},{rows.all('label')},0)"
            rows.one(_column_of(label), f"=IFERROR({found},1)", "0")
        rows.one("column_of_second", f"=IFERROR({rows.holder(2, 'own rank')},1)", "0")
        failed = f"ISERROR({self._entry('best')})"
        for label in ("best", "safest"):
            name = f"INDEX({rows.all('name')},{_column_of(label)})"
            rows.one(label, "=" + when(failed, self._entry("best"), name), "General")

    def _curves(self) -> list[Line]:
        rows = self._rows
        block = rows.block(
            "Equivalents against caution", _CALL.format("curve"), CAUTION_ROWS, "0.00"
        )
        top, end = (f"MAX({rows.area(block.top + row)})" for row in (0, block.rows - 1))
        rows.floor("caution_floor", top, rows.all("equivalent"), end)
        return rows.chart_lines(block, "own rank", "caution_floor", rising=False)

    def _risk_profiles(self) -> list[Line]:
        rows = self._rows
        block = rows.block(
            "Risk profiles", _CALL.format("profile"), len(PROFILE_LEVELS), look.PERCENT
        )
        lows, highs = rows.area(block.top), rows.area(block.top + block.rows - 1)
        needed = (f"INDEX({lows},column_of_{label})" for label in ("best", "safest"))
        rows.floor("profile_floor", f"INDEX({highs},column_of_best)", lows, *needed)
        lines = rows.chart_lines(block, "own rank", "profile_floor", rising=True)
        return [replace(line, x=line.y, y=line.x) for line in lines]

    def put(self, page: Page, first: bool) -> None:
        self._advice(page, first)
        row = self._ranking(page)
        self._charts(page, row)
        self._basis(page, row + _CHART_ROWS)

    def _named(self, text: str) -> str:
        """A header may look like a number, so the function sees none, and names go in here."""
        for column in (*map(_column_of, _NAMED), "column_of_second"):
            name = f"INDEX({self._rows.all('name')},{column})"
            text = f"SUBSTITUTE({text},{say('[Column {n}]', n=column)},{name})"
        return text

    def _advice(self, page: Page, first: bool) -> None:
        page.title("Which alternative, and how firm is that?", shared.UTILITY_AND_UNITS)
        lead = self._named(with_unit(self._entry("finding")))
        finding = summary.unless_faulty(lead, self._entry("best"), self.details.notes())
        page.across(3, finding, look.HEADLINE, 2.7, "finding_best")
        if first:
            page.name("finding", "A3")

        def joined(*labels: str) -> str:
            return self._named("TRIM(" + '&" "&'.join(map(self._entry, labels)) + ")")

        differs = say(
            "RMOCE, on its own sheet, puts {leader} first instead: doubt straightens the utility "
            "and so moves RMOCE towards the mean, which is no guide for a cautious choice."
        )
        behind = (
            f"INDEX({self._rows.all('rmoce')},column_of_best)<MAX({self._rows.all('rmoce')})-tie"
        )
        for row, name, words, lines in (
            (4, "finding_range", joined("range", "rivals"), 3.3),
            (5, "finding_safest", joined("safety", "question"), 3.6),
            (6, "finding_sample", joined("sample"), 2.2),
            (
                7,
                "finding_differs",
                when(f"AND(ISTEXT(best),ISTEXT(leader),{behind})", differs),
                2.4,
            ),
        ):
            page.across(row, f'=IFERROR({when("unread=0", words)},"")', look.FINDING, lines, name)

    def _ranking(self, page: Page) -> int:
        rows, last = self._rows, _FIRST_RANK + self._rows.slots - 1
        page.height(8, 0.2)
        page.heading(9, "The ranking, by your own utility")
        page.row("A10", ("Rank", _RANKING["name"]), look.LEFT_HEADER)
        page.row("C10", list(_RANKING.values())[1:], look.HEADER)
        page.height(10, 2)
        for rank, row in enumerate(range(_FIRST_RANK, last + 1), 1):
            known = f"COUNT({rows.all('own rank')})"
            page.put(f"A{row}", f'=IF({rank}>{known},"",{rank})', look.ROW_LABEL)
            for number, quantity in enumerate(_RANKING, 2):
                style = {"name": look.ROW_LABEL, "equivalent": look.KEY_NUMBER}
                page.put(
                    f"{get_column_letter(number)}{row}",
                    f'=IF(A{row}="","",{rows.ranked(quantity, rank, "own rank")})',
                    style.get(quantity, look.NUMBER),
                )
        page.amounts(f"C{_FIRST_RANK}:{page.last_column}{last}")
        page.name("choice_ranking", f"A{_FIRST_RANK}:{page.last_column}{last}")
        page.across(
            last + 1,
            "Caution multiplies your risk aversion: 1 is what you said, and 0 is risk neutral. "
            '"Can cost at most" is the most that an alternative falls short of the best one, at '
            "any caution between the two shown. A line ends where it falls far below the others.",
            look.FOOTNOTE,
            2.8,
        )
        return last + 2

    def _charts(self, page: Page, row: int) -> None:
        rows, last = self._rows, row + _CHART_ROWS - 1
        amount, equivalent = (shared.axis(rows.page, kind) for kind in ("amount", "equivalent"))
        caution = Axis("Caution (1 is your own utility)", low=0)
        title = f"Worth against caution{rows.which}"
        draw(page, f"A{row}:E{last}", title, caution, equivalent, self._against_caution)
        shown = f"{PROFILE_LEVELS[0]:.0%} to {PROFILE_LEVELS[-1]:.0%}"
        chance = Axis(f"Chance of no more ({shown})", "0%", 0, 1)
        draw(page, f"F{row}:I{last}", f"Risk profiles{rows.which}", amount, chance, self._profiles)

    def _basis(self, page: Page, row: int) -> None:
        given = say(
            "{outcomes}; utility {utility_text}; caution within a factor of {factor_used}.",
            outcomes=summary.outcomes_used(self.details),
        )
        method = say(
            "{measure}, with the utility's slope raised to the power of the caution. {resampled}",
            measure=when(
                f'EXACT({self._entry("measure")},"oce")',
                say("OCE"),
                say("The certainty equivalent"),
            ),
            resampled=when(
                f"ISNUMBER({self._entry('share')})",
                say(f"{RESAMPLES} bootstrap resamples, which take the rows as independent."),
            ),
        )
        summary.basis(page, row, f'=IFERROR({given},"")', f"={method}", self.details.notes(), "C")


def _column_of(label: str) -> str:
    return "column_of_" + label.replace(" ", "_")
