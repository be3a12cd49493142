"""What every analysis returns, saves and loads back."""

import json
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import pandas as pd
import xarray as xr

import yure
from yure.errors import FormatError
from yure.io import netcdf
from yure.io.csv_writer import write_csv
from yure.io.files import PathLike, write_file
from yure.io.rejections import Rejection
from yure.jobs.folder import check_folder
from yure.jobs.settings import Settings, to_toml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1

JobSettings = TypeVar("JobSettings", bound=Settings)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Generic[JobSettings]):
    """The outcome of an analysis. Printing it gives the answer.

    Attributes
    ----------
    settings
        The settings that made it.
    data
        Its arrays, with its single figures in ``data.attrs``.
    tables
        Its tables by name, each also an attribute. They are saved as ``NAME.csv``.
    rejected
        Every input that was left out, with the reason.
    notes
        Warnings to read before the figures are used.
    """

    command: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    #: Every table that the analysis can give, the main one first.
    table_names: ClassVar[tuple[str, ...]]
    #: Other files that saving can write.
    other_files: ClassVar[tuple[str, ...]] = ()

    settings: JobSettings
    data: xr.Dataset
    tables: dict[str, pd.DataFrame]
    rejected: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, Any] = field(default_factory=dict)

    def answer(self) -> list[str]:
        """The findings, a sentence each."""
        raise NotImplementedError

    def summary(self) -> str:
        """The findings, the warnings, and what was left out."""
        lines = self.answer() + [f"Note: {note}" for note in self.notes]
        if len(self.rejected):
            counts = self.rejected["reason"].value_counts()
            reasons = [f"{count} {reason}" for reason, count in counts.head(4).items()]
            lines.append(f"Left out: {'; '.join(reasons)}{'; and more' if len(counts) > 4 else ''}.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name in self.__dict__.get("tables", ()):
            return self.tables[name]
        raise AttributeError(f"{type(self).__name__} has no attribute or table {name!r}")

    def to_pandas(self, table: str | None = None) -> pd.DataFrame:
        """A copy of the named table, by default the main one."""
        return self.tables[table or self.table_names[0]].copy()

    def to_xarray(self) -> xr.Dataset:
        """A copy of the arrays."""
        return self.data.copy(deep=True)

    def figure(self, name: str | None = None) -> "Figure":
        """One of the report's figures, by its file name in ``figures/``; by default the first."""
        from yure import report

        return report.figure(self, name)

    @classmethod
    def files(cls) -> list[str]:
        return [*(f"{name}.csv" for name in cls.table_names), *cls.other_files]

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write the tables, ``result.nc``, ``settings.toml`` and the report, and return the report's path.

        A folder that holds results made with other settings is refused, unless ``overwrite`` is set.
        """
        from yure import report

        folder, toml = Path(folder).expanduser(), to_toml(self.command, self.inputs, self.settings)
        check_folder(folder, toml, self.files(), overwrite=overwrite)
        # What an earlier run left must not pass for part of this one, should this one be cut short.
        for name in ("result.nc", "report.html", "rejected.csv", *self.files()):
            if (folder / name).is_file():
                (folder / name).unlink()
        write_file(folder / "settings.toml", toml)
        tables = {**self.tables, "rejected": self.rejected}
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table)
        self._save_other_files(folder)
        about = {"format_version": FORMAT_VERSION, "kind": type(self).__name__, "settings": toml}
        if self.data.attrs.get("store") == str(folder.resolve()):
            about["store"] = "."
        netcdf.write(
            folder / "result.nc", self.data.assign_attrs(about, notes=json.dumps(self.notes)), tables
        )
        return report.write(self, folder)

    def _save_other_files(self, folder: Path) -> None:
        """For an analysis that also writes the formats of other programs."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rejected_table(rejected: Iterable[Rejection]) -> pd.DataFrame:
    return pd.DataFrame(list(dict.fromkeys(rejected)), columns=Rejection._fields, dtype=str)


def load(folder: PathLike) -> Result[Any]:
    """Load the result that a command or ``save`` wrote, from its folder or its ``result.nc``."""
    path = Path(folder).expanduser()
    path = path / "result.nc" if path.is_dir() else path
    data, tables = netcdf.read(path)
    if "format_version" not in data.attrs or "kind" not in data.attrs:
        raise FormatError(f"{path}: this is not one of yure's results. Give a folder that yure wrote.")
    if (version := data.attrs.pop("format_version")) > FORMAT_VERSION:
        raise FormatError(
            f"{path}: its format version is {version}, and this yure reads {FORMAT_VERSION}. Upgrade yure."
        )
    kind: type[Result[Any]] = getattr(yure, data.attrs.pop("kind"))
    values = tomllib.loads(data.attrs.pop("settings"))
    del values["command"], values["version"]
    settings = {name: values.pop(name) for name in kind.settings_type.model_fields if name in values}
    notes, rejected = json.loads(data.attrs.pop("notes")), tables.pop("rejected")
    if "store" in data.attrs:  # it counts from the result, so that a store can be moved
        data.attrs["store"] = str((path.parent / data.attrs["store"]).resolve())
    return kind(kind.settings_type.checked(settings), data, tables, rejected, notes, values)
