"""The trials of back-projection: synthetic teleseisms, and the 2018 Palu earthquake at Australian stations."""

from functools import cache
from itertools import cycle

import numpy as np
import obspy

import yure
from trust import teleseisms
from trust.figures import Share, coverage, false_claims, halves, steadiness
from trust.trials import real_data, trial
from yure.errors import DataError

TITLE = "Back-projection"
COMMANDS = ("backproject",)
QUANTITIES = {"speed": "speed_km_s", "length": "length_km", "direction": "azimuth_deg"}

PALU = {
    "hypocenter": (-0.178, 119.840, 10),
    "origin": "2018-09-28T10:02:43",
    "along_strike_km": (-220, 60),
    "down_dip_km": (-80, 80),
    "spacing_km": 8,
    "band_hz": (0.5, 2),
    "time_s": (0, 45),
    "align": "xcorr",
}
CHOICES = [
    {"band_hz": (0.4, 2)},
    {"strike_deg": 350, "spacing_km": 10},
    {"window_s": 10},
    {"band_hz": (0.6, 2)},
    {"band_hz": (0.5, 1.6)},
    {"band_hz": (0.5, 2.4)},
    {"spacing_km": 6},
    {"window_s": 6.4},
    {"model": "ak135"},
]


def imaged(rng, source, radius_deg, *, end_s, depth_km=None, signal=1):
    """With nothing but the band, the grid and the time range given. The records are not aligned."""
    stations = teleseisms.array(rng, radius_deg)
    return yure.backproject(
        teleseisms.records(rng, source, stations, signal=signal),
        stations=stations,
        hypocenter=(0, 0, depth_km or source.depth_km),
        origin=teleseisms.ORIGIN,
        band_hz=(0.5, 2),
        time_s=(-5, end_s),
        along_strike_km=(-160, 160),
        down_dip_km=(-160, 160),
        spacing_km=10,
        threads=1,
    )


def claims_rupture(result):
    """Whether a length or a speed is given, for the whole or for a stage. A note beside it is no excuse."""
    stated = [result.rupture.length_km, result.rupture.speed_km_s]
    if "stages" in result.tables:
        stated += [*result.stages["length_km"], *result.stages["speed_km_s"]]
    return bool(np.isfinite(stated).any())


def interval(result, name, near=None):
    """A value and its limits. An azimuth is turned to within 180° of ``near``."""
    found = np.array([getattr(result.rupture, name + end) for end in ("", "_low", "_high")])
    if name == "azimuth_deg" and near is not None:
        found -= 360 * np.round((found[0] - near) / 360)
    return found


@trial("nothing there", "noise alone")
def noise(size):
    def is_claimed(rng):
        try:
            return claims_rupture(imaged(rng, teleseisms.point(rng, 15), 12, end_s=40, signal=0))
        except DataError:  # a refusal claims nothing
            return False

    return false_claims("ruptures claimed", [is_claimed(rng) for rng in size.generators(quick=3, full=20)])


@trial("nothing there", "point sources 15–200 km deep, arrays of 1° to 25° in radius")
def point_sources(size):
    claims = []
    for rng, depth_km, radius_deg in depths_and_arrays(size.generators(quick=3, full=40)):
        source = teleseisms.point(rng, depth_km)
        claims.append(claims_rupture(imaged(rng, source, radius_deg, end_s=past_sp_s(depth_km))))
    return false_claims("ruptures claimed", claims)


@trial(
    "nothing there", "the same, with bursts for 15 s, any mechanism, and a depth that is up to 15 km wrong"
)
def awkward_point_sources(size):
    claims = []
    for rng, depth_km, radius_deg in depths_and_arrays(size.generators(quick=2, full=40)):
        source = teleseisms.lasting_point(rng, depth_km + rng.uniform(-10, 15), duration_s=15)
        try:
            result = imaged(rng, source, radius_deg, end_s=past_sp_s(depth_km) + 20, depth_km=depth_km)
        except DataError:  # a nodal P may not align
            claims.append(False)
        else:
            claims.append(claims_rupture(result))
    return false_claims("ruptures claimed", claims)


def depths_and_arrays(generators):
    """Four depths in km and five radii in degrees. 4 and 5 share no factor, so every pair is met."""
    return zip(generators, cycle((100, 15, 40, 200)), cycle((12, 1, 25, 3, 6)), strict=False)


def past_sp_s(depth_km):
    """sP follows P by about a second for each 2.5 km of depth."""
    return 25 + depth_km / 2.5


@trial(
    "another physics",
    "ruptures with depth phases, radiation, coda, station delays and noise",
)
def ruptures(size):
    tries = []
    for rng in size.generators(quick=3, full=160):
        truth = {
            "length_km": rng.uniform(80, 130),
            "azimuth_deg": rng.uniform(0, 360),
            "speed_km_s": rng.uniform(2, 4.5),
        }
        source = teleseisms.line(rng, **truth, depth_km=15)
        tries.append((truth, imaged(rng, source, 15, end_s=source.time_s.max() + 20)))

    # An empty value misses nothing, so the share that get one is judged too.
    has_speed = [np.isfinite(result.rupture.speed_km_s) for _, result in tries]
    figures = [Share.of("ruptures that get a speed", has_speed, low=0.8)]
    for what, name in QUANTITIES.items():
        rows = [[truth[name], *interval(result, name, near=truth[name])] for truth, result in tries]
        figures += coverage(what, *np.transpose(rows))
    return figures


@cache
def palu_records():
    return obspy.read(real_data("backprojection/palu2018/sac") / "*")


def palu(stations=None, **changes):
    kept = [trace for trace in palu_records() if stations is None or trace.stats.station in stations]
    return yure.backproject(obspy.Stream(kept).copy(), **PALU | changes, threads=1)


def station_error(result, name):
    """The part of the error that is the stations', from the two halves of them that each other band has.

    A half errs by √2 of the whole, so two differ by twice the whole's error. The median size is 0.674 of that.
    """
    first, second = result.choices[name].to_numpy().reshape(-1, 2).T
    return np.nanmedian(np.abs(first - second)) / 0.674 / 2


@trial("halves", "Palu, split by station")
def palu_halves(size):
    names = sorted({trace.stats.station for trace in palu_records()})
    splits = [np.array_split(rng.permutation(names), 2) for rng in size.generators(quick=1, full=6)]
    pairs = [[palu(set(half)) for half in split] for split in splits]
    figures = []
    for what, name in QUANTITIES.items():
        found = np.array([[interval(half, name, near=180) for half in pair] for pair in pairs])
        value, low, high = found.transpose(2, 1, 0)  # each by half and split
        # Both halves have the same band, depth phases and bursts. What their stations add is not shared.
        own = [np.hypot(*(station_error(half, name) for half in pair)) for pair in pairs]
        figures += halves(what, value[0] - value[1], np.hypot(*(high - low) / 2), own)
    return figures


@trial("harmless choices", "Palu, with another band, grid, window or Earth model")
def palu_choices(size):
    first = palu()
    others = [palu(**choice) for choice in size.pick(quick=CHOICES[:3], full=CHOICES)]
    figures = []
    for what, name in QUANTITIES.items():
        value, low, high = interval(first, name)
        figures += steadiness(what, [interval(other, name, near=value)[0] for other in others], low, high)
    return figures
