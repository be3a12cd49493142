"""``yure correlate``"""

from typing import Any

from yure.cli import options
from yure.cli.display import progress_bars, say
from yure.cluster import connected
from yure.correlation.job import correlate, estimate
from yure.correlation.settings import CorrelateSettings
from yure.runtime import Runner, thread_count

_INPUTS = {"waveforms": options.WAVEFORMS, "stations": options.STATIONS}


def _correlate(*files: str, **flags: Any) -> None:
    sources, values = options.gathered("correlate", _INPUTS, CorrelateSettings, files, flags)
    output, threads = values.pop("output"), values.pop("threads", None)
    scheduler, is_dry = values.pop("scheduler", None), values.pop("dry_run", False)
    with connected(None if is_dry else scheduler, say) as client, progress_bars() as progress:
        if is_dry:
            runner = Runner(thread_count(threads), progress)
            lines = estimate(sources["waveforms"], output, sources.get("stations"), runner, values)
        else:
            result = correlate(
                **sources, output=output, threads=threads, executor=client, progress=progress, **values
            )
            lines = [result.summary(), f"Report: {result.save(output)}"]
    print(*lines, sep="\n")


command = options.with_flags(
    _correlate,
    {
        **_INPUTS,
        "output": options.Option(
            "The store's folder. An existing store is finished and extended.", str, alias="-o"
        ),
        "config": options.COMMON["config"],
        "dry_run": options.Option("Print the size of the job, and write nothing.", bool, options.RUNNING),
        "threads": options.THREADS,
        "scheduler": options.SCHEDULER,
    },
    CorrelateSettings,
)
