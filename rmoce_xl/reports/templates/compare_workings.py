"""The formulas behind the `compare` template. Each call values all the alternatives at once."""

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.sheet.functions.measures import CURVE_ROWS, NOMINAL_DETAILS, ROBUST_DETAILS

LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
DOUBTS = (0, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1)
_GIVEN = "outcomes,utility,radius_used,probabilities"
_OTHER_MEASURES = {"mean": "The mean", "cvar": "CVaR", "oce": "OCE", "moce": "MOCE"}
_TIE = 1e-7  # of the outcomes' range: the solvers' noise must not pick a winner


class Workings:
    """A row for each quantity, and a column for each alternative in the order of the data."""

    def __init__(self, template: Template, slots: int, lines: int) -> None:
        self.slots, self.lines = slots, lines
        self.page = page = template.page("Workings", (22, *[13] * max(slots, 4)), one_page=False)
        self._columns = [get_column_letter(number) for number in range(2, slots + 2)]
        self._rows: dict[str, int] = {}
        shared.workings_head(page)
        self._next = 9
        self._measures()
        self._order()
        self._ranges()
        self._sweep()
        self._profiles()
        self._curve()

    def ranked(self, quantity: str, rank: int) -> str:
        return f"INDEX({self._all(quantity)},{self._holder(rank)})"

    def _holder(self, rank: int) -> str:
        return f"MATCH({rank},{self._all('rank')},0)"

    def _area(self, row: int, rows: int = 1) -> str:
        return f"B{row}:{self._columns[-1]}{row + rows - 1}"

    def _all(self, quantity: str) -> str:
        return self.page.address(self._area(self._rows[quantity]))

    def _claim(self, quantity: str, label: str | None = None) -> int:
        row = self._rows[quantity] = self._next
        self.page.put(f"A{row}", label or quantity.capitalize(), look.ROW_LABEL)
        self._next += 1
        return row

    def _one(self, name: str, formula: str, number_format: str | None = None) -> None:
        row = self._claim(name, name.replace("_", " ").capitalize())
        self.page.put(f"B{row}", formula, look.SHORT_TEXT, number_format, name)
        if number_format is None:
            self.page.amounts(f"B{row}")

    def _whole(self, quantity: str, label: str, formula: str) -> None:
        self._table(self._area(self._claim(quantity, label)), formula)

    def _table(self, area: str, formula: str) -> None:
        self.page.array(area, formula)
        self.page.amounts(area)

    def _each(
        self, quantity: str, label: str, formula: str, number_format: str | None = None
    ) -> None:
        """In `formula`, {n} is the alternative's number, and {rmoce} and the like are its cells."""
        row = self._claim(quantity, label)
        for number, column in enumerate(self._columns, 1):
            cells = {key: f"{column}{line}" for key, line in self._rows.items()}
            text = formula.format(n=number, before=get_column_letter(number), **cells)
            self.page.put(
                f"{column}{row}",
                f'=IF({number}>alternatives,"",{text})',
                look.SHORT_TEXT,
                number_format,
            )
        if number_format is None:
            self.page.amounts(self._area(row))

    def _heading(self, text: str) -> None:
        self.page.heading(self._next, text)
        self._next += 1

    def _details(self, title: str, formula: str, robust: bool) -> Details:
        layout = ROBUST_DETAILS if robust else NOMINAL_DETAILS
        details = Details(self.page, layout, self._next + 1, prospects=self.slots).put(
            title, formula
        )
        self._next = details.next_row - 1
        return details

    def _measures(self) -> None:
        self._one(
            "radius_used",
            summary.RADIUS_USED,
        )
        self.robust = self._details("RMOCE", f'=RMOCE({_GIVEN},"details","exact")', True)
        oce = self._details("OCE", '=OCE(outcomes,utility,probabilities,"details")', False)
        trusted = self._details("RMOCE with no doubt", summary.WITH_NO_DOUBT, True)
        self.cause = summary.first_fault(trusted, oce, self.robust)
        self._heading("The measures")
        doubt = f"INDEX({self.robust['doubt']},1)"
        self._one("doubt_used", f"=IF(ISNUMBER({doubt}),{doubt},doubt)", look.PERCENT)
        self._one("alternatives", f"=COUNT({self.robust['outcomes used']})", "0")
        self._one("tie", f"={_TIE}*(MAX(outcomes)-MIN(outcomes))", look.SCIENTIFIC)
        self._each(
            "name",
            "Name",
            'IF(INDEX(names,{n})="","Alternative {n}",INDEX(names,{n})&"")',
            "General",
        )
        self._whole("mean", "Mean", '=OCE(outcomes,"linear",probabilities)')
        self._whole("cvar", "CVaR", '=OCE(outcomes,"cvar("&tail&")",probabilities)')
        self._whole("oce", "OCE equivalent", '=OCE(outcomes,utility,probabilities,"equivalent")')
        self._whole("moce", "MOCE equivalent", '=MOCE(outcomes,utility,probabilities,"equivalent")')
        self._whole("rmoce", "RMOCE equivalent", f'=RMOCE({_GIVEN},"equivalent","exact")')

    def _order(self) -> None:
        # Equal values rank in the order of the data.
        row = self._rows["rmoce"]
        values = f"$B${row}:${self._columns[-1]}${row}"
        self._each(
            "rank",
            "Rank",
            f"RANK({{rmoce}},{values})+SUMPRODUCT(--($A${row}:{{before}}{row}={{rmoce}}))",
            "0",
        )
        self._one("leading_column", f"={self._holder(1)}", "0")
        self._one("leader", f"={self.ranked('name', 1)}")
        gap = f"MAX({values})-LARGE({values},MIN(2,alternatives))"
        self._one("margin", f"=IF({gap}>tie,{gap},0)+0*SUM({self._all('oce')})")
        clauses = []
        for key, label in _OTHER_MEASURES.items():
            row_of = self._all(key)
            best = f"INDEX({self._all('name')},MATCH(MAX({row_of}),{row_of},0))"
            behind = f"INDEX({row_of},leading_column)<MAX({row_of})-tie"
            clauses.append(when(behind, say(label + " prefers {best}. ", best=best)))
        self._one("dissent", "=" + "&".join(clauses))

    def _ranges(self) -> None:
        page, robust = self.page, self.robust
        self._heading("Certainty ranges, catching up and sampling intervals")
        row = self._claim("domain", "Widened domain")
        page.put(f"B{row}", f"=MIN(INDEX({robust['domain from']},1),MIN(outcomes))")
        page.put(f"C{row}", f"=MAX(INDEX({robust['domain to']},1),MAX(outcomes))")
        page.amounts(f"B{row}:C{row}")
        page.name("money_domain", f"B{row}:C{row}")
        self._one(
            "full_doubt",
            '=IFERROR(RMOCE_RADIUS(outcomes,utility,1,probabilities,"exact",money_domain),"n/a")',
        )
        switch = "SWITCH_RADIUS(outcomes,utility,probabilities,,money_domain,,,leading_column)"
        self._whole("switch", "Switch radius", f'=IFERROR({switch},"n/a")')
        self._each(
            "catches up",
            "Catches up at",
            'IF(ISNUMBER({switch}),IF({switch}=0,0,IFERROR({switch}/full_doubt,"n/a")),{switch}&"")',
            "0.00%",
        )
        doubts = self._all("catches up")
        self._one(
            "safe_doubt",
            f'=IF(COUNTIF({doubts},"n/a")>0,"n/a",IF(COUNT({doubts})=0,"never",MIN({doubts})))',
            "0.00%",
        )
        self._one(
            "challenger", f'=IFERROR(INDEX({self._all("name")},MATCH(MIN({doubts}),{doubts},0)),"")'
        )

        counts = "SUMPRODUCT(--(probabilities<>INT(probabilities)))=0"
        several = f"MAX(MIN({robust['outcomes used']}),SUM(probabilities))>1"
        self._one("can_resample", f'=AND(resamples<>"",{counts},{several})', "General")

        top = self._next + 2
        last = top + self.slots - 1
        page.row(
            f"A{top - 1}",
            ("Column", "Range low", "Range high", "Interval low", "Interval high"),
            look.HEADER,
        )
        page.column(f"A{top}", range(1, self.slots + 1))
        certainty = (
            "CERTAINTY_RANGE(outcomes,utility,doubt_used*full_doubt,probabilities,,money_domain)"
        )
        interval = f'RMOCE_INTERVAL({_GIVEN},"equivalent",0.95,resamples,,"exact")'
        self._table(f"B{top}:C{last}", f'=IFERROR({certainty},"n/a")')
        self._table(f"D{top}:E{last}", "=" + when("can_resample", interval, say("n/a")))
        self._next = last + 2
        for quantity, column in zip(("low", "high", "from", "to"), "BCDE", strict=True):
            self._each(
                quantity, f"={column}{top - 1}", f"INDEX(${column}${top}:${column}${last},{{n}})"
            )

    def _sweep(self) -> None:
        page, count = self.page, len(DOUBTS)
        self._heading("RMOCE's equivalent against doubt")
        top, last = self._next + 1, self._next + count
        page.row(f"A{top - 1}", ("Doubt", "Radius", "Leader ahead"), look.HEADER)
        page.column(f"A{top}", DOUBTS, number_format=look.PERCENT)
        doubts, radii, ahead = (f"${column}${top}:${column}${last}" for column in "ABC")
        self._table(f"B{top}:B{last}", f"=RMOCE_RADIUS(outcomes,utility,{doubts},probabilities)")
        table = last + 2
        page.column(
            f"A{table}", [f"=A{row}" for row in range(top, last + 1)], number_format=look.PERCENT
        )
        self._table(
            self._area(table, count),
            f'=RMOCE(outcomes,utility,{radii},probabilities,"equivalent","exact")',
        )
        areas = [self._area(row) for row in range(table, table + count)]
        page.column(f"C{top}", [f"=IF(INDEX({a},leading_column)>=MAX({a})-tie,1,0)" for a in areas])
        self._next = table + count + 1
        # The run of doubts, around the one in use, at which the leader is ahead.
        behind = f"({ahead}=0)"
        below = f"SUMPRODUCT(MAX({behind}*({doubts}<=doubt_used)*(ROW({doubts})-ROW($A${top})+1)))"
        above = f"SUMPRODUCT(MAX({behind}*({doubts}>doubt_used)*(ROW($A${last})-ROW({doubts})+1)))"
        self._one("leads_from", f"=IF({below}={count},2,INDEX({doubts},{below}+1))", look.PERCENT)
        self._one("leads_until", f"=INDEX({doubts},{count}-{above})", look.PERCENT)
        self.doubts, self.line_names, self.sweeps = self._for_chart(table, DOUBTS, "Doubt")

    def _profiles(self) -> None:
        self._heading("Risk profiles: the best cash under CVaR is a quantile")
        top = self._next
        self.page.column(f"A{top}", LEVELS, number_format=look.PERCENT)
        for row in range(top, top + len(LEVELS)):
            self._table(self._area(row), f'=OCE(outcomes,"cvar("&A{row}&")",probabilities,"cash")')
        self._next = top + len(LEVELS)
        self.levels, _, self.profiles = self._for_chart(top, LEVELS, "Chance")

    def _for_chart(
        self, source: int, steps: tuple[float, ...], label: str
    ) -> tuple[str, list[str], list[str]]:
        """A table's columns in the order of rank: the addresses of its steps, names and columns."""
        page, head = self.page, self._next + 1
        top, last = head + 1, head + len(steps)
        # A rank that no alternative holds gives #N/A, which is how a chart is told to draw nothing.
        page.put(f"A{head}", f"{label}; columns by rank", look.HEADER)
        page.column(
            f"A{top}", [f"=A{source + i}" for i in range(len(steps))], number_format=look.PERCENT
        )
        columns = self._columns[: self.lines]
        for rank, column in enumerate(columns, 1):
            page.put(
                f"{column}{head}", f'=IFERROR({self.ranked("name", rank)}," ")', look.SHORT_HEADER
            )
            picks = (
                f"=INDEX({self._area(source + i)},{self._holder(rank)})" for i in range(len(steps))
            )
            page.column(f"{column}{top}", picks)
        page.amounts(f"B{top}:{columns[-1]}{last}")
        self._next = last + 1
        names = [page.address(f"{column}{head}") for column in columns]
        return (
            page.address(f"A{top}:A{last}"),
            names,
            [page.address(f"{c}{top}:{c}{last}") for c in columns],
        )

    def _curve(self) -> None:
        self._heading("The utility: amount and level")
        top, last = self._next, self._next + CURVE_ROWS - 1
        self._table(f"A{top}:B{last}", '=RMOCE(outcomes,utility,0,probabilities,"curve","exact")')
        self.curve = self.page.address(f"A{top}:A{last}"), self.page.address(f"B{top}:B{last}")
        self.page.print_only(f"A1:{self.page.last_column}{top - 2}")
