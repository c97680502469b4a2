"""How Excel converts and orders the values that its functions are given."""

import functools
import inspect
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from typing import Any, TypeAlias

from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.xlsx.text import as_text

# A value's type and its place within that type. Numbers sort first, then text, then booleans.
Rank: TypeAlias = tuple[int, Any]

_NUMERAL = re.compile(r" *([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))? *(%?) *")


class Omitted(Enum):
    ARGUMENT = "omitted"


class ExcelError(Exception):
    """The function's result is this error value."""

    def __init__(self, error: CellError) -> None:
        self.error = error


def require(condition: object, error: CellError = CellError.NUM) -> None:
    if not condition:
        raise ExcelError(error)


class Block:
    """A range or an array. It may be higher than `rows`, and is then blank below them."""

    def __init__(self, rows: Grid, height: int = 0) -> None:
        self.rows = rows
        self.height, self.width = height or len(rows), len(rows[0])
        self._parts: Sequence[Block] = ()

    @classmethod
    def stacked(cls, parts: Sequence["Block"]) -> "Block":
        """One above the other. What is known about each part need not be found again."""
        if len(parts) == 1:
            return parts[0]
        rows: list[Sequence[Cell]] = []
        for part in parts:
            rows += part.rows
        block = cls(rows, sum(part.height for part in parts))
        block._parts = parts
        return block

    @property
    def parts(self) -> Sequence["Block"]:
        return self._parts or [self]

    def row(self, index: int) -> Sequence[Cell]:
        return self.rows[index] if index < len(self.rows) else [None] * self.width

    def all_rows(self) -> Grid:
        return [*self.rows, *[[None] * self.width] * (self.height - len(self.rows))]

    def cells(self) -> Iterator[Cell]:
        return (cell for row in self.rows for cell in row)

    def numbers(self) -> list[float]:
        """Text, booleans and blanks are passed over."""
        return [cell for cell in map(checked, self.cells()) if isinstance(cell, float)]


def checked(cell: Cell) -> Cell:
    if isinstance(cell, CellError):
        raise ExcelError(cell)
    return cell


def number(cell: Cell) -> float:
    if isinstance(cell, CellError):
        raise ExcelError(cell)
    if not isinstance(cell, str):
        return float(cell or 0)
    if (value := numeral(cell)) is not None:
        return value
    if depends_on_locale(cell):
        raise CannotEvaluateError(f'"{cell}" as a number depends on the locale')
    raise ExcelError(CellError.VALUE)


def numeral(text: str) -> float | None:
    """The number that the text spells in every locale, if it does."""
    if not (found := _NUMERAL.fullmatch(text)):
        return None
    # Moving the point in the text keeps 7% exactly 0.07.
    value = float(f"{found[1]}e{int(found[2] or 0) - (2 if found[3] else 0)}")
    return value if math.isfinite(value) else None


def whole(cell: Cell) -> int:
    return math.trunc(fifteen_digits(number(cell)))


def logical(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return bool(checked(cell))
    require(cell.upper() in ("TRUE", "FALSE"), CellError.VALUE)
    return cell.upper() == "TRUE"


def fifteen_digits(value: float) -> float:
    """Excel compares and rounds by these alone, so that 0.1 + 0.2 equals 0.3."""
    return value if value.is_integer() and abs(value) < 1e15 else float(f"{value:.15g}")


def rank(cell: Cell) -> Rank:
    if isinstance(cell, float):
        return 0, fifteen_digits(cell)
    if isinstance(cell, str):
        return 1, _collated(cell)
    if isinstance(cell, bool):
        return 2, cell
    return (4, 0) if cell is None else (3, cell.value)


@functools.lru_cache(maxsize=4096)
def _collated(text: str) -> tuple[str, str]:
    """Signs go before digits and letters. Case is ignored, and accents and hyphens break ties."""
    lower = text.lower()
    bare = re.sub("[-'\u0300-\u036f]", "", unicodedata.normalize("NFD", lower))
    return re.sub(r"[\W_]", "\0\\g<0>", bare), lower


def wildcards(pattern: str) -> re.Pattern[str]:
    """* is any text, ? is any letter, and ~ before one of the three means that very sign."""
    stretches = [""]
    for piece in re.findall(r"~[*?~]|.", pattern, re.DOTALL):
        if piece == "*":
            stretches.append("")
        else:
            stretches[-1] += "." if piece == "?" else re.escape(piece[-1])
    first, *inner = stretches
    last = f".*{inner.pop()}" if inner else ""
    # Taking the first fit of each inner stretch keeps a pattern of many stars from taking ages.
    middle = "".join(f"(?>.*?{stretch})" for stretch in inner)
    return re.compile(first + middle + last, re.IGNORECASE | re.DOTALL)


_LOCAL_NUMBER = re.compile(
    r"""\ *(?: [-(]*[$€£][-\d.,\ ]+\)? | [-\d.,\ ]+[$€£] | \([\d.,]+\) | -?[\d.]+,[\d.,]+%?
                  | \d+(?:[-/:]\d+|\.\d+\.\d+)[-/:\d\ ]*(?:[ap]m)?
                  | (?=.*\d)[-\d\ ]*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)
                    (?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[-,\d\ ]*)""",
    re.VERBOSE | re.IGNORECASE,
)


def depends_on_locale(text: str) -> bool:
    """Whether Excel would read an amount, a date or a time in it, in the user's own way."""
    return bool(_LOCAL_NUMBER.fullmatch(text))


_CONVERSIONS: dict[object, Callable[[Any], object]] = {
    float: number,
    int: whole,
    int | None: whole,
    bool: logical,
    str: lambda cell: as_text(checked(cell)),
}


class Standard:
    """One function. Its annotations say how each argument is converted."""

    def __init__(self, function: Callable[..., Cell | Grid]) -> None:
        self._function = function
        self._parameters = list(inspect.signature(function).parameters.values())
        self._repeats = self._parameters[-1].kind is inspect.Parameter.VAR_POSITIONAL
        self._conversions = [_CONVERSIONS.get(p.annotation) for p in self._parameters]

    def takes(self, count: int) -> bool:
        required = sum(p.default is p.empty for p in self._parameters)
        return (
            count >= required - 1 if self._repeats else required <= count <= len(self._parameters)
        )

    def __call__(self, arguments: Sequence[Cell | Block | Omitted]) -> Cell | Grid:
        try:
            result = self._function(*map(self._converted, range(len(arguments)), arguments))
        except ExcelError as failure:
            return failure.error
        except ZeroDivisionError:
            return CellError.DIV0
        except OverflowError:
            return CellError.NUM
        if isinstance(result, float):
            return result + 0.0 if math.isfinite(result) else CellError.NUM
        return result

    def _converted(self, place: int, argument: Cell | Block | Omitted) -> object:
        place = min(place, len(self._parameters) - 1)
        if argument is Omitted.ARGUMENT:
            parameter = self._parameters[place]
            if parameter.default is not parameter.empty:
                return parameter.default
            argument = Block([[None]]) if parameter.annotation is Block else None
        convert = self._conversions[place]
        return convert(argument) if convert else argument
