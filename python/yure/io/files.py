"""Finding input files, and reading them."""

import errno
import glob
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from yure.errors import FormatError
from yure.io import heads, results
from yure.io.packed import gunzipped
from yure.io.skipped import skip
from yure.model.rejections import Rejection

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]
Content = TypeVar("Content")

MOST_FILE_BYTES = 1 << 33
_APPLE_DOUBLE = b"\x00\x05\x16\x07"


def expanded(path: PathLike) -> Path:
    """With ``~`` as the home folder. A name such as ``~$book.xlsx``, which is nobody's home, stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def real_path(path: PathLike) -> Path:
    """The absolute path without links, whether or not anything is there yet."""
    if "\0" in str(path):
        raise FormatError(f"{str(path)!r}: a name cannot hold a null character. Correct it.")
    try:
        expanded(path).stat()
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise FormatError(
                f"{path}: its links lead in a circle. Mend them, or give another path."
            ) from None
        if error.errno == errno.ENAMETOOLONG:
            raise FormatError(f"{path}: the name is too long for the disk. Give a shorter one.") from None
    return Path(os.path.realpath(expanded(path)))


def as_paths(given: object) -> list[Path] | None:
    """The argument as a list of paths, or None if it is some other kind of object."""
    items = [given] if isinstance(given, str | os.PathLike) else given
    if isinstance(items, list | tuple) and all(isinstance(item, str | os.PathLike) for item in items):
        return [expanded(item) for item in items]
    return None


def listed(given: Any) -> Any:
    """Turn a one-shot iterator, such as ``Path.glob``'s, into a list; leave anything else as it is."""
    return list(given) if isinstance(given, Iterator) else given


def find_files(paths: Iterable[Path]) -> list[Path]:
    """Every file named by the files, folders and patterns, once each and in a fixed order."""
    found: dict[tuple[str, str], Path] = {}
    real_folder = cache(os.path.realpath)  # thousands of files share a few folders
    for path in paths:
        for file in _files_of(path, []):
            folder, name = os.path.split(file)
            # Unlike Path.is_symlink, this never raises. Reading the file reports any fault.
            if name in ("", "..") or os.path.islink(file):  # noqa: PTH114
                folder, name = os.path.split(os.path.realpath(file))
            found.setdefault((real_folder(folder), name), file)
    return list(found.values())


def matching(path: Path) -> list[Path]:
    """What a path or a pattern names. A part that exists as it is spelt, such as ``run[2]``, is no pattern."""
    found = [Path()]
    for part in path.parts:
        found = [match for folder in found for match in _matches_in(folder, part)]
    return sorted(found)


def is_found(path: Path) -> bool:
    return bool(matching(path))


def _matches_in(folder: Path, part: str) -> list[Path]:
    if os.path.lexists(folder / part):
        return [folder / part]
    if not _is_folder(folder) or "\0" in part:
        return []
    if part == "**":
        return list(_folders(folder, set()))
    # The second spelling takes brackets as they stand, as in 'event[2]*.sac'.
    spellings = (part, part.replace("[", "[[]"))
    names = (glob.glob(spelling, root_dir=folder) for spelling in spellings)  # noqa: PTH207
    return [folder / name for name in next(filter(None, names), [])]


def _is_folder(path: Path) -> bool:
    """False where the system cannot tell, as for a link that leads to itself."""
    return os.path.isdir(path)  # noqa: PTH112


def _folders(folder: Path, seen: set[str]) -> Iterator[Path]:
    """The folder and those below it that are not hidden, each once however many links lead to it."""
    if (real := os.path.realpath(folder)) not in seen:
        seen.add(real)
        yield folder
        for name in sorted(glob.glob("*/", root_dir=folder)):  # noqa: PTH207
            yield from _folders(folder / name, seen)


def _files_of(path: Path, passed_over: list[Path]) -> list[Path]:
    """``passed_over`` takes the folders whose results were left out."""
    if not (matches := matching(path)):
        raise FormatError(f"{path}: there is no such file or folder. Check the path or the pattern.")
    files: list[Path] = []
    seen: set[str] = set()
    for match in matches:
        files += _walk(match, seen, passed_over, is_given=True) if _is_folder(match) else [match]
    if not files and passed_over:
        raise FormatError(
            f"{passed_over[0]}: this holds the results of 'yure {results.command_of(passed_over[0])}', which are "
            "not what is needed here. Give another folder, or one of its tables by name."
        )
    if not files:
        raise FormatError(f"{path}: the folder is empty. Give the folder that holds the records.")
    return files


def read_each(paths: Iterable[Path], read: Callable[[Path], Content]) -> list[Content]:
    """What ``read`` makes of every file, where folders and patterns may hold files of other kinds too.

    ``read`` refuses a file with a FormatError. That stops the job if the file was given by its name, or if
    nothing in its folder can be read. Otherwise the file is skipped, and the job names it with the cause.
    """
    paths = list(paths)
    named = {os.path.realpath(path) for path in paths if os.path.isfile(path)}  # noqa: PTH113
    contents: dict[str, Content] = {}
    for path in paths:
        refused: dict[Path, FormatError] = {}
        passed_over: list[Path] = []
        files = [
            file for file in _files_of(path, passed_over) if file == path or not file.name.startswith(".")
        ]
        for file in files:
            real = os.path.realpath(file)
            try:
                if real not in contents:
                    contents[real] = read(file if real in named else _unless_stray(file))
            except FormatError as error:
                if real in named:
                    raise
                refused[file] = error
        if len(refused) == len(files):
            raise _nothing_usable(path, list(refused.values()))
        for file, cause in refused.items():
            skip(Rejection(str(file), "file skipped", str(cause).removeprefix(f"{file}: ")))
        for folder in passed_over:
            detail = (
                f"those of 'yure {results.command_of(folder)}' are read only where they are given by name"
            )
            skip(Rejection(str(folder), "results skipped", detail))
    return list(contents.values())


def _unless_stray(path: Path) -> Path:
    if (head := heads.head_if_large(path)) is not None and not heads.may_be_table(head):
        raise FormatError(f"{path}: it is neither text nor a workbook.")
    return path


def _nothing_usable(path: Path, errors: list[FormatError]) -> FormatError:
    if not errors:
        return FormatError(f"{path}: it holds only hidden files. Give the file by its name.")
    if len(errors) == 1:
        return errors[0]
    causes = "".join(f"\n  {error}" for error in errors[:5])
    return FormatError(f"{path}: none of its {len(errors)} files can be used.{causes}")


def _walk(folder: Path, seen: set[str], passed_over: list[Path], *, is_given: bool = False) -> Iterator[Path]:
    """Follows links, each folder once, and passes over yure's results but not what lies beside them."""
    if (real := os.path.realpath(folder)) in seen:
        return
    seen.add(real)
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        yield folder  # reading it fails in turn, which reports the cause
        return
    if command := results.command_of(folder):
        passed_over.append(folder)
        own = results.own_entries(folder, command, with_sac=not is_given)
        entries = [entry for entry in entries if entry.name not in own]
    for entry in entries:
        path = folder / entry.name
        if _is_folder(path) if entry.is_symlink() else entry.is_dir():
            yield from _walk(path, seen, passed_over)
        elif entry.name != results.LEDGER and not _is_finders(path):
            yield path


def _is_finders(path: Path) -> bool:
    """macOS leaves .DS_Store in folders, and on other systems' disks an AppleDouble file ._NAME beside each file."""
    if not path.name.startswith("._"):
        return path.name == ".DS_Store"
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_APPLE_DOUBLE)) == _APPLE_DOUBLE
    except OSError:
        return False


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if it is gzip."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode) and not stat.S_ISDIR(status.st_mode):
            raise FormatError(f"{path}: this is a pipe or a device, not a file. Save its content to a file.")
        if status.st_size > MOST_FILE_BYTES:
            raise FormatError(
                f"{path}: it is larger than the limit of {MOST_FILE_BYTES >> 30} GiB. Split it, or move it away."
            )
        return gunzipped(path.read_bytes(), str(path))
    except IsADirectoryError:
        raise FormatError(f"{path}: this is a folder, where a file is needed. Name a file in it.") from None
    except OSError as error:
        if isinstance(error, FileNotFoundError) and path.is_symlink():
            raise FormatError(
                f"{path}: cannot be read, since it is a link to {path.readlink()}, which is not there. "
                "Mend the link, or give the file itself."
            ) from None
        raise FormatError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
