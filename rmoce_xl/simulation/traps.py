"""What is wrong with a model, or doubtful, that can be told before the first trial."""

from collections.abc import Iterator, Sequence

from rmoce_xl.errors import RmoceError
from rmoce_xl.notes import Note
from rmoce_xl.recalc.signatures import SIGNATURES
from rmoce_xl.recalc.translate import replaced_calls
from rmoce_xl.recalc.trees import our_name
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.simulation.model import Model
from rmoce_xl.simulation.names import name_cells
from rmoce_xl.simulation.workbook import DRAWN
from rmoce_xl.xlsx.worksheet import Address

_CELLS_LISTED = 4


def about_reach(model: Model, names: Sequence[str]) -> Iterator[Note]:
    """Of what is uncertain to the results, and of the decisions too."""
    workbook = model.workbook
    graph, needed = workbook.graph, workbook.engine.needed
    calls = {family: replaced_calls(family.tree, DRAWN) for family in set(graph.families.values())}
    reached = {workbook.calls[number].cell for number in model.draws}
    idle = [
        cell for cell, family in graph.families.items() if calls[family] and cell not in reached
    ]
    labels = name_cells(workbook.book, idle[:_CELLS_LISTED], workbook.varying)
    called = {c: f"{n} ({c})" for c, n in zip(idle, labels, strict=False) if str(c) not in n}
    listed = _listed([workbook.given_names.get(c) or called.get(c, str(c)) for c in idle])
    if all(model.sure):
        results = _listed(model.question.results)
        raise RmoceError(
            Note(
                "nothing_uncertain",
                f"Nothing uncertain reaches {results}. "
                + (f"These are uncertain, but lead elsewhere: {listed}. " if idle else "")
                + 'Mark an input with =UNCERTAIN("pert(40, 50, 70)"), or name one with --input.',
            )
        )
    read = {cell for formula in needed if workbook.decisions for cell in workbook.read_by(formula)}
    for name, cell in zip(model.question.decisions, workbook.decisions, strict=True):
        if cell not in read and cell not in workbook.results:
            raise RmoceError(
                f"No result depends on {name} ({cell}), so varying it changes nothing."
            )
    if idle:
        what = f"input {listed} reaches" if len(idle) == 1 else f"inputs {listed} reach"
        yield Note("idle_inputs", f"The uncertain {what} no result.", cells=list(map(str, idle)))
    if sure := [f'"{name}"' for name, is_sure in zip(names, model.sure, strict=True) if is_sure]:
        text = f"Nothing uncertain reaches {_listed(sure)}, which is the same in every trial."
        yield Note("sure_result", text)


def about_the_file(model: Model) -> Iterator[Note]:
    book, workbook = model.workbook.book, model.workbook
    kept = [cell for cell in workbook.engine.needed if cell not in workbook.varying]
    unknown: dict[str, Address] = {}
    for family, cell in {workbook.graph.families[cell]: cell for cell in reversed(kept)}.items():
        named = (name for name in family.functions - {*SIGNATURES, "SINGLE"} if name.isupper())
        unknown |= {name: cell for name in named if not our_name(name, FUNCTIONS)}
    if cell_of_draws := unknown.get("RANDARRAY"):
        raise RmoceError(
            f"RANDARRAY in {cell_of_draws} cannot be simulated. Use RAND() in each cell."
        )
    if unknown:
        listed = _listed([f"{name} in {cell}" for name, cell in sorted(unknown.items())])
        yield Note(
            "stored_values",
            f"These cannot be evaluated here, so they keep their stored values in every trial: "
            f"{listed}. If one is an add-in's distribution, give its cell one with --input.",
            functions=sorted(unknown),
        )
    if book.may_be_stale and any(cell.sheet.values.get(cell.position) for cell in kept):
        yield Note(
            "may_be_stale",
            "The workbook was saved without being calculated, or is set to manual calculation. "
            "Formulas that no input reaches keep their stored values, which may be out of date.",
        )
    if book.calculation.get("fullPrecision") in ("0", "false"):
        text = "The workbook asks for precision as displayed. Values were calculated in full."
        yield Note("full_precision", text)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _CELLS_LISTED
    return ", ".join(names[:_CELLS_LISTED]) + (f" and {more:,} more" if more > 0 else "")
