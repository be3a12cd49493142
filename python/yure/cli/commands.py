"""Each method's command, as an attribute of this module that is made when the parser asks for it."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from yure.cli import options
from yure.cli.display import progress_bars, say, tell
from yure.cli.report import draw
from yure.errors import YureError
from yure.io.files import expanded
from yure.io.skipped import gathering_skipped
from yure.jobs.command import Call, command_of
from yure.jobs.methods import METHODS, Method
from yure.jobs.reports import saved_lines
from yure.jobs.result import Result
from yure.runtime.cluster import connected
from yure.runtime.log import logged_to
from yure.runtime.runner import Runner

#: More would push the answer off the screen.
_MOST_SKIPPED_LINES = 10


def __getattr__(name: str) -> Callable[..., None]:
    for method in METHODS:
        if method.command == name:
            return _function(method)
    raise AttributeError(name)


def _function(method: Method) -> Callable[..., None]:
    command = command_of(method)

    def function(*files: str, **given: Any) -> None:
        try:
            inputs, settings, flags, file = options.gathered(method.command, command, files, given)
        except YureError:
            with logged_to(_log_path(given)):
                raise
        call = Call(inputs, settings, flags, partial(_running, flags))
        with logged_to(_log_path(flags)), file.named_in_errors():
            with _naming_skipped():
                outcome = command.run(call)
            if isinstance(outcome, Result):
                _answer_then_draw(outcome, call)
            else:
                tell(outcome)

    return options.with_flags(function, command)


def _answer_then_draw(result: Result[Any], call: Call) -> None:
    tell([result.summary()])
    if call.flags.get("report") == "none":
        later = shlex.join(["yure", "report", str(call.folder)])
        tell([*saved_lines(call.folder), f"Tables: {call.folder}. To draw the report: {later}"])
    else:
        draw(result, call.folder, call.flags.get("threads"))


def _log_path(flags: Mapping[str, Any]) -> Path | None:
    return None if flags.get("log") is None else expanded(flags["log"])


@contextmanager
def _naming_skipped() -> Iterator[None]:
    """Also when the job fails, since a skipped file may be the cause."""
    with gathering_skipped() as skipped:
        try:
            yield
        finally:
            for file in skipped[:_MOST_SKIPPED_LINES]:
                say(f"Left out: {file}")
            if len(skipped) > _MOST_SKIPPED_LINES:
                say(f"Left out: {len(skipped) - _MOST_SKIPPED_LINES} more files.")


@contextmanager
def _running(flags: Mapping[str, Any], may_spread: bool) -> Iterator[Runner]:
    scheduler = flags.get("scheduler") if may_spread else None
    with connected(scheduler, say) as client, progress_bars() as progress:
        yield Runner.of(flags.get("threads"), progress, client)
