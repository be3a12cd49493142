"""Figures side by side. Drawing holds Python's lock, so it takes processes and not threads."""

import multiprocessing
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from yure.cli.display import progress_bars
from yure.cli.stopping import stop_with_parent
from yure.errors import YureError
from yure.jobs.reports import Mapper
from yure.runtime.log import LoggedProgress
from yure.runtime.runner import Progress, thread_count

#: A fork starts with the libraries and the result in memory. The system libraries of macOS do not survive one.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_STAGE = "Drawing figures"

#: In a child, what it does with each item.
_task: Callable[[Any], Any]


@contextmanager
def drawing(threads: int | None) -> Iterator[Mapper]:
    """Yield a ``map`` that starts at once, in up to ``threads`` processes, and shows its progress."""
    most = thread_count(threads)
    pools = []

    def mapper(task: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        count = min(most, len(items))
        if count > 1:
            pools.append(_pool(task, count))
        outcomes = pools[-1].map(_do, items) if count > 1 else map(task, items)
        return _counted(outcomes, len(items), LoggedProgress(progress))

    try:
        with progress_bars() as progress:
            yield mapper
    except BrokenProcessPool:
        raise YureError(
            "A process that drew figures was killed, perhaps for lack of memory. The tables are whole. "
            "Draw the figures with 'yure report FOLDER --threads 1'."
        ) from None
    finally:
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def _pool(task: Callable[[Any], Any], count: int) -> ProcessPoolExecutor:
    """The task holds the whole result, so each child gets it once, as it starts."""
    return ProcessPoolExecutor(count, multiprocessing.get_context(START_METHOD), _start, (task,))


def _start(task: Callable[[Any], Any]) -> None:
    global _task
    _task = task
    stop_with_parent()


def _do(item: Any) -> Any:
    return _task(item)


def _counted(outcomes: Iterable[Any], count: int, progress: Progress) -> Iterator[Any]:
    progress(_STAGE, 0)
    for done, outcome in enumerate(outcomes, 1):
        progress(_STAGE, done / count)
        yield outcome
