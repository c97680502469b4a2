"""The sheet of the `compare` template that ranks the alternatives by RMOCE, on one domain."""

from openpyxl.utils import get_column_letter

from rmoce_xl.analysis.choice.ranking import DOUBTS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Line, draw
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import percent, say, when
from rmoce_xl.reports.templates.workings import Block, Workings
from rmoce_xl.sheet.ranking import DOUBT_ROWS, RANKING

_GIVEN = "outcomes,utility,radius_used,probabilities"
_FIRST_RANK = 10
_CHART_ROWS = 22
_FINDINGS = {
    "finding_rmoce": "lead",
    "finding_differs": "own choice",
    "finding_doubt": "doubt",
    "finding_measures": "measures",
}


def widths(name_width: float, amount_width: float) -> tuple[float, ...]:
    return (5, name_width, *[amount_width] * 9, 11.5)


class RmoceSheet:
    def __init__(self, workings: Workings) -> None:
        self._workings, slots = workings, workings.slots
        self._radius = summary.radius_workings(workings.page, workings.next + 1)
        workings.next = self._radius.next_row
        call = f'=RMOCE({_GIVEN},"ranking",,,,,,,labels)'
        self._ranking = ranking = workings.details("RMOCE", call, RANKING)
        leader = ranking.first("leader")
        workings.heading("The ranking")
        workings.one("leader", f"={leader}")
        workings.one("margin", "=" + when(f"ISERROR({leader})", leader, ranking.first("margin")))
        workings.one("doubt_used", summary.doubt_used(ranking), look.PERCENT)
        call = '=OCE(outcomes,"cvar("&tail&")",probabilities)'
        tails = workings.table("CVaR", call, 1, slots)
        call = f'RMOCE_INTERVAL({_GIVEN},"equivalent",0.95,resamples,,"exact")'
        wanted = (
            f'IF(resamples="",FALSE,IFERROR(EXACT({ranking.first("observations")},"yes"),FALSE))'
        )
        ends = workings.table("Sampling intervals", "=" + when(wanted, call, '"n/a"'), slots, 2)
        address = workings.page.address
        self._columns = [
            *(ranking[label] for label in ("name", "mean")),
            address(f"A{tails}:{get_column_letter(slots)}{tails}"),
            *(ranking[label] for label in ("oce", "moce", "equivalent", "range from", "range to")),
            *(address(workings.column(letter, ends, slots)) for letter in "AB"),
            ranking["catches up at"],
        ]

    def put(self, page: Page, first: bool) -> None:
        self._findings(page, first)
        row, workings = self._table(page), self._workings
        title, worth = f"RMOCE against doubt{workings.which}", shared.axis(workings.page, "worth")
        area = f"A{row}:L{row + _CHART_ROWS - 1}"
        draw(page, area, title, shared.DOUBT_AXIS, worth, self._sweeps())
        method = say(
            "Wu and Xu's measures, with a Kantorovich ball, by the chord method. Certainty ranges "
            "and catching up are linear programs, with the doubt measured over the outcomes. "
            "{more}",
            more=when(
                'resamples<>""',
                say("Percentile bootstrap of {resamples} resamples, if the rows are observations."),
                say("For sampling intervals, give resamples or --rank-by rmoce."),
            ),
        )
        given, notes = summary.inputs(self._ranking), self._ranking.notes()
        summary.basis(page, row + _CHART_ROWS, given, f"={method}", notes, "C")

    def _findings(self, page: Page, first: bool) -> None:
        page.title("The ranking by RMOCE", shared.UTILITY_AND_UNITS)
        rows = [f"finding on {subject}" for subject in _FINDINGS.values()]
        cause = summary.robust_fault(self._radius, self._ranking)
        summary.findings(page, 3, self._ranking, "leader", cause, named=first, rows=rows)
        for row, name in enumerate(_FINDINGS, 3):
            page.name(name, f"A{row}")

    def _table(self, page: Page) -> int:
        page.heading(7, "The measures, side by side")
        for area, text in (
            ("A8:D8", None),
            ("E8:G8", "Equivalent in money"),
            ("H8:I8", "Certainty range"),
            ("J8:K8", "95% sampling interval"),
        ):
            page.put(area, text, look.GROUP_HEADER)
        page.put("L8", "Catches up", look.HEADER)
        page.row("A9", ("Rank", "Alternative"), look.LEFT_HEADER)
        tail = "=" + say("CVaR {tail}", tail=percent("tail"))
        titles = "Mean", tail, "OCE", "MOCE", "RMOCE", "Low", "High", "Low", "High", "at doubt"
        page.row("C9", titles, look.HEADER)
        ranking, last = self._ranking, _FIRST_RANK + self._workings.slots - 1
        at = ranking.holder("place", f"ROW()-ROW($A${_FIRST_RANK})+1")
        for row in range(_FIRST_RANK, last + 1):
            page.put(f"A{row}", f'=IFERROR(INDEX({ranking["rank"]},{at}),"")', look.ROW_LABEL)
            for letter, figures in zip("BCDEFGHIJKL", self._columns, strict=True):
                style = {"B": look.ROW_TEXT, "G": look.KEY_NUMBER}.get(letter, look.NUMBER)
                page.put(f"{letter}{row}", f'=IF(A{row}="","",INDEX({figures},{at}))', style)
            page.fit(f"B{row}", look.ROW_TEXT)
        page.amounts(f"C{_FIRST_RANK}:K{last}")
        page.style(f"L{_FIRST_RANK}:L{last}", look.NUMBER, look.CATCHING_UP)
        page.name("ranking", f"A{_FIRST_RANK}:L{last}")
        page.across(
            last + 1,
            "The certainty range holds the classical certainty equivalent of every utility within "
            "the doubt. Where two sampling intervals overlap, the lead may be luck. An alternative "
            "catches up where some utility gives it as much expected utility as the leader. "
            + shared.WHY_THE_EQUIVALENT_RISES,
            look.FOOTNOTE,
            3.4,
        )
        return last + 2

    def _sweeps(self) -> list[Line]:
        workings, ranking = self._workings, self._ranking
        doubts, labels = DOUBTS[1:], DOUBT_ROWS[1:]  # a log axis has no place for the doubt 0
        workings.heading("Doubts")
        workings.page.column(f"A{workings.next}", doubts, number_format=look.SMALL_PERCENT)
        steps = workings.column("A", workings.next, len(doubts))
        workings.next += len(doubts)
        lows = ranking[labels[0]]
        workings.floor("doubt_floor", f"MAX({ranking[labels[-1]]})", lows, f"MAX({lows})")
        block = Block(ranking.row(labels[0]), len(doubts), steps)
        return workings.cut_lines(block, ranking, "place", "doubt_floor", rising=True)
