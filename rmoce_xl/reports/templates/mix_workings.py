"""The formulas behind the `mix` template. What belongs to each column of the data runs across."""

from dataclasses import dataclass

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.mix_case import MEAN_TARGET
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.charts import COLOURS, Line
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.mix_limits import GROUPS
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.sheet.functions.mixes import MIX_DETAILS, PROFILE_CHANCES

CAUTIONS = (0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 5, 7, 10)
_CURVE_POINTS = 41
_COPIES = 72  # the row from which the curve is repeated for its chart
_LEFT = 13  # the first column of those that run across
_CONSTRAINTS, _FRONTIER = 13, 15 + 2 * GROUPS + 2
_PATHS = _FRONTIER + len(CAUTIONS) + 3


@dataclass(frozen=True)
class Workings:
    details: Details
    inputs: Details  # of a call that fails only if the data, the utility or the bounds are bad
    curve: tuple[str, str]
    profiles: list[Line]
    paths: list[Line]


def widths(columns: int) -> list[float]:
    return [22, 18, 2, 12, 12, 12, 12, 2, 12, 12, 2, 24, *[12] * max(columns + 3, len(COLOURS))]


def workings_page(page: Page, columns: int, lines: int) -> Workings:
    """`lines` is how many weights the chart of caution follows."""
    page.last_column = "J"  # the title need not run across every column of the data
    shared.workings_head(page)
    inputs = Details(page, MIX_DETAILS, 38).put(
        "With no caution or constraints",
        '=BEST_MIX(outcomes,utility,probabilities,"details",lows,highs,,measure,0,'
        'IF(measure="rmoce",0,""))',
    )
    domain = page.address(inputs.area("domain from", "domain to"))
    from_doubt = f"RMOCE_RADIUS({domain},utility,doubt,,,{domain})"
    page.put("A10", "Radius", look.ROW_LABEL)
    radius = f'=IF(measure="rmoce",IF(radius="",{from_doubt},radius),"")'
    page.put("B10", radius, name="radius_used")
    details = Details(page, MIX_DETAILS, 14).put("The best mix", _call("details"))
    for table in (details, inputs):
        for label in MIX_DETAILS.labels:
            if label in ("binding", "rows fitted"):
                page.style(table.area(label), look.SHORT_TEXT)
            elif label.startswith(("mean", "equal", "fitted", "tested")):
                page.amounts(table.area(label))
    _across(page, columns)
    _constraints(page, columns)
    page.print_only("A1:J62")
    return Workings(details, inputs, _curve(page), _profiles(page), _paths(page, columns, lines))


def _call(result: str, caution: str = "") -> str:
    return (
        f'=BEST_MIX(outcomes,utility,probabilities,"{result}",lows,highs,constraints,measure,'
        f"{caution},radius_used)"
    )


def _letter(column: int) -> str:
    """Of the data's column with this index."""
    return get_column_letter(_LEFT + column)


def _span(row: int, columns: int, last_row: int | None = None) -> str:
    return f"{_letter(0)}{row}:{_letter(columns - 1)}{last_row or row}"


def _across(page: Page, columns: int) -> None:
    rows = {
        "labels": "Column",
        "lows": "Least",
        "highs": "Most",
        "means": "Mean",
        "worths": "Worth alone",
        "best_weights": "Weight",
        "sizes": "Key, by size",
        "peaks": "Key, by size at any caution",
    }
    for row, (name, label) in enumerate(rows.items(), 3):
        page.put(f"L{row}", label, look.LEFT_HEADER if row == 3 else look.ROW_LABEL)
        page.name(name, _span(row, columns))
    for column in range(columns):
        at, number = _letter(column), column + 1
        name, used = f"INDEX(names,{number})", f"COUNT(INDEX(outcomes,0,{number}))>0"
        label = f'=IF({name}="",IF({used},"Column {number}",""),{name}&"")'
        page.put(f"{at}3", label, look.SHORT_HEADER)
        for row, bound in ((4, "least"), (5, "most")):
            own = f"INDEX(own_{bound},{number})"
            formula = f'=IF({own}="",IF({bound}="",{row - 4},{bound}),{own})'
            page.put(f"{at}{row}", formula, number_format=look.PERCENT)
        path = f"{at}{_FRONTIER + 1}:{at}{_FRONTIER + len(CAUTIONS)}"
        for row, size in ((9, f"ABS({at}8)"), (10, f"IFERROR(MAX(MAX({path}),-MIN({path})),0)")):
            formula = f"=IF(ISNUMBER({at}8),ROUNDUP({size},5),-1)*1E+9-{number}"
            page.put(f"{at}{row}", formula, number_format="0")
    page.array(
        _span(6, columns, 7),
        '=BEST_MIX(outcomes,utility,probabilities,"columns",lows,highs,,measure,,radius_used)',
    )
    page.amounts(_span(6, columns, 7))
    page.array(_span(8, columns), _call("weights"), look.PERCENT)


def _constraints(page: Page, columns: int) -> None:
    """A row is blank until its limit is filled in."""
    page.put(f"L{_CONSTRAINTS - 1}", "Constraints", look.LEFT_HEADER)
    sign, bound, name = (_letter(columns + offset) for offset in range(3))
    entries = [("Mean", "min_mean", ">=", f'"{MEAN_TARGET}"', "{column}$6")]
    for number in range(1, GROUPS + 1):
        group = f"INDEX(group_names,{number})"
        member = f'IF(AND({group}<>"",INDEX(own_group,{{number}})={group}),1,0)'
        for side, way in (("least", ">="), ("most", "<=")):
            limit = f"INDEX(group_{side},{number})"
            entries.append((f"Group {number}, {side}", limit, way, f'"the group "&{group}', member))
    for row, (label, limit, way, called, coefficient) in enumerate(entries, _CONSTRAINTS):
        page.put(f"L{row}", label, look.ROW_LABEL)
        page.put(f"{bound}{row}", f'=IF({limit}="","",{limit})')
        cells = {sign: f'"{way}"', name: called}
        cells |= {
            _letter(c): coefficient.format(column=_letter(c), number=c + 1) for c in range(columns)
        }
        for at, formula in cells.items():
            page.put(f"{at}{row}", f'=IF(${bound}{row}="","",{formula})')
    page.name("constraints", f"{_letter(0)}{_CONSTRAINTS}:{name}{_CONSTRAINTS + 2 * GROUPS}")


def _paths(page: Page, columns: int, lines: int) -> list[Line]:
    """The weights at each caution, and again for those that get largest."""
    first, last = _FRONTIER + 1, _FRONTIER + len(CAUTIONS)
    page.put(f"L{_FRONTIER}", "Weights at the caution", look.LEFT_HEADER)
    page.column(f"L{first}", CAUTIONS)
    page.name("cautions", f"L{first}:L{last}")
    page.array(_span(first, columns, last), _call("weights", "cautions"), look.PERCENT)
    page.name("frontier", _span(first, columns, last))
    page.put(f"L{_PATHS - 1}", "Column in the chart", look.ROW_LABEL)
    page.put(f"L{_PATHS}", "Weights at the caution", look.LEFT_HEADER)
    page.column(f"L{_PATHS + 1}", CAUTIONS)
    found = []
    for line in range(lines):
        at = _letter(line)
        page.put(f"{at}{_PATHS - 1}", f"=MATCH(LARGE(peaks,{line + 1}),peaks,0)")
        page.put(f"{at}{_PATHS}", f"=INDEX(labels,{at}{_PATHS - 1})", look.SHORT_HEADER)
        weights = (f"=INDEX(frontier,{n + 1},{at}${_PATHS - 1})" for n in range(len(CAUTIONS)))
        page.column(f"{at}{_PATHS + 1}", weights, number_format=look.PERCENT)
        x, y = (page.address(f"{c}{_PATHS + 1}:{c}{_PATHS + len(CAUTIONS)}") for c in ("L", at))
        found.append(Line("=" + page.address(f"{at}{_PATHS}"), x, y))
    return found


def _profiles(page: Page) -> list[Line]:
    page.put("A11", "Best single column", look.ROW_LABEL)
    page.put("B11", "=IFERROR(MATCH(MAX(worths),worths,0),1)", name="single")
    titles = "Chance", "Best mix", "Equal weights", '=INDEX(labels,single)&" alone"'
    page.row("D13", titles, look.SHORT_HEADER)
    last = 13 + PROFILE_CHANCES.size
    page.array(f"D14:G{last}", _call("profile"), look.PERCENT)
    page.amounts(f"E14:G{last}")
    page.copy(page, f"D14:G{last}", f"D{last + 2}")
    first, last = last + 2, last + 1 + PROFILE_CHANCES.size
    chances = page.address(f"D{first}:D{last}")
    return [
        Line("=" + page.address(f"{at}13"), page.address(f"{at}{first}:{at}{last}"), chances)
        for at in "EFG"
    ]


def _curve(page: Page) -> tuple[str, str]:
    """The utility over the outcomes' range, as far as it has values."""
    floor = 'IF(family="log",-0.99*parameter_1,IF(family="power",-0.99*parameter_2,-1E+100))'
    ends = (("From", "MIN", f"MAX(MIN(outcomes),{floor})"), ("To", "MAX", "MAX(outcomes,J3)"))
    for row, (label, end, usual) in enumerate(ends, 3):
        page.put(f"I{row}", label, look.ROW_LABEL)
        page.put(f"J{row}", f'=IF(family="table",{end}(INDEX(utility_table,0,1)),{usual})')
    page.row("I13", ("Amount", "Utility"), look.HEADER)
    last = 13 + _CURVE_POINTS
    page.column("I14", (f"=J$3+(J$4-J$3)*{n}/{_CURVE_POINTS - 1}" for n in range(_CURVE_POINTS)))
    page.array(f"J14:J{last}", f"=UTILITY_VALUE(utility,I14:I{last})")
    page.amounts(f"I14:J{last}")
    levels = page.copy(page, f"J14:J{last}", f"J{_COPIES}")
    return page.address(f"I14:I{last}"), page.address(levels)
