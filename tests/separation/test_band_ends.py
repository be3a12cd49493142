"""Frequencies with few records must not decide the fits of the sources."""

import numpy as np
import pandas as pd
import pytest

import yure

F = np.geomspace(0.2, 30, 30)
MW = np.linspace(3, 4, 8)
#: S0 is rock, and the others amplify.
SITES = 2 * np.array([1, 2.5, 2.5, 3, 3, 3.5, 4, 4])


def spectra():
    """Brune sources of 3 MPa under Q = 300. S6 and S7 are about 100 km from all of them."""
    rng = np.random.default_rng(0)
    event, station, k = np.indices((len(MW), len(SITES), len(F))).reshape(3, -1)
    f = F[k]
    distances_km = np.hstack([rng.uniform(10, 80, (8, 6)), rng.uniform(99, 101, (8, 2))])
    km = distances_km[event, station]
    moment_nm = 10 ** (1.5 * MW[event] + 9.1)
    corner_hz = 0.3724 * 3500 / (0.44 * moment_nm / 3e6) ** (1 / 3)
    source = moment_nm * 0.63 / (4 * np.pi * 2700 * 3500**3) / (1 + (f / corner_hz) ** 2)
    path = np.exp(-np.pi * f * km / (3.5 * 300)) / (1000 * km)
    amplitude = source * path * SITES[station] * rng.lognormal(0, 0.1, len(f))
    names = {"event": [f"E{n}" for n in event], "station": [f"S{n}" for n in station]}
    return pd.DataFrame({**names, "distance_km": km, "frequency_hz": f, "amplitude": amplitude})


@pytest.mark.parametrize(
    ("at_low_end", "settings"),
    [
        pytest.param(["S6", "S7"], {"reference_sites": ["S7"], "reference_level": 8}, id="Q is free"),
        pytest.param(["S1", "S6", "S7"], {"q": 300}, id="the lowest site is missing"),
        pytest.param(
            ["S1", "S6", "S7"],
            {"q": 300, "reference_sites": ["S0", "S7"], "reference_level": 4},
            id="a reference site is missing",
        ),
    ],
)
def test_a_low_end_with_few_stations_is_left_out(at_low_end, settings):
    given = spectra().query("frequency_hz > 0.5 or station in @at_low_end")
    result = yure.separate(given.query("event != 'E7'"), further=given, **settings)
    assert result.data["determined"].values.tolist() == (F > 0.5).tolist()
    assert "fitted at 24 of 30 frequencies, from 0.564 to 30 Hz" in result.answer()[-1]
    of_records = yure.fit_sources(given, separation=result)
    assert of_records.records["low_hz"].min() > 0.5
    for events in (result.events, of_records.events):
        assert events["mw"].tolist() == pytest.approx(MW, abs=0.07)
        assert events["mw_error"].max() < 0.3


def test_a_missing_station_that_does_not_set_the_level_costs_no_frequency():
    result = yure.separate(spectra().query("frequency_hz < 10 or station < 'S4'"))
    assert result.data["determined"].all()
    assert "fitted at" not in " ".join(result.answer())


def test_a_band_that_is_poor_throughout_is_kept_with_its_errors():
    result = yure.separate(spectra().query("station >= 'S6'"))
    assert result.data["determined"].all()
    assert (result.events["mw_error"].dropna() > 1).all()
