"""Sharing out blocks of trials. A block gives the same wherever it is evaluated."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator
from concurrent.futures import Executor, Future
from typing import IO, Any

import numpy as np

from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats
from rmoce_xl.simulation.model import Model, Trials
from rmoce_xl.simulation.workbook import Question

_WORTH_HELP = 3.0  # Seconds of work left. A helper takes about one to start.
_MOST_HELPERS = 7
_TASKS_WAITING = 64
_BLOCKS_IN_A_TASK = 4  # A task carries the workbook, so it should not be too short.
_SERVE = f"from {__name__} import serve; serve()"

_worker = threading.local()


def evaluated(
    model: Model, levels: Floats, executor: Executor | None
) -> Generator[tuple[slice, Trials], None, None]:
    """Each stretch of trials once, in any order. Its levels may then be overwritten."""
    return _here(model, levels) if executor is None else _by_executor(model, levels, executor)


def _stretches(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _here(model: Model, levels: Floats) -> Generator[tuple[slice, Trials], None, None]:
    """In this process, and in others too once it is clear that they will pay."""
    blocks = _stretches(levels.shape[1], model.block)
    waiting, helpers, start = deque(range(len(blocks))), list[_Helper](), time.perf_counter()
    unfinished, helped = set(waiting), dict[int, Trials]()
    try:
        while unfinished:
            if helped:
                number, trials = helped.popitem()
            else:
                # At the end, take over a helper's block rather than wait for one that may be dead.
                number = min(unfinished) if (taken := _take(waiting)) is None else taken
                trials = model.run(levels[:, blocks[number]])
            if number in unfinished:
                unfinished.remove(number)
                yield blocks[number], trials
            done = len(blocks) - len(unfinished)
            if not helpers and (time.perf_counter() - start) / done * len(waiting) > _WORTH_HELP:
                count = min(_cores() - 1, _MOST_HELPERS, len(waiting) - 1)
                with contextlib.suppress(OSError):  # This process can do it all.
                    for _ in range(count):
                        helpers.append(_Helper(model, levels, blocks, waiting, helped))
    finally:
        for helper in helpers:
            helper.stop()


def _take(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Helper:
    """A process, and a thread that feeds it. `multiprocessing` would run the user's script anew."""

    def __init__(
        self,
        model: Model,
        levels: Floats,
        blocks: list[slice],
        waiting: deque[int],
        helped: dict[int, Trials],
    ) -> None:
        process = self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

        def ask(request: object) -> Any:
            assert process.stdin and process.stdout
            _send(request, process.stdin)
            return pickle.load(process.stdout)

        def feed() -> None:
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), process:
                ask((model.question, model.fast))
                while (number := _take(waiting)) is not None:
                    helped[number] = ask(levels[:, blocks[number]])

        self._thread = threading.Thread(target=feed, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._process.kill()
        self._thread.join()


def serve() -> None:
    """A helper's whole life. It ends when its input does."""
    question, fast = pickle.load(sys.stdin.buffer)
    model = Model(question, fast=fast)
    _send("ready", sys.stdout.buffer)
    while True:
        _send(model.run(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _by_executor(
    model: Model, levels: Floats, executor: Executor
) -> Generator[tuple[slice, Trials], None, None]:
    run, stretches = (
        uuid.uuid4().hex,
        deque(_stretches(levels.shape[1], model.block * _BLOCKS_IN_A_TASK)),
    )
    tasks = deque[tuple[slice, Future[Trials]]]()
    try:
        while stretches or tasks:
            while stretches and len(tasks) < _TASKS_WAITING:
                stretch = stretches.popleft()
                task = executor.submit(_work, run, model.question, model.fast, levels[:, stretch])
                tasks.append((stretch, task))
            try:
                trials = tasks[0][1].result()
            except Exception as error:  # A worker that died, say.
                raise RmoceError(f"A worker could not finish its trials: {error!r}") from error
            yield tasks.popleft()[0], trials
    finally:
        for _, task in tasks:
            task.cancel()


def _work(run: str, question: Question, fast: bool, levels: Floats) -> Trials:
    """Each thread of a worker loads the model once for a run."""
    if getattr(_worker, "run", None) != run:
        _worker.model, _worker.run = Model(question, fast=fast), run
    model: Model = _worker.model
    parts = [model.run(levels[:, block]) for block in _stretches(levels.shape[1], model.block)]
    return Trials(*(np.hstack(tables) for tables in zip(*parts, strict=True)))
