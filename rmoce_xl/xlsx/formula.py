"""Formulas as trees, in which every name and table has been replaced by what it stands for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import formualizer

from rmoce_xl.xlsx.area import WHOLE_SHEET, Position
from rmoce_xl.xlsx.book import Book, Name
from rmoce_xl.xlsx.references import Reference, range_reference, table_reference
from rmoce_xl.xlsx.worksheet import Sheet

# Names that double each other at every step would otherwise expand without bound.
_MAX_NODES = 20_000
_MAX_DEPTH = 200
_QUALIFIED = re.compile(r"(?:'((?:[^']|'')+)'|([^'!]+))!(.+)", re.DOTALL)
_TABLE = re.compile(r"(?:\[0\]!)?([^\[\]!']+)\[(.*)\]", re.DOTALL)
_NEWER_FUNCTION = re.compile(r"^(?:_XLFN\.|_XLWS\.)+")


@dataclass(frozen=True)
class Constant:
    """A number, text, error or array as a formula spells it; "" for an omitted argument."""

    text: str


@dataclass(frozen=True)
class Call:
    """A function, named in upper case, or an operator."""

    name: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Opaque:
    """Something whose value cannot be known here. It may depend on its `arguments`."""

    cause: str
    arguments: tuple["Node", ...] = ()


Node: TypeAlias = Constant | Reference | Call | Opaque

OMITTED = Constant("")
# The name of a Call around the formula behind a name, which Excel evaluates as an array formula.
NAMED = "named"


def parse(book: Book, text: str, sheet: Sheet | None, origin: Position = (1, 1)) -> Node:
    """The tree of a formula written at `origin`. One that cannot be read is Opaque."""
    try:
        return _Scope(book, sheet, origin).read(text)
    except (formualizer.ParserError, formualizer.TokenizerError, _TooLargeError):
        # It may call whatever it seems to, and read any cell.
        calls = [Call(name.upper(), ()) for name in re.findall(r"([\w.]+)\(", text)]
        sheets = [Reference.fixed(sheet, WHOLE_SHEET) for sheet in book.sheets.values()]
        return Opaque("its formula could not be read", (*calls, *sheets))


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        if isinstance(node, Call | Opaque):
            pending.extend(node.arguments)


class _TooLargeError(Exception):
    pass


@dataclass(frozen=True)
class _Scope:
    book: Book
    sheet: Sheet | None
    origin: Position
    variables: Mapping[str, Node] = field(default_factory=dict)
    expanding: tuple[Name, ...] = ()
    budget: Iterator[int] = field(default_factory=lambda: iter(range(_MAX_NODES)))

    def read(self, text: str, depth: int = 0) -> Node:
        return self._node(formualizer.parse(f"={text}"), depth)

    def _node(self, node: formualizer.ASTNode, depth: int) -> Node:
        self._spend(depth)
        kind, children = node.node_type(), node.children()
        if kind == "Omitted":
            return OMITTED
        if kind in ("Literal", "Array"):
            return Constant(node.to_formula().removeprefix("="))
        if kind == "Reference":
            return self._reference(node.get_reference_string() or "", depth + 1)
        name = node.get_function_name() or node.get_operator() or "LAMBDA"
        name = _NEWER_FUNCTION.sub("", name.upper())
        if name == "LET" and len(children) % 2:
            return self._let(children, depth + 1)
        arguments = tuple(self._node(child, depth + 1) for child in children)
        match name, arguments:
            case "#" | "ANCHORARRAY", [Reference() as anchor]:
                return anchor._replace(spill=True)
        defined = self.book.find_name(name, self.sheet)
        if defined and "LAMBDA(" in defined.formula.upper():
            body = self._expand(defined, depth + 1)
            return Opaque(f"{defined.name} is a LAMBDA function", (*arguments, body))
        return Call(name, arguments)

    def _let(self, children: list[formualizer.ASTNode], depth: int) -> Node:
        scope = self
        for variable, formula in zip(children[:-1:2], children[1::2], strict=True):
            value = _named(scope._node(formula, depth))
            if any(isinstance(n, Call) and n.name.startswith("RAND") for n in walk(value)):
                value = Opaque("LET holds a random number", (value,))  # Each use would draw anew.
            name = (variable.get_reference_string() or "").lower()
            scope = replace(scope, variables={**scope.variables, name: value})
        return scope._node(children[-1], depth)

    def _reference(self, text: str, depth: int) -> Node:
        if (value := self.variables.get(text.lower())) is not None:
            for _ in walk(value):
                self._spend(depth)
            return value
        if (found := _TABLE.fullmatch(text)) and found[1].lower() in self.book.tables:
            reference = table_reference(self.book.tables[found[1].lower()], found[2])
            return reference or Opaque(f"{text} is not a part of that table")
        if not (found := _QUALIFIED.fullmatch(text)):
            return self._on_sheet(self.sheet, text, depth)
        # Charts and names spell this very workbook as [0].
        tabs = (found[2] or found[1].replace("''", "'")).lower().removeprefix("[0]")
        if not tabs:
            return self._on_sheet(None, found[3], depth)
        names = list(self.book.sheets)
        if not all(tab in names for tab in tabs.split(":")):
            return Opaque(f"{text} is not in this workbook")
        ends = [names.index(tab) for tab in tabs.split(":")]
        sheets = list(self.book.sheets.values())[min(ends) : max(ends) + 1]
        each = tuple(self._on_sheet(sheet, found[3], depth) for sheet in sheets)
        return Call(",", each) if len(each) > 1 else each[0]

    def _on_sheet(self, sheet: Sheet | None, text: str, depth: int) -> Node:
        if sheet and (reference := range_reference(text, sheet, self.origin)):
            return reference
        if name := self.book.find_name(text, sheet):
            return self._expand(name, depth)
        table = self.book.tables.get(text.lower())
        return (table and table_reference(table, "")) or Opaque(f"{text} is not defined")

    def _expand(self, name: Name, depth: int) -> Node:
        if name in self.expanding:
            return Opaque(f"{name.name} is defined by itself")
        sheet, expanding = name.scope or self.sheet, (*self.expanding, name)
        scope = _Scope(self.book, sheet, (1, 1), {}, expanding, self.budget)
        return _named(scope.read(name.formula, depth))

    def _spend(self, depth: int) -> None:
        if next(self.budget, None) is None or depth > _MAX_DEPTH:
            raise _TooLargeError


def _named(node: Node) -> Node:
    return Call(NAMED, (node,)) if isinstance(node, Call) else node
