import re

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate
from scipy.integrate import quad
from scipy.optimize import least_squares

import yure
from quakes import EVENTS, F, brune, table


def test_the_papers_formulas_by_hand():
    """Ω₀ = 1e-9 m·s and 20 Hz at 3 km, with ρ = 2800, β = 2000, Q = 200, c = 0.85 and k = 0.21."""
    spectrum = brune(F, 1e-9, 20, 3000 / (200 * 2000))
    event = yure.fit_sources(table(spectrum, distances_km=3), preset="hakone").events.iloc[0]
    expected = {
        "moment_nm": 9.9349e8,  # 4π · 2800 · 8e9 · 3000 · 1e-9 / 0.85
        "mw": -0.068558,  # (8.997163 − 9.1) / 1.5
        "radius_m": 21,  # 0.21 · 2000 / 20
        "stress_drop_mpa": 0.047202,  # 0.44 · 9.9349e8 / 9261 Pa
        "slip_m": 9.5562e-5,  # 9.9349e8 / (0.67π · 1.12e10 · 441)
    }
    assert event[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert event["note"] == "one station"


@given(st.floats(0.8, 20), st.floats(0.001, 0.08), st.floats(1.7, 3), st.sampled_from([1, 2]))
def test_exact_spectra_come_back_with_their_whole_energy(corner_hz, t_star_s, falloff, sharpness):
    spectra = table(brune(F, 1e-6, corner_hz, t_star_s, falloff, sharpness))
    found = yure.fit_sources(
        spectra, free_falloff=True, shape=["brune", "boatwright"][sharpness - 1]
    ).records.iloc[0]
    assert found[["corner_hz", "t_star_s", "falloff"]].tolist() == pytest.approx(
        [corner_hz, t_star_s, falloff], rel=1e-3
    )
    flux = quad(lambda f: (2 * np.pi * f * brune(f, 1, corner_hz, 0, falloff, sharpness)) ** 2, 0, np.inf)[0]
    assert found["energy_j"] == pytest.approx(
        8 * np.pi * 2700 * 3500 * (1e4 * 1e-6 / 2) ** 2 * flux, rel=0.01
    )


def test_the_fit_is_as_good_as_scipys_from_many_starts():
    rng = np.random.default_rng(0)
    amplitudes = brune(F, 1, rng.uniform(1, 15, (25, 1)), 0.03) * np.exp(
        0.4 * rng.standard_normal((25, len(F)))
    )
    for row, misfit in zip(amplitudes, yure.fit_sources(table(amplitudes)).records["misfit"], strict=True):

        def residuals(x, row=row):
            return np.log(brune(F, np.exp(x[0]), np.exp(x[1]), x[2]) / row)

        limits = [-9, np.log(F[0] / 5), 0], [9, np.log(5 * F[-1]), 1]
        least = min(
            least_squares(residuals, [0, start, 0.02], bounds=limits).cost
            for start in np.linspace(-2.5, 5.2, 8)
        )
        assert misfit == pytest.approx(np.sqrt(2 * least / len(F)), rel=1e-5)


@pytest.mark.parametrize("weights", [[1], [1, 2, 1], [1, 4, 6, 4, 1]])
def test_intervals_hold_the_truth_as_often_as_they_claim(weights):
    noise = np.array(
        [
            np.convolve(row, weights, "valid")[: len(F)]
            for row in np.random.default_rng(1).standard_normal((2000, 50))
        ]
    )
    amplitudes = brune(F, 1e-6, 4, 0.03) * np.exp(0.15 * noise / noise.std())
    truth, found = (yure.fit_sources(table(a)).records for a in (brune(F, 1e-6, 4, 0.03), amplitudes))
    for name, unit in (("moment", "nm"), ("corner", "hz"), ("stress_drop", "mpa")):
        value = truth[f"{name}_{unit}"][0]
        assert (
            0.6
            < ((found[f"{name}_low_{unit}"] < value) & (value < found[f"{name}_high_{unit}"])).mean()
            < 0.76
        )
    assert 0.6 < ((found["t_star_s"] - 0.03).abs() < found["t_star_error_s"]).mean() < 0.76


def test_what_is_not_determined_is_marked_and_stays_out_of_the_mean():
    corners_hz, t_stars_s = np.array([[4, 4, 4, 4, 90, 0.2, 4, 15], [0.02] * 6 + [0.09, 0.02]])[..., None]
    result = yure.fit_sources(table(brune(F, 1e-6, corners_hz, t_stars_s), "a"), t_star_s=(0.001, 0.05))
    assert result.records["flag"].tolist()[3:] == [
        "",
        "corner above the band",
        "corner below the band",
        "t* on a bound; moment not determined",
        "outlier",
    ]
    assert result.records["corner_hz"][4:7].isna().all()
    assert result.events.loc[0, ["corner_hz", "corner_stations"]].tolist() == pytest.approx([4, 4])


def test_only_the_band_above_the_noise_is_fitted():
    spectra = table(np.maximum(brune(F, 1e-6, np.array([[3], [3]]), 0.03) * [[1], [1e-4]], 1e-8)).assign(
        noise=1e-8
    )
    result = yure.fit_sources(spectra)
    assert result.events["corner_hz"].tolist() == pytest.approx([3])
    assert result.rejected["reason"].tolist() == ["too narrow a usable band"]


def test_means_and_the_joint_fit():
    spectra = table(brune(F, 1e-6, np.array([[2], [8]]), 0.02), "a")
    assert yure.fit_sources(spectra).events["corner_hz"][0] == pytest.approx(4)
    assert yure.fit_sources(spectra, mean="arithmetic").events["corner_hz"][0] == pytest.approx(5)
    assert yure.fit_sources(spectra, joint=True).records["corner_hz"].nunique() == 1
    shared = yure.fit_sources(
        table(brune(F, np.array([[1e-6], [3e-6]]), 5, np.array([[0.01], [0.05]])), "a"), joint=True
    )
    assert shared.records[["corner_hz", "t_star_s"]].to_numpy() == pytest.approx(
        np.array([[5, 0.01], [5, 0.05]])
    )


def test_thousands_of_events_give_a_small_report_and_valid_quakeml(tmp_path):
    names = ["0012", "<b>=1+1 地震", *map(str, range(400))]
    result = yure.fit_sources(
        table(brune(F, np.geomspace(1e-8, 1e-5, 402)[:, None], 5, 0.02), names), events=EVENTS
    )
    # The events' own pages are data, which the browser reads only when one is opened.
    overview, events = re.subn(
        '<template class="record">.*?</template>', "", result.save(tmp_path).read_text()
    )
    assert len(overview) < 1e6 and events >= 402
    assert sum(path.read_text().count("<svg") for path in tmp_path.rglob("*.html")) == 402
    assert _validate(str(tmp_path / "events.xml"))
    first = obspy.read_events(tmp_path / "events.xml")[1]
    assert (first.preferred_origin().depth, first.preferred_magnitude().mag) == pytest.approx(
        (21_000, result.events["mw"][1]), abs=1e-3
    )
