"""What can be told from a formula's tree, before anything is evaluated."""

import re
from collections.abc import Collection

from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.recalc.signatures import RETURN_ARRAYS, RETURN_REFERENCES
from rmoce_xl.xlsx.formula import NAMED, OMITTED, Call, Node, Opaque, walk
from rmoce_xl.xlsx.references import Edge, Reference

COMPARISONS = {"=", "<>", "<", "<=", ">", ">="}
OPERATORS = {"+", "-", "*", "/", "^", "%", "&", *COMPARISONS}
_LARGE_RANGE = 1_000  # Cells.
_SIZING = {
    NAMED,
    ":",
    "+",
    "-",
    "COUNT",
    "COUNTA",
    "INDEX",
    "MATCH",
    "MAX",
    "MIN",
    "OFFSET",
    "ROWS",
}


def our_name(function: str, ours: Collection[str]) -> str | None:
    """Which of our functions a stored name means, such as `[1]!RMOCE` or `_XLL.RMOCE`."""
    name = re.sub(r"^(?:_XLL\.|_XLUDF\.)+", "", function.rpartition("!")[2])
    if name.startswith("_XLDUDF_"):  # The add-in's namespace follows, then the function.
        endings = [our for our in ours if name.endswith((f"_{our}", f".{our}"))]
        return max(endings, key=len, default=None)
    return name if name in ours else None


def is_cheap(node: Node) -> bool:
    """Whether it may as well be evaluated several times."""
    if isinstance(node, Call):
        return node.name in ("+", "-") and len(node.arguments) == 1 and is_cheap(node.arguments[0])
    return True


def gives_array(node: Node) -> bool:
    return isinstance(node, Call) and node.name in {*RETURN_ARRAYS, "XLOOKUP"}


def is_arithmetic(node: Node) -> bool:
    return isinstance(node, Call) and node.name in OPERATORS - COMPARISONS - {"&", "+"}


def is_large(node: Node) -> bool:
    """Whether it is a fixed range that is worth passing to Python once for all its readers."""
    if not isinstance(node, Reference) or node.spill or any(edge.relative for edge in node[1:5]):
        return False
    area = node.seen_from((1, 1))
    return area.height * area.width > _LARGE_RANGE


def is_reference(node: Node) -> bool:
    if not isinstance(node, Call):
        return isinstance(node, Reference)
    if node.name == "INDEX":
        return any(map(is_reference, node.arguments[:1]))
    if node.name in (NAMED, "IF", "CHOOSE"):
        return any(map(is_reference, node.arguments[node.name != NAMED :]))
    return node.name in RETURN_REFERENCES


def may_be_whole_columns(node: Node) -> bool:
    match node:
        case Call("INDEX" | "OFFSET", (Reference() as cells, *_)):
            return cells.bottom == Edge(SHEET_ROWS)
        case Call(name, (inner,)) if name == NAMED:
            return may_be_whole_columns(inner)
    return isinstance(node, Call) and node.name == "INDIRECT"


def is_same_everywhere(node: Node) -> bool:
    """Whether it is a name for a range that grows with its data, and is one range for all cells."""
    if not (isinstance(node, Call) and node.name == NAMED and is_reference(node)):
        return False
    return all(
        part.name in _SIZING
        if isinstance(part, Call)
        else not (isinstance(part, Reference) and any(edge.relative for edge in part[1:5]))
        for part in walk(node)
    )


def united(node: Node) -> list[Node]:
    """The ranges of `(A1, C1)` or of `Jan:Dec!A1`."""
    match node:
        case Call(name, parts) if name == "," or (name == NAMED and len(united(parts[0])) > 1):
            return [member for part in parts for member in united(part)]
    return [node]


def as_reference(node: Node) -> Node:
    """Our XLOOKUP gives values. Where its cell is wanted, INDEX finds that."""
    match node:
        case Call("XLOOKUP", (key, keys, results, *rest)) if rest[:1] in ([], [OMITTED]):
            return Call("INDEX", (results, Call("XMATCH", (key, keys, *rest[1:]))))
        case Call("XLOOKUP", _):
            return Opaque("XLOOKUP with a fallback is not supported as a reference")
    return node
