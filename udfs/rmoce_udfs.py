"""The worksheet functions, as xlwings user-defined functions.

The add-in that `rmoce-xl install excel` builds calls this module. With xlwings' own add-in, set
UDF Modules to `rmoce_udfs` and press Import Functions.
"""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from rmoce_xl.hosts.excel.com_values import CATEGORY, from_excel, to_excel
from rmoce_xl.hosts.excel.safe_import import import_xlwings
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import CellError, Grid
from rmoce_xl.sheet.declare import WorksheetFunction

xw = import_xlwings()


class AsGrid(xw.conversion.Accessor):  # type: ignore[misc, name-defined]
    """xlwings' own reader turns errors into blanks and cuts currency to four decimals."""

    @classmethod
    def reader(cls, options: object) -> Any:
        return xw.conversion.Pipeline([cls.read])

    @staticmethod
    def read(context: Any) -> None:
        # Our add-in sends values; xlwings' own wrappers send ranges.
        if context.range is None:
            context.value = from_excel(context.value)
        elif context.range.api.Areas.Count == 1:
            context.value = from_excel(context.range.api.Value2)
        else:
            context.value = [[CellError.VALUE]]


def _as_grid(value: Any) -> Grid | None:
    """AsGrid gives rows. Where xlwings has no UDFs, a caller may pass a value or a flat list."""
    if not isinstance(value, list | tuple):
        return None if value is None else [[value]]
    return value if value and isinstance(value[0], list | tuple) else [value]


def _expose(function: WorksheetFunction) -> Callable[..., Any]:
    def udf(*values: Any) -> Any:
        return to_excel(function.call(*map(_as_grid, values)).cells)

    parameters = [
        Parameter(
            argument.name,
            Parameter.POSITIONAL_OR_KEYWORD,
            default=Parameter.empty if argument.required else None,
        )
        for argument in function.arguments
    ]
    udf.__name__, udf.__doc__ = function.name, function.help
    # xlwings would choose converters from the annotations.
    udf.__annotations__ = {}
    udf.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    for argument in function.arguments:
        xw.arg(argument.name, AsGrid, doc=argument.help)(udf)
    xw.func(category=CATEGORY)(udf)
    return udf


globals().update({name: _expose(function) for name, function in FUNCTIONS.items()})
