"""Write functions.md from the catalogue: `python docs/make_reference.py`."""

from pathlib import Path

from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.declare import WorksheetFunction

PAGE = Path(__file__).with_name("functions.md")
_HEAD = """\
# Worksheet functions

<!-- Written by make_reference.py from the functions' declarations. Edit those, not this page. -->

Arguments in brackets are optional. [Inputs and results](inputs.md) says how cells are read, lists
the utility families, and explains each result and error.
"""


def reference() -> str:
    index = " · ".join(f"[{name}](#{name.lower()})" for name in FUNCTIONS)
    return "\n".join([_HEAD, index, *map(_section, FUNCTIONS.values())]) + "\n"


def _section(function: WorksheetFunction) -> str:
    names = (a.name if a.required else f"[{a.name}]" for a in function.arguments)
    lines = [
        f"\n## {function.name}\n",
        f"`={function.name}({', '.join(names)})`\n",
        f"{function.help}\n",
        "| Argument | Meaning |\n|---|---|",
        *(f"| `{argument.name}` | {argument.help} |" for argument in function.arguments),
    ]
    if function.details:
        labels = ", ".join(function.details.all_labels)
        lines.append(f'\nThe rows of `"details"`: {labels}.')
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
