"""The sheet of the `mix` template on which a user limits the weights."""

from rmoce_xl.model.restrictions import LARGEST_WEIGHT
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.page import Page

GROUPS = 6
WIDTHS = (30, 14, 14, 20, 14)
_FIRST_GROUP, _FIRST_COLUMN = 10, 13 + GROUPS
_HINT = look.Style(size=9, colour=look.GREY, align="left")
_NAME_INPUT = look.Style(
    colour=look.INPUT.colour, fill=look.INPUT.fill, line=look.RULE, align="left"
)


def limits_page(page: Page, columns: int) -> None:
    page.title("Limits on the mix", "The yellow cells are inputs. The weights add up to 100%.")
    page.heading(3, "For every column")
    for row, (label, name, value, hint) in enumerate(
        (
            ("Least weight", "least", 0, "Below 0% allows short positions."),
            ("Most weight", "most", 1, "A cap spreads the mix, which guards against luck."),
            ("Least mean of the mix", "min_mean", None, "Optional. In the units of the data."),
        ),
        4,
    ):
        page.put(f"A{row}", label, look.ROW_LABEL)
        page.put(f"B{row}", value, look.INPUT, None if value is None else look.PERCENT, name)
        page.put(f"C{row}:E{row}", f"  {hint}", _HINT)
    page.number_between("B6", -1e100, 1e100, "The least mean is a number.")

    page.heading(
        _FIRST_GROUP - 2, "For groups: name one here, and give its members that name below"
    )
    page.put(f"A{_FIRST_GROUP - 1}", "Group", look.LEFT_HEADER)
    page.row(f"B{_FIRST_GROUP - 1}", ("At least", "At most", "Members", "In the mix"), look.HEADER)
    last_group, last = _FIRST_GROUP + GROUPS - 1, _FIRST_COLUMN + columns - 1
    for row in range(_FIRST_GROUP, last_group + 1):
        member = f"--(own_group=A{row})"
        page.put(f"D{row}", f'=IF(A{row}="","",SUMPRODUCT({member}))')
        share = f'=IF(A{row}="","",SUMPRODUCT({member},weights))'
        page.put(f"E{row}", share, look.KEY_NUMBER, look.PERCENT)
    for column, name in zip("ABC", ("group_names", "group_least", "group_most"), strict=True):
        area = f"{column}{_FIRST_GROUP}:{column}{last_group}"
        page.style(area, *((_NAME_INPUT, None) if column == "A" else (look.INPUT, look.PERCENT)))
        page.name(name, area)

    page.heading(_FIRST_COLUMN - 2, "For single columns: a blank keeps the limit above")
    page.put(f"A{_FIRST_COLUMN - 1}", "Column", look.LEFT_HEADER)
    page.row(f"B{_FIRST_COLUMN - 1}", ("Least", "Most", "Group", "In the mix"), look.HEADER)
    for number, row in enumerate(range(_FIRST_COLUMN, last + 1), 1):
        page.put(f"A{row}", f'="{number}.  "&INDEX(labels,{number})', look.ROW_LABEL)
        page.put(f"E{row}", f"=INDEX(best_weights,{number})", look.KEY_NUMBER, look.PERCENT)
    for column, name in zip("BCDE", ("own_least", "own_most", "own_group", "weights"), strict=True):
        page.name(name, f"{column}{_FIRST_COLUMN}:{column}{last}")
    page.style(f"B{_FIRST_COLUMN}:C{last}", look.INPUT, look.PERCENT)
    page.style(f"D{_FIRST_COLUMN}:D{last}", look.INPUT)
    groups = f"$A${_FIRST_GROUP}:$A${last_group}"
    page.validate(
        f"D{_FIRST_COLUMN}:D{last}", "Name the group above first.", type="list", formula1=groups
    )
    for area in ("B4:B5", f"B{_FIRST_GROUP}:C{last_group}", f"B{_FIRST_COLUMN}:C{last}"):
        page.number_between(area, -LARGEST_WEIGHT, LARGEST_WEIGHT, "A weight is a number.")
