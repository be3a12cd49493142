"""The output folder's guard: nothing overwrites an input, a stranger's file, or other results."""

import os
import tempfile
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from yure.errors import FormatError, StoreError
from yure.io.files import find_files
from yure.jobs.locations import anchored
from yure.jobs.settings import Settings, read_toml
from yure.jobs.unlisted import recogniser, saved_settings
from yure.storage.ownership import Ledger
from yure.storage.store import MANIFEST
from yure.storage.writing import free_path, write_error, write_file

COMMON_FILES = ("result.nc", "rejected.csv", "report.html")
#: The inputs that take a folder for its files, and never for the result that it holds.
_NO_RESULTS = ("waveforms", "stations", "events", "picks", "aftershocks", "aftershock_picks")


def ledger_of(folder: Path, inputs: Mapping[str, Any]) -> Ledger:
    """The owner of a result's folder. ``inputs`` are as :meth:`Inputs.recorded` gives them."""
    files = [
        file
        for name, paths in inputs.items()
        if isinstance(paths, list) and folder.is_dir()
        for path in paths
        for file in _files_read(name, Path(path))
    ]
    return Ledger(folder, recogniser(folder), files)


def _files_read(name: str, path: Path) -> list[Path]:
    """Those files of an input that a result could replace."""
    if os.path.isfile(path) or name == "waveforms":  # noqa: PTH113 - pathlib raises for a name too long
        return [path]  # no result's file is read as a record, and archives are large
    try:
        if name not in _NO_RESULTS and (path / MANIFEST).exists():
            return []
        if name not in _NO_RESULTS and (path / "result.nc").exists():
            return [path / "result.nc"]
        return find_files([path])
    except (FormatError, OSError):
        return []


def check_folder(
    ledger: Ledger,
    toml: str,
    settings: Settings,
    names: Iterable[str],
    *,
    overwrite: bool,
    is_done: bool = True,
) -> None:
    """Raise StoreError unless the job described by ``toml`` may write the files ``names`` here.

    What the job fills in from the data is compared only once it ``is_done``.
    """
    folder = ledger.folder
    _check_writable(folder)
    paths = [folder / name for name in (*COMMON_FILES, *names)]
    earlier = _earlier_settings(ledger)
    if earlier is None and not overwrite:
        paths.insert(0, folder / "settings.toml")
    ledger.check(paths)
    if earlier is None or overwrite:
        return
    wanted = tomllib.loads(toml)
    # A setting that the earlier release lacked is no difference while it has its default.
    changed = settings.model_dump(exclude_defaults=True)
    for name in type(settings).model_fields.keys() - changed.keys() - earlier.keys():
        wanted.pop(name, None)
    earlier = _without_former_defaults(earlier, settings)
    if not is_done:
        unknown = [name for name in settings.filled_in if getattr(settings, name) is None]
        earlier = {name: value for name, value in earlier.items() if name not in unknown}
    if changes := differences(anchored(earlier, folder), anchored(wanted, folder)):
        raise StoreError(
            f"{folder} holds results made with other settings ({changes}). "
            "Choose another folder with -o, or add --overwrite."
        )


def _without_former_defaults(earlier: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """A default that has changed since an earlier release is no difference while the setting is not given.

    That release's record is known by lacking a setting which today's always holds.
    """
    fields = type(settings).model_fields
    if all(name in earlier for name, field in fields.items() if field.default is not None):
        return earlier
    return {
        name: value
        for name, value in earlier.items()
        if (name, value) not in settings.former_defaults.items() or getattr(settings, name) is not None
    }


def write_settings(folder: Path, toml: str) -> None:
    """Users edit settings.toml to run a job again. Theirs then stays, and the job's is written beside it."""
    write_file(free_path(folder / "settings.toml"), toml)


def differences(earlier: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """The first few settings that differ, in words; empty if none does."""
    changed = [
        name for name in {**earlier, **wanted} if name != "version" and earlier.get(name) != wanted.get(name)
    ]
    if "command" in changed:
        changed = ["command"]
    return "; ".join(
        f"{name} was {str(earlier.get(name, 'not set'))[:80]}, and is now {str(wanted.get(name, 'not set'))[:80]}"
        for name in changed[:3]
    )


def _earlier_settings(ledger: Ledger) -> dict[str, Any] | None:
    """result.nc is asked first, because users edit settings.toml to run a job again."""
    if toml := saved_settings(ledger.folder):
        return tomllib.loads(toml)
    try:
        settings = read_toml(ledger.folder / "settings.toml")
    except FormatError:
        return None
    return settings if "version" in settings else None


def _check_writable(folder: Path) -> None:
    """Fail before the work and not after it, but leave no empty folder behind if the job fails."""
    try:
        existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise write_error(folder, error) from None
