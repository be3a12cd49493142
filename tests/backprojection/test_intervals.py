"""Intervals that allow for the band, the stations and the depth phases."""

import numpy as np
import pandas as pd
import pytest

import yure
from ruptures import job, records
from yure.imaging.backproject import choices, intervals
from yure.signal import filters

FIGURES = {
    **{"length_km": 100, "length_km_low": 90, "length_km_high": 112},
    **{"azimuth_deg": 358, "azimuth_deg_low": 357, "azimuth_deg_high": 359},
    **{"speed_km_s": 4, "speed_km_s_low": 3.9, "speed_km_s_high": 4.1},
}


def test_limits_reach_the_scatter_of_the_others_and_the_lag_raises_the_speeds_upper_one():
    """In 4 s the front runs 16 km, which over its 25 s is 0.64 km/s."""
    sigmas = pd.DataFrame({"length_km": [-5, 5], "azimuth_deg": [6, -6], "speed_km_s": [0.48, np.nan]})
    others = ([100, 358, 4] + 0.6745 * sigmas) % 360
    assert intervals.widened(FIGURES, others, intervals.Reflections(lag_s=4)) == pytest.approx(
        {
            **{"length_km_low": 90, "length_km_high": 112},
            **{"azimuth_deg_low": 352, "azimuth_deg_high": 364},
            **{"speed_km_s_low": 3.52, "speed_km_s_high": 4 + np.hypot(0.48, 0.68 * 0.64)},
        }
    )


@pytest.mark.parametrize(("array_deg", "low", "high"), [(88, 0.68 * 45, 0), (268, 0, 0.68 * 45), (178, 0, 0)])
def test_a_direction_may_be_turned_toward_the_array(array_deg, low, high):
    """A drift as long as the rupture, and across it, turns it by 45°."""
    reflections = intervals.Reflections(drift_km=100, azimuth_deg=array_deg)
    limits = intervals.widened(FIGURES, pd.DataFrame(columns=intervals.FIGURES), reflections)
    assert limits["azimuth_deg_low"] == pytest.approx(358 - np.hypot(1, low))
    assert limits["azimuth_deg_high"] == pytest.approx(358 + np.hypot(1, high))


@pytest.mark.parametrize(("array_deg", "low", "high"), [(358, 17, 0), (178, 0, 17), (88, 0, 0)])
def test_a_rupture_toward_the_array_may_seem_longer_and_one_away_from_it_shorter(array_deg, low, high):
    """68 % of a drift of 25 km is 17 km."""
    reflections = intervals.Reflections(drift_km=25, azimuth_deg=array_deg)
    limits = intervals.widened(FIGURES, pd.DataFrame(columns=intervals.FIGURES), reflections)
    assert limits["length_km_low"] == pytest.approx(100 - np.hypot(10, low))
    assert limits["length_km_high"] == pytest.approx(100 + np.hypot(12, high))


def test_the_scatter_is_the_standard_deviation_however_far_the_worst_images_stray():
    draws = np.random.default_rng(0).normal(0, 2, 4000)
    strayed = np.where(np.abs(draws) > 2, 100 * draws, draws)
    assert intervals.scatter(strayed) == pytest.approx(2, rel=0.04)


def test_a_refiltered_pulse_is_the_pulse_in_the_new_band():
    pulse = np.eye(1, 2000, 1000, dtype=np.float32)
    first = filters.bandpassed(pulse, 32, (0.5, 2))
    for band_hz in choices.other_bands((0.5, 2)):
        wanted = filters.bandpassed(pulse, 32, band_hz)
        assert choices.refiltered(first, 32, (0.5, 2), band_hz) == pytest.approx(
            wanted, abs=float(wanted.max()) / 100
        )


def test_a_rupture_that_most_alternatives_lose_is_noted():
    assert "Only 1 of 3" in intervals.notes(pd.DataFrame({"length_km": [50, np.nan, np.nan]}))[0]
    assert not intervals.notes(pd.DataFrame({"length_km": [50, 60, np.nan]}))


@pytest.mark.setting("backproject", "vary_choices")
def test_other_choices_find_the_same_rupture_and_only_widen_its_intervals():
    stream, stations = records([(3 * n, 0, 0.5 + n) for n in range(9)])
    varied, plain = (
        yure.backproject(stream, stations=stations, threads=1, **job(vary_choices=is_on))
        for is_on in (True, False)
    )
    assert plain.choices.empty
    assert list(varied.choices["stations"]) == [len(stations) // 2] * 8
    assert varied.choices["speed_km_s"].median() == pytest.approx(3, rel=0.1)
    speed_km_s = plain.rupture.speed_km_s
    size = intervals.scatter(varied.choices["speed_km_s"].to_numpy() - speed_km_s)
    assert varied.rupture.speed_km_s == speed_km_s
    assert varied.rupture.speed_km_s_low == pytest.approx(
        min(plain.rupture.speed_km_s_low, speed_km_s - size)
    )
