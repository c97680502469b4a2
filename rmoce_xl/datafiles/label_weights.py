"""Probabilities that the labels of the rows give: P10, P50 and P90, or "Boom (30%)"."""

import re

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Floats, Rows, listing
from rmoce_xl.datafiles.cell_text import read_number
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.datafiles.totals import is_summary
from rmoce_xl.datafiles.weights import DECLINE

_LEVEL = r"(\d\d?(?:\.\d+)?|100)"
_PERCENTILE = re.compile(
    rf"(?i)\bp[- ]?{_LEVEL}\b|\b{_LEVEL}(?:st|nd|rd|th|%)? ?(?:percentile|pctl|%ile)"
)
_STATED = re.compile(r"(?i)(?:\(|\bp(?:rob\w*)? ?[=:]) ?(0?[.,]\d+|\d\d?(?:[.,]\d+)? ?%)\)?$")
_MOST_ROWS = 110
_MOST_ROUNDING = 0.02


def label_weights(table: Table, label: Field, rows: Rows) -> Floats | None:
    """A probability for each row, or 0 for one such as Mean. None if the labels give none."""
    if not 2 <= len(rows) <= _MOST_ROWS:
        return None
    texts = table.labels(label, rows)
    stated = _stated(table, texts)
    return _of_percentiles(table, label, texts) if stated is None else stated


def _stated(table: Table, labels: list[str]) -> Floats | None:
    figures = [found[1].replace(",", ".") for found in map(_STATED.search, labels) if found]
    shares = np.array([number.value for text in figures if (number := read_number(text, "."))])
    if len(shares) < len(labels):
        return None
    total = float(shares.sum())
    if abs(total - 1) > _MOST_ROUNDING:  # They may be rates of growth, say.
        text = (
            f"All rows are taken as equally likely. The figures in {listing(labels, 3)} add up to "
            f"{100 * total:.4g}%, so they are not taken as probabilities."
        )
        table.warnings.add("unused_weights", text)
        return None
    text = f"The probabilities are taken from {listing(labels, 3)}. For equal ones, add {DECLINE}."
    table.warnings.add("probabilities", text)
    return np.asarray(shares / total, float)


def _of_percentiles(table: Table, label: Field, texts: list[str]) -> Floats | None:
    levels = np.array([_level(text, roles.is_percentile(label.header)) for text in texts])
    given = np.sort(levels[~np.isnan(levels)])
    others = [text for text, level in zip(texts, levels, strict=True) if np.isnan(level)]
    # Products P1, P2 and P3 are no percentiles.
    spans_the_middle = 50 in given and given[0] <= 25 and 75 <= given[-1] <= 100
    if not spans_the_middle or not np.diff(given).all() or not all(map(is_summary, others)):
        return None
    # Each stands for the levels that are nearest to it, which for three is Swanson's rule.
    shares = np.diff([0, *(given[1:] + given[:-1]) / 2, 100]) / 100
    rule = " (Swanson's rule)" if given.tolist() == [10, 50, 90] else ""
    if given.tolist() == [5, 50, 95]:
        shares, rule = np.array([0.185, 0.63, 0.185]), " (the extended Pearson–Tukey rule)"
    pairs = [f"P{level:g} {100 * share:g}%" for level, share in zip(given, shares, strict=True)]
    left_out = f" Left out: {listing(others)}." if others else ""
    table.warnings[:] = [note for note in table.warnings if note.code != "possible_totals"]
    table.warnings.add(
        "percentiles",
        f"The rows are percentiles, weighted {listing(pairs, 9)}{rule}. This leaves out the tails, "
        f"and so any rare large loss.{left_out} For equal weights, add {DECLINE}.",
    )
    return np.where(np.isnan(levels), 0, np.interp(levels, given, shares))


def _level(label: str, is_headed: bool) -> float:
    """The percentile that a label names, from 0 to 100, or NaN."""
    if found := _PERCENTILE.search(label):
        return float(found[1] or found[2])
    if is_headed and (number := read_number(label.removesuffix("th").replace(",", "."), ".")):
        return round(100 * number.value, 9) if number.value < 1 else number.value
    return 50 if label.lower() == "median" else np.nan
