"""Rewriting a formula so that the engine gives what Excel would, or refusing it.

The engine sees only plain references, the functions of `signatures`, and the X_ functions of
`callbacks`. A family of formulas is translated once, into a template with a slot for each piece
that differs from cell to cell. The engine loads formulas that could have been filled down three
times as fast, and in a third of the memory, so the slots keep them so wherever they can.
"""

import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

import formualizer

from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.recalc.callbacks import NO_CALLER
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.guards import Guards, require_line, require_spill
from rmoce_xl.recalc.held import Held
from rmoce_xl.recalc.signatures import (
    ACCEPTED_TEXT,
    CONVERTED,
    CUMULATIVE,
    NEW_NAMES,
    OMITTED_IS_ZERO,
    RETURN_ARRAYS,
    RETURN_REFERENCES,
    SIGNATURES,
    SUBTOTALS,
    TAKE_ARRAYS,
    TAKE_TEXT,
    parameter_kinds,
)
from rmoce_xl.recalc.standard import STANDARD
from rmoce_xl.recalc.trees import (
    COMPARISONS,
    OPERATORS,
    as_reference,
    gives_array,
    is_arithmetic,
    is_cheap,
    is_large,
    is_reference,
    is_same_everywhere,
    may_be_whole_columns,
    our_name,
    united,
)
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import NAMED, OMITTED, Call, Constant, Node, Opaque, walk
from rmoce_xl.xlsx.graph import STRETCH_A_RANGE
from rmoce_xl.xlsx.references import Edge, Reference
from rmoce_xl.xlsx.worksheet import Region

_MEASURES = {"ROW", "ROWS", "COLUMN", "COLUMNS"}
_PASS_OVER_TEXT = {"AVERAGE", "COUNT", "MAX", "MEDIAN", "MIN", "PRODUCT", "SUM", "SUMSQ"}
_CALLER = "{0}"

# From what stands for the caller, and the position of a cell, to its formula.
Template: TypeAlias = Callable[[str, Position], str]


class Mode(Enum):
    """What becomes of a range of several cells."""

    ONE = auto()  # One value is wanted: the cell in line with the formula's own is taken.
    WHOLE = auto()  # It is taken whole, but calculations within are back in ONE.
    ARRAY = auto()  # It is taken whole, and calculations apply to each of its cells.


class Code(NamedTuple):
    text: str
    many: bool = False  # Whether it may give several values.


def replaced_calls(tree: Node, names: Collection[str]) -> list[tuple[str, Call]]:
    """Each call of these functions, with its plain name. One that LET uses twice is one call."""
    calls = {id(node): node for node in walk(tree) if isinstance(node, Call)} if names else {}
    return [(name, call) for call in calls.values() if (name := our_name(call.name, names))][::-1]


class Translator:
    """The value of each call of a `replaced` function is asked of `Callbacks.answer`."""

    def __init__(self, book: Book, replaced: Collection[str] = ()) -> None:
        self._replaced = replaced
        self.held, self._guards = Held(book.sheets.values()), Guards()
        self._sheets, self._last_row = self.held.sheet_names, self.held.last_row
        # Of the formula in hand. A slot that the template does not use is a check.
        self._slots: list[Callable[[Position], object]] = []
        self._extent: Area | None = None
        self._places: dict[int, int] = {}  # Of its replaced calls, by their `id`.

    def translate(self, tree: Node, extent: Area | None, spills: bool) -> Template:
        """`extent` and `spills` are those of an array formula."""
        self._slots, self._extent = [], None if spills else extent
        calls = replaced_calls(tree, self._replaced)
        self._places = {id(call): place for place, (_, call) in enumerate(calls)}
        slots, array = self._slots, extent is not None
        mode = Mode.ARRAY if array else Mode.ONE
        text, many = self._emit(tree, mode)
        match tree:
            case Call("+" | "-", (_, _) as terms):  # Excel tidies only a formula's last step.
                term = min((self._emit(term, mode).text for term in terms), key=len)
                text = _call("X_NET", text, term)
        if array:
            text = f"X_ARRAY({_CALLER},{text})"
        elif many:
            text = f"X_FIRST({text})"
        try:
            formualizer.parse("=" + text.format(0, *["A1"] * len(slots)))
        except (formualizer.ParserError, formualizer.TokenizerError) as error:
            raise CannotEvaluateError("it is too intricate for the formula engine") from error
        return lambda caller, position: text.format(caller, *[slot(position) for slot in slots])

    def _emit(self, node: Node, mode: Mode) -> Code:
        if isinstance(node, Opaque):
            raise CannotEvaluateError(node.cause)
        if isinstance(node, Constant):
            return Code(node.text.replace("{", "{{").replace("}", "}}"), node.text[:1] == "{")
        if isinstance(node, Reference):
            return self._reference(node, mode)
        name, arguments = node.name, node.arguments
        if id(node) in self._places:
            return self._replaced_call(node)
        if ours := our_name(name, FUNCTIONS):
            return Code(_call("X_OURS", _CALLER, f'"{ours}"', *self._our(arguments)), many=True)
        if name in OPERATORS:
            return self._operation(name, arguments, mode)
        if name == NAMED:
            return self._named(arguments[0], mode)
        if name in ("@", "SINGLE") and len(arguments) == 1:
            text, many = self._emit(arguments[0], Mode.ONE)
            return Code(f"X_FIRST({text})" if many else text)
        if name == ":":
            ends = ":".join(self._emit(as_reference(end), Mode.WHOLE).text for end in arguments)
            # Only within OFFSET does the engine wait for the cells between the ends.
            return self._computed_reference("a range", f"OFFSET(INDEX({ends},0,0),0,0)", mode)
        if name == "subtotal":
            text, many = self._emit(arguments[0], _within(mode))
            return Code(_standard(name, "v", text or "0"), many)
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
            self._slot(functools.partial(require_spill, reference))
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
        return self._computed_reference("a name", code.text, mode) if is_reference(node) else code

    def _replaced_call(self, call: Call) -> Code:
        if self._extent and self._extent.height * self._extent.width > 1:
            raise CannotEvaluateError(f"{call.name} in an array formula is not supported")
        place = str(self._places[id(call)])
        return Code(_call("X_REPLACED", _CALLER, place, self.held.tick, *self._our(call.arguments)))

    def _our(self, arguments: Sequence[Node]) -> list[str]:
        # The engine would pass an omitted argument as 0.
        kinds = "".join("-" if a == OMITTED else "h" if is_large(a) else "a" for a in arguments)
        given = [self._our_argument(argument) for argument in arguments if argument != OMITTED]
        return [f'"{kinds}"', *given]

    def _our_argument(self, node: Node) -> str:
        if not isinstance(node, Reference) or node.spill:
            return self._emit(node, Mode.ARRAY).text

        sheet, held = self._sheets[node.sheet], self.held
        if is_large(node):
            region = Region(node.sheet, node.seen_from((1, 1)))
            return held.bypassing.get(region) or held.cell_of(
                f"{sheet}!{held.clipped(region).a1()}"
            )

        def clipped(position: Position) -> str:
            area = node.seen_from(position)
            if area.bottom < SHEET_ROWS:
                return node.a1_from(position)
            return held.clipped(Region(node.sheet, area)).a1("$")

        return f"{sheet}!{self._slot(clipped)}"

    def _operation(self, name: str, operands: Sequence[Node], mode: Mode) -> Code:
        codes = [self._emit(operand, _within(mode)) for operand in operands]
        texts, many = [code.text for code in codes], any(code.many for code in codes)
        if name in STANDARD:
            return Code(_standard(name, "vv", *texts), many)
        if name != "&" and (name, len(texts)) != ("+", 1):
            texts = [
                _standard("operand", "v", text) if self._guards.may_be_local_text(node) else text
                for node, text in zip(operands, texts, strict=True)
            ]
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
            match arguments:
                case [Call("INDIRECT", (_,) | (_, _) as given)]:
                    lines = _call("X_LINES", _CALLER, str(axis), *self._address(given, mode))
                    return Code(lines, True) if mode is Mode.ARRAY else Code(f"X_FIRST({lines})")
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
            arguments = [part for argument in arguments for part in united(argument)]
        kinds = parameter_kinds(name, len(arguments))
        if len(kinds) < len(arguments):
            raise CannotEvaluateError(f"{name} with {len(arguments)} arguments is not supported")
        if name in NEW_NAMES:
            return self._function(NEW_NAMES[name], _with_new_arguments(name, arguments), mode)
        if name in STANDARD:
            return self._standard_call(name, arguments, kinds, mode)
        if name == "OFFSET" and arguments:
            arguments = [as_reference(arguments[0]), *arguments[1:]]
        if name == "INDIRECT" and arguments:
            return self._indirect(arguments, mode)
        if name == "SWITCH":
            return self._switch(arguments, mode)
        if name == "SUMPRODUCT":
            arguments = self._without_blank_ends(arguments)
        if name == "INDEX" and len(arguments) == 2 and isinstance(arguments[0], Reference):
            self._slot(functools.partial(require_line, arguments[0]))
        if name == "SUBTOTAL" and arguments:
            self._slot(functools.partial(self._guards.require_plain_rows, arguments[1:]))
            # The engine's own lets an error into a count.
            totals = (Call(total, tuple(arguments[1:])) for total in SUBTOTALS)
            return self._function("CHOOSE", [Call("subtotal", (arguments[0],)), *totals], mode)
        codes = [
            self._argument(name, place, argument, kind, mode)
            for place, (argument, kind) in enumerate(zip(arguments, kinds, strict=True))
        ]
        texts = [code.text for code in codes]
        varied = [place for place, code in enumerate(codes) if code.many and kinds[place] in "vt"]
        if name in TAKE_ARRAYS:
            return Code(_call(name, *texts), any(code.many for code in codes))
        if varied and "p" not in kinds and name not in RETURN_REFERENCES | RETURN_ARRAYS:
            marks = "".join(kind if text else "-" for kind, text in zip(kinds, texts, strict=True))
            given = filter(None, texts)
            return Code(_call("X_EACH", _CALLER, f'"{name}"', f'"{marks}"', *given), many=True)
        for place in varied:
            texts[place] = f'X_ONE({_CALLER},"{name}",{texts[place]})'
        if name == "INDEX" and arguments and not is_reference(arguments[0]):
            return Code(_call("X_INDEX", *texts), many=True)
        if name in RETURN_REFERENCES:
            return self._computed_reference(name, _call(name, *texts), mode)
        if name == "SUM" and all(map(is_cheap, arguments)):
            calls = (_call(total, *texts) for total in ("SUM", "MAX", "MIN"))
            return Code(_call("X_NET", *calls))
        passed = (code.many for code, kind in zip(codes, kinds, strict=True) if kind == "p")
        return Code(_call(name, *texts), name in RETURN_ARRAYS or any(passed))

    def _indirect(self, arguments: Sequence[Node], mode: Mode) -> Code:
        text, *style = self._address(arguments, mode)
        call = _call("INDIRECT", _call("X_ADDRESS", _CALLER, text, *style))
        code = self._computed_reference("INDIRECT", call, mode)
        # The engine would turn an #N/A in the text into #VALUE!, which IFNA does not catch.
        return code if code.many else Code(f"IF(ISERROR({text}),{text},{code.text})")

    def _address(self, arguments: Sequence[Node], mode: Mode) -> Iterator[str]:
        """Those of INDIRECT."""
        for place, node in enumerate(arguments):
            text, many = self._argument("INDIRECT", place, node, "tv"[place], mode)
            yield f'X_ONE({_CALLER},"INDIRECT",{text})' if many else text or "0"

    def _switch(self, arguments: Sequence[Node], mode: Mode) -> Code:
        """The engine's own takes numbers within 1e-12 of each other for equal."""
        if len(arguments) < 3:
            raise CannotEvaluateError(f"SWITCH with {len(arguments)} arguments is not supported")
        value, *rest = arguments
        default = rest.pop() if len(rest) % 2 else Constant("#N/A")
        cases = [self._emit(node, _within(mode)).text or "0" for node in (value, *rest[::2])]
        results = [self._emit(node, mode) for node in (*rest[1::2], default)]
        chosen = _standard("first_equal", "v" * len(cases), *cases)
        call = _call("CHOOSE", f'X_ONE({_CALLER},"SWITCH",{chosen})', *(r.text for r in results))
        return Code(call, any(result.many for result in results))

    def _standard_call(self, name: str, arguments: Sequence[Node], kinds: str, mode: Mode) -> Code:
        if not STANDARD[name].takes(len(arguments)):
            raise CannotEvaluateError(f"{name} with {len(arguments)} arguments is not supported")
        marks, texts, many = "", [], name in RETURN_ARRAYS
        for place, (node, kind) in enumerate(zip(arguments, kinds, strict=True)):
            if node == OMITTED and name in OMITTED_IS_ZERO:
                node = Constant("0")
            if node == OMITTED:
                marks += "-"
            elif name in STRETCH_A_RANGE and place == 2:
                mark, text = self._stretched(arguments[0], node, mode)
                marks += mark
                texts.append(text)
            elif kind in "ar" and isinstance(node, Reference):
                marks += "h"
                texts.append(self._slot(functools.partial(self.held.parts_of, node, node)))
            else:
                text, several = self._argument(name, place, node, kind, mode)
                if several and kind in "vt" and name in RETURN_ARRAYS:
                    text = f'X_ONE({_CALLER},"{name}",{text})'
                if kind in "ar" and may_be_whole_columns(node):
                    kind, text = "c", self._clipped(text, text)
                if kind in "arc" and is_same_everywhere(node):
                    kind, text = "n", self._slot(self._hold_name(text))
                marks, many = marks + kind, many or (several and kind in "vt")
                texts.append(text)
        call = _standard(name, marks, *texts)
        if name == "XLOOKUP" and not many:
            return self._computed_reference(name, call, mode)
        return Code(call, many)

    def _hold_name(self, text: str) -> Callable[[Position], str]:
        slots = list(self._slots)
        return lambda position: self.held.cell_of(
            text.format(NO_CALLER, *[slot(position) for slot in slots])
        )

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
        if name == "SUMPRODUCT" and many and not is_arithmetic(node):
            text = f"X_NUMBERS({text})"
        if kind == "r" and name in _PASS_OVER_TEXT and gives_array(node):
            text = f"X_RANGE({text})"
        conversion = CONVERTED.get((name, place))
        if conversion == "logical" and isinstance(node, Call) and node.name in COMPARISONS:
            conversion = None
        if (
            kind == "v"
            and name not in STANDARD
            and name not in TAKE_TEXT
            and (name, place) != ("TEXT", 1)
        ):
            conversion = conversion or (
                "as_number" if self._guards.may_be_local_text(node) else None
            )
        if conversion and text:
            text = _standard(conversion, "v", text)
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

    def _stretched(self, tested: Node, summed: Node, mode: Mode) -> tuple[str, str]:
        """The kind and the text of what SUMIF(A1:A9, 1, B1) adds up, which is B1:B9."""
        if isinstance(tested, Reference) and isinstance(summed, Reference):
            return "h", self._slot(functools.partial(self.held.parts_of, summed, tested))
        mode = mode if mode is Mode.ARRAY else Mode.WHOLE
        shape, start = (self._emit(as_reference(node), mode).text for node in (tested, summed))
        return "c", self._clipped(start, shape)

    def _clipped(self, start: str, shape: str) -> str:
        """A computed range as far as any sheet is in use, and its full height."""
        last = max(map(self._last_row, self._sheets))
        return f"OFFSET({start},0,0,MIN(ROWS({shape}),{last}),COLUMNS({shape})),ROWS({shape})"


def _call(name: str, *arguments: str) -> str:
    return f"{name}({','.join(arguments)})"


def _standard(name: str, kinds: str, *arguments: str) -> str:
    return _call("X_STANDARD", _CALLER, f'"{name}"', f'"{kinds}"', *arguments)


def _with_new_arguments(old_name: str, arguments: Sequence[Node]) -> Sequence[Node]:
    if old_name not in CUMULATIVE:
        return arguments
    return [*arguments[:3], Constant("TRUE"), *arguments[3:]]


def _within(mode: Mode) -> Mode:
    return mode if mode is Mode.ARRAY else Mode.ONE


def _as_text(node: Node, text: str) -> str:
    """The engine would write a number with 17 digits."""
    is_text = isinstance(node, Constant) and node.text[:1] in ('"', "")
    return text if is_text else f"X_TEXT({text})"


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
