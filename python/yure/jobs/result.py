"""What every analysis returns, saves and loads back."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, get_args

import pandas as pd
import xarray as xr

from yure.errors import FormatError, SettingsError, in_python_terms
from yure.io.files import PathLike, expanded
from yure.jobs.folder import COMMON_FILES, check_folder, ledger_of, write_settings
from yure.jobs.locations import FOUND_AT, anchored, store_attributes, store_of
from yure.jobs.members import Table, Variable
from yure.jobs.methods import METHODS, method_of
from yure.jobs.reports import ReportChoice, report_files, write_report
from yure.jobs.settings import Settings, to_toml
from yure.jobs.unlisted import listed_sac_files
from yure.model.rejections import Rejection
from yure.storage import netcdf
from yure.storage.csv_writer import write_csv
from yure.storage.ownership import Ledger
from yure.storage.writing import owned_by, remove, stand_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from yure.report.style import Panel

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
    shown
        What only the report needs, such as excerpts of traces. Its form may change between releases.
    """

    command: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    #: Every :class:`Table` that the class declares, the main one first.
    table_names: ClassVar[tuple[str, ...]]
    #: The units and the long name of every array and coordinate in ``data``.
    variables: ClassVar[Mapping[str, Variable]] = {}
    #: Other files that saving can write.
    other_files: ClassVar[tuple[str, ...]] = ()

    settings: JobSettings
    data: xr.Dataset
    tables: dict[str, pd.DataFrame]
    rejected: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    inputs: dict[str, Any] = field(default_factory=dict)
    shown: xr.Dataset = field(default_factory=xr.Dataset, kw_only=True)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if names := tuple(name for name, member in vars(cls).items() if isinstance(member, Table)):
            cls.table_names = names

    def __post_init__(self) -> None:
        for name, array in self.data.variables.items():
            if declared := self.variables.get(str(name)):
                array.attrs["long_name"] = declared.long_name
                if array.dtype.kind != "M":  # the units of times are set as they are written
                    array.attrs["units"] = declared.units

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

    def to_pandas(self, table: str | None = None) -> pd.DataFrame:
        """A copy of the named table, by default the main one."""
        if table is not None and table not in self.tables:
            raise KeyError(f"There is no table {table!r}. The tables are: {', '.join(self.tables)}.")
        return self.tables[table or self.table_names[0]].copy()

    def to_xarray(self) -> xr.Dataset:
        """A copy of the arrays."""
        return self.data.copy(deep=True)

    def figure(self, name: str | None = None) -> "Figure":
        """One of the report's figures, by its file name in ``figures/``; by default the first."""
        from yure.report.pictures import figure

        return figure(self._panels(), self, name)

    def _report_notes(self) -> list[str]:
        """The notes, and what has happened since the job that a reader of its report must know."""
        return self.notes

    def _panels(self) -> list["Panel"]:
        return list(method_of(self.command).module("figures").panels(self))

    @classmethod
    def files(cls) -> list[str]:
        return [*(f"{name}.csv" for name in cls.table_names), *cls.other_files]

    @in_python_terms
    def save(self, folder: PathLike, *, overwrite: bool = False, report: ReportChoice = "full") -> Path:
        """Write the tables, ``result.nc``, ``settings.toml`` and the report, and return the report's path.

        With ``report="none"`` nothing is drawn, and the path is that of ``result.nc``.
        A folder that holds results made with other settings is refused, unless ``overwrite`` is set.
        Inputs, and files that yure did not write or that were changed since, are never replaced.
        """
        if report not in get_args(ReportChoice):
            raise SettingsError(f"report is {report!r}. Give 'full' or 'none'.")
        folder = expanded(folder)
        with self._guarding(folder):
            self._replace_tables(folder, overwrite)
        return write_report(self, folder) if report == "full" else folder / "result.nc"

    def _guarding(self, folder: Path) -> AbstractContextManager[None]:
        """Held while the folder is written, for a result that shares it with other jobs."""
        return nullcontext()

    def _replace_tables(self, folder: Path, overwrite: bool) -> None:
        toml = to_toml(self.command, self.inputs, self.settings, folder)
        ledger, names = ledger_of(folder, self.inputs), [*self.files(), *self._varying_files()]
        check_folder(ledger, toml, self.settings, names, overwrite=overwrite)
        with owned_by(ledger):
            # What an earlier run left must not pass for part of this one, should this one be cut short.
            remove(self._earlier_files(ledger, names))
            self._write(folder, toml)

    def _earlier_files(self, ledger: Ledger, names: list[str]) -> list[Path]:
        """Where an earlier run may have left files. Another command's tables stay, as they may be inputs."""
        folder = ledger.folder
        paths = [folder / name for name in (*COMMON_FILES, *names, "settings.toml")]
        paths += [stand_in(folder / "settings.toml"), *report_files(self, ledger)]
        paths += [path for path in ledger.listed() if path.suffix in (".sac", ".txt")]
        return list(dict.fromkeys(paths + listed_sac_files(folder)))

    def _write(self, folder: Path, toml: str) -> None:
        write_settings(folder, toml)
        tables = {**self.tables, "rejected": self.rejected}
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table)
        self._save_other_files(folder)
        about = {"format_version": FORMAT_VERSION, "kind": type(self).__name__, "settings": toml}
        if "store" in self.data.attrs:
            about |= store_attributes(self.data.attrs["store"], folder)
        data = self.data.assign_attrs(about, notes=json.dumps(self.notes))
        units = {name: getattr(type(self), name).units for name in self.table_names}
        netcdf.write(folder / "result.nc", data, tables, units, self.shown)

    def _varying_files(self) -> list[str]:
        """Files whose names depend on the result."""
        return []

    def _save_other_files(self, folder: Path) -> None:
        """For an analysis that also writes the formats of other programs."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rejected_table(rejected: Iterable[Rejection]) -> pd.DataFrame:
    return pd.DataFrame(list(dict.fromkeys(rejected)), columns=Rejection._fields, dtype=str)


@in_python_terms
def load(folder: PathLike) -> Result[Any]:
    """Load the result that a command or ``save`` wrote, from its folder or its ``result.nc``."""
    path = expanded(folder)
    path = path / "result.nc" if path.is_dir() else path
    data, tables = netcdf.read(path)
    if "format_version" not in data.attrs or "kind" not in data.attrs:
        raise FormatError(f"{path}: this is not one of yure's results. Give a folder that yure wrote.")
    if (version := data.attrs.pop("format_version")) > FORMAT_VERSION:
        raise FormatError(
            f"{path}: its format version is {version}, and this yure reads {FORMAT_VERSION}. Upgrade yure."
        )
    kind = _result_type(data.attrs.pop("kind"), path)
    values = anchored(tomllib.loads(data.attrs.pop("settings")), path.parent)
    del values["command"], values["version"]
    settings = {name: values.pop(name) for name in kind.settings_type.model_fields if name in values}
    notes, rejected = json.loads(data.attrs.pop("notes")), tables.pop("rejected")
    if "store" in data.attrs:  # it counts from the result, so that a store can be moved
        data.attrs["store"] = store_of(data.attrs, path.parent)
        data.attrs.pop(FOUND_AT, None)
    shown = netcdf.read_shown(path)
    return kind(kind.settings_type.checked(settings), data, tables, rejected, notes, values, shown=shown)


def _result_type(name: str, path: Path) -> type[Result[Any]]:
    for method in METHODS:
        if name in method.classes:
            kind: type[Result[Any]] = getattr(method.module("result"), name)
            return kind
    raise FormatError(f"{path}: it holds a result of the kind {name}, which this yure lacks. Upgrade yure.")
