"""Which columns of a market's export are the prices of different assets."""

import re
from collections import defaultdict

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Rows, listing
from rmoce_xl.datafiles.table import Field, Table

_TRADING = re.compile(
    r"\b(?:volumen?|turnover|umsatz|open interest|market ?cap|stock splits|capital gains)\b"
    r"|^(?:vol|qty|quantity|trades|transactions|shares traded|openint|splits?|dividends?)$"
    r"|^(?:split (?:coefficient|factor|ratio)|dividend amount|div cash|(?:no|number) of trades)$"
    r"|^(?:tick ?vol|(?:avg|average) vol|(?:bid ask )?spread)$|^dividends "
    r"|\b(?:[sew]mavg|mov(?:ing)? (?:avg|average)|macd|(?:[sew]?ma|rsi|atr) ?\d+)\b"
)
_CHANGE = re.compile(r"\b(?:change|chg|returns?|ret)\b")
# From the best to stand for its asset to the worst. The first few close the day.
_QUOTES = [
    re.compile(rf"\b(?:px )?(?:{words})(?: price)?\b")
    for words in (
        "adj(?:usted)? ?close|adjusted$",
        "(?<!prev )(?<!previous )(?:close last|close|closing|last|settle)|^price$",
        "(?:adj )?(?:open|high|low|bid|ask|mid|vwap|prev(?:ious)? close)",
    )
]
_CLOSING = 2


def beside_prices(header: str) -> bool:
    """Whether a header names what exports list beside prices, such as volumes and dividends."""
    return bool(_TRADING.search(roles.words(header)))


def not_prices(fields: list[Field], is_long: bool) -> dict[Field, str]:
    """The columns that their headers rule out. Of several assets, only the closes are compared."""
    found = {
        field: "not a price" for field in fields if field.numeric and beside_prices(field.header)
    }
    found |= {field: "weights" for field in fields if roles.is_probability(field.header)}
    assets = _assets([field for field in fields if field.numeric and field not in found])
    if is_long or len(assets) > 1:
        for first, *others in assets:
            if _rank(first) < _CLOSING:
                found |= dict.fromkeys(others, "another price of the same asset")
    return found


def not_levels(column: Amounts, rows: Rows) -> str | None:
    """What a column holds, if its header and its values rule out prices."""
    header, values = column.field.header, column.values[rows]
    if _CHANGE.search(roles.words(header)) and ((values <= 0).any() or (np.abs(values) < 1).any()):
        return "changes"
    counts = (np.abs(np.diff(values)) == 1).all() and np.ptp(values) == len(values) - 1
    return "an index" if counts and (values.min() <= 1 or roles.is_key(header)) else None


def warn_of_one_asset(table: Table, taken: list[Field]) -> None:
    groups = _assets(taken)
    # A close that needs no name, with its volume, is of the file's only asset.
    closes = [one for one in taken if _rank(one) < _CLOSING and "" in _asset_names(one)]
    if closes and len(taken) > 1 and any(beside_prices(one.header) for one in table.fields):
        groups = [taken]
    for group in groups[:1]:
        names = listing([f'"{one.name}"' for one in taken if one in group])
        table.warnings.add(
            "one_asset",
            f"{names} seem to be prices of the same asset, and not alternatives. "
            "Choose one with --column.",
        )


def _assets(fields: list[Field]) -> list[list[Field]]:
    """The columns of each asset that has several, the best first."""
    groups: dict[str, list[Field]] = defaultdict(list)
    for field in sorted(fields, key=_rank):
        if names := _asset_names(field):  # In "LOW.Open", either word may be the ticker.
            groups[next((name for name in names if name in groups), names[0])].append(field)
    # Without a close, LOW and OPEN may be tickers, and "High yield" and "Low yield" funds.
    return [
        group
        for asset, group in groups.items()
        if len(group) > 1
        if _rank(group[0]) < _CLOSING or (not asset and len(group) >= min(3, len(fields)))
    ]


def _rank(field: Field) -> int:
    name = roles.words(field.header)
    return next((at for at, quote in enumerate(_QUOTES) if quote.search(name)), len(_QUOTES))


def _asset_names(field: Field) -> list[str]:
    """What may be left of a header once the kind of its quote is taken out."""
    name, rank = roles.words(field.header), _rank(field)
    found = _QUOTES[rank].finditer(name) if rank < len(_QUOTES) else ()
    return [roles.words(name[: one.start()] + name[one.end() :]) for one in found]
