"""The arguments of `simulate`, from the text that the command takes."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.notation import read_parameter
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation.run import MAX_ALTERNATIVES

_LIKE_A_NUMBER = re.compile(r"[-+−]?\.?\d[\d.,e+-]*\s*(?:%|k|m|bn)?", re.IGNORECASE)
_WORDS = {"TRUE": True, "FALSE": False}


def read_trials(text: str) -> int:
    number = read_parameter(re.sub(r"[,_](?=\d{3}(?!\d))", "", text), "--trials")
    if not number.is_integer():
        raise RmoceError(f"--trials must be a whole number, not {text}.")
    return int(number)


def read_inputs(texts: Iterable[str]) -> dict[str, str]:
    return dict(_settings(texts, "--input", '"price=pert(40,50,70)"'))


def read_correlations(texts: Iterable[str]) -> dict[tuple[str, str], float]:
    correlations = {}
    for names, value in _settings(texts, "--correlate", "price,volume=-0.6"):
        pair = [name.strip() for name in names.split(";" if ";" in names else ",")]
        if len(pair) != 2:
            raise RmoceError(
                f"--correlate takes two inputs, as in price,volume=-0.6, not {names!r}. If a name "
                "has a comma, put ; between the two."
            )
        correlations[pair[0], pair[1]] = read_parameter(value, f"--correlate {names}")
    return correlations


def read_vary(texts: Iterable[str]) -> dict[str, list[Cell]]:
    settings = _settings(texts, "--vary", "order=50:100:10 or order=50,65,80")
    return {name: _values(text, f"--vary {name}") for name, text in settings}


def _settings(texts: Iterable[str], flag: str, example: str) -> Iterator[tuple[str, str]]:
    seen = set()
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not (name and value):
            raise RmoceError(f"{flag} is written as {example}, not as {text!r:.60}.")
        if name.lower() in seen:
            raise RmoceError(f"{flag} is given twice for {name}.")
        seen.add(name.lower())
        yield name, value


def _values(text: str, place: str) -> list[Cell]:
    if ":" in text:
        return _steps(text, place)
    parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
    if "" in parts or any(re.match(r"0\d", part) for part in parts[1:]):
        raise RmoceError(f"{place}: write values as 5000,8000, with no separator of thousands.")
    numbers = [bool(_LIKE_A_NUMBER.fullmatch(part)) for part in parts]
    return [
        read_parameter(part, place) if is_number else _WORDS.get(part.upper(), part)
        for part, is_number in zip(parts, numbers, strict=True)
    ]


def _steps(text: str, place: str) -> list[Cell]:
    # In decimals, so that the third of 0.1:0.5:0.1 is 0.3 itself.
    ends = [Decimal(f"{read_parameter(part.strip(), place):.15g}") for part in text.split(":")]
    if len(ends) != 3 or not ends[2] or (ends[1] - ends[0]) / ends[2] < 0:
        raise RmoceError(f"{place}: write first:last:step, as in 50:100:10, not {text}.")
    first, last, step = ends
    count = int((last - first) / step) + 1
    if count > MAX_ALTERNATIVES:
        raise RmoceError(f"{place}: that is {count:,} values; the limit is {MAX_ALTERNATIVES}.")
    return [float(first + number * step) for number in range(count)]
