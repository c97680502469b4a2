"""Text of the form `name(parameters)`, which names a utility or a distribution."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeVar

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import THOUSANDS, read_number
from rmoce_xl.notes import Note

T = TypeVar("T")
_CALL = re.compile(r"([^()]*)(?:\(([^()]*)\))?")
_POWERS = {"k": 3, "m": 6, "bn": 9}
_SHORTHAND = re.compile(rf"(.*\d)\s*({'|'.join(_POWERS)})", re.IGNORECASE)


def build(text: str, makers: Mapping[str, Callable[..., T]], kind: str) -> T:
    """Call the maker that `text` names."""
    name, parameters = parse(text, makers, kind)
    return makers[name](*parameters)


def parse(
    text: str, makers: Mapping[str, Callable[..., object]], kind: str
) -> tuple[str, list[float]]:
    """A maker's name, and as many numbers as its signature has parameters."""
    call = _CALL.fullmatch(text.strip())
    name = find_name(call[1], makers) if call else None
    if call is None or name is None:
        known = ", ".join(usage(name, maker) for name, maker in makers.items())
        raise RmoceError(f"{kind} {text!r:.60} is not understood. Write one of: {known}.")
    wanted = len(_parameters(makers[name]))
    parts = _split((call[2] or "").strip(), wanted)
    if len(parts) != wanted:
        raise RmoceError(
            f"{kind} {text!r:.60} has {len(parts)} parameter(s); write "
            f"{usage(name, makers[name])}. With decimal commas, put ; between parameters."
        )
    return name, [read_parameter(part.strip(), f"{kind} {text!r:.60}") for part in parts]


def comma_notes(text: str, makers: Mapping[str, Callable[..., object]]) -> tuple[Note, ...]:
    """A warning for each parameter such as 4,353, whose comma was read as a decimal one."""
    name, numbers = parse(text, makers, "text")
    parts = _split(text.partition("(")[2].strip().removesuffix(")"), len(numbers))
    return tuple(
        Note(
            "decimal_comma",
            f"In {name}, {part} is read as {part.replace(',', '.')}, with a decimal comma. If you "
            f"mean {part.replace(',', '')}, write it without the comma.",
            read=number,
            other=read_number(part.replace(",", "")),
        )
        for part, number in zip(map(str.strip, parts), numbers, strict=False)
        if THOUSANDS.fullmatch(part)
    )


def find_name(text: str, makers: Mapping[str, object]) -> str | None:
    """The name that `text` spells, ignoring case, spaces, hyphens and underscores."""
    letters = re.sub(r"[\s_-]", "", text).lower()
    return next((name for name in makers if name.replace("_", "") == letters), None)


def usage(name: str, maker: Callable[..., object]) -> str:
    parameters = ", ".join(_parameters(maker))
    return f"{name}({parameters})" if parameters else name


@cache
def _parameters(maker: Callable[..., object]) -> tuple[str, ...]:
    parameters = inspect.signature(maker).parameters.values()
    return tuple(each.name for each in parameters if each.kind is not each.KEYWORD_ONLY)


def _split(inside: str, wanted: int) -> Sequence[str]:
    if not inside:
        return []
    if ";" in inside or wanted == 1:
        return inside.split(";")
    return inside.split(",")


def read_parameter(part: str, place: str) -> float:
    if short := _SHORTHAND.fullmatch(part):
        if THOUSANDS.fullmatch(short[1]):  # no spreadsheet wrote this, so it may be either
            raise _ambiguous(part, place)
        # By way of text, so that 1.1m is exactly what 1100000 is.
        number = read_number(f"{short[1]}e{_POWERS[short[2].lower()]}")
        if number is not None:
            return number
    # A spreadsheet that joins a number to text never writes a trailing zero, so 1,125 is a
    # decimal comma, while 50,000 was typed by someone who may have meant either.
    if THOUSANDS.fullmatch(part) and part.rstrip(" %").endswith("0"):
        raise _ambiguous(part, place)
    number = read_number(part)
    if number is None:
        raise RmoceError(f"{place}: {part!r:.40} is not a plain number, such as 0.05 or 2.5m.")
    return number


def _ambiguous(part: str, place: str) -> RmoceError:
    return RmoceError(
        f"{place}: {part} is ambiguous. Write {part.replace(',', '')} or {part.replace(',', '.')}."
    )
