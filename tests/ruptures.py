"""Records of sources on a map in a half-space, made without yure's own travel times."""

import numpy as np
import obspy
import pandas as pd
from obspy.geodetics import gps2dist_azimuth

from yure.geometry.earth import displaced

ORIGIN = obspy.UTCDateTime(2021, 3, 4, 5, 6, 7)
MODEL = pd.DataFrame({"depth_km": [0], "vp": [6.0], "vs": [3.5]})
DEPTH_KM = 10


def ring(count=24, seed=0):
    rng = np.random.default_rng(seed)
    angles, radii = np.linspace(0, 2 * np.pi, count, endpoint=False), rng.uniform(70, 110, count)
    return np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])


def records(sources, *, centre=(35, 139), sites_km=None, speed=6.0, rate=50, change=None, noise=0.02):
    """Ricker wavelets from rows of (east, north, time). ``change(source, site)`` gives a delay and a gain."""
    sites_km = ring() if sites_km is None else sites_km
    rng, times = np.random.default_rng(1), np.arange(-15, 70, 1 / rate)
    stream, sites = obspy.Stream(), np.column_stack(displaced(*centre, *sites_km.T))
    for number, site in enumerate(sites):
        samples = noise * rng.standard_normal(len(times))
        for source in sources:
            metres = gps2dist_azimuth(*displaced(*centre, *source[:2]), *site)[0]
            delay, gain = change(source, number) if change else (0, 1)
            u = (np.pi * 1.5 * (times - source[2] - delay - np.hypot(metres / 1000, DEPTH_KM) / speed)) ** 2
            samples += gain * (1 - 2 * u) * np.exp(-np.minimum(u, 50))
        header = {
            "station": f"S{number:02}",
            "channel": "HHZ",
            "sampling_rate": rate,
            "starttime": ORIGIN - 15,
        }
        stream += obspy.Trace(samples, header)
    names = [trace.stats.station for trace in stream]
    return stream, pd.DataFrame({"station": names, "latitude": sites[:, 0], "longitude": sites[:, 1]})


def job(centre=(35, 139), **changes):
    """On this map, along strike is north and down dip is east."""
    return {
        "model": MODEL,
        "hypocenter": (*centre, DEPTH_KM),
        "origin": ORIGIN,
        "along_strike_km": (-20, 20),
        "down_dip_km": (-20, 40),
        "spacing_km": 1,
        "band_hz": (0.7, 3),
        "time_s": (-2, 14),
    } | changes


def peak_km(result):
    return tuple(result.peaks.loc[0, ["down_dip_km", "along_strike_km"]])
