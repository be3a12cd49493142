"""The separation's functions against closed forms."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import yure
from yure.earthquakes import terms
from yure.earthquakes.attenuation import PowerLaw, power_law
from yure.earthquakes.separate import attenuation, averages, points, scattering, uncertainty
from yure.earthquakes.separate.constraints import station_number
from yure.earthquakes.separate.demo import FREQUENCIES_HZ, synthetic
from yure.errors import SettingsError, YureError
from yure.storage.spectra import load_spectra

NAN = np.nan


def spectra_of(*records, noise=0.0):
    """From each record's station, distance and frequencies. The amplitude is f²."""
    rows = [("E", station, km, f, f**2, noise * f) for station, km, hz in records for f in hz]
    names = ["event", "station", "distance_km", "frequency_hz", "amplitude", "noise"]
    return load_spectra(pd.DataFrame(rows, columns=names))


def test_the_fall_per_km_and_inverse_q():
    assert attenuation.decay_per_km(6, 200, 3) == pytest.approx(np.pi / 100)
    assert attenuation.inverse_q(6, np.pi / 100, 3) == pytest.approx(1 / 200)


def test_a_q_table_is_a_power_law_between_its_rows_and_goes_on_with_its_mean_power():
    table = pd.DataFrame({"frequency_hz": [8, 0.5, 1, 2], "q": [400, 100, NAN, 400]})
    q = yure.separate(synthetic(3, 4).spectra, q_table=table, threads=1).q["q"]
    f = FREQUENCIES_HZ
    assert_allclose(
        q, np.select([f < 0.5, f < 2, f < 8], [100 * (2 * f) ** 0.5, 200 * f, 400], 400 * (f / 8) ** 0.5)
    )


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("q_table", {"frequency_hz": [1, 2], "q": [100, 0]}, "above zero"),
        ("q_table", {"frequency_hz": [0, 2], "q": [100, 100]}, "above zero"),
        ("q_table", {"frequency_hz": [1, 2], "q": [100, NAN]}, "fewer than two"),
        ("site_bounds", {"station": ["S01"], "min": [0]}, "above zero"),
        ("site_bounds", {"station": ["S01"], "max": [1.9]}, "below the site's lower bound"),
    ],
)
def test_impossible_tables_are_refused(name, table, message):
    with pytest.raises(YureError, match=message):
        yure.separate(synthetic(3, 4).spectra, **{name: pd.DataFrame(table)})


def test_a_station_is_found_with_or_without_its_network():
    stations = np.array(["A", "N.A", "N.B", "N.C", "O.C", "D"], object)
    assert [station_number(stations, name, "") for name in ("A", "N.A", "B", "N.D")] == [0, 1, 2, 5]
    with pytest.raises(SettingsError, match="not one station"):
        station_number(stations, "C", "")


def test_nodes_and_positions():
    assert_allclose(attenuation.path_nodes_km(80, 4)[[0, 1, 4]], [0, 10, 80])
    assert_allclose(attenuation.node_positions(np.array([5, 45]), np.array([0, 10, 80])), [0.5, 1.5])


def test_a_ripple_of_the_smoothing_wavelength_costs_its_mean_square_and_a_line_nothing():
    nodes_km = attenuation.path_nodes_km(150, 200)
    penalty = attenuation.roughness_penalty(nodes_km, 0.25)
    ripple = np.sin(2 * np.pi * nodes_km[1:] / 150 / 0.25)
    assert ripple @ penalty @ ripple == pytest.approx(0.5, rel=0.01)
    assert nodes_km[1:] @ penalty @ nodes_km[1:] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("nodes_km", "path"), [([0, 90], [0, -2]), ([0, 20, 50, 90], [0, -1, -1.2, -3])])
def test_the_mean_fall_is_that_of_a_line_through_the_records(nodes_km, path):
    distance_km = np.array([7, 25, 31, 66, 90.0])
    fall = -np.polyfit(distance_km, np.interp(distance_km, nodes_km, path), 1)[0]
    assert attenuation.slope_weights(distance_km, np.array(nodes_km)) @ path == pytest.approx(fall)


@pytest.mark.parametrize("peak_hz", [0.9, 1.02, 3, 9.8, 11])
def test_a_random_medium_is_found_only_if_it_peaks_inside_the_band(peak_hz):
    f = np.geomspace(1, 10, 9)
    length_km = 2.206 * 3 / (2 * np.pi * peak_hz)
    assert scattering.scattering_inverse_q(peak_hz * np.array([0.99, 1, 1.01]), 3, length_km, 1).argmax() == 1
    medium = scattering.fit_random_medium(f, scattering.scattering_inverse_q(f, 3, length_km, 0.07), 3)
    assert medium == (pytest.approx((length_km, 0.07), rel=2e-3) if 1 < peak_hz < 10 else None)


def test_snr_weights():
    assert_allclose(
        averages.snr_weights(np.array([2, 6, 2, 1e-9]), np.array([0, 2, 2, 2])), [1, 0.5, 0.1, 1e-4]
    )


def test_sums_means_and_scatter_by_owner():
    owner = np.array([0, 0, 1, 1])
    values = np.array([[1, 5, 2, NAN]])
    weights = np.array([[0.3, 0.1, 0.5, 1]])
    assert_allclose(averages.sums_by(owner, 3, weights), [[0.4, 1.5, 0]])
    assert_allclose(averages.means_by(owner, 3, values, weights), [[2, 2, NAN]])
    assert_allclose(averages.scatter_by(owner, np.array([[2, 1]]), values, weights), [[np.sqrt(2 * 7), NAN]])


def test_a_spectral_ratio_takes_only_the_events_of_both_sites():
    event = np.array([0, 0, 1, 1])
    station = np.array([0, 1, 0, 2])
    residuals = np.array([[0.5, 0.125, -0.5, 0.25]])
    ratios = averages.spectral_ratios(np.log([[6, 2, 5]]), residuals, np.ones((1, 4)), event, station, 1)
    assert_allclose(ratios, [[3 * np.exp(0.375), 1, NAN]])


def test_groups_are_numbered_by_size():
    roots = np.array([[0, 1, 1, -1, 4, 4, 4, 7], [0, 0, 2, 2, 2, 5, -1, -1]])
    assert averages.groups_by_size(roots).tolist() == [[3, 2, 2, 0, 1, 1, 1, 4], [2, 2, 1, 1, 1, 3, 0, 0]]


def test_the_variance_of_a_record_counts_what_the_penalty_gives_back():
    covariance = np.array([np.diag([0.1, 0.2]), np.zeros((2, 2))])
    variance = uncertainty.record_variance(
        np.array([6, 6]), np.array([7, 0]), np.array([10, 10]), covariance, np.diag([3, 1])
    )
    assert_allclose(variance, [6 / (7 + 10 * 0.5), NAN])


def test_term_errors():
    errors = uncertainty.term_errors(
        np.array([[9, 4e4]] * 2), np.array([4, 4]), np.array([50, 50]), np.array([True, False])
    )
    assert_allclose(errors, [[6, 400], [6, np.inf]])


def test_a_running_deviation_skips_gaps_and_needs_six_rounds():
    values = np.random.default_rng(0).normal(3, 2, (7, 3))
    values[:1, 1] = values[:2, 2] = NAN
    running = uncertainty.RunningDeviation((3,))
    for row in values:
        running.add(row)
    assert_allclose(running.deviation(), [*np.nanstd(values, axis=0, ddof=1)[:2], NAN])


def test_records_with_frequencies_of_their_own_are_interpolated_as_power_laws():
    given = spectra_of(("A", 9, np.geomspace(1, 10, 30)), ("B", 9, np.geomspace(2.1, 100, 30)), noise=0.1)
    moved, notes = points.on_shared_frequencies(given)
    assert np.bincount(moved.record).tolist() == [21, 34]
    assert_allclose(moved.amplitude, moved.frequency_hz**2)
    assert_allclose(moved.noise, moved.frequency_hz / 10)
    assert notes == ["The records have 60 frequencies among them, and were interpolated to 41."]


@pytest.mark.parametrize(
    ("each", "shift", "is_moved"), [(40, 30, False), (40, 31, True), (400, 0, False), (400, 1, True)]
)
def test_one_grid_of_frequencies_is_kept_unless_it_is_long(each, shift, is_moved):
    hz = np.arange(1.0, each + 1)
    _, notes = points.on_shared_frequencies(spectra_of(("A", 9, hz), ("B", 9, hz + shift)))
    assert bool(notes) == is_moved


def test_a_further_event_is_the_weighted_mean_over_its_stations():
    truth = synthetic(4, 3)
    last = truth.spectra.query("event == 'E003'")
    amplitude = last["amplitude"] * np.exp(last["station"].map({"S00": 0, "S01": 0, "S02": 1}))
    further = last.assign(amplitude=amplitude, noise=amplitude / 3 * (last["station"] == "S02"))
    solved = truth.spectra.query("event < 'E003'")
    result = yure.separate(
        solved, further=pd.concat([solved.assign(noise=0.0), further]), min_snr=0, threads=1
    )
    rows = result.sources.query("event == 'E003'")
    assert len(result.sources) == truth.sources.size
    assert_allclose(rows["amplitude"], truth.sources[3] * np.exp(0.5 / 2.5), rtol=1e-5)
    assert_allclose(
        rows[["log_scatter", "log_error", "records"]], [[3**-0.5, 1 / 3, 3]] * len(rows), rtol=1e-5
    )
    # Without S00, the next lowest of the three sites would set the level.
    steps = np.log(truth.sites[1:].min(axis=0) / 2) * 2 / 3
    f = rows["frequency_hz"].to_numpy()

    def log_brune(f, log_plateau, corner_hz, t_star_s):
        return log_plateau - np.log1p((f / corner_hz) ** 2) - np.pi * f * t_star_s

    limits = ([-np.inf, 0, 0], np.inf)
    plain, raised = (
        curve_fit(log_brune, f, np.log(truth.sources[3]) + change, (-10, 5, 0.01), bounds=limits)[0][0]
        for change in (0, steps)
    )
    level_error = raised - plain
    assert result.events["mw_error"][3] == pytest.approx(
        np.hypot(1 / 3, level_error) / (1.5 * np.log(10)), rel=1e-3
    )


def test_hinged_spreading_is_continuous():
    logs = terms.log_spreading(np.array([1, 5, 40, 400]), [10, 100], [1, 0, 0.5])
    assert_allclose(np.exp(logs), [1, 1 / 5, 1 / 10, 1 / 20])


def held_terms(nodes_km):
    """Site A is 2 f. B lacks 4 Hz, and its level is not set at 16 Hz. The path is exp(−R log₂(2f) / 100) / R."""
    f = np.array([1, 4, 16.0])
    return xr.Dataset(
        {
            "amplification": (("frequency_hz", "station"), [[3, 2], [NAN, 8], [3, 32]]),
            "anchored": (("frequency_hz", "station"), [[True, True], [False, True], [False, True]]),
            "decay": (("frequency_hz", "distance_km"), -np.outer(np.log2(2 * f), nodes_km) / 100),
            "spreading": ("hinge_km", [1.0]),
        },
        {"frequency_hz": f, "station": ["B", "A"], "distance_km": nodes_km, "hinge_km": [0.0]},
    )


@pytest.mark.parametrize(
    ("nodes_km", "distance_km"), [([0, 100], 300), ([0, 40, 100], 55), ([0, 40, 100], 100.05)]
)
def test_terms_are_interpolated_within_their_band(nodes_km, distance_km):
    given = spectra_of(("N.A", distance_km, [0.998, 0.999, 1.5, 6, 16.02, 16.03]))
    known, gain, rejected = terms.corrected(given, held_terms(nodes_km))
    f = np.array([1, 1.5, 6, 16])
    assert known.frequency_hz.tolist() == [0.999, 1.5, 6, 16.02]
    assert_allclose(gain, 2 * f * np.exp(-distance_km * np.log2(2 * f) / 100) / distance_km)
    assert not rejected


def test_records_without_a_term_are_rejected():
    given = spectra_of(("A", 100.1, [1]), ("B", 50, [1, 2, 4, 16]), ("C", 50, [1]))
    known, gain, rejected = terms.corrected(given, held_terms([0, 40, 100]))
    assert known.frequency_hz.tolist() == [1]
    assert_allclose(gain, [3 * np.exp(-0.5) / 50])
    assert [one.input for one in rejected] == ["A", "C"]


@pytest.mark.parametrize(
    ("relative_error", "log_error"), [(0, 0.02), (0.015, 0.025), (NAN, np.hypot(1, 0.02))]
)
def test_a_power_law_through_two_values(relative_error, log_error):
    """At ln f = ±1 with errors σ, both the level and the slope have the error σ / √2."""
    f = np.exp([-1, 1, 2, 3])
    q = 0.8 * f**0.7 * [1, 1, NAN, 0]
    error = log_error / np.sqrt(2)
    assert power_law(f, q, relative_error * q) == pytest.approx((0.8, 0.7, 0.8 * error, error))
    assert power_law(f[1:], q[1:], q[1:]) is None


@pytest.mark.parametrize("count", [3, 5])
def test_scatter_beyond_the_errors_widens_those_of_the_power_law(count):
    f = np.array([1, 2, 5, 9, 20.0])[:count]
    q = np.array([100, 400, 250, 900, 700.0])[:count]
    relative = np.array([0.02, 0.05, 0.03, 0.1, 0.04])[:count]
    (exponent, level), covariance = np.polyfit(
        np.log(f), np.log(q), 1, w=1 / np.hypot(relative, 0.02), cov=True
    )
    exponent_error, level_error = np.sqrt(covariance.diagonal())
    expected = (np.exp(level), exponent, np.exp(level) * level_error, exponent_error)
    assert power_law(f, q, relative * q) == pytest.approx(expected)


def test_a_power_law_in_words():
    assert str(PowerLaw(181.8, 0.731, 12.3, 0.041)) == "Q = 182 f^0.73 (± 12, ± 0.04)"
    assert str(PowerLaw(181.8, 0.731, NAN, NAN)) == "Q = 182 f^0.73"


def test_every_array_has_its_units():
    result = yure.separate(synthetic(3, 4).spectra, threads=1)
    assert set(result.data.variables) == set(result.variables)
