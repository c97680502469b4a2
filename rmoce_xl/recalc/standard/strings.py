"""Functions of text. The engine's own know the case of English letters only."""

import re
from collections.abc import Callable

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import ExcelError, checked, number, require, wildcards
from rmoce_xl.sheet.cells import Cell, CellError
from rmoce_xl.xlsx.area import Area, column_letters, qualified
from rmoce_xl.xlsx.text import as_text


def lower(text: str) -> str:
    return text.lower()


def upper(text: str) -> str:
    """Excel keeps a letter that has no capital of its own, such as ß."""
    return "".join(letter if len(letter.upper()) > 1 else letter.upper() for letter in text)


def proper(text: str) -> str:
    return re.sub(r"[^\W\d_]+", lambda word: upper(word[0][0]) + word[0][1:].lower(), text)


def find(part: str, text: str, start: int = 1) -> float:
    return _position(re.compile(re.escape(part)), text, start)


def search(part: str, text: str, start: int = 1) -> float:
    return _position(wildcards(part), text, start)


def _position(pattern: re.Pattern[str], text: str, start: int) -> float:
    if 1 <= start <= len(text) + 1 and (found := pattern.search(text, start - 1)):
        return found.start() + 1.0
    raise ExcelError(CellError.VALUE)


def replace(text: str, start: int, count: int, new: str) -> str:
    require(start >= 1 and count >= 0, CellError.VALUE)
    return text[: start - 1] + new + text[start - 1 + count :]


def substitute(text: str, old: str, new: str, instance: int | None = None) -> str:
    require(instance is None or instance >= 1, CellError.VALUE)
    if not old:
        return text
    if instance is None:
        return text.replace(old, new)
    pieces = text.split(old)
    if instance >= len(pieces):
        return text
    return old.join(pieces[:instance]) + new + old.join(pieces[instance:])


def trim(text: str) -> str:
    """Only the plain space goes: a tab or a no-break space stays."""
    return re.sub(" +", " ", text).strip(" ")


def value(cell: Cell) -> float:
    require(not isinstance(cell, bool), CellError.VALUE)
    return number(cell)


def address(row: int, column: int, kind: int = 1, is_a1: bool = True, sheet: Cell = None) -> str:
    """Kinds 1 to 4 fix both the row and the column, the row, the column, and neither."""
    if not is_a1:
        raise CannotEvaluateError("the R1C1 style depends on the language of Excel")
    require(1 <= kind <= 4 and Area.at((row, column)).on_sheet, CellError.VALUE)
    cell = f"{'$' * (kind in (1, 3))}{column_letters(column)}{'$' * (kind in (1, 2))}{row}"
    return cell if sheet is None else qualified(as_text(checked(sheet)), cell)


BY_NAME: dict[str, Callable[..., Cell]] = {
    function.__name__.upper(): function
    for function in (address, find, lower, proper, replace, search, substitute, trim, upper, value)
}
