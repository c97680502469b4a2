"""The formulas behind the RMOCE sheet of the `compare` template."""

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.compare_rows import Block, Rows
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.sheet.functions.measures import ROBUST_DETAILS

DOUBTS = (0, 0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
_GIVEN = "outcomes,utility,radius_used,probabilities"
_OTHER_MEASURES = {"mean": "The mean", "cvar": "CVaR", "oce": "OCE", "moce": "MOCE"}
_TIE = 1e-7  # of the outcomes' range: the solvers' noise must not pick a winner


def _if_any(call: str) -> str:
    return f'=IFERROR({call},"n/a")'


class RobustWorkings:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._measures()
        self._order()
        self._ranges()
        self._intervals()
        self._sweep()
        self._curve()

    def _measures(self) -> None:
        rows = self.rows
        rows.heading("RMOCE and the other measures")
        rows.one("radius_used", summary.RADIUS_USED)
        self.robust = rows.details("RMOCE", f'=RMOCE({_GIVEN},"details","exact")', ROBUST_DETAILS)
        trusted = rows.details("RMOCE with no doubt", summary.WITH_NO_DOUBT, ROBUST_DETAILS)
        self.cause = summary.first_fault(trusted, self.robust)
        rows.next += 1
        doubt = f"INDEX({self.robust['doubt']},1)"
        rows.one("doubt_used", f"=IF(ISNUMBER({doubt}),{doubt},doubt)", look.PERCENT)
        rows.one("tie", f"={_TIE}*(MAX(outcomes)-MIN(outcomes))", look.SCIENTIFIC)
        rows.whole("mean", "Mean", '=OCE(outcomes,"linear",probabilities)')
        rows.whole("cvar", "CVaR", '=OCE(outcomes,"cvar("&tail&")",probabilities)')
        for measure in ("OCE", "MOCE"):
            call = f'{measure}(outcomes,utility,probabilities,"equivalent")'
            rows.whole(measure.lower(), f"{measure} equivalent", _if_any(call))
        # Where the input is bad only the first value holds the error.
        found = f"INDEX({self.robust['equivalent']},{{n}})+0*SUM({self.robust['value']})"
        rows.each("rmoce", "RMOCE equivalent", found)

    def _order(self) -> None:
        rows = self.rows
        # Equal values rank in the order of the data.
        row = rows.row_of["rmoce"]
        values = f"$B${row}:${rows.columns[-1]}${row}"
        rank = f"RANK({{rmoce}},{values})+SUMPRODUCT(--($A${row}:{{before}}{row}={{rmoce}}))"
        rows.each("rank", "Rank", rank, "0")
        rows.one("leading_column", f"={rows.holder(1, 'rank')}", "0")
        rows.one("leader", f"={rows.ranked('name', 1, 'rank')}")
        gap = f"MAX({values})-LARGE({values},MIN(2,alternatives))"
        rows.one("margin", f"=IF({gap}>tie,{gap},0)")
        clauses = []
        for key, label in _OTHER_MEASURES.items():
            figures = rows.all(key)
            best = f"INDEX({rows.all('name')},MATCH(MAX({figures}),{figures},0))"
            behind = f"INDEX({figures},leading_column)<MAX({figures})-tie"
            clause = when(behind, say(label + " prefers {best}. ", best=best))
            clauses.append(when(f"COUNT({figures})=alternatives", clause))
        rows.one("dissent", "=" + "&".join(clauses))

    def _ranges(self) -> None:
        rows = self.rows
        rows.heading("Certainty ranges, catching up and sampling intervals")
        full = 'RMOCE_RADIUS(outcomes,utility,1,probabilities,"exact","outcomes")'
        rows.one("full_doubt", _if_any(full))
        switch = 'SWITCH_RADIUS(outcomes,utility,probabilities,,"outcomes",,,leading_column)'
        rows.whole("switch", "Switch radius", _if_any(switch))
        rows.each(
            "catches up",
            "Catches up at",
            'IF(ISNUMBER({switch}),IF({switch}=0,0,IFERROR({switch}/full_doubt,"n/a")),{switch}&"")',
            look.CATCHING_UP,
        )
        doubts = rows.all("catches up")
        rows.one(
            "safe_doubt",
            f'=IF(COUNTIF({doubts},"n/a")>0,"n/a",IF(COUNT({doubts})=0,"never",MIN({doubts})))',
            look.CATCHING_UP,
        )
        first = f"INDEX({rows.all('name')},MATCH(MIN({doubts}),{doubts},0))"
        # Of several that are ahead already, the user's own best is the one to name.
        named = when(f"INDEX({doubts},column_of_best)=MIN({doubts})", "best", first)
        rows.one("challenger", f'=IFERROR({named},"")')

    def _intervals(self) -> None:
        rows, page = self.rows, self.rows.page
        counts = when(
            "COUNT(probabilities)=0", "TRUE", "SUMPRODUCT(--(probabilities<>INT(probabilities)))=0"
        )
        several = f"MAX(MIN({self.robust['outcomes used']}),SUM(probabilities))>1"
        rows.one("can_resample", f'=IF(resamples="",FALSE,AND({counts},{several}))', "General")

        top = rows.next + 2
        last = top + rows.slots - 1
        page.row(
            f"A{top - 1}",
            ("Column", "Range low", "Range high", "Interval low", "Interval high"),
            look.HEADER,
        )
        page.column(f"A{top}", range(1, rows.slots + 1))
        ends = 'CERTAINTY_RANGE(outcomes,utility,doubt_used*full_doubt,probabilities,,"outcomes")'
        interval = f'RMOCE_INTERVAL({_GIVEN},"equivalent",0.95,resamples,,"exact")'
        rows.table(f"B{top}:C{last}", _if_any(ends))
        rows.table(f"D{top}:E{last}", "=" + when("can_resample", interval, say("n/a")))
        rows.next = last + 2
        for quantity, column in zip(("low", "high", "from", "to"), "BCDE", strict=True):
            rows.each(
                quantity, f"={column}{top - 1}", f"INDEX(${column}${top}:${column}${last},{{n}})"
            )

    def _sweep(self) -> None:
        rows, page, count = self.rows, self.rows.page, len(DOUBTS)
        rows.heading("RMOCE's equivalent against doubt")
        top, last = rows.next + 1, rows.next + count
        page.row(f"A{top - 1}", ("Doubt", "Radius", "Leader ahead"), look.HEADER)
        page.column(f"A{top}", DOUBTS, number_format=look.SMALL_PERCENT)
        doubts, radii, ahead = (f"${column}${top}:${column}${last}" for column in "ABC")
        radius = f"RMOCE_RADIUS(outcomes,utility,{doubts},probabilities)"
        rows.table(f"B{top}:B{last}", _if_any(radius))
        table = last + 2
        steps = [f"=A{row}" for row in range(top, last + 1)]
        page.column(f"A{table}", steps, number_format=look.SMALL_PERCENT)
        sweep = f'RMOCE(outcomes,utility,{radii},probabilities,"equivalent","exact")'
        rows.table(rows.area(table, count), _if_any(sweep))
        areas = [rows.area(row) for row in range(table, table + count)]
        page.column(f"C{top}", [f"=IF(INDEX({a},leading_column)>=MAX({a})-tie,1,0)" for a in areas])
        rows.next = table + count + 1
        # The run of doubts, around the one in use, at which the leader is ahead.
        behind = f"({ahead}=0)"
        below = f"SUMPRODUCT(MAX({behind}*({doubts}<=doubt_used)*(ROW({doubts})-ROW($A${top})+1)))"
        above = f"SUMPRODUCT(MAX({behind}*({doubts}>doubt_used)*(ROW($A${last})-ROW({doubts})+1)))"
        since = f"=IF({below}={count},2,INDEX({doubts},{below}+1))"
        rows.one("leads_from", since, look.SMALL_PERCENT)
        rows.one("leads_until", f"=INDEX({doubts},{count}-{above})", look.SMALL_PERCENT)
        # A log axis has no place for the doubt 0.
        block = Block(table + 1, count - 1)
        rows.floor("doubt_floor", f"MAX({areas[-1]})", areas[1], f"MAX({areas[1]})")
        self.sweeps = rows.chart_lines(block, "rank", "doubt_floor", rising=True)

    def _curve(self) -> None:
        rows, page = self.rows, self.rows.page
        rows.heading("The utility: amount and level")
        self.curve = shared.utility_curve(page, "A", rows.next)
        page.print_only(f"A1:{page.last_column}{rows.next - 2}")
