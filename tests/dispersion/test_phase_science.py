"""The pieces of the phase method, against closed forms and on both sides of each threshold."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from scipy.special import j0

from yure.noise.phase import arrivals, checks, neighbours, paths, spac, tables
from yure.noise.sides import Sides

LAGS_S = np.arange(-400, 401) / 2


def spikes(lags_s):
    return np.equal.outer(lags_s, LAGS_S).astype(float)


def test_the_cross_spectrum_is_tapered_from_two_to_four_periods_after_the_slowest_wave():
    """1.2 km at 0.06 km/s take 20 s, and the period is 8 s."""
    lags_s = np.array([0, 3, -3, 36, 44, 52])
    spectra = spac.windowed_spectra(
        Sides.of(LAGS_S), spikes(lags_s), np.full(6, 1.1), np.array([0.125]), 0.06
    )
    assert_allclose(spectra[:, 0], [1, 1, 1, 1, 0.5, 0] * np.exp(-2j * np.pi * np.abs(lags_s) / 8), atol=1e-9)


@pytest.mark.parametrize(("frequency_hz", "width_s"), [(0.07, 10), (0.4, 5)])
def test_the_arrival_is_under_a_gaussian(frequency_hz, width_s):
    widths = np.array([0, 1, -3, 4])
    lags_s = 100 + width_s * widths
    spectra = paths.arrival_spectra(
        Sides.of(LAGS_S), spikes(-lags_s), np.full((4, 1), 100), np.array([frequency_hz])
    )
    expected = np.exp(-(widths**2) / 2 - 2j * np.pi * frequency_hz * lags_s) * (widths < 3.5)
    assert_allclose(spectra[:, 0], expected, atol=1e-6)


@pytest.mark.parametrize(("farthest_km", "count"), [(1, 600), (100, 800), (10_000, 6000)])
def test_sixteen_trials_per_cycle(farthest_km, count):
    assert_allclose(spac.trial_slownesses_s_km((2, 4), 2, farthest_km), np.linspace(0.25, 0.5, count))


def test_the_fit_and_its_error_are_those_of_least_squares():
    distances_km = np.linspace(1, 20, 12)

    def model(distances_km, amplitude, slowness_s_km):
        return amplitude * j0(2 * np.pi * 0.2 * distances_km * slowness_s_km)

    observed = model(distances_km, 3, 0.4) + 0.3 * np.random.default_rng(0).standard_normal(12)
    (_, slowness), covariance = curve_fit(model, distances_km, observed, (3, 0.4))
    error = covariance[1, 1] ** 0.5
    fit = spac.fit_bessel(observed, distances_km, 0.2, np.linspace(0.2, 0.6, 400))
    assert fit.slowness_s_km == pytest.approx(slowness, rel=2e-5)
    assert fit.error_s_km == pytest.approx(error, rel=0.01)
    row = tables.array_table(np.array([0.2]), [fit], [""], [spac.Doubt(fit.error_s_km, 0)]).iloc[0]
    assert row["uncertainty_km_s"] == pytest.approx(error / slowness**2, rel=0.01)
    assert spac.vertex_offset(*(5 - (np.arange(-1, 2) - 0.3) ** 2)) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("correlations", "error", "distances", "reason"),
    [
        ([0, 0.99, 0, 0, 0], 0.039, 3, ""),
        ([0, 0.99, 0, 0, 0], 0.039, 2, "too few pairs"),
        ([1, 0.99, 0, 0, 0], 0.039, 3, "on the edge of the velocity window"),
        ([0, 0.5, 0, 0, 0], 0.039, 99, ""),
        ([0, 0.49, 0, 0, 0], 0.039, 99, "poor fit"),
        (
            [0, 0.9, 0, 0.45, 0],
            0.039,
            7,
            "another velocity fits as well",
        ),  # t is 4.03 with 5 degrees of freedom
        ([0, 0.9, 0, 0.43, 0], 0.039, 7, ""),
        ([0, 0.8, 0, 0, 0.76], 0.039, 99, "another velocity fits as well"),
        ([0, 0.8, 0, 0.75, 0], 0.039, 99, ""),  # 1 − 1.2 · 0.36 is 0.7537²
        ([0, 0.8, 0, 0.76, 0], 0.039, 99, "another velocity fits as well"),
        ([0, 0.8, 0.79, 0.78, 0], 0.039, 99, ""),
        ([0, 0.99, 0, 0, 0], 0.041, 3, "array too small for the wavelength"),
    ],
)
def test_each_rule_of_the_array(correlations, error, distances, reason):
    fit = spac.BesselFit(np.array(correlations), 1, 0.4, error)
    assert checks.array_refusal(fit, np.arange(distances), np.linspace(0.3, 0.7, 5), 0.5) == reason


@pytest.mark.parametrize(
    ("chance", "snr", "reason"),
    [(4e-4, 4, ""), (6e-4, 9.9, "could be chance"), (0.04, 10, ""), (0.06, 10, "could be chance")],
)
def test_a_fit_must_be_rarer_where_the_pairs_show_no_wave(chance, snr, reason):
    fit = spac.BesselFit(np.array([0, 0.9, 0]), 1, 0.4, 0.01, chance)
    assert checks.array_refusal(fit, np.arange(9), np.linspace(0.3, 0.5, 3), 0.5, snr) == reason


def test_the_rules_of_pairs_and_neighbours():
    cycles = np.array([2.39, 2.41, 1.71, 1.69])
    assert list(checks.branch_is_clear(cycles, 2, np.arange(4) < 2)) == [True, False, True, False]
    assert list(checks.branch_is_clear(np.array([0, 0.1]), 0.1, True)) == [False, True]
    assert list(checks.far_enough_apart(np.array([0.24, 0.25]), 4, 0.5)) == [False, True]
    cycles = np.array([[np.nan, 2, 3], [np.nan] * 3])
    assert not checks.any_branch_guessed(cycles, np.array([np.nan, 3, np.nan]))
    assert checks.any_branch_guessed(cycles, np.array([3, np.nan, 3]))
    assert [arrivals.default_slowest_km_s(km, 100) for km in (1, 75, 900)] == [0.05, 1, 2]


def test_the_first_count_of_cycles():
    group_s = np.array([7.7, 8.9])
    assert_allclose(paths.starting_cycles(group_s, np.array([12, 24]), 0.5, 3), [2, 4])
    assert_allclose(paths.starting_cycles(group_s, np.array([12, 24]), 0.5, np.nan), [3.5, np.nan])


def test_the_group_time_carries_the_cycles_over_a_gap():
    """N = 20 f + 30 f² has the group time 20 + 60 f."""
    f = np.array([0.1, 0.2, 0.3, 0.45])
    cycles = (20 * f + 30 * f**2)[None]
    spectra = np.exp(1j * np.pi / 4 - 2j * np.pi * cycles)
    is_accepted = np.array([[True, True, False, True]])
    found = paths.path_cycles(
        spectra, 20 + 60 * f[None], is_accepted, np.array([70]), f, np.full(4, 3), np.zeros(4)
    )
    assert_allclose(found, np.where(is_accepted, cycles, np.nan))


def test_neighbours_take_the_median_of_their_references():
    places_km = np.array([0, 10, 30, 60, 100])
    a, b = np.triu_indices(5, 1)
    pairs = pd.DataFrame({"first": a, "second": b, "distance_km": places_km[b] - places_km[a]})
    assert [line[:3] for line in neighbours.lines(pairs, 10)] == [
        (0, 1, 10),
        (1, 2, 20),
        (2, 3, 30),
        (3, 4, 40),
    ]
    times_s = pairs[["distance_km"]].to_numpy() / 2
    times_s[1:4, 0] += [-1, 0, 3]
    group, phase = tables.Times(2 * times_s, np.full((10, 1), 30)), tables.Times(times_s, np.zeros((10, 1)))
    row = tables.neighbour_table(pairs, np.array([1.0]), group, phase, 10).iloc[0]
    assert row["group_uncertainty_km_s"] == pytest.approx(30 * np.sqrt(2) / 10 / np.sqrt(3))
    assert list(row[["group_velocity_km_s", "phase_velocity_km_s", "phase_references"]]) == [1, 2, 3]
    assert row["phase_uncertainty_km_s"] == pytest.approx(4 * np.std([0.4, 0.5, 0.8], ddof=1) / np.sqrt(3))


def test_another_mode_turns_the_phase_by_its_share_of_the_windows_band():
    """The mode begins one width of the window's band above 1 Hz, so its share is 15.9 % there, and all far beyond."""
    border_hz = 1 + 1 / (2 * np.pi * 0.7)
    frequencies_hz = np.array([0.2, 1, border_hz**2, 100])
    is_mixed = frequencies_hz > border_hz
    cycles = paths.other_mode_error_cycles(np.zeros((1, 4)), frequencies_hz, is_mixed)[0, [0, 1, 3]]
    assert_allclose(2 * np.pi * cycles, np.array([0, 0.1587, 1]) / np.sqrt(2), atol=1e-4)
