"""From a method's declaration to its Python function, with the signature and the help that editors show."""

import inspect
import textwrap
import types
import typing
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

from yure.errors import in_python_terms
from yure.io import sources
from yure.jobs.job import Job
from yure.jobs.methods import Method
from yure.jobs.result import Result
from yure.jobs.settings import Names, Time
from yure.runtime.runner import Runner

NEEDED = inspect.Parameter.empty
_HELP_WIDTH = 96


class Argument(NamedTuple):
    """One argument of a verb."""

    name: str
    #: As it is written in source code.
    type: str
    default: Any
    help: str
    is_positional: bool = False


_THREADS = Argument("threads", "int | None", None, "By default one per processor.")
_EXECUTOR = Argument(
    "executor",
    "Executor | None",
    None,
    "A ``concurrent.futures.Executor`` or a Dask client, which then runs the heavy tasks.",
)
_PROGRESS = Argument(
    "progress", "Progress | None", None, "Called with the name of a stage and the share of it that is done."
)


@cache
def verb_of(method: Method) -> Callable[..., Result[Any]]:
    job = Job.of(method)
    declared = arguments(job)
    setting_names = set(job.settings_type.model_fields)
    without_settings = _signature([item for item in declared if item.name not in setting_names])

    @in_python_terms
    def verb(*positional: Any, **keywords: Any) -> Result[Any]:
        try:
            given = without_settings.bind(*positional, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{method.verb}(): {error}") from None
        settings = job.settings_type.checked(given.pop("settings", {}), job.inputs_type)
        runner = Runner.of(
            given.pop("threads", None), given.pop("progress", None), given.pop("executor", None)
        )
        return job.run(job.inputs_type(**given), settings, runner)

    verb.__name__ = verb.__qualname__ = str(method.verb)
    verb.__module__ = "yure"
    verb.__doc__ = documentation(job)
    verb.__annotations__ = {"return": job.result_type}
    vars(verb)["__signature__"] = _signature(declared).replace(return_annotation=job.result_type)
    return verb


def arguments(job: Job) -> list[Argument]:
    """The inputs, the settings, and then how the job is run."""
    found = []
    for item in job.inputs_type.declared():
        default = NEEDED if item.is_needed else item.default
        found.append(Argument(item.name, _input_type(item.type), default, item.about.help, item.is_needed))
    hints = typing.get_type_hints(job.settings_type, include_extras=True)
    for name, field in job.settings_type.model_fields.items():
        default = NEEDED if field.is_required() else field.get_default(call_default_factory=True)
        found.append(Argument(name, _setting_type(hints[name]), default, field.description or ""))
    return [*found, _THREADS, *([_EXECUTOR] if job.method.spreads else []), _PROGRESS]


def documentation(job: Job) -> str:
    """The docstring of the job's ``run``, with each argument and the result's tables."""
    lines = [inspect.getdoc(job.function) or job.method.summary, ""]
    lines += ["In place of files, an input takes an ObsPy object, a DataFrame, or another verb's result.", ""]
    lines += ["Parameters", "----------"]
    for item in arguments(job):
        lines += [item.name, *_indented(item.help)]
    lines += ["", "Returns", "-------", job.result_type.__name__]
    lines += _indented(f"Its tables are {', '.join(job.result_type.table_names)}.")
    return "\n".join(lines)


def _indented(text: str) -> list[str]:
    return textwrap.wrap(text, _HELP_WIDTH, initial_indent="    ", subsequent_indent="    ")


class _Code(str):
    """An annotation that ``help`` prints without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _signature(declared: list[Argument]) -> inspect.Signature:
    """``**settings`` takes a misspelt name, so that the error can suggest the right one."""
    kinds = {True: inspect.Parameter.POSITIONAL_OR_KEYWORD, False: inspect.Parameter.KEYWORD_ONLY}
    parameters = [
        inspect.Parameter(
            item.name, kinds[item.is_positional], default=item.default, annotation=_Code(item.type)
        )
        for item in declared
    ]
    return inspect.Signature([*parameters, inspect.Parameter("settings", inspect.Parameter.VAR_KEYWORD)])


def _input_type(annotation: Any) -> str:
    """By its name in ``io.sources``."""
    for name in ("PathLike", *(name for name in vars(sources) if name.endswith("Source"))):
        alias = getattr(sources, name)
        if annotation == alias:
            return name
        if annotation == alias | None:
            return f"{name} | None"
    raise TypeError(f"The type of an input must be one of yure.io.sources, not {annotation}.")


def _setting_type(annotation: Any) -> str:
    """What a caller may give for a setting, which is more than the settings model then holds."""
    origin = typing.get_origin(annotation)
    parts = typing.get_args(annotation)
    if annotation == Time:
        return "TimeLike"
    if annotation == Names:
        return "Sequence[str]"
    if origin is Annotated:
        return _setting_type(parts[0])
    if origin in (typing.Union, types.UnionType):
        return " | ".join(map(_setting_type, parts))
    if origin is Literal:
        return f"Literal[{', '.join(sorted(map(repr, parts)))}]"
    if origin in (tuple, list):
        member = _setting_type(parts[0])
        return "Numbers" if member in ("float", "int") else f"Sequence[{member}]"
    return "None" if annotation is type(None) else str(annotation.__name__)
