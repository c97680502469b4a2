"""Text files: finding the encoding and the separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from rmoce_xl.datafiles.cell_store import (
    Cells,
    Grid,
    Rows,
    Warnings,
    check_size,
    collect,
    shorten,
    too_many_rows,
)
from rmoce_xl.datafiles.cell_text import Kind, Mark, kind_of
from rmoce_xl.datafiles.roles import is_key
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_OUTCOMES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_SAMPLE_LINES = 500
_HEAD = 2**18  # Bytes that show how wide a file is.
_ONE_COLUMN = "\x1f"  # A separator that no file has.


def read_delimited(
    content: bytes, name: str, encoding: str | None, separator: str | None, decimal: Mark | None
) -> Grid:
    """`separator` is "" for a single column, and None to find it out."""
    warnings = Warnings()
    if encoding is None:
        encoding = _evident_encoding(content)
    if encoding is None:
        encoding = _guess_encoding(content)
        warnings.add(
            "encoding", f"{name} is read as {encoding}. If names look wrong, add --encoding."
        )
    sample = list(islice(_lines(content, encoding), _SAMPLE_LINES))
    _refuse_other_formats("".join(sample), name)
    if separator is None:
        separator = _find_separator(sample, name, decimal)
    try:
        columns, widths = collect(_records(content, encoding, separator, strict=True), name)
    except csv.Error:
        try:
            columns, widths = collect(_records(content, encoding, separator, strict=False), name)
        except csv.Error as error:
            raise RmoceError(f"{name}: {error}") from error
    if _with_row_names(columns, widths, sample, separator):
        for column, text in zip(columns, ["", *(one.text(0) for one in columns)], strict=False):
            column.texts[0] = text
        widths[0] += 1
        warnings.add("row_names", "The header is a field short, so column A is read as row names.")
    return Grid(name, columns, warnings, separator, widths)


def refuse_oversized(
    stream: BinaryIO, name: str, encoding: str | None, separator: str | None
) -> None:
    """Count the lines that are not empty, a block at a time, and stop at a limit."""
    head = stream.read(_HEAD)
    width = 1
    with suppress(RmoceError):
        widths = read_delimited(head, name, encoding, separator, None).widths
        width = 1 if widths is None else int(np.median(widths))
    lines, after_break = 0, True
    for block in chain([head], iter(partial(stream.read, 2**22), b"")):
        signs = np.frombuffer(block.replace(b"\0", b""), np.uint8)  # UTF-16 has zeros between.
        breaks = np.append(after_break, (signs == ord("\n")) | (signs == ord("\r")))
        lines += int(np.count_nonzero(breaks[:-1] > breaks[1:]))
        after_break = breaks[-1]
        if lines > MAX_OUTCOMES + 1:  # One may be the header.
            raise too_many_rows(name)
        check_size(lines, width, name)


def _with_row_names(columns: list[Cells], widths: Rows, sample: list[str], separator: str) -> bool:
    """Whether the header lacks a cell over the rows' names, as R writes it."""
    body = widths[1:][widths[1:] > 0]
    if (
        not len(body)
        or not widths[0]
        or (body != widths[0] + 1).any()
        or not columns[-1].filled().any()
    ):
        return False
    names = [text for text in columns[0].texts[1:_SAMPLE_LINES].tolist() if text]
    # An unquoted 1,234 in each row would also give it a field too many.
    counted = len(names) > 2 and names == [str(row + 1) for row in range(len(names))]
    quoted = all(line.startswith('"') for line in sample if line.strip())
    is_marked = (
        counted
        or (quoted and separator != ",")
        or (quoted and names[0].isdigit())
        or separator == " "
    )
    is_header = not any(column.kind(0) is Kind.NUMBER for column in columns)
    return (
        is_marked and is_header and len(set(names)) == len(names) and not is_key(columns[0].text(0))
    )


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        for _ in codecs.iterdecode(_blocks(content), "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _blocks(content: bytes, size: int = 2**20) -> Iterator[bytes]:
    return (content[start : start + size] for start in range(0, len(content), size))


def _guess_encoding(content: bytes) -> str:
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(islice(lines, _SAMPLE_LINES))[: 2**20]
    as_unicode = sample.decode("utf-8", "replace")
    broken = as_unicode.count("\ufffd")
    if sum(not sign.isascii() for sign in as_unicode) > 2 * broken:
        return "utf-8"
    # Accents, € and no-break spaces stand alone among ASCII, which gives statistics no hold.
    if not re.search(
        rb"[\x80-\xff]{3}|[\x81-\x9f][\x40-\xfc][\x81-\x9f]", sample.replace(b"\xa0", b" ")
    ):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    try:
        # A byte that cannot be decoded spoils only its own cell, which then is no number.
        for line in io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace"):
            yield line.replace("\0", "").strip("\ufeff\x1a")
    except (LookupError, UnicodeError) as error:
        raise RmoceError(
            f'The file cannot be read as "{encoding}". Usual encodings are utf-8 and cp1252.'
        ) from error


def _refuse_other_formats(head: str, name: str) -> None:
    controls = len(re.findall(r"[\x01-\x08\x0e-\x1a]", head))
    if head.startswith("%PDF") or controls > 2 + len(head) / 100:
        raise RmoceError(f"{name} is not a text file or a workbook. Export the data as CSV.")
    if re.match(r'\s*(<[?!]|<(html|table|head|meta)\b|\{\s*"|\[\s*[-\d{\["])', head, re.IGNORECASE):
        raise RmoceError(f"{name} holds HTML, XML or JSON, not a table. Export the data as CSV.")


def _find_separator(lines: list[str], name: str, decimal: Mark | None) -> str:
    """The separator that sets numbers free on the most lines.

    csv.Sniffer looks for regularity instead, and so falls for titles and decimal commas.
    """
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n?', lines[0], re.IGNORECASE)):
        return declared[1]
    scores = {separator: _count_split(lines, separator) for separator in "\t;|,"}
    alone = [index for index, line in enumerate(lines) if _is_number(line.strip().strip('"'))]
    for separator in "\t;|":
        if scores[separator] and 2 * scores[separator] >= max(scores[","], len(alone)):
            return separator
    with_comma = [lines[index].strip() for index in alone if "," in lines[index]]
    if any(line.startswith('"') for line in with_comma):
        return ","
    if scores[","] > 2 * len(with_comma) or any(map(_is_several_numbers, lines)):
        return ","
    if with_comma:
        return "," if _has_two_columns(lines, alone, name, decimal) else ""
    return " " if _count_split(lines, " ") > 2 * len(alone) else ""


def _has_two_columns(lines: list[str], alone: list[int], name: str, decimal: Mark | None) -> bool:
    """Whether lines such as 12,5 are pairs of numbers."""
    first = next(index for index in alone if "," in lines[index])
    texts = [index for index in range(first) if lines[index].strip() and index not in alone]
    above = [lines[index].strip() for index in texts]
    numbers = [lines[index].strip() for index in alone if index > max(texts, default=-1)]
    header = next(csv.reader(above[-1:]), [])
    if len(header) == 1:
        return False
    commas = {line.count(",") for line in numbers}
    regular = len(commas) == 1 and not any(re.search(r",0\d", line) for line in numbers)
    if header and ", " not in above[-1]:  # "Profit, EUR" may be one name.
        return True
    if not regular or decimal == ",":
        return False
    raise RmoceError(
        f"{name}: line {first + 1} ({shorten(lines[first])}) may be one number "
        "or several. Add --separator none for one column, or --separator comma for several."
    )


def _is_number(text: str) -> bool:
    return kind_of(text) in (Kind.NUMBER, Kind.QUANTITY)


def _is_several_numbers(line: str) -> bool:
    return not _is_number(line) and all(kind_of(part) is Kind.NUMBER for part in line.split(","))


def _count_split(lines: list[str], separator: str) -> int:
    limit = csv.field_size_limit()
    records = csv.reader(
        (line[:limit] for line in lines), delimiter=separator, skipinitialspace=True
    )
    try:
        return sum(len(fields) > 1 and any(map(_is_number, fields)) for fields in records)
    except csv.Error:
        return 0


def _records(content: bytes, encoding: str, separator: str, strict: bool) -> Iterator[list[str]]:
    """Sloppy quotes are forgiven, unless one swallows the lines after it."""
    lines = _lines(content, encoding)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(
        lines, delimiter=separator or _ONE_COLUMN, skipinitialspace=True, strict=strict
    )
    done = 0
    try:
        for record in reader:
            if not strict and reader.line_num > done + 1:
                raise csv.Error
            done = reader.line_num
            yield record
    except csv.Error as error:
        raise csv.Error(
            f"line {done + 1} has a quotation mark that is not closed, or is far too long."
        ) from error
