"""``yure report``"""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from yure.cli.display import tell
from yure.cli.processes import drawing
from yure.errors import SettingsError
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
        for folder in map(_folder, folders):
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
