import numpy as np
import pandas as pd
import pytest
from obspy.imaging.source import farfield

import yure
from ruptures import DEPTH_KM, MODEL, ORIGIN, job, peak_km, records, ring
from yure.geometry.earth import displaced
from yure.geometry.places import Places
from yure.imaging.backproject.amplitudes import gains
from yure.imaging.backproject.gather import Gather
from yure.imaging.backproject.scene import make_scene
from yure.imaging.backproject.settings import BackprojectSettings
from yure.io.tables.models import load_model


@pytest.mark.parametrize("align", ["none", "xcorr"])
def test_aftershocks_correct_a_laterally_wrong_model(align):
    """The true medium is 8 % slower than the model toward the east, and as much faster toward the west."""
    sites_km = ring()

    def times_s(east_km, north_km):
        straight_s = np.sqrt(((sites_km - [east_km, north_km]) ** 2).sum(axis=1) + DEPTH_KM**2) / 6
        return straight_s, straight_s * 0.08 * (sites_km[:, 0] + 3 * east_km) / 100

    stream, stations = records(
        [(0, 0, 0.5), (25, 10, 8)], change=lambda source, n: (times_s(*source[:2])[1][n], 1)
    )
    shocks_km = np.array([[-5, 5], [10, -12], [33, -3], [20, 16], [36, 14], [12, 3]])
    latitude, longitude = displaced(35, 139, *shocks_km.T)
    events = pd.DataFrame(
        {
            "event": list("abcdef"),
            "time": str(ORIGIN),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": DEPTH_KM,
        }
    )
    rows = [
        (name, station, "P", str(ORIGIN + t + 0.3 * n))
        for n, name in enumerate("abcdef")
        for station, t in zip(stations["station"], sum(times_s(*shocks_km[n])), strict=True)
    ]
    picks = pd.DataFrame(rows, columns=["event", "station", "phase", "time"]).sample(frac=0.9, random_state=0)

    def miss_km(**more):
        track = yure.backproject(
            stream, stations=stations, **job(align=align, window_s=2, spacing_km=0.5, max_shift_s=3), **more
        ).track.query("time_s > 5")
        return np.hypot(
            *(
                track.loc[track["energy"].idxmax(), ["down_dip_km", "along_strike_km"]].to_numpy(float)
                - [25, 10]
            )
        )

    assert miss_km(aftershocks=events, aftershock_picks=picks) <= min(miss_km() / 2, 1)


@pytest.mark.parametrize(("phase", "component"), [("P", "Z"), ("S", "N"), ("S", "E")])
def test_the_mechanism_recovers_a_source_that_the_plain_stack_cancels(phase, component):
    """Amplitudes are ObsPy's far field, in north, east, down, for a fault of strike 30°, dip 70° and rake 20°."""
    s, d, r = np.radians([30, 70, 20])
    tensor = [  # Aki and Richards, box 4.4
        -(np.sin(d) * np.cos(r) * np.sin(2 * s) + np.sin(2 * d) * np.sin(r) * np.sin(s) ** 2),
        np.sin(d) * np.cos(r) * np.sin(2 * s) - np.sin(2 * d) * np.sin(r) * np.cos(s) ** 2,
        np.sin(2 * d) * np.sin(r),
        np.sin(d) * np.cos(r) * np.cos(2 * s) + np.sin(2 * d) * np.sin(r) * np.sin(2 * s) / 2,
        -(np.cos(d) * np.cos(r) * np.cos(s) + np.cos(2 * d) * np.sin(r) * np.sin(s)),
        -(np.cos(d) * np.cos(r) * np.sin(s) - np.cos(2 * d) * np.sin(r) * np.cos(s)),
    ]
    rays = np.vstack([(ring() - [7, -5]).T[::-1], np.full(24, -DEPTH_KM)])
    motion = farfield(tensor, rays / np.linalg.norm(rays, axis=0), phase)
    # ObsPy's S is the negative of Aki and Richards'. One sign for all stations changes no image.
    sizes = motion["NEZ".index(component)] / np.abs(motion["NEZ".index(component)]).max()
    stream, stations = records(
        [(7, -5, 4)], change=lambda _, n: (0, sizes[n]), speed=6 if phase == "P" else 3.5
    )
    for trace in stream:
        trace.stats.channel = f"HH{component}"
    settings = job(phase=phase, components=component)
    plain, mended = (
        yure.backproject(stream, stations=stations, **settings, mechanism=m) for m in (None, (30, 70, 20))
    )
    assert peak_km(mended) == (7, -5)
    assert plain.data["energy"].sel(down_dip_km=7, along_strike_km=-5) < 0.5


def test_spreading_and_attenuation_are_taken_out():
    settings, model = (
        BackprojectSettings(**{k: v for k, v in job(normalize="distance", q=50).items() if k != "model"}),
        load_model(MODEL),
    )
    scene, places = (
        make_scene(settings, model, [], 0),
        Places.at(*displaced(35, 139, *(ring() * np.linspace(0.3, 1.5, 24)[:, None]).T), 0),
    )
    gather = Gather(
        np.array(["a"] * 24),
        places,
        None,
        None,
        scene.times_s(scene.hypocentre, places, ["a"] * 24)[0],
        None,
        None,
        None,
    )
    distances_km = scene.grid.places[[9]].slant_km(places)[0]
    restored = (
        gains(scene, settings, gather, scene.grid.places[[9]])[0, 0]
        * np.exp(-np.pi * 2.1**0.5 * distances_km / 6 / 50)
        / distances_km
    )
    np.testing.assert_allclose(restored, restored[0], rtol=1e-3)


def test_the_point_response_and_its_width():
    """A ring has the response J₀²(ω r / v), which is at half where ω r / v is 1.126."""
    stream, stations = records([(0, 0, 4)])
    data = yure.backproject(
        stream,
        stations=stations,
        **job(band_hz=(1.4, 1.6), along_strike_km=(-2, 2), down_dip_km=(-2, 2), spacing_km=0.1),
    ).data
    width_km = 2 * 1.126 * 6 / (2 * np.pi * 1.5)
    assert data["widest_km"].median() == pytest.approx(width_km, rel=0.1)
    assert 0.1 * (
        data["point_response"].sel(response_down_dip_km=0, method="nearest") > 0.5
    ).sum() == pytest.approx(width_km, abs=0.15)


def test_two_arrays_locate_what_one_cannot_and_the_bootstrap_shows_it(tmp_path):
    cluster = np.random.default_rng(0).uniform(-6, 6, (20, 2))
    stream, stations = records(
        [(7, -5, 4)], sites_km=cluster + np.repeat([[0, 110], [110, 0]], 10, axis=0), noise=0.3
    )
    one, two = (
        yure.backproject(stream, stations=stations, **job(arrays=arrays, bootstrap=12))
        for arrays in (["S0?"], ["S0?", "S1?"])
    )
    assert np.abs(np.subtract(peak_km(two), (7, -5))).max() <= 2
    assert set(one.rejected["reason"]) == {"in none of --arrays"}
    alone = one.track.loc[one.track["energy"].idxmax()]
    assert alone["ellipse_major_km"] > 2 * alone["ellipse_minor_km"]
    assert one.data["widest_km"].median() > 5 * two.data["widest_km"].median()
    assert (
        abs(alone["ellipse_angle_deg"] - 90) < 20
    )  # a window's time fixes the range to the array, but not the bearing
    assert '"kind":"movie"' in two.save(tmp_path).read_text()
