"""Small archives of continuous noise."""

import numpy as np
import obspy
import pandas as pd

DAY = obspy.UTCDateTime(2022, 1, 30)
JOB = {"rate_hz": 2, "band_hz": (0.05, 0.5), "window_s": 900, "max_lag_s": 40}
FLAGS = "--rate-hz 2 --band-hz 0.05 0.5 --window-s 900 --max-lag-s 40"


def trace(station, samples, rate=2, start=DAY, channel="BHZ"):
    header = {
        "network": "XX",
        "station": station,
        "channel": channel,
        "sampling_rate": rate,
        "starttime": start,
    }
    return obspy.Trace(np.asarray(samples), header)


def field(stations="ABC", day=0, hours=6):
    """One wave passes the stations in alphabetical order, 3 s apart, over each one's own noise."""
    count = hours * 7200
    wave = np.random.default_rng(day).standard_normal(count + 200)
    stream = obspy.Stream()
    for name in stations:
        own, lag = np.random.default_rng([day, ord(name)]).standard_normal(count), 6 * (ord(name) - ord("A"))
        stream += trace(
            name, (500 * (wave[200 - lag :][:count] + own)).astype(np.int32), start=DAY + 86400 * day
        )
    return stream


def places(stations="ABCDEFGHIJKL"):
    return pd.DataFrame({"station": list(stations), "x_m": 9000.0 * np.arange(len(stations)), "y_m": 0.0})


def write(folder, stream):
    folder.mkdir(parents=True, exist_ok=True)
    for part in stream:
        part.write(str(folder / f"{part.id}.{part.stats.starttime.timestamp:.0f}"), "MSEED")
    return folder
