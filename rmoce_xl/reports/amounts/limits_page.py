"""The Limits sheet: settings for all columns, then a row for each column, and its limits beside."""

from dataclasses import replace

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.amounts.designs import Design, Setting
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.page import Page, Template

GROUPS = 6
_HINT = look.Style(size=9, colour=look.GREY, align="left", indent=1)
_LARGEST = 1e100


def limits_page(
    template: Template, design: Design, columns: int, limits: int, groups: bool
) -> None:
    """`limits` is how many linear limits it has room for."""
    own = [setting for setting in design.settings if setting.own]
    width = max(2 + len(own) + groups + limits, 5)
    page = template.aside("Limits", (30, *[13] * (width - 1)), one_page=False)
    if width > 7:
        page.sheet.page_setup.orientation = "landscape"
    hint = "The yellow cells are inputs, and any may be blank." if template.live else "As given."
    page.title("Limits", hint)
    page.heading(3, "For every column")
    for row, setting in enumerate(design.settings, 4):
        page.put(f"A{row}", setting.label, look.ROW_LABEL)
        page.put(f"B{row}", setting.default, name=setting.name)
        _inputs(page, f"B{row}", setting)
        page.put(f"C{row}:E{row}", setting.hint, _HINT)
    row = 5 + len(design.settings)
    group_names = ""
    if groups:
        group_names, row = _groups(page, design, row), row + GROUPS + 3

    page.heading(row, "For single columns: a blank keeps the setting above")
    top = row + (5 if limits else 2)
    last = top + columns - 1
    page.put(f"A{top - 1}", "Column", look.LEFT_HEADER)
    page.column(
        f"A{top}", (f"=INDEX(column_names,{n + 1})" for n in range(columns)), look.ROW_LABEL
    )

    def column(number: int, header: str, name: str) -> str:
        at = get_column_letter(number)
        page.put(f"{at}{top - 1}", header, look.HEADER)
        page.name(name, f"{at}{top}:{at}{last}")
        return f"{at}{top}:{at}{last}"

    column(2, "Answer", design.amounts)
    answers = (f"=INDEX(answer_amounts,{n + 1})" for n in range(columns))
    page.column(f"B{top}", answers, look.KEY_NUMBER, design.amount_format)
    for number, setting in enumerate(own, 3):
        _inputs(page, column(number, setting.own, f"own_{setting.name}"), setting)
    if groups:
        area = column(3 + len(own), "Group", "own_group")
        page.style(area, look.INPUT)
        page.validate(area, "Name the group above first.", type="list", formula1=group_names)
    if limits:
        _limits(page, 3 + len(own) + groups, limits, top, last)


def _inputs(page: Page, area: str, setting: Setting) -> None:
    page.style(area, look.INPUT, setting.number_format)
    if setting.flag:
        page.validate(area, "Enter TRUE or FALSE.", type="list", formula1='"TRUE,FALSE"')
    else:
        page.number_between(area, -_LARGEST, _LARGEST, "Enter a number.")


def _groups(page: Page, design: Design, row: int) -> str:
    """Returns the area of their names."""
    page.heading(row, "For groups: name one here, and give its members that name below")
    page.put(f"A{row + 1}", "Group", look.LEFT_HEADER)
    page.row(f"B{row + 1}", ("At least", "At most", "Members", "In the mix"), look.HEADER)
    first, last = row + 2, row + 1 + GROUPS
    for line in range(first, last + 1):
        member = f"--(own_group=A{line})"
        page.put(f"D{line}", f'=IF(A{line}="","",SUMPRODUCT({member}))')
        share = f'=IF(A{line}="","",SUMPRODUCT({member},{design.amounts}))'
        page.put(f"E{line}", share, look.KEY_NUMBER, look.PERCENT)
    for at, name in zip("ABC", ("group_names", "group_least", "group_most"), strict=True):
        page.name(name, f"{at}{first}:{at}{last}")
    page.style(f"A{first}:A{last}", look.LEFT_INPUT)
    page.style(f"B{first}:C{last}", look.INPUT, look.PERCENT)
    page.number_between(f"B{first}:C{last}", -_LARGEST, _LARGEST, "Enter a number.")
    return f"$A${first}:$A${last}"


def _limits(page: Page, start: int, count: int, top: int, last: int) -> None:
    """Each limit is a column: its name, its sign and its bound, above its coefficients."""
    before, first, final = (get_column_letter(start + step) for step in (-1, 0, count - 1))
    words = look.Style(size=9, colour=look.GREY, align="right")
    for row, label in enumerate(("A limit's name ", "Its sign ", "Its bound "), top - 4):
        page.put(f"{before}{row}", label, words)
    page.row(f"{first}{top - 1}", ["Coefficient"] * count, look.HEADER)
    for name, rows in (("limit_heads", (top - 4, top - 2)), ("limit_coefficients", (top, last))):
        area = f"{first}{rows[0]}:{final}{rows[1]}"
        page.style(area, look.INPUT)
        page.name(name, area)
    named = replace(look.INPUT if page.template.live else look.NUMBER, wrap=True)
    page.style(f"{first}{top - 4}:{final}{top - 4}", named)
    page.height(top - 4, 2)
    signs = f"{first}{top - 3}:{final}{top - 3}"
    page.validate(signs, "The sign is <=, >= or =.", type="list", formula1='"<=,>=,="')
