"""Write reference.md and the package's typed face, ``__init__.pyi``, from the methods' declarations."""

import inspect
import pkgutil
import textwrap
import typing
from pathlib import Path

import yure
from yure.cli import function_path, summaries
from yure.jobs import verbs
from yure.jobs.job import Job
from yure.jobs.methods import METHODS

STUB = Path(__file__).parents[1] / "python" / "yure" / "__init__.pyi"

HEAD = """# Commands

`make docs` writes this page from the settings models. A setting has one name everywhere: `--band-hz 0.5 2` is
`band_hz = [0.5, 2]` in a `--config` file, and `band_hz=(0.5, 2)` in Python. A switch is turned off
with `--no-` before its name.
"""


def takes(about, kind):
    """The names of a flag's values, or else its choices. A switch has neither."""
    if about.metavar:
        return about.metavar.replace("|", " or ")
    if typing.get_origin(kind) is typing.Literal:
        return ", ".join(sorted(typing.get_args(kind)))  # typing keeps the order of whichever came first
    return "".join(takes(about, inner) for inner in typing.get_args(kind))


def flags(command):
    """Each argument's names, what it takes, and its help."""
    for name, parameter in inspect.signature(pkgutil.resolve_name(function_path(command))).parameters.items():
        kind, about = typing.get_args(parameter.annotation)
        is_flag = parameter.kind is parameter.KEYWORD_ONLY
        yield (
            list(about.name) if is_flag else [name.upper()],
            "one or more" if parameter.kind is parameter.VAR_POSITIONAL else takes(about, kind),
            about.help,
        )


def page():
    lines = [HEAD]
    for command, summary in summaries().items():
        lines += [
            f"## yure {command}",
            "",
            summary,
            "",
            "| argument | takes | meaning |",
            "| --- | --- | --- |",
        ]
        for names, takes, meaning in flags(command):
            lines.append(
                f"| {', '.join(f'`{name}`' for name in names)} | {takes} | {meaning.replace('*', chr(92) + '*')} |"
            )
        lines.append("")
    return "\n".join(lines)


STUB_HEAD = """# `make docs` writes this file from the methods' declarations.

from collections.abc import Sequence
from concurrent.futures import Executor
from datetime import date
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from yure import kernels as kernels
from yure.io.files import PathLike
from yure.io.sources import *
from yure.runtime.runner import Progress
{imports}

__version__: str
__all__ = {names}

class _UTCDateTime(Protocol):
    @property
    def ns(self) -> int: ...

Numbers: TypeAlias = Sequence[float] | NDArray[np.floating] | NDArray[np.integer]
TimeLike: TypeAlias = str | date | np.datetime64 | _UTCDateTime
"""


def stub_function(job):
    lines = [f"def {job.method.verb}("]
    for item in verbs.arguments(job):
        if not item.is_positional and "    *," not in lines:
            lines.append("    *,")
        default = "" if item.default is verbs.NEEDED else f" = {item.default!r}"
        lines.append(f"    {item.name}: {item.type}{default},")
    lines.append(f") -> {job.result_type.__name__}:")
    lines.append(textwrap.indent(f'"""{verbs.documentation(job)}\n"""', "    "))
    return "\n".join(lines)


def stub():
    jobs = [Job.of(method) for method in METHODS if method.verb]
    homes = dict(yure._HOMES)
    homes |= {name: f"{method.package}.result" for method in METHODS for name in method.classes}
    imports = "\n".join(sorted(f"from {home} import {name} as {name}" for name, home in homes.items()))
    names = "[\n" + "".join(f'    "{name}",\n' for name in yure.__all__) + "]"
    return "\n".join(
        [STUB_HEAD.format(imports=imports, names=names), "\n\n".join(map(stub_function, jobs)), ""]
    )


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page())
    STUB.write_text(stub())
