"""RMOCE's result "ranking": the alternatives by RMOCE, beside the other measures."""

import math
import textwrap

from rmoce_xl.analysis.choice.luck import observed
from rmoce_xl.analysis.choice.ranking import DOUBTS, Ranking
from rmoce_xl.analysis.choice.ranking_findings import RankingFindings
from rmoce_xl.errors import RmoceError
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.chart_tables import curves_among
from rmoce_xl.sheet.declare import Rows
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_utility
from rmoce_xl.sheet.outcomes import read_prospects
from rmoce_xl.sheet.payoffs import read_headers
from rmoce_xl.sheet.ranges import Range

_FINDINGS = ("lead", "own choice", "doubt", "measures")
DOUBT_ROWS = tuple(f"at doubt {100 * doubt:g}%" for doubt in DOUBTS)
RANKING = Layout(
    (
        # For the ranking as a whole, in the first column.
        *("leader", "margin", "doubt", "domain from", "domain to", "observations"),
        *(f"finding on {subject}" for subject in _FINDINGS),
        # For each alternative.
        *("name", "rank", "place", "equivalent", "mean", "oce", "moce"),
        *("range from", "range to", "catches up at", "outcomes used"),
        # For the leaders.
        *DOUBT_ROWS,
    )
)


@shared
def ranking_table(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None,
    labels: Range | None,
    *options: Range | None,
) -> Rows:
    """Like "details", it has the cause of an error in its notes."""
    for option in filter(None, options):
        raise RmoceError(f'The result "ranking" takes no {option.name}.')
    try:
        words = read_labels(labels)
        prospects = [column.prospect for column in read_prospects(outcomes, probabilities)]
        names, headers = read_headers(outcomes, len(prospects), words)
        ranking = Ranking(prospects, names, read_utility(utility), radius.number())
    except RmoceError as error:
        return RANKING.table([RANKING.column({"leader": error.with_traceback(None)})])
    findings = RankingFindings(ranking, words)
    first, *others = (_entries(ranking, index, header) for index, header in enumerate(headers))
    first |= _whole(ranking, findings, headers)
    columns = [RANKING.column(first, list(findings.notes())), *map(RANKING.column, others)]
    return RANKING.table(columns)


def _whole(ranking: Ranking, findings: RankingFindings, headers: list[Cell]) -> dict[str, Entry]:
    low, high = ranking.results[0].domain
    samples = (observed(one) and one.sample_size != 1 for one in ranking.prospects)
    entries: dict[str, Entry] = {
        "leader": headers[ranking.leader],
        "margin": ranking.margin,
        "doubt": ranking.doubt,
        "domain from": low,
        "domain to": high,
        "observations": "yes" if all(samples) else "no",
    }
    said = findings.lead, findings.own_choice, findings.doubt, findings.measures
    for subject, sentence in zip(_FINDINGS, said, strict=True):
        entries[f"finding on {subject}"] = textwrap.shorten(sentence or "", 255, placeholder=" …")
    return entries


def _entries(ranking: Ranking, index: int, header: Cell) -> dict[str, Entry]:
    figures = {measure: each[index] for measure, each in ranking.others.items()}
    figures["range from"], figures["range to"] = ranking.certainty_ranges[index] or (None, None)
    if index != ranking.leader:
        figures["catches up at"] = ranking.catching_up[index]
    if index in ranking.order[: curves_among(len(ranking.order))]:
        for label, doubt in zip(DOUBT_ROWS, DOUBTS, strict=True):
            figures[label] = ranking.at_doubt(index, doubt)
    entries: dict[str, Entry] = {
        "name": header,
        "rank": float(ranking.ranks[index]),
        "place": ranking.order.index(index) + 1.0,
        "equivalent": ranking.equivalents[index],
        "outcomes used": float(ranking.prospects[index].outcomes.size),
    }
    for label, figure in figures.items():
        entries[label] = "n/a" if figure is None else "never" if figure == math.inf else figure
    return entries
