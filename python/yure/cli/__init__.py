"""The command line. A command's module is imported only when it runs, which keeps ``yure --help`` quick."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from cyclopts import App, CoercionError, CycloptsError

import yure
from yure.cli.startup import importing_libraries, tune_process
from yure.cli.stopping import stop_on_signals
from yure.cli.usage import help_around
from yure.errors import YureError
from yure.jobs.methods import METHODS


def summaries() -> dict[str, str]:
    """Each command's name, and its line of help."""
    methods = {method.command: method.summary for method in METHODS}
    return {
        "demo": "Run the methods on synthetic data with known answers.",
        **methods,
        "report": "Draw the report and the figures of a saved result.",
    }


def function_path(command: str) -> str:
    """Where a command's function is, as module:attribute."""
    return f"yure.cli.{command}:command" if command in ("demo", "report") else f"yure.cli.commands:{command}"


def application() -> App:
    app = App(
        name="yure",
        help="A seismic array engine. Start with 'yure demo'; 'yure COMMAND --help' lists a command's settings.",
        help_format="plaintext",
        version=lambda: yure.__version__,
        result_action="return_value",
    )
    for order, (name, summary) in enumerate(summaries().items()):
        app.command(function_path(name), name=name, help=summary, sort_key=order, **help_around(name))
    return app


def run(arguments: Sequence[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        application()(list(arguments), exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except CycloptsError as error:
        error.verbose = False
        command = f" {arguments[0]}" if arguments and arguments[0] in summaries() else ""
        return _fail(f"{error}{_if_swallowed(error)}\nRun 'yure{command} --help' to see what it takes.", 2)
    except YureError as error:
        return _fail(error.for_command_line(), 1)
    except MemoryError:
        return _fail("The memory ran out. Give fewer files or a smaller job, or use fewer --threads.", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # as in `yure info … | head`
    except OSError as error:
        return _fail(
            f"{error.filename or 'A file'}: {error.strerror or error}. Check the disk and the permissions, and run again.",
            1,
        )
    return 0


def _if_swallowed(error: CycloptsError) -> str:
    """A flag that wants numbers may have taken the files that were typed after it."""
    token = error.token if isinstance(error, CoercionError) else None
    if token is None or not token.keyword or not os.path.lexists(token.value):
        return ""
    return f"\n{token.keyword} took {token.value} as one of its values. Put the files before the flags."


def _fail(message: str, status: int) -> int:
    print(f"yure: {message}", file=sys.stderr)
    return status


def _load_command(arguments: Sequence[str]) -> None:
    """Import what is about to run."""
    if "report" in arguments[:1]:
        with importing_libraries():
            import_module("yure.cli.report")
    for method in METHODS:
        if method.command in arguments[:1]:
            with importing_libraries():
                import_module("yure.cli.commands")
                method.module("command" if method.has_module("command") else "job")


def main() -> None:
    stop_on_signals()
    tune_process()
    _load_command(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    gc.freeze()  # nothing needs collecting on the way out
    sys.exit(status)
