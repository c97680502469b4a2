"""Recalculating many workbooks side by side."""

import multiprocessing
import os
import uuid
from collections.abc import Iterable
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.result import Recalculation
from rmoce_xl.recalc.run import FileName, Inputs, recalculate

_MAX_WORKERS = 61  # The most that Windows allows.


def recalculate_many(
    paths: Iterable[FileName],
    *,
    inputs: Inputs | None = None,
    check: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
    verify: bool = True,
) -> dict[Path, Recalculation | RmoceError]:
    """Recalculate each workbook in place. One that fails gives its error, and the rest go on.

    Args:
        paths: The workbooks. The result has them in the same order.
        inputs: As for `recalculate`, written into every workbook.
        check: Write nothing.
        executor: Where to run, by default in a process for each core. Its workers must see the
            same files.
        progress: Show a bar on standard error.
        verify: As for `recalculate`.

    Example:
        >>> from openpyxl import Workbook
        >>> for region, loss in [("north", -10), ("south", -25)]:
        ...     model = Workbook()
        ...     model.active.append([loss, 30, '=OCE(A1:B1, "cvar(0.5)")'])
        ...     model.save(f"{region}.xlsx")
        >>> results = recalculate_many(["north.xlsx", "south.xlsx"])
        >>> {path.name: result.value("C1") for path, result in results.items()}
        {'north.xlsx': -10.0, 'south.xlsx': -25.0}
    """
    books = list(dict.fromkeys(map(Path, paths)))
    outcomes: dict[Path, Recalculation | RmoceError] = {}
    with ExitStack() as stack:
        if executor is None:
            workers = max(1, min(len(books), os.cpu_count() or 1, _MAX_WORKERS))
            # A forked child would inherit the locks of the solvers' threads.
            executor = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
            stack.callback(executor.shutdown, cancel_futures=True)
        futures = {
            executor.submit(
                _attempt, book.absolute(), inputs, check, verify, uuid.uuid4().hex
            ): book
            for book in books
        }
        finished = as_completed(futures)
        for future in tqdm(finished, total=len(books), unit="workbook", disable=not progress):
            book = futures[future]
            try:
                outcomes[book] = future.result()
            except Exception as error:  # A worker that died, say. The others may have finished.
                outcomes[book] = RmoceError(f"{book} was not recalculated: {error!r}")
    return {book: outcomes[book] for book in books}


def _attempt(
    book: Path, inputs: Inputs | None, check: bool, verify: bool, _unique: str
) -> Recalculation | RmoceError:
    """Dask reuses the result of a call with the same arguments, though the file has changed."""
    try:
        return recalculate(book, inputs=inputs, check=check, verify=verify)
    except RmoceError as error:
        return error
