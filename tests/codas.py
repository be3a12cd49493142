"""Records whose coda is white noise under exp(−b t) / tᵃ, so that Q = π f / b in every band."""

import numpy as np
import obspy
import pandas as pd

from quakes import EVENTS, ORIGIN

B = 0.04


def records(
    count, rate_hz=50, b=B, spreading=1, noise=1e-9, seed=0, seconds=100, start=ORIGIN, channel="HHZ"
):
    """From 20 s before the origin. S is at 6 s, with a direct wave 30 times the coda."""
    rng, t = np.random.default_rng(seed), np.arange(seconds * rate_hz) / rate_hz - 20
    envelope = 1e-4 * np.exp(-b * t) / np.maximum(t, 1) ** spreading * (t > 3.5) * (1 + 30 * (t < 6.5))
    samples = envelope * rng.standard_normal((count, len(t))) + noise * rng.standard_normal((count, len(t)))
    header = {"channel": channel, "sampling_rate": rate_hz, "starttime": start - 20}
    return obspy.Stream(
        [
            obspy.Trace(row.astype(np.float32), header | {"station": f"S{n:03}"})
            for n, row in enumerate(samples)
        ]
    )


def inputs(count):
    stations = pd.DataFrame(
        {"station": [f"S{n:03}" for n in range(count)], "latitude": 35.0, "longitude": 139.0}
    )
    return {"events": EVENTS, "stations": stations, "data_unit": "m/s"}
