"""The coda method beside a loop of ObsPy filters and NumPy fits."""

import numpy as np
import pandas as pd

import yure
from codas import inputs, records
from harness import best_s
from quakes import EVENTS, ORIGIN

STATIONS, EVENT_COUNT, BANDS_HZ = 100, 100, [1, 2, 4, 8, 16]


def plain_loop(trace):
    decays = []
    for f in BANDS_HZ:
        band = (
            trace.copy()
            .detrend("demean")
            .filter("bandpass", freqmin=f / 2**0.5, freqmax=f * 2**0.5, zerophase=True)
        )
        t, width = band.times() - 20, round(500 / f)
        totals = np.cumsum(band.data.astype(float) ** 2)
        power, middle = (totals[width:] - totals[:-width]) / width, t[width // 2 :][: len(t) - width]
        inside = (middle >= 12) & (middle <= 72)
        coda = np.sqrt(power[inside])  # the noise is negligible here, and the loop is spared it
        decays.append(-np.polyfit(middle[inside], np.log(coda * middle[inside]), 1)[0])
    return decays


def test_ten_thousand_records(compare):
    starts = [ORIGIN + 3600 * n for n in range(EVENT_COUNT)]
    traces = [
        trace for n, start in enumerate(starts) for trace in records(STATIONS, 100, seed=n, start=start)
    ]
    events = pd.concat([EVENTS.assign(event=str(n), time=str(start)) for n, start in enumerate(starts)])
    waveforms, given, found = yure.read(traces), inputs(STATIONS) | {"events": events}, {}
    theirs_s = (
        best_s(lambda: found.update(theirs=[plain_loop(trace) for trace in traces[:STATIONS]]), 2)
        * EVENT_COUNT
    )
    one_s, two_s = (
        best_s(
            lambda n=n: found.update(ours=yure.measure_coda(waveforms, **given, window_s=60, threads=n)), 2
        )
        for n in (1, 2)
    )
    compare("coda, 10,000 records × 5 bands", "ObsPy and NumPy loop", one_s, theirs_s, 10)
    compare("coda, two threads", "one thread", two_s, one_s, 1.8)
    np.testing.assert_allclose(
        found["ours"].q["q"], np.pi * np.array(BANDS_HZ) / np.mean(found["theirs"], axis=0), rtol=0.04
    )
