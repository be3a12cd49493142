"""The one way that files are written: whole or not at all, and never over a file that is not yure's."""

import errno
import fcntl
import filecmp
import os
import sys
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from urllib.parse import quote

from yure.errors import StoreError
from yure.storage.ownership import Owner, is_plain_file

PARTIAL_SUFFIX = ".partial"
#: Matches the names of files in the making.
PARTIAL_PATTERN = f".{32 * '[0-9a-f]'}{PARTIAL_SUFFIX}"

_partial_files: set[Path] = set()
_starting = threading.Lock()
_owner: ContextVar[Owner | None] = ContextVar("owner", default=None)


@contextmanager
def owned_by(owner: Owner) -> Iterator[None]:
    """Let this thread replace and delete the owner's files. Outside such a block, it can only make new ones."""
    token = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(token)
    owner.close()


def _current_owner() -> Owner:
    return _owner.get() or Owner()


def remove(paths: Iterable[Path]) -> None:
    """Delete those of the files that are yure's own, and leave the others."""
    owner = _current_owner()
    # All are judged first, because one file can vouch for another.
    for path in [path for path in paths if owner.may_write(path)]:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise write_error(path, error) from None


def free_path(path: Path) -> Path:
    """``path``, or NAME.yure.SUFFIX beside it where the user has a file of that name."""
    return path if _current_owner().may_write(path) else stand_in(path)


def stand_in(path: Path) -> Path:
    return path.with_suffix(f".yure{path.suffix}")


def _place(temporary: Path, path: Path) -> None:
    owner = _current_owner()
    if not owner.may_write(path):
        if is_plain_file(path) and filecmp.cmp(temporary, path, shallow=False):
            return
        owner.check([path])
    owner.enter(path, temporary)
    temporary.replace(path)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which becomes ``path`` only if the block ends well, and no user's file is there."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with _starting:
                _partial_files.add(temporary)
            yield temporary
            _place(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
            _partial_files.discard(temporary)
    except OSError as error:
        raise write_error(path, error) from None


def abandon_partial_files() -> None:
    """For a process that is about to end: remove the files in the making, and let no other begin."""
    _starting.acquire()
    time.sleep(0.05)  # one that has just begun is opened by then
    for path in list(_partial_files):
        with suppress(OSError):
            path.unlink()


def write_error(path: Path, error: OSError) -> StoreError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    remedy = "Free some space or choose another folder"
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        remedy = "Check the permissions or choose another folder"
    elif error.errno == errno.ENAMETOOLONG:
        remedy = "Choose a shorter name"
    elif error.errno in (errno.ENOTDIR, errno.EEXIST, errno.ENOENT, errno.ELOOP):
        remedy = "Choose another folder"
        for place in (path, *path.parents):
            if os.path.lexists(place) and not place.is_dir():
                kind = "a file" if place.exists() else "a broken link"
                cause = f"{place} is {kind}, not a folder"
    return StoreError(f"{path}: cannot be written ({cause}). {remedy}, then run the same command again.")


def write_file(path: Path, content: bytes | memoryview | str, *, durable: bool = False) -> None:
    """``durable`` waits for the disk, so that the file also outlives a power cut."""
    with whole_file(path) as temporary, temporary.open("wb") as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        if durable:
            file.flush()
            _wait_for_disk(file.fileno())


def _wait_for_disk(descriptor: int) -> None:
    os.fsync(descriptor)
    # On macOS, fsync leaves the data in the drive's own cache. Not every file system there can empty it.
    if sys.platform == "darwin":
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def safe_name(text: str) -> str:
    """Text as one file name that stays in its folder. Different texts give different names."""
    name = "".join(c if c.isalnum() else quote(c, safe="", errors="backslashreplace") for c in text)
    return "%2E" + name[1:] if name.startswith(".") else name
