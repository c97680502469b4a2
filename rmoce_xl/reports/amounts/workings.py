"""The Workings sheet: the arguments of the worksheet function, and its answers.

What belongs to each column of the data runs across. A plain report has only the answers, as values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from openpyxl.utils import get_column_letter, range_boundaries

from rmoce_xl.analysis.amounts.findings_mix import MEAN_TARGET
from rmoce_xl.analysis.amounts.review_parts import CHART_POINTS, COMPARISON, MOST_PLANS, TEST, Field
from rmoce_xl.reports.amounts.designs import Design
from rmoce_xl.reports.amounts.limits_page import GROUPS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.sheet.review import CHART_COLUMNS, CHART_HEADS

WIDTHS = (22, 30, 2, 12, 12, 12, 2, 24)
_LEFT = len(WIDTHS) + 1  # the first column of those that run across
_KEYS = get_column_letter(_LEFT - 1)
_DETAILS = 12
_BAD_DOUBT = "Check the doubt, and the utility's range."
_NO_PERIODS = 'A cost is paid once: fill in "Rows it will be held" on the Limits sheet.'


@dataclass(frozen=True)
class Block:
    """A result of the function, on the Workings sheet."""

    page: Page
    top: int

    def cell(self, row: int, column: int) -> str:
        return self.page.address(f"{_letter(column)}{self.top + row}")

    def column(self, column: int, first: int, count: int) -> str:
        at, top = _letter(column), self.top + first
        return self.page.address(f"{at}{top}:{at}{top + count - 1}")


def _letter(column: int) -> str:
    return get_column_letter(_LEFT + column)


class Workings:
    """`columns` get amounts, and stand to the right of the one that is `held`, if any."""

    def __init__(self, page: Page, design: Design, columns: int, held: bool) -> None:
        self.page, self.design, self.columns, self.held = page, design, columns, held
        self.details, self._row = Details(page, design.details, _DETAILS), 3
        self.blocks: dict[str, Block] = {}
        self.cause = ""  # formula text for why there is no result, unless the notes say it

    def put(self, breakdown: Sequence[Field], limits: int, lines: int, is_mix: bool) -> None:
        page, live = self.page, self.page.template.live
        shared.workings_head(page)
        page.put("B3", f"=IFERROR({self.details['decimals']}+0,2)")
        page.name("percentages", self.details.area("percentages"))
        page.put("A9", "Equivalent", look.ROW_LABEL)
        # Where the input is bad, only the first row holds the error.
        found, first = self.details["equivalent"], self.details[self.design.details.labels[0]]
        page.put("B9", f"=IF(ISNUMBER({found}),{found},{first})", name="equivalent")
        if is_mix:
            page.name("equal_weights", self.details.area("equal weights"))

        name = "INDEX(names,{place})"
        unnamed = 'IF(COUNT(INDEX(outcomes,0,{place}))>0,"Column {number}","")'
        self._across("column_names", f'IF({name}="",{unnamed},{name}&"")')
        if live:
            self._arguments(limits, is_mix)
            self.details.put("Details", self._call("details"))
        else:
            last = _DETAILS + len(self.design.details.all_labels)
            page.name("answer_details", f"A{_DETAILS + 1}:B{last}")
        self._answer("amounts", 1, self.columns, self.design.amounts)
        self._answer("breakdown", 1 + self.columns, len(breakdown))
        self._answer("comparison", 1 + MOST_PLANS, len(COMPARISON))
        if is_mix:
            self._answer("test", 1 + MOST_PLANS, len(TEST))
        self._answer("charts", len(CHART_HEADS) + CHART_POINTS, CHART_COLUMNS * MOST_PLANS)
        if live:
            top, right = self.blocks["charts"].top, _letter(CHART_COLUMNS * lines - 1)
            page.copy(page, f"{_letter(0)}{top}:{right}{self._row - 2}", f"{_letter(0)}{self._row}")
            self.blocks["charts"] = Block(page, self._row)
        page.print_only(f"A1:F{_DETAILS + 62}")

    def _call(self, result: str) -> str:
        return "=" + self.design.call.format(result=result, held="held" * self.held)

    def _answer(self, name: str, height: int, width: int, result: str = "") -> None:
        top = self._row + 1
        area = f"{_letter(0)}{top}:{_letter(width - 1)}{top + height - 1}"
        self.page.put(f"{_KEYS}{top}", name.capitalize(), look.LEFT_HEADER)
        self.page.name(f"answer_{name}", area)
        if self.page.template.live:
            self.page.array(area, self._call(result or name))
        self.blocks[name], self._row = Block(self.page, top), top + height + 1

    def _across(self, name: str, formula: str) -> None:
        """A named row. The formula may use a column's {number}, and its {place} in the data."""
        row = self._row
        self.page.put(f"{_KEYS}{row}", name, look.ROW_LABEL)
        numbers = range(1, self.columns + 1)
        cells = ("=" + formula.format(number=n, place=n + self.held) for n in numbers)
        self.page.row(f"{_letter(0)}{row}", cells, look.SHORT_TEXT)
        self.page.name(name, f"{_letter(0)}{row}:{_letter(self.columns - 1)}{row}")
        self._row += 1

    def _arguments(self, limits: int, is_mix: bool) -> None:
        self._labels()
        self._split_outcomes()
        for setting in (setting for setting in self.design.settings if setting.own):
            own, usual = f"INDEX(own_{setting.name},{{number}})", setting.name
            spread = "/periods" * (setting.name == "cost")
            formula = f'IF({own}="",IF({usual}="","",{usual}{spread}),{own}{spread})'
            self._across(
                f"each_{setting.name}", f'IF(INDEX(column_names,{{number}})="","",{formula})'
            )
        if is_mix:
            self._for_the_mix()
        self._constraints([*(_mix_limits() if is_mix else ()), *_own_limits(limits)])

    def _labels(self) -> None:
        """The names stand in the row above. Dates that outlast the data are an older set's."""
        page, top = self.page, self._row - 1
        ends = "COUNT(INDEX(outcomes,COUNT(dates),0))>0,COUNT(INDEX(outcomes,COUNT(dates)+1,0))=0"
        dated = f'=IFERROR(IF(AND(COUNT(dates)>0,{ends}),INDEX(dates,{{}}),""),"")'
        entries = {"unit": '=unit&""'}
        if "dates" in page.template.book.defined_names:
            entries |= {"first date": dated.format(1), "last date": dated.format("COUNT(dates)")}
        page.column(f"{_KEYS}{top}", ("names", *entries), look.ROW_LABEL)
        page.column(f"{_letter(0)}{top + 1}", entries.values(), number_format="yyyy-mm-dd")
        page.name("labels", f"{_KEYS}{top}:{_letter(self.columns - 1)}{top + len(entries)}")
        self._row += len(entries) + 1

    def _split_outcomes(self) -> None:
        template = self.page.template
        sheet, _, area = template.book.defined_names["outcomes"].attr_text.partition("!")
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(area))
        spans = {"choices": (left + self.held, right)} | (
            {"held": (left, left)} if self.held else {}
        )
        for name, span in spans.items():
            first, last = map(get_column_letter, span)
            template.define(name, f"{sheet}!${first}${top}:${last}${bottom}")

    def _for_the_mix(self) -> None:
        """The means, for a target, and RMOCE's radius, on the domain that the function takes."""
        page, row = self.page, self._row
        means = 'BEST_MIX(choices,utility,probabilities,"columns")'
        area = f"{_letter(0)}{row}:{_letter(self.columns - 1)}{row + 1}"
        page.column(f"{_KEYS}{row}", ("Mean", "Worth alone"), look.ROW_LABEL)
        page.array(area, f"={means}")
        page.name("means", f"{_letter(0)}{row}:{_letter(self.columns - 1)}{row}")
        self._row += 2

        neutral = (
            'BEST_MIX(choices,utility,probabilities,"details",each_least,each_most,,measure,0,0)'
        )
        top, labels = self.details.next_row, self.design.details.all_labels
        for line, label in enumerate(("domain from", "domain to", "notes"), top):
            entry = f"INDEX({neutral},{labels.index(label) + 1},2)"
            page.put(f"A{line}", f"With no doubt: {label}", look.ROW_LABEL)
            page.put(f"B{line}", f'=IF(AND(measure="rmoce",radius=""),{entry},"")', look.SHORT_TEXT)
        domain, notes = f"B{top}:B{top + 1}", page.address(f"B{top + 2}")
        # A fault in the other inputs reaches the function only as an error in the radius or cost.
        fault = when(f"COUNT({page.address(domain)})=0", notes, say(_BAD_DOUBT))
        cause = when("ISERROR(radius_used)", fault, self.details.notes())
        self.cause = when("ISERROR(SUM(each_cost))", say(_NO_PERIODS), cause)
        from_doubt = f"RMOCE_RADIUS({domain},utility,doubt,,,{domain})"
        page.put("A10", "Radius", look.ROW_LABEL)
        radius = f'=IF(measure="rmoce",IF(radius="",{from_doubt},radius),"")'
        page.put("B10", radius, name="radius_used")

    def _constraints(self, limits: Sequence["_Limit"]) -> None:
        """A row is blank until it has a sign or a bound. One alone is an error."""
        page, top = self.page, self._row + 1
        page.put(f"{_KEYS}{top}", "Constraints", look.LEFT_HEADER)
        for row, limit in enumerate(limits, top):
            sign, bound = f"${_letter(self.columns)}{row}", f'IF({limit.bound}="","",{limit.bound})'
            entries = [limit.coefficient.format(number=n + 1) for n in range(self.columns)]
            cells = [f'=IF({sign}="","",{entry})' for entry in entries]
            cells += [f"={limit.sign}", f"={bound}", f'=IF({sign}="","",{limit.name})']
            page.row(f"{_letter(0)}{row}", cells, look.SHORT_TEXT)
        self._row = top + len(limits)
        page.name("constraints", f"{_letter(0)}{top}:{_letter(self.columns + 2)}{self._row - 1}")


@dataclass(frozen=True)
class _Limit:
    """The formulas of one constraint. A coefficient's may use its column's {number}."""

    coefficient: str
    sign: str
    bound: str
    name: str


def _mix_limits() -> Iterator[_Limit]:
    yield _Limit("INDEX(means,{number})", 'IF(min_mean="","",">=")', "min_mean", f'"{MEAN_TARGET}"')
    for number in range(1, GROUPS + 1):
        group = f"INDEX(group_names,{number})"
        member = f'IF(AND({group}<>"",INDEX(own_group,{{number}})={group}),1,0)'
        for side, sign in (("least", ">="), ("most", "<=")):
            bound = f"INDEX(group_{side},{number})"
            yield _Limit(member, f'IF({bound}="","","{sign}")', bound, f'"the group "&{group}')


def _own_limits(count: int) -> Iterator[_Limit]:
    for limit in range(1, count + 1):
        name, sign, bound = (f"INDEX(limit_heads,{row},{limit})" for row in (1, 2, 3))
        entry = f"INDEX(limit_coefficients,{{number}},{limit})"
        called = f'IF({name}="","limit {limit}",{name}&"")'
        yield _Limit(f'IF({entry}="",0,{entry})', f'{sign}&""', bound, called)
