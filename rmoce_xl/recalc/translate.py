"""Rewriting a formula so that the engine gives what Excel would, or refusing it.

The engine sees only plain references, the functions of `signatures`, and the X_ functions of
`callbacks`. A family of formulas is translated once, into a template with a slot for each piece
that differs from cell to cell.
"""

import functools
import re
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

import formualizer

from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.recalc.engine import CannotEvaluateError, sheet_name
from rmoce_xl.recalc.signatures import (
    ACCEPTED_TEXT,
    RETURN_ARRAYS,
    RETURN_REFERENCES,
    SIGNATURES,
    TAKE_ARRAYS,
    TAKE_CRITERIA,
    parameter_kinds,
)
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import NAMED, OMITTED, Call, Constant, Node, Opaque
from rmoce_xl.xlsx.graph import STRETCH_A_RANGE
from rmoce_xl.xlsx.references import Edge, Reference
from rmoce_xl.xlsx.worksheet import Sheet

_COMPARISONS = {"=", "<>", "<", "<=", ">", ">="}
_OPERATORS = {"+", "-", "*", "/", "^", "%", "&", *_COMPARISONS}
_MEASURES = {"ROW", "ROWS", "COLUMN", "COLUMNS"}
_CALLER = "{0}"

# From the number and position of a cell to its formula.
Template: TypeAlias = Callable[[int, Position], str]


class Mode(Enum):
    """What becomes of a range of several cells."""

    ONE = auto()  # One value is wanted: the cell in line with the formula's own is taken.
    WHOLE = auto()  # It is taken whole, but calculations within are back in ONE.
    ARRAY = auto()  # It is taken whole, and calculations apply to each of its cells.


class Code(NamedTuple):
    text: str
    many: bool = False  # Whether it may give several values.


def our_name(function: str, ours: Collection[str]) -> str | None:
    """Which of our functions a stored name means, such as `[1]!RMOCE` or `_XLL.RMOCE`."""
    name = re.sub(r"^(?:_XLL\.|_XLUDF\.)+", "", function.rpartition("!")[2])
    if name.startswith("_XLDUDF_"):  # The add-in's namespace follows, then the function.
        endings = [our for our in ours if name.endswith((f"_{our}", f".{our}"))]
        return max(endings, key=len, default=None)
    return name if name in ours else None


class Translator:
    def __init__(self, book: Book, ours: Collection[str]) -> None:
        self._ours = ours
        self._sheets = {sheet: sheet_name(n) for n, sheet in enumerate(book.sheets.values())}
        self._last_row = functools.cache(Sheet.last_row)
        self._hides_rows = functools.cache(Sheet.hides_rows)
        self._subtotals = functools.cache(_subtotals)
        # Of the formula in hand. A slot that the template does not use is a check.
        self._slots: list[Callable[[Position], object]] = []
        self._extent: Area | None = None

    def translate(self, tree: Node, extent: Area | None, spills: bool) -> Template:
        """`extent` and `spills` are those of an array formula."""
        self._slots, self._extent = [], None if spills else extent
        slots, array = self._slots, extent is not None
        text, many = self._emit(tree, Mode.ARRAY if array else Mode.ONE)
        if array:
            text = f"X_ARRAY({_CALLER},{text})"
        elif many:
            text = f"X_FIRST({text})"
        try:
            formualizer.parse("=" + text.format(0, *["A1"] * len(slots)))
        except (formualizer.ParserError, formualizer.TokenizerError) as error:
            raise CannotEvaluateError("it is too intricate for the formula engine") from error
        return lambda number, position: text.format(number, *[slot(position) for slot in slots])

    def _emit(self, node: Node, mode: Mode) -> Code:
        if isinstance(node, Opaque):
            raise CannotEvaluateError(node.cause)
        if isinstance(node, Constant):
            return Code(node.text.replace("{", "{{").replace("}", "}}"), node.text[:1] == "{")
        if isinstance(node, Reference):
            return self._reference(node, mode)
        name, arguments = node.name, node.arguments
        if ours := our_name(name, self._ours):
            return self._our_call(ours, arguments)
        if name in _OPERATORS:
            return self._operation(name, arguments, mode)
        if name == NAMED:
            return self._named(arguments[0], mode)
        if name in ("@", "SINGLE") and len(arguments) == 1:
            text, many = self._emit(arguments[0], Mode.ONE)
            return Code(f"X_FIRST({text})" if many else text)
        if name == ":":
            ends = ":".join(self._emit(end, Mode.WHOLE).text for end in arguments)
            # Only within OFFSET does the engine wait for the cells between the ends.
            return self._computed_reference("a range", f"OFFSET(INDEX({ends},0,0),0,0)", mode)
        if name == "RAND":
            return Code(f"X_RAND({_CALLER})")
        if name in _MEASURES:
            return self._measure(name, arguments, mode)
        return self._function(name, arguments, mode)

    def _slot(self, fill: Callable[[Position], object]) -> str:
        self._slots.append(fill)
        return f"{{{len(self._slots)}}}"

    def _reference(self, reference: Reference, mode: Mode) -> Code:
        sheet = self._sheets[reference.sheet]
        if reference.spill:
            self._slot(functools.partial(_require_spill, reference))
        if reference.is_one_cell or mode is not Mode.ONE:
            cells = self._slot(reference.a1_from)
            return Code(f"{sheet}!{cells}", not reference.is_one_cell)
        return Code(self._slot(lambda position: _in_line(sheet, reference, position)))

    def _computed_reference(self, name: str, text: str, mode: Mode) -> Code:
        if mode is Mode.ONE:
            return Code(f'X_ONE({_CALLER},"{name}",{text})')
        return Code(text, many=True)

    def _named(self, node: Node, mode: Mode) -> Code:
        code = self._emit(node, Mode.ARRAY)
        return self._computed_reference("a name", code.text, mode) if _is_reference(node) else code

    def _our_call(self, name: str, arguments: Sequence[Node]) -> Code:
        # The engine would pass an omitted argument as 0.
        kinds = "".join("-" if argument == OMITTED else "a" for argument in arguments)
        given = [self._our_argument(argument) for argument in arguments if argument != OMITTED]
        return Code(_call("X_OURS", _CALLER, f'"{name}"', f'"{kinds}"', *given), many=True)

    def _our_argument(self, node: Node) -> str:
        if not isinstance(node, Reference) or node.spill:
            return self._emit(node, Mode.ARRAY).text

        def clipped(position: Position) -> str:
            area = node.seen_from(position)
            if area.bottom == SHEET_ROWS:  # A million blanks would take a second to pass.
                area = area._replace(bottom=max(area.top, self._last_row(node.sheet)))
            return area.a1()

        return f"{self._sheets[node.sheet]}!{self._slot(clipped)}"

    def _operation(self, name: str, operands: Sequence[Node], mode: Mode) -> Code:
        codes = [self._emit(operand, _within(mode)) for operand in operands]
        texts, many = [code.text for code in codes], any(code.many for code in codes)
        if len(texts) == 1:
            return Code(f"({texts[0]}%)" if name == "%" else f"({name}{texts[0]})", many)
        match operands[0]:
            case Call(first, (_, _)) if first == name == "&" or {first, name} <= {"+", "-"}:
                # A long chain in brackets would nest too deeply for the engine.
                chain, texts, operands = [texts[0][1:-1]], texts[1:], operands[1:]
            case _:
                chain = []
        if name == "&":
            texts = list(map(_as_text, operands, texts))
        elif name in _COMPARISONS:
            texts = [f"X_DIGITS({text})" for text in texts]
        return Code(f"({name.join(chain + texts)})", many)

    def _measure(self, name: str, arguments: Sequence[Node], mode: Mode) -> Code:
        """ROW and the like. The engine gives only the first row, and takes ROW(A1) to read A1."""
        axis = 0 if name.startswith("ROW") else 1
        if not arguments and not name.endswith("S"):
            if self._extent:
                return Code(_lines(axis, self._extent), many=True)
            return Code(self._slot(lambda position: position[axis]))
        if len(arguments) != 1 or not isinstance(reference := arguments[0], Reference):
            if name.endswith("S"):
                return self._function(name, arguments, mode)
            raise CannotEvaluateError(f"{name} of a computed range is not supported")

        def measured(position: Position) -> object:
            area = reference.seen_from(position)
            if name.endswith("S"):
                return (area.height, area.width)[axis]
            return _lines(axis, area) if many else area[axis]

        many = mode is Mode.ARRAY and not name.endswith("S") and not reference.is_one_cell
        return Code(self._slot(measured), many)

    def _function(self, name: str, arguments: Sequence[Node], mode: Mode) -> Code:
        if name not in SIGNATURES:
            what = {",": "a union of ranges", " ": "an intersection of ranges"}.get(name, name)
            raise CannotEvaluateError(f"{what} is not supported")
        if SIGNATURES[name] == "(r)":
            arguments = [part for argument in arguments for part in _united(argument)]
        kinds = parameter_kinds(name, len(arguments))
        if len(kinds) < len(arguments):
            raise CannotEvaluateError(f"{name} with {len(arguments)} arguments is not supported")
        if name == "SWITCH" and len(kinds) % 2 == 0:
            kinds = kinds[:-1] + "p"  # The default.
        if name == "SUMPRODUCT":
            arguments = self._without_blank_ends(arguments)
        if name == "SUBTOTAL":
            self._slot(functools.partial(self._require_plain_rows, arguments[1:]))
        codes = [
            self._argument(name, place, argument, kind, mode)
            for place, (argument, kind) in enumerate(zip(arguments, kinds, strict=True))
        ]
        texts = [code.text for code in codes]
        if name in STRETCH_A_RANGE and len(texts) == 3 and texts[2]:
            texts[2] = self._stretched(arguments, texts)
        varied = [place for place, code in enumerate(codes) if code.many and kinds[place] in "vt"]
        if name in TAKE_ARRAYS:
            return Code(_call(name, *texts), any(code.many for code in codes))
        if varied and "p" not in kinds and name not in RETURN_REFERENCES | RETURN_ARRAYS:
            marks = "".join(kind if text else "-" for kind, text in zip(kinds, texts, strict=True))
            given = filter(None, texts)
            return Code(_call("X_EACH", _CALLER, f'"{name}"', f'"{marks}"', *given), many=True)
        for place in varied:
            texts[place] = f'X_ONE({_CALLER},"{name}",{texts[place]})'
        if name == "INDIRECT":
            texts = [f"X_ADDRESS({_CALLER},{text})" for text in texts]
        if name == "INDEX" and arguments and not _is_reference(arguments[0]):
            return Code(_call("X_INDEX", *texts), many=True)
        if name in RETURN_REFERENCES:
            return self._computed_reference(name, _call(name, *texts), mode)
        passed = (code.many for code, kind in zip(codes, kinds, strict=True) if kind == "p")
        return Code(_call(name, *texts), name in RETURN_ARRAYS or any(passed))

    def _argument(self, name: str, place: int, node: Node, kind: str, mode: Mode) -> Code:
        if kind in "vt":
            mode = _within(mode)
        elif kind == "a":
            mode = Mode.ARRAY
        elif kind in "rs" and mode is Mode.ONE:
            mode = Mode.WHOLE
        text, many = self._emit(node, mode)
        if kind in "ts":
            text = _as_text(node, text)
        if name == "SUMPRODUCT" and many and not _is_arithmetic(node):
            text = f"X_NUMBERS({text})"
        if name == "IRR" and many and place == 0:
            text = f"X_FLOWS({text})"
        if name in TAKE_CRITERIA and kind == "v" and text:
            text = f"X_CRITERION({_CALLER},{text})"
        if (name, place) in ACCEPTED_TEXT and text:
            text = f'X_ACCEPTED({_CALLER},"{name}",{place},{text})'
        return Code(text, many)

    def _without_blank_ends(self, arguments: Sequence[Node]) -> Sequence[Node]:
        """Cut whole columns to the rows in use: each would take seconds to reach a callback."""
        whole = Edge(1), Edge(SHEET_ROWS)
        columns = [a for a in arguments if isinstance(a, Reference) and (a.top, a.bottom) == whole]
        if not columns or len(columns) < len(arguments):
            return arguments
        bottom = Edge(max(self._last_row(column.sheet) for column in columns))
        return [column._replace(bottom=bottom) for column in columns]

    def _stretched(self, arguments: Sequence[Node], texts: Sequence[str]) -> str:
        """SUMIF(A1:A9, 1, B1) adds up B1:B9. The engine does too, but waits only for B1."""
        tested, _, summed = arguments
        if not isinstance(tested, Reference) or not isinstance(summed, Reference):
            return f"OFFSET({texts[2]},0,0,ROWS({texts[0]}),COLUMNS({texts[0]}))"
        cells = self._slot(lambda p: summed.seen_from(p).shaped_like(tested.seen_from(p)).a1())
        return f"{self._sheets[summed.sheet]}!{cells}"

    def _require_plain_rows(self, ranges: Sequence[Node], position: Position) -> None:
        """SUBTOTAL skips hidden rows and other subtotals, and the engine is told of neither."""
        for node in ranges:
            if (
                not isinstance(node, Reference)
                or self._hides_rows(node.sheet)
                or any(map(node.seen_from(position).holds, self._subtotals(node.sheet)))
            ):
                raise CannotEvaluateError("SUBTOTAL of hidden rows or subtotals is not supported")


def _call(name: str, *arguments: str) -> str:
    return f"{name}({','.join(arguments)})"


def _within(mode: Mode) -> Mode:
    return mode if mode is Mode.ARRAY else Mode.ONE


def _as_text(node: Node, text: str) -> str:
    """The engine would write a number with 17 digits."""
    is_text = isinstance(node, Constant) and node.text[:1] in ('"', "")
    return text if is_text else f"X_TEXT({text})"


def _is_arithmetic(node: Node) -> bool:
    return isinstance(node, Call) and node.name in _OPERATORS - _COMPARISONS - {"&", "+"}


def _is_reference(node: Node) -> bool:
    if not isinstance(node, Call):
        return isinstance(node, Reference)
    if node.name == "INDEX":
        return any(map(_is_reference, node.arguments[:1]))
    if node.name in (NAMED, "IF", "CHOOSE"):
        return any(map(_is_reference, node.arguments[node.name != NAMED :]))
    return node.name in RETURN_REFERENCES


def _united(node: Node) -> list[Node]:
    """The ranges of `(A1, C1)` or of `Jan:Dec!A1`."""
    match node:
        case Call(name, parts) if name == "," or (name == NAMED and len(_united(parts[0])) > 1):
            return [member for part in parts for member in _united(part)]
    return [node]


def _in_line(sheet: str, reference: Reference, position: Position) -> str:
    """Implicit intersection: the range's cell in the formula's own row or column."""
    area = reference.seen_from(position)
    cell = (
        position[0] if area.height > 1 else area.top,
        position[1] if area.width > 1 else area.left,
    )
    return f"{sheet}!{Area.at(cell).a1()}" if area.holds(cell) else "#VALUE!"


def _lines(axis: int, area: Area) -> str:
    shape = f"{area.height},1" if axis == 0 else f"1,{area.width}"
    return f"SEQUENCE({shape},{area[axis]})"


def _require_spill(reference: Reference, position: Position) -> None:
    anchor = reference.sheet.formulas.get(reference.seen_from(position)[:2])
    if not anchor or not anchor.extent:
        raise CannotEvaluateError("it reads the spill of a cell that holds no array formula")


def _subtotals(sheet: Sheet) -> list[Position]:
    totals = re.compile(r"SUBTOTAL\(|AGGREGATE\(", re.IGNORECASE)
    return [position for position, formula in sheet.formulas.items() if totals.search(formula.text)]
