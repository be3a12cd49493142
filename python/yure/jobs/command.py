"""What a command takes and does, in terms that need no parser. Most commands are the same analysis."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from yure.errors import DataError
from yure.io.files import expanded
from yure.jobs.folder import check_folder, ledger_of
from yure.jobs.inputs import Inputs
from yure.jobs.job import Job
from yure.jobs.methods import Method
from yure.jobs.reports import ReportChoice
from yure.jobs.result import Result, rejected_table
from yure.jobs.settings import Settings, to_toml
from yure.model.rejections import TooLittle
from yure.runtime.runner import Runner
from yure.storage.csv_writer import write_csv
from yure.storage.writing import owned_by


@dataclass(frozen=True)
class Flag:
    """A flag that is neither an input nor a setting."""

    help: str
    type: Any
    #: It says how the job runs, where others name a file.
    is_running: bool = True
    alias: str | None = None


OUTPUT = Flag("Folder for the results.", str, is_running=False, alias="-o")
CONFIG = Flag(
    "A TOML file of settings and inputs, such as an earlier settings.toml. Flags win.", str, is_running=False
)
OVERWRITE = Flag(
    "Replace results that were made with other settings. Your own files are never replaced.", bool
)
REPORT = Flag(
    "With none, only the tables are written, and 'yure report FOLDER' draws the rest later. Default: full.",
    ReportChoice,
)
THREADS = Flag("By default one per processor. The result does not depend on it.", int)
LOG = Flag("A file to which the settings, the progress and the warnings are added, with their times.", str)
SCHEDULER = Flag("The address, or the scheduler file, of a Dask cluster that does the work.", str)
COMMON = {"output": OUTPUT, "config": CONFIG, "overwrite": OVERWRITE, "threads": THREADS, "log": LOG}


@dataclass(frozen=True)
class Call:
    """What the user asked of a command."""

    inputs: Any
    settings: Any
    #: The values of those other flags that were given.
    flags: Mapping[str, Any]
    #: Opens the progress bars, and with True also the cluster that the flags name.
    running: Callable[[bool], AbstractContextManager[Runner]]

    @property
    def folder(self) -> Path:
        return expanded(self.flags["output"])

    @property
    def overwrite(self) -> bool:
        return bool(self.flags.get("overwrite"))


@dataclass(frozen=True)
class Command:
    """The first input is given without a flag.

    ``run`` returns the lines to print, or a result whose tables it has saved and whose report is yet to be drawn.
    """

    inputs_type: type[Inputs]
    settings_type: type[Settings]
    flags: Mapping[str, Flag]
    run: Callable[[Call], list[str] | Result[Any]]


def command_of(method: Method) -> Command:
    if method.has_module("command"):
        own: Command = method.module("command").COMMAND
        return own
    job = Job.of(method)
    flags = {**COMMON, "report": REPORT}
    if method.spreads:
        flags["scheduler"] = SCHEDULER
    return Command(job.inputs_type, job.settings_type, flags, partial(_analyse, job))


def _analyse(job: Job, call: Call) -> Result[Any]:
    """Guard the folder, run, and save the tables."""
    folder = call.folder
    toml = to_toml(job.method.command, call.inputs.recorded(), call.settings, folder)
    ledger = ledger_of(folder, call.inputs.recorded())
    check_folder(
        ledger, toml, call.settings, job.result_type.files(), overwrite=call.overwrite, is_done=False
    )
    try:
        with call.running(job.method.spreads) as runner:
            result = job.run(call.inputs, call.settings, runner)
    except TooLittle as error:
        if len(error.rejected) <= 1 or (folder / "result.nc").exists():
            raise
        with owned_by(ledger):
            write_csv(folder / "rejected.csv", rejected_table(error.rejected))
        raise DataError(f"{error}\nAll that was left out is in {folder / 'rejected.csv'}.") from None
    result.save(folder, overwrite=call.overwrite, report="none")
    return result
