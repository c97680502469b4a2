"""Write functions.md from the catalogue, running each example: `python docs/make_reference.py`."""

import io
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import openpyxl
from openpyxl.worksheet.formula import ArrayFormula

from rmoce_xl import CellError
from rmoce_xl.model.numbers import rounded
from rmoce_xl.recalc import recalculate_content
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.declare import HELP, WorksheetFunction

PAGE = Path(__file__).with_name("functions.md")
_HEAD = """\
# Worksheet functions

<!-- Written by make_reference.py from the functions' declarations. Edit those, not this page. -->

Arguments in brackets are optional. [Inputs and results](inputs.md) says how cells are read, lists
the utility families, and explains each result and error.
"""
_SHEET = (
    (
        "Chance",
        "Launch",
        "License",
        "Sell",
        None,
        "Low",
        "High",
        "Chance of high",
        "Sure",
        "Choice",
    ),
    (0.2, -300, 20, 70, None, -300, 600, 0.5, 50, "indifferent"),
    (0.5, 100, 80, 70, None, -300, 50, 0.5, -140, "indifferent"),
    (0.3, 600, 180, 70, None, 50, 600, 0.5, 290, "indifferent"),
)
_U = '"tolerance(500)"'
_LAUNCH, _ALL = f"B2:B4, {_U}", f"B1:D4, {_U}"
_DOUBT = f"RMOCE_RADIUS({_LAUNCH}, 5%, A2:A4"
# For each function: what is asked, the formula, and the number of columns in its result.
_EXAMPLES = {
    "OCE": ("The mean of the launch's worst 25%", 'OCE(B2:B4, "cvar(25%)", A2:A4)', 1),
    "MOCE": ("The launch, in money", f'MOCE({_LAUNCH}, A2:A4, "equivalent")', 1),
    "RMOCE": ("The launch at 5% doubt", f'RMOCE({_LAUNCH}, {_DOUBT}), A2:A4, "equivalent")', 1),
    "RMOCE_RADIUS": ("The radius of 5% doubt", f"{_DOUBT})", 1),
    "CERTAINTY_EQUIVALENT": (
        "Each alternative, to someone twice as risk averse",
        f"CERTAINTY_EQUIVALENT({_ALL}, A1:A4, 2)",
        3,
    ),
    "BEST_CHOICE": ("Which to take", f"BEST_CHOICE({_ALL}, A1:A4)", 1),
    "DECISION_TREE": (
        "The worth of a [small tree](trees.md), typed as a constant",
        'DECISION_TREE({"Start","Sell","",70,"";"","Launch","","","Sales";'
        f'"Sales","Poor",0.4,-300,"";"","Good",0.6,600,""}}, {_U}, "equivalent")',
        1,
    ),
    "INFORMATION_VALUE": (
        "The most to pay for knowing how a launch would go",
        f"INFORMATION_VALUE({_ALL}, A1:A4)",
        1,
    ),
    "SWITCH_PROBABILITY": (
        "The chances of the first row at which licensing stays best",
        f"SWITCH_PROBABILITY({_ALL}, A1:A4)",
        2,
    ),
    "CERTAINTY_RANGE": (
        "The launch at 5% doubt",
        f'CERTAINTY_RANGE({_LAUNCH}, {_DOUBT}, , "outcomes"), A2:A4, , "outcomes")',
        2,
    ),
    "SWITCH_RADIUS": (
        "The radius at which selling catches up with licensing",
        f'SWITCH_RADIUS(C2:D4, {_U}, A2:A4, , "outcomes")',
        1,
    ),
    "BEST_MIX": ("The best share of each", f"BEST_MIX({_ALL}, A1:A4)", 3),
    "BEST_HEDGE": (
        "How many licences to sell against the launch, at their mean",
        f"BEST_HEDGE(B1:B4, C1:C4, {_U}, A1:A4, , , , , , , TRUE)",
        1,
    ),
    "BEST_PROJECTS": (
        "Which two to take",
        f'BEST_PROJECTS({_ALL}, A1:A4, , {{1, 1, 1, "<=", 2}})',
        3,
    ),
    "UTILITY_VALUE": ("The utility of losing 300", f"UTILITY_VALUE({_U}, -300)", 1),
    "UTILITY_DISTANCE": (
        "From one tolerance to another",
        f'UTILITY_DISTANCE({_U}, "tolerance(1000)", F2:G2)',
        1,
    ),
    "UTILITY_FIT": ("The tolerance that fits the answers", 'UTILITY_FIT(F2:J4, "tolerance")', 1),
    "UTILITY_CENTRE": (
        "The radius that holds two people's utilities",
        f'UTILITY_CENTRE({{{_U}; "log(400)"}}, "radius", F2:G2)',
        1,
    ),
    "RMOCE_SCENARIOS": (
        "The first scenario for a price and a strike",
        'INDEX(RMOCE_SCENARIOS({"pert(40, 50, 70)", "chance(0.2)"}, 1000), 1, 0)',
        2,
    ),
    "UNCERTAIN": ("A price, at its median", 'UNCERTAIN("pert(40, 50, 70)")', 1),
    "RMOCE_SAMPLE": ("Four outcomes, in a row", 'TRANSPOSE(RMOCE_SAMPLE("uniform(0, 8)", 4))', 4),
    "DISTRIBUTION_DISTANCE": (
        "From launching to licensing",
        "DISTRIBUTION_DISTANCE(B2:B4, C2:C4, 1, A2:A4, A2:A4)",
        1,
    ),
    "RMOCE_BOUND": (
        "If the launch's best outcome were really 550",
        f"RMOCE_BOUND(B2:B4, {{-300; 100; 550}}, {_U}, A2:A4, A2:A4)",
        1,
    ),
    "RMOCE_INTERVAL": (
        "If the launch's outcomes had been seen 8, 20 and 12 times",
        f'RMOCE_INTERVAL({_LAUNCH}, 5, {{8; 20; 12}}, "equivalent")',
        2,
    ),
    "MMOCE": ("Two attributes with one utility", f"MMOCE(B2:C4, {_U}, A2:A4)", 1),
}


def reference() -> str:
    index = " · ".join(f"[{name}](#{name.lower()})" for name in FUNCTIONS)
    uses = Counter((a.name, a.help) for f in FUNCTIONS.values() for a in f.arguments)
    shared = {name: text for name, text in HELP.items() if uses[name, text] > 1}
    letters = [chr(ord("A") + column) for column in range(len(_SHEET[0]))]
    lines = [
        _HEAD,
        index,
        "\n## Shared arguments\n",
        "These mean the same everywhere, unless a function's own table says otherwise.\n",
        _table(("Argument", "Meaning"), [(f"`{name}`", text) for name, text in shared.items()]),
        "\n## The sheet of the examples\n",
        "Three things to do with an invention, and three answers about gambles. All are made up.\n",
        _table(("", *letters), [(row, *cells) for row, cells in enumerate(_SHEET, 1)]),
    ]
    results, said = _run_examples(), dict[tuple[str, str], str]()
    for function in FUNCTIONS.values():
        lines.append(_section(function, shared, said, results[function.name]))
    return "\n".join(lines) + "\n"


def _section(
    function: WorksheetFunction,
    shared: dict[str, str],
    said: dict[tuple[str, str], str],
    result: str,
) -> str:
    names = (a.name if a.required else f"[{a.name}]" for a in function.arguments)
    question, formula, _ = _EXAMPLES[function.name]
    lines = [
        f"\n## {function.name}\n",
        f"`={function.name}({', '.join(names)})`\n",
        f"{function.help}\n",
        f"{question}: `={formula}` gives **{result}**.",
    ]
    own = []
    for argument in function.arguments:
        if shared.get(argument.name) != argument.help:
            first = said.setdefault((argument.name, argument.help), function.name)
            again = first != function.name and argument.name != "result"
            text = f"As for [{first}](#{first.lower()})." if again else argument.help
            own.append((f"`{argument.name}`", text))
    if own:
        lines.append("\n" + _table(("Argument", "Meaning"), own))
    if function.details:
        lines.append(f'\nThe rows of `"details"`: {", ".join(function.details.all_labels)}.')
    return "\n".join(lines)


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join("" if cell is None else str(cell) for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def _run_examples() -> dict[str, str]:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for cells in _SHEET:
        sheet.append(cells)
    areas = {}
    for row, (name, (_, formula, width)) in enumerate(_EXAMPLES.items(), 10):
        areas[name] = f"A{row}:{chr(ord('A') + width - 1)}{row}"
        sheet[f"A{row}"] = ArrayFormula(areas[name], f"={formula}")
    content = io.BytesIO()
    book.save(content)
    _, result = recalculate_content(content.getvalue())
    for problem in (*result.errors, *result.unevaluated):
        raise SystemExit(f"An example fails: {problem}")
    rows = {name: result.values(f"{sheet.title}!{area}")[0] for name, area in areas.items()}
    return {name: ", ".join(map(_shown, row)) for name, row in rows.items()}


def _shown(cell: Cell) -> str:
    assert not isinstance(cell, CellError)
    return rounded(cell, 4) if isinstance(cell, float) else str(cell)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
