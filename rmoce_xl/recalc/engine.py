"""The gateway to formualizer, which evaluates a bare copy of the cells that it is given."""

import html
import io
import itertools
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import formualizer

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.interrupts import noting_ctrl_c
from rmoce_xl.sheet.cells import Cell, CellError, Grid
from rmoce_xl.xlsx.area import Position, column_letters
from rmoce_xl.xlsx.markup import markup_for

# What the engine passes and takes: a value, a dictionary for an error, or rows of these.
Raw: TypeAlias = Any

_KINDS = {error: error.name.capitalize() for error in CellError}
_ERRORS = {kind: error for error, kind in _KINDS.items()} | {"Div": CellError.DIV0}
_KINDS[CellError.DIV0] = "Div"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
# The user's file has passed our own limits already.
_NO_LIMITS = dict.fromkeys(("max_input_bytes", "max_expanded_bytes", "max_part_bytes"), 2**40)
_CELLS_AT_ONCE = 10_000
_FAULTS = (OSError, RuntimeError, formualizer.ExcelEvaluationError)


class CannotEvaluateError(Exception):
    """A formula has no value that can be trusted. The message says why."""


class Cells(NamedTuple):
    values: Mapping[Position, Cell]
    formulas: Mapping[Position, str]


class Engine:
    """Sheets are known by number, and formulas call them by `sheet_name`."""

    def __init__(
        self,
        sheets: Sequence[Cells],
        functions: Mapping[str, Callable[..., Raw]],
        *,
        date1904: bool,
    ) -> None:
        settings = formualizer.EvaluationConfig()
        settings.enable_parallel = False  # Our functions hold the GIL.
        settings.cycle_detection = "runtime"  # Also sees a circle closed by OFFSET or INDIRECT.
        settings.date_system = "1904" if date1904 else "1900"
        config = formualizer.WorkbookConfig(
            mode=formualizer.WorkbookMode.Ephemeral, eval_config=settings
        )
        self._raised: list[BaseException] = []
        try:
            self._workbook = formualizer.Workbook.from_bytes(
                _as_xlsx(_with_detours(sheets), date1904), config=config, load_limits=_NO_LIMITS
            )
            self._workbook.set_temporal_egress("serial")
            for name, function in functions.items():
                self._workbook.register_function(name, self._watched(function), max_args=None)
        except _FAULTS as error:
            raise RmoceError(f"The formula engine failed: {error}") from error

    def evaluate(self) -> None:
        """All formulas the first time, and then those that depend on a cell that has been set."""
        try:
            with noting_ctrl_c(self._raised):
                self._workbook.evaluate_all()
        except _FAULTS as error:
            raise RmoceError(f"The formula engine failed: {error}") from error
        if self._raised:
            first, self._raised[:] = self._raised[0], []
            raise first

    def set(self, sheet: int, position: Position, value: Cell) -> None:
        self._workbook.set_value(sheet_name(sheet), *position, from_cell(value))

    def value(self, sheet: int, position: Position) -> Cell:
        raw = self._workbook.get_value(sheet_name(sheet), *position)
        if type(raw) is float and math.isfinite(raw):
            return raw
        if isinstance(raw, dict) and raw["kind"] == "Circ":
            raise CannotEvaluateError("it is part of a circular reference")
        unknown = isinstance(raw, dict) and raw["kind"] not in _ERRORS
        if unknown or (raw is None and self._workbook.get_formula(sheet_name(sheet), *position)):
            raise CannotEvaluateError("the formula engine cannot evaluate it")
        return to_cell(raw)

    def _watched(self, function: Callable[..., Raw]) -> Callable[..., Raw]:
        """The engine turns any exception into #VALUE!, even Ctrl-C. Keep it to raise later."""
        raised = self._raised

        def watched(*arguments: Raw) -> Raw:
            try:
                return None if raised else function(*arguments)
            except BaseException as error:
                raised.append(error)
                return None

        return watched


def sheet_name(number: int) -> str:
    return f"sheet_{number}"


def to_cell(raw: Raw) -> Cell:
    if isinstance(raw, dict):
        return _ERRORS.get(raw["kind"], CellError.VALUE)
    if raw is None or isinstance(raw, str | bool):
        return raw
    return float(raw) if math.isfinite(raw) else CellError.NUM


def to_grid(raw: Raw) -> list[list[Cell]]:
    if not isinstance(raw, list):
        return [[to_cell(raw)]]
    if set(map(type, itertools.chain.from_iterable(raw))) <= {float, str, type(None)}:
        return raw
    return [[to_cell(cell) for cell in row] for row in raw]


def from_cell(cell: Cell) -> Raw:
    return {"type": "Error", "kind": _KINDS[cell]} if isinstance(cell, CellError) else cell


def from_grid(grid: Grid) -> Raw:
    """A single cell goes as a plain value, so that any of the engine's functions takes it."""
    rows = [[from_cell(cell) for cell in row] for row in grid]
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


def _with_detours(sheets: Sequence[Cells]) -> list[Cells]:
    """Move each formula that computes a reference to its place on an extra sheet, and point there.

    The engine misses a cell that reaches itself by OFFSET or INDIRECT, but not a circle of two.
    """
    copies, extras = [], list[Cells]()
    for values, formulas in sheets:
        moved = {p: f for p, f in formulas.items() if "OFFSET(" in f or "INDIRECT(" in f}
        extra = sheet_name(len(sheets) + len(extras))
        detours = {(row, column): f"{extra}!{column_letters(column)}{row}" for row, column in moved}
        copies.append(Cells(values, {**formulas, **detours} if moved else formulas))
        if moved:
            extras.append(Cells({}, moved))
    return copies + extras


def _as_xlsx(sheets: Sequence[Cells], date1904: bool) -> bytes:
    """The engine loads a file ten times as fast as it takes cells through its Python API."""
    numbers = range(len(sheets))
    tabs = "".join(
        f'<sheet name="{sheet_name(n)}" sheetId="{n + 1}" r:id="r{n}"/>' for n in numbers
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("[Content_Types].xml", f'<Types xmlns="{_PACKAGE}/content-types"/>')
        archive.writestr("_rels/.rels", _links("officeDocument", ["xl/workbook.xml"]))
        archive.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_OFFICE}">'
            f'<workbookPr date1904="{date1904:d}"/><sheets>{tabs}</sheets></workbook>',
        )
        parts = [f"worksheets/{sheet_name(n)}.xml" for n in numbers]
        archive.writestr("xl/_rels/workbook.xml.rels", _links("worksheet", parts))
        for part, cells in zip(parts, sheets, strict=True):
            pieces = _sheet_xml(cells)
            with archive.open(f"xl/{part}", "w") as file:
                while xml := "".join(itertools.islice(pieces, _CELLS_AT_ONCE)):
                    file.write(xml.encode())
    return buffer.getvalue()


def _links(kind: str, parts: Sequence[str]) -> str:
    links = "".join(
        f'<Relationship Id="r{n}" Type="{_OFFICE}/{kind}" Target="{part}"/>'
        for n, part in enumerate(parts)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'


def _sheet_xml(cells: Cells) -> Iterator[str]:
    values, formulas = cells
    spell = markup_for("").spell
    yield f'<worksheet xmlns="{_MAIN}"><sheetData>'
    current, number = 0, ""
    for position in sorted([*formulas, *(cell for cell in values if cell not in formulas)]):
        row, column = position
        if row != current:
            yield f'</row><row r="{row}">' if current else f'<row r="{row}">'
            current, number = row, str(row)
        start = f'<c r="{column_letters(column)}{number}"'
        if formula := formulas.get(position):
            yield f"{start}><f>{html.escape(formula, False)}</f></c>"
        elif type(value := values[position]) is float:
            yield f"{start}><v>{value!r}</v></c>"
        else:
            kind, content = spell(value)
            yield f"{start}{kind}>{content}</c>"
    yield f"{'</row>' if current else ''}</sheetData></worksheet>"
