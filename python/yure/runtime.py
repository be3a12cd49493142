"""Threads and progress: what every long computation is given."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from yure.errors import SettingsError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: Called with the name of a stage and the share of it that is done, from 0 to 1.
Progress: TypeAlias = Callable[[str, float], None]


def thread_count(threads: int | None) -> int:
    """The given number of threads, or by default one per processor that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise SettingsError(f"threads is {threads}; give 1 or more, or leave it out to use every processor")
    return threads


@dataclass(frozen=True)
class Runner:
    """Where a job's tasks run, and who hears of their progress. Neither changes the result."""

    threads: int
    progress: Progress | None = None

    def report(self, stage: str, fraction_done: float) -> None:
        if self.progress is not None:
            self.progress(stage, fraction_done)

    def map(self, stage: str, task: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Yield the outcomes in order, with few enough tasks in flight that memory stays bounded."""
        todo = list(items)
        self.report(stage, 0.0)
        pool = ThreadPoolExecutor(self.threads)
        try:
            for done, outcome in enumerate(_in_order(pool, task, todo, 2 * self.threads), 1):
                self.report(stage, done / len(todo))
                yield outcome
        finally:
            pool.shutdown(cancel_futures=True)


def _in_order(
    executor: Executor, task: Callable[[Item], Outcome], items: list[Item], in_flight: int
) -> Iterator[Outcome]:
    pending: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(task, item))
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
