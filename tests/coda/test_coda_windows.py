"""The filters, the choice of windows, the checks on both sides of their thresholds, and the factors."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from yure.earthquakes.coda import bands, checks, cut, factor_tables, factors, plan
from yure.earthquakes.coda.decay import fall_curve
from yure.earthquakes.coda.envelopes import transform_size
from yure.earthquakes.coda.windows import Envelope, WindowRules, burst_s, choose_windows, log_coda_rms

RULES = WindowRules(start_factor=2, window_s=None, min_window_s=10, max_lapse_s=50, min_snr=3, burst_factor=2)
BANK = bands.FilterBank((2, 8), octaves=2, rms_cycles=6)


def test_the_reach_of_filters():
    """Two octaves around 2 Hz are 3 Hz wide."""
    assert bands.corners_hz(2, 2) == (1, 4)
    assert BANK.step_s(2) == 1.5
    assert BANK.guard_s(8) == pytest.approx(3 / 8 + 1 / 12)
    assert BANK.margin_s == pytest.approx(1.5 + 1 / 3 + 0.25)
    assert BANK.ringing_s == pytest.approx(10 / 3)


def test_a_filter_passes_its_equivalent_noise_bandwidth():
    gains = bands.band(10_000, 100, 4, 1).gains[0]
    assert bands.spectral_density(2 * np.sum(gains**2) * 0.01, 4, 1) == pytest.approx(1, rel=1e-4)
    assert max(gains[0], gains[-1]) < 1e-5


def test_transform_sizes():
    assert [transform_size(n) for n in (1, 32, 33, 48, 49, 1024, 1025)] == [32, 32, 48, 48, 64, 1024, 1536]


def test_the_samples_cut_for_a_window():
    fixed = replace(RULES, window_s=20)
    assert cut.planned_span_s(RULES, 10, 2) == (15, 52)
    assert cut.planned_span_s(fixed, 10, 7) == (13, 54)
    assert cut.planned_span_s(fixed, 10, 12) == (10, 66)
    assert cut.needed_span_s(BANK, RULES, 100) == pytest.approx((-30, 50 + 4 * BANK.margin_s))
    assert cut.needed_span_s(BANK, fixed, 100)[1] == pytest.approx(280 + 4 * BANK.margin_s)
    assert cut.noise_length_s(0.25) == 40


def envelope(power, noise_power=0.01, noise_s=20):
    """Of one record, with a sample every 0.5 s from 5 s on."""
    one = np.ones(1, int)
    return Envelope(4, 0.5, 1, 10 * one, len(power) * one, power[None], noise_power * one, noise_s * one)


def window(envelope, s_s=5, burst_s=np.inf, start_reason="", **rules):
    """Its first and last lapse time and what shortened it, or else its refusal."""
    reasons = np.array([start_reason], object), np.array(["gap"], object)
    found = choose_windows(envelope, replace(RULES, **rules), np.array([s_s]), np.array([burst_s]), *reasons)
    last = found.first[0] + found.count[0] - 1
    return found.refusal[0] or (found.first[0] / 2, last / 2, found.shortened_by[0])


def test_what_starts_and_ends_a_window():
    flat = envelope(np.ones(100))
    assert window(flat) == (10, 50, "")
    assert window(flat, s_s=5.1, window_s=20) == (10.5, 30.5, "")
    assert window(flat, window_s=4) == (10, 14, "")
    assert window(flat, max_lapse_s=54.5) == (10, 54.5, "")
    assert window(flat, max_lapse_s=55) == (10, 54.5, "gap")
    assert window(flat, burst_s=30) == (10, 28.5, "another earthquake")
    assert window(flat, burst_s=20) == "another earthquake"
    assert window(flat, s_s=2.5, start_reason="clipped") == (5, 50, "")
    assert window(flat, s_s=2.25, start_reason="clipped") == (5, 50, "clipped")
    assert window(flat, max_lapse_s=19) == "window too short"


def test_a_window_ends_before_the_noise():
    """From 35 s on the coda is gone. The mean of nine samples is below 0.09 from 37 s on."""
    fading = envelope(1.0 * (np.arange(100) < 60))
    assert window(fading) == (10, 34.5, "")
    assert window(fading, min_snr=3.4) == (10, 34, "")
    assert window(fading, window_s=30) == "coda sinks into the noise"
    assert window(fading, min_window_s=26) == "coda sinks into the noise"
    brief = envelope(np.ones(100), noise_s=0.4)
    assert window(brief, min_snr=0.5) == "noise window too short for the band"
    assert window(brief, min_snr=0) == (10, 50, "")


@pytest.mark.parametrize(
    ("power", "at", "noise_power", "s_s", "expected_s"),
    [
        (4.1, 40, 0, 5, 25),
        (4, 40, 0, 5, np.inf),
        (4.1, 40, 1.1, 5, np.inf),
        (4.1, 40, 0, 16.6, 25),
        (4.1, 40, 0, 17.1, np.inf),
        (4.1, 6, 0, 1, 8),
        (4.1, 4, 0, 1, np.inf),
        (4.1, 96, 0, 5, 53),
        (4.1, 97, 0, 5, np.inf),
    ],
)
def test_a_burst_is_a_jump_above_coda_and_noise_after_the_direct_waves(
    power, at, noise_power, s_s, expected_s
):
    jumping = envelope(np.where(np.arange(100) < at, 1.0, power), noise_power)
    assert burst_s(jumping, np.array([s_s]), 2).tolist() == [expected_s]


def test_the_noise_is_taken_out_in_power():
    np.testing.assert_allclose(np.exp(log_coda_rms(np.array([25.0, 10]), np.array([16, 20]))), [3, 1])


def test_the_checks_of_bands_and_windows():
    assert checks.is_below_nyquist(45, 100) and not checks.is_below_nyquist(45.1, 100)
    assert checks.is_window_short(np.array([4, 5]), 2, 1).tolist() == [True, False]
    assert checks.is_window_short(np.array([19, 20]), 0.5, 10).tolist() == [True, False]
    assert checks.is_noise_short(np.array([0.49, 0.5]), 4).tolist() == [True, False]


def test_the_checks_of_fits():
    refusals = checks.fit_refusals(np.array([0, np.nan, 0.01, 0.01]), np.array([0, 0, 0.49, 0.5]), 0.5)
    assert refusals.tolist() == ["coda grows", "coda grows", "low correlation", ""]
    fits = np.array([True, False, False]), np.array([1, -5.9, -6]), np.full(3, 2)
    assert checks.joins_fit(*fits, 0).tolist() == [True, True, False]
    assert checks.joins_fit(*fits, 0.1).tolist() == [True, False, False]
    assert checks.is_resolved(2.1, 2) and not checks.is_resolved(2, 2)
    assert checks.is_resolved(6.1, 3, checks.STRETCH_ERRORS)
    assert not checks.is_resolved(6, 3, checks.STRETCH_ERRORS)
    assert checks.is_break_significant(0.0099) and not checks.is_break_significant(0.01)
    joint_q = np.array([129, 131, 77, 76, np.nan])
    assert checks.disagrees(np.full(5, 100), 1, joint_q, 1).tolist() == [False, True, False, True, True]
    assert not checks.disagrees(np.full(5, np.nan), 1, joint_q, 1).any()


@pytest.mark.parametrize(
    ("mean", "joint", "disagrees"),
    [
        ((200, 80), (320, 190), False),
        # 1000 / Q is 10 ± 2 against 5 ± 3.1, and then against 5 ± 2.9.
        ((100, 20), (200, 124), False),
        ((100, 20), (200, 116), True),
        ((100, 51), (np.nan, np.nan), False),
        ((100, 49), (np.nan, np.nan), True),
        ((100, np.nan), (200, np.nan), True),
    ],
)
def test_two_qs_disagree_only_beyond_their_errors(mean, joint, disagrees):
    assert checks.disagrees(*np.array([*mean, *joint])) == disagrees


def test_the_time_at_which_a_coda_meets_the_noise():
    noise_rms = np.array([7 * np.exp(-0.1 * 50) / 50, 0])
    times_s = plan.time_to_noise_s(fall_curve(1, 0.1), np.log([7, 7]), noise_rms)
    np.testing.assert_allclose(times_s, [50, np.nan], rtol=1e-5)
    assert np.isnan(plan.tenfold_s(fall_curve(1, -0.1), 100))


def test_a_band_of_unknown_length_keeps_its_rate():
    rates_hz = plan.sampling_rates_hz(np.array([1, 4]), 4, np.array([np.nan, 100]))
    np.testing.assert_array_equal(rates_hz, [[10, 40], [np.nan, 10]])


def test_two_events_at_two_stations():
    """Residuals of ±0.1 with one degree of freedom give σ = 0.2, and a source is the mean of two records."""
    log_levels = np.log([[1, 4, 3, 12]]) + 0.1 * np.array([1, -1, -1, 1])
    event = np.array([0, 0, 1, 1])
    sources, sites = factors.split_levels(log_levels, event, np.array([0, 1, 0, 1]), np.ones(2, bool), 1)
    np.testing.assert_allclose([sources.values, sites.values], [[[2, 6]], [[0.5, 2]]], rtol=1e-5)
    np.testing.assert_allclose(sources.log_errors, 0.2 / np.sqrt(2), rtol=1e-4)
    np.testing.assert_allclose(sites.log_errors, 0.2 / 2, rtol=1e-4)


def test_classes_are_thirds_of_many_numbers_and_else_the_commonest_values():
    def classes(values):
        events = [SimpleNamespace(name=str(n), more={"x": value}) for n, value in enumerate(values)]
        return factor_tables.classes(events, "x").tolist()

    assert classes([*"123456", ""]) == [*np.repeat(["1 to 2", "3 to 4", "5 to 6"], 2), "not given"]
    assert classes([*"123", ""]) == [*"123", "not given"]
    assert classes("1234abcd") == list("1234abcd")
    assert classes("abcdefghijkl" * 2 + "m") == [*"abcdefghijkl" * 2, "other"]


def test_levels_in_counts_are_not_mixed_with_those_in_metres():
    fits = pd.DataFrame(
        {"station": [*"abc"], "log_level": [1, 2, np.nan], "has_response": [True, False, True]}
    )
    levels, (note,) = factor_tables.comparable_levels(fits)
    assert levels["station"].tolist() == ["a"]
    assert note.endswith("not for the factors: b.")
