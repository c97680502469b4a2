"""Evaluating the formulas that need it. All others go to the engine as their stored values."""

from collections.abc import Collection, Mapping

from rmoce_xl.recalc.batch import Batch, Evaluation
from rmoce_xl.recalc.data_tables import Tables
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.xlsx.area import Area, Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.worksheet import Address, Region, Sheet

# Spills whose sizes still change after so many rounds depend on themselves, or on chance.
_MAX_ROUNDS = 20


def evaluate(
    book: Book,
    graph: Graph,
    seeds: Collection[Address],
    refused: Mapping[Address, str],
    affected: Collection[Address] = (),
) -> Evaluation:
    """Evaluate `seeds` and their dependents, but not the `refused` and theirs.

    The size of a spill is known only afterwards, and decides what depends on it. So each round
    takes the sizes as given, and another follows if any changed. The same goes for the values of
    data tables. `affected` are the formulas that depend on a changed input.
    """
    stored: dict[Address, Area] = {}  # The area in the file of each spill that now has another.
    tables = Tables(book, graph, affected)
    resizings = 0
    while True:
        vacated = [Region(address.sheet, area) for address, area in stored.items()]
        pending = graph.with_dependents({*seeds, *graph.readers(vacated)})
        given: dict[Sheet, dict[Position, Cell]] = {sheet: {} for sheet in book.sheets.values()}
        for sheet, area in vacated:
            given[sheet].update(dict.fromkeys(area.positions()))
        tables.write(given)
        formulas = graph.in_order(pending - tables.all)
        result = Batch(book, graph, formulas, given).run({**tables.failures, **refused})
        resized = False
        for address, area in result.spills.items():
            if resizings < _MAX_ROUNDS and _has_room(book, address, area, vacated):
                stored.setdefault(address, _extent(address))
                _resize(address, area)
                resized = True
        if resized:  # A spill that is blocked now may not be once the others have their sizes.
            resizings += 1
            tables.distrust()
            continue
        if tables.update(pending - refused.keys(), result):
            continue
        lost = {a: f"its result cannot spill over {area.a1()}" for a, area in result.spills.items()}
        lost |= {a: cause for a, cause in result.failures.items() if a in stored}
        if not lost:
            break
        refused = {**refused, **lost}
        tables.distrust()
        for address in lost.keys() & stored.keys():
            _resize(address, stored.pop(address))
    tables.record(result)
    result.spills = {address: _extent(address) for address in stored}
    return result


def _has_room(book: Book, spill: Address, area: Area, vacated: list[Region]) -> bool:
    sheet, anchor = spill
    if area == Area.at(anchor):
        return True
    tables = [table.region.area for table in book.tables.values() if table.region.sheet is sheet]
    formulas = [_extent(Address(sheet, other)) for other in sheet.formulas if other != anchor]
    if not area.on_sheet or any(map(area.overlaps, sheet.merged + tables + formulas)):
        return False
    free = [_extent(spill), *(region.area for region in vacated if region.sheet is sheet)]
    occupied = (position for position in area.positions() if position in sheet.values)
    return all(any(part.holds(position) for part in free) for position in occupied)


def _extent(address: Address) -> Area:
    return address.formula.extent or Area.at(address.position)


def _resize(spill: Address, area: Area) -> None:
    spill.sheet.formulas[spill.position] = spill.formula._replace(extent=area)
