"""The options that say which data to read, shared by every command that reads a data file."""

import argparse
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rmoce_xl.datafiles import Dataset
    from rmoce_xl.datafiles.cell_text import Mark

_DECIMALS: "dict[str, Mark]" = {"point": ".", "comma": ","}
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " ", "none": ""}


def add_data_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", type=Path, help="a CSV, TSV, .xlsx, .xlsm, .xls or .ods file"
    )
    parser.add_argument("--losses", action="store_true", help="the data are losses: negate them")
    data = parser.add_argument_group("choosing the data")
    data.add_argument(
        "--column",
        metavar="NAME",
        action="append",
        default=[],
        help="a column of outcomes, by header or letter; may be repeated "
        "(default: every numeric column but dates and indices)",
    )
    data.add_argument(
        "--probability-column",
        metavar="NAME",
        help="the column of probabilities, or 'none' for equal ones "
        "(default: a column that is headed as such)",
    )
    layout = data.add_mutually_exclusive_group()
    layout.add_argument(
        "--by",
        metavar="NAME",
        help="the alternatives stand one below another, and this column says which is which",
    )
    layout.add_argument(
        "--across",
        action="store_true",
        help="each alternative has a row, and a row may hold the probabilities",
    )
    data.add_argument(
        "--missing",
        metavar="CODE",
        action="append",
        default=[],
        help="a code that stands for no value, as in --missing=-999; may be repeated",
    )
    data.add_argument(
        "--prices",
        action="store_true",
        help="the data are prices: use their simple returns, in order of date",
    )
    unclear = parser.add_argument_group("if the file is ambiguous")
    unclear.add_argument(
        "--rows",
        metavar="FIRST:LAST",
        type=_rows,
        help="the rows of outcomes, without the header, such as 5:104, or 5: for all from row 5",
    )
    unclear.add_argument(
        "--date-order",
        choices=("dmy", "mdy", "ymd", "oldest-first", "newest-first"),
        help="how the dates are written, or which way the rows run",
    )
    add_file_options(unclear)


def add_file_options(parser: "argparse._ActionsContainer") -> None:
    """The options that any file of cells may need, whatever it holds."""
    parser.add_argument("--sheet", metavar="NAME", help="the sheet (default: the one with data)")
    parser.add_argument("--decimal", choices=_DECIMALS, help="the decimal mark")
    parser.add_argument("--separator", choices=_SEPARATORS, help="what separates the columns")
    parser.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those options, as keywords for `read_data` or `read_grids`."""
    return {
        "sheet": arguments.sheet,
        "decimal": _DECIMALS.get(arguments.decimal),
        "separator": _SEPARATORS.get(arguments.separator),
        "encoding": arguments.encoding,
    }


def load_data(arguments: argparse.Namespace) -> "Dataset":
    """Read the data that the options name, and print the warnings on standard error."""
    from rmoce_xl.datafiles import read_data

    dataset = read_data(
        arguments.data,
        columns=arguments.column,
        probability_column=arguments.probability_column,
        by=arguments.by,
        across=arguments.across,
        missing=arguments.missing,
        rows=arguments.rows,
        losses=arguments.losses,
        prices=arguments.prices,
        date_order=arguments.date_order,
        **file_options(arguments),
    )
    for warning in dataset.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return dataset


def _rows(text: str) -> tuple[int, int | None]:
    if parts := re.fullmatch(r"([1-9][0-9]{0,9}):([0-9]{0,10})", text.strip()):
        first, last = int(parts[1]), int(parts[2]) if parts[2] else None
        if last is None or first <= last:
            return first, last
    raise argparse.ArgumentTypeError(f"{text!r} is not a span of rows such as 5:104 or 5:")
