"""Large ranges of data that go straight to our functions, and not by way of the engine."""

from collections.abc import Iterator, Sequence

from rmoce_xl.recalc.trees import is_large, our_name
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import OMITTED, Call, Node
from rmoce_xl.xlsx.graph import Family, Graph
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Address, Region


def bypassing(book: Book, graph: Graph, formulas: Sequence[Address]) -> list[Region]:
    """The ranges that these formulas neither fill nor read, but as whole arguments of ours."""
    arguments: set[Region] = set()
    rest: dict[Family, Family] = {}
    for family in {graph.families[address] for address in formulas}:
        is_caller = any(our_name(name, FUNCTIONS) for name in family.functions)
        rest[family] = Family(book, _without(family.tree, arguments)) if is_caller else family

    def used() -> Iterator[Region]:
        for address in formulas:
            yield Region(address.sheet, address.formula.extent or Area.at(address.position))
            yield from rest[graph.families[address]].reads(address.position)

    stored = sum(len(sheet.values) for sheet in {argument.sheet for argument in arguments})
    if not arguments or len(formulas) * len(arguments) > stored:
        return []  # The search would take longer than the engine takes to load them.
    loaded = list(set(used()))
    for region in loaded:  # It grows: an argument that is loaded needs all its cells.
        touched = {argument for argument in arguments if argument.overlaps(region)}
        arguments -= touched
        loaded += touched
    return list(arguments)


def _without(node: Node, found: set[Region]) -> Node:
    """The tree without the large arguments of our functions, which are added to `found`."""
    if not isinstance(node, Call):
        return node
    kept: list[Node] = []
    for argument in node.arguments:
        if (
            isinstance(argument, Reference)
            and is_large(argument)
            and our_name(node.name, FUNCTIONS)
        ):
            found.add(Region(argument.sheet, argument.seen_from((1, 1))))
            kept.append(OMITTED)
        else:
            kept.append(_without(argument, found))
    return Call(node.name, tuple(kept))
