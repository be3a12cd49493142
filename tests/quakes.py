"""Spectra and records of earthquakes, written straight from the formulas."""

import numpy as np
import obspy
import pandas as pd

F = 10 ** (np.arange(-8, 33) / 20)
ORIGIN = obspy.UTCDateTime(2020, 5, 6, 7, 8, 9)
EVENTS = pd.DataFrame(
    {"event": ["0012"], "time": [str(ORIGIN)], "latitude": 35.0, "longitude": 139.0, "depth_km": 21.0}
)
STATIONS = pd.DataFrame({"station": ["NA"], "latitude": 35.0, "longitude": 139.0})


def brune(f, plateau, corner_hz, t_star_s=0.0, falloff=2, sharpness=1):
    return (
        plateau
        * np.exp(-np.pi * f * t_star_s)
        / (1 + (f / corner_hz) ** (sharpness * falloff)) ** (1 / sharpness)
    )


def table(amplitudes, events=None, stations=None, distances_km=10.0, f=F):
    """A row of amplitudes per record. By default each record is an event of its own."""
    amplitudes = np.atleast_2d(amplitudes)
    count = len(amplitudes)
    records = {
        "event": [f"e{n:06}" for n in range(count)] if events is None else events,
        "station": [f"s{n}" for n in range(count)] if stations is None else stations,
        "distance_km": distances_km,
    }
    columns = {
        name: np.repeat(
            np.broadcast_to(np.asarray(values, object if name != "distance_km" else float), count), len(f)
        )
        for name, values in records.items()
    }
    return pd.DataFrame({**columns, "frequency_hz": np.tile(f, count), "amplitude": amplitudes.ravel()})


def pulse(
    order=1, shares=(0.48, 0.6, 0.64), noise=1e-5, arrival_s=6.0, seed=0, channels=("HHZ", "HHN", "HHE")
):
    """A Brune pulse of 1e-6 m·s and 4 Hz, differentiated `order` times, from 20 s before the origin. S is at 6 s."""
    f, rng = np.fft.rfftfreq(6000, 0.01), np.random.default_rng(seed)
    spectrum = 1e-6 / (1 + 1j * f / 4) ** 2 * (2j * np.pi * f) ** order * np.exp(-((f / 47) ** 40))
    wave = 100 * np.fft.irfft(spectrum * np.exp(-2j * np.pi * f * (20 + arrival_s)))
    header = {"network": "XX", "station": "NA", "sampling_rate": 100, "starttime": ORIGIN - 20}
    return obspy.Stream(
        [
            obspy.Trace(
                share * wave + noise * np.abs(wave).max() * rng.standard_normal(6000),
                header | {"channel": channel},
            )
            for share, channel in zip(shares, channels, strict=True)
        ]
    )
