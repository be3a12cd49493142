"""One frozen model per job gives its keywords, its flags, its TOML keys and their checks."""

import difflib
import json
import re
import tomllib
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

import yure
from yure.errors import FormatError, SettingsError
from yure.io.stations import aliases
from yure.io.stations.win_tables import JST_H
from yure.io.text import read_text
from yure.jobs.locations import FOUND_AT, portable
from yure.model.times import format_time, to_ns

#: No wave in the Earth reaches 14 km/s.
_TOO_FAST_KM_S = 20


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if not limits[0] < limits[1]:
        raise ValueError("give the lower limit first, and a higher one after it")
    return limits


def _not_falling(limits: tuple[float, float]) -> tuple[float, float]:
    return limits if limits[0] == limits[1] else _rising(limits)


def _positive(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] <= 0:
        raise ValueError("both limits must be above zero")
    return limits


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


Range = Annotated[tuple[float, float], AfterValidator(_rising)]
#: A range whose limits may be equal.
Extent = Annotated[tuple[float, float], AfterValidator(_not_falling)]
PositiveRange = Annotated[Range, AfterValidator(_positive)]
Names = Annotated[list[str], BeforeValidator(_as_list)]
Aliases = Annotated[Names, AfterValidator(lambda names: [aliases.checked(name) for name in names])]
#: Held as ISO text in UTC, which keeps nanoseconds.
Time = Annotated[str, BeforeValidator(lambda time: format_time(to_ns(time)))]


class Settings(BaseModel):
    """The base of every job's settings. None stands for a value that the job chooses from the data."""

    # Deferring spares a command the building of validators for the base classes, which it never uses.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    #: Those whose None the result's settings replace with the value that was chosen.
    filled_in: ClassVar[tuple[str, ...]] = ()
    #: What an earlier release recorded for settings that were not given, where the default has changed since.
    former_defaults: ClassVar[Mapping[str, Any]] = {}

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray | np.number) else v for k, v in values.items()}

    @field_validator("*", mode="before")
    @classmethod
    def _in_km_s(cls, value: object, info: ValidationInfo) -> object:
        """Of a range only the lower limit counts, since the upper one may be set out of reach."""
        first = value[0] if isinstance(value, list | tuple) and value else value
        is_velocity = str(info.field_name).endswith("_km_s")
        if is_velocity and isinstance(first, int | float) and first >= _TOO_FAST_KM_S:
            raise ValueError("that looks like m/s. Give it in km/s")
        return value

    @classmethod
    def checked(
        cls,
        values: Mapping[str, Any],
        inputs: Any = None,
        keys: Container[str] = (),
        file: Path | None = None,
    ) -> Self:
        """The settings, or one error that lists all that is wrong with them.

        The names of the ``inputs`` class are suggested for a misspelt name too. ``keys`` came from the
        settings ``file``, so an error names it and spells them as they are there.
        """
        input_names = list(getattr(inputs, "__dataclass_fields__", ()))
        refuse_unknown(values, [*cls.model_fields, *input_names], "")
        try:
            return cls(**values)
        except ValidationError as error:
            problems = {_describe(problem, values, keys, file) for problem in error.errors()}
            raise SettingsError("\n".join(sorted(problems))) from None


class WaveformSettings(Settings):
    """What every job that reads waveforms has."""

    win_utc_offset_h: float = Field(
        JST_H, ge=-14, le=14, description="Time zone of WIN waveform and pick files: 9 is JST, and 0 is UTC."
    )


class MetadataSettings(WaveformSettings):
    """What every job has that looks its records up in station metadata."""

    metadata_names: Aliases | None = Field(
        None,
        description="Where the metadata name a channel otherwise: the records' LOC.CHA, then = and theirs, "
        "such as '.BH?=00.HH?'.",
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _describe(
    problem: Mapping[str, Any], values: Mapping[str, Any], keys: Container[str], file: Path | None
) -> str:
    cause = str(problem["msg"]).removeprefix("Value error, ").replace("Input should", "it should")
    if not problem["loc"]:
        return f"{cause}."
    name = problem["loc"][0]
    if name not in values:
        return f"{flag(name)} is needed."
    if problem["type"] in ("missing", "too_long", "tuple_type"):
        cause = "that is the wrong number of values"
    where = f"{file}: " if file else ""
    return f"{where + name if name in keys else flag(name)} is {values[name]!r}: {cause}."


def refuse_unknown(given: Iterable[str], known: Iterable[str], prefix: str) -> None:
    names = list(known)
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(name.lower(), names, 1) or [
                n for n in names if n.startswith(name)
            ]
            remedy = f"Did you mean '{close[0]}'?" if close else f"The settings are: {', '.join(names)}."
            raise SettingsError(f"{prefix}there is no setting '{name}'. {remedy}")


#: Stands in a settings file for an object from Python, so that a second run cannot go without it unnoticed.
IN_MEMORY = "(an object in Python)"


def to_toml(command: str, inputs: Mapping[str, Any], settings: Settings, folder: Path | None = None) -> str:
    """A settings file that runs the job again. Its paths count from ``folder``, or are absolute without one."""
    inputs, found_at = portable(inputs, folder)
    lines = [
        f"# yure {command} --config settings.toml -o FOLDER",
        f'command = "{command}"',
        f'version = "{yure.__version__}"',
    ]
    for group in (inputs, settings.model_dump()):
        lines.append("")
        for name, value in group.items():
            lines.append(f"# {name} is not set" if value is None else f"{name} = {_as_toml(value)}")
    if found_at:
        places = ", ".join(f"{_as_toml(path)} = {_as_toml(earlier)}" for path, earlier in found_at.items())
        lines += [
            "",
            "# Where an input is sought if this file has moved without it.",
            f"{FOUND_AT} = {{{places}}}",
        ]
    return "\n".join(lines) + "\n"


def _as_toml(value: object) -> str:
    """JSON's strings, numbers, booleans and lists are valid TOML."""
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return text.encode(errors="replace").decode()


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a settings file, with hyphens as underscores."""
    # Text that was copied from a page, or typed in Japanese, has other blanks about its equals signs.
    text = re.sub(r"(?m)^[^\S\n]*([\w-]+)[^\S\n]*=[^\S\n]*", r"\1 = ", read_text(path))
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FormatError(
            f"{path}: {error}. Write each setting as name = value, with decimal points and straight quotes, "
            "and Windows paths in single quotes: 'C:\\data'."
        ) from None
    return {name.replace("-", "_"): value for name, value in values.items()}


TrustSensitivity = Annotated[
    bool,
    Field(
        description="Scale each response's stages to its overall sensitivity, and take the unit from that."
    ),
]
