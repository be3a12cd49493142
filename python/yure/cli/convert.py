"""``yure convert``"""

from pathlib import Path
from typing import Any

from yure.cli import options
from yure.cli.display import progress_bars
from yure.conversion.job import convert
from yure.conversion.settings import ConvertSettings
from yure.runtime import Runner, thread_count

_INPUTS = {"waveforms": options.WAVEFORMS, "stations": options.STATIONS}


def _convert(*files: str, **flags: Any) -> None:
    sources, values = options.gathered("convert", _INPUTS, ConvertSettings, files, flags)
    folder, overwrite = Path(values.pop("output")).expanduser(), values.pop("overwrite", False)
    with progress_bars() as progress:
        runner = Runner(thread_count(values.pop("threads", None)), progress)
        lines = convert(
            sources["waveforms"],
            folder,
            sources.get("stations"),
            ConvertSettings.checked(values),
            runner,
            overwrite=overwrite,
        )
    print(*lines, sep="\n")


command = options.with_flags(_convert, {**_INPUTS, **options.COMMON}, ConvertSettings)
