"""Spectra in a wrong unit fit well, so only their slope and size can give them away."""

import numpy as np
import pandas as pd
import pytest

import yure

FREQUENCY_HZ = np.geomspace(0.5, 30, 20)


def spectra(gain_of_s3=1.0, magnitudes=(3, 4)):
    """Brune sources of 3 MPa at six stations on rock, under 1/R and Q = 300."""
    rng = np.random.default_rng(1)
    records = []
    for event, mw in enumerate(np.linspace(*magnitudes, 6)):
        moment_nm = 10 ** (1.5 * mw + 9.1)
        corner_hz = 0.3724 * 3500 / (0.44 * moment_nm / 3e6) ** (1 / 3)
        source = moment_nm * 0.63 / (4 * np.pi * 2700 * 3500**3) / (1 + (FREQUENCY_HZ / corner_hz) ** 2)
        for station, distance_km in enumerate(rng.uniform(10, 80, 6)):
            path = np.exp(-np.pi * FREQUENCY_HZ * distance_km / (3.5 * 300)) / (1000 * distance_km)
            site = 2 * (gain_of_s3 if station == 3 else 1)
            record = {"event": f"E{event}", "station": f"S{station}", "distance_km": distance_km}
            amplitude = source * path * site * rng.lognormal(0, 0.05, len(FREQUENCY_HZ))
            records.append(pd.DataFrame(record | {"frequency_hz": FREQUENCY_HZ, "amplitude": amplitude}))
    return pd.concat(records, ignore_index=True)


def test_a_weak_station_that_sets_the_level_is_named_with_its_effect():
    sound, weak = yure.separate(spectra()), yure.separate(spectra(0.01))
    assert not sound.notes
    assert (sound.events["mw"] - weak.events["mw"]).mean() == pytest.approx(2 / 1.5, abs=0.05)
    (note,) = weak.notes
    assert "The lowest site, S3," in note and "lowers every Mw by 1.3" in note


@pytest.mark.parametrize(("gain", "reference"), [(1000, "S0"), (1000, "S3"), (0.01, "S3")])
def test_a_site_that_no_ground_explains_is_named(gain, reference):
    (note,) = yure.separate(spectra(gain), reference_sites=[reference]).notes
    assert "(S3). Check their responses" in note


@pytest.mark.parametrize("job", [yure.fit_sources, yure.separate])
@pytest.mark.parametrize(
    ("magnitudes", "sign"),
    [((1.5, 2.5), "rise as f^0.9"), ((3, 4), "rise as f^0."), ((4.2, 5), "stress drop")],
)
def test_spectra_of_velocity_get_a_note(job, magnitudes, sign):
    displacement = spectra(magnitudes=magnitudes)
    velocity = displacement.assign(
        amplitude=lambda rows: rows["amplitude"] * 2 * np.pi * rows["frequency_hz"]
    )
    (note,) = [note for note in job(velocity).notes if "not velocity" in note]
    assert sign in note
    assert not any("not velocity" in note for note in job(displacement, k=0.05).notes)
