"""From a settings model to a command's flags, and from flags and a settings file back to values."""

import inspect
import re
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter
from pydantic.fields import FieldInfo

from yure.cli.value_names import value_names
from yure.errors import SettingsError, YureError
from yure.io.files import expanded, is_found, real_path
from yure.jobs.command import Command
from yure.jobs.inputs import Input, Inputs
from yure.jobs.locations import anchored
from yure.jobs.reports import ReportChoice
from yure.jobs.settings import IN_MEMORY, Settings, flag, read_toml, refuse_unknown

FILES, SETTINGS, RUNNING = (
    Group(name, sort_key=n) for n, name in enumerate(["Files", "Settings", "Running"])
)
_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_WRITTEN_PATHS = ("output", "log")


def with_flags(function: Callable[..., None], command: Command) -> Callable[..., None]:
    """Give ``function(*first, **rest)`` a signature: the first input is its arguments, the rest are flags.

    A flag that was not given is not passed.
    """
    first, *others = _read_inputs(command)
    described = Annotated[
        str, Parameter(help=f"{first.about.help} Required.", group=FILES, show_default=False)
    ]
    parameters = [inspect.Parameter(first.name, inspect.Parameter.VAR_POSITIONAL, annotation=described)]
    for item in others:
        kind = str if item.about.is_single else list[str]
        parameters.append(_flag(item.name, item.about.help, kind, FILES))
    for name, other in command.flags.items():
        text = f"{other.help} Required." if name == "output" else other.help
        parameters.append(_flag(name, text, other.type, RUNNING if other.is_running else FILES, other.alias))
    for name, field in command.settings_type.model_fields.items():
        parameters.append(_flag(name, describe(field), _bare(field.annotation), SETTINGS))
    function.__dict__["__signature__"] = inspect.Signature(parameters)
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _read_inputs(command: Command) -> list[Input]:
    return [item for item in command.inputs_type.declared() if not item.about.is_output]


def describe(field: FieldInfo) -> str:
    if field.is_required():
        return f"{field.description} Required."
    default = " ".join(map(str, field.default)) if isinstance(field.default, tuple | list) else field.default
    return (
        f"{field.description}"
        if default is None or default is False
        else f"{field.description} Default: {default}."
    )


def _flag(name: str, text: str, kind: Any, group: Group, alias: str | None = None) -> inspect.Parameter:
    is_list = typing.get_origin(kind) is list
    how = Parameter(
        name=[flag(name), *([alias] if alias else [])],
        help=text,
        metavar=value_names(name, kind, is_file=group is FILES),
        group=group,
        show_default=False,
        consume_multiple=is_list or None,
        negative=None if kind is bool and group is SETTINGS else (),
    )
    return inspect.Parameter(name, _KEYWORD, default=None, annotation=Annotated[kind | None, how])


def _bare(annotation: Any) -> Any:
    """The type without None and without its checks, which pydantic makes later."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (Annotated, typing.Union, types.UnionType):
        return _bare(arguments[0])
    return origin[tuple(map(_bare, arguments))] if origin in (list, tuple) else annotation


@dataclass(frozen=True)
class SettingsFile:
    """The file of ``--config``, if there is one, and the keys whose values the job has from it."""

    path: Path | None
    keys: frozenset[str]

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """An error that blames a flag which the user never typed says where the value is."""
        try:
            yield
        except YureError as error:
            message = error.for_command_line()
            words = set(re.findall(r"--[a-z0-9-]+", message))
            if not (blamed := sorted(key for key in self.keys if flag(key) in words)):
                raise
            raise type(error)(f"{message}\n{self.path} sets {', '.join(blamed)}.") from None


def gathered(
    name: str, command: Command, files: tuple[str, ...], flags: dict[str, Any]
) -> tuple[Inputs, Settings, dict[str, Any], SettingsFile]:
    """The inputs, the settings and the other values: from the flags, or else from the settings file."""
    first = _read_inputs(command)[0].name
    typed = {key: value for key, value in {first: list(files) or None, **flags}.items() if value is not None}
    path = expanded(typed.pop("config")) if "config" in typed else None
    in_file = _from_file(path, name, command) if path else {}
    file = SettingsFile(path, frozenset(in_file.keys() - typed.keys()))
    values = in_file | typed
    if first not in values:
        _refuse_swallowed(name, first, typed)
    _check_complete(name, command, values)
    sources = {item.name: values[item.name] for item in command.inputs_type.declared() if item.name in values}
    chosen = {key: value for key, value in values.items() if key in command.settings_type.model_fields}
    others = {key: value for key, value in values.items() if key in command.flags}
    with file.named_in_errors():
        for key in others.keys() & _WRITTEN_PATHS:
            real_path(others[key])
        settings = command.settings_type.checked(chosen, keys=file.keys, file=path)
    return command.inputs_type(**sources), settings, others, file


def _refuse_swallowed(name: str, first: str, typed: Mapping[str, Any]) -> None:
    """A flag that takes several values takes all that follow it, and so the files that were typed last."""
    takers = [
        f"{flag(key)} took {' '.join(map(str, value[1:4]))}{' …' if len(value) > 4 else ''}"
        for key, value in typed.items()
        if isinstance(value, list) and len(value) > 1 and is_found(expanded(str(value[-1])))
    ]
    if takers:
        raise SettingsError(
            f"No {first} were given: {', and '.join(takers)}, since such a flag takes all that follows it. "
            f"Put the {first} first, as in 'yure {name} {first.upper()} --FLAG …'."
        )


def _check_complete(name: str, command: Command, values: Mapping[str, Any]) -> None:
    inputs = [item.name for item in _read_inputs(command)]
    first = inputs[0]
    writes = "output" in command.flags
    example = f"yure {name} {first.upper()}{' -o FOLDER' if writes else ''}"
    if first not in values:
        raise SettingsError(f"Give the {first}, as in '{example}'. 'yure {name} --help' lists the settings.")
    for key in inputs:
        if values.get(key) == IN_MEMORY:
            raise SettingsError(
                f"The settings file comes from a job whose {key} was an object in Python. Save that as a file, "
                f"and give it {'after the command' if key == first else f'with {flag(key)}'}."
            )
    if writes and "output" not in values:
        raise SettingsError(f"Give a folder for the results, as in '{example}'.")


def _from_file(path: Path, name: str, command: Command) -> dict[str, Any]:
    values = anchored(read_toml(path), path.parent)
    if isinstance(values.get(name), dict):
        values |= values.pop(name)
    if (other := values.pop("command", name)) != name:
        raise SettingsError(
            f"{path}: these are the settings of 'yure {other}'. Run that, or give another file."
        )
    values.pop("version", None)
    inputs = {item.name: item.about for item in _read_inputs(command)}
    known = [*inputs, *command.settings_type.model_fields, *_WRITTEN_PATHS, "threads", "scheduler"]
    known += command.flags.keys() & {"report"}
    refuse_unknown(values, known, f"{path}: ")
    if values.get("report", "full") not in typing.get_args(ReportChoice):
        raise SettingsError(f'{path}: report is {values["report"]!r}. Give "full" or "none".')
    if not isinstance(values.get("scheduler", ""), str):
        raise SettingsError(
            f"{path}: scheduler is {values['scheduler']!r}. Give an address or a path in quotes."
        )
    for key in values.keys() & {*inputs, *_WRITTEN_PATHS}:
        if values[key] == IN_MEMORY:
            continue
        given = values[key] if isinstance(values[key], list) else [values[key]]
        if not given or not all(isinstance(item, str) for item in given):
            raise SettingsError(
                f"{path}: {key} is {values[key]!r}. Give a path in quotes, or a list of them."
            )
        found = [_beside(path, item) for item in given]
        if key in _WRITTEN_PATHS:
            values[key] = found[0]
        elif inputs[key].is_single:  # a file, or else a name such as iasp91
            values[key] = found[0] if is_found(Path(found[0])) else given[0]
        else:
            values[key] = found
    return values


def _beside(settings_file: Path, item: str) -> str:
    """Paths count from the settings file. One saved on Windows may have backslashes."""
    path = settings_file.parent / expanded(item)
    return str(path if is_found(path) else settings_file.parent / expanded(item.replace("\\", "/")))
