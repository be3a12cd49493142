"""Q(f) and resonances from a catalogue, and the errors that an event's records share."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import yure
from quakes import F, brune, table
from yure.earthquakes.source import decay, means, resonances, shared
from yure.storage.spectra import load_spectra

CORNERS_HZ = np.geomspace(2, 6, 8)
MOMENT_NM = 4 * np.pi * 2700 * 3500**3 * 1e3 * 1e-5 / (0.63 * 2)


def catalogue(q0=180, exponent=0.45, *, stations=8, km_s=3.5, sites=1, distances_km=None):
    """Eight events of 1e-5 m·s at 1 km, with a kappa of 0.02 s."""
    if distances_km is None:
        distances_km = np.random.default_rng(0).uniform(10, 80, (8, stations))
    km = distances_km[..., None]
    t_star_s = 0.02 + km / km_s / (q0 * F**exponent)
    amplitudes = sites * brune(F, 1e-5 / km, CORNERS_HZ[:, None, None], t_star_s)
    event, station = np.indices(distances_km.shape).reshape(2, -1).astype(str)
    return table(amplitudes.reshape(-1, len(F)), event, station, distances_km.ravel())


@pytest.mark.parametrize(("phase", "km_s"), [("S", 3.5), ("P", 6.055)])
@pytest.mark.parametrize(("q0", "exponent"), [(180, 0.45), (60, 0.9), (400, 0)])
def test_the_catalogues_q_is_found_and_taken_out(q0, exponent, phase, km_s):
    result = yure.fit_sources(catalogue(q0, exponent, km_s=km_s), phase=phase, radiation=0.63)
    about = result.data.attrs
    assert [about["q0"], 1 + about["exponent"]] == pytest.approx([q0, 1 + exponent], rel=0.005)
    assert result.events["corner_hz"].tolist() == pytest.approx(CORNERS_HZ, rel=0.005)
    assert result.events["moment_nm"].to_numpy() == pytest.approx(MOMENT_NM * (km_s / 3.5) ** 3, rel=0.005)
    of_path_s = result.records["distance_km"] / km_s / (q0 * about["t_star_hz"] ** exponent)
    np.testing.assert_allclose(result.records["t_star_s"], 0.02 + of_path_s, rtol=0.01)
    assert f"Q = {q0} f^" in " ".join(result.answer())
    assert result.notes == []


def test_a_swarm_measures_q_among_its_stations():
    about = yure.fit_sources(catalogue(distances_km=np.tile(np.linspace(10, 80, 8), (8, 1)))).data.attrs
    assert [about["q0"], about["exponent"]] == pytest.approx([180, 0.45], rel=0.005)


@pytest.mark.parametrize(
    ("spectra", "settings", "words"),
    [
        (catalogue(stations=5), {}, "do not show how Q changes"),
        (catalogue(distances_km=np.full((8, 8), 45.0)), {}, "do not show how Q changes"),
        (catalogue(), {"t_star_s": (0, 1)}, "Q = 180 f^0.45"),
    ],
)
def test_a_q_that_stays_in_the_spectra_widens_the_intervals(spectra, settings, words):
    result = yure.fit_sources(spectra, **settings)
    truth_mpa = 0.44e-6 * MOMENT_NM * (CORNERS_HZ / (0.3724 * 3500)) ** 3
    missed = np.log(truth_mpa / result.events["stress_drop_mpa"])
    allowed = np.log(result.events["stress_drop_high_mpa"] / result.events["stress_drop_mpa"])
    assert (missed > np.log(1.5)).all()
    assert (missed / allowed).between(0.7, 1.5).all()
    assert "q0" not in result.data.attrs
    assert words in result.notes[0]


def test_spectra_that_do_not_fall_have_no_law():
    assert "q0" not in yure.fit_sources(catalogue(q0=-2000)).data.attrs


def test_the_error_of_a_fall_is_its_scatter_over_networks():
    spectra = load_spectra(catalogue(stations=12))
    time_s = spectra.records["distance_km"].to_numpy() / 3.5
    station = pd.factorize(spectra.records["station"])[0]
    spectra = spectra.points(spectra.frequency_hz < 0.48)
    rng = np.random.default_rng(1)
    ratios = []
    for _ in range(200):
        # Each station has a gain, and a Q of its own on its paths.
        gains, slopes = rng.normal(0, [[0.4], [0.02]], (2, 12))
        logs = gains[station] + slopes[station] * time_s + rng.normal(0, 0.2, len(station))
        found = decay.falls(spectra, logs[spectra.record], time_s)
        ratios.append(found.per_s[0] / np.linalg.norm(found.deviations[:, 0]))
    assert 0.6 < np.mean(np.abs(ratios) < 1) < 0.78


@pytest.mark.parametrize("departure", [0, 0.01])
def test_the_scatter_of_the_falls_is_no_departure_from_the_law(departure):
    """Sixteen stations measure each band's fall to 0.005 per s."""
    f = 2 ** np.arange(-1, 5, 0.5)
    rng = np.random.default_rng(2)
    true_per_s = np.pi * f**0.55 / 180 + departure * (-1) ** np.arange(len(f))
    squares = []
    for _ in range(100):
        own = rng.normal(true_per_s, 0.02, (16, len(f)))
        deviations = (own - own.mean(axis=0)) / np.sqrt(16 * 15)
        law = decay.law_of(decay.Falls(f, own.mean(axis=0), deviations, None), 10)
        squares.append(law.misfit_per_s**2)
    # A variance cannot be negative, which leaves under a fifth of the scatter's.
    assert np.mean(squares) == pytest.approx(departure**2, abs=0.005**2 / 5, rel=0.1)


def test_resonances_are_told_from_gains_kappas_and_what_all_sites_share():
    frequency_hz = 2 ** np.arange(-1, 5, 0.5)
    peaks = np.zeros((9, 12))
    peaks[[0, 1, 2], [2, 5, 8]] = 1
    gains, kappas = np.random.default_rng(0).normal(0, [[[0.5]], [[0.02]]], (2, 9, 1))
    sites = peaks + gains - kappas * frequency_hz + np.sin(frequency_hz)
    sites[8, 5:] = np.nan
    found = resonances.of_sites(frequency_hz, sites)
    np.testing.assert_allclose(found.logs, peaks, atol=0.02)
    assert found.at(np.array([1, 1, 0]), np.array([2**1.5, 2**1.25, 99])) == pytest.approx(
        [1, 0.5, 0], abs=0.02
    )
    # One station in eight has the peak, so the standard error of their mean is an eighth.
    error = np.linalg.norm(list(found.doubts(np.array([2**1.5]))))
    assert error == pytest.approx(stats.t.ppf(stats.norm.cdf(1), 7) / 8, rel=0.03)


def test_resonant_sites_do_not_raise_the_corners():
    peaks_hz = np.array([1.5, 3, 6, 12, *[1e-9] * 4])[:, None]
    spectra = catalogue(sites=1 + 1.5 * np.exp(-0.5 * (np.log(F / peaks_hz) / 0.3) ** 2))
    found = yure.fit_sources(spectra, joint=True).events["corner_hz"]
    assert found.tolist() == pytest.approx(CORNERS_HZ, rel=0.04)


@pytest.mark.parametrize("t_star_s", [(0, 1), (0.02, 0.02)])
def test_a_shared_error_is_what_a_refit_gives(t_star_s):
    spectra = table(brune(F, 1e-6, np.full((5, 1), 4), 0.02), "a")
    change = 0.01 * np.sqrt(spectra["frequency_hz"].to_numpy())
    before, after = (
        yure.fit_sources(one, t_star_s=t_star_s).events.iloc[0]
        for one in (spectra, spectra.assign(amplitude=spectra["amplitude"] * np.exp(change)))
    )
    fits = pd.DataFrame({"event": ["a"] * 5, "falloff": 2, "log_corner": np.log(4)})
    found = shared.errors(load_spectra(spectra), fits, [change], sharpness=1, has_t_star=t_star_s[0] == 0)
    for name, column in (("moment", "moment_nm"), ("corner", "corner_hz"), ("slip", "slip_m")):
        assert found.loc["a", name] == pytest.approx(abs(np.log(after[column] / before[column])), rel=0.03)


def test_a_ripple_of_the_source_does_not_average_out():
    spectrum = brune(F, 1e-6, 4, 0.02) * np.exp(0.1 * np.sin(5 * np.log(F)))
    result = yure.fit_sources(table(np.tile(spectrum, (9, 1)), "a"), q=1000 / 7)
    assert result.events["mw_error"][0] == pytest.approx(result.records["mw_error"][0], rel=1e-3)


def test_an_event_with_one_record_has_the_scatter_of_the_others():
    values = pd.DataFrame({"moment": np.exp([0.0, 1, 2, 3, 4, 7])})
    found = means.errors_of_means(values, 0 * values, pd.Series(list("aaaaab")), joint=False)
    assert found.loc["b", "moment"] == pytest.approx(stats.t.ppf(stats.norm.cdf(1), 4) * np.sqrt(2.5))


def test_a_separations_errors_do_not_average_out():
    """The level is good to 0.3 in ln amplitude. One part of the jackknife raises all sites by 0.4."""

    class Separation:
        data = xr.Dataset(
            {
                "amplification": (("frequency_hz", "station"), np.full((len(F), 4), 2.0)),
                "anchored": (("frequency_hz", "station"), np.ones((len(F), 4), bool)),
                "decay": (("frequency_hz", "distance_km"), np.zeros((len(F), 2))),
                "spreading": ("hinge_km", [1.0]),
                "level_error": ("frequency_hz", np.full(len(F), 0.3)),
                "site_change": (("part", "frequency_hz", "station"), np.full((1, len(F), 4), 0.4)),
                "decay_change": (("part", "frequency_hz", "distance_km"), np.zeros((1, len(F), 2))),
            },
            {
                "frequency_hz": F,
                "station": ["s0", "s1", "s2", "s3"],
                "distance_km": [0, 100],
                "hinge_km": [0.0],
            },
        )

    spectra = table(brune(F, 1e-6, np.full((4, 1), 4), 0.02), "a")
    event = yure.fit_sources(spectra, separation=Separation()).events.iloc[0]
    assert event["moment_high_nm"] / event["moment_nm"] == pytest.approx(np.exp(0.5), rel=1e-3)
    assert event["corner_high_hz"] == pytest.approx(4, rel=1e-3)


def test_a_separation_of_p_spectra_takes_their_own_speed():
    spectra = catalogue(km_s=6.055)
    found = yure.separate(spectra, phase="P")
    np.testing.assert_allclose(found.q["q"], 180 * F**0.45, rtol=1e-3)
    held = yure.separate(spectra, phase="P", q=180, q_exponent=0.45)
    np.testing.assert_allclose(held.sites["amplification"], 2, rtol=1e-3)
