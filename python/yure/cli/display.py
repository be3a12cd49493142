"""What a command shows while it works. Progress bars are for terminals only."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from yure.runtime.log import log
from yure.runtime.runner import Progress


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def tell(lines: list[str]) -> None:
    """Print and log an answer at once. The work goes on if nobody reads it, as in ``yure … | head``."""
    for line in lines:
        log.info("%s", line)
    try:
        print(*lines, sep="\n", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def progress_bars() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.TextColumn("{task.description}"), progress.BarColumn(), progress.TaskProgressColumn()
    remaining = progress.TimeRemainingColumn(elapsed_when_finished=True)
    bars = progress.Progress(*columns, remaining, console=Console(stderr=True), transient=True)
    tasks: dict[str, progress.TaskID] = {}

    def show(stage: str, fraction_done: float) -> None:
        bars.start()  # no sooner, because its thread must not run while processes are forked
        if stage not in tasks:
            tasks[stage] = bars.add_task(stage, total=1)
        elif fraction_done == 0:
            bars.reset(tasks[stage])
        bars.update(tasks[stage], completed=fraction_done)

    try:
        yield show
    finally:
        if tasks:
            bars.stop()
