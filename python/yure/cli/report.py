"""``yure report``"""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from yure.cli.display import tell
from yure.cli.processes import drawing
from yure.errors import SettingsError, StoreError, YureError
from yure.io.files import expanded
from yure.jobs.command import LOG, THREADS
from yure.jobs.reports import saved_lines, write_report
from yure.jobs.result import Result, load
from yure.runtime.log import logged_to


def command(
    *folders: Annotated[str, Parameter(help="Folders of results, each with its result.nc. Required.")],
    threads: Annotated[int | None, Parameter(name=["--threads"], metavar="COUNT", help=THREADS.help)] = None,
    log: Annotated[str | None, Parameter(name=["--log"], metavar="FILE", help=LOG.help)] = None,
) -> None:
    with logged_to(None if log is None else expanded(log)):
        if not folders:
            raise SettingsError("Give the folder of a result, as in 'yure report FOLDER'.")
        if len(folders) == 1:
            _report(folders[0], threads)
        elif failures := [failure for given in folders if (failure := _failure(given, threads))]:
            count = f"{len(failures)} of the {len(folders)} folders got no report."
            raise StoreError("\n".join([count, *failures]))


def _failure(given: str, threads: int | None) -> str:
    """Report on one of several folders. Returns what went wrong, or an empty text."""
    try:
        _report(given, threads)
    except YureError as error:
        return f"{given}: {error.for_command_line()}"
    except OSError as error:
        return f"{given}: {error.strerror or error}. Check the disk and the permissions, and run again."
    return ""


def _report(given: str, threads: int | None) -> None:
    folder = _folder(given)
    result = load(folder / "result.nc")
    tell([result.summary()])
    draw(result, folder, threads)


def _folder(given: str) -> Path:
    path = expanded(given)
    if not path.is_file():
        return path
    if path.name != "result.nc":
        raise SettingsError(f"{path} is a file. Give the folder of a result, which holds its result.nc.")
    return path.parent


def draw(result: Result[Any], folder: Path, threads: int | None) -> None:
    """Write the report of a result that is saved in the folder, and say where it is."""
    with drawing(threads) as mapper:
        path = write_report(result, folder, mapper)
    tell([*saved_lines(folder), f"Report: {path}"])
