import disba
import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import yure
from trains import group_velocity, phase_velocity, stacks, train, two_sided


def test_an_array_smaller_than_the_wavelength():
    distances_km, f = np.linspace(1, 12, 15), np.fft.rfftfreq(2401, 0.5)
    values = np.fft.fftshift(
        np.fft.irfft(
            j0(2 * np.pi * np.outer(distances_km, f / phase_velocity(f))) * np.exp(-((f / 0.6) ** 8)), 2401
        ),
        axes=1,
    )
    array = yure.measure_phase(
        stacks(values, distances_km), frequencies_hz=(0.05, 0.4), velocities_km_s=(1.5, 5)
    ).array
    np.testing.assert_allclose(
        array["phase_velocity_km_s"], phase_velocity(array["frequency_hz"]), rtol=0.005
    )


def test_a_far_pair_needs_a_reference_for_its_branch():
    given, job = (
        stacks([two_sided(train(600))], [600]),
        {"frequencies_hz": (0.04, 0.3), "velocities_km_s": (1.5, 5)},
    )
    assert set(yure.measure_phase(given, **job).pairs["reason"]) == {"branch not determined"}
    pairs = yure.measure_phase(
        given, reference=pd.DataFrame({"period_s": [2, 50], "phase_velocity_m_s": 3500}), **job
    ).pairs
    np.testing.assert_allclose(
        pairs["phase_velocity_km_s"], phase_velocity(pairs["frequency_hz"]), rtol=0.005
    )


def test_noise_and_frequencies_beyond_the_band_give_no_velocity():
    given = stacks(np.random.default_rng(0).standard_normal((30, 2401)), np.linspace(5, 90, 30))
    assert (
        yure.measure_phase(given, frequencies_hz=(0.05, 0.4), velocities_km_s=(1.5, 5))
        .array["accepted"]
        .mean()
        <= 0.05
    )
    given.data.attrs["band_hz"] = [0.05, 0.2]
    assert yure.measure_phase(given, frequencies_hz=(0.05, 3)).array["frequency_hz"].max() < 0.23
    assert "outside the correlations' band" in yure.measure_dispersion(given, periods_s=(3, 9)).summary()
    with pytest.raises(yure.SettingsError, match="none of what is asked"):
        yure.measure_phase(given, frequencies_hz=(3, 12))


def test_a_line_over_two_media_gives_each_its_velocity():
    """Beyond 150 km, waves are 20 % slower."""
    places_km, (a, b) = np.array([0, 40, 95, 150, 200, 245, 300]), np.triu_indices(7, 1)
    stretched_km, noise = (
        places_km + 0.25 * np.maximum(places_km - 150, 0),
        np.random.default_rng(0).standard_normal((21, 2401)),
    )
    values = [two_sided(train(d)) for d in stretched_km[b] - stretched_km[a]] + 0.01 * noise
    given = stacks(values, places_km[b] - places_km[a], names=(a.astype(str), b.astype(str)))
    rows = yure.measure_phase(given, frequencies_hz=(0.03, 0.3), velocities_km_s=(1.3, 5)).neighbours.query(
        "0.08 < frequency_hz < 0.28"
    )
    assert sorted(set(rows["first"] + rows["second"])) == ["01", "12", "23", "34", "45", "56"]
    factor = np.where(rows["first"] >= "3", 0.8, 1)
    for kind, truth in (("phase", phase_velocity), ("group", group_velocity)):
        np.testing.assert_allclose(
            rows[f"{kind}_velocity_km_s"], factor * truth(rows["frequency_hz"]), rtol=0.03
        )


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_a_profile_of_soft_ground_in_metres(wave):
    tops_km, periods_s = np.arange(60) / 1000, np.geomspace(0.04, 0.35, 15)
    vs = 0.15 + 5 * tops_km
    curve = disba.PhaseDispersion(np.full(60, 1e-3), 1.75 * vs, vs, np.full(60, 1.6), dc=5e-4)(
        periods_s, wave=wave
    )
    result = yure.invert_profile(
        pd.DataFrame({"period_s": periods_s, "phase_velocity_km_s": curve.velocity}), wave=wave, starts=2
    )
    layers = result.profile.query("resolved")
    np.testing.assert_allclose(layers["vs_km_s"], 0.15 + 5 * layers["depth_km"], rtol=0.07)
    assert 0.008 < result.data.attrs["resolved_to_km"] < 0.06
