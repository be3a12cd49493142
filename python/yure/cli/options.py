"""From a settings model to a command's flags, and from flags and a settings file back to values."""

import inspect
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter
from pydantic.fields import FieldInfo

from yure.errors import SettingsError
from yure.jobs.settings import IN_MEMORY, Settings, flag, read_toml, refuse_unknown

FILES, SETTINGS, RUNNING = (
    Group(name, sort_key=n) for n, name in enumerate(["Files", "Settings", "Running"])
)
_KEYWORD = inspect.Parameter.KEYWORD_ONLY


@dataclass(frozen=True)
class Option:
    """A flag that is no setting. The default type is a list of input files."""

    help: str
    type: Any = list[str]
    group: Group = FILES
    alias: str | None = None


OUTPUT = Option("Folder for the results.", str, alias="-o")
THREADS = Option("By default one per processor. The result does not depend on it.", int, RUNNING)
COMMON = {
    "output": OUTPUT,
    "config": Option("A TOML file of settings and inputs, such as an earlier settings.toml. Flags win.", str),
    "overwrite": Option("Replace results that were made with other settings.", bool, RUNNING),
    "threads": THREADS,
}
SCHEDULER = Option("The address, or the scheduler file, of a Dask cluster that does the work.", str, RUNNING)
WAVEFORMS = Option("Waveform files, folders or patterns.")
STACKS = Option("A correlation store, the folder of 'yure stack', or SAC correlations.")
STATIONS = Option(
    "StationXML, WIN channel tables, or a table of coordinates. By default the files' own headers."
)
SPECTRA = Option("The folder of 'yure spectra', or a table with the columns of its spectra.csv.")
EVENT_INPUTS = {
    "waveforms": WAVEFORMS,
    "events": Option(
        "A table, QuakeML, or hypoDD, WIN pick or JMA files. By default the files' own headers."
    ),
    "picks": Option("P and S times. By default those that come with the events, or the files' own headers."),
    "stations": Option("StationXML, RESP, pole-zero files, WIN channel tables, or a table of coordinates."),
    "model": Option(
        "Predicts missing picks: iasp91, ak135, prem, or a layered model. By default --vs-km-s.", str
    ),
}


def with_flags(
    function: Callable[..., None], options: Mapping[str, Option], settings: type[Settings] | None = None
) -> Callable[..., None]:
    """Give ``function(*first, **rest)`` a signature: the first option is its arguments, the rest are flags.

    A flag that was not given is not passed.
    """
    (first, files), *rest = options.items()
    described = Annotated[str, Parameter(help=files.help, group=FILES, show_default=False)]
    parameters = [inspect.Parameter(first, inspect.Parameter.VAR_POSITIONAL, annotation=described)]
    parameters += [_flag(name, option) for name, option in rest]
    for name, field in (settings.model_fields if settings else {}).items():
        parameters.append(_flag(name, Option(describe(field), _bare(field.annotation), SETTINGS)))
    function.__dict__["__signature__"] = inspect.Signature(parameters)
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def describe(field: FieldInfo) -> str:
    if field.is_required():
        return f"{field.description} Needed."
    default = " ".join(map(str, field.default)) if isinstance(field.default, tuple | list) else field.default
    return (
        f"{field.description}"
        if default is None or default is False
        else f"{field.description} Default: {default}."
    )


def _flag(name: str, option: Option) -> inspect.Parameter:
    is_list = typing.get_origin(option.type) is list
    how = Parameter(
        name=[flag(name), *([option.alias] if option.alias else [])],
        help=option.help,
        group=option.group,
        show_default=False,
        consume_multiple=is_list or None,
        negative=None if option.type is bool and option.group is SETTINGS else (),
    )
    return inspect.Parameter(name, _KEYWORD, default=None, annotation=Annotated[option.type | None, how])


def _bare(annotation: Any) -> Any:
    """The type without None and without its checks, which pydantic makes later."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (Annotated, typing.Union, types.UnionType):
        return _bare(arguments[0])
    return origin[tuple(map(_bare, arguments))] if origin in (list, tuple) else annotation


def gathered(
    command: str,
    inputs: Mapping[str, Option],
    settings: type[Settings],
    files: tuple[str, ...],
    flags: dict[str, Any],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The inputs, and all other values: from the flags, or else from the settings file."""
    first = next(iter(inputs))
    values = {
        name: value for name, value in {first: list(files) or None, **flags}.items() if value is not None
    }
    if "config" in values:
        known = [*inputs, *settings.model_fields, "output", "threads", "scheduler", "command", "version"]
        values = (
            _from_file(Path(values.pop("config")).expanduser(), command, [*inputs, "output"], known) | values
        )
    example = f"yure {command} {first.upper()} -o FOLDER"
    if first not in values:
        raise SettingsError(
            f"Give the {first}, as in '{example}'. 'yure {command} --help' lists the settings."
        )
    for name in inputs:
        if values.get(name) == IN_MEMORY:
            raise SettingsError(
                f"The settings file comes from a job whose {name} was an object in Python. Save that as a file, "
                f"and give it {'after the command' if name == first else f'with {flag(name)}'}."
            )
    if "output" not in values:
        raise SettingsError(f"Give a folder for the results, as in '{example}'.")
    return {name: values.pop(name) for name in inputs if name in values}, values


def _from_file(path: Path, command: str, files: list[str], known: list[str]) -> dict[str, Any]:
    values = read_toml(path)
    if isinstance(values.get(command), dict):
        values |= values.pop(command)
    if (other := values.pop("command", command)) != command:
        raise SettingsError(
            f"{path}: these are the settings of 'yure {other}'. Run that, or give another file."
        )
    refuse_unknown(values, known, f"{path}: ")
    values.pop("version", None)
    for name in set(files) & set(values):
        if values[name] == IN_MEMORY:
            continue
        given = values[name] if isinstance(values[name], list) else [values[name]]
        if not given or not all(isinstance(item, str) for item in given):
            raise SettingsError(
                f"{path}: {name} is {values[name]!r}. Give a path in quotes, or a list of them."
            )
        found = [_beside(path, item) for item in given]
        is_name = name == "model" and not Path(found[0]).exists()
        values[name] = given[0] if is_name else found[0] if name in ("model", "output") else found
    return values


def _beside(settings_file: Path, item: str) -> str:
    """Paths count from the settings file. One saved on Windows may have backslashes."""
    path = settings_file.parent / Path(item).expanduser()
    return str(path if path.exists() else settings_file.parent / Path(item.replace("\\", "/")).expanduser())
