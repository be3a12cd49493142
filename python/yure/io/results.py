"""Telling yure's results from the user's files that lie in the same folder."""

import re
from contextlib import suppress
from pathlib import Path

from yure.errors import FormatError

#: The hidden list of the files that yure wrote in a folder.
LEDGER = ".yure-files"
#: The first is written where the user has a file of the second's name.
_SETTINGS = ("settings.yure.toml", "settings.toml")
_ALWAYS = (*_SETTINGS, "result.nc", "rejected.csv", "report.html", "sac_files.txt")
_BY_COMMAND = {
    "correlate": ("store.json", "index.json", "lock", "pieces"),
    "source": ("events.xml",),
    "profile": ("model.nc",),
}
_PICTURES = (".png", ".pdf", ".gif", ".js")  # the last holds records that a report draws


def command_of(folder: Path) -> str | None:
    """The command whose results the folder holds, if it holds any."""
    with suppress(OSError):
        if (folder / "store.json").is_file():
            return "correlate"
        settings = [folder / name for name in _SETTINGS if (folder / name).is_file()]
        if settings and (folder / "result.nc").is_file():
            with settings[0].open("rb") as file:
                if found := re.match(rb"# yure ([a-z_]+) --config ", file.read(64)):
                    return found[1].decode()
    return None


def has_table(folder: Path, name: str) -> bool:
    """Whether the folder is a result with that table. A user's own folder may have a file of the same name."""
    return (folder / "result.nc").is_file() and (folder / f"{name}.csv").is_file()


def wrong_kind(source: object, command: str | None, lacks: str, remedy: str) -> FormatError:
    """The error for the result of one command where that of another is needed."""
    holder = f"this is a result of 'yure {command}', which" if command else "this"
    return FormatError(f"{source}: {holder} holds no {lacks}. {remedy}")


def own_entries(folder: Path, command: str, *, with_sac: bool) -> set[str]:
    """The names of what the command wrote there. ``with_sac`` counts the SAC files of a stack too."""
    names = {*_ALWAYS, *_BY_COMMAND.get(command, ()), *(f"{table}.csv" for table in _table_names(folder))}
    with suppress(OSError):
        names |= {path.name for path in folder.iterdir() if _is_page_or_mark(path)}
        if all(path.suffix in _PICTURES or path.name[0] == "." for path in (folder / "figures").iterdir()):
            names.add("figures")
    with suppress(OSError, UnicodeError):
        if with_sac:
            names |= set((folder / "sac_files.txt").read_text().splitlines())
    return names


def _is_page_or_mark(path: Path) -> bool:
    return path.suffix == ".html" or path.name.startswith(".yure") or path.match(".*.partial")


def _table_names(folder: Path) -> list[str]:
    import h5py

    try:
        with (folder / "result.nc").open("rb") as raw, h5py.File(raw) as file:
            return list(file["tables"])
    except (OSError, KeyError):
        return []
