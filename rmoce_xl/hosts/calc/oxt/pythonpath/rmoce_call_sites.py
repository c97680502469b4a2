"""Guards against two ways in which Calc hands an add-in a number that the user never meant.

A reference to one blank cell arrives as 0. Outside an array formula, `-A2:A99` arrives as the one
number in the formula's own row. Calc does not say which cell is calling, so we read the
document's calls of the function, and keep those that fit the arguments.

No formula's value is read: Calc would calculate it in the middle of our own calculation.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from com.sun.star.sheet.CellFlags import FORMULA

_TOKEN = re.compile(r'"(?:[^"]|"")*"|(?:\'[^\']*\'|[\w$.:])+|.', re.DOTALL)
_ADDRESS = re.compile(r"(?:(?P<sheet>.+)\.)?(?P<cell>\$?[A-Z]{1,3}\$?\d+)")
_COMPARISONS = frozenset("<=>")
# Given a range outside an array formula, each of these takes one cell of it.
_CELL_BY_CELL = frozenset(
    """+ - * / ^ % ABS CEILING EXP FLOOR INT LN LOG LOG10 MOD MROUND POWER ROUND ROUNDDOWN ROUNDUP
    SIGN SQRT TRUNC VALUE NORMINV NORM.INV NORMSINV NORM.S.INV LOGINV LOGNORM.INV""".split()  # noqa: SIM905
)
# These hand a range on, where others, such as SUM, use it up.
_SELECTORS = frozenset(["IF", "IFERROR", "IFNA", "CHOOSE"])


class MisreadError(Exception):
    """The arguments may not be what the formula says."""


class Call(NamedTuple):
    sheet: str
    is_array: bool
    arguments: tuple[tuple[str, ...], ...]  # the tokens of each


def restore_blanks(
    document: Any, function: str, arguments: Sequence[Any], samples: Sequence[int]
) -> Sequence[Any]:
    """The arguments, with "" for each 0 that is really a blank. `samples` hold outcomes."""
    values = [_lone(argument) for argument in arguments]
    zeros = [position for position, value in enumerate(values) if value == 0]
    lone = [position for position in samples if isinstance(values[position], float)]
    if document is None or not (zeros or lone):
        return arguments
    book = _Book(document)
    calls = set(book.calls(function, len(values)))
    if any(book.is_cut(call, at) and book.fits(call, values) for call in calls for at in lone):
        raise MisreadError
    blanks = {call: frozenset(at for at in zeros if book.is_blank(call, at)) for call in calls}
    if not any(blanks.values()):
        return arguments
    readings = {blanks[call] for call in calls if book.fits(call, values)}
    if len(readings) > 1:
        raise MisreadError
    blank = next(iter(readings), frozenset())
    return ["" if at in blank else argument for at, argument in enumerate(arguments)]


def _lone(argument: Any) -> Any:
    if isinstance(argument, tuple) and len(argument) == len(argument[0]) == 1:
        return argument[0][0]
    return argument


class _Book:
    def __init__(self, document: Any) -> None:
        self.document = document
        self.sheets = {sheet.Name: sheet for sheet in document.Sheets}
        self.constant = cache(self._constant)
        self.is_range = cache(self._is_range)

    def calls(self, function: str, arity: int) -> Iterator[Call]:
        for name, sheet in self.sheets.items():
            for block in sheet.queryContentCells(FORMULA):
                for formula in {formula for row in block.FormulaArray for formula in row}:
                    if function.upper() in formula.upper():
                        for given in _argument_lists(formula, function.upper()):
                            omitted = ((),) * (arity - len(given))
                            yield Call(name, formula.startswith("{"), given + omitted)

    def is_blank(self, call: Call, position: int) -> bool:
        return bool(self.constant(call.sheet, call.arguments[position]) == "")

    def is_cut(self, call: Call, position: int) -> bool:
        """Whether the argument works on a range cell by cell, outside an array formula."""
        if call.is_array:
            return False
        tokens = list(_outer_tokens(list(self._expanded(call.sheet, call.arguments[position]))))
        ranges = [at for at, token in enumerate(tokens) if self.is_range(call.sheet, token)]
        compared = any(_COMPARISONS.intersection(tokens[max(at - 1, 0) : at + 2]) for at in ranges)
        return compared or bool(ranges and _CELL_BY_CELL.intersection(tokens))

    def fits(self, call: Call, values: Sequence[Any]) -> bool:
        """False only if this call cannot have given these values."""
        for position, value in enumerate(values):
            tokens = call.arguments[position]
            if (value is None) != (not tokens):
                return False
            is_table = len(tokens) == 1 and self.is_range(call.sheet, tokens[0])
            if is_table and not isinstance(value, tuple):
                return False
            known = self.constant(call.sheet, tokens)
            if isinstance(known, str) and value != (known or 0):
                return False
            # A formula's text rounds its numbers, so only 0 or not is compared.
            if isinstance(known, float) and (value == 0) != (known == 0):
                return False
        return True

    def _constant(self, sheet: str, tokens: tuple[str, ...]) -> Any:
        """A literal, or the content of one cell with "" for a blank. None if it is calculated."""
        if len(tokens) != 1:
            return None
        (token,) = tokens
        if token.startswith('"'):
            return token[1:-1].replace('""', '"') or None
        if re.fullmatch(r"\d+(\.\d+)?", token):
            return float(token)
        cells = self._named(sheet, token) or self._addressed(sheet, token)
        if cells is None or _is_many(cells):
            return None
        cell = cells.getCellByPosition(0, 0)
        return None if cell.Type.value == "FORMULA" else cell.DataArray[0][0]

    def _expanded(
        self, sheet: str, tokens: Sequence[str], within: tuple[str, ...] = ()
    ) -> Iterator[str]:
        """With each named formula written out."""
        for token in tokens:
            name = self._name(sheet, token)
            if name is None or name.ReferredCells is not None or token in within:
                yield token
            else:
                yield from self._expanded(sheet, _tokens(name.Content), (*within, token))

    def _is_range(self, sheet: str, token: str) -> bool:
        """Whether the token stands for more than one cell."""
        first, colon, last = token.replace("$", "").rpartition(":")
        if not colon or token.startswith('"'):
            return _is_many(self._named(sheet, token))
        corner = first.rpartition(".")[2]
        return corner != last.rpartition(".")[2] or not _ADDRESS.fullmatch(corner)

    def _name(self, sheet: str, token: str) -> Any:
        for names in (self.sheets[sheet].NamedRanges, self.document.NamedRanges):
            if names.hasByName(token):
                return names.getByName(token)
        return None

    def _named(self, sheet: str, token: str) -> Any:
        name = self._name(sheet, token)
        return None if name is None else name.ReferredCells

    def _addressed(self, sheet: str, token: str) -> Any:
        address = _ADDRESS.fullmatch(token)
        if not address or ":" in token:
            return None
        if address["sheet"]:
            sheet = re.sub(r"^\$?'?|'$", "", address["sheet"]).replace("''", "'")
        return (
            self.sheets[sheet].getCellRangeByName(address["cell"]) if sheet in self.sheets else None
        )


def _is_many(cells: Any) -> bool:
    return cells is not None and cells.Rows.Count * cells.Columns.Count > 1


def _tokens(formula: str) -> list[str]:
    return [token for token in _TOKEN.findall(formula) if not token.isspace()]


def _outer_tokens(tokens: Sequence[str]) -> Iterator[str]:
    """The tokens outside any function that uses a range up. INDEX(…;0;j) is a range: ":"."""
    hidden = 0
    for at, token in enumerate(tokens):
        before = tokens[at - 1] if at else ""
        if hidden:
            hidden += (token == "(") - (token == ")")
        elif token == "(" and before[-1:].isalnum() and before not in _CELL_BY_CELL | _SELECTORS:
            hidden = 1
            if before == "INDEX" and {(), ("0",)}.intersection(_split(tokens[at + 1 :])):
                yield ":"
        else:
            yield token


@lru_cache(maxsize=10_000)
def _argument_lists(formula: str, function: str) -> list[tuple[tuple[str, ...], ...]]:
    """The arguments of each call of the function within the formula."""
    tokens = _tokens(formula)
    starts = (at + 2 for at, token in enumerate(tokens) if token.upper() == function)
    return [tuple(_split(tokens[start:])) for start in starts]


def _split(tokens: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Split at the separators, up to the bracket that closes the call."""
    depth = start = 0
    for at, token in enumerate(tokens):
        if depth == 0 and token in (";", ")"):
            yield tuple(tokens[start:at])
            start = at + 1
        depth += (token in ("(", "{", "[")) - (token in (")", "}", "]"))
        if depth < 0:
            return
