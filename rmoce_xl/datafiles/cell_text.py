"""What the text of one cell says: a number as people write it, or something else."""

import math
import re
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

Mark: TypeAlias = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")

UNCALCULATED = "#UNCALCULATED!"  # Stands for a formula whose result the file does not hold.
NO_VALUE = "\u2063"  # An invisible mark, put before a code that the user says means no value.


class Number(NamedTuple):
    value: float
    unit: str


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()  # n/a
    NUMBER = auto()  # (1,200.50)
    QUANTITY = auto()  # 12 kg, but also 10Y
    DATE = auto()  # 31 Jan 2024
    ERROR = auto()  # #DIV/0!
    NEAR_NUMBER = auto()  # about 12
    WORD = auto()


NUMERIC = (Kind.NUMBER, Kind.QUANTITY)


# Not NFKC, which would turn 10² into 102.
_TYPOGRAPHY = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # Full-width ASCII
    | dict.fromkeys("\t\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\u2060\ufeff", "")
    | {"’": "'", "￥": "¥"}
)

CURRENCY = (
    r"[A-Z]{0,3}[$€£¥₹₩₽₺₪₫₦₱฿]|kr\.?|Fr\.?|Rs\.?|zł|Kč"
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|HUF"
    r"|BRL|MXN|ZAR|TRY|RUB|AED|SAR|ILS"
)
_CURRENCY = re.compile(CURRENCY)
_WORD = r"[^\W\d_²³¹⁰-⁹¼-¾⅐-⅞]"
_WRITTEN = re.compile(
    rf"""
    (?P<lead>[-+(]?)\ *(?P<currency>{CURRENCY})?\ *(?P<inner>[-+(]?)\ *
    (?P<digits>[.,]?[0-9](?:[0-9.,'\ ]*[0-9])?)(?:[eE](?P<exponent>[-+]?[0-9]{{1,4}}))?
    \ *(?P<closing>[-)]?)\ *
    (?P<unit>%|(?:[kKmM]\ ?)?(?:{CURRENCY})|(?![eE]\b){_WORD}+(?:/{_WORD}+|\ (?:{CURRENCY}))?)?
    \ *(?P<trail>[-)]?)
    """,
    re.VERBOSE,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_LONGEST = 80


def _digits(mark: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    indian = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    whole = f"[0-9]*|{western}" + (f"|{indian}" if mark == "." else "")
    return re.compile(rf"(?:{whole})(?:[{mark}][0-9]+)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_PLAIN = {
    mark: re.compile(rf"[-+]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")
    for mark in MARKS
}

_DECIMAL = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?")
_ACCOUNTING_ZERO = re.compile(rf"({CURRENCY}) *-|- *({CURRENCY})")
_MISSING = re.compile(
    r"-+|\.+|…|\?+|:|n[./]? ?[acdmrsv]\.?|<na>|\\n|nan|null|none|tb[acd]|k\. ?a\.|missing"
    r"|unknown|pending|no data|not (?:available|applicable|reported)|\(blank\)",
    re.IGNORECASE,
)
_ERROR = re.compile(
    r"#[^\W\d][\w/¡]*[!?]|#[¡¿]\S+|#N/?[ADV]|#{3,}|Err:\d+|(?i:[-+]?(inf(inity)?|∞))"
)
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_DATE = re.compile(
    rf"""
    (?: \d{{4}}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.](?:\d\d|\d{{4}})
      | (?:19|20)\d\d(?:[-/]\d\d?|[-\ ]?[qmwh]\d\d?) | \d\d?[-/](?:19|20)\d\d
      | [qh][1-4][-\ ]?\d{{2,4}}
      | \d\d?\.?[-\ ]?{_MONTH}(?:[-\ ,]*\d{{2,4}})? | {_MONTH}[-\ ]\d{{1,4}}(?:,?\ \d{{4}})?
    )(?:[T\ ]\d\d?:\d\d.*)?
    | \d\d?:\d\d(?::[\d.]+)?(?:\ ?[ap]m)?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NEAR_NUMBER = re.compile(
    r"(?:(?:about|approx\w*|around|ca?|circa|est\w*|over|under|up to|nearly)\b)?\W*\d[\d\W]*",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Plain signs and spaces, without the wrappers that keep Excel from converting a text."""
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def read_number(text: str, mark: Mark) -> Number | None:
    """The finite number that `text` spells with this decimal mark. 5% is 0.05 with the unit %."""
    text = tidy(text)
    number = (
        Number(float(text.replace(",", ".")), "")
        if _PLAIN[mark].fullmatch(text)
        else _read_written(text, mark)
    )
    return number if number and math.isfinite(number.value) else None


def read_plain(texts: list[str], mark: Mark) -> list[float] | None:
    """A quick way for many texts at once, if all are bare numbers such as -12.5 or 1e6."""
    if re.fullmatch(rf"[-+0-9eE{mark}]*", "".join(texts)):
        with suppress(ValueError):
            return [float(text.replace(",", ".")) for text in texts]
    return None


def _read_written(text: str, mark: Mark) -> Number | None:
    # Accounting formats pad a cell to its width.
    text = " ".join(filter(None, text.split(" "))) if "   " in text else text
    if len(text) > _LONGEST:
        return None
    if not (parts := _WRITTEN.fullmatch(text)):
        zero = _ACCOUNTING_ZERO.fullmatch(text)
        return Number(0.0, zero[1] or zero[2]) if zero else None
    sign = _SIGNS.get("".join(parts.group("lead", "inner", "closing", "trail")))
    if sign is None or not _DIGITS[mark].fullmatch(parts["digits"]):
        return None
    unit = " ".join(filter(None, parts.group("currency", "unit")))
    if "%" in unit and unit != "%":
        return None
    # Shifting the exponent keeps 0.7% exactly equal to 0.007, which dividing would not.
    exponent = int(parts["exponent"] or 0) - 2 * (unit == "%")
    return Number(float(f"{sign}{parts['digits'].translate(_TO_PYTHON[mark])}e{exponent}"), unit)


def is_currency(unit: str) -> bool:
    return bool(_CURRENCY.fullmatch(unit))


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind:
    if _DECIMAL.fullmatch(text):  # Most cells of most files.
        return Kind.NUMBER
    text = tidy(text)
    if not text:
        return Kind.BLANK
    if text.startswith(NO_VALUE) or _MISSING.fullmatch(text):
        return Kind.MISSING
    if _ERROR.fullmatch(text):
        return Kind.ERROR
    if _DATE.fullmatch(text):
        return Kind.DATE
    if number := read_number(text, ".") or read_number(text, ","):
        plain = number.unit in ("", "%") or is_currency(number.unit)
        return Kind.NUMBER if plain else Kind.QUANTITY
    if len(text) <= _LONGEST and _NEAR_NUMBER.fullmatch(text):
        return Kind.NEAR_NUMBER
    return Kind.WORD
