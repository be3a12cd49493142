"""The logger ``yure``, and the file that ``--log`` adds to."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from yure.errors import StoreError, YureError

log = logging.getLogger("yure")
log.addHandler(logging.NullHandler())

#: A stage that goes on says so this often, which is 1,440 lines a day.
_PROGRESS_EVERY_S = 60
_LINE_START = re.compile(rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ [A-Z]+ ")


class LoggedProgress:
    """Logs when each stage starts, how far it is, and when it ends; and passes the progress on."""

    def __init__(self, progress: Callable[[str, float], None] | None) -> None:
        self._progress = progress
        self._last_s = time.monotonic()

    def __call__(self, stage: str, fraction_done: float) -> None:
        now_s = time.monotonic()
        if fraction_done in (0, 1) or now_s - self._last_s >= _PROGRESS_EVERY_S:
            self._last_s = now_s
            log.info("%s: %.0f %%", stage, 100 * fraction_done)
        if self._progress is not None:
            self._progress(stage, fraction_done)


@contextmanager
def logged_to(path: Path | None) -> Iterator[None]:
    """Add the log to the end of a file, which must be new, empty, or a log of yure's."""
    if path is None:
        yield
        return
    if path.is_dir():
        raise StoreError(f"{path} is a folder. Give --log a file, such as {path / 'yure.log'}.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(64)
        if start and not _LINE_START.match(start):
            raise StoreError(f"{path} exists, and is not a log of yure's. Give --log another file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except YureError as error:
        log.error("%s", error.for_command_line())
        raise
    except KeyboardInterrupt:
        log.error("The job was interrupted.")
        raise
    except Exception:
        log.exception("The job stopped.")
        raise
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        handler.close()
