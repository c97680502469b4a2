"""The user's workbook as a function from the levels of its draws to its results."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model import notation
from rmoce_xl.model.distributions import FAMILIES, Law, LawLike, as_input, finite_quantiles
from rmoce_xl.model.numbers import read_number
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.standard.operands import ExcelError, number
from rmoce_xl.recalc.whatif import Answer, Replaced, WhatIf
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.sheet.declare import error_cell
from rmoce_xl.sheet.distributions import read_distribution
from rmoce_xl.sheet.ranges import Range
from rmoce_xl.simulation.fast.functions import random_between
from rmoce_xl.simulation.names import find_cell
from rmoce_xl.xlsx.area import Position
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.formula import Call, Constant, Node
from rmoce_xl.xlsx.graph import Family, Graph
from rmoce_xl.xlsx.names import locate
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Address, Formula, Region, Sheet

DRAWN = ("RAND", "RANDBETWEEN", "UNCERTAIN")
# The level of a draw, from its number among the workbook's.
Level: TypeAlias = Callable[[int], float]


@dataclass(frozen=True)
class Question:
    """All that a worker needs. Each of `choices` has a value for each of `decisions`."""

    content: bytes
    name: str
    results: tuple[str, ...]
    inputs: tuple[tuple[str, LawLike], ...]
    decisions: tuple[str, ...]
    choices: tuple[tuple[Cell, ...], ...]


class Workbook:
    """Each given input becomes a call of UNCERTAIN, in memory. The engine evaluates a trial."""

    def __init__(self, question: Question) -> None:
        self.book = book = Book(question.content, question.name)
        self.graph = Graph(book)
        self.results = [find_cell(book, text, "A result") for text in question.results]
        self.decisions = [find_cell(book, text, "A decision") for text in question.decisions]
        given = [(find_cell(book, text, "An input"), text, law) for text, law in question.inputs]
        set_cells = [*self.decisions, *(cell for cell, _, _ in given)]
        for cell in set_cells:
            if set_cells.count(cell) > 1:
                raise RmoceError(f"{cell} is given twice, as an input or a decision.")
        if len(set(self.results)) < len(self.results):
            raise RmoceError(f"A result is given twice among {', '.join(question.results)}.")
        self.given_names = {cell: text for cell, text, _ in given}
        self.given_laws: dict[Address, Law] = {}
        for cell, text, law in given:
            self._make_uncertain(cell, text, law)
        self.engine = WhatIf(book, self.graph, self.decisions, self.results, DRAWN)
        self.calls = self.engine.calls
        self._numbers = {(c.cell, id(c.call)): number for number, c in enumerate(self.calls)}
        # Why a draw failed in the last trial.
        self.problems: dict[Address, str] = {}
        self._laws = functools.lru_cache(maxsize=4096)(_law_of)
        # The formula that fills each cell whose value can change. A decision stands for itself.
        self.varying: dict[Address, Address] = {cell: cell for cell in self.decisions}
        self.varying |= {cell: a for a in self.engine.varying for cell in filled_by(a)}
        try:
            self.trial(question.choices[0], lambda _: 0.5)
        except CannotEvaluateError as error:
            raise RmoceError(f"The model cannot be simulated, because of {error}.") from None
        # The values of the other formulas that are needed, which the file may lack.
        self.steady: dict[Sheet, dict[Position, Cell]] = {s: {} for s in book.sheets.values()}
        self.texts: set[Address] = set()
        for cell in (cell for formula in self.engine.needed for cell in filled_by(formula)):
            # With INDIRECT any cell may be needed. One that is, and has no value, fails its trial.
            with contextlib.suppress(CannotEvaluateError):
                value = self.engine.value(cell)
                if cell not in self.varying:
                    self.steady[cell.sheet][cell.position] = value
                elif isinstance(value, str):
                    self.texts.add(cell)

    def trial(self, choice: Sequence[Cell], level: Level) -> list[Cell]:
        """The results. Raises CannotEvaluateError if one has no value that can be trusted."""
        self.problems.clear()
        return self.engine.evaluate(choice, self.answer(self.calls, level))

    def answer(self, calls: Sequence[Replaced], level: Level) -> Answer:
        def drawn(number: int, arguments: Sequence[Grid | None]) -> Cell:
            cell, name, _ = calls[number]
            try:
                return self._draw(cell, name, arguments, level(number))
            except ExcelError as failure:
                return failure.error
            except RmoceError as error:
                self.problems[cell] = str(error)
                return error_cell(error)

        return drawn

    def number_of(self, cell: Address, node: Node) -> int | None:
        """Which of the draws this part of the cell's formula is, if it is one."""
        return self._numbers.get((cell, id(node)))

    def law(self, grid: Grid) -> Law:
        return self._laws(tuple(map(tuple, grid)))

    def constant(self, cell: Address) -> Cell:
        return self.steady[cell.sheet].get(cell.position, cell.sheet.values.get(cell.position))

    def varying_in(self, region: Region) -> list[Address]:
        sheet, area = region
        if area.height * area.width < len(self.varying):
            return [c for p in area.positions() if (c := Address(sheet, p)) in self.varying]
        return [c for c in self.varying if c.sheet is sheet and area.holds(c.position)]

    def read_by(self, cell: Address, part: Node | None = None) -> list[Address]:
        """The varying cells that a formula reads, or that a part of it does."""
        family = self.graph.families[cell] if part is None else Family(self.book, part)
        return [read for area in family.reads(cell.position) for read in self.varying_in(area)]

    def _draw(self, cell: Address, name: str, given: Sequence[Grid | None], level: float) -> Cell:
        levels, grids = np.array([level]), [grid for grid in given if grid is not None]
        if name == "RAND" and not grids:
            return level
        if name == "RANDBETWEEN" and [len(g) * len(g[0]) for g in grids] == [1, 1]:
            [drawn] = random_between(levels, *(number(grid[0][0]) for grid in grids))
            return CellError.NUM if np.isnan(drawn) else float(drawn)
        if name == "UNCERTAIN" and (len(grids) == 1 or cell in self.given_laws):
            law = self.given_laws.get(cell) or self.law(grids[0])
            return float(finite_quantiles(law, levels)[0])
        raise CannotEvaluateError(f"{name} with these arguments is not supported")

    def _make_uncertain(self, cell: Address, name: str, given: LawLike) -> None:
        sheet, position = cell
        for formula in sheet.formulas.values():
            if (area := formula.extent) and area.holds(position) and area.height * area.width > 1:
                raise RmoceError(f"{cell} cannot be an input: it is part of an array formula.")
        given = self._with_own_value(cell, given) if isinstance(given, str) else given
        source = self._in_cells(given) if isinstance(given, str) else None
        if source is None:
            self.given_laws[cell] = as_input(given, f"the distribution of {name}")
        sheet.formulas[position] = Formula("UNCERTAIN()", position)
        tree = Call("UNCERTAIN", () if source is None else (source,))
        self.graph.families[cell] = Family(self.book, tree)

    def _with_own_value(self, cell: Address, text: str) -> str:
        """In price=normal(price, 5), the second means the amount that the cell holds now."""
        value = cell.sheet.values.get(cell.position)

        def spelt(parameter: re.Match[str]) -> str:
            with contextlib.suppress(RmoceError):
                if (
                    read_number(parameter[0].strip()) is None
                    and find_cell(self.book, parameter[0], "") == cell
                ):
                    return repr(value)
            return parameter[0]

        return (
            re.sub(r"(?<=[(,;])[^(),;]+(?=[,;)])", spelt, text)
            if isinstance(value, float)
            else text
        )

    def _in_cells(self, text: str) -> Node | None:
        """An argument for UNCERTAIN, if the text is a range or has cells among its parameters."""
        if not (call := re.fullmatch(r"\s*([\w -]+)\((.*)\)\s*", text)):
            return None if notation.find_name(text, FAMILIES) else self._reference(text)
        parts = [part.strip() for part in call[2].split(";" if ";" in call[2] else ",")]
        cells = [None if read_number(p) is not None else self._reference(p) for p in parts]
        if not any(cells):
            return None
        pieces: list[Node] = [Constant(f'"{call[1]}("')]
        for part, cell in zip(parts, cells, strict=True):
            pieces += [cell or Constant('"' + part.replace('"', '""') + '"'), Constant('";"')]
        return Call("CONCATENATE", (*pieces[:-1], Constant('")"')))

    def _reference(self, text: str) -> Reference | None:
        try:
            return Reference.fixed(*locate(self.book, text))
        except RmoceError:
            return None


def filled_by(formula: Address) -> Iterator[Address]:
    return (Address(formula.sheet, position) for position in formula.sheet.filled_by(formula[1]))


def _law_of(grid: Grid) -> Law:
    cells = Range("distribution", grid)
    for _, message in cells.errors():
        raise RmoceError(message)
    if cells.blank:
        raise RmoceError("distribution is needed, and it is blank.")
    return as_input(read_distribution(cells))
