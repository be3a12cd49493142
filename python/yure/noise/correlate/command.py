"""``yure correlate``, whose output is a store that later runs extend."""

from typing import Any

from yure.jobs.command import CONFIG, LOG, REPORT, SCHEDULER, THREADS, Call, Command, Flag
from yure.jobs.job import Job
from yure.jobs.methods import method_of
from yure.jobs.result import Result
from yure.noise.correlate.job import estimate
from yure.noise.correlate.settings import STORE, CorrelateInputs, CorrelateSettings


def _correlate(call: Call) -> list[str] | Result[Any]:
    if call.flags.get("dry_run"):
        with call.running(False) as runner:
            return estimate(call.inputs, call.settings, runner)
    with call.running(True) as runner:
        result = Job.of(method_of("correlate")).run(call.inputs, call.settings, runner)
    result.save(call.folder, report="none")
    return result


_FLAGS = {
    "output": Flag(STORE.help, str, is_running=False, alias="-o"),
    "config": CONFIG,
    "dry_run": Flag("Print the size of the job, and write nothing.", bool),
    "report": REPORT,
    "threads": THREADS,
    "log": LOG,
    "scheduler": SCHEDULER,
}
COMMAND = Command(CorrelateInputs, CorrelateSettings, _FLAGS, _correlate)
