"""``yure info``"""

import json
import sys
from typing import Any

from yure.cli import options
from yure.cli.display import progress_bars
from yure.errors import SettingsError
from yure.io.reading import Request
from yure.io.stations import load_stations
from yure.io.times import format_time
from yure.io.waveforms import load_waveforms
from yure.jobs.settings import WaveformSettings
from yure.runtime import Runner, thread_count


def _info(*files: str, **flags: Any) -> None:
    if not files:
        raise SettingsError("Give waveform files or their folder, as in 'yure info data/'.")
    job = WaveformSettings.checked(
        {name: flags[name] for name in WaveformSettings.model_fields if flags.get(name) is not None}
    )
    request = Request(
        samples=False, win=load_stations(flags.get("stations")).win_context(job.win_utc_offset_h)
    )
    with progress_bars() as progress:
        found = load_waveforms(list(files), Runner(thread_count(flags.get("threads")), progress), request)
    for note in found.notes:
        print(f"Note: {note}", file=sys.stderr)
    for rejection in found.rejected:
        print(f"Left out: {rejection}", file=sys.stderr)
    if flags.get("json"):
        rows = [
            {"id": t.id, "start": format_time(t.start_ns), "rate_hz": t.rate_hz, "samples": len(t.data)}
            for t in found
        ]
        print(json.dumps(rows, indent=1))
        return
    width = max(len(trace.id) for trace in found)
    print(f"{'id':{width}}  {'start (UTC)':27}  {'end':27}  {'rate_hz':>8}  {'samples':>10}")
    for t in found:
        times = f"{format_time(t.start_ns):27}  {format_time(round(t.end_ns, -3)):27}"
        print(f"{t.id:{width}}  {times}  {t.rate_hz:8g}  {len(t.data):10}")
    stations, channels = len({t.code.site for t in found}), len({t.code for t in found})
    print(f"Stations: {stations}. Channels: {channels}. Gapless segments: {len(found)}.")


command = options.with_flags(
    _info,
    {
        "waveforms": options.WAVEFORMS,
        "stations": options.Option("WIN channel tables, which name the channels."),
        "json": options.Option("Print a JSON list, with a row per gapless segment.", bool, options.RUNNING),
        "threads": options.THREADS,
    },
    WaveformSettings,
)
